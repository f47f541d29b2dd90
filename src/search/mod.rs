//! The way from a problem to its ground state, one step at a time.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use crate::{
    error::Result,
    parallel::{Stop, World},
    problem::Problem,
    space::{Grid, Space},
};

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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Ending {
    Converged,
    MaxIterations,
    /// With a sentence on what happened and what to try.
    Diverged(String),
    ExcitedState(String),
    /// The accuracy cannot be had; the sentence says what was reached.
    AccuracyMissed(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ErrorEstimate {
    pub energy: f64,
    pub lambda: f64,
}

/// What is measured of a state, for V as given.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Observables {
    pub kinetic: f64,
    pub potential: f64,
    pub interaction: f64,
    pub rms: Vec<f64>,
    pub peak_density: f64,
    /// The constant added to V for mu, the rates and tau: 0, or `-min V`.
    pub potential_offset: f64,
}

/// A search's state beside its grid and history. The first field is "u".
pub struct Snapshot<F> {
    pub notes: serde_json::Value,
    pub fields: Vec<(String, F)>,
}

/// The grid that a search begins on. With a fixed discretisation it is the only one. Needs no MPI.
pub fn first_grid(problem: &Problem) -> Result<Grid> {
    todo!()
}

/// How many fields a search with the problem's method holds at its peak.
pub fn working_fields(problem: &Problem) -> f64 {
    todo!()
}

/// Every method that computes is collective.
pub struct Search {}

impl Search {
    /// Begins on `space`, built from [`first_grid`]. `earlier`, a field in any space, replaces the problem's start.
    /// `memory` is what one rank may still allocate, in bytes. A stop only cuts the making of the start short.
    pub fn start(
        problem: &Problem,
        space: Rc<dyn Space>,
        earlier: Option<(&dyn Space, &[f64])>,
        memory: u64,
        stop: Stop,
    ) -> Result<Self> {
        todo!()
    }

    /// Goes on from a snapshot taken in `space`. The problem's solver settings may have changed since.
    pub fn resume(
        problem: &Problem,
        space: Rc<dyn Space>,
        snapshot: Snapshot<Vec<f64>>,
        history: Vec<Row>,
        memory: u64,
    ) -> Result<Self> {
        todo!()
    }

    /// Says how the search has ended, or else takes one step and adds one row. After any error the state is still
    /// the one of the last row.
    pub fn advance(&mut self, stop: Stop) -> Result<Option<Ending>> {
        todo!()
    }

    /// With an accuracy, the space changes from time to time.
    pub fn space(&self) -> &Rc<dyn Space> {
        todo!()
    }

    pub fn u(&self) -> &[f64] {
        todo!()
    }

    /// Frees everything but the state.
    pub fn into_state(self) -> (Rc<dyn Space>, Vec<f64>) {
        todo!()
    }

    pub fn history(&self) -> &[Row] {
        todo!()
    }

    pub fn snapshot(&self) -> Snapshot<&[f64]> {
        todo!()
    }

    pub fn observables(&self) -> Observables {
        todo!()
    }

    pub fn error_estimate(&self) -> Option<ErrorEstimate> {
        todo!()
    }

    /// Sentences on the domain, the grid and the stopping rule, for a search that has ended.
    pub fn warnings(&self) -> Vec<String> {
        todo!()
    }
}
