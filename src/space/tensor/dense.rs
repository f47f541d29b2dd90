//! The one dense kernel of a box: a product of small matrices where they lie, with no packing.
//!
//! A BLAS call would copy its operands, which at these sizes costs as much as the product.

use std::{array, slice};

use bytemuck::Pod;
use pulp::{Simd, WithSimd};

use crate::space::simd::dispatch;

/// `f32` or `f64`, with its vectors in an instruction set.
pub trait Real: Pod {
    type Vector<S: Simd>: Pod;
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    fn mul_add<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>, c: Self::Vector<S>) -> Self::Vector<S>;
    fn load_part<S: Simd>(simd: S, values: &[Self]) -> Self::Vector<S>;
    fn store_part<S: Simd>(simd: S, values: &mut [Self], vector: Self::Vector<S>);
}

macro_rules! real {
    ($real:ty, $vector:ident, $splat:ident, $mul_add:ident, $load:ident, $store:ident) => {
        impl Real for $real {
            type Vector<S: Simd> = S::$vector;
            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$vector {
                simd.$splat(value)
            }
            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                simd.$mul_add(a, b, c)
            }
            #[inline(always)]
            fn load_part<S: Simd>(simd: S, values: &[Self]) -> S::$vector {
                simd.$load(values)
            }
            #[inline(always)]
            fn store_part<S: Simd>(simd: S, values: &mut [Self], vector: S::$vector) {
                simd.$store(values, vector)
            }
        }
    };
}
real!(f32, f32s, splat_f32s, mul_add_e_f32s, partial_load_f32s, partial_store_f32s);
real!(f64, f64s, splat_f64s, mul_add_e_f64s, partial_load_f64s, partial_store_f64s);

#[derive(Clone, Copy, PartialEq)]
pub enum Store {
    Set,
    Add,
}

/// `c = a b` or `c += a b`, where `a` is `m` by `k` and `b` is `k` by `n`.
/// Each matrix is a slice that starts at its first entry, and the distance between its rows.
pub fn multiply<T: Real>(
    [m, n, k]: [usize; 3],
    a: (&[T], usize),
    b: (&[T], usize),
    c: (&mut [T], usize),
    store: Store,
) {
    let holds = |length: usize, stride: usize, rows: usize, columns: usize| {
        rows == 0 || columns == 0 || (rows - 1) * stride + columns <= length
    };
    assert!(holds(a.0.len(), a.1, m, k) && holds(b.0.len(), b.1, k, n) && holds(c.0.len(), c.1, m, n));
    let (a, b, c) = ((a.0.as_ptr(), a.1), (b.0.as_ptr(), b.1), (c.0.as_mut_ptr(), c.1));
    dispatch(Product { m, n, k, a, b, c, store });
}

/// A product whose three matrices have been checked to hold all their entries.
#[derive(Clone, Copy)]
struct Product<T> {
    m: usize,
    n: usize,
    k: usize,
    a: (*const T, usize),
    b: (*const T, usize),
    c: (*mut T, usize),
    store: Store,
}

impl<T: Real> WithSimd for Product<T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let lanes = size_of::<T::Vector<S>>() / size_of::<T>();
        let mut column = 0;
        while column < self.n {
            column += match (self.n - column) / lanes {
                0 => self.strip::<S, 1, true>(simd, column),
                1 => self.strip::<S, 1, false>(simd, column),
                // With 16 registers a tile three wide leaves none free, and the compiler then keeps a sum in memory.
                3 | 5.. if S::REGISTER_COUNT >= 32 => self.strip::<S, 3, false>(simd, column),
                _ => self.strip::<S, 2, false>(simd, column),
            } * lanes;
        }
    }
}

impl<T: Real> Product<T> {
    /// All rows of `WIDTH` vectors of `c`, or of the `PART` of one that is left. Returns `WIDTH`.
    #[inline(always)]
    fn strip<S: Simd, const WIDTH: usize, const PART: bool>(self, simd: S, column: usize) -> usize {
        let mut row = 0;
        while row < self.m {
            row += match self.m - row {
                8.. if WIDTH == 1 || S::REGISTER_COUNT >= 32 => self.tile::<S, 8, WIDTH, PART>(simd, row, column),
                6 | 11.. => self.tile::<S, 6, WIDTH, PART>(simd, row, column),
                5 | 9 | 10 => self.tile::<S, 5, WIDTH, PART>(simd, row, column),
                4.. => self.tile::<S, 4, WIDTH, PART>(simd, row, column),
                3 => self.tile::<S, 3, WIDTH, PART>(simd, row, column),
                2 => self.tile::<S, 2, WIDTH, PART>(simd, row, column),
                _ => self.tile::<S, 1, WIDTH, PART>(simd, row, column),
            };
        }
        WIDTH
    }

