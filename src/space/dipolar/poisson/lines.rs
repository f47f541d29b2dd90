//! Solves `-phi'' + s phi = load` along the longest axis, for a batch of the planes' modes, each with its eigenvalue s.
//!
//! Free space is exact here: `phi' = -sqrt(s) phi` on the way out of each wall. A cell's basis is its two linear hats,
//! and the eigenfunctions that vanish at its ends, its bubbles. Those couple to the hats only through the mass, and
//! are eliminated one by one. That static condensation leaves a tridiagonal system for the ends of the cells.

use std::{array, ops::Range};

use nalgebra::{DMatrix, DVector};

use super::{
    float::{Float, Matrix, matrix},
    plan::BATCH,
};
use crate::space::{
    simd::vectorised,
    tensor::{
        Axis, {Store, multiply},
    },
};

/// One number for each line of a batch.
type Lanes<T> = [T; BATCH];

struct Bubble<T> {
    eigenvalue: T,
    /// The integrals of its products with the two hats.
    overlaps: [T; 2],
}

struct Cell<T> {
    /// Its nodes, without those on a wall.
    nodes: Range<usize>,
    /// For each source, the matrix from those nodes to the loads on the hats and the bubbles.
    forward: Vec<Matrix<T>>,
    /// The transposes, divided by the mass.
    backward: Vec<Matrix<T>>,
    bubbles: Vec<Bubble<T>>,
    width: f64,
    /// The integral of the product of the hats.
    overlap: T,
}

pub struct Lines<T> {
    cells: Vec<Cell<T>>,
    /// The basis functions of a cell.
    size: usize,
}

impl<T: Float> Lines<T> {
    /// Each of the `sources` is a factor, and whether it loads the slopes of the basis functions or their values.
    pub fn new(axis: &Axis, unit: f64, sources: &[(f64, bool)]) -> Self {
        let (p, weights) = (axis.degree, &axis.cell.weights);
        let (eigenvalues, values) = reference_basis(axis);
        let slopes = DMatrix::from_fn(p + 1, p + 1, |i, j| axis.cell.slope(i, j)) * &values;
        let overlap = |f: usize, g: usize| (0..=p).map(|q| weights[q] * values[(q, f)] * values[(q, g)]).sum::<f64>();
        let cell = |(cell, width): (usize, f64)| {
            let (half, nodes) = (width / unit / 2.0, (cell * p).max(1) - 1..((cell + 1) * p).min(axis.len()));
            let load = |(factor, is_slope): (f64, bool), function: usize, node: usize| {
                let (q, norm) = (nodes.start + node + 1 - cell * p, if function < 2 { 1.0 } else { half.sqrt() });
                factor * weights[q] / norm * if is_slope { slopes[(q, function)] } else { half * values[(q, function)] }
            };
            let forward = |&source: &(f64, bool)| matrix(p + 1, nodes.len(), |f, node| load(source, f, node));
            let backward = |&source: &(f64, bool)| {
                matrix(nodes.len(), p + 1, |node, f| load(source, f, node) * unit / axis.mass[nodes.start + node])
            };
            let bubble = |(j, eigenvalue): (usize, &f64)| Bubble {
                eigenvalue: T::of(eigenvalue / (half * half)),
                overlaps: [0, 1].map(|hat| T::of(half.sqrt() * overlap(hat, j + 2))),
            };
            Cell {
                forward: sources.iter().map(forward).collect(),
                backward: sources.iter().map(backward).collect(),
                bubbles: eigenvalues.iter().enumerate().map(bubble).collect(),
                width: 2.0 * half,
                overlap: T::of(half * overlap(0, 1)),
                nodes,
            }
        };
        Self { cells: axis.widths().enumerate().map(cell).collect(), size: p + 1 }
    }

    /// The room that a batch needs.
    pub fn room(&self) -> usize {
        2 * self.cells.len() * self.size * BATCH
    }

