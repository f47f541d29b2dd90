//! The shape of a convolution, and its memory, worked out without building it.

use std::array;

use super::exterior::outer_cells;
use crate::space::tensor::Layout;

/// Rows of a plane are padded to whole vectors.
pub const PAD: usize = 8;
/// The lines that are solved side by side, and that travel together.
pub const BATCH: usize = 32;
/// The planes that are copied together, so that a plane across x uses the whole of each line of the cache.
pub const GROUP: usize = 16;

pub struct Plan {
    /// The axes along a plane's rows, along its columns, and along the lines. The last has the most nodes.
    pub order: [usize; 3],
    /// The nodes along each of those.
    pub nodes: [usize; 3],
    /// For the two axes of a plane, the cells beyond the lower and the upper wall.
    pub outer: [[Vec<f64>; 2]; 2],
    /// The modes along a plane's rows, padded, and along its columns.
    pub modes: [usize; 2],
    /// The longest side, which is the unit of length, so that single precision holds every number.
    pub unit: f64,
}

impl Plan {
    /// On a grid that `is_adapted` to an accuracy, free space is only as exact as the degree warrants. Its error then
    /// falls with the degree as the grid's own does, and the error estimate measures both.
    pub fn new(degree: usize, edges: &[Vec<f64>], is_adapted: bool) -> Self {
        let tolerance = if is_adapted { 10f64.powf(-0.85 * degree as f64).clamp(1e-14, 1e-3) } else { 3e-11 };
        let shape: [usize; 3] = array::from_fn(|a| (edges[a].len() - 1) * degree - 1);
        let orders = [[1, 2, 0], [0, 2, 1], [0, 1, 2]];
        let order = orders.into_iter().max_by_key(|order| shape[order[2]]).expect("there are three");
        let sides: [f64; 3] = array::from_fn(|a| edges[a][edges[a].len() - 1] - edges[a][0]);
        let outer = [order[0], order[1]].map(|a| {
            let width = |cell: usize| edges[a][cell + 1] - edges[a][cell];
            [0, edges[a].len() - 2].map(|cell| outer_cells(sides, width(cell) / degree as f64, tolerance))
        });
        let nodes = order.map(|a| shape[a]);
        let modes = |a: usize| nodes[a] + outer[a][0].len() + outer[a][1].len();
        let modes = [modes(0).next_multiple_of(PAD), modes(1)];
        Self { order, nodes, outer, modes, unit: sides.into_iter().fold(0.0, f64::max) }
    }

    /// The distance between the rows of a plane of nodes.
    pub fn row(&self) -> usize {
        self.nodes[0].next_multiple_of(PAD)
    }

    pub fn batches(&self) -> usize {
        (self.modes[0] * self.modes[1]).div_ceil(BATCH)
    }

    /// The most bytes that a convolution takes on one of `ranks` ranks, with a tilted axis.
    pub fn bytes(&self, ranks: usize) -> u64 {
        let [across, down, along] = self.nodes.map(|n| n as u64);
        let (planes, batches) = (along.div_ceil(ranks as u64), self.batches() as u64);
        let mut shape = [0; 3];
        self.order.iter().zip(self.nodes).for_each(|(&a, nodes)| shape[a] = nodes);
        // A node of another rank has a copy, and PETSc's indices and buffer.
        let copies = if Layout::new(shape, ranks).split[self.order[2]] == ranks { 0 } else { 40 };
        // Two arrays of modes by planes; on several ranks two more by lines, and PETSc's buffer in each precision.
        let by_planes = 16 * planes * batches;
        let by_lines = if ranks == 1 { 0 } else { 30 * along * batches.div_ceil(ranks as u64) };
        // The planes at work, the matrices in both precisions, and the eigenproblems that make them.
        let [rows, columns] = self.modes.map(|n| n as u64);
        let dense = 8 * (planes.min(GROUP as u64) + 4) * rows * columns + 100 * (rows * rows + columns * columns);
        copies * planes * across * down + BATCH as u64 * (by_planes + by_lines) + dense + 2000 * along
    }
}
