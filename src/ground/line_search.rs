//! Minima of the energy along a line, found from the sign of its slope.

use crate::terms::Line;

/// They narrow an interval to the rounding of its ends.
const HALVINGS: usize = 50;
/// Beyond a step this many times as long as u, nothing of u is left.
const FARTHEST: f64 = 1e3;
/// The first trial step. It grows until the energy rises: by the second factor on a line that is followed with care.
const SHORTEST: f64 = 1e-6;
const GROWTH: f64 = 2.0;
const CAREFUL_GROWTH: f64 = 1.2;
/// The equal parts of an interval, each of which is searched for a minimum.
const PARTS: u32 = 64;

fn falls(line: &Line, t: f64) -> bool {
    line.slope(t) < 0.0
}

/// A minimum between a point where the energy falls and one where it does not.
fn bisect(line: &Line, mut low: f64, mut high: f64) -> f64 {
    for _ in 0..HALVINGS {
        let middle = (low + high) / 2.0;
        *(if falls(line, middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

/// The first minimum with `t >= 0`. It is 0 if the line does not lead downhill. A line that may have several is followed
/// with care, and only for the `longest` step, as a part of u.
pub fn first_minimum(line: &Line, longest: Option<f64>) -> f64 {
    if !falls(line, 0.0) {
        return 0.0;
    }
    let (far, growth) =
        (longest.unwrap_or(FARTHEST) / line.length(), if longest.is_some() { CAREFUL_GROWTH } else { GROWTH });
    let (mut low, mut high) = (0.0, SHORTEST * far.min(1.0));
    while high < far && falls(line, high) {
        (low, high) = (high, growth * high);
    }
    bisect(line, low, longest.map_or(high, |_| high.min(far)))
}

/// The lowest minimum with `0 < t <= end`, if rounding lets one be seen.
pub fn lowest_minimum(line: &Line, end: f64) -> Option<f64> {
    let point = |k: u32| end * f64::from(k) / f64::from(PARTS);
    let turns = (0..PARTS).filter(|&k| falls(line, point(k)) && (k + 1 == PARTS || !falls(line, point(k + 1))));
    let minima = turns.map(|k| bisect(line, point(k), point(k + 1))).filter(|&t| t > 0.0);
    minima.min_by(|&a, &b| line.energy(a).total_cmp(&line.energy(b)))
}
