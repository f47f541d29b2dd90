//! A function with jumps or kinks, as a coefficient on a box.
//!
//! A node stands for `integral of f phi / integral of phi`, with phi its basis function. By the nodes' own quadrature
//! that is the value of f there, and on a jump between two cells the weighted mean of both sides. In a cell that a jump
//! runs through, the integral is taken on a finer lattice. The seam of a periodic axis may always be such a jump.

use std::{array, ops::Range};

use super::{
    axis::{Axis, equal_cells},
    banded::{Banded, Row},
    layout::Region,
};
use crate::{
    cancel,
    error::Result,
    parallel::World,
    points::Points,
    problem::{Features, Function},
    space::{function::evaluate, gauss::composite, simd::zeros},
};

/// How many times finer than the nodes that lattice is, in 1, 2 and 3 dimensions, for the few cells that the jumps of a
/// formula cut.
const SUBDIVISION: [usize; 3] = [256, 32, 5];
/// The same for an array, which may be rough in all. It then costs about as much as a solve.
const SUBDIVISION_OF_ARRAYS: [usize; 3] = [32, 8, 3];
/// The two sides of a cell's edge lie this part of the coordinates' size away from it.
const BESIDE: f64 = 1e-13;
/// The integral ripples beside a jump. It may differ from the nodal value by this over the squared distance of the nodes,
/// a well too shallow to bind a state.
const RIPPLE: f64 = 0.5;

/// How many times finer than the nodes a function with these `features` is sampled, where it is rough.
pub fn subdivision(features: &Features) -> Option<usize> {
    let by_dimension = if features.has_rough_samples { SUBDIVISION_OF_ARRAYS } else { SUBDIVISION };
    features.rough.map(|_| by_dimension[features.breaks.len() - 1])
}

/// How far the two sides of a cell's edge lie from it.
fn beside(axis: &Axis) -> f64 {
    BESIDE * axis.edges.iter().fold(0.0, |most, edge| edge.abs().max(most))
}

/// The values of `function` at the nodes `owned`, with the weighted mean of both sides on a seam. Collective.
pub fn nodal_values(world: World, function: &Function, axes: &[Axis; 3], owned: &Region) -> Result<Vec<f64>> {
    let has_seam = |&a: &usize| axes[a].is_periodic && !owned.is_empty() && owned.0[a].end == axes[a].len();
    let mut lattice: [Vec<f64>; 3] = array::from_fn(|a| axes[a].nodes[owned.0[a].clone()].to_vec());
    for a in (0..3).filter(has_seam) {
        let (low, high, inward) = (axes[a].edges[0], axes[a].edges[axes[a].cells()], beside(&axes[a]));
        lattice[a].pop();
        // The ends themselves are read only to refuse a pole there.
        lattice[a].extend([high - inward, low + inward, high, low]);
    }
    let mut read = Region(lattice.each_ref().map(|along| 0..along.len()));
    let dimension = axes.iter().filter(|axis| !axis.is_absent()).count();
    let mut values = evaluate(world, function, &Points::Lattice(lattice), dimension)?;
    for a in (0..3).filter(has_seam) {
        let (seam, [first, last]) = (owned.0[a].len() - 1, [0, axes[a].cells() - 1].map(|cell| axes[a].width(cell)));
        let kept = read.with(a, 0..seam + 1);
        let mut means = zeros(kept.len());
        kept.shared_rows(&read, |to, from| means[to].copy_from_slice(&values[from]));
        for node in kept.with(a, seam..seam + 1).nodes() {
            let (mean, beyond) = (&mut means[kept.index(node)], array::from_fn(|b| node[b] + usize::from(a == b)));
            *mean += first / (first + last) * (values[read.index(beyond)] - *mean);
        }
        (values, read) = (means, kept);
    }
    Ok(values)
}

/// The nodes of each cell with their weights, those at its ends a little inside it, where there may be a jump.
pub fn own_rule(axis: &Axis) -> (Vec<f64>, Vec<f64>) {
    let inward = beside(axis);
    let cell = |ends: &[f64]| {
        let (low, high) = (ends[0] + inward, ends[1] - inward);
        let (middle, half) = ((ends[0] + ends[1]) / 2.0, (ends[1] - ends[0]) / 2.0);
        let rule = axis.cell.nodes.iter().zip(&axis.cell.weights);
        rule.map(move |(x, weight)| ((middle + half * x).max(low).min(high), half * weight))
    };
    axis.edges.windows(2).flat_map(cell).unzip()
}

