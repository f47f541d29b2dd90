//! Arithmetic on this rank's part of fields, loads and coefficients. Only `integrate` communicates.

use std::ops::Range;

use super::{
    interface::{Pointwise, Space},
    simd::{Sums, vectorised, zeros},
};

/// Runs that cover `0..length`. Several passes over one stay in the cache, and the rounding of its sums is small.
pub fn runs(length: usize) -> impl Iterator<Item = Range<usize>> {
    const RUN: usize = 1 << 11;
    (0..length).step_by(RUN).map(move |start| start..length.min(start + RUN))
}

/// The sums of `x` times each of `others`.
pub fn dots<const N: usize>(x: &[f64], others: [&[f64]; N]) -> [f64; N] {
    let mut sums = Sums::default();
    for run in runs(x.len()) {
        sums.add(&x[run.clone()], others.map(|y| &y[run.clone()]), |x, ys| std::array::from_fn(|n| x * ys[n]));
    }
    sums.totals()
}

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    dots(x, [y])[0]
}

/// In single precision within each run.
pub fn dot_in_single(x: &[f32], y: &[f32]) -> f64 {
    const LANES: usize = 32;
    let of_run = |run: Range<usize>| {
        let ((x, x_rest), (y, y_rest)) = (x[run.clone()].as_chunks::<LANES>(), y[run].as_chunks::<LANES>());
        let sums = vectorised(
            #[inline(always)]
            || {
                let mut sums = [0.0; LANES];
                for (x, y) in x.iter().zip(y) {
                    for k in 0..LANES {
                        sums[k] += x[k] * y[k];
                    }
                }
                sums
            },
        );
        sums.into_iter().chain(x_rest.iter().zip(y_rest).map(|(x, y)| x * y)).sum::<f32>()
    };
    runs(x.len()).map(of_run).map(f64::from).sum()
}

/// `y = a y + b x`.
pub fn combine(a: f64, y: &mut [f64], b: f64, x: &[f64]) {
    assert_eq!(x.len(), y.len());
    vectorised(
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, x)| *y = a * *y + b * x),
    );
}

pub fn scale(a: f64, y: &mut [f64]) {
    y.iter_mut().for_each(|y| *y *= a);
}

/// `amplitude = sqrt(amplitude^2 + plane^2)`.
pub fn add_in_squares(amplitude: &mut [f64], plane: &[f64]) {
    vectorised(
        #[inline(always)]
        || amplitude.iter_mut().zip(plane).for_each(|(a, b)| *a = (*a * *a + b * b).sqrt()),
    );
}

/// `f(x, y)`, entry by entry.
pub fn pointwise(x: &[f64], y: &[f64], f: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let mut values = zeros(x.len());
    vectorised(
        #[inline(always)]
        || values.iter_mut().zip(x.iter().zip(y)).for_each(|(value, (&x, &y))| *value = f(x, y)),
    );
    values
}

/// What an integrand depends on.
#[derive(Clone, Copy)]
pub enum Argument<'a> {
    Field(&'a [f64]),
    Coefficient(&'a [f64]),
    /// A coefficient that depends on the first field.
    Dependent(Pointwise<'a>),
}

/// This rank's part of the integrals of `integrand`, a function of the `arguments` at one point. Collective.
pub fn integrate<const K: usize, const N: usize>(
    space: &dyn Space,
    arguments: [Argument; K],
    integrand: impl Fn([f64; K]) -> [f64; N],
) -> [f64; N] {
    let mut sums = Sums::default();
    let fields: Vec<&[f64]> = arguments
        .iter()
        .filter_map(|argument| if let Argument::Field(field) = argument { Some(*field) } else { None })
        .collect();
    let mut buffers = [(); K].map(|()| Vec::new());
    space.quadrature_of(&fields, &mut |run, weights, values| {
        for (argument, buffer) in arguments.iter().zip(&mut buffers) {
            if let Argument::Dependent(coefficient) = argument {
                buffer.resize(run.len(), 0.0);
                coefficient(run.clone(), values[0], buffer);
            }
        }
        let mut values = values.iter();
        let in_run: [&[f64]; K] = std::array::from_fn(|k| match arguments[k] {
            Argument::Field(_) => values.next().expect("each field has its values"),
            Argument::Coefficient(coefficient) => &coefficient[run.clone()],
            Argument::Dependent(_) => buffers[k].as_slice(),
        });
        sums.add(
            weights,
            in_run,
            #[inline(always)]
            |weight, values| {
                let terms = integrand(values);
                std::array::from_fn(|n| weight * terms[n])
            },
        );
    });
    sums.totals()
}
