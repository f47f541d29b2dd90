//! What the nodes of a box show of a state, plane by plane across each axis.

use super::lattice::Lattice;
use crate::space::{
    algebra::{add_in_squares, combine, dot},
    interface::Integrand,
    simd::vectorised,
};

/// A pole of V counts as this large, and so does not spoil the sums.
const HUGE: f64 = 1e100;

/// One entry for each plane of nodes across one axis.
pub struct Planes {
    /// The integral of `(V + background - level) u^2 + e(u^2)`.
    pub energy: Vec<f64>,
    /// That of `u^2`.
    pub density: Vec<f64>,
    /// The largest `level - V - background - e'(u^2)`, or 0.
    pub depth: Vec<f64>,
}

/// Sets `v` to `(v - level) u^2 + e(u^2)`.
pub fn energy_density(integrand: &Integrand, u: &[f64], v: &mut [f64], level: f64, scratch: &mut [f64]) {
    (integrand.nonlinear.value)(u, scratch);
    vectorised(
        #[inline(always)]
        || {
            for (v, (u, energy)) in v.iter_mut().zip(u.iter().zip(&*scratch)) {
                #[expect(clippy::manual_clamp, reason = "`clamp` would keep a NaN")]
                let excess = (*v - level).min(HUGE).max(-HUGE);
                *v = excess * u * u + energy;
            }
        },
    );
}

impl Planes {
    /// Those across each axis. Collective.
    pub fn of(Lattice { world, axes, owned, .. }: &Lattice, integrand: &Integrand) -> [Self; 3] {
        let Integrand { planes: fields, background, potential, level, nonlinear, .. } = *integrand;
        let [mut energies, mut densities, mut depths] = [(); 3].map(|()| axes.each_ref().map(|it| vec![0.0; it.len()]));
        let (x, [mx, my, mz]) = (owned.0[0].clone(), axes.each_ref().map(|axis| &axis.mass[..]));
        let [mut u, mut v, mut values, mut scratch] = [(); 4].map(|()| vec![0.0; x.len()]);
        for (row, [_, j, k]) in owned.rows().enumerate() {
            let row = row * x.len()..(row + 1) * x.len();
            u.copy_from_slice(&fields[0][row.clone()]);
            fields[1..].iter().for_each(|field| add_in_squares(&mut u, &field[row.clone()]));
            v.copy_from_slice(&potential.coefficient[row.clone()]);
            background.inspect(|field| combine(1.0, &mut v, 1.0, &field[row]));
            let (u, v) = (&u[..], &v[..]);
            let add = |sums: &mut [Vec<f64>; 3], values: &[f64]| {
                let total = dot(values, &mx[x.clone()]);
                combine(1.0, &mut sums[0][x.clone()], my[j] * mz[k], values);
                sums[1][j] += mz[k] * total;
                sums[2][k] += my[j] * total;
            };
            values.copy_from_slice(v);
            energy_density(integrand, u, &mut values, level, &mut scratch);
            add(&mut energies, &values);
            values.iter_mut().zip(u).for_each(|(value, u)| *value = u * u);
            add(&mut densities, &values);
            (nonlinear.derivative)(u, &mut scratch);
            // The bits of numbers without a sign are ordered as they are, and a maximum of integers is vectorised.
            let deepest = vectorised(
                #[inline(always)]
                || {
                    let along = depths[0][x.clone()].iter_mut().zip(v.iter().zip(&scratch));
                    along.fold(0, |deepest, (plane, (v, mean_field))| {
                        let depth = (level - v - mean_field).max(0.0);
                        *plane = plane.max(depth);
                        depth.to_bits().max(deepest)
                    })
                },
            );
            for (a, plane) in [(1, j), (2, k)] {
                depths[a][plane] = depths[a][plane].max(f64::from_bits(deepest));
            }
        }
        [0, 1, 2].map(|a| Self {
            energy: world.sum_each(&energies[a]),
            density: world.sum_each(&densities[a]),
            depth: world.max_each(&depths[a]),
        })
    }
}