/// The cells along `axis` that hold one of the unknowns `nodes`. Beyond a seam, the first cell follows the last.
fn cells_of(axis: &Axis, nodes: &Range<usize>) -> Range<usize> {
    if axis.is_absent() { 0..1 } else { nodes.start / axis.degree..nodes.end / axis.degree + 1 }
}

/// Improves the `nodal` values of `function` on the nodes `owned`, if it has jumps or kinks within `bounds`.
pub fn integrate_jumps(function: &Function, bounds: &[[f64; 2]], axes: &[Axis; 3], owned: &Region, nodal: &mut [f64]) {
    let (features, dimension, degree) = (function.features(bounds), bounds.len(), axes[0].degree);
    if owned.is_empty() || features.rough.is_none() && features.breaks.iter().all(Vec::is_empty) {
        return;
    }
    // The matrix from the values on the finer lattice to the mean of each node, on the reference cell.
    let (fine, weights) = composite(&equal_cells([-1.0, 1.0], subdivision(&features).unwrap_or(1)), degree + 1);
    let (reference, bases) = (&axes[0].cell, Vec::from_iter(fine.iter().map(|&x| axes[0].cell.basis(x))));
    let mean =
        |j: usize| bases.iter().zip(&weights).map(|(basis, weight)| weight * basis[j] / reference.weights[j]).collect();
    let means = Banded::new(&Vec::from_iter((0..=degree).map(|j| Row { first: 0, values: mean(j) })));

    let rules: Vec<_> = axes[..dimension].iter().map(own_rule).collect();
    let in_cell = Region(array::from_fn(|a| 0..if a < dimension { degree + 1 } else { 1 }));
    let mut sums = vec![0.0; nodal.len()];
    for unrolled in Region(array::from_fn(|a| cells_of(&axes[a], &owned.0[a]))).nodes() {
        cancel::poll();
        let cell: [usize; 3] = array::from_fn(|a| if a < dimension { unrolled[a] % axes[a].cells() } else { 0 });
        let lattice = |along: &dyn Fn(usize) -> Vec<f64>| {
            Points::Lattice(array::from_fn(|a| if a < dimension { along(a) } else { vec![0.0] }))
        };
        let values_on = |points: &Points| {
            let mut values = vec![0.0; points.len()];
            function.evaluate(points, &mut values);
            values
        };
        let nodes = lattice(&|a| rules[a].0[cell[a] * (degree + 1)..][..=degree].to_vec());
        let mut values = values_on(&nodes);
        let ends = |a: usize| [axes[a].edges[cell[a]], axes[a].edges[cell[a] + 1]];
        if features.rough.is_some() && features.divide(&nodes) {
            let along =
                |a: usize| fine.iter().map(|x| (ends(a)[0] * (1.0 - x) + ends(a)[1] * (1.0 + x)) / 2.0).collect();
            let mut shape = array::from_fn(|a| if a < dimension { fine.len() } else { 1 });
            let integrals =
                (0..dimension).rev().fold(values_on(&lattice(&along)), |values, a| means.apply(a, &mut shape, &values));
            let spacing =
                (0..dimension).map(|a| (ends(a)[1] - ends(a)[0]) / degree as f64).fold(f64::INFINITY, f64::min);
            let most = RIPPLE / (spacing * spacing);
            for (value, integral) in values.iter_mut().zip(integrals).filter(|(_, integral)| integral.is_finite()) {
                *value += (integral - *value).clamp(-most, most);
            }
        }
        for (place, value) in in_cell.nodes().zip(values) {
            // Unknowns are numbered from the first node after the wall.
            let node =
                array::from_fn(|a| if a < dimension { (unrolled[a] * degree + place[a]).wrapping_sub(1) } else { 0 });
            if (0..3).all(|a| owned.0[a].contains(&node[a])) {
                let share = |a: usize| rules[a].1[cell[a] * (degree + 1) + place[a]] / axes[a].mass[node[a]];
                sums[owned.index(node)] += (0..dimension).map(share).product::<f64>() * value;
            }
        }
    }
    nodal.iter_mut().zip(sums).filter(|(_, sum)| sum.is_finite()).for_each(|(value, sum)| *value = sum);
}
