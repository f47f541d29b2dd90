//! The first iterate of a problem.

use super::{
    thomas_fermi::thomas_fermi,
    trial::{RIPPLES, Trial},
};
use crate::{
    domain::gaussian::{Gaussian, is_self_bound},
    error::{Error, Result},
    ground::{self, Iterate, Solver, Stopping, interrupt, start},
    observables::vortices,
    parallel::Stop,
    problem::{Initial, Method, Problem, Shape},
    space::{self, algebra::scale, function::evaluate},
    terms::{Hamiltonian, State, angular_momentum, free_axes},
};

/// A space with fewer unknowns is not worth a coarser one.
const SMALL: usize = 40_000;
/// The residual and the steps of a solve on a coarser grid. A finer one finds a larger residual in any such state.
const COARSE: (f64, usize) = (3e-4, 40);
/// The same for the ground state without interaction.
const LINEAR: (f64, usize) = (1e-9, 1000);

/// Which of several starts is meant. The first is the problem's own.
#[derive(Clone, Copy, Default)]
pub struct Choice {
    pub number: usize,
    /// The vortices that the best start so far had.
    pub best_count: Option<usize>,
}

/// `earlier`, a state in any space, replaces the problem's own.
/// Collective.
pub fn iterate(
    problem: &Problem,
    hamiltonian: &Hamiltonian,
    earlier: Option<&State>,
    choice: Choice,
    stop: Stop,
) -> Result<Iterate> {
    let (space, dimension) = (&hamiltonian.space, hamiltonian.space.dimension());
    let is_ours = choice.number > 0 || earlier.is_none() && matches!(problem.solver.initial, Initial::ThomasFermi);
    let mut state = match (earlier, &problem.solver.initial) {
        _ if is_ours && problem.solver.method == Method::Auto && hamiltonian.is_convex() => {
            return Iterate::normalised(hamiltonian, nested_iteration(problem, hamiltonian, false, stop)?);
        }
        _ if is_ours => profile(problem, hamiltonian),
        (Some(earlier), _) if earlier.space().dimension() != dimension => {
            let cause =
                format!("that state has {} dimensions, and this problem {dimension}", earlier.space().dimension());
            return Err(problem.blame("solver.initial", &cause));
        }
        (Some(earlier), _) => reshaped(problem, hamiltonian, earlier.carried_to(space))?,
        (_, Initial::Linear) => {
            let linear = hamiltonian.without_interaction();
            relax(&linear, nested_iteration(problem, &linear, true, stop)?, LINEAR, stop)?
        }
        (_, Initial::Random) => hamiltonian.state(start::random(hamiltonian, problem.solver.seed)),
        (_, Initial::Formula(formula)) => {
            let values = evaluate(space.world(), formula, &space.nodes(), dimension)?;
            reshaped(problem, hamiltonian, State::real(space.clone(), values))?
        }
        (_, initial) => return Err(problem.blame("solver.initial", &format!("{initial} was not read"))),
    };
    for group in &*hamiltonian.groups {
        let place = state.place_of(group.components.clone());
        let largest = space.world().max(state[place.clone()].iter().fold(0.0, |most, value| value.abs().max(most)));
        if largest == 0.0 {
            return Err(problem.blame("solver.initial", "the start is zero at every node"));
        }
        state[place].iter_mut().for_each(|value| *value /= largest);
    }
    if !hamiltonian.is_convex() {
        hamiltonian.normalise(&mut state)?;
        break_symmetries(problem, hamiltonian, &mut state, choice, [is_ours, earlier.is_some()]);
    }
    Iterate::normalised(hamiltonian, state)
}

/// The turns of the phase in a rotating cloud, for [`Choice::best_count`]. A mixture counts as one component of mass 1
/// that fills it. Collective.
pub fn vortex_count(problem: &Problem, iterate: &Iterate) -> Option<usize> {
    let (rotation, u) = (problem.coupling("rotation")?, &iterate.u);
    let (own, mass) = (u.component(0), iterate.hamiltonian.mass(0));
    let turns: i32 = vortices::find(&own, mass * iterate.scale).iter().map(|vortex| vortex.winding).sum();
    // Those in the hole of a ring show only in the angular momentum.
    let turns = f64::from(turns.abs()).max(rotation.signum() * angular_momentum(&own) / own.inner(&own));
    Some((turns / mass * Trial::new(problem, u, 0).area() / Trial::new(problem, &own, 0).area()).round() as usize)
}

