//! Dipoles that all point one way: the term `g/2 integral of n (U * n)`, where U has the Fourier transform
//! `3 cos^2 - 1`. See Lahaye et al., Rep. Prog. Phys. 72, 126401 (2009).
//!
//! A mixture has `1/2 sum of g_jk n_j (U * n_k)`: one such term for each eigenvector of its matrix. Magnetic moments give a
//! matrix of rank 1, and so cost one convolution.

use std::rc::Rc;

use nalgebra::{DMatrix, SymmetricEigen};

use super::{bilinear::Bilinear, kinds::NonLocalTerm, sum::Terms};
use crate::{
    error::Result,
    points::Point,
    problem::Problem,
    space::{
        Space,
        algebra::{combine, scale},
        dipolar::{Convolution, Dipoles, convolution},
        simd::zeros,
    },
};

pub fn add(terms: &mut Terms, problem: &Problem) -> Result<()> {
    const ROUNDING: f64 = 1e-13;
    let (entries, count, axis) = (problem.entries("dipolar"), terms.shape.components, problem.dipole_axis);
    let Some(first) = entries.first() else { return Ok(()) };
    let frozen_lengths = problem.entries("frozen_lengths").iter().map(|length| length.typical).collect();
    let dipoles = Dipoles { axis, frozen_lengths, quasimomentum: None };
    let convolution: Rc<dyn Convolution> = convolution(&*terms.space, &dipoles, problem.accuracy().is_some())
        .expect("dipoles are refused on a mesh")
        .into();
    let term =
        |strength: f64| Rc::new(Dipolar { strength, dipoles: dipoles.clone(), convolution: convolution.clone() });
    let matrix = DMatrix::from_iterator(count, count, entries.iter().map(|entry| entry.typical));
    let [least, greatest] = range(matrix.trace().signum()).map(|end| end * matrix.trace().signum());
    terms.add_couplings(|j, k| [least * matrix[(j, k)], greatest * matrix[(j, k)]]);
    if entries.iter().all(|entry| entry.same_as(first)) {
        terms.add_non_local(terms.total_density(), term(first.typical));
        return Ok(());
    }
    let SymmetricEigen { eigenvalues, eigenvectors } = matrix.symmetric_eigen();
    for (&strength, weights) in eigenvalues.iter().zip(eigenvectors.column_iter()) {
        if strength.abs() > ROUNDING * eigenvalues.amax() {
            terms.add_non_local(Bilinear::of_matrix(&DMatrix::from_diagonal(&weights.map(Into::into))), term(strength));
        }
    }
    Ok(())
}

/// The least and the greatest contact coupling that dipoles amount to, for a wave of any direction.
fn range(strength: f64) -> [f64; 2] {
    let [across, along] = [-strength, 2.0 * strength];
    [across.min(along), across.max(along)]
}

struct Dipolar {
    strength: f64,
    dipoles: Dipoles,
    convolution: Rc<dyn Convolution>,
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

    fn for_waves(&self, space: &dyn Space, q: Point) -> Box<dyn NonLocalTerm> {
        let dipoles = Dipoles { quasimomentum: Some(q), ..self.dipoles.clone() };
        let convolution = convolution(space, &dipoles, false).expect("a periodic domain is a box").into();
        Box::new(Self { strength: self.strength, dipoles, convolution })
    }

    fn axis(&self) -> Point {
        self.dipoles.axis
    }
}
