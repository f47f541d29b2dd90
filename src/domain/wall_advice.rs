//! Warnings about walls: those that the user gave, and those that end a metastable state.

use super::{
    find_box::find_box,
    landscape::{
        Landscape, Map, Wall,
        probe::{Probe, Spot, along, distance, lowest, outward},
    },
    trap, walls,
};
use crate::{
    ground::Iterate,
    problem::{Cells, Discretization, Problem, brief},
};

/// A wall that changes the energy by less than this part of it is not worth a warning.
const SQUEEZED: f64 = 1e-6;
/// The points along each axis on which V is looked at, in 1, 2 and 3 dimensions.
const SIDE: [usize; 3] = [1024, 64, 24];

/// Whether [`of_found_box`] could have anything to say.
pub fn may_be_metastable(problem: &Problem, iterate: &Iterate) -> bool {
    Landscape::of(problem).may_leak(iterate.values()[1])
}

/// For a problem with no domain. `flux` is that through each wall, as in [`walls`].
pub fn of_found_box(problem: &Problem, iterate: &Iterate, flux: &[[f64; 2]]) -> Option<String> {
    let (landscape, [energy, lambda]) = (Landscape::of(problem), iterate.values());
    let present = iterate.hamiltonian.space.bounds();
    let enclosure = walls::enclose(problem, &landscape, iterate, lambda, widened(&present, 1.0));
    let (mut barriers, mut loss) = (Vec::new(), 0.0);
    for (axis, side) in faces(present.len()) {
        let (way, wall) = (&enclosure.sides[axis][side], present[axis][side]);
        let is_on_barrier = way.kind == Wall::Barrier && way.beyond(way.wall, wall) < way.resolution();
        barriers.extend(is_on_barrier.then(|| plane(problem, axis, wall)));
        // Low ground at the corners of the box holds its other walls back too.
        if is_on_barrier || !enclosure.leaks.is_empty() {
            loss += walls::cost(way, wall, flux[axis][side]).unwrap_or(0.0);
        }
    }
    let bottom = landscape.home;
    let place = format!("the well at {}", problem.point_text(&bottom.at[..present.len()]));
    let mut text = match landscape.depth().filter(|_| landscape.is_metastable(lambda)) {
        Some(depth) => format!(
            "The state is metastable: V is lower beyond the barrier of {place}. The trap's depth is {}, and the chemical \
             potential lies {} above its bottom.",
            problem.energy_text(depth),
            problem.energy_text(lambda - bottom.value),
        ),
        None if barriers.is_empty() && enclosure.leaks.is_empty() => return None,
        None => format!("The state is metastable: it is that of {place} alone, and atoms could tunnel to other wells."),
    };
    if !barriers.is_empty() {
        text += &format!(" The box ends on the barrier, at {}.", barriers.join(" and "));
    }
    if loss > problem.accuracy().unwrap_or(SQUEEZED) * energy.abs() {
        text += &format!(
            " The cloud reaches that far, so its energy depends on where the trap is taken to end, by roughly {:.0e} of \
             itself. The error estimate does not cover that.",
            loss / energy.abs()
        );
    }
    Some(text)
}

