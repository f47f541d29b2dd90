//! The `rates` command: a reference ground state, its spectrum, and then one iteration watched on its way there.

use std::{fs, path::Path};

use super::{Answer, clock::Phase, context::Context, input, memory, settings};
use crate::{
    cancel, domain,
    error::{Error, Result},
    ground::Ending,
    petsc::options,
    problem::{Damping, Discretization, Domain, Initial, Kind, Method, Problem},
    rates::{self, Observation, Prediction, Reference},
    report::{rates::Rates, table},
    space,
    spectrum::Spectrum,
    stages::{Event, Run, Supervisor, Wanted},
    store::{CHECKPOINT, Folder, HISTORY, PREDECESSOR, RESULT, SUMMARY},
    summary::{Status, Summary},
    terms::{Hamiltonian, State},
};

const JSON: &str = "rates.json";
const CSV: &str = "rates.csv";
const FIGURE: &str = "rates.svg";
/// The residual and the steps of the solve for the reference, before it is polished.
const REFERENCE_RESIDUAL: f64 = 1e-9;
const REFERENCE_STEPS: usize = 5000;

/// Whatever has been found out is reported, however the study ends. Collective.
pub fn rates(context: &Context, file: &Path, overrides: &[String], folder: &Path) -> Result<Answer> {
    let (world, clock) = (context.world, &context.clock);
    let problem = &clock.time(Phase::Load, || input::read_problem(world, file, overrides))?;
    if problem.solver.method == Method::Newton {
        return Err(problem
            .blame("solver.method", "Newton's method has no linear rate; choose one of the paper's four methods"));
    }
    let folder = clock.time(Phase::Output, || Folder::claim(world, folder))?;
    clock.time(Phase::Output, || folder.test_room(1 << 16))?;

    let mut study = Study::new(context, problem);
    let halt = study.carry_out();
    context.progress.clear();
    let mut report = study.report;
    (report.summary.status, report.summary.message) = verdict(halt, problem)?;
    report.summary.seconds = world.broadcast(0, || clock.seconds());
    report.summary.peak_memory_bytes_per_rank = memory::peak(world);
    report.summary.petsc_options = options::in_force();
    report.summary.warnings.extend(options::unused_warning(world));
    let json = serde_json::json!(report);
    write(context, &folder, &report, &format!("{json:#}\n"))?;

    let Summary { status, message, warnings, .. } = &report.summary;
    report.notes.iter().for_each(|note| context.say(&format!("note: {note}")));
    warnings.iter().for_each(|warning| context.say(&format!("warning: {warning}")));
    if let Some(message) = message {
        context.say(&format!("{}: {message}", if *status == Status::Failed { "error" } else { status.name() }));
    }
    let text = report.table() + &table::line("folder", folder.path().display());
    Ok(Answer { json, text, status: status.exit_status() })
}

/// Bad input stays an error, and leaves the folder as it was.
fn verdict(halt: Result<Ending>, problem: &Problem) -> Result<(Status, Option<String>)> {
    let (status, message) = match halt {
        Ok(Ending::Converged) => return Ok((Status::Converged, None)),
        Err(error @ Error::Input(_)) => return Err(error),
        Err(Error::Interrupted) => (Status::Interrupted, "`rates` keeps no checkpoint, and will start afresh".into()),
        Err(Error::System(sentence)) | Ok(Ending::AccuracyMissed(sentence)) => (Status::Failed, sentence),
        Ok(Ending::Diverged(sentence)) => (Status::Diverged, sentence),
        Ok(Ending::ExcitedState(sentence)) => (Status::ExcitedState, sentence),
        Ok(Ending::Collapsed(sentence)) => (Status::Collapsed, sentence),
        Ok(Ending::Unbound(sentence)) => (Status::Unbound, sentence),
        Ok(Ending::MaxIterations) => {
            (Status::MaxIterations, format!("stopped at solver.max_iterations = {}", problem.solver.max_iterations))
        }
    };
    Ok((status, Some(message)))
}

/// The JSON goes first and comes last. In the folder of another command, `summary.json` stays that command's.
fn write(context: &Context, folder: &Folder, report: &Rates, json: &str) -> Result<()> {
    let shared = context.world.broadcast(0, || {
        let read = |name| fs::read(folder.path().join(name)).ok();
        [CHECKPOINT, PREDECESSOR, RESULT, HISTORY].iter().any(|name| folder.path().join(name).exists())
            || read(SUMMARY).is_some_and(|summary| Some(summary) != read(JSON))
    });
    let copies = if shared { &[JSON][..] } else { &[SUMMARY, JSON] };
    folder.remove(&[copies, &[CSV, FIGURE]].concat())?;
    if !report.errors.is_empty() {
        folder.write(CSV, report.csv().as_bytes())?;
        folder.write(FIGURE, report.svg().as_bytes())?;
    }
    copies.iter().rev().try_for_each(|name| folder.write(name, json.as_bytes()))
}

