//! Safe, narrow wrappers of PETSc and SLEPc. Fields are plain slices; PETSc borrows them for the length of a call.

mod check;
mod exchange;
mod ksp;
mod log;
mod session;
mod shell;
mod sys;
#[cfg(test)]
pub mod testing;
mod vector;

pub use exchange::Exchange;
pub use ksp::{Krylov, Ksp};
pub use log::{Event, Stage};
pub use session::{Session, versions};
pub use shell::Map;
