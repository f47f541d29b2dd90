//! Judges the walls of a box that the program chose, by the state that was found within them.
//!
//! Moving a wall outwards by dx lowers the energy by `flux dx`, with the flux the integral of `1/2 (du/dn)^2` over it
//! (Hadamard's formula). The flux falls as `exp(-2 action)`, so the wall costs its flux times the length of that fall.

use super::{
    find_box::{not_confining, safe_action},
    harmonic::Harmonic,
    landscape::{Capacity, Enclosure, LIMIT, Landscape, Request, Side, Wall, probe::outward},
    unbound,
};
use crate::{error::Result, ground::Iterate, points::Point, problem::Problem};

/// One review moves a wall by no more than this many widths of the box, unless a well lies further.
const MOST_GROWTH: f64 = 4.0;
/// A box shrinks only to this part of its volume, or less.
const WORTH_SHRINKING: f64 = 0.5;
/// The factor by which the cost of a wall may exceed its estimate: in a smooth trap, and in a lattice, where the flux
/// depends on the wall's place within a well.
const MARGIN: f64 = 2.0;
const MARGIN_IN_LATTICE: f64 = 20.0;

pub struct Review {
    /// The present walls if they will do, and else better ones.
    pub walls: Vec<[f64; 2]>,
    /// Bounds on the errors of the energy and of lambda from the present walls. A wall on the barrier of a metastable
    /// state defines that state, and makes no error.
    pub error: [f64; 2],
}

/// What a wall with this `flux` adds to the energy, if the way out through it is known.
pub fn cost(way: &Side, wall: f64, flux: f64) -> Option<f64> {
    let here = way.action_at(wall);
    let skin = way.beyond(way.place_of(here + 0.5), wall);
    // Beyond the map, or behind a steep step, the mean slope of the action stands in for its slope at the wall.
    let mean = way.beyond(wall, way.edge) / (2.0 * here.min(way.action_at(way.wall)));
    (way.kind != Wall::Open).then(|| flux * if skin > 0.0 { skin } else { mean.max(way.resolution()) })
}

/// The box around the cloud of `iterate` and all states up to `level`, which reaches no further than `widest`.
pub fn enclose(
    problem: &Problem,
    landscape: &Landscape,
    iterate: &Iterate,
    level: f64,
    widest: Vec<[f64; 2]>,
) -> Enclosure {
    let ([energy, lambda], walls) = (iterate.values(), iterate.hamiltonian.space.bounds());
    let level = landscape.capacity(level).map_or(level, |Capacity { cautious, overflow }| {
        [level, lambda]
            .into_iter()
            .find(|&level| level < overflow)
            .map_or(cautious, |below| below.max(level.min(cautious)))
    });
    let start = walls.iter().map(|[low, high]| [low - (high - low) / 4.0, high + (high - low) / 4.0]).collect();
    // Without its interaction the state's energy is `2 E - lambda`, which no atom in the lowest well exceeds.
    let zero_point = Some((2.0 * energy - lambda).min(lambda) - landscape.home.value.min(iterate.hamiltonian.offset()));
    landscape.enclose(&Request { level: &|_| level, action: safe_action(problem), start, widest, zero_point })
}

