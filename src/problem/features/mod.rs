//! Where a function has jumps, kinks and narrow features, found without any grid.
//!
//! It is probed on lines along each axis: some spread over the box, and one through each landmark of its formula
//! and each spot of its array.

mod landmarks;
mod lines;
mod scales;
mod switches;
#[cfg(test)]
mod tests;

use std::{
    array,
    sync::{Arc, Mutex, PoisonError},
};

pub use scales::Detail;

use self::lines::Line;
use super::{
    Function,
    formula::{Effect, Formula},
};
use crate::points::{Point, Points};

/// The lines along each axis that are spread over a box of 1, 2 and 3 dimensions.
const SPREAD: [usize; 3] = [1, 16, 24];
/// The line through a landmark reaches this part of the box to each side.
const REACH: f64 = 1.0 / 16.0;
/// A panel of so many samples of an array shows even a feature that is one sample wide.
const SPOT_SAMPLES: f64 = 8.0;
/// With more jumps and kinks than this along an axis, in 1, 2 and 3 dimensions, a cell edge on each costs too much.
const MOST_BREAKS: [usize; 3] = [100_000, 200, 32];
/// Breaks that are closer than this part of the box are one.
const SAME: f64 = 1e-9;

/// What a function does within one box.
#[derive(Debug, Default)]
pub struct Features {
    bounds: Vec<[f64; 2]>,
    /// For each axis, the ascending places of the jumps, kinks and cusps that lie in a plane across it.
    pub breaks: Vec<Vec<f64>>,
    /// The stretches that need nodes closer together than a grid may happen to have them.
    pub details: Vec<Detail>,
    /// A point on a jump or a kink that is not among the breaks.
    pub rough: Option<Point>,
    /// A point at which the function does not become smooth however closely one looks.
    pub singular: Option<Point>,
    /// Whether it is rough at the samples of an array, which may be anywhere.
    pub has_rough_samples: bool,
    /// The arguments whose sign chooses a branch of the formula.
    switches: Vec<Formula>,
}

/// The features in the last box that was asked for.
pub type Remembered = Arc<Mutex<Arc<Features>>>;

impl Function {
    /// The centres of its features within `bounds`, however narrow they are. Along an axis that a feature does
    /// not depend on, its point lies in the middle.
    pub fn landmarks(&self, bounds: &[[f64; 2]]) -> Vec<Point> {
        let middle = array::from_fn(|axis| bounds.get(axis).map_or(0.0, |[low, high]| (low + high) / 2.0));
        let found = landmarks::landmarks(&self.formula, &self.formula.arguments(), bounds);
        found.iter().map(|landmark| landmark.point(middle)).chain(self.spots_within(bounds)).collect()
    }

    fn spots_within(&self, bounds: &[[f64; 2]]) -> impl Iterator<Item = Point> {
        self.spots().iter().copied().filter(move |spot| bounds.iter().zip(spot).all(|([a, b], x)| a < x && x < b))
    }

    pub fn features(&self, bounds: &[[f64; 2]]) -> Arc<Features> {
        // A set-up that is cut short leaves the last ones as they were.
        let mut last = self.features.lock().unwrap_or_else(PoisonError::into_inner);
        if last.bounds != bounds {
            *last = Arc::new(Features::find(self, bounds));
        }
        last.clone()
    }
}

