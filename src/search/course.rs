//! Tells from its history whether an iteration has stopped getting anywhere.

use super::record::Row;
use crate::{
    method::{self, Iterate},
    problem::{Damping, Method},
};

/// Long enough to hold several turns of a cycle.
const WINDOW: usize = 40;
/// Below this residual the energy's changes drown in its rounding.
const FAINT: f64 = 1e-5;

/// Whether the iteration cycles or grows. `rows` are its own, and end with `iterate`.
pub fn has_diverged(method: Method, rows: &[Row], iterate: &Iterate) -> bool {
    can_overshoot(method, iterate) && gains_nothing(rows, iterate.rounding())
}

/// Whether the iterate swings between two states far from stationary. Mirror images share their lambda, so the
/// paper's stopping rule would take that for convergence.
pub fn swings(method: Method, rows: &[Row], iterate: &Iterate) -> bool {
    let [.., before, _, last] = rows else { return false };
    can_overshoot(method, iterate) && last.residual > FAINT && (last.residual / before.residual - 1.0).abs() < 1e-3
}

/// A line search never raises the energy, and nor does a step that is a small part of the inverse iteration's.
fn can_overshoot(method: Method, Iterate { equation, lambda, .. }: &Iterate) -> bool {
    const SMALL: f64 = 0.01;
    match method {
        Method::Auto | Method::Damped(Damping::LineSearch) => false,
        Method::Damped(Damping::Fixed(tau)) => tau > SMALL,
        _ => *lambda > SMALL * (lambda - method::shift(equation, method)),
    }
}

/// In the last steps neither the residual nor the energy has reached a new low, and the envelope of neither is falling.
/// A slow iteration does at least one of these, however slow it is. `rounding` is the residual at which progress ends
/// in any case.
fn gains_nothing(rows: &[Row], rounding: f64) -> bool {
    if rows.len() < 2 * WINDOW {
        return false;
    }
    let (earlier, recent) = rows.split_at(rows.len() - WINDOW);
    let gains = |value: fn(&Row) -> f64, noise: f64| {
        let low = |rows: &[Row]| rows.iter().map(value).fold(f64::INFINITY, f64::min);
        let high = |rows: &[Row]| rows.iter().map(value).fold(f64::NEG_INFINITY, f64::max);
        low(recent) < low(earlier) - noise || high(recent) < high(&earlier[earlier.len() - WINDOW..]) - noise
    };
    let last = recent[WINDOW - 1];
    // An iterate that leaves an excited state also has a growing residual. Only its energy tells, once that is seen.
    let may_be_escaping = last.residual < FAINT && last.residual > 1.01 * earlier[earlier.len() - 1].residual;
    last.residual > 100.0 * rounding
        && !may_be_escaping
        && !gains(|row| row.residual, 1e-7 * last.residual)
        && !gains(|row| row.energy, last.lambda.abs() * (1e-7 * last.residual.powi(2)).max(1e-14))
}

/// What happened, and what to try.
pub fn advice(method: Method, last: &Row) -> String {
    let remedy = match method {
        Method::Shifted { .. } => {
            "Lower solver.shift: one near lambda blows up the weight 2 beta u^2 / (lambda - shift)"
        }
        Method::Damped(Damping::Fixed(_)) => "Lower solver.tau, or leave it out for a line search",
        Method::Damped(_) => "Lower solver.switch_residual, or use method = \"auto\"",
        Method::Gfdn { .. } => "Lower solver.tau, or use method = \"damped\" or \"auto\"",
        Method::Inverse | Method::Auto => "Use method = \"damped\", which never raises the energy, or a better start",
    };
    format!(
        "The iteration cycles or grows: it has gained nothing in {WINDOW} steps, and its residual is {:.1e}. \
         {remedy}. `condensate rates` predicts which settings converge.",
        last.residual
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first step at which a course of errors is called diverged.
    fn verdict(error: impl Fn(f64) -> f64) -> Option<usize> {
        verdict_with(error, 1.0)
    }

    /// The energy's `curvature` is negative at a saddle.
    fn verdict_with(error: impl Fn(f64) -> f64, curvature: f64) -> Option<usize> {
        let row = |iteration: usize| {
            let residual = error(iteration as f64);
            let energy = 1.0 + curvature * residual * residual;
            Row { iteration, energy, lambda: 2.0, residual, tau: None, inner_iterations: 0, dofs: 1 }
        };
        let rows: Vec<Row> = (0..1500).map(row).collect();
        (1..rows.len()).find(|&n| gains_nothing(&rows[..n], 1e-13))
    }

    #[test]
    fn cycles_growth_and_chaos_are_caught_early() {
        assert!(verdict(|n| 0.1 + 0.05 * (n % 2.0) + 0.8f64.powf(n)).unwrap() < 200);
        assert!(verdict(|n| 1e-5 * 1.01f64.powf(n)).unwrap() < 200);
        assert!(verdict(|n| 1.1 + (n * n).sin()).unwrap() < 200);
    }

    #[test]
    fn the_slow_way_off_a_saddle_is_not() {
        let error = |n: f64| 0.5f64.powf(n) * 1e-9 + 1e-10 * 1.012f64.powf(n);
        assert_eq!(verdict_with(error, -1.0), None);
        assert!(verdict_with(error, 1.0).is_some());
    }

    #[test]
    fn slow_progress_a_setback_and_the_rounding_floor_are_not() {
        assert_eq!(verdict(|n| 1e-7 * 0.999_999f64.powf(n) * (1.0 + n % 2.0)), None);
        assert_eq!(verdict(|n| if n == 0.0 { 1e-3 } else { 0.9995f64.powf(n) }), None);
        assert_eq!(verdict(|n| 0.5f64.powf(n) + 1e-13 * (1.1 + (n * n).sin())), None);
    }
}
