//! The states that an iteration starts from.

pub mod initial;
mod thomas_fermi;
mod trial;

pub use trial::Trial;
