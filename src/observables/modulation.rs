//! The contrast and the period of a cloud that is cut into stripes or droplets, from its line density along each axis.

use std::array;

use super::scan::line_density;
use crate::{points::Points, terms::State};

/// A lower peak than this part of the highest belongs to the tail.
const LEAST_PEAK: f64 = 0.05;
/// A shallower dip than this part of the peaks beside it may be the grid's.
const LEAST_DIP: f64 = 2e-3;
/// Heights that agree to this part count as equal.
const EQUAL: f64 = 1e-3;
/// How often the place of a peak or a dip is improved by a parabola.
const ROUNDS: usize = 3;

#[derive(Clone, Copy)]
pub struct Modulation {
    /// `(peak - dip) / (peak + dip)`, with the mean of the highest peak and its higher neighbour, and the dip between them.
    pub contrast: f64,
    /// The distance between those two peaks.
    pub period: f64,
}

/// One entry an axis, which is `None` where there are no two peaks. A mesh has none. Collective.
pub fn along_axes(u: &State) -> Vec<Option<Modulation>> {
    let space = &**u.space();
    let Points::Lattice(nodes) = &*space.nodes() else { return vec![None; space.dimension()] };
    let rough = rough_line_densities(u, nodes);
    let of_axis = |(axis, mut line): (usize, Vec<(f64, f64)>)| {
        let ([low, high], count) = (space.bounds()[axis], line.len());
        let mut own = 0..count;
        if space.periodic()[axis] {
            let copies = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|turns| turns * (high - low));
            line = copies.iter().flat_map(|shift| line.iter().map(move |(x, n)| (x + shift, *n))).collect();
            own = 2 * count..3 * count;
        }
        let extremes = peaks_and_dip(&Vec::from_iter(line.iter().map(|sample| sample.1)), own)?;
        let starts =
            extremes.map(|at| (line[at].0, (line[(at + 1).min(line.len() - 1)].0 - line[at.max(1) - 1].0) / 4.0));
        let [(first, one), (_, dip), (second, other)] = refine(u, axis, starts);
        let peak = (one + other) / 2.0;
        Some(Modulation { contrast: (peak - dip) / (peak + dip), period: (second - first).abs() })
    };
    rough.into_iter().enumerate().map(of_axis).collect()
}

/// Along each axis, every node with the density integrated over its plane. It takes one pass over the grid.
fn rough_line_densities(u: &State, nodes: &[Vec<f64>; 3]) -> Vec<Vec<(f64, f64)>> {
    let (space, amplitude) = (&**u.space(), u.amplitude());
    let (world, masses, counts) = (space.world(), space.lumped_mass(), nodes.each_ref().map(Vec::len));
    // For each of this rank's planes: the integrals of the density and of 1.
    let mut sums: [Vec<[f64; 2]>; 3] = array::from_fn(|axis| vec![[0.0; 2]; counts[axis]]);
    for (row, (amplitudes, masses)) in
        amplitude.chunks(counts[0].max(1)).zip(masses.chunks(counts[0].max(1))).enumerate()
    {
        let mut of_row = [0.0; 2];
        for ((sum, amplitude), mass) in sums[0].iter_mut().zip(amplitudes).zip(masses) {
            let atoms = mass * amplitude * amplitude;
            (*sum, of_row) = ([sum[0] + atoms, sum[1] + mass], [of_row[0] + atoms, of_row[1] + mass]);
        }
        for (axis, at) in [(1, row % counts[1]), (2, row / counts[1])] {
            sums[axis][at] = [0, 1].map(|part| sums[axis][at][part] + of_row[part]);
        }
    }
    let of_axis = |axis: usize| {
        let own = nodes[axis].iter().zip(&sums[axis]).filter(|(_, sum)| sum[1] > 0.0).map(|(&x, &[a, b])| [x, a, b]);
        let own = Vec::from_iter(own);
        // Each rank writes its planes into a stretch of its own.
        let mut lengths = vec![0; world.size()];
        lengths[world.rank()] = 3 * own.len() as u64;
        let lengths = world.sum_each(&lengths);
        let mut all = vec![0.0; lengths.iter().sum::<u64>() as usize];
        all[lengths[..world.rank()].iter().sum::<u64>() as usize..][..3 * own.len()]
            .copy_from_slice(own.as_flattened());
        let mut all = world.sum_each(&all).as_chunks::<3>().0.to_vec();
        all.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let total = |plane: &[[f64; 3]], part: usize| plane.iter().map(|piece| piece[part]).sum::<f64>();
        all.chunk_by(|a, b| a[0] == b[0]).map(|plane| (plane[0][0], total(plane, 1) / total(plane, 2))).collect()
    };
    (0..space.dimension()).map(of_axis).collect()
}

/// The places of the highest peak within `own`, of the dip, and of the higher of the peaks next to it.
fn peaks_and_dip(line: &[f64], own: std::ops::Range<usize>) -> Option<[usize; 3]> {
    let top = own.max_by(|&a, &b| line[a].total_cmp(&line[b]))?;
    let neighbour = |onward: &mut dyn Iterator<Item = usize>| {
        let (mut dip, mut peak) = (top, top);
        for at in onward {
            let is_peak = line[peak] >= LEAST_PEAK * line[top] && line[dip] < (1.0 - LEAST_DIP) * line[peak];
            if is_peak && line[at] < (1.0 - LEAST_DIP) * line[peak] {
                return Some([top, dip, peak]);
            } else if line[at] < line[dip] {
                (dip, peak) = (at, at);
            } else if line[at] > line[peak] {
                peak = at;
            }
        }
        None
    };
    match [neighbour(&mut (top..line.len())), neighbour(&mut (0..top).rev())] {
        [Some(above), Some(below)] if line[below[2]] > (1.0 + EQUAL) * line[above[2]] => Some(below),
        [above, below] => above.or(below),
    }
}

/// From places and steps, the places and the line densities of the extremes there. Collective.
fn refine(u: &State, axis: usize, mut starts: [(f64, f64); 3]) -> [(f64, f64); 3] {
    let mut values = [0.0; 3];
    for _ in 0..ROUNDS {
        let points = starts.map(|(x, step)| [x - step, x, x + step]);
        let line = line_density(&**u.space(), &u.planes(), axis, points.as_flattened());
        for (((x, step), value), &[below, here, above]) in starts.iter_mut().zip(&mut values).zip(line.as_chunks().0) {
            let (slope, bend) = ((above - below) / 2.0, below - 2.0 * here + above);
            let shift = if bend == 0.0 { 0.0 } else { (-slope / bend).clamp(-1.5, 1.5) };
            *value = (here + shift * (slope + shift * bend / 2.0)).max(0.0);
            (*x, *step) = (*x + shift * *step, *step * shift.abs().clamp(0.25, 1.0));
        }
    }
    array::from_fn(|index| (starts[index].0, values[index]))
}
