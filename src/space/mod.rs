//! Finite elements on boxes and on meshes, and uniform grids. They only discretise, and know no term of the energy.

pub mod algebra;
pub mod dipolar;
pub mod fourier;
pub mod function;
mod gauss;
mod grid;
mod interface;
mod mesh;
mod motion;
pub mod simd;
mod tensor;
mod uniform;

use std::rc::Rc;

pub use grid::{Grid, Size};
pub use interface::{
    Apply, Assessment, AxisIndicators, Demands, Flow, Integrand, Nonlinear, Preconditioner, Sampled, Single, Slab,
    Solve, Space, Surrogate, Table, Wells,
};
pub use motion::Motion;

use crate::{
    error::Result,
    parallel::World,
    problem::{Cells, Discretization, Domain, Kind, Problem},
};

/// Distributes `grid`. Collective.
pub fn build(world: World, problem: &Problem, grid: &Grid) -> Result<Rc<dyn Space>> {
    match grid {
        Grid::Uniform { walls, points } => {
            Ok(Rc::new(uniform::UniformSpace::new(world, walls, points, problem.periodic, problem.kind.is_none())))
        }
        Grid::Mesh { .. } => Ok(Rc::new(mesh::MeshSpace::new(world, problem, grid)?)),
        Grid::Box { degree, edges } => {
            Ok(Rc::new(tensor::BoxSpace::new(world, *degree, edges, problem.periodic, problem.accuracy().is_some())))
        }
    }
}

/// Checks `grid` as far as one process can, and sizes it for `ranks` ranks. Needs no MPI; a mesh needs its file.
pub fn size(problem: &Problem, grid: &Grid, ranks: usize) -> Result<Size> {
    let mut size = match grid {
        Grid::Uniform { walls, points } => uniform::size(walls, points, problem.periodic, ranks),
        Grid::Mesh { degree, refine, .. } => {
            mesh::size(problem, *degree, *refine, grid.bisections().unwrap_or_default(), ranks)?
        }
        Grid::Box { degree, edges } => {
            tensor::size(*degree, edges, problem.periodic, problem.accuracy().is_some(), ranks)
        }
    };
    if problem.coupling("dipolar").is_some() {
        size.bytes += dipolar::bytes(grid, problem.periodic, problem.accuracy().is_some(), ranks);
    }
    Ok(size)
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
        (Domain::Box(walls), Discretization::Points(points)) => {
            Some(Grid::Uniform { walls: walls.clone(), points: points.clone() })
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

/// The first grid of an accuracy, in a box with these `walls`. Unless the problem states its kind, it is a uniform one if that
/// is `preferred`, and V suits it. An array does not, since it is smooth only between its samples.
pub fn first_grid(problem: &Problem, walls: &[[f64; 2]], preferred: Kind) -> Grid {
    let (features, accuracy) = (problem.outline.features(walls), problem.accuracy().unwrap_or(0.0));
    let suits = || !problem.outline.has_array() && uniform::suits(walls, &features, accuracy);
    match problem.kind.map_or_else(|| preferred == Kind::Uniform && suits(), |kind| kind == Kind::Uniform) {
        true => uniform::first(walls),
        false => tensor::first(walls, &features, accuracy),
    }
}

/// The grid of a box, as far as it lies between other `walls`, and more of it up to those. A mesh keeps its own.
pub fn between_walls(problem: &Problem, grid: &Grid, walls: &[[f64; 2]]) -> Grid {
    match grid {
        Grid::Box { degree, edges } => {
            let features = problem.outline.features(walls);
            let along = |axis: usize| tensor::between_walls(&edges[axis], *degree, walls[axis], axis, &features);
            Grid::Box { degree: *degree, edges: (0..walls.len()).map(along).collect() }
        }
        Grid::Uniform { walls: old, points } => uniform::between_walls(old, points, walls),
        Grid::Mesh { .. } => grid.clone(),
    }
}
