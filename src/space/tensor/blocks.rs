//! A short-ranged function of `-1/2 Laplace`, by fast diagonalisation on overlapping blocks in single precision.
//!
//! A block is small enough to stay in the cache through its six dense products, and needs only a halo.

use std::{array, cell::RefCell, ops::Range};

use super::{
    axis::Axis,
    dense::{Store, multiply},
    halo::Halo,
    layout::{Layout, Region},
    window::{PAD, Window, mean_mass},
};
use crate::{parallel::World, space::simd::vectorised};

/// The function `1/(T + shift) - 1/(T + covered)` of the kinetic operator T.
#[derive(Clone, Copy)]
pub struct Band {
    pub shift: f64,
    /// Infinite on the finest level.
    pub covered: f64,
}

/// An array over the owned nodes, and one over the halo.
pub type Pair<T> = [T; 2];

pub struct Blocks {
    windows: [Vec<Window>; 3],
    pub halo: Halo,
    /// The mean mass of a node.
    unit: f64,
    /// The halo's copies of the load and of the result, and room for one block and two planes.
    scratch: RefCell<(Vec<f64>, Vec<f64>, Vec<f32>)>,
}

impl Blocks {
    /// Neighbouring blocks overlap by about `overlap`, a length. Collective.
    pub fn new(world: World, axes: &[Axis; 3], layout: &Layout, overlap: f64) -> Self {
        let owned = layout.owned(world.rank());
        let overhead = 20 + 50 * axes.iter().skip(1).filter(|axis| !axis.is_absent()).count();
        let prices = [[64, PAD, overhead], [56, 2, overhead], [56, 2, overhead]];
        let windows: [Vec<Window>; 3] = array::from_fn(|a| match owned.is_empty() {
            true => Vec::new(),
            false => Window::tiling(&axes[a], &owned.0[a], overlap, prices[a]),
        });
        let span = |windows: &Vec<Window>| {
            windows.iter().map(|window| window.nodes.clone()).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
        };
        let halo = Halo::completing(world, layout, &Region(windows.each_ref().map(|all| span(all).unwrap_or(0..0))));
        let scratch = RefCell::new((vec![0.0; halo.len()], vec![0.0; halo.len()], Vec::new()));
        Self { windows, unit: axes.iter().map(mean_mass).product(), halo, scratch }
    }

    fn each(&self) -> impl Iterator<Item = [&Window; 3]> {
        let [x, y, z] = &self.windows;
        z.iter().flat_map(move |z| y.iter().flat_map(move |y| x.iter().map(move |x| [x, y, z])))
    }

    /// How many blocks this rank works on.
    pub fn count(&self) -> usize {
        self.windows.iter().map(Vec::len).product()
    }

    pub fn flops(&self) -> usize {
        let lengths = self.each().map(|block| block.map(|window| window.nodes.len()));
        lengths.map(|[x, y, z]| 4 * x * y * z * (x + y + z)).sum()
    }

    /// Adds `S band(T) M^-1 S load` to `field`, for the diagonal `S = scale`. Collective.
    pub fn add(&self, band: Band, scale: Pair<&[f32]>, load: &[f64], field: &mut [f64]) {
        let (copies, sums, room) = &mut *self.scratch.borrow_mut();
        sums.fill(0.0);
        let is_inner = |block: &[&Window; 3]| region(*block).meet(&self.halo.owned) == region(*block);
        self.halo.exchange.fetch(load, copies, || {
            self.each()
                .filter(is_inner)
                .for_each(|block| self.solve(block, band, scale, [load, &[]], [field, &mut []], room));
        });
        for block in self.each().filter(|block| !is_inner(block)) {
            self.solve(block, band, scale, [load, copies], [field, sums], room);
        }
        self.halo.exchange.add_back(sums, field);
    }

    /// Visits the rows of `plane`, a plane of a block with rows `stride` apart: which array of a [`Pair`] holds
    /// the row, its range there, and its start in the plane.
    #[inline(always)]
    fn rows(&self, plane: &Region, stride: usize, mut visit: impl FnMut(usize, Range<usize>, usize)) {
        let parts = self.halo.parts.iter().map(|(region, place)| (1, region, place.start));
        for (array, region, offset) in [(0, &self.halo.owned, 0)].into_iter().chain(parts) {
            let common = plane.meet(region);
            if common.is_empty() {
                continue;
            }
            let [x, y, z] = common.0;
            for j in y {
                let start = offset + region.index([x.start, j, z.start]);
                visit(array, start..start + x.len(), (j - plane.0[1].start) * stride + x.start - plane.0[0].start);
            }
        }
    }

