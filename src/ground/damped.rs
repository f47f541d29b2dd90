//! The paper's damped inverse iteration, with `G_u = A_u^-1` and `gamma(u) = 1 / (G_u u, u)`:
//!
//! ```text
//! u(n+1) = (1 - tau) u(n) + tau gamma(u(n)) G_u(n) u(n),   then normalised
//! ```
//!
//! In a mixture each group has its own gamma, with its share of the atoms in the place of 1.

use super::{
    iterate::Iterate,
    iteration::{Iteration, Memory, Step},
    line_search::lowest_minimum,
    resolvent::Resolvent,
};
use crate::{
    error::Result,
    parallel::Stop,
    problem::Damping,
    space::algebra::combine,
    terms::{Hamiltonian, Line},
};

/// The line search's interval is open at 2.
const LARGEST_TAU: f64 = 1.999;

pub struct Damped {
    green: Resolvent,
    damping: Damping,
    /// Whether the two-phase form has reached its second phase.
    near: bool,
}

impl Damped {
    pub fn new(hamiltonian: &Hamiltonian, damping: Damping) -> Result<Self> {
        Ok(Self { green: Resolvent::new(hamiltonian, hamiltonian.reference_level(), c"")?, damping, near: false })
    }
}

impl Iteration for Damped {
    fn step(&mut self, iterate: &mut Iterate, stop: Stop) -> Result<Step> {
        let (mut direction, inner_iterations) = self.green.of(iterate, stop)?;
        for group in &*iterate.hamiltonian.conserved {
            let (u, place) = (&iterate.u, iterate.u.place_of(group.components.clone()));
            let gamma = group.share / u.inner_within(group.components.clone(), &direction);
            combine(gamma, &mut direction[place.clone()], -1.0, &u[place]); // gamma G u - u
        }

        self.near |= matches!(self.damping, Damping::TwoPhase { switch } if iterate.residual < switch);
        let tau = match self.damping {
            Damping::Fixed(tau) => tau,
            _ if self.near => 1.0,
            _ => line_search(iterate, &direction),
        };

        combine(tau, &mut direction, 1.0, &iterate.u); // u + tau (gamma G u - u)
        iterate.replace(direction)?;
        Ok(Step { tau: Some(tau), inner_iterations })
    }

    fn memory(&self) -> Memory<&[f64]> {
        Memory { numbers: vec![f64::from(self.near)], fields: Vec::new() }
    }

    fn recall(&mut self, memory: Memory<Vec<f64>>) {
        self.near = memory.numbers == [1.0];
    }
}

/// The tau in (0, 2) with the least energy, or 1 once rounding hides it.
fn line_search(iterate: &Iterate, direction: &[f64]) -> f64 {
    let mut linear = iterate.u.zeros();
    iterate.hamiltonian.linear(direction, &mut linear);
    let line = Line::new(iterate.about(), &iterate.linear, [direction, &linear]);
    lowest_minimum(&line, LARGEST_TAU).unwrap_or(1.0)
}
