//! The stage that ranks several starts on cheap grids, for a problem that can have several minima. `starts::Plan` says which.
//!
//! Without attraction all minima have about one size, and share a grid. With it each start gets a grid of its own.

use super::{
    notes::{Checkpoint, RankingNotes, Reached, Saved},
    stage::{Name, Remarks, Stage, Standing},
    work::Work,
};
use crate::{
    adapt::{Breaks, Change, Descent, Progress},
    error::Result,
    ground::{Caution, Ending, Iterate, Stopping},
    parallel::Stop,
    problem::{Method, Problem},
    space::{self, Grid},
    starts::{
        Imprint, LEAST_STEPS, Plan, Prospect, Start,
        initial::{self, Choice},
        prospect,
    },
    summary::{DistinctMinimum, Summary},
    terms::{Hamiltonian, State},
};

/// The indicator that a grid may have, as a part of the scale, in 1, 2 and 3 dimensions. Minima lie as little as 1e-5 apart,
/// and vortices seek the places where a grid's error is lowest.
const INDICATOR: [f64; 3] = [1e-6, 3e-5, 3e-5];
/// Energies count as those of one minimum within so many indicators: on one grid, whose error they share, and on two.
const ON_ONE_GRID: f64 = 0.3;
const ON_TWO_GRIDS: f64 = 2.0;
/// A grid holds a state from another if it changes the energy by less than this part of the scale.
const HOLDS: f64 = 6e-3;
/// A start is followed to this residual, or for this many steps on one grid.
const RESIDUAL: f64 = 3e-5;
const MOST_STEPS: usize = 1500;
/// On a large grid this residual will do, once the energy has settled.
const SETTLED_RESIDUAL: f64 = 1e-3;
/// A later start takes the lead only by more than this part of the energy, so that rounding does not decide.
const TIED: f64 = 1e-7;

/// The name of the stored field.
const BEST: &str = "best_start";

pub struct Ranking {
    notes: RankingNotes,
    plan: Plan,
    /// The lowest state so far, in its own space. After a restart it may be missing, and is then made anew from its start.
    best: Option<State>,
    /// What a checkpoint gets of it: the same in the present space, if that can hold it.
    stored: Option<State>,
    /// The rows on the present grid when its indicator was last measured, and that indicator.
    grid_error: Option<(usize, f64)>,
}

impl Ranking {
    /// `has_earlier` tells whether the first start is the state of another run.
    pub fn new(problem: &Problem, hamiltonian: &Hamiltonian, has_earlier: bool) -> Self {
        let plan = Plan::of(problem, hamiltonian, has_earlier);
        let notes =
            RankingNotes { planned: plan.remaining(&[], None).len(), starts: vec![Start::Own], ..Default::default() };
        Self { notes, plan, best: None, stored: None, grid_error: None }
    }

    /// Notes what the user has put into the first `start`.
    pub fn remember_imprint(&mut self, problem: &Problem, start: &Iterate) {
        self.notes.imprint = Imprint::asked(problem, start);
    }

    pub fn restore(problem: &Problem, hamiltonian: &Hamiltonian, checkpoint: &mut Checkpoint) -> Self {
        let (mut notes, best) =
            (checkpoint.notes.ranking.clone(), checkpoint.take(BEST).map(|best| hamiltonian.state(best)));
        // The second release had only variations, and did not name them.
        let unnamed = notes.starts.len()..=notes.reached.len();
        notes.starts.extend(unnamed.map(|number| if number == 0 { Start::Own } else { Start::Variation(number) }));
        let plan = if notes.is_running() { Plan::of(problem, hamiltonian, false) } else { Plan::default() };
        Self { notes, plan, stored: best.clone(), best, grid_error: None }
    }

