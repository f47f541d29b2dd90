//! How well a uniform grid resolves a state and V, and which points would do better: or which elements.

use super::{
    differences::spacing,
    edges::rounded,
    indicators::Measured,
    sizing::{self, FEWEST_POINTS},
    spectrum::{self, largest_that},
};
use crate::space::{
    grid::Grid,
    interface::{Assessment, AxisIndicators, Demands, Integrand, Layer, Wells},
    tensor::{self, Axis, BoxAssessment},
};

/// The factor by which the points along an axis may grow from one grid to the next, in 1, 2 and 3 dimensions.
const MOST_REFINEMENT: [f64; 3] = [4.0, 3.0, 2.2];
/// A longer way ends with a step of this factor. The grid before the last then costs a fifth of it.
const LAST_REFINEMENT: f64 = 1.7;
/// They may fall to this part.
const MOST_COARSENING: f64 = 0.7;
/// The least and the most factor from a base to its richer grid.
const LEAST_ENRICHMENT: f64 = 1.2;
const MOST_ENRICHMENT: f64 = 1.5;
/// The power of the spacing with which the error falls at a wall, and where V jumps.
const WALL_ORDER: i32 = 4;
const ROUGH_ORDER: i32 = 1;
/// What the probes see of a smooth V falls at least as a spectrum with this decay does.
const DECAY_OF_POTENTIAL: f64 = 6.0;
/// A flat spectrum foretells nothing, so the points grow by no more than this.
const BLIND_REFINEMENT: f64 = 1.6;
/// The points in a well are at most this many radians of its shortest wave apart, even while it is empty. In a harmonic
/// well that leaves an error of 1e-7 in its level; and the second one, where mass moves freely, of 1e-12.
const WELL_SPACING: f64 = 1.3;
const FREE_WELL_SPACING: f64 = 1.0;
/// A layer with this part of the largest density is judged by its indicators.
const FULL: f64 = 0.03;
/// An axis has a boundary layer if its walls make this share of its error; or if so many layers at each end hold the next
/// share, and the cloud reaches there.
const WALL_SHARE: f64 = 0.1;
const END_LAYERS: usize = 4;
const END_SHARE: f64 = 0.3;
/// An error that lies in less than this part of every axis is cheaper to remove with graded cells, once the points would have
/// to grow by the next factor.
const LOCAL: f64 = 0.12;
const WORTH_GRADING: f64 = 1.3;

/// Grids are planned from the energy's error, so this part of the level's error at the edges counts there too.
const LEVEL_SHARE: f64 = 0.1;
/// Edges that ask for more points than this, in 1, 2 and 3 dimensions, are left to graded cells.
const MOST_FOR_EDGES: [f64; 3] = [1e5, 1e6, 8e6];

/// One axis, as it was measured.
struct Along {
    points: usize,
    decay: f64,
    drift: f64,
    /// The errors from the short waves of u, from those of V, and from the walls.
    of_state: f64,
    of_potential: f64,
    of_walls: f64,
    /// Those of the energy and of the level from the cloud's edges, and how many spacings thick these are.
    of_edges: f64,
    level_of_edges: f64,
    thickness: f64,
    /// The least factor of the points that the wells and the details of V allow.
    least_factor: f64,
    has_boundary_layer: bool,
    /// The part of the axis that its error lies in.
    spread: f64,
}

pub struct UniformAssessment {
    /// What holds for elements of degree 1 on the same points holds here, but for the errors of the layers.
    layers: BoxAssessment,
    walls: Vec<[f64; 2]>,
    axes: Vec<Along>,
    /// The first grid of elements, if the next grid may be of that kind.
    elements: Option<Grid>,
}

/// The widest spacing that would resolve the wells that are nearly empty.
fn spacing_for_wells(AxisIndicators { layers, .. }: &AxisIndicators, wells: Wells) -> f64 {
    let peak = layers.iter().map(|layer| layer.density).fold(0.0, f64::max);
    let depth = layers.iter().filter(|layer| layer.density < FULL * peak).map(|layer| layer.depth).fold(0.0, f64::max);
    match wells {
        Wells::One => f64::INFINITY,
        Wells::Pinned | Wells::Soft => WELL_SPACING / (2.0 * depth).sqrt(),
        Wells::Free => FREE_WELL_SPACING / (2.0 * depth).sqrt(),
    }
}

