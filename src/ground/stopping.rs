//! When an iteration on one grid has converged.

use super::{divergence, iterate::Iterate, record::Row};
use crate::problem::{self, Method};

/// With a smaller [`interaction_share`] than this, mass moves between wells almost freely.
const WEAK: f64 = 1e-3;
/// With a larger one than this, it fixes the share of each well.
const STRONG: f64 = 0.03;
/// With weak coupling, the [`iteration_error`] is this many times the residual.
const WEAK_SHARE: f64 = 4.0;
/// An iteration is fast if so many steps cut its residual by this factor.
const FAST_STEPS: usize = 4;
const FAST_FALL: f64 = 0.15;

/// How the [`iteration_error`] is read from a history.
#[derive(Clone, Copy, Debug)]
pub struct Caution {
    /// The move of lambda is taken over the steps in which the residual last fell by this factor.
    fall: f64,
    /// The error is at least this part of the residual, for modes that are too slow to show in that move.
    share: f64,
}

impl Caution {
    /// For a state that is only a start for the next grid.
    pub const START: Self = Self { fall: 5.0, share: 0.08 };
    /// For a state from a poorer space, where the iteration was fast. What it lacks are short waves, which fill its
    /// residual and move lambda only at second order.
    pub const SHORT_WAVES: Self = Self { fall: 30.0, share: 0.01 };
    /// Where there may be slow modes.
    pub const SLOW_MODES: Self = Self { fall: 30.0, share: 0.2 };
    /// Where vortices creep towards their places. Their residual is spread over many modes, of which few move lambda.
    pub const VORTICES: Self = Self { fall: 10.0, share: 0.1 };
    /// Where a droplet or a domain is still finding its size. Most of such a residual is an error of lambda.
    pub const SIZES: Self = Self { fall: 30.0, share: 0.7 };
    /// Where steps cost nothing. The residual is then taken for a bound.
    pub const FULL: Self = Self { fall: 30.0, share: 2.0 };
}

/// Every test that is set must hold.
#[derive(Clone, Copy, Debug)]
pub struct Stopping {
    pub residual: Option<f64>,
    /// The paper's rule: the change of lambda in the last step.
    pub lambda_change: Option<f64>,
    /// Of the [`iteration_error`].
    pub iteration_error: Option<(f64, Caution)>,
    /// The last iteration that the history may reach.
    pub max_iterations: usize,
}

impl Stopping {
    pub fn at_residual(residual: f64, max_iterations: usize) -> Self {
        Self { residual: Some(residual), lambda_change: None, iteration_error: None, max_iterations }
    }

    /// The user's rule. `lambda_tolerance` replaces the test of the residual.
    pub fn of(settings: &problem::Solver) -> Self {
        Self {
            residual: settings.lambda_tolerance.is_none().then_some(settings.tolerance),
            lambda_change: settings.lambda_tolerance,
            iteration_error: None,
            max_iterations: settings.max_iterations,
        }
    }

    /// A residual at which every test holds, or 0 if none is known.
    pub fn sufficient_residual(&self, iterate: &Iterate) -> f64 {
        let of_error = self.iteration_error.map(|(most, caution)| most / share_of_residual(iterate, caution).max(1.0));
        self.residual.into_iter().chain(of_error).chain(self.lambda_change.map(|_| 0.0)).reduce(f64::min).unwrap_or(0.0)
    }

    /// `rows` are those that `method` made on one grid, and end with `iterate`.
    pub fn holds(&self, method: Method, rows: &[Row], iterate: &Iterate) -> bool {
        let lambda_stands = |most: f64| {
            matches!(rows, [.., before, last] if (last.lambda - before.lambda).abs() <= most)
                && !divergence::alternates(method, rows, iterate)
        };
        self.residual.is_none_or(|most| rows[rows.len() - 1].residual <= most)
            && self.iteration_error.is_none_or(|(most, caution)| iteration_error(rows, iterate, caution) <= most)
            && self.lambda_change.is_none_or(lambda_stands)
    }
}

/// What further steps may still change lambda by, as a part of the iterate's scale. `rows` are as for [`Stopping`].
///
/// The residual is about a bound on that, and mostly a hundred times too large. So this is how far lambda has moved in
/// the last steps, which is many times what is left, and at least a share of the bound. With hardly any interaction, mass
/// in the wrong well moves nothing and shows only in the residual, so all of it counts.
pub fn iteration_error(rows: &[Row], iterate: &Iterate, caution: Caution) -> f64 {
    // Lambda swings about its limit, and may stand still for a step or two by chance.
    const LEAST_STEPS: usize = 3;
    let last = rows[rows.len() - 1];
    let from = rows[..rows.len().saturating_sub(LEAST_STEPS)]
        .iter()
        .rposition(|row| row.residual >= caution.fall * last.residual);
    let spread = |from: usize| rows[from..].iter().map(|row| (row.lambda - last.lambda).abs()).fold(0.0, f64::max);
    let moved = from.map_or(f64::INFINITY, |from| spread(from) / iterate.scale);
    moved.min(last.residual).max(share_of_residual(iterate, caution) * last.residual)
}

/// The least part of the residual that counts as an error of lambda.
fn share_of_residual(iterate: &Iterate, Caution { share, .. }: Caution) -> f64 {
    if is_pinned(iterate) { share } else { (share + WEAK / interaction_share(iterate)).min(WEAK_SHARE) }
}

/// The same for the energy, from that `of_lambda`. It is stationary, so its error is the squared residual over a small relative gap.
pub fn energy_error(of_lambda: f64, iterate: &Iterate) -> f64 {
    const LEAST_SHARE: f64 = 0.02;
    let gap = interaction_share(iterate).min(WEAK);
    of_lambda.min(iterate.residual.powi(2) / gap).max(LEAST_SHARE * of_lambda)
}

/// Whether the last of `rows` show no slow mode.
pub fn converges_fast(rows: &[Row]) -> bool {
    let (steps, last) = ((rows.len() - 1).min(FAST_STEPS), rows[rows.len() - 1].residual);
    let fall = FAST_FALL.powf(steps as f64 / FAST_STEPS as f64);
    last <= fall * rows[rows.len() - 1 - steps].residual
}

/// Whether the interaction is so strong that no slow mode can hide below a small residual.
pub fn is_pinned(iterate: &Iterate) -> bool {
    iterate.hamiltonian.is_convex() && interaction_share(iterate) > STRONG
}

pub fn is_weakly_coupled(iterate: &Iterate) -> bool {
    interaction_share(iterate) < WEAK
}

/// `|lambda - energy| / scale`: the part that the interaction makes up. It resists any shift of mass within the cloud.
fn interaction_share(iterate: &Iterate) -> f64 {
    ((iterate.lambda - iterate.energy).abs() / iterate.scale).max(f64::EPSILON)
}
