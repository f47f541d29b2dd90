//! A solver that can move from grid to grid, and that watches an attractive cloud for collapse as it goes.

use super::{
    advice,
    budget::Budget,
    collapse, estimate,
    next_grid::{Plan, Softness},
    notes::{DescentNotes, GridNotes},
    task::{self, Task},
};
use crate::{
    cancel,
    domain::{self, harmonic::Harmonic, self_bound},
    error::Result,
    ground::{Ending, Iterate, Solver, Stopping, is_weakly_coupled, wells},
    observables::sampling,
    parallel::Stop,
    problem::{Domain, Kind, Method, Problem},
    space::{self, Grid},
    starts::initial::{self, Choice, Effort},
    terms::{Hamiltonian, State},
};

/// The accuracy that a grid is chosen for, if it only has to do for a while.
const ROUGH_ACCURACY: f64 = 1e-5;
/// A start is made anew on up to so many finer grids, until its indicator is this part of the scale. On a coarser grid its
/// vortices would stick or vanish, and it would lead to another minimum than it should.
const MOST_GRIDS_FOR_START: usize = 5;
const START_INDICATOR: f64 = 3e-3;
/// So many steps first take a start's own roughness out, such as its jump at a wall. A uniform grid takes none: its
/// indicators would see the short waves that the first, long steps leave.
const SMOOTHING: Effort = Effort { residual: 0.0, steps: 3 };
/// On a box of the user's own with more unknowns than this, the starts are ranked on a grid of ours.
const LARGE_FOR_RANKING: usize = 40_000;
/// A row of droplets or a domain wall that takes so many steps on one grid slides almost freely. A grid's error e can pin it,
/// which moves lambda by the root of e and shows in no richer space. It then gets at least this accuracy.
const SLIDING_STEPS: usize = 150;
const UNPINNED_ACCURACY: f64 = 1e-5;
/// The indicator for the end of a continuation. It moves a threshold of collapse by less than 1e-4 of itself.
const INDICATOR_AT_THRESHOLD: f64 = 2e-6;

/// What one piece of work has done.
#[derive(Clone, Debug, PartialEq)]
pub enum Progress {
    /// The state is another, and the history has a new row.
    Changed(Change),
    /// A stretch of an eigensolve, on the state as it was.
    Worked,
    Ended(Ending),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    Step,
    /// The state was carried to a richer space on the same cells.
    Richer,
    /// The iteration has begun afresh: on other cells, or from another start.
    Restart,
}

/// Every method that computes is collective. One that fails, or is interrupted, leaves the state as it was.
pub struct Descent {
    pub problem: Problem,
    pub solver: Solver,
    pub budget: Budget,
    pub notes: DescentNotes,
    /// The user's own grid. Starts may be ranked on a coarser one, but no finer one is taken.
    pub given: Option<Grid>,
}

impl Descent {
    /// Begins from the problem's start, or from an `earlier` state in any space. `hamiltonian` is that of the first grid.
    /// `memory` is what one rank may still allocate, in bytes. A stop only cuts the making of the start short.
    pub fn start(
        problem: &Problem,
        hamiltonian: &Hamiltonian,
        earlier: Option<&State>,
        has_several_starts: bool,
        memory: u64,
        stop: Stop,
    ) -> Result<Self> {
        let (budget, space) = (Budget::of(problem, memory), &hamiltonian.space);
        let given = problem.accuracy().is_none().then(|| space.grid().clone());
        let hamiltonian = match &problem.domain {
            Domain::Box(walls) if given.is_some() && has_several_starts && space.dofs() > LARGE_FOR_RANKING => {
                build(problem, hamiltonian, &space::first_grid(problem, walls, hamiltonian.space.grid().kind()))?
            }
            _ => hamiltonian.clone(),
        };
        let make = |hamiltonian: &Hamiltonian| initial::iterate(problem, hamiltonian, earlier, Choice::Own, stop);
        let mut iterate = match hamiltonian.is_convex() {
            true => make(&hamiltonian)?,
            false => resolved_start(problem, hamiltonian, (budget, given.as_ref()), Choice::Own, &make, stop)?,
        };
        cancel::between_stages(space.world());

        let is_seeded = seed(problem, &mut iterate)?;
        let method = if has_several_starts { Method::Auto } else { problem.solver.method };
        let solver = Solver::start(method, iterate, Stopping::of(&problem.solver))?;
        let notes = DescentNotes { grids: GridNotes::default(), is_seeded, least_kinetic: None, slides: false };
        Ok(Self { problem: problem.clone(), solver, budget, notes, given })
    }

