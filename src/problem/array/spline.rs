//! The interpolant of an array.
//!
//! It is the tensor-product spline through the samples. By default it is a quintic, unless that overshoots at a sharp
//! edge. Then it is `L + s (Q - L)`: L is the linear interpolant, Q the quintic through the six nearest samples along
//! each axis, and s falls from 1 to 0 a few samples before each edge. Q has the order of the spline, but unlike the
//! spline it does not carry an edge's ringing any further.

use std::sync::OnceLock;

use super::{
    basis::Basis,
    edges::{Judge, Overshoot, curvatures},
    samples::Samples,
    spots::spots,
    tensor::Tensor,
};
use crate::{
    block::{Block, Sharing},
    error::Result,
    points::{Point, Points},
    problem::compare::close,
};

/// A point may lie this share of the extent outside it, as the nodes of a wall do by rounding.
const SLACK: f64 = 1e-9;
const DEFAULT_DEGREE: usize = 5;
/// Three samples lie on a line if their second difference is below this part of them.
const STRAIGHT: f64 = 1e-13;
/// How many samples away from its cell Q reads.
const REACH: usize = 3;

/// Where an array lies and what its values mean, in the program's units.
#[derive(Debug)]
pub struct Layout {
    /// For each index of the array, the axis that it runs along.
    pub axes: Vec<usize>,
    /// For x, y and z, whether its index runs from the high end to the low one.
    pub reversed: [bool; 3],
    /// The lowest and the highest sample along x, y and z.
    pub extent: Vec<[f64; 2]>,
    /// `None` for the default, which heeds sharp edges.
    pub degree: Option<usize>,
    pub scale: f64,
    /// The value beyond the extent.
    pub outside: f64,
}

#[derive(Debug)]
pub struct Spline {
    samples: Samples,
    layout: Layout,
    /// The samples along x, y and z, and the steps between them in the array.
    counts: [usize; 3],
    strides: [usize; 3],
    // These are made at first use, since commands that only read a problem never need them.
    overshoot: OnceLock<Option<(Point, f64)>>,
    spots: OnceLock<Vec<Point>>,
    kinks: OnceLock<[Vec<f64>; 3]>,
    /// With x varying fastest. With sharp edges they are the samples.
    coefficients: OnceLock<Block<f64>>,
    /// With sharp edges: s at each sample, with x varying fastest.
    smoothness: OnceLock<Block<u8>>,
}

impl Spline {
    pub fn new(samples: Samples, layout: Layout) -> Self {
        let (mut counts, mut strides) = ([1; 3], [0; 3]);
        for (index, &axis) in layout.axes.iter().enumerate() {
            (counts[axis], strides[axis]) = (samples.shape()[index], samples.shape()[index + 1..].iter().product());
        }
        let (overshoot, spots, kinks, coefficients, smoothness) = Default::default();
        Self { samples, layout, counts, strides, overshoot, spots, kinks, coefficients, smoothness }
    }

    /// Makes now, and once for many ranks, what each would otherwise make at first use. Collective.
    pub fn share(&self, sharing: &impl Sharing) -> Result<()> {
        let _ = self.overshoot.set(sharing.value(|| self.overshoot()));
        let _ = self.spots.set(sharing.value(|| self.spots().to_vec()));
        let _ = self.coefficients.set(sharing.block(self.len(), |values| self.interpolate(values))?);
        if self.has_sharp_edges() {
            let _ = self.smoothness.set(sharing.block(self.len(), |smooth| self.mark_edges(smooth))?);
        }
        let _ = self.kinks.set(sharing.value(|| self.kinks().clone()));
        Ok(())
    }

    fn len(&self) -> usize {
        self.counts.iter().product()
    }

