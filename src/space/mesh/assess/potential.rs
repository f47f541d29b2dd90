//! How well each cell's quadrature sees the part of the energy that has no derivative, by a finer rule and by probes.

use super::{
    super::{
        basis::Basis,
        cells::combine,
        chart::{Chart, values_at},
        cut::{Cutter, Fit},
        operator::Operator,
    },
    local::Locals,
    probe::Prober,
};
use crate::{
    points::Point,
    space::{Integrand, algebra::add_in_squares},
};

/// A probe has found something new if V departs from its polynomial by this many times the most that the finer rule saw.
const UNEXPECTED: f64 = 4.0;
/// The rounding errors of that polynomial, as a part of V.
const ROUNDING: f64 = 1e-10;

/// What one cell shows.
#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub volume: f64,
    pub diameter: f64,
    pub is_cut: bool,
    /// The error of the cell's integral of `(V - lambda) u^2 + e(u^2)`.
    pub quadrature: f64,
    /// The sizes of the errors of the integrals of V times each hat function, summed. They do not vanish together.
    pub aliasing: f64,
    /// A bound on the integral of the part of V that only the probes saw.
    pub hidden: f64,
    /// How far V departs from a polynomial in a cut cell: about half the jump.
    pub roughness: f64,
    /// The least and the greatest `V + background - lambda`.
    pub excess: [f64; 2],
    /// The least and the greatest `|u|`, and the mean of `u^2`.
    pub amplitude: [f64; 2],
    pub density: f64,
}

/// A rule on the reference cell, with the elements' functions and the hat functions as `[function][point]`.
struct Rule {
    points: Vec<(Point, f64)>,
    functions: Vec<Vec<f64>>,
    hats: Vec<Vec<f64>>,
}

/// V - lambda, the background and u at the points of a rule in one cell.
struct Sample {
    weights: Vec<f64>,
    excess: Vec<f64>,
    background: Vec<f64>,
    u: Vec<f64>,
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)])
}

impl Rule {
    fn new(basis: &Basis, linear: &Basis, points: Vec<(Point, f64)>) -> Self {
        let [functions, hats] = [basis, linear].map(|basis| {
            let mut table = vec![vec![0.0; points.len()]; basis.len()];
            for (point, &(at, _)) in points.iter().enumerate() {
                table.iter_mut().zip(basis.at(at)).for_each(|(row, (value, _))| row[point] = value);
            }
            table
        });
        Self { points, functions, hats }
    }

    fn interpolate(&self, nodes: &[u32], u: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.points.len()];
        for (function, &node) in self.functions.iter().zip(nodes) {
            let nodal = u[node as usize];
            values.iter_mut().zip(function).for_each(|(value, function)| *value += nodal * function);
        }
        values
    }

    fn sample(&self, nodes: &[u32], locals: &Locals, weights: Vec<f64>, excess: Vec<f64>) -> Sample {
        let mut u = self.interpolate(nodes, &locals.planes[0]);
        locals.planes[1..].iter().for_each(|plane| add_in_squares(&mut u, &self.interpolate(nodes, plane)));
        let background =
            locals.background.as_ref().map_or_else(|| vec![0.0; u.len()], |local| self.interpolate(nodes, local));
        Sample { weights, excess, background, u }
    }

    /// The integral of `(V + background - lambda) u^2 + e(u^2)`, and those of `V - lambda - level` times each hat function.
    fn integrals(
        &self,
        Sample { weights, excess, background, u }: &Sample,
        level: f64,
        integrand: Integrand,
    ) -> (f64, Vec<f64>) {
        let mut energy = vec![0.0; u.len()];
        (integrand.nonlinear.value)(u, &mut energy);
        let moment = |hat: &Vec<f64>| hat.iter().zip(weights).zip(excess).map(|((a, w), v)| a * w * (v - level)).sum();
        let total = (0..u.len()).map(|k| weights[k] * ((excess[k] + background[k]) * u[k] * u[k] + energy[k])).sum();
        (total, self.hats.iter().map(moment).collect())
    }
}

