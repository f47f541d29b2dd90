//! Tells when attraction has won over the kinetic energy.
//!
//! Shrinking a cloud by a factor s multiplies its kinetic energy K by `s^2`, and a quartic interaction I by
//! `s^dimension`. So in 2D and 3D, once `K + I < 0`, the energy falls all the way to a point (Glassey, J. Math. Phys. 18,
//! 1794, 1977). No stationary state in a trap is like that.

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

/// The ending, if the cloud is past the point of no return. Collective.
pub fn verdict(problem: &Problem, iterate: &Iterate) -> Option<Ending> {
    let interaction = iterate.energy - iterate.energies.linear;
    if !iterate.hamiltonian.can_collapse()
        || iterate.kinetic() + interaction > 0.0
        || balance(iterate).iter().sum::<f64>() > 0.0
    {
        return None;
    }
    let caveat =
        if problem.accuracy().is_none() { " Near the limit, a coarse grid can bring this about too." } else { "" };
    Some(Ending::Collapsed(format!(
        "The cloud collapses: its attraction has overcome its kinetic energy, and the energy falls without end as it \
         shrinks. No local minimum was met on the way. {}.{caveat}",
        remedy(problem)
    )))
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