    pub fn samples(&self) -> &Samples {
        &self.samples
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    pub fn extent(&self) -> &[[f64; 2]] {
        &self.layout.extent
    }

    /// The samples along x, y or z.
    pub fn count(&self, axis: usize) -> usize {
        self.counts[axis]
    }

    pub fn bytes(&self) -> u64 {
        16 * self.samples.shape().iter().product::<usize>() as u64
    }

    pub fn covers_along(&self, axis: usize, coordinate: f64) -> bool {
        self.extent().get(axis).is_none_or(|[low, high]| {
            let slack = SLACK * (high - low);
            (low - slack..=high + slack).contains(&coordinate)
        })
    }

    pub fn covers(&self, point: &[f64]) -> bool {
        point.iter().enumerate().all(|(axis, &coordinate)| self.covers_along(axis, coordinate))
    }

    pub fn same_as(&self, other: &Self) -> bool {
        let (mine, theirs) = (&self.layout, &other.layout);
        let same_line = |start| {
            let mut places = (0..self.counts[0]).map(|index| along(start, 0, index));
            places.all(|at| self.stored(at) == other.stored(at))
        };
        self.counts == other.counts
            && self.lines(0).all(same_line)
            && close(mine.extent.as_flattened(), theirs.extent.as_flattened())
            && close(&[mine.scale], &[theirs.scale])
            && self.degree() == other.degree()
            && (mine.degree == theirs.degree || self.overshoot().is_none())
    }

    fn degree(&self) -> usize {
        self.layout.degree.unwrap_or(DEFAULT_DEGREE)
    }

    pub fn spacing(&self, axis: usize) -> f64 {
        self.extent().get(axis).map_or(1.0, |[low, high]| (high - low) / (self.counts[axis] - 1) as f64)
    }

    /// The scaled sample with these numbers along x, y and z.
    fn sample(&self, at: [usize; 3]) -> f64 {
        self.layout.scale * self.stored(at)
    }

    fn stored(&self, at: [usize; 3]) -> f64 {
        let index = |axis: usize| if self.layout.reversed[axis] { self.counts[axis] - 1 - at[axis] } else { at[axis] };
        self.samples.value((0..3).map(|axis| index(axis) * self.strides[axis]).sum())
    }

    /// The place of a sample where x varies fastest.
    fn position(&self, [i, j, k]: [usize; 3]) -> usize {
        (k * self.counts[1] + j) * self.counts[0] + i
    }

    /// The point that lies so many samples along x, y and z.
    fn point(&self, steps: [f64; 3]) -> Point {
        [0, 1, 2].map(|axis| self.extent().get(axis).map_or(0.0, |ends| ends[0] + steps[axis] * self.spacing(axis)))
    }

    /// The samples at which it is far rougher than it mostly is.
    pub fn spots(&self) -> &[Point] {
        let point = |at: [usize; 3]| self.point(at.map(|index| index as f64));
        self.spots.get_or_init(|| spots(self.counts, |at| self.sample(at)).into_iter().map(point).collect())
    }

    /// The first sample of each line along `axis`.
    fn lines(&self, axis: usize) -> impl Iterator<Item = [usize; 3]> + use<> {
        let [nx, ny, nz] = along(self.counts, axis, 1);
        (0..nx * ny * nz).map(move |line| [line % nx, line / nx % ny, line / nx / ny])
    }

    /// The overshoots of each line along each axis, with that axis and the line's first sample.
    fn survey(&self, basis: impl Fn(usize) -> Basis) -> impl Iterator<Item = (usize, [usize; 3], Vec<Overshoot>)> {
        let values = (0..self.counts.iter().product()).map(|position| self.samples.value(position));
        let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| (low.min(v), high.max(v)));
        let range = (self.layout.scale * (high - low)).abs();
        (0..self.extent().len()).flat_map(move |axis| {
            let (mut judge, mut line) = (Judge::new(basis(self.counts[axis]), self.spacing(axis), range), Vec::new());
            self.lines(axis).map(move |start| {
                line.clear();
                line.extend((0..self.counts[axis]).map(|index| self.sample(along(start, axis, index))));
                (axis, start, judge.overshoots(&line))
            })
        })
    }

    /// A place where the spline swings beyond the samples, and by how much: negative for a well.
    fn overshoot(&self) -> Option<(Point, f64)> {
        let find = || {
            self.survey(|count| Basis::new(count, self.degree())).find_map(|(axis, start, found)| {
                let worst = found.into_iter().max_by(|a, b| a.height.abs().total_cmp(&b.height.abs()))?;
                let steps = along(start.map(|index| index as f64), axis, worst.interval as f64 + 0.5);
                Some((self.point(steps), worst.height))
            })
        };
        if self.degree() == 1 { None } else { *self.overshoot.get_or_init(find) }
    }

