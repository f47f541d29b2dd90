//! The part of a search that belongs to several minima: a grid that resolves the first start, and the way from each start
//! to the next.

use super::{
    Progress, Search,
    steps::{build, task},
};
use crate::{
    adapt::{budget::Budget, collapse, ladder::Ladder, survey},
    cancel,
    error::Result,
    ground::{Ending, Iterate},
    parallel::Stop,
    problem::{Domain, Problem},
    space::{self, Grid},
    starts::initial::{self, Choice},
    terms::{Hamiltonian, State},
};

/// A start is made anew on up to so many finer grids, until its indicator is this part of the scale. On a coarser grid its
/// vortices would stick or vanish, and it would lead to another minimum than it should.
const RESOLVED: (usize, f64) = (5, 3e-3);
/// The residual and the steps that take a start's own roughness out first, such as its jump at a wall.
const SMOOTHING: (f64, usize) = (0.0, 3);
/// On a box of the user's own with more unknowns than this, the starts are ranked on a grid of ours.
const CHEAP: usize = 40_000;

/// The user's grid, unless the grids are ours to choose.
fn users_grid(problem: &Problem) -> Option<Grid> {
    space::given_grid(problem).filter(|_| problem.accuracy().is_none())
}

/// A better grid than that of `iterate`, as for [`Ladder::sharpen`]. None is larger than the user's own.
fn sharper(
    problem: &Problem,
    iterate: &Iterate,
    (ladder, budget, is_surveying): (&mut Ladder, Budget, bool),
    share: f64,
    with_walls: bool,
) -> Result<Option<Grid>> {
    let users = users_grid(problem);
    if users.as_ref().is_some_and(|users| !is_surveying || users == iterate.u.space().grid()) {
        return Ok(None);
    }
    let grid = ladder.sharpen(&task(problem, iterate, &[], survey::ACCURACY, budget), share, with_walls)?;
    let dofs = |grid: &Grid| space::size(problem, grid, 1).map(|size| size.dofs);
    Ok(match (grid, users) {
        (Some(grid), Some(users)) if dofs(&grid)? >= dofs(&users)? => Some(users),
        (grid, _) => grid,
    })
}

/// The first iterate. `hamiltonian` is that of the first grid. Collective.
pub(super) fn first(
    problem: &Problem,
    hamiltonian: &Hamiltonian,
    earlier: Option<&State>,
    Progress { survey, ladder, .. }: &mut Progress,
    budget: Budget,
    stop: Stop,
) -> Result<Iterate> {
    let mut hamiltonian = match (&problem.domain, users_grid(problem)) {
        (Domain::Box(walls), Some(_)) if survey.is_running() && hamiltonian.space.dofs() > CHEAP => {
            build(problem, hamiltonian, &space::first_grid(problem, walls))?
        }
        _ => hamiltonian.clone(),
    };
    let share = RESOLVED.1.min(collapse::indicator(problem, &hamiltonian));
    // A mesh has cells of the user's own choice to begin with.
    let is_ours = hamiltonian.space.fills_bounds() && (problem.accuracy().is_some() || survey.is_running());
    let mut rounds = 0..if is_ours && !hamiltonian.is_convex() { RESOLVED.0 } else { 0 };
    loop {
        let iterate = initial::iterate(problem, &hamiltonian, earlier, Choice::default(), stop)?;
        cancel::between_stages(hamiltonian.world());
        let finer = |_| {
            let smoothed = initial::relax(&hamiltonian, iterate.u.clone(), SMOOTHING, stop)?;
            sharper(problem, &Iterate::of(&hamiltonian, smoothed)?, (ladder, budget, survey.is_running()), share, false)
        };
        let Some(grid) = rounds.next().map(finer).transpose()?.flatten() else {
            ladder.start_roughly();
            return Ok(iterate);
        };
        hamiltonian = build(problem, &hamiltonian, &grid)?;
    }
}

impl Search {
    /// Moves to a better grid if the present one falls short, and returns whether it did.
    pub(super) fn sharpen(&mut self, share: f64, with_walls: bool) -> Result<bool> {
        let mut ladder = self.progress.ladder.backup();
        let Some(grid) = sharper(
            &self.problem,
            self.iterate(),
            (&mut ladder, self.budget, self.progress.survey.is_running()),
            share,
            with_walls,
        )?
        else {
            return Ok(false);
        };
        let before = std::mem::replace(&mut self.progress.ladder, ladder);
        self.move_to(&grid).inspect_err(|_| self.progress.ladder = before).map(|()| true)
    }

    /// For a start that has come to rest: on to a better grid, or to the survey's own tolerance, or to the next start.
    pub(super) fn go_on_surveying(&mut self, stop: Stop) -> Result<Option<Ending>> {
        if self.solver.is_spent() {
            return Ok(Some(Ending::MaxIterations));
        }
        if self.sharpen(survey::INDICATOR, true)? {
            return Ok(None);
        }
        if std::mem::replace(&mut self.progress.survey.is_sharp, true) {
            self.next_start(true, stop)?;
        }
        self.solver.stopping = self.progress.stopping(&self.problem);
        Ok(None)
    }

    /// Ends the present start, which `has_state` unless it collapsed or spread. After the last one the best is taken up.
    pub(super) fn next_start(&mut self, has_state: bool, stop: Stop) -> Result<()> {
        let (iterate, survey) = (self.solver.iterate(), &mut self.progress.survey);
        // What can fail or be interrupted comes before anything changes.
        let is_last = survey.place().is_some_and(|[number, count]| number == count);
        let users = users_grid(&self.problem).filter(|grid| is_last && grid != iterate.u.space().grid());
        let hamiltonian =
            users.map_or(Ok(iterate.hamiltonian.clone()), |grid| build(&self.problem, &iterate.hamiltonian, &grid))?;

        survey.record(
            has_state.then(|| (&iterate.u, iterate.values()[0])),
            initial::vortex_count(&self.problem, iterate),
        );
        let next = match survey.best.take_if(|_| is_last) {
            Some(best) => Iterate::normalised(&hamiltonian, best.carried_to(&hamiltonian.space))?,
            None => initial::iterate(&self.problem, &hamiltonian, None, survey.next_choice(), stop)?,
        };
        self.progress.ladder.start_roughly();
        self.progress.watched = None;
        self.restart(next, false)
    }
}
