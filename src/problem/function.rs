//! A real function of position, as the spaces evaluate it.

use std::{borrow::Cow, sync::Arc};

use nalgebra::Matrix3;

use super::{
    array::Spline,
    features::Remembered,
    file::Place,
    formula::{Argument, Formula},
};
use crate::{
    error::Error,
    points::{Point, Points},
};

/// A real function of position, compiled once: a formula, a measured array, or the sum of both.
#[derive(Clone, Debug)]
pub struct Function {
    pub(super) formula: Arc<Formula>,
    pub(super) array: Option<Arc<Spline>>,
    pub(super) place: Place,
    /// The formula as it was written.
    pub text: String,
    /// Where the formula first uses x, y, z and r.
    pub(super) coordinates: Box<[Option<Place>; 4]>,
    /// With laboratory units, the program's unit of length in micrometres.
    pub(super) micrometres: Option<f64>,
    pub(super) features: Remembered,
}

impl Function {
    /// The values at `points`, which may be infinite or NaN.
    pub fn evaluate(&self, points: &Points, values: &mut [f64]) {
        assert_eq!(points.len(), values.len());
        self.formula.evaluate(points, values);
        if let Some(array) = &self.array {
            array.add_to(points, values);
        }
    }

    /// Whether it may change along `axis`.
    pub fn depends_on(&self, axis: usize) -> bool {
        self.array.is_some() || self.formula.depends_on(axis)
    }

    /// The coordinates of a point, in the units of the file.
    pub fn name(&self, at: &[f64]) -> String {
        let (scale, unit) = self.micrometres.map_or((1.0, ""), |scale| (scale, " um"));
        let named = ["x", "y", "z"].iter().zip(at).map(|(name, at)| format!("{name} = {}{unit}", brief(at * scale)));
        named.collect::<Vec<_>>().join(", ")
    }

    /// Where the samples of an array lie along `axis`.
    pub(super) fn knots(&self, axis: usize) -> Vec<f64> {
        let Some(array) = &self.array else { return Vec::new() };
        let ([low, high], last) = (array.extent()[axis], array.count(axis) - 1);
        (0..=last).map(|k| low + (high - low) * k as f64 / last as f64).collect()
    }

    /// Those of the formula's functions. They show where it is sharp.
    pub fn arguments(&self) -> Vec<Argument> {
        self.formula.arguments()
    }

    /// Its second derivatives, if its formula shows that they are the same everywhere.
    pub fn hessian(&self) -> Option<Matrix3<f64>> {
        self.formula.hessian().filter(|_| self.array.is_none())
    }

    /// Where an array may have a narrow feature.
    pub fn spots(&self) -> &[Point] {
        self.array.as_ref().map_or(&[], |array| array.spots())
    }

    /// The error that points at this function in the file, for a `value` that is not finite.
    pub fn not_finite(&self, value: f64, at: &[f64]) -> Error {
        let point = self.name(at);
        if self.array.as_ref().is_some_and(|array| !array.covers(at)) {
            return self.place.error(format!("the domain reaches beyond the array's `extent`, to {point}"));
        }
        let hint = match value.is_nan() {
            true => "if(condition, a, b) can give it another value there",
            false => {
                "round a singularity off, as in -1/sqrt(r^2 + a^2) for -1/r, and make a smaller until the answer \
                 settles. For an infinite wall, end the domain there or give it a finite height"
            }
        };
        self.place.error(format!("is not finite at {point}: it is {value}; {hint}"))
    }

    /// A sentence if the spline that the user chose invents a well or a barrier.
    pub(super) fn overshoot_warning(&self) -> Option<String> {
        let array = self.array.as_ref()?;
        let (at, height) = array.unheeded_overshoot()?;
        Some(format!(
            "The spline of equation.potential.interpolation overshoots at a sharp edge of the array. Near {} it makes \
             a {} of {:.2e}, in the equation's units, that the samples do not have, so the answer may be far off. \
             Leave that key out: the default does not overshoot.",
            self.name(&at[..array.extent().len()]),
            if height < 0.0 { "well" } else { "barrier" },
            height.abs()
        ))
    }

    pub fn has_array(&self) -> bool {
        self.array.is_some()
    }

    /// Whether it has an array that is interpolated linearly near some edges.
    pub fn has_sharp_edges(&self) -> bool {
        self.array.as_ref().is_some_and(|array| array.has_sharp_edges())
    }

    /// With an array: about how far its interpolant lies from the function that was sampled, around each of `points`.
    pub fn sampling_uncertainty<'a>(&self, points: impl FnOnce() -> Cow<'a, Points>) -> Option<Vec<f64>> {
        let (array, points) = (self.array.as_ref()?, points());
        Some((0..points.len()).map(|index| array.uncertainty(&points.get(index))).collect())
    }

    /// The memory that each node needs for a measured array and its spline.
    pub fn bytes(&self) -> u64 {
        self.array.as_ref().map_or(0, |array| array.bytes())
    }

    /// The fewest axes that the formula's coordinates need.
    pub(super) fn axes_named(&self) -> usize {
        self.coordinates[..3].iter().rposition(Option::is_some).map_or(0, |axis| axis + 1)
    }

    pub fn same_as(&self, other: &Self) -> bool {
        let same_array = match (&self.array, &other.array) {
            (Some(mine), Some(theirs)) => mine.same_as(theirs),
            (mine, theirs) => mine.is_none() && theirs.is_none(),
        };
        same_array && self.formula.fingerprint() == other.formula.fingerprint()
    }
}

/// A number for a message, to six digits.
pub fn brief(number: f64) -> String {
    let rounded: f64 = format!("{number:.5e}").parse().unwrap_or(number);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}
