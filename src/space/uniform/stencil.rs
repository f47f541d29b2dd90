//! A banded matrix along each axis of a distributed field, in single or double precision.
//!
//! A few rows of a band are a dense panel, so all arithmetic is that of [`multiply`], which keeps its sums in registers.
//! The field is worked on in slabs that stay in the cache from one axis to the next.

use std::{array, cell::RefCell, ops::Range, rc::Rc};

use mpi::traits::Equivalence;

use super::differences::REACH;
use crate::{
    parallel::World,
    space::{
        simd::lanes,
        tensor::{Axis, Halo, Layout, Real, Row, Store, multiply, reach},
    },
};

/// The rows of a panel across the contiguous axis, and so the planes of a slab: the tallest tile of the dense kernel.
const HEIGHT: usize = 8;
/// So many lines stay in the first-level cache while the panels along x pass over them.
const LINES: usize = 32;

pub trait Precision: Real + Equivalence + Default {
    fn rounded(value: f64) -> Self;
}

impl Precision for f64 {
    fn rounded(value: f64) -> Self {
        value
    }
}

impl Precision for f32 {
    fn rounded(value: f64) -> Self {
        value as f32
    }
}

/// This rank's block, and the copies that lie within [`REACH`] of its faces.
pub struct Neighbourhood {
    halo: Halo,
    shape: [usize; 3],
    dimension: usize,
}

impl Neighbourhood {
    /// Collective.
    pub fn new(world: World, axes: &[Axis; 3], layout: &Layout) -> Self {
        let own = layout.columns(world.rank());
        let faces = |a: usize| {
            let (Range { start, end }, columns) = (own.0[a].clone(), axes[a].len() + 2 * axes[a].first_column());
            [start.saturating_sub(REACH)..start, end..columns.min(end + REACH)].map(|range| own.with(a, range))
        };
        let regions = (0..3).flat_map(faces).map(|face| if own.is_empty() { own.clone() } else { face }).collect();
        let dimension = axes.iter().filter(|axis| !axis.is_absent()).count();
        Self { halo: Halo::new(world, layout, regions), shape: own.shape(), dimension }
    }

    /// The columns along axis `a` of the block and of its two faces there, each with its start among the copies.
    fn sources(&self, a: usize) -> [(Range<usize>, Option<usize>); 3] {
        let face = |side: usize| {
            let (region, place) = &self.halo.parts[2 * a + side];
            (region.0[a].clone(), Some(place.start))
        };
        [(self.halo.owned.0[a].clone(), None), face(0), face(1)]
    }

    /// The slabs of a field: a few planes across its last axis. A line is one slab.
    pub fn slabs(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let length: usize = self.shape.iter().product();
        let step = if self.dimension == 1 { length } else { HEIGHT * self.stride(self.dimension - 1) };
        (0..length).step_by(step.max(1)).map(move |start| start..length.min(start + step))
    }

    /// The distance in a field between neighbours along axis `a`.
    fn stride(&self, a: usize) -> usize {
        self.shape[..a].iter().product()
    }
}

/// Consecutive rows of a band, on those of their columns that lie in one array.
struct Panel<T> {
    rows: Range<usize>,
    /// Where that array starts among the copies, unless it is the field itself; and its length along the axis.
    start: Option<usize>,
    length: usize,
    /// Numbered within that array.
    columns: Range<usize>,
    /// Column by column along x, and row by row across it.
    entries: Vec<T>,
}

pub struct Stencil<T> {
    around: Rc<Neighbourhood>,
    /// Along each axis, in the order of their rows.
    panels: [Vec<Panel<T>>; 3],
    copies: RefCell<Vec<T>>,
}

