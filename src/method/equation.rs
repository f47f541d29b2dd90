//! The Gross-Pitaevskii equation in one space.

use std::{f64::consts::PI, rc::Rc};

use crate::{
    parallel::World,
    space::{
        Space,
        algebra::{Argument::Field, integrate, pointwise},
        simd::{vectorised, zeros},
    },
};

/// Its potential is the space's, `V - min V`, and so are the energies and eigenvalues that come from it.
#[derive(Clone)]
pub struct Equation {
    pub space: Rc<dyn Space>,
    pub beta: f64,
}

impl Equation {
    pub fn world(&self) -> World {
        self.space.world()
    }

    /// A field or a load of zeros.
    pub fn zeros(&self) -> Vec<f64> {
        zeros(self.space.owned())
    }

    /// The paper's `A_u` is ours plus this constant: its potential is V as given, unless that is negative somewhere.
    pub fn lift(&self) -> f64 {
        self.space.potential_minimum().max(0.0)
    }

    /// An energy, an eigenvalue or a shift, for V as given.
    pub fn as_given(&self, ours: f64) -> f64 {
        ours + self.space.potential_minimum()
    }

    /// The inverse of `as_given`.
    pub fn as_ours(&self, given: f64) -> f64 {
        given - self.space.potential_minimum()
    }

    /// The lowest eigenvalue of `-1/2 Laplace` in the box around the domain, which no lambda is far below.
    pub fn least_kinetic(&self) -> f64 {
        self.space.bounds().iter().map(|[low, high]| (PI / (high - low)).powi(2) / 2.0).sum()
    }

    /// The coefficient `V + density u^2 + constant`. Collective.
    pub fn coefficient(&self, density: f64, u: &[f64], constant: f64) -> Vec<f64> {
        pointwise(self.space.potential(), &self.space.at_points(u), |v, u| v + density * u * u + constant)
    }

    /// The load `(-1/2 Laplace + V) x`. Collective.
    pub fn linear(&self, x: &[f64], load: &mut [f64]) {
        self.space.apply(self.space.potential(), x, load);
    }

    /// The load `M x`. Collective.
    pub fn mass(&self, x: &[f64]) -> Vec<f64> {
        let mut load = self.zeros();
        self.space.weigh(None, x, &mut load);
        load
    }

    /// The L2 inner product. Collective.
    pub fn inner(&self, x: &[f64], y: &[f64]) -> f64 {
        self.world().sums(integrate(&*self.space, [Field(x), Field(y)], |[x, y]| [x * y]))[0]
    }

    /// The largest value of `u^2` at a quadrature point. Collective.
    pub fn peak_density(&self, u: &[f64]) -> f64 {
        let mut peak = 0;
        self.space.quadrature_of(&[u], &mut |_, _, values| {
            // The bits of numbers without a sign are ordered as they are, and a maximum of integers is vectorised.
            peak = vectorised(
                #[inline(always)]
                || values[0].iter().map(|u| (u * u).to_bits()).fold(peak, u64::max),
            );
        });
        self.world().max(f64::from_bits(peak))
    }
}
