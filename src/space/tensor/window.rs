//! Overlapping windows along one axis, each with the eigenvectors of `-1/2 d^2/dx^2` inside it.

use std::{f64::consts::FRAC_PI_2, ops::Range};

use nalgebra::DMatrix;

use super::axis::Axis;
use crate::points::share;

/// The entries of `f32` in the widest vector. Rows along x are padded to a multiple of it.
pub const PAD: usize = 16;

/// A handover from one window to the next spans no more nodes than this on either side of its cut.
const MOST_OVERLAP: usize = 10;

/// The smooth step from 0 to 1 at the cut before node `cut`.
struct Step {
    /// The nodes where it is strictly between 0 and 1.
    nodes: Range<usize>,
    /// Where it leaves 0 and where it reaches 1.
    ends: [f64; 2],
}

impl Step {
    /// It spans about `width`, and at `most` so many nodes on either side.
    fn new(axis: &Axis, cut: usize, width: f64, most: usize) -> Self {
        let (x, n) = (&axis.nodes, axis.len());
        if cut == 0 || cut == n || most == 0 {
            return Self { nodes: cut..cut, ends: [0.0; 2] };
        }
        let middle = (x[cut - 1] + x[cut]) / 2.0;
        let first = x.partition_point(|&x| x < middle - width / 2.0).clamp(cut.saturating_sub(most), cut - 1);
        let end = x.partition_point(|&x| x < middle + width / 2.0).clamp(cut + 1, cut + most);
        let before = if first > 0 { x[first - 1] } else { axis.edges[0] };
        let after = if end < n { x[end] } else { axis.edges[axis.edges.len() - 1] };
        Self { nodes: first..end, ends: [before, after] }
    }

    fn at(&self, axis: &Axis, node: usize) -> f64 {
        if !self.nodes.contains(&node) {
            return f64::from(node >= self.nodes.end);
        }
        (FRAC_PI_2 * (axis.nodes[node] - self.ends[0]) / (self.ends[1] - self.ends[0])).sin().powi(2)
    }
}

/// With Q the eigenvectors, orthonormal in the mass, and w the window's weight, `forward` is `Q^T w`.
/// The squares of the weights of all windows add up to 1.
pub struct Window {
    /// Numbered as columns.
    pub nodes: Range<usize>,
    /// Padded with its last entry.
    pub eigenvalues: Vec<f64>,
    /// Rows of `eigenvalues.len()` entries, for the mass divided by its mean.
    pub forward: Vec<f32>,
    /// Its transpose.
    pub backward: Vec<f32>,
}

impl Window {
    fn between(axis: &Axis, left: &Step, right: &Step) -> Self {
        let nodes = left.nodes.start..right.nodes.end;
        let rows = axis.symmetric_kinetic(nodes.clone());
        let symmetric = DMatrix::from_fn(nodes.len(), nodes.len(), |i, j| rows[i].get(nodes.start + j));
        Self::new(axis, nodes, symmetric, |node| (left.at(axis, node) - right.at(axis, node)).max(0.0))
    }

    /// All of a periodic axis. It has no ends, and so has the constant among its modes.
    fn ring(axis: &Axis) -> Self {
        let (n, rows) = (axis.len(), axis.symmetric_kinetic(0..axis.len()));
        Self::new(axis, n..2 * n, DMatrix::from_fn(n, n, |i, j| axis.entry(&rows[i], j)), |_| 1.0)
    }

    /// `square` gives the squared weight at a node.
    fn new(axis: &Axis, nodes: Range<usize>, symmetric: DMatrix<f64>, square: impl Fn(usize) -> f64) -> Self {
        let (n, padded, modes) = (nodes.len(), nodes.len().next_multiple_of(PAD), symmetric.symmetric_eigen());
        let (mut forward, mut backward) = (vec![0.0; n * padded], vec![0.0; n * padded]);
        for (i, node) in nodes.clone().enumerate() {
            let weight = (square(node) * mean_mass(axis) / axis.mass[node % axis.len()]).sqrt();
            for mode in 0..n {
                let entry = (weight * modes.eigenvectors[(i, mode)]) as f32;
                forward[mode * padded + i] = entry;
                backward[i * padded + mode] = entry;
            }
        }
        let energies = (0..padded).map(|mode| modes.eigenvalues[mode.min(n - 1)].max(0.0));
        let eigenvalues = energies.map(|energy| axis.dispersion.map_or(energy, |of| of(axis, energy))).collect();
        Self { nodes, eigenvalues, forward, backward }
    }

    /// The cheapest windows of at most `longest` nodes whose cores tile `owned`, and which overlap by about `width`.
    /// A window costs its length, rounded up to `grain`, times the sum of its length and `overhead`.
    pub fn tiling(axis: &Axis, owned: &Range<usize>, width: f64, [longest, grain, overhead]: [usize; 3]) -> Vec<Self> {
        let unrolled = axis.is_periodic.then(|| axis.unrolled());
        let (line, start) = (unrolled.as_ref().unwrap_or(axis), axis.first_column() + owned.start);
        let is_ring = |count: usize| axis.is_periodic && owned.len() == axis.len() && count == 1;
        // The steps on both sides of the seam are alike only if neither reaches an end of the three periods.
        let most = if axis.is_periodic { MOST_OVERLAP.min(axis.len() - 1) } else { MOST_OVERLAP };
        let steps = |count: usize| -> Vec<Step> {
            let most = if is_ring(count) { 0 } else { most };
            (0..=count).map(|k| Step::new(line, start + share(owned.len(), count, k).start, width, most)).collect()
        };
        let cost = |steps: &Vec<Step>| {
            let lengths = steps.windows(2).map(|pair| pair[1].nodes.end - pair[0].nodes.start);
            let price = |n: usize| n.next_multiple_of(grain) * (n + overhead) * if n > longest { 4 } else { 1 };
            lengths.map(price).sum::<usize>()
        };
        let fewest = owned.len().div_ceil(longest);
        let counts = (0..=12).map(|k| (fewest + k * fewest.div_ceil(8)).min(owned.len()));
        let best = counts.map(steps).min_by_key(cost).expect("there are candidates");
        if is_ring(best.len() - 1) {
            return vec![Self::ring(axis)];
        }
        best.windows(2).map(|pair| Self::between(line, &pair[0], &pair[1])).collect()
    }
}

pub fn mean_mass(axis: &Axis) -> f64 {
    match axis.edges[..] {
        [first, .., last] => (last - first) / (axis.cells() * axis.degree) as f64,
        _ => 1.0,
    }
}

/// The mean mass of a node of a box.
pub fn mean_volume(axes: &[Axis; 3]) -> f64 {
    axes.iter().map(mean_mass).product()
}
