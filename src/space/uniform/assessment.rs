//! How well a uniform grid resolves a state and V, and which points would do better: or which elements.

use super::{
    differences::spacing,
    indicators::Measured,
    sizing::{self, FEWEST_POINTS},
    spectrum::{self, largest_that},
};
use crate::space::{
    grid::Grid,
    interface::{Assessment, AxisIndicators, Demands, Integrand, Wells},
    tensor::{self, Axis, BoxAssessment},
};

/// The factor by which the points along an axis may grow from one grid to the next, in 1, 2 and 3 dimensions.
const MOST_REFINEMENT: [f64; 3] = [4.0, 2.5, 1.8];
/// They may fall to this part.
const MOST_COARSENING: f64 = 0.7;
/// The least and the most factor from a base to its richer grid.
const LEAST_ENRICHMENT: f64 = 1.12;
const MOST_ENRICHMENT: f64 = 1.5;
/// The power of the spacing with which the error falls at a wall, and where V jumps.
const WALL_ORDER: i32 = 4;
const ROUGH_ORDER: i32 = 1;
/// The points in a well are at most this many radians of its shortest wave apart, even while it is empty. In a harmonic
/// well that leaves an error of 1e-7 in its level; and the second one, where mass moves freely, of 1e-12.
const WELL_SPACING: f64 = 1.3;
const FREE_WELL_SPACING: f64 = 1.0;
/// A layer with this part of the largest density is judged by its indicators.
const FULL: f64 = 0.03;
/// If so many layers at each wall hold this share of an axis's error, the cloud has a boundary layer there.
const WALL_LAYERS: usize = 4;
const WALL_SHARE: f64 = 0.3;

/// One axis, as it was measured.
struct Along {
    points: usize,
    decay: f64,
    /// The errors from the short waves of u, from those of V, and from the walls.
    of_state: f64,
    of_potential: f64,
    of_walls: f64,
    /// The least factor of the points that the wells and the details of V allow.
    least_factor: f64,
    has_boundary_layer: bool,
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

impl UniformAssessment {
    pub fn new(axes: &[Axis], measured: Vec<Measured>, parts: &[Integrand], demands: Demands, may_leave: bool) -> Self {
        let edges = Vec::from_iter(axes.iter().map(|axis| axis.edges.clone()));
        let walls = Vec::from_iter(edges.iter().map(|edges| [edges[0], edges[edges.len() - 1]]));
        let indicators = measured.iter().map(|axis| axis.indicators.clone()).collect();
        let layers = BoxAssessment::new(1, &edges, indicators, parts, demands);
        let along = |(a, (axis, Measured { indicators, bands, of_walls })): (usize, (&Axis, &Measured))| {
            let (error, cells) = (indicators.error(), axis.cells());
            let is_outer = |k: usize| !axis.is_periodic && k.min(cells - 1 - k) < WALL_LAYERS.min(cells / 8);
            let outer: f64 = (0..cells).filter(|&k| is_outer(k)).map(|k| indicators.layers[k].error()).sum();
            let wells = if demands.mobile { Wells::One } else { demands.wells };
            Along {
                points: axis.len(),
                decay: bands.decay(),
                of_state: bands.error(),
                of_potential: (error - bands.error() - of_walls).max(0.0),
                of_walls: *of_walls,
                least_factor: spacing(axis) / spacing_for_wells(indicators, wells).min(layers.spacing_for_details(a)),
                has_boundary_layer: outer > WALL_SHARE * error,
            }
        };
        let axes = axes.iter().zip(&measured).enumerate().map(along).collect();
        let elements = may_leave.then(|| tensor::first(&walls, &demands.outline.features(&walls), demands.negligible));
        Self { layers, walls, axes, elements }
    }

    /// The error along an axis with `factor` times its points.
    fn expected(&self, axis: &Along, factor: f64) -> f64 {
        let remaining = spectrum::remaining(axis.decay, factor);
        // The filter that V is probed with is of twice the order of those of u, which are squared.
        let of_potential = match self.roughness() {
            Some(_) => factor.powi(-ROUGH_ORDER),
            None => spectrum::remaining(axis.decay.max(6.0), factor),
        };
        axis.of_state * remaining + axis.of_potential * of_potential + axis.of_walls * factor.powi(-WALL_ORDER)
    }

    /// The grid within these factors of the points that should come nearest to `aim`, and its indicator.
    fn grid_for(&self, aim: f64, least: f64, most: f64) -> (Grid, f64) {
        let count = self.axes.len() as f64;
        // Refining the easy axes is of no use while a hard one is held back.
        let share = self.axes.iter().map(|axis| self.expected(axis, most)).fold(aim / count, f64::max);
        let points = |(a, axis): (usize, &Along)| {
            let factor = largest_that(least, most, |factor| self.expected(axis, factor) > share);
            let wanted = factor.max(axis.least_factor.min(most)) * axis.points as f64;
            sizing::convenient(a, wanted.max(FEWEST_POINTS.min(axis.points) as f64))
        };
        let points = Vec::from_iter(self.axes.iter().enumerate().map(points));
        let expected =
            self.axes.iter().zip(&points).map(|(axis, &n)| self.expected(axis, n as f64 / axis.points as f64));
        let expected = expected.sum();
        (Grid::Uniform { walls: self.walls.clone(), points }, expected)
    }

    /// Whether the error falls too slowly to come to `aim` on even spacings: at a wall that the cloud touches, or at a
    /// feature of V that is far narrower than the cloud.
    fn calls_for_elements(&self, aim: f64) -> bool {
        let most = MOST_REFINEMENT[self.axes.len() - 1];
        let is_slow = |axis: &Along| {
            axis.has_boundary_layer && self.expected(axis, LEAST_ENRICHMENT) > aim || axis.least_factor > most * most
        };
        self.roughness().is_some() || self.axes.iter().any(is_slow)
    }
}

impl Assessment for UniformAssessment {
    fn error(&self) -> f64 {
        self.layers.error()
    }

    fn lambda_error(&self) -> f64 {
        self.layers.lambda_error()
    }

    fn resolves_potential(&self) -> bool {
        self.layers.sees_details()
    }

    fn refined(&self, aim: f64, _accuracy: f64) -> (Grid, f64) {
        match &self.elements {
            Some(elements) if self.calls_for_elements(aim) => (elements.clone(), aim.max(self.error())),
            _ => self.grid_for(aim, MOST_COARSENING, MOST_REFINEMENT[self.axes.len() - 1]),
        }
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
