//! The first box of a problem with no domain, from the potential alone. Nothing here communicates.

use super::{
    harmonic::Harmonic,
    landscape::{
        LIMIT, Landscape, Map, Request, Wall,
        probe::{distance, highest, outward},
    },
};
use crate::{
    error::{Error, Result},
    points::{Point, Points},
    problem::{Component, Function, Problem, brief, shorten},
    terms::Interaction,
};

/// The action that makes a wall harmless: the density there is far below the accuracy.
pub fn safe_action(problem: &Problem) -> f64 {
    let accuracy = problem.accuracy().unwrap_or(1e-8);
    4.0 - accuracy.ln() / 2.0
}

/// The name of the axis that is nearest to a direction.
fn axis_name(direction: Point) -> &'static str {
    ["x", "y", "z"][highest(&direction.map(f64::abs))]
}

/// Refuses a potential that leaves the atoms free along `direction`.
pub fn not_confining(problem: &Problem, direction: Point, cause: &str) -> Error {
    let (key, whose) = match (problem.around, least_held(problem, direction)) {
        (Some(_), _) => ("domain.around".into(), String::new()),
        (_, Some(name)) => (format!("component.{name}.potential"), format!(" of the component `{}`", shorten(name))),
        _ => ("equation.potential".into(), String::new()),
    };
    let frame = problem.coupling("rotation").map_or("", |_| ", less the centrifugal energy of this rotation,");
    let axis = axis_name(direction);
    problem.blame(&key, &format!("the potential{whose}{frame} does not confine the cloud along {axis}: {cause}"))
}

/// How far `function` rises from a quarter of [`LIMIT`] to all of it, to the side of `direction` where that is less.
fn far_rise(function: &Function, direction: Point) -> f64 {
    let length = distance(direction, [0.0; 3]);
    let points = [1.0, 0.25, -1.0, -0.25].map(|part| direction.map(|x| part * LIMIT * x / length));
    let mut values = [0.0; 4];
    function.evaluate(&Points::Scattered(points.to_vec()), &mut values);
    (values[0] - values[1]).min(values[2] - values[3])
}

/// The name of a component whose potential does not rise along `direction`, if another's does.
fn least_held(problem: &Problem, direction: Point) -> Option<&str> {
    let rises = |component: &&Component| far_rise(&component.potential, direction) > 0.0;
    problem.components.iter().find(rises)?;
    Some(&problem.components.iter().find(|component| !rises(component))?.name)
}

/// Refuses a cloud that its trap holds, but only beyond [`LIMIT`].
fn too_large(problem: &Problem, direction: Point) -> Error {
    let key = if problem.physical.is_some() { "physical.atoms" } else { "equation.beta" };
    let (beta, axis) = (brief(problem.beta()), axis_name(direction));
    let cause = format!(
        "with beta = {beta} the cloud would reach further than {LIMIT:.0e} along {axis}, in the equation's units; the \
         repulsion is too strong for this trap"
    );
    problem.blame(key, &cause)
}

pub fn find_box(problem: &Problem) -> Result<Vec<[f64; 2]>> {
    let landscape = Landscape::of(problem);
    let (home, probe) = (landscape.home, &landscape.probe);
    let refuse = |direction: Point, cause: &str| {
        Err(not_confining(
            problem,
            direction,
            &format!("{cause}. Add a trap along that axis, or give walls with [domain]"),
        ))
    };
    if !home.value.is_finite() {
        let mut value = [0.0];
        problem.confinement.evaluate(&Points::Scattered(vec![home.at]), &mut value);
        return Err(problem.confinement.not_finite(value[0], &home.at[..probe.dimension]));
    }
    if distance(home.at, [0.0; 3]) > LIMIT {
        return refuse(home.at, "it falls without end, and no well was found on the way");
    }
    let mut start = Vec::new();
    for axis in 0..probe.dimension {
        let reach = |side: usize| probe.reach(home, outward(axis, side));
        let [Some(below), Some(above)] = [0, 1].map(reach) else {
            return refuse(outward(axis, 1), "it has no well, since it does not rise on both sides of any point");
        };
        start.push([home.at[axis] - 2.0 * below, home.at[axis] + 2.0 * above]);
    }
    if let Some(well) = landscape.repeating_well() {
        return refuse(well.at, "wells as low as any go on without end");
    }

    let interaction = Interaction::of(problem);
    let level = |map: &Map| {
        let level = map.level(&interaction);
        landscape.capacity(level).map_or(level, |capacity| level.min(capacity.cautious))
    };
    if landscape.may_leak(home.value + probe.zero_points(home))
        && let (Some(way), Some(0.0)) = (landscape.escape(), landscape.depth())
    {
        return refuse(way.direction, "it has no well, since it does not rise on both sides of any point");
    }
    let widest = vec![[-2.0 * LIMIT, 2.0 * LIMIT]; probe.dimension];
    let enclosure =
        landscape.enclose(&Request { level: &level, action: safe_action(problem), start, widest, zero_point: None });
    match enclosure.sides.iter().position(|sides| sides.iter().any(|side| side.kind == Wall::Open)) {
        // A trap that still rises out there, under a beta beyond any ordinary one, is not at fault.
        Some(axis) if problem.beta() > LIMIT && far_rise(&problem.confinement, outward(axis, 1)) > 1.0 => {
            Err(too_large(problem, outward(axis, 1)))
        }
        Some(axis) => refuse(outward(axis, 1), "far out, it does not stay above the chemical potential"),
        None => {
            let mut walls = for_a_lattice(problem, &landscape, enclosure.walls(), enclosure.level);
            if let Some(trap) = Harmonic::of(problem) {
                trap.narrow(&mut walls, home.at, &interaction, safe_action(problem));
            }
            Ok(walls)
        }
    }
}

/// The Thomas-Fermi `level` squeezes the atoms into the very bottoms of a lattice's wells, and so spreads them over far
/// too many. This is a box within its `walls` that allows for that.
fn for_a_lattice(problem: &Problem, landscape: &Landscape, mut walls: Vec<[f64; 2]>, level: f64) -> Vec<[f64; 2]> {
    /// A box that is not smaller than this part of the last one ends the search.
    const WORTHWHILE: f64 = 0.8;
    let volume = |walls: &[[f64; 2]]| walls.iter().map(|[low, high]| high - low).product::<f64>();
    while let Some([lambda, zero_point]) = landscape.lattice_level(&walls, level, &Interaction::of(problem)) {
        if landscape.capacity(lambda).is_some_and(|capacity| lambda >= capacity.overflow) {
            break;
        }
        let (action, zero_point) = (safe_action(problem), Some(zero_point));
        let request = Request { level: &|_| lambda, action, start: walls.clone(), widest: walls.clone(), zero_point };
        let within = |(old, new): (&[f64; 2], [f64; 2])| [old[0].max(new[0]), old[1].min(new[1])];
        let closer: Vec<[f64; 2]> = walls.iter().zip(landscape.enclose(&request).walls()).map(within).collect();
        if volume(&closer) > WORTHWHILE * volume(&walls) {
            break;
        }
        walls = closer;
    }
    walls
}
