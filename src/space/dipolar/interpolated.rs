//! The dipolar convolution on elements, by way of evenly spaced nodes: for periodic and frozen axes.
//!
//! With `s_j` the cardinal functions of local interpolation between those nodes, and `phi_i` the elements' basis, let
//! `E_ij = (phi_i, s_j) / mass_i`. Then `U * n = E K E^T M n / volume` for the uniform convolution K, which is symmetric and
//! as bounded as K is.

use std::{array, ops::Range};

use super::{
    interface::{Convolution, Dipoles},
    uniform::Uniform,
};
use crate::{
    parallel::World,
    space::{
        algebra::{combine, dot, pointwise},
        fourier::fast_length,
        gauss::composite,
        simd::zeros,
        tensor::{Axis, Layout, Row, Transfer},
    },
};

/// The nodes that an interpolation uses.
const STENCIL: usize = 16;

/// Evenly spaced nodes that cover an axis of elements. Their spacing falls with the degree, so that an error estimate
/// measures what they miss.
#[derive(Clone, Copy)]
struct Cover {
    first: f64,
    spacing: f64,
    nodes: usize,
}

impl Cover {
    fn of(degree: usize, edges: &[f64], is_periodic: bool, dimension: usize) -> Self {
        // The nodes to one of the narrowest cell, and at most to one of the mean cell. Fewer axes can afford more.
        let (finer, most) = [(4.0, 32.0), (2.5, 6.0), (1.5, 2.5)][dimension - 1];
        let [low, .., high] = edges[..] else { return Self { first: 0.0, spacing: 1.0, nodes: 1 } };
        let narrowest = edges.windows(2).map(|ends| ends[1] - ends[0]).fold(f64::INFINITY, f64::min);
        let intervals = degree as f64 * (finer * (high - low) / narrowest).min(most * (edges.len() - 1) as f64);
        let intervals = fast_length(intervals as usize);
        let (spacing, beyond) = ((high - low) / intervals as f64, if is_periodic { 0 } else { STENCIL / 2 - 1 });
        Self {
            first: low - beyond as f64 * spacing,
            spacing,
            nodes: intervals + 2 * beyond + usize::from(!is_periodic),
        }
    }

    /// The rows of E for all nodes of `axis`. Its columns are numbered as those of an [`Axis`] are.
    fn rows(self, axis: &Axis) -> Vec<Row> {
        if axis.is_absent() {
            return vec![Row { first: 0, values: vec![1.0] }];
        }
        let (mut rows, p, period) =
            (vec![Row::default(); axis.len()], axis.degree, if axis.is_periodic { self.nodes } else { 0 });
        let place = |x: f64| (x - self.first) / self.spacing + period as f64;
        // On a periodic axis the first cell comes once more, for the basis function on the seam.
        for cell in 0..axis.cells() + usize::from(axis.is_periodic) {
            let [left, right] =
                [0, 1].map(|end| place(axis.edges[cell % axis.cells() + end]) + (cell / axis.cells() * period) as f64);
            let inner = (left.ceil() as usize..).map(|node| node as f64).take_while(|&x| x < right);
            let cuts = Vec::from_iter([left].into_iter().chain(inner).chain([right]));
            let (points, weights) = composite(&cuts, (p + STENCIL).div_ceil(2));
            for (x, weight) in points.into_iter().zip(weights) {
                let last = if axis.is_periodic { usize::MAX } else { self.nodes - STENCIL };
                let first = (x as usize + 1).saturating_sub(STENCIL / 2).min(last);
                let cardinal = cardinals(x - first as f64);
                for (local, basis) in axis.cell.basis((2.0 * x - left - right) / (right - left)).into_iter().enumerate()
                {
                    let Some(node) = (cell * p + local).checked_sub(1).filter(|&node| node < axis.len()) else {
                        continue;
                    };
                    let row = &mut rows[node];
                    row.first = if row.values.is_empty() { first } else { row.first };
                    row.values.resize(first + STENCIL - row.first, 0.0);
                    let factor = weight * self.spacing * basis / axis.mass[node];
                    row.values[first - row.first..].iter_mut().zip(cardinal).for_each(|(sum, s)| *sum += factor * s);
                }
            }
        }
        rows
    }
}

