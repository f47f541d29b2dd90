//! Whether the samples of a potential's array are fine enough for the answer.

use crate::{
    problem::Problem,
    space::algebra::{
        Argument::{Coefficient, Field},
        integrate,
    },
    terms::State,
};

/// With a grid of the user's own, errors from this size on get a warning, as those of the grid do.
const NOTICEABLE: f64 = 1e-4;

/// A change dV of the potential moves the energy by the integral of `dV u^2`. Collective.
pub fn warning(problem: &Problem, u: &State, energy: f64) -> Option<String> {
    let space = &**u.space();
    let uncertainty = problem.potential.sampling_uncertainty(|| space.quadrature_points())?;
    let of_plane = |u: &[f64]| integrate(space, [Field(u), Coefficient(&uncertainty)], |[u, dv]| [dv * u * u])[0];
    let error = space.world().sum(u.planes().into_iter().map(of_plane).sum::<f64>()) / energy.abs();
    let (limit, what) = problem.accuracy().map_or((NOTICEABLE, ""), |accuracy| (accuracy, " for the accuracy asked"));
    let cause = match problem.potential.has_sharp_edges() {
        true => " Its sharp edges were interpolated linearly, and may lie anywhere between two samples.",
        false => "",
    };
    (error > limit).then(|| {
        format!(
            "The samples of the potential's array are too coarse{what}: the energy is that of their interpolant, and \
             may differ from that of the true potential by about {error:.0e} of itself.{cause} Sample it more finely."
        )
    })
}
