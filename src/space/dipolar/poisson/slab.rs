//! The whole planes that fall to this rank, and the ways to them from the blocks of a field and on to whole lines.

use std::ops::Range;

use super::{
    float::{Float, flushed},
    plan::{GROUP, Plan},
};
use crate::{
    parallel::World,
    petsc::Exchange,
    points::share,
    space::{
        simd::{Cache, prefetch, vectorised},
        tensor::{
            Halo, {Layout, Region},
        },
    },
};

/// Across x, a group has a short piece of each row, which the processor does not foresee. It is asked for this
/// many rows ahead.
const AHEAD: usize = 16;

pub struct Slab {
    /// The axis across the planes.
    axis: usize,
    region: Region,
    /// The distance between neighbours along x, y and z in an array of planes.
    strides: [usize; 3],
    pub halo: Halo,
    /// The batches of lines that this rank solves.
    pub batches: Range<usize>,
    /// From all batches on this rank's planes, to this rank's batches on all planes. Both run batch by batch, and then
    /// plane by plane, so one rank needs none.
    pub transpose: Option<Exchange>,
}

impl Slab {
    /// Collective.
    pub fn new(world: World, layout: &Layout, plan: &Plan) -> Self {
        let (ranks, axis) = (world.size(), plan.order[2]);
        let planes = |rank: usize| share(plan.nodes[2], ranks, rank);
        let region = Region(layout.shape.map(|n| 0..n)).with(axis, planes(world.rank()));
        let mut strides = [1; 3];
        (strides[plan.order[1]], strides[axis]) = (plan.row(), plan.row() * plan.nodes[1]);
        let batches = share(plan.batches(), ranks, world.rank());
        let sources = batches.clone().flat_map(|batch| {
            (0..ranks).flat_map(move |rank| {
                let count = planes(rank).len();
                (batch * count..(batch + 1) * count).map(move |at| (rank, at))
            })
        });
        let transpose = (ranks > 1).then(|| Exchange::new(plan.batches() * region.0[axis].len(), sources));
        Self { axis, halo: Halo::completing(world, layout, &region), region, strides, batches, transpose }
    }

    pub fn planes(&self) -> usize {
        self.region.0[self.axis].len()
    }

    /// The entries of a plane, with its padding.
    pub fn plane(&self) -> usize {
        self.strides[self.axis]
    }

    /// How many planes are copied together.
    pub fn group(&self) -> usize {
        if self.axis == 0 { GROUP.min(self.planes()).max(1) } else { 1 }
    }

    /// The planes that are copied together, counted from this rank's first.
    pub fn groups(&self) -> impl Iterator<Item = Range<usize>> {
        let size = self.group();
        (0..self.planes()).step_by(size).map(move |first| first..self.planes().min(first + size))
    }

    /// Visits the rows along x of a `group`: whether it lies in the owned array (0) or the halo's (1), its range there,
    /// the distance to a later row, and its start in an array of the group's planes.
    #[inline(always)]
    fn rows(&self, group: &Range<usize>, mut visit: impl FnMut(usize, Range<usize>, usize, usize)) {
        let first = self.region.0[self.axis].start;
        let wanted = self.region.with(self.axis, first + group.start..first + group.end);
        let parts = self.halo.parts.iter().map(|(region, place)| (1, region, place.start));
        for (array, region, offset) in [(0, &self.halo.owned, 0)].into_iter().chain(parts) {
            let common = wanted.meet(region);
            for node in common.rows() {
                let start = offset + region.index(node);
                let place = (0..3).map(|a| (node[a] - wanted.0[a].start) * self.strides[a]).sum();
                visit(array, start..start + common.0[0].len(), AHEAD * region.0[0].len(), place);
            }
        }
    }

    /// Sets `planes` to `scale` times the values of a `group`, from the owned array and the halo's.
    pub fn read<T: Float>(&self, group: &Range<usize>, arrays: [&[f64]; 2], scale: f64, planes: &mut [T]) {
        vectorised(
            #[inline(always)]
            || {
                self.rows(
                    group,
                    #[inline(always)]
                    |array, row, ahead, place| {
                        let (from, to) = (&arrays[array][row], &mut planes[place..]);
                        match self.strides[0] {
                            1 => to.iter_mut().zip(from).for_each(|(to, from)| *to = flushed(scale * from)),
                            step => {
                                fetch(from, ahead);
                                from.iter().enumerate().for_each(|(i, from)| to[i * step] = flushed(scale * from));
                            }
                        }
                    },
                );
            },
        );
    }

    /// Adds `scale` times the `planes` of a `group` to the two arrays.
    pub fn add<T: Float>(&self, group: &Range<usize>, planes: &[T], scale: f64, arrays: [&mut [f64]; 2]) {
        vectorised(
            #[inline(always)]
            || {
                self.rows(
                    group,
                    #[inline(always)]
                    |array, row, ahead, place| {
                        let (to, from) = (&mut arrays[array][row], &planes[place..]);
                        match self.strides[0] {
                            1 => to.iter_mut().zip(from).for_each(|(to, &from)| *to += scale * from.into()),
                            step => {
                                fetch(to, ahead);
                                to.iter_mut().enumerate().for_each(|(i, to)| *to += scale * from[i * step].into());
                            }
                        }
                    },
                );
            },
        );
    }
}

/// Prefetches what lies `distance` beyond a piece of at most `GROUP` entries.
#[inline(always)]
fn fetch(piece: &[f64], distance: usize) {
    for at in [0, GROUP / 2, GROUP - 1] {
        prefetch(piece.as_ptr().wrapping_add(distance + at), Cache::First);
    }
}
