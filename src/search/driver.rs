//! Takes a method's steps, and decides when they have ended.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::{
    advice, course, ground, initial,
    ladder::{self, Budget, Ladder},
    observe,
    record::{Ending, ErrorEstimate, Observables, Row, Snapshot},
};
use crate::{
    error::{Error, Result},
    method::{self, Equation, Iterate, Iteration, Memory, Step},
    parallel::Stop,
    problem::{Discretization, Method, Problem},
    space::{self, Grid, Space},
};

/// How often `auto` leaves an excited state for a better start before it gives up.
const MOST_ESCAPES: usize = 6;
/// A residual above this is no answer, even if lambda has stopped changing.
const LARGE_RESIDUAL: f64 = 1e-5;

/// The fields that a survey of a box adds, or the last grid while the next is set up.
const SURVEY_FIELDS: f64 = 4.5;

/// How many fields a search with the problem's method holds at its peak.
pub fn working_fields(problem: &Problem) -> f64 {
    match problem.solver.method {
        Method::Auto => 6.0,
        // The basis of GMRES grows as it is needed.
        Method::Shifted { .. } => 50.0,
        Method::Inverse | Method::Gfdn { .. } | Method::Damped(_) => 9.0,
    }
}

/// What a checkpoint holds of a search, beside its fields and history.
#[derive(Clone, Serialize, Deserialize)]
struct Notes {
    method: Method,
    /// The first row of the history that this method made from its present start, on this grid.
    since: usize,
    /// The method's memory.
    numbers: Vec<f64>,
    escapes: usize,
    /// Whether `auto` began on this grid with some density in every well.
    sown: bool,
    /// Used only with an accuracy.
    ladder: Ladder,
}

/// Every method that computes is collective.
pub struct Search {
    problem: Problem,
    iterate: Iterate,
    iteration: Box<dyn Iteration>,
    history: Vec<Row>,
    notes: Notes,
    /// What one rank may allocate, in bytes.
    memory: u64,
    /// How many fields must fit beside the last grid.
    fields: f64,
}

impl Search {
    /// Begins on `space`, built from the first grid. `earlier`, a field in any space, replaces the problem's start.
    /// `memory` is what one rank may still allocate, in bytes. A stop only cuts the making of the start short.
    pub fn start(
        problem: &Problem,
        space: Rc<dyn Space>,
        earlier: Option<(&dyn Space, &[f64])>,
        memory: u64,
        stop: Stop,
    ) -> Result<Self> {
        let (equation, method) = (Equation { space, beta: problem.beta }, problem.solver.method);
        let mut search = Self {
            problem: problem.clone(),
            iterate: initial::iterate(problem, &equation, earlier, stop)?,
            iteration: method::iteration(&equation, method)?,
            history: Vec::new(),
            memory,
            fields: working_fields(problem) + SURVEY_FIELDS,
            notes: Notes { method, since: 0, numbers: Vec::new(), escapes: 0, sown: false, ladder: Ladder::default() },
        };
        search.sow()?;
        search.record(Step::default());
        Ok(search)
    }

    /// Goes on from a snapshot taken in `space`. The problem's solver settings may have changed since, and all fields
    /// but u may have been dropped.
    pub fn resume(
        problem: &Problem,
        space: Rc<dyn Space>,
        Snapshot { notes, mut fields }: Snapshot<Vec<f64>>,
        history: Vec<Row>,
        memory: u64,
    ) -> Result<Self> {
        let notes = serde_json::from_value::<Notes>(notes).ok();
        let Some(mut notes) = notes.filter(|notes| notes.since < history.len() && !fields.is_empty()) else {
            return Err(Error::System("the checkpoint's state of the search cannot be understood".into()));
        };
        let (equation, method) = (Equation { space, beta: problem.beta }, problem.solver.method);
        let (_, u) = fields.remove(0);
        let mut iteration = method::iteration(&equation, method)?;
        if notes.method == method {
            iteration.recall(Memory { numbers: notes.numbers.clone(), fields });
        } else {
            (notes.method, notes.since) = (method, history.len() - 1);
        }
        let (iterate, fields) = (Iterate::of(&equation, u)?, working_fields(problem) + SURVEY_FIELDS);
        Ok(Self { problem: problem.clone(), iterate, iteration, history, notes, memory, fields })
    }

