//! A solve with no folder, no signals and no time limit, for the library.

use super::{Extras, input, memory, settings, verdict::verdict};
use crate::{
    domain,
    error::Result,
    parallel::World,
    petsc::options,
    problem::Source,
    space,
    stages::{Event, Run, Supervisor, Wanted},
    summary::Summary,
    terms::{Hamiltonian, State},
};

struct Unwatched;

impl Supervisor for Unwatched {
    fn observe(&mut self, _: &Run, _: Event) -> Result<()> {
        Ok(())
    }

    fn should_stop(&self) -> bool {
        false
    }
}

/// Solves the problem of rank 0. Collective.
pub fn solve_in_memory(world: World, source: &Source) -> Result<(Summary, State)> {
    let problem = &input::share_problem(world, || Ok(source.clone()))?;
    let (grid, available) = (world.agree(domain::first_grid(problem))?, memory::available(world));
    world.on_root(|| {
        memory::refuse_too_large(problem, &space::size(problem, &grid, world.size())?, Extras::default(), available)
    })?;
    let mut run = {
        let earlier = input::earlier(world, problem)?;
        let hamiltonian = Hamiltonian::new(problem, space::build(world, problem, &grid)?)?;
        Run::start(problem, &hamiltonian, earlier.as_ref(), Wanted::default(), memory::available(world), &|| false)?
    };
    let ending = run.execute(&mut Unwatched)?;

    let (method, ranks) = (settings::method_name(problem.solver.method).into(), world.size());
    let mut summary =
        Summary { beta: problem.beta(), method, ranks, petsc_options: options::in_force(), ..Summary::default() };
    summary.warnings = [problem.warnings(), run.summarise_end(&mut summary).warnings].concat();
    (summary.status, summary.message) = verdict(ending, Vec::new(), problem, &summary);
    Ok((summary, run.into_state().1))
}
