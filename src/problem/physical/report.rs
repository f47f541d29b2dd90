//! A ground state in the laboratory's units.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use super::{
    Physical,
    quantity::{ATOMIC_MASS, BOLTZMANN, MICROMETRE, PLANCK},
    species,
};
use crate::problem::{Domain, Problem, brief};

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
    /// `None` without repulsion, without a trap along every axis, or with any further term.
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
    /// Like the centre, the width and the depth, these are absent from the oldest summaries.
    pub chemical_potential_above_minimum_hz: Option<f64>,
    pub chemical_potential_above_minimum_nk: Option<f64>,
    /// `None` if atoms cannot escape.
    pub trap_depth_nk: Option<f64>,
    pub energy_per_atom_hz: f64,
    pub energy_per_atom_nk: f64,
    #[serde(default)]
    pub centre_um: Vec<f64>,
    #[serde(default)]
    pub width_um: Vec<f64>,
    pub rms_um: Vec<f64>,
    /// Atoms in a volume, also with frozen axes: it is taken at their centre.
    pub peak_density_per_cm3: f64,
    /// At the peak density. `None` without interaction.
    pub healing_length_um: Option<f64>,
    /// Whether the harmonic trap is all that shapes the cloud, so that `thomas_fermi` is a limit of this problem.
    #[serde(default)]
    pub thomas_fermi_applies: bool,
}

impl LabReport {
    /// The Thomas-Fermi limit, if it belongs to the problem.
    pub fn thomas_fermi(&self) -> Option<&ThomasFermi> {
        self.scales.thomas_fermi.as_ref().filter(|_| self.thomas_fermi_applies)
    }
}

/// What is measured of a state and its trap, in the program's units.
pub struct Cloud<'a> {
    pub energy: f64,
    pub lambda: f64,
    pub centre: &'a [f64],
    pub width: &'a [f64],
    pub peak_density: f64,
    pub minimum: f64,
    pub depth: Option<f64>,
}

/// Quantities of the program's units as text for a message: in the laboratory's units, if the problem has them.
impl Problem {
    pub fn energy_text(&self, energy: f64) -> String {
        self.physical.as_ref().map_or(brief(energy), |units| brief(energy * units.energy_unit_nk()) + " nK")
    }

    pub fn length_text(&self, length: f64) -> String {
        self.physical.as_ref().map_or(brief(length), |units| brief(length * units.length_unit_um()) + " um")
    }

    /// A coordinate that is 0 but for the error of a search is shown as 0.
    pub fn point_text(&self, point: &[f64]) -> String {
        let least = 1e-5 * point.iter().fold(1.0, |most, x| x.abs().max(most));
        let named =
            |(name, &x): (&str, &f64)| format!("{name} = {}", self.length_text(if x.abs() < least { 0.0 } else { x }));
        ["x", "y", "z"].into_iter().zip(point).map(named).collect::<Vec<_>>().join(", ")
    }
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
        (lambda > 0.0 && beta > 0.0 && self.has_thomas_fermi_limit).then(|| ThomasFermi {
            chemical_potential_hz: lambda * self.energy_unit_hz(),
            chemical_potential_nk: lambda * self.energy_unit_nk(),
            rms_um: radii_um.iter().map(|radius| radius / (d + 4.0).sqrt()).collect(),
            radii_um,
            peak_density_per_cm3: self.volume_density(lambda / beta) * 1e-6,
        })
    }

    /// A state's numbers in the laboratory's units, with sentences on where the model does not hold for it.
    pub fn report(&self, cloud: &Cloud, domain: &Domain) -> (LabReport, Vec<String>) {
        let &Cloud { energy, lambda, centre, width, peak_density, minimum, depth } = cloud;
        let (mean_field, um) = (self.beta() * peak_density, self.length_unit_um());
        let fits = |limit: ThomasFermi| match domain {
            Domain::Open => true,
            Domain::Box(walls) => {
                walls.iter().zip(limit.radii_um).all(|([low, high], radius)| radius <= um * high.min(-low))
            }
            // The walls of a mesh may be anywhere.
            Domain::Mesh { .. } => false,
        };
        let report = LabReport {
            scales: self.scales(),
            chemical_potential_hz: lambda * self.energy_unit_hz(),
            chemical_potential_nk: lambda * self.energy_unit_nk(),
            energy_per_atom_hz: energy * self.energy_unit_hz(),
            energy_per_atom_nk: energy * self.energy_unit_nk(),
            chemical_potential_above_minimum_hz: Some((lambda - minimum) * self.energy_unit_hz()),
            chemical_potential_above_minimum_nk: Some((lambda - minimum) * self.energy_unit_nk()),
            trap_depth_nk: depth.map(|depth| depth * self.energy_unit_nk()),
            centre_um: centre.iter().map(|x| x * um).collect(),
            width_um: width.iter().map(|size| size * um).collect(),
            rms_um: centre.iter().zip(width).map(|(x, size)| x.hypot(*size) * um).collect(),
            thomas_fermi_applies: !self.has_extra_potential && self.thomas_fermi().is_some_and(fits),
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
        let gas_parameter = self.volume_density(peak_density) * self.scattering_length.abs().powi(3);
        if gas_parameter > DILUTE {
            warnings.push(format!(
                "The gas is not dilute: n a^3 is {gas_parameter:.1e} at the peak, and the Gross-Pitaevskii equation \
                 needs it far below 1. Check the units of `scattering_length` and `trap_frequencies`."
            ));
        }
        warnings.extend(self.terms.warning(self.dimension()));
        let magnetic = self.kinds.iter().find_map(|kind| kind.species.zip(species::moment(kind.species?)));
        if let Some((name, moment)) =
            magnetic.filter(|_| self.terms.dipolar_lengths.iter().all(|&length| length == 0.0))
        {
            let mut text =
                format!("{name} is strongly magnetic, and its dipolar interaction is not part of this model.");
            if self.kinds.len() == 1 {
                text += &format!(
                    " To include it, add magnetic_moment = \"{moment} muB\" under [physical], and for \
                     droplets also lee_huang_yang = true."
                );
            }
            warnings.push(text);
        }
        (report, warnings)
    }
}
