//! A cloud of a simple shape that stands in for one which attraction draws together: as a start, and for its first box.
//!
//! It is `u = sech(rho^m)`, with rho the distance from its centre in units of its half-axes. With m = 1 that is the soliton of
//! 1D, and within 0.2% of the energy of that of 2D; with a large m it has the flat top of a droplet. The half-axes and m make
//! the energy least, as the widths of a Gaussian do in Perez-Garcia et al., Phys. Rev. A 56, 1424 (1997). A trap may have
//! two such minima, a gas and a droplet.

use std::{array, f64::consts::TAU, rc::Rc};

use super::landscape::probe::cube;
use crate::{
    points::{Point, Points},
    problem::Problem,
    terms::{Interaction, free_axes},
};

/// The mean widths that are tried.
const LEAST_SIZE: f64 = 1e-5;
const SIZE_RATIO: f64 = 1.25;
const SIZES: i32 = 120;
/// The values of m.
const POWERS: [f64; 8] = [1.0, 1.4, 2.0, 3.0, 4.5, 7.0, 11.0, 17.0];
/// Near the limit of binding or of collapse this shape has no minimum, though the equation may. Its kinetic energy is then
/// weighted by each of these in turn, and by its inverse, until it has one.
const KINETIC_WEIGHTS: [f64; 8] = [0.997, 0.99, 0.96, 0.85, 0.6, 0.3, 0.1, 0.01];

/// The integrals of one m, for a cloud whose density has the standard deviation 1 along each axis.
struct Profile {
    power: f64,
    /// The half-axis.
    radius: f64,
    /// The integral of `1/2 (du/dx)^2`.
    kinetic: f64,
    /// The volume and the density of each spherical shell.
    shells: Vec<(f64, f64)>,
}

impl Profile {
    fn new(power: f64, dimension: usize) -> Self {
        const SHELLS: usize = 48;
        /// The density has died out where `rho^m` is this.
        const END: f64 = 8.0;
        let (step, d) = (END.powf(power.recip()) / SHELLS as f64, dimension as f64);
        let places = || (0..SHELLS).map(|k| (k as f64 + 0.5) * step);
        let volume = |rho: f64| [2.0, TAU * rho, 2.0 * TAU * rho * rho][dimension - 1] * step;
        let density = |rho: f64| rho.powf(power).cosh().powi(-2);
        let integral = |f: &dyn Fn(f64) -> f64| places().map(|rho| volume(rho) * density(rho) * f(rho)).sum::<f64>();
        let norm = integral(&|_| 1.0);
        let radius = (d * norm / integral(&|rho| rho * rho)).sqrt();
        let slope = |rho: f64| power * rho.powf(power - 1.0) * rho.powf(power).tanh() / radius;
        let shell = |rho: f64| (volume(rho) * radius.powf(d), density(rho) / norm / radius.powf(d));
        Self {
            power,
            radius,
            kinetic: integral(&|rho| slope(rho).powi(2)) / norm / d / 2.0,
            shells: places().map(shell).collect(),
        }
    }
}

#[derive(Clone)]
pub struct Ansatz {
    pub centre: Point,
    /// Orthonormal directions, each with the standard deviation of the density along it.
    axes: Vec<(Point, f64)>,
    profile: Rc<Profile>,
}

fn dot(a: Point, b: Point) -> f64 {
    (0..3).map(|i| a[i] * b[i]).sum()
}

impl Ansatz {
    /// The standard deviation of the density along a coordinate.
    pub fn width(&self, axis: usize) -> f64 {
        self.axes.iter().map(|(direction, width)| (direction[axis] * width).powi(2)).sum::<f64>().sqrt()
    }

    /// How far from the centre along a coordinate its density has fallen to a tenth.
    pub fn edge(&self, axis: usize) -> f64 {
        self.width(axis) * self.profile.radius * 10f64.sqrt().acosh().powf(self.profile.power.recip())
    }

    /// The wave function, up to a factor, at this offset from the centre. It never underflows.
    pub fn at(&self, offset: Point) -> f64 {
        const FARTHEST: f64 = 100.0;
        let square: f64 = self.axes.iter().map(|(direction, width)| (dot(*direction, offset) / width).powi(2)).sum();
        (square.sqrt() / self.profile.radius).powf(self.profile.power).min(FARTHEST).cosh().recip()
    }

