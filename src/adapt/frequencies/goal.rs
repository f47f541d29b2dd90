//! With an accuracy, a base must resolve the state together with its modes, and each frequency's move from there to the
//! richer space measures its error, as for the energy.
//!
//! The modes are added to the state with weights that make an error of `aim` in the sum a tolerable one in each frequency.

use serde::{Deserialize, Serialize};

use super::{Frequency, OF_RESIDUAL};
use crate::{
    adapt::{
        estimate::remaining_part,
        task::{Task, Walls},
    },
    domain::is_self_bound,
    error::Result,
    space::{self, Assessment, Grid, algebra::combine},
    spectrum::bogoliubov::Block,
};

/// A frequency may have this many times the accuracy as its relative error.
const LOOSER: f64 = 100.0;
/// On a base it may have this many times more still, unless the error falls slowly or caution costs nothing.
const ON_BASE: f64 = 4.0;
/// The eigensolve, and the state's residual, may each use this part of the allowed error.
const ITERATION_SHARE: f64 = 0.1;
/// The sensitivity that is expected before any is known.
const USUAL_SENSITIVITY: f64 = 30.0;
/// The modes add no more than this to the squared norm of the state, so that the sum has about its mean field.
const MOST_MASS: f64 = 0.1;
/// The weights of a and b within a mode.
const HALVES: [f64; 2] = [0.7, 0.5];
/// A grid aims this many times below the indicator that it may have, and no further than the second number at once.
const MARGIN: [f64; 2] = [4.0, 3000.0];
/// The cost of the walls counts so many times. They stay if that is below this part of the allowed error: at once for a
/// cloud that holds itself together, and else after so many bases.
const WALLS: (f64, f64, usize) = (2.0, 0.1, 3);
/// No less of a move than this is taken to be left.
const LEAST_PART: f64 = 0.05;
/// The most bases that are tried, and the most richer spaces.
const PATIENCE: [usize; 2] = [24, 4];
/// No base has more than this many times the unknowns of the first, or than the second number if that is more.
const MOST_GROWTH: [f64; 2] = [30.0, 3e5];

/// The verdict on the state and its modes on one grid.
pub struct Judged {
    pub assessment: Box<dyn Assessment>,
    /// The highest frequency that the box must hold.
    pub highest: f64,
    /// Other walls, if the present ones will not do.
    walls: Option<Walls>,
    /// The indicator and the cost of the walls, as relative errors of a frequency.
    indicator: f64,
    of_walls: f64,
    /// The relative error of a frequency that an indicator of 1 stands for.
    unit: f64,
    is_complete: bool,
}

/// Every method that takes a task is collective.
#[derive(Default, Serialize, Deserialize)]
pub struct Goal {
    /// The relative error that a frequency may have, and that which its indicator on a base may show.
    pub allowed: f64,
    on_base: f64,
    /// The indicator that the state alone may have on a base.
    of_state: f64,
    /// The residual to which the state is solved.
    pub residual: f64,
    most_dofs: f64,
    tried: [usize; 2],
    /// The frequencies on the last base, and its indicator.
    base: (Vec<Frequency>, f64),
    /// The largest error in the last richer space.
    worst: Option<f64>,
    /// Why no finer grid is tried.
    cause: Option<String>,
}

impl Goal {
    pub fn new(accuracy: f64) -> Self {
        let allowed = LOOSER * accuracy;
        Self { allowed, residual: ITERATION_SHARE * allowed / (2.0 * USUAL_SENSITIVITY), ..Self::default() }
    }

    /// That of the eigensolve.
    pub fn tolerance(&self) -> f64 {
        const LOOSEST: f64 = 1e-3;
        (ITERATION_SHARE * self.allowed / OF_RESIDUAL).sqrt().min(LOOSEST)
    }

    /// Whether a finer grid can bring a frequency to the goal: not if it belongs to the box, or is lost in rounding.
    fn pursues(&self, task: &Task, frequency: &Frequency) -> bool {
        frequency.is_bound() && task.iterate.rounding() * frequency.sensitivity < self.allowed
    }

    /// `count` modes were wanted.
    pub fn judge(&mut self, task: &Task, block: &Block, frequencies: &[Frequency], count: usize) -> Result<Judged> {
        let (iterate, mut sum) = (task.iterate, task.iterate.u.to_vec());
        if self.most_dofs == 0.0 {
            let own = task.assess(&iterate.u, 0.0, true);
            self.on_base = self.allowed * if task.is_cheap() || own.roughness().is_some() { 0.5 } else { ON_BASE };
            self.of_state = own.error().max(task.least_allowed());
            self.most_dofs = (MOST_GROWTH[0] * iterate.u.space().dofs() as f64).max(MOST_GROWTH[1]);
        }
        let pursued: Vec<_> = frequencies.iter().zip(&block.0).filter(|(it, _)| self.pursues(task, it)).collect();
        // An error of the energy of a pair, which is 1, is the relative error of its frequency.
        let mass: f64 = pursued.iter().map(|(frequency, _)| frequency.sensitivity / iterate.scale).sum();
        let square = (self.of_state / self.on_base).min(MOST_MASS / mass);
        for (frequency, pair) in &pursued {
            (0..2).for_each(|half| combine(1.0, &mut sum, HALVES[half] * square.sqrt(), &pair[half]));
            self.residual = self.residual.min(ITERATION_SHARE * self.allowed / (2.0 * frequency.sensitivity));
        }
        let highest = pursued.iter().map(|(frequency, _)| frequency.value).fold(0.0, f64::max);
        let assessment = task.assess(&sum, highest, true);
        let (walls, of_walls) = task.review_walls(&*assessment, highest)?;
        let [indicator, of_walls] =
            [assessment.error(), WALLS.0 * of_walls[0]].map(|error| (error / square).min(f64::MAX));
        // Where atoms can leave, what the eigensolve has left of the box's own modes presses on any wall, however far.
        let has_all_wells = is_self_bound(task.problem) || self.tried[0] >= WALLS.2;
        let walls = walls.filter(|_| !has_all_wells || of_walls > WALLS.1 * self.allowed);
        let is_complete = frequencies.len() == count;
        Ok(Judged { assessment, highest, walls, indicator, of_walls, unit: square.recip(), is_complete })
    }

