//! The divergence test: tells from its history whether an iteration has stopped getting anywhere.

use super::{inverse::shift, iterate::Iterate, record::Row};
use crate::problem::{Damping, Method};

/// Long enough to hold several turns of a cycle.
const WINDOW: usize = 40;
/// Below this residual the energy's changes drown in its rounding.
const FAINT: f64 = 1e-5;
/// Residuals that agree to this part, two steps apart, are those of a cycle.
const CYCLE: f64 = 1e-3;
/// A step that is this part of the inverse iteration's, or less, cannot overshoot.
const SMALL_STEP: f64 = 0.01;
/// Progress is expected only of a residual this many times the limit of rounding.
const ABOVE_ROUNDING: f64 = 100.0;
/// The least relative gain that counts in a window, and the rounding of the energy.
const LEAST_GAIN: f64 = 1e-7;
const ENERGY_ROUNDING: f64 = 1e-14;
/// A faint residual that grows by this factor in a window may be on its way off a saddle.
const ESCAPE: f64 = 1.01;

/// If the iteration cycles or grows, what happened and what to try. `rows` are its own, and end with `iterate`.
pub fn verdict(method: Method, rows: &[Row], iterate: &Iterate) -> Option<String> {
    (can_overshoot(method, iterate) && gains_nothing(rows, iterate.rounding()))
        .then(|| advice(method, &rows[rows.len() - 1]))
}

/// Whether the iterate alternates between two states far from stationary. Mirror images share their lambda, so the
/// paper's stopping rule would take that for convergence.
pub fn alternates(method: Method, rows: &[Row], iterate: &Iterate) -> bool {
    let [.., before, _, last] = rows else { return false };
    can_overshoot(method, iterate) && last.residual > FAINT && (last.residual / before.residual - 1.0).abs() < CYCLE
}

/// A line search never raises the energy, and nor does a step that is a small part of the inverse iteration's.
fn can_overshoot(method: Method, Iterate { hamiltonian, lambda, scale, .. }: &Iterate) -> bool {
    match method {
        Method::Auto | Method::Damped(Damping::LineSearch) => false,
        Method::Newton => true,
        Method::Damped(Damping::Fixed(tau)) => tau > SMALL_STEP,
        _ => *scale > SMALL_STEP * (lambda - shift(hamiltonian, method)),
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
    let may_be_escaping = last.residual < FAINT && last.residual > ESCAPE * earlier[earlier.len() - 1].residual;
    last.residual > ABOVE_ROUNDING * rounding
        && !may_be_escaping
        && !gains(|row| row.residual, LEAST_GAIN * last.residual)
        && !gains(|row| row.energy, last.lambda.abs() * (LEAST_GAIN * last.residual.powi(2)).max(ENERGY_ROUNDING))
}

fn advice(method: Method, last: &Row) -> String {
    let remedy = match method {
        Method::Shifted { .. } => {
            "Lower solver.shift: one near lambda blows up the weight 2 beta u^2 / (lambda - shift)"
        }
        Method::Damped(Damping::Fixed(_)) => "Lower solver.tau, or leave it out for a line search",
        Method::Damped(_) => "Lower solver.switch_residual, or use method = \"auto\"",
        Method::Newton => {
            return format!(
                "Newton's method has gained nothing in {WINDOW} steps, and its residual is {:.1e}. There may be no \
                 stationary state near this start. Move the start's solitons or vortices, or sweep from a case that \
                 converges.",
                last.residual
            );
        }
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

    /// The first step at which a sequence of errors is called diverged.
    fn first_verdict(error: impl Fn(f64) -> f64) -> Option<usize> {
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
        assert!(first_verdict(|n| 0.1 + 0.05 * (n % 2.0) + 0.8f64.powf(n)).unwrap() < 200);
        assert!(first_verdict(|n| 1e-5 * 1.01f64.powf(n)).unwrap() < 200);
        assert!(first_verdict(|n| 1.1 + (n * n).sin()).unwrap() < 200);
    }

    #[test]
    fn the_slow_way_off_a_saddle_is_not() {
        let error = |n: f64| 0.5f64.powf(n) * 1e-9 + 1e-10 * 1.012f64.powf(n);
        assert_eq!(verdict_with(error, -1.0), None);
        assert!(verdict_with(error, 1.0).is_some());
    }

    #[test]
    fn slow_progress_a_setback_and_the_rounding_floor_are_not() {
        assert_eq!(first_verdict(|n| 1e-7 * 0.999_999f64.powf(n) * (1.0 + n % 2.0)), None);
        assert_eq!(first_verdict(|n| if n == 0.0 { 1e-3 } else { 0.9995f64.powf(n) }), None);
        assert_eq!(first_verdict(|n| 0.5f64.powf(n) + 1e-13 * (1.1 + (n * n).sin())), None);
    }
}
