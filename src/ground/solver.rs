//! A method at work: its iterate, its history and its rule for stopping. It never chooses a grid.

use super::{
    conjugate::Conjugate,
    damped::Damped,
    divergence,
    inverse::Inverse,
    iterate::Iterate,
    iteration::{Iteration, Memory, Step},
    mixed_precision::MixedPrecision,
    newton::Newton,
    record::{Ending, Row},
    stopping::Stopping,
};
use crate::{
    error::{Error, Result},
    parallel::Stop,
    problem::{Method, Problem},
};

/// A residual above this is no answer, even if lambda has stopped changing.
const LARGE_RESIDUAL: f64 = 1e-5;
/// A residual this many times its rounding has lost nothing by being updated.
const CLEAR_OF_ROUNDING: f64 = 1e3;

/// Every method that computes is collective.
pub struct Solver {
    pub stopping: Stopping,
    method: Method,
    /// `None` once it has been released.
    iteration: Option<Box<dyn Iteration>>,
    iterate: Iterate,
    history: Vec<Row>,
    /// The first row of the history that this method made from its present start.
    since: usize,
}

fn iteration(iterate: &Iterate, method: Method) -> Result<Box<dyn Iteration>> {
    let hamiltonian = &iterate.hamiltonian;
    Ok(match method {
        Method::Auto => match MixedPrecision::new(iterate) {
            Some(mixed) => Box::new(mixed),
            None => Box::new(Conjugate::new(hamiltonian)?),
        },
        Method::Inverse | Method::Gfdn { .. } | Method::Shifted { .. } => Box::new(Inverse::new(hamiltonian, method)?),
        Method::Newton => Box::new(Newton::new(hamiltonian)?),
        Method::Damped(damping) => Box::new(Damped::new(hamiltonian, damping)?),
    })
}

impl Solver {
    /// How many fields a problem's method holds at its peak.
    pub fn working_fields(problem: &Problem) -> f64 {
        /// For each plane of any but the plain equation: its trap, mean field and preconditioner, the best of several
        /// starts, and the directions that cost nothing.
        const BESIDE: f64 = 9.0;
        let of_plane = match problem.solver.method {
            Method::Auto => 6.0,
            Method::Newton => 24.0,
            // The basis of GMRES grows as it is needed.
            Method::Shifted { .. } => 50.0,
            Method::Inverse | Method::Gfdn { .. } | Method::Damped(_) => 9.0,
        };
        if problem.has_only_repulsion() { of_plane } else { (of_plane + BESIDE) * problem.shape().planes() as f64 }
    }

    pub fn start(method: Method, iterate: Iterate, stopping: Stopping) -> Result<Self> {
        let mut solver = Self::resume(method, iterate, stopping, Vec::new(), 0, Memory::default())?;
        solver.record(Step::default());
        Ok(solver)
    }

    /// Goes on from the last row of `history`, whose state `iterate` is.
    pub fn resume(
        method: Method,
        iterate: Iterate,
        stopping: Stopping,
        history: Vec<Row>,
        since: usize,
        memory: Memory<Vec<f64>>,
    ) -> Result<Self> {
        let mut iteration = iteration(&iterate, method)?;
        iteration.recall(memory);
        Ok(Self { stopping, method, iteration: Some(iteration), iterate, history, since })
    }

    /// Takes `iterate`, which may lie in another space, as the next one, and begins `method` afresh.
    pub fn restart(&mut self, method: Method, iterate: Iterate) -> Result<()> {
        self.release();
        (self.iteration, self.method) = (Some(iteration(&iterate, method)?), method);
        (self.iterate, self.since) = (iterate, self.history.len());
        self.record(Step::default());
        Ok(())
    }

    pub fn method(&self) -> Method {
        self.method
    }

    pub fn has_converged(&self) -> bool {
        self.stopping.holds(self.method, self.own_rows(), &self.iterate)
    }