/// The error beside the walls that the cloud reaches, or that of V beside a seam.
fn error_at_ends(axis: &Axis, AxisIndicators { layers, .. }: &AxisIndicators) -> f64 {
    let (count, peak) = (END_LAYERS.min(layers.len() / 8), layers.iter().map(|it| it.density).fold(0.0, f64::max));
    let of_end = |(end, outermost): (&[Layer], &Layer)| -> f64 {
        match axis.is_periodic {
            true => end.iter().map(|layer| layer.quadrature).sum(),
            false => end.iter().filter(|_| outermost.density > FULL * peak).map(Layer::error).sum(),
        }
    };
    of_end((&layers[..count], &layers[0])) + of_end((&layers[layers.len() - count..], &layers[layers.len() - 1]))
}

impl UniformAssessment {
    pub fn new(axes: &[Axis], measured: Vec<Measured>, parts: &[Integrand], demands: Demands, may_leave: bool) -> Self {
        let edges = Vec::from_iter(axes.iter().map(|axis| axis.edges.clone()));
        let walls = Vec::from_iter(edges.iter().map(|edges| [edges[0], edges[edges.len() - 1]]));
        let indicators = measured.iter().map(|axis| axis.indicators.clone()).collect();
        let layers = BoxAssessment::new(1, &edges, indicators, parts, demands);
        let along =
            |(a, (axis, Measured { indicators, bands, edges, drift, of_walls })): (usize, (&Axis, &Measured))| {
                let error = indicators.error();
                let of_state: f64 = indicators.layers.iter().map(|layer| layer.truncation).sum();
                let wells = if demands.mobile { Wells::One } else { demands.wells };
                Along {
                    points: axis.len(),
                    decay: bands.decay(),
                    drift: *drift,
                    of_state,
                    of_potential: (error - of_state - of_walls).max(0.0),
                    of_walls: *of_walls,
                    of_edges: edges.of_energy + LEVEL_SHARE * demands.rise * edges.of_norm,
                    level_of_edges: demands.rise * edges.of_norm,
                    thickness: edges.thickness,
                    least_factor: spacing(axis)
                        / spacing_for_wells(indicators, wells).min(layers.spacing_for_details(a)),
                    has_boundary_layer: *of_walls > WALL_SHARE * error
                        || error_at_ends(axis, indicators) > END_SHARE * error,
                    spread: error * error
                        / indicators.layers.iter().map(|it| it.error().powi(2)).sum::<f64>()
                        / axis.cells() as f64,
                }
            };
        let axes = axes.iter().zip(&measured).enumerate().map(along).collect();
        let elements = may_leave.then(|| tensor::first(&walls, &demands.outline.features(&walls), demands.negligible));
        Self { layers, walls, axes, elements }
    }

    /// The error along an axis with `factor` times its points.
    fn expected(&self, axis: &Along, factor: f64) -> f64 {
        let remaining = spectrum::remaining(axis.decay, axis.drift, factor);
        let of_potential = match self.roughness() {
            Some(_) => factor.powi(-ROUGH_ORDER),
            None => spectrum::remaining(axis.decay.max(DECAY_OF_POTENTIAL), 0.0, factor),
        };
        let of_edges = rounded(factor * axis.thickness) / rounded(axis.thickness) / (factor * factor);
        axis.of_edges * of_edges
            + axis.of_state * remaining
            + axis.of_potential * of_potential
            + axis.of_walls * factor.powi(-WALL_ORDER)
    }

    /// The factor within these limits that should bring the error along an axis to `aim`.
    fn factor_for(&self, axis: &Along, aim: f64, least: f64, most: f64) -> f64 {
        largest_that(least, most, |factor| self.expected(axis, factor) > aim).max(axis.least_factor.min(most))
    }

