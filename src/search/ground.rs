//! Tells the ground state from other stationary states.
//!
//! A positive stationary state is the ground state. A discrete one dips below zero where it has all but vanished, and
//! a well that the start left empty can stay empty to the last digit. So only the *allowed* region counts, where
//! `V + beta u^2 < lambda`: every lobe of an excited state reaches into it, and a lower state must live there.

use crate::{
    error::Result,
    method::{Iterate, start::wave_number_power},
    parallel::Stop,
    space::algebra::{
        Argument::{Coefficient, Field},
        integrate, pointwise,
    },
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

/// The residual test cannot see a mode whose share of u is as small as this.
fn unseen(iterate: &Iterate) -> f64 {
    (1e3 * iterate.residual).clamp(1e-5, 1e-3)
}

/// The integrals of the negative part's density, of the same in the allowed region, and of the phase space in the
/// allowed region where u is below `faint`. Collective.
fn signs(iterate: &Iterate, faint: f64) -> [f64; 3] {
    let (space, beta, lambda) = (&*iterate.equation.space, iterate.equation.beta, iterate.lambda);
    let dimension = space.dimension();
    space.world().sums(integrate(space, [Field(&iterate.u), Coefficient(space.potential())], |[u, v]| {
        let (kinetic, negative) = ((lambda - v - beta * u * u).max(0.0), u.min(0.0) * u);
        let room = wave_number_power(kinetic, dimension);
        [negative, if kinetic > 0.0 { negative } else { 0.0 }, if u < faint { room } else { 0.0 }]
    }))
}

/// Puts a little density into every empty well. A method that lowers the energy then fills each well that should be
/// filled, and cannot pass the residual test before it has. That costs far less than lambda2. Collective.
///
/// With weak coupling a coarse grid may have emptied the lower of two wells. If the residual is to bound that error,
/// and not only to be small, the well gets `plenty`.
pub fn sow(iterate: &mut Iterate, plenty: bool) -> Result<()> {
    let (beta, lambda, peak) = (iterate.equation.beta, iterate.lambda, iterate.equation.peak_density(&iterate.u));
    if signs(iterate, peak.sqrt() * if plenty { 0.2 } else { unseen(iterate) })[2] < ROOM {
        return Ok(());
    }
    let density = if plenty { peak } else { (1e-4 * lambda / beta).max(1e-4 * peak).min(1e-2 * peak) };
    iterate.replace(pointwise(&iterate.u, iterate.equation.space.nodal_potential(), |u, v| {
        let depth = (1.0 - (v + beta * u * u) / lambda).max(0.0);
        (u * u + density * depth.min(0.5) * 2.0).sqrt()
    }))
}

/// `None` for the ground state. A doubtful case is left to lambda2; after [`sow`], an empty well is none. Collective.
pub fn excitation(iterate: &Iterate, sown: bool, stop: Stop) -> Result<Option<Excited>> {
    let (equation, u, lambda) = (&iterate.equation, &iterate.u, iterate.lambda);
    let [negative, allowed_negative, empty_room] = signs(iterate, equation.peak_density(u).sqrt() * unseen(iterate));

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
    let doubtful = negative > LOBE / 100.0 || if sown { allowed_negative > SMALL_LOBE } else { empty_room > ROOM };
    if equation.space.dofs() < 2 || !doubtful {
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
