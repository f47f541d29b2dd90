//! Spin-orbit coupling of Rashba's kind: `H = sum over the axes of k_a S_a p_a`, with `p = -i grad`. S are Pauli's matrices
//! for two components, and F for a spinor.

use std::rc::Rc;

use nalgebra::Complex;

use super::{
    displacement::Displacement,
    kinds::{LinearTerm, Symmetry},
    spin::{Matrix, matrices},
    sum::Terms,
};
use crate::{
    error::Result,
    problem::Problem,
    space::{Flow, Motion, algebra::combine},
};

pub fn add(terms: &mut Terms, problem: &Problem) -> Result<()> {
    let [x, y, z] = problem.entries("rashba") else { return Ok(()) };
    let (strengths, count) = ([x, y, z].map(|it| it.typical), terms.shape.components);
    let (factor, largest_spin) = if count == 2 { (2.0, 1.0) } else { (1.0, terms.shape.projection(0)) };
    let of_axis = |(axis, spin): (usize, Matrix)| {
        (terms.space.flow(Motion::along(axis)), spin * Complex::new(0.0, -factor * strengths[axis]))
    };
    let axes =
        matrices(count).into_iter().enumerate().filter(|(axis, _)| strengths[*axis] != 0.0).map(of_axis).collect();
    // The lowest band lies above `p^2 / (2 mass) - speed |p|`.
    let speed = largest_spin * strengths.iter().fold(0.0, |most, k| k.abs().max(most));
    let mass = problem.components.iter().fold(0.0, |most, component| component.mass.max(most));
    terms.linear.push(Rc::new(Rashba { strengths, axes, depth: mass * speed * speed / 2.0 }));
    terms.exchanges_atoms = true;
    Ok(())
}

struct Rashba {
    strengths: [f64; 3],
    /// The derivative along an axis, and `-i k_a S_a`.
    axes: Vec<(Flow, Matrix)>,
    depth: f64,
}

impl LinearTerm for Rashba {
    fn name(&self) -> &'static str {
        "rashba"
    }

    fn add_derivatives(&self, x: &[f64], load: &mut [f64]) {
        for (flow, matrix) in &self.axes {
            let owned = x.len() / (2 * matrix.nrows());
            for plane in 0..2 * matrix.nrows() {
                let (mut derivative, unit) = (vec![0.0; owned], [Complex::ONE, Complex::I][plane % 2]);
                flow(1.0, &x[plane * owned..][..owned], &mut derivative);
                let factors = matrix.column(plane / 2) * unit;
                for (to, factor) in factors.iter().flat_map(|it| [it.re, it.im]).enumerate().filter(|it| it.1 != 0.0) {
                    combine(1.0, &mut load[to * owned..][..owned], factor, &derivative);
                }
            }
        }
    }

    fn depth(&self) -> f64 {
        self.depth
    }

    /// With equal strengths it keeps `L_z + F_z`, and with opposite ones `L_z - F_z`.
    fn symmetry(&self, displacement: &Displacement) -> Symmetry {
        match (displacement.motion.spin, self.strengths) {
            ([0.0, 0.0, 0.0], _) => Symmetry::WithSpinTurn(0.0),
            ([0.0, 0.0, turn], [x, y, _]) if x.abs() == y.abs() => {
                Symmetry::WithSpinTurn(turn * (x * y).signum() * f64::from(x != 0.0))
            }
            _ => Symmetry::Broken,
        }
    }
}
