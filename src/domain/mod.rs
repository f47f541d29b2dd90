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
    problem::{Domain, Problem},
    space::{self, Grid},
};

/// The grid that a run begins on. With a fixed discretisation it is the only one. Needs no MPI.
pub fn first_grid(problem: &Problem) -> Result<Grid> {
    Ok(match (space::given_grid(problem), &problem.domain) {
        (Some(grid), _) => grid,
        (None, Domain::Box(walls)) => space::first_grid(problem, walls),
        (None, _) if is_self_bound(problem) => {
            space::first_grid(problem, &self_bound::box_around(problem, &self_bound::cloud(problem)))
        }
        (None, _) => space::first_grid(problem, &find_box::find_box(problem)?),
    })
}
