//! Finds out where a job stands: new, under way or finished. Nothing on disk changes before that is clear.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::{
    Answer, Extras,
    clock::Phase,
    context::Context,
    drive::{Outcome, drive},
    files::RunFiles,
    input, memory, outputs, settings,
};
use crate::{
    cancel, domain,
    error::{Error, Result},
    problem::Problem,
    report::table,
    space::{self, Grid},
    stages::{Checkpoint, Run, Wanted},
    store::{CHECKPOINT, Folder, Found, RESULT, SUMMARY, Stored, Verify, folder_of},
    summary::{Status, Summary},
    terms::{Hamiltonian, State},
};

/// One problem, to be solved in one folder.
pub struct Job<'a> {
    pub problem: &'a Problem,
    pub folder: &'a Path,
    pub extras: Extras,
    /// Whether a run that is in the folder already is replaced, rather than continued.
    pub overwrite: bool,
    /// A start in place of the problem's own.
    pub earlier: Option<State>,
    pub from: Option<Origin<'a>>,
}

/// What `resume` goes on from. A run in the job's folder comes first, unless the file lies there too.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    /// A stored file, or a folder that stands for its newest good one.
    path: &'a Path,
    is_folder: bool,
    /// The file that the problem was read from, whose attachments need not be read again. On rank 0.
    read: &'a Path,
}

/// The `solve` command. Collective.
pub fn solve(
    context: &Context,
    file: &Path,
    overrides: &[String],
    folder: &Path,
    extras: Extras,
    overwrite: bool,
) -> Result<Answer> {
    let problem = &context.clock.time(Phase::Load, || input::read_problem(context.world, file, overrides))?;
    Job { problem, folder, extras, overwrite, earlier: None, from: None }.answer(context)
}

/// The `resume` command, for a folder or a file at `path`. Collective.
pub fn resume(
    context: &Context,
    path: &Path,
    overrides: &[String],
    output: Option<&Path>,
    extras: Extras,
    overwrite: bool,
) -> Result<Answer> {
    let world = context.world;
    // The usual checkpoint stands for its folder, so that its predecessor can stand in for it.
    let whole = world.broadcast(0, || path.is_dir() || path.ends_with(CHECKPOINT));
    let home = if world.broadcast(0, || path.is_dir()) { path } else { folder_of(path) };
    let path = if whole && world.broadcast(0, || home.is_dir()) { home } else { path };
    let (mut asked_before, mut read) = (false, PathBuf::new());
    let source = || {
        let (stored, source) = input::peek(path)?;
        (asked_before, read) = (stored.record.spectrum.is_some(), stored.path().into());
        source.with(overrides)
    };
    let problem = &context.clock.time(Phase::Load, || input::share_problem(world, source))?;
    let extras = Extras { spectrum: extras.spectrum || world.any(asked_before), ..extras };

    let folder = output.unwrap_or(home);
    let at_home = world.broadcast(0, || input::same_place(folder, home));
    if at_home && overwrite {
        return Err(Error::Input(
            "--overwrite would remove the run to be resumed; give another folder with --output".into(),
        ));
    }
    let from = Some(Origin { path, is_folder: whole, read: &read });
    Job { problem, folder, extras, overwrite, earlier: None, from }.answer(context)
}

