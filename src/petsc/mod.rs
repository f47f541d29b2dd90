//! Safe, narrow wrappers of PETSc and SLEPc. Fields are plain slices; PETSc borrows them for the length of a call.

mod amg;
mod check;
mod dense;
mod embedded;
mod environment;
mod eps;
mod exchange;
#[cfg(test)]
mod fault_tests;
mod ksp;
mod log;
pub mod options;
mod plex;
mod session;
mod shell;
mod sys;
#[cfg(test)]
pub mod testing;
mod vector;

pub use amg::Amg;
pub use dense::{Singular, eigenpairs};
pub use embedded::Embedded;
pub use eps::{Eps, Pencil};
pub use exchange::Exchange;
pub use ksp::{Krylov, Ksp, solve_with_jacobi};
pub use log::{Event, Stage};
pub use plex::{Partition, Topology};
pub use session::{Session, versions};
pub use shell::Map;
pub use vector::MOST_UNKNOWNS;
