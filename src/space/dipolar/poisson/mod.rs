//! The dipolar convolution in free space, by one Poisson solve.
//!
//! The kernel's Fourier transform is `3 cos^2 - 1`, so `U * n = -n - 3 d^2/de^2 (-Laplace)^-1 n` for dipoles along e
//! (Bao, Cai and Wang, J. Comput. Phys. 229, 7874, 2010). With the load `b = D n`, the integrals of n against the basis
//! functions' slopes along e, that is `U * n = -n + 3 M^-1 D^T K^-1 D n`, which is symmetric.
//!
//! K is the stiffness matrix of the box and its `exterior`. It is diagonal in the `modes` of the two shorter axes
//! (Lynch, Rice and Thomas, Numer. Math. 6, 185, 1964). So each rank transforms a `slab` of whole `planes`, and
//! after a transpose solves whole `lines` along the third axis.

mod exterior;
mod float;
mod lines;
mod modes;
mod plan;
mod planes;
mod slab;
#[cfg(test)]
mod tests;

use std::{array, cell::RefCell};

use bytemuck::{cast_slice, cast_slice_mut};
use float::{Float, Room};
use lines::Lines;
use modes::Modes;
use plan::BATCH;
pub use plan::Plan;
use planes::Planes;
use slab::Slab;

use super::interface::{Convolution, largest_size};
use crate::{
    parallel::World,
    points::Point,
    space::{
        simd::{Sums, zeros},
        tensor::{Axis, Layout, Store},
    },
};

pub struct OnElements {
    world: World,
    slab: Slab,
    /// The masses of the owned nodes along each axis.
    mass: [Vec<f64>; 3],
    /// The cube of the unit of length.
    volume: f64,
    /// The nodes of a line.
    length: usize,
    double: Poisson<f64>,
    single: Poisson<f32>,
    scratch: RefCell<Scratch>,
}

/// The matrices, in one precision. The load has a source for the derivative within the planes, and one for that along
/// the lines, as far as the dipoles' axis has such a part.
struct Poisson<T> {
    sources: Vec<Planes<T>>,
    lines: Lines<T>,
    /// The eigenvalues of a plane's modes, for this rank's batches.
    eigenvalues: Vec<[T; BATCH]>,
    /// The modes of a plane.
    modes: usize,
}

struct Scratch {
    /// The halo's values.
    copies: Vec<f64>,
    /// A group of planes; one of them after the first product, and after the second; and the elimination of a batch.
    work: [Room; 4],
    /// For each source, the modes on this rank's planes, and on its lines if those are not the same.
    by_planes: Vec<Room>,
    by_lines: Vec<Room>,
}

impl<T: Float> Poisson<T> {
    fn new(plan: &Plan, slab: &Slab, modes: &[Modes; 2], axis: &Axis, dipoles: Point) -> Self {
        let [across, down, along] = plan.order.map(|a| dipoles[a]);
        let within: Vec<_> = [(across, Some(0)), (down, Some(1))].into_iter().filter(|term| term.0 != 0.0).collect();
        let (mut sources, mut loads) = (Vec::new(), Vec::new());
        if !within.is_empty() {
            sources.push(Planes::new(plan, modes, &within));
            loads.push((1.0, false));
        }
        if along != 0.0 {
            sources.push(Planes::new(plan, modes, &[(1.0, None)]));
            loads.push((along, true));
        }
        // The padding has no load, so any positive number will do there.
        let of = |a: usize, mode: usize| modes[a].eigenvalues.get(mode).copied().unwrap_or(1.0);
        let eigenvalue = |at: usize| T::of(of(0, at % plan.modes[0]) + of(1, at / plan.modes[0]));
        let eigenvalues = slab.batches.clone().map(|batch| array::from_fn(|i| eigenvalue(batch * BATCH + i))).collect();
        Self { sources, lines: Lines::new(axis, plan.unit, &loads), eigenvalues, modes: plan.modes[0] * plan.modes[1] }
    }
}

impl OnElements {
    /// `dipoles` has length 1. Collective.
    pub fn new(world: World, axes: &[Axis; 3], layout: &Layout, plan: &Plan, dipoles: Point) -> Self {
        let slab = Slab::new(world, layout, plan);
        let modes = array::from_fn(|a| Modes::new(&axes[plan.order[a]], &plan.outer[a], plan.unit));
        let double = Poisson::new(plan, &slab, &modes, &axes[plan.order[2]], dipoles);
        let single = Poisson::new(plan, &slab, &modes, &axes[plan.order[2]], dipoles);
        let (length, plane) = (plan.nodes[2], plan.batches() * BATCH);
        let rooms = |size: usize| double.sources.iter().map(|_| Room::new(size)).collect();
        let scratch = RefCell::new(Scratch {
            copies: zeros(slab.halo.len()),
            work: [slab.group() * slab.plane(), plane, plane, double.lines.room()].map(Room::new),
            by_planes: rooms(slab.planes() * plane),
            by_lines: rooms(if slab.transpose.is_some() { slab.batches.len() * BATCH * length } else { 0 }),
        });
        let mass = array::from_fn(|a| axes[a].mass.get(slab.halo.owned.0[a].clone()).unwrap_or_default().to_vec());
        Self { world, slab, mass, volume: plan.unit.powi(3), length, double, single, scratch }
    }

