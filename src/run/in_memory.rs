//! A solve with no folder, no signals and no time limit, for the library.

use super::{
    Extras,
    describe::{describe, verdict},
    input, memory, settings,
};
use crate::{
    adapt::Search,
    domain,
    error::Result,
    ground,
    parallel::World,
    petsc::options,
    problem::Source,
    space,
    summary::Summary,
    terms::{Hamiltonian, State},
};

/// Solves the problem of rank 0. Collective.
pub fn solve_in_memory(world: World, source: &Source) -> Result<(Summary, State)> {
    let problem = &input::share_problem(world, || Ok(source.clone()))?;
    let (grid, available) = (world.agree(domain::first_grid(problem))?, memory::available(world));
    world.on_root(|| {
        memory::refuse_too_large(problem, &space::size(problem, &grid, world.size())?, Extras::default(), available)
    })?;
    let mut search = {
        let earlier = input::earlier(world, problem)?;
        let hamiltonian = Hamiltonian::new(problem, space::build(world, problem, &grid)?)?;
        Search::start(problem, &hamiltonian, earlier.as_ref(), memory::available(world), &|| false)?
    };
    let ending = ground::iterate(&mut search, &mut [], &|| false)?;

    let (method, ranks) = (settings::method_name(problem.solver.method).into(), world.size());
    let mut summary =
        Summary { beta: problem.beta(), method, ranks, petsc_options: options::in_force(), ..Summary::default() };
    summary.warnings = [problem.warnings(), describe(&mut summary, problem, &search), search.warnings()].concat();
    (summary.status, summary.message) = verdict(ending, problem, &summary);
    Ok((summary, search.into_state().1))
}
