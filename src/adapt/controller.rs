//! The controller: it takes a descent from grid to grid until every goal is met, and says when that is so.
//!
//! The first goal is always the energy and each lambda; the spectrum and the frequencies are [further ones](Goal). Grids are
//! refined until one suits them all: the *base*. Its state is carried to a *richer* space on the same cells, which gives the
//! answer, and the move of each value measures its error.
//!
//! In every phase the iteration first converges to the present tolerance. Then:
//!
//! ```text
//! Candidate  does this grid suit all goals?   no: a finer Candidate           yes: Accepted
//! Accepted   is the state a minimum?          no: Candidate, from a push      yes: Richer
//! Richer     is the grid's error allowed?     no: a finer Candidate           yes: Last, with a tighter tolerance
//! Last       is the whole estimate allowed, and each further goal met?        yes: the end
//! ```
//!
//! Where a space's indicators are [direct](Assessment::is_direct) and there is no further goal, a candidate that suits is
//! `Last` at once. A grid of the user's own is `Last` from the beginning. If no finer grid can be had, the *obstacle* is noted,
//! the present grid is the base if it can be, and the end says what was missed. A phase changes only after the move that it
//! needs has been made, so an interrupted step leaves nothing to undo.

use super::{
    collapse,
    decision::{Candidate, Verdict},
    descent::{Change, Descent, Progress},
    estimate::ErrorEstimate,
    findings::Findings,
    goal::{Breaks, Goal, Review},
    minimum::{self, MinimumTest},
    next_grid::{Next, Plan, richer_within_budget},
    notes::{Base, Correction, Phase, RefinementNotes},
    task::Task,
    values::{self, Allowance},
};
use crate::{
    error::Result,
    ground::{Caution, Ending, Iterate, Stopping, converges_fast, is_pinned},
    parallel::Stop,
    problem::{Method, Problem},
    space::{Assessment, Grid},
    spectrum,
};

/// An iteration that takes more steps than this on one grid is slow.
const MANY_STEPS: usize = 25;
/// The last steps can enlarge a correction. The richer space is then judged again, but no more often than this in all.
const MOST_REVIEWS: usize = 2;

type Goals<'a, 'b> = &'a mut [&'b mut dyn Goal];

/// What a phase has done. `None`: it has only decided, and the controller goes on at once.
type Outcome = Result<Option<Progress>>;

/// Every method that computes is collective.
pub struct Refinement {
    pub notes: RefinementNotes,
    pub minimum: MinimumTest,
    /// Whether the test for a minimum goes on until its eigensolve has converged.
    pub is_thorough: bool,
    /// The state's assessment on the present candidate, while it is still good.
    own: Option<Box<dyn Assessment>>,
    /// The base's, from which a finer one is planned. After a restart, that of the richer space stands in for it.
    of_base: Option<Box<dyn Assessment>>,
}

impl Refinement {
    pub fn new(problem: &Problem, mut notes: RefinementNotes, minimum: MinimumTest) -> Self {
        if problem.accuracy().is_none() {
            notes.phase = Phase::Last(None);
        }
        Self { notes, minimum, is_thorough: false, own: None, of_base: None }
    }

    /// Takes one step, moves to another grid, or does a stretch of an eigensolve; or else says how the refinement has ended.
    pub fn advance(&mut self, descent: &mut Descent, goals: Goals, breaks: Breaks) -> Result<Progress> {
        let progress = loop {
            let outcome = match self.iterate(descent, goals, breaks.stop)? {
                Some(progress) => Some(progress),
                None => match self.notes.phase.clone() {
                    Phase::Candidate => self.judge_candidate(descent, goals, breaks)?,
                    Phase::Accepted { base, richer, tolerance } => {
                        self.leave_base(descent, (base, &richer, tolerance), goals, breaks.pause)?
                    }
                    Phase::Richer(base) => self.judge_richer(descent, base, !goals.is_empty())?,
                    Phase::Last(correction) => self.conclude(descent, correction, goals, breaks)?,
                },
            };
            if let Some(progress) = outcome {
                break progress;
            }
        };
        if let Progress::Changed(change) = progress {
            self.minimum = MinimumTest::default();
            self.own.take_if(|_| change != Change::Step || descent.is_cheap());
            goals.iter_mut().for_each(|goal| goal.follow(change, &descent.iterate().u));
        }
        Ok(progress)
    }

