//! The jumps and kinks of a formula: where the argument of an `abs`, a `min` or a comparison changes sign.

use super::{
    lines::{Line, sign_changes, signs},
    scales::{Detail, is_smooth_at},
};
use crate::problem::{
    Function,
    formula::{Argument, Effect},
};

/// The steps along a line, for an argument of that line's coordinate alone, and for any other.
const SAMPLES_OF_ONE_AXIS: usize = 1 << 13;
const SAMPLES: usize = 1 << 8;
/// A switch follows an axis if it stays within the first part of the box when the line moves by the second.
const ALIGNED_WITHIN: f64 = 1e-12;
const SHIFT_OF_LINE: f64 = 1e-4;
/// The nodes that a region between two jumps needs, across it, to be seen.
const NODES_ACROSS: f64 = 3.0;
/// Two rims that are closer than this part of a line are one, as where two kinks cross.
const NARROWEST: f64 = 1e-7;

pub struct Crossing {
    /// The index of the line, and the place along it.
    pub line: usize,
    pub x: f64,
    /// Whether it lies in a plane across the line.
    pub is_aligned: bool,
}

/// Where `lines`, which run along one axis, meet a jump or a kink. The first of them is whole.
pub fn crossings(function: &Function, arguments: &[Argument], lines: &[Line], bounds: &[[f64; 2]]) -> Vec<Crossing> {
    let (axis, all) = (lines[0].axis, lines.iter().collect::<Vec<_>>());
    let length = |axis: usize| bounds[axis][1] - bounds[axis][0];
    let others = || (0..bounds.len()).filter(|&other| other != axis);
    let mut found = Vec::new();
    for Argument { formula, axes, .. } in arguments.iter().filter(|it| it.effect == Effect::Switch && it.axes[axis]) {
        if !others().any(|other| axes[other]) {
            let changes = sign_changes(formula, &all[..1], SAMPLES_OF_ONE_AXIS);
            found.extend(changes.into_iter().map(|(line, x)| Crossing { line, x, is_aligned: true }));
            continue;
        }
        for (line, x) in sign_changes(formula, &all, SAMPLES) {
            // A branch that is not taken, or two that agree, leave the whole formula smooth.
            if is_smooth_at(function, &lines[line], x, length(axis)) {
                continue;
            }
            let stays = |other: usize, side: f64| {
                let ends = [-1.0, 1.0].map(|end| {
                    let mut point = lines[line].at(x + end * ALIGNED_WITHIN * length(axis));
                    point[other] += side * SHIFT_OF_LINE * length(other);
                    point
                });
                matches!(signs(formula, ends.into_iter())[..], [a, b] if a != b)
            };
            let is_aligned = others().all(|other| stays(other, 1.0) || stays(other, -1.0));
            found.push(Crossing { line, x, is_aligned });
        }
    }
    found
}

/// The nodes must see a small region, such as a disc, whose two rims lie on either side of its landmark.
pub fn gaps(lines: &[Line], crossings: &[Crossing]) -> Vec<Detail> {
    let gap = |(index, line): (usize, &Line)| {
        let &[centre] = &line.marks[..] else { return None };
        let rims = || crossings.iter().filter(|it| it.line == index && !it.is_aligned).map(|it| it.x);
        let below = rims().filter(|&x| x < centre).reduce(f64::max)?;
        let above = rims().filter(|&x| x > centre).reduce(f64::min)?;
        if above - below < NARROWEST * (line.ends[1] - line.ends[0]) {
            return None;
        }
        let (ends, spacing) = ([below, above], (above - below) / NODES_ACROSS);
        Some(Detail { axis: line.axis, ends, point: line.at(centre), spacing, error: f64::MAX, lowest: f64::MIN })
    };
    lines.iter().enumerate().filter_map(gap).collect()
}
