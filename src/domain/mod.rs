//! Where the cloud lies: the wells and barriers of V, the box of a problem that gives none, and what its walls cost.

pub mod ansatz;
mod find_box;
pub mod harmonic;
mod landscape;
mod lumps;
pub mod self_bound;
mod trap;
mod unbound;
pub mod wall_advice;
pub mod walls;

pub use lumps::{Lump, lumps};
pub use self_bound::is_self_bound;
pub use trap::Trap;

use crate::{
    error::Result,
    problem::{Domain, Kind, Problem},
    space::{self, Grid},
};

/// The grid that a run begins on. With a fixed discretisation it is the only one. Needs no MPI.
pub fn first_grid(problem: &Problem) -> Result<Grid> {
    let walls = match (space::given_grid(problem), &problem.domain) {
        (Some(grid), _) => return Ok(grid),
        (None, Domain::Box(walls)) => walls.clone(),
        (None, _) if is_self_bound(problem) => self_bound::box_around(problem, &self_bound::cloud(problem)),
        (None, _) => find_box::find_box(problem)?,
    };
    Ok(space::first_grid(problem, &walls, preferred_kind(problem, walls.len())))
}

/// Uniform grids are preferred for the equations on which they are faster, and their estimate has been seen to hold.
fn preferred_kind(problem: &Problem, dimension: usize) -> Kind {
    // Elements take no time to speak of on a line, or for a real state in a plane.
    let is_costly = dimension == 3 || dimension == 2 && problem.shape().is_complex;
    // A cloud that can collapse needs cells that follow it.
    let (beta, dipolar) = (problem.beta(), problem.coupling("dipolar").unwrap_or(0.0));
    let is_stable =
        beta >= 0.0 && (beta >= dipolar.max(-2.0 * dipolar) || problem.coupling("lee_huang_yang").is_some());
    let is_simple = problem.components.len() == 1 && problem.has_plain_couplings();
    if is_costly && is_stable && is_simple { Kind::Uniform } else { Kind::Elements }
}
