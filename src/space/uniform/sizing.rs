//! The points of a uniform grid before any state is known, and what they cost.

use std::array;

use super::differences::REACH;
use crate::{
    problem::Features,
    space::{
        grid::{Grid, Size},
        tensor,
    },
};

/// The points along an axis of the first grid in a cube of 1, 2 and 3 dimensions.
const FIRST_POINTS: [f64; 3] = [64.0, 48.0, 28.0];
/// No axis that the program chooses has fewer.
pub const FEWEST_POINTS: usize = 16;
/// Details of V that ask for more points than this along an axis, in 1, 2 and 3 dimensions, are left to elements.
const MOST_FOR_DETAILS: [f64; 3] = [4096.0, 700.0, 200.0];

/// A count of at least `wanted` points along an axis. Rows along x are whole vectors.
pub fn convenient(axis: usize, wanted: f64) -> usize {
    (wanted.ceil() as usize).next_multiple_of(if axis == 0 { 8 } else { 1 })
}

/// Whether a function with these `features` is smooth, on a scale that even spacings can afford.
pub fn suits(walls: &[[f64; 2]], features: &Features, accuracy: f64) -> bool {
    let is_affordable = |detail: &crate::problem::Detail| {
        let length = walls[detail.axis][1] - walls[detail.axis][0];
        // No energy in this box is far below `1 / length^2`, and a density is about `1 / length`.
        detail.error * length <= accuracy || length <= MOST_FOR_DETAILS[walls.len() - 1] * detail.spacing
    };
    features.rough.or(features.singular).is_none()
        && features.breaks.iter().all(Vec::is_empty)
        && features.details.iter().all(is_affordable)
}

/// A small grid. A longer axis has more points, but a wider spacing.
pub fn first(walls: &[[f64; 2]]) -> Grid {
    let mean = (walls.iter().map(|[low, high]| (high - low).ln()).sum::<f64>() / walls.len() as f64).exp();
    let points = |(axis, [low, high]): (usize, &[f64; 2])| {
        let stretch = ((high - low) / mean).sqrt().clamp(0.5, 3.0);
        convenient(axis, (stretch * FIRST_POINTS[walls.len() - 1]).max(FEWEST_POINTS as f64))
    };
    Grid::Uniform { walls: walls.to_vec(), points: walls.iter().enumerate().map(points).collect() }
}

/// The spacings of `points` in the box `old`, between other `walls`. A box that grows far gets wider ones.
pub fn between_walls(old: &[[f64; 2]], points: &[usize], walls: &[[f64; 2]]) -> Grid {
    const MOST_GROWTH: f64 = 2.0;
    let count = |a: usize| {
        let growth = ((walls[a][1] - walls[a][0]) / (old[a][1] - old[a][0])).min(MOST_GROWTH);
        if walls[a] == old[a] {
            points[a]
        } else {
            convenient(a, (growth * points[a] as f64).max(FEWEST_POINTS as f64))
        }
    };
    Grid::Uniform { walls: walls.to_vec(), points: (0..walls.len()).map(count).collect() }
}

/// That of elements of degree 1 on the same points, with a wider halo.
pub fn size(walls: &[[f64; 2]], points: &[usize], periodic: [bool; 3], ranks: usize) -> Size {
    let edges = |a: usize| tensor::equal_cells(walls[a], points[a] + usize::from(!periodic[a]));
    let mut size = tensor::size(1, &Vec::from_iter((0..walls.len()).map(edges)), periodic, true, ranks);
    let owned: [u64; 3] = array::from_fn(|a| points.get(a).map_or(1, |n| n.div_ceil(size.split[a]) as u64));
    let faces = |a: usize| if periodic[a] { 2 } else { (size.split[a] as u64 - 1).min(2) };
    let halo: u64 = (0..walls.len()).map(|a| faces(a) * REACH as u64 * size.most_owned / owned[a]).sum();
    // A point of the halo has PETSc's indices and buffers, and a copy for each stencil.
    size.bytes += 60 * halo;
    size
}
