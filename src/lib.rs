//! Ground states of Bose-Einstein condensates.

mod cli;
mod error;
mod parallel;
mod petsc;
mod points;
mod problem;
mod report;
mod search;
mod space;
mod spectrum;

pub use cli::main;
