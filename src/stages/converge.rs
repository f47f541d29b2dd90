//! The stage that takes a start to a minimum of the energy, as accurate as was asked. `adapt::Refinement` does all of it.

use super::{
    describe::describe,
    likeness,
    stage::{Name, Remarks, Stage, Standing},
    work::Work,
};
use crate::{
    adapt::{Breaks, Descent, Progress},
    error::Result,
    starts::initial::{self, Choice},
    summary::{Minimum, Stability, Summary},
};

pub struct Converge {
    pub follows_ranking: bool,
}

/// A sentence, if Newton's method has ended at another kind of state than the problem's start. A start that was read from a
/// file is no longer at hand. Collective.
fn change_of_kind(descent: &Descent) -> Option<String> {
    let iterate = descent.iterate();
    let start = initial::iterate(&descent.problem, &iterate.hamiltonian, None, Choice::default(), &|| false).ok()?;
    let difference = likeness::difference(&start.u, &iterate.u, iterate.scale)?;
    Some(format!("Newton's method has ended at another kind of state than its start: {difference}."))
}

impl Stage for Converge {
    fn name(&self) -> Name {
        Name::Converge
    }

    fn standing(&self) -> Standing {
        Standing::UnderWay
    }

    fn headline(&self) -> Option<String> {
        self.follows_ranking.then(|| "refining the best start".into())
    }

    fn advance(&mut self, work: &mut Work, breaks: Breaks) -> Result<Progress> {
        work.refine(None, breaks)
    }

    fn summarise(&self, Work { descent, refinement, .. }: &Work, summary: &mut Summary, remarks: &mut Remarks) {
        remarks.warnings.extend(describe(summary, &descent.problem, descent.iterate(), descent.solver.last_row()));
        summary.error_estimate = refinement.estimate(descent);
        (summary.negative_directions, summary.stability) = (refinement.minimum.progress.negative_directions, None);
        if let Some(count) = summary.negative_directions {
            let (minimum, stability) = match count {
                0 if descent.iterate().hamiltonian.has_convex_energy() => (Minimum::Global, Stability::Stable),
                0 => (Minimum::Local, Stability::Stable),
                _ => (Minimum::Saddle, Stability::EnergeticallyUnstable),
            };
            (summary.minimum, summary.stability) = (Some(minimum), Some(stability));
            remarks.warnings.extend(change_of_kind(descent));
        } else if !descent.iterate().hamiltonian.seeks_minimum {
            summary.minimum = None;
        }
    }
}