    /// Chooses no grid on which this many fields would not fit.
    pub fn leave_room_for(&mut self, fields: f64) {
        self.fields = self.fields.max(fields);
    }

    /// Says how the search has ended, or else takes one step and adds one row. After any error the state is still
    /// the one of the last row.
    pub fn advance(&mut self, stop: Stop) -> Result<Option<Ending>> {
        let last = self.last();
        let spent = last.iteration >= self.problem.solver.max_iterations;
        if let Some(accuracy) = self.accuracy().filter(|_| self.has_settled() && !self.notes.ladder.is_at_top()) {
            // The ladder changes only once the step to its next grid is sure.
            let (mut ladder, budget) = (self.notes.ladder.clone(), Budget { bytes: self.memory, fields: self.fields });
            if let Some(grid) = ladder.climb(&self.problem, &self.iterate, accuracy, budget)? {
                if spent {
                    return Ok(Some(Ending::MaxIterations));
                }
                self.move_to(&grid)?;
                self.notes.ladder = ladder;
                return Ok(None);
            }
            self.notes.ladder = ladder;
        }
        if self.has_settled() {
            return self.conclude(spent, stop);
        }
        let solver = &self.problem.solver;
        if course::has_diverged(solver.method, self.own_rows(), &self.iterate) {
            return Ok(Some(Ending::Diverged(course::advice(solver.method, &last))));
        }
        if spent {
            return Ok(Some(Ending::MaxIterations));
        }
        let step = self.iteration.step(&mut self.iterate, stop)?;
        self.record(step);
        let may_end = self.has_settled() || self.iterate.residual <= self.iterate.rounding();
        if self.notes.method == Method::Auto && may_end {
            // Its steps update the residual. The test is passed only by one that is worked out anew.
            self.iterate.measure()?;
            self.history.pop();
            self.record(step);
        }
        Ok(None)
    }

    /// Judges a stationary state. `auto` goes on from an excited one, unless its steps are `spent`.
    fn conclude(&mut self, spent: bool, stop: Stop) -> Result<Option<Ending>> {
        let Some(excited) = ground::excitation(&self.iterate, self.notes.sown, stop)? else {
            let shortfall = self
                .accuracy()
                .and_then(|accuracy| self.notes.ladder.shortfall(self.own_rows(), &self.iterate, accuracy));
            return Ok(Some(shortfall.map_or(Ending::Converged, Ending::AccuracyMissed)));
        };
        if self.notes.method != Method::Auto || self.notes.escapes == MOST_ESCAPES || spent {
            return Ok(Some(Ending::ExcitedState(excited.sentence)));
        }
        self.begin_again(Iterate::normalised(&self.iterate.equation, excited.better_start)?)?;
        self.notes.escapes += 1;
        self.notes.ladder.start_over();
        Ok(None)
    }

    fn accuracy(&self) -> Option<f64> {
        if let Discretization::Accuracy(accuracy) = self.problem.discretization { Some(accuracy) } else { None }
    }

    /// The rows that the present method made on the present grid.
    fn own_rows(&self) -> &[Row] {
        &self.history[self.notes.since..]
    }

    fn passes_residual_test(&self) -> bool {
        let (solver, ladder) = (&self.problem.solver, &self.notes.ladder);
        let is_small = self.last().residual <= solver.tolerance;
        match self.accuracy() {
            Some(_) if solver.tolerance_given && ladder.is_at_top() && !is_small => false,
            Some(_) => ladder::unsettled(self.own_rows(), &self.iterate) <= ladder.tolerance,
            None => is_small,
        }
    }

