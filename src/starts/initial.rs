//! The first iterate of a problem.

use super::{coupled, gauge::Gauge, plan::Turn, thomas_fermi::thomas_fermi, trial::Trial};
use crate::{
    domain::{ansatz::Ansatz, is_self_bound, self_bound},
    error::{Error, Result},
    ground::{Iterate, Solver, Stopping, start},
    observables::vortices,
    parallel::Stop,
    points::Point,
    problem::{Initial, Method, Problem, Shape},
    space::{self, algebra::scale, function::evaluate},
    terms::{Hamiltonian, State, angular_momentum, free_axes},
};

/// A space with fewer unknowns is not worth a coarser one.
const SMALL: usize = 40_000;
/// The residual and the steps of a solve on a coarser grid. A finer one finds a larger residual in any such state.
const COARSE: Effort = Effort { residual: 3e-4, steps: 40 };
/// The same for the ground state without interaction.
const LINEAR: Effort = Effort { residual: 1e-9, steps: 1000 };
/// A continuation passes through these parts of the atoms' mass. Lighter atoms have more kinetic energy, which is the same as
/// a weaker attraction in a rescaled trap.
const LIGHTER: [f64; 6] = [0.5, 0.7, 0.85, 0.93, 0.975, 0.993];
const ON_THE_PATH: Effort = Effort { residual: 3e-4, steps: 60 };
/// The size of the ripples on a start that has its shape already, and on a smooth profile.
const FAINT_RIPPLES: f64 = 1e-3;
const RIPPLES: f64 = 3e-2;

/// How far a state is relaxed: to this residual, in at most so many steps.
#[derive(Clone, Copy)]
pub struct Effort {
    pub residual: f64,
    pub steps: usize,
}