/// Turns a smooth profile into one of the starts. A start of
/// the user's gets only the vortices that were asked for, and under `auto` faint ripples. One that `is_earlier` has its
/// vortices already, if it is complex.
fn break_symmetries(
    problem: &Problem,
    hamiltonian: &Hamiltonian,
    u: &mut State,
    Choice { number, best_count }: Choice,
    [is_ours, is_earlier]: [bool; 2],
) {
    let (mut trial, given) = (Trial::new(problem, u, number), &problem.solver.vortices);
    let (is_given, rotation) = (number == 0 && !given.is_empty(), problem.coupling("rotation"));
    let components = 0..u.shape().components;
    if is_given && !(is_earlier && has_phase(u)) {
        components.for_each(|j| trial.imprint(hamiltonian, u, j, given, 0.0));
    } else if let Some(rotation) = rotation.filter(|_| is_ours) {
        let all = trial.vary_count(best_count.unwrap_or_else(|| trial.vortex_count(u, rotation)));
        for j in components {
            let (mass, circulation) = (hamiltonian.mass(j), hamiltonian.mass(j) * rotation);
            let share = Trial::new(problem, &u.component(j), number).area() / trial.area();
            let vortices = trial.vortices((all as f64 * mass * share).round() as usize, circulation);
            trial.imprint(hamiltonian, u, j, &vortices, circulation);
        }
    }
    if number > 0 {
        match (problem.coupling("dipolar").filter(|_| hamiltonian.attracts()), hamiltonian.is_miscible()) {
            (Some(_), _) => trial.modulate(u, problem.dipole_axis),
            (_, false) if u.shape().components > 1 => trial.separate(u),
            _ if hamiltonian.attracts() && free_axes(problem).is_empty() => trial.gather(u),
            _ => (),
        }
    }
    let is_free = is_ours && !is_given;
    if is_free || problem.solver.method == Method::Auto {
        trial.ripple(u, RIPPLES[usize::from(is_free)]);
    }
}

fn has_phase(u: &State) -> bool {
    u.space().world().any(u.planes().iter().skip(1).step_by(2).any(|plane| plane.iter().any(|&value| value != 0.0)))
}

/// A state of any shape in that of the problem: one component serves for all, and a real problem takes the modulus.
fn reshaped(problem: &Problem, hamiltonian: &Hamiltonian, state: State) -> Result<State> {
    let (from, to) = (state.shape(), hamiltonian.shape);
    if from == to {
        return Ok(state);
    }
    if from.components != to.components && from.components > 1 && to.components > 1 {
        let cause = format!("that state has {} components, and this problem {}", from.components, to.components);
        return Err(problem.blame("solver.initial", &cause));
    }
    let component = |j: usize| {
        let source = if from.components == to.components { state.component(j).into_owned() } else { state.clone() };
        let one = match source.shape() {
            Shape { components: 1, is_complex } if to.is_complex || !is_complex => source,
            _ => State::real(state.space().clone(), source.amplitude().into_owned()),
        };
        if to.is_complex { one.made_complex() } else { one }.into_values()
    };
    Ok(hamiltonian.state((0..to.components).flat_map(component).collect()))
}

/// The Thomas-Fermi state of each component, or a Gaussian where nothing but attraction holds the cloud.
fn profile(problem: &Problem, hamiltonian: &Hamiltonian) -> State {
    let (space, shape) = (&hamiltonian.space, hamiltonian.shape);
    let gaussian = is_self_bound(problem).then(|| Gaussian::of(problem));
    let of_component = |j: usize| match &gaussian {
        Some(gaussian) => space.nodes().iter().map(|at| gaussian.at(at)).collect(),
        None => thomas_fermi(problem, hamiltonian, j),
    };
    let planes = (0..shape.components).map(of_component).reduce(|all, plane| [all, plane].concat());
    let real = State::new(space.clone(), Shape { is_complex: false, ..shape }, planes.expect("there is a component"));
    let mut u = if shape.is_complex { real.made_complex() } else { real };
    if let Some(rabi) = problem.coupling("rabi") {
        for (j, component) in problem.components.iter().enumerate() {
            let (place, own) = (u.place_of(j..j + 1), u.component(j).into_owned());
            // The coupling favours opposite signs if it is positive.
            let sign = if j == 1 { -rabi.signum() } else { 1.0 };
            scale(sign * (component.fraction / own.inner(&own)).sqrt(), &mut u[place]);
        }
    }
    u
}

/// The Thomas-Fermi state, relaxed on ever finer grids up to the one below this. That costs a few steps on this one.
fn nested_iteration(problem: &Problem, hamiltonian: &Hamiltonian, is_linear: bool, stop: Stop) -> Result<State> {
    let space = &hamiltonian.space;
    let build = |grid| Hamiltonian::new(problem, space::build(space.world(), problem, &grid)?);
    // V may be singular at a node that only the coarser grid has.
    let Some(Ok(coarse)) = space.coarser().filter(|_| space.dofs() > SMALL).map(build) else {
        return Ok(profile(problem, hamiltonian));
    };
    let coarse = if is_linear { coarse.without_interaction() } else { coarse };
    Ok(relax(&coarse, nested_iteration(problem, &coarse, is_linear, stop)?, COARSE, stop)?.carried_to(space))
}

/// Takes steps of `auto` from `start`, until the residual is small, the steps are spent or the job must stop.
pub fn relax(hamiltonian: &Hamiltonian, start: State, (residual, steps): (f64, usize), stop: Stop) -> Result<State> {
    let start = Iterate::normalised(hamiltonian, start)?;
    let mut solver = Solver::start(Method::Auto, start, Stopping::at_residual(residual, steps))?;
    match ground::iterate(&mut solver, &mut [&mut interrupt(stop)], stop) {
        Ok(_) | Err(Error::Interrupted) => Ok(solver.into_iterate().u),
        Err(error) => Err(error),
    }
}
