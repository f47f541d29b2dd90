//! The slow modes above a state: u times a smooth envelope w, which moves mass from well to well.
//!
//! On `u w` the operator `A_u - lambda + R` acts as `-1/2 div(u^2 grad w) + (R u^2 + u defect) w` does on w. That is the
//! ground state transform, and multigrid solves it however deep the barriers in `u^2` are.

use super::iterate::Iterate;
use crate::{
    error::Result,
    space::{Solve, algebra::pointwise, simd::vectorised},
    terms::Potential,
};

/// The operator on envelopes is shifted by this part of the scale.
const SHIFT: f64 = 1e-6;
/// Where u has vanished, this part of the shift is left.
const SHIFT_IN_VACUUM: f64 = 1e-3;

/// A solver E for envelopes. A preconditioner P becomes `P + u E u`. Every method is collective.
pub struct Envelope(Solve);

impl Envelope {
    /// `u E u` stands in for the inverse of `A_u - lambda + response R` on the slow modes. There is none unless u is one
    /// field of one sign, in a space that has such a solver.
    pub fn about(iterate: &Iterate, response: f64) -> Result<Option<Self>> {
        let Iterate { hamiltonian, u, defect, scale, .. } = iterate;
        if !hamiltonian.is_convex_scalar() {
            return Ok(None);
        }
        let (space, shift) = (u.space(), SHIFT * scale);
        let (least, largest) = (SHIFT_IN_VACUUM * shift / space.dofs() as f64, space.largest_kinetic());
        // The sink keeps the operator definite. It is larger wherever u is no solution to speak of: where it has a defect,
        // has all but vanished, or ripples about zero.
        let mut sink = hamiltonian.at_nodes(Potential::ZERO.with_response(response).minus(-shift), u);
        for ((sink, mass), (u, defect)) in sink.iter_mut().zip(space.lumped_mass()).zip(u.iter().zip(defect)) {
            *sink = mass * u * u * (sink.abs() + if *u < 0.0 { largest } else { 0.0 }) + (u * defect).abs() + least;
        }
        Ok(space.envelope_solver(u, &sink)?.map(Self))
    }

    /// Adds `u E u load` to `field`, for the u that E was built from.
    pub fn add(&self, u: &[f64], load: &[f64], field: &mut [f64]) {
        let mut w = pointwise(u, load, |u, load| u * load);
        self.0(&mut w);
        vectorised(
            #[inline(always)]
            || field.iter_mut().zip(u.iter().zip(&w)).for_each(|(field, (u, w))| *field += u * w),
        );
    }
}
