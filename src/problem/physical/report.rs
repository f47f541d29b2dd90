//! A ground state in the laboratory's units.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use super::{
    Physical,
    quantity::{ATOMIC_MASS, BOLTZMANN, MICROMETRE, PLANCK},
    species,
};

/// The share of a frozen axis's level spacing that the chemical potential may reach without a warning.
const FROZEN_SHARE: f64 = 0.5;
/// The gas parameter n a^3 at which the first correction to the mean field is 15 percent of the interaction energy.
const DILUTE: f64 = 1e-3;

/// What the problem's numbers stand for. Known before any solve.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scales {
    pub species: Option<String>,
    pub mass_u: f64,
    pub atoms: f64,
    pub scattering_length_nm: f64,
    pub trap_frequencies_hz: Vec<f64>,
    pub frozen_frequencies_hz: Vec<f64>,
    pub beta: f64,
    pub length_unit_um: f64,
    pub energy_unit_hz: f64,
    pub energy_unit_nk: f64,
    /// `None` without interaction or without a trap along every axis.
    pub thomas_fermi: Option<ThomasFermi>,
}

/// The Thomas-Fermi limit in the harmonic trap alone, without any extra potential or wall.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ThomasFermi {
    pub chemical_potential_hz: f64,
    pub chemical_potential_nk: f64,
    pub radii_um: Vec<f64>,
    pub rms_um: Vec<f64>,
    pub peak_density_per_cm3: f64,
}

/// The `physical` object of a summary. Energies leave out the zero-point energy of frozen axes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LabReport {
    #[serde(flatten)]
    pub scales: Scales,
    pub chemical_potential_hz: f64,
    pub chemical_potential_nk: f64,
    pub energy_per_atom_hz: f64,
    pub energy_per_atom_nk: f64,
    pub rms_um: Vec<f64>,
    /// Atoms in a volume, also with frozen axes: it is taken at their centre.
    pub peak_density_per_cm3: f64,
    /// At the peak density. `None` without interaction.
    pub healing_length_um: Option<f64>,
}

/// An input without the rounding of its way through SI, which would show 2 kHz as 1999.9999999999998 Hz.
fn as_typed(value: f64) -> f64 {
    format!("{value:.13e}").parse().unwrap_or(value)
}

impl Physical {
    /// The program's unit of length in micrometres.
    pub fn length_unit_um(&self) -> f64 {
        self.length / MICROMETRE
    }

    /// The program's unit of energy over h.
    pub fn energy_unit_hz(&self) -> f64 {
        self.energy() / PLANCK
    }

    fn energy_unit_nk(&self) -> f64 {
        self.energy() / BOLTZMANN * 1e9
    }

    /// The atoms per cubic metre where u^2 is `density`.
    fn volume_density(&self, density: f64) -> f64 {
        let frozen: f64 = self.frozen.iter().map(|&omega| PI.sqrt() * self.oscillator_length(omega)).product();
        self.atoms * density / self.length.powi(self.dimension() as i32) / frozen
    }

    pub fn scales(&self) -> Scales {
        let in_hz = |omegas: &[f64]| omegas.iter().map(|omega| as_typed(omega / TAU)).collect();
        Scales {
            species: self.species.map(str::to_owned),
            mass_u: as_typed(self.mass / ATOMIC_MASS),
            atoms: self.atoms,
            scattering_length_nm: as_typed(self.scattering_length * 1e9),
            trap_frequencies_hz: in_hz(&self.trap),
            frozen_frequencies_hz: in_hz(&self.frozen),
            beta: self.beta(),
            length_unit_um: self.length_unit_um(),
            energy_unit_hz: self.energy_unit_hz(),
            energy_unit_nk: self.energy_unit_nk(),
            thomas_fermi: self.thomas_fermi(),
        }
    }

    /// u^2 = max(lambda - V, 0) / beta, with lambda such that its integral is 1.
    fn thomas_fermi(&self) -> Option<ThomasFermi> {
        let (beta, trap, d) = (self.beta(), self.trap_ratios(), self.dimension() as f64);
        let unit_ball = [2.0, PI, 4.0 * PI / 3.0][self.dimension() - 1];
        let stiffness: f64 = trap.iter().product();
        let lambda = (beta * stiffness * (d + 2.0) / unit_ball).powf(2.0 / (d + 2.0)) / 2.0;
        let radii_um: Vec<f64> =
            trap.iter().map(|ratio| (2.0 * lambda).sqrt() / ratio * self.length_unit_um()).collect();
        (lambda > 0.0).then(|| ThomasFermi {
            chemical_potential_hz: lambda * self.energy_unit_hz(),
            chemical_potential_nk: lambda * self.energy_unit_nk(),
            rms_um: radii_um.iter().map(|radius| radius / (d + 4.0).sqrt()).collect(),
            radii_um,
            peak_density_per_cm3: self.volume_density(lambda / beta) * 1e-6,
        })
    }

    /// A state's numbers in the laboratory's units, with sentences on where the model does not hold for it.
    pub fn report(&self, energy: f64, lambda: f64, rms: &[f64], peak_density: f64) -> (LabReport, Vec<String>) {
        let mean_field = self.beta() * peak_density;
        let report = LabReport {
            scales: self.scales(),
            chemical_potential_hz: lambda * self.energy_unit_hz(),
            chemical_potential_nk: lambda * self.energy_unit_nk(),
            energy_per_atom_hz: energy * self.energy_unit_hz(),
            energy_per_atom_nk: energy * self.energy_unit_nk(),
            rms_um: rms.iter().map(|size| size * self.length_unit_um()).collect(),
            peak_density_per_cm3: self.volume_density(peak_density) * 1e-6,
            healing_length_um: (mean_field > 0.0).then(|| self.length_unit_um() / (2.0 * mean_field).sqrt()),
        };

        let mut warnings = Vec::new();
        // An extra potential moves the zero of lambda at will, which the mean field at the peak does not feel.
        let height = if self.has_extra_potential { mean_field } else { lambda } * self.energy_unit_hz();
        let spacing = self.frozen.iter().fold(f64::INFINITY, |least, omega| least.min(omega / TAU));
        if height > FROZEN_SHARE * spacing {
            warnings.push(format!(
                "The chemical potential, {height:.1} Hz above the bottom of the trap, is not small against the frozen \
                 frequency of {spacing:.1} Hz, so the reduction to {}D is not reliable. Move `frozen_frequencies` \
                 into `trap_frequencies` to solve in 3D.",
                self.dimension()
            ));
        }
        let gas_parameter = self.volume_density(peak_density) * self.scattering_length.powi(3);
        if gas_parameter > DILUTE {
            warnings.push(format!(
                "The gas is not dilute: n a^3 is {gas_parameter:.1e} at the peak, and the Gross-Pitaevskii equation \
                 needs it far below 1. Check the units of `scattering_length` and `trap_frequencies`."
            ));
        }
        if let Some(name) = self.species.filter(|name| species::is_dipolar(name)) {
            warnings
                .push(format!("{name} is strongly magnetic, and its dipolar interaction is not part of this model."));
        }
        (report, warnings)
    }
}
