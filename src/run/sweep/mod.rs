//! The `sweep` command: one run for each point of a grid of values, each in a folder of its own.

mod plan;

use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

pub use plan::Request;
use serde_json::{Value, json};

use self::plan::{Plan, Step};
use super::{Answer, clock::Phase, context::Context, drive::Outcome, input, job::Job, memory, outputs};
use crate::{
    cancel,
    error::{Error, Result},
    problem::{Problem, Source},
    report::{
        sweep::{self, Point},
        table,
    },
    store::{Folder, HISTORY, RESULT, SUMMARY},
    summary::{Status, Summary},
    terms::State,
};

const TABLE: &str = "sweep.csv";
const PLOT: &str = "sweep.svg";
/// While the sweep goes on, its files are written no more often than this.
const REFRESH: Duration = Duration::from_secs(2);

/// Collective.
pub fn sweep(context: &Context, request: &Request) -> Result<Answer> {
    let (world, available) = (context.world, memory::available(context.world));
    // Only rank 0 holds the source.
    let mut source = Source::default();
    let plan = || {
        source = Source::read(request.file, request.overrides)?;
        Plan::new(request, &source, world.size(), available)
    };
    let Plan { keys, steps } = context.progress.while_setting_up(|| cancel::set_up(|| cancel::on_root(world, plan)))?;
    let folder = Folder::claim(world, request.folder)?;
    let point = |step: &Step| Point::new(&step.values, step.folder.clone(), step.summary.clone());
    let mut points: Vec<Point> = steps.iter().map(point).collect();
    // The points of a sweep over the solver share one answer, and are there to be compared.
    let warm = !keys.iter().any(|key| key.starts_with("solver"));
    let mut starts = WarmStarts { context, request, warm, sources: Vec::new(), state: None };
    let (mut written, mut refusal, mut finished) = (None::<Instant>, None, true);

    for (index, step) in steps.iter().enumerate() {
        if context.stop() {
            finished = false;
            break;
        }
        let setting = step.settings.join(", ");
        context.say(&format!("point {} of {}: {setting}", index + 1, steps.len()));
        let read = || input::share_problem(world, || source.at_point(&step.settings));
        starts.turn_to(step);
        let outcome = context.clock.time(Phase::Load, read).and_then(|problem| starts.solve(&problem, step));
        let (refused, replaced) = (matches!(outcome, Err(Error::Input(_))), outcome.is_ok());
        let summary = outcome.unwrap_or_else(|error| {
            let status = if error == Error::Interrupted { Status::Interrupted } else { Status::Failed };
            Summary { status, message: Some(error.to_string()), beta: step.summary.beta, ..Summary::default() }
        });
        summary.warnings.iter().for_each(|warning| context.say(&format!("warning: {setting}: {warning}")));
        points[index].summary = summary;
        let Summary { status, message, .. } = &points[index].summary;
        // As long as no point could even begin, this may be bad input, which leaves the disk as it was.
        if refused && written.is_none() {
            refusal = refusal.or(message.clone());
            continue;
        }
        if written.is_none() && request.overwrite {
            clear(context, request, steps.iter().filter(|other| !replaced || other.folder != step.folder))?;
        }
        if *status == Status::Interrupted {
            finished = false;
            break;
        }
        if world.any(written.is_none_or(|written| written.elapsed() > REFRESH)) {
            write(&folder, &keys, &points, Status::Interrupted)?;
            written = Some(Instant::now());
        }
    }
    if let Some(refusal) = refusal.filter(|_| finished && written.is_none()) {
        return Err(Error::Input(refusal));
    }

    let status = if finished { worst(&points) } else { Status::Interrupted };
    let json = write(&folder, &keys, &points, status)?;
    for (step, Point { summary, .. }) in
        steps.iter().zip(&points).filter(|(_, point)| point.summary.status != Status::Interrupted)
    {
        let label = if summary.status == Status::Failed { "error" } else { summary.status.name() };
        summary
            .message
            .iter()
            .for_each(|message| context.say(&format!("{label}: {}: {message}", step.settings.join(", "))));
    }
    if !finished {
        let without = if request.overwrite { " without --overwrite" } else { "" };
        context.say(&format!("interrupted: the same command{without} goes on from here"));
    }
    let files =
        [("table", TABLE), ("plot", PLOT)].map(|(label, name)| table::line(label, request.folder.join(name).display()));
    Ok(Answer { json, text: sweep::text(&keys, &points) + "\n" + &files.concat(), status: status.exit_status() })
}

