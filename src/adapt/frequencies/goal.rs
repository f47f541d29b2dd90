//! The frequencies as a goal. A base must resolve the state together with its modes, and each frequency's move from there to
//! the richer space measures its error, as for the energy.
//!
//! A mode's pair of fields has the energy 1, so an error of that energy is a relative error of its frequency. The pairs are
//! added to the state with the weight `sqrt(w)`, so an indicator of w in the sum stands for a relative error of 1.

use super::{
    eigensolve::{Eigensolve, Found},
    frequency::Frequency,
};
use crate::{
    adapt::{
        decision::LONGEST_FALL,
        descent::Change,
        estimate::remaining_part,
        goal::{Breaks, Demand, Goal, Review},
        notes::{Base, FrequencyLimits, FrequencyNotes},
        task::{Examination, Task},
    },
    domain::is_self_bound,
    error::Result,
    ground::Iterate,
    space::{Assessment, algebra::combine},
    spectrum::bogoliubov::Mode,
    terms::State,
};

/// A frequency may have this many times the accuracy as its relative error.
const LOOSER: f64 = 100.0;
/// On a base it may have this many times more still, unless the error falls slowly or caution costs nothing.
const ON_BASE: f64 = 4.0;
/// The eigensolve, and the state's residual, may each use this part of the allowed error.
const ITERATION_SHARE: f64 = 0.1;
/// The eigensolve's tolerance is never looser than this, and is the second number on the user's own cells.
const LOOSEST_TOLERANCE: f64 = 1e-3;
const GIVEN_TOLERANCE: f64 = 3e-4;
/// The sensitivity that is expected before any is known.
const USUAL_SENSITIVITY: f64 = 30.0;
/// The most steps that lower the state's residual for the sake of its modes, on one grid.
const MOST_STEPS: usize = 800;
/// The modes add no more than this to the squared norm of the state, so that the sum has about its mean field.
const MOST_MASS: f64 = 0.1;
/// The weights of the fields of a mode. They differ, so that none cancels another.
const WEIGHTS: [f64; 4] = [0.7, 0.5, 0.4, 0.6];
/// The cost of the walls counts so many times. They stay if that is below this part of the allowed error: at once for a
/// cloud that holds itself together, and else after so many grids.
const SAFETY_OF_WALLS: f64 = 2.0;
const SHARE_OF_WALLS: f64 = 0.1;
const GRIDS_FOR_WALLS: usize = 3;
/// No less of a move than this is taken to be left.
const LEAST_PART: f64 = 0.05;
/// The most grids that are asked for, and the most richer spaces that are judged.
const MOST_GRIDS: usize = 24;
const MOST_REVIEWS: usize = 4;
/// No base has more than this many times the unknowns of the first, unless it has fewer than the second number.
const MOST_GROWTH: f64 = 30.0;
const ALWAYS_AFFORDABLE: f64 = 3e5;

/// That of the eigensolve.
pub fn tolerance(accuracy: Option<f64>) -> f64 {
    accuracy
        .map_or(GIVEN_TOLERANCE, |it| (ITERATION_SHARE * LOOSER * it / Mode::OF_RESIDUAL).sqrt().min(LOOSEST_TOLERANCE))
}

/// A sentence, if some of the `frequencies` are not as good as the `accuracy` asks.
pub fn shortfall(frequencies: &[Frequency], accuracy: f64, obstacle: Option<&str>) -> Option<String> {
    let allowed = LOOSER * accuracy;
    let misses = |it: &Frequency| it.is_bound() && it.error.is_none_or(|error| error > allowed);
    let missed: Vec<_> = (1..).zip(frequencies).filter(|(_, frequency)| misses(frequency)).collect();
    let reached = match missed.iter().map(|(_, it)| it.error).reduce(|a, b| Some(a?.max(b?)))? {
        Some(worst) => format!("Their estimated errors are up to {worst:.1e}"),
        None => "Their errors are not known".into(),
    };
    let numbers = missed.iter().map(|(number, _)| number.to_string()).collect::<Vec<_>>().join(", ");
    let cause = obstacle.unwrap_or("they are so soft that the state's own error limits them");
    Some(format!("These modes are not good to {allowed:.0e}, since {cause}: {numbers}. {reached}."))
}

