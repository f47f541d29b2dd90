//! What is measured of a state.

use super::record::Observables;
use crate::{
    method::Iterate,
    points::Points,
    space::{
        Space,
        algebra::{Argument::Coefficient, integrate},
    },
};

/// Collective.
pub fn observables(iterate: &Iterate) -> Observables {
    let (equation, space) = (&iterate.equation, &*iterate.equation.space);
    let u = space.at_points(&iterate.u);
    let [potential, quartic] =
        space.world().sums(integrate(space, [Coefficient(&u), Coefficient(space.potential())], |[u, v]| {
            [v * u * u, u * u * (u * u)]
        }));
    let interaction = equation.beta / 2.0 * quartic;
    Observables {
        kinetic: iterate.energy - potential - interaction,
        potential: equation.as_given(potential),
        interaction,
        rms: second_moments(space, &u)[..space.dimension()].iter().map(|moment| moment.sqrt()).collect(),
        peak_density: peak_density(space, &iterate.u),
        potential_offset: equation.lift() - space.potential_minimum(),
    }
}

/// The integrals of `x^2 u^2` along each axis.
fn second_moments(space: &dyn Space, u: &[f64]) -> [f64; 3] {
    let (points, mut sums) = (space.quadrature_points(), [0.0; 3]);
    space.quadrature(&mut |run, weights| {
        let masses: Vec<f64> = u[run.clone()].iter().zip(weights).map(|(u, weight)| weight * u * u).collect();
        let length = if let Points::Lattice([x, ..]) = &*points { x.len() } else { 1 };
        // A run on a lattice is made of whole rows, along which only x changes.
        for (row, masses) in masses.chunks(length).enumerate() {
            let ([x, y, z], mass) = (points.get(run.start + row * length), masses.iter().sum::<f64>());
            sums[0] += match &*points {
                Points::Lattice([x, ..]) => masses.iter().zip(x).map(|(mass, x)| mass * x * x).sum(),
                Points::Scattered(_) => mass * x * x,
            };
            sums[1] += mass * y * y;
            sums[2] += mass * z * z;
        }
    });
    space.world().sums(sums)
}

/// The largest `u^2`, sought between the nodes too, on ever finer lattices around the best point so far.
fn peak_density(space: &dyn Space, u: &[f64]) -> f64 {
    const SIDE: i32 = 4;
    let world = space.world();
    let largest =
        |values: &[f64]| values.iter().map(|u| u * u).enumerate().fold((0, 0.0), |a, b| if b.1 > a.1 { b } else { a });
    let (at, mine) = largest(u);
    let mut peak = world.max(mine);
    let seeker = world.min(if mine == peak { world.rank() } else { world.size() } as u64) as usize == world.rank();
    let mut centre = if seeker { space.nodes().get(at) } else { [0.0; 3] };

    let (bounds, per_axis) = (space.bounds(), (space.dofs() as f64).powf(1.0 / space.dimension() as f64));
    for round in 0..5 {
        let axis = |a: usize| match bounds.get(a) {
            _ if !seeker => Vec::new(),
            Some([low, high]) => {
                let step = (high - low) / per_axis / 3f64.powi(round + 1);
                (-SIDE..=SIDE).map(|k| centre[a] + f64::from(k) * step).collect()
            }
            None => vec![0.0],
        };
        let lattice = Points::Lattice([0, 1, 2].map(axis));
        let (at, value) = largest(&space.sample(u, &lattice));
        if value > peak {
            (peak, centre) = (value, lattice.get(at));
        }
    }
    world.max(peak)
}
