//! Chooses the cells of a box. A poor choice costs time and no more, since the error is measured afterwards.
//!
//! A function with a pole at a distance d from a cell of width h has Legendre coefficients that fall by
//! `exp(asinh(2d/h))` a degree (Bernstein's ellipse). The measured decay gives d, and so the error for any other width
//! and degree.

use super::axis::equal_shares;
use crate::{
    problem::{Detail, Features},
    space::{
        grid::Grid,
        interface::{AxisIndicators, Layer, Wells},
    },
};

const FIRST_DEGREE: usize = 8;
/// Where most cells end on breaks of V, as at the pixels of a mask, they are narrower than any degree needs. These
/// degrees are then tried too.
const LOW_DEGREES: [usize; 2] = [LOWEST_DEGREE, 6];
const LOWEST_DEGREE: usize = 4;
/// One of those may be expected to leave this many times the indicator of the usual degree.
const AS_GOOD: f64 = 3.0;
/// Fewer unknowns than this are not worth the saving.
const FEW_DOFS: f64 = 2e4;
/// The cells along an axis of the first grid: for a cube, and at the least and the most.
const FIRST_CELLS: f64 = 4.0;
const FEWEST_CELLS: f64 = 3.0;
const MOST_FIRST_CELLS: f64 = 8.0;
/// The first grid follows the details of V as far as this many unknowns allow.
const FIRST_DOFS: f64 = 1e5;
/// Cells that no state has judged yet are this part of the width that a detail of V allows.
const FIRST_DETAIL: f64 = 0.5;
/// How much closer the nodes of a layer may come from one grid to the next, in 1, 2 and 3 dimensions.
const MOST_REFINEMENT: [f64; 3] = [6.0, 3.0, 2.2];
/// How much further apart they may move.
const MOST_COARSENING: f64 = 2.0;
/// How fast the wanted width of a cell may grow with distance.
const GRADATION: f64 = 1.1;
/// Where quadrature is this many times the larger error, V is rougher than u shows, and the decay no faster than the next.
const ROUGH: f64 = 300.0;
const ROUGH_DECAY: f64 = 1.6;
/// The nodes in a well are at most this many radians of its shortest wave apart, even while it is empty: if the
/// interaction pins its share, and otherwise. The second leaves an error of about 1e-6 in its level.
const PINNED_WELL_SPACING: f64 = 1.5;
const FREE_WELL_SPACING: f64 = 0.5;
/// The same for the thin cell in which a dense cloud falls to zero at a wall.
const WALL_SPACING: f64 = 0.4;
/// That cell is added only to one that is this many times wider.
const WALL_CELL: f64 = 2.5;
/// A layer with this part of the largest density counts as full.
const FULL: f64 = 0.3;
/// Along an axis on which the cloud is more than this many times longer, a well's depth goes into motion across it, and
/// its waves are longer in proportion.
const ELONGATED: f64 = 5.0;
/// With a jump through the cells, the error of one falls as this power of the distance of its nodes.
const ROUGH_ORDER: i32 = 3;
/// Nodes this close resolve any smooth well. Narrower cells serve a local feature, and are no model for other wells.
const FINEST_WELL_SPACING: f64 = 0.2;
/// Cells are made this part of the width that a detail of V allows, so that they pass its test with room to spare.
const DETAIL_MARGIN: f64 = 0.7;
/// A vortex or a domain wall may move into any layer with this part of the largest density.
const NOTICEABLE: f64 = 0.03;
/// A layer is narrow because of a detail of V if that allows cells no more than this many times wider.
const SET_BY_DETAIL: f64 = 2.0;

/// What the cells must allow for, beyond what the indicators show.
#[derive(Clone, Copy)]
pub struct Care {
    pub wells: Wells,
    /// Whether the state's own features can move anywhere within the cloud.
    pub mobile: bool,
    /// Whether V has a jump through the cells.
    pub is_rough: bool,
}

/// A stretch of an axis, and the widest cell that it allows.
type Limit = ([f64; 2], f64);

/// One axis of a box, as it was measured.
pub struct Measured<'a> {
    pub edges: &'a [f64],
    pub indicators: &'a AxisIndicators,
    pub breaks: &'a [f64],
    /// Those details of V that matter.
    pub details: &'a [Detail],
}