pub struct FrequencyGoal<'a> {
    notes: &'a mut FrequencyNotes,
    modes: &'a mut Eigensolve,
    /// The relative error that a frequency may have.
    allowed: f64,
    /// w, in the last demand.
    weight: f64,
}

/// Whether a finer grid can bring a frequency to the goal: not if it belongs to the box, or is lost in rounding.
fn can_reach(frequency: &Frequency, iterate: &Iterate, allowed: f64) -> bool {
    frequency.is_bound() && iterate.rounding() * frequency.mode.sensitivity < allowed
}

impl<'a> FrequencyGoal<'a> {
    pub fn new(notes: &'a mut FrequencyNotes, modes: &'a mut Eigensolve, accuracy: f64) -> Self {
        Self { notes, modes, allowed: LOOSER * accuracy, weight: 1.0 }
    }

    /// The demand within some `limits`, or `None` after a stretch of the eigensolve. Collective.
    fn demand_within(&mut self, limits: FrequencyLimits, task: &Task, breaks: Breaks) -> Result<Option<Demand>> {
        let iterate = task.iterate;
        self.modes.advance(task.problem, iterate, breaks)?;
        let Some(Found { frequencies, failure }) = &self.modes.found else { return Ok(None) };
        if failure.is_some() {
            self.notes.obstacle.get_or_insert_with(|| "an eigensolve did not converge".into());
        }
        let pairs = frequencies.iter().zip(self.modes.block.modes(task.problem));
        let pursued: Vec<_> = pairs.filter(|(frequency, _)| can_reach(frequency, iterate, self.allowed)).collect();
        let mass: f64 = pursued.iter().map(|(frequency, _)| frequency.mode.sensitivity / iterate.scale).sum();
        let (weight, mut sum) = ((limits.of_state / limits.on_base).min(MOST_MASS / mass), iterate.u.to_vec());
        for (frequency, pairs) in &pursued {
            for (field, own) in pairs.as_flattened().iter().zip(WEIGHTS) {
                combine(1.0, &mut sum, own * weight.sqrt(), field);
            }
            self.notes.sensitivity = self.notes.sensitivity.max(frequency.mode.sensitivity);
        }
        self.weight = weight;
        // The state's own part of the indicator may be as large as the modes'. A grid that lacks some modes is far too coarse.
        let wanted =
            2.0 * weight * limits.on_base / if frequencies.len() < self.modes.count { LONGEST_FALL } else { 1.0 };
        // Where atoms can leave, what the eigensolve has left of the box's own modes presses on any wall, however far.
        let has_all_wells = is_self_bound(task.problem) || self.notes.grids >= GRIDS_FOR_WALLS;
        Ok(Some(Demand {
            sum,
            wanted: Some(wanted.max(task.rounding.values / LONGEST_FALL)),
            highest: pursued.iter().map(|(frequency, _)| frequency.mode.modulus()).fold(0.0, f64::max),
            wall_allowance: has_all_wells.then_some(SHARE_OF_WALLS * self.allowed * weight / SAFETY_OF_WALLS),
        }))
    }

    /// An error of the sum's energy, as a relative error of a frequency.
    fn relative(&self, error: f64) -> f64 {
        (error / self.weight).min(f64::MAX)
    }

    /// Gives the frequencies of a richer space their errors, from those on the base and its `indicator`. Returns the largest
    /// that can be lowered, and the largest from the grid alone.
    fn estimate(&mut self, task: &Task, found: &Examination, base: &[f64], indicator: f64) -> [f64; 2] {
        let least_part = if found.assessment.roughness().is_some() { 1.0 } else { LEAST_PART };
        let part = remaining_part(indicator, self.relative(found.assessment.error()), task.is_cheap()).max(least_part);
        let (of_walls, mut worst, mut of_grids) =
            (self.relative(SAFETY_OF_WALLS * found.of_walls[0]), 0.0_f64, 0.0_f64);
        let frequencies = self.modes.found.iter_mut().flat_map(|found| &mut found.frequencies);
        for (k, frequency) in frequencies.enumerate().filter(|(_, it)| it.is_bound()) {
            let moved = base.get(k).map(|before| {
                let grown = frequency.mode.growth_rate - self.notes.growth_rates.get(k).unwrap_or(&0.0);
                (before - frequency.mode.modulus()).hypot(grown) / frequency.mode.modulus()
            });
            let of_grid = moved.map(|moved| (part * moved.max(indicator)).min(f64::MAX));
            frequency.error = of_grid.map(|it| (it + of_walls + frequency.of_iterations).min(f64::MAX));
            if can_reach(frequency, task.iterate, self.allowed) {
                worst = worst.max(frequency.error.unwrap_or(1.0));
                of_grids = of_grids.max(of_grid.unwrap_or(0.0));
            }
        }
        [worst, of_grids]
    }
}

