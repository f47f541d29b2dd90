//! The operator `M (Tx + Ty + Tz + c)`, where each T is `-1/2 d^2/dx^2` along its axis and M the diagonal mass.

use std::{array, cell::RefCell, ops::Range};

use super::{
    axis::Axis,
    banded::{Banded, Row, reach},
    dense::Store,
    halo::Halo,
    layout::{Layout, Region},
};
use crate::{parallel::World, petsc::Event, space::simd::vectorised};

/// What the nodes beyond one side of this rank add to the nodes of `target`.
struct Face {
    axis: usize,
    target: Region,
    matrix: Banded,
}

pub struct Operator {
    /// The mass of the owned nodes along each axis.
    mass: [Vec<f64>; 3],
    /// T, between owned nodes.
    inner: [Banded; 3],
    /// One for each part of the halo.
    faces: Vec<Face>,
    halo: Halo,
    flops: usize,
    /// The halo's copies, and the sums for one tile or face.
    scratch: RefCell<(Vec<f64>, Vec<f64>)>,
}

impl Operator {
    /// The nodes of a tile in one plane. With its neighbours, a tile stays in the second-level cache.
    const TILE: usize = 2048;

    /// Collective.
    pub fn new(world: World, axes: &[Axis; 3], layout: &Layout) -> Self {
        let owned = layout.owned(world.rank());
        let rows: [Vec<Row>; 3] = array::from_fn(|a| axes[a].kinetic(owned.0[a].clone()));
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
            mass: array::from_fn(|a| axes[a].mass[owned.0[a].clone()].to_vec()),
            inner: array::from_fn(|a| Banded::new(&part(&rows[a], &owned.0[a]))),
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
        self.halo.exchange.fetch(x, copies, || self.apply_inner(c, x, load, sums));
        for (face, (region, place)) in self.faces.iter().zip(&self.halo.parts) {
            let sums = at_least(sums, face.target.len());
            face.matrix.apply_into(face.axis, region.shape(), &copies[place.clone()], sums);
            self.add_face(&face.target, sums, load);
        }
    }

    fn apply_inner(&self, c: &[f64], x: &[f64], load: &mut [f64], sums: &mut Vec<f64>) {
        if x.is_empty() {
            return;
        }
        let ([tx, ty, tz], [mx, my, mz]) = (&self.inner, &self.mass);
        let (nx, plane) = (mx.len(), mx.len() * my.len());
        for strip in ty.panels.chunks((Self::TILE / (Banded::HEIGHT * nx)).max(1)) {
            let rows = strip[0].rows.start..strip[strip.len() - 1].rows.end;
            let (offset, area) = (rows.start * nx, rows.len() * nx);
            for layer in &tz.panels {
                let sums = at_least(sums, layer.rows.len() * area);
                layer.across(area, (&x[offset..], plane), (sums, area), Store::Set);
                for (k, sums) in layer.rows.clone().zip(sums.chunks_mut(area)) {
                    let tile = k * plane + offset..k * plane + offset + area;
                    for panel in strip {
                        let sums = &mut sums[panel.rows.start * nx - offset..];
                        panel.across(nx, (&x[k * plane..], nx), (sums, nx), Store::Add);
                    }
                    let (c, x, load) = (&c[tile.clone()], &x[tile.clone()], &mut load[tile]);
                    for panel in &tx.panels {
                        panel.along(rows.len(), (x, nx), (&mut sums[panel.rows.start..], nx), Store::Add);
                    }
                    vectorised(
                        #[inline(always)]
                        || {
                            for (j, load) in load.chunks_exact_mut(nx).enumerate() {
                                let (row, across) = (j * nx..(j + 1) * nx, my[rows.start + j] * mz[k]);
                                let (sums, c, x) = (&sums[row.clone()], &c[row.clone()], &x[row]);
                                for i in 0..nx {
                                    load[i] = across * mx[i] * (sums[i] + c[i] * x[i]);
                                }
                            }
                        },
                    );
                }
            }
        }
    }

    fn add_face(&self, target: &Region, sums: &[f64], load: &mut [f64]) {
        let (owned, [mx, my, mz]) = (&self.halo.owned, &self.mass);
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
