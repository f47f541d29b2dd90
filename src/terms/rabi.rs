//! Rabi coupling of two components: the term `rabi Re(u_1, u_2)`. Atoms pass between them, so only their total is fixed.

use std::rc::Rc;

use super::{
    bilinear::{Element, MatrixField},
    kinds::LinearTerm,
    sum::Terms,
};
use crate::problem::Problem;

pub fn add(terms: &mut Terms, problem: &Problem) {
    let Some(frequency) = problem.coupling("rabi") else { return };
    let half = vec![frequency / 2.0; terms.space.quadrature_points().len()];
    terms.linear.push(Rc::new(Rabi { frequency, matrix: MatrixField([(Element::Real(0, 1), half)].into()) }));
    terms.exchanges_atoms = true;
}

struct Rabi {
    frequency: f64,
    matrix: MatrixField,
}

impl LinearTerm for Rabi {
    fn name(&self) -> &'static str {
        "rabi"
    }

    fn matrix(&self) -> Option<&MatrixField> {
        Some(&self.matrix)
    }

    fn depth(&self) -> f64 {
        self.frequency.abs() / 2.0
    }
}
