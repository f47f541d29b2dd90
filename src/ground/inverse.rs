//! The paper's basic inverse iteration, GFDN and the shifted iteration. They differ only in the shift s:
//!
//! ```text
//! u(n+1) = (A_u(n) - s)^-1 u(n) / |(A_u(n) - s)^-1 u(n)|
//! ```

use super::{
    iterate::Iterate,
    iteration::{Iteration, Step},
    resolvent::Resolvent,
};
use crate::{error::Result, parallel::Stop, problem::Method, terms::Hamiltonian};

/// The shift of a method, measured from the Hamiltonian's offset.
pub fn shift(hamiltonian: &Hamiltonian, method: Method) -> f64 {
    match method {
        // `1 + tau A` is a multiple of `A + 1/tau`.
        Method::Gfdn { tau } => hamiltonian.reference_level() - 1.0 / tau,
        Method::Shifted { shift } => shift - hamiltonian.offset(),
        Method::Auto | Method::Newton | Method::Inverse | Method::Damped(_) => hamiltonian.reference_level(),
    }
}

pub struct Inverse {
    resolvent: Resolvent,
    tau: Option<f64>,
}

impl Inverse {
    pub fn new(hamiltonian: &Hamiltonian, method: Method) -> Result<Self> {
        let tau = if let Method::Gfdn { tau } = method { Some(tau) } else { None };
        let mut resolvent = Resolvent::new(hamiltonian, shift(hamiltonian, method), c"")?;
        resolvent.needs_definite = !matches!(method, Method::Shifted { .. });
        Ok(Self { resolvent, tau })
    }
}

impl Iteration for Inverse {
    fn step(&mut self, iterate: &mut Iterate, stop: Stop) -> Result<Step> {
        let (w, inner_iterations) = self.resolvent.of(iterate, stop)?;
        iterate.replace(w)?;
        Ok(Step { tau: self.tau, inner_iterations })
    }
}
