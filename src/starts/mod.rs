//! The states that an iteration starts from, and the ranking of several.

pub mod initial;
pub mod ranking;
mod thomas_fermi;
mod trial;

pub use trial::Trial;
