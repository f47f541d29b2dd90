//! The supervisor of a job: it keeps the run's files up to date, and stops the run in time.

use std::time::{Duration, Instant};

use super::{
    clock::{Phase, Timing},
    files::RunFiles,
};
use crate::{
    error::{Error, Result},
    ground::Ending,
    problem::Initial,
    stages::{Event, Name, Run, Supervisor},
};

/// With an accuracy, a finer grid may still show bad input. For this long the folder is left as it was.
const PROBATION: Duration = Duration::from_secs(2);

/// A pause costs an eigensolve its search directions, so periodic checkpoints leave it this long.
const EIGENSOLVE_STRETCH: Duration = Duration::from_secs(5);

pub struct Checkpoints<'a, 'b> {
    files: &'a mut RunFiles<'b>,
    begun: Instant,
    /// Counts the time of the present stage.
    timing: Option<Timing<'b>>,
    /// What has kept it from writing.
    fault: Option<Error>,
}

impl<'a, 'b> Checkpoints<'a, 'b> {
    /// Executes `run`. The outer error is the disk's. Collective.
    pub fn execute(files: &'a mut RunFiles<'b>, run: &mut Run) -> Result<Result<Ending>> {
        let mut supervisor = Self { files, begun: Instant::now(), timing: None, fault: None };
        let halt = run.execute(&mut supervisor);
        supervisor.fault.map_or(Ok(halt), Err)
    }

    /// It fails with `Error::Interrupted` when the job must stop, and otherwise only if the disk does.
    fn keep_files(&mut self, run: &Run, event: Event) -> Result<()> {
        let (context, problem) = (self.files.context, self.files.problem);
        let every = problem.checkpoint.every_iterations;
        let is_solving = matches!(run.stage(), Some((Name::Ranking | Name::Converge, _)));
        let is_due = match event {
            Event::Begun => self.begin(run)?,
            Event::StateFound => return self.files.keep_state(run),
            Event::Entered => {
                drop(self.timing.take());
                self.timing = Some(context.clock.enter(if is_solving { Phase::Solve } else { Phase::Spectrum }));
                false
            }
            Event::Changed => {
                self.files.note_row(run)?;
                self.is_time()? || every.is_some_and(|every| run.last_row().iteration.is_multiple_of(every))
            }
            Event::Worked => self.is_time()? || every.is_some() && !is_solving,
        };
        let saved = run.save();
        let fields = saved.fields.len() + saved.spectrum_vector.iter().len() + 2 * saved.modes.len();
        context.stop.expect_write(8 * (run.space().dofs() * fields * problem.shape().planes()) as u64);
        if is_due {
            context.clock.time(Phase::Output, || run.summarise(&mut self.files.summary));
            self.files.write_checkpoint(run)?;
        }
        if !self.files.is_open() && context.world.any(self.begun.elapsed() > PROBATION) {
            self.files.open(run.history())?;
        }
        Ok(())
    }

    /// Returns whether a checkpoint is due.
    fn begin(&mut self, run: &Run) -> Result<bool> {
        let (problem, files) = (self.files.problem, &mut *self.files);
        let first_start = files.summary.resumed_from_iteration.is_none();
        if !first_start || problem.accuracy().is_none() {
            files.open(run.history())?;
        }
        files.keep_iterate(run)?;
        // A write is timed early if there is a deadline. A file that was the start may be one that this run replaces.
        let from_file = first_start && matches!(problem.solver.initial, Initial::File(_));
        Ok(files.context.stop.has_deadline() || files.lacks_checkpoint() || from_file)
    }

    /// Whether it is time for a periodic checkpoint. An error says that the job must stop.
    fn is_time(&self) -> Result<bool> {
        let stop = &self.files.context.stop;
        let is_time = stop.stop_or(self.files.is_checkpoint_time(Duration::ZERO));
        if stop.reason().is_some() { Err(Error::Interrupted) } else { Ok(is_time) }
    }
}

impl Supervisor for Checkpoints<'_, '_> {
    fn observe(&mut self, run: &Run, event: Event) -> Result<()> {
        self.files.context.progress.show(run, event);
        let kept = self.keep_files(run, event);
        self.fault = kept.clone().err().filter(|error| *error != Error::Interrupted);
        kept
    }

    fn should_stop(&self) -> bool {
        self.files.context.stop()
    }

    fn should_pause(&self) -> bool {
        self.files.context.stop.stop_or(self.files.is_checkpoint_time(EIGENSOLVE_STRETCH))
    }
}
