//! Assesses a candidate for each goal.

use super::{
    decision::{Candidate, Reading},
    goal::Demand,
    task::{Examination, Task, Walls},
};
use crate::{
    error::Result,
    space::{Assessment, algebra::combine},
};

/// What one goal asks of the next grid.
pub struct Request {
    /// Its place among the further goals. `None` is the state.
    pub goal: Option<usize>,
    pub reading: Reading,
    pub walls: Option<Walls>,
}

/// What a candidate is worth.
pub struct Findings {
    /// To each further goal, or to the state if they have not been measured.
    pub each: Vec<Examination>,
    /// Those of the goals that are still pursued, whose sums hold the state. If there is none, the state speaks for itself.
    pub requests: Vec<Request>,
    /// With several goals, the assessment of all their modes together.
    together: Option<Box<dyn Assessment>>,
}

impl Findings {
    /// `own` assesses the state, and each demand comes with whether it is pursued. The box must hold every level up to
    /// `highest`. Collective.
    pub fn of(
        task: &Task,
        state: &Candidate,
        own: Box<dyn Assessment>,
        demands: &[(Demand, bool)],
        highest: f64,
    ) -> Result<Self> {
        // On a grid that is not sound, lambda says nothing of where the walls belong.
        let examine = |it, above| if state.is_sound { task.examine(it, above) } else { Ok(Examination::of_grid(it)) };
        let request = |goal, found: &Examination, wanted: Option<f64>| Request {
            goal,
            reading: Reading {
                indicator: found.assessment.error(),
                wanted: wanted.unwrap_or(state.wanted),
                resolves_potential: found.assessment.resolves_potential(),
                has_room: found.walls.is_none(),
            },
            walls: found.walls.clone(),
        };
        let (mut each, mut requests) = (Vec::new(), Vec::new());
        for (k, (demand, is_pursued)) in demands.iter().enumerate() {
            let found =
                examine(task.assess(&demand.sum, demand.highest, true), highest)?.allowing(demand.wall_allowance);
            requests.extend(is_pursued.then(|| request(Some(k), &found, demand.wanted)));
            each.push(found);
        }
        if requests.is_empty() {
            let (mut found, present) = (examine(own, 0.0)?, task.iterate.u.space().bounds());
            // A box that has grown for the modes does not shrink again.
            let only_shrinks =
                |walls: &mut Walls| walls.iter().zip(present).all(|(new, old)| old[0] <= new[0] && new[1] <= old[1]);
            found.walls.take_if(|walls| !demands.is_empty() && only_shrinks(walls));
            requests.push(request(None, &found, None));
            each.push(found);
        }
        let together = (demands.len() > 1).then(|| {
            let mut sum = Vec::from_iter(task.iterate.u.iter().map(|u| u - demands.len() as f64 * u));
            demands.iter().for_each(|(demand, _)| combine(1.0, &mut sum, 1.0, &demand.sum));
            task.assess(&sum, highest, true)
        });
        Ok(Self { each, requests, together })
    }

    /// The assessment that the next grid is planned from.
    pub fn of_all(&self) -> &dyn Assessment {
        self.together.as_deref().unwrap_or(&*self.each[0].assessment)
    }

    pub fn into_assessment(mut self) -> Box<dyn Assessment> {
        self.together.unwrap_or_else(|| self.each.swap_remove(0).assessment)
    }
}