    fn solve(
        &self,
        block: [&Window; 3],
        band: Band,
        scale: Pair<&[f32]>,
        load: Pair<&[f64]>,
        field: Pair<&mut [f64]>,
        room: &mut Vec<f32>,
    ) {
        let (nodes, [x, y, z]) = (region(block), block);
        let ([nx, ny, nz], [px, py, pz]) = (nodes.shape(), block.map(|window| window.eigenvalues.len()));
        // An odd number of cache lines between planes keeps them in different sets of the cache.
        let (stride, side) = (((ny * px / PAD) | 1) * PAD, px * ny.max(nz));
        room.resize(room.len().max(nz * stride + 2 * side + PAD), 0.0);
        let aligned = room.as_ptr().align_offset(PAD * size_of::<f32>()).min(PAD);
        let (first, rest) = room[aligned..].split_at_mut(side);
        let (second, modes) = rest.split_at_mut(side);
        // Single precision holds numbers of the size of a relative residual, whatever the problem's units.
        let (inward, outward) = (1.0 / (self.unit.sqrt() * band.shift), 1.0 / self.unit.sqrt());

        for (k, modes) in nodes.0[2].clone().zip(modes.chunks_mut(stride)) {
            vectorised(
                #[inline(always)]
                || {
                    self.rows(
                        &nodes.with(2, k..k + 1),
                        px,
                        #[inline(always)]
                        |array, row, start| {
                            let (load, scale) = (&load[array][row.clone()], &scale[array][row]);
                            for ((value, load), scale) in first[start..].iter_mut().zip(load).zip(scale) {
                                *value = (inward * load) as f32 * scale;
                            }
                        },
                    );
                },
            );
            multiply([ny, px, nx], (first, px), (&x.backward, px), (second, px), Store::Set);
            multiply([ny, px, ny], (&y.forward, py), (second, px), (modes, px), Store::Set);
        }

        let relative = |window: &Window| window.eigenvalues.iter().map(|e| (e / band.shift) as f32).collect::<Vec<_>>();
        let ([ex, ey, ez], ratio) = (block.map(relative), (band.shift / band.covered) as f32);
        for (j, ey) in ey[..ny].iter().enumerate() {
            multiply([nz, px, nz], (&z.forward, pz), (&modes[j * px..], stride), (first, px), Store::Set);
            vectorised(
                #[inline(always)]
                || {
                    for (values, ez) in first.chunks_exact_mut(px).zip(&ez[..nz]) {
                        for (values, ex) in values.as_chunks_mut::<PAD>().0.iter_mut().zip(ex.as_chunks::<PAD>().0) {
                            *values = array::from_fn(|i| {
                                let t = ex[i] + (ey + ez);
                                values[i] * (1.0 - ratio) / ((t + 1.0) * (ratio * t + 1.0))
                            });
                        }
                    }
                },
            );
            multiply([nz, px, nz], (&z.backward, pz), (first, px), (&mut modes[j * px..], stride), Store::Set);
        }

        for (k, modes) in nodes.0[2].clone().zip(modes.chunks(stride)) {
            multiply([ny, px, ny], (&y.backward, py), (modes, px), (second, px), Store::Set);
            multiply([ny, px, nx], (second, px), (&x.forward, px), (first, px), Store::Set);
            vectorised(
                #[inline(always)]
                || {
                    self.rows(
                        &nodes.with(2, k..k + 1),
                        px,
                        #[inline(always)]
                        |array, row, start| {
                            let (field, scale) = (&mut field[array][row.clone()], &scale[array][row]);
                            for ((field, value), scale) in field.iter_mut().zip(&first[start..]).zip(scale) {
                                *field += outward * f64::from(value * scale);
                            }
                        },
                    );
                },
            );
        }
    }
}

fn region(block: [&Window; 3]) -> Region {
    Region(block.map(|window| window.nodes.clone()))
}
