//! The user's `[observables]`: each is the integral of a formula times the density.

use std::array;

use super::scan::{Rule, panel_edges, scan};
use crate::{
    problem::{Features, Function},
    space::Space,
    terms::State,
};

/// The least points along an axis, in 1, 2 and 3 dimensions, for a formula with a jump or a kink that follows no axis.
const ROUGH_POINTS: [usize; 3] = [100_000, 2000, 200];
/// The most panels that a formula's narrow features add to an axis.
const MOST_PANELS: [usize; 3] = [100_000, 1000, 60];

/// The integral of `function |u|^2`, unless it is not finite. Collective.
///
/// The grid has been chosen for the state, and knows nothing of `function`. So its quadrature serves only a smooth one.
pub fn integral(function: &Function, u: &State) -> Option<f64> {
    let space = &**u.space();
    let features = function.features(&space.bounds());
    let meets_seam = (0..3).any(|axis| space.periodic()[axis] && function.depends_on(axis));
    let is_smooth = features.breaks.iter().all(Vec::is_empty)
        && features.details.is_empty()
        && features.rough.or(features.singular).is_none();
    let on_grid = || (is_smooth && !meets_seam || !space.fills_bounds()).then(|| on_grid(function, u)).flatten();
    Some(on_grid().unwrap_or_else(|| on_panels(function, &features, u))).filter(|value| value.is_finite())
}

fn on_grid(function: &Function, u: &State) -> Option<f64> {
    let space = &**u.space();
    let (mut values, mut sum) = (space.coefficient(function).ok()?, 0.0);
    space.fit_to_jumps(function, &mut values);
    u.visit_density(|run, weights, density| {
        sum += values[run].iter().zip(weights).zip(density).map(|((value, weight), n)| value * weight * n).sum::<f64>();
    });
    Some(space.world().sum(sum))
}

fn on_panels(function: &Function, features: &Features, u: &State) -> f64 {
    let space = &**u.space();
    let rules = array::from_fn(|axis| match axis < space.dimension() && function.depends_on(axis) {
        true => Rule::on_panels(&edges(space, features, axis)),
        false => Rule::of(space, axis),
    });
    let [mut sum, mut norm] = [0.0; 2];
    scan(space, &u.planes(), &rules, |piece| {
        let mut values = vec![0.0; piece.points.len()];
        function.evaluate(&piece.points, &mut values);
        let mut values = values.into_iter();
        piece.masses(|_, mass| {
            let value = values.next().unwrap_or(0.0);
            if mass > 0.0 {
                (sum, norm) = (sum + value * mass, norm + mass);
            }
        });
    });
    // The state is normalised by the grid's own rule, which differs a little.
    let [sum, norm] = space.world().sums([sum, norm]);
    let own_norm = u.inner(u);
    if norm > 0.0 { sum / norm * own_norm } else { 0.0 }
}

/// With an edge on each jump and kink, and narrow panels where the formula needs them.
fn edges(space: &dyn Space, features: &Features, axis: usize) -> Vec<f64> {
    let (dimension, [low, high]) = (space.dimension(), space.bounds()[axis]);
    let least = if features.rough.or(features.singular).is_some() { ROUGH_POINTS[dimension - 1] } else { 0 };
    let mut edges = panel_edges(space, axis, 2, least);
    edges.extend(&features.breaks[axis]);
    let details = Vec::from_iter(features.details.iter().filter(|detail| detail.axis == axis));
    let mut marks = Vec::new();
    for detail in details {
        // Multiples of a power of two, so that details which overlap share their edges.
        let step = detail.spacing.log2().floor().exp2();
        let [first, last] = detail.ends.map(|end| (end / step).round() as i64);
        marks.extend((first..=last).take(MOST_PANELS[dimension - 1]).map(|index| index as f64 * step));
    }
    marks.sort_by(f64::total_cmp);
    marks.dedup();
    edges.extend(marks.iter().step_by(marks.len().div_ceil(MOST_PANELS[dimension - 1]).max(1)));
    edges.retain(|edge| (low..=high).contains(edge));
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    edges
}
