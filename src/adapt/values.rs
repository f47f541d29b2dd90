//! The goal of every accuracy: the energy and each lambda. It measures what `decision` needs, and estimates their errors.

use super::{
    decision::{Candidate, HEADROOM, Richer},
    estimate::{self, ErrorEstimate},
    next_grid::{Softness, is_direct},
    notes::{Base, Correction, GridNotes, RefinementNotes},
    task::{Examination, Task},
};
use crate::{
    ground::{Caution, Iterate, Row, energy_error, iteration_error},
    space::{Assessment, Grid},
};

/// A richer space aims this many times below the indicator that it may have.
const RICHER_MARGIN: f64 = 1.3;
/// Where steps cost little, the iteration goes on until its error is this part of the grid's.
const POLISH: f64 = 0.1;
/// In a well that the atoms can feel, lambda lies less than this many times their own energy above the bottom.
const SINGULAR: f64 = 1e3;

/// Direct indicators count this many times. They are fitted to the largest errors that were seen, and no bound.
const DIRECT_SAFETY: f64 = 3.0;

/// What the allowed errors mean for the indicator on one grid.
pub struct Allowance {
    /// The indicator at which the values would have the allowed errors, if they were not corrected.
    uncorrected: f64,
    /// The least part of a correction that will count as an error.
    least_part: f64,
    /// Whether the base is the last grid too, and its indicators are the estimate.
    pub is_direct: bool,
}

impl Allowance {
    /// `own` assesses the state, and `of_goals` is the least part of the further goals, if there are any. Their errors always
    /// need a richer space.
    pub fn of(task: &Task, own: &dyn Assessment, of_goals: Option<f64>) -> Self {
        let ([energy, lambda], is_direct) = (task.allowed(), is_direct(task, own) && of_goals.is_none());
        // Where the error falls slowly, all of a correction counts.
        let of_state = if own.roughness().is_some() { 1.0 } else { estimate::least_part(task.is_cheap()) };
        Self {
            uncorrected: energy.min(lambda * own.error() / own.lambda_error()),
            least_part: match is_direct {
                true => DIRECT_SAFETY,
                false => of_state.max(own.least_part()).max(of_goals.unwrap_or(0.0)),
            },
            is_direct,
        }
    }

    /// The richer space for what was assessed, and whether it can be expected to measure the error.
    pub fn richer(&self, task: &Task, assessment: &dyn Assessment) -> Option<(Grid, bool)> {
        assessment.richer(task.iterate.u.space().grid(), estimate::RICHER_SHARE * self.uncorrected / RICHER_MARGIN)
    }

    /// The tolerance with which that space is begun, after a base with this `indicator`.
    pub fn richer_tolerance(&self, task: &Task, indicator: f64) -> f64 {
        let [_, of_lambda] = task.allowed();
        task.tolerance(task.left_for_iteration(of_lambda / 2.0).max(self.least_part * indicator))
    }

    pub fn candidate(
        &self,
        task: &Task,
        own: &dyn Assessment,
        grids: &GridNotes,
        notes: &RefinementNotes,
    ) -> Candidate {
        let wanted = notes.ceiling.unwrap_or(f64::INFINITY).min(HEADROOM * self.uncorrected / self.least_part);
        Candidate {
            indicator: own.error(),
            wanted,
            resolves_potential: own.resolves_potential(),
            is_sound: task.is_sound(own),
            richer_suffices: self.is_direct || self.richer(task, own).is_some_and(|(_, suffices)| suffices),
            tolerance: grids.tolerance,
            needed_tolerance: grids.tolerance_for(task, own, own.error(), wanted),
            has_further_goals: false,
            can_refine: notes.obstacle.is_none(),
        }
    }
}

impl Base {
    /// The present grid as a base. `own` assesses the state. Collective.
    pub fn of(task: &Task, own: &dyn Assessment, highest: f64) -> Self {
        let iterate = task.iterate;
        Self {
            dofs: iterate.u.space().dofs() as f64,
            values: iterate.values(),
            indicators: [own.error(), own.lambda_error()],
            levels: if iterate.hamiltonian.conserved.has_several_levels() { iterate.levels() } else { Vec::new() },
            is_cheap: task.is_cheap(),
            spectrum: None,
            highest,
            reviews: 0,
        }
    }

    /// How the iteration's error is read in its richer space.
    pub fn caution(&self, iterate: &Iterate, is_slow: bool) -> Caution {
        match Softness::of(&iterate.hamiltonian) {
            _ if self.is_cheap => Caution::FULL,
            Softness::Vortices => Caution::VORTICES,
            Softness::Sizes => Caution::SIZES,
            Softness::Wells if is_slow => Caution::SLOW_MODES,
            Softness::Wells => Caution::SHORT_WAVES,
        }
    }
}

