//! What a search tells about itself.

use serde::{Deserialize, Serialize};

/// One row of the history: the state after `iteration` steps. Row 0 is the start. Every number is finite.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Row {
    pub iteration: usize,
    pub energy: f64,
    pub lambda: f64,
    pub residual: f64,
    /// The step size that led here, for the methods that have one.
    pub tau: Option<f64>,
    pub inner_iterations: usize,
    pub dofs: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Ending {
    Converged,
    MaxIterations,
    /// With a sentence on what happened and what to try.
    Diverged(String),
    ExcitedState(String),
    /// The accuracy cannot be had; the sentence says what was reached.
    AccuracyMissed(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ErrorEstimate {
    pub energy: f64,
    pub lambda: f64,
}

/// What is measured of a state, for V as given.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Observables {
    pub kinetic: f64,
    pub potential: f64,
    pub interaction: f64,
    pub rms: Vec<f64>,
    pub peak_density: f64,
    /// The constant added to V for mu, the rates and tau: 0, or `-min V`.
    pub potential_offset: f64,
}

/// A search's state beside its grid and history. The first field is "u".
pub struct Snapshot<F> {
    pub notes: serde_json::Value,
    pub fields: Vec<(String, F)>,
}
