//! The Fourier transform of the dipoles' kernel, as a sum of products of one factor an axis.
//!
//! For dipoles along e it is `3 (e . k)^2 / k^2 - 1`, and
//!
//! ```text
//! (e . k)^2 / k^2  =  sum over a, b of  e_a e_b  integral from 0 to infinity of  k_a k_b exp(-t k^2) dt.
//! ```
//!
//! At each t that is a product of factors `k_a^p exp(-t k_a^2)`, with p = 0, 1 or 2. So each axis can have its own kind:
//!
//! | Axis | Its factor is |
//! |---|---|
//! | periodic | taken at the wave numbers of the period, so that the dipoles feel all images |
//! | between walls | a Gaussian in space, cut off beyond the length of the box, so that they feel none |
//! | frozen | its mean with the weight `exp(-k^2 l^2 / 2)`, for the oscillator length l |
//!
//! The padding is then twofold whatever the box's shape is. Sums of Gaussians serve so in Exl, Mauser and Zhang,
//! J. Comput. Phys. 327, 629 (2016).

use std::f64::consts::{PI, TAU};

use nalgebra::DMatrix;

use crate::{
    points::Point,
    space::fourier::{Lines, fast_length},
};

/// A Gaussian with t above this many squared spacings has no waves that the nodes miss, to 1e-16.
const RESOLVED: f64 = 3.7;
/// A narrower one has fallen to 1e-16 within so many nodes.
const REACH: usize = 24;

#[derive(Clone, Copy)]
pub enum Extent {
    /// Its wave numbers are raised by `shift`.
    Periodic {
        nodes: usize,
        spacing: f64,
        shift: f64,
    },
    Walled {
        nodes: usize,
        spacing: f64,
    },
    Frozen {
        length: f64,
    },
}

impl Extent {
    /// The length of its transform.
    pub fn padded(self) -> usize {
        match self {
            Self::Periodic { nodes, .. } => nodes,
            Self::Walled { nodes, .. } => fast_length((2 * nodes - 1).max(nodes + REACH)),
            Self::Frozen { .. } => 1,
        }
    }

    fn shift(self) -> f64 {
        if let Self::Periodic { shift, .. } = self { shift } else { 0.0 }
    }

    /// The largest wave number and the largest distance that matter.
    fn scales(self) -> (f64, f64) {
        match self {
            Self::Periodic { nodes, spacing, shift } if shift != 0.0 => {
                (PI / spacing + shift.abs(), (nodes as f64 * spacing).max(TAU / shift.abs()))
            }
            Self::Periodic { nodes, spacing, .. } | Self::Walled { nodes, spacing } => {
                (PI / spacing, nodes as f64 * spacing)
            }
            Self::Frozen { length } => (PI / length, PI * length),
        }
    }

    /// For p = 0, 1 and 2, the factor at each wave, in a row for each of the `times`.
    fn factors(self, times: &[f64]) -> [DMatrix<f64>; 3] {
        let size = self.padded();
        let mut factors = [(); 3].map(|()| DMatrix::zeros(times.len(), size));
        // The last wave of an even length has no sign, so nothing odd is left of it.
        let signed =
            |j: usize| (if 2 * j > size { j as f64 - size as f64 } else { j as f64 }, f64::from(2 * j != size));
        let mut transform = Lines::<f64>::new(size, 3);
        for (row, &t) in times.iter().enumerate() {
            let mut set = |wave: usize, values: [f64; 3]| (0..3).for_each(|p| factors[p][(row, wave)] = values[p]);
            match self {
                Self::Frozen { length } => {
                    let variance = (length * length + 2.0 * t).recip();
                    set(0, [1.0, 0.0, variance].map(|moment| moment * length * variance.sqrt()));
                }
                Self::Walled { spacing, .. } if t > RESOLVED * spacing * spacing => {
                    for (node, values) in transform.values().chunks_mut(3).enumerate() {
                        let (x, odd) = (signed(node).0 * spacing, signed(node).1);
                        let (gaussian, slope) =
                            (spacing * decay(x * x / (4.0 * t)) / (4.0 * PI * t).sqrt(), x / (2.0 * t));
                        // Those of G, -i G' and -G''.
                        values.copy_from_slice(&[
                            [gaussian, 0.0],
                            [0.0, odd * slope * gaussian],
                            [(0.5 / t - slope * slope) * gaussian, 0.0],
                        ]);
                    }
                    transform.forward();
                    transform
                        .waves()
                        .chunks(3)
                        .enumerate()
                        .for_each(|(wave, of)| set(wave, [0, 1, 2].map(|p| of[p][0])));
                }
                Self::Walled { spacing, .. } | Self::Periodic { spacing, .. } => {
                    for wave in 0..size {
                        let (k, odd) = (signed(wave).0 * TAU / (size as f64 * spacing) + self.shift(), signed(wave).1);
                        set(wave, [1.0, odd * k, k * k].map(|power| power * decay(t * k * k)));
                    }
                }
            }
        }
        factors
    }
}

