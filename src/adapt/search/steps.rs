//! One step of a search: of its solver, or to its next grid, or of the check that its state is a minimum.

use super::{Progress, Search};
use crate::{
    adapt::{
        budget::Budget, collapse, estimate::rounding, harmonic::Harmonic, ladder::Next, modes::Modes, self_bound,
        survey, task::Task,
    },
    cancel,
    domain::is_self_bound,
    error::Result,
    ground::{Ending, Iterate, Row, Stepper, Stopping, is_pinned, is_weakly_coupled, wells},
    parallel::Stop,
    problem::{Method, Problem},
    space::{self, Grid},
    spectrum::{self, Verdict},
    terms::Hamiltonian,
};

/// How often `auto` leaves an excited state for a better start before it gives up, and how often a saddle.
const MOST_ESCAPES: [usize; 2] = [6, 30];
/// The search for a negative curvature takes at least so many iterations, and this part of the steps on its grid: where the
/// state was slow to settle, an instability is slow to show.
const PATIENCE: (usize, f64) = (40, 0.25);

impl Progress {
    /// The starts are ranked by `auto`, whatever method goes on from the best.
    pub(super) fn method(&self, problem: &Problem) -> Method {
        if self.survey.is_running() { Method::Auto } else { problem.solver.method }
    }

    /// With an accuracy the ladder sets the tolerance, and one that the user gives must hold on the last grid as well.
    pub(super) fn stopping(&self, problem: &Problem) -> Stopping {
        let (settings, ladder, users) = (&problem.solver, &self.ladder, Stopping::of(&problem.solver));
        let of_survey = Stopping::at_residual(survey::RESIDUAL, settings.max_iterations);
        let residual = (settings.tolerance_given && ladder.is_done()).then_some(settings.tolerance);
        let iteration_error = Some(ladder.stopping());
        match (self.survey.is_running(), self.survey.is_sharp) {
            (true, true) => of_survey,
            (true, false) => Stopping { residual: None, iteration_error, ..of_survey },
            _ => problem.accuracy().map_or(users, |_| Stopping { residual, iteration_error, ..users }),
        }
    }
}

pub(super) fn task<'a>(
    problem: &'a Problem,
    iterate: &'a Iterate,
    rows: &'a [Row],
    accuracy: f64,
    budget: Budget,
) -> Task<'a> {
    Task { problem, iterate, rows, accuracy, budget, rounding: rounding(iterate), modes: None }
}

/// Collective.
pub(super) fn build(problem: &Problem, like: &Hamiltonian, grid: &Grid) -> Result<Hamiltonian> {
    cancel::set_up(|| Hamiltonian::new(problem, space::build(like.world(), problem, grid)?))
}

/// Returns whether every well now holds some density. The paper's methods take their start as it is.
pub(super) fn seed(problem: &Problem, iterate: &mut Iterate) -> Result<bool> {
    let seeds = problem.solver.method == Method::Auto && iterate.hamiltonian.is_papers();
    if seeds && Harmonic::of(problem).is_none() {
        wells::seed_empty_wells(iterate, problem.accuracy().is_some() && is_weakly_coupled(iterate))?;
    }
    Ok(seeds)
}

impl Stepper for Search {
    fn advance(&mut self, stop: Stop) -> Result<Option<Ending>> {
        let rows = self.history().len();
        let ending = self.choose_step(stop);
        if self.history().len() > rows {
            (self.progress.doubt, self.doubt_mode) = Default::default();
            self.progress.modes = Modes::default();
        }
        ending
    }
}

impl Search {
    fn choose_step(&mut self, stop: Stop) -> Result<Option<Ending>> {
        let (is_surveying, rows) = (self.progress.survey.is_running(), self.history().len());
        if self.iterate().hamiltonian.attracts() {
            match collapse::verdict(&self.problem, self.iterate()) {
                Some(_) if self.progress.survey.best.is_some() => return self.next_start(false, stop).map(|()| None),
                Some(ending) => return Ok(Some(ending)),
                None => self.follow_contraction()?,
            }
            if self.history().len() > rows {
                return Ok(None);
            }
        }
        let has_dawdled = is_surveying && self.solver.own_rows().len() > survey::MOST_STEPS;
        let ending = if has_dawdled { Some(Ending::Converged) } else { self.solver.advance(stop)? };
        if ending != Some(Ending::Converged) {
            return Ok(ending);
        }
        match (self_bound::verdict(&self.problem, self.iterate()), self.problem.accuracy()) {
            (Some(_), _) if self.progress.survey.best.is_some() => self.next_start(false, stop).map(|()| None),
            (Some(unbound), _) => Ok(Some(unbound)),
            _ if is_surveying => self.go_on_surveying(stop),
            (_, Some(accuracy)) if !self.progress.ladder.is_done() => self.climb(accuracy, stop),
            _ => self.conclude(stop),
        }
    }

    /// Refines the grid as attraction draws the cloud together, before the grid's error can hold it up or tip it over.
    fn follow_contraction(&mut self) -> Result<()> {
        let kinetic = self.iterate().kinetic();
        let least = *self.progress.watched.insert(self.progress.watched.map_or(kinetic, |least| least.min(kinetic)));
        if kinetic <= collapse::CONTRACTION * least || self.solver.is_spent() {
            return Ok(());
        }
        self.sharpen(collapse::indicator(&self.problem, &self.iterate().hamiltonian), false)?;
        self.progress.watched = Some(kinetic);
        Ok(())
    }

