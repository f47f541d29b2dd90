//! A rule of high order for a function that is smooth but for the surfaces where its switches change sign.
//!
//! A simplex is swept by slices, and a slice by lines. Each of these integrals is broken where a surface crosses an edge
//! of what is swept, and Gauss's rule is used between the breaks (after Saye, SIAM J. Sci. Comput. 37, A993, 2015).

use super::super::{
    basis::Basis,
    chart::{Chart, between, corners, distance, mean, values_at},
    shape::Shape,
};
use crate::{
    points::Point,
    problem::{Argument, Effect, Function},
    space::gauss::composite,
};

/// The points between two breaks, in 2D and 3D.
const GAUSS: [usize; 2] = [6, 4];
/// The steps in which an edge of a line, a triangle and a tetrahedron is searched for changes of sign.
const STEPS: [usize; 3] = [3, 12, 12];
/// A surface may graze a cell whose lattice comes nearer to it than this part of the switch's range there.
const GRAZING: f64 = 0.03;
/// Beside such a surface this part suffices, since the sides of a thin shell `abs(a) < w` pass between the lattice's points.
const GRAZING_BESIDE: f64 = 0.5;
/// Edges are searched this far inside the cell, so that a surface along a facet cuts nothing.
const INSET: f64 = 1e-9;
/// A switch's slope is taken over this part of a simplex.
const SLOPE_STEP: f64 = 1e-4;
/// The regula falsi ends at a step this short, or after so many.
const SHORTEST_STEP: f64 = 1e-11;
const MOST_STEPS: usize = 40;

/// The corners of a simplex of any dimension in the reference cell, and its weight.
type Slice = ([Point; 4], f64);

pub struct Cutter {
    /// Each comes after those that it depends on.
    switches: Vec<Argument>,
    /// Where they are first looked at.
    lattice: Vec<Point>,
    /// They fill the reference cell, and each has a determinant of 1.
    simplices: Vec<Vec<Point>>,
}

fn level(switch: &Argument, chart: &Chart, at: impl IntoIterator<Item = Point>) -> Vec<f64> {
    values_at(chart.images(at), |points, values| switch.formula.evaluate(points, values))
}

impl Cutter {
    pub fn new(shape: Shape, function: &Function) -> Self {
        let (points, mut switches) = (corners(shape), function.arguments());
        switches.retain(|argument| argument.effect == Effect::Switch);
        let paths: &[&[usize]] = match shape {
            Shape::Triangle => &[&[0, 1, 2]],
            Shape::Tetrahedron => &[&[0, 1, 2, 3]],
            Shape::Quadrilateral => &[&[0, 1, 3], &[0, 2, 3]],
            Shape::Hexahedron => {
                &[&[0, 1, 3, 7], &[0, 1, 5, 7], &[0, 2, 3, 7], &[0, 2, 6, 7], &[0, 4, 5, 7], &[0, 4, 6, 7]]
            }
        };
        let simplices = paths.iter().map(|path| path.iter().map(|&corner| points[corner]).collect()).collect();
        let lattice = Basis::new(shape, 4).nodes().into_iter().map(|at| between(at, mean(&points), INSET)).collect();
        Self { switches, lattice, simplices }
    }

    pub fn has_switches(&self) -> bool {
        !self.switches.is_empty()
    }

    /// The rule on the reference cell, if a surface cuts the cell. A `second` one shares no point with the first.
    pub fn rule(&self, chart: &Chart, second: bool) -> Option<Vec<(Point, f64)>> {
        let is_within = |part: f64, switch: &Argument| {
            let levels = level(switch, chart, self.lattice.iter().copied());
            let [low, high] = levels.iter().fold([f64::MAX, f64::MIN], |[low, high], &x| [low.min(x), high.max(x)]);
            low.max(-high) < part * (high - low)
        };
        let leading = self.switches.iter().rfind(|switch| is_within(GRAZING, switch))?;
        let near: Vec<&Argument> = self.switches.iter().filter(|switch| is_within(GRAZING_BESIDE, switch)).collect();
        let dimension = chart.shape().dimension();
        let mut slices: Vec<Slice> =
            self.simplices.iter().map(|simplex| (orient(simplex, leading, chart), 1.0)).collect();
        let (count, middle, mut is_cut) = (GAUSS[dimension - 2] + usize::from(second), mean(&self.lattice), false);
        for apex in (1..=dimension).rev() {
            let edge = |at: &[Point; 4], from: usize| [from, apex].map(|end| between(at[end], middle, INSET));
            let edges = Vec::from_iter(slices.iter().flat_map(|(at, _)| (0..apex).map(|from| edge(at, from))));
            let crossings = crossings(&near, chart, &edges, STEPS[apex - 1]);
            let mut lower = Vec::new();
            for ((at, weight), crossings) in slices.into_iter().zip(crossings.chunks(apex)) {
                let mut breaks = Vec::from_iter(crossings.iter().flatten().copied().chain([0.0, 1.0]));
                is_cut |= breaks.len() > 2;
                breaks.sort_by(f64::total_cmp);
                breaks.dedup();
                for (t, share) in composite_with(&breaks, count) {
                    let slice = at.map(|corner| between(corner, at[apex], t));
                    lower.push((slice, weight * share * (1.0 - t).powi(apex as i32 - 1)));
                }
            }
            slices = lower;
        }
        is_cut.then(|| slices.into_iter().map(|(at, weight)| (at[0], weight)).collect())
    }
}

