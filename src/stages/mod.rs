//! A run is a list of stages, which its state passes once, and one executor.
//!
//! Its set-up has found the box and made a first start. Then `ranking` compares several starts, `converge` takes the best to the
//! accuracy, and `modes` and `spectrum` find the excitations. A stage that is not needed is `Done` from the beginning.

mod converge;
mod describe;
mod likeness;
mod modes;
mod notes;
mod ranking;
mod released;
mod spectrum;
mod stage;
mod work;

use std::rc::Rc;

use self::{
    converge::Converge,
    modes::Modes,
    ranking::Ranking,
    spectrum::SpectrumStage,
    stage::{Stage, Standing},
    work::Work,
};
pub use self::{
    notes::{Checkpoint, Saved},
    stage::{Name, Remarks},
};
use crate::{
    adapt::{Breaks, Descent, Progress, Refinement},
    domain::is_self_bound,
    error::Result,
    ground::{Ending, Iterate, Row},
    parallel::Stop,
    problem::Problem,
    space::Space,
    summary::Summary,
    terms::{Hamiltonian, State},
};

/// The fields of the method and the sum of the modes, which stay while the spectrum of a base is worked out.
const BESIDE_SPECTRUM: f64 = 2.0;

/// What a run is to work out beside its state.
#[derive(Clone, Copy, Default)]
pub struct Wanted {
    pub spectrum: bool,
    /// How many Bogoliubov modes.
    pub modes: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Event {
    /// The executor has taken the run over.
    Begun,
    /// A stage is about to work.
    Entered,
    /// The state is as good as it will get, and the next stage begins on further work.
    StateFound,
    /// The history has a new row.
    Changed,
    /// A stretch of an eigensolve has been done.
    Worked,
}

/// What watches over a run: it shows the progress, writes the checkpoints and stops the job. Every method is collective.
pub trait Supervisor {
    /// An error ends the run.
    fn observe(&mut self, run: &Run, event: Event) -> Result<()>;

    fn should_stop(&self) -> bool;

    /// Whether an eigensolve should pause, for a checkpoint or for good.
    fn should_pause(&self) -> bool {
        self.should_stop()
    }
}

/// Every method that computes is collective.
pub struct Run {
    work: Work,
    stages: Vec<Box<dyn Stage>>,
    /// The index of the stage that is under way.
    at: usize,
}

impl Run {
    /// The executor: takes the run through its stages, until the last has ended or one has ended with no state to hand on.
    pub fn execute(&mut self, supervisor: &mut dyn Supervisor) -> Result<Ending> {
        supervisor.observe(self, Event::Begun)?;
        while self.at < self.stages.len() {
            match self.execute_stage(supervisor)? {
                Some(ending) if !ending.has_state() => return Ok(ending),
                ending => self.work.ending = ending.or(self.work.ending.take()),
            }
            self.at += 1;
        }
        self.work.descent.solver.release();
        Ok(self.work.ending.clone().expect("the state has converged"))
    }

    /// Returns how the stage has ended, unless it is done with nothing to say of the state.
    fn execute_stage(&mut self, supervisor: &mut dyn Supervisor) -> Result<Option<Ending>> {
        match self.stages[self.at].standing() {
            Standing::Done => return Ok(None),
            Standing::NotBegun if self.work.ending.is_some() => supervisor.observe(self, Event::StateFound)?,
            _ => (),
        }
        supervisor.observe(self, Event::Entered)?;
        while self.stages[self.at].standing() != Standing::Done {
            let breaks = Breaks { stop: &|| supervisor.should_stop(), pause: &|| supervisor.should_pause() };
            match self.stages[self.at].advance(&mut self.work, breaks)? {
                Progress::Ended(ending) => return Ok(Some(ending)),
                Progress::Worked => supervisor.observe(self, Event::Worked)?,
                Progress::Changed(_) => {
                    self.stages.iter_mut().for_each(|stage| stage.forget());
                    supervisor.observe(self, Event::Changed)?;
                }
            }
        }
        Ok(None)
    }

    /// Begins in the space of `hamiltonian`. `earlier`, a state in any space, replaces the problem's start. `memory` is
    /// what one rank may still allocate, in bytes. A stop only cuts the making of the start short.
    pub fn start(
        problem: &Problem,
        hamiltonian: &Hamiltonian,
        earlier: Option<&State>,
        wanted: Wanted,
        memory: u64,
        stop: Stop,
    ) -> Result<Self> {
        let mut ranking = Ranking::new(problem, hamiltonian, earlier.is_some());
        let descent = Descent::start(problem, hamiltonian, earlier, ranking.is_running(), memory, stop)?;
        if earlier.is_none() {
            ranking.remember_imprint(problem, descent.iterate());
        }
        let refinement = Refinement::new(problem, Default::default(), Default::default());
        let work = Work { descent, refinement, spectrum_goal: None, ending: None };
        Ok(Self::of(work, ranking, Modes::new(wanted.modes), SpectrumStage::new(wanted.spectrum), wanted))
    }

