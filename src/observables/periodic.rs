//! What the line density along a periodic axis tells. None of it depends on where the period is cut.

use super::scan::{PANEL_POINTS, Rule, line_density, panel_edges};
use crate::terms::State;

/// `1 / n` is sharper than n, so it is integrated on so many times the points of the grid, and on no fewer than these.
const FACTOR: usize = 4;
const LEAST_POINTS: usize = 256;
/// Variances that agree to this part count as equal.
const EQUAL: f64 = 1e-4;

pub struct Period {
    edges: Vec<f64>,
    rule: Rule,
    /// At the points of the rule, with the integral 1.
    density: Vec<f64>,
}

impl Period {
    /// `None` along an axis with walls, or for a component with no atoms. Collective.
    pub fn of(u: &State, axis: usize) -> Option<Self> {
        let space = &**u.space();
        let edges = space.periodic()[axis].then(|| panel_edges(space, axis, FACTOR, LEAST_POINTS))?;
        let rule = Rule::on_panels(&edges);
        let mut density = line_density(space, &u.planes(), axis, &rule.points);
        let norm: f64 = density.iter().zip(&rule.weights).map(|(n, weight)| n * weight).sum();
        density.iter_mut().for_each(|n| *n /= norm);
        norm.is_normal().then_some(Self { edges, rule, density })
    }

    fn length(&self) -> f64 {
        self.edges[self.edges.len() - 1] - self.edges[0]
    }

    /// Leggett's upper bound, `1 / (mean(n) mean(1 / n))`: Phys. Rev. Lett. 25, 1543 (1970).
    pub fn superfluid_fraction(&self) -> f64 {
        let resistance: f64 = self.density.iter().zip(&self.rule.weights).map(|(n, weight)| weight / n).sum();
        (self.length().powi(2) / resistance).min(1.0)
    }

    /// The centre of mass and the standard deviation, with the period cut where that is least. For a cloud that is
    /// shorter than the period they are the usual ones. Of equal cuts, as in an even gas, the box's own is taken.
    pub fn centre_and_width(&self) -> [f64; 2] {
        let (low, length) = (self.edges[0], self.length());
        let points = self.rule.points.iter().zip(&self.rule.weights).zip(&self.density);
        let masses = Vec::from_iter(points.map(|((x, weight), n)| (x - low, weight * n)));
        // The means of x and x^2, with x counted from `low`, as the cut moves up panel by panel.
        let mut moments = masses.iter().fold([0.0; 2], |[a, b], (x, mass)| [a + mass * x, b + mass * x * x]);
        let moved =
            |[a, b]: [f64; 2], &(x, mass): &(f64, f64)| [a + mass * length, b + mass * length * (2.0 * x + length)];
        let mut cuts = Vec::new();
        for panel in masses.chunks(PANEL_POINTS) {
            cuts.push(moments);
            moments = panel.iter().fold(moments, moved);
        }
        let variance = |[mean, square]: [f64; 2]| square - mean * mean;
        let best = (0..cuts.len()).min_by(|&a, &b| variance(cuts[a]).total_cmp(&variance(cuts[b]))).unwrap_or(0);

        // The best cut of all lies opposite the centre that it gives: `cut + step = mean + n step length - length / 2`.
        let (cut, first) = (self.edges[best] - low, best * PANEL_POINTS);
        let n = (self.density[first] + self.density[(first + masses.len() - 1) % masses.len()]) / 2.0;
        let panel = self.edges[best + 1] - self.edges[best];
        let step = ((cuts[best][0] - length / 2.0 - cut) / (1.0 - n * length).max(EQUAL)).clamp(-panel, panel);
        let least = moved(cuts[best], &(cut + step / 2.0, n * step));
        let is_even = n * length > EQUAL && variance(cuts[0]) <= (1.0 + EQUAL) * variance(least);
        let mean = if is_even { cuts[0][0] } else { least[0] };
        [low + mean.rem_euclid(length), variance(least).max(0.0).sqrt()]
    }
}
