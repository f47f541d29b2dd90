//! The states that an iteration starts from, which of them a problem gets, and when one is given up.

mod bands;
mod coupled;
mod gauge;
mod imprint;
pub mod initial;
mod plan;
mod prospect;
mod thomas_fermi;
mod trial;

pub use imprint::Imprint;
pub use plan::{Plan, Start};
pub use prospect::{LEAST_STEPS, Prospect, prospect};
pub use trial::Trial;
