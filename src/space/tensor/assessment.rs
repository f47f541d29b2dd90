//! How well a box resolves a state and V, and which cells would do better.

use super::grading::{Care, Measured, regrade};
use crate::{
    points::Point,
    problem::{Detail, Features, limits::BOX_DEGREE},
    space::{
        grid::Grid,
        interface::{Assessment, AxisIndicators, Demands, Integrand, LEVEL_FACTOR, Layer},
    },
};

/// A detail of V is still seen by nodes this many times further apart than it asks for.
const LEEWAY: f64 = 1.5;

/// The error of the energy turns by this phase for each node that the cloud's edge passes, in 1, 2 and 3 dimensions: about
/// four radians on a line, and less along a curved edge, whose parts are out of step.
const PHASE: [f64; 3] = [4.0, 2.0, 0.7];
/// The decay of the coefficients promises this many times too much of a higher degree.
const OPTIMISM: f64 = 2.0;
/// The highest degree is tried even if it is expected to miss its aim by this factor.
const WORTH_TRYING: f64 = 1.5;

pub struct BoxAssessment {
    degree: usize,
    edges: Vec<Vec<f64>>,
    axes: Vec<AxisIndicators>,
    /// For each axis, the places of the jumps and kinks of V across it.
    breaks: Vec<Vec<f64>>,
    /// For each axis, the details of V that lie where atoms are, or could be.
    details: Vec<Vec<Detail>>,
    care: Care,
    /// See [`Demands`].
    rise: f64,
    level: f64,
    roughness: Option<String>,
}

/// The cells that overlap a stretch of an axis.
fn overlapping(edges: &[f64], [low, high]: [f64; 2]) -> std::ops::Range<usize> {
    let first = edges.partition_point(|&edge| edge <= low).clamp(1, edges.len() - 1) - 1;
    first..edges.partition_point(|&edge| edge < high).clamp(first + 1, edges.len() - 1)
}

/// The details of the outline that lie where one component's atoms are, or could be.
fn details_that_matter(
    edges: &[Vec<f64>],
    axes: &[AxisIndicators],
    features: &Features,
    integrand: &Integrand,
    negligible: f64,
) -> Vec<Detail> {
    let most = |layers: &[Layer]| layers.iter().map(|layer| layer.density).fold(0.0, f64::max);
    let peaks: Vec<f64> = axes.iter().map(|axis| most(&axis.layers)).collect();
    // The density near a detail, as a part of the peak, is at most that of any plane through it. A well may fill.
    let share = |detail: &Detail| {
        let of_axis = |a: usize| {
            let ends = if a == detail.axis { detail.ends } else { [detail.point[a]; 2] };
            most(&axes[a].layers[overlapping(&edges[a], ends)]) / peaks[a]
        };
        if detail.lowest < integrand.level + integrand.potential.offset {
            1.0
        } else {
            (0..axes.len()).map(of_axis).fold(1.0, f64::min)
        }
    };
    let matters = |detail: &&Detail| {
        // A singular point takes up only a small part of its plane.
        let width = detail.ends[1] - detail.ends[0];
        let is_within = |point: Point| (detail.ends[0]..=detail.ends[1]).contains(&point[detail.axis]);
        let across = (0..axes.len()).filter(|&a| a != detail.axis && features.singular.is_some_and(is_within));
        let part: f64 = across.map(|a| (width * peaks[a]).min(1.0)).product();
        detail.error * peaks[detail.axis] * share(detail) * part > negligible
    };
    features.details.iter().filter(matters).copied().collect()
}

impl BoxAssessment {
    pub fn new(
        degree: usize,
        edges: &[Vec<f64>],
        axes: Vec<AxisIndicators>,
        parts: &[Integrand],
        demands: Demands,
    ) -> Self {
        let bounds: Vec<[f64; 2]> = edges.iter().map(|edges| [edges[0], edges[edges.len() - 1]]).collect();
        let Demands { wells, mobile, rise, negligible, outline } = demands;
        let (features, mut details) = (outline.features(&bounds), vec![Vec::new(); axes.len()]);
        for detail in parts.iter().flat_map(|part| details_that_matter(edges, &axes, &features, part, negligible)) {
            details[detail.axis].push(detail);
        }
        let (breaks, rough, singular) = (features.breaks.clone(), features.rough, features.singular);
        let care = Care { wells, mobile, is_rough: rough.is_some() };
        let place = |point: Point| outline.name(&point[..axes.len()]);
        let singular = singular.map(|point| format!("a singularity of V near {}", place(point)));
        let rough =
            rough.map(|point| format!("a jump or a kink of V that no cell edge can follow, as at {}", place(point)));
        Self {
            degree,
            edges: edges.to_vec(),
            axes,
            breaks,
            details,
            care,
            rise,
            level: parts[0].level,
            roughness: rough.or(singular),
        }
    }

