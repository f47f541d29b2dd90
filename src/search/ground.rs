//! Tells the ground state from other stationary states.
//!
//! A positive stationary state is the ground state. A discrete one dips below zero where it has all but vanished, and
//! a well that the start left empty can stay empty to the last digit. So only the *allowed* region counts, where
//! `V + beta u^2 < lambda`: every lobe of an excited state reaches into it, and a lower state must live there.

use crate::{
    error::Result,
    method::{Iterate, start::wave_number_power},
    parallel::Stop,
    space::algebra::{integrate, pointwise},
    spectrum::{Linearised, Wanted},
};

/// A negative part with this much of the mass is a lobe, and no undershoot.
const LOBE: f64 = 0.01;
/// With this much it is one too, if it lies mostly in the allowed region and lambda2 cannot tell.
const SMALL_LOBE: f64 = 1e-8;
/// A region with this much phase space may hold a state. One whole state needs at least 1.
const ROOM: f64 = 0.01;

pub struct Excited {
    pub sentence: String,
    /// A field that does not change sign, and reaches where the lower state lives.
    pub better_start: Vec<f64>,
}

/// `None` for the ground state. A doubtful case is left to lambda2. Collective.
pub fn excitation(iterate: &Iterate, stop: Stop) -> Result<Option<Excited>> {
    let (equation, u) = (&iterate.equation, &iterate.u);
    let (space, beta, lambda) = (&*equation.space, equation.beta, iterate.lambda);
    // The residual test cannot see a mode whose share of u is as small as this.
    let faint = (1e3 * iterate.residual).clamp(1e-5, 1e-3) * equation.peak_density(u).sqrt();
    let dimension = space.dimension();
    let [negative, allowed_negative, empty_room] =
        space.world().sums(integrate(space, [&space.at_points(u), space.potential()], |[u, v]| {
            let (kinetic, negative) = ((lambda - v - beta * u * u).max(0.0), u.min(0.0) * u);
            let room = wave_number_power(kinetic, dimension);
            [negative, if kinetic > 0.0 { negative } else { 0.0 }, if u < faint { room } else { 0.0 }]
        }));

    let signed = || {
        let sentence = format!(
            "This is an excited state: it changes sign, with {:.2}% of its mass in the negative part. A start that \
             changes sign, or a large solver.shift, can lead there; try initial = \"thomas-fermi\" or method = \"auto\".",
            100.0 * negative
        );
        Excited { sentence, better_start: pointwise(u, u, |u, _| u.abs()) }
    };

    if allowed_negative > LOBE {
        return Ok(Some(signed()));
    }
    if space.dofs() < 2 || (empty_room < ROOM && negative < LOBE / 100.0) {
        return Ok(None);
    }
    let state = Linearised::about(iterate);
    let (lambda2, mode) = state.finish(Wanted::Lambda2, stop)?;
    if let Some((sentence, mode)) = state.excitation(lambda2).zip(mode) {
        let unit = equation.inner(&mode, &mode).sqrt().recip();
        return Ok(Some(Excited { sentence, better_start: pointwise(u, &mode, |u, v| u.abs() + unit * v.abs()) }));
    }
    // Between wells too far apart for tunnelling to show, lambda2 equals lambda whatever their signs are.
    let tied = lambda2 < lambda * (1.0 + (10.0 * iterate.residual).min(1e-4) + 1e-10);
    Ok((tied && allowed_negative > SMALL_LOBE && allowed_negative > negative / 2.0).then(signed))
}