    /// Begins `method` afresh from another start: on the present grid, or from `grid` on one that resolves it.
    pub fn begin(&mut self, method: Method, choice: Choice, grid: Option<&Grid>, stop: Stop) -> Result<()> {
        let make = |hamiltonian: &Hamiltonian| {
            cancel::set_up(|| initial::iterate(&self.problem, hamiltonian, None, choice, stop))
        };
        let hamiltonian = grid.map_or(Ok(self.iterate().hamiltonian.clone()), |grid| self.hamiltonian_on(grid))?;
        let iterate = match grid.is_some() && !matches!(choice, Choice::Turned(..)) {
            true => {
                resolved_start(&self.problem, hamiltonian, (self.budget, self.given.as_ref()), choice, &make, stop)?
            }
            false => make(&hamiltonian)?,
        };
        self.restart(method, iterate)?;
        self.forget_grids();
        Ok(())
    }

    /// For a state that has nothing to do with the one before it.
    pub fn forget_grids(&mut self) {
        (self.notes.grids, self.notes.least_kinetic) = Default::default();
    }

    /// The grid that the first of several starts began on. `None` on a mesh, which keeps the cells that it has gained.
    pub fn first_grid(&self) -> Result<Option<Grid>> {
        Ok(match (&self.problem.domain, &self.given) {
            (Domain::Mesh { .. }, _) => None,
            (Domain::Box(walls), Some(given)) if self.task().dofs(given)? > LARGE_FOR_RANKING as f64 => {
                Some(space::first_grid(&self.problem, walls, self.iterate().u.space().grid().kind()))
            }
            _ => Some(domain::first_grid(&self.problem)?),
        })
    }

    /// Goes on from a checkpoint.
    pub fn resume(problem: &Problem, solver: Solver, notes: DescentNotes, memory: u64) -> Self {
        let given = space::given_grid(problem).filter(|_| problem.accuracy().is_none());
        Self { problem: problem.clone(), solver, budget: Budget::of(problem, memory), notes, given }
    }

    pub fn iterate(&self) -> &Iterate {
        self.solver.iterate()
    }

    /// Whether steps on the present grid take no time to speak of.
    pub fn is_cheap(&self) -> bool {
        task::is_cheap(self.iterate())
    }

