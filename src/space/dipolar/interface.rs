//! What each way to convolve is given, and offers.

use crate::{parallel::World, points::Point, space::simd::vectorised};

#[derive(Clone)]
pub struct Dipoles {
    /// Of length 1.
    pub axis: Point,
    /// The oscillator length of each axis that the problem lacks.
    pub frozen_lengths: Vec<f64>,
    /// With this q, a density and its field each have a real and an imaginary plane, and stand for those times `exp(i q x)`.
    /// It is 0 along an axis that is not periodic.
    pub quasimomentum: Option<Point>,
}

/// A convolution `U * n` of a coefficient n of either sign, which is symmetric in the quadrature's inner product.
pub trait Convolution {
    /// Sets the coefficient `field` to `U * density`.
    fn apply(&self, density: &[f64], field: &mut [f64]);
    /// The same to about 1e-6 of the density, at half the cost: enough for a small change of a density.
    fn apply_roughly(&self, density: &[f64], field: &mut [f64]);
    /// The integral of `n (U * n)` over all ranks, to about 1e-6 of that of `n^2`, at a quarter of the cost.
    fn energy(&self, density: &[f64]) -> f64;
}

/// The largest size of the density on any rank, or 1 if it vanishes. Single precision counts in that unit. Collective.
pub fn largest_size(world: World, density: &[f64]) -> f64 {
    // The bits of numbers that are not negative are in the same order, and their maximum is vectorised.
    let bits = vectorised(
        #[inline(always)]
        || density.iter().map(|n| (n.abs().to_bits() >> 32) as u32).fold(0, u32::max),
    );
    let largest = f64::from_bits(u64::from(world.max(bits)) << 32);
    if largest.is_normal() { largest } else { 1.0 }
}
