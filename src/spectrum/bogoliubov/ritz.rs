//! The modes of the equations `H z = -i omega Omega z` within a small basis, where H need not be definite.
//!
//! H is symmetric and Omega antisymmetric, so with omega comes `conj(omega)`: a mode that grows has a partner that decays.
//! A mode that does neither has the energy `(H z, z)`, which is omega times its norm. Only those of positive norm count.

use nalgebra::{Complex, DMatrix, DVector};

use crate::{error::Result, petsc::eigenpairs};

pub type Number = Complex<f64>;

/// Frequencies that differ by less than this part of themselves are one, and one with a smaller imaginary part is real.
const SAME: f64 = 1e-7;
/// A mode that grows at `-conj(omega)`, to within this part, is the mirror image of that at omega.
const MIRRORED: f64 = 1e-3;

pub struct Ritz {
    pub omega: Number,
    /// Of length 1.
    pub vector: DVector<Number>,
    /// `|(H z, z')|`, for z' the mode itself or its partner. Errors of omega are in inverse proportion to it.
    pub pairing: f64,
    /// Whether it is one of the modes that are reported, and not only the partner or the mirror image of one.
    pub is_listed: bool,
}

impl Ritz {
    /// Whether it owes its kind to a direction in which the energy falls.
    pub fn is_unstable(&self) -> bool {
        self.omega.im != 0.0 || self.omega.re < 0.0
    }

    /// With the pairing 2, and with as much of it real as can be.
    pub fn normalised(&self) -> Self {
        let factor = Number::from_polar((2.0 / self.pairing).sqrt(), -self.vector.dot(&self.vector).arg() / 2.0);
        Self { vector: &self.vector * factor, pairing: 2.0, ..*self }
    }

    pub fn parts(&self) -> [DVector<f64>; 2] {
        [self.vector.map(|it| it.re), self.vector.map(|it| it.im)]
    }
}

/// Multiplies by the imaginary unit, in a basis in which each field is followed by i times itself.
pub fn turned(x: &DVector<f64>) -> DVector<f64> {
    DVector::from_fn(x.len(), |k, _| if k % 2 == 0 { -x[k + 1] } else { x[k - 1] })
}

/// The eigenvalues `i / omega` of `H^-1 Omega`. In a basis that `is_complex`, only those on whose vectors [`turned`] acts as
/// i does: a multiple of it moves them into the upper half plane, and the others into the lower.
fn solve(h: &DMatrix<f64>, coupling: &DMatrix<f64>, is_complex: bool) -> Result<Vec<(Number, DVector<Number>)>> {
    let Some(mut matrix) = h.clone().lu().solve(coupling) else { return Ok(Vec::new()) };
    let shift = if is_complex { 2.0 * matrix.norm() } else { 0.0 };
    for k in (0..matrix.nrows()).step_by(2).filter(|_| is_complex) {
        matrix[(k + 1, k)] += shift;
        matrix[(k, k + 1)] -= shift;
    }
    let least = f64::EPSILON.sqrt() * matrix.norm() * SAME;
    let own = eigenpairs(&matrix)?.into_iter().filter(|(value, _)| !is_complex || value.im > 0.0);
    let values = own.map(|(value, vector)| (value - Number::new(0.0, shift), vector));
    Ok(values.filter(|(value, _)| value.norm() > least).map(|(value, vector)| (Number::i() / value, vector)).collect())
}

/// By rising modulus. Of a real basis, which holds each mode's complex conjugate too, only one of the two. Collective.
pub fn modes(h: &DMatrix<f64>, coupling: &DMatrix<f64>, is_complex: bool) -> Result<Vec<Ritz>> {
    let (mut left, mut all) = (solve(h, coupling, is_complex)?, Vec::new());
    let h = h.map(Number::from);
    while let Some(&(first, _)) = left.first() {
        // Equal frequencies may belong to energies of either sign, and the eigensolver mixes those at random.
        let same = Vec::from_iter(left.extract_if(.., |(omega, _)| (*omega - first).norm() <= SAME * first.norm()));
        let basis = DMatrix::from_columns(&Vec::from_iter(same.into_iter().map(|(_, vector)| vector))).qr().q();
        let energies = (basis.adjoint() * (&h * &basis)).symmetric_eigen();
        let [re, im] = [first.re, first.im].map(|part| if part.abs() > SAME * first.norm() { part } else { 0.0 });
        for (weights, energy) in energies.eigenvectors.column_iter().zip(&energies.eigenvalues) {
            let is_wanted = if im == 0.0 { re * energy > 0.0 } else { is_complex || re >= 0.0 };
            all.push((Number::new(re, im), &basis * weights, is_wanted));
        }
    }
    let has_mirror = |omega: Number| all.iter().any(|other| (other.0 + omega.conj()).norm() < MIRRORED * omega.norm());
    let mode = |(omega, vector, _): &(Number, DVector<Number>, bool)| {
        let image = &h * vector;
        let pairing = all.iter().map(|other| other.1.dotc(&image).norm_sqr()).sum::<f64>().sqrt();
        let is_mirror = omega.re < -MIRRORED * omega.norm() && has_mirror(*omega);
        Ritz {
            omega: *omega,
            vector: vector.clone(),
            pairing,
            is_listed: omega.im == 0.0 || omega.im > 0.0 && !is_mirror,
        }
    };
    let mut modes = Vec::from_iter(all.iter().filter(|(.., is_wanted)| *is_wanted).map(mode));
    modes.sort_by(|a, b| a.omega.norm().total_cmp(&b.omega.norm()));
    Ok(modes)
}
