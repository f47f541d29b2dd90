use std::f64::consts::{PI, TAU};

use super::*;
use crate::{
    parallel::World,
    petsc::testing::on_ranks,
    points::Point,
    space::{
        algebra::dot,
        gauss::composite,
        tensor::{BoxSpace, equal_cells},
    },
};

const TILTED: Point = [0.48, -0.6, 0.64];

/// The density along one axis.
#[derive(Clone, Copy, Debug)]
enum Profile {
    /// `exp(-x^2 / (2 width^2))`, between walls.
    Gaussian(f64),
    /// `1 + cos(2 pi x / period)`.
    Wave(f64),
    Frozen(f64),
}
use Profile::*;

impl Profile {
    fn ends(self) -> [f64; 2] {
        match self {
            Gaussian(width) => [-7.0 * width, 7.5 * width],
            Wave(period) => [0.0, period],
            Frozen(_) => [0.0; 2],
        }
    }

    fn at(self, x: f64) -> f64 {
        match self {
            Gaussian(width) => (-(x / width).powi(2) / 2.0).exp(),
            Wave(period) => 1.0 + (TAU * x / period).cos(),
            Frozen(_) => 1.0,
        }
    }

    /// Its wave numbers from 0 up, with their shares of the integral of its square. The cells shrink towards 0, where the
    /// kernel is not smooth.
    fn spectrum(self) -> Vec<(f64, f64)> {
        let width = match self {
            Wave(period) => return vec![(0.0, 2.0 / 3.0), (TAU / period, 1.0 / 3.0)],
            Gaussian(width) => width,
            Frozen(length) => length / 2f64.sqrt(),
        };
        let edges = [0.0, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 3.0, 4.5, 6.0];
        let (points, weights) = composite(&edges, 9);
        points
            .into_iter()
            .zip(weights)
            .map(|(s, weight)| (s / width, weight * (-s * s).exp() * 2.0 / PI.sqrt()))
            .collect()
    }
}

/// The integral of `n (U * n)` over that of `n^2`, as the mean of `3 cos^2 - 1` over the spectrum.
fn exact(profiles: [Profile; 3], axis: Point) -> f64 {
    let ([x, y, z], mut sum) = (profiles.map(Profile::spectrum), 0.0);
    for ((x, a), (y, b)) in x.iter().flat_map(|x| y.iter().map(move |y| (x, y))) {
        for (z, c) in &z {
            let (square, along) =
                (x * x + y * y + z * z, (axis[0] * x).powi(2) + (axis[1] * y).powi(2) + (axis[2] * z).powi(2));
            sum += if square > 0.0 { a * b * c * (3.0 * along / square - 1.0) } else { 0.0 };
        }
    }
    sum
}

const CASES: [[Profile; 3]; 11] = [
    [Gaussian(1.0), Gaussian(0.7), Gaussian(2.0)],
    [Gaussian(3e-3), Gaussian(1e-4), Gaussian(1e-4)],
    [Wave(5.0), Gaussian(1.0), Gaussian(0.6)],
    [Gaussian(1.0), Gaussian(0.6), Wave(40.0)],
    [Wave(5.0), Gaussian(1.0), Wave(3.0)],
    [Wave(5.0), Wave(2.0), Wave(3.0)],
    [Gaussian(1.0), Gaussian(2.0), Frozen(0.3)],
    [Wave(4.0), Gaussian(2.0), Frozen(1.0)],
    [Wave(4.0), Wave(6.0), Frozen(0.01)],
    [Gaussian(5.0), Frozen(0.5), Frozen(1.0)],
    [Wave(9.0), Frozen(1.0), Frozen(1.0)],
];

fn dipoles(profiles: [Profile; 3], axis: Point) -> (Dipoles, [bool; 3]) {
    let frozen_lengths = profiles.iter().filter_map(|it| if let Frozen(length) = it { Some(*length) } else { None });
    (
        Dipoles { axis, frozen_lengths: frozen_lengths.collect(), quasimomentum: None },
        profiles.map(|it| matches!(it, Wave(_))),
    )
}