    /// When the iteration has converged on the present grid. With an accuracy, a tolerance that the user gives must hold on
    /// the last grid as well.
    pub fn stopping(&self, descent: &Descent) -> Stopping {
        let (settings, grids) = (&descent.problem.solver, &descent.notes.grids);
        if descent.problem.accuracy().is_none() {
            return Stopping::of(settings);
        }
        let phase = &self.notes.phase;
        let caution = phase.base().map_or(Caution::START, |base| base.caution(descent.iterate(), grids.is_slow));
        Stopping {
            residual: (settings.tolerance_given && matches!(phase, Phase::Last(_))).then_some(settings.tolerance),
            iteration_error: Some((grids.tolerance, caution)),
            ..Stopping::of(settings)
        }
    }

    /// Only the last grid has one.
    pub fn estimate(&self, descent: &Descent) -> Option<ErrorEstimate> {
        let Phase::Last(Some(correction)) = &self.notes.phase else { return None };
        Some(correction.estimate(descent.solver.own_rows(), descent.iterate(), descent.notes.grids.is_slow))
    }

    /// What comes before any judgement. `None` once the state has converged on a grid that all goals may judge.
    fn iterate(&mut self, descent: &mut Descent, goals: Goals, stop: Stop) -> Outcome {
        // A goal that is added late, as modes are, must see the base too.
        let is_unseen = |base: &Base| goals.iter().any(|goal| !goal.has_seen(base));
        match &self.notes.phase {
            Phase::Accepted { base, .. } if is_unseen(base) => self.notes.phase = Phase::Candidate,
            phase if phase.base().is_some_and(is_unseen) => {
                descent.move_to(&descent.iterate().u.space().grid().poorer())?;
                descent.notes.grids.start_over();
                return Ok(Some(self.start_over(descent, goals)));
            }
            _ => (),
        }
        Ok(match descent.advance(self.stopping(descent), stop)? {
            Progress::Ended(Ending::Converged) => {
                let wants_step =
                    !descent.solver.is_spent() && goals.iter_mut().any(|goal| goal.wants_step(descent.iterate()));
                wants_step.then(|| descent.solver.step(stop)).transpose()?.map(|()| Progress::Changed(Change::Step))
            }
            // The cloud has contracted, and needed a finer grid at once.
            Progress::Changed(Change::Restart) => Some(self.start_over(descent, goals)),
            progress => Some(progress),
        })
    }

    fn judge_candidate(&mut self, descent: &mut Descent, goals: Goals, breaks: Breaks) -> Outcome {
        let (rows, iterate) = (descent.solver.own_rows(), descent.solver.iterate());
        descent.notes.grids.is_slow |= rows.len() > MANY_STEPS || !goals.is_empty() || !is_pinned(iterate);
        let (task, mut grids) = (descent.task(), descent.notes.grids.clone());
        let own = self.own.take().unwrap_or_else(|| task.assess(&iterate.u, 0.0, grids.is_slow));
        grids.is_slow |= task.is_sound(&*own) && !converges_fast(rows);
        let allowance = Allowance::of(&task, &*own, goals.iter().map(|goal| goal.least_part()).reduce(f64::max));
        let candidate = Candidate {
            has_further_goals: !goals.is_empty(),
            ..allowance.candidate(&task, &*own, &grids, &self.notes)
        };
        if candidate.needs_steps() {
            grids.tolerance = candidate.needed_tolerance;
            (descent.notes.grids, self.own) = (grids, Some(own).filter(|_| !allowance.is_direct));
            return Ok(None);
        }

        let goals = if candidate.measures_further_goals() { goals } else { &mut [] };
        let mut demands = Vec::new();
        for goal in goals.iter_mut() {
            let Some(demand) = goal.demand(&task, &*own, breaks)? else {
                self.own = Some(own);
                return Ok(Some(Progress::Worked));
            };
            demands.push((demand, goal.is_pursued()));
        }
        let mut base = Base::of(&task, &*own, demands.iter().map(|(demand, _)| demand.highest).fold(0.0, f64::max));
        let findings = Findings::of(&task, &candidate, own, &demands, base.highest)?;

        match candidate.verdict(&Vec::from_iter(findings.requests.iter().map(|request| request.reading))) {
            Verdict::Refine { wanted } => {
                if !candidate.suits_state() && candidate.resolves_potential {
                    grids.tried.push([base.dofs, candidate.indicator]);
                }
                let walls = findings.requests.iter().find_map(|request| request.walls.as_deref());
                let next = grids.next(&task, findings.of_all(), wanted, walls)?;
                let unmet = findings.requests.iter().find(|request| !request.reading.is_met());
                // A further goal may give up. What the state itself lacks is an obstacle.
                let plan = match unmet.and_then(|request| request.goal).filter(|_| candidate.suits_state()) {
                    Some(k) => admit(&task, goals[k], next, findings.of_all())?,
                    None => next.or_note(&mut self.notes.obstacle),
                };
                plan.map(|plan| self.follow(descent, plan)).transpose()
            }
            Verdict::Accept if allowance.is_direct => {
                let correction = Correction::direct(base, &findings.each[0]);
                grids.tolerance = correction.last_tolerance(&task, false);
                (descent.notes.grids, self.notes.phase) = (grids, Phase::Last(Some(correction)));
                Ok(None)
            }
            Verdict::Accept => {
                goals.iter_mut().zip(&findings.each).for_each(|(goal, found)| goal.keep_base(found, &mut base));
                let tolerance = allowance.richer_tolerance(&task, candidate.indicator);
                let richer = allowance.richer(&task, findings.of_all()).map(|(richer, _)| richer);
                self.notes.phase = match richer_within_budget(&task, richer, &mut self.notes.obstacle)? {
                    Some(richer) => Phase::Accepted { base, richer, tolerance },
                    None => Phase::Last(None),
                };
                (descent.notes.grids, self.of_base) = (grids, Some(findings.into_assessment()));
                Ok(None)
            }
            Verdict::GiveUp => {
                self.notes.phase = Phase::Last(None);
                Ok(None)
            }
        }
    }

