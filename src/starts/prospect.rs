//! Tells early, from the energies of its steps, when a start is not worth following to its end.

/// No start is judged by fewer steps on one grid.
pub const LEAST_STEPS: usize = 12;
/// What is left of a descent is taken to be less than this many times its fall over the second half of its steps.
const CAUTION: f64 = 4.0;

#[derive(Debug, PartialEq)]
pub enum Prospect {
    Open,
    /// It has come to rest at the energy of a known minimum.
    Repeats,
    /// At its pace it will stay above the lowest.
    CannotWin,
    /// At its pace its energy will not change by more than can be told.
    Settled,
}

/// `energies` are those of the start on its present grid, and `known` those of the minima so far. Energies within `margin`
/// of each other cannot be told apart.
pub fn prospect(energies: &[f64], known: &[f64], margin: f64) -> Prospect {
    let Some(&now) = energies.last().filter(|_| energies.len() > LEAST_STEPS) else { return Prospect::Open };
    let fall_since = |part: f64| energies[(part * (energies.len() - 1) as f64) as usize] - now;
    let lowest = known.iter().copied().fold(f64::INFINITY, f64::min);
    if fall_since(0.75) < margin && known.iter().any(|energy| (now - energy).abs() < margin) {
        Prospect::Repeats
    } else if now - CAUTION * fall_since(0.5) > lowest + margin {
        Prospect::CannotWin
    } else if CAUTION * fall_since(0.5) < margin {
        Prospect::Settled
    } else {
        Prospect::Open
    }
}

#[cfg(test)]
mod tests {
    use super::{Prospect::*, *};

    #[test]
    fn only_a_start_that_has_slowed_down_is_judged() {
        let towards = |end: f64, rate: f64, steps: i32| Vec::from_iter((0..steps).map(|k| end + rate.powi(k)));
        let cases = [
            ("too early", towards(2.0, 0.1, 8), Open),
            ("at the lowest", towards(1.0, 0.5, 30), Repeats),
            ("at a higher one", towards(2.0, 0.5, 30), Repeats),
            ("above the lowest", towards(1.5, 0.5, 30), CannotWin),
            ("still falling fast", towards(1.0, 0.97, 30), Open),
            ("below the lowest", towards(0.5, 0.5, 30), Open),
            ("at rest below the lowest", towards(0.5, 0.5, 60), Settled),
            ("passing through the lowest", towards(1.0 - 0.9f64.powi(29), 0.9, 30), Open),
        ];
        for (case, energies, expected) in cases {
            assert_eq!(prospect(&energies, &[1.0, 2.0], 1e-5), expected, "{case}");
        }
    }
}
