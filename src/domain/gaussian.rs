//! A Gaussian that stands in for a cloud which holds itself together, as a start and for its first box.
//!
//! Its widths make the energy stationary, as in Perez-Garcia et al., Phys. Rev. A 56, 1424 (1997). The most compact local
//! minimum is taken. Near the least number of atoms that binds, a Gaussian has none, and the flattest place stands in.

use std::{array, f64::consts::TAU};

use crate::{
    points::{Point, Points},
    problem::Problem,
    terms::{Interaction, free_axes},
};

/// The mean widths that are tried: the least, the factor from one to the next, and how many.
const SIZES: (f64, f64, i32) = (1e-5, 1.12, 240);

pub struct Gaussian {
    pub centre: Point,
    /// Orthonormal directions, each with the standard deviation of the density along it.
    axes: Vec<(Point, f64)>,
}

fn dot(a: Point, b: Point) -> f64 {
    (0..3).map(|i| a[i] * b[i]).sum()
}

/// Whether no trap holds the cloud along some axis, but its own attraction may.
pub fn is_self_bound(problem: &Problem) -> bool {
    let dipolar = problem.coupling("dipolar").map_or(0.0, |g| (-g).min(2.0 * g));
    let attracts = problem.components.iter().flat_map(|component| &component.beta).any(|beta| beta + dipolar < 0.0);
    attracts && !free_axes(problem).is_empty()
}

/// Lowers `f` by steps along each coordinate, which shrink from `first` to `last`.
fn descend(x: &mut [f64], [first, last]: [f64; 2], f: impl Fn(&[f64]) -> f64) -> f64 {
    const MOST_TRIALS: usize = 400;
    let (mut step, mut least) = (first, f(x));
    for _ in 0..MOST_TRIALS {
        let before = least;
        for (i, sign) in (0..x.len()).flat_map(|i| [(i, step), (i, -step)]) {
            x[i] += sign;
            match f(x) {
                value if value < least => least = value,
                _ => x[i] -= sign,
            }
        }
        step *= if least < before { 1.0 } else { 0.5 };
        if step < last {
            break;
        }
    }
    least
}

impl Gaussian {
    /// For a [self-bound](is_self_bound) problem. Local.
    pub fn of(problem: &Problem) -> Self {
        let (dimension, interaction) = (problem.dimension.expect("it has no mesh"), Interaction::of(problem));
        let mut centre = problem.around.unwrap_or_default();
        let free = free_axes(problem);
        free.iter().for_each(|&axis| centre[axis] = 0.0);
        descend(&mut centre[..dimension], [1.0, 1e-6], |x| {
            potential(problem, vec![array::from_fn(|a| *x.get(a).unwrap_or(&0.0))])
        });
        let frame = frame(if free.len() == 3 { problem.dipole_axis } else { [0.0, 0.0, 1.0] });
        // The logarithms of the widths are that of the size, plus numbers that add up to 0.
        let shaped = |size: f64, aspects: &[f64]| {
            let logarithms = aspects.iter().copied().chain([-aspects.iter().sum::<f64>()]);
            Self { centre, axes: frame.into_iter().zip(logarithms.map(|x| size * x.exp())).collect() }
        };
        let mut aspects = vec![0.0; dimension - 1];
        let best_of_size = |k: i32| {
            let size = SIZES.0 * SIZES.1.powi(k);
            let energy =
                descend(&mut aspects, [0.2, 0.01], |aspects| shaped(size, aspects).energy(problem, &interaction));
            (shaped(size, &aspects), energy)
        };
        let mut tried: Vec<(Self, f64)> = (0..SIZES.2).map(best_of_size).collect();
        let slope = |k: usize| (tried[k + 1].1 - tried[k].1) / tried[k].0.kinetic(problem);
        let inner = || 1..tried.len() - 1;
        let flattest = || inner().min_by(|&a, &b| slope(a).abs().total_cmp(&slope(b).abs())).expect("there are sizes");
        // Without a scale, as for a contact term alone in 2D, any size will do.
        let is_scale_free = inner().all(|k| (slope(k) - slope(0)).abs() < 1e-6);
        let unit = (SIZES.0.recip().ln() / SIZES.1.ln()) as usize;
        let chosen = inner().find(|&k| slope(k - 1) < 0.0 && slope(k) > 0.0).unwrap_or_else(flattest);
        tried.swap_remove(if is_scale_free { unit } else { chosen }).0
    }

