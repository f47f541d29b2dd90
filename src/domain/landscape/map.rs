//! V at the middles of the equal cells of a box.

use std::array;

use super::probe::{Probe, Spot, lowest};
use crate::{
    ground::phase_space::{ONE_STATE, wave_number_power},
    points::{Point, Points},
    terms::Interaction,
};

/// The points along each axis of a map of a whole trap, in 1, 2 and 3 dimensions.
pub const SIDE: [usize; 3] = [2048, 120, 24];
/// Lambda lies less than this above the least V, and more than its inverse.
const HIGHEST: f64 = 1e30;

pub struct Map {
    pub window: Vec<[f64; 2]>,
    /// The cells along each axis of the window.
    pub side: usize,
    pub values: Vec<f64>,
    points: Points,
}

impl Map {
    pub fn new(probe: &Probe, window: &[[f64; 2]], side: usize) -> Self {
        let middles = |&[low, high]: &[f64; 2]| {
            let middle = |i: usize| (low + high) / 2.0 + (high - low) * ((i as f64 + 0.5) / side as f64 - 0.5);
            (0..side).map(middle).collect()
        };
        let points = Points::Lattice(array::from_fn(|axis| window.get(axis).map_or(vec![0.0], middles)));
        Self { window: window.to_vec(), side, values: probe.on(&points), points }
    }

    pub fn spot(&self, index: usize) -> Spot {
        Spot { at: self.points.get(index), value: self.values[index] }
    }

    pub fn lowest(&self) -> Spot {
        self.spot(lowest(&self.values))
    }

    pub fn step(&self, axis: usize) -> f64 {
        (self.window[axis][1] - self.window[axis][0]) / self.side as f64
    }

    pub fn least_step(&self) -> f64 {
        (0..self.window.len()).map(|axis| self.step(axis)).fold(f64::INFINITY, f64::min)
    }

    fn stride(&self, axis: usize) -> usize {
        self.side.pow(axis as u32)
    }

    /// The plane across `axis` that holds a point of the map.
    pub fn plane(&self, index: usize, axis: usize) -> usize {
        index / self.stride(axis) % self.side
    }

    /// The plane that is nearest to any point.
    pub fn plane_at(&self, point: Point, axis: usize) -> usize {
        (((point[axis] - self.window[axis][0]) / self.step(axis)) as usize).min(self.side - 1)
    }

    pub fn index_at(&self, point: Point) -> usize {
        (0..self.window.len()).map(|axis| self.stride(axis) * self.plane_at(point, axis)).sum()
    }

    pub fn is_on_rim(&self, index: usize) -> bool {
        (0..self.window.len()).any(|axis| [0, self.side - 1].contains(&self.plane(index, axis)))
    }

    pub fn neighbours(&self, index: usize) -> impl Iterator<Item = usize> {
        (0..self.window.len()).flat_map(move |axis| {
            let (stride, plane) = (self.stride(axis), self.plane(index, axis));
            [(plane > 0).then(|| index - stride), (plane + 1 < self.side).then_some(index + stride)]
                .into_iter()
                .flatten()
        })
    }

    /// The lowest point of each plane across `axis`.
    pub fn profile(&self, axis: usize) -> Vec<usize> {
        let stride = self.stride(axis);
        let mut lowest: Vec<usize> = (0..self.side).map(|plane| plane * stride).collect();
        for ((run, values), plane) in self.values.chunks(stride).enumerate().zip((0..self.side).cycle()) {
            let mut least = self.values[lowest[plane]];
            for (k, &value) in values.iter().enumerate() {
                if value < least {
                    (least, lowest[plane]) = (value, run * stride + k);
                }
            }
        }
        lowest
    }

    /// The lowest of a point and its neighbours. Of equal ones it is the first, so a plateau drains to one corner.
    pub fn downhill(&self, index: usize) -> usize {
        self.neighbours(index)
            .fold(index, |best, k| if (self.values[k], k) < (self.values[best], best) { k } else { best })
    }

    /// The points within the rim that no neighbour undercuts, the lowest first.
    pub fn dips(&self) -> Vec<usize> {
        let values = &self.values;
        let is_dip_along_x = |&i: &usize| values[i - 1] > values[i] && values[i] <= values[i + 1];
        let mut dips: Vec<usize> = (1..values.len() - 1)
            .filter(is_dip_along_x)
            .filter(|&i| !self.is_on_rim(i) && self.downhill(i) == i)
            .collect();
        dips.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        dips
    }

    /// An estimate of lambda: the level of the Thomas-Fermi density, or that with room for one state.
    pub fn level(&self, interaction: &Interaction) -> f64 {
        let dimension = self.window.len();
        let volume: f64 = (0..dimension).map(|axis| self.step(axis)).product();
        let lowest = self.lowest().value;
        let heights = histogram(self.values.iter().map(|v| v - lowest).filter(|&height| height < HIGHEST));
        let (mut low, mut high) = (HIGHEST.recip(), HIGHEST);
        for _ in 0..14 {
            let depth = (low * high).sqrt();
            let (mut mass, mut room) = (0.0, 0.0);
            for (count, height) in heights.iter().filter(|(_, height)| *height < depth) {
                mass += volume * count * (depth - height);
                room += volume * count * wave_number_power(depth - height, dimension);
            }
            let is_full = mass >= interaction.coupling_at(depth) && room >= ONE_STATE[dimension - 1];
            *(if is_full { &mut high } else { &mut low }) = depth;
        }
        lowest + high
    }
}

/// The number and the mean of the values in each bin that has any. The leading bits of a number that is not negative
/// name its bin, so that each octave has 16.
fn histogram(values: impl Iterator<Item = f64>) -> Vec<(f64, f64)> {
    let bin = |value: f64| (value.to_bits() >> (f64::MANTISSA_DIGITS - 5)) as usize;
    let first = bin(HIGHEST.recip());
    let mut bins = vec![(0.0, 0.0); bin(HIGHEST) - first + 1];
    for value in values {
        let (count, sum) = &mut bins[bin(value.abs()).saturating_sub(first)];
        (*count, *sum) = (*count + 1.0, *sum + value);
    }
    bins.into_iter().filter(|(count, _)| *count > 0.0).map(|(count, sum)| (count, sum / count)).collect()
}
