//! The choice of the next grid and of its tolerance, within the memory.

use super::{
    decision::{HEADROOM, LAST_FALL, LONGEST_FALL},
    notes::GridNotes,
    task::{ROUGH, Task},
};
use crate::{
    error::Result,
    problem::Kind,
    space::{self, Assessment, Grid},
    terms::Hamiltonian,
};

/// A grid aims this many times below the indicator that it may have: a base, and one that only has to do for a while.
const MARGIN: f64 = 12.0;
const ROUGH_MARGIN: f64 = 3.0;
/// Direct indicators are foretold better.
const DIRECT_MARGIN: f64 = 1.5;
/// The iteration's error on a grid that only shows the way, in units of its indicator. With vortices it is at least the
/// second number times the scale, since they will move again.
const ON_THE_WAY: f64 = 8.0;
const VORTICES_ON_THE_WAY: f64 = 1e-5;
/// That on a base, in units of the allowed error: where the iteration is fast, and with vortices.
const ON_FAST_BASE: f64 = 5.0;
const VORTICES_ON_BASE: f64 = 3.0;
/// Where there can be several minima, a base is solved to this part of the scale however rough the accuracy is. Short of
/// that it may only be resting on its way to another minimum.
const AT_REST: f64 = 3e-6;
const MOST_GRIDS: usize = 40;
/// From so many unknowns on, a refinement that is too slow to arrive is given up.
const LARGE: f64 = 3e5;
/// A move of the walls is small if it enlarges the box by less than this factor. After so many, each further one also refines
/// the grid. What presses on the walls may be its own ripples, which no wider box escapes.
const SMALL_WALL_MOVE: f64 = 1.5;
const MOST_SMALL_WALL_MOVES: usize = 3;

/// Which modes of a problem can be soft, and so slow to converge.
#[derive(Clone, Copy, PartialEq)]
pub enum Softness {
    /// At most those that move mass from well to well.
    Wells,
    /// Those of vortices. They are many, and hardly change lambda.
    Vortices,
    /// The size of a cloud or of its parts, which lambda follows closely.
    Sizes,
}

impl Softness {
    pub fn of(hamiltonian: &Hamiltonian) -> Self {
        match hamiltonian.shape.is_complex && hamiltonian.is_miscible() && !hamiltonian.attracts() {
            true => Self::Vortices,
            false if hamiltonian.is_convex() => Self::Wells,
            false => Self::Sizes,
        }
    }
}

/// A grid, with the notes that hold once the state has moved there.
pub struct Plan {
    pub grid: Grid,
    pub notes: GridNotes,
}

pub enum Next {
    Grid(Plan),
    /// With words that say why.
    OutOfReach(String),
}

impl Next {
    /// The plan. If there is none, the `obstacle` is set.
    pub fn or_note(self, obstacle: &mut Option<String>) -> Option<Plan> {
        match self {
            Self::Grid(plan) => return Some(plan),
            Self::OutOfReach(cause) => *obstacle = Some(cause),
        }
        None
    }
}

/// The `richer` space if it fits, or else the least rich one if that does. If neither does, that is the `obstacle`.
/// Collective.
pub fn richer_within_budget(task: &Task, richer: Option<Grid>, obstacle: &mut Option<String>) -> Result<Option<Grid>> {
    let mut refusal = None;
    for grid in richer.into_iter().flat_map(|richer| [Some(richer), task.iterate.u.space().grid().richer()]).flatten() {
        refusal = task.refusal(&grid)?;
        if refusal.is_none() {
            return Ok(Some(grid));
        }
    }
    *obstacle = obstacle.take().or(refusal);
    Ok(None)
}

/// Whether the indicators of this `assessment` are an estimate by themselves. Where a cloud's size is soft, lambda magnifies
/// the grid's error by a factor that only a richer space shows. Nor do the indicators see all of a rare component, spin, gauge fields and varying couplings.
pub fn is_direct(task: &Task, assessment: &dyn Assessment) -> bool {
    assessment.is_direct()
        && task.problem.has_plain_couplings()
        && task.problem.components.len() == 1
        && Softness::of(&task.iterate.hamiltonian) != Softness::Sizes
}

fn margin(task: &Task, assessment: &dyn Assessment) -> f64 {
    if is_direct(task, assessment) { DIRECT_MARGIN } else { MARGIN }
}

/// Those of a new start.
impl Default for GridNotes {
    fn default() -> Self {
        Self { tolerance: ROUGH, is_slow: false, tried: Vec::new(), small_wall_moves: 0 }
    }
}

/// Every method that takes a task is collective.
impl GridNotes {
    /// Forgets the grids so far, since the state has changed or more is asked of it.
    pub fn start_over(&mut self) {
        *self = Self { tolerance: self.tolerance, is_slow: true, ..Self::default() };
    }

    /// The tolerance on a grid with this `indicator`. On a base slow modes must settle, and fast ones come so near that
    /// the steps in the richer space finish them. One with direct indicators has none to follow it. Any other grid only
    /// shows the way.
    pub fn tolerance_for(&self, task: &Task, like: &dyn Assessment, indicator: f64, wanted: f64) -> f64 {
        let (softness, scale) = (Softness::of(&task.iterate.hamiltonian), task.iterate.scale);
        let at_rest = if softness == Softness::Wells { f64::INFINITY } else { AT_REST * scale };
        let [_, of_lambda] = task.allowed();
        task.tolerance(match (indicator <= wanted, softness) {
            (false, Softness::Vortices) => (ON_THE_WAY * indicator).max(VORTICES_ON_THE_WAY * scale),
            (false, _) => ON_THE_WAY * indicator,
            (true, _) if is_direct(task, like) => task.left_for_iteration(HEADROOM * of_lambda).min(at_rest),
            (true, Softness::Vortices) => (VORTICES_ON_BASE * task.least_allowed()).min(at_rest),
            (true, _) if self.is_slow => task.least_allowed().min(at_rest),
            (true, _) => ON_FAST_BASE * of_lambda,
        })
    }

