//! The box of a cloud that its own attraction holds together: a droplet, a soliton, or one component within another.
//!
//! V says nothing of its size. An [`Ansatz`] gives the first box, and the flux through the walls says how far they must move.
//! Along an axis that V ignores the box is symmetric, and the cloud is put at its middle.

use super::{
    ansatz::{Ansatz, Variational, least_mass},
    find_box::safe_action,
    landscape::Landscape,
    walls::Review,
};
use crate::{
    ground::{Ending, Iterate},
    points::Point,
    problem::{Component, Domain, Problem},
    terms::free_axes,
};

/// The walls of the first box lie this many widths from the centre if the cloud's tail is not known, and at most so many if
/// it is.
const FIRST_REACH: f64 = 7.0;
const FARTHEST_REACH: f64 = 10.0;
/// A wall costs its flux times the length over which that falls, which is less than this part of the box.
const SKIN: f64 = 0.1;
/// lambda is `d(N E)/dN`, and the tails change quickly with N. So it feels a wall up to this many times more.
const SENSITIVITY: f64 = 30.0;
/// The factor by which one review moves a wall.
const LEAST_GROWTH: f64 = 1.1;
const MOST_GROWTH: f64 = 2.0;
/// The lowest state of an empty box is 0.18 of it wide. A cloud that is wider than this part fills its box.
const FILLS: f64 = 0.13;
/// Atoms are unbound if they fill a box this many times as wide as the first,
const WIDE_FOR_FILLING: f64 = 7.9;
/// or if their lambda is not below V in one this many times as wide, in 1, 2 and 3 dimensions,
const WIDE_FOR_LAMBDA: [f64; 3] = [7.9, 3.9, 1.9];
/// or if they still press on the walls of one this wide. With an energy below V they are bound, and get the widest.
const WIDE_FOR_ALL: f64 = 60.0;
const WIDEST: f64 = 4000.0;

/// Whether no trap holds some of the atoms along some direction, but attraction may.
pub fn is_self_bound(problem: &Problem) -> bool {
    let gain = problem.coupling("dipolar").map_or(0.0, |g| (-g).min(2.0 * g)) + problem.spin_attraction();
    let attracts = problem.components.iter().flat_map(|component| &component.beta).any(|beta| beta + gain < 0.0);
    let has_flat_axis = || problem.components.iter().any(|component| !flat_axes(problem, component).is_empty());
    attracts && problem.domain == Domain::Open && (has_flat_axis() || Landscape::of(problem).is_endless())
}

/// Those along which a component feels no force.
fn flat_axes(problem: &Problem, component: &Component) -> Vec<usize> {
    let first = if problem.coupling("rotation").is_some() { 2 } else { 0 };
    (first..problem.dimension.unwrap_or(0)).filter(|&axis| !component.potential.depends_on(axis)).collect()
}

/// Whether the box of a problem with no domain is [reviewed](review) here. So is that of a cloud in a trap, if attraction has
/// drawn its highest `level` below all of V.
pub fn holds_itself(problem: &Problem, iterate: &Iterate, level: f64) -> bool {
    let is_below_trap = || level < iterate.hamiltonian.offset() && !Landscape::of(problem).may_leak(level);
    is_self_bound(problem) || iterate.hamiltonian.attracts() && is_below_trap()
}

/// The first start of a [self-bound](is_self_bound) problem. Local.
pub fn cloud(problem: &Problem) -> Ansatz {
    let (variational, free) =
        (Variational::new(problem, problem.dimension.expect("it has no mesh")), free_axes(problem));
    let near = problem.around.unwrap_or_default();
    let centre = variational.bottom(std::array::from_fn(|axis| if free.contains(&axis) { 0.0 } else { near[axis] }));
    variational.minima(centre).swap_remove(0)
}

/// The first box of a cloud. Local.
pub fn box_around(problem: &Problem, cloud: &Ansatz) -> Vec<[f64; 2]> {
    let dimension = problem.dimension.expect("it has no mesh");
    let tail = Variational::new(problem, dimension).decay(cloud).map(|kappa| (safe_action(problem) - 1.0) / kappa);
    let walls = |axis: usize| {
        let width = cloud.width(axis);
        let reach = tail.map_or(FIRST_REACH * width, |tail| (cloud.edge(axis) + tail).min(FARTHEST_REACH * width));
        [cloud.centre[axis] - reach, cloud.centre[axis] + reach]
    };
    (0..dimension).map(walls).collect()
}

