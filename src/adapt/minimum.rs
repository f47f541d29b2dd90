//! The test that a stationary state is a minimum of the energy, and neither a saddle nor an excited state.

use super::descent::Descent;
use crate::{
    error::Result,
    ground::{Iterate, is_pinned, wells},
    parallel::Stop,
    spectrum::{self, Doubt, Verdict},
};

/// The search for a negative curvature takes at least so many iterations, and this part of the steps on its grid: where the
/// state was slow to settle, an instability is slow to show.
const LEAST_ITERATIONS: usize = 40;
const PART_OF_STEPS: f64 = 0.25;
/// How often `auto` leaves an excited state for a better start before it gives up, and how often a saddle.
const MOST_EXCITED_STATES: usize = 6;
const MOST_SADDLES: usize = 30;

/// The work on one state.
#[derive(Default)]
pub struct MinimumTest {
    pub progress: Doubt,
    /// The unfinished eigenvector.
    pub vector: Option<Vec<f64>>,
}

/// Whether the test takes an eigensolve. In the setting of Henning's paper, the sign of a state nearly always tells.
pub fn is_costly(iterate: &Iterate) -> bool {
    !iterate.hamiltonian.is_convex_scalar()
}

pub fn most_escapes(iterate: &Iterate) -> usize {
    if is_costly(iterate) { MOST_SADDLES } else { MOST_EXCITED_STATES }
}

impl MinimumTest {
    /// Does a stretch of the test. One that `is_thorough` goes on until its eigensolve has converged. Collective.
    pub fn advance(&mut self, descent: &Descent, is_thorough: bool, pause: Stop) -> Result<Verdict> {
        let (iterate, Self { progress, vector }) = (descent.iterate(), self);
        if !is_costly(iterate) {
            return spectrum::judge(iterate, descent.notes.is_seeded, progress, vector, pause);
        }
        if is_pinned(iterate) && wells::has_one_sign(&iterate.u) {
            return Ok(Verdict::Ground);
        }
        let bounded = LEAST_ITERATIONS.max((PART_OF_STEPS * descent.solver.own_rows().len() as f64) as usize);
        spectrum::judge_curvature(iterate, if is_thorough { usize::MAX } else { bounded }, progress, vector, pause)
    }
}
