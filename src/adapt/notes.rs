//! What refinement remembers. These types are plain data, and part of a checkpoint's format: see `stages/notes.rs` before
//! you change one.

use serde::{Deserialize, Serialize};

use crate::space::Grid;

/// Where the [controller](super::Refinement) stands.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Phase {
    /// The present grid may become the base.
    #[default]
    Candidate,
    /// It is the base. The `richer` space comes next, and is solved to this `tolerance`.
    Accepted { base: Base, richer: Grid, tolerance: f64 },
    /// The present grid is the richer space of this base, and has not been judged yet.
    Richer(Base),
    /// The present grid stays. It has a correction, unless it is the user's own or no base was found.
    Last(Option<Correction>),
}

impl Phase {
    /// The base, while the state lies in its richer space.
    pub fn base(&self) -> Option<&Base> {
        match self {
            Self::Richer(base) | Self::Last(Some(Correction { base, .. })) => Some(base),
            _ => None,
        }
    }
}

/// What is kept of the base.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Base {
    pub dofs: f64,
    /// The energy and lambda, and the indicators of their errors.
    pub values: [f64; 2],
    pub indicators: [f64; 2],
    /// The lambda_j of a mixture.
    pub levels: Vec<f64>,
    /// Whether its steps took no time to speak of.
    pub is_cheap: bool,
    pub spectrum: Option<BaseSpectrum>,
    /// The highest eigenvalue that the box must hold, above lambda.
    pub highest: f64,
    /// How often its richer space has been judged.
    pub reviews: usize,
}

/// The spectrum on the base, and what is known of its errors before that of the richer space is.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct BaseSpectrum {
    /// lambda2, mu_min and mu_max.
    pub values: [Option<f64>; 3],
    /// The indicator of the modes and the cost of the walls to them, as an error of an eigenvalue.
    pub least: f64,
    /// Whether the base misses features of V, or room, that the modes need. No correction shows those.
    #[serde(default)]
    pub is_unresolved: bool,
}

/// What the error of a state in a richer space is worked out from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Correction {
    pub base: Base,
    /// The part of a value's move from the base that counts as its error.
    pub part: f64,
    /// The errors of the energy and of lambda from a box that the program chose.
    pub of_walls: [f64; 2],
    /// Whether the state still lies on the base, and `part` multiplies only its indicators.
    #[serde(default)]
    pub is_direct: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RefinementNotes {
    pub phase: Phase,
    /// After a base has failed, the indicator that the next must be below.
    pub ceiling: Option<f64>,
    /// Why no finer grid is tried, if the accuracy is out of reach.
    pub obstacle: Option<String>,
    /// How often a stationary state has proved to be no minimum, and was left.
    pub escapes: usize,
}

/// What the grids so far have shown.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GridNotes {
    /// The iteration's error to which the present grid is solved, as a part of the scale.
    pub tolerance: f64,
    /// Whether the iteration has been slow on any grid, or might be.
    pub is_slow: bool,
    /// The unknowns and the indicator of each grid that resolved V, and fell short.
    pub tried: Vec<[f64; 2]>,
    /// How often the walls have moved by only a little.
    pub small_wall_moves: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DescentNotes {
    pub grids: GridNotes,
    /// Whether `auto` began on this grid with some density in every well.
    pub is_seeded: bool,
    /// With attraction, the least kinetic energy since the grid was last looked at.
    pub least_kinetic: Option<f64>,
    /// Whether an iteration has been so slow that a part of the cloud must slide almost freely.
    #[serde(default)]
    pub slides: bool,
}

/// The way of the Bogoliubov frequencies to their accuracy. Errors and indicators are relative errors of a frequency.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FrequencyNotes {
    /// Set on the first grid.
    pub limits: Option<FrequencyLimits>,
    /// By how much the most sensitive frequency so far magnifies an error of the state.
    pub sensitivity: f64,
    /// The steps that the state has taken on this grid for the sake of its modes.
    pub steps: usize,
    /// How many grids they have asked for, and on how many richer spaces they have been judged.
    pub grids: usize,
    pub reviews: usize,
    /// The frequencies on the base, and their indicator.
    pub base: Option<(Vec<f64>, f64)>,
    /// Their imaginary parts.
    #[serde(default)]
    pub growth_rates: Vec<f64>,
    /// The largest error in the last richer space.
    pub worst: Option<f64>,
    /// Why no finer grid is tried.
    pub obstacle: Option<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct FrequencyLimits {
    /// The indicator that a base may have.
    pub on_base: f64,
    /// The indicator that the state alone may have there, as an error of the energy.
    pub of_state: f64,
    pub most_dofs: f64,
}
