//! The error of a value, from how far it moved when its state was carried to a richer space.
//!
//! If the richer space leaves the part q of the error, a value that moved by d is still `d q / (1 - q)` from the truth.
//! This is the hierarchical estimate of Bank and Smith, SIAM J. Numer. Anal. 30 (1993), except that q is measured,
//! by the indicators of both spaces, and not assumed.

use serde::{Deserialize, Serialize};

use crate::ground::Iterate;

/// The part of the correction that is taken to be left is this many times q, since errors scatter from grid to grid.
const SAFETY: f64 = 8.0;
/// Where that is more than all of it, the part is this many times `q / (1 - q)`, or all of it.
const SAFETY_IF_SLOW: f64 = 4.0;
/// The part is no less than this: on a cheap grid, where caution costs nothing, and on any other.
const LEAST_PART_IF_CHEAP: f64 = 0.25;
const LEAST_PART: f64 = 0.004;
/// A larger q is no convergence to speak of.
const SLOWEST: f64 = 0.8;
/// The rounding of the sums, as a part of their size.
const SUMS: f64 = 1e-12;
/// The rounding of the values and of the residual, in units of the machine's precision times the terms that cancel.
const ROUNDING_OF_VALUES: f64 = 0.5;
const ROUNDING_OF_RESIDUAL: f64 = 4.0;

/// Relative errors, but for mu.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ErrorEstimate {
    pub energy: f64,
    pub lambda: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lambda2: Option<f64>,
    /// The absolute error of mu1, mu_min and mu_max.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mu: Option<f64>,
}

pub fn least_part(is_cheap: bool) -> f64 {
    if is_cheap { LEAST_PART_IF_CHEAP } else { LEAST_PART }
}

/// The part of a correction that may be left as an error, if the indicator fell from `before` to `after`.
pub fn remaining_part(before: f64, after: f64, is_cheap: bool) -> f64 {
    let q = (after / before).min(SLOWEST);
    (SAFETY * q).clamp(least_part(is_cheap), 1.0).max(SAFETY_IF_SLOW * q / (1.0 - q))
}

/// The most that the indicator of a richer space may be, as a part of the allowed error.
pub const RICHER_SHARE: f64 = 1.0 / SAFETY;

/// A value below this part of the cloud's [own energy](own_energy) counts as 0.
const ZERO: f64 = 1e-5;

/// The kinetic energy and the size of the interaction, which no constant in V changes. Collective.
pub fn own_energy(iterate: &Iterate) -> f64 {
    iterate.kinetic() + (iterate.lambda - iterate.energy).abs() + iterate.hamiltonian.least_scale()
}

/// What the error of a value is relative to: itself, or the cloud's own energy if it is 0. Collective.
pub fn size_of(value: f64, iterate: &Iterate) -> f64 {
    let own = (value.abs() < 10.0 * ZERO * iterate.scale).then(|| own_energy(iterate));
    own.filter(|own| value.abs() < ZERO * own).unwrap_or(value.abs())
}

/// What the errors of the energy and of lambda are relative to. That of lambda covers each component's, and an error of the
/// state moves the lambda of one with the share f of the atoms `1 / sqrt(f)` times as far. Collective.
pub fn sizes(iterate: &Iterate) -> [f64; 2] {
    let ([energy, lambda], levels) = (iterate.values().map(|value| size_of(value, iterate)), iterate.levels());
    let groups = iterate.hamiltonian.conserved.iter();
    [
        energy,
        groups
            .map(|group| group.share.sqrt() * size_of(levels[group.components.start], iterate))
            .fold(lambda, f64::min),
    ]
}

/// A sentence, if the energy or lambda is 0. Collective.
pub fn zero_warning(iterate: &Iterate) -> Option<String> {
    let is_zero = |(_, value): &(&str, f64)| size_of(*value, iterate) != value.abs();
    let names = Vec::from_iter(
        ["the energy", "lambda"].into_iter().zip(iterate.values()).filter(is_zero).map(|(name, _)| name),
    );
    (!names.is_empty()).then(|| {
        format!(
            "The value of {} is 0 or nearly so. Its error estimate is therefore relative to {}, the size of the kinetic \
             energy and the interaction.",
            names.join(" and of "),
            crate::problem::brief(own_energy(iterate))
        )
    })
}

/// What rounding leaves.
#[derive(Clone, Copy)]
pub struct Rounding {
    /// The absolute error of the energy and of lambda.
    pub values: f64,
    pub residual: f64,
}

/// The entries of `-1/2 Laplace` are large and nearly cancel. A thin cell counts only by the mass in it. Collective.
pub fn rounding(iterate: &Iterate) -> Rounding {
    let cancelled = f64::EPSILON * (iterate.scale + iterate.hamiltonian.diagonal_kinetic(&iterate.u));
    Rounding {
        values: SUMS * iterate.values()[1].abs().max(iterate.scale) + ROUNDING_OF_VALUES * cancelled,
        residual: ROUNDING_OF_RESIDUAL * cancelled / iterate.scale,
    }
}
