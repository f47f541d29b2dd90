//! Tensor products of three banded matrices, applied to a distributed field: interpolation, and its transpose.

use std::{array, borrow::Cow};

use super::{
    axis::Axis,
    banded::{Banded, Row, reach, transpose},
    halo::Halo,
    layout::{Layout, Region},
};
use crate::parallel::World;

/// Every method is collective.
pub struct Transfer {
    /// The source's nodes that this rank reads.
    source: Region,
    halo: Halo,
    /// The axes in the order in which they are worked on, each with its matrix and the transpose.
    steps: Vec<(usize, [Banded; 2])>,
    target: [usize; 3],
}

impl Transfer {
    /// `rows` holds this rank's rows of each matrix, over the nodes of `layout`.
    pub fn new(world: World, layout: &Layout, rows: [Vec<Row>; 3]) -> Self {
        let source = Region(rows.each_ref().map(|rows| reach(rows)));
        let rows: [Vec<Row>; 3] = array::from_fn(|a| rows[a].iter().map(|row| row.within(&source.0[a])).collect());
        // The axis that grows most comes last, so that the arrays on the way stay small.
        // Among equals that is z, whose product has the longest rows.
        let growth = |a: usize| (1.0 + 0.1 * a as f64) * rows[a].len() as f64 / source.0[a].len().max(1) as f64;
        let mut order = vec![0, 1, 2];
        order.sort_by(|&a, &b| growth(a).total_cmp(&growth(b)));
        let last = order[2];
        order.retain(|&a| a == last || !is_identity(&rows[a]));
        let step = |a: usize| (a, [Banded::new(&rows[a]), Banded::new(&transpose(&rows[a], source.0[a].len()))]);
        let (steps, target) = (order.into_iter().map(step).collect(), rows.each_ref().map(Vec::len));
        Self { halo: Halo::completing(world, layout, &source), source, steps, target }
    }

    /// The interpolation from the nodes of `axes` to this rank's lattice `points`.
    pub fn interpolation(world: World, axes: &[Axis; 3], layout: &Layout, points: [&[f64]; 3]) -> Self {
        Self::new(world, layout, array::from_fn(|a| points[a].iter().map(|&x| axes[a].interpolation(x)).collect()))
    }

    pub fn apply(&self, field: &[f64], values: &mut [f64]) {
        let ((axis, [last, _]), first) = self.steps.split_last().expect("one step is always kept");
        let (mut array, mut shape) = (self.halo.gather(&self.source, field), self.source.shape());
        for (axis, [matrix, _]) in first {
            array = matrix.apply(*axis, &mut shape, &array);
        }
        last.apply_into(*axis, shape, &array, values);
    }

    pub fn apply_transpose(&self, values: &[f64]) -> Vec<f64> {
        let (mut array, mut shape) = (Cow::Borrowed(values), self.target);
        for (axis, [_, transposed]) in self.steps.iter().rev() {
            array = Cow::Owned(transposed.apply(*axis, &mut shape, &array));
        }
        self.halo.assemble(&self.source, &array)
    }
}

fn is_identity(rows: &[Row]) -> bool {
    rows.iter().enumerate().all(|(i, row)| row.first == i && row.values == [1.0])
}
