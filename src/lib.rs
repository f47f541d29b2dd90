#![doc = include_str!("../docs/library.md")]

mod adapt;
mod api;
mod block;
mod cancel;
mod cli;
mod domain;
mod error;
mod ground;
mod node;
mod observables;
mod parallel;
mod petsc;
mod points;
mod problem;
mod rates;
mod report;
mod run;
mod space;
mod spectrum;
mod stages;
mod starts;
mod store;
mod summary;
mod terms;

pub use api::{Error, ErrorKind, Field, Problem, Solution};
pub use cli::main;
/// The bindings of MPI that [`Problem::solve`] takes its communicator from.
pub use mpi;