/// For the user's box. A wall whose flux times the box's width is below its `ripples` feels only the grid's error.
/// Collective.
pub fn of_given_box(problem: &Problem, iterate: &Iterate, flux: &[[f64; 2]], ripples: &[[f64; 2]]) -> Vec<String> {
    let (present, lambda) = (iterate.hamiltonian.space.bounds(), iterate.values()[1]);
    let noticeable = problem.accuracy().unwrap_or(SQUEEZED).min(SQUEEZED) * iterate.energy.abs();
    let least = |axis: usize, side: usize| noticeable.max(ripples[axis][side]);
    let is_pressed =
        |&(axis, side): &(usize, usize)| flux[axis][side] * (present[axis][1] - present[axis][0]) > least(axis, side);
    let pressed: Vec<(usize, usize)> = faces(present.len()).filter(is_pressed).collect();
    if pressed.is_empty() {
        return Vec::new();
    }
    let bottom = trap::bottom(problem, iterate, trap::lowest_node(iterate).at);
    let landscape = trap::landscape(problem, iterate, bottom);
    let slopes_down = |face: &(usize, usize)| slopes_down(&landscape.probe, &present, *face, bottom.value, lambda);
    // The walls of a rotating bucket are meant to hold what the rotation presses against them.
    let floors: Vec<String> = pressed
        .iter()
        .copied()
        .filter(|_| problem.coupling("rotation").is_none())
        .filter(slopes_down)
        .map(|(axis, side)| plane(problem, axis, present[axis][side]))
        .collect();
    if !floors.is_empty() {
        return vec![against(problem, &landscape.probe, &present, &floors.join(" and "))];
    }

    // A wall squeezes only where the potential would hold the cloud without it. Other walls are surely meant.
    let enclosure = walls::enclose(problem, &landscape, iterate, lambda, widened(&present, 16.0));
    let (mut wider, mut loss) = (present.clone(), 0.0);
    for (axis, side) in pressed {
        let (way, wall) = (&enclosure.sides[axis][side], present[axis][side]);
        let is_held = lambda <= enclosure.level
            || way.kind == Wall::Safe && landscape.escape().is_some_and(|way| way.direction[axis].abs() < 0.1);
        let Some(cost) = walls::cost(way, wall, flux[axis][side]).filter(|&cost| is_held && cost > least(axis, side))
        else {
            continue;
        };
        let mut tried = wider.clone();
        tried[axis][side] = way.wall;
        let tried = where_finite(&landscape.probe, &wider, tried);
        if way.beyond(tried[axis][side], wall) > way.resolution() {
            (wider, loss) = (tried, loss + cost);
        }
    }
    let sentence = || {
        format!(
            "The box squeezes the trapped cloud, and raises its energy by roughly {:.0e} of itself. Unless these walls are \
             meant, try {}.",
            (loss / iterate.energy.abs()).min(1.0),
            suggestion(problem, &present, &wider)
        )
    };
    Vec::from_iter((loss > 0.0).then(sentence))
}

/// For a mesh, whose wall V slopes down to if the way downhill from its lowest point leads out of it. Collective.
pub fn of_mesh(problem: &Problem, iterate: &Iterate) -> Option<String> {
    let (space, node) = (&iterate.hamiltonian.space, trap::lowest_node(iterate));
    let probe = Probe { function: problem.components[0].potential.clone(), dimension: space.dimension() };
    let width = space.bounds().iter().map(|[low, high]| high - low).fold(f64::INFINITY, f64::min);
    let lower = probe.bottom(node.at, 1e-4 * width);
    // Such a slope matters if it gains more than the state's own energy above the lowest V.
    let is_steep = node.value - lower.value > iterate.lambda && distance(lower.at, node.at) > 0.0;
    // A slight tilt of a region that the cloud fills anyway holds it against no wall.
    let rise = space.world().max(iterate.hamiltonian.trap().iter().copied().fold(0.0, f64::max));
    (is_steep && rise > iterate.lambda / 2.0 && !trap::in_domain(iterate, &[lower.at])[0]).then(|| {
        format!(
            "The cloud lies against the wall near {}, which the potential slopes down to. Unless that wall is meant, end \
             the mesh at the trap's barrier.",
            problem.point_text(&node.at[..probe.dimension])
        )
    })
}

fn faces(dimension: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dimension).flat_map(|axis| [(axis, 0), (axis, 1)])
}

fn plane(problem: &Problem, axis: usize, place: f64) -> String {
    format!("{} = {}", ["x", "y", "z"][axis], problem.length_text(place))
}

fn widened(walls: &[[f64; 2]], widths: f64) -> Vec<[f64; 2]> {
    walls.iter().map(|[low, high]| [low - widths * (high - low), high + widths * (high - low)]).collect()
}

