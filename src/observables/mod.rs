//! What is measured of a state.

pub mod integrals;
mod measurements;
mod modulation;
mod peak;
mod periodic;
pub mod sampling;
pub mod scan;
pub mod vortices;
mod winding;

pub use measurements::Measurements;
pub use peak::peak_density;

use crate::{ground::Iterate, terms::EnergyParts};

/// For V as given. Each list has one entry an axis.
pub struct Observables {
    pub energy_parts: EnergyParts,
    /// The centre of mass.
    pub centre: Vec<f64>,
    /// The standard deviation about the centre.
    pub width: Vec<f64>,
    /// The root of the mean square about the origin.
    pub rms: Vec<f64>,
    pub peak_density: f64,
    /// The constant added to V for mu, the rates and tau: 0, or `-min V`.
    pub potential_offset: f64,
}

impl Observables {
    /// Collective.
    pub fn of(Iterate { hamiltonian, u, energy, .. }: &Iterate) -> Self {
        let [centre, width] = u.centre_and_width();
        Self {
            energy_parts: hamiltonian.energy_parts(u, *energy),
            rms: centre.iter().zip(&width).map(|(centre, width)| centre.hypot(*width)).collect(),
            centre,
            width,
            peak_density: peak_density(u),
            potential_offset: -hamiltonian.reference_level() - hamiltonian.offset() + 0.0,
        }
    }
}
