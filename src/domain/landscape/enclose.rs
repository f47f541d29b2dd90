//! The box around the atoms that fill a trap to a level.
//!
//! Beyond the region where `V < level`, a state falls by `exp(-action)`, with the action the integral of
//! `sqrt(2 (V - level))` along the way out. The least V in each plane across an axis bounds that from below.

use super::{
    LIMIT, Landscape,
    lattice::{LATTICE, SURE_ALONE, SURE_IN_LATTICE},
    map::{Map, SIDE},
    probe::{Spot, along, distance, outward},
};

pub struct Request<'a> {
    /// The level, which may depend on a map of the trap.
    pub level: &'a dyn Fn(&Map) -> f64,
    pub action: f64,
    /// The first window to look through, and the widest.
    pub start: Vec<[f64; 2]>,
    pub widest: Vec<[f64; 2]>,
    /// A bound on the zero-point energy of the lowest well, from a solve. With it, the wells of a lattice whose own
    /// lowest state lies above the level count as empty.
    pub zero_point: Option<f64>,
}

/// Why a wall stands where it does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wall {
    /// The action is reached.
    Safe,
    /// On the barrier, or as near to it as the corners of the box allow.
    Barrier,
    /// Where atoms belong, since the corners of a wider box would reach the low ground beyond the barrier.
    HeldBack,
    /// The widest window ends before the action is reached.
    Open,
}

/// The way out through one face of a box.
#[derive(Clone, Debug)]
pub struct Side {
    /// Where the region ends that atoms may fill.
    pub edge: f64,
    pub wall: f64,
    pub kind: Wall,
    /// The step outwards, which has a sign, and the action at the ends of the steps from `edge` on.
    step: f64,
    actions: Vec<f64>,
}

impl Side {
    /// `heights` holds `V - level` in cells from the inside out, of which the first begins at `start`.
    fn new(heights: &[f64], start: f64, step: f64, action: f64) -> Self {
        let first = heights.iter().rposition(|&height| height < 0.0).map_or(0, |last| last + 1);
        let mut actions = vec![0.0];
        for height in &heights[first..] {
            actions.push((actions[actions.len() - 1] + step.abs() * (2.0 * height).sqrt()).min(f64::MAX));
        }
        let kind = if actions[actions.len() - 1] < action { Wall::Open } else { Wall::Safe };
        let mut side = Self { edge: start + step * first as f64, wall: 0.0, kind, step, actions };
        // V is known only at the middles of the cells, so a steep wall may begin half a cell further out.
        side.wall = side.place_of(action) + step / 2.0;
        side
    }

    /// Where `action` is reached, or the end of the window.
    pub fn place_of(&self, action: f64) -> f64 {
        let cells = match self.actions.iter().position(|&reached| reached >= action) {
            Some(0) => 0.0,
            Some(k) => k as f64 - (self.actions[k] - action) / (self.actions[k] - self.actions[k - 1]),
            None => (self.actions.len() - 1) as f64,
        };
        self.edge + self.step * cells
    }

    pub fn action_at(&self, place: f64) -> f64 {
        let cells = ((place - self.edge) / self.step).clamp(0.0, (self.actions.len() - 1) as f64);
        let (before, after) = (self.actions[cells.floor() as usize], self.actions[cells.ceil() as usize]);
        before + cells.fract() * (after - before)
    }

    /// How far `place` lies outside `other`.
    pub fn beyond(&self, place: f64, other: f64) -> f64 {
        (place - other) * self.step.signum()
    }

    /// Whether the wall can go no further.
    pub fn is_final(&self) -> bool {
        matches!(self.kind, Wall::Barrier | Wall::HeldBack)
    }

    /// The width of a cell of the map, to which places are known.
    pub fn resolution(&self) -> f64 {
        self.step.abs()
    }
}

pub struct Enclosure {
    /// The lower and the upper side of each axis.
    pub sides: Vec<[Side; 2]>,
    pub level: f64,
    /// Whether wells were left out for their zero-point energy.
    pub is_lattice: bool,
    /// The points beyond the barrier where V is below the level, or nearly so.
    pub leaks: Vec<Spot>,
}

impl Enclosure {
    pub fn walls(&self) -> Vec<[f64; 2]> {
        self.sides.iter().map(|[low, high]| [low.wall, high.wall]).collect()
    }