    pub fn has_breaks(&self) -> bool {
        self.breaks.iter().any(|breaks| !breaks.is_empty())
    }

    /// The widest spacing of the nodes along an axis that sees all its details.
    pub fn spacing_for_details(&self, axis: usize) -> f64 {
        self.details[axis].iter().map(|detail| LEEWAY * detail.spacing).fold(f64::INFINITY, f64::min)
    }

    pub fn sees_details(&self) -> bool {
        self.edges.iter().zip(&self.details).all(|(edges, details)| {
            details.iter().all(|detail| {
                let widest = LEEWAY * self.degree as f64 * detail.spacing;
                overlapping(edges, detail.ends).all(|k| edges[k + 1] - edges[k] <= widest)
            })
        })
    }
}

impl Assessment for BoxAssessment {
    fn error(&self) -> f64 {
        self.axes.iter().map(AxisIndicators::error).sum()
    }

    fn lambda_error(&self) -> f64 {
        let dimension = self.axes.len();
        let of_axis = |(edges, axis): (&Vec<f64>, &AxisIndicators)| -> f64 {
            let cells =
                || edges.windows(2).map(|ends| ((ends[0] + ends[1]) / 2.0, ends[1] - ends[0])).zip(&axis.layers);
            let (mass, moment) = cells()
                .fold((0.0, 0.0), |(m, mx), ((x, w), layer)| (m + w * layer.density, mx + x * w * layer.density));
            let of_layer = |((x, width), layer): ((f64, f64), &Layer)| {
                // As N grows by a factor e, the edge moves as in a harmonic trap, but a steep wall lets it move only by its
                // own thickness times `rise / depth`.
                let harmonic =
                    (x - moment / mass).abs().max(width / 2.0) * self.rise / (2.0 * self.level.max(self.rise / 2.0));
                // A uniform gas with no interaction has neither.
                let harmonic = if self.rise == 0.0 { 0.0 } else { harmonic };
                let shift = harmonic.min(self.rise / (layer.depth * (2.0 * layer.depth).sqrt()));
                layer.error() * (LEVEL_FACTOR + PHASE[dimension - 1] * shift * self.degree as f64 / width)
            };
            cells().map(of_layer).sum()
        };
        self.edges.iter().zip(&self.axes).map(of_axis).sum()
    }

    fn resolves_potential(&self) -> bool {
        let is_edge = |edges: &[f64], x: &f64| edges.binary_search_by(|edge| edge.total_cmp(x)).is_ok();
        self.edges.iter().zip(&self.breaks).all(|(edges, breaks)| breaks.iter().all(|x| is_edge(edges, x)))
            && self.sees_details()
    }

    fn refined(&self, aim: f64, accuracy: f64) -> (Grid, f64) {
        let axis = |a: usize| Measured {
            edges: &self.edges[a],
            indicators: &self.axes[a],
            breaks: &self.breaks[a],
            details: &self.details[a],
        };
        regrade(&Vec::from_iter((0..self.axes.len()).map(axis)), self.degree, aim, accuracy, self.care)
    }

    fn richer(&self, grid: &Grid, aim: f64) -> Option<(Grid, bool)> {
        let expected = |degree: usize| -> f64 {
            let layers = self.axes.iter().flat_map(|axis| &axis.layers);
            OPTIMISM
                * layers.map(|layer| layer.error() * layer.decay.powi(-2 * (degree - self.degree) as i32)).sum::<f64>()
        };
        let least = grid.richer()?.degree();
        // At a jump the coefficients do not fall as they seem to, and only the correction can tell.
        let degree = (least..=BOX_DEGREE).find(|&degree| self.care.is_rough || expected(degree) <= aim);
        Some((
            Grid::Box { degree: degree.unwrap_or(BOX_DEGREE), edges: self.edges.clone() },
            expected(BOX_DEGREE) <= WORTH_TRYING * aim || degree.is_some(),
        ))
    }

    fn roughness(&self) -> Option<String> {
        self.roughness.clone()
    }

    fn axes(&self) -> Option<&[AxisIndicators]> {
        Some(&self.axes)
    }
}