    /// Where a spline that the user chose swings beyond the samples, and by how much: negative for a well.
    pub fn unheeded_overshoot(&self) -> Option<(Point, f64)> {
        self.layout.degree.and_then(|_| self.overshoot())
    }

    pub fn has_sharp_edges(&self) -> bool {
        self.layout.degree.is_none() && self.overshoot().is_some()
    }

    /// 0 at the samples of every cell in which Q reads a sample beside an overshoot of its own, and 1 at the others.
    fn smoothness(&self) -> &[u8] {
        self.smoothness.get_or_init(|| Block::filled(self.len(), |smooth| self.mark_edges(smooth)))
    }

    fn mark_edges(&self, smooth: &mut [u8]) {
        smooth.fill(1);
        for (axis, start, found) in self.survey(|count| Basis::local(count, DEFAULT_DEGREE)) {
            let ends = found.iter().flat_map(|found| [found.interval, found.interval + 1]);
            ends.for_each(|index| smooth[self.position(along(start, axis, index))] = 0);
        }
        let mut rough = Vec::new();
        for (axis, start) in (0..self.extent().len()).flat_map(|axis| self.lines(axis).map(move |at| (axis, at))) {
            let (count, place) = (self.counts[axis], |index| self.position(along(start, axis, index)));
            rough.extend((0..count).filter(|&index| smooth[place(index)] == 0));
            let near = rough.drain(..).flat_map(|index| index.saturating_sub(REACH)..count.min(index + REACH + 1));
            near.for_each(|index| smooth[place(index)] = 0);
        }
    }

    /// Along x, y and z, the planes of samples in which it has a kink because it is linear on one side or both.
    pub fn kinks(&self) -> &[Vec<f64>; 3] {
        let along_axis = |axis: usize| {
            if self.degree() > 1 && !self.has_sharp_edges() {
                return Vec::new();
            }
            let mut is_kink = vec![false; self.counts[axis]];
            for start in self.lines(axis) {
                for (index, is_kink) in is_kink.iter_mut().enumerate().take(self.counts[axis] - 1).skip(1) {
                    let near = [index - 1, index, index + 1].map(|index| along(start, axis, index));
                    let is_linear = |at: &[usize; 3]| self.degree() == 1 || self.smoothness()[self.position(*at)] == 0;
                    if !*is_kink && near.iter().any(is_linear) {
                        let [before, here, after] = near.map(|at| self.sample(at));
                        *is_kink = (before - 2.0 * here + after).abs() > STRAIGHT * here.abs();
                    }
                }
            }
            let kinks = (0..is_kink.len()).filter(|&index| is_kink[index]);
            kinks.map(|index| self.point([index as f64; 3])[axis]).collect()
        };
        self.kinks.get_or_init(|| [0, 1, 2].map(along_axis))
    }

    fn coefficients(&self) -> &[f64] {
        self.coefficients.get_or_init(|| Block::filled(self.len(), |values| self.interpolate(values)))
    }

    fn interpolate(&self, values: &mut [f64]) {
        let ([nx, ny, _], degree) = (self.counts, if self.has_sharp_edges() { 1 } else { self.degree() });
        let [along_x, along_y, along_z] = self.counts.map(|count| Basis::new(count, degree).interpolation());
        let mut turned = vec![0.0; nx * ny];
        for (k, plane) in values.chunks_mut(nx * ny).enumerate() {
            for (i, line) in turned.chunks_mut(ny).enumerate() {
                line.iter_mut().enumerate().for_each(|(j, value)| *value = self.sample([i, j, k]));
            }
            along_x.solve(&mut turned);
            for (j, line) in plane.chunks_mut(nx).enumerate() {
                line.iter_mut().enumerate().for_each(|(i, value)| *value = turned[i * ny + j]);
            }
            along_y.solve(plane);
        }
        along_z.solve(values);
    }

