//! Tells the ground state of the paper's problem from its other stationary states: by its sign, and in doubt by lambda2.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::{
    linearised::{Effort, Linearised, Progress, Wanted},
    sharp::unconverged,
};
use crate::{
    error::Result,
    ground::{Iterate, wells::Occupation},
    parallel::Stop,
    space::algebra::pointwise,
    terms::State,
};

/// A negative part with this much of the mass is a lobe, and no undershoot.
const LOBE: f64 = 0.01;
/// With this much, lambda2 is asked.
const DOUBTFUL: f64 = 1e-4;
/// With this much it is a lobe too, if it lies mostly in the allowed region and lambda2 cannot tell.
const SMALL_LOBE: f64 = 1e-8;
/// lambda2 cannot be told from lambda within the state's own error, kept between these parts of the scale.
const TIED: RangeInclusive<f64> = 1e-10..=1e-4;

pub struct Excited {
    pub sentence: String,
    /// A state from which the energy falls to a lower one.
    pub better_start: State,
}

pub enum Verdict {
    Ground,
    Excited(Excited),
    /// lambda2 is not known yet; ask again.
    Undecided,
}

/// How far the eigensolve for one doubtful state has come. A checkpoint keeps it.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct MinimumProgress {
    pub(super) effort: Effort,
    /// Whether the eigensolve has shown the state to be a minimum.
    pub(super) cleared: bool,
    /// Where a saddle will do: how many directions lower the energy, once that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub negative_directions: Option<usize>,
}

/// If the wells were `seeded` at the start, an empty one raises no doubt. One call does a stretch of the eigensolve,
/// or less if `pause` comes first. It goes on from `progress` and from `mode`, its unfinished eigenvector. Collective.
pub fn test_ground_state(
    iterate: &Iterate,
    seeded: bool,
    progress: &mut MinimumProgress,
    mode: &mut Option<Vec<f64>>,
    pause: Stop,
) -> Result<Verdict> {
    let (u, space) = (&iterate.u, iterate.u.space());
    if progress.cleared {
        return Ok(Verdict::Ground);
    }
    let Occupation { negative, allowed_negative, has_empty_well } = Occupation::of(iterate);
    let signed = || {
        let sentence = format!(
            "This is an excited state: it changes sign, with {:.2}% of its mass in the negative part. A start that \
             changes sign, or a large solver.shift, can lead there; try initial = \"thomas-fermi\" or method = \"auto\".",
            100.0 * negative
        );
        Excited { sentence, better_start: State::real(space.clone(), pointwise(u, u, |u, _| u.abs())) }
    };

    if allowed_negative > LOBE {
        return Ok(Verdict::Excited(signed()));
    }
    let doubtful = negative > DOUBTFUL || if seeded { allowed_negative > SMALL_LOBE } else { has_empty_well };
    if space.dofs() < 2 || !doubtful {
        return Ok(Verdict::Ground);
    }
    let state = Linearised::about(iterate);
    let Progress::Ended(found) = state.work_on(Wanted::Lambda2, mode, &mut progress.effort, pause)? else {
        return Ok(Verdict::Undecided);
    };
    let (mode, lambda2) = (mode.take(), found.value.ok_or_else(unconverged)?);
    if let Some((sentence, mode)) = state.excitation(lambda2).zip(mode) {
        let mut start = State::real(space.clone(), mode);
        start.normalise()?;
        start.iter_mut().zip(u.iter()).for_each(|(mode, u)| *mode = u.abs() + mode.abs());
        return Ok(Verdict::Excited(Excited { sentence, better_start: start }));
    }
    // Between wells too far apart for tunnelling to show, lambda2 equals lambda whatever their signs are.
    let tied =
        lambda2 < iterate.lambda + state.lambda_error().clamp(TIED.start() * iterate.scale, TIED.end() * iterate.scale);
    progress.cleared = !(tied && allowed_negative > SMALL_LOBE && allowed_negative > negative / 2.0);
    Ok(if progress.cleared { Verdict::Ground } else { Verdict::Excited(signed()) })
}
