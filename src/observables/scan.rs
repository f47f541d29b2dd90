//! Integrates the density of a state on a lattice of points that need not be the grid's.

use std::{array, ops::Range};

use crate::{
    points::{Points, share},
    space::{Space, function::composite},
};

/// About the points that a rank samples at a time.
const PIECE: usize = 1 << 18;
/// The points of Gauss's rule on each panel.
pub const PANEL_POINTS: usize = 4;

/// A quadrature rule along one axis.
#[derive(Clone)]
pub struct Rule {
    pub points: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Rule {
    /// That of the space, which integrates a density through the whole domain. An axis that it lacks has one point.
    pub fn of(space: &dyn Space, axis: usize) -> Self {
        if axis >= space.dimension() {
            return Self::at(vec![0.0]);
        }
        let (points, weights) = space.line_rule(axis);
        Self { points, weights }
    }

    /// For values at these points, and no integral.
    pub fn at(points: Vec<f64>) -> Self {
        Self { weights: vec![1.0; points.len()], points }
    }

    /// Gauss's rule between each two `edges`.
    pub fn on_panels(edges: &[f64]) -> Self {
        let (points, weights) = composite(edges, PANEL_POINTS);
        Self { points, weights }
    }
}

/// The edges of panels through the domain that are narrow where the grid is fine. Their rule has `factor` times the points
/// of the space's, and `least` or more.
pub fn panel_edges(space: &dyn Space, axis: usize, factor: usize, least: usize) -> Vec<f64> {
    let ([low, high], (points, _)) = (space.bounds()[axis], space.line_rule(axis));
    let count = (factor * points.len()).max(least).div_ceil(PANEL_POINTS);
    let marks = [&[low], &points[..], &[high]].concat();
    let edge = |panel: usize| {
        let place = (panel * (marks.len() - 1)) as f64 / count as f64;
        let before = (place as usize).min(marks.len() - 2);
        marks[before] + (place - before as f64) * (marks[before + 1] - marks[before])
    };
    (0..=count).map(edge).collect()
}

/// A block of the lattice, with x varying fastest.
pub struct Piece<'a> {
    rules: &'a [Rule; 3],
    part: [Range<usize>; 3],
    pub points: Points,
    density: Vec<f64>,
}

impl Piece<'_> {
    /// Calls `each` with a point's numbers along the three rules, and the density there times their weights.
    pub fn masses(&self, mut each: impl FnMut([usize; 3], f64)) {
        let ([is, js, ks], [x, y, z]) = (&self.part, self.rules);
        let rows = ks.clone().flat_map(|k| js.clone().map(move |j| (j, k)));
        for ((j, k), row) in rows.zip(self.density.chunks(is.len())) {
            let weight = y.weights[j] * z.weights[k];
            is.clone().zip(row).for_each(|(i, density)| each([i, j, k], weight * x.weights[i] * density));
        }
    }
}

/// Gives `visit` this rank's pieces of the lattice, with the sum of the squares of the `planes`. Collective.
pub fn scan(space: &dyn Space, planes: &[&[f64]], rules: &[Rule; 3], mut visit: impl FnMut(&Piece)) {
    let (world, counts) = (space.world(), rules.each_ref().map(|rule| rule.points.len()));
    let outer = space.dimension() - 1;
    let layers = (PIECE / counts[..outer].iter().product::<usize>()).max(1);
    let mine = share(counts[outer], world.size(), world.rank());
    for round in 0..counts[outer].div_ceil(world.size()).div_ceil(layers) {
        let mut part = counts.map(|count| 0..count);
        let [start, end] = [round, round + 1].map(|round| (mine.start + round * layers).min(mine.end));
        part[outer] = start..end;
        let points = Points::Lattice(array::from_fn(|axis| rules[axis].points[part[axis].clone()].to_vec()));
        let mut density = vec![0.0; points.len()];
        for plane in planes {
            density.iter_mut().zip(space.sample(plane, &points)).for_each(|(sum, value)| *sum += value * value);
        }
        if start < end {
            visit(&Piece { rules, part, points, density });
        }
    }
}

/// The density at `points` along `axis`, integrated over the other axes. Collective.
pub fn line_density(space: &dyn Space, planes: &[&[f64]], axis: usize, points: &[f64]) -> Vec<f64> {
    let rules = array::from_fn(|other| if other == axis { Rule::at(points.to_vec()) } else { Rule::of(space, other) });
    let mut sums = vec![0.0; points.len()];
    scan(space, planes, &rules, |piece| piece.masses(|at, mass| sums[at[axis]] += mass));
    space.world().sum_each(&sums)
}
