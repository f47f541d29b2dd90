//! The stage that ranks several starts on a cheap grid, for a problem that can have several minima.

use super::{
    notes::{Checkpoint, RankingNotes, Reached, Saved},
    stage::{Name, Remarks, Stage, Standing, Work},
};
use crate::{
    adapt::{Breaks, Change, Descent, Progress},
    domain::is_self_bound,
    error::Result,
    ground::{Caution, Ending, Iterate, Stopping},
    parallel::Stop,
    problem::{Initial, Method, Problem, Solver},
    starts::initial::{self, Choice},
    summary::Summary,
    terms::{Hamiltonian, State, free_axes},
};

/// The indicator that the grid may have, as a part of the scale. Minima lie as little as 1e-5 apart, and vortices seek the
/// places where a grid's error is lowest.
const INDICATOR: f64 = 3e-5;
/// A start is followed to this residual, or for this many steps on one grid.
const RESIDUAL: f64 = 3e-5;
const MOST_STEPS: usize = 1500;
/// A later start takes the lead only by more than this part of the energy, so that rounding does not decide.
const TIED: f64 = 1e-7;

/// The name of the stored field.
const BEST: &str = "best_start";

pub struct Ranking {
    notes: RankingNotes,
    /// The lowest state so far, in the present space.
    best: Option<State>,
}

impl Ranking {
    /// `has_earlier` tells whether the first start is the state of another run.
    pub fn new(problem: &Problem, hamiltonian: &Hamiltonian, has_earlier: bool) -> Self {
        let solver = &problem.solver;
        let is_given = has_earlier || !solver.vortices.is_empty() || !matches!(solver.initial, Initial::ThomasFermi);
        // One real component that only attracts itself has one place to go: wherever it is.
        let is_alone = is_self_bound(problem)
            && hamiltonian.shape.planes() == 1
            && (hamiltonian.is_scalar() || free_axes(problem).len() == 3);
        let default = if is_given || is_alone { 1 } else { Solver::STARTS };
        let planned = if hamiltonian.is_convex() { 1 } else { solver.starts.unwrap_or(default) };
        Self { notes: RankingNotes { planned, ..RankingNotes::default() }, best: None }
    }

    /// Without the best state, the starts so far count for nothing.
    pub fn restore(hamiltonian: &Hamiltonian, checkpoint: &mut Checkpoint) -> Self {
        let best = checkpoint.take(BEST).map(|best| hamiltonian.state(best));
        let mut ranking = Self { notes: checkpoint.notes.ranking.clone(), best };
        if ranking.best.is_none() && ranking.is_running() {
            ranking.notes.reached.clear();
        }
        ranking
    }

    pub fn is_running(&self) -> bool {
        self.notes.planned > 1 && self.notes.reached.len() < self.notes.planned
    }

    /// Until the grid has been found good enough, a start only has to show the way to the next.
    fn stopping(&self, descent: &Descent) -> Stopping {
        let at_once = Stopping { residual: None, ..Stopping::at_residual(0.0, descent.problem.solver.max_iterations) };
        match self.notes.has_grid {
            _ if descent.solver.own_rows().len() > MOST_STEPS => at_once,
            true => Stopping { residual: Some(RESIDUAL), ..at_once },
            false => Stopping { iteration_error: Some((descent.notes.grids.tolerance, Caution::START)), ..at_once },
        }
    }

    /// For a start that has come to rest: on to a better grid, or to the full residual, or to the next start.
    fn go_on(&mut self, descent: &mut Descent, stop: Stop) -> Result<Progress> {
        if descent.solver.is_spent() {
            return Ok(Progress::Ended(Ending::MaxIterations));
        }
        if descent.refine_roughly(INDICATOR, true)? {
            return Ok(self.follow(descent));
        }
        match std::mem::replace(&mut self.notes.has_grid, true) {
            true => self.next_start(descent, true, stop),
            false => self.step(descent, stop),
        }
    }

