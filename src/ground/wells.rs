//! The wells of a state: the classically allowed region, where `V + e'(u^2) < lambda`.
//!
//! A discrete state dips below zero where it has all but vanished, and a well that the start left empty can stay empty
//! to the last digit. Every lobe of an excited state reaches into the allowed region, and a lower state must live there.

use super::{iterate::Iterate, phase_space::wave_number_power};
use crate::{
    error::Result,
    space::algebra::{
        Argument::{Dependent, Field},
        integrate, pointwise,
    },
    terms::{Potential, State},
};

/// A region with this much phase space may hold a state. One whole state needs at least 1.
const ROOM: f64 = 0.01;
/// The residual test cannot see a mode whose share of u is below this many times the residual, within the two limits.
const UNSEEN: f64 = 1e3;
const LEAST_UNSEEN: f64 = 1e-5;
const MOST_UNSEEN: f64 = 1e-3;
/// With weak coupling, a well counts as empty below this share of the largest `|u|`.
const SPARSE: f64 = 0.2;
/// A seed's mean field, as a part of lambda, and the limits of its density, as parts of the peak. The residual test
/// sees such a seed, and few steps remove it from a well where it does not belong.
const SEED_MEAN_FIELD: f64 = 1e-4;
const THINNEST_SEED: f64 = 1e-4;
const DENSEST_SEED: f64 = 1e-2;

/// Where the mass of a state lies.
pub struct Occupation {
    /// The mass of the negative part, and how much of that lies in the allowed region.
    pub negative: f64,
    pub allowed_negative: f64,
    /// Whether a part of the allowed region that could hold a state is all but empty.
    pub has_empty_well: bool,
}

impl Occupation {
    /// Collective.
    pub fn of(iterate: &Iterate) -> Self {
        Self::with_threshold(iterate, iterate.u.peak_density().sqrt() * unseen(iterate))
    }

    /// A point counts as empty where u is below `faint`.
    fn with_threshold(Iterate { hamiltonian, u, lambda, .. }: &Iterate, faint: f64) -> Self {
        let (space, dimension) = (&*hamiltonian.space, hamiltonian.space.dimension());
        let arguments = [Field(u), Dependent(&hamiltonian.pointwise(Potential::FROZEN.minus(*lambda)))];
        let [negative, allowed_negative, empty] = space.world().sums(integrate(space, arguments, |[u, excess]| {
            let (kinetic, negative) = ((-excess).max(0.0), u.min(0.0) * u);
            let room = wave_number_power(kinetic, dimension);
            [negative, if kinetic > 0.0 { negative } else { 0.0 }, if u < faint { room } else { 0.0 }]
        }));
        Self { negative, allowed_negative, has_empty_well: empty >= ROOM }
    }
}

/// Whether each component of a real state keeps its sign, but for the undershoot of a grid. Collective.
pub fn has_one_sign(u: &State) -> bool {
    const UNDERSHOOT: f64 = 1e-6;
    u.planes().into_iter().all(|plane| {
        let parts = integrate(&**u.space(), [Field(plane)], |[u]| [u.max(0.0) * u, u.min(0.0) * u]);
        let [positive, negative] = u.space().world().sums(parts);
        positive.min(negative) <= UNDERSHOOT * (positive + negative)
    })
}

fn unseen(iterate: &Iterate) -> f64 {
    (UNSEEN * iterate.residual).clamp(LEAST_UNSEEN, MOST_UNSEEN)
}

/// Puts a little density into every empty well. A method that lowers the energy then fills each well that should be
/// filled, and cannot pass the residual test before it has. That costs far less than lambda2. Collective.
///
/// With weak coupling a coarse grid may have emptied the lower of two wells. If the residual is to bound that error,
/// and not only to be small, each well is filled `to_the_peak`.
pub fn seed_empty_wells(iterate: &mut Iterate, to_the_peak: bool) -> Result<()> {
    let (hamiltonian, scale, peak) = (&iterate.hamiltonian, iterate.scale, iterate.u.peak_density());
    let faint = peak.sqrt() * if to_the_peak { SPARSE } else { unseen(iterate) };
    if !Occupation::with_threshold(iterate, faint).has_empty_well {
        return Ok(());
    }
    let depth = SEED_MEAN_FIELD * scale;
    let seed = (depth / hamiltonian.interaction.coupling_at(depth)).max(THINNEST_SEED * peak).min(DENSEST_SEED * peak);
    let density = if to_the_peak { peak } else { seed };
    let excess = hamiltonian.at_nodes(Potential::FROZEN.minus(iterate.lambda), &iterate.u);
    let seeded =
        pointwise(&iterate.u, &excess, |u, excess| (u * u + density * (-2.0 * excess / scale).clamp(0.0, 1.0)).sqrt());
    drop(excess);
    iterate.replace(seeded)
}
