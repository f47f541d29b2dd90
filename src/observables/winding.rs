//! How often the phase of one complex component turns along a closed path: around a hole, or along a periodic axis.

use std::{array, f64::consts::TAU};

use nalgebra::Complex;

use super::scan::panel_edges;
use crate::{
    points::{Point, Points},
    terms::State,
};

/// The rays from the centre that find the ring, and the points on each.
const RAYS: usize = 64;
const RAY_POINTS: usize = 96;
/// The points of the path. They are enough for the largest winding that a start may have.
const PATH_POINTS: usize = 8192;
/// There is a hole if, up to this part of the ring's radius, the density is below this part of its peak.
const HOLE_RADIUS: f64 = 0.15;
const HOLE_DENSITY: f64 = 0.03;
/// Where the density is below this part of the path's peak, the phase is not known and the path is broken.
const BROKEN: f64 = 1e-8;

/// Anticlockwise around the `centre`, in its plane across z, if the cloud is an unbroken ring. Collective.
pub fn around_hole(u: &State, centre: &[f64], width: &[f64]) -> Option<i32> {
    let reach = 3.0 * width.get(1)?.max(width[0]);
    let point = |turn: f64, radius: f64| {
        let (sine, cosine) = (TAU * turn).sin_cos();
        [centre[0] + radius * cosine, centre[1] + radius * sine, centre.get(2).copied().unwrap_or(0.0)]
    };
    let radius_of = |step: usize| reach * step as f64 / RAY_POINTS as f64;
    let fan =
        (0..RAYS * RAY_POINTS).map(|at| point((at / RAY_POINTS) as f64 / RAYS as f64, radius_of(at % RAY_POINTS)));
    let values = sample(u, fan);
    let radii: Option<Vec<f64>> = u.space().world().broadcast(0, || {
        let density = Vec::from_iter(values.iter().map(Complex::norm_sqr));
        let peak = density.iter().copied().fold(0.0, f64::max);
        let of_ray = |ray: &[f64]| {
            let steps = || ray.iter().enumerate().map(|(step, &n)| (radius_of(step), n));
            let radius =
                steps().map(|(radius, n)| radius * n * n).sum::<f64>() / ray.iter().map(|n| n * n).sum::<f64>();
            let is_hollow = steps().all(|(inner, n)| inner > HOLE_RADIUS * radius || n < HOLE_DENSITY * peak);
            (radius.is_finite() && is_hollow).then_some(radius)
        };
        density.chunks(RAY_POINTS).map(of_ray).collect()
    });
    let radii = radii?;
    let on_ring = |step: usize| {
        let turn = step as f64 / PATH_POINTS as f64;
        let (ray, part) = ((turn * RAYS as f64) as usize, (turn * RAYS as f64).fract());
        point(turn, (1.0 - part) * radii[ray] + part * radii[(ray + 1) % RAYS])
    };
    turns(u, (0..PATH_POINTS).map(on_ring))
}

/// On the line through the `centre`, if the axis is periodic and the cloud unbroken along it. Collective.
pub fn along_axis(u: &State, centre: &[f64], axis: usize) -> Option<i32> {
    let space = &**u.space();
    let places = space.periodic()[axis].then(|| panel_edges(space, axis, 16, 0))?;
    let point = |&x: &f64| array::from_fn(|a| if a == axis { x } else { centre.get(a).copied().unwrap_or(0.0) });
    turns(u, places[1..].iter().map(point))
}

fn turns(u: &State, path: impl Iterator<Item = Point>) -> Option<i32> {
    let values = sample(u, path);
    u.space().world().broadcast(0, || {
        let peak = values.iter().map(Complex::norm_sqr).fold(0.0, f64::max);
        let steps = values.iter().zip(values.iter().cycle().skip(1)).map(|(here, next)| (next * here.conj()).arg());
        // A step of a quarter turn or more passes through a node.
        let is_whole = values.iter().all(|value| value.norm_sqr() > BROKEN * peak);
        (is_whole && steps.clone().all(|step| step.abs() < TAU / 4.0))
            .then(|| (steps.sum::<f64>() / TAU).round() as i32)
    })
}

/// On rank 0.
fn sample(u: &State, points: impl Iterator<Item = Point>) -> Vec<Complex<f64>> {
    let space = u.space();
    let points = Points::Scattered(if space.world().is_root() { points.collect() } else { Vec::new() });
    let [real, imaginary] = [0, 1].map(|part| space.sample(u.planes()[part], &points));
    real.into_iter().zip(imaginary).map(|(re, im)| Complex { re, im }).collect()
}