    fn volume(&self) -> f64 {
        self.axes.iter().map(|(_, width)| width).product()
    }

    /// The integral of a function of the density.
    fn integral(&self, f: impl Fn(f64) -> f64) -> f64 {
        let volume = self.volume();
        volume * self.profile.shells.iter().map(|(shell, density)| shell * f(density / volume)).sum::<f64>()
    }

    /// The mean of `3 cos^2 - 1` over the density's spectrum, from `1/k^2 = integral of exp(-t k^2) dt`. It is the same for
    /// every profile with these axes. Along a frozen axis the density is that of the oscillator's ground state.
    fn anisotropy(&self, problem: &Problem) -> f64 {
        let frozen = (self.axes.len()..).zip(problem.entries("frozen_lengths"));
        let frozen =
            frozen.map(|(axis, length)| (array::from_fn(|a| f64::from(a == axis)), length.typical / 2f64.sqrt()));
        let (axes, dipoles) = (Vec::from_iter(self.axes.iter().copied().chain(frozen)), problem.dipole_axis);
        let mean: f64 = axes.iter().map(|(_, width)| width.cbrt()).product();
        let term = |k: i32| {
            let ratios = || axes.iter().map(move |(_, width)| 2f64.powi(k) * (mean / width).powi(2));
            let along: f64 =
                axes.iter().zip(ratios()).map(|(axis, r)| dot(axis.0, dipoles).powi(2) * r / (1.0 + r)).sum();
            along / 2.0 / ratios().map(|r| 1.0 + r).product::<f64>().sqrt()
        };
        3.0 * 2f64.ln() * (-24..=16).map(term).sum::<f64>() - 1.0
    }
}

/// The energy of an [`Ansatz`] in one problem, whose components are taken as evenly mixed. Nothing here communicates.
pub struct Variational<'a> {
    problem: &'a Problem,
    dimension: usize,
    interaction: Interaction,
    /// What [`shedding`] adds to the contact coupling.
    shedding: f64,
    profiles: Vec<Rc<Profile>>,
    /// Points in units of the widths, with the weights that give the mean of V.
    samples: Vec<(Point, f64)>,
}

impl<'a> Variational<'a> {
    pub fn new(problem: &'a Problem, dimension: usize) -> Self {
        let (half, spacing) = [(8, 0.4), (3, 1.0), (1, 1.7)][dimension - 1];
        let weighted = |point: Point| (point, (-dot(point, point) * spacing * spacing / 2.0).exp());
        let mut samples: Vec<(Point, f64)> = cube(half, dimension).into_iter().map(weighted).collect();
        // Scaled so, they are exact for a quadratic.
        let total: f64 = samples.iter().map(|(_, weight)| weight).sum();
        let spread = (samples.iter().map(|(point, weight)| weight * point[0] * point[0]).sum::<f64>() / total).sqrt();
        samples.iter_mut().for_each(|sample| *sample = (sample.0.map(|x| x / spread), sample.1 / total));
        let profiles = POWERS.iter().map(|&power| Rc::new(Profile::new(power, dimension))).collect();
        Self {
            problem,
            dimension,
            interaction: Interaction::of(problem),
            shedding: shedding(problem),
            profiles,
            samples,
        }
    }

    /// The mean of what the atoms feel at some weighted points. Where that has no value it is infinite.
    fn potential(&self, samples: impl Iterator<Item = (Point, f64)>) -> f64 {
        let (points, weights): (Vec<Point>, Vec<f64>) = samples.unzip();
        let turning: f64 = points.iter().zip(&weights).map(|([x, y, _], weight)| weight * (x * x + y * y) / 2.0).sum();
        let (points, mut values, mut mean) = (Points::Scattered(points), vec![0.0; weights.len()], 0.0);
        for component in &self.problem.components {
            component.potential.evaluate(&points, &mut values);
            let centrifugal = component.mass * self.problem.coupling("rotation").unwrap_or(0.0).powi(2) * turning;
            mean += component.fraction * (values.iter().zip(&weights).map(|(v, w)| v * w).sum::<f64>() - centrifugal);
        }
        if mean.is_finite() { mean } else { f64::INFINITY }
    }