    /// A coordinate counted in samples, and moved into the extent.
    fn in_samples(&self, axis: usize, coordinate: f64) -> f64 {
        let share = self.extent().get(axis).map_or(0.0, |[low, high]| (coordinate - low) / (high - low));
        share.clamp(0.0, 1.0) * (self.counts[axis] - 1) as f64
    }

    pub fn add_to(&self, points: &Points, values: &mut [f64]) {
        let (places, all_inside) = match points {
            Points::Lattice(axes) => (
                Points::Lattice([0, 1, 2].map(|axis| axes[axis].iter().map(|&at| self.in_samples(axis, at)).collect())),
                (0..3).all(|axis| axes[axis].iter().all(|&at| self.covers_along(axis, at))),
            ),
            Points::Scattered(points) => (
                Points::Scattered(
                    points.iter().map(|at| [0, 1, 2].map(|axis| self.in_samples(axis, at[axis]))).collect(),
                ),
                points.iter().all(|point| self.covers(point)),
            ),
        };
        if all_inside {
            return self.add_inside(&places, values);
        }
        let mut inside = vec![0.0; values.len()];
        self.add_inside(&places, &mut inside);
        for (index, (value, inside)) in values.iter_mut().zip(inside).enumerate() {
            *value += if self.covers(&points.get(index)) { inside } else { self.layout.outside };
        }
    }

    /// The coordinates of `places` count samples.
    fn add_inside(&self, places: &Points, values: &mut [f64]) {
        let (coefficients, splines) =
            (self.coefficients(), |degree| self.counts.map(|count| Basis::new(count, degree)));
        if !self.has_sharp_edges() {
            return Tensor { bases: splines(self.degree()), coefficients }.add_to(places, values);
        }
        let [mut linear, mut quintic, mut share] = [0; 3].map(|_| vec![0.0; values.len()]);
        let local = self.counts.map(|count| Basis::local(count, DEFAULT_DEGREE));
        Tensor { bases: splines(1), coefficients }.add_to(places, &mut linear);
        Tensor { bases: local, coefficients }.add_to(places, &mut quintic);
        Tensor { bases: splines(1), coefficients: self.smoothness() }.add_to(places, &mut share);
        for (index, value) in values.iter_mut().enumerate() {
            *value += linear[index] + share[index] * (quintic[index] - linear[index]);
        }
    }

    /// An estimate of how far the function that was sampled lies from the interpolant, in the mean over the cell that
    /// holds `point`. It sums the leading terms of the error along the axes.
    pub fn uncertainty(&self, point: &Point) -> f64 {
        let place = [0, 1, 2].map(|axis| self.in_samples(axis, point[axis]));
        let (nearest, is_sharp) = (place.map(|at| at.round() as usize), self.has_sharp_edges());
        let is_linear = self.degree() == 1 || (is_sharp && self.smoothness()[self.position(nearest)] == 0);
        let along_axis = |axis: usize| {
            let (count, line) = (self.counts[axis], |index| self.sample(along(nearest, axis, index)));
            let difference = |weights: &[f64]| {
                let first = nearest[axis].saturating_sub(weights.len() / 2).min(count - weights.len());
                weights.iter().enumerate().map(|(step, weight)| weight * line(first + step)).sum::<f64>().abs()
            };
            match count {
                ..4 => 0.0,
                _ if is_linear => {
                    // Second differences J and -J are those of a jump J, which may lie anywhere between its samples.
                    let [left, right] = curvatures(line, count, place[axis] as usize);
                    left.abs().min(right.abs()) / if left * right < 0.0 { 2.0 } else { 12.0 }
                }
                4 => 0.0,
                _ if count < 7 || self.degree() == 3 => difference(&[1.0, -4.0, 6.0, -4.0, 1.0]) / 720.0,
                _ => difference(&[1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0]) / if is_sharp { 317.0 } else { 30240.0 },
            }
        };
        (0..3).map(along_axis).sum()
    }
}

/// `at`, with `value` along `axis`.
fn along<T>(mut at: [T; 3], axis: usize, value: T) -> [T; 3] {
    at[axis] = value;
    at
}