/// Every method is collective, and enters what it finds in the report.
struct Study<'a> {
    context: &'a Context,
    problem: &'a Problem,
    method: Method,
    report: Rates,
}

impl<'a> Study<'a> {
    fn new(context: &'a Context, problem: &'a Problem) -> Self {
        let method = if problem.solver.method == Method::Auto { Method::Inverse } else { problem.solver.method };
        let summary = Summary {
            beta: problem.beta(),
            method: settings::method_name(method).into(),
            ranks: context.world.size(),
            warnings: problem.warnings(),
            ..Summary::default()
        };
        let (tau, shift) = match method {
            Method::Gfdn { tau } | Method::Damped(Damping::Fixed(tau)) => (Some(tau), None),
            Method::Shifted { shift } => (None, Some(shift)),
            _ => (None, None),
        };
        Self {
            context,
            problem,
            method,
            report: Rates { summary, tau, shift, title: rates::title(method), ..Rates::default() },
        }
    }

    fn carry_out(&mut self) -> Result<Ending> {
        let (context, clock) = (self.context, &self.context.clock);
        let earlier = clock.time(Phase::Load, || input::earlier(context.world, self.problem))?;
        let reference = clock.time(Phase::Solve, || self.find_reference(earlier.as_ref()))?;
        // A start that cannot be made is bad input, and should show before the eigensolves.
        let mut run = clock.time(Phase::Solve, || self.start(&reference, earlier))?;
        let mu_max = clock.time(Phase::Spectrum, || self.predict(&reference))?;

        context.say(&format!("running the {}", self.report.title));
        let mut errors = Vec::new();
        let measure = |u: &State| errors.push(reference.distance(u));
        let halt = clock.time(Phase::Solve, || run.execute(&mut Watcher(context, measure)));
        let uncertainty = reference.uncertainty(mu_max);
        let observed = match halt {
            Ok(Ending::Converged) => Observation::of_decay(&errors, uncertainty),
            _ if self.report.prediction.predicted_rate > Some(1.0) => {
                Observation::of_growth(&errors, uncertainty, reference.norm())
            }
            Ok(Ending::MaxIterations) | Err(Error::Interrupted) => Observation::of_decay(&errors, uncertainty),
            _ => None,
        };

        let (begins_near, report) = (self.begins_near(&reference), &mut self.report);
        if halt.is_ok() {
            report.summary.warnings.extend(run.stopping_warning());
        }
        report.history = run.history().to_vec();
        report.summary.iterations = errors.len() - 1;
        report.summary.residual = report.history.last().map(|row| row.residual);
        report.observed_rate = observed.as_ref().map(|seen| seen.rate);
        report.observed_between = observed.map(|seen| [seen.steps.start, seen.steps.end]);
        (report.contraction, report.errors) = (rates::contraction(&errors), errors);
        let (asked, offset) = (self.problem.solver.method, report.summary.potential_offset);
        report.notes =
            rates::notes(asked, offset, &report.prediction, report.observed_rate, halt == Ok(Ending::Converged));
        if begins_near {
            report.notes.push(rates::NEAR_START.into());
        }
        halt
    }

