//! Looks at V about one point: along rays, downhill, and for the zero-point energy of a well.

use std::{array, iter};

use crate::{
    points::{Point, Points},
    problem::Function,
};

/// Nothing is sought further from the origin than this, nor smaller than its inverse.
pub const FAR: f64 = 1e9;
/// The first step of a descent from a point of which no scale is known.
pub const CAUTIOUS: f64 = 1e-4;
/// Values of V that agree to this part differ by rounding.
pub const ROUNDING: f64 = 1e-13;

/// `from + t direction`.
pub fn along(from: Point, direction: Point, t: f64) -> Point {
    array::from_fn(|axis| from[axis] + t * direction[axis])
}

pub fn distance(a: Point, b: Point) -> f64 {
    along(a, b, -1.0).iter().map(|x| x * x).sum::<f64>().sqrt()
}

/// The unit vector that points from one point to another.
pub fn towards(from: Point, to: Point) -> Point {
    along([0.0; 3], along(to, from, -1.0), distance(from, to).recip())
}

/// The unit vector along `axis`, downwards for `side` 0 and upwards for 1.
pub fn outward(axis: usize, side: usize) -> Point {
    array::from_fn(|a| if a == axis { 2.0 * side as f64 - 1.0 } else { 0.0 })
}

/// `first`, `first ratio`, `first ratio^2` and so on, below `last`.
pub fn geometric(first: f64, ratio: f64, last: f64) -> impl Iterator<Item = f64> {
    iter::successors(Some(first), move |t| Some(t * ratio)).take_while(move |&t| t < last)
}

/// The points with whole coordinates from `-half` to `half`.
pub fn cube(half: i32, dimension: usize) -> Vec<Point> {
    let axis = |a: usize| if a < dimension { (-half..=half).map(f64::from).collect() } else { vec![0.0] };
    let lattice = Points::Lattice(array::from_fn(axis));
    (0..lattice.len()).map(|index| lattice.get(index)).collect()
}

/// The index of the first of the least values.
pub fn lowest(values: &[f64]) -> usize {
    (0..values.len()).fold(0, |best, index| if values[index] < values[best] { index } else { best })
}

/// The index of the first of the greatest values.
pub fn highest(values: &[f64]) -> usize {
    (0..values.len()).fold(0, |best, index| if values[index] > values[best] { index } else { best })
}

/// A point, with V there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spot {
    pub at: Point,
    pub value: f64,
}

/// Goes downhill on `f` from `start`, by the pattern search of Hooke and Jeeves, until the step is below `finest`. It needs
/// no derivative, and crosses no ridge: each move ends where `f` first rises along it.
pub fn descend(
    f: &dyn Fn(Vec<Point>) -> Vec<f64>,
    dimension: usize,
    start: Point,
    [mut step, finest]: [f64; 2],
) -> Spot {
    const MOST_MOVES: usize = 400;
    const CHECKS: usize = 8;
    let (stencil, mut spot) = (cube(1, dimension), Spot { at: start, value: f(vec![start])[0] });
    let mut drift = [0.0; 3];
    for _ in 0..MOST_MOVES {
        let ahead = along(spot.at, drift, 1.0);
        let values = f(stencil.iter().map(|&offset| along(ahead, offset, step)).collect());
        let (best, noise) = (lowest(&values), ROUNDING / 100.0 * spot.value.abs().min(f64::MAX));
        let before = spot;
        if values[best] < spot.value - noise {
            let stride = along(drift, stencil[best], step);
            let point = |k: usize| along(before.at, stride, k as f64 / CHECKS as f64);
            for (k, value) in (1..).zip(f((1..=CHECKS).map(point).collect())) {
                if value > spot.value {
                    break;
                }
                spot = Spot { at: point(k), value };
            }
        }
        if spot.value < before.value {
            (drift, step) = (along(spot.at, before.at, -1.0), 1.5 * step);
        } else if drift != [0.0; 3] {
            (spot, drift, step) = (before, [0.0; 3], step / 2.0);
        } else {
            (spot, step) = (before, step / 4.0);
            let is_flat = values.iter().all(|value| (value - spot.value).abs() <= noise);
            if is_flat || step < finest {
                break;
            }
        }
        if distance(spot.at, [0.0; 3]) > 2.0 * FAR {
            break;
        }
    }
    spot
}

/// V in all of space. Where it has no finite value it counts as infinite, since no cloud lies there.
#[derive(Clone)]
pub struct Probe {
    pub function: Function,
    pub dimension: usize,
}

