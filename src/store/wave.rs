//! The real fields that pictures show of a wave function and of its Bogoliubov modes. All of it is local.

use std::ops::Range;

use nalgebra::Complex;

use crate::{problem::Shape, terms::spin_matrices};

/// A Bogoliubov mode: `psi = e^(-i lambda t) (state + u e^(-i omega t) + conj(v) e^(i omega t))`, and the integral of
/// `|u|^2 - |v|^2` is 1. Both have the space and the shape of the state.
#[derive(Clone, Debug, PartialEq)]
pub struct Mode {
    pub u: Vec<f64>,
    pub v: Vec<f64>,
    /// If the state is real and they are not, they are the real parts, and these the imaginary ones.
    pub imaginary: Option<[Vec<f64>; 2]>,
}

/// A wave function at some points, with its planes one after another as in a `State`.
#[derive(Clone, Copy)]
pub struct Wave<'a> {
    pub shape: Shape,
    pub values: &'a [f64],
}

impl<'a> Wave<'a> {
    fn points(self) -> usize {
        self.values.len() / self.shape.planes()
    }

    pub fn plane(self, index: usize) -> &'a [f64] {
        &self.values[index * self.points()..][..self.points()]
    }

    /// The planes of one component, or of all.
    pub fn planes_of(self, component: Option<usize>) -> Range<usize> {
        let parts = self.shape.parts();
        component.map_or(0..self.shape.planes(), |index| parts * index..parts * (index + 1))
    }

    /// `|state|^2`, of one component or summed over all.
    pub fn density(self, component: Option<usize>) -> Vec<f64> {
        let mut sums = vec![0.0; self.points()];
        for plane in self.planes_of(component) {
            sums.iter_mut().zip(self.plane(plane)).for_each(|(sum, value)| *sum += value * value);
        }
        sums
    }

    /// `conj(state) F state` along x, y and z, of a spinor.
    pub fn spin_density(self) -> [Vec<f64>; 3] {
        let value = |j: usize, point: usize| Complex::new(self.plane(2 * j)[point], self.plane(2 * j + 1)[point]);
        let count = self.shape.components;
        spin_matrices(count).map(|matrix| {
            let term = |j: usize, k: usize, at: usize| (value(j, at).conj() * matrix[(j, k)] * value(k, at)).re;
            (0..self.points()).map(|at| (0..count * count).map(|it| term(it / count, it % count, at)).sum()).collect()
        })
    }

    /// The argument of a complex component, from -pi to pi.
    pub fn phase(self, component: usize) -> Vec<f64> {
        let (real, imaginary) = (self.plane(2 * component), self.plane(2 * component + 1));
        imaginary.iter().zip(real).map(|(imaginary, real)| imaginary.atan2(*real)).collect()
    }

    /// `Re(conj(state) u + state v)`, of one component or summed over all.
    pub fn density_change(self, mode: &Mode, component: Option<usize>) -> Vec<f64> {
        let [u, v] = [&mode.u, &mode.v].map(|values| Wave { shape: self.shape, values });
        let mut sums = vec![0.0; self.points()];
        for plane in self.planes_of(component) {
            let sign = if self.shape.is_complex && plane % 2 == 1 { -1.0 } else { 1.0 };
            let terms = self.plane(plane).iter().zip(u.plane(plane).iter().zip(v.plane(plane)));
            sums.iter_mut().zip(terms).for_each(|(sum, (state, (u, v)))| *sum += state * (u + sign * v));
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_change_of_density_is_half_the_slope_of_the_density() {
        let (shape, mut random) = (Shape { components: 2, is_complex: true }, fastrand::Rng::with_seed(1));
        let [state, u, v] = [(); 3].map(|()| Vec::from_iter((0..12).map(|_| random.f64() - 0.5)));
        // At t = 0 the wave function is state + step (u + conj(v)).
        let density = |step: f64, component| {
            let moved = |i: usize| state[i] + step * (u[i] + if (i / 3).is_multiple_of(2) { v[i] } else { -v[i] });
            Wave { shape, values: &Vec::from_iter((0..12).map(moved)) }.density(component)
        };
        let mode = Mode { u: u.clone(), v: v.clone(), imaginary: None };
        for component in [None, Some(0), Some(1)] {
            let change = Wave { shape, values: &state }.density_change(&mode, component);
            let (above, below) = (density(1.0, component), density(-1.0, component));
            assert!((0..3).all(|i| (change[i] - (above[i] - below[i]) / 4.0).abs() < 1e-15 && change[i] != 0.0));
        }
    }
}