/// Lagrange's polynomials for the nodes 0, 1, 2, ... at x.
fn cardinals(x: f64) -> [f64; STENCIL] {
    array::from_fn(|j| (0..STENCIL).filter(|&k| k != j).map(|k| (x - k as f64) / (j as f64 - k as f64)).product())
}

fn covers(degree: usize, edges: &[Vec<f64>], periodic: [bool; 3], ranks: usize) -> ([Cover; 3], Layout) {
    let covers =
        array::from_fn(|a| Cover::of(degree, edges.get(a).map_or(&[], Vec::as_slice), periodic[a], edges.len()));
    (covers, Layout::with_ends(covers.map(|cover| cover.nodes), periodic, ranks))
}

pub struct Interpolated {
    world: World,
    uniform: Uniform,
    transfer: Transfer,
    mass: Vec<f64>,
    planes: usize,
    /// That of a uniform node.
    volume: f64,
    /// This much of the kernel acts at the elements' own nodes.
    constant: f64,
}

impl Interpolated {
    /// `mass` is that of the owned nodes. Collective.
    pub fn new(world: World, axes: &[Axis; 3], layout: &Layout, mass: Vec<f64>, dipoles: &Dipoles) -> Self {
        let edges = Vec::from_iter(axes.iter().filter(|axis| !axis.is_absent()).map(|axis| axis.edges.clone()));
        let (covers, even) = covers(axes[0].degree, &edges, layout.periodic, world.size());
        let (owned, spacing) = (layout.owned(world.rank()), covers.map(|cover| cover.spacing));
        // The shortest waves come from the density's bend at a wall, and run across it. The kernel's value for those
        // needs no transform.
        let walled = Vec::from_iter((0..edges.len()).filter(|&a| !layout.periodic[a]));
        let constant =
            walled.iter().map(|&a| 3.0 * dipoles.axis[a].powi(2) - 1.0).sum::<f64>() / walled.len().max(1) as f64;
        Self {
            uniform: Uniform::new(world, &even, spacing, dipoles, constant),
            transfer: Transfer::new(
                world,
                &even,
                array::from_fn(|a| covers[a].rows(&axes[a])[owned.0[a].clone()].to_vec()),
            ),
            volume: spacing.iter().product(),
            planes: 1 + usize::from(dipoles.quasimomentum.is_some()),
            world,
            mass,
            constant,
        }
    }

    /// The most bytes that it takes on one of `ranks` ranks.
    pub fn bytes(degree: usize, edges: &[Vec<f64>], periodic: [bool; 3], ranks: usize) -> u64 {
        /// The density, the field, and the arrays on their way.
        const ARRAYS: u64 = 5;
        let (_, even) = covers(degree, edges, periodic, ranks);
        Uniform::bytes(&even, edges.len(), ranks) + 8 * ARRAYS * even.owned(ranks - 1).len() as u64
    }

    fn place(&self, plane: usize) -> Range<usize> {
        plane * self.mass.len()..(plane + 1) * self.mass.len()
    }

    fn spread(&self, density: &[f64]) -> Vec<f64> {
        let of_plane = |plane| {
            self.transfer
                .apply_transpose(&pointwise(&density[self.place(plane)], &self.mass, |n, mass| n * mass / self.volume))
        };
        (0..self.planes).map(of_plane).reduce(|real, imaginary| [real, imaginary].concat()).expect("there is a plane")
    }

    fn through(&self, convolve: fn(&Uniform, &[f64], &mut [f64]), density: &[f64], field: &mut [f64]) {
        let spread = self.spread(density);
        let mut even = zeros(spread.len());
        convolve(&self.uniform, &spread, &mut even);
        let length = even.len() / self.planes;
        (0..self.planes)
            .for_each(|plane| self.transfer.apply(&even[plane * length..][..length], &mut field[self.place(plane)]));
        combine(1.0, field, self.constant, density);
    }
}

impl Convolution for Interpolated {
    fn apply(&self, density: &[f64], field: &mut [f64]) {
        self.through(Uniform::apply, density, field);
    }

    fn apply_roughly(&self, density: &[f64], field: &mut [f64]) {
        self.through(Uniform::apply_roughly, density, field);
    }

    fn energy(&self, density: &[f64]) -> f64 {
        let square = dot(density, &pointwise(density, &self.mass.repeat(self.planes), |n, mass| n * mass));
        self.uniform.energy(&self.spread(density)) + self.constant * self.world.sum(square)
    }
}