/// A [start](super::Start), with all that it is made from.
#[derive(Clone, Copy, Default)]
pub enum Choice<'a> {
    #[default]
    Own,
    Continued,
    Lump(&'a Ansatz),
    Variation {
        number: usize,
        /// The vortices that the best start so far had.
        best_count: Option<usize>,
    },
    Turned(&'a State, Turn),
}

/// `earlier`, a state in any space, replaces the problem's own. Collective.
pub fn iterate(
    problem: &Problem,
    hamiltonian: &Hamiltonian,
    earlier: Option<&State>,
    choice: Choice,
    stop: Stop,
) -> Result<Iterate> {
    let (space, dimension) = (&hamiltonian.space, hamiltonian.space.dimension());
    let (is_ours, lump) = match choice {
        Choice::Own => (earlier.is_none() && matches!(problem.solver.initial, Initial::ThomasFermi), None),
        Choice::Continued => return Iterate::normalised(hamiltonian, continued(problem, hamiltonian, stop)?),
        Choice::Lump(cloud) => (true, Some(cloud)),
        Choice::Variation { .. } => (true, None),
        Choice::Turned(best, turn) => {
            return Iterate::normalised(hamiltonian, turned(problem, hamiltonian, best, turn));
        }
    };
    let mut state = match (earlier, &problem.solver.initial) {
        _ if is_ours && problem.solver.method == Method::Auto && hamiltonian.is_convex() => {
            return Iterate::normalised(hamiltonian, nested_iteration(problem, hamiltonian, false, stop)?);
        }
        _ if is_ours => profile(problem, hamiltonian, lump),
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
    for group in &*hamiltonian.conserved {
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
    let (u, masses) = (&iterate.u, iterate.u.masses());
    let rates = rates_of_turning(problem, &iterate.hamiltonian, &Gauge::of(problem, u));
    // Of a spinor, some components may be empty.
    let weight = |j: usize| rates[j].abs() * if problem.spin.is_some() { masses[j] } else { 1.0 };
    let j = (0..rates.len()).rev().max_by(|&j, &k| weight(j).total_cmp(&weight(k))).filter(|&j| rates[j] != 0.0)?;
    let (rotation, own, mass) = (rates[j], u.component(j), iterate.hamiltonian.mass(j));
    let turns: i32 = vortices::find(&own, mass * iterate.scale).iter().map(|vortex| vortex.winding).sum();
    // Those in the hole of a ring show only in the angular momentum.
    let turns = f64::from(turns.abs()).max(rotation.signum() * angular_momentum(&own) / own.inner(&own));
    Some((turns / mass * Trial::new(problem, u, 0).area() / Trial::new(problem, &own, 0).area()).round() as usize)
}

/// For each component, the rotation of the frame plus the one that the field of its vector potential amounts to.
fn rates_of_turning(problem: &Problem, hamiltonian: &Hamiltonian, gauge: &Gauge) -> Vec<f64> {
    let rate = |j: usize| problem.coupling("rotation").unwrap_or(0.0) + gauge.circulation(j) / hamiltonian.mass(j);
    (0..hamiltonian.shape.components).map(rate).collect()
}

/// Turns a smooth profile into one of the starts. A start of
/// the user's gets only the vortices that were asked for, and under `auto` faint ripples. One that `is_earlier` has its
/// vortices already, if it is complex.
fn break_symmetries(
    problem: &Problem,
    hamiltonian: &Hamiltonian,
    u: &mut State,
    choice: Choice,
    [is_ours, is_earlier]: [bool; 2],
) {
    let (number, best_count) = match choice {
        Choice::Variation { number, best_count } => (number, best_count),
        _ => (0, None),
    };
    let (mut trial, given) = (Trial::new(problem, u, number), &problem.solver.vortices);
    let (is_given, gauge) = (matches!(choice, Choice::Own) && !given.is_empty(), Gauge::of(problem, u));
    let rates = rates_of_turning(problem, hamiltonian, &gauge);
    let rotation = rates.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).filter(|&rate| rate != 0.0);
    let shares =
        Vec::from_iter((0..rates.len()).map(|j| Trial::new(problem, &u.component(j), number).area() / trial.area()));
    if is_ours && problem.has_spin_or_gauge() {
        coupled::arrange(problem, u, number, &gauge);
    }
    let components = 0..u.shape().components;
    if is_given && !(is_earlier && has_phase(u)) {
        components.for_each(|j| trial.imprint(hamiltonian, u, j, given, 0.0));
    } else if let Some(rotation) = rotation.filter(|_| is_ours) {
        let all = trial.vary_count(best_count.unwrap_or_else(|| trial.vortex_count(u, rotation)));
        for j in components {
            let (mass, circulation) = (hamiltonian.mass(j), hamiltonian.mass(j) * rates[j]);
            let count = all as f64 * mass * shares[j] * (rates[j] / rotation).abs();
            let vortices = trial.vortices(count.round() as usize, circulation);
            trial.imprint(hamiltonian, u, j, &vortices, circulation);
        }
    }
    if number > 0 {
        match (problem.coupling("dipolar").filter(|_| hamiltonian.attracts()), hamiltonian.is_miscible()) {
            (Some(_), _) => trial.modulate(u, problem.dipole_axis),
            (_, false) if u.shape().components > 1 && problem.spin.is_none() => trial.separate(u),
            _ if hamiltonian.attracts() && free_axes(problem).is_empty() => trial.gather(u),
            _ => (),
        }
    }
    let is_free = is_ours && !is_given;
    let has_shape = number == 0 && (matches!(choice, Choice::Lump(_)) || is_self_bound(problem));
    if is_free || problem.solver.method == Method::Auto {
        trial.ripple(u, if is_free && !has_shape { RIPPLES } else { FAINT_RIPPLES });
    }
}

fn turned(
    problem: &Problem,
    hamiltonian: &Hamiltonian,
    best: &State,
    Turn { component, axis, winding }: Turn,
) -> State {
    let mut u = best.carried_to(&hamiltonian.space);
    let mut trial = Trial::new(problem, &u, 0);
    let vortex = trial.central_vortex(winding);
    for j in component.map_or(0..u.shape().components, |j| j..j + 1) {
        match axis {
            Some(axis) => Trial::wind_along(&mut u, j, axis, winding),
            None => trial.imprint(hamiltonian, &mut u, j, &[vortex], 0.0),
        }
    }
    u
}

/// Follows the stable state of lighter atoms as they grow heavier, as far as it stays stable. From there a descent comes to a
/// shallow minimum from its safe side.
fn continued(problem: &Problem, hamiltonian: &Hamiltonian, stop: Stop) -> Result<State> {
    /// On the path, the peak density does not grow by more than this from one state to the next.
    const LARGEST_RISE: f64 = 4.0;
    let mut last: Option<State> = None;
    for part in LIGHTER {
        let mut lighter = problem.clone();
        lighter.components.iter_mut().for_each(|component| component.mass *= part);
        let own = Hamiltonian::new(&lighter, hamiltonian.space.clone())?;
        let start = last.clone().map_or_else(|| iterate(&lighter, &own, None, Choice::Own, stop).map(|it| it.u), Ok)?;
        let next = relax(&own, start, ON_THE_PATH, stop)?;
        if last.as_ref().is_some_and(|last| next.peak_density() > LARGEST_RISE * last.peak_density()) {
            break;
        }
        last = Some(next);
    }
    Ok(last.expect("the path has a beginning"))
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

/// A `lump`, or the cloud of a problem that nothing but attraction holds, or else each component's Thomas-Fermi state.
fn profile(problem: &Problem, hamiltonian: &Hamiltonian, lump: Option<&Ansatz>) -> State {
    let (space, shape, bounds) = (&hamiltonian.space, hamiltonian.shape, hamiltonian.space.bounds());
    let cloud = lump.cloned().or_else(|| is_self_bound(problem).then(|| self_bound::cloud(problem)));
    let nearest_image = |axis: usize, x: f64| match bounds.get(axis).filter(|_| problem.periodic[axis]) {
        Some([low, high]) => x - (high - low) * (x / (high - low)).round(),
        None => x,
    };
    let of_cloud =
        |cloud: &Ansatz, at: Point| cloud.at(std::array::from_fn(|a| nearest_image(a, at[a] - cloud.centre[a])));
    let of_component = |j: usize| match &cloud {
        Some(cloud) => space.nodes().iter().map(|at| of_cloud(cloud, at)).collect(),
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
        return Ok(profile(problem, hamiltonian, None));
    };
    let coarse = if is_linear { coarse.without_interaction() } else { coarse };
    Ok(relax(&coarse, nested_iteration(problem, &coarse, is_linear, stop)?, COARSE, stop)?.carried_to(space))
}

/// Takes steps of `auto` from `start`, until the residual is small, the steps are spent or the job must stop.
pub fn relax(hamiltonian: &Hamiltonian, start: State, Effort { residual, steps }: Effort, stop: Stop) -> Result<State> {
    let start = Iterate::normalised(hamiltonian, start)?;
    let mut solver = Solver::start(Method::Auto, start, Stopping::at_residual(residual, steps))?;
    match solver.finish(stop) {
        Ok(_) | Err(Error::Interrupted) => Ok(solver.into_iterate().u),
        Err(error) => Err(error),
    }
}