    /// Pulls walls in until the box holds no leak. Each time it is the wall that keeps the most action.
    pub fn keep_out_leaks(&mut self, walls: &mut [[f64; 2]]) {
        for leak in &self.leaks {
            if !walls.iter().zip(leak.at).all(|([low, high], x)| *low < x && x < *high) {
                continue;
            }
            let cut = |(axis, side): (usize, usize)| {
                let way = &self.sides[axis][side];
                let place = leak.at[axis] - way.step;
                (way.action_at(place), way.beyond(place, way.edge), axis, side, place)
            };
            let cuts = (0..walls.len()).flat_map(|axis| [(axis, 0), (axis, 1)]).map(cut);
            let (.., axis, side, place) =
                cuts.max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1))).expect("a box has walls");
            let way = &mut self.sides[axis][side];
            (walls[axis][side], way.wall) = (place, place);
            way.kind = if way.beyond(way.edge, place) > 0.0 { Wall::HeldBack } else { Wall::Barrier };
        }
    }
}

impl Landscape {
    pub fn enclose(&self, request: &Request) -> Enclosure {
        const MOST_ROUNDS: usize = 100;
        /// A box that fills less of its window than this is looked at again, more closely.
        const FILLED: f64 = 0.45;
        /// The window grows to hold all wells of a lattice that are below the level, but only to so many times the box.
        const HORIZON: [f64; 3] = [100.0, 12.0, 6.0];
        let (mut window, mut wells, mut may_grow) = (request.start.clone(), Vec::new(), true);
        for round in 1.. {
            let (mut enclosure, is_cut) = self.look(&window, request, &mut wells);
            let before = window.clone();
            for (axis, (ends, sides)) in window.iter_mut().zip(&enclosure.sides).enumerate() {
                let (width, filled) = (ends[1] - ends[0], sides[1].wall - sides[0].wall);
                let may_look_further = may_grow && width < HORIZON[before.len() - 1] * filled;
                for side in
                    (0..2).filter(|&side| sides[side].kind == Wall::Open || (may_look_further && is_cut[axis][side]))
                {
                    let out =
                        wells.iter().map(|well| sides[side].beyond(well.at[axis], ends[side])).fold(0.0, f64::max);
                    let [low, high] = request.widest[axis];
                    ends[side] = (ends[side] + (out + width / 2.0) * outward(0, side)[0]).clamp(low, high);
                }
            }
            if window == before {
                for (ends, [low, high]) in window.iter_mut().zip(&enclosure.sides) {
                    let (filled, is_closed) = (high.wall - low.wall, low.kind != Wall::Open && high.kind != Wall::Open);
                    if is_closed && filled < FILLED * (ends[1] - ends[0]) && filled > 1e-9 * high.wall.abs().max(1.0) {
                        (*ends, may_grow) = ([low.wall - filled / 4.0, high.wall + filled / 4.0], false);
                    }
                }
            }
            if window == before || round == MOST_ROUNDS {
                enclosure.keep_out_leaks(&mut enclosure.walls());
                return enclosure;
            }
        }
        unreachable!("the last round returns")
    }

