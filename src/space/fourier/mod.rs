//! The discrete Fourier transform of a real or complex field on a lattice of nodes that the ranks share.
//!
//! It goes axis by axis. Before each, a `transpose` gives every rank whole lines, so there is work for as many ranks as a
//! plane has nodes. An axis may be padded with zeros, which are never stored, sent or transformed along the other axes.

mod fftw;
mod passes;
mod pencils;
#[cfg(test)]
mod tests;
mod transpose;

use std::ops::Range;

use bytemuck::cast_slice_mut;
pub use fftw::{BATCH, Complex, Float, Lines, fast_length};
use passes::{AlongX, Strided, batches};
use pencils::Pencils;
use transpose::Transpose;

use super::{
    simd::zeros,
    tensor::{Layout, Region},
};
use crate::parallel::World;

/// The waves on some neighbouring lines along the last axis: z, or y if there is no z. Wave k of an axis of `length`
/// nodes goes as `exp(2 pi i j k / length)` at node j.
pub struct Batch<'a, T> {
    /// Its number among [`Fourier::batches`].
    pub index: usize,
    /// A row for each wave along the last axis, with an entry for each line. Entries beyond the lines are 0.
    pub values: &'a mut [Complex<T>],
    pub width: usize,
}

/// The arrays of a transform. Several transforms may share them, also in different precisions.
#[derive(Default)]
pub struct Workspace {
    field: Vec<f64>,
    arrays: [Vec<f64>; 2],
    messages: Vec<f64>,
}

pub struct Fourier<T: Float> {
    lengths: [usize; 3],
    planes: usize,
    /// The nodes of this rank's lines along x.
    nodes: usize,
    to_lines: Option<Transpose>,
    along_x: AlongX<T>,
    /// The waves of those lines.
    after_x: usize,
    /// For y, and for z if there is one.
    stages: Vec<Stage<T>>,
}

struct Stage<T: Float> {
    axis: usize,
    /// From the stage before.
    transpose: Option<Transpose>,
    /// This rank's part of the array, before the transform.
    region: Region,
    transform: Lines<T>,
}

impl<T: Float> Stage<T> {
    fn lines(&self) -> usize {
        self.region.with(self.axis, 0..1).len()
    }

    /// The lines before the transform, and after it.
    fn strides(&self) -> [Strided; 2] {
        let stride = self.region.shape()[..self.axis].iter().product();
        [self.region.0[self.axis].len(), self.transform.length].map(|length| Strided { stride, length })
    }

    fn forward(&mut self, array: &[Complex<T>], lines: &Range<usize>) {
        self.strides()[0].read(array, lines, self.transform.width, self.transform.values());
        self.transform.forward();
    }

    fn backward(&mut self, lines: &Range<usize>, array: &mut [Complex<T>]) {
        self.transform.backward();
        let (nodes, width) = (self.strides()[0], self.transform.width);
        nodes.write(self.transform.values(), lines, width, array);
    }
}

/// The first `length` entries of `room`, which grows to hold them.
fn array<T: Float>(room: &mut Vec<f64>, length: usize) -> &mut [Complex<T>] {
    let words = length * size_of::<Complex<T>>() / size_of::<f64>();
    if room.len() < words {
        *room = zeros(words);
    }
    cast_slice_mut(&mut room[..words])
}

fn waves(lengths: [usize; 3], is_complex: bool) -> [usize; 3] {
    [if is_complex { lengths[0] } else { lengths[0] / 2 + 1 }, lengths[1], lengths[2]]
}

/// The waves on the fullest of `ranks` ranks, and the most bytes of its [`Workspace`] in double precision.
pub fn size(layout: &Layout, lengths: [usize; 3], is_complex: bool, ranks: usize) -> (u64, u64) {
    let pencils = Pencils::new(layout, waves(lengths, is_complex), ranks);
    let [nodes, y, z] =
        [pencils.along_x(ranks - 1), pencils.along_y(ranks, ranks - 1), pencils.along_z(ranks, ranks - 1)];
    let before = nodes.with(0, 0..pencils.waves[0]).len().max(y.len());
    let after = if lengths[2] == 1 { 0 } else { y.with(1, 0..lengths[1]).len().max(z.len()) };
    // With several ranks each array may hold either, and there are the messages.
    let entries = if ranks == 1 { before + after } else { 4 * before.max(after) + nodes.len() };
    let lines = 2 * BATCH * lengths.iter().sum::<usize>();
    (z.with(2, 0..lengths[2]).len() as u64, (size_of::<Complex<f64>>() * (entries + lines)) as u64)
}

