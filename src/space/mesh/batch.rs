//! The one vector kernel: a small dense matrix times the values of eight cells at once.

use pulp::{Simd, WithSimd};

use crate::space::simd::dispatch;

pub const LANES: usize = 8;

/// One value of each cell in a batch.
pub type Lanes = [f64; LANES];

/// A row-major table of the reference cell.
pub struct Dense {
    entries: Vec<f64>,
    pub rows: usize,
    pub columns: usize,
}

impl Dense {
    pub fn from_rows(rows: impl IntoIterator<Item = Vec<f64>>) -> Self {
        let rows: Vec<_> = rows.into_iter().collect();
        Self { entries: rows.concat(), rows: rows.len(), columns: rows[0].len() }
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.columns..][..self.columns]
    }

    pub fn transposed(&self) -> Self {
        Self::from_rows((0..self.columns).map(|column| (0..self.rows).map(|row| self.row(row)[column]).collect()))
    }

    /// Sets `output` to the product of as many of the first rows as it has entries.
    pub fn times(&self, input: &[Lanes], output: &mut [Lanes]) {
        assert!(input.len() == self.columns && output.len() <= self.rows);
        dispatch(Product { entries: &self.entries, input, output });
    }
}

struct Product<'a> {
    entries: &'a [f64],
    input: &'a [Lanes],
    output: &'a mut [Lanes],
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // Several rows at a time hide the latency of the sums.
        let columns = self.input.len();
        let (fives, rest) = self.output.as_chunks_mut::<5>();
        let done = 5 * fives.len();
        for (block, output) in fives.iter_mut().enumerate() {
            rows(simd, &self.entries[5 * block * columns..], self.input, output);
        }
        let (twos, rest) = rest.as_chunks_mut::<2>();
        for (block, output) in twos.iter_mut().enumerate() {
            rows(simd, &self.entries[(done + 2 * block) * columns..], self.input, output);
        }
        for output in rest.as_chunks_mut::<1>().0 {
            rows(simd, &self.entries[(done + 2 * twos.len()) * columns..], self.input, output);
        }
    }
}

#[inline(always)]
fn rows<S: Simd, const N: usize>(simd: S, entries: &[f64], input: &[Lanes], output: &mut [Lanes; N]) {
    let rows: [&[f64]; N] = std::array::from_fn(|row| &entries[row * input.len()..][..input.len()]);
    // Two vectors at a time, unless one holds all lanes.
    let width = (LANES / S::F64_LANES).min(2);
    for part in (0..LANES / S::F64_LANES).step_by(width) {
        let mut sums = [[simd.splat_f64s(0.0); 2]; N];
        for (column, lanes) in input.iter().enumerate() {
            let values = &S::as_simd_f64s(lanes).0[part..][..width];
            for (sums, row) in sums.iter_mut().zip(rows) {
                for (sum, &values) in sums.iter_mut().zip(values) {
                    *sum = simd.mul_add_e_f64s(simd.splat_f64s(row[column]), values, *sum);
                }
            }
        }
        for (lanes, sums) in output.iter_mut().zip(sums) {
            S::as_mut_simd_f64s(lanes).0[part..][..width].copy_from_slice(&sums[..width]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::simd::on_each_path;

    #[test]
    fn the_vector_and_portable_paths_agree_with_plain_sums() {
        let mut random = fastrand::Rng::with_seed(3);
        for rows in 1..20 {
            let columns = random.usize(1..30);
            let table = Dense::from_rows((0..rows).map(|_| (0..columns).map(|_| random.f64()).collect()));
            let input: Vec<Lanes> = (0..columns).map(|_| std::array::from_fn(|_| random.f64())).collect();
            on_each_path(|| {
                let mut output = vec![[0.0; LANES]; rows];
                table.times(&input, &mut output);
                for (at, found) in output.as_flattened().iter().enumerate() {
                    let sum: f64 = table.row(at / LANES).iter().zip(&input).map(|(a, x)| a * x[at % LANES]).sum();
                    assert!((found - sum).abs() < 1e-13);
                }
            });
        }
    }
}
