//! The `[solver]` and `[checkpoint]` tables.

use super::{array, context::Context};
use crate::{
    error::Result,
    problem::{
        Checkpointing, Damping, Domain, Function, Initial, Method, Solver, Source, Vortex,
        file::{
            Document, Entry, Value, advice,
            keys::{METHODS, STARTS},
            shorten,
        },
        formula::{Graph, name_length},
        limits,
        source::{names_a_file, resolve},
    },
};

pub fn solver(context: &mut Context, source: &Source, domain: &Domain) -> Result<Solver> {
    let document = context.document;
    let tolerance = document.read("solver.tolerance", Entry::positive)?;
    let (method, starts) =
        (method(document)?, document.read("solver.starts", |entry| entry.whole(1..=limits::STARTS))?);
    if method == Method::Newton && starts.is_some_and(|starts| starts > 1) {
        return Err(document.blame("solver.starts", "Newton's method finds the state next to its one start"));
    }
    Ok(Solver {
        method,
        initial: document
            .read("solver.initial", |entry| initial(context, entry, source, domain))?
            .unwrap_or(Initial::ThomasFermi),
        vortices: document.read("solver.vortices", |entry| vortices(context, entry))?.unwrap_or_default(),
        starts: starts.or((method == Method::Newton).then_some(1)),
        seed: document.read("solver.seed", count)?.unwrap_or(1) as u64,
        tolerance: tolerance.unwrap_or(1e-9),
        tolerance_given: tolerance.is_some(),
        lambda_tolerance: document.read("solver.lambda_tolerance", Entry::positive)?,
        max_iterations: document.read("solver.max_iterations", count)?.unwrap_or(5000),
    })
}

/// One vortex may do without the outer brackets.
fn vortices(context: &Context, entry: &Entry) -> Result<Vec<Vortex>> {
    let is_flat = entry.items().first().is_some_and(|first| !matches!(first.value, Value::List(_)));
    if entry.items().len() > limits::VORTICES {
        let (count, most) = (entry.items().len(), limits::VORTICES);
        return Err(entry.error(format!("has {count} vortices, and the limit is {most}; `rotation` places its own")));
    }
    let read = |item: &Entry| {
        let ([x, y] | [x, y, _]) = item.items() else {
            return Err(item.expected("[x, y] or [x, y, winding] for each vortex, as in [[1, 0], [-1, 0, 2]]"));
        };
        let is_winding = |turns: f64| turns.fract() == 0.0 && turns.abs() <= limits::WINDING;
        let wanted = format!("a whole winding number from -{0} to {0}", limits::WINDING);
        let winding = item.items().get(2).map_or(Ok(1.0), |turns| turns.number_where(&wanted, is_winding))?;
        Ok(Vortex { at: [context.length(x)?, context.length(y)?], winding: winding as i32 })
    };
    if is_flat { std::slice::from_ref(entry) } else { entry.items() }.iter().map(read).collect()
}

fn count(entry: &Entry) -> Result<usize> {
    entry.whole(0..=usize::MAX)
}

/// The keys of the other methods must be well formed, and are then left aside.
fn method(document: &Document) -> Result<Method> {
    let name = document.read("solver.method", |entry| entry.choice(&METHODS))?;
    let step = document.get("solver.tau").filter(|entry| entry.keyword(&["line-search"]).is_none());
    let tau = step.map(Entry::positive).transpose()?;
    let two_phase = document.read("solver.two_phase", Entry::flag)?.unwrap_or(false);
    let switch = document.read("solver.switch_residual", Entry::positive)?.unwrap_or(1e-3);
    document.read("solver.shift", Entry::number)?;
    Ok(match (name, step) {
        (Some("newton"), _) => Method::Newton,
        (Some("inverse"), _) => Method::Inverse,
        (Some("gfdn"), _) => Method::Gfdn { tau: tau.unwrap_or(1.0) },
        (Some("shifted"), _) => {
            Method::Shifted { shift: document.require("solver.shift", "0.5, or another number near lambda")?.number()? }
        }
        (Some("damped"), Some(step)) if two_phase => {
            return Err(step.error("`two_phase` chooses its own steps; give it or `tau`, not both"));
        }
        (Some("damped"), Some(step)) => {
            Method::Damped(Damping::Fixed(step.number_where("between 0 and 2 for the damped method", |tau| tau < 2.0)?))
        }
        (Some("damped"), None) if two_phase => Method::Damped(Damping::TwoPhase { switch }),
        (Some("damped"), None) => Method::Damped(Damping::LineSearch),
        _ => Method::Auto,
    })
}