    /// A better base, or `None` if this one is taken.
    pub fn after_base(&mut self, task: &Task, judged: &Judged, frequencies: Vec<Frequency>) -> Result<Option<Grid>> {
        // The state's own part of the indicator may be as large as the modes'.
        let is_fine = judged.indicator <= 2.0 * self.on_base && judged.assessment.resolves_potential();
        self.base = (frequencies, judged.indicator);
        if is_fine && judged.is_complete && judged.walls.is_none() { Ok(None) } else { self.refine(task, judged, None) }
    }

    /// Gives the `frequencies` of a richer space their errors. Returns a better base, if they need one and one can be had.
    /// `base` is the verdict on the last, unless a restart has lost it.
    pub fn after_richer(
        &mut self,
        task: &Task,
        (judged, base): (&Judged, Option<&Judged>),
        frequencies: &mut [Frequency],
    ) -> Result<Option<Grid>> {
        let (before, indicator) = (&self.base.0, self.base.1.max(task.rounding.values * judged.unit));
        let least_part = if judged.assessment.roughness().is_some() { 1.0 } else { LEAST_PART };
        let part = remaining_part(indicator, judged.indicator, task.is_cheap()).max(least_part);
        let (mut worst, mut of_grids) = (0.0_f64, 0.0_f64);
        for (k, frequency) in frequencies.iter_mut().enumerate().filter(|(_, it)| it.is_bound()) {
            let moved = before.get(k).map(|before| (before.value / frequency.value - 1.0).abs());
            let of_grid = moved.map(|moved| (part * moved.max(indicator)).min(f64::MAX));
            frequency.error = of_grid.map(|it| (it + judged.of_walls + frequency.of_iterations).min(f64::MAX));
            if self.pursues(task, frequency) {
                worst = worst.max(frequency.error.unwrap_or(1.0));
                of_grids = of_grids.max(of_grid.unwrap_or(0.0));
            }
        }
        self.tried[1] += 1;
        if worst <= self.allowed || self.cause.is_some() {
            return Ok(None);
        }
        if self.tried[1] == PATIENCE[1]
            || self.worst.replace(worst).is_some_and(|last| worst > last && self.tried[1] > 2)
        {
            self.cause = Some("their errors fall too slowly".into());
            return Ok(None);
        }
        let fall = (self.allowed / 2.0 / of_grids).clamp(MARGIN[1].recip(), 0.5);
        let lower = fall * (indicator / self.on_base).min(1.0);
        (self.on_base, self.of_state) = (lower * self.on_base, lower * self.of_state);
        self.refine(task, base.unwrap_or(judged), judged.walls.as_ref())
    }

    fn refine(&mut self, task: &Task, judged: &Judged, walls: Option<&Walls>) -> Result<Option<Grid>> {
        self.tried[0] += 1;
        let fall = if judged.is_complete { 1.0 } else { MARGIN[1].recip() };
        let aim = (fall * self.on_base / MARGIN[0]).max(judged.indicator / MARGIN[1]) / judged.unit;
        let (grid, _) = judged.assessment.refined(aim.max(task.rounding.values / MARGIN[1]), task.accuracy);
        let grid =
            walls.or(judged.walls.as_ref()).map_or(grid.clone(), |it| space::between_walls(task.problem, &grid, it));
        let slowly = || match judged.assessment.roughness() {
            Some(cause) => format!("their errors fall slowly because of {cause}"),
            None => "they would need a far finer grid than the state".into(),
        };
        let dofs = task.budget.cost(task.problem, &**task.iterate.u.space(), &grid)?[0];
        let refusal = task.refusal(&grid.richer().unwrap_or_else(|| grid.clone()))?;
        let is_hopeless = dofs > self.most_dofs || self.tried[0] > PATIENCE[0];
        self.cause = self.cause.take().or(refusal).or(is_hopeless.then(slowly));
        Ok(Some(grid).filter(|_| self.cause.is_none()))
    }

    /// A sentence, if some of the `frequencies` have not reached the goal.
    pub fn shortfall(&self, frequencies: &[Frequency]) -> Option<String> {
        let misses = |it: &Frequency| it.is_bound() && it.error.is_none_or(|error| error > self.allowed);
        let missed: Vec<_> = (1..).zip(frequencies).filter(|(_, frequency)| misses(frequency)).collect();
        let reached = match missed.iter().map(|(_, it)| it.error).reduce(|a, b| Some(a?.max(b?)))? {
            Some(worst) => format!("Their estimated errors are up to {worst:.1e}"),
            None => "Their errors are not known".into(),
        };
        let numbers = missed.iter().map(|(number, _)| number.to_string()).collect::<Vec<_>>().join(", ");
        let cause = self.cause.as_deref().unwrap_or("they are so soft that the state's own error limits them");
        Some(format!("These modes are not good to {:.0e}, since {cause}: {numbers}. {reached}.", self.allowed))
    }

    pub fn give_up(&mut self, cause: &str) {
        self.cause.get_or_insert_with(|| cause.into());
    }
}