/// For each of this rank's cells. Local.
pub fn read(
    Operator { cells, layout, integrals, .. }: &Operator,
    locals: &Locals,
    integrand: Integrand,
) -> Vec<Reading> {
    let (shape, basis, linear) = (cells.shape(), &layout.basis, Basis::new(cells.shape(), 1));
    // The finer rule is the cell's own on each of its children.
    let children = shape.subcells(2);
    let in_children = children.iter().flat_map(|corners| {
        let corners: Vec<Point> = corners.iter().map(|corner| corner.map(|i| i as f64 / 2.0)).collect();
        let (linear, count) = (&linear, children.len() as f64);
        integrals.rule.iter().map(move |&(at, weight)| (combine(&linear.values(at), &corners), weight / count))
    });
    let [own, finer] = [integrals.rule.clone(), in_children.collect()].map(|rule| Rule::new(basis, &linear, rule));
    let (cutter, prober) =
        (Cutter::new(shape, integrand.potential.function), Prober::new(shape, integrand.potential.function));
    let fit = Fit::new(basis, &integrals.rule);
    let zero = integrand.potential.offset + integrand.level;
    let excess_at = |points: Vec<Point>| {
        let mut values = values_at(points, |points, values| integrand.potential.function.evaluate(points, values));
        // A point may meet a singularity that the elements' own points do not.
        values.iter_mut().for_each(|value| *value = if value.is_finite() { *value - zero } else { 0.0 });
        values
    };

    let reading = |cell: usize| {
        let (chart, nodes) = (Chart::new(cells, cell), layout.of_cell(cell));
        let weights = integrals.entries(cell).map(|entry| integrals.weights[entry]).collect();
        let excess =
            integrals.entries(cell).map(|entry| integrand.potential.coefficient[entry] - integrand.level).collect();
        let coarse = own.sample(nodes, locals, weights, excess);
        let cut = cutter.rule(&chart, true).map(|points| Rule::new(basis, &linear, points));
        let rule = cut.as_ref().unwrap_or(&finer);
        let (points, weights) = chart.place(&rule.points);
        let fine = rule.sample(nodes, locals, weights, excess_at(points));
        let (volume, mut excess) = (
            coarse.weights.iter().sum::<f64>(),
            range(fine.excess.iter().zip(&fine.background).map(|(v, more)| v + more)),
        );
        let (given, wanted) =
            (own.integrals(&coarse, excess[0], integrand), rule.integrals(&fine, excess[0], integrand));

        let (probes, mut hidden, mut misfit) = (prober.probes(&chart), 0.0, 0.0);
        if !probes.is_empty() || cut.is_some() {
            let polynomial = fit.with_moments(own.points.iter().zip(&coarse.excess).map(|(at, v)| (at.0, at.1 * v)));
            let departure = |(&(at, _), v): (&(Point, f64), &f64)| (v - fit.value(&polynomial, at)).abs();
            misfit = rule.points.iter().zip(&fine.excess).map(departure).fold(0.0, f64::max);
            let expected = UNEXPECTED * misfit + ROUNDING * (zero.abs() + excess[1].max(-excess[0]));
            let found = excess_at(chart.images(probes.iter().map(|probe| probe.0)));
            let [background, _] = range(fine.background.iter().copied());
            for (probe, &v) in probes.iter().zip(&found) {
                hidden += volume * probe.1 * (departure((probe, &v)) - expected).max(0.0);
                excess[0] = excess[0].min(v + background);
            }
        }
        Reading {
            volume,
            diameter: chart.diameter,
            is_cut: cut.is_some(),
            quadrature: (given.0 - wanted.0).abs(),
            aliasing: given.1.iter().zip(wanted.1).map(|(given, wanted)| (given - wanted).abs()).sum(),
            hidden,
            roughness: if cut.is_some() { misfit } else { 0.0 },
            excess,
            amplitude: range(fine.u.iter().map(|u| u.abs())),
            density: coarse.weights.iter().zip(&coarse.u).map(|(weight, u)| weight * u * u).sum::<f64>() / volume,
        }
    };
    (0..cells.len()).map(reading).collect()
}
