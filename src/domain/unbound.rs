//! Refuses a trap that does not hold its atoms.
//!
//! Walls only raise lambda. So a lambda below the threshold of escape proves a bound state, while one above it may be
//! the walls' doing, and the box grows until that is ruled out.

use std::f64::consts::PI;

use super::{
    find_box::not_confining,
    landscape::{Enclosure, Landscape, Wall, probe::along},
};
use crate::{error::Result, ground::Iterate, problem::Problem};

/// Lambda, as a part of the trap's depth, may be off by this much on the grids that are reviewed.
const UNCERTAIN: f64 = 3e-3;
/// No state is sought whose binding energy is below this part of the depth, in 1, 2 and 3 dimensions.
const WEAKEST_BINDING: [f64; 3] = [1e-10, 1e-7, 1e-5];
/// The walls, or a V that still rises at them, must explain less than this part of lambda's excess over the threshold.
const EXPLAINED: f64 = 0.1;

/// Whether a cloud presses on a wall as if nothing else held it. A free atom does so with a flux of `pi^2 / width^3`,
/// however wide the box and however small that is.
pub fn presses_freely(flux: f64, width: f64) -> bool {
    flux * width.powi(3) > 0.01 * PI * PI
}

/// An error if no wider box could bring lambda below the threshold. `is_widest`: any wider one would reach over the barrier.
pub fn check(
    problem: &Problem,
    landscape: &Landscape,
    iterate: &Iterate,
    enclosure: &Enclosure,
    flux: &[[f64; 2]],
    is_widest: bool,
) -> Result<()> {
    let (walls, lambda, home) = (iterate.hamiltonian.space.bounds(), iterate.values()[1], landscape.home);
    let Some(exit) = landscape.threshold().filter(|exit| lambda >= exit.threshold) else { return Ok(()) };
    let (excess, depth) = (lambda - exit.threshold, exit.threshold - home.value);

    let (mut squeeze, mut is_free, mut is_settled, mut has_barrier) = (0.0, false, true, false);
    for ((sides, ends), flux) in enclosure.sides.iter().zip(&walls).zip(flux) {
        for ((way, &wall), &flux) in sides.iter().zip(ends).zip(flux) {
            let has_arrived = way.beyond(way.wall, wall) < way.resolution();
            if way.is_final() && has_arrived {
                has_barrier = true;
                continue;
            }
            squeeze += flux * (ends[1] - ends[0]);
            is_free |= presses_freely(flux, ends[1] - ends[0]);
            is_settled &= way.kind == Wall::Open || has_arrived || way.action_at(wall) > 2.0;
        }
    }
    let widest = walls.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    let kinetic = (PI / widest).powi(2) / 2.0 * walls.len() as f64;
    // Under a long tail of V, a wider box may have room for all atoms.
    let to_wall = |(axis, ends): (usize, &[f64; 2])| {
        ((ends[usize::from(exit.direction[axis] > 0.0)] - home.at[axis]) / exit.direction[axis]).abs()
    };
    let reach = walls.iter().enumerate().map(to_wall).fold(f64::INFINITY, f64::min);
    let rise = exit.level - landscape.probe.at(vec![along(home.at, exit.direction, reach)])[0];

    let spills = is_widest || has_barrier && squeeze < EXPLAINED * excess;
    let is_crowded = is_settled && kinetic.max(rise) < EXPLAINED * (excess - UNCERTAIN * depth);
    let is_too_weak = kinetic < WEAKEST_BINDING[walls.len() - 1] * depth && rise < UNCERTAIN * depth;
    if !(spills || is_free && (is_crowded || is_too_weak)) {
        return Ok(());
    }
    let [height, depth] = [lambda, exit.level].map(|level| problem.energy_text(level - home.value));
    let cause = if spills {
        format!(
            "the atoms spill over its barrier, since the trap's depth is {depth} and they would fill it to {height}"
        )
    } else {
        format!(
            "the trap's depth is {depth}, and the chemical potential does not fall below the level at which atoms escape, \
             even in a box {} wide",
            problem.length_text(widest)
        )
    };
    let remedy = if problem.beta() > 0.0 { "fewer atoms or a deeper trap" } else { "a deeper trap" };
    Err(not_confining(problem, exit.direction, &format!("{cause}. Take {remedy}, or give walls with [domain]")))
}
