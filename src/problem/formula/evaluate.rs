//! Evaluates a formula a row of points at a time.
//!
//! On a lattice a node is computed only along the axes that it depends on: once a line, once a plane or once a point.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::{
    graph::{Axes, Id, Kind, Node, X, Y, Z},
    operations::Operand,
};
use crate::{cancel, points::Point};

/// The most points along one axis of a tile. Its rows then stay in the first-level cache.
const TILE: usize = 512;
/// The numbers of scratch that rows, and again planes, may take. A huge formula gets smaller tiles.
const SCRATCH: usize = 1 << 19;

pub fn scattered(nodes: &[Node], points: &[Point], values: &mut [f64]) {
    let width = row_length(nodes).min(points.len()).max(1);
    let mut rows = Rows::new(nodes, width, 1, &[]);
    let all: Vec<Id> = (0..nodes.len()).collect();
    for (points, values) in points.chunks(width).zip(values.chunks_mut(width)) {
        for axis in 0..3 {
            rows.load(axis, points.iter().map(|point| point[axis]));
        }
        rows.compute(&all, points.len(), Sweep { along: X | Y | Z, j: 0, k: 0 });
        rows.result(Sweep { along: X | Y | Z, j: 0, k: 0 }, values);
    }
}

pub fn lattice(nodes: &[Node], [x, y, z]: &[Vec<f64>; 3], values: &mut [f64]) {
    let mut by_axes: [Vec<Id>; 8] = Default::default();
    nodes.iter().enumerate().for_each(|(id, node)| by_axes[node.axes].push(id));
    let on = |axes: Axes| by_axes[axes].as_slice();
    // With a single z, no plane would be read twice.
    let keep_planes = z.len() > 1;
    let planes = if keep_planes { planes_to_keep(nodes) } else { Vec::new() };
    let width = row_length(nodes).min(x.len().max(y.len()).max(z.len())).max(1);
    let height = (SCRATCH / (width * planes.len().max(1))).min(width).min(y.len()).max(1);
    let mut rows = Rows::new(nodes, width, height, &planes);
    let line = |along| Sweep { along, j: 0, k: 0 };

    for is in tiles(x.len(), width) {
        rows.load(0, x[is.clone()].iter().copied());
        rows.compute(on(X), is.len(), line(X));
        for js in tiles(y.len(), height) {
            rows.load(1, y[js.clone()].iter().copied());
            rows.compute(on(Y), js.len(), line(Y));
            if keep_planes {
                (0..js.len()).for_each(|j| rows.compute(on(X | Y), is.len(), Sweep { along: X, j, k: 0 }));
            }
            for ks in tiles(z.len(), width) {
                rows.load(2, z[ks.clone()].iter().copied());
                rows.compute(on(Z), ks.len(), line(Z));
                for k in 0..ks.len() {
                    rows.compute(on(X | Z), is.len(), Sweep { along: X, j: 0, k });
                    rows.compute(on(Y | Z), js.len(), Sweep { along: Y, j: 0, k });
                    for j in 0..js.len() {
                        let sweep = Sweep { along: X, j, k };
                        if !keep_planes {
                            rows.compute(on(X | Y), is.len(), sweep);
                        }
                        rows.compute(on(X | Y | Z), is.len(), sweep);
                        let row = (ks.start + k) * y.len() + js.start + j;
                        rows.result(sweep, &mut values[row * x.len()..][is.clone()]);
                    }
                }
            }
        }
    }
}

fn row_length(nodes: &[Node]) -> usize {
    (SCRATCH / nodes.len()).clamp(4, TILE)
}

fn tiles(count: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(size).map(move |start| start..count.min(start + size))
}

