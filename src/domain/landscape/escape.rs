//! The level at which atoms escape from a well: the least, over the ways out, of the highest V on the way.
//!
//! The ways that are tried are straight rays, and the floors of valleys such as a laser beam.

use std::array;

use super::probe::{
    FAR, Probe, ROUNDING, Spot, along, cube, descend, distance, geometric, highest, lowest, outward, towards,
};
use crate::points::Point;

/// A valley is followed to this many times the well's size, and a ray is looked at closely that far.
const VALLEY: f64 = 1e5;
/// V has levelled off if it changes by less than this part of its height over the second half of a way.
const LEVELLED: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub struct Escape {
    /// The highest point of the way out: a saddle, or a point far away where V has levelled off.
    pub pass: Spot,
    /// The end of the way.
    pub beyond: Spot,
    /// The direction of the way.
    pub direction: Point,
}

/// The ways out of one well.
pub struct Exits<'a> {
    probe: &'a Probe,
    well: Spot,
    /// The least distance that an atom in the well reaches.
    size: f64,
    /// A way ends where V falls below this.
    sink: f64,
}

impl<'a> Exits<'a> {
    /// With `to_lower_wells`, any place below the well's bottom is outside. Otherwise only infinity is.
    pub fn new(probe: &'a Probe, well: Spot, to_lower_wells: bool) -> Self {
        let reaches = axes(probe.dimension).filter_map(|direction| probe.reach(well, direction));
        let size = reaches.reduce(f64::min).unwrap_or(1.0);
        let margin = 1e3 * ROUNDING * (well.value.abs() + size.powi(-2));
        Self { probe, well, size, sink: if to_lower_wells { well.value - margin } else { f64::NEG_INFINITY } }
    }

    /// The level of escape along the axes alone. It is cheap, and never too low.
    pub fn along_axes(&self) -> f64 {
        axes(self.probe.dimension)
            .filter_map(|ray| self.ray(ray))
            .fold(f64::INFINITY, |least, way| least.min(way.pass.value))
    }

    /// Whether V still grows far from the well, even in its softest direction.
    pub fn is_confining(&self) -> bool {
        /// The least growth over a doubled distance: that of `r^(1/4)`.
        const GROWTH: f64 = 1.19;
        let radius = VALLEY * self.size;
        let fan: Vec<Point> = self.fan().into_iter().map(|ray| along(self.well.at, ray, radius)).collect();
        let start = fan[lowest(&self.probe.at(fan.clone()))];
        let near = self.lowest_at(radius, start, [radius / 4.0, self.size / 100.0]);
        let far = self.lowest_at(2.0 * radius, near.at, [self.size, self.size / 100.0]);
        // The floor of a level valley is found only so well.
        let has_risen = (near.value - self.well.value) * self.size * self.size > 1.0;
        has_risen && far.value - self.well.value >= GROWTH * (near.value - self.well.value)
    }

    /// The lowest way out, if there is one.
    pub fn lowest(&self) -> Option<Escape> {
        let lower = |a: Escape, b: Escape| if b.pass.value < a.pass.value { b } else { a };
        let straight = self.fan().into_iter().filter_map(|ray| self.ray(ray)).reduce(lower).map(|way| self.aimed(way));
        let starts = axes(self.probe.dimension).filter(|_| self.probe.dimension > 1);
        let winding = starts.filter_map(|start| self.valley(start)).reduce(lower);
        // The points of a valley's floor may miss a little of a crest, which the aimed ray has found.
        let is_lower = |winding: &Escape| {
            let height = |way: &Escape| way.pass.value - self.well.value;
            straight.is_none_or(|straight| height(winding) < (1.0 - LEVELLED) * height(&straight))
        };
        winding.filter(is_lower).or(straight.map(|way| self.with_exact_pass(way, 1e-3, 8)))
    }

    /// Directions about 20 degrees apart, or 10 in a plane.
    fn fan(&self) -> Vec<Point> {
        let half = [1, 5, 2][self.probe.dimension - 1];
        let is_on_rim = |point: &Point| point.iter().any(|x| x.abs() == f64::from(half));
        cube(half, self.probe.dimension).into_iter().filter(is_on_rim).map(|point| towards([0.0; 3], point)).collect()
    }

    fn ray(&self, direction: Point) -> Option<Escape> {
        let (close, far) = (VALLEY * self.size, FAR.max(2.0 * VALLEY * self.size));
        let distances = geometric(self.size / 100.0, 1.03, close).chain(geometric(close, 1.5, far));
        Some(self.with_exact_pass(self.way(distances.map(|t| along(self.well.at, direction, t)).collect())?, 0.03, 2))
    }

