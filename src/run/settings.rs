//! The settings that may change between the starts of a run, as text for its record.

use crate::{
    petsc::options,
    problem::{Damping, Method, Problem},
    store::Settings,
};

/// The keys that only a first start uses.
pub const OF_FIRST_START: [&str; 4] = ["solver.initial", "solver.seed", "solver.vortices", "solver.starts"];

pub fn method_name(method: Method) -> &'static str {
    match method {
        Method::Auto => "auto",
        Method::Newton => "newton",
        Method::Inverse => "inverse",
        Method::Gfdn { .. } => "gfdn",
        Method::Shifted { .. } => "shifted",
        Method::Damped(_) => "damped",
    }
}

pub fn of(problem: &Problem, petsc_options: &str) -> Settings {
    let (solver, checkpoint) = (&problem.solver, problem.checkpoint);
    let petsc_options = options::with_those_of_files(petsc_options);
    let real = |value: f64| format!("{value:?}");
    let parameter = match solver.method {
        Method::Gfdn { tau } | Method::Damped(Damping::Fixed(tau)) => ("solver.tau", Some(real(tau))),
        Method::Shifted { shift } => ("solver.shift", Some(real(shift))),
        Method::Damped(Damping::TwoPhase { switch }) => ("solver.switch_residual", Some(real(switch))),
        _ => ("", None),
    };
    let vortices: Vec<[f64; 3]> = solver.vortices.iter().map(|it| [it.at[0], it.at[1], it.winding.into()]).collect();
    let observables = Vec::from_iter(problem.observables.iter().map(|(name, it)| format!("{name} = {}", it.text)));
    let all = [
        ("solver.method", Some(method_name(solver.method).into())),
        parameter,
        ("solver.initial", Some(solver.initial.to_string())),
        ("solver.seed", Some(solver.seed.to_string())),
        ("solver.vortices", (!vortices.is_empty()).then(|| format!("{vortices:?}"))),
        ("solver.starts", solver.starts.map(|starts| starts.to_string())),
        ("solver.tolerance", solver.tolerance_given.then(|| real(solver.tolerance))),
        ("solver.lambda_tolerance", solver.lambda_tolerance.map(real)),
        ("solver.max_iterations", Some(solver.max_iterations.to_string())),
        ("checkpoint.every_seconds", checkpoint.every_seconds.map(real)),
        ("checkpoint.every_iterations", checkpoint.every_iterations.map(|every| every.to_string())),
        ("checkpoint.keep_iterates", Some(checkpoint.keep_iterates.to_string())),
        ("observables", (!observables.is_empty()).then(|| observables.join(", "))),
        ("petsc_options", (!petsc_options.is_empty()).then_some(petsc_options)),
    ];
    all.into_iter().filter_map(|(key, value)| Some((key.into(), value?))).collect()
}
