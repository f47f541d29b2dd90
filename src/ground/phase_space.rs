//! How many states a region has room for, by the volume of its phase space (Weyl's law).

/// The integral of [`wave_number_power`] that has room for one state, in 1, 2 and 3 dimensions: that of a harmonic
/// trap, filled to a little above its ground state.
pub const ONE_STATE: [f64; 3] = [2.0, 8.0, 40.0];

/// `k^dimension`, for the wave number k of a particle with the `kinetic` energy.
#[inline(always)]
pub fn wave_number_power(kinetic: f64, dimension: usize) -> f64 {
    let square = 2.0 * kinetic;
    (if dimension == 2 { 1.0 } else { square.sqrt() }) * if dimension == 1 { 1.0 } else { square }
}
