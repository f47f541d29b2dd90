//! The stage that finds the Bogoliubov modes.
//!
//! With an accuracy their frequencies become a further goal of the refinement, so that the state, its estimate and the modes
//! end on one grid. On any other grid they are only measured.

use super::{
    notes::{Checkpoint, ModesGrid, ModesNotes, Saved},
    stage::{Name, Remarks, Stage, Standing},
    work::Work,
};
use crate::{
    adapt::{
        Breaks, Progress,
        frequencies::{self, Eigensolve, FrequencyGoal},
    },
    error::Result,
    ground::Ending,
    problem::{Domain, Problem},
    spectrum::bogoliubov::{self, Amplitudes, Block},
    store::Mode,
    summary::{ModeSummary, Stability, Summary},
    terms::Hamiltonian,
};

/// The errors on a grid that stays cannot be checkpointed, so a chain of short jobs begins them no more often than this.
const MOST_ESTIMATES: usize = 3;

/// The names of the stored fields of a pair, which is counted from 1.
fn names(number: usize) -> [String; 2] {
    ["a", "b"].map(|half| format!("bogoliubov_{number}{half}"))
}

#[derive(Default)]
pub struct Modes {
    count: usize,
    under_way: Option<UnderWay>,
    /// Those that have been found, lowest first.
    modes: Vec<Mode>,
    entries: Vec<ModeSummary>,
    /// The fastest growth of any mode, also above those.
    growth_rate: f64,
    /// Why they are fewer than were wanted, and why some are not accurate.
    failure: Option<String>,
    warning: Option<String>,
}

struct UnderWay {
    notes: ModesNotes,
    eigensolve: Eigensolve,
}

impl UnderWay {
    fn new(problem: &Problem, notes: ModesNotes, block: Block) -> Self {
        let (count, effort, tolerance) = (notes.count, notes.effort, frequencies::tolerance(problem.accuracy()));
        Self { notes, eigensolve: Eigensolve { count, tolerance, effort, block, found: None } }
    }
}

impl Modes {
    pub fn new(count: usize) -> Self {
        Self { count, ..Self::default() }
    }

    /// `count` may be another than before. With 0 the modes are given up.
    pub fn restore(problem: &Problem, hamiltonian: &Hamiltonian, checkpoint: &mut Checkpoint, count: usize) -> Self {
        let pair = |[a, b]: [String; 2]| Some([checkpoint.take(&a)?, checkpoint.take(&b)?]);
        let block = Block((1..).map(names).map_while(pair).map(|pair| pair.map(|it| hamiltonian.state(it))).collect());
        let under_way = checkpoint.notes.modes.take().filter(|_| count > 0).map(|notes| {
            let goal = if notes.count == count { notes.goal } else { Default::default() };
            UnderWay::new(problem, ModesNotes { count, goal, ..notes }, block)
        });
        // What lies above the lowest modes of a saddle is not stored, and decides on its stability.
        let kept = if bogoliubov::is_definite(problem) { count } else { 0 };
        let (modes, entries) = checkpoint.modes.drain(..).take(kept).unzip();
        Self { count, under_way, modes, entries, ..Self::default() }
    }

    /// For a state that has come to this `ending`.
    fn begin(&self, problem: &Problem, ending: Ending) -> UnderWay {
        let mut notes = ModesNotes { count: self.count, ..ModesNotes::default() };
        if ending != Ending::Converged || problem.accuracy().is_none() {
            notes.grid = ModesGrid::Stays(ending);
        }
        UnderWay::new(problem, notes, Block::default())
    }

    /// Takes the modes out of an eigensolve that has ended.
    fn hand_over(&mut self, work: &Work, UnderWay { notes, eigensolve }: UnderWay) -> Result<()> {
        let (problem, iterate) = (&work.descent.problem, work.descent.iterate());
        let found = eigensolve.found.expect("the eigensolve has ended");
        let known = found.frequencies.len();
        self.failure = (known < self.count).then(|| match found.failure {
            Some(cause) => format!("Mode {} and those above it were not found: {cause}.", known + 1),
            None => format!("This grid has only {known} modes; use more cells, or ask for fewer modes."),
        });
        let obstacle = match notes.grid {
            ModesGrid::Stays(_) => Some("the state has missed its accuracy"),
            ModesGrid::IsRefined => notes.goal.obstacle.as_deref(),
        };
        self.warning = match problem.accuracy() {
            Some(accuracy) => frequencies::shortfall(&found.frequencies, accuracy, obstacle),
            None => frequencies::too_coarse(&found.frequencies),
        };
        let modes = Vec::from_iter(found.frequencies.iter().map(|it| (it.mode, it.error.unwrap_or(it.of_iterations))));
        let amplitudes = eigensolve.block.into_amplitudes(problem, iterate, &modes, eigensolve.effort.shift)?;
        let mut pairs: Vec<_> = found.frequencies.into_iter().zip(amplitudes).collect();
        pairs.sort_by(|a, b| a.0.mode.modulus().total_cmp(&b.0.mode.modulus()));
        self.growth_rate = eigensolve.effort.growth_rate;
        for (frequency, Amplitudes { u, v, imaginary, labels }) in pairs {
            self.modes.push(Mode { u, v, imaginary });
            self.entries.push(ModeSummary {
                frequency: Some(frequency.mode.frequency),
                growth_rate: Some(frequency.mode.growth_rate),
                residual: Some(frequency.mode.residual),
                error_estimate: frequency.error,
                frequency_hz: problem.physical.as_ref().map(|units| units.energy_unit_hz() * frequency.mode.frequency),
                above_threshold: frequency.is_above_threshold,
                labels,
            });
        }
        Ok(())
    }
}

