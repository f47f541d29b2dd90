//! The data that passes through the stages.

use crate::{
    adapt::{Breaks, Descent, Goal, Progress, Refinement, SpectrumGoal},
    error::Result,
    ground::Ending,
};

/// The state on its grid, and what is known of its accuracy.
pub struct Work {
    pub descent: Descent,
    pub refinement: Refinement,
    /// If the grid is to resolve the spectrum.
    pub spectrum_goal: Option<SpectrumGoal>,
    /// Set while the state is as good as it will get.
    pub ending: Option<Ending>,
}

impl Work {
    /// A piece of the refinement, for the run's goals and a `further` one.
    pub fn refine(&mut self, further: Option<&mut dyn Goal>, breaks: Breaks) -> Result<Progress> {
        let mut goals: Vec<&mut dyn Goal> = Vec::new();
        goals.extend(further.map(|goal| goal as &mut dyn Goal));
        goals.extend(self.spectrum_goal.as_mut().map(|goal| goal as &mut dyn Goal));
        self.refinement.advance(&mut self.descent, &mut goals, breaks)
    }
}
