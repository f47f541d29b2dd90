//! The iterations on one grid, and their endings. They are written once, against the Hamiltonian.

mod conjugate;
mod damped;
mod divergence;
mod envelope;
mod inverse;
mod iterate;
mod iteration;
mod line_search;
mod mixed_precision;
mod newton;
pub mod phase_space;
mod record;
mod resolvent;
mod solver;
pub mod start;
mod stopping;
pub mod wells;

pub use envelope::Envelope;
pub use inverse::shift;
pub use iterate::Iterate;
pub use iteration::Memory;
pub use record::{Ending, Row};
pub use resolvent::Resolvent;
pub use solver::Solver;
pub use stopping::{Caution, Stopping, converges_fast, energy_error, is_pinned, is_weakly_coupled, iteration_error};