    fn step(&mut self, descent: &mut Descent, stop: Stop) -> Result<Progress> {
        match descent.advance(self.stopping(descent), stop)? {
            Progress::Changed(Change::Restart) => Ok(self.follow(descent)),
            Progress::Ended(Ending::Converged) => self.go_on(descent, stop),
            Progress::Ended(Ending::Collapsed(_) | Ending::Unbound(_)) if self.best.is_some() => {
                self.next_start(descent, false, stop)
            }
            progress => Ok(progress),
        }
    }

    /// Takes the best state along to the descent's new grid.
    fn follow(&mut self, descent: &Descent) -> Progress {
        self.best = self.best.take().map(|best| best.carried_to(descent.iterate().u.space()));
        Progress::Changed(Change::Restart)
    }

    /// Ends the present start, which `has_state` unless it collapsed or spread. After the last one, the best is taken up
    /// with the user's method, and on the user's grid if there is one.
    fn next_start(&mut self, descent: &mut Descent, has_state: bool, stop: Stop) -> Result<Progress> {
        let (problem, iterate, mut notes) = (&descent.problem, descent.iterate(), self.notes.clone());
        let (energy, lowest) = (iterate.values()[0], notes.lowest().and_then(|lowest| lowest.energy));
        let leader = lowest.filter(|lowest| energy >= lowest - TIED * lowest.abs());
        let energy = has_state.then(|| leader.map_or(energy, |lowest| energy.max(lowest)));
        notes.reached.push(Reached { energy, count: initial::vortex_count(problem, iterate) });
        let new_best = (has_state && leader.is_none()).then(|| iterate.u.clone());

        if notes.reached.len() < notes.planned {
            let choice = Choice { number: notes.reached.len(), best_count: notes.lowest().and_then(|it| it.count) };
            descent.restart(Method::Auto, initial::iterate(problem, &iterate.hamiltonian, None, choice, stop)?)?;
            self.best = new_best.or(self.best.take());
        } else {
            let given = descent.given.as_ref().filter(|grid| *grid != iterate.u.space().grid());
            let hamiltonian = given.map_or(Ok(iterate.hamiltonian.clone()), |grid| descent.hamiltonian_on(grid))?;
            let best = new_best.as_ref().or(self.best.as_ref()).expect("some start has reached a state");
            descent.restart(
                problem.solver.method,
                Iterate::normalised(&hamiltonian, best.carried_to(&hamiltonian.space))?,
            )?;
            self.best = None;
        }
        (self.notes, descent.notes.grids, descent.notes.least_kinetic) = (notes, Default::default(), None);
        Ok(Progress::Changed(Change::Restart))
    }
}

impl RankingNotes {
    fn lowest(&self) -> Option<&Reached> {
        let ended = self.reached.iter().filter_map(|reached| Some((reached.energy?, reached)));
        ended.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, reached)| reached)
    }
}

impl Stage for Ranking {
    fn name(&self) -> Name {
        Name::Ranking
    }

    fn standing(&self) -> Standing {
        if self.is_running() { Standing::UnderWay } else { Standing::Done }
    }

    fn headline(&self) -> Option<String> {
        self.is_running().then(|| format!("start {} of {}", self.notes.reached.len() + 1, self.notes.planned))
    }

    fn advance(&mut self, work: &mut Work, breaks: Breaks) -> Result<Progress> {
        self.step(&mut work.descent, breaks.stop)
    }

    fn save<'a>(&'a self, saved: &mut Saved<'a>) {
        saved.notes.ranking = self.notes.clone();
        saved.add(BEST, self.best.as_deref());
    }

    /// The energies that the starts reached keep their distances on the grid of the ranking. Once that is over, all are moved
    /// so that the lowest is that of the best start, refined.
    fn summarise(&self, work: &Work, summary: &mut Summary, _: &mut Remarks) {
        let mut minima: Vec<f64> = self.notes.reached.iter().filter_map(|reached| reached.energy).collect();
        minima.sort_by(f64::total_cmp);
        let energy = work.descent.solver.last_row().energy;
        summary.minima = match minima.first().copied() {
            _ if self.is_running() => minima,
            Some(lowest) => minima.into_iter().map(|reached| energy + (reached - lowest)).collect(),
            None => vec![energy],
        };
    }
}