impl Measured<'_> {
    /// The largest integral of `u^2` over a plane: about the inverse of the cloud's length.
    fn peak(&self) -> f64 {
        self.indicators.layers.iter().map(|layer| layer.density).fold(0.0, f64::max)
    }

    /// Gives the layers of the cloud, and wells that may fill, the least width that the state's own features ask for.
    fn level_cloud(&self, widths: &mut [f64], models: &[Model], error: f64, degree: f64, wells: Wells) {
        let (layers, peak, last) = (&self.indicators.layers, self.peak(), self.edges.len() - 1);
        let is_cloud = |layer: &Layer| layer.density > NOTICEABLE * peak;
        let is_fixed = |edge: usize| {
            let is_wall =
                [0, last].into_iter().zip(self.indicators.wall_flux).any(|(end, flux)| end == edge && flux > 0.0);
            is_wall || self.breaks.binary_search_by(|at| at.total_cmp(&self.edges[edge])).is_ok()
        };
        let mut least = f64::INFINITY;
        // What a wall, a jump or a detail of V does to the state stays where it is.
        for k in (0..last).filter(|&k| is_cloud(&layers[k]) && !is_fixed(k) && !is_fixed(k + 1)) {
            // A layer that is only narrow from before asks for nothing.
            let limits = [models[k].limits[0], self.edges[last] - self.edges[0]];
            let asked = largest_within(limits, |width| models[k].error(width, degree) <= error);
            let is_cause = |([low, high], width): Limit| {
                low < self.edges[k + 1] && self.edges[k] < high && width < SET_BY_DETAIL * asked
            };
            if asked < least && !self.details.iter().any(|detail| is_cause(limit(detail, degree))) {
                least = asked;
            }
        }
        for (width, layer) in widths.iter_mut().zip(layers) {
            if is_cloud(layer) || wells == Wells::Free && layer.depth > 0.0 {
                *width = width.min(least);
            }
        }
    }
}

/// A small grid that has an edge on each break of V, and about equal cells unless the box is far from a cube.
pub fn first(walls: &[[f64; 2]], features: &Features, accuracy: f64) -> Grid {
    let mean = (walls.iter().map(|[low, high]| (high - low).ln()).sum::<f64>() / walls.len() as f64).exp();
    let mut narrowest = 0.0;
    loop {
        let axis = |(axis, &[low, high]): (usize, &[f64; 2])| {
            let cells = (FIRST_CELLS * ((high - low) / mean).sqrt()).round().clamp(FEWEST_CELLS, MOST_FIRST_CELLS);
            let details = features.details.iter().filter(|detail| detail.axis == axis && features.singular.is_none());
            // No energy in this box is far below `1 / length^2`, and a density is about `1 / length`.
            let details = details.filter(|detail| detail.error * (high - low) > accuracy);
            let limits = details.map(|detail| limit(detail, FIRST_DETAIL * FIRST_DEGREE as f64));
            let limits = limits.map(|(ends, width)| (ends, width.max(narrowest * (high - low))));
            cells_within(&Vec::from_iter(limits.chain([([low, high], (high - low) / cells)])), &features.breaks[axis])
        };
        let edges: Vec<Vec<f64>> = walls.iter().enumerate().map(axis).collect();
        if dofs(&edges, FIRST_DEGREE) <= FIRST_DOFS || narrowest > 1.0 {
            let is_low = is_crowded(&edges, FIRST_DEGREE, features.breaks.iter().map(Vec::len));
            return Grid::Box { degree: if is_low { LOWEST_DEGREE } else { FIRST_DEGREE }, edges };
        }
        narrowest = (1.5 * narrowest).max(1e-4);
    }
}

fn dofs(edges: &[Vec<f64>], degree: usize) -> f64 {
    edges.iter().map(|edges| ((edges.len() - 1) * degree) as f64).product()
}

