//! What lets one convolution run in either precision.

use std::ops::{Add, AddAssign, Deref, Div, Mul, Sub, SubAssign};

use crate::space::{simd::zeros, tensor::Real};

pub trait Float:
    Real
    + Into<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
{
    fn of(value: f64) -> Self;
}

impl Float for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
}

impl Float for f32 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
}

/// `value`, or 0 if it is so far below 1 that its products could be subnormal, which is slow.
#[inline(always)]
pub fn flushed<T: Float>(value: f64) -> T {
    T::of(if value.abs() < 1e-18 { 0.0 } else { value })
}

/// The bytes of a line of the cache. A vector that straddles two slows a product by up to a sixth.
const LINE: usize = 64;

/// A dense matrix, row by row, which begins on a line of the cache.
pub struct Matrix<T> {
    values: Vec<T>,
    start: usize,
}

impl<T> Deref for Matrix<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.values[self.start..]
    }
}

pub fn matrix<T: Float>(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix<T> {
    let spare = LINE / size_of::<T>();
    let mut values = Vec::<T>::with_capacity(rows * columns + spare);
    let start = values.as_ptr().align_offset(LINE).min(spare);
    values.resize(start, T::of(0.0));
    values.extend((0..rows * columns).map(|at| flushed::<T>(entry(at / columns, at % columns))));
    Matrix { values, start }
}

/// Room for numbers of either precision, which begins on a line of the cache.
pub struct Room(Vec<f64>);

impl Room {
    pub fn new(length: usize) -> Self {
        Self(zeros(length + LINE / size_of::<f64>()))
    }

    /// It holds whatever was left there, in whichever precision.
    pub fn get<T: Float>(&mut self) -> &mut [T] {
        let spare = LINE / size_of::<f64>();
        let (start, length) = (self.0.as_ptr().align_offset(LINE).min(spare), self.0.len() - spare);
        &mut bytemuck::cast_slice_mut(&mut self.0[start..])[..length]
    }
}