    /// The present state, to be judged by the problem's accuracy.
    pub fn task(&self) -> Task<'_> {
        let asked = self.problem.accuracy().unwrap_or(ROUGH_ACCURACY);
        let accuracy = if self.notes.slides { asked.min(UNPINNED_ACCURACY) } else { asked };
        Task::new(&self.problem, self.iterate(), accuracy, self.budget)
    }

    /// The error of the energy that the present grid is expected to have.
    pub fn indicator(&self) -> f64 {
        self.task().assess(&self.iterate().u, 0.0, true).error()
    }

    /// Takes a step, or moves to the finer grid that a contracting cloud needs; or says how the iteration has ended.
    pub fn advance(&mut self, stopping: Stopping, stop: Stop) -> Result<Progress> {
        self.solver.stopping = stopping;
        self.notes.slides |= self.solver.own_rows().len() > SLIDING_STEPS && has_parts(&self.iterate().hamiltonian);
        if self.iterate().hamiltonian.attracts() {
            if let Some(share) = collapse::evidence_needed(self.iterate()) {
                return Ok(match self.solver.is_spent() && self.given.is_none() {
                    true => Progress::Ended(Ending::MaxIterations),
                    false if self.refine_roughly(share, false)? => Progress::Changed(Change::Restart),
                    false => Progress::Ended(collapse::ending(&self.problem)),
                });
            }
            if self.follow_contraction()? {
                return Ok(Progress::Changed(Change::Restart));
            }
        }
        Ok(match self.solver.advance(stop)? {
            None => Progress::Changed(Change::Step),
            Some(Ending::Converged) => {
                Progress::Ended(self_bound::verdict(&self.problem, self.iterate()).unwrap_or(Ending::Converged))
            }
            Some(ending) => Progress::Ended(ending),
        })
    }

    /// Refines the grid as attraction draws the cloud together, before the grid's error can hold it up or tip it over.
    /// Returns whether it did.
    fn follow_contraction(&mut self) -> Result<bool> {
        let kinetic = self.iterate().kinetic();
        let least = *self.notes.least_kinetic.insert(self.notes.least_kinetic.unwrap_or(kinetic).min(kinetic));
        if kinetic <= collapse::CONTRACTION * least || self.solver.is_spent() {
            return Ok(false);
        }
        let has_moved = self.refine_roughly(collapse::indicator_on_the_way(&self.problem, self.iterate()), false)?;
        self.notes.least_kinetic = Some(kinetic);
        Ok(has_moved)
    }

    /// Moves to a better grid if the indicator is above `share` of the scale, or `with_walls` if the box is too small.
    /// Returns whether it did.
    pub fn refine_roughly(&mut self, share: f64, with_walls: bool) -> Result<bool> {
        let task = Task::new(&self.problem, self.iterate(), ROUGH_ACCURACY, self.budget);
        let plan = rough_plan(&task, &self.notes.grids, self.given.as_ref(), share, with_walls)?;
        plan.map_or(Ok(false), |plan| self.follow(plan).map(|()| true))
    }

    pub(super) fn follow(&mut self, plan: Plan) -> Result<()> {
        self.move_to(&plan.grid)?;
        self.notes.grids = plan.notes;
        Ok(())
    }

    pub(super) fn move_to(&mut self, grid: &Grid) -> Result<()> {
        self.restart(self.solver.method(), self.carried_to(grid)?)
    }

    /// Moves to a richer space. The wells have competed on the base, and only with weak coupling can its small error have
    /// decided among them; so only then are they seeded again.
    pub(super) fn enrich(&mut self, richer: &Grid) -> Result<()> {
        let (method, iterate) = (self.solver.method(), self.carried_to(richer)?);
        let has_competed = self.notes.is_seeded && !is_weakly_coupled(&iterate);
        if has_competed { self.solver.restart(method, iterate) } else { self.restart(method, iterate) }
    }

    /// Begins `method` afresh from `iterate`, which may lie in any space.
    pub fn restart(&mut self, method: Method, mut iterate: Iterate) -> Result<()> {
        let is_seeded = seed(&self.problem, &mut iterate)?;
        self.solver.restart(method, iterate)?;
        self.notes.is_seeded = is_seeded;
        Ok(())
    }

    /// The Hamiltonian on `grid`.
    pub fn hamiltonian_on(&self, grid: &Grid) -> Result<Hamiltonian> {
        let present = &self.iterate().hamiltonian;
        if grid == present.space.grid() { Ok(present.clone()) } else { build(&self.problem, present, grid) }
    }

    /// The state on another grid. A cloud that holds itself together is put back in the middle of the box.
    fn carried_to(&self, grid: &Grid) -> Result<Iterate> {
        let hamiltonian = self.hamiltonian_on(grid)?;
        let (u, space) = (&self.iterate().u, &hamiltonian.space);
        let centred = |offset| u.sampled_into(space, &space.nodes().shifted(offset));
        let carried =
            self_bound::displacement(&self.problem, self.iterate()).map_or_else(|| u.carried_to(space), centred);
        Iterate::normalised(&hamiltonian, carried)
    }

    /// Sentences on the domain, the grid and the stopping rule, once the steps have ended.
    pub fn warnings(&self) -> Vec<String> {
        let (iterate, mut warnings) = (self.iterate(), self.iterate().u.space().warnings());
        if self.solver.has_converged() {
            warnings.extend(advice::warnings(&self.problem, iterate));
        }
        warnings.extend(sampling::warning(&self.problem, &iterate.u, self.solver.last_row().energy));
        warnings.extend(self.problem.accuracy().and_then(|_| estimate::zero_warning(iterate)));
        warnings.extend(self.solver.stopping_warning());
        warnings
    }
}