    /// Eliminates from the lower wall to the upper. Returns the sum over the lines of the load times phi, and phi on
    /// the upper wall. Each source has a row of `BATCH` entries for each node.
    pub fn eliminate(&self, s: &Lanes<T>, sources: &[&mut [T]], room: &mut [T]) -> (f64, Lanes<T>) {
        let (zero, one) = (T::of(0.0), T::of(1.0));
        let outside: Lanes<T> = s.map(|s| T::of(s.into().sqrt()));
        // All that lies below a cell acts on its lower end as one stiffness and one load.
        let (mut stiffness, mut load, mut energy) = (outside, [zero; BATCH], [zero; BATCH]);
        for (cell, room) in self.cells.iter().zip(room.chunks_exact_mut(2 * self.size * BATCH)) {
            let (loads, factors) = room.split_at_mut(self.size * BATCH);
            for ((matrix, source), store) in cell.forward.iter().zip(sources).zip([Store::Set, Store::Add]) {
                let (count, rows) = (cell.nodes.len(), &source[cell.nodes.start * BATCH..]);
                multiply([self.size, BATCH, count], (matrix, count), (rows, BATCH), (loads, BATCH), store);
            }
            let (loads, factors) = (loads.as_chunks_mut::<BATCH>().0, factors.as_chunks_mut::<BATCH>().0);
            vectorised(
                #[inline(always)]
                || {
                    let [mut same, mut other, mut lower, mut upper, mut inside] = [[zero; BATCH]; 5];
                    let s = *s;
                    for ((bubble, load), factor) in cell.bubbles.iter().zip(&loads[2..]).zip(&mut factors[2..]) {
                        let ([left, right], load) = (bubble.overlaps, *load);
                        let inverse: Lanes<T> = array::from_fn(|i| one / (bubble.eigenvalue + s[i]));
                        *factor = inverse;
                        for i in 0..BATCH {
                            let amplitude = inverse[i] * load[i];
                            same[i] += left * left * inverse[i];
                            other[i] += left * right * inverse[i];
                            lower[i] += left * amplitude;
                            upper[i] += right * amplitude;
                            inside[i] += load[i] * amplitude;
                        }
                    }
                    // The cell's matrix is now [[own + link, -link], [-link, own + link]]. In these terms nothing
                    // cancels when s is small.
                    let (spring, half) = (T::of(1.0 / cell.width), T::of(cell.width / 2.0));
                    let (hats, mut kept) = ([loads[0], loads[1]], [[zero; BATCH]; 2]);
                    for i in 0..BATCH {
                        let link = spring - s[i] * (cell.overlap - s[i] * other[i]);
                        let own = s[i] * (half - s[i] * (same[i] + other[i]));
                        let (below, total) = (stiffness[i] + own, load[i] + hats[0][i] - s[i] * lower[i]);
                        let inverse = one / (below + link);
                        (kept[0][i], kept[1][i]) = (total * inverse, link * inverse);
                        energy[i] += inside[i] + total * kept[0][i];
                        stiffness[i] = own + kept[1][i] * below;
                        load[i] = hats[1][i] - s[i] * upper[i] + kept[1][i] * total;
                    }
                    factors[..2].copy_from_slice(&kept);
                },
            );
        }
        let phi: Lanes<T> = array::from_fn(|i| load[i] / (stiffness[i] + outside[i]));
        ((0..BATCH).map(|i| (energy[i] + load[i] * phi[i]).into()).sum(), phi)
    }

    /// Goes back from phi on the `upper` wall, and overwrites each source with the adjoint of its load, applied to phi.
    pub fn substitute(&self, s: &Lanes<T>, mut upper: Lanes<T>, sources: &mut [&mut [T]], room: &mut [T]) {
        sources.iter_mut().for_each(|source| source.fill(T::of(0.0)));
        for (cell, room) in self.cells.iter().zip(room.chunks_exact_mut(2 * self.size * BATCH)).rev() {
            let (phi, factors) = room.split_at_mut(self.size * BATCH);
            let (rows, factors) = (phi.as_chunks_mut::<BATCH>().0, factors.as_chunks::<BATCH>().0);
            vectorised(
                #[inline(always)]
                || {
                    let lower: Lanes<T> = array::from_fn(|i| factors[0][i] + factors[1][i] * upper[i]);
                    let ends: [Lanes<T>; 2] =
                        [array::from_fn(|i| s[i] * lower[i]), array::from_fn(|i| s[i] * upper[i])];
                    for ((bubble, row), inverse) in cell.bubbles.iter().zip(&mut rows[2..]).zip(&factors[2..]) {
                        let [left, right] = bubble.overlaps;
                        *row = array::from_fn(|i| inverse[i] * (row[i] - left * ends[0][i] - right * ends[1][i]));
                    }
                    (rows[0], rows[1], upper) = (lower, upper, lower);
                },
            );
            for (matrix, source) in cell.backward.iter().zip(&mut *sources) {
                let rows = (&mut source[cell.nodes.start * BATCH..], BATCH);
                multiply([cell.nodes.len(), BATCH, self.size], (matrix, self.size), (phi, BATCH), rows, Store::Add);
            }
        }
    }
}

/// The bubbles' eigenvalues on the reference cell, and a column of nodal values for each hat and each bubble.
fn reference_basis(axis: &Axis) -> (DVector<f64>, DMatrix<f64>) {
    let (p, cell, stiffness) = (axis.degree, &axis.cell, axis.cell.stiffness());
    let mut basis = DMatrix::zeros(p + 1, p + 1);
    for (q, x) in cell.nodes.iter().enumerate() {
        (basis[(q, 0)], basis[(q, 1)]) = ((1.0 - x) / 2.0, (1.0 + x) / 2.0);
    }
    if p == 1 {
        return (DVector::zeros(0), basis);
    }
    let root = |i: usize| cell.weights[i + 1].sqrt();
    let eigen = DMatrix::from_fn(p - 1, p - 1, |i, j| stiffness[i + 1][j + 1] / (root(i) * root(j))).symmetric_eigen();
    let bubbles = DMatrix::from_fn(p - 1, p - 1, |i, j| eigen.eigenvectors[(i, j)] / root(i));
    basis.view_mut((1, 2), (p - 1, p - 1)).copy_from(&bubbles);
    (eigen.eigenvalues, basis)
}