    /// `HEIGHT` rows of a strip, summed in registers. Returns `HEIGHT`.
    #[inline(always)]
    fn tile<S: Simd, const HEIGHT: usize, const WIDTH: usize, const PART: bool>(
        self,
        simd: S,
        row: usize,
        column: usize,
    ) -> usize {
        let lanes = size_of::<T::Vector<S>>() / size_of::<T>();
        let left = self.n - column;
        // SAFETY: the tile lies inside `c`: `strip` keeps `row + HEIGHT <= m`, and `with_simd` keeps its whole vectors
        // within `n`, while a part touches only the columns that are left. So every entry that is read or written is
        // one of those that `multiply` checked, and `c` is borrowed exclusively.
        unsafe {
            let place = |i: usize, j: usize| self.c.0.add((row + i) * self.c.1 + column + j * lanes);
            let mut sums = [[T::splat(simd, T::zeroed()); WIDTH]; HEIGHT];
            if self.store == Store::Add {
                for (i, sums) in sums.iter_mut().enumerate() {
                    for (j, sum) in sums.iter_mut().enumerate() {
                        *sum = load::<T, S, PART>(simd, place(i, j), left);
                    }
                }
            }
            let a: [*const T; HEIGHT] = array::from_fn(|i| self.a.0.wrapping_add((row + i) * self.a.1));
            for k in 0..self.k {
                let mut b = sums[0];
                for (j, b) in b.iter_mut().enumerate() {
                    *b = load::<T, S, PART>(simd, self.b.0.add(k * self.b.1 + column + j * lanes), left);
                }
                for i in 0..HEIGHT {
                    let factor = T::splat(simd, *a[i].add(k));
                    for j in 0..WIDTH {
                        sums[i][j] = T::mul_add(simd, factor, b[j], sums[i][j]);
                    }
                }
            }
            for (i, sums) in sums.iter().enumerate() {
                for (j, &sum) in sums.iter().enumerate() {
                    if PART {
                        T::store_part(simd, slice::from_raw_parts_mut(place(i, j), left), sum);
                    } else {
                        place(i, j).cast::<T::Vector<S>>().write_unaligned(sum);
                    }
                }
            }
        }
        HEIGHT
    }
}

/// # Safety
/// `from` points at a whole vector, or at `left` entries if `PART`.
#[inline(always)]
pub unsafe fn load<T: Real, S: Simd, const PART: bool>(simd: S, from: *const T, left: usize) -> T::Vector<S> {
    // SAFETY: the caller vouches for the entries.
    unsafe {
        if PART {
            T::load_part(simd, slice::from_raw_parts(from, left))
        } else {
            from.cast::<T::Vector<S>>().read_unaligned()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::simd::on_each_path;

    /// Small whole numbers multiply without rounding, so every path must agree exactly.
    fn check<T: Real + From<i8> + Into<f64>>(random: &mut fastrand::Rng) {
        let [m, n, k] = [20, 70, 9].map(|most| random.usize(0..most));
        let store = if random.bool() { Store::Set } else { Store::Add };
        let mut matrix = |rows: usize, stride: usize| (0..rows * stride).map(|_| T::from(random.i8(-9..9))).collect();
        let (a, b, c): (Vec<T>, Vec<T>, Vec<T>) = (matrix(m, k + 1), matrix(k, n + 2), matrix(m, n + 3));
        let mut expected: Vec<f64> = c.iter().map(|&x| x.into()).collect();
        for (i, j) in (0..m).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let product: f64 = (0..k).map(|l| a[i * (k + 1) + l].into() * b[l * (n + 2) + j].into()).sum();
            let entry = &mut expected[i * (n + 3) + j];
            *entry = product + if store == Store::Add { *entry } else { 0.0 };
        }
        on_each_path(|| {
            let mut c = c.clone();
            multiply([m, n, k], (&a, k + 1), (&b, n + 2), (&mut c, n + 3), store);
            assert_eq!(c.into_iter().map(T::into).collect::<Vec<f64>>(), expected);
        });
    }

    #[test]
    fn every_path_gives_the_plain_product_and_touches_nothing_else() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            check::<f32>(&mut random);
            check::<f64>(&mut random);
        }
    }
}
