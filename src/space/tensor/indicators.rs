//! Reads from a state on a box how well each layer of cells resolves it, along each axis.

use std::array;

use super::{
    axis::Axis,
    banded::{Banded, Row, reach},
    coefficient::own_rule,
    halo::Halo,
    lattice::Lattice,
    layout::Region,
    planes::{Planes, energy_density},
};
use crate::{
    petsc::Event,
    points::Points,
    space::{
        algebra::{add_in_squares, combine, dot},
        gauss::composite,
        interface::{AxisIndicators, Integrand, Layer},
        simd::{vectorised, zeros},
    },
};

/// The functionals of a cell: the jump of the slope at its lower end, and its four highest Legendre coefficients.
const READINGS: usize = 5;
/// The limits of the factor by which the squared coefficients fall in two degrees.
const FASTEST_FALL: f64 = 1e-6;
const SLOWEST_FALL: f64 = 0.5;
/// The points that are worked on at a time, so that they stay in the cache.
const RUN: usize = 1 << 11;

/// The integral of a function over a layer, and the same with a weight that rises from -1 to 1 across the layer.
type Moments = [f64; 2];

/// From the weighted values at places between -1 and 1.
fn moments(terms: impl Iterator<Item = (f64, f64)>) -> Moments {
    terms.fold([0.0; 2], |[even, odd], (place, term)| [even + term, odd + place * term])
}

/// The functionals of all cells, and last the jump at the upper wall or the seam.
fn readings(axis: &Axis) -> Vec<Row> {
    let (p, widths) = (axis.degree, axis.widths().collect::<Vec<_>>());
    let jump = |vertex: usize| {
        if axis.is_periodic && vertex == 0 {
            return Row::default();
        }
        let first = vertex.saturating_sub(1);
        let mut values = vec![0.0; 2 * p + 1];
        for cell in (first..=vertex).filter(|&cell| cell < widths.len() || axis.is_periodic) {
            let (end, sign) = if cell == vertex { (0, 2.0) } else { (p, -2.0) };
            (0..=p).for_each(|j| values[(cell - first) * p + j] += sign * axis.cell.slope(end, j) / axis.width(cell));
        }
        axis.row_from(first, values)
    };
    let highest: Vec<Vec<f64>> =
        (0..READINGS - 1).map(|k| axis.cell.legendre_coefficient(p.saturating_sub(k))).collect();
    let cell =
        |cell: usize| [jump(cell)].into_iter().chain(highest.iter().map(move |row| axis.row_from(cell, row.clone())));
    (0..widths.len()).flat_map(cell).chain([jump(widths.len())]).collect()
}

/// Every method that takes values is collective.
pub struct BoxIndicators<'a> {
    pub lattice: &'a Lattice,
    pub integrand: Integrand<'a>,
    /// Whether V may have jumps or kinks.
    pub has_jumps: bool,
    /// How many times finer than the nodes V was sampled in the cells that those run through, if any do.
    pub subdivision: Option<usize>,
}

