//! Vector code, chosen at run time: AVX-512, AVX2 or NEON where the processor has it, and else a portable path.

use std::{array, cell::Cell};

use pulp::{Arch, Simd, WithSimd};

thread_local! {
    static ARCH: Cell<Arch> = Cell::new(Arch::new());
    /// Kernels take their shape from the lanes, so tests imitate those of processors that they do not run on.
    #[cfg(test)]
    static IMITATED_LANES: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Runs a kernel that is written in vectors.
#[inline(always)]
pub fn dispatch<K: WithSimd>(kernel: K) -> K::Output {
    #[cfg(test)]
    match IMITATED_LANES.get() {
        Some(2) => return pulp::Scalar128b.vectorize(kernel),
        Some(_) => return pulp::Scalar512b.vectorize(kernel),
        None => {}
    }
    ARCH.get().dispatch(kernel)
}

/// The entries of `f64` in one vector.
pub fn lanes() -> usize {
    struct Lanes;
    impl WithSimd for Lanes {
        type Output = usize;
        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F64_LANES
        }
    }
    dispatch(Lanes)
}

/// Compiles `work` once for each instruction set. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    ARCH.get().dispatch(work)
}

/// Runs `work` with each instruction set that this processor has, the portable path first, and with the lanes of NEON
/// and AVX-512.
#[cfg(test)]
pub fn on_each_path<T>(mut work: impl FnMut() -> T) -> Vec<T> {
    let mut paths = vec![(Arch::Scalar, None), (Arch::Scalar, Some(2)), (Arch::Scalar, Some(8))];
    #[cfg(target_arch = "x86_64")]
    paths.extend(pulp::x86::V3::try_new().map(|simd| (Arch::V3(simd), None)));
    paths.push((Arch::new(), None));
    let run = |(arch, lanes)| {
        ARCH.set(arch);
        IMITATED_LANES.set(lanes);
        work()
    };
    paths.into_iter().map(run).collect()
}

#[derive(Clone, Copy)]
pub enum Cache {
    First,
    Second,
}

/// Asks for the line at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T, into: Cache) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing that the program sees, and never faults. Every x86-64 has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match into {
            Cache::First => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            Cache::Second => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (address, into);
}

const LANES: usize = 8;

/// `out[i] = f(out[i], a[i], b[i])`, for a short row. Its end is one more whole vector, which overlaps the one before,
/// where a plain loop would spend most of its time on single entries.
#[inline(always)]
pub fn update<T: Copy, A: Copy, B: Copy>(out: &mut [T], a: &[A], b: &[B], f: impl Fn(T, A, B) -> T) {
    let (a, b) = (&a[..out.len()], &b[..out.len()]);
    let vector = |out: &[T; LANES], a: &[A; LANES], b: &[B; LANES]| array::from_fn(|i| f(out[i], a[i], b[i]));
    let (Some(end), Some(end_a), Some(end_b)) = (out.last_chunk(), a.last_chunk(), b.last_chunk()) else {
        return out.iter_mut().zip(a.iter().zip(b)).for_each(|(out, (&a, &b))| *out = f(*out, a, b));
    };
    let (end, start): ([T; LANES], _) = (vector(end, end_a, end_b), out.len() - LANES);
    for (out, (a, b)) in out.as_chunks_mut().0.iter_mut().zip(a.as_chunks().0.iter().zip(b.as_chunks().0)) {
        *out = vector(out, a, b);
        // Left to itself, the compiler would vectorise this loop again, across the vectors.
        std::hint::black_box(());
    }
    out[start..].copy_from_slice(&end);
}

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
                    self.0.iter_mut().zip(terms).for_each(|(lanes, term)| lanes[0] += term);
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
