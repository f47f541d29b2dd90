//! Sentences on how to read a study.

use super::prediction::Prediction;
use crate::problem::{Damping, Method};

/// An observed rate this far below the sharp one calls for a word.
const SHORTFALL: f64 = 0.03;

pub const NEAR_START: &str = "The studied iteration began at the reference, with random ripples on it. Where there can be \
    several minima, the problem's start chose only that reference.";

/// The method and its parameter.
pub fn title(method: Method) -> String {
    match method {
        Method::Auto | Method::Inverse => "inverse iteration".into(),
        Method::Newton => "Newton's method".into(),
        Method::Gfdn { tau } => format!("GFDN, tau = {tau:?}"),
        Method::Shifted { shift } => format!("shifted iteration, shift = {shift:?}"),
        Method::Damped(Damping::Fixed(tau)) => format!("damped iteration, tau = {tau:?}"),
        Method::Damped(Damping::LineSearch) => "damped iteration, line search".into(),
        Method::Damped(Damping::TwoPhase { .. }) => "damped iteration, two phases".into(),
    }
}

/// `asked` is the problem's own method, and `offset` the constant added to V.
pub fn notes(
    asked: Method,
    offset: f64,
    prediction: &Prediction,
    observed: Option<f64>,
    converged: bool,
) -> Vec<String> {
    let mut notes = Vec::new();
    let mut note = |holds: bool, sentence: &str| notes.extend(holds.then(|| sentence.to_owned()));
    note(
        asked == Method::Auto,
        "The paper has no rate for solver.method = \"auto\", so this is a study of \"inverse\".",
    );
    note(
        offset != 0.0,
        &format!(
            "V is negative in places, so mu, tau and the rates belong to the operator with V + {offset:.6} in its \
             place. Energy, lambda, lambda2 and a shift are for V as given."
        ),
    );
    note(
        asked == Method::Damped(Damping::LineSearch),
        "A line search has no single rate. The predicted rate is that of the best fixed tau, which it matches at \
         worst, and the bound is that of tau = 1.",
    );
    note(
        matches!(asked, Method::Damped(Damping::TwoPhase { .. })),
        "The predicted rate and the bound are those of the second phase, with tau = 1.",
    );
    note(
        matches!((asked, prediction.tau_crit), (Method::Damped(Damping::Fixed(tau)), Some(limit)) if tau >= limit),
        "From tau_crit on the theorem promises nothing. The predicted rate still holds.",
    );
    note(
        asked != Method::Damped(Damping::LineSearch)
            && observed.zip(prediction.predicted_rate).is_some_and(|(seen, sharp)| seen < sharp - SHORTFALL),
        "The slowest mode has not taken over in this run: a symmetric start lacks the odd modes, and a short run ends \
         too soon. A random start and a lower solver.tolerance bring it out.",
    );
    note(
        converged && prediction.predicted_rate > Some(1.0),
        "This run met its stopping rule only because its start all but lacked the modes that grow. Another start will \
         diverge.",
    );
    note(
        observed.is_none(),
        "There is no observed rate: the iterates were never both near the ground state and clear of its rounding \
         error for long enough.",
    );
    notes
}