impl BoxIndicators<'_> {
    pub fn indicators(&self) -> Vec<AxisIndicators> {
        let _event = Event::begin(c"BoxIndicators", 0);
        let (nodal, mut room) = (Planes::of(self.lattice, &self.integrand), [Vec::new(), Vec::new()]);
        let present = nodal.iter().enumerate().filter(|(a, _)| !self.lattice.axes[*a].is_absent());
        present.map(|(a, nodal)| self.along(a, nodal, &mut room)).collect()
    }

    /// This rank's part of the lattice of nodes, with `count` other points along axis `a`.
    fn part(&self, a: usize, count: usize) -> Region {
        self.lattice.layout.share_of(
            array::from_fn(|b| if a == b { count } else { self.lattice.axes[b].len() }),
            self.lattice.world.rank(),
        )
    }

    /// The integrals over the `count` planes across `a`, of `values` on this rank's part of them.
    fn plane_integrals(&self, a: usize, count: usize, values: &[f64]) -> Vec<f64> {
        let (part, mut planes) = (self.part(a, count), vec![0.0; count]);
        let x = part.0[0].clone();
        // Rows are added entry by entry, which vectorises, and only then along x.
        let mut rows = vec![0.0; x.len() * if a == 0 { 1 } else { part.0[a].len() }];
        let weight = |b: usize, index: usize| if a == b { 1.0 } else { self.lattice.axes[b].mass[index] };
        vectorised(
            #[inline(always)]
            || {
                for (node, values) in part.rows().zip(values.chunks(x.len().max(1))) {
                    let (across, sums) =
                        (weight(1, node[1]) * weight(2, node[2]), &mut rows[(node[a] - part.0[a].start) * x.len()..]);
                    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += across * value);
                }
            },
        );
        if a == 0 {
            planes[x].copy_from_slice(&rows);
        } else {
            let integrals = rows.chunks(x.len().max(1)).map(|row| dot(row, &self.lattice.axes[0].mass[x.clone()]));
            planes[part.0[a].clone()].iter_mut().zip(integrals).for_each(|(plane, integral)| *plane = integral);
        }
        self.lattice.world.sum_each(&planes)
    }

    /// Applies `rows` to `field` along axis `a`, and leaves this rank's part of the result in the first buffer of `room`.
    fn apply<'r>(
        &self,
        a: usize,
        rows: &[Row],
        field: &[f64],
        [values, gathered]: &'r mut [Vec<f64>; 2],
    ) -> [&'r mut [f64]; 2] {
        let (owned, part) = (self.lattice.layout.columns(self.lattice.world.rank()), self.part(a, rows.len()));
        let rows = &rows[part.0[a].clone()];
        let is_at_hand = self.lattice.world.size() == 1 && !self.lattice.axes[a].is_periodic;
        let source = owned.with(a, if is_at_hand { owned.0[a].clone() } else { reach(rows) });
        let (values, spare) = (reuse(values, part.len()), reuse(gathered, part.len().max(source.len())));
        let u = if self.lattice.world.any(source != owned) {
            Halo::completing(self.lattice.world, &self.lattice.layout, &source).gather_into(
                &source,
                field,
                &mut spare[..source.len()],
            );
            &spare[..source.len()]
        } else {
            field
        };
        Banded::new(&Vec::from_iter(rows.iter().map(|row| row.within(&source.0[a])))).apply_into(
            a,
            source.shape(),
            u,
            values,
        );
        [values, &mut spare[..part.len()]]
    }

    /// The moments of the integrand in each layer, by a rule with equally many points in each cell along `a`.
    fn moments_by(&self, a: usize, (points, weights): (Vec<f64>, Vec<f64>), room: &mut [Vec<f64>; 2]) -> Vec<Moments> {
        let (axis, part) = (&self.lattice.axes[a], self.part(a, points.len()));
        let (rows, Integrand { planes: fields, background, .. }) =
            (Vec::from_iter(points.iter().map(|&x| axis.interpolation(x))), self.integrand);
        let mut interpolate = |field: &[f64]| self.apply(a, &rows, field, room)[0].to_vec();
        let (background, others) =
            (background.map(&mut interpolate), Vec::from_iter(fields[1..].iter().copied().map(interpolate)));
        let [u, values] = self.apply(a, &rows, fields[0], room);
        others.iter().for_each(|other| add_in_squares(u, other));
        let along = |b: usize| if a == b { &points } else { &self.lattice.axes[b].nodes }[part.0[b].clone()].to_vec();
        self.integrand.potential.function.evaluate(&Points::Lattice(array::from_fn(along)), values);
        background.inspect(|background| combine(1.0, values, 1.0, background));
        let (level, mut scratch) = (self.integrand.level + self.integrand.potential.offset, vec![0.0; RUN]);
        for (u, values) in u.chunks(RUN).zip(values.chunks_mut(RUN)) {
            energy_density(&self.integrand, u, values, level, &mut scratch[..u.len()]);
        }
        let (planes, count) = (self.plane_integrals(a, points.len(), values), points.len() / (axis.edges.len() - 1));
        let layer = |(cell, ends): (usize, &[f64])| {
            let place = |i: usize| (2.0 * points[i] - ends[0] - ends[1]) / (ends[1] - ends[0]);
            moments((cell * count..(cell + 1) * count).map(|i| (place(i), planes[i] * weights[i])))
        };
        axis.edges.windows(2).enumerate().map(layer).collect()
    }

    /// The quadrature's error in each layer, against a Gauss rule. Where that passes through 0 by chance, the error of
    /// the odd moment does not. `energies` are the integrals over the planes of nodes.
    fn quadrature_errors(&self, a: usize, energies: &[f64], room: &mut [Vec<f64>; 2]) -> Vec<f64> {
        let axis = &self.lattice.axes[a];
        let of_nodes = |(cell, width): (usize, f64)| {
            let [places, weights] = [&axis.cell.nodes, &axis.cell.weights].map(|row| axis.row_from(cell, row.clone()));
            moments(weights.columns().map(|node| (places.get(node), width / 2.0 * weights.get(node) * energies[node])))
        };
        let own = match self.has_jumps {
            false => axis.widths().enumerate().map(of_nodes).collect(),
            true => self.moments_by(a, own_rule(axis), room),
        };
        // The odd moment's error is of one order less: about twice as large at a high degree, and far more at a low one.
        let odd_share = if axis.degree < 4 { 0.0 } else { 0.5 };
        // A finer lattice has taken the place of both rules, and its error at a jump is smaller. Those of the
        // layers have random signs, so that they add up as squares do.
        let finer = self.subdivision.map_or(1.0, |parts| ((parts.pow(3) * axis.edges.len()) as f64).sqrt());
        let gauss = self.moments_by(a, composite(&axis.edges, axis.degree + 2), room);
        gauss
            .iter()
            .zip(own)
            .map(|(gauss, own)| (gauss[0] - own[0]).hypot(odd_share * (gauss[1] - own[1])) / finer)
            .collect()
    }

    fn along(&self, a: usize, planes: &Planes, room: &mut [Vec<f64>; 2]) -> AxisIndicators {
        let (axis, p, readings) = (&self.lattice.axes[a], self.lattice.axes[a].degree, readings(&self.lattice.axes[a]));
        let quadrature = self.quadrature_errors(a, &planes.energy, room);
        // The squares of the readings over the mass, summed over the planes.
        let (mut squares, mass) = (vec![0.0; readings.len()], self.integrand.mass);
        for field in self.integrand.planes {
            let [values, _] = self.apply(a, &readings, field, room);
            values.iter_mut().for_each(|value| *value *= *value);
            combine(1.0, &mut squares, mass.recip(), &self.plane_integrals(a, readings.len(), values));
        }
        let (cells, mut jumps) = (quadrature.len(), squares.iter().step_by(READINGS).copied().collect::<Vec<_>>());
        let at_ends = [0, cells].map(|vertex| std::mem::take(&mut jumps[vertex]));
        if axis.is_periodic {
            (jumps[0], jumps[cells]) = (at_ends[1], at_ends[1]);
        }
        let layer = |(cell, width): (usize, f64)| {
            let [top, below] = [1, 3].map(|k| squares[cell * READINGS + k] + squares[cell * READINGS + k + 1]);
            // Pairs of coefficients, since a symmetric cell has only every other one.
            let fall = if top < SLOWEST_FALL * below { (top / below).max(FASTEST_FALL) } else { SLOWEST_FALL };
            let inner_jumps = jumps[cell] + jumps[cell + 1];
            let nodes = (cell * p).saturating_sub(1)..axis.len().min((cell + 1) * p);
            let largest = |planes: &[f64]| planes[nodes.clone()].iter().copied().fold(0.0, f64::max);
            Layer {
                truncation: match p {
                    // The kinetic energy of the next two polynomials, less what the others can make up for.
                    4.. => top * fall * (4 * p + 2) as f64 / width,
                    // Too few coefficients to show a trend. The kinks between cells stand in for it.
                    _ => inner_jumps * width / (48 * p) as f64,
                },
                decay: fall.powf(-0.25),
                quadrature: quadrature[cell],
                depth: mass * largest(&planes.depth),
                density: largest(&planes.density),
            }
        };
        AxisIndicators {
            layers: axis.widths().enumerate().map(layer).collect(),
            wall_flux: if axis.is_periodic { [0.0; 2] } else { at_ends.map(|square| square / 2.0) },
        }
    }
}

/// A buffer of `length` entries, which keeps its pages from one axis to the next.
fn reuse(buffer: &mut Vec<f64>, length: usize) -> &mut [f64] {
    if buffer.len() < length {
        *buffer = zeros(length + length / 8);
    }
    &mut buffer[..length]
}