impl Features {
    fn find(function: &Function, bounds: &[[f64; 2]]) -> Self {
        let (arguments, dimension) = (function.formula.arguments(), bounds.len());
        let landmarks = landmarks::landmarks(&function.formula, &arguments, bounds);
        let mut features = Self { bounds: bounds.to_vec(), ..Self::default() };
        for (axis, &[low, high]) in bounds.iter().enumerate() {
            let mut lines: Vec<Line> =
                (0..SPREAD[dimension - 1]).map(|k| Line::new(axis, spread(bounds, k), [low, high])).collect();
            let (mut breaks, reach) = (Vec::new(), REACH * (high - low));
            let near = |through: Point| {
                let x = through[axis];
                Line { marks: vec![x], ..Line::new(axis, through, [low.max(x - reach), high.min(x + reach)]) }
            };
            let finest = function.array.as_ref().map_or(0.0, |array| SPOT_SAMPLES * array.spacing(axis));
            lines.extend(function.spots_within(bounds).map(|spot| Line { finest, ..near(spot) }));
            for landmark in &landmarks {
                let (Some(x), through) = (landmark.place[axis], landmark.point(spread(bounds, 0))) else { continue };
                if landmark.place.iter().flatten().count() == 1 {
                    lines[0].marks.push(x);
                } else {
                    lines.push(near(through));
                }
                // A node on a pole would have no value.
                if landmark.is_cusp && scales::is_bounded(function, through, axis, high - low) {
                    breaks.push(x);
                }
            }

            let kinks = function.array.as_ref().map_or(Vec::new(), |array| array.kinks()[axis].clone());
            let kinks = distinct(kinks, [low, high]);
            let has_many_kinks = kinks.len() > MOST_BREAKS[dimension - 1];
            breaks.extend(kinks.iter().filter(|_| !has_many_kinks));

            let crossings = switches::crossings(function, &arguments, &lines, bounds);
            features.details.extend(switches::gaps(&lines, &crossings));
            let mut cuts = vec![breaks.clone(); lines.len()];
            let mut example = None;
            for crossing in crossings {
                let point = Some(lines[crossing.line].at(crossing.x));
                if crossing.is_aligned {
                    breaks.push(crossing.x);
                    example = point;
                } else {
                    cuts[crossing.line].push(crossing.x);
                    features.rough = features.rough.or(point);
                }
            }
            breaks = distinct(breaks, [low, high]);
            cuts.iter_mut().for_each(|cuts| cuts.extend(&breaks));

            let scales = scales::scan(function, &lines, &cuts, bounds);
            // Any other kink at a sample of an array follows an axis too, but the lines meet only a few of them.
            let kink = kinks.first().filter(|_| has_many_kinks).map(|&x| lines[0].at(x));
            if let Some(knot) = scales.knots.first().copied().or(kink) {
                (example, features.has_rough_samples) = (Some(knot), true);
                features.rough = features.rough.or(example.filter(|_| dimension > 1 || has_many_kinks));
            }
            breaks.extend(scales.knots.iter().filter(|_| !has_many_kinks).map(|knot| knot[axis]));
            breaks = distinct(breaks, [low, high]);
            if breaks.len() > MOST_BREAKS[dimension - 1] {
                (breaks, features.rough) = (Vec::new(), features.rough.or(example));
            }
            features.breaks.push(breaks);
            features.details.extend(scales.details);
            features.singular = features.singular.or(scales.singular);
        }
        let switches = arguments.into_iter().filter(|argument| argument.effect == Effect::Switch);
        Self { switches: switches.map(|argument| argument.formula).collect(), ..features }
    }

    /// Whether a jump or a kink may run between `points`.
    pub fn divide(&self, points: &Points) -> bool {
        let mut values = vec![0.0; points.len()];
        self.has_rough_samples
            || self.switches.iter().any(|switch| {
                switch.evaluate(points, &mut values);
                values.iter().any(|value| (*value < 0.0) != (values[0] < 0.0))
            })
    }
}

/// Point `k` of a sequence that fills the box evenly, begins near its middle, and avoids all round numbers. It is
/// Kronecker's sequence for the powers of the real root of `x^4 = x + 1`.
fn spread(bounds: &[[f64; 2]], k: usize) -> Point {
    const ROOT: f64 = 1.220_744_084_605_759_6;
    array::from_fn(|axis| {
        let part = (0.5 + (k as f64 + 0.01) / ROOT.powi(axis as i32 + 1)).fract();
        bounds.get(axis).map_or(0.0, |[low, high]| low + (high - low) * part)
    })
}

/// The places that lie between the ends, in order, and each once.
fn distinct(mut places: Vec<f64>, [low, high]: [f64; 2]) -> Vec<f64> {
    let same = SAME * (high - low);
    places.retain(|&x| low + same < x && x < high - same);
    places.sort_by(f64::total_cmp);
    places.dedup_by(|next, kept| *next - *kept < same);
    places
}
