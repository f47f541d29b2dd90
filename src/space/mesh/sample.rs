//! The values of a field at any points. Each point visits the ranks whose cells may hold it; no cell travels.

use std::ops::Range;

use super::{
    basis::Basis,
    cells::{Cells, adjugate, combine, difference, dot, enclose, linearize},
    layout::Layout,
    route::{Route, gather_all},
};
use crate::{
    parallel::World,
    points::{Point, Points},
};

/// How many points a rank sends in one round.
const ROUND: usize = 1 << 18;
/// How far outside the reference cell a point may lie and count as inside, so that rounding opens no gaps.
const SLACK: f64 = 1e-9;

type Bounds = [Point; 2];

fn holds([low, high]: &Bounds, point: Point) -> bool {
    (0..3).all(|axis| low[axis] <= point[axis] && point[axis] <= high[axis])
}

/// A binary tree of boxes over a list in which neighbours are close. Node i has the children 2i and 2i + 1.
struct Tree {
    boxes: Vec<Bounds>,
    items: usize,
}

impl Tree {
    fn new(items: usize, bounds: impl Fn(usize) -> Bounds) -> Self {
        let mut tree = Self { boxes: vec![enclose([]); 2 * items.next_power_of_two()], items };
        let leaves = tree.boxes.len() / 2;
        for leaf in 0..leaves {
            if let Some(item) = tree.under(leaf).next() {
                tree.boxes[leaves + leaf] = bounds(item);
            }
        }
        for node in (1..leaves).rev() {
            let children = tree.boxes[2 * node..][..2].iter().filter(|[low, high]| low[0] <= high[0]);
            tree.boxes[node] = enclose(children.flatten().copied());
        }
        tree
    }

    /// One item or none. They are spread evenly, so that the tree halves the list where bisection did.
    fn under(&self, leaf: usize) -> Range<usize> {
        crate::points::share(self.items, self.boxes.len() / 2, leaf)
    }

    /// The first answer of `visit` for an item whose box holds `point`.
    fn find<T>(&self, node: usize, point: Point, visit: &mut impl FnMut(usize) -> Option<T>) -> Option<T> {
        if !holds(&self.boxes[node], point) {
            return None;
        }
        match node.checked_sub(self.boxes.len() / 2) {
            Some(leaf) => visit(self.under(leaf).start),
            None => self.find(2 * node, point, visit).or_else(|| self.find(2 * node + 1, point, visit)),
        }
    }
}

pub struct Sampler {
    cells: Tree,
    ranks: Tree,
    /// The middle of the reference cell, and the map's basis there.
    middle: Point,
    at_middle: Vec<(f64, Point)>,
}

impl Sampler {
    /// Collective.
    pub fn new(world: World, cells: &Cells) -> Self {
        let (shape, linear) = (cells.shape(), Basis::new(cells.shape(), 1));
        let straight: Vec<_> = cells.map.nodes().into_iter().map(|node| linear.values(node)).collect();
        let places = shape.corner_places(2);
        // A quadratic map departs from the straight one by at most twice what its nodes do.
        let bounds = |cell: usize| {
            let points = cells.points(cell);
            let corners: Vec<Point> = places.iter().map(|&place| points[place]).collect();
            let bulges = straight.iter().zip(points).map(|(weights, &at)| difference(at, combine(weights, &corners)));
            let [_, bulge] = enclose(bulges.map(|bulge| bulge.map(f64::abs)));
            let [low, high] = enclose(corners);
            let margin: Point = std::array::from_fn(|axis| 2.0 * bulge[axis] + SLACK * (high[axis] - low[axis]));
            [difference(low, margin), difference(high, margin.map(|x| -x))]
        };
        let tree = Tree::new(cells.len(), bounds);
        let all = gather_all(world, &tree.boxes[1..2]);
        let middle = combine(&vec![1.0 / shape.corners() as f64; shape.corners()], &linear.nodes());
        let at_middle = cells.map.at(middle).collect();
        Self { cells: tree, ranks: Tree::new(all.len(), |rank| all[rank]), middle, at_middle }
    }

    /// The point of the reference cell that `cell` maps to `point`, by Newton's method, if it is inside.
    fn invert(&self, cells: &Cells, cell: usize, point: Point) -> Option<Point> {
        let (shape, points) = (cells.shape(), cells.points(cell));
        let outside = |at: Point| {
            let beyond = if shape.is_simplex() { at[0] + at[1] + at[2] } else { at[0].max(at[1]).max(at[2]) };
            (beyond - 1.0).max(-at[0].min(at[1]).min(at[2]))
        };
        let (target, mut at) = (difference(point, points[0]), self.middle);
        let (mut image, mut jacobian) = linearize(shape, self.at_middle.iter().copied(), points);
        for iteration in 0..40 {
            let (determinant, rows) = adjugate(&jacobian);
            let step = rows.map(|row| dot(row, difference(image, target)) / determinant);
            let length = dot(step, step).sqrt();
            // Outside the cell its map may fold, so long steps are cut short.
            at = difference(at, step.map(|x| x / length.max(1.0)));
            if length < 1e-11 || (iteration > 0 && outside(at) > SLACK + 4.0 * length) || !length.is_finite() {
                return (outside(at) <= SLACK && length.is_finite()).then_some(at);
            }
            (image, jacobian) = linearize(shape, cells.map.at(at), points);
        }
        None
    }

    /// The values of `field`, with 0 outside the mesh. Collective.
    pub fn sample(&self, world: World, cells: &Cells, layout: &Layout, field: &[f64], at: &Points) -> Vec<f64> {
        let mut local = vec![0.0; layout.len()];
        layout.spread(field, &mut local, || ());
        // The cell of the last point is likely to hold the next.
        let mut last = None;
        let mut evaluate = |point: Point| {
            let mut attempt = |cell| Some((cell, self.invert(cells, cell, point)?));
            let Some((cell, inside)) = last.and_then(&mut attempt).or_else(|| self.cells.find(1, point, &mut attempt))
            else {
                last = None;
                return 0.0;
            };
            last = Some(cell);
            let terms = layout.basis.at(inside).zip(layout.of_cell(cell));
            terms.map(|((value, _), &node)| value * local[node as usize]).sum()
        };

        let flat = cells.shape().dimension() == 2;
        let point = |index: usize| {
            let [x, y, z] = at.get(index);
            [x, y, if flat { 0.0 } else { z }]
        };
        let mut values = vec![0.0; at.len()];
        for round in 0..world.max(at.len().div_ceil(ROUND) as u64) as usize {
            let (mut asked, mut addresses) = (Vec::new(), Vec::new());
            for index in round * ROUND..at.len().min((round + 1) * ROUND) {
                self.ranks.find(1, point(index), &mut |rank| {
                    asked.push(index);
                    addresses.push(rank);
                    None::<()>
                });
            }
            let route = Route::new(world, &addresses);
            let answers: Vec<f64> = route.send(|record| point(asked[record])).into_iter().map(&mut evaluate).collect();
            // Ranks that share a point agree on its value, and the others say 0.
            for (&index, answer) in asked.iter().zip(route.answer(&answers)).filter(|&(_, answer)| answer != 0.0) {
                values[index] = answer;
            }
        }
        values
    }
}
