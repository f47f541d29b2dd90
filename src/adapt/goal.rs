//! What a grid may have to resolve beside the state: the spectrum, or the Bogoliubov frequencies.

use super::{
    descent::Change,
    notes::Base,
    task::{Examination, Task},
};
use crate::{error::Result, ground::Iterate, parallel::Stop, space::Assessment, terms::State};

/// The two ways in which long work is cut short. Both are collective.
#[derive(Clone, Copy)]
pub struct Breaks<'a> {
    /// The job must end.
    pub stop: Stop<'a>,
    /// That, or a checkpoint is due.
    pub pause: Stop<'a>,
}

/// What a goal asks of a base.
pub struct Demand {
    /// The field to resolve: the state plus the goal's modes, each with a weight.
    pub sum: Vec<f64>,
    /// The largest indicator that it may have, if that is not the state's own.
    pub wanted: Option<f64>,
    /// The highest eigenvalue that the box must hold, above lambda.
    pub highest: f64,
    /// Walls that cost the sum no more than this stay, wherever V would have them.
    pub wall_allowance: Option<f64>,
}

/// What a goal makes of the last grid.
pub enum Review {
    /// It has done a stretch of an eigensolve, and must be asked again.
    Unfinished,
    /// It is met, or has given up.
    Done,
    /// It needs a base with an indicator below `wanted`.
    Missed { wanted: f64, found: Examination },
}

/// Every method that takes a task is collective.
pub trait Goal {
    /// The least part of the state's correction that counts as an error.
    fn least_part(&self) -> f64 {
        0.0
    }

    /// Whether the state, though it has converged, should take a further step. The step is then taken.
    fn wants_step(&mut self, _iterate: &Iterate) -> bool {
        false
    }

    /// Told of every change of the state, which is now `u`.
    fn follow(&mut self, change: Change, u: &State);

    /// Told that the grids so far were for another state, such as a saddle.
    fn start_over(&mut self) {}

    /// Its demand on a candidate, or `None` after a stretch of the eigensolve that this needs. `own` assesses the state.
    fn demand(&mut self, task: &Task, own: &dyn Assessment, breaks: Breaks) -> Result<Option<Demand>>;

    /// Whether it still asks for grids.
    fn is_pursued(&self) -> bool;

    /// Counts a further grid of so many unknowns, and says whether the goal is worth it.
    fn admits(&mut self, dofs: f64) -> bool;

    fn give_up(&mut self, obstacle: String);

    /// Notes what it has `found` on the grid that has become the `base`.
    fn keep_base(&mut self, found: &Examination, base: &mut Base);

    /// Whether it has done so for this base.
    fn has_seen(&self, base: &Base) -> bool;

    /// Measures its errors in the richer space.
    fn review(&mut self, _task: &Task, _breaks: Breaks) -> Result<Review> {
        Ok(Review::Done)
    }
}