    /// A saddle shows on the base as well as in the richer space, and costs less to find here.
    fn leave_base(
        &mut self,
        descent: &mut Descent,
        (base, richer, tolerance): (Base, &Grid, f64),
        goals: Goals,
        pause: Stop,
    ) -> Outcome {
        if descent.solver.is_spent() {
            return Ok(Some(Progress::Ended(Ending::MaxIterations)));
        }
        if minimum::is_made_on_base(descent.iterate())
            && let Some(progress) = self.test_minimum(descent, goals, pause)?
        {
            return Ok(Some(progress));
        }
        descent.enrich(richer)?;
        (descent.notes.grids.tolerance, self.notes.phase) = (tolerance, Phase::Richer(base));
        Ok(Some(Progress::Changed(Change::Richer)))
    }

    fn judge_richer(&mut self, descent: &mut Descent, base: Base, has_further_goals: bool) -> Outcome {
        let (task, mut grids) = (descent.task(), descent.notes.grids.clone());
        let found = task.examine(task.assess(&task.iterate.u, 0.0, grids.is_slow), base.highest)?;
        let correction = Correction::of(&task, base, &found);
        let measured = correction.measured(&task, &found, self.notes.obstacle.is_none());
        if let Some(retry) = measured.verdict() {
            let Base { dofs, indicators: [indicator, _], .. } = correction.base;
            grids.tried.push([dofs, indicator]);
            let assessment = self.of_base.as_deref().filter(|_| measured.resolves_potential);
            let (wanted, walls) = (retry.fall * indicator, found.walls.as_deref().filter(|_| retry.moves_walls));
            let next = grids.next(&task, assessment.unwrap_or(&*found.assessment), wanted, walls)?;
            if let Some(plan) = next.or_note(&mut self.notes.obstacle) {
                self.notes.ceiling = Some(wanted).filter(|_| retry.fall < 1.0).or(self.notes.ceiling);
                return self.follow(descent, plan).map(Some);
            }
        }
        descent.notes.grids.tolerance = correction.last_tolerance(&task, has_further_goals);
        // A grid that does not resolve V never gives an estimate.
        self.notes.phase = Phase::Last(Some(correction).filter(|_| measured.resolves_potential));
        Ok(None)
    }