    /// Whether no step is left.
    pub fn is_spent(&self) -> bool {
        self.history.len() > self.stopping.max_iterations
    }

    /// Takes a step, whether or not the iteration has converged.
    pub fn step(&mut self, stop: Stop) -> Result<()> {
        let made = self.iteration.take().map_or_else(|| iteration(&self.iterate, self.method), Ok)?;
        let iteration = self.iteration.insert(made);
        iteration.aim_at(self.stopping.sufficient_residual(&self.iterate));
        let (step, number) = (iteration.step(&mut self.iterate, stop)?, self.history.len());
        self.record(step);
        // Rounding errors gather in a residual that is only updated. Its own test is passed by one worked out anew.
        let (residual, rounding) = (self.iterate.residual, self.iterate.rounding());
        let is_strict = self.stopping.residual.is_some() || !self.iterate.hamiltonian.is_convex_scalar();
        let needs_proof = || self.has_converged() && (is_strict || residual < CLEAR_OF_ROUNDING * rounding);
        if self.iterate.is_updated() && (residual <= rounding || needs_proof()) {
            self.iterate.measure()?;
            self.history[number] = Row::of(number, &self.iterate, step);
        }
        Ok(())
    }

    fn record(&mut self, step: Step) {
        self.history.push(Row::of(self.history.len(), &self.iterate, step));
    }

    pub fn iterate(&self) -> &Iterate {
        &self.iterate
    }

    /// The iterate, with nothing left in it that was only updated from step to step.
    pub fn measured(&mut self) -> Result<&Iterate> {
        if self.iterate.is_updated() {
            self.iterate.measure()?;
        }
        Ok(&self.iterate)
    }

    /// Frees the method's memory. A further step would begin it afresh.
    pub fn release(&mut self) {
        self.iteration = None;
    }

    /// Frees everything else.
    pub fn into_iterate(self) -> Iterate {
        self.iterate
    }

    pub fn history(&self) -> &[Row] {
        &self.history
    }

    pub fn last_row(&self) -> &Row {
        self.history.last().expect("a solver begins with a row")
    }

    /// The rows that the method made from its present start.
    pub fn own_rows(&self) -> &[Row] {
        &self.history[self.since..]
    }

    pub fn memory(&self) -> Memory<&[f64]> {
        self.iteration.as_ref().map_or_else(Memory::default, |iteration| iteration.memory())
    }

    /// A sentence on the stopping rule, once the steps have ended.
    pub fn stopping_warning(&self) -> Option<String> {
        let residual = self.last_row().residual;
        match (self.has_converged(), self.stopping.lambda_change) {
            (true, Some(_)) if residual > LARGE_RESIDUAL => Some(format!(
                "solver.lambda_tolerance stopped the run while its residual is still {residual:.1e}, so lambda may be \
                 far less accurate than its last change. Use solver.tolerance for a result to rely on."
            )),
            (false, None) if residual < self.iterate.rounding() => Some(format!(
                "Rounding on this grid keeps the residual near {residual:.0e}. Raise solver.tolerance above that."
            )),
            _ => None,
        }
    }

    /// Steps until the iteration has ended, or the job must stop.
    pub fn finish(&mut self, stop: Stop) -> Result<Ending> {
        while !stop() {
            if let Some(ending) = self.advance(stop)? {
                return Ok(ending);
            }
        }
        Err(Error::Interrupted)
    }

    /// Says how the iteration has ended, or else takes one step. After any error the state is the one before.
    pub fn advance(&mut self, stop: Stop) -> Result<Option<Ending>> {
        if self.has_converged() {
            return Ok(Some(Ending::Converged));
        }
        if let Some(sentence) = divergence::verdict(self.method, self.own_rows(), &self.iterate) {
            return Ok(Some(Ending::Diverged(sentence)));
        }
        if self.is_spent() {
            return Ok(Some(Ending::MaxIterations));
        }
        self.step(stop).map(|()| None)
    }
}
