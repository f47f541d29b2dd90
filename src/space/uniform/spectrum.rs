//! The short end of a state's spectrum along one axis, as two high-pass filters see it, and the error that it makes.
//!
//! The power of an analytic function falls as `exp(-decay theta)`, for waves of `theta` radians a point. That of an entire
//! function falls faster, so this model errs towards too many points.

use std::{f64::consts::PI, ops::Add};

use super::differences::REACH;

/// Of the two filters. One of reach m passes `sin(theta / 2)^(4 m)` of a wave's power.
pub const REACHES: [usize; 2] = [REACH / 2, REACH];
/// The error of the differences is this part of what the wide band holds, at the waves that fill that band.
const OF_DIFFERENCES: f64 = 0.1;
/// The waves that are missing cost about what the narrow band holds. The products in the energy alias too, and the more so the
/// wider the spacing is than the state's features: at this decay that doubles the error, and it grows as the cube. Both are
/// fitted to the largest errors of lambda on 50 grids, for Thomas-Fermi clouds in 1, 2 and 3 dimensions.
const ALIASING_DECAY: f64 = 6.0;
/// A slower decay than this is that of noise, or of a jump.
pub const FLAT: f64 = 1.5;
const SLOWEST_DECAY: f64 = 0.5;
const FASTEST_DECAY: f64 = 50.0;

/// The power that each filter passes, over the mass and the squared spacing.
#[derive(Clone, Copy)]
pub struct Bands {
    pub wide: f64,
    pub narrow: f64,
}

impl Add for Bands {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { wide: self.wide + other.wide, narrow: self.narrow + other.narrow }
    }
}

/// The largest value between positive limits that still `fits`, or the lower limit.
pub fn largest_that(mut low: f64, mut high: f64, fits: impl Fn(f64) -> bool) -> f64 {
    const HALVINGS: usize = 10;
    for _ in 0..HALVINGS {
        let middle = (low * high).sqrt();
        *(if fits(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

impl Bands {
    /// Those of the model, with the waves beyond pi folded back.
    fn of_decay(decay: f64) -> Self {
        const WAVES: usize = 32;
        let of_wave = |k: usize| {
            let theta = PI * (k as f64 + 0.5) / WAVES as f64;
            let power = (-decay * theta).exp() + (-decay * (2.0 * PI - theta)).exp();
            let [wide, narrow] = REACHES.map(|reach| power * (theta / 2.0).sin().powi(4 * reach as i32));
            Self { wide, narrow }
        };
        (1..WAVES).map(of_wave).fold(of_wave(0), Self::add)
    }

    /// About the error of the energy, in a spectrum with this `decay`. A `drift` is a wave number times the spacing, and
    /// brings in the error of the first differences.
    pub fn error(self, decay: f64, drift: f64) -> f64 {
        (OF_DIFFERENCES * self.wide + self.narrow) * (1.0 + (ALIASING_DECAY / decay.max(FLAT)).powi(3) + drift)
    }

    pub fn decay(self) -> f64 {
        largest_that(SLOWEST_DECAY, FASTEST_DECAY, |decay| {
            let model = Self::of_decay(decay);
            model.narrow * self.wide >= self.narrow * model.wide
        })
    }
}

/// The part of its error that a spectrum with this `decay` keeps on `factor` times the points.
pub fn remaining(decay: f64, drift: f64, factor: f64) -> f64 {
    let error = |factor: f64| Bands::of_decay(factor * decay).error(factor * decay, drift / factor);
    factor.powi(3) * error(factor) / error(1.0)
}
