//! What V alone says of a trap in all of space: its wells, the one that holds the cloud, and the level of escape.
//!
//! Nothing here communicates, and every rank gets one answer.

mod basin;
mod enclose;
mod escape;
mod lattice;
mod map;
pub mod probe;
mod wells;

use std::{
    cell::{OnceCell, RefCell},
    rc::Rc,
};

pub use enclose::{Enclosure, Request, Side, Wall};
use escape::{Escape, Exits};
pub use map::Map;
use probe::{CAUTIOUS, FAR, Probe, ROUNDING, Spot, distance};

use crate::{points::Point, problem::Problem};

/// No cloud reaches further from the origin. A well that lies further is one of a row without end.
pub const LIMIT: f64 = FAR / 64.0;

/// Until a solve has shown that lambda is higher, a trap counts as filled to no more than this part of its depth.
const FULLEST: f64 = 0.9;

/// Heights that differ by less than this part of the zero-point energy are level.
const LEVEL: f64 = 0.01;

/// What an atom needs in order to leave.
#[derive(Clone, Copy)]
pub struct Exit {
    /// V where it leaves.
    pub level: f64,
    /// With the zero-point energy across a beam, or that in the wells of a lattice without end.
    pub threshold: f64,
    pub direction: Point,
}

/// How high a trap can be filled.
pub struct Capacity {
    /// The level that is assumed while lambda is not known.
    pub cautious: f64,
    pub overflow: f64,
}

pub struct Landscape {
    pub probe: Probe,
    /// The bottom of the well that holds the cloud.
    pub home: Spot,
    /// The bottoms of all wells that were seen, the lowest first. A lattice has many more.
    pub wells: Vec<Spot>,
    /// The least V that was seen far away.
    pub far: Spot,
    /// Whether V has stopped growing there. A valley that no map shows may then be lower.
    levels_off: bool,
    /// The user's choice of a well.
    pub around: Option<Point>,
    escape: OnceCell<Option<Escape>>,
}

impl Landscape {
    /// That of a problem with no domain. The last one is kept, since each grid of a run asks for it.
    pub fn of(problem: &Problem) -> Rc<Self> {
        thread_local!(static LAST: RefCell<Option<Rc<Landscape>>> = const { RefCell::new(None) });
        let dimension = problem.dimension.expect("only a mesh leaves the dimension open");
        let fits = |last: &Rc<Self>| {
            last.probe.function.same_as(&problem.confinement)
                && (last.probe.dimension, last.around) == (dimension, problem.around)
        };
        let explore =
            || Rc::new(Self::explore(Probe { function: problem.confinement.clone(), dimension }, problem.around));
        LAST.with_borrow_mut(|last| last.insert(last.clone().filter(fits).unwrap_or_else(explore)).clone())
    }

    /// That of a cloud which is known to lie in the well at `home`.
    pub fn about(probe: Probe, home: Spot) -> Self {
        let [near, far] =
            [FAR / 4.0, FAR].map(|half| rim(&Map::new(&probe, &vec![[-half, half]; probe.dimension], 11)));
        let levels_off = far.value - home.value < 1.1 * (near.value - home.value);
        Self { probe, home, wells: vec![home], far, levels_off, around: None, escape: OnceCell::new() }
    }

    fn explore(probe: Probe, around: Option<Point>) -> Self {
        let home = probe.bottom(around.unwrap_or_default(), CAUTIOUS);
        let mut landscape = Self { around, ..Self::about(probe, home) };
        if around.is_none() {
            landscape.wells = wells::find(&landscape.probe, home);
            landscape.home = landscape.choose_home().unwrap_or(home);
        }
        landscape
    }

    /// The lowest well; or, where V falls still lower far away, the deepest. Of equal ones it is the nearest.
    fn choose_home(&self) -> Option<Spot> {
        /// Depths that agree to this part count as equal.
        const EQUAL: f64 = 1e-3;
        let lowest = *self.wells.first()?;
        let merits: Vec<f64> = if self.far.value < lowest.value {
            let depth = |well: &Spot| (Exits::new(&self.probe, *well, false).along_axes() - well.value).min(f64::MAX);
            let depths: Vec<f64> = self.wells.iter().map(depth).collect();
            let deepest = depths[probe::highest(&depths)];
            depths.iter().map(|depth| depth - (deepest - EQUAL * deepest.abs())).collect()
        } else {
            self.wells.iter().map(|well| lowest.value + ROUNDING * lowest.value.abs() - well.value).collect()
        };
        let best = self.wells.iter().zip(merits).filter(|(_, merit)| *merit >= 0.0).map(|(well, _)| *well);
        best.min_by(|a, b| distance(a.at, [0.0; 3]).total_cmp(&distance(b.at, [0.0; 3])))
    }