    /// Seeks the pass of a ray within a `part` of its distance.
    fn with_exact_pass(&self, way: Escape, part: f64, rounds: usize) -> Escape {
        let t = distance(way.pass.at, self.well.at);
        let crest = self.probe.crest(self.well.at, way.direction, [t * (1.0 - part), t * (1.0 + part)], rounds);
        Escape { pass: if crest.value > way.pass.value { crest } else { way.pass }, ..way }
    }

    /// The way along `points`, unless V rises to its end.
    fn way(&self, points: Vec<Point>) -> Option<Escape> {
        let mut values = self.probe.at(points.clone());
        // A formula may overflow far out, where it has long since fallen or levelled off.
        if let Some(end) = values.iter().position(|value| value.is_infinite()).filter(|&end| end > 1) {
            let (last, before) = (values[end - 1], values[end - 2]);
            if last < self.well.value || (last == before && last > self.well.value) {
                values.truncate(end);
            }
        }
        let sunk = values.iter().position(|&value| value < self.sink);
        values.truncate(sunk.map_or(values.len(), |end| end + 1));
        let spot = |k: usize| Spot { at: points[k], value: values[k] };
        let (pass, beyond) = (spot(highest(&values)), spot(values.len() - 1));
        let inner = |point: &Point| 2.0 * distance(*point, self.well.at) < distance(beyond.at, self.well.at);
        let halfway = points.iter().rposition(inner).unwrap_or(0);
        let rise = pass.value - values[highest(&values[..=halfway.min(values.len() - 1)])];
        let has_levelled = sunk.is_some() || rise <= LEVELLED * (pass.value - self.well.value).abs();
        (has_levelled && pass.value.is_finite()).then(|| Escape {
            pass,
            beyond,
            direction: towards(self.well.at, pass.at),
        })
    }

    /// Turns a ray that crosses a ridge until it crosses at the saddle.
    fn aimed(&self, way: Escape) -> Escape {
        let (from, t) = (self.well.at, distance(way.pass.at, self.well.at));
        if way.beyond.value >= way.pass.value || self.probe.dimension == 1 {
            return way;
        }
        let height = |aim: Point| self.probe.crest(from, towards(from, aim), [t / 2.0, 2.0 * t], 4).value;
        let heights = |aims: Vec<Point>| aims.into_iter().map(height).collect();
        let aim = descend(&heights, self.probe.dimension, way.pass.at, [t / 20.0, t * 1e-4]).at;
        self.ray(towards(from, aim)).filter(|aimed| aimed.pass.value < way.pass.value).unwrap_or(way)
    }

    /// The lowest point near `start` at a given distance from the well.
    fn lowest_at(&self, radius: f64, start: Point, steps: [f64; 2]) -> Spot {
        let onto = |point: Point| along(self.well.at, towards(self.well.at, point), radius);
        let values = |points: Vec<Point>| self.probe.at(points.into_iter().map(onto).collect());
        let found = descend(&values, self.probe.dimension, onto(start), steps);
        Spot { at: onto(found.at), ..found }
    }

    /// Follows the floor of the valley that is nearest to the direction `start`.
    fn valley(&self, start: Point) -> Option<Escape> {
        const STRIDE: f64 = 1.3;
        const PARTS: usize = 16;
        let (mut points, mut last, mut heading) = (Vec::new(), self.well.at, start);
        for radius in geometric(self.size, STRIDE, VALLEY * self.size) {
            let guess = along(last, heading, radius - distance(last, self.well.at));
            let next = self.lowest_at(radius, guess, [self.size / 4.0, self.size / 1000.0]);
            heading = towards(last, next.at);
            points.extend((1..=PARTS).map(|k| along(last, heading, distance(last, next.at) * k as f64 / PARTS as f64)));
            last = next.at;
            if next.value < self.well.value {
                // From here the way goes straight on, as it would be hard to follow while it falls.
                let onward = geometric(radius / 10.0, 1.1, FAR).map(|t| along(last, heading, t));
                points.extend(onward);
                break;
            }
        }
        self.way(points)
    }
}

impl Escape {
    /// The zero-point energy across the way at its pass, which an atom needs too in order to leave.
    pub fn zero_point(&self, probe: &Probe) -> f64 {
        // The reflection that takes the nearest axis to the way takes the other axes to directions across it.
        let nearest = highest(&self.direction.map(f64::abs));
        let normal = towards(outward(nearest, usize::from(self.direction[nearest] < 0.0)), self.direction);
        let across = |axis: usize| along(outward(axis, 1), normal, -2.0 * normal[axis]);
        (0..probe.dimension).filter(|&axis| axis != nearest).map(|axis| probe.zero_point(self.pass, across(axis))).sum()
    }
}

/// Both directions of each axis.
pub fn axes(dimension: usize) -> impl Iterator<Item = Point> {
    (0..dimension).flat_map(|axis| array::from_fn::<_, 2, _>(|side| outward(axis, side)))
}
