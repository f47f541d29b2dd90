//! The plane waves of one atom whose components are coupled. Rabi and Rashba coupling and unequal vector potentials give the
//! lowest band several minima, or a ring of them. See Li, Pitaevskii and Stringari, Phys. Rev. Lett. 108, 225301 (2012).

use nalgebra::{Complex, DMatrix, DVector, Vector3};

use super::gauge::Gauge;
use crate::{problem::Problem, terms::spin_matrices};

pub type Spinor = DVector<Complex<f64>>;

/// The Hamiltonian of a plane wave at the cloud's centre, in the frame that turns with the phase of the Rabi coupling.
pub struct Bands {
    masses: Vec<f64>,
    /// The wave vector at which each component is at rest.
    rests: Vec<Vector3<f64>>,
    /// The potentials and the Rabi coupling.
    constant: DMatrix<Complex<f64>>,
    /// `k_a S_a` for each axis.
    rashba: Vec<DMatrix<Complex<f64>>>,
}

impl Bands {
    /// The component `still` takes no part of that phase, so that a wave vector is its own.
    pub fn of(problem: &Problem, gauge: &Gauge, still: usize) -> Self {
        let (count, centre) = (problem.components.len(), gauge.centre);
        let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
        let at = |key: &str, shift: Vector3<f64>| {
            problem.entries(key).first().map_or(0.0, |it| finite(it.at((centre + shift).into())))
        };
        // A phase that is far from linear, such as that of a beam with a vortex, has no wave vector.
        let slope = |(axis, width): (usize, &f64)| {
            let [low, middle, high] = [-1.0, 0.0, 1.0].map(|side| at("rabi_phase", Vector3::ith(axis, side * width)));
            let is_linear = (high - 2.0 * middle + low).abs() < 0.1 * (high - low).abs();
            Vector3::ith(axis, f64::from(is_linear) * (high - low) / (2.0 * width))
        };
        let recoil: Vector3<f64> = gauge.width.iter().enumerate().map(slope).sum();
        let spin = spin_matrices(count);
        let potential = |j: usize, _| {
            let mut value = [0.0];
            problem.components[j]
                .potential
                .evaluate(&crate::points::Points::Scattered(vec![centre.into()]), &mut value);
            finite(value[0]).into()
        };
        let pauli = if count == 2 { 2.0 } else { 1.0 };
        Self {
            masses: problem.components.iter().map(|component| component.mass).collect(),
            rests: (0..count).map(|j| gauge.mean(j) - recoil * (still as f64 - j as f64)).collect(),
            constant: DMatrix::from_diagonal(&Spinor::from_fn(count, potential))
                + spin[0].scale(at("rabi", Vector3::zeros())),
            rashba: problem.entries("rashba").iter().zip(spin).map(|(k, spin)| spin.scale(pauli * k.typical)).collect(),
        }
    }

    /// That of the lowest band.
    pub fn spinor(&self, k: Vector3<f64>) -> Spinor {
        let kinetic = |j: usize, _| ((k - self.rests[j]).norm_squared() / (2.0 * self.masses[j])).into();
        let free = DMatrix::from_diagonal(&Spinor::from_fn(self.masses.len(), kinetic)) + &self.constant;
        let bands = self.rashba.iter().zip(&k).fold(free, |sum, (matrix, &k)| sum + matrix.scale(k)).symmetric_eigen();
        bands.eigenvectors.column(bands.eigenvalues.imin()).into()
    }

    /// The direction along which the components move apart most.
    pub fn main_direction(&self) -> Vector3<f64> {
        let apart = (self.rests[0] - self.rests[self.rests.len() - 1]).try_normalize(0.0);
        let strongest = || Vector3::from_fn(|axis, _| self.rashba.get(axis).map_or(0.0, |matrix| matrix.norm())).imax();
        apart.unwrap_or_else(|| Vector3::ith(strongest(), 1.0))
    }

    /// The minimum of the lowest band that a descent comes to from far out along `direction`. Each step takes the best wave
    /// vector for the present spinor.
    pub fn minimum(&self, direction: Vector3<f64>) -> Vector3<f64> {
        const STEPS: usize = 60;
        let middle = self.rests.iter().sum::<Vector3<f64>>() / self.rests.len() as f64;
        let reach = (self.rests[0] - middle).norm() + self.rashba.iter().map(|matrix| matrix.norm()).sum::<f64>();
        (0..STEPS).fold(middle + reach * direction, |k, _| {
            let spinor = self.spinor(k);
            let lightness = || spinor.iter().zip(&self.masses).map(|(part, mass)| part.norm_sqr() / mass);
            let pull: Vector3<f64> = lightness().zip(&self.rests).map(|(weight, rest)| weight * rest).sum();
            let push =
                Vector3::from_fn(|axis, _| self.rashba.get(axis).map_or(0.0, |it| spinor.dotc(&(it * &spinor)).re));
            (pull - push) / lightness().sum::<f64>()
        })
    }
}
