//! Several starts, ranked on a cheap grid, for a problem that can have several minima.

use serde::{Deserialize, Serialize};

use super::initial::Choice;
use crate::{
    domain::is_self_bound,
    problem::{Initial, Problem, Solver},
    terms::{Hamiltonian, State, free_axes},
};

/// The accuracy that the survey's grid is chosen for, and the indicator that it may have, as a part of the scale. Minima
/// lie as little as 1e-5 apart, and vortices seek the places where a grid's error is lowest.
pub const ACCURACY: f64 = 1e-5;
pub const INDICATOR: f64 = 3e-5;
/// A start is followed to this residual, or for this many steps on one grid.
pub const RESIDUAL: f64 = 3e-5;
pub const MOST_STEPS: usize = 1500;

/// The name of the stored field.
const BEST: &str = "best_start";

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Reached {
    /// `None` if it collapsed.
    energy: Option<f64>,
    /// The vortices that it ended with, if the frame rotates.
    count: Option<usize>,
}

/// The default is that of a single start.
#[derive(Default, Serialize, Deserialize)]
pub struct Survey {
    planned: usize,
    reached: Vec<Reached>,
    /// Whether the present grid has been found good enough for the present start.
    pub is_sharp: bool,
    /// The lowest state so far, in the present space.
    #[serde(skip)]
    pub best: Option<State>,
}

impl Survey {
    /// `has_earlier` tells whether the first start is the state of another run.
    pub fn new(problem: &Problem, hamiltonian: &Hamiltonian, has_earlier: bool) -> Self {
        let solver = &problem.solver;
        let is_given = has_earlier || !solver.vortices.is_empty() || !matches!(solver.initial, Initial::ThomasFermi);
        // One real component that only attracts itself has one place to go: wherever it is.
        let is_alone = is_self_bound(problem)
            && hamiltonian.shape.planes() == 1
            && (hamiltonian.is_scalar() || free_axes(problem).len() == 3);
        let default = if is_given || is_alone { 1 } else { Solver::STARTS };
        Self { planned: if hamiltonian.is_convex() { 1 } else { solver.starts.unwrap_or(default) }, ..Self::default() }
    }

    pub fn is_running(&self) -> bool {
        self.planned > 1 && self.reached.len() < self.planned
    }

    /// Which start is under way, from 1, and how many there are.
    pub fn place(&self) -> Option<[usize; 2]> {
        self.is_running().then_some([self.reached.len() + 1, self.planned])
    }

    fn lowest(&self) -> Option<(f64, Option<usize>)> {
        let ended = self.reached.iter().filter_map(|reached| Some((reached.energy?, reached.count)));
        ended.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Ends the present start in a state with this energy, or in none.
    pub fn record(&mut self, ended: Option<(&State, f64)>, count: Option<usize>) {
        // A later start takes the lead only by more than its iteration's error, so that rounding does not decide.
        const TIED: f64 = 1e-7;
        let leads = |energy: f64| self.lowest().is_none_or(|(lowest, _)| energy < lowest - TIED * lowest.abs());
        let energy = ended.map(|(state, energy)| match leads(energy) {
            true => (Some(state), energy),
            false => (None, self.lowest().map_or(energy, |(lowest, _)| energy.max(lowest))),
        });
        self.best = energy.and_then(|(state, _)| state.cloned()).or(self.best.take());
        self.reached.push(Reached { energy: energy.map(|(_, energy)| energy), count });
    }

    pub fn next_choice(&self) -> Choice {
        Choice { number: self.reached.len(), best_count: self.lowest().and_then(|(_, count)| count) }
    }

    /// The energies that the starts reached, lowest first. They keep their distances on the survey's grid, and are all
    /// moved so that the lowest is `energy`: that of the best start, refined.
    pub fn minima(&self, energy: f64) -> Vec<f64> {
        let mut minima: Vec<f64> = self.reached.iter().filter_map(|reached| reached.energy).collect();
        minima.sort_by(f64::total_cmp);
        match minima.first().copied() {
            _ if self.is_running() => minima,
            Some(lowest) => minima.into_iter().map(|reached| energy + (reached - lowest)).collect(),
            None => vec![energy],
        }
    }

    pub fn stored(&self) -> Option<(String, &[f64])> {
        self.best.as_deref().map(|best| (BEST.into(), best))
    }

    /// Takes back its own among the stored `fields`. Without it the starts so far count for nothing.
    pub fn recall(&mut self, hamiltonian: &Hamiltonian, fields: &mut Vec<(String, Vec<f64>)>) {
        self.best =
            fields.iter().position(|(name, _)| name == BEST).map(|place| hamiltonian.state(fields.remove(place).1));
        if self.best.is_none() && self.is_running() {
            self.reached.clear();
        }
    }
}