    pub fn is_running(&self) -> bool {
        self.notes.is_running()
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

    /// Where steps cost nothing, every start is followed to its end. So is a lump, which is a minimum of another kind.
    fn prospect(&mut self, descent: &Descent) -> Prospect {
        let (iterate, rows) = (descent.iterate(), descent.solver.own_rows());
        if descent.is_cheap() || descent.solver.is_spent() || rows.len() <= LEAST_STEPS {
            return Prospect::Open;
        }
        // The state changes less and less, so the grid's error is measured each time that the steps have doubled.
        let (_, error) = *match &mut self.grid_error {
            Some(known) if rows.len() < 2 * known.0 => known,
            stale => stale.insert((rows.len(), descent.indicator())),
        };
        let is_rough =
            error > indicator(iterate) * iterate.scale && descent.given.as_ref() != Some(iterate.u.space().grid());
        let energies = Vec::from_iter(rows.iter().map(|row| row.energy));
        let known = Vec::from_iter(self.notes.reached.iter().filter_map(|reached| reached.energy));
        match prospect(&energies, &known, if is_rough { ON_TWO_GRIDS * error } else { margin(iterate) }) {
            Prospect::CannotWin if matches!(self.notes.starts.last(), Some(Start::Lump(_))) => Prospect::Open,
            Prospect::Repeats if is_rough => Prospect::Settled,
            Prospect::Settled if iterate.residual > SETTLED_RESIDUAL && !is_rough => Prospect::Open,
            prospect => prospect,
        }
    }

    fn step(&mut self, descent: &mut Descent, stop: Stop) -> Result<Progress> {
        match self.prospect(descent) {
            Prospect::Open => self.descend(descent, stop),
            Prospect::Settled => self.go_on(descent, stop),
            Prospect::Repeats => self.next_start(descent, true, stop),
            Prospect::CannotWin => self.next_start(descent, false, stop),
        }
    }

    fn descend(&mut self, descent: &mut Descent, stop: Stop) -> Result<Progress> {
        match descent.advance(self.stopping(descent), stop)? {
            Progress::Changed(Change::Restart) => Ok(self.follow(descent)),
            Progress::Ended(Ending::Converged) => self.go_on(descent, stop),
            // One start that collapses says nothing of the others.
            Progress::Ended(Ending::Collapsed(_)) if !self.remaining(&self.notes).is_empty() => {
                self.next_start(descent, false, stop)
            }
            Progress::Ended(Ending::Collapsed(_) | Ending::Unbound(_)) if self.notes.lowest().is_some() => {
                self.next_start(descent, false, stop)
            }
            progress => Ok(progress),
        }
    }

    /// For a start that has come to rest: on to a better grid, or to the full residual, or to the next start.
    fn go_on(&mut self, descent: &mut Descent, stop: Stop) -> Result<Progress> {
        if descent.solver.is_spent() {
            return Ok(Progress::Ended(Ending::MaxIterations));
        }
        if descent.refine_roughly(indicator(descent.iterate()), true)? {
            return Ok(self.follow(descent));
        }
        match std::mem::replace(&mut self.notes.has_grid, true) {
            true => self.next_start(descent, true, stop),
            false => self.descend(descent, stop),
        }
    }

    /// Takes the best state along to the descent's new grid, for the checkpoints' sake.
    fn follow(&mut self, descent: &Descent) -> Progress {
        let (present, lowest) = (descent.iterate(), self.notes.lowest().and_then(|k| self.notes.reached[k].energy));
        let is_faithful = |carried: &State| {
            let is_near = |(it, energy): (Iterate, f64)| (it.values()[0] - energy).abs() < HOLDS * it.scale;
            Iterate::normalised(&present.hamiltonian, carried.clone()).ok().zip(lowest).is_some_and(is_near)
        };
        self.grid_error = None;
        self.stored = self.best.as_ref().and_then(|best| match best.space().grid() == present.u.space().grid() {
            true => Some(best.clone()),
            false => Some(best.carried_to(present.u.space())).filter(is_faithful),
        });
        Progress::Changed(Change::Restart)
    }

    fn remaining(&self, notes: &RankingNotes) -> Vec<Start> {
        self.plan.remaining(&notes.starts, notes.first_at_lowest())
    }

    /// Whether the state of `descent` is to replace the best so far. Of two boxes for one minimum, a far smaller one wins.
    fn takes_lead(&self, descent: &Descent) -> bool {
        let (iterate, lowest) = (descent.iterate(), self.notes.lowest().and_then(|k| self.notes.reached[k].energy));
        let Some(lowest) = lowest else { return true };
        let volume = |state: &State| state.space().bounds().iter().map(|[low, high]| high - low).product::<f64>();
        let (gain, own) = (lowest - iterate.values()[0], volume(&iterate.u));
        let is_same = gain.abs() < margin(iterate);
        match self.best.as_ref().map(volume) {
            None if is_same => true,
            Some(other) if is_same && own.max(other) > 2.0 * own.min(other) => own < other,
            _ => gain > TIED * lowest.abs(),
        }
    }

    /// Ends the present start, which `has_state` unless it collapsed, spread or could not win.
    fn next_start(&mut self, descent: &mut Descent, has_state: bool, stop: Stop) -> Result<Progress> {
        let (iterate, mut notes) = (descent.iterate(), self.notes.clone());
        let new_best = (has_state && self.takes_lead(descent)).then(|| iterate.u.clone());
        let (energy, count) =
            (has_state.then(|| iterate.values()[0]), initial::vortex_count(&descent.problem, iterate));
        notes.reached.push(Reached { energy, count, margin: margin(iterate) });

        let best = new_best.as_ref().or(self.best.as_ref());
        let mut remaining = self.remaining(&notes);
        remaining.retain(|start| best.is_some() || !matches!(start, Start::Turned(_)));
        if let Some(&start) = remaining.first() {
            let (choice, grid) = self.prepare(descent, &notes, start, best)?;
            notes.has_grid &= grid.is_none() || matches!(start, Start::Turned(_));
            descent.begin(Method::Auto, choice, grid.as_ref(), stop)?;
            notes.starts.push(start);
        } else {
            self.take_up(descent, &notes, best, stop)?;
        }
        notes.planned = notes.reached.len() + remaining.len();
        self.best = new_best.or(self.best.take()).filter(|_| !remaining.is_empty());
        self.notes = notes;
        Ok(self.follow(descent))
    }

    /// What a start is made from, and the grid that it begins on unless that is the present one.
    fn prepare<'a>(
        &'a self,
        descent: &Descent,
        notes: &RankingNotes,
        start: Start,
        best: Option<&'a State>,
    ) -> Result<(Choice<'a>, Option<Grid>)> {
        let lump = if let Start::Lump(index) = start { self.plan.lumps.get(index) } else { None };
        let choice = match (start, lump, best) {
            (_, Some(lump), _) => Choice::Lump(&lump.cloud),
            (Start::Turned(turn), _, Some(best)) => {
                return Ok((Choice::Turned(best, turn), Some(best.space().grid().clone())));
            }
            (Start::Variation(number), ..) => {
                Choice::Variation { number, best_count: notes.lowest().and_then(|k| notes.reached[k].count) }
            }
            (Start::Continued, ..) => Choice::Continued,
            _ => Choice::Own,
        };
        let grid = match lump.and_then(|lump| lump.walls.as_ref()) {
            Some(walls) => Some(space::first_grid(&descent.problem, walls, descent.iterate().u.space().grid().kind())),
            None if descent.iterate().hamiltonian.attracts() => descent.first_grid()?,
            None => None,
        };
        Ok((choice, grid))
    }

