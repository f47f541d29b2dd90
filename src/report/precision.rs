//! Writes the numbers of a summary with no more digits than its error estimate supports.

use crate::summary::Summary;

/// The digits of an energy whose error is not known.
const UNKNOWN: usize = 11;
/// The most digits of a size or a density.
const SHAPE: usize = 6;

/// A number to so many significant digits.
pub fn digits(value: f64, digits: usize) -> String {
    match value.abs().log10().floor() {
        _ if value == 0.0 => "0".into(),
        power @ -3.0..6.0 => match digits as f64 - 1.0 - power {
            decimals @ 0.0.. => format!("{value:.*}", decimals as usize),
            decimals => format!("{:.0}", (value * 10f64.powf(decimals)).round() * 10f64.powf(-decimals)),
        },
        _ => format!("{value:.*e}", digits - 1),
    }
}

/// A number down to the first digit that its absolute `error` can change.
pub fn rounded(value: f64, error: Option<f64>, most: usize) -> String {
    let Some(error) = error.filter(|error| error.is_normal()) else { return digits(value, most.min(UNKNOWN)) };
    let count = value.abs().log10().floor() - error.abs().log10().floor() + 1.0;
    if count < 1.0 { "0".into() } else { digits(value, (count as usize).min(most)) }
}

/// The errors of what a summary shows, where it has an estimate.
#[derive(Clone, Copy)]
pub struct Precision {
    /// Absolute, in the equation's units.
    pub energy: Option<f64>,
    pub lambda: Option<f64>,
    /// Relative. No estimate covers the width and the peak density. The width is a mean like lambda, and is shown with a
    /// digit less than lambda has above the trap's minimum. The peak is the value at one point, and errs as the state
    /// does: by the root of the energy's error.
    width: Option<f64>,
    peak: Option<f64>,
}

impl Precision {
    pub fn of(summary: &Summary) -> Self {
        let estimate = summary.error_estimate.as_ref();
        let energy = estimate.zip(summary.energy).map(|(estimate, value)| estimate.energy * value.abs());
        let lambda = estimate.zip(summary.lambda).map(|(estimate, value)| estimate.lambda * value.abs());
        let height = (summary.lambda.unwrap_or(1.0) - summary.trap.as_ref().map_or(0.0, |trap| trap.minimum)).abs();
        let width = lambda.map(|error| (10.0 * error / height).min(0.05));
        Self { energy, lambda, width, peak: energy.map(|error| (error / height).sqrt().min(0.05)) }
    }

    /// An eigenvalue, or its height above some level, which is `value` in a unit of which the equation's is `unit`.
    pub fn level(&self, value: f64, unit: f64, most: usize) -> String {
        rounded(value, self.lambda.map(|error| error * unit), most)
    }

    pub fn widths(&self, widths: &[f64]) -> String {
        let each = widths.iter().map(|&width| rounded(width, self.width.map(|error| error * width), SHAPE));
        each.collect::<Vec<_>>().join(", ")
    }

    /// A point, each coordinate to the last digit of the cloud's width along its axis.
    pub fn point(&self, point: &[f64], widths: &[f64]) -> String {
        let error = self.width.unwrap_or(0.0).max(10f64.powi(1 - SHAPE as i32));
        let each = point.iter().zip(widths).map(|(&x, width)| rounded(x, Some(error * width), UNKNOWN));
        each.collect::<Vec<_>>().join(", ")
    }

    /// The relative error of the state itself, or 0 if it is not known.
    pub fn relative_to_state(&self) -> f64 {
        self.peak.unwrap_or(0.0)
    }

    /// The peak density, or what follows from it.
    pub fn peak(&self, value: f64) -> String {
        rounded(value, self.peak.map(|error| error * value), SHAPE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_ends_at_its_first_doubtful_digit() {
        assert_eq!(rounded(-79.174_980_788, Some(3e-4), 14), "-79.1750");
        assert_eq!(rounded(1061.257, Some(20.0), 14), "1060");
        assert_eq!(rounded(3e-12, Some(1e-6), 14), "0");
        assert_eq!(rounded(0.5, Some(1e-13), 6), "0.500000");
        // With attraction, lambda can lie below the level that an error is reckoned from.
        assert_eq!(rounded(0.25, Some(-1e-3), 14), "0.250");
        assert_eq!(rounded(0.5, None, 14), "0.50000000000");
    }
}
