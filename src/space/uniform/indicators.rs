//! Reads from a state on a uniform grid how well each plane of points resolves it, along each axis.
//!
//! A wave of `theta` radians a point has too little kinetic energy, by about `sin(theta / 2)^26 / (25 h^2)`, and by
//! `1 / h^2` at `theta = pi`. Shorter waves are missing, or alias in the products of the energy. Both errors follow from
//! the state's spectrum near pi, of which two high-pass filters measure the size and the slope. What the points cannot
//! show is measured apart: V between them, and the quadrature's error at a wall and at the cloud's [edges](super::edges).

use std::{array, rc::Rc};

use super::{
    differences::{Beyond, REACH, high_pass, spacing},
    edges::Edges,
    space::stencil,
    spectrum::{self, Bands},
    stencil::{Neighbourhood, Stencil},
};
use crate::{
    petsc::Event,
    points::Points,
    space::{
        algebra::dot,
        interface::{AxisIndicators, Integrand, Layer},
        simd::vectorised,
        tensor::{Banded, Lattice, Planes, Region, Row},
    },
};

/// V is probed on every so many lines, along each of the other axes.
const PROBED_LINES: usize = 4;
/// The probes along a line are this part of the spacing apart. The filter then passes 0.8 of a wave that aliases to a
/// constant, 3e-5 of one that alternates, and 2e-9 of one of two radians a point.
const PROBE_SPACING: f64 = 0.45;
/// A jump of V costs up to so many times what the filter passes of it.
const PROBE_MARGIN: f64 = 3.0;

/// What one axis shows.
pub struct Measured {
    pub indicators: AxisIndicators,
    pub bands: Bands,
    pub edges: Edges,
    /// The fastest drift, as a wave number times the spacing.
    pub drift: f64,
    /// The part of the error that the walls make, and that falls only as a power of the spacing.
    pub of_walls: f64,
}

/// Every method that takes values is collective.
pub struct UniformIndicators<'a> {
    pub lattice: &'a Lattice,
    pub around: &'a Rc<Neighbourhood>,
    pub cell: f64,
}