    /// Goes on to the ladder's next grid, or else solves further on this one.
    fn climb(&mut self, accuracy: f64, stop: Stop) -> Result<Option<Ending>> {
        let (before, is_base) = (self.progress.ladder.backup(), !self.progress.ladder.is_correcting());
        // The modes of a self-bound cloud soon reach the continuum, which no box holds.
        let resolves_modes = self.with_spectrum && !is_self_bound(&self.problem);
        let (iterate, modes) = (self.solver.iterate(), resolves_modes.then_some(&self.progress.modes));
        let task = Task { modes, ..task(&self.problem, iterate, self.solver.own_rows(), accuracy, self.budget) };
        let moved = match self.progress.ladder.climb(&task) {
            Ok(Next::Steps) => {
                self.solver.stopping = self.progress.stopping(&self.problem);
                return self.advance(stop);
            }
            Ok(Next::Modes) => return self.progress.modes.advance(iterate, stop).map(|()| None),
            Ok(Next::Grid(_)) if self.solver.is_spent() => Ok(Some(Ending::MaxIterations)),
            Ok(Next::Grid(grid)) => {
                // A saddle shows on the base as well as in the richer space, and costs less there.
                if is_base && self.progress.ladder.is_correcting() && !iterate.hamiltonian.is_papers() {
                    let next = std::mem::replace(&mut self.progress.ladder, before.backup());
                    match self.check_minimum(stop)? {
                        None if self.progress.is_minimum => self.progress.ladder = next,
                        ending => return Ok(ending),
                    }
                } else {
                    self.progress.is_minimum = false;
                }
                self.move_to(&grid).map(|()| None)
            }
            Err(error) => Err(error),
        };
        // The ladder changes only once the step to its next grid is made.
        if moved != Ok(None) {
            self.progress.ladder = before;
        }
        moved
    }

    pub(super) fn move_to(&mut self, grid: &Grid) -> Result<()> {
        let hamiltonian = build(&self.problem, &self.iterate().hamiltonian, grid)?;
        let (u, space) = (&self.iterate().u, &hamiltonian.space);
        let centred = |stray| u.sampled_into(space, &space.nodes().shifted(stray));
        let carried = self_bound::stray(&self.problem, self.iterate()).map_or_else(|| u.carried_to(space), centred);
        let iterate = Iterate::normalised(&hamiltonian, carried)?;
        self.progress.survey.best = self.progress.survey.best.take().map(|best| best.carried_to(space));
        // The wells have competed on the base. Only with weak coupling can its small error have decided among them.
        let has_competed = self.progress.ladder.is_correcting() && self.progress.seeded && !is_weakly_coupled(&iterate);
        self.restart(iterate, !has_competed)
    }

    /// Judges a stationary state on the last grid.
    fn conclude(&mut self, stop: Stop) -> Result<Option<Ending>> {
        if let Some(ending) =
            self.problem.accuracy().map_or_else(|| collapse::spike(&self.problem, self.iterate()), |_| None)
        {
            return Ok(Some(ending));
        }
        let ending = self.check_minimum(stop)?;
        if ending.is_some() || !self.progress.is_minimum {
            return Ok(ending);
        }
        let (iterate, ladder) = (self.solver.iterate(), &mut self.progress.ladder);
        let missed =
            self.problem.accuracy().and_then(|accuracy| ladder.shortfall(self.solver.own_rows(), iterate, accuracy));
        if missed.is_some() && ladder.reopen() {
            return Ok(None);
        }
        Ok(Some(missed.map_or(Ending::Converged, Ending::AccuracyMissed)))
    }

    /// Does a stretch of the check that a stationary state is a minimum, and sets `is_minimum` once it has passed. `auto`
    /// goes on from any other state, unless its steps are spent.
    fn check_minimum(&mut self, stop: Stop) -> Result<Option<Ending>> {
        let (iterate, Progress { seeded, doubt, is_minimum, ladder, .. }) = (self.solver.iterate(), &mut self.progress);
        let is_papers = iterate.hamiltonian.is_papers();
        let patience = PATIENCE.0.max((PATIENCE.1 * self.solver.own_rows().len() as f64) as usize);
        let verdict = match is_papers {
            true => spectrum::judge(iterate, *seeded, doubt, &mut self.doubt_mode, stop)?,
            _ if *is_minimum && ladder.is_correcting() || is_pinned(iterate) && wells::has_one_sign(&iterate.u) => {
                Verdict::Ground
            }
            _ => {
                let patience = if self.with_spectrum { usize::MAX } else { patience };
                spectrum::judge_curvature(iterate, patience, doubt, &mut self.doubt_mode, stop)?
            }
        };
        *is_minimum = matches!(verdict, Verdict::Ground);
        let Verdict::Excited(excited) = verdict else { return Ok(None) };
        let may_escape = self.progress.escapes < MOST_ESCAPES[usize::from(!is_papers)] && !self.solver.is_spent();
        if self.problem.solver.method != Method::Auto || !may_escape {
            return Ok(Some(Ending::ExcitedState(excited.sentence)));
        }
        let start = Iterate::normalised(&self.iterate().hamiltonian, excited.better_start)?;
        self.progress.ladder.start_over();
        self.progress.escapes += 1;
        self.restart(start, true).map(|()| None)
    }

    pub(super) fn restart(&mut self, mut iterate: Iterate, with_seeds: bool) -> Result<()> {
        if with_seeds {
            self.progress.seeded = seed(&self.problem, &mut iterate)?;
        }
        self.solver.stopping = self.progress.stopping(&self.problem);
        self.solver.restart(self.progress.method(&self.problem), iterate)
    }
}
