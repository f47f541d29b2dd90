//! Rabi and Raman coupling: the term `rabi Re(exp(i phase) conj(u) F_+ u)`, which for two components is
//! `rabi Re(exp(i phase) conj(u_1) u_2)`. Atoms pass between the components, so only their total is fixed.

use std::{array, rc::Rc};

use nalgebra::Complex;

use super::{
    bilinear::{Element, MatrixField},
    displacement::Displacement,
    kinds::{LinearTerm, Symmetry},
    spin::matrices,
    sum::Terms,
};
use crate::{
    error::Result,
    problem::{Coupling, Problem},
    space::algebra::pointwise,
};

pub fn add(terms: &mut Terms, problem: &Problem) -> Result<()> {
    let ([rabi], parts) = (problem.entries("rabi"), problem.entries("rabi_parts")) else { return Ok(()) };
    let ([spin, ..], mut matrix) = (matrices(terms.shape.components), MatrixField::default());
    for (part, element) in parts.iter().zip([Element::Real, Element::Imaginary]).filter(|it| !it.0.is_zero()) {
        let values = terms.coefficient(part)?;
        for k in 1..terms.shape.components {
            matrix.0.insert(element(k - 1, k), pointwise(&values, &values, |value, _| spin[(k - 1, k)].re * value));
        }
    }
    // Where its size varies, the problem's confinement allows for it.
    let depth = if rabi.formula.is_none() { rabi.typical.abs() * terms.shape.projection(0) } else { 0.0 };
    let phase = problem.entries("rabi_phase").first().cloned().unwrap_or(0.0.into());
    terms.linear.push(Rc::new(Rabi { matrix, depth, phase, parts: parts.to_vec() }));
    terms.exchanges_atoms = true;
    Ok(())
}

struct Rabi {
    matrix: MatrixField,
    depth: f64,
    phase: Coupling,
    /// Of `rabi exp(i phase)`.
    parts: Vec<Coupling>,
}

impl LinearTerm for Rabi {
    fn name(&self) -> &'static str {
        "rabi"
    }

    fn matrix(&self) -> Option<&MatrixField> {
        Some(&self.matrix)
    }

    fn depth(&self) -> f64 {
        self.depth
    }

    /// A turn of the spin makes up for a phase that changes by the same everywhere.
    fn symmetry(&self, displacement: &Displacement) -> Symmetry {
        let (&Displacement { motion, time, .. }, bounds) = (displacement, displacement.space.bounds());
        let start = array::from_fn(|axis| bounds.get(axis).map_or(0.0, |[low, high]| 0.3 * low + 0.7 * high));
        let change = self.phase.at(motion.carry(start, time)) - self.phase.at(start);
        let factor = Complex::cis(change);
        let turned =
            |parts: &mut [f64]| Complex { re: parts[0], im: parts[1] } = Complex::new(parts[0], parts[1]) * factor;
        if displacement.carries(&self.parts, turned) {
            Symmetry::WithSpinTurn(-change / time)
        } else {
            Symmetry::Broken
        }
    }
}
