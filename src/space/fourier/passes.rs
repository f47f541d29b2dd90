//! Copies between an array, which runs with x fastest, and a batch of its lines. Local.

use std::ops::Range;

use super::fftw::{BATCH, Complex, Float, Lines};
use crate::space::simd::vectorised;

/// The batches of so many lines.
pub fn batches(lines: usize) -> impl Iterator<Item = Range<usize>> {
    (0..lines).step_by(BATCH).map(move |first| first..lines.min(first + BATCH))
}

/// The lines along y or z of an array. They have `length` entries that lie `stride` apart.
#[derive(Clone, Copy)]
pub struct Strided {
    pub stride: usize,
    pub length: usize,
}

impl Strided {
    /// Visits the runs of neighbouring `lines`, row by row: the place in a batch of this `width`, that in the array, and
    /// the length of the run.
    #[inline(always)]
    fn runs(self, lines: &Range<usize>, width: usize, mut visit: impl FnMut(usize, usize, usize)) {
        let mut line = lines.start;
        while line < lines.end {
            let (lane, first) =
                (line - lines.start, line / self.stride * self.stride * self.length + line % self.stride);
            let count = (self.stride - line % self.stride).min(lines.end - line);
            match count {
                BATCH => (0..self.length).for_each(|row| visit(row * BATCH, first + row * self.stride, BATCH)),
                _ => (0..self.length).for_each(|row| visit(row * width + lane, first + row * self.stride, count)),
            }
            line += count;
        }
    }

    /// Fills a `batch` with some `lines` of the `array`, and with zeros beyond them.
    pub fn read<T: Float>(self, array: &[Complex<T>], lines: &Range<usize>, width: usize, batch: &mut [Complex<T>]) {
        batch[if lines.len() == width { self.length * width } else { 0 }..].fill(Complex::default());
        vectorised(
            #[inline(always)]
            || {
                self.runs(
                    lines,
                    width,
                    #[inline(always)]
                    |to, from, count| batch[to..][..count].copy_from_slice(&array[from..][..count]),
                );
            },
        );
    }

    pub fn write<T: Float>(self, batch: &[Complex<T>], lines: &Range<usize>, width: usize, array: &mut [Complex<T>]) {
        vectorised(
            #[inline(always)]
            || {
                self.runs(
                    lines,
                    width,
                    #[inline(always)]
                    |from, to, count| array[to..][..count].copy_from_slice(&batch[from..][..count]),
                );
            },
        );
    }
}

/// The transforms along x, between planes of `f64` and lines of waves.
///
/// A real field goes two lines at a time, as the parts of one complex line `z = a + i b`. Then `a_k` is
/// `(z_k + conj(z_-k)) / 2`, and only the waves from 0 to half the length are kept.
pub struct AlongX<T: Float> {
    transform: Lines<T>,
    nodes: usize,
    lines: usize,
    is_complex: bool,
}

impl<T: Float> AlongX<T> {
    pub fn new(nodes: usize, length: usize, lines: usize, is_complex: bool) -> Self {
        Self { transform: Lines::new(length, lines.div_ceil(if is_complex { 1 } else { 2 })), nodes, lines, is_complex }
    }

    /// How many complex lines there are, and for one of them the lines that are its two parts. Those of a real field's
    /// last line may reach beyond it.
    fn pairs(&self) -> (usize, impl Fn(usize) -> [usize; 2] + use<T>) {
        let (lines, is_complex) = (self.lines, self.is_complex);
        let parts = move |line: usize| if is_complex { [line, lines + line] } else { [2 * line, 2 * line + 1] };
        (if is_complex { lines } else { lines.div_ceil(2) }, parts)
    }

