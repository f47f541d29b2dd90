//! Executes a run, and leaves in its folder what its ending calls for.

use super::{checkpoints::Checkpoints, clock::Phase, files::RunFiles, verdict::verdict};
use crate::{
    error::{Error, Result},
    ground::Ending,
    stages::{Run, Wanted},
    summary::{Status, Summary},
    terms::State,
};

pub struct Outcome {
    pub summary: Summary,
    /// `None` if the run had finished before, or failed before it had a state.
    pub state: Option<State>,
}

/// Collective.
pub fn drive(mut files: RunFiles, mut run: Run, wanted: Wanted) -> Result<Outcome> {
    let (context, space) = (files.context, run.space());
    let (dofs, grid, ranks) = (space.dofs(), space.grid(), context.world.size());
    let (plural, method) = (if ranks == 1 { "" } else { "s" }, &files.summary.method);
    context.say(&format!("{dofs} unknowns {grid} on {ranks} rank{plural}, by the method {method}"));
    if wanted.spectrum && files.problem.accuracy().is_some() || wanted.modes > 0 {
        files.hold_result();
    }
    let ended = match Checkpoints::execute(&mut files, &mut run) {
        Ok(Err(error @ Error::Input(_))) if !files.is_open() => return Err(error),
        Ok(halt) => end(&mut files, &run, halt),
        Err(fault) => {
            run.summarise(&mut files.summary);
            Err(fault)
        }
    };
    if let Err(error) = ended {
        files.fail(&error);
        if let Error::Input(_) = error {
            return Err(error);
        }
    }
    Ok(Outcome { summary: files.summary, state: Some(run.into_state().1) })
}

/// Every ending leaves a checkpoint to go on from. Only a state that is as good as it will get is a result.
fn end(files: &mut RunFiles, run: &Run, halt: Result<Ending>) -> Result<()> {
    let (context, summary, has_ended) = (files.context, &mut files.summary, halt.is_ok() || run.ending().is_some());
    let remarks = context
        .clock
        .time(Phase::Output, || if has_ended { run.summarise_end(summary) } else { run.summarise(summary) });
    summary.warnings.extend(remarks.warnings.into_iter().filter(|_| has_ended));
    (summary.status, summary.message) = match halt.clone() {
        Ok(ending) => verdict(ending, remarks.failures, files.problem, summary),
        Err(Error::Interrupted) => {
            let advice = "the same command, or `condensate resume`, goes on from here";
            (Status::Interrupted, Some(format!("stopped by {}; {advice}", context.stop_reason())))
        }
        Err(error) => (Status::Failed, Some(error.to_string())),
    };
    let is_excited = summary.status == Status::ExcitedState;
    let has_result = run.ending().is_some() && !is_excited;
    files.open(run.history())?;
    if has_result {
        files.verify_iterates()?;
    } else if is_excited || !files.holds_result {
        files.withdraw_result()?;
    }
    files.write_checkpoint(run)?;
    if has_result && halt != Err(Error::Interrupted) {
        files.write_result(run, run.save())?;
    }
    files.close(run)?;
    // Bad input that shows late leaves the state saved, and still ends the command as bad input.
    if let Err(error @ Error::Input(_)) = halt { Err(error) } else { Ok(()) }
}
