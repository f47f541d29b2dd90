//! Tells from its history whether an iteration has stopped getting anywhere.

use super::record::Row;
use crate::problem::{Damping, Method};

/// Long enough to hold several turns of a cycle.
const WINDOW: usize = 40;

/// Whether the iteration cycles or grows: in its last steps neither the residual nor the energy has reached a new low,
/// and the envelope of neither is falling. A slow iteration does at least one of these, however slow it is.
/// `rounding` is the residual at which progress ends in any case.
pub fn has_diverged(rows: &[Row], rounding: f64) -> bool {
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
    last.residual > 100.0 * rounding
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
        Method::Damped(_) => "Keep the line search on for longer, or use method = \"auto\"",
        Method::Gfdn { .. } => "Lower solver.tau, or use method = \"damped\" or \"auto\"",
        Method::Inverse | Method::Auto => "Use method = \"damped\", which never raises the energy, or a better start",
    };
    format!(
        "The iteration cycles or grows: it has gained nothing in {WINDOW} steps, and its residual is {:.1e}. \
         {remedy}. `condensate rates` predicts whether a setting converges.",
        last.residual
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first step at which a course of errors is called diverged.
    fn verdict(error: impl Fn(f64) -> f64) -> Option<usize> {
        let row = |iteration: usize| {
            let residual = error(iteration as f64);
            let energy = 1.0 + residual * residual;
            Row { iteration, energy, lambda: 2.0, residual, tau: None, inner_iterations: 0, dofs: 1 }
        };
        let rows: Vec<Row> = (0..1500).map(row).collect();
        (1..rows.len()).find(|&n| has_diverged(&rows[..n], 1e-13))
    }

    #[test]
    fn cycles_growth_and_chaos_are_caught_early() {
        assert!(verdict(|n| 0.1 + 0.05 * (n % 2.0) + 0.8f64.powf(n)).unwrap() < 200);
        assert!(verdict(|n| 1e-6 * 1.01f64.powf(n)).unwrap() < 200);
        assert!(verdict(|n| 1.1 + (n * n).sin()).unwrap() < 200);
    }

    #[test]
    fn slow_progress_a_setback_and_the_rounding_floor_are_not() {
        assert_eq!(verdict(|n| 1e-7 * 0.999_999f64.powf(n) * (1.0 + n % 2.0)), None);
        assert_eq!(verdict(|n| if n == 0.0 { 1e-3 } else { 0.9995f64.powf(n) }), None);
        assert_eq!(verdict(|n| 0.5f64.powf(n) + 1e-13 * (1.1 + (n * n).sin())), None);
    }
}