    /// The lowest way out of the cloud's well, if there is one. It takes some milliseconds, once.
    pub fn escape(&self) -> Option<Escape> {
        *self.escape.get_or_init(|| {
            let exits = Exits::new(&self.probe, self.home, self.around.is_some());
            let is_lowest = self.around.is_none() && self.far.value > self.home.value && self.endless_well().is_none();
            if is_lowest && exits.is_confining() { None } else { exits.lowest() }
        })
    }

    /// The height of the level of escape above the bottom of the well.
    pub fn depth(&self) -> Option<f64> {
        let depth = self.escape()?.pass.value - self.home.value;
        Some(if depth > 1e3 * ROUNDING * self.home.value.abs() { depth } else { 0.0 })
    }

    /// Whether V may lie below `level` somewhere beyond a barrier. The wells of a lattice without end do not count.
    pub fn may_leak(&self, level: f64) -> bool {
        let is_lattice = self.far.value >= self.home.value && self.endless_well().is_some();
        self.around.is_some() || (self.far.value < level && !is_lattice)
    }

    /// `None` if the trap is sure not to overflow at `level`.
    pub fn capacity(&self, level: f64) -> Option<Capacity> {
        let capacity = |floor: f64, overflow: f64| Capacity {
            cautious: floor - (1.0 - FULLEST) * (floor - self.home.value),
            overflow,
        };
        let over =
            (self.may_leak(level) || (self.levels_off && self.probe.dimension > 1)).then(|| self.escape()).flatten();
        let over = over.map(|way| capacity(way.pass.value, way.pass.value));
        let through = self.through_lattice().map(|exit| capacity(exit.level, exit.threshold));
        over.into_iter().chain(through).min_by(|a, b| a.overflow.total_cmp(&b.overflow))
    }

    /// The way out that takes the least energy.
    pub fn threshold(&self) -> Option<Exit> {
        let over = self.escape().map(|way| Exit {
            level: way.pass.value,
            threshold: way.pass.value + way.zero_point(&self.probe),
            direction: way.direction,
        });
        over.into_iter().chain(self.through_lattice()).min_by(|a, b| a.threshold.total_cmp(&b.threshold))
    }

    fn through_lattice(&self) -> Option<Exit> {
        let well = self.endless_well().filter(|_| self.far.value >= self.home.value)?;
        let direction = probe::towards(self.home.at, well.at);
        Some(Exit { level: well.value, threshold: well.value + self.probe.zero_points(well), direction })
    }

    /// The lowest well beyond [`LIMIT`].
    pub fn endless_well(&self) -> Option<Spot> {
        self.wells.iter().copied().find(|well| distance(well.at, [0.0; 3]) > LIMIT)
    }

    /// Whether wells as low as any go on without end. Those of a lattice with no trap differ by far less than their zero-point
    /// energy.
    pub fn repeating_well(&self) -> Option<Spot> {
        let is_as_low = |well: &Spot| well.value < self.home.value + LEVEL * self.probe.zero_points(self.home);
        self.endless_well().filter(|well| self.far.value >= self.home.value && is_as_low(well))
    }

    /// Whether the lowest V goes on without end: as the wells of a lattice, or as the level floor of a guide.
    pub fn is_endless(&self) -> bool {
        let zero_point = self.probe.zero_points(self.home);
        let is_level = |way: Escape| {
            (way.pass.value - self.home.value).max(self.home.value - way.beyond.value) < LEVEL * zero_point
        };
        let has_floor = self.around.is_none() && distance(self.home.at, [0.0; 3]) < LIMIT;
        has_floor
            && (self.repeating_well().is_some() || self.probe.dimension > 1 && self.escape().is_some_and(is_level))
    }

    /// Whether a state at `lambda` could lower its energy by tunnelling out of its well.
    pub fn is_metastable(&self, lambda: f64) -> bool {
        let is_lower = |way: Escape| {
            let floor = if way.beyond.value < self.home.value {
                way.beyond
            } else {
                self.probe.bottom(way.beyond.at, CAUTIOUS)
            };
            floor.value < self.home.value || floor.value + self.probe.zero_points(floor) < lambda.min(way.pass.value)
        };
        self.may_leak(lambda) && self.escape().is_some_and(is_lower)
    }
}

/// The lowest point on the rim of a map.
fn rim(map: &Map) -> Spot {
    let ends = |axis: usize| {
        let profile = map.profile(axis);
        [profile[0], profile[map.side - 1]].map(|index| map.spot(index))
    };
    (0..map.window.len()).flat_map(ends).min_by(|a, b| a.value.total_cmp(&b.value)).expect("a map has an axis")
}
