//! The rate that a sequence of errors shows.

use std::ops::Range;

/// An error is trusted while it is this many times the reference's uncertainty.
const MARGIN: f64 = 100.0;
/// Up to this error, relative to the state, an iteration that diverges still follows its derivative.
const LINEAR: f64 = 0.03;

/// The paper's `r(n) = e(n+1) / e(n)`, from n = 0, for as long as it is defined.
pub fn contraction(errors: &[f64]) -> Vec<f64> {
    errors.windows(2).take_while(|pair| pair[0] > 0.0).map(|pair| pair[1] / pair[0]).collect()
}

#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    /// The geometric mean of r(n) over `steps`.
    pub rate: f64,
    pub steps: Range<usize>,
}

impl Observation {
    /// Of the last errors that stand clear of the reference's `uncertainty`.
    pub fn of_decay(errors: &[f64], uncertainty: f64) -> Option<Self> {
        let trusted = errors.iter().take_while(|&&error| error > MARGIN * uncertainty).count();
        Self::before(errors, trusted.checked_sub(1)?, trusted / 8)
    }

    /// Of a run that has diverged: the growth of its error while that was still small beside the state's `norm`.
    /// Most such runs never come that close, and show no rate.
    pub fn of_growth(errors: &[f64], uncertainty: f64, norm: f64) -> Option<Self> {
        let closest = (0..errors.len()).min_by(|&a, &b| errors[a].total_cmp(&errors[b]))?;
        let end =
            closest + errors[closest..].iter().take_while(|&&error| error < LINEAR * norm).count().checked_sub(1)?;
        let least = errors[closest].max(MARGIN * uncertainty);
        Self::before(errors, end, 2).filter(|seen| errors[seen.steps.start] > 2.0 * least && seen.rate > 1.0)
    }

    /// Over about `length` steps up to `end`. Their number is even where it can be, since modes of both signs, and a
    /// line search, make r(n) alternate.
    fn before(errors: &[f64], end: usize, length: usize) -> Option<Self> {
        let length = (length / 2 * 2).clamp(2, 100).min(end);
        let steps = end - length..end;
        (length > 0).then(|| Self { rate: (errors[end] / errors[steps.start]).powf(1.0 / length as f64), steps })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn errors(count: i32, error: impl Fn(i32) -> f64) -> Vec<f64> {
        (0..count).map(error).collect()
    }

    #[test]
    fn alternating_ratios_and_the_rounding_floor_leave_the_rate_as_it_is() {
        for count in [9, 10, 57, 400] {
            let errors = errors(count, |n| 0.7f64.powi(n) * f64::from(1 + n % 2) + 1e-13);
            let rate = Observation::of_decay(&errors, 1e-13).unwrap().rate;
            assert!((rate - 0.7).abs() < 2e-3, "{rate} from {count} errors");
        }
    }

    #[test]
    fn a_start_at_the_ground_state_shows_no_rate() {
        assert_eq!(Observation::of_decay(&[1e-13, 2e-13, 1e-13], 1e-13), None);
        assert_eq!(Observation::of_decay(&[1.0], 1e-13), None);
        assert_eq!(contraction(&[1.0, 0.0, 0.0]), [0.0]);
    }

    #[test]
    fn growth_counts_only_while_the_error_is_small() {
        let escape = errors(200, |n| (0.5f64.powi(n) + 1e-9 * 1.2f64.powi(n)).min(0.4));
        for count in [70, 200] {
            assert!((Observation::of_growth(&escape[..count], 1e-13, 1.0).unwrap().rate - 1.2).abs() < 1e-9);
        }
        assert_eq!(Observation::of_growth(&errors(200, |n| 0.3 + 0.1 * f64::from(n % 2)), 1e-13, 1.0), None);
    }
}