impl Correction {
    /// From the state as it was `found` in the richer space of `base`.
    pub fn of(task: &Task, base: Base, found: &Examination) -> Self {
        let (before, richer) = (base.indicators[0].max(task.rounding.values), &found.assessment);
        let part = estimate::remaining_part(before, richer.error(), base.is_cheap);
        Self {
            base: Base { reviews: base.reviews + 1, ..base },
            part: if richer.roughness().is_some() { part.max(1.0) } else { part },
            of_walls: found.of_walls.map(|error| error.min(f64::MAX)),
            is_direct: false,
        }
    }

    /// From the state as it was `found` on a `base` with direct indicators.
    pub fn direct(base: Base, found: &Examination) -> Self {
        let of_walls = found.of_walls.map(|error| error.min(f64::MAX));
        Self { base, part: DIRECT_SAFETY, of_walls, is_direct: true }
    }

    /// The absolute errors of the energy and of lambda, from the grid and the walls. A value's move from the base counts as
    /// no less than its indicator there, since errors of both signs can cancel in the move and not in the indicator.
    fn errors(&self, iterate: &Iterate) -> [f64; 2] {
        let (base, values) = (&self.base, iterate.values());
        if self.is_direct {
            return [0, 1].map(|k| self.part * base.indicators[k] + self.of_walls[k]);
        }
        let [energy, mut lambda] = [0, 1].map(|k| (values[k] - base.values[k]).abs().max(base.indicators[k]));
        // The estimate for lambda covers each component's too.
        let [_, size] = estimate::sizes(iterate);
        for (before, level) in base.levels.iter().zip(iterate.levels()) {
            lambda = lambda.max((level - before).abs() * size / estimate::size_of(level, iterate));
        }
        [self.part * energy + self.of_walls[0], self.part * lambda + self.of_walls[1]]
    }

    pub fn measured(&self, task: &Task, found: &Examination, can_refine: bool) -> Richer {
        let (errors, allowed) = (self.errors(task.iterate), task.allowed());
        let worst = |errors: [f64; 2]| (errors[0] / allowed[0]).max(errors[1] / allowed[1]);
        Richer {
            error: worst(errors),
            error_of_grid: worst([0, 1].map(|k| errors[k] - self.of_walls[k])),
            resolves_potential: found.assessment.resolves_potential(),
            has_room: found.walls.is_none(),
            can_refine,
        }
    }

    /// The tolerance that leaves the iteration what the grid has not used. Further goals need a polished state.
    pub fn last_tolerance(&self, task: &Task, has_further_goals: bool) -> f64 {
        let [energy, lambda] = self.errors(task.iterate);
        let most = if self.base.is_cheap || has_further_goals { POLISH * energy.min(lambda) } else { f64::INFINITY };
        task.tolerance(task.left_for_iteration(lambda).max(POLISH * lambda).min(most))
    }

    /// The whole relative errors of `iterate`: of the grid and the walls, the iteration, and rounding. `rows` are those of
    /// its grid. Collective.
    pub fn estimate(&self, rows: &[Row], iterate: &Iterate, is_slow: bool) -> ErrorEstimate {
        let (grid, sizes) = (self.errors(iterate), estimate::sizes(iterate));
        let of_lambda = iteration_error(rows, iterate, self.base.caution(iterate, is_slow));
        let (iteration, rounding) = ([energy_error(of_lambda, iterate), of_lambda], estimate::rounding(iterate).values);
        let total = |k: usize| ((grid[k] + iteration[k] * iterate.scale + rounding) / sizes[k]).min(f64::MAX);
        ErrorEstimate { energy: total(0), lambda: total(1), lambda2: None, mu: None }
    }
}

/// A sentence, unless the `estimate` for `iterate` is within the `accuracy`. `obstacle` is what ended the refinement.
pub fn shortfall(
    estimate: Option<ErrorEstimate>,
    iterate: &Iterate,
    accuracy: f64,
    obstacle: Option<&str>,
) -> Option<String> {
    let reached = match estimate {
        Some(ErrorEstimate { energy, lambda, .. }) if energy.max(lambda) <= accuracy => return None,
        Some(ErrorEstimate { energy, lambda, .. }) => {
            format!("The estimated errors are {energy:.1e} in the energy and {lambda:.1e} in lambda")
        }
        None => "The error is not known".into(),
    };
    let [energy, lambda] = iterate.values();
    let (height, own) = (iterate.lambda, estimate::own_energy(iterate));
    let limit = match height > SINGULAR * own {
        true => format!(
            "V falls {height:.1e} below lambda in a place too narrow for the atoms, as at a singularity, and no error far below \
             that depth can be told. Smooth V there, or move a wall off it"
        ),
        false => format!(
            "rounding limits it, since it is relative to an energy of {energy:.1e} and a lambda of {lambda:.1e}, which lie \
             {height:.1e} above the minimum of V"
        ),
    };
    Some(format!("The accuracy {accuracy:e} was not reached: {}. {reached}.", obstacle.unwrap_or(&limit)))
}
