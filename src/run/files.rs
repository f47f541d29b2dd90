//! Keeps a run's files in step with its state.
//!
//! The order of changes keeps the folder truthful at every instant: `summary.json` goes first and comes last, and
//! `result.h5` goes as soon as the state is no longer the one that it holds, unless only its spectrum or its modes
//! move it on.

use std::{
    fs::File,
    io::Write,
    path::PathBuf,
    time::{Duration, Instant},
};

use super::{clock::Phase, context::Context, memory, outputs, settings, verdict::verdict};
use crate::{
    error::{Error, Result},
    ground::{Ending, Row},
    petsc::options,
    problem::Problem,
    report::history,
    stages::{Name, Run, Saved},
    store::{CHECKPOINT, Contents, Folder, HISTORY, RESULT, Record, SUMMARY, Start, Stored, Verify, folder_of},
    summary::{Status, Summary},
};

/// What a run that goes on has taken over.
struct Resumed {
    /// The folder of the file that it went on from.
    home: PathBuf,
    /// Whether that file is this folder's checkpoint.
    from_checkpoint: bool,
    checkpoint_is_damaged: bool,
    /// Whether what this folder holds is to be replaced.
    overwrite: bool,
}

/// Every method that touches the disk is collective.
pub struct RunFiles<'a> {
    pub context: &'a Context,
    pub problem: &'a Problem,
    pub summary: Summary,
    pub last_checkpoint: Instant,
    pub folder: Folder,
    /// Whether `result.h5` holds an earlier state that converged, and stays until another has.
    pub holds_result: bool,
    starts: Vec<Start>,
    kept: Vec<usize>,
    resumed: Option<Resumed>,
    opened: bool,
    result_may_exist: bool,
    /// On rank 0, for appending.
    history: Option<File>,
}

impl<'a> RunFiles<'a> {
    pub fn new(context: &'a Context, problem: &'a Problem, folder: Folder) -> Self {
        let (ranks, method) = (context.world.size(), settings::method_name(problem.solver.method).into());
        let warnings = problem.warnings();
        Self {
            context,
            problem,
            summary: Summary {
                status: Status::Interrupted,
                beta: problem.beta(),
                method,
                ranks,
                warnings,
                ..Summary::default()
            },
            last_checkpoint: Instant::now(),
            folder,
            holds_result: false,
            starts: vec![Start { iteration: 0, ranks, settings: settings::of(problem, &context.petsc_options) }],
            kept: Vec::new(),
            resumed: None,
            opened: false,
            result_may_exist: true,
            history: None,
        }
    }

    /// Takes over the record of an earlier start. `rejected` tells of newer files that could not be used.
    pub fn resume_from(&mut self, stored: &Stored, rejected: Vec<String>, overwrite: bool) -> Result<()> {
        // Only `solver.vortices` can bring this about, since the equation is the same.
        if stored.shape()? != self.problem.shape() {
            let (file, kind) = (stored.path().display(), if stored.shape()?.is_complex { "complex" } else { "real" });
            return Err(Error::Input(format!(
                "{file} holds a {kind} state, and this problem's is not; leave solver.vortices as it was, or start \
                 afresh with `solve --overwrite`"
            )));
        }
        let iteration = stored.history.last().map_or(0, |row| row.iteration);
        let (record, file) = (&stored.record, stored.path().display());
        self.context.say(&format!("going on from iteration {iteration} of {file}"));
        if !rejected.is_empty() {
            self.summary.warnings.push(format!("{}; fell back to {file}", rejected.join("; ")));
        }
        let (first, this) = (record.starts.first().map(|first| &first.settings), &self.starts[0].settings);
        for key in settings::OF_FIRST_START
            .into_iter()
            .filter(|&key| first.is_some_and(|first| first.get(key) != this.get(key)))
        {
            let advice = "`solve --overwrite` starts afresh";
            self.summary.warnings.push(format!("the new {key} has no effect on a run that goes on; {advice}"));
        }
        self.summary.resumed_from_iteration = Some(iteration);
        self.starts[0].iteration = iteration;
        self.starts.splice(0..0, record.starts.iter().cloned());
        self.kept.clone_from(&record.kept);
        self.resumed = Some(Resumed {
            home: folder_of(stored.path()).into(),
            from_checkpoint: stored.path() == self.folder.path().join(CHECKPOINT),
            checkpoint_is_damaged: !rejected.is_empty(),
            overwrite,
        });
        Ok(())
    }

