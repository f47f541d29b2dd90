//! The box of a cloud that holds itself together along some axes: a droplet, or a soliton.
//!
//! V says nothing of its size. A Gaussian gives the first box, and the flux through the walls says how far they must move.
//! Along those axes the box is symmetric, and the cloud is put at its middle.

use super::{
    find_box::safe_action,
    gaussian::{Gaussian, is_self_bound},
    walls::Review,
};
use crate::{
    ground::{Ending, Iterate},
    points::Point,
    problem::Problem,
    terms::free_axes,
};

/// The walls of the first box lie this many of the Gaussian's widths from its centre.
const FIRST_REACH: f64 = 7.0;
/// A wall costs its flux times the length over which that falls, which is less than this part of the box.
const SKIN: f64 = 0.1;
/// lambda is `d(N E)/dN`, and the tails change quickly with N. So it feels a wall up to this many times more.
const SENSITIVITY: f64 = 30.0;
/// The least and the greatest factor by which one review moves a wall.
const GROWTH: [f64; 2] = [1.1, 2.0];
/// The lowest state of an empty box is 0.18 of it wide. A cloud that is wider than this part fills its box.
const FILLS: f64 = 0.13;
/// It is unbound if it does so in a box this many times as wide as the first.
const WIDEST: f64 = 7.9;

/// Local.
pub fn first_box(problem: &Problem, dimension: usize) -> Vec<[f64; 2]> {
    let gaussian = Gaussian::of(problem);
    (0..dimension)
        .map(|a| [-1.0, 1.0].map(|side| gaussian.centre[a] + side * FIRST_REACH * gaussian.width(a)))
        .collect()
}

/// As [`walls::review`](super::walls::review).
pub fn review(problem: &Problem, iterate: &Iterate, wall_flux: &[[f64; 2]], negligible: f64) -> Review {
    let (mut walls, mut error) = (iterate.u.space().bounds(), [0.0; 2]);
    let count = walls.len() as f64;
    for ([low, high], flux) in walls.iter_mut().zip(wall_flux) {
        let (middle, half) = ((*low + *high) / 2.0, (*high - *low) / 2.0);
        let loss = (flux[0] + flux[1]) * SKIN * 2.0 * half;
        error = [error[0] + loss, error[1] + SENSITIVITY * loss];
        if SENSITIVITY * loss * count > negligible {
            // The logarithm of the loss falls at least in proportion to the distance.
            let action = |loss: f64| (iterate.scale / loss).ln().clamp(1.0, 4.0 * safe_action(problem));
            let growth = ((action(negligible / SENSITIVITY / count) + 2.0) / action(loss)).clamp(GROWTH[0], GROWTH[1]);
            (*low, *high) = (middle - growth * half, middle + growth * half);
        }
    }
    Review { walls, error }
}

/// The ending, if the atoms have spread over every box. Collective.
pub fn verdict(problem: &Problem, iterate: &Iterate) -> Option<Ending> {
    if !is_self_bound(problem) {
        return None;
    }
    let (bounds, [_, width]) = (iterate.u.space().bounds(), iterate.u.centre_and_width());
    let length = |walls: &[[f64; 2]], axis: usize| walls[axis][1] - walls[axis][0];
    let axis = free_axes(problem).into_iter().find(|&axis| width[axis] > FILLS * length(&bounds, axis))?;
    (length(&bounds, axis) > WIDEST * length(&first_box(problem, bounds.len()), axis)).then(|| {
        Ending::Unbound(format!(
            "Nothing holds the atoms together along {}: they spread over a box {} wide, as over each smaller one. Take more \
             atoms or a stronger attraction, or add a trap.",
            ["x", "y", "z"][axis],
            problem.length_text(length(&bounds, axis))
        ))
    })
}

/// How far the cloud has strayed from the middle along the axes that are free. Collective.
pub fn stray(problem: &Problem, iterate: &Iterate) -> Option<Point> {
    is_self_bound(problem).then(|| {
        let ([centre, _], free) = (iterate.u.centre_and_width(), free_axes(problem));
        std::array::from_fn(|axis| if free.contains(&axis) { centre[axis] } else { 0.0 })
    })
}
