//! Guesses the shifts and turns that leave V as it is from its gradient, to which their velocity must be normal everywhere.
//! So a guide is found in any direction, and a round trap about any centre. Nothing here communicates.

use std::array;

use nalgebra::{Matrix3, Vector3};

use crate::{
    points::{Point, Points},
    problem::Function,
    space::Motion,
};

const SAMPLES: usize = 48;
/// The step of the differences, as a part of the domain.
const STEP: f64 = 2e-4;
/// Along a direction with less than this part of the squared gradients, V does not change.
const FLAT: f64 = 1e-12;

/// Points that fill the middle of the domain evenly, each with the direction in which V rises there.
fn slopes(potential: &Function, bounds: &[[f64; 2]]) -> Vec<(Point, Vector3<f64>)> {
    let slope = |k: usize| {
        let part = |axis: usize| 0.2 + 0.6 * (k as f64 * [2f64, 3.0, 5.0][axis].sqrt()).fract();
        let at: Point = array::from_fn(|a| bounds.get(a).map_or(0.0, |[low, high]| low + part(a) * (high - low)));
        let derivative = |(axis, [low, high]): (usize, &[f64; 2])| {
            let (step, mut v) = (STEP * (high - low), [0.0; 4]);
            let moved = |steps: f64| array::from_fn(|a| at[a] + f64::from(a == axis) * steps * step);
            potential.evaluate(&Points::Scattered([-2.0, -1.0, 1.0, 2.0].map(moved).to_vec()), &mut v);
            (8.0 * (v[2] - v[1]) - (v[3] - v[0])) / (12.0 * step)
        };
        (at, Vector3::from_iterator(bounds.iter().enumerate().map(derivative).chain([0.0; 2])))
    };
    let all = Vec::from_iter((1..=SAMPLES).map(slope).filter(|(_, gradient)| gradient.norm().is_finite()));
    let largest = all.iter().map(|(_, gradient)| gradient.norm()).fold(f64::MIN_POSITIVE, f64::max);
    all.into_iter().map(|(at, gradient)| (at, gradient / largest)).collect()
}

/// The shifts that follow no axis, and for each of the `spins` the turn that changes V least. They have yet to be checked.
pub fn fitted_motions(potentials: &[&Function], bounds: &[[f64; 2]], spins: &[Point]) -> Vec<Motion> {
    let slopes = Vec::from_iter(potentials.iter().flat_map(|potential| slopes(potential, bounds)));
    let mut products: Matrix3<f64> = slopes.iter().map(|(_, gradient)| gradient * gradient.transpose()).sum();
    let size = products.trace().max(f64::MIN_POSITIVE);
    (bounds.len()..3).for_each(|absent| products[(absent, absent)] = size);
    let eigen = products.symmetric_eigen();
    let directions = || eigen.eigenvectors.column_iter().zip(eigen.eigenvalues.iter());

    let shifts = directions().filter(|(direction, value)| **value < FLAT * size && direction.amax() < 1.0 - FLAT);
    let shifts = shifts.map(|(direction, _)| Motion { shift: direction.into_owned().into(), spin: [0.0; 3] });
    // Least squares for the shift in `gradient . (shift + spin x at) = 0`.
    let turn = |&spin: &Point| {
        let axis = Vector3::from(spin);
        let load: Vector3<f64> =
            slopes.iter().map(|(at, gradient)| gradient * -gradient.dot(&axis.cross(&Vector3::from(*at)))).sum();
        let sloping = directions().filter(|(_, value)| **value >= FLAT * size);
        let shift: Vector3<f64> = sloping.map(|(direction, value)| direction * (direction.dot(&load) / value)).sum();
        Motion { shift: (shift - axis * axis.dot(&shift)).into(), spin }
    };
    shifts.chain(spins.iter().map(turn)).collect()
}
