//! The ground state as exactly as rounding allows, and the distance of an iterate from it.

use crate::{
    error::{Error, Result},
    method::{self, Equation, Iterate},
    parallel::Stop,
    problem::Method,
    space::algebra::{combine, dot},
};

/// Polishing ends when this many steps have not halved the residual: the first number at the rounding floor, the
/// second above it.
const PATIENCE: [usize; 2] = [15, 300];

/// Every method that computes is collective.
pub struct Reference {
    pub state: Iterate,
    /// The coefficient 1/2: with it the space's operator is half of `1 - Laplace`.
    half: Vec<f64>,
}

impl Reference {
    /// Takes steps of `auto` from the converged state `u`, until they gain nothing.
    pub fn polish(equation: &Equation, u: Vec<f64>, stop: Stop) -> Result<Self> {
        let mut iterate = Iterate::of(equation, u)?;
        let mut auto = method::iteration(equation, Method::Auto)?;
        let (mut best, mut least) = (iterate.u.clone(), iterate.residual);
        let (mut goal, mut idle) = (least / 2.0, 0);
        while idle < PATIENCE[usize::from(least > iterate.rounding())] {
            if stop() {
                return Err(Error::Interrupted);
            }
            auto.step(&mut iterate, stop)?;
            // A step only updates the residual, which would then sink below the true one.
            iterate.measure()?;
            if iterate.residual < least {
                least = iterate.residual;
                best.copy_from_slice(&iterate.u);
            }
            (goal, idle) = if least < goal { (least / 2.0, 0) } else { (goal, idle + 1) };
        }
        Ok(Self { state: Iterate::normalised(equation, best)?, half: vec![0.5; equation.space.potential().len()] })
    }

    /// The H1 norm of the state.
    pub fn norm(&self) -> f64 {
        self.h1(&self.state.u)
    }

    /// The H1 distance from `u` or `-u`, which are the same state.
    pub fn distance(&self, u: &[f64]) -> f64 {
        let mut error = self.state.u.clone();
        combine(1.0, &mut error, -self.state.equation.inner(u, &self.state.u).signum(), u);
        self.h1(&error)
    }

    /// About the largest H1 error that the state can have. The energy's curvature is at least `(1 - mu_max) A_u`.
    pub fn uncertainty(&self, mu_max: f64) -> f64 {
        let Iterate { equation, lambda, residual, .. } = &self.state;
        let curvature = (1.0 - mu_max).max(1e-6) * (lambda + equation.lift());
        (residual.max(f64::EPSILON) * lambda / curvature).max(f64::EPSILON) * (1.0 + 2.0 * lambda).sqrt()
    }

    fn h1(&self, x: &[f64]) -> f64 {
        let (equation, mut load) = (&self.state.equation, self.state.equation.zeros());
        equation.space.apply(&self.half, x, &mut load);
        (2.0 * equation.world().sum(dot(x, &load))).sqrt()
    }
}