impl UnderWay {
    /// It ends with a state only once the frequencies are known, with such errors as can be had.
    fn advance(&mut self, work: &mut Work, breaks: Breaks) -> Result<Progress> {
        let Self { notes, eigensolve } = self;
        let progress = match (&notes.grid, work.descent.problem.accuracy()) {
            (ModesGrid::Stays(ending), _) => Progress::Ended(ending.clone()),
            (ModesGrid::IsRefined, accuracy) => {
                let accuracy = accuracy.expect("only an accuracy is refined for");
                work.refine(Some(&mut FrequencyGoal::new(&mut notes.goal, eigensolve, accuracy)), breaks)?
            }
        };
        if !matches!(&progress, Progress::Ended(ending) if ending.has_state()) {
            return Ok(progress);
        }
        let descent = &work.descent;
        eigensolve.advance(&descent.problem, descent.iterate(), breaks)?;
        let Some(found) = &mut eigensolve.found else { return Ok(Progress::Worked) };
        // The walls of a box that we chose have an error too, which a richer space would not show.
        let lacks_errors = found.frequencies.iter().all(|frequency| frequency.error.is_none());
        if lacks_errors && descent.problem.domain != Domain::Open && notes.estimates < MOST_ESTIMATES {
            notes.estimates += 1;
            frequencies::errors_in_richer_space(descent, &eigensolve.block, &mut found.frequencies, breaks.stop)?;
        }
        Ok(progress)
    }
}

impl Stage for Modes {
    fn name(&self) -> Name {
        Name::Modes
    }

    fn standing(&self) -> Standing {
        match self.under_way {
            Some(_) => Standing::UnderWay,
            None if self.modes.len() < self.count => Standing::NotBegun,
            None => Standing::Done,
        }
    }

    fn headline(&self) -> Option<String> {
        Some(format!("working out {} Bogoliubov mode{}", self.count, if self.count == 1 { "" } else { "s" }))
    }

    fn advance(&mut self, work: &mut Work, breaks: Breaks) -> Result<Progress> {
        let (descent, count) = (&mut work.descent, self.count);
        descent.budget.leave_room_for(bogoliubov::working_fields(&descent.problem, count));
        if let Some(ending) = work.ending.take() {
            let space = descent.iterate().u.space();
            if descent.problem.accuracy().is_some() && descent.task().refusal(space.grid())?.is_some() {
                self.failure = Some(format!(
                    "{count} modes do not fit in the memory, on the {} unknowns that the accuracy needs; ask for fewer, \
                     or for more memory",
                    space.dofs()
                ));
                return Ok(Progress::Ended(ending));
            }
            self.forget();
            self.under_way = Some(self.begin(&descent.problem, ending));
        }
        let progress = self.under_way.as_mut().expect("they have begun").advance(work, breaks)?;
        // A state that has failed on a finer grid goes on from there.
        if let Some(ended) = self.under_way.take_if(|_| matches!(&progress, Progress::Ended(it) if it.has_state())) {
            self.hand_over(work, ended)?;
        }
        Ok(progress)
    }

    fn forget(&mut self) {
        (self.modes, self.entries, self.growth_rate) = Default::default();
    }

    fn save<'a>(&'a self, saved: &mut Saved<'a>) {
        saved.modes = &self.modes;
        let Some(UnderWay { notes, eigensolve }) = &self.under_way else { return };
        saved.notes.modes = Some(ModesNotes { effort: eigensolve.effort, ..notes.clone() });
        for (number, pair) in (1..).zip(&eigensolve.block.0) {
            names(number).iter().zip(pair).for_each(|(name, half)| saved.add(name, Some(half)));
        }
    }

    /// The summary has an entry for each mode that is wanted, which is how a run remembers their count.
    fn summarise(&self, _: &Work, summary: &mut Summary, remarks: &mut Remarks) {
        let entry = |k: usize| self.entries.get(k).copied().unwrap_or_default();
        summary.modes = (self.count > 0).then(|| (0..self.count).map(entry).collect());
        summary.growth_rate = (self.growth_rate > 0.0).then_some(self.growth_rate);
        if summary.growth_rate.is_some() {
            summary.stability = Some(Stability::DynamicallyUnstable);
        } else if self.entries.iter().any(|entry| entry.frequency < Some(0.0)) {
            summary.stability = Some(Stability::EnergeticallyUnstable);
        }
        remarks.warnings.extend(self.warning.clone());
        remarks.failures.extend(self.failure.clone());
    }
}