/// `level` is the highest eigenvalue whose wells and tails the box must hold, for V as given. An error of `negligible`
/// need not move a wall. An error says that the trap does not hold the atoms. Collective.
pub fn review(
    problem: &Problem,
    iterate: &Iterate,
    wall_flux: &[[f64; 2]],
    level: f64,
    negligible: f64,
) -> Result<Review> {
    let (landscape, present) = (Landscape::of(problem), iterate.hamiltonian.space.bounds());
    let ([energy, lambda], action) = (iterate.values(), safe_action(problem));
    let reach = |(axis, &[low, high]): (usize, &[f64; 2])| {
        let wells = landscape.wells.iter().filter(|well| well.value < level).map(|well| well.at[axis]);
        let is_near = |x: &f64| x.abs() < LIMIT && !landscape.may_leak(landscape.home.value);
        let [least, most] = wells.filter(is_near).fold([low, high], |[a, b], x| [a.min(x), b.max(x)]);
        [least - MOST_GROWTH * (high - low), most + MOST_GROWTH * (high - low)]
    };
    let mut enclosure =
        enclose(problem, &landscape, iterate, level.max(lambda), present.iter().enumerate().map(reach).collect());
    // By how much more than the energy lambda feels a wall: it is d(N E)/dN, and more atoms reach further.
    let sensitivity = |way: &Side, wall: f64| {
        let tail = way.beyond(wall, way.edge).max(way.resolution());
        1.0 + 6.0 * (lambda - energy).abs() * tail * tail / way.action_at(wall).clamp(1.0, action)
    };

    let (mut walls, mut error, mut of_settled) = (present.clone(), [0.0; 2], [0.0; 2]);
    let margin = if enclosure.is_lattice { MARGIN_IN_LATTICE } else { MARGIN };
    let is_above = lambda > enclosure.level;
    // With one well, the flux shows all that the state lacks.
    let may_lack_wells = level > lambda || Harmonic::of(problem).is_none();
    for (axis, sides) in enclosure.sides.iter().enumerate() {
        let width = present[axis][1] - present[axis][0];
        for (side, way) in sides.iter().enumerate() {
            let (wall, flux, sign) = (present[axis][side], wall_flux[axis][side], outward(0, side)[0]);
            let has_arrived = way.is_final() && way.beyond(way.wall, wall) < way.resolution();
            if has_arrived && way.kind == Wall::Barrier {
                continue;
            }
            let known = cost(way, wall, flux).filter(|_| !is_above && way.beyond(wall, way.edge) > -way.resolution());
            let loss = known.map_or(flux * width, |loss| margin * loss);
            let losses = [loss, loss * known.map_or(2.0, |_| sensitivity(way, wall))];
            error = [0, 1].map(|k| error[k] + losses[k]);
            let needed = way.place_of(if level > lambda { 0.75 * action } else { 0.0 });
            let is_short = may_lack_wells && way.beyond(needed, wall) > way.resolution();
            let is_pressed = losses[1] * (2 * present.len()) as f64 > negligible
                || (is_above && unbound::presses_freely(flux, width));
            if has_arrived || !(is_pressed || is_short) {
                of_settled = [0, 1].map(|k| of_settled[k] + losses[k]);
                continue;
            }
            let further = match known {
                Some(_) if !is_pressed => 0.0,
                Some(_) => {
                    let more = 2.0 + (losses[1] / negligible).ln().clamp(0.0, 2.0 * action) / 2.0;
                    way.beyond(way.place_of(way.action_at(wall) + more), wall).max(width / 16.0)
                }
                None if is_above => width,
                None => width / 16.0,
            };
            let moved = way.beyond(way.wall, wall);
            walls[axis][side] = if way.is_final() { way.wall } else { wall + sign * moved.max(further) };
        }
    }
    if is_above || walls != present {
        unbound::check(problem, &landscape, iterate, &enclosure, wall_flux, false)?;
    }
    if let Some(axis) = walls.iter().position(|ends| ends.iter().any(|wall| wall.abs() > 2.0 * LIMIT)) {
        return Err(not_confining(
            problem,
            outward(axis, 1),
            "the cloud spreads with every wider box. Give walls with [domain]",
        ));
    }

    let is_within = |walls: &[[f64; 2]], at: Point| walls.iter().zip(at).all(|([low, high], x)| *low < x && x < *high);
    let leaks_in = enclosure.leaks.iter().any(|leak| leak.value < enclosure.level && is_within(&present, leak.at));
    if leaks_in {
        (walls, error) = (enclosure.walls(), [iterate.scale; 2]);
    } else if walls != present {
        // Walls that a leak lets gain nothing stay where they are, or they would never settle. Like those on the barrier, they
        // then define the state.
        enclosure.keep_out_leaks(&mut walls);
        let ways = enclosure.sides.iter().flatten().zip(walls.as_flattened().iter().zip(present.as_flattened()));
        let gains: Vec<f64> = ways.map(|(way, (&new, &old))| way.beyond(new, old) / way.resolution()).collect();
        if !enclosure.leaks.is_empty() && (gains.iter().all(|&cells| cells < 1.0) || gains.iter().sum::<f64>() < 1.0) {
            unbound::check(problem, &landscape, iterate, &enclosure, wall_flux, true)?;
            (walls, error) = (present, of_settled);
        }
    } else if level <= enclosure.level {
        walls = narrowed(iterate, &enclosure, negligible).unwrap_or(walls);
    }
    Ok(Review { walls, error })
}

/// A much smaller box, if V calls for one and the state has next to nothing outside it. Collective.
fn narrowed(iterate: &Iterate, enclosure: &Enclosure, negligible: f64) -> Option<Vec<[f64; 2]>> {
    let present = iterate.hamiltonian.space.bounds();
    let volume = |walls: &[[f64; 2]]| walls.iter().map(|[low, high]| high - low).product::<f64>();
    let walls: Vec<[f64; 2]> =
        present.iter().zip(enclosure.walls()).map(|(a, b)| [a[0].max(b[0]), a[1].min(b[1])]).collect();
    if volume(&walls) > WORTH_SHRINKING * volume(&present) {
        return None;
    }
    let outside = |axis: usize, x: f64| f64::from(x < walls[axis][0] || x > walls[axis][1]);
    let mass: f64 = iterate.u.means(&outside).iter().sum();
    (mass * iterate.scale < negligible / 100.0).then_some(walls)
}
