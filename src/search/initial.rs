//! Where a search begins: its first grid, and the field on it.

use super::{cloud, grading};
use crate::{
    error::{Error, Result},
    method::{self, Equation, Iterate, start},
    parallel::Stop,
    problem::{Cells, Discretization, Domain, Initial, Method, Problem},
    space::{
        self, Grid, Space,
        potential::evaluate,
        tensor::{equal_cells, graded_cells},
    },
};

/// A space with fewer unknowns is not worth a coarser one.
const SMALL: usize = 40_000;
/// A finer grid finds a larger residual than this in any field from a coarser one.
const COARSE_TOLERANCE: f64 = 3e-4;

/// The grid that a search begins on. With a fixed discretisation it is the only one. Needs no MPI.
pub fn first_grid(problem: &Problem) -> Result<Grid> {
    Ok(match (&problem.domain, &problem.discretization) {
        (Domain::Box(walls), Discretization::Fixed { degree, cells }) => {
            let edges = |(&walls, cells): (&[f64; 2], &Cells)| match cells {
                Cells::Equal(count) => equal_cells(walls, *count),
                Cells::Graded(widths) => graded_cells(walls, widths),
            };
            Grid::Box { degree: *degree, edges: walls.iter().zip(cells).map(edges).collect() }
        }
        (&Domain::Mesh { refine, .. }, &Discretization::Fixed { degree, .. }) => Grid::Mesh { degree, refine },
        (&Domain::Mesh { refine, .. }, Discretization::Accuracy(_)) => Grid::Mesh { degree: 1, refine },
        (Domain::Box(walls), Discretization::Accuracy(_)) => grading::first(walls),
        (Domain::Open, _) => grading::first(&cloud::find_box(problem)?),
    })
}

/// The first iterate. `earlier`, a field in any space, replaces the problem's own start. Collective.
pub fn iterate(
    problem: &Problem,
    equation: &Equation,
    earlier: Option<(&dyn Space, &[f64])>,
    stop: Stop,
) -> Result<Iterate> {
    let space = &*equation.space;
    let mut field = match (earlier, &problem.solver.initial) {
        (Some((other, _)), _) if other.dimension() != space.dimension() => {
            let cause = format!(
                "the earlier result has {} dimensions, and this problem {}",
                other.dimension(),
                space.dimension()
            );
            return Err(problem.blame("solver.initial", &cause));
        }
        (Some((other, field)), _) => other.sample(field, &space.nodes()),
        (_, Initial::ThomasFermi) if problem.solver.method == Method::Auto => {
            return Iterate::normalised(equation, through_coarser_grids(problem, equation, stop)?);
        }
        (_, Initial::ThomasFermi) => start::thomas_fermi(equation),
        (_, Initial::Linear) => {
            let linear = Equation { beta: 0.0, ..equation.clone() };
            relax(&linear, through_coarser_grids(problem, &linear, stop)?, 1e-9, 1000, stop)?.u
        }
        (_, Initial::Random) => start::random(space, problem.solver.seed),
        (_, Initial::Formula(formula)) => evaluate(space.world(), formula, &space.nodes(), space.dimension())?,
        (_, Initial::File(path)) => {
            return Err(problem.blame("solver.initial", &format!("{} was not read", path.display())));
        }
    };
    let largest = space.world().max(field.iter().fold(0.0, |most, value| value.abs().max(most)));
    if largest == 0.0 {
        return Err(problem.blame("solver.initial", "the start is zero at every node"));
    }
    field.iter_mut().for_each(|value| *value /= largest);
    Iterate::normalised(equation, field)
}

/// The Thomas-Fermi field, relaxed on a box with half the nodes along each axis. That costs a few steps on this one.
fn through_coarser_grids(problem: &Problem, equation: &Equation, stop: Stop) -> Result<Vec<f64>> {
    let space = &equation.space;
    let coarser = coarser(space.grid()).filter(|_| space.dofs() > SMALL);
    // V may be singular at a node that only the coarser grid has.
    let Some(Ok(coarse)) = coarser.map(|grid| space::build(space.world(), problem, &grid)) else {
        return Ok(start::thomas_fermi(equation));
    };
    let coarse = Equation { space: coarse, beta: equation.beta };
    let u = relax(&coarse, through_coarser_grids(problem, &coarse, stop)?, COARSE_TOLERANCE, 40, stop)?.u;
    Ok(coarse.space.sample(&u, &space.nodes()))
}

fn coarser(grid: &Grid) -> Option<Grid> {
    let Grid::Box { degree, edges } = grid else { return None };
    if *degree >= 4 {
        return Some(Grid::Box { degree: degree.div_ceil(2), edges: edges.clone() });
    }
    let halve = |edges: &Vec<f64>| match edges.len() - 1 {
        ..4 => edges.clone(),
        cells => edges[..cells].iter().step_by(2).chain(edges.last()).copied().collect(),
    };
    Some(Grid::Box { degree: *degree, edges: edges.iter().map(halve).collect() })
}

/// Takes steps of `auto` from `field`, until the residual is within `tolerance`, `most` are taken or the job must stop.
pub fn relax(equation: &Equation, field: Vec<f64>, tolerance: f64, most: usize, stop: Stop) -> Result<Iterate> {
    let mut iterate = Iterate::normalised(equation, field)?;
    let mut auto = method::iteration(equation, Method::Auto)?;
    for _ in 0..most {
        if iterate.residual <= tolerance || stop() {
            break;
        }
        match auto.step(&mut iterate, stop) {
            Ok(_) | Err(Error::Interrupted) => (),
            Err(error) => return Err(error),
        }
    }
    Ok(iterate)
}
