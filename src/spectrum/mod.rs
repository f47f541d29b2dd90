//! lambda2 and mu, by SLEPc.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use crate::{error::Result, parallel::Stop, problem::Problem, space::Space};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Eigenvalue {
    /// `None` if the eigensolve did not converge.
    pub value: Option<f64>,
    pub residual: Option<f64>,
    pub iterations: usize,
}

/// The spectrum of a state, as far as it is known. A value is `None` until its eigensolve has ended.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spectrum {
    pub lambda2: Option<Eigenvalue>,
    pub mu_min: Option<Eigenvalue>,
    pub mu_max: Option<Eigenvalue>,
    pub energy_gap_bound: Option<f64>,
    /// A sentence, if lambda2 shows that the state is excited.
    pub excited: Option<String>,
    /// A sentence for each value that did not converge.
    pub failures: Vec<String>,
    /// The iterations spent so far on the value that is under way.
    pub spent: usize,
}

impl Spectrum {
    pub fn is_complete(&self) -> bool {
        todo!()
    }

    pub fn mu1(&self) -> Option<f64> {
        todo!()
    }

    /// Works on the next unknown value of the state `u` until it is known, or until `pause` is true; some progress is
    /// made even then. `mode` is the unfinished eigenvector: store it with `self`, and pass it in again. Collective.
    pub fn advance(
        &mut self,
        problem: &Problem,
        space: &Rc<dyn Space>,
        u: &[f64],
        mode: &mut Option<Vec<f64>>,
        pause: Stop,
    ) -> Result<()> {
        todo!()
    }
}

/// How many fields the spectrum holds at its peak.
pub const WORKING_FIELDS: f64 = 26.0;