/// Whether V, at its lowest on a wall, is below lambda and falls outwards: to the least V of the box, or far beyond.
fn slopes_down(probe: &Probe, walls: &[[f64; 2]], (axis, side): (usize, usize), minimum: f64, lambda: f64) -> bool {
    /// Places as parts of the box's width, outwards from the wall.
    const PLACES: [f64; 6] = [-1e-3, 0.0, 0.03, 0.1, 0.2, 0.4];
    let mut face = walls.to_vec();
    face[axis] = [walls[axis][side]; 2];
    let map = Map::new(probe, &face, SIDE[walls.len() - 1] + 1);
    let Spot { at, value } = map.spot(lowest(&map.values));
    let width = walls[axis][1] - walls[axis][0];
    let values = probe.at(PLACES.map(|part| along(at, outward(axis, side), part * width)).to_vec());
    let keeps_falling = values.windows(2).all(|pair| pair[1] < pair[0]);
    value < lambda && values[1] < values[0] && (keeps_falling || value - minimum < 1e-2 * (lambda - minimum))
}

fn against(problem: &Problem, probe: &Probe, present: &[[f64; 2]], floors: &str) -> String {
    let is_finite = |walls: &Vec<[f64; 2]>| is_finite(probe, walls);
    // A box that is found has walls on all sides.
    let found = (!problem.periodic.contains(&true)).then(|| find_box(problem).ok());
    let remedy = match found.flatten().filter(is_finite) {
        Some(walls) => format!(" For the cloud in the trap's own well, try {}.", suggestion(problem, present, &walls)),
        None => String::new(),
    };
    format!(
        "The cloud lies against the wall at {floors}, which the potential slopes down to, so that wall holds the atoms.{remedy}"
    )
}

/// Whether V has a value throughout a box, as far as a lattice that includes its walls shows.
fn is_finite(probe: &Probe, walls: &[[f64; 2]]) -> bool {
    let side = SIDE[walls.len() - 1];
    Map::new(probe, &widened(walls, 0.5 / (side - 1) as f64), side).values.iter().all(|value| value.is_finite())
}

/// The box on the way from `narrow` to `wide` up to which V has a value. An array has none beyond its extent.
fn where_finite(probe: &Probe, narrow: &[[f64; 2]], wide: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    const STEPS: usize = 32;
    let between = |step: usize| {
        let wall = |(a, b): (&[f64; 2], &[f64; 2])| [0, 1].map(|k| a[k] + (b[k] - a[k]) * step as f64 / STEPS as f64);
        narrow.iter().zip(&wide).map(wall).collect::<Vec<_>>()
    };
    (1..=STEPS).rev().map(between).find(|walls| is_finite(probe, walls)).unwrap_or_else(|| narrow.to_vec())
}

/// The settings for other walls, as a problem file takes them. Walls that move are rounded inwards.
fn suggestion(problem: &Problem, present: &[[f64; 2]], walls: &[[f64; 2]]) -> String {
    let scale = problem.physical.as_ref().map(|physical| physical.length_unit_um());
    let pair = |(old, new): (&[f64; 2], &[f64; 2])| {
        let [low, high] = new.map(|wall| wall * scale.unwrap_or(1.0));
        let unit = 10f64.powf(((high - low) / 100.0).log10().floor());
        let ends = [
            (new[0] != old[0], (low / unit).ceil() * unit, low),
            (new[1] != old[1], (high / unit).floor() * unit, high),
        ];
        let [low, high] = ends.map(|(moves, rounded, exact)| {
            let number: f64 = format!("{:.13e}", if moves { rounded } else { exact }).parse().unwrap_or(exact);
            scale.map_or((number + 0.0).to_string(), |_| format!("\"{} um\"", number + 0.0))
        });
        format!("[{low}, {high}]")
    };
    let text = format!("domain.box = [{}]", present.iter().zip(walls).map(pair).collect::<Vec<_>>().join(", "));
    let Discretization::Fixed { cells, .. } = &problem.discretization else { return text };
    let count = |(cells, (old, new)): (&Cells, (&[f64; 2], &[f64; 2]))| {
        brief((cells.count() as f64 * ((new[1] - new[0]) / (old[1] - old[0])).max(1.0)).ceil())
    };
    let counts: Vec<String> = cells.iter().zip(present.iter().zip(walls)).map(count).collect();
    format!("{text}, or better with discretization.cells = [{}]", counts.join(", "))
}