impl<T: Float> Fourier<T> {
    /// For fields that are split as in `layout`, and padded to these `lengths`. Local.
    pub fn new(world: World, layout: &Layout, lengths: [usize; 3], is_complex: bool) -> Self {
        let (ranks, rank) = (world.size(), world.rank());
        let pencils = Pencils::new(layout, waves(lengths, is_complex), ranks);
        let stage = |axis: usize, before: &dyn Fn(usize) -> Region, after: &dyn Fn(usize) -> Region| Stage {
            axis,
            transpose: Transpose::new(world, before, after),
            transform: Lines::new(lengths[axis], after(rank).with(axis, 0..1).len()),
            region: after(rank),
        };
        let (after_x, along_y) =
            (|it| pencils.along_x(it).with(0, 0..pencils.waves[0]), |it| pencils.along_y(ranks, it));
        let mut stages = vec![stage(1, &after_x, &along_y)];
        if lengths[2] > 1 {
            stages.push(stage(2, &|it| along_y(it).with(1, 0..lengths[1]), &|it| pencils.along_z(ranks, it)));
        }
        let nodes = pencils.along_x(rank);
        Self {
            lengths,
            planes: 1 + usize::from(is_complex),
            nodes: nodes.len(),
            to_lines: Transpose::new(world, &|it| layout.owned(it), &|it| pencils.along_x(it)),
            along_x: AlongX::new(layout.shape[0], lengths[0], nodes.with(0, 0..1).len(), is_complex),
            after_x: after_x(rank).len(),
            stages,
        }
    }

    fn last(&self) -> &Stage<T> {
        self.stages.last().expect("there is always one for y")
    }

    pub fn last_axis(&self) -> usize {
        self.last().axis
    }

    /// For each of this rank's batches and each of its lines, the waves along x and y. Along the last axis that is 0. Of a
    /// real field only the waves up to half the length along x are kept: the others are their complex conjugates.
    pub fn batches(&self) -> impl Iterator<Item = Vec<[usize; 2]>> {
        let Region([x, y, _]) = &self.last().region;
        let waves = |line: usize| [x.start + line % x.len(), y.start + line / x.len()];
        batches(self.last().lines()).map(move |lines| lines.map(waves).collect())
    }

    /// Transforms a `field`, and lets `visit` read and change the waves. With a `result`, it transforms them back.
    ///
    /// A complex field is its real plane and then its imaginary one. The waves are the plain sums over the nodes, divided by
    /// `unit`: for single precision, give the field's largest size. Collective.
    pub fn filter(
        &mut self,
        field: &[f64],
        unit: f64,
        visit: &mut dyn FnMut(Batch<T>),
        result: Option<&mut [f64]>,
        room: &mut Workspace,
    ) {
        let Workspace { field: lines, arrays: [first, second], messages } = room;
        let (nodes, owned) = (self.nodes, field.len() / self.planes);
        let planes = (0..self.planes).map(|it| (it * owned..(it + 1) * owned, it * nodes..(it + 1) * nodes));
        let whole = match &self.to_lines {
            None => field,
            Some(transpose) => {
                lines.resize(self.planes * nodes, 0.0);
                planes.clone().for_each(|(from, to)| transpose.apply(true, &field[from], &mut lines[to], messages));
                &lines[..]
            }
        };
        self.along_x.forward(whole, unit.recip(), array(first, self.after_x));
        let waves = descend(&mut self.stages, [first, second], self.after_x, messages, visit, result.is_some());
        let Some(result) = result else { return };
        let scale = unit / self.lengths.iter().product::<usize>() as f64;
        match &self.to_lines {
            None => self.along_x.backward(waves, scale, result),
            Some(transpose) => {
                self.along_x.backward(waves, scale, lines);
                planes.for_each(|(to, from)| transpose.apply(false, &lines[from], &mut result[to], messages));
            }
        }
    }
}

/// Takes the `length` entries in the first of two arrays through the `stages`, and if it `goes_back` returns them there.
fn descend<'a, T: Float>(
    stages: &mut [Stage<T>],
    [given, spare]: [&'a mut Vec<f64>; 2],
    length: usize,
    messages: &mut Vec<f64>,
    visit: &mut dyn FnMut(Batch<T>),
    goes_back: bool,
) -> &'a [Complex<T>] {
    let (stage, later) = stages.split_first_mut().expect("there is a stage");
    let (size, width, [_, strided]) = (stage.region.len(), stage.transform.width, stage.strides());
    let (mut own, mut other) = (&mut *given, &mut *spare);
    if let Some(transpose) = &stage.transpose {
        transpose.apply::<Complex<T>>(true, array(own, length), array(other, size), messages);
        (own, other) = (other, own);
    }
    if later.is_empty() {
        for (index, lines) in batches(stage.lines()).enumerate() {
            stage.forward(array(own, size), &lines);
            visit(Batch { index, values: stage.transform.waves(), width });
            if goes_back {
                stage.backward(&lines, array(own, size));
            }
        }
    } else {
        let grown = stage.lines() * strided.length;
        for lines in batches(stage.lines()) {
            stage.forward(array(own, size), &lines);
            strided.write(stage.transform.waves(), &lines, width, array(other, grown));
        }
        descend(later, [other, own], grown, messages, visit, goes_back);
        for lines in batches(stage.lines()).filter(|_| goes_back) {
            strided.read(array(other, grown), &lines, width, stage.transform.waves());
            stage.backward(&lines, array(own, size));
        }
    }
    if let Some(transpose) = stage.transpose.as_ref().filter(|_| goes_back) {
        transpose.apply::<Complex<T>>(false, array(own, size), array(other, length), messages);
    }
    array(given, length)
}
