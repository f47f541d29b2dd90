//! lambda2, mu, the sharp rates and the Bogoliubov modes, by SLEPc.

pub mod bogoliubov;
mod eigenproblem;
mod excited;
mod linearised;
mod lowest;
mod negative;
mod progress;
mod saddle;
mod sharp;

pub use excited::{MinimumProgress, Verdict, test_ground_state};
pub use linearised::{Eigenvalue, Linearised};
pub use negative::{MOST_NEGATIVE_DIRECTIONS, NegativeDirections};
pub use progress::Spectrum;
pub use saddle::test_curvature;

/// How many fields the spectrum holds at its peak.
pub fn working_fields(problem: &crate::problem::Problem) -> f64 {
    if problem.has_only_repulsion() { 17.0 } else { 28.0 * problem.shape().planes() as f64 }
}
