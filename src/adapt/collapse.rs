//! Tells when attraction has won over the kinetic energy.
//!
//! Shrinking a cloud by a factor s multiplies its kinetic energy K by `s^2`, and a quartic interaction I by `s^dimension`.
//! In a trap, a stationary state therefore has `2 K + dimension I > 0`. Once that is negative, the energy falls all the way to
//! a point (Glassey, J. Math. Phys. 18, 1794, 1977).

use std::f64::consts::TAU;

use super::indicators::assess;
use crate::{
    domain::is_self_bound,
    ground::{Ending, Iterate},
    problem::Problem,
    terms::Hamiltonian,
};

/// The grid is looked at again whenever the kinetic energy has grown by this factor.
pub const CONTRACTION: f64 = 1.25;
/// Meanwhile its indicator is kept below this part of the scale: the second if the cloud can collapse or spread, so that the
/// grid's error does not tip the balance.
const INDICATOR: f64 = 2e-3;
const INDICATOR_IN_BALANCE: f64 = 1e-4;
/// In 3D no minimum has `-I / K` above 2/3, and in a harmonic trap none above 8/15. From the second number on, a rough grid
/// can tell.
const BEYOND_MINIMA_IN_3D: f64 = 0.6;
const NO_RETURN_IN_3D: f64 = 0.75;
/// A collapse is believed if it shows this many times above the indicator, which need not lie outside these limits.
const CLEAR_OF_ERROR: f64 = 10.0;
const FINEST_EVIDENCE: f64 = 1e-6;
const ROUGHEST_EVIDENCE: f64 = 5e-3;
/// A grid of the user's own holds a cloud up if the attraction is this part of the kinetic energy, and the indicator that.
const SPIKE_ATTRACTION: f64 = 0.25;
const SPIKE_INDICATOR: f64 = 1e-2;

pub fn indicator(problem: &Problem, hamiltonian: &Hamiltonian) -> f64 {
    if hamiltonian.can_collapse() || is_self_bound(problem) { INDICATOR_IN_BALANCE } else { INDICATOR }
}

/// K and I. Collective.
fn balance(iterate: &Iterate) -> [f64; 2] {
    let parts = iterate.hamiltonian.energy_parts(&iterate.u, iterate.energy);
    [parts.kinetic, iterate.energy - iterate.energies.linear]
}

fn remedy(problem: &Problem) -> &'static str {
    match (problem.coupling("dipolar").is_some(), problem.physical.is_some()) {
        (true, _) => "Take fewer atoms, a trap that is tighter along the dipoles, or add the Lee-Huang-Yang term",
        (_, true) => "Take fewer atoms, a weaker trap or a scattering length nearer to 0",
        _ => "Take a beta nearer to 0, or add the Lee-Huang-Yang term",
    }
}

/// `-I / K`, if the cloud can collapse and that is above `least`. K counts the longest wave along each periodic axis too, since
/// a cloud that fills such an axis has none of its own. Collective.
fn attraction_above(iterate: &Iterate, least: f64) -> Option<f64> {
    let (space, interaction) = (iterate.u.space(), iterate.energy - iterate.energies.linear);
    if !iterate.hamiltonian.can_collapse() || -interaction <= least * iterate.kinetic() {
        return None;
    }
    let periods = space.bounds().into_iter().zip(space.periodic()).filter(|(_, is_periodic)| *is_periodic);
    let waves: f64 = periods.map(|([low, high], _)| (TAU / (high - low)).powi(2) / 2.0).sum();
    let [kinetic, interaction] = balance(iterate);
    Some(-interaction / (kinetic + waves)).filter(|&ratio| ratio > least)
}

/// The [`indicator`] for a cloud that is contracting. Beyond the last minimum, the balance is no longer fine. Collective.
pub fn indicator_on_the_way(problem: &Problem, iterate: &Iterate) -> f64 {
    let is_falling = iterate.u.space().dimension() == 3 && attraction_above(iterate, BEYOND_MINIMA_IN_3D).is_some();
    if is_falling { INDICATOR } else { indicator(problem, &iterate.hamiltonian) }
}

/// If the cloud seems past the point of no return: the indicator, as a part of the scale, on which that can be believed.
/// Collective.
pub fn evidence_needed(iterate: &Iterate) -> Option<f64> {
    let dimension = iterate.u.space().dimension();
    let ratio = attraction_above(iterate, if dimension == 3 { NO_RETURN_IN_3D } else { 1.0 })?;
    let excess = (ratio - 2.0 / dimension as f64) * iterate.kinetic() / iterate.scale;
    Some((excess / CLEAR_OF_ERROR).clamp(FINEST_EVIDENCE, ROUGHEST_EVIDENCE))
}

pub fn ending(problem: &Problem) -> Ending {
    let caveat =
        if problem.accuracy().is_none() { " Near the limit, a coarse grid can bring this about too." } else { "" };
    Ending::Collapsed(format!(
        "The cloud collapses: its attraction has overcome its kinetic energy, and the energy falls without end as it \
         shrinks. No local minimum was met on the way. {}.{caveat}",
        remedy(problem)
    ))
}

/// The ending, if a stationary state on a grid of the user's own is a spike that this grid holds up. Collective.
pub fn spike(problem: &Problem, iterate: &Iterate) -> Option<Ending> {
    if !iterate.hamiltonian.attracts() {
        return None;
    }
    let ([kinetic, interaction], error) =
        (balance(iterate), assess(problem, iterate, &iterate.u, 0.0, 0.0, false).error());
    let sentence = format!(
        "Attraction has drawn the cloud into a spike that this grid does not resolve, so the state is the grid's and not the \
         equation's: its energy may be off by {error:.1e}. Ask for discretization.accuracy, or take finer cells."
    );
    let ending = if iterate.hamiltonian.can_collapse() { Ending::Collapsed } else { Ending::AccuracyMissed };
    (-interaction > SPIKE_ATTRACTION * kinetic && error > SPIKE_INDICATOR * kinetic).then(|| ending(sentence))
}
