//! Starts for a problem that can have several minima. Each breaks every symmetry, and is a function of position, the seed
//! and its number alone, so it is the same on any grid and any number of ranks. Every function is collective.

use std::{
    array,
    f64::consts::{PI, TAU},
};

use fastrand::Rng;
use nalgebra::Complex;

use crate::{
    cancel,
    domain::ansatz::frame,
    points::{Point, Points},
    problem::{Problem, Vortex},
    terms::{Hamiltonian, State},
};

const WAVES: usize = 5;
/// Vortices stay this many times `1/sqrt(rotation)` within the edge of a cloud.
const EMPTY_RIM: f64 = 1.5;
/// The distance between droplets, from the least to the most, in units of the cloud's width along the dipoles.
const LEAST_SPACING: f64 = 1.8;
const MOST_SPACING: f64 = 4.5;

/// Where a smooth profile lies, and the random numbers of one start.
pub struct Trial {
    number: usize,
    random: Rng,
    centre: Point,
    /// 1 along an axis that the problem lacks.
    width: Point,
    dimension: usize,
}

/// The k-th of a sequence that fills `0..1` evenly, and begins in the middle.
fn spread(k: usize) -> f64 {
    (0.5 + k as f64 * (5f64.sqrt() - 1.0) / 2.0).fract()
}

/// Multiplies each of some components by a real function of position.
fn shape(u: &mut State, components: std::ops::Range<usize>, factor: impl Fn(Point) -> f64) {
    let factors: Vec<f64> = u.space().nodes().iter().map(factor).collect();
    let place = u.place_of(components);
    u[place].iter_mut().zip(factors.iter().cycle()).for_each(|(value, factor)| *value *= factor);
}

/// Multiplies one component of a complex state by `factors`, which repeat if they are fewer than the nodes.
fn turn(u: &mut State, component: usize, factors: &[Complex<f64>]) {
    let (place, owned) = (u.place_of(component..component + 1), u.space().owned());
    let (real, imaginary) = u[place].split_at_mut(owned);
    for ((a, b), factor) in real.iter_mut().zip(imaginary).zip(factors.iter().cycle()) {
        Complex { re: *a, im: *b } = Complex::new(*a, *b) * factor;
    }
}

/// The sites of a triangular lattice with unit spacing, within `reach` rows of the origin.
fn triangular(reach: i32, angle: f64) -> impl Iterator<Item = [f64; 2]> {
    let site = move |i: i32, j: i32| {
        let site = (Complex::from(f64::from(i)) + Complex::from_polar(f64::from(j), PI / 3.0))
            * Complex::from_polar(1.0, angle);
        [site.re, site.im]
    };
    (-reach..=reach).flat_map(move |i| (-reach..=reach).map(move |j| site(i, j)))
}

impl Trial {
    pub fn new(problem: &Problem, profile: &State, number: usize) -> Self {
        let [centre, width] = profile.centre_and_width();
        Self {
            number,
            random: Rng::with_seed(xxhash_rust::xxh3::xxh3_64_with_seed(&number.to_le_bytes(), problem.solver.seed)),
            centre: array::from_fn(|a| centre.get(a).copied().unwrap_or(0.0)),
            width: array::from_fn(|a| width.get(a).map_or(1.0, |width| width.max(f64::MIN_POSITIVE))),
            dimension: centre.len(),
        }
    }

    /// A measure of the cloud's cross-section in x and y.
    pub fn area(&self) -> f64 {
        self.width[0] * self.width[1]
    }

    /// Between -1 and 1.
    fn draw(&mut self) -> f64 {
        2.0 * self.random.f64() - 1.0
    }

    /// A point as seen from the centre, in units of the widths.
    fn standard(&self, at: Point) -> Point {
        array::from_fn(|a| (at[a] - self.centre[a]) / self.width[a])
    }

    /// A sum of plane waves about as long as the cloud, with a mean square of 1/2.
    fn waves(&mut self, u: &State) -> impl Fn(Point) -> f64 + use<> {
        let (bounds, periodic) = (u.space().bounds(), u.space().periodic());
        let mut wave = || {
            let along = |a: usize| match (bounds.get(a), 2.0 * self.draw() / self.width[a]) {
                (None, _) => 0.0,
                (Some([low, high]), k) if periodic[a] => (k * (high - low) / TAU).round() * TAU / (high - low),
                (_, k) => k,
            };
            (array::from_fn::<f64, 3, _>(along), PI * self.draw())
        };
        let (waves, centre) = ([(); WAVES].map(|()| wave()), self.centre);
        move |at| {
            let phase = |(k, shift): &(Point, f64)| shift + (0..3).map(|a| k[a] * (at[a] - centre[a])).sum::<f64>();
            waves.iter().map(|wave| phase(wave).cos()).sum::<f64>() / (WAVES as f64).sqrt()
        }
    }