/// `exp(-x)`, or 0 long before its products could be subnormal.
fn decay(x: f64) -> f64 {
    if x < 45.0 { (-x).exp() } else { 0.0 }
}

/// Times and weights for the integral over t, to about 1e-13: the trapezoidal rule in `ln t`, whose steps grow doubly
/// exponentially beyond the scales of the axes (Takahasi and Mori, Publ. RIMS 9, 721, 1974).
fn quadrature(extents: &[Extent; 3]) -> (Vec<f64>, Vec<f64>) {
    const STEP: f64 = 0.27;
    const MARGIN: f64 = 2.0;
    const TAIL: f64 = 4.0;
    let scales = extents.map(Extent::scales);
    let low = -scales.iter().map(|(k, _)| k * k).sum::<f64>().ln() - MARGIN;
    let high = scales.iter().map(|(_, distance)| distance * distance).fold(0.0, f64::max).ln() + MARGIN;
    let node = |step: usize| {
        let s = low - TAIL + STEP * step as f64;
        let (below, above) = ((low - s).exp(), (s - high).exp());
        let t = (s - below + above).exp();
        (t, STEP * t * (1.0 + below + above))
    };
    (0..=((high - low + 2.0 * TAIL) / STEP) as usize).map(node).unzip()
}

pub struct Kernel {
    axis: Point,
    weights: Vec<f64>,
    factors: [[DMatrix<f64>; 3]; 3],
    /// The two axes across the lines, and the one along them.
    order: [usize; 3],
    /// The powers of k along the lines that occur, and their factors, one below the other.
    powers: Vec<usize>,
    along: DMatrix<f64>,
    has_no_mean: bool,
}

impl Kernel {
    /// For lines of waves along the axis `last`, which is y or z. The dipoles' `axis` has length 1.
    pub fn new(extents: &[Extent; 3], axis: Point, last: usize) -> Self {
        let (times, weights) = quadrature(extents);
        let (factors, order) = (extents.map(|extent| extent.factors(&times)), [0, 3 - last, last]);
        let (is_along, is_across) = (axis[last] != 0.0, axis[order[0]] != 0.0 || axis[order[1]] != 0.0);
        let powers = Vec::from_iter((0..3).filter(|&p| [is_across, is_across && is_along, is_along][p]));
        let is_even = !(is_across && is_along) && extents[last].shift() == 0.0;
        let waves = if is_even { extents[last].padded() / 2 + 1 } else { extents[last].padded() };
        let entry = |row: usize, wave| factors[last][powers[row / times.len()]][(row % times.len(), wave)];
        let along = DMatrix::from_fn(powers.len() * times.len(), waves, entry);
        let has_no_mean = extents.iter().all(|extent| matches!(extent, Extent::Periodic { shift: 0.0, .. }));
        Self { axis, weights, factors, order, powers, along, has_no_mean }
    }

    /// The kernel less `constant`, in a row for each of the `lines`, which are named by their waves along x and y. It has a
    /// column for each wave along them, or only for the first half if it is even.
    pub fn on(&self, lines: &[[usize; 2]], constant: f64) -> DMatrix<f64> {
        let ([a, b, c], count) = (self.order.map(|axis| self.axis[axis]), self.weights.len());
        let mut across = DMatrix::zeros(lines.len(), self.along.nrows());
        for (line, waves) in lines.iter().enumerate() {
            let [[x0, x1, x2], [y0, y1, y2]] = [0, 1].map(|it| {
                self.factors[self.order[it]].each_ref().map(|factor| &factor.as_slice()[waves[it] * count..][..count])
            });
            for (place, power) in self.powers.iter().enumerate() {
                for (t, weight) in self.weights.iter().enumerate() {
                    across[(line, place * count + t)] = 3.0
                        * weight
                        * match power {
                            0 => a * a * x2[t] * y0[t] + 2.0 * a * b * x1[t] * y1[t] + b * b * x0[t] * y2[t],
                            1 => 2.0 * c * (a * x1[t] * y0[t] + b * x0[t] * y1[t]),
                            _ => c * c * x0[t] * y0[t],
                        };
                }
            }
        }
        let mut values = across * &self.along;
        values.add_scalar_mut(-1.0 - constant);
        if self.has_no_mean && lines[0] == [0, 0] {
            values[0] = -constant;
        }
        values
    }
}
