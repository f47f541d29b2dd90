//! The way from a problem to its ground state, one step at a time.

mod advice;
mod cloud;
mod course;
mod driver;
mod grading;
mod ground;
mod initial;
mod ladder;
mod observe;
mod record;

pub use driver::{Search, working_fields};
pub use initial::first_grid;
pub use record::{Ending, ErrorEstimate, Row, Snapshot};
