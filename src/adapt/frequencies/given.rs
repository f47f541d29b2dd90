//! What other spaces do for the modes on a grid that stays: a coarser one gives their start, and a richer one their errors.

use super::frequency::Frequency;
use crate::{
    adapt::{budget::Budget, descent::Descent},
    cancel,
    error::{Error, Result},
    ground::{Iterate, Solver, Stopping},
    parallel::Stop,
    problem::{Method, Problem},
    space::{self, Grid},
    spectrum::bogoliubov::{self, Block, Effort, Equations, Outcome},
    terms::Hamiltonian,
};

/// On fewer unknowns than this, a start from a coarser grid saves nothing.
const WORTH_A_START: usize = 20_000;
/// The residuals of the state and of the modes on the coarser grid, and the most iterations there.
const COARSE_STATE: f64 = 1e-6;
const COARSE_MODES: f64 = 3e-3;
const COARSE_ITERATIONS: usize = 80;
/// The state's residual in the richer space.
const RICHER: f64 = 1e-8;
const MOST_STEPS: usize = 500;
/// The copies of the state that the run holds meanwhile, beside the modes.
const HELD: usize = 12;
/// The move of a frequency in the richer space counts so many times, and its squared residual there, which is about what
/// the short waves would still gain, so many.
const SAFETY_OF_MOVE: f64 = 2.0;
const SAFETY_OF_RESIDUAL: f64 = 6.0;
/// A larger relative error than this gets a warning.
const LARGE: f64 = 1e-2;

/// A sentence, if the user's cells leave some frequency far off.
pub fn too_coarse(frequencies: &[Frequency]) -> Option<String> {
    let errors = (1..).zip(frequencies).filter_map(|(number, frequency)| Some((number, frequency.error?)));
    let (number, error) = errors.filter(|(_, error)| *error > LARGE).max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(format!(
        "On these cells the frequency of mode {number} may be off by {error:.0e} of itself. Use more cells, or ask for \
         discretization.accuracy."
    ))
}

/// Steps to a `residual`, as far as it can be reached. Collective.
pub(super) fn settle(method: Method, iterate: Iterate, residual: f64, stop: Stop) -> Result<Iterate> {
    let stopping = Stopping::at_residual(residual.max(iterate.rounding()), MOST_STEPS);
    let mut solver = Solver::start(method, iterate, stopping)?;
    solver.finish(stop)?;
    Ok(solver.into_iterate())
}

/// The state on another `grid`, unless V has a pole on that. Collective.
fn solve_on(problem: &Problem, iterate: &Iterate, grid: &Grid, residual: f64, stop: Stop) -> Result<Option<Iterate>> {
    match cancel::set_up(|| Hamiltonian::new(problem, space::build(iterate.hamiltonian.world(), problem, grid)?)) {
        Err(Error::Input(_)) => Ok(None),
        other => {
            let other = other?;
            let method = if other.seeks_minimum { Method::Auto } else { Method::Newton };
            settle(method, Iterate::normalised(&other, iterate.u.carried_to(&other.space))?, residual, stop).map(Some)
        }
    }
}

/// Rough modes, or none. Only a unique minimum is sure to be the same on a coarser grid. Collective.
pub fn start_from_coarser_grid(problem: &Problem, iterate: &Iterate, count: usize, stop: Stop) -> Result<Block> {
    let (space, mut block, mut effort) = (iterate.u.space(), Block::default(), Effort::default());
    let grid = space.coarser().filter(|_| iterate.hamiltonian.is_convex() && space.dofs() > WORTH_A_START);
    let Some(coarse) = grid.map(|grid| solve_on(problem, iterate, &grid, COARSE_STATE, stop)).transpose()?.flatten()
    else {
        return Ok(block);
    };
    while let Outcome::Paused = block.advance(problem, &coarse, (count, COARSE_MODES), &mut effort, [stop; 2])?
        && effort.iterations < COARSE_ITERATIONS
        && !stop()
    {}
    block.carry_to(&iterate.u);
    Ok(block)
}

/// Gives each frequency its error, if a richer space fits: the state is solved there, and each mode is measured.
/// That needs H to be definite. The move alone is no bound, since a grid that is far too coarse may move little. Collective.
pub fn errors_in_richer_space(
    descent: &Descent,
    block: &Block,
    frequencies: &mut [Frequency],
    stop: Stop,
) -> Result<()> {
    let (problem, iterate) = (&descent.problem, descent.iterate());
    let fields = bogoliubov::stored_fields(problem, frequencies.len()) + HELD * problem.shape().planes();
    let held = 8 * fields * iterate.hamiltonian.world().max(iterate.u.space().owned());
    let budget = Budget {
        bytes: descent.budget.bytes.saturating_sub(held as u64),
        fields: bogoliubov::working_fields(problem, 0),
    };
    let Some(grid) = iterate
        .u
        .space()
        .grid()
        .slightly_richer()
        .filter(|_| !frequencies.is_empty() && bogoliubov::is_definite(problem))
    else {
        return Ok(());
    };
    if budget.refusal(problem, iterate.u.space(), &grid)?.is_some() {
        return Ok(());
    }
    let Some(richer) = solve_on(problem, iterate, &grid, RICHER, stop)? else { return Ok(()) };
    let equations = Equations::about(&richer, 0.0, false)?;
    for (frequency, pair) in frequencies.iter_mut().zip(&block.0).filter(|(frequency, _)| frequency.is_bound()) {
        if stop() {
            return Err(Error::Interrupted);
        }
        let mut pair = pair.each_ref().map(|half| half.carried_to(richer.u.space()));
        pair.iter_mut().for_each(|half| equations.project(half));
        let there = equations.measure([&pair[0], &pair[1]]);
        let of_grid = SAFETY_OF_MOVE * (there.frequency / frequency.mode.frequency - 1.0).abs()
            + SAFETY_OF_RESIDUAL * there.residual.powi(2);
        let error = of_grid + frequency.of_iterations + richer.residual * frequency.mode.sensitivity;
        frequency.error = Some(error).filter(|error| error.is_finite());
    }
    Ok(())
}
