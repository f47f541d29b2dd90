//! `summary.json`: the outcome of a run, as scripts read it.

use serde::{Deserialize, Serialize};

use crate::{
    adapt::ErrorEstimate,
    domain::Trap,
    observables::Measurements,
    problem::{Kind, LabReport},
    spectrum::{Spectrum, bogoliubov::Labels},
    terms::EnergyParts,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Converged,
    Interrupted,
    MaxIterations,
    Diverged,
    ExcitedState,
    Collapsed,
    Unbound,
    #[default]
    Failed,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::Interrupted => "interrupted",
            Self::MaxIterations => "max-iterations",
            Self::Diverged => "diverged",
            Self::ExcitedState => "excited-state",
            Self::Collapsed => "collapsed",
            Self::Unbound => "unbound",
            Self::Failed => "failed",
        }
    }

    pub fn exit_status(self) -> u8 {
        match self {
            Self::Converged => 0,
            Self::Failed => 1,
            Self::MaxIterations | Self::Diverged | Self::ExcitedState | Self::Collapsed | Self::Unbound => 3,
            Self::Interrupted => 75,
        }
    }
}

/// The measured values are null only for a run that ended before it had a state. The default is such a run, failed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub status: Status,
    /// Why the run did not converge, and what to try.
    pub message: Option<String>,
    pub energy: Option<f64>,
    pub lambda: Option<f64>,
    pub residual: Option<f64>,
    pub iterations: usize,
    pub energy_parts: Option<EnergyParts>,
    /// The centre of mass, and the standard deviation about it. Like `trap`, they are absent from the oldest summaries.
    #[serde(default)]
    pub centre: Vec<f64>,
    #[serde(default)]
    pub width: Vec<f64>,
    /// About the origin.
    pub rms: Vec<f64>,
    pub peak_density: Option<f64>,
    #[serde(flatten)]
    pub measurements: Measurements,
    pub trap: Option<Trap>,
    pub minimum: Option<Minimum>,
    /// After Newton's method: how many directions lower the energy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub negative_directions: Option<usize>,
    /// After Newton's method, and for modes with a quasimomentum.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stability: Option<Stability>,
    /// If it is dynamically unstable: that of the fastest mode that was found, which need not be among the lowest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub growth_rate: Option<f64>,
    /// The energy that each start reached, lowest first.
    #[serde(default)]
    pub minima: Vec<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub distinct_minima: Vec<DistinctMinimum>,
    /// Per particle, about the z axis. Only a complex state has it, and the vortices.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub angular_momentum: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vortices: Option<Vec<VortexSummary>>,
    /// Those of a mixture.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub components: Vec<ComponentSummary>,
    /// The integral of F_z, for a spinor.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub magnetization: Option<f64>,
    /// The Bogoliubov modes, lowest first, if they were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub modes: Option<Vec<ModeSummary>>,
    /// The constant added to V for mu, the rates and tau.
    pub potential_offset: f64,
    #[serde(flatten)]
    pub spectrum: Option<SpectrumSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_estimate: Option<ErrorEstimate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub physical: Option<LabReport>,
    pub beta: f64,
    /// As in `solver.method`.
    pub method: String,
    pub grid: Option<GridSummary>,
    pub dofs: usize,
    pub ranks: usize,
    /// All options of PETSc and SLEPc that were in force in the start that wrote the summary.
    #[serde(default)]
    pub petsc_options: String,
    pub resumed_from_iteration: Option<usize>,
    pub seconds: Seconds,
    /// The largest resident size of any rank, libraries included.
    pub peak_memory_bytes_per_rank: u64,
    pub warnings: Vec<String>,
}

/// What kind of minimum a converged state is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Minimum {
    /// The energy is convex in the densities, so there is only one.
    Global,
    Local,
    /// It is stationary, and no minimum.
    Saddle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stability {
    Stable,
    /// Some change lowers the energy, and no mode has been found to grow.
    EnergeticallyUnstable,
    DynamicallyUnstable,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DistinctMinimum {
    pub energy: f64,
    /// How many reached it.
    pub starts: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VortexSummary {
    /// One entry an axis. In 3D it lies in the plane of the cloud's centre.
    pub position: Vec<f64>,
    pub winding: i32,
    /// Its name, in a mixture.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub component: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ComponentSummary {
    pub name: String,
    pub fraction: f64,
    pub lambda: f64,
    pub centre: Vec<f64>,
    pub width: Vec<f64>,
    pub peak_density: f64,
    #[serde(flatten)]
    pub measurements: Measurements,
}

/// Its numbers are null if it did not converge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ModeSummary {
    /// omega, in the unit of energy.
    pub frequency: Option<f64>,
    /// The imaginary part of omega.
    pub growth_rate: Option<f64>,
    pub residual: Option<f64>,
    /// Relative.
    pub error_estimate: Option<f64>,
    /// With laboratory units.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency_hz: Option<f64>,
    /// For a droplet: whether atoms can leave at this frequency, so that the mode belongs to the box.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub above_threshold: Option<bool>,
    #[serde(flatten)]
    pub labels: Labels,
}

/// A value is null if its eigensolve has not ended, or did not converge.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SpectrumSummary {
    pub lambda2: Option<f64>,
    pub mu1: Option<f64>,
    pub mu_min: Option<f64>,
    pub mu_max: Option<f64>,
    pub energy_gap_bound: Option<f64>,
    /// Where there can be several minima: the lowest eigenvalue of the energy's second derivative, off the symmetries.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub curvature: Option<f64>,
    pub eigenvalue_residuals: EigenvalueResiduals,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct EigenvalueResiduals {
    pub lambda2: Option<f64>,
    pub mu_min: Option<f64>,
    pub mu_max: Option<f64>,
}

impl From<&Spectrum> for SpectrumSummary {
    fn from(spectrum: &Spectrum) -> Self {
        let values = [spectrum.lambda2, spectrum.mu_min, spectrum.mu_max];
        let [lambda2, mu_min, mu_max] = values.map(|known| known?.residual);
        let eigenvalue_residuals = EigenvalueResiduals { lambda2, mu_min, mu_max };
        let [lambda2, mu_min, mu_max] = values.map(|known| known?.value);
        let (mu1, energy_gap_bound) = (spectrum.mu1(), spectrum.energy_gap_bound);
        let curvature = spectrum.curvature.and_then(|known| known.value);
        Self { lambda2, mu1, mu_min, mu_max, energy_gap_bound, curvature, eigenvalue_residuals }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GridSummary {
    pub dimension: usize,
    #[serde(default)]
    pub kind: Kind,
    /// Those of a uniform grid along each axis. `degree` and `cells` then name elements that are about as accurate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub points: Option<Vec<usize>>,
    pub degree: usize,
    /// The cells along each axis of a box.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cells: Option<Vec<usize>>,
    /// Their widths, unless they are all equal along each axis.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub widths: Option<Vec<Vec<f64>>>,
    /// The refinements of a mesh.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refine: Option<usize>,
    /// The box, or the least box around a mesh.
    #[serde(rename = "box")]
    pub bounds: Vec<[f64; 2]>,
}

/// The times of the start that wrote the summary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Seconds {
    pub load: f64,
    pub solve: f64,
    pub spectrum: f64,
    pub output: f64,
    pub total: f64,
}
