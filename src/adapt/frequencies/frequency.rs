//! One Bogoliubov frequency, with what is known of its error.

use crate::{
    ground::Iterate,
    spectrum::bogoliubov::{Block, Measured},
    terms::State,
};

/// The relative error that an eigensolve leaves is below this many times its squared residual. The factor stands for the
/// inverse gap to the modes outside the block, and for what the preconditioner misses.
pub const OF_RESIDUAL: f64 = 100.0;

/// A frequency on one grid.
#[derive(Clone, Copy, Debug)]
pub struct Frequency {
    pub value: f64,
    pub residual: f64,
    /// By what part it moves if H is raised by the state's scale. That is large for a soft mode.
    pub sensitivity: f64,
    /// The relative error from the eigensolve and from the state's residual.
    pub of_iterations: f64,
    /// `None` where atoms cannot leave.
    pub is_above_threshold: Option<bool>,
    /// The whole relative error.
    pub error: Option<f64>,
}

impl Frequency {
    /// Those of the lowest pairs of a `block`, for an H that was raised by `shift` of the scale. Collective.
    pub fn all(iterate: &Iterate, block: &Block, found: &[Measured], shift: f64, threshold: Option<f64>) -> Vec<Self> {
        let of_pair = |(pair, &Measured { frequency, residual, .. }): (&[State; 2], &Measured)| {
            let sensitivity = pair.iter().map(|half| half.inner(half)).sum::<f64>() * iterate.scale / 2.0;
            let of_iterations = OF_RESIDUAL * residual * residual + 2.0 * (shift + iterate.residual) * sensitivity;
            let is_above_threshold = threshold.map(|threshold| frequency > threshold);
            Self { value: frequency, residual, sensitivity, of_iterations, is_above_threshold, error: None }
        };
        block.0.iter().zip(found).map(of_pair).collect()
    }

    pub fn is_bound(&self) -> bool {
        self.is_above_threshold != Some(true)
    }
}
