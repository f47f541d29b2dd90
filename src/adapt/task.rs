//! What the controller works with: a solved state, the errors that are allowed, and the means to judge it.

use super::{
    budget::Budget,
    estimate::{Rounding, rounding, sizes},
    indicators::assess,
};
use crate::{
    domain::{self_bound, walls},
    error::Result,
    ground::Iterate,
    problem::{Domain, Problem},
    space::{Assessment, Grid},
};

/// The part of the accuracy that the grid and the walls may use. The rest is the iteration's.
const GRID_SHARE: f64 = 0.7;
/// The iteration's error on the first grid, and the most on any.
pub const ROUGH: f64 = 1e-4;
/// No iteration is asked to go below this error, or below this many times the rounding of its residual.
const FINEST: f64 = 4e-13;
const ABOVE_ROUNDING: f64 = 4.0;
/// Below this indicator, as a part of the scale, lambda is known well enough to judge the walls.
const SOUND: f64 = 1e-2;
/// A feature of V that is left unresolved, or a wall, may cost this part of the allowed error.
const NEGLIGIBLE: f64 = 0.01;
/// In 1D and 2D, steps on fewer unknowns than this take no time to speak of.
const CHEAP: usize = 20_000;

pub type Walls = Vec<[f64; 2]>;

/// How well a grid resolves a field, and how well its box holds it.
pub struct Examination {
    pub assessment: Box<dyn Assessment>,
    /// Other walls, if the present ones will not do.
    pub walls: Option<Walls>,
    /// The errors of the energy and of lambda from the present walls.
    pub of_walls: [f64; 2],
}

impl Examination {
    /// With no review of the walls.
    pub fn of_grid(assessment: Box<dyn Assessment>) -> Self {
        Self { assessment, walls: None, of_walls: [0.0; 2] }
    }

    /// Lets the walls stay if they cost the energy no more than `allowance`.
    pub fn allowing(self, allowance: Option<f64>) -> Self {
        Self { walls: self.walls.filter(|_| allowance.is_none_or(|most| self.of_walls[0] > most)), ..self }
    }
}

pub fn is_cheap(iterate: &Iterate) -> bool {
    iterate.u.space().dofs() < CHEAP && iterate.u.space().dimension() < 3
}

/// Every method that computes is collective.
pub struct Task<'a> {
    pub problem: &'a Problem,
    pub iterate: &'a Iterate,
    pub accuracy: f64,
    pub budget: Budget,
    pub rounding: Rounding,
    /// What the errors of the energy and of lambda are relative to.
    pub sizes: [f64; 2],
}

impl<'a> Task<'a> {
    pub fn new(problem: &'a Problem, iterate: &'a Iterate, accuracy: f64, budget: Budget) -> Self {
        Self { problem, iterate, accuracy, budget, rounding: rounding(iterate), sizes: sizes(iterate) }
    }

    /// The absolute errors that the energy and lambda may have from the grid, as far as rounding allows.
    pub fn allowed(&self) -> [f64; 2] {
        let floor = self.rounding.values;
        self.sizes.map(|size| (GRID_SHARE * self.accuracy * size - floor).max(floor / 4.0))
    }

    /// The smaller of those.
    pub fn least_allowed(&self) -> f64 {
        self.allowed().into_iter().fold(f64::INFINITY, f64::min)
    }

    /// The absolute error that the iteration may leave in lambda, beside an error `of_grid`.
    pub fn left_for_iteration(&self, of_grid: f64) -> f64 {
        let [energy, lambda] = self.allowed();
        // The energy's share is of second order.
        0.9 * (lambda / GRID_SHARE - of_grid.min(lambda)).min(10.0 * energy)
    }

    /// The tolerance for an absolute `error` of the iteration.
    pub fn tolerance(&self, error: f64) -> f64 {
        (error / self.iterate.scale).max(ABOVE_ROUNDING * self.rounding.residual).clamp(FINEST, ROUGH)
    }

    /// Why `grid` cannot be had, if it cannot.
    pub fn refusal(&self, grid: &Grid) -> Result<Option<String>> {
        self.budget.refusal(self.problem, self.iterate.u.space(), grid)
    }

    pub fn dofs(&self, grid: &Grid) -> Result<f64> {
        self.budget.cost(self.problem, &**self.iterate.u.space(), grid).map(|[dofs, _]| dofs)
    }

    pub fn is_cheap(&self) -> bool {
        is_cheap(self.iterate)
    }

    /// Whether the grid resolves V, and lambda is known well enough to judge the walls. `own` assesses the state.
    pub fn is_sound(&self, own: &dyn Assessment) -> bool {
        own.resolves_potential() && own.error() < SOUND * self.iterate.scale
    }

    /// Assesses a field whose wells count as such up to `above` lambda.
    pub fn assess(&self, field: &[f64], above: f64, is_slow: bool) -> Box<dyn Assessment> {
        assess(self.problem, self.iterate, field, above, NEGLIGIBLE * self.least_allowed(), is_slow)
    }

    /// Adds a review of the walls to an assessment. The box must hold the levels up to `above` lambda.
    pub fn examine(&self, assessment: Box<dyn Assessment>, above: f64) -> Result<Examination> {
        let (walls, of_walls) = self.review_walls(&*assessment, above)?;
        Ok(Examination { assessment, walls, of_walls })
    }

    /// Other walls, if those of a box that we chose will not do for what was assessed, and the errors from the present.
    pub fn review_walls(&self, assessment: &dyn Assessment, above: f64) -> Result<(Option<Walls>, [f64; 2])> {
        let Some(axes) = assessment.axes().filter(|_| self.problem.domain == Domain::Open) else {
            return Ok((None, [0.0; 2]));
        };
        let flux: Vec<[f64; 2]> = axes.iter().map(|axis| axis.wall_flux).collect();
        // The ripples of a coarse grid press on a wall too, by up to the squared degree times the error of its cells.
        let at_walls = axes.iter().flat_map(|axis| [axis.layers[0], axis.layers[axis.layers.len() - 1]]);
        let ripples = at_walls.map(|layer| layer.truncation).fold(0.0, f64::max)
            * self.iterate.u.space().grid().degree().pow(2) as f64;
        let negligible = (NEGLIGIBLE * self.least_allowed()).max(ripples.min(assessment.error()));
        let level = self.iterate.highest_level() + above + self.iterate.hamiltonian.offset();
        let review = match self_bound::holds_itself(self.problem, self.iterate, level) {
            true => self_bound::review(self.problem, self.iterate, &flux, level, negligible),
            false => walls::review(self.problem, self.iterate, &flux, level, negligible)?,
        };
        Ok((Some(review.walls).filter(|walls| *walls != self.iterate.u.space().bounds()), review.error))
    }
}
