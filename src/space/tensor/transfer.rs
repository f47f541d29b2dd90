//! Tensor products of three banded matrices, applied to a distributed field: interpolation, and its transpose.

use std::array;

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
    forward: [Banded; 3],
    backward: [Banded; 3],
}

impl Transfer {
    /// `rows` holds this rank's rows of each matrix, over the nodes of `layout`.
    pub fn new(world: World, layout: &Layout, rows: [Vec<Row>; 3]) -> Self {
        let source = Region(rows.each_ref().map(|rows| reach(rows)));
        let rows: [Vec<Row>; 3] = array::from_fn(|a| rows[a].iter().map(|row| row.within(&source.0[a])).collect());
        Self {
            halo: Halo::completing(world, layout, &source),
            forward: rows.each_ref().map(|rows| Banded::new(rows)),
            backward: array::from_fn(|a| Banded::new(&transpose(&rows[a], source.0[a].len()))),
            source,
        }
    }

    /// The interpolation from the nodes of `axes` to this rank's lattice `points`.
    pub fn interpolation(world: World, axes: &[Axis; 3], layout: &Layout, points: [&[f64]; 3]) -> Self {
        Self::new(world, layout, array::from_fn(|a| points[a].iter().map(|&x| axes[a].interpolation(x)).collect()))
    }

    /// z comes last, so that the largest product is the one with the longest rows.
    pub fn apply(&self, field: &[f64], values: &mut [f64]) {
        let mut shape = self.source.shape();
        let mut array = self.halo.gather(&self.source, field);
        for axis in 0..2 {
            array = self.forward[axis].apply(axis, &mut shape, &array);
        }
        self.forward[2].apply_into(2, shape, &array, values);
    }

    pub fn apply_transpose(&self, values: &[f64]) -> Vec<f64> {
        let mut shape = self.forward.each_ref().map(|matrix| matrix.rows);
        let mut array = self.backward[2].apply(2, &mut shape, values);
        for axis in [1, 0] {
            array = self.backward[axis].apply(axis, &mut shape, &array);
        }
        self.halo.assemble(&self.source, &array)
    }
}
