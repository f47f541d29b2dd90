//! Tensor-product elements on a box, with Gauss-Lobatto nodes that are also the quadrature points.
//! The mass matrix is diagonal, and no other matrix is stored.

mod assessment;
mod axis;
mod banded;
mod blocks;
mod coefficient;
mod dense;
mod diagonal;
mod envelope;
mod faces;
mod flow;
mod flow_tile;
mod grading;
mod halo;
mod indicators;
mod lattice;
mod layout;
mod lobatto;
mod multilevel;
mod operator;
mod planes;
mod size;
mod space;
mod stencil;
mod stored;
#[cfg(test)]
mod tests;
mod tile;
mod transfer;
mod window;

pub use assessment::BoxAssessment;
pub use axis::{Axis, equal_cells, graded_cells};
pub use banded::{Banded, Row, reach};
pub use dense::{Real, Store, multiply};
pub use grading::{between_walls, first};
pub use halo::Halo;
pub use lattice::{Lattice, OnLattice};
pub use layout::{Layout, Region};
pub use planes::Planes;
pub use size::size;
pub use space::BoxSpace;
pub use transfer::Transfer;
