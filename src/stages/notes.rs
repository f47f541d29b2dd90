//! What a checkpoint holds of a run: its notes, which are JSON, and its fields by name.
//!
//! The notes are a stored format, and so are the types of `adapt/notes.rs` and `spectrum` within them. A new key needs a
//! default. Any other change needs a new `VERSION`, and a reader for the old one in `released.rs`.

use serde::{Deserialize, Serialize};

use super::work::Work;
use crate::{
    adapt::{
        Descent, MinimumTest, Refinement, SpectrumGoal,
        notes::{DescentNotes, FrequencyNotes, RefinementNotes},
    },
    error::Result,
    ground::{Ending, Iterate, Memory, Row, Solver, Stopping},
    problem::{Method, Problem},
    spectrum::{MinimumProgress, Spectrum, bogoliubov::Effort},
    starts::{Imprint, Start},
    store::Mode,
    summary::ModeSummary,
    terms::Hamiltonian,
};

/// The notes of the first two releases have no version.
pub const VERSION: u32 = 3;

/// The names of stored fields: the unfinished eigenvector of the test for a minimum, and those of a [`SpectrumGoal`].
const MINIMUM_VECTOR: &str = "lambda2_mode";
const GOAL_VECTOR: &str = "base_mode";
const GOAL_SUM: &str = "base_modes";

#[derive(Serialize, Deserialize)]
pub struct Notes {
    pub version: u32,
    pub method: MethodNotes,
    pub descent: DescentNotes,
    pub refinement: RefinementNotes,
    /// The test for a minimum, on the present state.
    pub minimum: MinimumProgress,
    /// How many grids the spectrum has asked for, and its values on the present candidate.
    pub spectrum_goal: Option<(usize, Spectrum)>,
    pub ranking: RankingNotes,
    /// While the Bogoliubov modes are under way.
    pub modes: Option<ModesNotes>,
}

#[derive(Serialize, Deserialize)]
pub struct MethodNotes {
    pub method: Method,
    /// The first row of the history that it made from its present start.
    pub since: usize,
    /// Its memory.
    pub numbers: Vec<f64>,
}

/// The default is that of a single start.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct RankingNotes {
    /// It changes as the starts show what is worth trying.
    pub planned: usize,
    pub reached: Vec<Reached>,
    /// Whether a grid has been found that is good enough to compare starts on.
    #[serde(alias = "is_sharp")]
    pub has_grid: bool,
    /// Those that have ended, and the present one.
    #[serde(default)]
    pub starts: Vec<Start>,
    #[serde(default)]
    pub imprint: Imprint,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Reached {
    /// `None` if it collapsed, or was given up.
    pub energy: Option<f64>,
    /// The vortices that it ended with, if the frame rotates.
    pub count: Option<usize>,
    /// How far its energy may lie from that of another start which has reached the same minimum.
    #[serde(default)]
    pub margin: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ModesNotes {
    pub count: usize,
    pub grid: ModesGrid,
    pub effort: Effort,
    pub goal: FrequencyNotes,
    /// How often the errors on a grid that stays have been begun.
    pub estimates: usize,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ModesGrid {
    #[default]
    IsRefined,
    /// The state has ended so on it.
    Stays(Ending),
}

/// A run, borrowed for storing.
pub struct Saved<'a> {
    pub notes: Notes,
    /// The first is u.
    pub fields: Vec<(String, &'a [f64])>,
    pub spectrum: Option<&'a Spectrum>,
    pub spectrum_vector: Option<&'a [f64]>,
    pub modes: &'a [Mode],
}

impl<'a> Saved<'a> {
    /// With nothing of any stage yet.
    pub(super) fn of(Work { descent, refinement, spectrum_goal, .. }: &'a Work) -> Self {
        let (solver, Memory { numbers, mut fields }) = (&descent.solver, descent.solver.memory());
        fields.insert(0, ("u".into(), &descent.iterate().u));
        let notes = Notes {
            version: VERSION,
            method: MethodNotes { method: solver.method(), since: solver.own_rows()[0].iteration, numbers },
            descent: descent.notes.clone(),
            refinement: refinement.notes.clone(),
            minimum: refinement.minimum.progress,
            spectrum_goal: spectrum_goal.as_ref().map(|goal| (goal.grids, goal.spectrum.clone())),
            ranking: RankingNotes::default(),
            modes: None,
        };
        let mut saved = Self { notes, fields, spectrum: None, spectrum_vector: None, modes: &[] };
        saved.add(MINIMUM_VECTOR, refinement.minimum.vector.as_deref());
        saved.add(GOAL_VECTOR, spectrum_goal.as_ref().and_then(|goal| goal.vector.as_deref()));
        saved.add(GOAL_SUM, spectrum_goal.as_ref().and_then(|goal| goal.sum.as_deref()));
        saved
    }

    pub(super) fn add(&mut self, name: &str, field: Option<&'a [f64]>) {
        self.fields.extend(field.map(|field| (name.into(), field)));
    }
}

/// A run as it was read. Each stage takes out its own. Any field but u may have been dropped.
pub struct Checkpoint {
    pub(super) notes: Notes,
    pub(super) u: Vec<f64>,
    pub(super) fields: Vec<(String, Vec<f64>)>,
    pub(super) history: Vec<Row>,
    pub(super) spectrum: Option<Spectrum>,
    pub(super) spectrum_vector: Option<Vec<f64>>,
    pub(super) modes: Vec<(Mode, ModeSummary)>,
}

impl Checkpoint {
    pub(super) fn take(&mut self, name: &str) -> Option<Vec<f64>> {
        self.fields.iter().position(|(stored, _)| stored == name).map(|place| self.fields.remove(place).1)
    }

    /// What the stages have left. Collective.
    pub(super) fn into_work(
        mut self,
        problem: &Problem,
        hamiltonian: &Hamiltonian,
        is_ranking: bool,
        with_spectrum: bool,
        memory: u64,
    ) -> Result<Work> {
        let minimum =
            MinimumTest { progress: self.notes.minimum, vector: self.take(MINIMUM_VECTOR), ..MinimumTest::default() };
        let (vector, sum) = (self.take(GOAL_VECTOR), self.take(GOAL_SUM));
        let Self {
            notes: Notes { method: stored, descent, refinement, spectrum_goal, .. }, u, fields, history, ..
        } = self;
        let spectrum_goal = spectrum_goal.filter(|_| with_spectrum).map(|(grids, spectrum)| match sum {
            Some(_) => SpectrumGoal { grids, spectrum, vector, sum },
            None => SpectrumGoal { grids, ..SpectrumGoal::default() },
        });
        let method = if is_ranking { Method::Auto } else { problem.solver.method };
        let (since, kept) = match stored.method == method {
            true => (stored.since, Memory { numbers: stored.numbers, fields }),
            false => (history.len() - 1, Memory::default()),
        };
        let iterate = Iterate::of(hamiltonian, hamiltonian.state(u))?;
        let solver = Solver::resume(method, iterate, Stopping::of(&problem.solver), history, since, kept)?;
        Ok(Work {
            descent: Descent::resume(problem, solver, descent, memory),
            refinement: Refinement::new(problem, refinement, minimum),
            spectrum_goal,
            ending: None,
        })
    }
}
