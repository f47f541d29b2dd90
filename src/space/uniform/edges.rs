//! The error at the edge of a dense cloud, which the state's spectrum does not show once the edge is thinner than the spacing.
//!
//! Where V crosses the level, the density `(level - V) / coupling` has a kink, rounded over `delta = (2 mass V')^(-1/3)`. The
//! sum over a line of points then misses its integral by up to `h^2 n' / 12`, and by less as delta grows. That error turns once
//! as the edge passes a point. It is added up over the lines with that phase, which follows from V alone: a flat edge keeps
//! all of it, wherever it lies, and a curved one little.

use std::{array, f64::consts::TAU, rc::Rc};

use super::{
    differences::{Beyond, REACH, spacing},
    space::stencil,
    stencil::{Neighbourhood, Stencil},
};
use crate::space::{
    algebra::{combine, pointwise},
    interface::Integrand,
    tensor::Lattice,
};

/// This part of the lines' errors counts whatever their phases are. It stands for flat edges that lie askew.
const INCOHERENT: f64 = 0.1;
/// The energy's error is this times that of the norm, times the rise of V from point to point.
const OF_ENERGY: f64 = 0.12;

/// The edges across one axis.
#[derive(Clone, Copy, Default)]
pub struct Edges {
    /// The amplitudes of the errors of the norm and of the energy.
    pub of_norm: f64,
    pub of_energy: f64,
    /// delta over the spacing, where those errors are.
    pub thickness: f64,
}

/// The part of a kink's error that an edge of this `thickness` keeps. The rounded profile has double poles at about `2 delta`
/// from the real line. This follows the errors of a Thomas-Fermi cloud on a line, for thicknesses from 0.25 to 1.
pub fn rounded(thickness: f64) -> f64 {
    let action = 13.0 * thickness.min(20.0);
    ((1.0 + action).powi(2) * (-action).exp()).min(1.0)
}

/// A cloud that reaches the points beside a wall ends between them and the wall, within its healing length. If that is short,
/// up to half of their atoms are miscounted. This rank's part of that error along axis `a`, alone, times the mean field, and
/// times the thickness.
fn at_walls(lattice: &Lattice, a: usize, cell: f64, part: &Integrand, density: &[f64]) -> [f64; 3] {
    let (axis, owned, mut sums) = (&lattice.axes[a], &lattice.owned, [0.0; 3]);
    let planes = [0, axis.len() - 1].into_iter().filter(|plane| !axis.is_periodic && owned.0[a].contains(plane));
    for node in planes.flat_map(|plane| owned.with(a, plane..plane + 1).nodes()) {
        let (n, mut field) = (density[owned.index(node)], [0.0]);
        (part.nonlinear.derivative)(&[n.sqrt()], &mut field);
        let thickness = (0.5 / (spacing(axis) * (part.mass * field[0].abs()).sqrt())).min(1e3);
        let error = cell * n / 2.0 * rounded(thickness);
        sums.iter_mut().zip([1.0, field[0].abs(), thickness]).for_each(|(sum, factor)| *sum += error * factor);
    }
    sums
}

impl Edges {
    /// Takes in those of another part.
    pub fn add(&mut self, other: &Self) {
        let thickness = if other.of_norm > self.of_norm { other.thickness } else { self.thickness };
        *self = Self { of_norm: self.of_norm + other.of_norm, of_energy: self.of_energy + other.of_energy, thickness };
    }

    /// Those across each axis. `cell` is the volume of a point. Collective.
    pub fn of(lattice: &Lattice, around: &Rc<Neighbourhood>, cell: f64, part: &Integrand) -> Vec<Self> {
        let mut excess = pointwise(part.potential.coefficient, part.potential.coefficient, |v, _| v - part.level);
        part.background.inspect(|field| combine(1.0, &mut excess, 1.0, field));
        let mut density = pointwise(part.planes[0], part.planes[0], |u, _| u * u);
        for plane in &part.planes[1..] {
            density.iter_mut().zip(*plane).for_each(|(n, u)| *n += u * u);
        }
        let sum_over = |first: usize, last: usize| -> Stencil<f64> {
            stencil(lattice, around, Beyond::Zero, |_| array::from_fn(|k| f64::from((first..=last).contains(&k))))
        };
        let (next, nearby) = (sum_over(REACH + 1, REACH + 1), sum_over(REACH - 1, REACH + 2));

        // Along each axis, each point after which V crosses the level, with V's excess at the next one.
        let (dimension, mut values) = (lattice.dimension(), Vec::new());
        let mut crossings = vec![Vec::new(); dimension];
        next.sweep(&excess, |slab, add| {
            for (a, crossings) in crossings.iter_mut().enumerate() {
                values.clear();
                values.resize(slab.len(), 0.0);
                add(a, &mut values);
                let crosses = |&(point, next): &(usize, f64)| next != 0.0 && (excess[point] < 0.0) != (next < 0.0);
                crossings.extend(slab.clone().zip(values.iter().copied()).filter(crosses));
            }
        });
        // The sums of the errors with their phases, at rising and at falling edges; and without, with two weights.
        let mut sums = vec![[0.0; 7]; dimension];
        nearby.sweep(&density, |slab, add| {
            for (a, (crossings, sums)) in crossings.iter().zip(&mut sums).enumerate() {
                let [first, end] = [slab.start, slab.end].map(|at| crossings.partition_point(|it| it.0 < at));
                values.clear();
                values.resize(slab.len(), 0.0);
                add(a, &mut values);
                let h = spacing(&lattice.axes[a]);
                for &(point, next) in &crossings[first..end] {
                    // Two of the four points lie in the cloud, and together have 1 to 3 times `h n'`.
                    let (n, rise, mut field) = (values[point - slab.start] / 1.5, next - excess[point], [0.0]);
                    (part.nonlinear.derivative)(&[n.sqrt()], &mut field);
                    let step = if field[0] > rise.abs() { n * rise.abs() / field[0] } else { n };
                    let thickness = (2.0 * part.mass * rise.abs() * h * h).cbrt().recip().min(1e3);
                    let error = cell * step / 12.0 * rounded(thickness);
                    let ((sine, cosine), side) = ((TAU * excess[point] / rise).sin_cos(), 2 * usize::from(rise > 0.0));
                    let terms = [(side, cosine), (side + 1, sine), (4, 1.0), (5, rise.abs()), (6, thickness)];
                    terms.into_iter().for_each(|(k, factor)| sums[k] += error * factor);
                }
            }
        });
        let of_axis = |(axis, sums): (usize, [f64; 7])| {
            let [a, b, c, d, all, rise, thickness] = lattice.world.sums(sums);
            let [of_walls, field, layer] = lattice.world.sums(at_walls(lattice, axis, cell, part, &density));
            let (of_norm, all) = (a.hypot(b) + c.hypot(d) + INCOHERENT * all, all.max(f64::MIN_POSITIVE));
            let mut edges = Self { of_norm, of_energy: OF_ENERGY * of_norm * (rise / all), thickness: thickness / all };
            let thickness = layer / of_walls.max(f64::MIN_POSITIVE);
            edges.add(&Self { of_norm: of_walls, of_energy: OF_ENERGY * field, thickness });
            edges
        };
        sums.into_iter().enumerate().map(of_axis).collect()
    }
}