    /// Goes on from the best state, with the user's method, and on the user's grid if there is one.
    fn take_up(&self, descent: &mut Descent, notes: &RankingNotes, best: Option<&State>, stop: Stop) -> Result<()> {
        let (method, given) = (descent.problem.solver.method, descent.given.clone());
        let Some(best) = best else {
            let start = notes.first_at_lowest().map_or(Start::Own, |k| notes.starts[k]);
            let (choice, grid) = self.prepare(descent, notes, start, None)?;
            return descent.begin(method, choice, given.or(grid).as_ref(), stop);
        };
        let hamiltonian = descent.hamiltonian_on(given.as_ref().unwrap_or(best.space().grid()))?;
        descent.restart(method, Iterate::normalised(&hamiltonian, best.carried_to(&hamiltonian.space))?)?;
        descent.forget_grids();
        Ok(())
    }
}

fn indicator(iterate: &Iterate) -> f64 {
    INDICATOR[iterate.u.space().dimension() - 1]
}

/// How far the energy of `iterate` may lie from that of another start which has reached the same minimum.
fn margin(iterate: &Iterate) -> f64 {
    indicator(iterate) * iterate.scale * if iterate.hamiltonian.attracts() { ON_TWO_GRIDS } else { ON_ONE_GRID }
}

impl RankingNotes {
    fn is_running(&self) -> bool {
        self.planned > 1 && self.reached.len() < self.planned
    }

    /// The starts that reached a minimum, each with its energy, lowest first.
    fn ranked(&self) -> Vec<(usize, f64)> {
        let mut all =
            Vec::from_iter(self.reached.iter().enumerate().filter_map(|(k, reached)| Some((k, reached.energy?))));
        all.sort_by(|a, b| a.1.total_cmp(&b.1));
        all
    }

    fn lowest(&self) -> Option<usize> {
        self.ranked().first().map(|&(k, _)| k)
    }

    /// The distinct minima, lowest first, each with its energy and the starts that reached it.
    fn minima(&self) -> Vec<(f64, Vec<usize>)> {
        let mut minima: Vec<(f64, Vec<usize>)> = Vec::new();
        for (k, energy) in self.ranked() {
            match minima.last_mut() {
                Some((known, starts)) if energy - *known < self.reached[k].margin.max(TIED * known.abs()) => {
                    starts.push(k)
                }
                _ => minima.push((energy, vec![k])),
            }
        }
        minima
    }

    fn first_at_lowest(&self) -> Option<usize> {
        self.minima().into_iter().next()?.1.into_iter().min()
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
        saved.add(BEST, self.stored.as_deref());
    }

    /// The energies that the starts reached keep their distances on the grids of the ranking. Once that is over, all are moved
    /// so that the lowest is that of the best start, refined.
    fn summarise(&self, work: &Work, summary: &mut Summary, remarks: &mut Remarks) {
        let (ranked, energy) = (self.notes.ranked(), work.descent.solver.last_row().energy);
        let lowest = ranked.first().map(|&(_, lowest)| lowest).filter(|_| !self.is_running());
        let moved = |reached: f64| lowest.map_or(reached, |lowest| energy + (reached - lowest));
        let distinct =
            |(energy, starts): (f64, Vec<usize>)| DistinctMinimum { energy: moved(energy), starts: starts.len() };
        summary.minima = ranked.iter().map(|&(_, reached)| moved(reached)).collect();
        summary.distinct_minima = self.notes.minima().into_iter().map(distinct).collect();
        if ranked.is_empty() && !self.is_running() {
            (summary.minima, summary.distinct_minima) = (vec![energy], vec![DistinctMinimum { energy, starts: 1 }]);
        }
        remarks.warnings.extend(work.ending.as_ref().and_then(|_| self.notes.imprint.loss(work.descent.iterate())));
    }
}