impl UniformIndicators<'_> {
    /// Those of all `parts` together, along each axis.
    pub fn of(&self, parts: &[Integrand]) -> Vec<Measured> {
        let _event = Event::begin(c"UniformIndicators", 0);
        let filters =
            spectrum::REACHES.map(|reach| stencil(self.lattice, self.around, Beyond::Odd, |_| high_pass(reach)));
        let of_part = |part: &Integrand| -> Vec<Measured> {
            let [wide, narrow] = filters.each_ref().map(|filter| self.filtered(filter, part));
            let (planes, edges) =
                (Planes::of(self.lattice, part), Edges::of(self.lattice, self.around, self.cell, part));
            (0..self.lattice.dimension())
                .map(|a| self.along(a, part, &planes[a], [&wide[a], &narrow[a]], edges[a]))
                .collect()
        };
        let mut all = of_part(&parts[0]);
        for (sum, own) in parts[1..].iter().flat_map(|part| of_part(part).into_iter().enumerate()) {
            let sum = &mut all[sum];
            sum.indicators.add(&own.indicators);
            sum.edges.add(&own.edges);
            sum.drift = sum.drift.max(own.drift);
            (sum.bands, sum.of_walls) = (sum.bands + own.bands, sum.of_walls + own.of_walls);
        }
        all
    }

    /// For each axis, the square of the filtered state, summed over each plane, in units of an energy.
    fn filtered(&self, filter: &Stencil<f64>, part: &Integrand) -> [Vec<f64>; 3] {
        let Lattice { world, axes, owned: Region(owned), .. } = self.lattice;
        let (mut sums, mut values) = (axes.each_ref().map(|axis| vec![0.0; axis.len()]), Vec::new());
        let [nx, ny] = [0, 1].map(|a| owned[a].len());
        for plane in part.planes {
            filter.sweep(plane, |slab, add| {
                for (a, sums) in sums.iter_mut().enumerate().take(self.lattice.dimension()) {
                    values.clear();
                    values.resize(slab.len(), 0.0);
                    add(a, &mut values);
                    let (sums, rows) = (&mut sums[owned[a].clone()], values.chunks(nx));
                    match a {
                        0 => vectorised(
                            #[inline(always)]
                            || rows.for_each(|row| sums.iter_mut().zip(row).for_each(|(sum, x)| *sum += x * x)),
                        ),
                        1 => (slab.start / nx..).zip(rows).for_each(|(j, row)| sums[j % ny] += dot(row, row)),
                        _ => (slab.start / (nx * ny)..)
                            .zip(values.chunks(nx * ny))
                            .for_each(|(k, x)| sums[k] += dot(x, x)),
                    }
                }
            });
        }
        let unit = |a: usize| if axes[a].is_absent() { 0.0 } else { self.cell / part.mass / spacing(&axes[a]).powi(2) };
        array::from_fn(|a| world.sum_each(&sums[a]).into_iter().map(|sum| unit(a) * sum).collect())
    }

    /// For each plane across `a`, the integral of the density times the waves of V that are too short for the points.
    fn aliased_potential(&self, a: usize, part: &Integrand) -> Vec<f64> {
        let Lattice { world, axes, owned, .. } = self.lattice;
        let (axis, mut sums) = (&axes[a], vec![0.0; axes[a].len()]);
        let stride = |b: usize| if b == a || axes[b].len() < 4 * PROBED_LINES { 1 } else { PROBED_LINES };
        let chosen: [Vec<usize>; 3] = array::from_fn(|b| owned.0[b].clone().filter(|i| i % stride(b) == 0).collect());
        if chosen.iter().any(Vec::is_empty) {
            return world.sum_each(&sums);
        }
        // Each point has the window of probes about it. They keep off the walls, and wrap around a seam.
        let (low, length) = (axis.edges[0], axis.edges[axis.cells()] - axis.edges[0]);
        let count = ((axis.cells() as f64 / PROBE_SPACING) as isize).max(2 * REACH as isize + 1);
        let window = |&point: &usize| {
            let first = (point as isize + 1) * count / axis.cells() as isize - REACH as isize;
            if axis.is_periodic { first } else { first.clamp(0, count - 2 * REACH as isize - 1) }
        };
        let windows = Vec::from_iter(chosen[a].iter().map(window));
        let needed = windows[0]..windows[windows.len() - 1] + 2 * REACH as isize + 1;
        let probes = if axis.is_periodic { 0..count } else { needed };
        let weights = high_pass(REACH);
        let row = |&first: &isize| {
            let column = |k: usize| ((first + k as isize).rem_euclid(count) - probes.start) as usize;
            let (start, end) =
                (0..weights.len()).map(column).fold((usize::MAX, 0), |(a, b), k| (a.min(k), b.max(k + 1)));
            let mut values = vec![0.0; end - start];
            weights.iter().enumerate().for_each(|(k, weight)| values[column(k) - start] += weight);
            Row { first: start, values }
        };
        let places = |b: usize| match b == a {
            true => probes.clone().map(|k| low + length * (k as f64 + 0.5) / count as f64).collect(),
            false => Vec::from_iter(chosen[b].iter().map(|&i| axes[b].nodes[i])),
        };
        let places: [Vec<f64>; 3] = array::from_fn(places);
        let (mut shape, points) = (places.each_ref().map(Vec::len), Points::Lattice(places));
        let mut v = vec![0.0; points.len()];
        part.potential.function.evaluate(&points, &mut v);
        v.iter_mut().for_each(|v| *v = if v.is_finite() { *v } else { 0.0 });
        let passed = Banded::new(&Vec::from_iter(windows.iter().map(row))).apply(a, &mut shape, &v);

        let weight = PROBE_MARGIN * self.cell * (0..3).map(stride).product::<usize>() as f64;
        for (place, passed) in Region(shape.map(|n| 0..n)).nodes().zip(passed) {
            let node: [usize; 3] = array::from_fn(|b| chosen[b][place[b]]);
            let density: f64 = part.planes.iter().map(|plane| plane[owned.index(node)].powi(2)).sum();
            sums[node[a]] += weight * density * passed.abs();
        }
        world.sum_each(&sums)
    }

    /// The fastest drift along axis `a`, which is that at a corner.
    fn speed(&self, a: usize, part: &Integrand) -> f64 {
        let ends = self.lattice.axes.each_ref().map(|axis| [axis.nodes[0], axis.nodes[axis.len() - 1]]);
        let corner = |k: usize| array::from_fn(|b| ends[b][k >> b & 1]);
        part.drift.map_or(0.0, |drift| (0..8).map(|k| drift.velocity(corner(k))[a].abs()).fold(0.0, f64::max))
    }

    /// The flux through the wall on one `side`, and the error of the quadrature there.
    fn at_wall(&self, a: usize, side: usize, part: &Integrand, planes: &Planes) -> [f64; 2] {
        let (axis, h) = (&self.lattice.axes[a], spacing(&self.lattice.axes[a]));
        let [first, second] =
            [0, 1].map(|k| k.min(axis.len() - 1)).map(|k| if side == 0 { k } else { axis.len() - 1 - k });
        let (near, far) = (planes.density[first], planes.density[second]);
        if axis.is_periodic || near == 0.0 {
            return [0.0; 2];
        }
        // Near a wall u goes as `sinh(k x)`, or more slowly, and the first two planes tell k h.
        let turn = ((far / near).sqrt() / 2.0).clamp(1.0 + f64::EPSILON, 1e100).acosh();
        let flux = near / (h * h) * (turn / turn.sinh()).powi(2) / (2.0 * part.mass);
        // By the Euler-Maclaurin formula the trapezoidal rule is off by `h^4 V' u'^2 / 120`. This is four times that.
        let rise = (planes.energy[first] / near - planes.energy[second] / far.max(f64::MIN_POSITIVE)).abs();
        // A drift along the normal bends u at the wall, and its differences see zeros beyond it.
        let speed = self.speed(a, part);
        [flux, near * h * (rise / 30.0 + part.mass * speed * speed / 10.0)]
    }

    fn along(
        &self,
        a: usize,
        part: &Integrand,
        planes: &Planes,
        [wide, narrow]: [&[f64]; 2],
        edges: Edges,
    ) -> Measured {
        let (axis, aliased) = (&self.lattice.axes[a], self.aliased_potential(a, part));
        let bands = Bands { wide: wide.iter().sum(), narrow: narrow.iter().sum() };
        let (decay, drift) = (bands.decay(), part.mass * self.speed(a, part) * spacing(axis));
        // A layer lies between two planes of points, and has half of each.
        let layer = |cell: usize| {
            let below = if axis.is_periodic { Some((cell + axis.len() - 1) % axis.len()) } else { cell.checked_sub(1) };
            let beside = || below.into_iter().chain((cell < axis.len()).then_some(cell));
            let largest = |values: &[f64]| beside().map(|plane| values[plane]).fold(0.0, f64::max);
            Layer {
                truncation: beside()
                    .map(|k| Bands { wide: wide[k], narrow: narrow[k] }.error(decay, drift) / 2.0)
                    .sum(),
                decay: decay.exp(),
                quadrature: beside().map(|plane| aliased[plane] / 2.0).sum(),
                depth: part.mass * largest(&planes.depth),
                density: largest(&planes.density),
            }
        };
        let mut layers = Vec::from_iter((0..axis.cells()).map(layer));
        let [[lower_flux, lower], [upper_flux, upper]] = [0, 1].map(|side| self.at_wall(a, side, part, planes));
        layers[0].quadrature += lower;
        layers[axis.cells() - 1].quadrature += upper;
        Measured {
            indicators: AxisIndicators { layers, wall_flux: [lower_flux, upper_flux] },
            bands,
            edges,
            drift,
            of_walls: lower + upper,
        }
    }
}