    /// By `auto` from its own start, whatever the problem asks of the iteration that is studied. Where there can be
    /// several minima, the problem's start chooses among them.
    fn find_reference(&mut self, earlier: Option<&State>) -> Result<Reference> {
        let context = self.context;
        let (world, stop) = (context.world, &|| context.stop());
        let mut problem = self.problem.clone();
        problem.kind.get_or_insert(Kind::Elements);
        let solver = &mut problem.solver;
        (solver.method, solver.lambda_tolerance) = (Method::Auto, None);
        (solver.tolerance, solver.tolerance_given) = (REFERENCE_RESIDUAL, false);
        solver.max_iterations = solver.max_iterations.max(REFERENCE_STEPS);

        let (grid, available) = (world.agree(domain::first_grid(&problem))?, memory::available(world));
        let fits =
            || memory::refuse_too_large_study(self.problem, &space::size(&problem, &grid, world.size())?, available);
        let space =
            cancel::set_up(|| cancel::on_root(world, fits).and_then(|()| space::build(world, &problem, &grid)))?;
        context.clock.reassign(space.load_seconds(), Phase::Solve, Phase::Load);
        let hamiltonian = Hamiltonian::new(&problem, space)?;
        if hamiltonian.is_convex() {
            problem.solver.initial = Initial::ThomasFermi;
        }
        let earlier = earlier.filter(|_| !hamiltonian.is_convex());
        let mut run = Run::start(&problem, &hamiltonian, earlier, Wanted::default(), memory::available(world), stop)?;
        drop(hamiltonian);
        run.resolve_spectrum(memory::STUDY_FIELDS);
        context.say("finding the reference ground state");
        match run.execute(&mut Watcher(context, |_: &State| ()))? {
            Ending::Converged => (),
            Ending::MaxIterations => return Err(no_reference("`auto` reached solver.max_iterations")),
            Ending::Diverged(why)
            | Ending::ExcitedState(why)
            | Ending::AccuracyMissed(why)
            | Ending::Collapsed(why)
            | Ending::Unbound(why) => {
                return Err(no_reference(&why));
            }
        }
        let summary = &mut self.report.summary;
        let remarks = run.summarise_end(summary);
        summary.warnings.extend(remarks.warnings);
        (summary.iterations, summary.residual) = (0, None);

        let (hamiltonian, u) = run.into_state();
        let reference = Reference::polish(&hamiltonian, u, stop)?;
        let state = &reference.state;
        [summary.energy, summary.lambda] = state.values().map(Some);
        self.report.reference_residual = Some(state.residual);
        Ok(reference)
    }

    /// Where there can be several minima, an iteration from afar might go to another. And the default start of a mixture lacks
    /// the modes that set its components against each other, which are the slowest.
    fn begins_near(&self, reference: &Reference) -> bool {
        let is_default = matches!(self.problem.solver.initial, Initial::ThomasFermi);
        !reference.state.hamiltonian.is_convex() || self.problem.is_mixture && is_default
    }

    /// The studied iteration, held to the reference's space.
    fn start(&self, reference: &Reference, earlier: Option<State>) -> Result<Run> {
        let hamiltonian = &reference.state.hamiltonian;
        let earlier = if self.begins_near(reference) { Some(reference.perturbed(self.problem)) } else { earlier };
        let (space, mut problem) = (&hamiltonian.space, self.problem.clone());
        (problem.solver.method, problem.solver.starts) = (self.method, Some(1));
        if let Discretization::Accuracy(_) = problem.discretization {
            problem.discretization = Discretization::Fixed { degree: space.grid().degree(), cells: Vec::new() };
        }
        if problem.domain == Domain::Open {
            problem.domain = Domain::Box(space.bounds());
        }
        let memory = memory::available(self.context.world);
        Run::start(&problem, hamiltonian, earlier.as_ref(), Wanted::default(), memory, &|| self.context.stop())
    }

    /// Returns `mu_max`.
    fn predict(&mut self, Reference { state, .. }: &Reference) -> Result<f64> {
        let stop = &|| self.context.stop();
        self.context.say("working out the spectrum");
        let (mut spectrum, mut mode) = (Spectrum::default(), None);
        while !spectrum.is_complete() {
            if stop() {
                return Err(Error::Interrupted);
            }
            spectrum.advance(state, &mut mode, stop)?;
            self.report.summary.spectrum = Some((&spectrum).into());
        }
        let values = spectrum.values();
        if spectrum.is_complete() && spectrum.excited.is_none() && spectrum.failures.is_empty() && values[1].is_none() {
            let cause = "the paper's rates need A_u to be positive definite, and attraction gives it an eigenvalue of 0 or less";
            return Err(self.problem.blame_term("beta", cause));
        }
        let [Some(lambda2), Some(mu_min), Some(mu_max)] = values else {
            let failure = || Error::System(spectrum.failures.join(" "));
            return Err(spectrum.excited.as_deref().map_or_else(failure, no_reference));
        };
        let peak = state.u.peak_density().max(self.report.summary.peak_density.unwrap_or(0.0));
        self.report.prediction = Prediction::new(self.method, state, [lambda2, mu_min, mu_max], peak, stop)?;
        Ok(mu_max)
    }
}

/// Shows the progress, and hands each state to a closure.
struct Watcher<'a, F>(&'a Context, F);

impl<F: FnMut(&State)> Supervisor for Watcher<'_, F> {
    fn observe(&mut self, run: &Run, event: Event) -> Result<()> {
        if matches!(event, Event::Begun | Event::Changed) {
            self.1(&run.iterate().u);
        }
        self.0.progress.show(run, event);
        if self.should_stop() { Err(Error::Interrupted) } else { Ok(()) }
    }

    fn should_stop(&self) -> bool {
        self.0.stop()
    }
}

fn no_reference(cause: &str) -> Error {
    Error::System(format!("no reference ground state was found: {cause}"))
}