impl Job<'_> {
    /// Once the folder is claimed and read, only bad input is an error; any other ending is an outcome. Collective.
    pub fn run(self, context: &Context) -> Result<Outcome> {
        let outcome = self.carry_out(context);
        context.progress.clear();
        context.clock.restart();
        outcome
    }

    fn answer(self, context: &Context) -> Result<Answer> {
        let folder = self.folder;
        let summary = self.run(context)?.summary;
        summary.warnings.iter().for_each(|warning| context.say(&format!("warning: {warning}")));
        if let Some(message) = &summary.message {
            let label = if summary.status == Status::Failed { "error" } else { summary.status.name() };
            context.say(&format!("{label}: {message}"));
        }
        let text = table::of_summary(&summary) + &table::line("folder", folder.display());
        Ok(Answer { json: serde_json::json!(summary), text, status: summary.status.exit_status() })
    }

    fn carry_out(self, context: &Context) -> Result<Outcome> {
        match context.clock.time(Phase::Output, || Folder::claim(context.world, self.folder)) {
            Ok(folder) => {
                let files = RunFiles::new(context, self.problem, folder);
                self.attempt(files, Verify::WhenRead)
            }
            // A folder that cannot be written may still hold the answer.
            Err(error @ Error::System(_)) if context.world.broadcast(0, || self.folder.join(SUMMARY).exists()) => {
                let found = self.find(context, Verify::WhenRead)?;
                found.and_then(|found| self.finished(context, &found)).map(|it| self.repeat(context, it)).ok_or(error)
            }
            Err(error) => Err(error),
        }
    }

    fn repeat(&self, context: &Context, summary: Summary) -> Outcome {
        context.say(&format!("the run in {} has finished already; this is its outcome", self.folder.display()));
        Outcome { summary, state: None }
    }

    /// A file that is refused while it is being read may be damaged. The second attempt then looks for a whole one.
    fn attempt(mut self, mut files: RunFiles, verify: Verify) -> Result<Outcome> {
        let (context, clock) = (files.context, &files.context.clock);
        let found = match clock.time(Phase::Load, || self.find(context, verify)) {
            Err(Error::Input(_)) if verify == Verify::WhenRead => return self.attempt(files, Verify::AtOnce),
            found => found?,
        };
        if let Some(found) = &found
            && let Some(summary) = clock.time(Phase::Load, || self.finished(context, found))
            && context.world.broadcast(0, || outputs::are_whole(self.folder, &found.stored))
        {
            return Ok(self.repeat(context, summary));
        }

        let unverified = found.is_some() && verify == Verify::WhenRead;
        match context.progress.while_setting_up(|| cancel::set_up(|| self.prepare(&mut files, found))) {
            Ok((run, wanted)) => drive(files, run, wanted),
            Err(Error::Input(_)) if unverified && files.summary.resumed_from_iteration.is_none() => {
                self.attempt(files, Verify::AtOnce)
            }
            Err(error @ (Error::System(_) | Error::Interrupted)) => {
                files.fail(&error);
                Ok(Outcome { summary: files.summary, state: None })
            }
            Err(error) => Err(error),
        }
    }

    /// Makes sure of the memory and the disk, and then makes the first state.
    fn prepare(&mut self, files: &mut RunFiles, found: Option<Found>) -> Result<(Run, Wanted)> {
        let (context, problem) = (files.context, self.problem);
        let (world, clock) = (context.world, &context.clock);
        let grid = match &found {
            Some(found) => found.stored.record.grid.clone(),
            None => clock.time(Phase::Solve, || world.agree(cancel::local(world, || domain::first_grid(problem))))?,
        };
        let before = || Some(found.as_ref()?.stored.summary.as_ref().ok()?.modes.as_ref()?.len());
        let (modes, available) = (self.extras.modes.or_else(before), memory::available(world));
        let size = || {
            let size = space::size(problem, &grid, world.size())?;
            memory::refuse_too_large(problem, &size, Extras { modes, ..self.extras }, available)?;
            Ok(8 * size.stored_values * problem.shape().planes() as u64 + size.geometry_bytes)
        };
        let least_file = clock.time(Phase::Load, || cancel::on_root(world, size))?;
        clock.time(Phase::Output, || files.folder.test_room(least_file))?;

        let wanted = Wanted { spectrum: self.extras.spectrum, modes: modes.unwrap_or(0) };
        let Some(Found { stored, rejected }) = found else { return Ok((self.start(context, &grid, wanted)?, wanted)) };
        let hamiltonian = self.build(context, &grid)?;
        let checkpoint = clock.time(Phase::Load, || Checkpoint::read(&stored, &*hamiltonian.space))?;
        files.resume_from(&stored, rejected, self.overwrite)?;
        let memory = memory::available(world);
        Ok((clock.time(Phase::Solve, || Run::resume(problem, &hamiltonian, checkpoint, wanted, memory))?, wanted))
    }

    fn start(&mut self, context: &Context, grid: &Grid, wanted: Wanted) -> Result<Run> {
        let (world, problem) = (context.world, self.problem);
        let earlier = match self.earlier.take() {
            None => context.clock.time(Phase::Load, || input::earlier(world, problem))?,
            earlier => earlier,
        };
        let (hamiltonian, memory) = (self.build(context, grid)?, memory::available(world));
        let start = || Run::start(problem, &hamiltonian, earlier.as_ref(), wanted, memory, &|| context.stop());
        context.clock.time(Phase::Solve, start)
    }

    fn build(&self, context: &Context, grid: &Grid) -> Result<Hamiltonian> {
        let build = || Hamiltonian::new(self.problem, space::build(context.world, self.problem, grid)?);
        let hamiltonian = context.clock.time(Phase::Solve, build)?;
        context.clock.reassign(hamiltonian.space.load_seconds(), Phase::Solve, Phase::Load);
        Ok(hamiltonian)
    }

    /// The state to go on from, which is one of this problem.
    fn find(&self, context: &Context, verify: Verify) -> Result<Option<Found>> {
        let world = context.world;
        let at_home = |from: &Origin| {
            let home = if from.is_folder { from.path } else { folder_of(from.path) };
            world.broadcast(0, || input::same_place(home, self.folder))
        };
        let from = self.from.filter(|from| !(from.is_folder && at_home(from)));
        let beside = from.as_ref().is_some_and(at_home);
        // A checkpoint that is passed over is never read, and still becomes the predecessor.
        let verify_own = if beside { Verify::AtOnce } else { verify };
        let own = if self.overwrite { Ok(None) } else { Found::newest_in(world, self.folder, verify_own) };
        let mut rejected = Vec::new();
        let mut found = match own {
            Err(Error::Input(fault)) if beside => {
                rejected.push(fault);
                None
            }
            found => found?,
        };
        if let Some(found) = &found {
            self.require_same_problem(context, &found.stored)?;
        }
        if let Some(from) = from.filter(|_| beside || found.is_none()) {
            let rejected = found.map_or(rejected, |found| found.rejected);
            let stored = match from.is_folder.then(|| Found::newest_in(world, from.path, verify)).transpose()?.flatten()
            {
                Some(Found { stored, rejected }) => {
                    rejected.iter().for_each(|fault| context.say(&format!("warning: {fault}")));
                    stored
                }
                None => Stored::open(world, from.path, verify)?,
            };
            self.require_same_problem(context, &stored)?;
            found = Some(Found { stored, rejected });
        }
        Ok(found)
    }

    fn require_same_problem(&self, context: &Context, stored: &Stored) -> Result<()> {
        context.world.on_root(|| {
            let known = self.from.is_some_and(|from| from.read == stored.path()).then_some(&self.problem.source);
            let keys = self.problem.differences(&Problem::parse(stored.source(known)?)?);
            if keys.is_empty() {
                return Ok(());
            }
            let (file, keys) = (stored.path().display(), keys.join(", "));
            let advice = "solve into another folder with --output, or replace that run with `solve --overwrite`";
            Err(Error::Input(format!("{file} belongs to a different problem, which differs in {keys}; {advice}")))
        })
    }

    /// The summary of a run that has nothing left to do.
    fn finished(&self, context: &Context, Found { stored, rejected }: &Found) -> Option<Summary> {
        let (summary, record) = (stored.summary.clone().ok()?, &stored.record);
        let converged = summary.status == Status::Converged;
        let done = !matches!(summary.status, Status::Interrupted | Status::Failed)
            && record.starts.last()?.settings == settings::of(self.problem, &context.petsc_options)
            && !(self.extras.spectrum && converged && record.spectrum.is_none())
            && self.extras.modes.is_none_or(|count| !converged || count == summary.modes.as_ref().map_or(0, Vec::len))
            && rejected.is_empty()
            && stored.path().parent() == Some(self.folder)
            && self.from.is_none_or(|from| from.path != stored.path());
        if !done || stored.verify_state(context.world).is_err() {
            return None;
        }
        // The summary is written last. Only its times and memory are newer than the checkpoint's.
        let text = context.world.broadcast(0, || fs::read_to_string(self.folder.join(SUMMARY)).ok());
        let written: Summary = serde_json::from_str(&text?).ok()?;
        let (seconds, peak_memory_bytes_per_rank) = (written.seconds, written.peak_memory_bytes_per_rank);
        let agrees = written == Summary { seconds, peak_memory_bytes_per_rank, ..summary };
        (agrees && (!converged || Stored::open(context.world, &self.folder.join(RESULT), Verify::AtOnce).is_ok()))
            .then_some(written)
    }
}
