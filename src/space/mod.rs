//! Finite element spaces: one trait, with boxes and meshes behind it.

pub mod algebra;
mod interface;
mod mesh;
pub mod potential;
pub mod simd;
pub mod tensor;

use std::rc::Rc;

pub use interface::{Apply, Grid, Preconditioner, Size, Slab, Solve, Space, Surrogate, Table};

use crate::{error::Result, parallel::World, problem::Problem};

/// Distributes `grid` and evaluates the problem's potential on it. Collective.
pub fn build(world: World, problem: &Problem, grid: &Grid) -> Result<Rc<dyn Space>> {
    match grid {
        Grid::Mesh { degree, refine } => Ok(Rc::new(mesh::MeshSpace::new(world, problem, *degree, *refine)?)),
        Grid::Box { degree, edges } => Ok(Rc::new(tensor::BoxSpace::new(world, &problem.potential, *degree, edges)?)),
    }
}

/// Checks `grid` as far as one process can, and sizes it for `ranks` ranks. Needs no MPI; a mesh needs its file.
pub fn size(problem: &Problem, grid: &Grid, ranks: usize) -> Result<Size> {
    match grid {
        Grid::Mesh { degree, refine } => mesh::size(problem, *degree, *refine, ranks),
        Grid::Box { degree, edges } => Ok(tensor::size(*degree, edges, ranks)),
    }
}
