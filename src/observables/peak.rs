//! The largest density of a state, which lies between its nodes.
//!
//! The highest node need not belong to the highest peak, as in a lattice, so all that could be are climbed at once.

use std::array;

use crate::{
    points::{Point, Points},
    space::{Space, algebra::pointwise},
    terms::State,
};

/// A peak may be the highest if one of its nodes has this part of the largest nodal density.
const CONTENDER: f64 = 0.7;
/// The most peaks that a rank climbs, in 1, 2 and 3 dimensions.
const MOST_PEAKS: [usize; 3] = [4096, 1024, 128];
const ROUNDS: usize = 12;

struct Climb {
    at: Point,
    /// Along each axis.
    steps: Point,
    density: f64,
}

/// Collective.
pub fn peak_density(state: &State) -> f64 {
    let (space, u) = (&**state.space(), &*state.amplitude());
    let (world, dimension) = (space.world(), space.dimension());
    let mut peak = world.max(u.iter().map(|u| u * u).fold(0.0, f64::max));
    let (mut climbs, mut doubt) = (starts(space, u, CONTENDER * peak), 1.0 - CONTENDER);
    for _ in 0..ROUNDS {
        let star = |climb: &Climb| {
            let moved = |k: usize| {
                array::from_fn(|a| climb.at[a] + f64::from(a == k / 2) * [-1.0, 1.0][k % 2] * climb.steps[a])
            };
            (0..2 * dimension).map(moved).chain([climb.at]).collect::<Vec<Point>>()
        };
        let points = Points::Scattered(climbs.iter().flat_map(star).collect());
        let planes = state.planes().into_iter().map(|plane| space.sample(plane, &points));
        let values = planes.reduce(|all, plane| pointwise(&all, &plane, f64::hypot)).expect("a state has a plane");
        for (climb, values) in climbs.iter_mut().zip(values.chunks(2 * dimension + 1)) {
            let here = values[2 * dimension].powi(2);
            climb.density = values.iter().map(|u| u * u).fold(climb.density, f64::max);
            for (axis, pair) in values.chunks_exact(2).enumerate() {
                // The top of the parabola through three points, if it lies between them.
                let [below, above] = [pair[0].powi(2), pair[1].powi(2)];
                let bend = (2.0 * here - below - above).max((above - below).abs() / 2.0).max(f64::MIN_POSITIVE);
                let shift = (above - below) / (2.0 * bend);
                climb.at[axis] += shift * climb.steps[axis];
                climb.steps[axis] *= shift.abs().max(0.25);
            }
        }
        peak = world.max(climbs.iter().map(|climb| climb.density).fold(peak, f64::max));
        climbs.retain(|climb| climb.density >= (1.0 - doubt) * peak);
        doubt /= 4.0;
    }
    peak
}

/// This rank's nodes with a density above `least` that are higher than those about them.
fn starts(space: &dyn Space, u: &[f64], least: f64) -> Vec<Climb> {
    let (nodes, dimension) = (space.nodes(), space.dimension());
    let mut high: Vec<usize> = (0..u.len()).filter(|&node| u[node] * u[node] >= least).collect();
    let highest_first = |nodes: &mut [usize]| nodes.sort_by(|&a, &b| u[b].abs().total_cmp(&u[a].abs()));
    let climb = |node: usize, steps: Point| Climb { at: nodes.get(node), steps, density: u[node] * u[node] };
    match &*nodes {
        Points::Lattice(axes) => {
            let (strides, bounds) = ([1, axes[0].len(), axes[0].len() * axes[1].len()], space.bounds());
            let neighbours = |node: usize, axis: usize| {
                let place = node / strides[axis] % axes[axis].len();
                [
                    (place > 0).then(|| node - strides[axis]),
                    (place + 1 < axes[axis].len()).then_some(node + strides[axis]),
                ]
                .into_iter()
                .flatten()
            };
            high.retain(|&node| {
                (0..dimension).flat_map(|axis| neighbours(node, axis)).all(|k| u[k].abs() <= u[node].abs())
            });
            highest_first(&mut high);
            let step = |node: usize, axis: usize| {
                let gaps = neighbours(node, axis).map(|k| (nodes.get(k)[axis] - nodes.get(node)[axis]).abs());
                let mean = |[low, high]: &[f64; 2]| (high - low) / (space.dofs() as f64).powf(1.0 / dimension as f64);
                gaps.reduce(f64::max).or(bounds.get(axis).map(mean)).unwrap_or(0.0) / 2.0
            };
            high.iter()
                .take(MOST_PEAKS[dimension - 1])
                .map(|&node| climb(node, array::from_fn(|axis| step(node, axis))))
                .collect()
        }
        // The nodes of a mesh have no neighbours to ask, so each start keeps its distance from the higher ones.
        Points::Scattered(points) => {
            const APART: f64 = 4.0;
            highest_first(&mut high);
            let (masses, mut climbs) = (space.lumped_mass(), Vec::<Climb>::new());
            for node in high {
                let spacing = masses[node].powf(1.0 / dimension as f64);
                let is_near =
                    |other: &Climb| (0..dimension).all(|a| (other.at[a] - points[node][a]).abs() < APART * spacing);
                if climbs.len() == MOST_PEAKS[2] {
                    break;
                } else if !climbs.iter().any(is_near) {
                    climbs.push(climb(node, [spacing / 2.0; 3]));
                }
            }
            climbs
        }
    }
}
