//! Vector code, chosen at run time: AVX-512, AVX2 or NEON where the processor has it, and else a portable path.

use std::{array, cell::Cell};

use pulp::Arch;

thread_local! {
    static ARCH: Cell<Arch> = Cell::new(Arch::new());
}

pub fn arch() -> Arch {
    ARCH.get()
}

/// Compiles `work` once for each instruction set. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    arch().dispatch(work)
}

/// Runs `work` with each instruction set that this processor has, the portable path first.
#[cfg(test)]
pub fn on_each_path<T>(mut work: impl FnMut() -> T) -> Vec<T> {
    let mut paths = vec![Arch::Scalar];
    #[cfg(target_arch = "x86_64")]
    paths.extend(pulp::x86::V3::try_new().map(Arch::V3));
    paths.push(Arch::new());
    let run = |path| {
        ARCH.set(path);
        work()
    };
    paths.into_iter().map(run).collect()
}

const LANES: usize = 8;

/// `N` running sums, each split into lanes so that the compiler may keep it in a vector register.
pub struct Sums<const N: usize>([[f64; LANES]; N]);

impl<const N: usize> Default for Sums<N> {
    fn default() -> Self {
        Self([[0.0; LANES]; N])
    }
}

impl<const N: usize> Sums<N> {
    /// Adds `term(weights[i], [inputs[0][i], inputs[1][i], ...])` over all `i`.
    #[inline(always)]
    pub fn add<const K: usize>(
        &mut self,
        weights: &[f64],
        inputs: [&[f64]; K],
        term: impl Fn(f64, [f64; K]) -> [f64; N],
    ) {
        vectorised(
            #[inline(always)]
            || {
                let (whole, rest) = weights.as_chunks::<LANES>();
                let chunks: [&[[f64; LANES]]; K] = array::from_fn(|k| &inputs[k].as_chunks().0[..whole.len()]);
                let mut sums = [[0.0; LANES]; N];
                for (i, weights) in whole.iter().enumerate() {
                    let values: [[f64; LANES]; K] = array::from_fn(|k| chunks[k][i]);
                    for lane in 0..LANES {
                        let terms = term(weights[lane], array::from_fn(|k| values[k][lane]));
                        for n in 0..N {
                            sums[n][lane] += terms[n];
                        }
                    }
                }
                for (total, sum) in self.0.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
                    *total += sum;
                }
                for i in weights.len() - rest.len()..weights.len() {
                    let terms = term(weights[i], array::from_fn(|k| inputs[k][i]));
                    for n in 0..N {
                        self.0[n][0] += terms[n];
                    }
                }
            },
        );
    }

    pub fn totals(&self) -> [f64; N] {
        self.0.map(|lanes| lanes.iter().sum())
    }
}

/// Zeros, on huge pages where the system offers them: faulting small pages in costs as much as several steps.
pub fn zeros<T: Default + Clone>(length: usize) -> Vec<T> {
    let values = vec![T::default(); length];
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let start = values.as_ptr().addr().next_multiple_of(HUGE_PAGE);
        let end = (values.as_ptr().addr() + size_of_val(values.as_slice())) / HUGE_PAGE * HUGE_PAGE;
        if start < end {
            // SAFETY: the range lies inside the allocation, and the advice changes no contents. A refusal is harmless.
            unsafe {
                libc::madvise(values.as_ptr().with_addr(start).cast_mut().cast(), end - start, libc::MADV_HUGEPAGE)
            };
        }
    }
    values
}