    /// Returns this rank's part of `b K^-1 b`, and with a `field` sets that to `U * n`.
    fn run<T: Float>(&self, poisson: &Poisson<T>, density: &[f64], field: Option<&mut [f64]>) -> f64 {
        let (scratch, scale) = (&mut *self.scratch.borrow_mut(), largest_size(self.world, density));
        self.to_modes(poisson, density, 1.0 / scale, scratch);
        let energy = self.solve_lines(poisson, field.is_some(), scratch);
        if let Some(field) = field {
            field.iter_mut().zip(density).for_each(|(field, n)| *field = -n);
            self.add_modes(poisson, 3.0 * scale, field, scratch);
        }
        energy * scale * scale * self.volume
    }

    fn to_modes<T: Float>(&self, poisson: &Poisson<T>, density: &[f64], scale: f64, scratch: &mut Scratch) {
        let (slab, [planes, half, modes, _]) = (&self.slab, scratch.work.each_mut().map(Room::get::<T>));
        slab.halo.exchange.fetch(density, &mut scratch.copies, || {});
        modes[poisson.modes..].fill(T::of(0.0));
        for group in slab.groups() {
            slab.read(&group, [density, &scratch.copies], scale, planes);
            for (k, plane) in group.zip(planes.chunks(slab.plane())) {
                for (source, all) in poisson.sources.iter().zip(&mut scratch.by_planes) {
                    source.forward(plane, half, modes);
                    let places = all.get::<T>().as_chunks_mut::<BATCH>().0[k..].iter_mut().step_by(slab.planes());
                    places.zip(modes.as_chunks().0).for_each(|(place, batch)| *place = *batch);
                }
            }
        }
    }

    /// Returns this rank's part of `b K^-1 b`. Only if it `goes_back` are the modes overwritten by their response.
    fn solve_lines<T: Float>(&self, poisson: &Poisson<T>, goes_back: bool, scratch: &mut Scratch) -> f64 {
        let Scratch { work, by_planes, by_lines, .. } = scratch;
        let (room, run, size) = (work[3].get::<T>(), size_of::<[T; BATCH]>() / size_of::<f64>(), self.length * BATCH);
        if let Some(transpose) = &self.slab.transpose {
            for (planes, lines) in by_planes.iter_mut().zip(&mut *by_lines) {
                transpose.fetch_runs(run, cast_slice(planes.get::<T>()), cast_slice_mut(lines.get::<T>()));
            }
        }
        let (whole, mut energy) = (if self.slab.transpose.is_some() { &mut *by_lines } else { &mut *by_planes }, 0.0);
        for (batch, s) in poisson.eigenvalues.iter().enumerate() {
            let mut sources: Vec<_> = whole.iter_mut().map(|all| &mut all.get::<T>()[batch * size..][..size]).collect();
            let (part, upper) = poisson.lines.eliminate(s, &sources, room);
            energy += part;
            if goes_back {
                poisson.lines.substitute(s, upper, &mut sources, room);
            }
        }
        if let Some(transpose) = self.slab.transpose.as_ref().filter(|_| goes_back) {
            for (planes, lines) in by_planes.iter_mut().zip(by_lines) {
                transpose.return_runs(run, cast_slice(lines.get::<T>()), cast_slice_mut(planes.get::<T>()));
            }
        }
        energy
    }

    fn add_modes<T: Float>(&self, poisson: &Poisson<T>, scale: f64, field: &mut [f64], scratch: &mut Scratch) {
        let (slab, [planes, half, modes, _]) = (&self.slab, scratch.work.each_mut().map(Room::get::<T>));
        scratch.copies.fill(0.0);
        for group in slab.groups() {
            for (k, plane) in group.clone().zip(planes.chunks_mut(slab.plane())) {
                let sources = poisson.sources.iter().zip(&mut scratch.by_planes);
                for ((source, all), store) in sources.zip([Store::Set, Store::Add]) {
                    let places = all.get::<T>().as_chunks::<BATCH>().0[k..].iter().step_by(slab.planes());
                    places.zip(modes.as_chunks_mut().0).for_each(|(place, batch)| *batch = *place);
                    source.backward(modes, half, plane, store);
                }
            }
            slab.add(&group, planes, scale, [field, &mut scratch.copies]);
        }
        slab.halo.exchange.add_back(&scratch.copies, field);
    }

    /// This rank's part of the integral of n^2.
    fn square(&self, density: &[f64]) -> f64 {
        let ([x, y, z], mut sum) = (&self.mass, Sums::default());
        let areas = z.iter().flat_map(|z| y.iter().map(move |y| y * z));
        for (row, area) in density.chunks(x.len().max(1)).zip(areas) {
            sum.add(x, [row], |mass, [n]| [area * mass * n * n]);
        }
        sum.totals()[0]
    }
}

impl Convolution for OnElements {
    fn apply(&self, density: &[f64], field: &mut [f64]) {
        self.run(&self.double, density, Some(field));
    }

    fn apply_roughly(&self, density: &[f64], field: &mut [f64]) {
        self.run(&self.single, density, Some(field));
    }

    fn energy(&self, density: &[f64]) -> f64 {
        self.world.sum(3.0 * self.run(&self.single, density, None) - self.square(density))
    }
}
