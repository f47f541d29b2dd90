//! The eigenproblems about a state u. Each has one operator, which is `A_u` plus multiples of R and of the identity:
//!
//! ```text
//! lambda2          A_u - lambda
//! mu               A_u - s - (lambda - s - R) / mu
//! the curvature    A_u - lambda + R
//! the modes        A_u - lambda + R, and for a real state also A_u - lambda
//! ```
//!
//! `R = 2 u^2 e''(u^2)` is the interaction's response: what the energy's second derivative has beyond `A_u`.

use crate::{
    error::Result,
    ground::{Envelope, Iterate},
    terms::{Operator, Potential, Preconditioners},
};

/// A preconditioner's floor stands for the gap above the state: the kinetic energy, plus these parts of the scale. They are
/// fitted to the four problems of the benchmark.
const FLOOR_WITHOUT_RESPONSE: f64 = 0.003;
const FLOOR_FOR_MU: f64 = 0.01;
const FLOOR_WITH_RESPONSE: f64 = 0.1;

/// An operator, and how it is preconditioned. Its constructors are collective.
#[derive(Clone, Copy)]
pub struct Eigenproblem {
    /// These two name the operator, as for [`About`](crate::terms::About).
    potential: Potential,
    levels: f64,
    /// The weight of R in it.
    response: f64,
    floor: f64,
    /// Whether it has the second derivative's soft modes, which change only the phase of a complex state.
    has_soft_phases: bool,
    /// Whether an [`Envelope`] is worth its cost.
    pub with_envelope: bool,
}

impl Eigenproblem {
    /// `A_u - levels lambda_j + response R - level`.
    fn new(response: f64, levels: f64, level: f64, floor: f64) -> Self {
        let potential = Potential::FROZEN.with_response(response).minus(level);
        Self { potential, levels, response, floor, has_soft_phases: false, with_envelope: false }
    }

    pub fn lambda2(iterate: &Iterate) -> Self {
        Self::new(0.0, 0.0, iterate.lambda, floor(iterate, FLOOR_WITHOUT_RESPONSE))
    }

    /// Its lowest eigenvalue is 0 if `mu` is an end of the spectrum of `(lambda - s - R) v = mu (A_u - s) v`.
    pub fn mu(iterate: &Iterate, shift: f64, mu: f64) -> Self {
        Self::new(1.0 / mu, 1.0 / mu, shift - shift / mu, floor(iterate, FLOOR_FOR_MU) / mu.abs().min(1.0).sqrt())
    }

    /// The second derivative less lambda, raised by `shift`.
    pub fn curvature(iterate: &Iterate, shift: f64) -> Self {
        Self { has_soft_phases: true, ..Self::new(1.0, 1.0, -shift, floor(iterate, FLOOR_WITH_RESPONSE)) }
    }

    /// The same for the imaginary changes of a real state.
    pub fn imaginary_curvature(iterate: &Iterate, shift: f64) -> Self {
        Self::new(0.0, 1.0, -shift, floor(iterate, FLOOR_WITHOUT_RESPONSE))
    }

    /// A preconditioner that `served` another problem about the same state keeps its costly set-up.
    pub fn discretise(self, iterate: &Iterate, served: Option<Preconditioners>) -> Result<Operators> {
        let mut preconditioner = served.map_or_else(|| Preconditioners::new(&iterate.hamiltonian), Ok)?;
        preconditioner.update(iterate.about(), self.floor, self.potential, self.levels)?;
        if self.has_soft_phases {
            preconditioner.soften_phases(&iterate.u)?;
        }
        let envelope = if self.with_envelope { Envelope::about(iterate, self.response)? } else { None };
        Ok(Operators { operator: iterate.about().operator(self.potential, self.levels), preconditioner, envelope })
    }
}

fn floor(iterate: &Iterate, part: f64) -> f64 {
    part * iterate.scale + iterate.kinetic()
}

/// An [`Eigenproblem`] on the state's grid.
pub struct Operators {
    pub operator: Operator,
    pub preconditioner: Preconditioners,
    pub envelope: Option<Envelope>,
}
