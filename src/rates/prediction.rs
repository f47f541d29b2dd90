//! What the spectrum of the ground state says about a method.

use serde::Serialize;

use crate::{
    error::Result,
    ground::{self, Iterate},
    parallel::Stop,
    problem::{Damping, Method},
    spectrum::Linearised,
};

/// A value is `None` for the methods that it says nothing about.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Prediction {
    /// The spectral radius of the iteration's derivative. For a line search, the most that it can be.
    pub predicted_rate: Option<f64>,
    /// From the method's theorem, or for a shift the paper's estimate.
    pub bound: Option<f64>,
    /// `None` also if the iteration does not converge.
    pub iterations_per_digit: Option<f64>,
    /// The theorem on damping holds below this.
    pub tau_crit: Option<f64>,
    /// Damping converges below this.
    pub tau_limit: Option<f64>,
    pub tau_best: Option<f64>,
    pub rate_at_tau_best: Option<f64>,
    /// Of `|1 - 2 u^2 e''(u^2) / (lambda - shift)|`.
    pub weight_supremum: Option<f64>,
}

impl Prediction {
    /// `lambda2` is for V as given, and `peak_density` the supremum of `u^2`. Collective.
    pub fn new(
        method: Method,
        reference: &Iterate,
        [lambda2, mu_min, mu_max]: [f64; 3],
        peak_density: f64,
        stop: Stop,
    ) -> Result<Self> {
        let (hamiltonian, state) = (&reference.hamiltonian, Linearised::about(reference));
        let (lambda, lambda2, shift) =
            (reference.lambda, lambda2 - hamiltonian.offset(), ground::shift(hamiltonian, method));
        let ratio = (lambda - shift) / (lambda2 - shift);
        let mut prediction = Self::default();

        let (rate, bound) = match method {
            Method::Gfdn { .. } => (state.sharp_rate(shift, lambda2, stop)?, ratio),
            Method::Shifted { .. } => {
                // The weight is monotone in u^2, which runs from 0 at the wall to its peak.
                let weight =
                    (lambda - shift).abs().max((lambda - shift - hamiltonian.largest_response(peak_density)).abs());
                prediction.weight_supremum = Some(weight / (lambda - shift).abs());
                (state.sharp_rate(shift, lambda2, stop)?, weight / state.distance_to_spectrum(shift, lambda2, stop)?)
            }
            Method::Newton => return Ok(prediction),
            Method::Auto | Method::Inverse | Method::Damped(_) => {
                let rate = |tau: f64| (1.0 - tau + tau * mu_min).abs().max((1.0 - tau + tau * mu_max).abs());
                let best = 2.0 / (2.0 - mu_min - mu_max);
                prediction.tau_crit = Some(2.0 / (1.0 + ratio));
                prediction.tau_limit = Some(2.0 / (1.0 - mu_min));
                (prediction.tau_best, prediction.rate_at_tau_best) = (Some(best), Some(rate(best)));
                match method {
                    Method::Damped(Damping::Fixed(tau)) => (rate(tau), (1.0 - tau).abs() + tau * ratio),
                    // Each step lowers the energy at least as much as any fixed tau would.
                    Method::Damped(Damping::LineSearch) => (rate(best), ratio),
                    _ => (rate(1.0), ratio),
                }
            }
        };
        let iterations_per_digit = (rate < 1.0).then(|| -rate.log10().recip());
        // The theorems are for the paper's equation.
        let bound = hamiltonian.is_convex_scalar().then_some(bound);
        (prediction.tau_crit, prediction.weight_supremum) =
            (bound.and(prediction.tau_crit), bound.and(prediction.weight_supremum));
        Ok(Self { predicted_rate: Some(rate), bound, iterations_per_digit, ..prediction })
    }
}
