//! Features of V that fall between all the points of a cell, such as a narrow dimple, beam or ring.
//!
//! The argument of a narrow function is wide, and the feature lies where it vanishes. So that place is sought in each
//! cell that may hold it, and V is read on rays from there, at distances that halve. So it is from each spot of an array.

use super::super::{
    basis::Basis,
    chart::{Chart, between, corners, distance, mean, values_at},
    shape::Shape,
};
use crate::{
    points::Point,
    problem::{Argument, Effect, Function},
};

/// An argument may vanish in a cell if it comes nearer to 0 on the lattice than this part of its range there.
const NEAR: f64 = 0.5;
/// The search shortens its step by this factor a round, for so many rounds: to 1e-7 of the cell.
const SHORTENING: f64 = 0.6;
const ROUNDS: usize = 30;
/// It has found a minimum that is no zero when all points of a round are within this factor of the best.
const FLAT: f64 = 1.2;
/// The points on a ray.
const HALVINGS: i32 = 24;
/// So many arguments may be the factors of one feature. More in one cell are those of many features.
const FACTORS: usize = 6;

pub struct Prober {
    arguments: Vec<Argument>,
    spots: Vec<Point>,
    lattice: Vec<Point>,
    /// The steps to a point's neighbours in a square or cubic lattice.
    stencil: Vec<Point>,
    /// Where the rays end.
    targets: Vec<Point>,
}

/// An argument that may vanish in a cell, and its range there.
type Suspect<'a> = (&'a Argument, f64);

/// How far the `suspects` are from vanishing together at each point.
fn sizes(suspects: &[Suspect], points: Vec<Point>) -> Vec<f64> {
    let mut sizes = vec![0.0; points.len()];
    for (argument, range) in suspects {
        let values = values_at(points.clone(), |at, to| argument.formula.evaluate(at, to));
        sizes.iter_mut().zip(values).for_each(|(size, value)| *size += (value / range).powi(2));
    }
    sizes
}

impl Prober {
    pub fn new(shape: Shape, potential: &Function) -> Self {
        let (dimension, corners) = (shape.dimension(), corners(shape));
        let cube = if dimension == 2 { Shape::Quadrilateral } else { Shape::Hexahedron };
        let step = |at: [usize; 3]| std::array::from_fn(|axis| at[axis] as f64 - f64::from(axis < dimension));
        Self {
            arguments: potential.arguments(),
            spots: potential.spots().to_vec(),
            lattice: Basis::new(shape, 3).nodes(),
            stencil: cube.lattice(2).into_iter().map(step).collect(),
            targets: corners.iter().map(|&corner| between(corner, mean(&corners), 0.3)).collect(),
        }
    }

    /// Points of the reference cell, each with the share of the cell that it stands for if the feature is a sheet.
    /// That overrates a line or a spot, until the cells are small enough to see it.
    pub fn probes(&self, chart: &Chart) -> Vec<(Point, f64)> {
        let lattice = crate::points::Points::Scattered(chart.images(self.lattice.iter().copied()));
        let (mut suspects, mut values) = (Vec::new(), vec![0.0; self.lattice.len()]);
        for argument in &self.arguments {
            argument.formula.evaluate(&lattice, &mut values);
            let [low, high] = values.iter().fold([f64::MAX, f64::MIN], |[low, high], &x| [low.min(x), high.max(x)]);
            if low.max(-high) < NEAR * (high - low) {
                // Where a switch changes sign on the lattice, the rule for cut cells follows it.
                suspects.push(((argument, high - low), argument.effect == Effect::Switch && low * high <= 0.0));
            }
        }
        let alone = suspects.iter().filter(|(_, is_followed)| !is_followed).map(|&(suspect, _)| vec![suspect]);
        let together = (2..=FACTORS).contains(&suspects.len()).then(|| suspects.iter().map(|pair| pair.0).collect());
        let mut probes = Vec::new();
        let of_formula = alone.chain(together).map(|suspects| self.search(chart, |points| sizes(&suspects, points)));
        let middle = chart.image(mean(&self.lattice));
        let near = self.spots.iter().filter(|&&spot| distance(spot, middle) < chart.diameter);
        let of_array =
            near.map(|&spot| self.search(chart, |points| points.iter().map(|&at| distance(at, spot)).collect()));
        for centre in of_formula.chain(of_array) {
            for length in (1..=HALVINGS).map(|halvings| 0.5_f64.powi(halvings)) {
                let share = length / self.targets.len() as f64;
                probes.extend(self.targets.iter().map(|&target| (between(centre, target, 2.0 * length), share)));
            }
        }
        probes
    }

    /// The point of the reference cell at whose image `sizes` is least.
    fn search(&self, chart: &Chart, sizes: impl Fn(Vec<Point>) -> Vec<f64>) -> Point {
        let is_inside = |at: &Point| {
            let reach = if chart.shape().is_simplex() { at.iter().sum() } else { at[0].max(at[1]).max(at[2]) };
            reach <= 1.0 + f64::EPSILON && at.iter().all(|&x| x >= 0.0)
        };
        let (mut points, mut step, mut best) = (self.lattice.clone(), 1.0 / 3.0, self.lattice[0]);
        for round in 0..ROUNDS {
            let sizes = sizes(chart.images(points.iter().copied()));
            let finite = sizes.iter().zip(&points).filter(|(size, _)| size.is_finite());
            let Some((least, &at)) = finite.min_by(|a, b| a.0.total_cmp(b.0)) else { break };
            (best, step) = (at, step * SHORTENING);
            if round > 0 && sizes.iter().all(|&size| size <= FLAT * least) {
                break;
            }
            let around = self.stencil.iter().map(|way| std::array::from_fn(|axis| best[axis] + step * way[axis]));
            points = around.filter(is_inside).collect();
        }
        best
    }
}
