//! Which grids a job can afford.

use std::rc::Rc;

use crate::{
    error::Result,
    ground::Solver,
    problem::Problem,
    space::{self, Grid, Space},
};

/// No grid has more unknowns than PETSc's narrower indices can count.
const MOST_DOFS: f64 = 2e9;
/// The fields that the error indicators add, or the last grid while the next is set up.
const INDICATOR_FIELDS: f64 = 4.5;

/// What one rank may allocate, in bytes, and how many fields a run holds. Every method is collective.
#[derive(Clone, Copy)]
pub struct Budget {
    pub bytes: u64,
    pub fields: f64,
}

impl Budget {
    /// For the iteration alone. Local.
    pub fn of(problem: &Problem, bytes: u64) -> Self {
        Self { bytes, fields: Solver::working_fields(problem) + INDICATOR_FIELDS * problem.shape().planes() as f64 }
    }

    /// Allows no grid on which this many fields would not fit. Local.
    pub fn leave_room_for(&mut self, fields: f64) {
        self.fields = self.fields.max(fields);
    }

    /// The unknowns of `grid`, and the bytes that its fullest rank needs.
    pub fn cost(&self, problem: &Problem, space: &dyn Space, grid: &Grid) -> Result<[f64; 2]> {
        space.world().on_root(|| {
            let size = space::size(problem, grid, space.world().size())?;
            Ok([size.dofs as f64, size.bytes as f64 + 8.0 * self.fields * size.most_owned as f64])
        })
    }

    /// Why `grid` cannot be had, if it cannot. `present` is any space of the problem.
    pub fn refusal(&self, problem: &Problem, present: &Rc<dyn Space>, grid: &Grid) -> Result<Option<String>> {
        let [dofs, bytes] = self.cost(problem, &**present, grid)?;
        Ok(if bytes > self.bytes as f64 {
            let gibibytes = bytes / f64::from(1 << 30);
            Some(format!(
                "the next grid, with {dofs:.1e} unknowns, needs {gibibytes:.2} GiB a rank, which the job does not have"
            ))
        } else {
            (dofs > MOST_DOFS)
                .then(|| format!("the next grid has {dofs:.1e} unknowns, more than 32-bit indices can count"))
        })
    }

    /// About the most unknowns that fit, in spaces like the `present` one.
    pub fn room(&self, problem: &Problem, present: &Rc<dyn Space>) -> Result<f64> {
        let [dofs, bytes] = self.cost(problem, &**present, present.grid())?;
        Ok((dofs * self.bytes as f64 / bytes).min(MOST_DOFS))
    }
}
