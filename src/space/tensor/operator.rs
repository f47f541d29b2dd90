//! The operator `M (Tx + Ty + Tz + c)`, where each T is `-1/2 d^2/dx^2` along its axis and M the diagonal mass.

use std::{array, cell::RefCell, ops::Range};

use super::{
    axis::Axis,
    banded::{Banded, Row, reach},
    halo::Halo,
    layout::{Layout, Region},
    stencil::Stencil,
};
use crate::{parallel::World, petsc::Event};

/// What the nodes beyond one side of this rank add to the nodes of `target`.
struct Face {
    axis: usize,
    target: Region,
    matrix: Banded,
}

pub struct Operator {
    inner: Stencil,
    /// One for each part of the halo.
    faces: Vec<Face>,
    halo: Halo,
    flops: usize,
    /// The halo's copies, and the sums for a face or for one pencil and a plane of heads.
    scratch: RefCell<(Vec<f64>, Vec<f64>)>,
}

impl Operator {
    /// Collective.
    pub fn nodal(world: World, axes: &[Axis; 3], layout: &Layout) -> Self {
        let Region(own) = layout.owned(world.rank());
        let mass = array::from_fn(|a| axes[a].mass[own[a].clone()].to_vec());
        Self::new(world, layout, array::from_fn(|a| axes[a].kinetic(own[a].clone())), mass)
    }

    /// The same operator in the orthonormal basis, where M is 1. Collective.
    pub fn orthonormal(world: World, axes: &[Axis; 3], layout: &Layout) -> Self {
        let Region(own) = layout.owned(world.rank());
        let mass = array::from_fn(|a| vec![1.0; own[a].len()]);
        Self::new(world, layout, array::from_fn(|a| axes[a].symmetric_kinetic(own[a].clone())), mass)
    }

    fn new(world: World, layout: &Layout, rows: [Vec<Row>; 3], mass: [Vec<f64>; 3]) -> Self {
        let owned = layout.owned(world.rank());
        let part =
            |rows: &[Row], columns: &Range<usize>| rows.iter().map(|row| row.within(columns)).collect::<Vec<_>>();

        let (mut faces, mut regions) = (Vec::new(), Vec::new());
        for (axis, rows) in rows.iter().enumerate().filter(|_| !owned.is_empty()) {
            let (used, own) = (reach(rows), &owned.0[axis]);
            for side in [used.start..own.start, own.end..used.end].into_iter().filter(|side| !side.is_empty()) {
                let mut rows = part(rows, &side);
                let first = own.start + rows.iter().take_while(|row| row.values.is_empty()).count();
                rows.retain(|row| !row.values.is_empty());
                let target = owned.with(axis, first..first + rows.len());
                faces.push(Face { axis, target, matrix: Banded::new(&rows) });
                regions.push(owned.with(axis, side));
            }
        }
        let halo = Halo::new(world, layout, regions);
        let entries =
            |rows: &Vec<Row>| rows.iter().map(|row| row.values.len()).sum::<usize>() * owned.len() / rows.len().max(1);
        Self {
            inner: Stencil::new(array::from_fn(|a| part(&rows[a], &owned.0[a])), mass),
            flops: 2 * rows.iter().map(entries).sum::<usize>() + 4 * owned.len(),
            scratch: RefCell::new((vec![0.0; halo.len()], Vec::new())),
            faces,
            halo,
        }
    }

    /// Collective. The halo travels while the owned nodes are worked on.
    pub fn apply(&self, c: &[f64], x: &[f64], load: &mut [f64]) {
        let _event = Event::begin(c"BoxOperator", self.flops);
        let (copies, sums) = &mut *self.scratch.borrow_mut();
        self.halo.exchange.fetch(x, copies, || self.inner.apply(c, x, load, sums));
        for (face, (region, place)) in self.faces.iter().zip(&self.halo.parts) {
            let sums = at_least(sums, face.target.len());
            face.matrix.apply_into(face.axis, region.shape(), &copies[place.clone()], sums);
            self.add_face(&face.target, sums, load);
        }
    }

    fn add_face(&self, target: &Region, sums: &[f64], load: &mut [f64]) {
        let (owned, [mx, my, mz]) = (&self.halo.owned, &self.inner.mass);
        for (node, sums) in target.rows().zip(sums.chunks(target.0[0].len())) {
            let [i, j, k] = array::from_fn(|a| node[a] - owned.0[a].start);
            let across = my[j] * mz[k];
            for (load, (sum, mass)) in load[owned.index(node)..].iter_mut().zip(sums.iter().zip(&mx[i..])) {
                *load += across * mass * sum;
            }
        }
    }
}

fn at_least(buffer: &mut Vec<f64>, length: usize) -> &mut [f64] {
    if buffer.len() < length {
        buffer.resize(length, 0.0);
    }
    &mut buffer[..length]
}
