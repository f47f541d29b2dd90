//! The test that a stationary state is a minimum of the energy, and neither a saddle nor an excited state.

use super::descent::Descent;
use crate::{
    error::Result,
    ground::{Iterate, is_pinned, wells},
    parallel::Stop,
    spectrum::{self, MinimumProgress, NegativeDirections, Verdict},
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
    pub progress: MinimumProgress,
    /// The unfinished eigenvector.
    pub vector: Option<Vec<f64>>,
    /// Where a saddle will do, the test only counts these. A checkpoint keeps no more than the final count.
    pub negative: NegativeDirections,
}

/// Whether the test takes an eigensolve. In the setting of Henning's paper, the sign of a state nearly always tells.
fn is_costly(iterate: &Iterate) -> bool {
    !iterate.hamiltonian.is_convex_scalar()
}

/// Whether its verdict on the base holds for the richer space too. A count is made on the last grid, which it describes.
pub fn is_made_on_base(iterate: &Iterate) -> bool {
    is_costly(iterate) && iterate.hamiltonian.seeks_minimum
}

pub fn most_escapes(iterate: &Iterate) -> usize {
    if is_costly(iterate) { MOST_SADDLES } else { MOST_EXCITED_STATES }
}

impl MinimumTest {
    /// Does a stretch of the test. One that `is_thorough` goes on until its eigensolve has converged. Collective.
    pub fn advance(&mut self, descent: &Descent, is_thorough: bool, pause: Stop) -> Result<Verdict> {
        let (iterate, Self { progress, vector, negative }) = (descent.iterate(), self);
        if !iterate.hamiltonian.seeks_minimum {
            if progress.negative_directions.is_none() {
                progress.negative_directions = negative.advance(iterate, pause)?;
            }
            return Ok(progress.negative_directions.map_or(Verdict::Undecided, |_| Verdict::Ground));
        }
        if !is_costly(iterate) {
            return spectrum::test_ground_state(iterate, descent.notes.is_seeded, progress, vector, pause);
        }
        if is_pinned(iterate) && wells::has_one_sign(&iterate.u) {
            return Ok(Verdict::Ground);
        }
        let bounded = LEAST_ITERATIONS.max((PART_OF_STEPS * descent.solver.own_rows().len() as f64) as usize);
        spectrum::test_curvature(iterate, if is_thorough { usize::MAX } else { bounded }, progress, vector, pause)
    }
}
