//! The lowest Bogoliubov modes of a state that may move from grid to grid.

use super::{frequency::Frequency, given::start_from_coarser_grid, threshold::threshold};
use crate::{
    adapt::{descent::Change, goal::Breaks},
    error::Result,
    ground::Iterate,
    problem::Problem,
    spectrum::bogoliubov::{Block, Effort, Outcome},
    terms::State,
};

/// On fewer unknowns than this, where it costs nothing, the tolerance is at most that.
const SMALL: usize = 5000;
const TOLERANCE_IF_SMALL: f64 = 1e-6;

pub struct Eigensolve {
    pub count: usize,
    pub tolerance: f64,
    pub effort: Effort,
    pub block: Block,
    /// Once it has ended on the present state.
    pub found: Option<Found>,
}

pub struct Found {
    /// The lowest, as far as they converged.
    pub frequencies: Vec<Frequency>,
    /// Why the next did not.
    pub failure: Option<String>,
}

impl Eigensolve {
    /// Does a stretch of the work, unless it has ended already. Collective.
    pub fn advance(&mut self, problem: &Problem, iterate: &Iterate, Breaks { stop, pause }: Breaks) -> Result<()> {
        if self.found.is_some() {
            return Ok(());
        }
        if self.block.0.is_empty() && self.effort.shift == 0.0 && !self.effort.is_borrowed {
            self.block = start_from_coarser_grid(problem, iterate, self.count, stop)?;
            self.effort.is_borrowed = true;
            if stop() {
                return Ok(());
            }
        }
        let tolerance = self.tolerance.min(if iterate.u.space().dofs() < SMALL { TOLERANCE_IF_SMALL } else { 1.0 });
        let (found, failure) =
            match self.block.advance(problem, iterate, (self.count, tolerance), &mut self.effort, [stop, pause])? {
                Outcome::Paused => return Ok(()),
                Outcome::Converged(found) => (found, None),
                Outcome::Failed(found, cause) => (found, Some(cause)),
            };
        let threshold = threshold(problem, iterate, stop)?;
        let frequencies =
            found.into_iter().map(|mode| Frequency::of(iterate, mode, self.effort.shift, threshold)).collect();
        self.found = Some(Found { frequencies, failure });
        Ok(())
    }

    /// Keeps the modes so far as a start for those of the new state `u`. Collective.
    pub fn follow(&mut self, change: Change, u: &State) {
        self.found = None;
        if change != Change::Step {
            self.block.carry_to(u);
            self.effort = Effort { is_borrowed: change == Change::Restart, ..Effort::default() };
        }
    }
}