    fn conclude(
        &mut self,
        descent: &mut Descent,
        correction: Option<Correction>,
        goals: Goals,
        breaks: Breaks,
    ) -> Outcome {
        let (problem, iterate) = (&descent.problem, descent.iterate());
        if let Some(ending) = problem.accuracy().is_none().then(|| collapse::spike(problem, iterate)).flatten() {
            return Ok(Some(Progress::Ended(ending)));
        }
        let was_tested_on_base =
            correction.as_ref().is_some_and(|it| !it.is_direct) && minimum::is_made_on_base(iterate);
        if !was_tested_on_base && let Some(progress) = self.test_minimum(descent, goals, breaks.pause)? {
            return Ok(Some(progress));
        }
        let obstacle = self.notes.obstacle.as_deref();
        let shortfall = |accuracy| values::shortfall(self.estimate(descent), descent.iterate(), accuracy, obstacle);
        let missed = descent.problem.accuracy().and_then(shortfall);
        match correction {
            Some(Correction { base, .. }) if missed.is_some() && obstacle.is_none() && base.reviews < MOST_REVIEWS => {
                self.notes.phase = Phase::Richer(base);
                return Ok(None);
            }
            Some(_) => {
                for goal in goals {
                    if let Some(progress) = self.review(descent, *goal, breaks)? {
                        return Ok(Some(progress));
                    }
                }
            }
            None => (),
        }
        Ok(Some(Progress::Ended(missed.map_or(Ending::Converged, Ending::AccuracyMissed))))
    }

    /// `None` once a further goal is met on the last grid, or has given up.
    fn review(&mut self, descent: &mut Descent, goal: &mut dyn Goal, breaks: Breaks) -> Outcome {
        let task = descent.task();
        match goal.review(&task, breaks)? {
            Review::Unfinished => Ok(Some(Progress::Worked)),
            Review::Done => Ok(None),
            Review::Missed { wanted, found } => {
                let assessment = self.of_base.as_deref().unwrap_or(&*found.assessment);
                let next = descent.notes.grids.clone().next(&task, assessment, wanted, found.walls.as_deref())?;
                admit(&task, goal, next, assessment)?.map(|plan| self.follow(descent, plan)).transpose()
            }
        }
    }

    /// `None` once the state has passed. `auto` goes on from any other, unless its steps are spent.
    fn test_minimum(&mut self, descent: &mut Descent, goals: Goals, pause: Stop) -> Outcome {
        let excited = match self.minimum.advance(descent, self.is_thorough, pause)? {
            spectrum::Verdict::Ground => return Ok(None),
            spectrum::Verdict::Undecided => return Ok(Some(Progress::Worked)),
            spectrum::Verdict::Excited(excited) => excited,
        };
        let may_escape = self.notes.escapes < minimum::most_escapes(descent.iterate()) && !descent.solver.is_spent();
        if descent.problem.solver.method != Method::Auto || !may_escape {
            return Ok(Some(Progress::Ended(Ending::ExcitedState(excited.sentence))));
        }
        descent.restart(Method::Auto, Iterate::normalised(&descent.iterate().hamiltonian, excited.better_start)?)?;
        descent.notes.grids.start_over();
        self.notes.escapes += 1;
        Ok(Some(self.start_over(descent, goals)))
    }

    /// Moves to the next candidate.
    fn follow(&mut self, descent: &mut Descent, plan: Plan) -> Result<Progress> {
        if descent.solver.is_spent() {
            return Ok(Progress::Ended(Ending::MaxIterations));
        }
        descent.follow(plan)?;
        (self.notes.phase, self.notes.obstacle) = (Phase::Candidate, None);
        Ok(Progress::Changed(Change::Restart))
    }

    /// Forgets the grids so far, since the state has changed or more is asked of it.
    fn start_over(&mut self, descent: &Descent, goals: Goals) -> Progress {
        goals.iter_mut().for_each(|goal| goal.start_over());
        let notes = RefinementNotes { escapes: self.notes.escapes, ..RefinementNotes::default() };
        *self = Self { is_thorough: self.is_thorough, ..Self::new(&descent.problem, notes, MinimumTest::default()) };
        Progress::Changed(Change::Restart)
    }
}

/// The plan, if a further goal that asked for it thinks it worth its cost. Otherwise that goal gives up.
fn admit(task: &Task, goal: &mut dyn Goal, next: Next, assessment: &dyn Assessment) -> Result<Option<Plan>> {
    let obstacle = match (next, assessment.roughness()) {
        (Next::Grid(plan), _) if goal.admits(task.dofs(&plan.grid)?) => return Ok(Some(plan)),
        (Next::OutOfReach(obstacle), _) => obstacle,
        (_, Some(cause)) => format!("their errors fall slowly because of {cause}"),
        (_, None) => "they would need a far finer grid than the state".into(),
    };
    goal.give_up(obstacle);
    Ok(None)
}