    /// The `field` is multiplied by `scale`. What is then so far below 1 that its products could be subnormal, which is
    /// slow, counts as 0.
    pub fn forward(&mut self, field: &[f64], scale: f64, waves: &mut [Complex<T>]) {
        let ((count, parts), nodes, &Lines { length, width, .. }) = (self.pairs(), self.nodes, &self.transform);
        let (half, mut row) = (length / 2 + 1, vec![Complex::<T>::default(); nodes]);
        let (zeros, factor) = (vec![0.0; nodes], if self.is_complex { scale } else { scale / 2.0 });
        let flushed = |value: f64| T::of(if (factor * value).abs() < 1e-18 { 0.0 } else { factor * value });
        for batch in batches(count) {
            let values = self.transform.values();
            values[if batch.len() == width { nodes * width } else { 0 }..].fill(Complex::default());
            for (lane, line) in batch.clone().enumerate() {
                let [a, b] = parts(line).map(|part| field.get(part * nodes..(part + 1) * nodes).unwrap_or(&zeros));
                vectorised(
                    #[inline(always)]
                    || row.iter_mut().zip(a.iter().zip(b)).for_each(|(z, (&a, &b))| *z = [flushed(a), flushed(b)]),
                );
                values.chunks_exact_mut(width).zip(&row).for_each(|(to, z)| to[lane] = *z);
            }
            self.transform.forward();
            let found = self.transform.waves();
            if self.is_complex {
                columns_to_lines(
                    found,
                    width,
                    waves[batch.start * length..batch.end * length].chunks_exact_mut(length),
                );
                continue;
            }
            let lines = waves[2 * batch.start * half..].chunks_exact_mut(half).take(2 * batch.len());
            let mut lines = Vec::from_iter(lines);
            for k in 0..half {
                let [up, down] = [k, (length - k) % length].map(|k| &found[k * width..][..width]);
                for (pair, (&[x, y], &[p, q])) in lines.chunks_mut(2).zip(up.iter().zip(down)) {
                    pair[0][k] = [x + p, y - q];
                    if let Some(b) = pair.get_mut(1) {
                        b[k] = [y + q, p - x];
                    }
                }
            }
        }
    }

    /// The way back. The `field` is multiplied by `scale`.
    pub fn backward(&mut self, waves: &[Complex<T>], scale: f64, field: &mut [f64]) {
        let ((count, parts), nodes, &Lines { length, width, .. }) = (self.pairs(), self.nodes, &self.transform);
        let (half, mut row) = (length / 2 + 1, vec![Complex::<T>::default(); nodes]);
        let zeros = vec![Complex::default(); half];
        for batch in batches(count) {
            let given = self.transform.waves();
            if batch.len() < width {
                given.fill(Complex::default());
            }
            for (lane, line) in batch.clone().enumerate() {
                if self.is_complex {
                    given.chunks_exact_mut(width).zip(&waves[line * length..]).for_each(|(to, z)| to[lane] = *z);
                    continue;
                }
                let [a, b] = parts(line).map(|part| waves.get(part * half..(part + 1) * half).unwrap_or(&zeros));
                for (k, (&[x, y], &[p, q])) in a.iter().zip(b).enumerate() {
                    given[if k == 0 { 0 } else { length - k } * width + lane] = [x + q, p - y];
                    given[k * width + lane] = [x - q, y + p];
                }
            }
            self.transform.backward();
            let values = self.transform.values();
            for (lane, line) in batch.enumerate() {
                row.iter_mut().zip(values.chunks_exact(width)).for_each(|(z, from)| *z = from[lane]);
                for (part, line) in parts(line).into_iter().enumerate() {
                    let to = field.get_mut(line * nodes..(line + 1) * nodes).unwrap_or_default();
                    vectorised(
                        #[inline(always)]
                        || to.iter_mut().zip(&row).for_each(|(to, z)| *to = scale * z[part].into()),
                    );
                }
            }
        }
    }
}

fn columns_to_lines<'a, T: Copy + 'a>(batch: &[T], width: usize, lines: impl Iterator<Item = &'a mut [T]>) {
    for (lane, line) in lines.enumerate() {
        line.iter_mut().zip(batch.chunks_exact(width)).for_each(|(to, from)| *to = from[lane]);
    }
}