    /// Ripples the modulus of each component, and its phase.
    pub fn ripple(&mut self, u: &mut State, size: f64) {
        for component in 0..u.shape().components {
            let [modulus, phase] = [(); 2].map(|()| self.waves(u));
            if u.shape().is_complex {
                let factor = |at| Complex::new(1.0 + size * modulus(at), size * phase(at));
                let factors: Vec<_> = u.space().nodes().iter().map(factor).collect();
                turn(u, component, &factors);
            } else {
                shape(u, component..component + 1, |at| 1.0 + size * modulus(at));
            }
        }
    }

    /// Gives each component a region of its own: slices along an axis or askew, shells, or patches.
    pub fn separate(&mut self, u: &mut State) {
        const OVERLAP: f64 = 0.03;
        let (count, kind) = (u.shape().components, (self.number - 1) % (self.dimension + 3));
        let mut direction: Point = array::from_fn(|a| f64::from(a < self.dimension) * self.draw());
        if kind < self.dimension {
            direction = array::from_fn(|a| f64::from(a == kind) + 0.1 * direction[a]);
        }
        let (length, patches) = (direction.iter().map(|x| x * x).sum::<f64>().sqrt(), self.waves(u));
        // It runs from about -1.5 to 1.5 through the cloud.
        let coordinate = |at: Point| match kind.checked_sub(self.dimension) {
            Some(0) => {
                3.0 * (self.standard(at).iter().map(|x| x * x).sum::<f64>() / self.dimension as f64).sqrt() - 2.7
            }
            Some(1) => 1.5 * patches(at),
            _ => self.standard(at).iter().zip(direction).map(|(x, along)| x * along).sum::<f64>() / length,
        };
        let mut order: Vec<usize> = (0..count).collect();
        match (self.number - 1) / (self.dimension + 3) {
            0 => (),
            1 => order.reverse(),
            _ => self.random.clone().shuffle(&mut order),
        }
        for (place, &component) in order.iter().enumerate() {
            let middle = 2.0 * place as f64 / (count - 1) as f64 - 1.0;
            let window = |at| (coordinate(at).clamp(-1.0, 1.0) - middle) * (count - 1) as f64;
            shape(u, component..component + 1, |at| OVERLAP + (-window(at).powi(2)).exp());
        }
    }

    /// Gathers the cloud about one of its points, as attraction may.
    pub fn gather(&mut self, u: &mut State) {
        let spot: Point = array::from_fn(|a| f64::from(a < self.dimension) * 1.5 * self.draw());
        let distance = |at: Point| self.standard(at).iter().zip(spot).map(|(x, spot)| (x - spot).powi(2)).sum::<f64>();
        shape(u, 0..u.shape().components, |at| 1e-3 + (-distance(at) / 2.0).exp());
    }

    /// Cuts the cloud into tubes along the dipoles: a row of them if it is long, and else a triangular lattice. The
    /// middle of the cloud lies in turn on a tube and between two.
    pub fn modulate(&mut self, u: &mut State, dipoles: Point) {
        const ELONGATED: f64 = 2.0;
        let width = |direction: Point| (0..3).map(|a| (direction[a] * self.width[a]).powi(2)).sum::<f64>().sqrt();
        let [mut long, mut short, _] = frame(dipoles);
        if width(long) < width(short) {
            (long, short) = (short, long);
        }
        let spacing =
            width(dipoles) * LEAST_SPACING * (MOST_SPACING / LEAST_SPACING).powf(spread((self.number - 1) / 2));
        let is_row = width(long) > ELONGATED * width(short);
        let (angles, k) = match is_row {
            true => (vec![0.0], TAU / spacing),
            false => (vec![PI / 6.0, PI / 2.0, 5.0 * PI / 6.0], TAU / spacing / 0.75f64.sqrt()),
        };
        let shift = spacing / 2.0 * (self.number % 2) as f64;
        let factor = |at: Point| {
            let [x, y] = [long, short].map(|axis| (0..3).map(|a| axis[a] * (at[a] - self.centre[a])).sum::<f64>());
            let waves = angles.iter().map(|angle: &f64| (k * ((x + shift) * angle.cos() + y * angle.sin())).cos());
            1.0 + waves.sum::<f64>() * if is_row { 0.6 } else { 0.45 }
        };
        shape(u, 0..1, factor);
    }

