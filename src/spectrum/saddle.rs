//! Tells a local minimum from a saddle, by the lowest curvature of the energy.

use super::{
    excited::{Excited, MinimumProgress, Verdict},
    linearised::{Linearised, Progress, Wanted},
};
use crate::{error::Result, ground::Iterate, parallel::Stop, space::algebra::combine};

/// How far a state is moved off a saddle, along the direction in which the energy falls.
const PUSH: f64 = 0.1;

/// Minimises the curvature from a random direction. Any negative value proves a saddle. The state counts as a minimum if
/// the search converges above 0, or has not come below it in `most_iterations` iterations.
///
/// One call does a stretch of that, as [`test_ground_state`](super::test_ground_state) does. Collective.
pub fn test_curvature(
    iterate: &Iterate,
    most_iterations: usize,
    progress: &mut MinimumProgress,
    mode: &mut Option<Vec<f64>>,
    pause: Stop,
) -> Result<Verdict> {
    if progress.cleared || iterate.u.space().dofs() < 2 {
        return Ok(Verdict::Ground);
    }
    let state = Linearised::about(iterate);
    let wanted =
        if most_iterations == usize::MAX { Wanted::Curvature } else { Wanted::SignOfCurvature { most_iterations } };
    let (lowest, has_ended) = match state.work_on(wanted, mode, &mut progress.effort, pause)? {
        Progress::Paused(quotient) => (Some(quotient), false),
        Progress::Ended(found) => (found.value, true),
    };
    if let Some((sentence, direction)) = lowest.and_then(|lowest| state.instability(lowest)).zip(mode.as_ref()) {
        let mut better_start = iterate.u.like(direction.clone());
        better_start.normalise()?;
        combine(PUSH, &mut better_start, 1.0, &iterate.u);
        *mode = None;
        return Ok(Verdict::Excited(Excited { sentence, better_start }));
    }
    progress.cleared = has_ended || progress.effort.iterations >= most_iterations;
    if progress.cleared {
        *mode = None;
    }
    Ok(if progress.cleared { Verdict::Ground } else { Verdict::Undecided })
}