    /// Whether the folder has been changed.
    pub fn is_open(&self) -> bool {
        self.opened
    }

    /// Whether the state goes on from a file that is not the folder's checkpoint.
    pub fn lacks_checkpoint(&self) -> bool {
        self.resumed.as_ref().is_some_and(|resumed| !resumed.from_checkpoint)
    }

    /// Makes the folder this run's, if it is not yet: clears what is stale, and writes the history so far.
    pub fn open(&mut self, rows: &[Row]) -> Result<()> {
        if std::mem::replace(&mut self.opened, true) {
            return Ok(());
        }
        self.context.clock.time(Phase::Output, || {
            self.folder.remove(&[&[SUMMARY], outputs::EXTRAS].concat())?;
            let resumed = self.resumed.as_ref();
            let home = resumed.map_or(self.folder.path(), |resumed| &resumed.home).to_owned();
            if resumed.is_none_or(|resumed| resumed.overwrite) {
                self.withdraw_result()?;
                self.folder.remove_checkpoints()?;
                self.folder.keep_iterates(&[], &home)?;
            } else if resumed.is_some_and(|resumed| resumed.checkpoint_is_damaged) {
                self.folder.set_checkpoint_aside()?;
            }
            self.folder.keep_iterates(&self.kept, &home)?;
            self.folder.write(HISTORY, history::whole(rows, &self.starts).as_bytes())?;
            let path = self.folder.path().join(HISTORY);
            self.history = self.context.world.is_root().then(|| File::options().append(true).open(path).ok()).flatten();
            Ok(())
        })
    }

    /// Lets a converged result outlast the finer grids that its spectrum or its modes may need, however the run ends on those.
    pub fn hold_result(&mut self) {
        let (world, path) = (self.context.world, self.folder.path().join(RESULT));
        let summary = || Stored::open(world, &path, Verify::WhenRead)?.summary;
        self.holds_result = self.resumed.as_ref().is_some_and(|resumed| !resumed.overwrite)
            && world.broadcast(0, || path.exists())
            && summary().is_ok_and(|summary| summary.status == Status::Converged);
    }

    pub fn withdraw_result(&mut self) -> Result<()> {
        self.holds_result = false;
        if std::mem::take(&mut self.result_may_exist) { self.folder.remove(&[outputs::XDMF, RESULT]) } else { Ok(()) }
    }

    /// For a new row of the history. Those who watch the file see it at once. The file is written whole again at the end, and
    /// errors show then.
    pub fn note_row(&mut self, run: &Run) -> Result<()> {
        if self.opened && !self.holds_result {
            self.withdraw_result()?;
        }
        self.history.take_if(|file| file.write_all(history::line(run.last_row(), &self.starts).as_bytes()).is_err());
        self.keep_iterate(run)
    }

    /// Keeps the run's iterate, if it is one that `keep_iterates` asks for.
    pub fn keep_iterate(&mut self, run: &Run) -> Result<()> {
        let (every, iteration) = (self.problem.checkpoint.keep_iterates, run.last_row().iteration);
        if every > 0 && iteration.is_multiple_of(every) && self.kept.last() != Some(&iteration) {
            self.open(run.history())?;
            let write = || self.folder.write_iterate(iteration, &run.iterate().u);
            self.context.clock.time(Phase::Output, write)?;
            self.kept.push(iteration);
        }
        Ok(())
    }

    pub fn write_checkpoint(&mut self, run: &Run) -> Result<()> {
        self.open(run.history())?;
        let begun = Instant::now();
        self.store(run, run.save(), Folder::write_checkpoint)?;
        self.context.stop.wrote(begun.elapsed());
        self.last_checkpoint = Instant::now();
        Ok(())
    }

