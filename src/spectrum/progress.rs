//! The spectrum of a state, worked out in pieces that a job can store.

use serde::{Deserialize, Serialize};

use super::linearised::{Effort, Eigenvalue, Linearised, Progress, Wanted};
use crate::{error::Result, ground::Iterate, parallel::Stop};

/// A value is `None` until its eigensolve has ended.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spectrum {
    pub lambda2: Option<Eigenvalue>,
    pub mu_min: Option<Eigenvalue>,
    pub mu_max: Option<Eigenvalue>,
    /// Only where there can be several minima.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub curvature: Option<Eigenvalue>,
    pub energy_gap_bound: Option<f64>,
    /// A sentence, if lambda2 or the curvature shows that the state is excited. mu then means nothing, and is not computed.
    pub excited: Option<String>,
    /// A sentence for each value that did not converge.
    pub failures: Vec<String>,
    /// The work so far on the value that is under way.
    pub effort: Effort,
}

impl Spectrum {
    pub fn is_complete(&self) -> bool {
        self.excited.is_some() || self.mu_max.is_some()
    }

    /// lambda2, mu_min and mu_max, as far as they are known.
    pub fn values(&self) -> [Option<f64>; 3] {
        [self.lambda2, self.mu_min, self.mu_max].map(|ended| ended?.value)
    }

    /// How many of their eigensolves have ended.
    pub fn values_ended(&self) -> usize {
        [self.lambda2, self.mu_min, self.mu_max].iter().flatten().count()
    }

    /// Whichever end is larger in magnitude.
    pub fn mu1(&self) -> Option<f64> {
        let (low, high) = (self.mu_min?.value?, self.mu_max?.value?);
        Some(if -low > high.abs() { low } else { high })
    }

    /// Works on the next unknown value of `iterate` until it is known, or until `pause` is true; some progress is
    /// made even then. `mode` is the unfinished eigenvector: store it with `self`, and pass it in again. A finished
    /// one is returned. Collective.
    pub fn advance(&mut self, iterate: &Iterate, mode: &mut Option<Vec<f64>>, pause: Stop) -> Result<Option<Vec<f64>>> {
        let (state, lambda, hamiltonian) = (Linearised::about(iterate), iterate.lambda, &iterate.hamiltonian);
        let shift = hamiltonian.reference_level();
        let (name, slot, wanted) = match (self.lambda2, self.mu_min) {
            _ if self.curvature.is_none() && !hamiltonian.is_convex() => {
                ("the curvature", &mut self.curvature, Wanted::Curvature)
            }
            (None, _) => ("lambda2", &mut self.lambda2, Wanted::Lambda2),
            (Some(second), None) => {
                let lambda2 = second.value.map_or(lambda, |value| value - hamiltonian.offset());
                ("mu_min", &mut self.mu_min, Wanted::MuMin { shift, lambda2 })
            }
            _ => ("mu_max", &mut self.mu_max, Wanted::MuMax { shift }),
        };
        let Progress::Ended(mut found) = state.work_on(wanted, mode, &mut self.effort, pause)? else {
            return Ok(None);
        };
        let finished = mode.take().filter(|_| found.value.is_some());
        match (wanted, found.value) {
            (_, None) if hamiltonian.space.dofs() < 2 => {
                self.failures.push(format!("A space with one unknown has no {name}."))
            }
            (_, None) => self.failures.push(format!(
                "The eigensolve for {name} did not converge in {} iterations{}.",
                found.iterations,
                found.residual.map(|residual| format!(", and left a residual of {residual:.1e}")).unwrap_or_default()
            )),
            (Wanted::Lambda2, Some(lambda2)) => {
                self.excited = state.excitation(lambda2);
                self.energy_gap_bound = state.energy_gap_bound(lambda2)?;
                found.value = Some(lambda2 + hamiltonian.offset());
                // mu belongs to an inverse iteration, which needs `A_u` to be positive definite.
                if lambda2.min(state.lowest_level()) <= shift && !hamiltonian.repels() {
                    [self.mu_min, self.mu_max] = [Some(Eigenvalue { value: None, residual: None, iterations: 0 }); 2];
                }
                self.lambda2 = Some(found);
                return Ok(finished);
            }
            // A saddle may be what was asked for. No iteration converges to it, so it has no rates.
            (Wanted::Curvature, Some(curvature))
                if !hamiltonian.seeks_minimum && state.instability(curvature).is_some() =>
            {
                [self.lambda2, self.mu_min, self.mu_max] =
                    [Some(Eigenvalue { value: None, residual: None, iterations: 0 }); 3];
                self.curvature = Some(found);
                return Ok(finished);
            }
            (Wanted::Curvature, Some(curvature)) => self.excited = state.instability(curvature),
            _ => (),
        }
        *slot = Some(found);
        Ok(finished)
    }
}
