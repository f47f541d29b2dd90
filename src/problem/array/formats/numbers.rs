//! An array as a reader finds it, and how to tell coordinates from values.

use crate::problem::array::{ROUNDING, samples};

/// How many times the bend across a margin must exceed the bend of the values beside it.
pub const BREAK: f64 = 5.0;

pub struct Numbers {
    /// With no index of length 1.
    pub shape: Vec<usize>,
    /// The last index varies fastest.
    pub values: Vec<f64>,
}

/// A row or a column at the rim of a matrix.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Top,
    Left,
    Bottom,
    Right,
}

impl Side {
    pub const ALL: [Self; 4] = [Self::Top, Self::Left, Self::Bottom, Self::Right];

    fn opposite(self) -> Self {
        Self::ALL[(self as usize + 2) % 4]
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Top => "first row",
            Self::Left => "first column",
            Self::Bottom => "last row",
            Self::Right => "last column",
        }
    }
}

impl Numbers {
    pub fn new(shape: &[usize], values: Vec<f64>) -> Self {
        Self { shape: samples::squeeze(shape), values }
    }

    /// If it varies along one index alone, as a result of `meshgrid` does: that index, and its values along it.
    pub fn only_direction(&self) -> Option<(usize, Vec<f64>)> {
        (0..self.shape.len()).find_map(|index| {
            let (length, stride) = (self.shape[index], self.shape[index + 1..].iter().product::<usize>());
            let line = Vec::from_iter(self.values.iter().step_by(stride).take(length).copied());
            let slack = ROUNDING * (line[length - 1] - line[0]).abs() / (length - 1) as f64;
            let follows = |(at, value): (usize, &f64)| (value - line[at / stride % length]).abs() < slack;
            self.values.iter().enumerate().all(follows).then_some((index, line))
        })
    }

    /// The row or the column of a matrix that lies `depth` lines in from `side`, if there is one.
    fn line(&self, side: Side, depth: usize) -> Option<Vec<f64>> {
        let [height, width] = self.shape[..] else { return None };
        let (first, stride, count) = match side {
            Side::Top if depth < height => (depth * width, 1, width),
            Side::Bottom if depth < height => ((height - 1 - depth) * width, 1, width),
            Side::Left if depth < width => (depth, width, height),
            Side::Right if depth < width => (width - 1 - depth, width, height),
            _ => return None,
        };
        Some(self.values[first..].iter().step_by(stride).take(count).copied().collect())
    }

    /// Whether that side of a matrix looks like labels or coordinates. With the slope of the opposite side it is a wall
    /// under gravity, if that side stands out too, or if it is the last row or column, where coordinates are rare.
    pub fn has_margin(&self, side: Side) -> bool {
        let step = |side| self.line(side, 0).map_or(0.0, |line| line[line.len() / 2] - line[line.len() / 2 - 1]);
        let is_alike = || (step(side) - step(side.opposite())).abs() <= ROUNDING * step(side).abs();
        let is_last = matches!(side, Side::Bottom | Side::Right);
        self.stands_out(side) && !((is_last || self.stands_out(side.opposite())) && is_alike())
    }

    /// Whether it is a matrix so long and narrow that it may be a list with a row for each sample.
    pub fn is_long_and_narrow(&self) -> bool {
        const WIDTH: usize = 6;
        const LENGTH: usize = 8;
        matches!(self.shape[..], [height, width] if width <= WIDTH && height >= LENGTH * width)
    }

    /// Whether that side only rises or only falls, and does not go on as the lines beside it do. The corners are left out,
    /// since they may belong to other margins.
    fn stands_out(&self, side: Side) -> bool {
        let inner = |line: Vec<f64>| if line.len() > 5 { line[1..line.len() - 1].to_vec() } else { line };
        let lines = Vec::from_iter((0..4).map_while(|depth| self.line(side, depth)).map(inner));
        let Some([rim, next]) = lines.first_chunk().filter(|[rim, _]| rim.len() > 2 && is_monotonic(rim)) else {
            return false;
        };
        let bend = |three: &[Vec<f64>]| {
            (0..rim.len()).map(|at| (three[0][at] - 2.0 * three[1][at] + three[2][at]).abs()).fold(0.0, f64::max)
        };
        let step = (rim[1] - rim[0]).abs();
        let breaks_off = lines.len() == 4 && bend(&lines) > BREAK * bend(&lines[1..]) + step;
        let counts = counts_up(rim) || counts_up(&Vec::from_iter(rim.iter().map(|label| label - 1.0)));
        match (even_ends(rim).is_ok(), even_ends(next).is_ok()) {
            (true, false) => true,
            (true, true) => breaks_off || (counts && (next[1] - next[0]).abs() != step),
            // A wall along a slope breaks off too, but keeps the shape of the line beside it.
            (false, _) => breaks_off && !is_monotonic(next),
        }
    }
}

/// Whether they are 0, 1, 2, ... or 1, 2, 3, ...
pub fn counts_up(values: &[f64]) -> bool {
    [0.0, 1.0].iter().any(|first| values.iter().enumerate().all(|(index, &value)| value == first + index as f64))
}

pub fn is_monotonic(values: &[f64]) -> bool {
    values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b)
}

/// The first and the last of evenly spaced coordinates, or else the one that is furthest from its place.
pub fn even_ends(coordinates: &[f64]) -> Result<[f64; 2], f64> {
    let (first, last) = (coordinates[0], coordinates[coordinates.len() - 1]);
    let step = (last - first) / (coordinates.len() - 1) as f64;
    let misses = coordinates.iter().enumerate().map(|(index, &at)| ((at - first - step * index as f64).abs(), at));
    let (miss, at) = misses.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    if step.is_normal() && miss <= ROUNDING * step.abs() { Ok([first, last]) } else { Err(at) }
}