    fn at_centre(&self, centre: Point) -> f64 {
        self.potential([(centre, 1.0)].into_iter())
    }

    fn kinetic(&self, cloud: &Ansatz) -> f64 {
        let lightness: f64 = self.problem.components.iter().map(|component| component.fraction / component.mass).sum();
        lightness * cloud.axes.iter().map(|(_, width)| cloud.profile.kinetic / (width * width)).sum::<f64>()
    }

    /// The kinetic energy and that in the trap, from V at the centre.
    fn linear(&self, cloud: &Ansatz) -> f64 {
        let place = |point: Point| {
            let along =
                |a: usize| cloud.axes.iter().zip(point).map(|((axis, width), x)| x * width * axis[a]).sum::<f64>();
            array::from_fn(|a| cloud.centre[a] + along(a))
        };
        let mean = self.potential(self.samples.iter().map(|&(point, weight)| (place(point), weight)));
        self.kinetic(cloud) + (mean - self.at_centre(cloud.centre))
    }

    fn dipolar(&self, cloud: &Ansatz) -> f64 {
        let of_dipoles = |g: f64| g / 2.0 * cloud.integral(|n| n * n) * cloud.anisotropy(self.problem);
        self.problem.coupling("dipolar").map_or(0.0, of_dipoles)
    }

    /// From V at the centre, so that a large V there swallows no digits.
    fn excess(&self, cloud: &Ansatz) -> f64 {
        self.linear(cloud)
            + cloud.integral(|n| self.interaction.energy(n) + self.shedding / 2.0 * n * n)
            + self.dipolar(cloud)
    }

    pub fn energy(&self, cloud: &Ansatz) -> f64 {
        self.at_centre(cloud.centre) + self.excess(cloud)
    }

    /// If lambda lies below V at the centre: the kappa of the tail `exp(-kappa x)` that the true state has.
    pub fn decay(&self, cloud: &Ansatz) -> Option<f64> {
        let lambda = self.linear(cloud)
            + cloud.integral(|n| n * (self.interaction.mean_field(n) + self.shedding * n))
            + 2.0 * self.dipolar(cloud);
        (lambda < 0.0).then(|| (2.0 * least_mass(self.problem) * -lambda).sqrt())
    }

    /// The bottom of the well that holds `start`.
    pub fn bottom(&self, mut start: Point) -> Point {
        descend(&mut start[..self.dimension], 1.0, 1e-6, |x| {
            self.at_centre(array::from_fn(|a| *x.get(a).unwrap_or(&0.0)))
        });
        start
    }

    /// The clouds about `centre` whose energy is a local minimum, the most compact first. There is at least one.
    pub fn minima(&self, centre: Point) -> Vec<Ansatz> {
        let frame = frame(if free_axes(self.problem).len() == 3 { self.problem.dipole_axis } else { [0.0, 0.0, 1.0] });
        // The logarithms of the widths are that of the size, plus numbers that add up to 0.
        let shaped = |size: f64, aspects: &[f64], profile: usize| {
            let logarithms = aspects.iter().copied().chain([-aspects.iter().sum::<f64>()]);
            let axes = frame.into_iter().zip(logarithms.map(|x| size * x.exp())).collect();
            Ansatz { centre, axes, profile: self.profiles[profile].clone() }
        };
        let (mut aspects, mut profile) = (vec![0.0; self.dimension - 1], 0_usize);
        let best_of_size = |k: i32| {
            let size = LEAST_SIZE * SIZE_RATIO.powi(k);
            descend(&mut aspects, 0.2, 0.02, |aspects| self.excess(&shaped(size, aspects, profile)));
            let near = profile.saturating_sub(2)..POWERS.len().min(profile + 3);
            let energies = near.map(|profile| (profile, self.excess(&shaped(size, &aspects, profile))));
            let (best, energy) = energies.min_by(|a, b| a.1.total_cmp(&b.1)).expect("there are profiles");
            profile = best;
            (shaped(size, &aspects, profile), energy)
        };
        let tried: Vec<(Ansatz, f64)> = (0..SIZES).map(best_of_size).collect();
        let with_weight = |weight: f64| {
            let energy = |(cloud, energy): &(Ansatz, f64)| energy + (weight - 1.0) * self.kinetic(cloud);
            let is_dip = |three: &&[(Ansatz, f64)]| energy(&three[1]) < energy(&three[0]).min(energy(&three[2]));
            Some(Vec::from_iter(tried.windows(3).filter(is_dip).map(|three| three[1].0.clone())))
                .filter(|all| !all.is_empty())
        };
        let mut weights =
            [1.0].into_iter().chain(KINETIC_WEIGHTS.into_iter().flat_map(|weight| [weight, weight.recip()]));
        // With no scale, as for a contact term alone in free space, any size will do.
        weights.find_map(with_weight).unwrap_or_else(|| vec![shaped(1.0, &vec![0.0; self.dimension - 1], 0)])
    }

