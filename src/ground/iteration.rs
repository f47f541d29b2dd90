//! What every method offers.

use super::iterate::Iterate;
use crate::{error::Result, parallel::Stop};

/// What a step adds to the history.
#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    pub tau: Option<f64>,
    pub inner_iterations: usize,
}

/// What a method remembers from one step to the next.
pub struct Memory<F> {
    pub numbers: Vec<f64>,
    pub fields: Vec<(String, F)>,
}

impl<F> Default for Memory<F> {
    fn default() -> Self {
        Self { numbers: Vec::new(), fields: Vec::new() }
    }
}

pub trait Iteration {
    /// Replaces the iterate by the next one. An interrupted step changes nothing. Collective.
    fn step(&mut self, iterate: &mut Iterate, stop: Stop) -> Result<Step>;

    /// Tells a method that solves inexactly which residual is enough.
    fn aim_at(&mut self, _residual: f64) {}

    fn memory(&self) -> Memory<&[f64]> {
        Memory::default()
    }

    /// Takes back what `memory` gave, or as much of it as was kept.
    fn recall(&mut self, _memory: Memory<Vec<f64>>) {}
}
