//! The modes of one state, as far as they are known.

use std::slice::Chunks;

use super::{
    davidson,
    dynamics::Dynamics,
    equations::Equations,
    labels::{Labels, Symmetries},
    minimise,
    outcome::{Effort, Limits, Mode, Outcome, width},
    sweeps,
};
use crate::{
    error::{Error, Result},
    ground::Iterate,
    parallel::Stop,
    petsc::options,
    problem::{Domain, Method, Problem},
    terms::{Bloch, State},
};

const MOST_ITERATIONS: usize = 3000;
/// The negative directions, and the modes that they make unstable, for which there is room.
const EXPECTED_UNSTABLE: usize = 6;

/// Whether H is sure to be positive off the zero modes.
pub fn is_definite(problem: &Problem) -> bool {
    problem.solver.method != Method::Newton && problem.quasimomentum.is_none()
}

/// The pairs of fields that hold one mode. That of a real state is complex, unless H is definite.
fn span(problem: &Problem) -> usize {
    if is_definite(problem) { 1 } else { 2 / problem.shape().parts() }
}

/// How many fields the work on `count` modes holds at its peak.
pub fn working_fields(problem: &Problem, count: usize) -> f64 {
    // The state and its method, the operators with their preconditioners, the zero modes, and room for one pair.
    let beside = if problem.has_only_repulsion() { 22 } else { 42 };
    let eigensolve = match is_definite(problem) {
        _ if count == 0 => 0,
        true => {
            minimise::working_fields(problem.has_only_repulsion(), !matches!(problem.domain, Domain::Mesh { .. }))
                * problem.shape().planes()
        }
        // A basis three times as wide, with its images and the defects. With a quasimomentum all is there twice.
        false => 7 * stored_fields(problem, count) * (1 + usize::from(problem.quasimomentum.is_some())),
    };
    (beside * problem.shape().planes() + stored_fields(problem, count) + eigensolve) as f64
}

/// How many fields it adds to a checkpoint.
pub fn stored_fields(problem: &Problem, count: usize) -> usize {
    let unstable = if is_definite(problem) || count == 0 { 0 } else { EXPECTED_UNSTABLE };
    2 * span(problem) * (width(count) + unstable) * problem.shape().planes()
}

/// What the projected problem takes on each rank.
pub fn working_bytes(problem: &Problem, count: usize) -> f64 {
    const MATRICES: f64 = 16.0;
    let size = width(count) * if is_definite(problem) { problem.shape().parts() } else { 6 };
    8.0 * MATRICES * (size as f64).powi(2)
}

/// The usual u and v of a mode, in the state's shape. The integral of `|u|^2 - |v|^2` is 1, or if the mode grows, that of
/// `|u|^2 + |v|^2`.
pub struct Amplitudes {
    pub u: Vec<f64>,
    pub v: Vec<f64>,
    /// Their imaginary parts, if they have any and the state has none.
    pub imaginary: Option<[Vec<f64>; 2]>,
    pub labels: Labels,
}

/// The best modes so far, lowest first, each with the energy 2. Every method that computes is collective.
#[derive(Clone, Default)]
pub struct Block(pub Vec<[State; 2]>);

impl Block {
    /// Interpolates the modes in the space of `u`.
    pub fn carry_to(&mut self, u: &State) {
        self.0.iter_mut().flatten().for_each(|half| *half = half.carried_to(u.space()));
    }