/// The start that `make` gives on the grid of `hamiltonian`, or on a finer one that resolves it.
fn resolved_start(
    problem: &Problem,
    hamiltonian: Hamiltonian,
    (budget, given): (Budget, Option<&Grid>),
    choice: Choice,
    make: &dyn Fn(&Hamiltonian) -> Result<Iterate>,
    stop: Stop,
) -> Result<Iterate> {
    let share = match choice {
        Choice::Continued => INDICATOR_AT_THRESHOLD,
        // Most of its pattern will go.
        Choice::Variation { .. } => START_INDICATOR,
        _ => START_INDICATOR.min(collapse::indicator(problem, &hamiltonian)),
    };
    let mut grids = GridNotes::default();
    // A mesh has cells of the user's own choice to begin with.
    let may_refine = hamiltonian.space.fills_bounds() && given != Some(hamiltonian.space.grid());
    let mut iterate = make(&hamiltonian)?;
    for _ in 0..if may_refine { MOST_GRIDS_FOR_START } else { 0 } {
        let hamiltonian = &iterate.hamiltonian;
        cancel::between_stages(hamiltonian.world());
        let smoothed = match hamiltonian.space.grid().kind() {
            Kind::Elements => initial::relax(hamiltonian, iterate.u.clone(), SMOOTHING, stop)?,
            Kind::Uniform => iterate.u.clone(),
        };
        let smoothed = Iterate::of(hamiltonian, smoothed)?;
        let task = Task::new(problem, &smoothed, ROUGH_ACCURACY, budget);
        let Some(plan) = rough_plan(&task, &grids, given, share, false)? else { break };
        (iterate, grids) = (make(&build(problem, hamiltonian, &plan.grid)?)?, plan.notes);
    }
    Ok(iterate)
}

/// Whether a state may consist of several droplets or domains.
fn has_parts(hamiltonian: &Hamiltonian) -> bool {
    Softness::of(hamiltonian) == Softness::Sizes && !hamiltonian.is_scalar()
}

fn build(problem: &Problem, like: &Hamiltonian, grid: &Grid) -> Result<Hamiltonian> {
    cancel::set_up(|| Hamiltonian::new(problem, space::build(like.world(), problem, grid)?))
}

/// As [`GridNotes::next_rough`], but no grid is finer than the `given` one.
fn rough_plan(
    task: &Task,
    grids: &GridNotes,
    given: Option<&Grid>,
    share: f64,
    with_walls: bool,
) -> Result<Option<Plan>> {
    if given == Some(task.iterate.u.space().grid()) {
        return Ok(None);
    }
    Ok(match (grids.next_rough(task, share, with_walls)?, given) {
        (Some(plan), Some(given)) if task.dofs(&plan.grid)? >= task.dofs(given)? => {
            Some(Plan { grid: given.clone(), ..plan })
        }
        (plan, _) => plan,
    })
}

/// Returns whether every well now holds some density. The paper's methods take their start as it is.
fn seed(problem: &Problem, iterate: &mut Iterate) -> Result<bool> {
    let seeds = problem.solver.method == Method::Auto && iterate.hamiltonian.is_convex_scalar();
    if seeds && Harmonic::of(problem).is_none() {
        wells::seed_empty_wells(iterate, problem.accuracy().is_some() && is_weakly_coupled(iterate))?;
    }
    Ok(seeds)
}
