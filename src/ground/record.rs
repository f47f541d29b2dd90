//! What a solver tells about itself.

use serde::{Deserialize, Serialize};

use super::{iterate::Iterate, iteration::Step};

/// One row of the history: the state after `iteration` steps. Row 0 is the start. Every number is finite.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Row {
    pub iteration: usize,
    pub energy: f64,
    pub lambda: f64,
    pub residual: f64,
    /// The step size that led here, for the methods that have one.
    pub tau: Option<f64>,
    pub inner_iterations: usize,
    pub dofs: usize,
}

impl Row {
    pub(super) fn of(iteration: usize, iterate: &Iterate, Step { tau, inner_iterations }: Step) -> Self {
        let ([energy, lambda], dofs) = (iterate.values(), iterate.u.space().dofs());
        Self { iteration, energy, lambda, residual: iterate.residual, tau, inner_iterations, dofs }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Ending {
    Converged,
    MaxIterations,
    /// With a sentence on what happened and what to try.
    Diverged(String),
    ExcitedState(String),
    /// Attraction has contracted the cloud past every minimum.
    Collapsed(String),
    /// Nothing holds the atoms together.
    Unbound(String),
    /// The accuracy cannot be had; the sentence says what was reached.
    AccuracyMissed(String),
}

impl Ending {
    /// Whether it leaves a minimum of the energy, which is as accurate as it can be made.
    pub fn has_state(&self) -> bool {
        matches!(self, Self::Converged | Self::AccuracyMissed(_))
    }
}
