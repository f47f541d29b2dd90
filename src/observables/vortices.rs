//! Finds the vortices of a complex state: the squares of a fine raster around which its phase turns.

use std::{array, f64::consts::TAU};

use nalgebra::Complex;
use serde::{Deserialize, Serialize};

use crate::{points::Points, terms::State};

/// The radius of a core, in units of `1 / sqrt(2 mass scale)`, which is the healing length of a dense cloud.
const CORE: f64 = 2.0;
/// The raster's steps in that radius, and the most along an axis.
const STEPS_IN_CORE: f64 = 6.0;
const MOST_STEPS: f64 = 1500.0;
/// A vortex lies in the cloud if the mean density around its core is this part of the peak.
const IN_CLOUD: f64 = 0.03;

#[derive(Serialize, Deserialize)]
pub struct Found {
    pub position: Vec<f64>,
    pub winding: i32,
}

/// Those of a state with one component. In 3D they lie in the plane across z through its centre. Collective.
pub fn find(u: &State, energy_scale: f64) -> Vec<Found> {
    let (space, [centre, width]) = (u.space(), u.centre_and_width());
    let (core, bounds) = (CORE / (2.0 * energy_scale).sqrt(), space.bounds());
    let ruler = |a: usize| -> Vec<f64> {
        let [low, high] = [bounds[a][0].max(centre[a] - 4.0 * width[a]), bounds[a][1].min(centre[a] + 4.0 * width[a])];
        let count = (STEPS_IN_CORE * (high - low) / core).clamp(64.0, MOST_STEPS) as usize;
        // No point lies on an axis of symmetry, where a vortex may be.
        (0..count).map(|k| low + (high - low) * (k as f64 + 0.37) / count as f64).collect()
    };
    let (rulers, height) = ([ruler(0), ruler(1)], centre.get(2).copied());
    let own = |a: usize| {
        if space.world().is_root() { rulers.get(a).cloned().unwrap_or(vec![height.unwrap_or(0.0)]) } else { Vec::new() }
    };
    let raster = Points::Lattice(array::from_fn(own));
    let [real, imaginary] = [0, 1].map(|part| space.sample(u.planes()[part], &raster));
    let values: Vec<Complex<f64>> = real.into_iter().zip(imaginary).map(|(re, im)| Complex { re, im }).collect();
    let mut found = space.world().broadcast(0, || in_raster(&rulers, &values, core));
    found.iter_mut().for_each(|vortex| vortex.position.extend(height));
    found
}

fn in_raster([x, y]: &[Vec<f64>; 2], values: &[Complex<f64>], core: f64) -> Vec<Found> {
    const AROUND: usize = 16;
    let (step, peak) = ([x[1] - x[0], y[1] - y[0]], values.iter().map(Complex::norm_sqr).fold(0.0, f64::max));
    let at = |i: usize, j: usize| values[j.min(y.len() - 1) * x.len() + i.min(x.len() - 1)];
    let mut found: Vec<Found> = Vec::new();
    for (i, j) in (0..y.len() - 1).flat_map(|j| (0..x.len() - 1).map(move |i| (i, j))) {
        let corners = [at(i, j), at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)];
        let winding =
            ((0..4).map(|k| (corners[(k + 1) % 4] * corners[k].conj()).arg()).sum::<f64>() / TAU).round() as i32;
        // Beyond the wall of a mesh the field is 0, and has no phase.
        if winding == 0 || corners.iter().any(|corner| corner.norm_sqr() == 0.0) {
            continue;
        }
        let around = |k: usize| {
            let (sine, cosine) = (TAU * k as f64 / AROUND as f64).sin_cos();
            at((i as f64 + 1.0 + core * cosine / step[0]) as usize, (j as f64 + 1.0 + core * sine / step[1]) as usize)
                .norm_sqr()
        };
        if (0..AROUND).map(around).sum::<f64>() < IN_CLOUD * peak * AROUND as f64 {
            continue;
        }
        let [s, t] = zero_within(corners);
        let position = vec![x[i] + s * step[0], y[j] + t * step[1]];
        // The raster splits a vortex of several turns.
        let is_same = |other: &&mut Found| (0..2).all(|a| (other.position[a] - position[a]).abs() < 2.0 * step[a]);
        match found.iter_mut().find(is_same) {
            Some(other) => {
                let share = 1.0 / f64::from(other.winding.abs() + 1);
                (0..2).for_each(|a| other.position[a] += share * (position[a] - other.position[a]));
                other.winding += winding;
            }
            None => found.push(Found { position, winding }),
        }
    }
    found.retain(|vortex| vortex.winding != 0);
    found
}

/// Where the bilinear function with these values at the corners of the unit square vanishes, by Newton's method.
fn zero_within([a, b, c, d]: [Complex<f64>; 4]) -> [f64; 2] {
    const NEWTON_STEPS: usize = 4;
    (0..NEWTON_STEPS).fold([0.5; 2], |[s, t], _| {
        let (along, across) = ((b - a) * (1.0 - t) + (c - d) * t, (d - a) * (1.0 - s) + (c - b) * s);
        let (value, area) = (a + (b - a) * s + across * t, (along.conj() * across).im);
        let next = [s + (across.conj() * value).im / area, t - (along.conj() * value).im / area];
        if next.iter().all(|x| x.is_finite()) { next.map(|x| x.clamp(0.0, 1.0)) } else { [s, t] }
    })
}
