//! The equations of motion of a small change x of the state, `Omega dx/dt = H x`, where Omega is i times the mass matrix.
//!
//! A change is complex even if the state is real: it is then two blocks of the state's shape, the real part and the imaginary
//! one. With a quasimomentum q it is two such changes, and stands for `a cos(q x) - b sin(q x)`. That is the real part of
//! `(a + i' b) exp(i' q x)`, for an imaginary unit i' that is not the state's.

use super::{equations::Equations, outcome::Mode, ritz::Number};
use crate::{
    parallel::World,
    space::{
        algebra::{combine, dot, pointwise, scale},
        simd::zeros,
    },
    terms::{Bloch, State},
};

/// Every method that computes is collective.
pub struct Dynamics<'a> {
    pub equations: &'a Equations<'a>,
    pub bloch: Option<Bloch>,
}

impl Dynamics<'_> {
    pub fn world(&self) -> World {
        self.equations.iterate.hamiltonian.world()
    }

    pub fn scale(&self) -> f64 {
        self.equations.iterate.scale
    }

    pub fn has_quasimomentum(&self) -> bool {
        self.bloch.is_some()
    }

    /// Those of a change.
    pub fn blocks(&self) -> usize {
        self.equations.sides() * (1 + usize::from(self.has_quasimomentum()))
    }

    /// Where a block lies.
    fn place(&self, block: usize) -> std::ops::Range<usize> {
        block * self.equations.iterate.u.len()..(block + 1) * self.equations.iterate.u.len()
    }

    fn each_block(&self, mut work: impl FnMut(usize, &mut [f64])) -> Vec<f64> {
        let mut result = zeros(self.place(self.blocks()).start);
        (0..self.blocks()).for_each(|block| work(block, &mut result[self.place(block)]));
        result
    }

    /// The load `H x`.
    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        let Some(bloch) = &self.bloch else {
            return self.each_block(|side, load| self.equations.apply(side, &x[self.place(side)], load));
        };
        let (mut load, sides) = (zeros(x.len()), self.equations.sides());
        for side in 0..sides {
            let places = [side, sides + side].map(|block| self.place(block));
            let loads = load.get_disjoint_mut(places.clone()).expect("blocks do not overlap");
            self.equations.operator(side).apply_to_wave(bloch, places.map(|place| &x[place]), loads);
        }
        load
    }

    pub fn mass(&self, x: &[f64]) -> Vec<f64> {
        self.each_block(|block, load| self.equations.iterate.u.apply_mass(&x[self.place(block)], load))
    }

    pub fn times_i(&self, x: &[f64]) -> Vec<f64> {
        let u = &self.equations.iterate.u;
        self.each_block(|block, product| match u.shape().is_complex {
            true => product.copy_from_slice(&u.times_i(&x[self.place(block)])),
            false => {
                product.copy_from_slice(&x[self.place(block ^ 1)]);
                scale(if block % 2 == 0 { -1.0 } else { 1.0 }, product);
            }
        })
    }

    /// The load `Omega x`.
    pub fn couple(&self, x: &[f64]) -> Vec<f64> {
        self.mass(&self.times_i(x))
    }

    /// `i' x`, if there is a quasimomentum. Local.
    pub fn turned(&self, x: &[f64]) -> Option<Vec<f64>> {
        let (a, b) = x.split_at(x.len() / 2);
        self.has_quasimomentum().then(|| b.iter().map(|b| -b).chain(a.iter().copied()).collect())
    }

    /// Takes the zero modes out of a change.
    pub fn project(&self, x: &mut [f64]) {
        (0..self.blocks()).for_each(|block| self.equations.project(&mut x[self.place(block)]));
    }

    /// The correction for a load, and this rank's part of their product.
    pub fn precondition(&self, mut load: Vec<f64>) -> (Vec<f64>, f64) {
        let mut product = 0.0;
        let field = self.each_block(|block, field| {
            product += self.equations.precondition(block, &mut load[self.place(block)], field)
        });
        (field, product)
    }

    /// A change with no symmetry, as smooth as for [`Equations::random`], and i times it.
    pub fn random(&self, seed: u64, passes: usize) -> [Vec<f64>; 2] {
        let seed = |block: usize| seed * self.blocks() as u64 + block as u64;
        let x = self.each_block(|block, field| field.copy_from_slice(&self.equations.random(seed(block), passes)[0]));
        [self.times_i(&x), x]
    }

    /// The complex u and v of a `mode` whose vector is `a + i' b`, normalised. Here a and b are single changes.
    pub fn amplitudes(&self, mut pair: [Vec<f64>; 2], mode: &Mode) -> [State; 2] {
        let (state, omega) = (&self.equations.iterate.u, Number::new(mode.frequency, mode.growth_rate));
        // What is left of the defect lies along the zero modes, and tells how much of them the mode has.
        let along = pair.each_ref().map(|part| {
            let load = self.apply(part);
            self.times_i(&self.each_block(|block, sum| {
                for [field, _] in &self.equations.left_out.0 {
                    combine(1.0, sum, self.world().sum(dot(field, &load[self.place(block)])), field);
                }
            }))
        });
        let factor = -Number::I / omega;
        for (part, weights) in pair.iter_mut().zip([[factor.re, -factor.im], [factor.im, factor.re]]) {
            along.iter().zip(weights).for_each(|(along, weight)| combine(1.0, part, weight, along));
        }
        let [a, c] = [pair[0].clone(), self.times_i(&pair[1])].map(|change| {
            if state.shape().is_complex {
                return change;
            }
            let [real, imaginary] = [0, 1].map(|block| state.planes_of(&change[self.place(block)]));
            real.into_iter().zip(imaginary).flat_map(|(real, imaginary)| [real, imaginary].concat()).collect()
        });
        let complex = state.made_complex();
        let mut amplitudes = [1.0, -1.0].map(|sign| complex.like(pointwise(&a, &c, |a, c| a + sign * c)));
        complex.places().skip(1).step_by(2).for_each(|imaginary| scale(-1.0, &mut amplitudes[1][imaginary]));
        let [of_u, of_v] = amplitudes.each_ref().map(|it| it.inner(it));
        let norm = if mode.growth_rate > 0.0 { of_u + of_v } else { of_u - of_v };
        amplitudes.iter_mut().for_each(|it| scale(norm.abs().sqrt().recip(), it));
        amplitudes
    }

    /// With a small quasimomentum, the zero modes become the lowest ones.
    pub fn soft_modes(&self) -> Vec<Vec<f64>> {
        let first = |field: &Vec<f64>| {
            self.each_block(|block, x| x.iter_mut().zip(field).for_each(|(x, g)| *x = f64::from(block == 0) * g))
        };
        self.equations.lifted.iter().map(first).flat_map(|x| [self.times_i(&x), x]).collect()
    }
}
