//! One Bogoliubov frequency, with what is known of its error.

use crate::{ground::Iterate, spectrum::bogoliubov::Mode};

/// A frequency on one grid.
#[derive(Clone, Copy, Debug)]
pub struct Frequency {
    pub mode: Mode,
    /// The relative error from the eigensolve and from the state's residual.
    pub of_iterations: f64,
    /// `None` where atoms cannot leave.
    pub is_above_threshold: Option<bool>,
    /// The whole relative error.
    pub error: Option<f64>,
}

impl Frequency {
    /// For an H that was raised by `shift` of the scale.
    pub fn of(iterate: &Iterate, mode: Mode, shift: f64, threshold: Option<f64>) -> Self {
        let of_iterations =
            Mode::OF_RESIDUAL * mode.residual.powi(2) + 2.0 * (shift + iterate.residual) * mode.sensitivity;
        let is_above_threshold = threshold.map(|threshold| mode.frequency > threshold && mode.growth_rate == 0.0);
        Self { mode, of_iterations, is_above_threshold, error: None }
    }

    pub fn is_bound(&self) -> bool {
        self.is_above_threshold != Some(true)
    }
}
