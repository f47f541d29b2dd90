//! The potentials of a [scalar](Hamiltonian::is_scalar) problem. There `W = e'(u^2)` and `R = 2 u^2 e''(u^2)` are functions
//! of u at each point, so they are never stored, and run in fused loops.

use std::ops::Range;

use super::{hamiltonian::Hamiltonian, kinds::Weights, potential::Potential};
use crate::space::{
    algebra::{
        Argument::{Dependent, Field},
        combine, integrate,
    },
    simd::{vectorised, zeros},
};

impl Hamiltonian {
    /// `potential` as a function of the state, in the form of a coefficient that depends on a field.
    pub fn pointwise(&self, potential: Potential) -> impl Fn(Range<usize>, &[f64], &mut [f64]) {
        move |run, u, values| self.evaluate(potential, &self.trap()[run], u, values)
    }

    fn evaluate(&self, potential: Potential, v: &[f64], u: &[f64], values: &mut [f64]) {
        assert!(self.is_scalar());
        let Potential { trap, mean_field, response, level } = potential;
        if let Some(g) = self.interaction.quartic().filter(|_| trap) {
            let g = (mean_field + 2.0 * response) * g;
            return vectorised(
                #[inline(always)]
                || values.iter_mut().zip(v.iter().zip(u)).for_each(|(value, (v, u))| *value = v + g * u * u - level),
            );
        }
        self.interaction.at_amplitude(Weights::of_fields(mean_field, response), -level, u, values);
        if trap {
            combine(1.0, values, 1.0, v);
        }
    }

    /// `potential` about the state `u`, as a coefficient.
    pub fn coefficient(&self, potential: Potential, u: &[f64]) -> Vec<f64> {
        let mut values = zeros(self.trap().len());
        self.evaluate(potential, self.trap(), &self.space.at_points(u), &mut values);
        values
    }

    /// The same at the owned nodes. Local.
    pub fn at_nodes(&self, potential: Potential, u: &[f64]) -> Vec<f64> {
        let mut values = self.space.zeros();
        self.evaluate(potential, self.trap_at_nodes(0), u, &mut values);
        values
    }

    /// The integral of `potential u^2`.
    pub fn mean(&self, potential: Potential, u: &[f64]) -> f64 {
        let arguments = [Field(u), Dependent(&self.pointwise(potential))];
        self.world().sums(integrate(&*self.space, arguments, |[u, c]| [c * u * u]))[0]
    }
}