impl Probe {
    pub fn on(&self, points: &Points) -> Vec<f64> {
        let mut values = vec![0.0; points.len()];
        self.function.evaluate(points, &mut values);
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = f64::INFINITY);
        values
    }

    pub fn at(&self, points: Vec<Point>) -> Vec<f64> {
        self.on(&Points::Scattered(points))
    }

    pub fn ray(&self, from: Point, direction: Point, distances: &[f64]) -> Vec<f64> {
        self.at(distances.iter().map(|&t| along(from, direction, t)).collect())
    }

    /// The bottom of the well that holds `start`, or a point beyond [`FAR`] if V falls without end.
    pub fn bottom(&self, start: Point, step: f64) -> Spot {
        /// The last step, as a part of the first, or of a unit length if that is shorter.
        const FINEST: f64 = 1e-7;
        descend(&|points| self.at(points), self.dimension, start, [step, FINEST * step.min(1.0)])
    }

    /// The highest point of the ray between two distances, about which V has one hump.
    pub fn crest(&self, from: Point, direction: Point, [mut near, mut far]: [f64; 2], rounds: usize) -> Spot {
        const PARTS: usize = 16;
        let mut crest = Spot { at: from, value: f64::NEG_INFINITY };
        for _ in 0..rounds {
            let distances: Vec<f64> = (0..=PARTS).map(|k| near + (far - near) * k as f64 / PARTS as f64).collect();
            let values = self.ray(from, direction, &distances);
            let top = highest(&values);
            crest = Spot { at: along(from, direction, distances[top]), value: values[top] };
            (near, far) = (distances[top.saturating_sub(1)], distances[PARTS.min(top + 1)]);
        }
        crest
    }

    /// How far one atom in the well at `bottom` reaches along a ray: to the next crest, or until V has risen far above
    /// the kinetic energy `1 / t^2`. `None` if V does not rise.
    pub fn reach(&self, bottom: Spot, direction: Point) -> Option<f64> {
        /// Of `(V - bottom) t^2`: below the first a crest is a ripple, and above the second the atom cannot get there.
        const RIPPLE: f64 = 1e-3;
        const IMPASSABLE: f64 = 50.0;
        const BATCH: usize = 24;
        let noise = ROUNDING * bottom.value.abs();
        let rises = |distances: &[f64]| {
            let values = self.ray(bottom.at, direction, distances);
            distances.iter().zip(values).map(|(&t, value)| (t, value - bottom.value - noise)).collect::<Vec<_>>()
        };
        let coarse = rises(&geometric(FAR.recip(), 4.0, FAR).collect::<Vec<_>>());
        let first = coarse.iter().find(|(t, rise)| rise * t * t > RIPPLE)?.0 / 16.0;
        let (distances, mut top) = (geometric(first, 1.2, FAR).collect::<Vec<_>>(), 0.0f64);
        for (t, rise) in distances.chunks(BATCH).flat_map(rises) {
            if rise * t * t > IMPASSABLE || (top * t * t > RIPPLE && rise < top) {
                return Some(t);
            }
            top = top.max(rise);
        }
        None
    }

    /// The zero-point energy along a line through the bottom of a well: the lowest eigenvalue of `-1/2 d^2/dt^2 + V`
    /// between the nearest crests, with free ends. In a lattice that is the bottom of the lowest band.
    pub fn zero_point(&self, bottom: Spot, direction: Point) -> f64 {
        const CELLS: usize = 128;
        let reaches = [-1.0, 1.0].map(|sign| self.reach(bottom, along([0.0; 3], direction, sign)));
        let [Some(behind), Some(ahead)] = reaches else { return 0.0 };
        let step = (behind + ahead) / CELLS as f64;
        let places: Vec<f64> = (0..=CELLS).map(|k| step * k as f64 - behind).collect();
        let (values, middle) = (self.ray(bottom.at, direction, &places), (behind / step) as usize);
        let cut = &values[highest(&values[..=middle.min(CELLS)])..=CELLS.min(middle + highest(&values[middle..]))];

        // A level lies below the lowest eigenvalue if the solution that starts flat keeps its sign and ends rising.
        let is_below = |level: f64| {
            let (mut slope, last) = (0.0, cut.len() - 1);
            cut.iter().enumerate().all(|(k, value)| {
                let weight = if k == 0 || k == last { 1.0 } else { 2.0 };
                let rise = (slope + weight * step * step * (value - bottom.value - level)).min(f64::MAX);
                slope = rise / (1.0 + rise);
                rise > if k == last { 0.0 } else { -1.0 }
            })
        };
        let (mut low, mut high) = (1e-8 / (step * step), 1.0 / (step * step));
        for _ in 0..16 {
            let level = (low * high).sqrt();
            *(if is_below(level) { &mut low } else { &mut high }) = level;
        }
        low
    }

    /// The sum of the zero-point energies along the axes.
    pub fn zero_points(&self, bottom: Spot) -> f64 {
        (0..self.dimension).map(|axis| self.zero_point(bottom, outward(axis, 1))).sum()
    }
}