    /// Whether the stopping rule holds. An accuracy always needs the test of the residual.
    fn has_settled(&self) -> bool {
        let is_small = self.passes_residual_test();
        match (self.problem.solver.lambda_tolerance, self.own_rows()) {
            (Some(tolerance), rows @ [.., before, last]) => {
                (last.lambda - before.lambda).abs() <= tolerance
                    && (is_small || self.accuracy().is_none())
                    && !course::swings(self.notes.method, rows, &self.iterate)
            }
            (Some(_), _) => false,
            (None, _) => is_small,
        }
    }

    /// Carries the state over to `grid`.
    fn move_to(&mut self, grid: &Grid) -> Result<()> {
        let space = space::build(self.space().world(), &self.problem, grid)?;
        let field = self.space().sample(self.u(), &space.nodes());
        self.begin_again(Iterate::normalised(&Equation { space, beta: self.problem.beta }, field)?)
    }

    /// Takes `iterate`, which may lie in another space, as the next one, and lets the method forget its past.
    fn begin_again(&mut self, iterate: Iterate) -> Result<()> {
        self.iteration = method::iteration(&iterate.equation, self.notes.method)?;
        (self.iterate, self.notes.since) = (iterate, self.history.len());
        self.sow()?;
        self.record(Step::default());
        Ok(())
    }

    /// The paper's methods take their start as it is.
    fn sow(&mut self) -> Result<()> {
        self.notes.sown = self.notes.method == Method::Auto;
        let plenty = self.accuracy().is_some() && ladder::is_weakly_coupled(&self.iterate);
        if self.notes.sown { ground::sow(&mut self.iterate, plenty) } else { Ok(()) }
    }

    fn record(&mut self, Step { tau, inner_iterations }: Step) {
        let Iterate { equation, energy, lambda, residual, .. } = &self.iterate;
        self.history.push(Row {
            iteration: self.history.len(),
            energy: equation.as_given(*energy),
            lambda: equation.as_given(*lambda),
            residual: *residual,
            tau,
            inner_iterations,
            dofs: equation.space.dofs(),
        });
    }

    fn last(&self) -> Row {
        self.history[self.history.len() - 1]
    }

    /// With an accuracy, the space changes from time to time.
    pub fn space(&self) -> &Rc<dyn Space> {
        &self.iterate.equation.space
    }

    pub fn u(&self) -> &[f64] {
        &self.iterate.u
    }

    /// Frees everything but the state.
    pub fn into_state(self) -> (Rc<dyn Space>, Vec<f64>) {
        (self.iterate.equation.space, self.iterate.u)
    }

    pub fn history(&self) -> &[Row] {
        &self.history
    }

    pub fn snapshot(&self) -> Snapshot<&[f64]> {
        let Memory { numbers, mut fields } = self.iteration.memory();
        fields.insert(0, ("u".into(), self.u()));
        let notes = serde_json::to_value(Notes { numbers, ..self.notes.clone() }).expect("notes are plain data");
        Snapshot { notes, fields }
    }

    pub fn observables(&self) -> Observables {
        observe::observables(&self.iterate)
    }

    pub fn error_estimate(&self) -> Option<ErrorEstimate> {
        self.notes.ladder.estimate(self.own_rows(), &self.iterate)
    }

    /// Sentences on the domain, the grid and the stopping rule, for a search that has ended. Collective.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.space().warnings();
        if self.has_settled() {
            warnings.extend(advice::warnings(&self.problem, &self.iterate));
        }
        warnings.extend(self.stopping_warning());
        warnings
    }

    /// A sentence on the stopping rule alone.
    pub fn stopping_warning(&self) -> Option<String> {
        let residual = self.last().residual;
        match (self.has_settled(), self.problem.solver.lambda_tolerance) {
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
}