    /// Goes on from a checkpoint in the space of `hamiltonian`. The solver's settings may have changed since, so a state
    /// that had converged is judged again, unless its modes are under way.
    pub fn resume(
        problem: &Problem,
        hamiltonian: &Hamiltonian,
        mut checkpoint: Checkpoint,
        wanted: Wanted,
        memory: u64,
    ) -> Result<Self> {
        let ranking = Ranking::restore(problem, hamiltonian, &mut checkpoint);
        let modes = Modes::restore(problem, hamiltonian, &mut checkpoint, wanted.modes);
        let spectrum = SpectrumStage::restore(&mut checkpoint, wanted.spectrum);
        let work = checkpoint.into_work(problem, hamiltonian, ranking.is_running(), wanted.spectrum, memory)?;
        Ok(Self::of(work, ranking, modes, spectrum, wanted))
    }

    fn of(mut work: Work, ranking: Ranking, modes: Modes, spectrum: SpectrumStage, wanted: Wanted) -> Self {
        let first = if modes.standing() == Standing::UnderWay { Name::Modes } else { Name::Ranking };
        let converge = Converge { follows_ranking: ranking.is_running() };
        let stages: Vec<Box<dyn Stage>> =
            vec![Box::new(ranking), Box::new(converge), Box::new(modes), Box::new(spectrum)];
        work.descent.solver.stopping = work.refinement.stopping(&work.descent);
        let mut run = Self { work, at: stages.iter().take_while(|stage| stage.name() != first).count(), stages };
        if wanted.spectrum {
            run.resolve_spectrum(BESIDE_SPECTRUM);
        }
        run
    }

    /// With an accuracy, makes the grid resolve the spectrum too, and leave room for it `beside` so many fields a plane.
    pub fn resolve_spectrum(&mut self, beside: f64) {
        let Work { descent: Descent { problem, budget, .. }, refinement, spectrum_goal, .. } = &mut self.work;
        budget.leave_room_for(crate::spectrum::working_fields(problem) + beside * problem.shape().planes() as f64);
        refinement.is_thorough = true;
        // The modes of a self-bound cloud soon reach the continuum, which no box holds.
        *spectrum_goal = (!is_self_bound(problem)).then(|| spectrum_goal.take().unwrap_or_default());
    }

    /// The stage that is under way, and what it is doing.
    pub fn stage(&self) -> Option<(Name, Option<String>)> {
        self.stages.get(self.at).map(|stage| (stage.name(), stage.headline()))
    }

    /// How the state has ended, if it is as good as it will get.
    pub fn ending(&self) -> Option<&Ending> {
        self.work.ending.as_ref()
    }

    pub fn iterate(&self) -> &Iterate {
        self.work.descent.iterate()
    }

    /// With an accuracy, the space changes from time to time.
    pub fn space(&self) -> &Rc<dyn Space> {
        self.iterate().u.space()
    }

    pub fn history(&self) -> &[Row] {
        self.work.descent.solver.history()
    }

    pub fn last_row(&self) -> &Row {
        self.work.descent.solver.last_row()
    }

    /// All that a checkpoint holds of the run, beside its grid and history. Local.
    pub fn save(&self) -> Saved<'_> {
        let mut saved = Saved::of(&self.work);
        self.stages.iter().for_each(|stage| stage.save(&mut saved));
        saved
    }

    /// Enters what is known so far in a summary.
    pub fn summarise(&self, summary: &mut Summary) -> Remarks {
        let mut remarks = Remarks::default();
        self.stages.iter().for_each(|stage| stage.summarise(&self.work, summary, &mut remarks));
        remarks
    }

    /// The same once its steps have ended, with warnings on the domain, the grid and the stopping rule.
    pub fn summarise_end(&self, summary: &mut Summary) -> Remarks {
        let mut remarks = self.summarise(summary);
        remarks.warnings.extend(self.work.descent.warnings());
        remarks
    }

    /// A sentence on the stopping rule alone.
    pub fn stopping_warning(&self) -> Option<String> {
        self.work.descent.solver.stopping_warning()
    }

    /// Frees everything but the state and its Hamiltonian.
    pub fn into_state(self) -> (Hamiltonian, State) {
        let Iterate { hamiltonian, u, .. } = self.work.descent.solver.into_iterate();
        (hamiltonian, u)
    }
}
