//! Finite element spaces: one trait, with boxes and meshes behind it.

mod interface;
mod mesh;

use std::rc::Rc;

pub use interface::{Grid, Mass, Preconditioner, Slab, Space, Surrogate, Table};

use crate::{error::Result, parallel::World, problem::Problem};

/// Distributes `grid` and evaluates the problem's potential on it. Collective.
pub fn build(world: World, problem: &Problem, grid: &Grid) -> Result<Rc<dyn Space>> {
    match grid {
        Grid::Box { degree, edges } => todo!(),
        Grid::Mesh { degree, refine } => Ok(Rc::new(mesh::MeshSpace::new(world, problem, *degree, *refine)?)),
    }
}

/// What a grid will cost, worked out without MPI.
#[derive(Clone, Debug)]
pub struct Size {
    pub dimension: usize,
    pub dofs: u64,
    /// The ranks along each axis of a box. Empty for a mesh.
    pub split: Vec<usize>,
    /// The unknowns of the fullest rank.
    pub most_owned: u64,
    /// What the space and one preconditioner take on that rank.
    pub bytes: u64,
    /// The values of one stored field, and the bytes of the stored geometry.
    pub stored_values: u64,
    pub geometry_bytes: u64,
    pub warnings: Vec<String>,
}

/// Checks `grid` as far as one process can, and sizes it for `ranks` ranks. Needs no MPI; a mesh needs its file.
pub fn size(problem: &Problem, grid: &Grid, ranks: usize) -> Result<Size> {
    match grid {
        Grid::Box { degree, edges } => todo!(),
        Grid::Mesh { degree, refine } => mesh::size(problem, *degree, *refine, ranks),
    }
}
