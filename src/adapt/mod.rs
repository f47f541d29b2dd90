//! From a problem to its ground state: the box, the grids of an `accuracy`, and the error estimate.

mod advice;
mod budget;
mod collapse;
mod estimate;
mod frequencies;
mod indicators;
mod ladder;
mod modes;
mod search;
mod task;

pub use estimate::{BaseSpectrum, ErrorEstimate, spectrum_warning};
pub use search::{Findings, Search, Snapshot};

pub use crate::domain::first_grid;
use crate::{
    domain::{harmonic, self_bound, wall_advice, walls},
    observables::sampling,
    starts::ranking as survey,
};
