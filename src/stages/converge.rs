//! The stage that takes a start to a minimum of the energy, as accurate as was asked. `adapt::Refinement` does all of it.

use super::{
    describe::describe,
    stage::{Name, Remarks, Stage, Standing},
    work::Work,
};
use crate::{
    adapt::{Breaks, Progress},
    error::Result,
    summary::Summary,
};

pub struct Converge {
    pub follows_ranking: bool,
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
    }
}