/// Returns the integral of `n (U * n)` over that of `n^2`, which all three calls must agree on.
fn anisotropy(world: World, convolution: &dyn Convolution, mass: &[f64], density: &[f64]) -> f64 {
    let integral = |a: &[f64], b: &[f64]| world.sum(dot(mass, &Vec::from_iter(a.iter().zip(b).map(|(a, b)| a * b))));
    let mut random = fastrand::Rng::with_seed(world.rank() as u64);
    let noise = Vec::from_iter(density.iter().map(|_| random.f64() - 0.3));
    let [mut field, mut rough, mut of_noise] = [(); 3].map(|()| vec![f64::NAN; density.len()]);
    convolution.apply(density, &mut field);
    convolution.apply_roughly(density, &mut rough);
    convolution.apply(&noise, &mut of_noise);
    let (square, energy, of_both) = (integral(density, density), integral(density, &field), integral(&noise, &noise));
    assert!((integral(density, &of_noise) - integral(&noise, &field)).abs() < 1e-12 * (square * of_both).sqrt());
    assert!((-1.0..=2.0).contains(&(integral(&noise, &of_noise) / of_both)));
    assert!((convolution.energy(density) - energy).abs() < 2e-6 * square);
    rough.iter_mut().zip(&field).for_each(|(rough, exact)| *rough -= exact);
    assert!(integral(&rough, &rough) < 1e-11 * square);
    energy / square
}

#[test]
fn clouds_tubes_slabs_and_frozen_axes_have_the_energy_of_their_spectra() {
    on_ranks(&[1, 2, 3], |world| {
        for (case, profiles) in CASES.into_iter().enumerate() {
            let axis = [TILTED, [0.0, 0.0, 1.0], [0.6, 0.8, 0.0]][(case + world.size()) % 3];
            let ((dipoles, periodic), exact) = (dipoles(profiles, axis), exact(profiles, axis));
            let density = |x: Point| 1e12 * (0..3).map(|a| profiles[a].at(x[a])).product::<f64>();
            let (ends, dimension) = (profiles.map(Profile::ends), 3 - dipoles.frozen_lengths.len());

            let shape = array::from_fn(|a| if a >= dimension { 1 } else { 2 * a + if periodic[a] { 5 } else { 28 } });
            let spacing: Point =
                array::from_fn(|a| if a < dimension { (ends[a][1] - ends[a][0]) / shape[a] as f64 } else { 1.0 });
            let layout = Layout::with_ends(shape, periodic, world.size());
            let at = |node: [usize; 3]| density(array::from_fn(|a| ends[a][0] + spacing[a] * node[a] as f64));
            let values = Vec::from_iter(layout.owned(world.rank()).nodes().map(at));
            let (uniform, mass) =
                (Uniform::new(world, &layout, spacing, &dipoles, 0.0), vec![spacing.iter().product(); values.len()]);
            let error = anisotropy(world, &uniform, &mass, &values) - exact;
            assert!(error.abs() < 1e-10, "{error:e} for {profiles:?} along {axis:?}");

            let cuts = |a: usize| if periodic[a] { &[0.0, 0.4, 1.0][..] } else { &[0.0, 0.3, 0.5, 0.7, 1.0] };
            let edges = |a: usize| cuts(a).iter().map(|cut| ends[a][0] + cut * (ends[a][1] - ends[a][0])).collect();
            let space = BoxSpace::new(world, 11, &Vec::from_iter((0..dimension).map(edges)), periodic, false);
            let error = on_elements(&space, &dipoles, density) - exact;
            assert!(error.abs() < 1e-8, "{error:e} on elements for {profiles:?} along {axis:?}");
        }
    });
}

fn on_elements(space: &dyn Space, dipoles: &Dipoles, density: impl Fn(Point) -> f64) -> f64 {
    let values = Vec::from_iter(space.nodes().iter().map(density));
    anisotropy(space.world(), &*convolution(space, dipoles, false).unwrap(), &space.lumped_mass(), &values)
}

/// A slab of any profile has the field `(3 cos^2 - 1) n`, with the angle from its normal.
#[test]
fn the_field_of_a_slab_between_hard_walls_is_local() {
    on_ranks(&[1, 2], |world| {
        let edges = [equal_cells([0.0, 3.0], 1), vec![0.0, 0.01, 0.3, 1.0], equal_cells([0.0, 2.0], 1)];
        let space = BoxSpace::new(world, 6, &edges, [true, false, true], false);
        let dipoles = Dipoles { axis: TILTED, frozen_lengths: Vec::new(), quasimomentum: None };
        let found = on_elements(&space, &dipoles, |x| (100.0 * x[1] * (1.0 - x[1])).tanh().powi(2));
        assert!((found - (3.0 * TILTED[1] * TILTED[1] - 1.0)).abs() < 1e-11, "{found}");
    });
}