    /// The same cloud, moved to where its energy is least near `start`.
    pub fn moved(&self, cloud: &Ansatz, start: Point) -> Ansatz {
        let (mut centre, size) = (start, cloud.volume().powf(1.0 / self.dimension as f64));
        let at = |x: &[f64]| Ansatz { centre: array::from_fn(|a| *x.get(a).unwrap_or(&0.0)), ..cloud.clone() };
        descend(&mut centre[..self.dimension], size / 8.0, size / 64.0, |x| self.energy(&at(x)));
        at(&centre)
    }
}

/// A mixture with no trap keeps two of its components in the ratio that attracts most, and sheds the rest. This is by how much
/// that lowers the mean contact coupling.
fn shedding(problem: &Problem) -> f64 {
    const RATIOS: u32 = 64;
    let (parts, mean) = (&problem.components, problem.beta());
    let kept = |(j, k): (usize, usize), step: u32| {
        let (a, b) = (f64::from(step) / f64::from(RATIOS), f64::from(RATIOS - step) / f64::from(RATIOS));
        let atoms = (parts[j].fraction / a).min(parts[k].fraction / b);
        atoms * (a * a * parts[j].beta[j] + 2.0 * a * b * parts[j].beta[k] + b * b * parts[k].beta[k])
    };
    let is_free = problem.spin.is_none() && Some(free_axes(problem).len()) == problem.dimension;
    let pairs = (0..parts.len()).flat_map(|j| (0..j).map(move |k| (j, k))).filter(|_| is_free);
    let couplings = pairs.flat_map(|pair| (0..=RATIOS).map(move |step| kept(pair, step)));
    couplings.filter(|&coupling| coupling < 0.0).fold(mean, f64::min) - mean
}

pub fn least_mass(problem: &Problem) -> f64 {
    problem.components.iter().map(|component| component.mass).fold(f64::INFINITY, f64::min)
}

/// Lowers `f` by steps along each coordinate, which shrink from `step` to `last`.
fn descend(x: &mut [f64], mut step: f64, last: f64, f: impl Fn(&[f64]) -> f64) {
    const MOST_TRIALS: usize = 400;
    /// A smaller gain, as a part of the value, is rounding.
    const NOISE: f64 = 1e-13;
    let mut least = f(x);
    for _ in 0..MOST_TRIALS {
        let before = least;
        for (i, change) in (0..x.len()).flat_map(|i| [(i, step), (i, -step)]) {
            let old = x[i];
            x[i] += change;
            match f(x) {
                value if value + NOISE * value.abs() < least => least = value,
                _ => x[i] = old,
            }
        }
        step *= if least < before { 1.0 } else { 0.5 };
        if step < last {
            break;
        }
    }
}

/// Three orthonormal directions, of which the last is `axis`. For the z axis they are the coordinates.
pub fn frame(axis: Point) -> [Point; 3] {
    // The reflection that takes z to the axis, or to its opposite.
    let normal = [axis[0], axis[1], axis[2] + axis[2].signum()];
    let reflected =
        |i: usize| array::from_fn(|a| f64::from(a == i) - 2.0 * normal[i] * normal[a] / dot(normal, normal));
    [reflected(0), reflected(1), axis]
}