/// As [`walls::review`](super::walls::review).
pub fn review(problem: &Problem, iterate: &Iterate, wall_flux: &[[f64; 2]], level: f64, negligible: f64) -> Review {
    let (mut walls, mut error) = (iterate.u.space().bounds(), [0.0; 2]);
    let count = walls.len() as f64;
    // Below all of V, the density falls at least as `exp(-2 x / decay_length)`.
    let decay_length = (2.0 * least_mass(problem) * (iterate.hamiltonian.offset() - level).max(0.0)).sqrt().recip();
    for ([low, high], flux) in walls.iter_mut().zip(wall_flux) {
        let (middle, half) = ((*low + *high) / 2.0, (*high - *low) / 2.0);
        let loss = (flux[0] + flux[1]) * decay_length.min(SKIN * 2.0 * half);
        error = [error[0] + loss, error[1] + SENSITIVITY * loss];
        if SENSITIVITY * loss * count > negligible {
            // The logarithm of the loss falls at least in proportion to the distance.
            let action = |loss: f64| (iterate.scale / loss).ln().clamp(1.0, 4.0 * safe_action(problem));
            let (now, needed) = (action(loss), action(negligible / SENSITIVITY / count) + 2.0);
            let growth = (needed / now).min(1.0 + (needed - now) * decay_length / 2.0 / half);
            let growth = growth.clamp(LEAST_GROWTH, MOST_GROWTH);
            (*low, *high) = (middle - growth * half, middle + growth * half);
        }
    }
    Review { walls, error }
}

/// The ending, if some or all of the atoms have spread over every box. Collective.
pub fn verdict(problem: &Problem, iterate: &Iterate) -> Option<Ending> {
    if !is_self_bound(problem) {
        return None;
    }
    let (bounds, first) = (iterate.u.space().bounds(), box_around(problem, &cloud(problem)));
    let length = |walls: &[[f64; 2]], axis: usize| walls[axis][1] - walls[axis][0];
    let growth = |axis: usize| length(&bounds, axis) / length(&first, axis);
    let widest = (0..bounds.len()).max_by(|&a, &b| growth(a).total_cmp(&growth(b))).expect("a box has an axis");
    let is_bound = iterate.energy < 0.0 && iterate.highest_level() < 0.0;

    let has_left = |j: usize| {
        let (flat, [_, width]) =
            (flat_axes(problem, &problem.components[j]), iterate.u.component(j).centre_and_width());
        let fills = |&axis: &usize| growth(axis) > WIDE_FOR_FILLING && width[axis] > FILLS * length(&bounds, axis);
        let is_free = flat.len() == bounds.len() && growth(widest) > WIDE_FOR_LAMBDA[bounds.len() - 1];
        let floor =
            iterate.hamiltonian.world().min(iterate.hamiltonian.trap_of(j).iter().copied().fold(f64::MAX, f64::min));
        flat.iter().any(fills) || is_free && iterate.energies.levels[j] >= floor
    };
    let leaving: Vec<usize> = (0..problem.components.len()).filter(|&j| !is_bound && has_left(j)).collect();
    if leaving.is_empty() && growth(widest) < if is_bound { WIDEST } else { WIDE_FOR_ALL } {
        return None;
    }
    let (axis, width) = (["x", "y", "z"][widest], problem.length_text(length(&bounds, widest)));
    Some(Ending::Unbound(match leaving.len() {
        count if count == 0 || count == problem.components.len() => format!(
            "Nothing holds the atoms together along {axis}: they spread over a box {width} wide, as over each smaller one. Take \
             more atoms or a stronger attraction, or add a trap."
        ),
        _ => format!(
            "The cloud sheds atoms, which spread over a box {width} wide, as over each smaller one. {} Take no more than that, \
             or add a trap.",
            Vec::from_iter(leaving.iter().map(|&j| what_stays(problem, iterate, j, &leaving))).join(" ")
        ),
    }))
}

/// A sentence on a component that the others hold only in part. Collective.
fn what_stays(problem: &Problem, iterate: &Iterate, component: usize, leaving: &[usize]) -> String {
    /// The atoms that stay lie within this many of the holder's widths.
    const REACH: f64 = 3.5;
    let holder = (0..problem.components.len()).find(|j| !leaving.contains(j)).expect("some component stays");
    let ([centre, width], own) = (iterate.u.component(holder).centre_and_width(), iterate.u.component(component));
    // Those that have left fill the box about evenly, so a few of them lie in the slab of the cloud too.
    let beyond = own.means(&|axis, x| f64::from((x - centre[axis]).abs() > REACH * width[axis]));
    let gone = |((beyond, [low, high]), width): ((f64, [f64; 2]), f64)| {
        beyond / (1.0 - 2.0 * REACH * width / (high - low)).max(0.5)
    };
    let gone = beyond.into_iter().zip(own.space().bounds()).zip(width).map(gone).fold(0.0, f64::max);
    let (name, fraction) = (&problem.components[component].name, own.inner(&own));
    let stays = (fraction - gone).max(0.0);
    format!(
        "Of component {name}, about {:.0}% of the atoms stay: a fraction of {stays:.3} in place of {fraction:.3}.",
        100.0 * stays / fraction
    )
}

/// How far the cloud lies from the middle of its box, along the axes that V ignores. Collective.
pub fn displacement(problem: &Problem, iterate: &Iterate) -> Option<Point> {
    let free = free_axes(problem);
    (!free.is_empty() && is_self_bound(problem)).then(|| {
        let [centre, _] = iterate.u.centre_and_width();
        std::array::from_fn(|axis| if free.contains(&axis) { centre[axis] } else { 0.0 })
    })
}