impl Goal for FrequencyGoal<'_> {
    fn wants_step(&mut self, iterate: &Iterate) -> bool {
        let wanted = ITERATION_SHARE * self.allowed / (2.0 * self.notes.sensitivity.max(USUAL_SENSITIVITY));
        let has_begun = self.modes.effort.iterations > 0 || self.modes.found.is_some();
        let wants_step =
            iterate.residual > wanted.max(iterate.rounding()) && !has_begun && self.notes.steps < MOST_STEPS;
        self.notes.steps += usize::from(wants_step);
        wants_step
    }

    fn follow(&mut self, change: Change, u: &State) {
        self.modes.follow(change, u);
        match change {
            Change::Step => (),
            Change::Richer => self.notes.steps = 0,
            Change::Restart => (self.notes.steps, self.notes.base) = (0, None),
        }
    }

    fn demand(&mut self, task: &Task, own: &dyn Assessment, breaks: Breaks) -> Result<Option<Demand>> {
        let limits = *self.notes.limits.get_or_insert_with(|| FrequencyLimits {
            on_base: self.allowed * if task.is_cheap() || own.roughness().is_some() { 0.5 } else { ON_BASE },
            of_state: own.error().max(task.least_allowed()),
            most_dofs: (MOST_GROWTH * task.iterate.u.space().dofs() as f64).max(ALWAYS_AFFORDABLE),
        });
        self.demand_within(limits, task, breaks)
    }

    fn is_pursued(&self) -> bool {
        self.notes.obstacle.is_none()
    }

    fn admits(&mut self, dofs: f64) -> bool {
        self.notes.grids += 1;
        self.notes.grids <= MOST_GRIDS && self.notes.limits.is_some_and(|limits| dofs <= limits.most_dofs)
    }

    fn give_up(&mut self, obstacle: String) {
        self.notes.obstacle.get_or_insert(obstacle);
    }

    fn keep_base(&mut self, found: &Examination, _: &mut Base) {
        let modes = self.modes.found.iter().flat_map(|found| &found.frequencies).map(|frequency| frequency.mode);
        self.notes.growth_rates = modes.clone().map(|mode| mode.growth_rate).collect();
        let values = modes.map(|mode| mode.modulus());
        self.notes.base = Some((values.collect(), self.relative(found.assessment.error())));
    }

    fn has_seen(&self, _: &Base) -> bool {
        self.notes.base.is_some()
    }

    fn review(&mut self, task: &Task, breaks: Breaks) -> Result<Review> {
        let (Some(limits), Some((base, indicator))) = (self.notes.limits, self.notes.base.clone()) else {
            return Ok(Review::Done);
        };
        let Some(demand) = self.demand_within(limits, task, breaks)? else { return Ok(Review::Unfinished) };
        let found = task.examine(task.assess(&demand.sum, demand.highest, true), demand.highest)?;
        let indicator = indicator.max(self.relative(task.rounding.values));
        let [worst, of_grids] = self.estimate(task, &found, &base, indicator);
        self.notes.reviews += 1;
        if worst <= self.allowed || !self.is_pursued() {
            return Ok(Review::Done);
        }
        let has_risen = self.notes.worst.replace(worst).is_some_and(|last| worst > last) && self.notes.reviews > 2;
        if self.notes.reviews >= MOST_REVIEWS || has_risen {
            self.give_up("their errors fall too slowly".into());
            return Ok(Review::Done);
        }
        let fall =
            (self.allowed / 2.0 / of_grids).clamp(LONGEST_FALL.recip(), 0.5) * (indicator / limits.on_base).min(1.0);
        self.notes.limits =
            Some(FrequencyLimits { on_base: fall * limits.on_base, of_state: fall * limits.of_state, ..limits });
        let wanted = (2.0 * fall * self.weight * limits.on_base).max(task.rounding.values / LONGEST_FALL);
        Ok(Review::Missed { wanted, found: found.allowing(demand.wall_allowance) })
    }
}
