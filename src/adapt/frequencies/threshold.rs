//! The frequency above which a mode throws atoms out of the cloud, and so belongs to the box.

use std::f64::consts::PI;

use super::given::settle;
use crate::{
    domain::Trap,
    error::Result,
    ground::Iterate,
    parallel::Stop,
    problem::{Domain, Method, Problem},
};

/// The energy of the linear problem goes with the square of this residual.
const RESIDUAL: f64 = 1e-5;

/// `None` if the atoms cannot leave, or if only the user's walls hold them. Collective.
pub fn threshold(problem: &Problem, iterate: &Iterate, stop: Stop) -> Result<Option<f64>> {
    let (hamiltonian, bounds) = (&iterate.hamiltonian, iterate.u.space().bounds());
    let is_flat = |axis: &usize| {
        !problem.periodic[*axis] && !problem.outline.depends_on(*axis) && !problem.confinement.depends_on(*axis)
    };
    let flat: Vec<usize> = (0..bounds.len()).filter(is_flat).collect();
    if flat.is_empty() || !hamiltonian.attracts() {
        let over_barrier =
            |trap: Trap| Some(trap.minimum + trap.depth? - hamiltonian.offset() - iterate.highest_level());
        let centre = || iterate.u.centre_and_width()[0].clone();
        return Ok((problem.domain == Domain::Open)
            .then(|| Trap::of(problem, iterate, &centre()))
            .and_then(over_barrier));
    }
    // An atom that has left along a flat axis is in the lowest state across it.
    let levels = if flat.len() == bounds.len() && hamiltonian.shape.components == 1 {
        vec![0.0]
    } else {
        let linear =
            settle(Method::Auto, Iterate::of(&hamiltonian.without_interaction(), iterate.u.clone())?, RESIDUAL, stop)?;
        let of_walls = |&axis: &usize| (PI / (bounds[axis][1] - bounds[axis][0])).powi(2) / 2.0;
        let of_walls: f64 = flat.iter().map(of_walls).sum();
        linear.energies.levels.iter().enumerate().map(|(j, level)| level - of_walls / hamiltonian.mass(j)).collect()
    };
    let least = levels.iter().zip(&iterate.energies.levels).map(|(free, own)| free - own).fold(f64::INFINITY, f64::min);
    Ok(Some(least).filter(|&least| least > 0.0))
}
