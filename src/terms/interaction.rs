//! A sum of local terms of one density: an energy density `e(n)`, which needs no grid.

use std::rc::Rc;

use super::{
    UNIFORM_GAS,
    kinds::{LocalTerm, Weights},
};
use crate::{
    problem::Problem,
    space::{algebra::pointwise, simd::vectorised},
};

/// The default is none at all.
#[derive(Clone, Default)]
pub struct Interaction {
    pub(super) terms: Vec<Rc<dyn LocalTerm>>,
}

impl Interaction {
    /// That of the total density, where the components are evenly mixed.
    pub fn of(problem: &Problem) -> Self {
        let coupling =
            |key: &str| Some(problem.coupling(key)? + if key == "beta" { problem.spin_attraction() } else { 0.0 });
        Self { terms: UNIFORM_GAS.iter().filter_map(|(key, term)| coupling(key).map(term)).collect() }
    }

    /// g, if `e(n) = g/2 n^2`.
    pub(super) fn quartic(&self) -> Option<f64> {
        self.terms.iter().map(|term| term.quartic()).sum()
    }

    /// `e(n)`.
    pub fn energy(&self, n: f64) -> f64 {
        self.terms.iter().map(|term| term.energy(n)).sum()
    }

    /// `e'(n)`.
    pub fn mean_field(&self, n: f64) -> f64 {
        self.terms.iter().map(|term| term.mean_field(n)).sum()
    }

    /// `e'(n) / n` at the density whose mean field is `depth`: the coupling of a quartic term that would fill a well
    /// of this depth as high. It is 0 if nothing resists the filling.
    pub fn coupling_at(&self, depth: f64) -> f64 {
        self.quartic().map(|g| g.max(0.0)).unwrap_or_else(|| {
            let [mut low, mut high] = [1e-100_f64, 1e100];
            for _ in 0..f64::MANTISSA_DIGITS {
                let middle = low.sqrt() * high.sqrt();
                *(if self.mean_field(middle) < depth { &mut low } else { &mut high }) = middle;
            }
            depth / high
        })
    }

    /// Sets `values` to a sum of its functions and a constant, at a run of points where `n = u^2`.
    pub fn at_amplitude(&self, weights: Weights, constant: f64, u: &[f64], values: &mut [f64]) {
        if let Some(g) = self.quartic() {
            let (square, linear) = (weights.energy * g / 2.0, (weights.mean_field + 2.0 * weights.response) * g);
            return vectorised(
                #[inline(always)]
                || {
                    for (value, u) in values.iter_mut().zip(u) {
                        *value = (linear + square * u * u) * u * u + constant;
                    }
                },
            );
        }
        let density = pointwise(u, u, |u, _| u * u);
        values.fill(constant);
        self.terms.iter().for_each(|term| term.add(weights, &density, values));
    }

    /// A sum of its functions at a run of points.
    pub(super) fn at(&self, weights: Weights, density: &[f64]) -> Vec<f64> {
        if let Some(g) = self.quartic() {
            let (square, linear) = (weights.energy * g / 2.0, (weights.mean_field + 2.0 * weights.response) * g);
            return pointwise(density, density, |n, _| (linear + square * n) * n);
        }
        let mut values = vec![0.0; density.len()];
        self.terms.iter().for_each(|term| term.add(weights, density, &mut values));
        values
    }

    /// `e''(n)` at a run of points.
    pub(super) fn curvature(&self, density: &[f64]) -> Vec<f64> {
        const THINNEST: f64 = 1e-150;
        if let Some(g) = self.quartic() {
            return vec![g; density.len()];
        }
        let density = pointwise(density, density, |n, _| n.max(THINNEST));
        pointwise(&self.at(Weights::of_fields(0.0, 0.5), &density), &density, |half, n| half / n)
    }
}
