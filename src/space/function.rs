//! A user's function at the points of a space.

pub use super::gauss::composite;
use super::simd::{vectorised, zeros};
use crate::{cancel, error::Result, parallel::World, points::Points, problem::Function};

/// The values at this rank's `points`, or an error that says where one is not finite. Collective.
pub fn evaluate(world: World, function: &Function, points: &Points, dimension: usize) -> Result<Vec<f64>> {
    let mut values = zeros(points.len());
    cancel::local(world, || function.evaluate(points, &mut values));
    // The fold has no early exit, so it is vectorised.
    let all_finite = vectorised(
        #[inline(always)]
        || values.iter().fold(true, |all, value| all & value.is_finite()),
    );
    let fault = if all_finite { None } else { values.iter().position(|value| !value.is_finite()) };
    world.agree(fault.map_or(Ok(()), |at| Err(function.not_finite(values[at], &points.get(at)[..dimension]))))?;
    Ok(values)
}
