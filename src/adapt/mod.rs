//! Refinement: from a start on a first grid to a minimum of the energy that is as accurate as was asked.
//!
//! Read `controller` first. It measures, `decision` decides, `next_grid` plans, and `descent` takes the steps.

mod advice;
mod budget;
mod collapse;
mod controller;
mod decision;
mod descent;
mod estimate;
mod findings;
pub mod frequencies;
mod goal;
mod indicators;
mod minimum;
mod next_grid;
pub mod notes;
mod spectrum;
mod task;
mod values;

pub use controller::Refinement;
pub use descent::{Change, Descent, Progress};
pub use estimate::ErrorEstimate;
pub use goal::{Breaks, Goal};
pub use minimum::MinimumTest;
pub use spectrum::{SpectrumGoal, add_spectrum_errors, spectrum_warning};