    /// A grid that will do for a while, unless the present one does: it resolves V, has an indicator below `share` of the
    /// scale, and `with_walls` its box holds the cloud.
    pub fn next_rough(&self, task: &Task, share: f64, with_walls: bool) -> Result<Option<Plan>> {
        let (own, wanted) = (task.assess(&task.iterate.u, 0.0, true), share * task.iterate.scale);
        let (is_sound, indicator) = (task.is_sound(&*own), own.error());
        let walls = if is_sound && with_walls { task.review_walls(&*own, 0.0)?.0 } else { None };
        if is_sound && indicator <= wanted && walls.is_none() {
            return Ok(None);
        }
        let mut notes = Self { is_slow: true, ..self.clone() };
        notes.tried.push([task.iterate.u.space().dofs() as f64, indicator]);
        Ok(notes
            .next(task, &*own, (margin(task, &*own) / ROUGH_MARGIN).max(1.0) * wanted, walls.as_deref())?
            .or_note(&mut None))
    }

    /// The next candidate, whose indicator should be below `wanted`, and which may have other `walls`.
    pub fn next(
        mut self,
        task: &Task,
        assessment: &dyn Assessment,
        mut wanted: f64,
        walls: Option<&[[f64; 2]]>,
    ) -> Result<Next> {
        let (space, indicator) = (task.iterate.u.space(), assessment.error());
        let volume = |walls: &[[f64; 2]]| walls.iter().map(|[low, high]| high - low).product::<f64>();
        if walls.is_some_and(|walls| volume(walls) < SMALL_WALL_MOVE * volume(&space.bounds())) {
            self.small_wall_moves += 1;
            if self.small_wall_moves > MOST_SMALL_WALL_MOVES {
                wanted = wanted.min(indicator);
            }
        }
        // A long way is gone in two steps, and an aim that does not fit in the memory is lowered.
        let goal = wanted / margin(task, assessment);
        let mut aim =
            if indicator > LONGEST_FALL * goal && !is_direct(task, assessment) { LAST_FALL * goal } else { goal };
        let (is_too_slow, mut refusal) = (self.is_too_slow(task, wanted, assessment.roughness().is_some())?, None);
        while !is_too_slow && (refusal.is_none() || aim < indicator / MARGIN) {
            let (grid, expected) = assessment.refined(aim, task.accuracy);
            let grid = walls.map_or(grid.clone(), |walls| space::between_walls(task.problem, &grid, walls));
            refusal =
                task.refusal(&grid.richer().filter(|_| !is_direct(task, assessment)).unwrap_or_else(|| grid.clone()))?;
            if refusal.is_none() {
                self.tolerance = self.tolerance_for(task, assessment, expected, wanted);
                // The pace of one kind of grid says nothing of the other's.
                self.tried.retain(|_| grid.kind() == space.grid().kind());
                return Ok(Next::Grid(Plan { grid, notes: self }));
            }
            aim = MARGIN * aim.max(expected);
        }
        // What a uniform grid of our own choice cannot reach, elements may.
        if space.grid().kind() == Kind::Uniform && task.problem.kind.is_none() {
            let grid = space::first_grid(task.problem, walls.unwrap_or(&space.bounds()), Kind::Elements);
            if task.refusal(&grid)?.is_none() {
                return Ok(Next::Grid(Plan { grid, notes: Self { is_slow: self.is_slow, ..Self::default() } }));
            }
        }
        let slowly = assessment.roughness().map(|cause| format!("the error falls slowly because of {cause}"));
        let unresolved =
            (!assessment.resolves_potential()).then(|| "V has features that this grid does not resolve".into());
        let causes: Vec<String> = [slowly.or(unresolved), refusal].into_iter().flatten().collect();
        Ok(Next::OutOfReach(match causes.is_empty() {
            true if indicator < LAST_FALL * task.rounding.values => {
                "rounding limits it on grids as fine as these".into()
            }
            true => format!("the error has not fallen far enough on {} grids", self.tried.len()),
            false => causes.join(", and "),
        }))
    }

    /// Whether, at the pace of the last three grids, the indicator would not come to `wanted` within the memory. On a
    /// smooth problem the pace may yet double.
    fn is_too_slow(&self, task: &Task, wanted: f64, is_rough: bool) -> Result<bool> {
        let [.., [earlier, then], _, _, [dofs, now]] = self.tried[..] else { return Ok(false) };
        let hope = if is_rough { 1.0 } else { 2.0 };
        let pace = hope * (then / now).ln().max(0.0) / (dofs / earlier).ln().max(1e-3);
        let room = || task.budget.room(task.problem, task.iterate.u.space()).map(|most| (most / dofs).ln());
        Ok(self.tried.len() >= MOST_GRIDS || dofs > LARGE && now > wanted && (now / wanted).ln() > pace * room()?)
    }
}