/// Whether there are many unknowns, mostly because of the `breaks` along each axis.
fn is_crowded(edges: &[Vec<f64>], degree: usize, breaks: impl Iterator<Item = usize>) -> bool {
    const LEAST_BREAKS: usize = 8;
    dofs(edges, degree) > FEW_DOFS
        && edges.iter().zip(breaks).all(|(edges, breaks)| breaks >= LEAST_BREAKS.max(edges.len() / 2))
}

fn limit(detail: &Detail, degree: f64) -> Limit {
    (detail.ends, DETAIL_MARGIN * degree * detail.spacing)
}

/// The error of a cell within one old layer, against its width.
struct Model {
    width: f64,
    /// The error that a cell as wide as the old one would have at degree 0, or with a jump at degree 1.
    amplitude: f64,
    /// `2d`, unless V has a jump through the cells.
    smoothness: Option<f64>,
    limits: [f64; 2],
}

impl Model {
    fn new(
        layer: &Layer,
        width: f64,
        [old, new]: [f64; 2],
        most_refinement: f64,
        well_spacing: f64,
        is_rough: bool,
    ) -> Self {
        let decay =
            if layer.quadrature > ROUGH * layer.truncation { layer.decay.min(ROUGH_DECAY) } else { layer.decay };
        let same_spacing = width * new / old;
        let (narrowest, well) = (same_spacing / most_refinement, well_spacing * new / (2.0 * layer.depth).sqrt());
        Self {
            width,
            amplitude: layer.error() * if is_rough { old.powi(ROUGH_ORDER) } else { decay.powf(2.0 * old) },
            smoothness: (!is_rough).then(|| width * decay.ln().sinh()),
            limits: [narrowest, (MOST_COARSENING * same_spacing).min(well).max(narrowest)],
        }
    }

    fn error(&self, width: f64, degree: f64) -> f64 {
        match self.smoothness {
            Some(smoothness) => {
                self.amplitude * width / self.width * (-2.0 * degree * (smoothness / width).asinh()).exp()
            }
            None => self.amplitude * (width / self.width / degree).powi(ROUGH_ORDER),
        }
    }

    fn width_for(&self, error: f64, degree: f64) -> f64 {
        largest_within(self.limits, |width| self.error(width, degree) <= error)
    }
}

