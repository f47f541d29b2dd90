//! The bottom and the depth of the trap in which a state lies.

use std::{array, rc::Rc};

use serde::{Deserialize, Serialize};

use super::landscape::{
    Landscape,
    probe::{Probe, Spot, descend, distance, lowest},
};
use crate::{
    ground::Iterate,
    points::{Point, Points},
    problem::{Domain, Problem},
};

/// The `trap` of a summary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trap {
    /// The least V in the domain.
    pub minimum: f64,
    pub position: Vec<f64>,
    /// The height above the minimum at which atoms escape. `None` if they cannot, or if only walls hold them.
    pub depth: Option<f64>,
}

impl Trap {
    /// `centre` is the cloud's, and is taken for the position if the bottom is flat. Collective.
    pub fn of(problem: &Problem, iterate: &Iterate, centre: &[f64]) -> Self {
        let middle = array::from_fn(|axis| centre.get(axis).copied().unwrap_or(0.0));
        let bottom = bottom(problem, iterate, middle);
        let is_flat = probe(problem, iterate).at(vec![middle])[0] <= bottom.value
            && distance(middle, bottom.at) > iterate.scale.sqrt().recip() / 100.0;
        let (position, landscape) = (if is_flat { middle } else { bottom.at }, landscape(problem, iterate, bottom));
        let is_held = |level: &f64| problem.domain == Domain::Open || iterate.values()[1] < *level;
        // Atoms that leave along a periodic axis come back.
        let leads_out = |direction: Point| (0..3).all(|a| !problem.periodic[a] || direction[a].abs() < 0.1);
        let level = landscape.escape().filter(|way| leads_out(way.direction)).map(|way| way.pass.value).filter(is_held);
        Self {
            minimum: bottom.value,
            position: position[..centre.len()].to_vec(),
            depth: level.map(|level| level - bottom.value),
        }
    }
}

fn probe(problem: &Problem, iterate: &Iterate) -> Probe {
    Probe { function: problem.confinement.clone(), dimension: iterate.hamiltonian.space.dimension() }
}

/// The landscape about a state whose lowest V is at `bottom`.
pub fn landscape(problem: &Problem, iterate: &Iterate, bottom: Spot) -> Rc<Landscape> {
    match problem.domain {
        Domain::Open => Landscape::of(problem),
        _ => Rc::new(Landscape::about(probe(problem, iterate), bottom)),
    }
}

/// The lowest of the points at which the space holds V. Collective.
pub fn lowest_node(iterate: &Iterate) -> Spot {
    let (hamiltonian, world) = (&iterate.hamiltonian, iterate.hamiltonian.world());
    let least = world.min(hamiltonian.trap().iter().copied().fold(f64::INFINITY, f64::min)).max(0.0);
    let own = hamiltonian.trap().iter().position(|&height| height == least);
    let holder = world.min(if own.is_some() { world.rank() } else { world.size() - 1 } as u64) as usize;
    let at = world.broadcast(holder, || own.map(|index| hamiltonian.space.quadrature_points().get(index)));
    Spot { at: at.unwrap_or_default(), value: hamiltonian.offset() + least }
}

/// Which of `points`, the same on all ranks, lie in the domain. Collective.
pub fn in_domain(iterate: &Iterate, points: &[Point]) -> Vec<bool> {
    let space = &iterate.hamiltonian.space;
    space.sample(&vec![1.0; space.owned()], &Points::Scattered(points.to_vec())).iter().map(|&one| one != 0.0).collect()
}

/// The least V in the domain, sought downhill from `first`, from the lowest node and from the formula's features. Collective.
pub fn bottom(problem: &Problem, iterate: &Iterate, first: Point) -> Spot {
    const LANDMARKS: usize = 16;
    /// The first and the last step of a descent, as parts of the domain's least width.
    const FIRST_STEP: f64 = 1e-5;
    const LAST_STEP: f64 = 1e-11;
    let (space, probe, node) = (&iterate.hamiltonian.space, probe(problem, iterate), lowest_node(iterate));
    let bounds = space.bounds();
    let within = |point: Point| array::from_fn(|a| bounds.get(a).map_or(0.0, |&[low, high]| point[a].clamp(low, high)));
    let landmarks = problem.confinement.landmarks(&bounds);
    let mut marked: Vec<(f64, Point)> = probe.at(landmarks.clone()).into_iter().zip(landmarks).collect();
    marked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let home = (problem.domain == Domain::Open).then(|| Landscape::of(problem).home.at);
    // Of equal places the first is taken, so those that may be exact come before those that are only near.
    let exact = [[0.0; 3]].into_iter().chain(home).chain(marked.iter().take(LANDMARKS).map(|mark| mark.1));
    let starts = exact.chain([first, node.at]);

    let width = bounds.iter().map(|[low, high]| high - low).fold(f64::INFINITY, f64::min);
    let values = |points: Vec<Point>| probe.at(points.into_iter().map(within).collect());
    let downhill =
        |start: Point| descend(&values, probe.dimension, within(start), [FIRST_STEP * width, LAST_STEP * width]);
    let mut spots: Vec<Spot> = starts.map(downhill).map(|spot| Spot { at: within(spot.at), ..spot }).collect();
    if !space.fills_bounds() {
        let mut inside = in_domain(iterate, &spots.iter().map(|spot| spot.at).collect::<Vec<_>>()).into_iter();
        spots.retain(|_| inside.next() == Some(true));
    }
    // Beside a jump, the value that a node stands for may lie below V.
    spots.push(Spot { value: probe.at(vec![node.at])[0], ..node });
    spots[lowest(&spots.iter().map(|spot| spot.value).collect::<Vec<_>>())]
}