    /// Drops from the record, with a warning, each kept iterate whose file has been lost.
    pub fn verify_iterates(&mut self) -> Result<()> {
        for iteration in std::mem::take(&mut self.kept) {
            match self.context.clock.time(Phase::Output, || self.folder.verify_iterate(iteration)) {
                Ok(()) => self.kept.push(iteration),
                Err(Error::Input(fault)) => {
                    self.summary.warnings.push(format!("{fault}; the result lacks that iterate"))
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Saves a state that has ended, before further work on it. It is the user's from here on, however long that takes.
    pub fn keep_state(&mut self, run: &Run) -> Result<()> {
        let ending = run.ending().expect("the state has ended");
        let remarks = self.context.clock.time(Phase::Output, || run.summarise_end(&mut self.summary));
        self.open(run.history())?;
        self.verify_iterates()?;
        self.write_checkpoint(run)?;
        let (unfinished, mut saved) = (self.summary.clone(), run.save());
        self.summary.warnings.extend(remarks.warnings);
        (self.summary.status, self.summary.message) =
            verdict(ending.clone(), remarks.failures, self.problem, &unfinished);
        if saved.spectrum.take_if(|spectrum| !spectrum.is_complete()).is_some() {
            self.summary.spectrum = None;
        }
        self.write_result(run, saved)?;
        self.holds_result |= *ending == Ending::Converged && matches!(run.stage(), Some((Name::Modes, _)));
        self.summary = unfinished;
        Ok(())
    }

    pub fn write_result(&mut self, run: &Run, saved: Saved) -> Result<()> {
        self.holds_result &= self.summary.status != Status::Converged;
        if self.holds_result {
            return Ok(());
        }
        self.result_may_exist = true;
        self.store(
            run,
            Saved { spectrum_vector: None, fields: saved.fields[..1].to_vec(), ..saved },
            Folder::write_result,
        )?;
        self.context.clock.time(Phase::Output, || outputs::write_xdmf(self.context.world, &self.folder))
    }

    /// Writes all that an ending leaves beside the checkpoint and the result.
    pub fn close(&mut self, run: &Run) -> Result<()> {
        self.context.clock.time(Phase::Output, || {
            self.history = None;
            self.folder.write(HISTORY, history::whole(run.history(), &self.starts).as_bytes())?;
            if self.summary.status == Status::Interrupted {
                // The launcher may leave us only a second, and a job script needs this more than any picture.
                self.write_summary()?;
            }
            outputs::write_extras(
                &self.folder,
                self.problem,
                &**run.space(),
                (&run.iterate().u, run.save().modes),
                run.history(),
                &self.current_summary(),
                self.result_may_exist && !self.holds_result,
            )
        })?;
        self.write_summary()
    }

    /// Ends the run with no state to describe. The disk may be what failed, and then no summary is better than a stale one.
    pub fn fail(&mut self, error: &Error) {
        let (status, message) = match error {
            Error::Interrupted => {
                let reason = self.context.stop_reason();
                (
                    Status::Interrupted,
                    format!("stopped by {reason} during the set-up; the same command starts it again"),
                )
            }
            _ => (Status::Failed, error.to_string()),
        };
        (self.summary.status, self.summary.message) = (status, Some(message));
        let _ = self.write_summary().or_else(|_| self.folder.remove(&[SUMMARY]));
    }

    fn write_summary(&mut self) -> Result<()> {
        self.summary = self.current_summary();
        self.folder.write(SUMMARY, format!("{:#}\n", serde_json::json!(self.summary)).as_bytes())
    }

    /// Whether `every_seconds` asks this rank for a checkpoint, but no sooner than `least` after the last.
    pub fn is_checkpoint_time(&self, least: Duration) -> bool {
        let waited = self.last_checkpoint.elapsed();
        waited >= least && self.problem.checkpoint.every_seconds.is_some_and(|every| waited.as_secs_f64() >= every)
    }

    fn current_summary(&self) -> Summary {
        let (world, mut warnings) = (self.context.world, self.summary.warnings.clone());
        warnings.extend(options::unused_warning(world).filter(|warning| !self.summary.warnings.contains(warning)));
        Summary {
            warnings,
            petsc_options: options::in_force(),
            seconds: world.broadcast(0, || self.context.clock.seconds()),
            peak_memory_bytes_per_rank: memory::peak(world),
            ..self.summary.clone()
        }
    }

    fn store(&self, run: &Run, saved: Saved, write: fn(&Folder, &Contents) -> Result<()>) -> Result<()> {
        let record = &Record {
            source: self.problem.source.clone(),
            grid: run.space().grid().clone(),
            notes: serde_json::json!(saved.notes),
            starts: self.starts.clone(),
            kept: self.kept.clone(),
            spectrum: saved.spectrum.cloned(),
        };
        let summary = &self.current_summary();
        let contents = Contents {
            record,
            summary,
            history: run.history(),
            space: &**run.space(),
            shape: self.problem.shape(),
            fields: &saved.fields,
            mode: saved.spectrum_vector,
            modes: saved.modes,
        };
        self.context.clock.time(Phase::Output, || write(&self.folder, &contents))
    }
}
