//! Dipoles that all point one way: the term `g/2 integral of n (U * n)`, where U has the Fourier transform
//! `3 cos^2 - 1`. See Lahaye et al., Rep. Prog. Phys. 72, 126401 (2009).

use std::rc::Rc;

use super::{kinds::NonLocalTerm, sum::Terms};
use crate::{
    points::Point,
    problem::Problem,
    space::{
        algebra::{combine, scale},
        dipolar::{Convolution, Dipoles, convolution},
        simd::zeros,
    },
};

pub fn add(terms: &mut Terms, problem: &Problem) {
    let (Some(strength), axis) = (problem.coupling("dipolar"), problem.dipole_axis) else { return };
    let dipoles = Dipoles { axis, frozen_lengths: Vec::new(), quasimomentum: None };
    let convolution =
        convolution(&*terms.space, &dipoles, problem.accuracy().is_some()).expect("dipoles are refused on a mesh");
    terms.add_non_local(terms.total_density(), Rc::new(Dipolar { strength, axis, convolution }));
    terms.add_couplings(|_, _| range(strength));
}

/// The least and the greatest contact coupling that dipoles amount to, for a wave of any direction.
fn range(strength: f64) -> [f64; 2] {
    let [across, along] = [-strength, 2.0 * strength];
    [across.min(along), across.max(along)]
}

struct Dipolar {
    strength: f64,
    axis: Point,
    convolution: Box<dyn Convolution>,
}

impl NonLocalTerm for Dipolar {
    fn name(&self) -> &'static str {
        "dipolar"
    }

    fn field(&self, rho: &[f64]) -> Vec<f64> {
        let mut field = zeros(rho.len());
        self.convolution.apply(rho, &mut field);
        scale(self.strength, &mut field);
        field
    }

    fn add_rough_field(&self, change: &[f64], field: &mut [f64]) {
        let mut more = zeros(change.len());
        self.convolution.apply_roughly(change, &mut more);
        combine(1.0, field, self.strength, &more);
    }

    fn rough_energy(&self, change: &[f64]) -> f64 {
        self.strength / 2.0 * self.convolution.energy(change)
    }

    /// It lies near the softest waves, since those hold an iteration up. The 1/2 was fitted to the step counts of about
    /// eight dipolar problems, two of which are the benchmark's. It changes no answer.
    fn typical_coupling(&self) -> f64 {
        range(self.strength)[0] / 2.0
    }

    fn axis(&self) -> Point {
        self.axis
    }
}
