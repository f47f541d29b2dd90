//! The length scales of a function between its jumps and kinks.
//!
//! A line is cut into panels, and a panel is halved for as long as its Chebyshev coefficients do not fall. This is the
//! test of resolution in L. N. Trefethen's *Chebfun Guide*, chapter 4.

use std::{array, f64::consts::PI, sync::LazyLock};

use super::lines::Line;
use crate::{
    points::{Point, Points},
    problem::Function,
};

const DEGREE: usize = 16;
/// A panel is resolved if its last two coefficients are below this part of the largest among the middle ones. The low
/// ones are left out, since a steep trap would hide a faint dimple in them.
const FALL: f64 = 0.05;
const MIDDLE: std::ops::RangeInclusive<usize> = 6..=10;
/// Coefficients below this part of the values are rounding.
const NOISE: f64 = 1e-12;
/// A whole line is looked at in at least this many panels, in 1, 2 and 3 dimensions.
const PANELS: [f64; 3] = [512.0, 64.0, 16.0];
/// Around a landmark panels are halved down to this part of the box, whatever they show, and elsewhere to no less.
const NARROWEST: f64 = 1e-7;
/// A function that oscillates without end is looked at no more closely than this many panels allow.
const MOST_PANELS: usize = 1 << 17;
/// Panels are cut a little off their middle, so that no cut falls on a round number, where a kink could hide in it.
const CUT: f64 = 0.493;
/// A panel leaves out this part of itself at each end, where it may touch a jump.
const MARGIN: f64 = 1e-6;
/// The part of the box on which a single point is tested for smoothness.
const NEARBY: f64 = 1e-3;

/// A stretch of a line that is seen only by nodes no more than `spacing` apart.
#[derive(Clone, Copy, Debug)]
pub struct Detail {
    pub axis: usize,
    pub ends: [f64; 2],
    /// Where the line runs.
    pub point: Point,
    pub spacing: f64,
    /// About the integral, along the line, of what wider nodes would miss.
    pub error: f64,
    /// The function's least value there.
    pub lowest: f64,
}

#[derive(Default)]
pub struct Scales {
    pub details: Vec<Detail>,
    /// The samples of an array at which its interpolant is not smooth.
    pub knots: Vec<Point>,
    pub singular: Option<Point>,
}

/// The Chebyshev points of the second kind on [0, 1].
static PLACES: LazyLock<[f64; DEGREE + 1]> =
    LazyLock::new(|| array::from_fn(|j| 0.5 - (0.5 - MARGIN) * (PI * j as f64 / DEGREE as f64).cos()));

/// Row k turns the values at those points into the coefficient of degree k, up to its sign.
static TRANSFORM: LazyLock<[[f64; DEGREE + 1]; DEGREE + 1]> = LazyLock::new(|| {
    let halved = |i: usize| if i.is_multiple_of(DEGREE) { 0.5 } else { 1.0 };
    let entry = |k, j| 2.0 / DEGREE as f64 * halved(k) * halved(j) * (PI * (j * k) as f64 / DEGREE as f64).cos();
    array::from_fn(|k| array::from_fn(|j| entry(k, j)))
});

/// The values on each panel, which is a stretch of a line.
fn sample<'a>(function: &Function, panels: impl Iterator<Item = (&'a Line, [f64; 2])>) -> Vec<f64> {
    let points = panels.flat_map(|(line, [low, high])| PLACES.map(|place| line.at(low + (high - low) * place)));
    let points = Points::Scattered(points.collect());
    let mut values = vec![0.0; points.len()];
    function.evaluate(&points, &mut values);
    values
}

/// The size of the last coefficients, if the panel is not resolved. One with no finite values counts as resolved.
fn unresolved(values: &[f64]) -> Option<f64> {
    let coefficient = |k: usize| TRANSFORM[k].iter().zip(values).map(|(entry, value)| entry * value).sum::<f64>().abs();
    let (tail, largest) =
        (coefficient(DEGREE - 1) + coefficient(DEGREE), values.iter().fold(0.0, |a, b| b.abs().max(a)));
    let middle = || MIDDLE.map(coefficient).fold(0.0, f64::max);
    (tail > NOISE * largest && tail > FALL * middle()).then_some(tail)
}

/// `length` is that of the box.
pub fn is_smooth_at(function: &Function, line: &Line, x: f64, length: f64) -> bool {
    let ends = [x - CUT * NEARBY * length, x + (1.0 - CUT) * NEARBY * length];
    unresolved(&sample(function, [(line, ends)].into_iter())).is_none()
}

/// Whether the function is no larger at `point` than it is nearby, give or take as much again.
pub fn is_bounded(function: &Function, point: Point, axis: usize, length: f64) -> bool {
    let mut beside = point;
    beside[axis] += NEARBY * length;
    let mut values = [0.0; 2];
    function.evaluate(&Points::Scattered(vec![point, beside]), &mut values);
    values[0].abs() <= 2.0 * values[1].abs() + 1.0 / (length * length)
}

/// Scans `lines`, which run along one axis, between the `cuts` of each.
pub fn scan(function: &Function, lines: &[Line], cuts: &[Vec<f64>], bounds: &[[f64; 2]]) -> Scales {
    let (axis, mut scales) = (lines[0].axis, Scales::default());
    let (length, knots) = (bounds[axis][1] - bounds[axis][0], function.knots(axis));
    let mut panels: Vec<(&Line, [f64; 2])> = Vec::new();
    for (line, cuts) in lines.iter().zip(cuts) {
        let edges = [&line.ends[..1], &super::distinct(cuts.clone(), line.ends), &line.ends[1..]].concat();
        panels.extend(edges.windows(2).map(|ends| (line, [ends[0], ends[1]])));
    }
    while !panels.is_empty() {
        let (values, mut halves) = (sample(function, panels.iter().copied()), Vec::new());
        for (&(line, [low, high]), values) in panels.iter().zip(values.chunks(DEGREE + 1)) {
            let (width, middle) = (high - low, low + CUT * (high - low));
            // What moves no energy by more than the rounding of `1 / length^2` is no detail.
            let tail = unresolved(values).filter(|tail| tail * width * length > NOISE);
            let inside = &knots[knots.partition_point(|&x| x <= low + MARGIN * width)..];
            let inside = &inside[..inside.partition_point(|&x| x < high - MARGIN * width)];
            let is_last = width < NARROWEST * length || panels.len() > MOST_PANELS;
            if let Some(tail) = tail {
                let (lowest, point) = (values.iter().copied().fold(f64::INFINITY, f64::min), line.at(middle));
                // An array has no detail finer than its samples.
                let least = inside.first().map_or(0.0, |_| (knots[1] - knots[0]) / 2.0);
                let spacing = (width / DEGREE as f64).max(least);
                scales.details.push(Detail { axis, ends: [low, high], point, spacing, error: tail * width, lowest });
                scales.singular = scales.singular.or(is_last.then_some(point));
                // The panel is cut at this knot, so a kink there would show in neither half.
                if let Some(&knot) = inside.get(inside.len() / 2)
                    && (inside.len() == 1 || !is_smooth_at(function, line, knot, length))
                {
                    scales.knots.push(line.at(knot));
                }
            }
            let is_marked = width > line.finest && line.marks.iter().any(|x| (low..=high).contains(x));
            if !is_last && (tail.is_some() || is_marked || width * PANELS[bounds.len() - 1] > length) {
                let cut = inside.get(inside.len() / 2).copied().unwrap_or(middle);
                halves.extend([(line, [low, cut]), (line, [cut, high])]);
            }
        }
        panels = halves;
    }
    scales
}