/// The nodes of x and y whose values are read again for every z, in ascending order.
fn planes_to_keep(nodes: &[Node]) -> Vec<Id> {
    let mut read = vec![nodes.len() - 1];
    for node in nodes.iter().filter(|node| node.axes == X | Y | Z) {
        if let Kind::Apply(_, arguments) = &node.kind {
            read.extend(arguments);
        }
    }
    read.retain(|&id| nodes[id].axes == X | Y);
    read.sort_unstable();
    read.dedup();
    read
}

/// The row being computed: the axes that vary along it, and its y and z within the tile.
#[derive(Clone, Copy)]
struct Sweep {
    along: Axes,
    j: usize,
    k: usize,
}

/// The values of each node on one tile. A row runs along the first axis that its node depends on.
struct Rows<'a> {
    nodes: &'a [Node],
    /// Those of all nodes, in their order, so a node's arguments lie before it.
    values: Vec<f64>,
    starts: Vec<usize>,
    /// How far apart a node's rows are for successive y: 0 unless its plane is kept.
    strides: Vec<usize>,
    arch: Arch,
}

impl<'a> Rows<'a> {
    fn new(nodes: &'a [Node], width: usize, height: usize, planes: &[Id]) -> Self {
        let mut strides = vec![0; nodes.len()];
        planes.iter().for_each(|&id| strides[id] = width);
        let (mut values, mut starts) = (Vec::new(), Vec::with_capacity(nodes.len()));
        for (node, stride) in nodes.iter().zip(&strides) {
            starts.push(values.len());
            match node.kind {
                Kind::Constant(bits) => values.push(f64::from_bits(bits)),
                _ => values.resize(values.len() + width + stride * (height - 1), 0.0),
            }
        }
        Self { nodes, values, starts, strides, arch: Arch::new() }
    }

    fn load(&mut self, axis: usize, coordinates: impl Iterator<Item = f64>) {
        if let Some(id) = self.nodes.iter().position(|node| node.kind == Kind::Coordinate(axis)) {
            let row = &mut self.values[self.starts[id]..];
            row.iter_mut().zip(coordinates).for_each(|(value, coordinate)| *value = coordinate);
        }
    }

    /// `values` are those of all nodes, at least up to this one.
    #[inline(always)]
    fn operand<'v>(&self, values: &'v [f64], id: Id, length: usize, sweep: Sweep) -> Operand<'v> {
        let (axes, values) = (self.nodes[id].axes, &values[self.starts[id]..]);
        match axes {
            _ if axes & sweep.along != 0 => Operand::Each(&values[self.strides[id] * sweep.j..][..length]),
            _ if axes & Y != 0 => Operand::Same(values[sweep.j]),
            Z => Operand::Same(values[sweep.k]),
            _ => Operand::Same(values[0]),
        }
    }

    fn compute(&mut self, ids: &[Id], length: usize, sweep: Sweep) {
        if !ids.is_empty() {
            cancel::poll();
            self.arch.dispatch(Compute { rows: self, ids, length, sweep });
        }
    }

    fn result(&self, sweep: Sweep, out: &mut [f64]) {
        self.operand(&self.values, self.nodes.len() - 1, out.len(), sweep).map(out, |value| value);
    }
}

/// [`Rows::compute`], compiled once for each set of vector instructions.
struct Compute<'a, 'b> {
    rows: &'a mut Rows<'b>,
    ids: &'a [Id],
    length: usize,
    sweep: Sweep,
}

impl WithSimd for Compute<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { rows, ids, length, sweep } = self;
        let mut values = std::mem::take(&mut rows.values);
        for &id in ids {
            let Kind::Apply(operation, arguments) = &rows.nodes[id].kind else { continue };
            let (earlier, out) = values.split_at_mut(rows.starts[id]);
            let mut operands = [Operand::Same(0.0); 4];
            for (operand, &argument) in operands.iter_mut().zip(arguments) {
                *operand = rows.operand(earlier, argument, length, sweep);
            }
            operation.apply(operands, &mut out[rows.strides[id] * sweep.j..][..length]);
        }
        rows.values = values;
    }
}
