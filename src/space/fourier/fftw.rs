//! FFTW's transforms of a batch of lines, in either precision.
//!
//! The lines lie side by side, so that FFTW puts one in each lane of a vector. Its estimated plans are then about as fast
//! as measured ones, take no time to make, and give the same bits in every run.

use std::{
    ffi::{c_int, c_uint, c_void},
    ops::{Add, Mul, Neg, Sub},
    ptr,
};

use bytemuck::Pod;

/// The real and the imaginary part.
pub type Complex<T> = [T; 2];

type Plan = *mut c_void;
/// The arguments of `fftw_plan_many_dft`: the rank, the lengths and the count; the input and the output, each with its
/// embedding, stride and distance; the sign and the flags.
#[rustfmt::skip]
type Planner = unsafe extern "C" fn(
    c_int, *const c_int, c_int,
    *mut c_void, *const c_int, c_int, c_int,
    *mut c_void, *const c_int, c_int, c_int,
    c_int, c_uint,
) -> Plan;

/// `f32` or `f64`, with its build of FFTW.
pub trait Float:
    Pod + Default + Into<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    const PLAN: Planner;
    const EXECUTE: unsafe extern "C" fn(Plan);
    const DESTROY: unsafe extern "C" fn(Plan);
    fn of(value: f64) -> Self;
}

macro_rules! precision {
    ($float:ty, $plan:ident, $execute:ident, $destroy:ident) => {
        unsafe extern "C" {
            #[rustfmt::skip]
            fn $plan(
                _: c_int,
                _: *const c_int,
                _: c_int,
                _: *mut c_void,
                _: *const c_int,
                _: c_int,
                _: c_int,
                _: *mut c_void,
                _: *const c_int,
                _: c_int,
                _: c_int,
                _: c_int,
                _: c_uint,
            ) -> Plan;
            fn $execute(plan: Plan);
            fn $destroy(plan: Plan);
        }

        impl Float for $float {
            const PLAN: Planner = $plan;
            const EXECUTE: unsafe extern "C" fn(Plan) = $execute;
            const DESTROY: unsafe extern "C" fn(Plan) = $destroy;
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
        }
    };
}
precision!(f32, fftwf_plan_many_dft, fftwf_execute, fftwf_destroy_plan);
precision!(f64, fftw_plan_many_dft, fftw_execute, fftw_destroy_plan);

/// The lines of a full batch. Both of its arrays then fit the first-level cache, up to lengths of about 200.
pub const BATCH: usize = 16;

/// The least length from `least` on that FFTW transforms fast.
pub fn fast_length(least: usize) -> usize {
    /// Their estimated plans were measured to take longer than those of the next length.
    const SLOW: [usize; 4] = [56, 192, 224, 240];
    let multiples = [4, 5, 6, 7, 9, 15, 25].map(|factor| 8 * factor * least.div_ceil(8 * factor).next_power_of_two());
    multiples.into_iter().filter(|length| !SLOW.contains(length)).min().expect("no power of 2 is slow")
}

/// Two arrays of `length` rows, each with one entry for each of `width` lines. Local.
pub struct Lines<T: Float> {
    pub length: usize,
    pub width: usize,
    /// Holds the values, and then the waves. The plans point into it, so it is reached only through `start`.
    _memory: Vec<Complex<T>>,
    start: *mut Complex<T>,
    forward: Plan,
    backward: Plan,
}

impl<T: Float> Lines<T> {
    /// For a batch out of so many `lines`.
    pub fn new(length: usize, lines: usize) -> Self {
        const CACHE_LINE: usize = 64;
        const ESTIMATE_AND_DESTROY_INPUT: c_uint = 1 << 6 | 1;
        let width = lines.clamp(1, BATCH);
        let mut memory = vec![Complex::<T>::default(); 2 * length * width + CACHE_LINE];
        let start = memory.as_mut_ptr().map_addr(|address| address.next_multiple_of(CACHE_LINE));
        let (values, waves) = (start.cast(), start.wrapping_add(length * width).cast());
        let [n, count] = [length, width].map(|it| c_int::try_from(it).expect("an axis is shorter than 2^31"));
        let plan = |from, to, sign| {
            let (whole, flags) = (ptr::null(), ESTIMATE_AND_DESTROY_INPUT);
            // SAFETY: each array holds `count` lines of length n with these strides, and lives as long as the plan. The
            // planner is for one thread at a time, as PETSc is.
            let plan = unsafe { T::PLAN(1, &n, count, from, whole, count, 1, to, whole, count, 1, sign, flags) };
            assert!(!plan.is_null(), "FFTW has a plan for every length");
            plan
        };
        Self {
            length,
            width,
            _memory: memory,
            start,
            forward: plan(values, waves, -1),
            backward: plan(waves, values, 1),
        }
    }

    fn array(&mut self, index: usize) -> &mut [Complex<T>] {
        let size = self.length * self.width;
        // SAFETY: the memory holds two such arrays from `start` on, and is borrowed with `self`.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(index * size), size) }
    }

    pub fn values(&mut self) -> &mut [Complex<T>] {
        self.array(0)
    }

    pub fn waves(&mut self) -> &mut [Complex<T>] {
        self.array(1)
    }

    /// Sets the waves to the sums of `values_j exp(-2 pi i j k / length)`. The values are lost.
    pub fn forward(&mut self) {
        // SAFETY: the plan is live, and its arrays are borrowed with `self`.
        unsafe { T::EXECUTE(self.forward) }
    }

    /// The way back, with the other sign and no factor. The waves are lost.
    pub fn backward(&mut self) {
        // SAFETY: the plan is live, and its arrays are borrowed with `self`.
        unsafe { T::EXECUTE(self.backward) }
    }
}

impl<T: Float> Drop for Lines<T> {
    fn drop(&mut self) {
        // SAFETY: the plans are ours, and are not used again.
        [self.forward, self.backward].into_iter().for_each(|plan| unsafe { T::DESTROY(plan) });
    }
}
