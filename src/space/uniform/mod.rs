//! Evenly spaced points in a box, with central differences of high order. For a smooth function they need about as few
//! points as a Fourier basis, and ranks exchange only halos.
//!
//! The points are those of elements of degree 1 on equal cells, so their partition, their stored form and their
//! preconditioners are those of [`tensor`](super::tensor).

mod assessment;
mod differences;
mod edges;
mod indicators;
mod single;
mod sizing;
mod space;
mod spectrum;
mod stencil;
#[cfg(test)]
mod tests;

pub use sizing::{between_walls, first, size, suits};
pub use space::UniformSpace;
