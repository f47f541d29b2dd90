//! The three kinds of term. With rho a [bilinear](super::bilinear::Bilinear) of the state u, their energies are:
//!
//! ```text
//! linear       (H u, u)                      for a Hermitian operator H
//! local        integral of e(rho)
//! non-local    1/2 integral of rho (U * rho)
//! ```
//!
//! Each has a name among the parts of the energy. A method that takes a whole field or coefficient is collective.

use std::rc::Rc;

use super::{bilinear::MatrixField, displacement::Displacement};
use crate::{
    points::Point,
    space::{Motion, Space, simd::vectorised},
};

/// H is a matrix at each point, or has derivatives, or is a sum of both.
pub trait LinearTerm {
    fn name(&self) -> &'static str;

    /// The part of H that has no derivative.
    fn matrix(&self) -> Option<&MatrixField> {
        None
    }

    /// Adds the load of the rest of `H x`, for the values of a state.
    fn add_derivatives(&self, _x: &[f64], _load: &mut [f64]) {}

    /// How far it can lower the energy below the least of the problem's confinement.
    fn depth(&self) -> f64 {
        0.0
    }

    /// The rigid motion v for which `i v . grad` is most like its derivatives on a component. It serves to judge a grid.
    fn drift(&self, _component: usize) -> Option<Motion> {
        None
    }

    /// Whether its energy stays the same as a state is displaced. Collective.
    fn symmetry(&self, displacement: &Displacement) -> Symmetry;
}

#[derive(Clone, Copy)]
pub enum Symmetry {
    Broken,
    /// Whatever happens to the phases of the components.
    Kept,
    /// Only if the state changes by `v . grad u + i turn F_z u`, with this turn.
    WithSpinTurn(f64),
}

impl From<bool> for Symmetry {
    fn from(is_kept: bool) -> Self {
        if is_kept { Self::Kept } else { Self::Broken }
    }
}

/// Makes a local term from its coupling.
pub type Constructor = fn(f64) -> Rc<dyn LocalTerm>;

/// It has `e(0) = e'(0) = 0`.
pub trait LocalTerm {
    fn name(&self) -> &'static str;

    /// `e(rho)`.
    fn energy(&self, rho: f64) -> f64;

    /// `e'(rho)`. The term acts on u as this times the bilinear's matrix does.
    fn mean_field(&self, rho: f64) -> f64;

    /// `2 rho e''(rho)`. For one real component, the second derivative is the potential `mean_field + response`.
    fn response(&self, rho: f64) -> f64;

    /// Whether `e'' >= 0` everywhere.
    fn is_convex(&self) -> bool;

    /// g, if `e(rho) = g/2 rho^2`. Such terms run in fused loops, and their line search is exact.
    fn quartic(&self) -> Option<f64> {
        None
    }

    /// Adds a sum of the three functions above at a run of points. It is compiled once for each term.
    fn add(&self, Weights { energy, mean_field, response }: Weights, rho: &[f64], sums: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (sum, &n) in sums.iter_mut().zip(rho) {
                    *sum += energy * self.energy(n) + mean_field * self.mean_field(n) + response * self.response(n);
                }
            },
        );
    }
}

/// The factors in a sum of the three functions of a local term.
#[derive(Clone, Copy)]
pub struct Weights {
    pub energy: f64,
    pub mean_field: f64,
    pub response: f64,
}

impl Weights {
    pub const ENERGY: Self = Self { energy: 1.0, mean_field: 0.0, response: 0.0 };
    pub const MEAN_FIELD: Self = Self::of_fields(1.0, 0.0);

    pub const fn of_fields(mean_field: f64, response: f64) -> Self {
        Self { energy: 0.0, mean_field, response }
    }
}

/// Its arguments and results are coefficients.
pub trait NonLocalTerm {
    fn name(&self) -> &'static str;

    /// `U * rho`.
    fn field(&self, rho: &[f64]) -> Vec<f64>;

    /// Adds `U * change` to `field`. Six digits are enough.
    fn add_rough_field(&self, change: &[f64], field: &mut [f64]);

    /// The energy of `change`, to six digits too.
    fn rough_energy(&self, change: &[f64]) -> f64;

    /// The contact coupling that stands in for it in a preconditioner.
    fn typical_coupling(&self) -> f64;

    /// The same term for a rho with a real and an imaginary plane, which stands for those times `exp(i q x)`.
    fn for_waves(&self, space: &dyn Space, q: Point) -> Box<dyn NonLocalTerm>;

    /// The direction that U singles out. It is unchanged by shifts, and by turns about that.
    fn axis(&self) -> Point;
}
