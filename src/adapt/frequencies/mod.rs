//! The errors of Bogoliubov frequencies, and the grids on which they are small enough.

mod eigensolve;
mod frequency;
mod given;
mod goal;
mod threshold;

pub use self::{
    eigensolve::Eigensolve,
    given::{errors_in_richer_space, too_coarse},
    goal::{FrequencyGoal, shortfall, tolerance},
};
