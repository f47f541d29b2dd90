//! The operators about a periodic state, on changes that go as `exp(i q x)` times a periodic function.
//!
//! Such a *wave* is two changes a and b of the state, and stands for `a cos(q x) - b sin(q x)`. On it `grad` becomes
//! `grad + i' q`, where i' turns (a, b) into (-b, a), and a convolution's kernel is taken at `k + q`.

use std::f64::consts::TAU;

use super::{hamiltonian::Hamiltonian, kinds::NonLocalTerm};
use crate::{
    points::Point,
    space::{
        Flow, Motion,
        algebra::{combine, pointwise},
    },
};

/// What a quasimomentum q adds to an operator. Every method is collective.
pub struct Bloch {
    hamiltonian: Hamiltonian,
    square: f64,
    /// `q . grad`.
    along: Flow,
    /// For each axis with the wave number G of its period: `q / G`, and `cos(G x)` and `sin(G x)` in the shape of a state.
    axes: Vec<(f64, [Vec<f64>; 2])>,
    /// For each channel.
    pub(super) non_local: Vec<Option<Box<dyn NonLocalTerm>>>,
}

impl Bloch {
    /// `q` is 0 along each axis that is not periodic.
    pub fn new(hamiltonian: &Hamiltonian, q: Point) -> Self {
        let Hamiltonian { space, terms, shape, .. } = hamiltonian;
        let of_axis = |(axis, [low, high]): (usize, [f64; 2])| {
            let number = TAU / (high - low);
            let at_nodes = |f: fn(f64) -> f64| {
                Vec::from_iter(space.nodes().iter().map(|x| f(number * x[axis]))).repeat(shape.planes())
            };
            (q[axis] / number, [at_nodes(f64::cos), at_nodes(f64::sin)])
        };
        let axes =
            space.bounds().into_iter().enumerate().filter(|&(axis, _)| q[axis] != 0.0 && !terms.linear.is_empty());
        Self {
            hamiltonian: hamiltonian.clone(),
            square: q.iter().map(|q| q * q).sum(),
            along: space.flow(Motion { shift: q, spin: [0.0; 3] }),
            axes: axes.map(of_axis).collect(),
            non_local: terms.channels.iter().map(|it| Some(it.non_local.as_ref()?.for_waves(&**space, q))).collect(),
        }
    }

    /// Adds to the `load` of one part of a wave, from its `own` values and from `sign` times the `other` part's: 1 for a, and
    /// -1 for b.
    pub(super) fn add(&self, own: &[f64], sign: f64, other: &[f64], load: &mut [f64]) {
        let (hamiltonian, mut room) = (&self.hamiltonian, self.hamiltonian.space.zeros());
        for (j, place) in hamiltonian.planes() {
            hamiltonian.space.apply_mass(None, &own[place.clone()], &mut room);
            combine(1.0, &mut load[place.clone()], self.square / (2.0 * hamiltonian.mass(j)), &room);
            (self.along)(sign / hamiltonian.mass(j), &other[place.clone()], &mut load[place]);
        }
        // A term D with first derivatives gains `i' q [D, x]`. x is not periodic, but `G [D, x] = cos D sin - sin D cos`.
        for (part, [cos, sin]) in &self.axes {
            for (factor, outer, inner) in [(-sign * part, cos, sin), (sign * part, sin, cos)] {
                let (x, mut image) = (pointwise(other, inner, |x, f| x * f), hamiltonian.zeros());
                hamiltonian.terms.linear.iter().for_each(|term| term.add_derivatives(&x, &mut image));
                combine(1.0, load, factor, &pointwise(&image, outer, |image, f| image * f));
            }
        }
    }
}
