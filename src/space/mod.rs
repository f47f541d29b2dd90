//! Finite element spaces, on boxes and on meshes. They only discretise, and know no term of the energy.

pub mod algebra;
pub mod function;
mod gauss;
mod grid;
mod interface;
mod mesh;
mod motion;
pub mod simd;
mod tensor;

use std::rc::Rc;

pub use grid::{Grid, Size};
pub use interface::{
    Apply, Assessment, AxisIndicators, Convolution, Demands, Flow, Integrand, Nonlinear, Preconditioner, Sampled, Slab,
    Solve, Space, Surrogate, Table, Wells,
};
pub use motion::Motion;

use crate::{
    error::Result,
    parallel::World,
    problem::{Cells, Discretization, Domain, Problem},
};

/// Distributes `grid`. Collective.
pub fn build(world: World, problem: &Problem, grid: &Grid) -> Result<Rc<dyn Space>> {
    match grid {
        Grid::Mesh { .. } => Ok(Rc::new(mesh::MeshSpace::new(world, problem, grid)?)),
        Grid::Box { degree, edges } => {
            Ok(Rc::new(tensor::BoxSpace::new(world, *degree, edges, problem.periodic, problem.accuracy().is_some())))
        }
    }
}

/// Checks `grid` as far as one process can, and sizes it for `ranks` ranks. Needs no MPI; a mesh needs its file.
pub fn size(problem: &Problem, grid: &Grid, ranks: usize) -> Result<Size> {
    match grid {
        Grid::Mesh { degree, refine, .. } => {
            mesh::size(problem, *degree, *refine, grid.bisections().unwrap_or_default(), ranks)
        }
        Grid::Box { degree, edges } => {
            let mut size = tensor::size(*degree, edges, problem.periodic, ranks);
            if problem.coupling("dipolar").is_some() && edges.len() == 3 {
                size.bytes += tensor::DipolarPlan::new(*degree, edges, problem.accuracy().is_some()).bytes(ranks);
            }
            Ok(size)
        }
    }
}

/// The grid that the problem file gives, or for a mesh with an accuracy, its first.
pub fn given_grid(problem: &Problem) -> Option<Grid> {
    match (&problem.domain, &problem.discretization) {
        (Domain::Box(walls), Discretization::Fixed { degree, cells }) => {
            let edges = |(&walls, cells): (&[f64; 2], &Cells)| match cells {
                Cells::Equal(count) => tensor::equal_cells(walls, *count),
                Cells::Graded(widths) => tensor::graded_cells(walls, widths),
            };
            Some(Grid::Box { degree: *degree, edges: walls.iter().zip(cells).map(edges).collect() })
        }
        (&Domain::Mesh { refine, .. }, &Discretization::Fixed { degree, .. }) => {
            Some(Grid::Mesh { degree, refine, bisections: None })
        }
        (&Domain::Mesh { refine, .. }, Discretization::Accuracy(_)) => {
            Some(Grid::Mesh { degree: mesh::BASE_DEGREE, refine, bisections: Some(Vec::new()) })
        }
        _ => None,
    }
}

/// The first grid of an accuracy, in a box with these `walls`.
pub fn first_grid(problem: &Problem, walls: &[[f64; 2]]) -> Grid {
    tensor::first(walls, &problem.outline.features(walls), problem.accuracy().unwrap_or(0.0))
}

/// The cells of a box, as far as they lie between other `walls`, and new ones up to those.
pub fn between_walls(problem: &Problem, grid: &Grid, walls: &[[f64; 2]]) -> Grid {
    let (edges, features) = (grid.edges().unwrap_or_default(), problem.outline.features(walls));
    let edges =
        (0..walls.len()).map(|axis| tensor::between_walls(&edges[axis], grid.degree(), walls[axis], axis, &features));
    Grid::Box { degree: grid.degree(), edges: edges.collect() }
}
