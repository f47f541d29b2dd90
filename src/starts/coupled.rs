//! Starts for spinors, spin-orbit coupling and vector potentials: the smooth profile times a sum of plane waves, each with
//! its spinor. They depend only on the seed and their number.

use std::f64::consts::{PI, SQRT_2, TAU};

use fastrand::Rng;
use nalgebra::{Complex, Rotation3, Vector3};

use super::{
    bands::{Bands, Spinor},
    gauge::Gauge,
    trial::Trial,
};
use crate::{problem::Problem, terms::State};

/// Each start has about this much of every component, so that none is a saddle by its symmetry.
const ADMIXTURE: f64 = 0.1;

/// The uniform phases, from m = f down: ferromagnetic, polar, antiferromagnetic and broken-axis for spin 1; ferromagnetic,
/// uniaxial, biaxial and cyclic for spin 2. See Kawaguchi and Ueda, Phys. Rep. 520, 253 (2012).
const SPIN_1: &[&[f64]] =
    &[&[1.0, 0.0, 0.0], &[0.0, 1.0, 0.0], &[1.0, 0.0, 1.0], &[1.0, SQRT_2, 1.0], &[0.0, 0.0, 1.0]];
const SPIN_2: &[&[f64]] = &[
    &[1.0, 0.0, 0.0, 0.0, 0.0],
    &[0.0, 0.0, 1.0, 0.0, 0.0],
    &[1.0, 0.0, 0.0, 0.0, 1.0],
    &[1.0, 0.0, 0.0, SQRT_2, 0.0],
    &[1.0, 0.0, SQRT_2, 0.0, -1.0],
    &[0.0, 0.0, 0.0, 0.0, 1.0],
];

/// Waves at minima of the lowest band, in directions that are evenly spaced around the circle.
#[derive(Clone, Copy)]
struct Star {
    waves: usize,
    /// The angle of the first from the main direction.
    angle: f64,
    /// The phase from each wave to the next. It shifts stripes, and winds a ring.
    phase: f64,
}

const fn star(waves: usize, angle: f64, phase: f64) -> Star {
    Star { waves, angle, phase }
}

/// Where the minima lie on a line: each plane wave, and stripes with a crest, a trough or a flank in the middle.
const ON_A_LINE: &[Star] =
    &[star(1, 0.0, 0.0), star(1, PI, 0.0), star(2, 0.0, 0.0), star(2, 0.0, PI), star(2, 0.0, PI / 2.0)];
/// Where they lie on a ring: a plane wave, the vortices that the whole ring makes, stripes, and lattices.
const ON_A_RING: &[Star] = &[
    star(1, 0.0, 0.0),
    star(12, 0.0, 0.0),
    star(2, 0.0, 0.0),
    star(1, PI / 2.0, 0.0),
    star(2, PI / 2.0, PI),
    star(12, 0.0, -TAU / 12.0),
    star(3, 0.0, 0.0),
    star(4, 0.0, PI / 2.0),
];

/// Turns the smooth profile u into the start with this number, from 0. The vortices of a field are left to the caller.
/// Collective.
pub fn arrange(problem: &Problem, u: &mut State, number: usize, gauge: &Gauge) {
    let (count, nodes) = (u.shape().components, u.space().nodes().into_owned());
    let is_coupled = ["rabi", "rashba"].iter().any(|key| problem.coupling(key).is_some());
    let (still, mut random) =
        (number % 2 * (count - 1), Rng::with_seed(problem.solver.seed ^ (number as u64).rotate_right(16)));
    let mut any_spinor =
        || Spinor::from_fn(count, |_, _| Complex::from_polar(0.5 + random.f64(), TAU * random.f64())).normalize();
    let phases = match problem.spin.filter(|_| !is_coupled) {
        Some(spin) if spin.magnetization.is_some() => &[SPIN_1, SPIN_2][spin.f - 1][1..4],
        Some(spin) => [SPIN_1, SPIN_2][spin.f - 1],
        None => &[],
    };
    let waves = match number.checked_sub(1).and_then(|index| phases.get(index)) {
        _ if is_coupled => band_waves(problem, gauge, &Bands::of(problem, gauge, still), number, &mut any_spinor),
        Some(phase) => {
            vec![(None, Spinor::from_fn(count, |j, _| phase[j].into()).normalize() + any_spinor().scale(ADMIXTURE))]
        }
        None => vec![(None, any_spinor())],
    };

    let rabi_phase = problem.entries("rabi_phase").first().map_or(vec![0.0; nodes.len()], |phase| phase.values(&nodes));
    let (profile, mut values) = (u.clone(), Vec::with_capacity(u.len()));
    for j in 0..count {
        let own =
            if is_coupled { profile.amplitude().into_owned() } else { profile.component(j).amplitude().into_owned() };
        let at_rest = gauge.allowed(gauge.mean(j));
        let factors = Vec::from_iter(nodes.iter().zip(&rabi_phase).map(|(at, phase)| {
            let wave = |(k, spinor): &Wave| {
                spinor[j] * Complex::cis(k.unwrap_or(at_rest).dot(&(Vector3::from(at) - gauge.centre)))
            };
            let turn = Complex::cis(if phase.is_finite() { phase * (still as f64 - j as f64) } else { 0.0 });
            waves.iter().map(wave).sum::<Complex<f64>>() * turn * gauge.factor(j, at)
        }));
        values.extend(own.iter().zip(&factors).map(|(own, factor)| own * factor.re));
        values.extend(own.iter().zip(&factors).map(|(own, factor)| own * factor.im));
    }
    *u = u.like(values);
    // The last starts of a spinor have domains.
    if let Some(pattern) = number.checked_sub(phases.len()).filter(|&pattern| pattern > 0 && !phases.is_empty()) {
        Trial::new(problem, &profile, pattern).separate(u);
    }
}

/// A wave vector, or none if each component is at rest, and a spinor.
type Wave = (Option<Vector3<f64>>, Spinor);

fn band_waves(
    problem: &Problem,
    gauge: &Gauge,
    bands: &Bands,
    number: usize,
    any_spinor: &mut dyn FnMut() -> Spinor,
) -> Vec<Wave> {
    let has_ring = problem.entries("rashba").iter().filter(|strength| !strength.is_zero()).count() > 1;
    let stars = if has_ring { ON_A_RING } else { ON_A_LINE };
    let Star { waves, angle, phase } = stars[number % stars.len()];
    // The interaction of a spinor may favour another band, so later rounds stray further from the lowest.
    let admixture = if number < stars.len() { ADMIXTURE } else { 1.0 } / waves as f64;
    let wave = |index: usize| {
        let (angle, main) = (angle + TAU * index as f64 / waves as f64, bands.main_direction());
        let direction =
            if has_ring { Rotation3::from_axis_angle(&Vector3::z_axis(), angle) * main } else { angle.cos() * main };
        let k = gauge.allowed(bands.minimum(direction));
        let spinor = bands.spinor(k);
        // An eigenvector comes with any phase. That of its first component is taken out.
        let spinor = &spinor * Complex::cis(phase * index as f64 - spinor[0].arg());
        (Some(k), spinor + any_spinor().scale(admixture))
    };
    (0..waves).map(wave).collect()
}