/// Hands each point the state of its neighbour, or if that did not converge, the one that the neighbour was handed.
struct WarmStarts<'a> {
    context: &'a Context,
    request: &'a Request<'a>,
    warm: bool,
    /// For each point so far, the folder of the state that it hands on.
    sources: Vec<Option<PathBuf>>,
    /// The last state that converged, with its folder.
    state: Option<(PathBuf, State)>,
}

impl WarmStarts<'_> {
    fn turn_to(&mut self, step: &Step) {
        self.sources.push(step.neighbour.and_then(|neighbour| self.sources[neighbour].clone()));
    }

    /// Collective.
    fn solve(&mut self, problem: &Problem, step: &Step) -> Result<Summary> {
        let (context, request) = (self.context, self.request);
        let folder = request.folder.join(&step.folder);
        let run = |earlier, overwrite| {
            Job { problem, folder: &folder, extras: request.extras, overwrite, earlier, from: None }.run(context)
        };
        let source = self.sources.last_mut().expect("it has turned to this step");
        let wanted = source.as_ref().filter(|_| !step.begun);
        let reopen = || Some(context.clock.time(Phase::Load, || input::open(context.world, wanted?).ok())?.state);
        let earlier =
            self.state.take().filter(|(home, _)| Some(home) == wanted).map(|(_, state)| state).or_else(reopen);
        let borrowed = earlier.is_some();
        let mut outcome = run(earlier, request.overwrite);
        // The last state may be no start for this point: it may lie in another well or outside the domain, or be too
        // narrow or too wide to hold together.
        let afresh = match &outcome {
            Ok(Outcome { summary, .. }) => {
                matches!(summary.status, Status::ExcitedState | Status::Diverged | Status::Collapsed | Status::Unbound)
                    .then_some(true)
            }
            Err(error) => matches!(error, Error::Input(_)).then_some(request.overwrite),
        };
        if let Some(overwrite) = afresh.filter(|_| borrowed) {
            drop(outcome);
            context.say("trying this point again, from the problem's own start");
            outcome = run(None, overwrite);
        }
        let Outcome { summary, state } = outcome?;
        if self.warm && summary.status == Status::Converged {
            (*source, self.state) = (Some(folder.clone()), state.map(|state| (folder, state)));
        }
        Ok(summary)
    }
}

/// Removes the old runs of these points, so that a sweep which goes on does not meet them.
fn clear<'a>(context: &Context, request: &Request, steps: impl Iterator<Item = &'a Step>) -> Result<()> {
    for step in steps {
        let path = request.folder.join(&step.folder);
        if context.world.broadcast(0, || path.is_dir()) {
            let folder = Folder::claim(context.world, &path)?;
            folder.remove(&[&[SUMMARY, outputs::XDMF, RESULT, HISTORY], outputs::EXTRAS].concat())?;
            folder.remove_checkpoints()?;
        }
    }
    Ok(())
}

/// A failure weighs more than a point that has no solution.
fn worst(points: &[Point]) -> Status {
    let statuses = || points.iter().map(|point| point.summary.status);
    let failed = statuses().find(|&status| status == Status::Failed);
    failed.or_else(|| statuses().find(|&status| status != Status::Converged)).unwrap_or(Status::Converged)
}

/// Writes the table, the plot and last the summary, which it returns. Collective.
fn write(folder: &Folder, keys: &[String], points: &[Point], status: Status) -> Result<Value> {
    let json = json!({ "status": status, "key": keys.last(), "keys": keys, "points": points });
    folder.write(TABLE, &sweep::csv(keys, points))?;
    folder.write(PLOT, sweep::svg(keys, points).as_bytes())?;
    folder.write(SUMMARY, format!("{json:#}\n").as_bytes())?;
    Ok(json)
}
