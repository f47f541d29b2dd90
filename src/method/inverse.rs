//! The paper's basic inverse iteration, GFDN and the shifted iteration. They differ only in the shift s:
//!
//! ```text
//! u(n+1) = (A_u(n) - s)^-1 u(n) / |(A_u(n) - s)^-1 u(n)|
//! ```

use super::{
    equation::Equation,
    iterate::Iterate,
    iteration::{Iteration, Step},
    resolvent::Resolvent,
};
use crate::{error::Result, parallel::Stop, problem::Method};

/// The shift of a method, for the equation's own potential.
pub fn shift(equation: &Equation, method: Method) -> f64 {
    match method {
        // `1 + tau A` is a multiple of `A + 1/tau`.
        Method::Gfdn { tau } => -equation.lift() - 1.0 / tau,
        Method::Shifted { shift } => equation.as_ours(shift),
        Method::Auto | Method::Inverse | Method::Damped(_) => -equation.lift(),
    }
}

pub struct Inverse {
    resolvent: Resolvent,
    tau: Option<f64>,
}

impl Inverse {
    pub fn new(equation: &Equation, method: Method) -> Result<Self> {
        let tau = if let Method::Gfdn { tau } = method { Some(tau) } else { None };
        Ok(Self { resolvent: Resolvent::new(equation, shift(equation, method), c"")?, tau })
    }
}

impl Iteration for Inverse {
    fn step(&mut self, iterate: &mut Iterate, stop: Stop) -> Result<Step> {
        let (w, inner_iterations) = self.resolvent.of(iterate, stop)?;
        iterate.replace(w)?;
        Ok(Step { tau: self.tau, inner_iterations })
    }
}