    /// The standard deviation of the density along a coordinate.
    pub fn width(&self, axis: usize) -> f64 {
        self.axes.iter().map(|(direction, width)| (direction[axis] * width).powi(2)).sum::<f64>().sqrt()
    }

    /// The wave function, up to a factor.
    pub fn at(&self, point: Point) -> f64 {
        let from_centre = array::from_fn(|a| point[a] - self.centre[a]);
        (-self.axes.iter().map(|(direction, width)| (dot(*direction, from_centre) / width).powi(2)).sum::<f64>() / 4.0)
            .exp()
    }

    fn kinetic(&self, problem: &Problem) -> f64 {
        let lightness: f64 = problem.components.iter().map(|component| component.fraction / component.mass).sum();
        lightness * self.axes.iter().map(|(_, width)| 0.125 / (width * width)).sum::<f64>()
    }

    fn energy(&self, problem: &Problem, interaction: &Interaction) -> f64 {
        const RINGS: (usize, f64) = (24, 0.2);
        let dimension = self.axes.len();
        // Two points on each axis give the mean of a quadratic.
        let reach = (dimension as f64).sqrt();
        let ends = |(direction, width): &(Point, f64)| {
            [-reach, reach].map(|sign| array::from_fn(|a| self.centre[a] + sign * width * direction[a]))
        };
        let trap =
            potential(problem, self.axes.iter().flat_map(ends).collect()) - potential(problem, vec![self.centre]);
        let volume: f64 = self.axes.iter().map(|(_, width)| width).product();
        let peak = TAU.powf(-(dimension as f64) / 2.0) / volume;
        let ring = |k: usize| {
            let s = (k as f64 + 0.5) * RINGS.1;
            [2.0, TAU * s, 2.0 * TAU * s * s][dimension - 1] * RINGS.1 * interaction.energy(peak * (-s * s / 2.0).exp())
        };
        let of_dipoles = |g: f64| g / 2.0 * peak / 8f64.sqrt() * self.anisotropy(problem.dipole_axis);
        self.kinetic(problem)
            + trap
            + volume * (0..RINGS.0).map(ring).sum::<f64>()
            + problem.coupling("dipolar").map_or(0.0, of_dipoles)
    }

    /// The mean of `3 cos^2 - 1` over the density's spectrum, from `1/k^2 = integral of exp(-t k^2) dt`.
    fn anisotropy(&self, dipoles: Point) -> f64 {
        let mean: f64 = self.axes.iter().map(|(_, width)| width.cbrt()).product();
        let term = |k: i32| {
            let ratios = || self.axes.iter().map(move |(_, width)| 2f64.powi(k) * (mean / width).powi(2));
            let along: f64 =
                self.axes.iter().zip(ratios()).map(|(axis, r)| dot(axis.0, dipoles).powi(2) * r / (1.0 + r)).sum();
            along / 2.0 / ratios().map(|r| 1.0 + r).product::<f64>().sqrt()
        };
        3.0 * 2f64.ln() * (-24..=16).map(term).sum::<f64>() - 1.0
    }
}

/// The mean of the confinement over `points`.
fn potential(problem: &Problem, points: Vec<Point>) -> f64 {
    let mut values = vec![0.0; points.len()];
    problem.confinement.evaluate(&Points::Scattered(points), &mut values);
    values.iter().sum::<f64>() / values.len() as f64
}

/// Three orthonormal directions, of which the last is `axis`. For the z axis they are the coordinates.
pub fn frame(axis: Point) -> [Point; 3] {
    // The reflection that takes z to the axis, or to its opposite.
    let normal = [axis[0], axis[1], axis[2] + axis[2].signum()];
    let reflected =
        |i: usize| array::from_fn(|a| f64::from(a == i) - 2.0 * normal[i] * normal[a] / dot(normal, normal));
    [reflected(0), reflected(1), axis]
}