/// Sentences on each `--set` of a key that the method leaves aside.
pub fn idle_overrides(document: &Document, method: Method) -> Vec<String> {
    let used = [
        ("solver.tau", matches!(method, Method::Gfdn { .. } | Method::Damped(_)), "gfdn or damped"),
        ("solver.shift", matches!(method, Method::Shifted { .. }), "shifted"),
        ("solver.two_phase", matches!(method, Method::Damped(_)), "damped"),
        ("solver.switch_residual", matches!(method, Method::Damped(Damping::TwoPhase { .. })), "damped with two_phase"),
    ];
    let idle = used.into_iter().filter(|(key, used, _)| !used && document.get(key).is_some_and(Entry::is_override));
    idle.map(|(key, _, needs)| format!("Setting {key} has no effect unless solver.method is {needs}.")).collect()
}

fn initial(context: &mut Context, entry: &Entry, source: &Source, domain: &Domain) -> Result<Initial> {
    match entry.keyword(&STARTS) {
        Some("linear") => return Ok(Initial::Linear),
        Some("random") => return Ok(Initial::Random),
        Some(_) => return Ok(Initial::ThomasFermi),
        None => {}
    }
    let text = if let Value::Text(text) = &entry.value { text.trim() } else { "" };
    let mut graph = Graph::default();
    if matches!(entry.value, Value::Table(_)) || names_a_file(text) {
        let file =
            if text.is_empty() { context.document.require("solver.initial.file", "\"start.npy\"")? } else { entry };
        let path = resolve(&source.folder, file.text("a name in quotes")?.trim());
        // A run that goes on has not read the array, and needs none.
        let Some(array) = array::start(context, entry, source, domain)? else { return Ok(Initial::File(path)) };
        let nothing = (graph.constant(0.0), Default::default());
        let (array, text) = (Some(array), path.display().to_string());
        return Ok(Initial::Formula(Function { array, text, ..context.function("solver.initial", &graph, nothing) }));
    }
    let is_word =
        text.len() > 1 && text.split(['-', ' ']).all(|part| part.len() > 1 && name_length(part) == part.len());
    match context.compile(entry, &mut graph) {
        Ok((root, _)) if graph.value(root) == Some(0.0) => Err(entry.error("is zero, so it cannot be normalised")),
        Ok(compiled) => Ok(Initial::Formula(context.function("solver.initial", &graph, compiled))),
        Err(_) if is_word => Err(entry.error(format!(
            "unknown start `{}`; {} (or a formula, or the file of a result or an array)",
            shorten(text),
            advice(text, &STARTS)
        ))),
        Err(error) => Err(error),
    }
}

pub fn checkpointing(document: &Document) -> Result<Checkpointing> {
    let read_seconds = |entry: &Entry| entry.number_where("a number of seconds, 0 or more", |seconds| seconds >= 0.0);
    let every_seconds = document.read("checkpoint.every_seconds", read_seconds)?;
    let every_iterations = document.read("checkpoint.every_iterations", |entry| entry.whole(1..=usize::MAX))?;
    Ok(Checkpointing {
        every_seconds: every_seconds.or(every_iterations.is_none().then_some(600.0)),
        every_iterations,
        keep_iterates: document.read("checkpoint.keep_iterates", count)?.unwrap_or(0),
    })
}
