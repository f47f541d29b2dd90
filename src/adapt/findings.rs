//! Assesses a candidate for each goal.

use super::{
    decision::{Candidate, Reading},
    goal::Demand,
    task::{Examination, Task},
};
use crate::{
    error::Result,
    space::{Assessment, algebra::combine},
};

/// What a candidate is worth to each further goal, or to the state alone if they have not been measured.
pub struct Findings {
    pub each: Vec<Examination>,
    pub readings: Vec<Reading>,
    /// With several goals, the assessment of all their modes together.
    together: Option<Box<dyn Assessment>>,
}

impl Findings {
    /// The box must hold every level up to `highest`. Collective.
    pub fn of(
        task: &Task,
        state: &Candidate,
        own: Box<dyn Assessment>,
        demands: &[Demand],
        highest: f64,
    ) -> Result<Self> {
        // On a grid that is not sound, lambda says nothing of where the walls belong.
        let examine = |it| if state.is_sound { task.examine(it, highest) } else { Ok(Examination::of_grid(it)) };
        let of_demand = |demand: &Demand| {
            Ok(examine(task.assess(&demand.sum, demand.highest, true))?.allowing(demand.wall_allowance))
        };
        let each = if demands.is_empty() {
            vec![examine(own)?]
        } else {
            demands.iter().map(of_demand).collect::<Result<_>>()?
        };
        let reading = |(k, found): (usize, &Examination)| Reading {
            indicator: found.assessment.error(),
            wanted: demands.get(k).and_then(|demand| demand.wanted).unwrap_or(state.wanted),
            resolves_potential: found.assessment.resolves_potential(),
            has_room: found.walls.is_none(),
        };
        let together = (demands.len() > 1).then(|| {
            let mut sum = Vec::from_iter(task.iterate.u.iter().map(|u| u - demands.len() as f64 * u));
            demands.iter().for_each(|demand| combine(1.0, &mut sum, 1.0, &demand.sum));
            task.assess(&sum, highest, true)
        });
        Ok(Self { readings: each.iter().enumerate().map(reading).collect(), each, together })
    }

    /// The assessment that the next grid is planned from.
    pub fn of_all(&self) -> &dyn Assessment {
        self.together.as_deref().unwrap_or(&*self.each[0].assessment)
    }

    pub fn into_assessment(mut self) -> Box<dyn Assessment> {
        self.together.unwrap_or_else(|| self.each.swap_remove(0).assessment)
    }
}
