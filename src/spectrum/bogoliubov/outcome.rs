//! What both iterations for the modes are given, and what they find.

use serde::{Deserialize, Serialize};

use crate::parallel::Stop;

/// How many modes are iterated on, if `count` are wanted. Those above the wanted ones keep a cluster from being cut.
pub fn width(count: usize) -> usize {
    if count == 0 { 0 } else { count + (count / 5).max(3) }
}

#[derive(Clone, Copy)]
pub struct Limits<'a> {
    pub count: usize,
    pub tolerance: f64,
    /// The most iterations.
    pub most: usize,
    /// The first cuts even a step short.
    pub stop: Stop<'a>,
    pub pause: Stop<'a>,
}

impl Limits<'_> {
    /// A pause is granted only after this many steps for each mode.
    pub const LEAST_ITERATIONS: usize = 3;

    /// The residual at which a mode rests, if its frequency is this part above the highest that is wanted: its error is then
    /// below that distance.
    pub fn tolerance_at(&self, gap: f64) -> f64 {
        (gap.clamp(0.0, 1.0) / Mode::OF_RESIDUAL).sqrt().max(self.tolerance)
    }

    pub fn failure(&self, residual: f64) -> String {
        format!("the eigensolve left a residual of {residual:.1e} after {} iterations", self.most)
    }
}

/// How far the work on one state has come.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Effort {
    /// A sweep counts as the most steps that a pair took in it.
    pub iterations: usize,
    /// By what part of the scale H is raised.
    pub shift: f64,
    /// Whether the modes come from other cells, and have not been given their noise yet.
    pub is_borrowed: bool,
    /// The fastest that any mode was found to grow, whether or not it is among the lowest.
    #[serde(skip)]
    pub growth_rate: f64,
}

impl Effort {
    /// After this many iterations the problem counts as slow.
    pub const SLOW: usize = 40;
    /// A start from other cells gets this much of a random field, so that a mode which those did not show is still found.
    pub const NOISE: f64 = 0.01;
}

/// It goes as `exp(-i frequency t + growth_rate t)`.
#[derive(Clone, Copy, Debug)]
pub struct Mode {
    /// Negative if the mode has a negative energy, and does not grow.
    pub frequency: f64,
    pub growth_rate: f64,
    /// The defects in the norm of the preconditioners, relative to the mode in that of H.
    pub residual: f64,
    /// By what part it moves if H is raised by the state's scale. That is large for a soft mode.
    pub sensitivity: f64,
}

impl Mode {
    /// The relative error that an eigensolve leaves is below this many times its squared residual. The factor stands for the
    /// inverse gap to the modes outside the block, and for what the preconditioner misses.
    pub const OF_RESIDUAL: f64 = 100.0;

    pub fn modulus(&self) -> f64 {
        self.frequency.hypot(self.growth_rate)
    }

    /// As a part of its own modulus.
    pub fn distance(&self, other: &Self) -> f64 {
        (self.frequency - other.frequency).hypot(self.growth_rate - other.growth_rate) / self.modulus()
    }
}

pub enum Outcome {
    Paused,
    /// The lowest modes. If they are fewer than were wanted, the grid has no more.
    Converged(Vec<Mode>),
    /// The lowest modes as far as they converged, and why the next did not.
    Failed(Vec<Mode>, String),
}