    /// The pairs of fields of each mode.
    pub fn modes(&self, problem: &Problem) -> Chunks<'_, [State; 2]> {
        self.0.chunks(span(problem))
    }

    /// Iterates on the `count` lowest modes, for a stretch or until `pause` is true. `stop` cuts even a step short.
    pub fn advance(
        &mut self,
        problem: &Problem,
        iterate: &Iterate,
        (count, tolerance): (usize, f64),
        effort: &mut Effort,
        [stop, pause]: [Stop; 2],
    ) -> Result<Outcome> {
        let tolerance = options::number(c"-eps_tol")?.unwrap_or(tolerance);
        let most = options::number(c"-eps_max_it")?.map_or(MOST_ITERATIONS, |most| most as usize);
        let (limits, u) = (Limits { count, tolerance, most, stop, pause }, &iterate.u);
        if is_definite(problem) {
            let mut pairs = self.0.drain(..).map(|pair| pair.map(State::into_values)).collect();
            let outcome = sweeps::iterate(iterate, &mut pairs, limits, effort);
            self.0 = pairs.into_iter().map(|pair| pair.map(|half| u.like(half))).collect();
            return outcome;
        }
        let equations =
            Equations::with_quasimomentum(iterate, problem.quasimomentum.is_some(), effort.iterations >= Effort::SLOW)?;
        let bloch = problem.quasimomentum.map(|q| Bloch::new(&iterate.hamiltonian, q));
        let dynamics = Dynamics { equations: &equations, bloch };
        let mut fields = self.take_fields(dynamics.blocks());
        let outcome = davidson::iterate(&dynamics, &mut fields, limits, effort);
        let split = |field: Vec<f64>| {
            Vec::from_iter((0..dynamics.blocks()).map(|k| u.like(field[k * u.len()..][..u.len()].to_vec())))
        };
        let mut halves = fields.into_iter().flat_map(split);
        self.0 =
            std::iter::from_fn(|| Some([halves.next()?, halves.next().unwrap_or_else(|| u.like(u.zeros()))])).collect();
        if matches!(outcome, Err(Error::Interrupted)) { Ok(Outcome::Paused) } else { outcome }
    }

    /// Its fields, joined so many at a time.
    fn take_fields(&mut self, blocks: usize) -> Vec<Vec<f64>> {
        let (count, mut halves) = (2 * self.0.len() / blocks, self.0.drain(..).flatten());
        (0..count).map(|_| halves.by_ref().take(blocks).flat_map(State::into_values).collect()).collect()
    }

    /// Those of the modes that were `found`, each with its relative error. Modes that agree within their errors are
    /// recombined, so that each has labels.
    pub fn into_amplitudes(
        mut self,
        problem: &Problem,
        iterate: &Iterate,
        found: &[(Mode, f64)],
        shift: f64,
    ) -> Result<Vec<Amplitudes>> {
        const MOST_MIXING: f64 = 1e-4;
        let equations = match is_definite(problem) {
            true => Equations::about(iterate, shift * iterate.scale, false)?,
            false => Equations::with_quasimomentum(iterate, problem.quasimomentum.is_some(), false)?,
        };
        let (state, dynamics) = (&iterate.u, Dynamics { equations: &equations, bloch: None });
        let symmetries = Symmetries::of(state, problem.quasimomentum.unwrap_or_default());
        let (mut fields, mut all) = (self.take_fields(span(problem)).into_iter(), Vec::new());
        let mut complex = |(mode, _): &(Mode, f64)| {
            let pair = [(); 2].map(|()| fields.next().expect("the block holds each mode that was found"));
            match is_definite(problem) {
                true => equations.amplitudes(pair).map(|it| state.like(it).made_complex()),
                false => dynamics.amplitudes(pair, mode),
            }
        };
        for same in found.chunk_by(|a, b| a.0.distance(&b.0) <= (a.1 + b.1).min(MOST_MIXING)) {
            for (amplitudes, labels) in symmetries.label(same.iter().map(&mut complex).collect()) {
                let part =
                    |it: &State, first: usize| Vec::from_iter(it.planes().into_iter().skip(first).step_by(2)).concat();
                let needs_more =
                    !state.shape().is_complex && (same[0].0.growth_rate > 0.0 || problem.quasimomentum.is_some());
                let imaginary = needs_more.then(|| amplitudes.each_ref().map(|it| part(it, 1)));
                let [u, v] =
                    amplitudes.map(|it| if state.shape().is_complex { it.into_values() } else { part(&it, 0) });
                all.push(Amplitudes { u, v, imaginary, labels });
            }
        }
        Ok(all)
    }
}
