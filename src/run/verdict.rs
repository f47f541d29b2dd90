//! An ending, as the summary gives it.

use crate::{
    ground::Ending,
    problem::Problem,
    summary::{Status, Summary},
};

/// The status and the message of a run that has ended in the state that `summary` describes. `failures` are those of its
/// modes and its spectrum.
pub fn verdict(
    ending: Ending,
    failures: Vec<String>,
    problem: &Problem,
    summary: &Summary,
) -> (Status, Option<String>) {
    match ending {
        Ending::Converged if failures.is_empty() => (Status::Converged, None),
        Ending::Converged => (Status::Failed, Some(failures.join("; "))),
        Ending::MaxIterations => {
            let (limit, residual) = (problem.solver.max_iterations, summary.residual.unwrap_or(f64::NAN));
            let advice = "to go on, run again with a higher solver.max_iterations";
            let message = format!("the residual is still {residual:.1e} at the limit of {limit} iterations; {advice}");
            (Status::MaxIterations, Some(message))
        }
        Ending::Diverged(sentence) => (Status::Diverged, Some(sentence)),
        Ending::ExcitedState(sentence) => (Status::ExcitedState, Some(sentence)),
        Ending::Collapsed(sentence) => (Status::Collapsed, Some(sentence)),
        Ending::Unbound(sentence) => (Status::Unbound, Some(sentence)),
        Ending::AccuracyMissed(sentence) => (Status::Failed, Some([vec![sentence], failures].concat().join("; "))),
    }
}