    /// About how many vortices a cloud holds: Feynman's density `mass rotation / pi`, over all but its rim.
    pub fn vortex_count(&self, u: &State, circulation: f64) -> usize {
        const EDGE: f64 = 0.01;
        let (amplitude, nodes, mut reach) = (u.amplitude(), u.space().nodes(), 0.0f64);
        let least = EDGE.sqrt() * u.peak_density().sqrt();
        for (at, _) in nodes.iter().zip(amplitude.iter()).filter(|(_, amplitude)| amplitude.abs() > least) {
            reach = reach.max(self.standard(at)[0].hypot(self.standard(at)[1]));
        }
        let radius = u.space().world().max(reach) * (self.area() * circulation.abs()).sqrt();
        (radius - EMPTY_RIM).max(0.0).powi(2).round() as usize
    }

    /// The count to try, if `best` has been the best so far. Its neighbours come first.
    pub fn vary_count(&mut self, best: usize) -> usize {
        let step = 1.0 + (best as f64).sqrt() / 4.0;
        let change = match self.number {
            0 => 0.0,
            1 => step,
            2 => -step,
            3 => 0.0,
            4 => -1.0,
            5 => 1.0,
            _ => 1.5 * step * self.draw(),
        };
        (best as f64 + change).round().abs() as usize
    }

    /// The `count` sites of a shaken lattice that lie nearest to the middle of the cloud.
    pub fn vortices(&mut self, count: usize, circulation: f64) -> Vec<Vortex> {
        let spacing = (TAU / 3f64.sqrt() / circulation.abs()).sqrt();
        let (offset, angle) = ([0.5 * self.draw(), 0.5 * self.draw()], PI * self.draw());
        let aspect = (self.width[0] / self.width[1]).max(self.width[1] / self.width[0]);
        let mut sites: Vec<[f64; 2]> = triangular((count as f64 * aspect).sqrt().min(1e3) as i32 + 2, angle).collect();
        sites.iter_mut().for_each(|site| *site = [0, 1].map(|a| spacing * (site[a] + offset[a])));
        let distance = |site: &[f64; 2]| (site[0] / self.width[0]).hypot(site[1] / self.width[1]);
        sites.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        sites.truncate(count);
        let middle = [0, 1].map(|a| sites.iter().map(|site| site[a]).sum::<f64>() / count as f64);
        let shaking = spacing * if self.number.is_multiple_of(2) { 0.1 } else { 0.35 };
        let place = |site: [f64; 2]| Vortex {
            at: [0, 1].map(|a| self.centre[a] + site[a] - middle[a] + shaking * self.draw()),
            winding: circulation.signum() as i32,
        };
        sites.into_iter().map(place).collect()
    }

    /// Gives a component `winding` more turns along a periodic axis.
    pub fn wind_along(u: &mut State, component: usize, axis: usize, winding: i32) {
        let [low, high] = u.space().bounds()[axis];
        let factor = |at: Point| Complex::from_polar(1.0, f64::from(winding) * TAU * (at[axis] - low) / (high - low));
        let factors: Vec<_> = u.space().nodes().iter().map(factor).collect();
        turn(u, component, &factors);
    }

    /// A vortex near the middle of the cloud, but off any axis of symmetry.
    pub fn central_vortex(&mut self, winding: i32) -> Vortex {
        Vortex { at: [0, 1].map(|a| self.centre[a] + 0.05 * self.width[a] * self.draw()), winding }
    }

    /// Multiplies a component by `(z - z0) / sqrt(|z - z0|^2 + core^2)` for each vortex, with `z = x + i y`. A cloud off the
    /// axis also gets the velocity of the frame, which turns at `circulation / mass`.
    pub fn imprint(
        &self,
        hamiltonian: &Hamiltonian,
        u: &mut State,
        component: usize,
        vortices: &[Vortex],
        circulation: f64,
    ) {
        let mean_field = hamiltonian.interaction.mean_field(u.peak_density()) * hamiltonian.mass(component);
        let core = mean_field.abs().recip().min(self.area());
        let factor = |[x, y, _]: Point| {
            cancel::poll();
            let of_vortex = |vortex: &Vortex| {
                let z = Complex::new(x - vortex.at[0], (y - vortex.at[1]) * f64::from(vortex.winding.signum()));
                (z / (z.norm_sqr() + core).sqrt()).powu(vortex.winding.unsigned_abs())
            };
            let drift = Complex::from_polar(1.0, circulation * (self.centre[0] * y - self.centre[1] * x));
            drift * vortices.iter().map(of_vortex).product::<Complex<f64>>()
        };
        let factors: Vec<_> = cancel::local(hamiltonian.world(), || match &*u.space().nodes() {
            Points::Lattice([x, y, _]) => {
                Points::Lattice([x.clone(), y.clone(), vec![0.0]]).iter().map(factor).collect()
            }
            nodes => nodes.iter().map(factor).collect(),
        });
        turn(u, component, &factors);
    }
}