/// Gauss's rule on each interval between `breaks`.
fn composite_with(breaks: &[f64], count: usize) -> impl Iterator<Item = (f64, f64)> {
    static RULES: std::sync::LazyLock<Vec<(Vec<f64>, Vec<f64>)>> =
        std::sync::LazyLock::new(|| (1..=GAUSS[0] + 1).map(|count| composite(&[0.0, 1.0], count)).collect());
    let (points, weights) = &RULES[count - 1];
    breaks.windows(2).flat_map(move |ends| {
        let width = ends[1] - ends[0];
        points.iter().zip(weights).map(move |(t, weight)| (ends[0] + width * t, width * weight))
    })
}

/// Puts first the edge that crosses the surface most steeply. The lines run along it, so none is a tangent.
fn orient(simplex: &[Point], switch: &Argument, chart: &Chart) -> [Point; 4] {
    // The slope is taken within the simplex, since `abs(a) - w` may be the same at both ends of an edge that crosses it.
    let (middle, images) = (mean(simplex), chart.images(simplex.iter().copied()));
    let levels = level(switch, chart, simplex.iter().map(|&corner| between(middle, corner, SLOPE_STEP)));
    let slope = |&[a, b]: &[usize; 2]| (levels[a] - levels[b]).abs() / distance(images[a], images[b]);
    let edges = (1..simplex.len()).flat_map(|b| (0..b).map(move |a| [a, b]));
    let first = edges.max_by(|a, b| slope(a).total_cmp(&slope(b))).expect("a simplex has edges");
    let mut order = first.into_iter().chain((0..simplex.len()).filter(|corner| !first.contains(corner)));
    std::array::from_fn(|_| order.next().map_or([0.0; 3], |corner| simplex[corner]))
}

/// An edge, and two places along it with their levels, which differ in sign.
type Bracket = (usize, [(f64, f64); 2]);

/// Both crossings of a surface that dips through an edge between two `samples`. It is sought at the vertex of the
/// parabola through three that come nearest to it in the middle.
fn grazes(samples: &[(usize, f64)], levels: &[f64], level: impl Fn(&[(usize, f64)]) -> Vec<f64>) -> Vec<Bracket> {
    let vertex = |k: usize| {
        let [(a, at_a), (b, at_b), (c, at_c)] = [k - 1, k, k + 1].map(|k| (samples[k].1, levels[k]));
        let is_nearest = samples[k - 1].0 == samples[k + 1].0 && at_a / at_b > 1.0 && at_c / at_b >= 1.0;
        let (before, after) = ((at_b - at_a) / (b - a), (at_c - at_b) / (c - b));
        let t = (a + b) / 2.0 + before / (before - after) * (c - a) / 2.0;
        (is_nearest && a < t && t < c).then_some((k, (samples[k].0, t)))
    };
    let (middles, vertices): (Vec<usize>, Vec<(usize, f64)>) = (1..samples.len() - 1).filter_map(vertex).unzip();
    if vertices.is_empty() {
        return Vec::new();
    }
    let found = middles.into_iter().zip(&vertices).zip(level(&vertices));
    found
        .filter(|&((k, _), level)| (level < 0.0) != (levels[k] < 0.0))
        .flat_map(|((k, &(edge, t)), level)| [k - 1, k + 1].map(|k| (edge, [(samples[k].1, levels[k]), (t, level)])))
        .collect()
}

/// For each edge, the parts of its length at which a switch changes sign. Each switch is also tried at the crossings of
/// those before it, which finds both sides of `abs(a) < w` however small w is.
fn crossings(switches: &[&Argument], chart: &Chart, edges: &[[Point; 2]], steps: usize) -> Vec<Vec<f64>> {
    let mut found = vec![Vec::new(); edges.len()];
    let place = |edge: usize, t: f64| between(edges[edge][0], edges[edge][1], t);
    for switch in switches {
        let mut samples: Vec<(usize, f64)> = Vec::new();
        for (edge, earlier) in found.iter().enumerate() {
            let start = samples.len();
            let equal = (0..=steps).map(|step| step as f64 / steps as f64);
            samples.extend(equal.chain(earlier.iter().copied()).map(|t| (edge, t)));
            samples[start..].sort_by(|a, b| a.1.total_cmp(&b.1));
        }
        let levels = level(switch, chart, samples.iter().map(|&(edge, t)| place(edge, t)));
        let changes = |&k: &usize| samples[k - 1].0 == samples[k].0 && (levels[k - 1] < 0.0) != (levels[k] < 0.0);
        let bracket = |k: usize| (samples[k].0, [k - 1, k].map(|k| (samples[k].1, levels[k])));
        let mut brackets: Vec<_> = (1..samples.len()).filter(changes).map(bracket).collect();
        brackets
            .extend(grazes(&samples, &levels, |at| level(switch, chart, at.iter().map(|&(edge, t)| place(edge, t)))));
        // The Illinois variant of the regula falsi. The second end of a bracket is the newer one.
        let secant = |[(a, at_a), (b, at_b)]: [(f64, f64); 2]| {
            Some(b + (a - b) * at_b / (at_b - at_a)).filter(|t| t.is_finite()).unwrap_or((a + b) / 2.0)
        };
        for round in 0..=MOST_STEPS {
            brackets.retain(|&(edge, ends)| {
                let is_done = round == MOST_STEPS || (secant(ends) - ends[1].0).abs() < SHORTEST_STEP;
                found[edge].extend(is_done.then(|| secant(ends)));
                !is_done
            });
            if brackets.is_empty() {
                break;
            }
            let levels = level(switch, chart, brackets.iter().map(|&(edge, ends)| place(edge, secant(ends))));
            for ((_, ends), level) in brackets.iter_mut().zip(levels) {
                let kept = if (level < 0.0) == (ends[1].1 < 0.0) { (ends[0].0, ends[0].1 / 2.0) } else { ends[1] };
                *ends = [kept, (secant(*ends), level)];
            }
        }
    }
    found
}