    /// The grid within these factors of the points that should come nearest to `aim`, and its indicator.
    fn grid_for(&self, aim: f64, least: f64, most: f64) -> (Grid, f64) {
        let count = self.axes.len() as f64;
        // Refining the easy axes is of no use while a hard one is held back.
        let share = self.axes.iter().map(|axis| self.expected(axis, most)).fold(aim / count, f64::max);
        let points = |(a, axis): (usize, &Along)| {
            let wanted = self.factor_for(axis, share, least, most) * axis.points as f64;
            sizing::convenient(a, wanted.max(FEWEST_POINTS.min(axis.points) as f64))
        };
        let points = Vec::from_iter(self.axes.iter().enumerate().map(points));
        let expected =
            self.axes.iter().zip(&points).map(|(axis, &n)| self.expected(axis, n as f64 / axis.points as f64));
        let expected = expected.sum();
        (Grid::Uniform { walls: self.walls.clone(), points }, expected)
    }

    /// Whether the error falls too slowly to come to `aim` on even spacings: at a wall that the cloud touches, at a seam
    /// where V is not smooth, or at an edge or a feature that is far narrower than the cloud.
    fn calls_for_elements(&self, aim: f64) -> bool {
        let most = MOST_REFINEMENT[self.axes.len() - 1];
        let is_slow = |axis: &Along| {
            axis.has_boundary_layer && self.expected(axis, LEAST_ENRICHMENT) > aim || axis.least_factor > most * most
        };
        let is_local = |axis: &Along| axis.spread < LOCAL && self.expected(axis, WORTH_GRADING) > aim;
        let needed = |axis: &Along| axis.points as f64 * self.factor_for(axis, aim, 1.0, most.powi(3));
        let has_thin_edges = self.axes.iter().any(|axis| axis.of_edges > axis.of_state)
            && self.axes.iter().map(needed).product::<f64>() > MOST_FOR_EDGES[self.axes.len() - 1];
        self.roughness().is_some() || has_thin_edges || self.axes.iter().any(is_slow) || self.axes.iter().all(is_local)
    }
}

impl Assessment for UniformAssessment {
    fn error(&self) -> f64 {
        self.layers.error() + self.axes.iter().map(|axis| axis.of_edges).sum::<f64>()
    }

    fn lambda_error(&self) -> f64 {
        self.layers.lambda_error() + self.axes.iter().map(|axis| axis.of_edges + axis.level_of_edges).sum::<f64>()
    }

    fn is_direct(&self) -> bool {
        self.roughness().is_none()
    }

    fn resolves_potential(&self) -> bool {
        self.layers.sees_details()
    }

    fn refined(&self, aim: f64, _accuracy: f64) -> (Grid, f64) {
        if let Some(elements) = self.elements.as_ref().filter(|_| self.calls_for_elements(aim)) {
            return (elements.clone(), aim.max(self.error()));
        }
        if self.axes.iter().all(|axis| axis.decay < spectrum::FLAT) {
            return self.grid_for(aim, 1.0, BLIND_REFINEMENT);
        }
        let most = MOST_REFINEMENT[self.axes.len() - 1];
        let share = aim / self.axes.len() as f64;
        let needed = self.axes.iter().map(|axis| self.factor_for(axis, share, 1.0, most * most)).fold(1.0, f64::max);
        self.grid_for(aim, MOST_COARSENING, if needed > most { (needed / LAST_REFINEMENT).min(most) } else { most })
    }

    fn richer(&self, _grid: &Grid, aim: f64) -> Option<(Grid, bool)> {
        let (grid, expected) = self.grid_for(aim, LEAST_ENRICHMENT, MOST_ENRICHMENT);
        Some((grid, expected <= 1.5 * aim))
    }

    fn roughness(&self) -> Option<String> {
        self.layers.roughness().or_else(|| self.layers.has_breaks().then(|| "a jump or a kink of V".into()))
    }

    fn axes(&self) -> Option<&[AxisIndicators]> {
        self.layers.axes()
    }
}
