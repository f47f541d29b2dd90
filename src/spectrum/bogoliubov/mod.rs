//! The lowest frequencies of the Bogoliubov-de Gennes equations about a stationary state, on one grid.
//!
//! A `block` holds the modes. About a minimum, `sweeps` lower the frequency of one after another. About any other state, and
//! with a quasimomentum, `davidson` improves all together.

mod basis;
mod block;
mod columns;
mod davidson;
mod dynamics;
mod equations;
mod labels;
mod minimise;
mod outcome;
mod remembered;
mod ritz;
mod subspace;
mod sweeps;
#[cfg(test)]
mod tests;

pub use block::{Amplitudes, Block, is_definite, stored_fields, working_bytes, working_fields};
pub use equations::Equations;
pub use labels::Labels;
pub use outcome::{Effort, Mode, Outcome};