impl<T: Precision> Stencil<T> {
    /// `rows` gives this rank's rows along an axis, or none if nothing acts along it.
    pub fn new(around: &Rc<Neighbourhood>, rows: impl Fn(usize) -> Vec<Row>) -> Self {
        let along = |a: usize| {
            let height = if a == 0 { HEIGHT.max(lanes() * size_of::<f64>() / size_of::<T>()) } else { HEIGHT };
            let (rows, mut panels) = (if a < around.dimension { rows(a) } else { Vec::new() }, Vec::new());
            for (index, rows) in rows.chunks(height).enumerate() {
                for (source, start) in around.sources(a) {
                    let rows = Vec::from_iter(rows.iter().map(|row| row.within(&source)));
                    let (columns, place) = (reach(&rows), index * height..index * height + rows.len());
                    let entry = |k: usize| match a {
                        0 => rows[k % rows.len()].get(columns.start + k / rows.len()),
                        _ => rows[k / columns.len()].get(columns.start + k % columns.len()),
                    };
                    let entries = (0..rows.len() * columns.len()).map(entry).map(T::rounded).collect();
                    if !columns.is_empty() {
                        panels.push(Panel { rows: place, start, length: source.len(), columns, entries });
                    }
                }
            }
            panels
        };
        let copies = RefCell::new(vec![T::default(); around.halo.len()]);
        Self { around: around.clone(), panels: array::from_fn(along), copies }
    }

    /// The arithmetic of applying all axes.
    pub fn flops(&self) -> usize {
        let lines = |a: usize| self.around.halo.owned.len() / self.around.shape[a].max(1);
        (0..3).map(|a| 2 * lines(a) * self.panels[a].iter().map(|panel| panel.entries.len()).sum::<usize>()).sum()
    }

    /// Fetches the halo of `x`, and visits each of its slabs. The visitor gets a function that adds the product along one
    /// axis to an array over the slab. Collective.
    pub fn sweep(&self, x: &[T], mut visit: impl FnMut(Range<usize>, &dyn Fn(usize, &mut [T]))) {
        let copies = &mut *self.copies.borrow_mut();
        self.around.halo.exchange.fetch(x, copies, || ());
        for slab in self.around.slabs() {
            visit(slab.clone(), &|a, sums| self.add(a, &slab, x, copies, sums));
        }
    }

    fn add(&self, a: usize, slab: &Range<usize>, x: &[T], copies: &[T], sums: &mut [T]) {
        let (count, stride) = (self.around.shape[a], self.around.stride(a));
        // The array of a panel from its first column on, in one of the blocks that hold whole lines along the axis.
        let source = |panel: &Panel<T>, block: usize| {
            &panel.start.map_or(x, |start| &copies[start..])[(block * panel.length + panel.columns.start) * stride..]
        };
        let across = |panel: &Panel<T>, block: usize, sums: &mut [T]| {
            let (height, depth) = (panel.rows.len(), panel.columns.len());
            let factors = (source(panel, block), stride);
            multiply([height, stride, depth], (&panel.entries, depth), factors, (sums, stride), Store::Add);
        };
        if a == 0 {
            for (line, sums) in (slab.start / count..).step_by(LINES).zip(sums.chunks_mut(LINES * count)) {
                for panel in &self.panels[0] {
                    let (lines, height) = (sums.len() / count, panel.rows.len());
                    let (factors, sums) = ((source(panel, line), panel.length), (&mut sums[panel.rows.start..], count));
                    multiply([lines, height, panel.columns.len()], factors, (&panel.entries, height), sums, Store::Add);
                }
            }
        } else if a + 1 == self.around.dimension {
            let first = slab.start / stride;
            let panels = &self.panels[a][self.panels[a].partition_point(|panel| panel.rows.start < first)..];
            panels.iter().take_while(|panel| panel.rows.start == first).for_each(|panel| across(panel, 0, sums));
        } else {
            for (plane, sums) in (slab.start / (count * stride)..).zip(sums.chunks_mut(count * stride)) {
                self.panels[a].iter().for_each(|panel| across(panel, plane, &mut sums[panel.rows.start * stride..]));
            }
        }
    }
}