    /// The box that one window shows, and the sides at which the window cuts through wells below the level.
    /// `filled` gets the wells that hold atoms, and keeps those of a lattice from one window to the next.
    fn look(&self, window: &[[f64; 2]], request: &Request, filled: &mut Vec<Spot>) -> (Enclosure, Vec<[bool; 2]>) {
        let dimension = window.len();
        let mut map = Map::new(&self.probe, window, SIDE[dimension - 1]);
        let mut level = (request.level)(&map).max(self.home.value);
        let (mut leaks, mut outside) = (Vec::new(), Vec::new());
        if self.may_leak(level) {
            outside = self.outside(&map, level);
            leaks.extend((0..outside.len()).filter(|&k| outside[k]).map(|k| map.spot(k)));
            map.values.iter_mut().zip(&outside).filter(|(_, outside)| **outside).for_each(|(v, _)| *v = f64::INFINITY);
            level = (request.level)(&map).max(self.home.value);
            // The margin lets lambda change from grid to grid without moving a wall.
            let nearly = self.escape().map_or(level, |way| level.max((level + way.pass.value) / 2.0));
            leaks.retain(|leak| leak.value < nearly);
            leaks.sort_by(|a, b| a.value.total_cmp(&b.value));
        }
        let profiles: Vec<Vec<usize>> = (0..dimension).map(|axis| map.profile(axis)).collect();
        let lattice = request.zero_point.and_then(|most| self.lattice(&map, &profiles, level, most));

        if request.zero_point.is_none() {
            filled.clear();
        }
        if filled.is_empty() {
            filled.push(self.home);
            filled.extend(self.wells.iter().filter(|well| self.fills(**well, level, request)));
        }
        if let Some((slabs, zero_point)) = &lattice {
            filled.extend(slabs.iter().flatten().flatten().filter(|well| well.value + zero_point < level));
        }

        let (mut sides, mut is_cut) = (Vec::new(), Vec::new());
        for (axis, profile) in profiles.iter().enumerate() {
            let mut heights: Vec<f64> = profile.iter().map(|&index| map.values[index] - level).collect();
            let is_unseen = |side: usize, well: &Spot| {
                well.value < level && (well.at[axis] - window[axis][side]) * outward(0, side)[0] > 0.0
            };
            let may_hide_wells = request.zero_point.is_some() && self.wells.len() >= LATTICE && outside.is_empty();
            let mut cut = [0, 1].map(|side| may_hide_wells && self.wells.iter().any(|well| is_unseen(side, well)));
            if let Some((slabs, zero_point)) = &lattice {
                let slabs = &slabs[axis];
                cut = [cut[0] || slabs[0].is_some(), cut[1] || slabs[slabs.len() - 1].is_some()];
                for (heights, well) in heights.chunks_mut(map.side / slabs.len()).zip(slabs) {
                    well.inspect(|well| heights.fill(well.value + zero_point - level));
                }
            }
            // A narrow well may fall between the map's points, or lie outside its window.
            for (well, shift) in filled.iter().flat_map(|well| [(well, -1e-3), (well, 1e-3)]) {
                heights[map.plane_at(along(well.at, outward(axis, 1), shift * map.step(axis)), axis)] =
                    f64::NEG_INFINITY;
            }
            let upper = Side::new(&heights, window[axis][0], map.step(axis), request.action);
            heights.reverse();
            let mut pair = [Side::new(&heights, window[axis][1], -map.step(axis), request.action), upper];
            for (side, way) in pair.iter_mut().enumerate().filter(|_| !outside.is_empty()) {
                self.end_at_barrier(way, &map, (profile, &outside), (axis, side));
            }
            sides.push(pair);
            is_cut.push(cut);
        }
        (Enclosure { sides, level, is_lattice: lattice.is_some(), leaks }, is_cut)
    }

    /// Whether a known well holds atoms at `level`.
    fn fills(&self, well: Spot, level: f64, request: &Request) -> bool {
        well.value < level
            && distance(well.at, [0.0; 3]) < LIMIT
            && well != self.home
            && request.zero_point.is_none_or(|most| {
                let [in_lattice, alone] = [SURE_IN_LATTICE, SURE_ALONE].map(|part| part * self.probe.zero_points(well));
                well.value + if self.wells.len() < LATTICE { alone } else { in_lattice.min(most) } < level
            })
            && self.escape().is_none_or(|way| well.value < way.pass.value && self.holds(well, level))
    }

    /// Moves a wall back onto the barrier, if the lowest way towards it leads over one.
    fn end_at_barrier(
        &self,
        way: &mut Side,
        map: &Map,
        (profile, outside): (&[usize], &[bool]),
        (axis, side): (usize, usize),
    ) {
        let (direction, step) = (outward(axis, side), map.step(axis));
        let mut from = self.home.at;
        from[axis] = way.edge - way.step / 2.0;
        let first = map.plane_at(from, axis);
        let planes: Vec<usize> = if side == 0 { (0..=first).rev().collect() } else { (first..map.side).collect() };
        for pair in planes.windows(2) {
            let last = map.spot(profile[pair[0]]);
            if way.kind != Wall::Open && way.beyond(last.at[axis], way.wall) > step {
                return;
            }
            if outside[map.index_at(along(last.at, direction, step))] {
                let pass =
                    self.escape().map(|escape| escape.pass).filter(|pass| distance_in_cells(map, *pass, last) < 2.5);
                let crest =
                    pass.unwrap_or_else(|| self.probe.crest(last.at, direction, [-step, 2.0 * step], 6)).at[axis];
                if way.kind == Wall::Open || way.beyond(way.wall, crest) > -step {
                    (way.wall, way.kind) = (crest, Wall::Barrier);
                }
                return;
            }
        }
    }
}

fn distance_in_cells(map: &Map, a: Spot, b: Spot) -> f64 {
    (0..map.window.len()).map(|axis| (a.at[axis] - b.at[axis]).abs() / map.step(axis)).fold(0.0, f64::max)
}
