//! A solver, moved from grid to grid until its state is the ground state and as accurate as was asked.

mod bogoliubov;
mod starts;
mod steps;

use std::rc::Rc;

use serde::{Deserialize, Serialize};

pub use self::bogoliubov::Findings;
use super::{
    advice,
    budget::Budget,
    estimate::{BaseSpectrum, ErrorEstimate},
    ladder::{Ladder, Softness},
    modes::Modes,
    sampling,
    survey::Survey,
};
use crate::{
    error::{Error, Result},
    ground::{Iterate, Memory, Row, Solver},
    parallel::Stop,
    problem::{Method, Problem},
    space::Space,
    spectrum::{self, Doubt},
    terms::{Hamiltonian, State},
};

/// The fields that the error indicators add, or the last grid while the next is set up.
const INDICATOR_FIELDS: f64 = 4.5;
/// The fields of the method and the sum of the modes, which stay while the spectrum of a base is worked out.
const MODE_FIELDS: f64 = 2.0;

/// The name of a stored field: the unfinished eigenvector of a doubtful state.
const DOUBT_MODE: &str = "lambda2_mode";

/// A search's state beside its grid and history. The first field is "u".
pub struct Snapshot<F> {
    pub notes: serde_json::Value,
    pub fields: Vec<(String, F)>,
}

/// What a checkpoint holds of a search, beside its fields and history.
#[derive(Serialize, Deserialize)]
struct Notes<P> {
    method: Method,
    /// The first row of the history that this method made from its present start.
    since: usize,
    /// The method's memory.
    numbers: Vec<f64>,
    #[serde(flatten)]
    progress: P,
}

#[derive(Default, Serialize, Deserialize)]
struct Progress {
    escapes: usize,
    /// Whether `auto` began on this grid with some density in every well.
    #[serde(rename = "sown")]
    seeded: bool,
    /// Used only with an accuracy.
    ladder: Ladder,
    /// On the present state.
    #[serde(default)]
    doubt: Doubt,
    /// Of the present state, if the grid is to resolve its spectrum.
    #[serde(default)]
    modes: Modes,
    #[serde(default)]
    survey: Survey,
    /// Whether the state has been shown to be no saddle, on this grid or on its base.
    #[serde(default)]
    is_minimum: bool,
    /// With attraction, the least kinetic energy since the grid was last looked at.
    #[serde(default)]
    watched: Option<f64>,
    /// While the Bogoliubov modes are under way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    bogoliubov: Option<bogoliubov::Stage>,
}

fn budget(problem: &Problem, bytes: u64) -> Budget {
    Budget { bytes, fields: Solver::working_fields(problem) + INDICATOR_FIELDS * problem.shape().planes() as f64 }
}

/// Every method that computes is collective.
pub struct Search {
    problem: Problem,
    solver: Solver,
    progress: Progress,
    doubt_mode: Option<Vec<f64>>,
    budget: Budget,
    with_spectrum: bool,
}

impl Search {
    /// Begins in the space of `hamiltonian`. `earlier`, a state in any space, replaces the problem's start. `memory` is
    /// what one rank may still allocate, in bytes. A stop only cuts the making of the start short.
    pub fn start(
        problem: &Problem,
        hamiltonian: &Hamiltonian,
        earlier: Option<&State>,
        memory: u64,
        stop: Stop,
    ) -> Result<Self> {
        let mut progress =
            Progress { survey: Survey::new(problem, hamiltonian, earlier.is_some()), ..Progress::default() };
        progress.ladder.softness = Softness::of(hamiltonian);
        let mut iterate = starts::first(problem, hamiltonian, earlier, &mut progress, budget(problem, memory), stop)?;
        progress.seeded = steps::seed(problem, &mut iterate)?;
        let solver = Solver::start(progress.method(problem), iterate, progress.stopping(problem))?;
        Ok(Self::new(problem, solver, progress, memory))
    }