/// The largest value between positive `limits` that still `fits`, or the lower limit.
fn largest_within([mut low, mut high]: [f64; 2], fits: impl Fn(f64) -> bool) -> f64 {
    const HALVINGS: usize = 12;
    for _ in 0..HALVINGS {
        let middle = low.sqrt() * high.sqrt();
        *(if fits(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

/// A grid on which the indicator should come to `aim`, or as near as one step may go, and the indicator that it should
/// give. `axes` were measured at `degree`.
pub fn regrade(axes: &[Measured], degree: usize, aim: f64, accuracy: f64, care: Care) -> (Grid, f64) {
    let at = |new: usize| regrade_at(axes, [degree, new], aim, care);
    let usual = at(base_degree(accuracy));
    let size = |grid: &Grid| dofs(grid.edges().unwrap_or_default(), grid.richer().map_or(0, |richer| richer.degree()));
    if !is_crowded(usual.0.edges().unwrap_or_default(), usual.0.degree(), axes.iter().map(|axis| axis.breaks.len())) {
        return usual;
    }
    let as_good = LOW_DEGREES.map(at).into_iter().filter(|low| low.1 <= AS_GOOD * usual.1);
    as_good.fold(usual.clone(), |best, low| if size(&low.0) < size(&best.0) { low } else { best })
}

fn regrade_at(axes: &[Measured], [degree, new]: [usize; 2], aim: f64, care: Care) -> (Grid, f64) {
    let Care { wells, mobile, is_rough } = care;
    // The ripples of a boundary layer that is far from resolved hide all else, so that alone is mended first.
    let with_walls: Vec<Vec<f64>> = axes.iter().map(|axis| with_wall_cells(axis, new)).collect();
    if with_walls.iter().zip(axes).any(|(new, axis)| new.len() > axis.edges.len()) {
        return (Grid::Box { degree: new, edges: with_walls }, aim);
    }
    let (degrees, most) = ([degree as f64, new as f64], MOST_REFINEMENT[axes.len() - 1]);
    let highest_peak = axes.iter().map(Measured::peak).fold(0.0, f64::max);
    let models = |axis: &Measured| -> Vec<Model> {
        let (layers, peak) = (axis.edges.windows(2).zip(&axis.indicators.layers), axis.peak());
        let stretch = (highest_peak / peak / ELONGATED).max(1.0);
        // The indicators see a well that is full.
        let care = |layer: &Layer| match (wells, layer.density > FULL * peak) {
            // The depth is that of a vortex's core, which is no empty well.
            _ if mobile && layer.density > NOTICEABLE * peak => f64::INFINITY,
            (Wells::One, _) | (Wells::Pinned, true) => f64::INFINITY,
            (Wells::Pinned, false) | (Wells::Soft, true) => stretch * PINNED_WELL_SPACING,
            _ => stretch * FREE_WELL_SPACING,
        };
        layers.map(|(ends, layer)| Model::new(layer, ends[1] - ends[0], degrees, most, care(layer), is_rough)).collect()
    };
    let models: Vec<Vec<Model>> = axes.iter().map(models).collect();
    let widths = |axis: &Measured, models: &[Model], each: f64| {
        let mut widths: Vec<f64> = models.iter().map(|model| model.width_for(each, degrees[1])).collect();
        if mobile {
            axis.level_cloud(&mut widths, models, each, degrees[1], wells);
        }
        widths
    };
    let total = |axis: &Measured, models: &[Model], each: f64| -> f64 {
        let of_layer = |(model, width): (&Model, f64)| model.error(width, degrees[1]) * model.width / width;
        models.iter().zip(widths(axis, models, each)).map(of_layer).sum()
    };
    // Refining the easy layers is of no use while the hard ones are held back.
    let aim = aim.max(2.0 * axes.iter().zip(&models).map(|(axis, models)| total(axis, models, 0.0)).sum::<f64>());
    let edges = |(axis, models): (&Measured, &Vec<Model>)| {
        let share = (aim / axes.len() as f64).max(1.5 * total(axis, models, 0.0));
        // Equal errors in all cells make for the fewest cells.
        let each = largest_within([1e-6 * share, share], |each| total(axis, models, each) <= share);
        let mut widths = widths(axis, models, each);
        if wells == Wells::Free && !mobile {
            level_wells(&mut widths, &axis.indicators.layers, degrees[1]);
        }
        let layers = axis.edges.windows(2).map(|ends| [ends[0], ends[1]]).zip(widths);
        cells_within(&Vec::from_iter(layers.chain(axis.details.iter().map(|it| limit(it, degrees[1])))), axis.breaks)
    };
    (Grid::Box { degree: new, edges: axes.iter().zip(&models).map(edges).collect() }, aim)
}

/// The edges of `axis`, with a thin cell at each wall where the cloud falls to zero within a small part of the last one.
/// It does so as `tanh(k x)`, and `k^2` is the wall's flux over the density beside it, times two.
fn with_wall_cells(axis: &Measured, degree: usize) -> Vec<f64> {
    let (layers, mut edges) = (&axis.indicators.layers, axis.edges.to_vec());
    let peak = axis.peak();
    for (side, cell) in [(1, layers.len() - 1), (0, 0)] {
        let thin = WALL_SPACING * degree as f64 / (2.0 * axis.indicators.wall_flux[side] / peak).sqrt();
        if WALL_CELL * thin < axis.edges[cell + 1] - axis.edges[cell] {
            edges.insert(cell + 1, if side == 0 { axis.edges[0] + thin } else { axis.edges[cell + 1] - thin });
        }
    }
    edges
}

/// The degree that reaches a relative `accuracy` with the least work.
fn base_degree(accuracy: f64) -> usize {
    (3.0 - accuracy.log10()).round().clamp(FIRST_DEGREE as f64, 11.0) as usize
}

/// Gives all layers in and beside a well the least width that one in a well asks for.
fn level_wells(widths: &mut [f64], layers: &[Layer], degree: f64) {
    let is_well = |layer: &Layer| layer.depth > 0.0;
    let least = widths.iter().zip(layers).filter(|(_, layer)| is_well(layer)).fold(f64::INFINITY, |a, b| a.min(*b.0));
    let deepest = layers.iter().map(|layer| layer.depth).fold(0.0, f64::max);
    let least = least.max(FINEST_WELL_SPACING * degree / (2.0 * deepest).sqrt());
    for (k, width) in widths.iter_mut().enumerate() {
        if layers[k.saturating_sub(1)..layers.len().min(k + 2)].iter().any(is_well) {
            *width = width.min(least);
        }
    }
}

/// The edges of cells that keep `limits`, which cover the axis, change smoothly in width, and end on each of `breaks`.
fn cells_within(limits: &[Limit], breaks: &[f64]) -> Vec<f64> {
    let mut marks: Vec<f64> = limits.iter().flat_map(|limit| limit.0).chain(breaks.iter().copied()).collect();
    marks.sort_by(f64::total_cmp);
    marks.dedup();
    let index = |x: f64| marks.partition_point(|&mark| mark < x);
    let mut within = vec![f64::INFINITY; marks.len() - 1];
    for &([low, high], width) in limits {
        within[index(low)..index(high)].iter_mut().for_each(|wanted| *wanted = wanted.min(width));
    }
    // The width that reaches each mark from the left and from the right, growing as it goes.
    let (mut left, mut right) = (vec![f64::INFINITY; marks.len()], vec![f64::INFINITY; marks.len()]);
    let rise = |k: usize| GRADATION * (marks[k + 1] - marks[k]);
    (0..within.len()).for_each(|k| left[k + 1] = within[k].min(left[k] + rise(k)));
    (0..within.len()).rev().for_each(|k| right[k] = within[k].min(right[k + 1] + rise(k)));

    // Between two breaks, steps of a quarter of the wanted width each demand their share of a cell.
    let (mut edges, mut steps, mut demands) = (vec![marks[0]], vec![marks[0]], Vec::new());
    for (k, ends) in marks.windows(2).enumerate() {
        let wanted =
            |x: f64| within[k].min(left[k] + GRADATION * (x - ends[0])).min(right[k + 1] + GRADATION * (ends[1] - x));
        let mut x = ends[0];
        while x < ends[1] {
            let next = ends[1].min(x + wanted(x) / 4.0).max(x.next_up());
            steps.push(next);
            demands.push((next - x) / wanted((x + next) / 2.0));
            x = next;
        }
        if k + 1 == within.len() || breaks.binary_search_by(|at| at.total_cmp(&x)).is_ok() {
            edges.extend(&equal_shares(&steps, &demands)[1..]);
            (steps, demands) = (vec![x], Vec::new());
        }
    }
    edges
}

/// Cells as wide as those of `edges` between other `walls`. New ones are twice as wide as the outermost, if they are then
/// few. They follow the `features` of V along `axis`, down to the narrowest old cell.
pub fn between_walls(
    edges: &[f64],
    degree: usize,
    [low, high]: [f64; 2],
    axis: usize,
    features: &Features,
) -> Vec<f64> {
    const MOST_NEW: f64 = 8.0;
    let old: Vec<Limit> = edges.windows(2).map(|ends| ([ends[0], ends[1]], ends[1] - ends[0])).collect();
    let (([first, _], lower), ([_, last], upper)) = (old[0], old[old.len() - 1]);
    let gaps = [([low, first], lower), ([last, high], upper)]
        .map(|([a, b], width)| ([a, b], (2.0 * width).max((b - a) / MOST_NEW)));
    let narrowest = old.iter().map(|cell| cell.1).fold(f64::INFINITY, f64::min);
    let is_new = |detail: &&Detail| detail.axis == axis && (detail.ends[0] < first || detail.ends[1] > last);
    let details = features.details.iter().filter(is_new).map(|detail| limit(detail, FIRST_DETAIL * degree as f64));
    let all = old.iter().copied().chain(gaps).chain(details.map(|(ends, width)| (ends, width.max(narrowest))));
    let within = all.map(|([a, b], width)| ([a.max(low), b.min(high)], width.min((high - low) / FEWEST_CELLS)));
    cells_within(&Vec::from_iter(within.filter(|([a, b], _)| a < b)), &features.breaks[axis])
}
