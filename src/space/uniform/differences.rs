//! The rows of the banded matrices along one evenly spaced axis.
//!
//! Beyond a wall a field goes on as an odd function, as a sine series does. That is smooth only if the field has died
//! away there, or the potential is even about the wall. Otherwise the error falls as the fourth power of the spacing.
//! The weights are those of B. Fornberg, Math. Comp. 51, 699 (1988), in closed form.

use std::{array, ops::Range};

use crate::space::tensor::{Axis, Row, equal_cells};

/// A row reaches so many points to each side, and is of twice that order.
pub const REACH: usize = 12;

/// The axes of a box with so many `points` between its `walls`, or in one period.
pub fn axes(walls: &[[f64; 2]], points: &[usize], periodic: [bool; 3]) -> [Axis; 3] {
    let edges = |a: usize| equal_cells(walls[a], points[a] + usize::from(!periodic[a]));
    Axis::three(1, &Vec::from_iter((0..walls.len()).map(edges)), periodic)
        .map(|axis| if axis.is_absent() { axis } else { Axis { dispersion: Some(dispersion), ..axis } })
}

/// The kinetic energy here of the wave that has `energy` under differences of second order.
fn dispersion(axis: &Axis, energy: f64) -> f64 {
    let spacing = spacing(axis);
    let theta = (1.0 - energy * spacing * spacing).clamp(-1.0, 1.0).acos();
    (-(REACH as isize)..)
        .zip(kinetic(spacing))
        .map(|(m, weight)| weight * (m as f64 * theta).cos())
        .sum::<f64>()
        .max(energy)
}

pub fn spacing(axis: &Axis) -> f64 {
    (axis.edges[axis.cells()] - axis.edges[0]) / axis.cells() as f64
}

/// The weights of the points from `-REACH` to `REACH`.
pub type Weights = [f64; 2 * REACH + 1];

/// `(-1)^m REACH!^2 / ((REACH - m)! (REACH + m)!)`, at the offset m.
fn binomial_ratio(offset: isize) -> f64 {
    (1..=offset.unsigned_abs()).map(|k| -((REACH + 1 - k) as f64) / (REACH + k) as f64).product()
}

fn by_offset(weight: impl Fn(isize) -> f64) -> Weights {
    array::from_fn(|index| weight(index as isize - REACH as isize))
}

/// Of `-1/2 d^2/dx^2`.
pub fn kinetic(spacing: f64) -> Weights {
    let mut weights = by_offset(|m| if m == 0 { 0.0 } else { binomial_ratio(m) / (m as f64 * spacing).powi(2) });
    weights[REACH] = -weights.iter().sum::<f64>();
    weights
}

/// Of `d/dx`.
pub fn slope(spacing: f64) -> Weights {
    by_offset(|m| if m == 0 { 0.0 } else { -binomial_ratio(m) / (m as f64 * spacing) })
}

/// Of the filter that multiplies a wave of `theta` radians a point by `sin(theta / 2)^(2 reach)`.
pub fn high_pass(reach: usize) -> Weights {
    let once = |old: Weights, _| {
        let at = |index: usize| old.get(index).copied().unwrap_or(0.0);
        array::from_fn(|i| (2.0 * old[i] - at(i.wrapping_sub(1)) - at(i + 1)) / 4.0)
    };
    (0..reach).fold(by_offset(|m| f64::from(m == 0)), once)
}

/// What a field is beyond a wall.
#[derive(Clone, Copy, PartialEq)]
pub enum Beyond {
    Odd,
    /// This keeps a first derivative antisymmetric.
    Zero,
}

/// The row that has these `weights` on the points from `first` on, where 0 is the first unknown.
fn folded(axis: &Axis, first: isize, weights: &[f64], beyond: Beyond) -> Row {
    let count = axis.len() as isize;
    let entry = |(point, &weight): (isize, &f64)| {
        if axis.is_periodic {
            let is_near = (-count..2 * count).contains(&point);
            return Some((count + if is_near { point } else { point.rem_euclid(count) }, weight));
        }
        // The walls are the points -1 and `count`.
        match (point + 1).rem_euclid(2 * count + 2) - 1 {
            _ if beyond == Beyond::Zero => (0..count).contains(&point).then_some((point, weight)),
            image if image == -1 || image == count => None,
            image if image < count => Some((image, weight)),
            image => Some((2 * count - image, -weight)),
        }
    };
    let entries = || (first..).zip(weights).filter(|(_, weight)| **weight != 0.0).filter_map(entry);
    let Some(start) = entries().map(|(column, _)| column).min() else { return Row::default() };
    let mut values = vec![0.0; entries().map(|(column, _)| (column - start) as usize + 1).max().unwrap_or(0)];
    entries().for_each(|(column, weight)| values[(column - start) as usize] += weight);
    Row { first: start as usize, values }
}

/// The rows of the unknowns `points`.
pub fn rows(axis: &Axis, points: Range<usize>, weights: &Weights, beyond: Beyond) -> Vec<Row> {
    points.map(|point| folded(axis, point as isize - REACH as isize, weights, beyond)).collect()
}

/// The row that gives a field's value at `x`, from the polynomial through the `2 REACH` nearest points.
pub fn interpolation(axis: &Axis, x: f64) -> Row {
    let [low, .., high] = axis.edges[..] else { return axis.interpolation(x) };
    let is_node = axis.nodes.binary_search_by(|node| node.total_cmp(&x)).is_ok();
    if is_node || !(axis.is_periodic || low < x && x < high) {
        return axis.interpolation(x);
    }
    let place = (x - low).rem_euclid(high - low) / spacing(axis);
    let (below, part) = (place.floor() as isize - 1, place.fract());
    if part == 0.0 {
        return folded(axis, below, &[1.0], Beyond::Odd);
    }
    // The barycentric form, whose weights on equal spacings are binomial coefficients of alternating sign.
    let (mut binomial, last) = (1.0, 2 * REACH - 1);
    let terms: [f64; 2 * REACH] = array::from_fn(|k| {
        let term = binomial / (part - (k as f64 + 1.0 - REACH as f64));
        binomial *= -((last - k) as f64) / (k + 1) as f64;
        term
    });
    let total: f64 = terms.iter().sum();
    folded(axis, below + 1 - REACH as isize, &terms.map(|term| term / total), Beyond::Odd)
}
