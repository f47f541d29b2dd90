//! The energy along the curve `(u + t p) / |u + t p|`. It is a rational function of t, known from a few integrals.

use super::equation::Equation;
use crate::{
    petsc::Event,
    space::algebra::{Argument::Field, dot, dots, integrate, runs},
};

/// The coefficients of three polynomials in t, each an integral over `w = u + t p`.
pub struct Line {
    beta: f64,
    /// Of `w^2`.
    mass: [f64; 3],
    /// Of `1/2 |grad w|^2 + V w^2`.
    quadratic: [f64; 3],
    /// Of `w^4`.
    quartic: [f64; 5],
}

/// A polynomial's value and slope.
fn horner(coefficients: &[f64], t: f64) -> (f64, f64) {
    coefficients.iter().rev().fold((0.0, 0.0), |(value, slope), c| (value * t + c, slope * t + value))
}

impl Line {
    /// Each field comes with its load under `-1/2 Laplace + V`. Collective, with one reduction.
    pub fn new(equation: &Equation, [u, linear_u]: [&[f64]; 2], [p, linear_p]: [&[f64]; 2]) -> Self {
        let _event = Event::begin(c"LineSearch", 30 * u.len());
        let space = &*equation.space;
        let [uu, up, pp, u4, u3p, u2p2, up3, p4] = integrate(
            space,
            [Field(u), Field(p)],
            #[inline(always)]
            |[u, p]| {
                let (uu, up, pp) = (u * u, u * p, p * p);
                [uu, up, pp, uu * uu, uu * up, up * up, up * pp, pp * pp]
            },
        );
        let [uhu, phu, php] = runs(u.len()).fold([0.0; 3], |sums, run| {
            let [u, p, linear_u, linear_p] = [u, p, linear_u, linear_p].map(|values| &values[run.clone()]);
            let [uhu, phu] = dots(linear_u, [u, p]);
            [sums[0] + uhu, sums[1] + phu, sums[2] + dot(linear_p, p)]
        });
        let [uu, up, pp, uhu, phu, php, u4, u3p, u2p2, up3, p4] =
            space.world().sums([uu, up, pp, uhu, phu, php, u4, u3p, u2p2, up3, p4]);
        Self {
            beta: equation.beta,
            mass: [uu, 2.0 * up, pp],
            quadratic: [uhu, 2.0 * phu, php],
            quartic: [u4, 4.0 * u3p, 6.0 * u2p2, 4.0 * up3, p4],
        }
    }

    /// The three integrals at t.
    pub fn integrals(&self, t: f64) -> [f64; 3] {
        [&self.mass[..], &self.quadratic, &self.quartic].map(|polynomial| horner(polynomial, t).0)
    }

    fn energy(&self, t: f64) -> f64 {
        let [mass, quadratic, quartic] = self.integrals(t);
        (quadratic + self.beta / 2.0 * quartic / mass) / mass
    }

    /// Whether the energy falls at t. Near a minimum its slope keeps digits that its values have lost.
    fn falls(&self, t: f64) -> bool {
        let [(n, dn), (q, dq), (f, df)] = [&self.mass[..], &self.quadratic, &self.quartic].map(|p| horner(p, t));
        dq * n - q * dn + self.beta * (df / 2.0 - f * dn / n) < 0.0
    }

    /// A minimum between a point where the energy falls and one where it does not.
    fn bisect(&self, mut low: f64, mut high: f64) -> f64 {
        for _ in 0..50 {
            let middle = (low + high) / 2.0;
            *(if self.falls(middle) { &mut low } else { &mut high }) = middle;
        }
        low
    }

    /// The first minimum with `t >= 0`. It is 0 if `p` does not lead downhill.
    pub fn first_minimum(&self) -> f64 {
        if !self.falls(0.0) {
            return 0.0;
        }
        // Beyond `far`, nothing of u is left.
        let far = 1e3 / self.mass[2].sqrt();
        let (mut low, mut high) = (0.0, 1e-6 * far.min(1.0));
        while high < far && self.falls(high) {
            (low, high) = (high, 2.0 * high);
        }
        self.bisect(low, high)
    }

    /// The lowest minimum with `0 < t <= end`, if rounding lets one be seen.
    pub fn lowest_minimum(&self, end: f64) -> Option<f64> {
        const PARTS: u32 = 64;
        let point = |k: u32| end * f64::from(k) / f64::from(PARTS);
        let turns = (0..PARTS).filter(|&k| self.falls(point(k)) && (k + 1 == PARTS || !self.falls(point(k + 1))));
        let minima = turns.map(|k| self.bisect(point(k), point(k + 1))).filter(|&t| t > 0.0);
        minima.min_by(|&a, &b| self.energy(a).total_cmp(&self.energy(b)))
    }
}
