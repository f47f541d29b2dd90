//! The ground state as exactly as rounding allows, and the distance of an iterate from it.

use crate::{
    error::{Error, Result},
    ground::{Iterate, Solver, Stopping},
    parallel::Stop,
    problem::{Method, Problem},
    space::algebra::{combine, dot},
    starts::Trial,
    terms::{Hamiltonian, State},
};

/// Polishing ends when this many steps have not halved the residual: the first number at the rounding floor, the
/// second above it.
const PATIENCE_AT_ROUNDING: usize = 15;
const PATIENCE: usize = 300;
/// The least curvature of the energy that is assumed, as a part of `A_u`.
const LEAST_CURVATURE: f64 = 1e-6;

/// Every method that computes is collective.
pub struct Reference {
    pub state: Iterate,
    /// The coefficient 1/2: with it the space's operator is half of `1 - Laplace`.
    half: Vec<f64>,
}

impl Reference {
    /// Takes steps of `auto` from the converged state `u`, until they gain nothing.
    pub fn polish(hamiltonian: &Hamiltonian, u: State, stop: Stop) -> Result<Self> {
        let start = Iterate::of(hamiltonian, u)?;
        let (mut best, mut least, mut goal, mut idle) = (start.u.clone(), start.residual, f64::INFINITY, 0);
        let mut solver = Solver::start(Method::Auto, start, Stopping::at_residual(0.0, usize::MAX))?;
        loop {
            let iterate = solver.iterate();
            if iterate.residual < least {
                least = iterate.residual;
                best.copy_from_slice(&iterate.u);
            }
            (goal, idle) = if least < goal { (least / 2.0, 0) } else { (goal, idle + 1) };
            if idle >= if least > iterate.rounding() { PATIENCE } else { PATIENCE_AT_ROUNDING } {
                break;
            } else if stop() {
                return Err(Error::Interrupted);
            } else if solver.advance(stop)?.is_some() {
                break;
            }
        }
        drop(solver);
        Ok(Self { state: Iterate::normalised(hamiltonian, best)?, half: vec![0.5; hamiltonian.trap().len()] })
    }

    /// The state with ripples of every symmetry.
    pub fn perturbed(&self, problem: &Problem) -> State {
        const SIZE: f64 = 0.02;
        let mut u = self.state.u.clone();
        Trial::new(problem, &u, 0).ripple(&mut u, SIZE);
        u
    }

    /// The H1 norm of the state.
    pub fn norm(&self) -> f64 {
        self.h1(&self.state.u)
    }

    /// The H1 distance from `u`, each group of which may have any sign or phase. Shifts and turns that cost nothing do not
    /// count.
    pub fn distance(&self, u: &[f64]) -> f64 {
        let state = &self.state.u;
        let (mut error, turned) = (state.clone(), state.shape().is_complex.then(|| state.times_i(u)));
        for group in &*self.state.hamiltonian.conserved {
            let (place, versions) =
                (state.place_of(group.components.clone()), [u].into_iter().chain(turned.as_deref()));
            let overlaps: Vec<f64> =
                versions.clone().map(|it| state.inner_within(group.components.clone(), it)).collect();
            let size = overlaps.iter().copied().fold(f64::MIN_POSITIVE, f64::hypot);
            for (version, overlap) in versions.zip(overlaps) {
                combine(1.0, &mut error[place.clone()], -overlap / size, &version[place.clone()]);
            }
        }
        self.state.free.take_from_field(state, &mut error);
        self.h1(&error)
    }

    /// About the largest H1 error that the state can have. The energy's curvature is at least `(1 - mu_max) A_u`.
    pub fn uncertainty(&self, mu_max: f64) -> f64 {
        let Iterate { hamiltonian, lambda, scale, residual, .. } = &self.state;
        let curvature = (1.0 - mu_max).max(LEAST_CURVATURE) * (lambda - hamiltonian.reference_level());
        (residual.max(f64::EPSILON) * scale / curvature).max(f64::EPSILON) * (1.0 + 2.0 * scale).sqrt()
    }

    fn h1(&self, x: &[f64]) -> f64 {
        let (hamiltonian, mut load) = (&self.state.hamiltonian, self.state.hamiltonian.space.zeros());
        let mut of_plane = |x: &[f64]| {
            hamiltonian.space.apply(&self.half, x, &mut load);
            dot(x, &load)
        };
        (2.0 * hamiltonian.world().sum(self.state.u.planes_of(x).into_iter().map(&mut of_plane).sum::<f64>())).sqrt()
    }
}
