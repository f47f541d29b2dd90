//! The dipolar convolution on evenly spaced nodes, by Fourier transforms. Along an axis with walls the density is padded
//! with zeros, so that the walls hold the atoms and not the field.

use std::{array, cell::RefCell};

use nalgebra::DMatrix;

use super::{
    interface::{Convolution, Dipoles, largest_size},
    kernel::{Extent, Kernel},
};
use crate::{
    parallel::World,
    space::{
        fourier::{self, BATCH, Batch, Float, Fourier, Workspace},
        simd::vectorised,
        tensor::Layout,
    },
};

pub struct Uniform {
    world: World,
    /// The volume of a node, over the number of waves.
    weight: f64,
    /// For each batch of lines: the kernel, and how many lines of the whole spectrum each stands for.
    kernel: Vec<(DMatrix<f64>, [f32; BATCH])>,
    double: RefCell<Fourier<f64>>,
    single: RefCell<Fourier<f32>>,
    room: RefCell<Workspace>,
}

/// The last axes are the frozen ones.
fn extents(layout: &Layout, spacing: [f64; 3], frozen_lengths: &[f64], shift: [f64; 3]) -> [Extent; 3] {
    array::from_fn(|a| match (a + frozen_lengths.len()).checked_sub(3) {
        Some(frozen) => Extent::Frozen { length: frozen_lengths[frozen] },
        None if layout.periodic[a] => Extent::Periodic { nodes: layout.shape[a], spacing: spacing[a], shift: shift[a] },
        None => Extent::Walled { nodes: layout.shape[a], spacing: spacing[a] },
    })
}

impl Uniform {
    /// The convolution less `constant` times the density. Local.
    pub fn new(world: World, layout: &Layout, spacing: [f64; 3], dipoles: &Dipoles, constant: f64) -> Self {
        let dimension = 3 - dipoles.frozen_lengths.len();
        // The kernel has no scale. In units of the first spacing, nothing overflows.
        let frozen = Vec::from_iter(dipoles.frozen_lengths.iter().map(|length| length / spacing[0]));
        let (shift, is_complex) = (dipoles.quasimomentum.unwrap_or_default(), dipoles.quasimomentum.is_some());
        let extents = extents(layout, spacing.map(|it| it / spacing[0]), &frozen, shift.map(|it| it * spacing[0]));
        let lengths = extents.map(Extent::padded);
        let double = Fourier::new(world, layout, lengths, is_complex);
        let kernel = Kernel::new(&extents, dipoles.axis, double.last_axis());
        let of_batch = |lines: Vec<[usize; 2]>| {
            let copies = |&[x, _]: &[usize; 2]| if is_complex || x == 0 || 2 * x == lengths[0] { 1.0 } else { 2.0 };
            (kernel.on(&lines, constant), array::from_fn(|lane| lines.get(lane).map_or(0.0, copies)))
        };
        Self {
            world,
            weight: spacing[..dimension].iter().product::<f64>() / lengths.iter().product::<usize>() as f64,
            kernel: double.batches().map(of_batch).collect(),
            double: RefCell::new(double),
            single: RefCell::new(Fourier::new(world, layout, lengths, is_complex)),
            room: RefCell::default(),
        }
    }

    /// The most bytes that it takes on one of `ranks` ranks, with a tilted axis.
    pub fn bytes(layout: &Layout, dimension: usize, ranks: usize) -> u64 {
        /// The kernel's factors at each wave of an axis.
        const FACTORS: u64 = 8 * 3 * 150;
        let lengths = extents(layout, [1.0; 3], &vec![1.0; 3 - dimension], [0.0; 3]).map(Extent::padded);
        let (waves, workspace) = fourier::size(layout, lengths, false, ranks);
        8 * waves + workspace + FACTORS * lengths.iter().sum::<usize>() as u64
    }

    /// Visits the rows of a batch, each with the kernel there.
    #[inline(always)]
    fn rows<T>(&self, batch: Batch<T>, mut visit: impl FnMut(&mut [[T; 2]], &[f64])) {
        let (kernel, waves) = (&self.kernel[batch.index].0, batch.values.len() / batch.width);
        for (wave, row) in batch.values.chunks_exact_mut(batch.width).enumerate() {
            let column = if wave < kernel.ncols() { wave } else { waves - wave };
            let factors = &kernel.as_slice()[column * kernel.nrows()..][..kernel.nrows()];
            // A length that is known lets the compiler do without a loop.
            if factors.len() == BATCH { visit(&mut row[..BATCH], &factors[..BATCH]) } else { visit(row, factors) }
        }
    }

    fn convolve<T: Float>(&self, fourier: &RefCell<Fourier<T>>, density: &[f64], field: &mut [f64]) {
        let mut multiply = |batch: Batch<T>| {
            vectorised(
                #[inline(always)]
                || {
                    self.rows(
                        batch,
                        #[inline(always)]
                        |row, factors| {
                            row.iter_mut().zip(factors).for_each(|(z, &k)| *z = [z[0] * T::of(k), z[1] * T::of(k)])
                        },
                    );
                },
            );
        };
        let unit = largest_size(self.world, density);
        fourier.borrow_mut().filter(density, unit, &mut multiply, Some(field), &mut self.room.borrow_mut());
    }
}

impl Convolution for Uniform {
    fn apply(&self, density: &[f64], field: &mut [f64]) {
        self.convolve(&self.double, density, field);
    }

    fn apply_roughly(&self, density: &[f64], field: &mut [f64]) {
        self.convolve(&self.single, density, field);
    }

    /// By Parseval's identity, with no way back.
    fn energy(&self, density: &[f64]) -> f64 {
        let (unit, mut total) = (largest_size(self.world, density), 0.0);
        let mut add = |batch: Batch<f32>| {
            let (copies, mut sums) = (&self.kernel[batch.index].1, [0.0; BATCH]);
            vectorised(
                #[inline(always)]
                || {
                    self.rows(
                        batch,
                        #[inline(always)]
                        |row, factors| {
                            let terms = row.iter().zip(factors).map(|(&[x, y], k)| k * f64::from(x * x + y * y));
                            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                        },
                    );
                },
            );
            total += sums.iter().zip(copies).map(|(sum, &copies)| sum * f64::from(copies)).sum::<f64>();
        };
        self.single.borrow_mut().filter(density, unit, &mut add, None, &mut self.room.borrow_mut());
        self.world.sum(total) * unit * unit * self.weight
    }
}