    /// Goes on from a snapshot taken in the space of `hamiltonian`. The problem's solver settings may have changed
    /// since, and all fields but u may have been dropped.
    pub fn resume(
        problem: &Problem,
        hamiltonian: &Hamiltonian,
        Snapshot { notes, mut fields }: Snapshot<Vec<f64>>,
        history: Vec<Row>,
        memory: u64,
    ) -> Result<Self> {
        let notes = serde_json::from_value::<Notes<Progress>>(notes).ok();
        let Some(Notes { method, since, numbers, mut progress }) =
            notes.filter(|notes| notes.since < history.len() && !fields.is_empty())
        else {
            return Err(Error::System("the checkpoint's state of the search cannot be understood".into()));
        };
        let iterate = Iterate::of(hamiltonian, hamiltonian.state(fields.remove(0).1))?;
        let doubt_mode = fields.iter().position(|(name, _)| name == DOUBT_MODE).map(|place| fields.remove(place).1);
        progress.modes.recall(&mut fields);
        progress.bogoliubov.iter_mut().for_each(|stage| stage.recall(hamiltonian, &mut fields));
        progress.survey.recall(hamiltonian, &mut fields);
        let (since, kept) = match method == progress.method(problem) {
            true => (since, Memory { numbers, fields }),
            false => (history.len() - 1, Memory::default()),
        };
        let solver =
            Solver::resume(progress.method(problem), iterate, progress.stopping(problem), history, since, kept)?;
        Ok(Self { doubt_mode, ..Self::new(problem, solver, progress, memory) })
    }

    fn new(problem: &Problem, solver: Solver, progress: Progress, bytes: u64) -> Self {
        let budget = budget(problem, bytes);
        Self { problem: problem.clone(), solver, progress, doubt_mode: None, budget, with_spectrum: false }
    }

    /// With an accuracy, makes the grid resolve the spectrum too. A search that has ended without it goes on.
    pub fn resolve_spectrum(&mut self) {
        self.leave_room_for(
            spectrum::working_fields(&self.problem) + MODE_FIELDS * self.problem.shape().planes() as f64,
        );
        self.with_spectrum = true;
        let ladder = &mut self.progress.ladder;
        if ladder.is_correcting() && ladder.base_spectrum().is_none() && !ladder.has_given_up() {
            ladder.start_over();
            self.solver.stopping = self.progress.stopping(&self.problem);
        }
    }

    pub fn base_spectrum(&self) -> Option<BaseSpectrum> {
        self.progress.ladder.base_spectrum()
    }

    /// Chooses no grid on which this many fields would not fit.
    pub fn leave_room_for(&mut self, fields: f64) {
        self.budget.fields = self.budget.fields.max(fields);
    }

    pub fn iterate(&self) -> &Iterate {
        self.solver.iterate()
    }

    /// With an accuracy, the space changes from time to time.
    pub fn space(&self) -> &Rc<dyn Space> {
        self.iterate().u.space()
    }

    /// Frees everything but the state and its Hamiltonian.
    pub fn into_state(self) -> (Hamiltonian, State) {
        let Iterate { hamiltonian, u, .. } = self.solver.into_iterate();
        (hamiltonian, u)
    }

    pub fn history(&self) -> &[Row] {
        self.solver.history()
    }

    pub fn last_row(&self) -> &Row {
        self.history().last().expect("a solver begins with a row")
    }

    pub fn snapshot(&self) -> Snapshot<&[f64]> {
        let Memory { numbers, mut fields } = self.solver.memory();
        fields.insert(0, ("u".into(), &self.iterate().u));
        fields.extend(self.doubt_mode.as_deref().map(|mode| (DOUBT_MODE.into(), mode)));
        fields.extend(self.progress.modes.stored().chain(self.progress.survey.stored()));
        fields.extend(self.progress.bogoliubov.iter().flat_map(bogoliubov::Stage::stored));
        let (method, since) = (self.solver.method(), self.solver.own_rows()[0].iteration);
        let notes = Notes { method, since, numbers, progress: &self.progress };
        Snapshot { notes: serde_json::to_value(notes).expect("notes are plain data"), fields }
    }

    /// Which of several starts is under way, from 1, and how many there are.
    pub fn start_under_way(&self) -> Option<[usize; 2]> {
        self.progress.survey.place()
    }

    /// The energy that each start has reached, lowest first.
    pub fn minima(&self) -> Vec<f64> {
        self.progress.survey.minima(self.last_row().energy)
    }

    pub fn error_estimate(&self) -> Option<ErrorEstimate> {
        self.progress.ladder.estimate(self.solver.own_rows(), self.iterate())
    }

    /// Sentences on the domain, the grid and the stopping rule, for a search that has ended.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.space().warnings();
        if self.solver.has_converged() {
            warnings.extend(advice::warnings(&self.problem, self.iterate()));
        }
        warnings.extend(sampling::warning(&self.problem, &self.iterate().u, self.last_row().energy));
        warnings.extend(self.stopping_warning());
        warnings
    }

    /// A sentence on the stopping rule alone.
    pub fn stopping_warning(&self) -> Option<String> {
        self.solver.stopping_warning()
    }
}
