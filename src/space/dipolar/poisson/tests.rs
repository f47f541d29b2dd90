use std::f64::consts::PI;

use crate::{
    parallel::World,
    petsc::testing::on_ranks,
    points::Point,
    space::{
        Space,
        dipolar::{Convolution, Dipoles, convolution},
        gauss::composite,
        interface::Partition,
        simd::on_each_path,
        tensor::{BoxSpace, equal_cells},
    },
};

const TILTED: Point = [0.48, -0.6, 0.64];

fn space(world: World, degree: usize, edges: &[Vec<f64>], is_adapted: bool) -> BoxSpace {
    BoxSpace::new(world, degree, edges, [false; 3], is_adapted)
}

fn along(space: &dyn Space, axis: Point, is_adapted: bool) -> Box<dyn Convolution> {
    convolution(space, &Dipoles { axis, frozen_lengths: Vec::new(), quasimomentum: None }, is_adapted).unwrap()
}

fn integral(space: &dyn Space, a: &[f64], b: &[f64]) -> f64 {
    space.world().sum(space.lumped_mass().iter().zip(a).zip(b).map(|((mass, a), b)| mass * a * b).sum())
}

/// The integral of `n (U * n)` over that of `n^2`.
fn anisotropy(space: &dyn Space, is_adapted: bool, axis: Point, density: impl Fn(Point) -> f64) -> f64 {
    let density: Vec<f64> = space.nodes().iter().map(density).collect();
    let mut field = vec![f64::NAN; density.len()];
    along(space, axis, is_adapted).apply(&density, &mut field);
    integral(space, &density, &field) / integral(space, &density, &density)
}

/// That ratio for a Gaussian whose width across its axis is `kappa` times that along it, with dipoles at an angle to
/// the axis: `-f(kappa) (3 cos^2 - 1) / 2` (Lahaye et al., Rep. Prog. Phys. 72, 126401, 2009, section 5.2).
fn closed_form(kappa: f64, cosine: f64) -> f64 {
    let (square, root) = (kappa * kappa, (1.0 - kappa * kappa).abs().sqrt());
    let arc = if kappa < 1.0 { root.atanh() } else { root.atan() } / root;
    -(1.0 + 2.0 * square - 3.0 * square * arc) / (1.0 - square) * (3.0 * cosine * cosine - 1.0) / 2.0
}

/// The error for such a Gaussian about the axis `about`, off the centre of a box with the most cells along `longest`.
fn gaussian_error(world: World, degree: usize, is_adapted: bool, case: (f64, usize, usize, Point)) -> f64 {
    let (kappa, about, longest, axis) = case;
    let widths: Point = std::array::from_fn(|a| if a == about { 1e-3 } else { 1e-3 * kappa });
    let cuts = |a| if a == longest { vec![-6.5, -3.0, -1.0, 0.5, 2.7, 7.0] } else { vec![-6.5, -2.5, 0.0, 2.4, 6.8] };
    let edges: Vec<Vec<f64>> = (0..3).map(|a| cuts(a).iter().map(|x| x * widths[a]).collect()).collect();
    let density = |x: Point| 1e9 * (0..3).map(|a| (-(x[a] / widths[a]).powi(2) / 2.0).exp()).product::<f64>();
    (anisotropy(&space(world, degree, &edges, is_adapted), is_adapted, axis, density) / closed_form(kappa, axis[about])
        - 1.0)
        .abs()
}

#[test]
fn a_cigar_and_a_pancake_have_their_closed_forms_along_any_axis() {
    on_ranks(&[1, 2, 3], |world| {
        for (kappa, longest) in [0.1, 10.0].into_iter().flat_map(|kappa| [0, 1, 2].map(|longest| (kappa, longest))) {
            for (about, axis) in [(2, [0.0, 0.0, 1.0]), (0, TILTED)] {
                let error = gaussian_error(world, 12, false, (kappa, about, longest, axis));
                assert!(error < 1e-8, "{error:e} for {kappa}, with lines along {longest} and dipoles along {axis:?}");
            }
        }
    });
}

#[test]
fn with_an_accuracy_the_error_falls_with_the_degree() {
    on_ranks(&[1], |world| {
        for kappa in [0.01, 0.5, 100.0] {
            for (degree, bound) in [(5, 1e-3), (8, 1e-5), (11, 1e-7), (14, 1e-9)] {
                let error = gaussian_error(world, degree, true, (kappa, 2, 0, [0.0, 0.0, 1.0]));
                assert!(error < bound, "{error:e} for {kappa} at degree {degree}");
            }
        }
    });
}

/// For a product of `cos^2(pi x / side)`, from `1 / k^2 = integral of exp(-t k^2) dt` and each factor's spectrum.
fn between_hard_walls(sides: Point) -> f64 {
    // The autocorrelation of cos^2(pi x) at a distance d, and minus its second derivative.
    let (cos, sin) = (|d: f64| (2.0 * PI * d).cos(), |d: f64| (2.0 * PI * d).sin());
    let plain = |d: f64| ((1.0 - d) * (2.0 + cos(d)) + 3.0 * sin(d) / (2.0 * PI)) / 3.0;
    let bent = |d: f64| 4.0 * PI * PI / 3.0 * ((1.0 - d) * cos(d) + sin(d) / (2.0 * PI));
    let smoothed = |f: &dyn Fn(f64) -> f64, t: f64| -> f64 {
        let (points, weights) = composite(&equal_cells([0.0, (14.0 * t.sqrt()).min(1.0)], 4), 16);
        points.iter().zip(weights).map(|(d, w)| w * f(*d) * (-d * d / (4.0 * t)).exp() / (PI * t).sqrt()).sum()
    };
    let term = |t: f64| {
        let [x, y, z] = sides.map(|side| t / (side * side));
        t * smoothed(&plain, x) * smoothed(&plain, y) * smoothed(&bent, z) / (sides[2] * sides[2])
    };
    3.0 * (-200..150).map(|step| 0.2 * term((0.2 * f64::from(step)).exp())).sum::<f64>() - 1.0
}

#[test]
fn the_field_of_a_cloud_that_fills_its_box_passes_through_the_walls() {
    on_ranks(&[1, 2], |world| {
        for (sides, cells) in [([1.0, 2.0, 3.0], [3, 3, 4]), ([20.0, 1.0, 0.5], [4, 3, 3])] {
            let edges: Vec<_> = (0..3).map(|a| equal_cells([0.0, sides[a]], cells[a])).collect();
            let density = |x: Point| (0..3).map(|a| (PI * x[a] / sides[a]).sin().powi(2)).product();
            let found = anisotropy(&space(world, 14, &edges, false), false, [0.0, 0.0, 1.0], density);
            let error = found - between_hard_walls(sides);
            assert!(error.abs() < 1e-9, "{error:e} in {sides:?}");
        }
    });
}

#[test]
fn it_is_symmetric_and_single_precision_agrees_on_any_grid_and_path() {
    on_ranks(&[1, 2, 3, 8], |world| {
        let thin = vec![-1.0, 0.0, 1e-4, 2e-4, 0.1, 3.0];
        let even = |cells: usize| equal_cells([-1.0, 2.0], cells);
        for (degree, edges, axis, size) in [
            (1, [even(2), even(2), even(2)], TILTED, 1.0),
            (2, [even(2), even(1), even(1)], [0.0, 1.0, 0.0], 1e-30),
            (1, [even(9), even(14), even(5)], [0.6, 0.0, 0.8], 1e30),
            (5, [even(4), even(3), even(4)], [0.0, 0.0, 1.0], 1.0),
            (4, [even(6), thin.clone(), thin], TILTED, 1.0),
        ] {
            let space = space(world, degree, &edges, false);
            let convolution = along(&space, axis, false);
            let mut random = fastrand::Rng::with_seed(world.rank() as u64);
            let [a, b] = [(); 2].map(|()| (0..space.owned()).map(|_| size * (random.f64() - 0.3)).collect::<Vec<_>>());
            let square = integral(&space, &a, &a);
            let energies = on_each_path(|| {
                let [mut of_a, mut of_b, mut rough] = [(); 3].map(|()| vec![f64::NAN; a.len()]);
                convolution.apply(&a, &mut of_a);
                convolution.apply_roughly(&a, &mut rough);
                convolution.apply(&b, &mut of_b);
                assert!((integral(&space, &a, &of_b) - integral(&space, &b, &of_a)).abs() < 1e-12 * square);
                let energy = integral(&space, &a, &of_a);
                assert!((convolution.energy(&a) - energy).abs() < 1e-5 * square, "degree {degree}");
                rough.iter_mut().zip(&of_a).for_each(|(rough, exact)| *rough -= exact);
                assert!(integral(&space, &rough, &rough) < 1e-10 * square, "degree {degree}");
                energy / square
            });
            assert!(
                energies.iter().all(|energy| (-1.0..=2.0).contains(energy) && (energy - energies[0]).abs() < 1e-12)
            );
            assert_eq!(convolution.energy(&vec![0.0; a.len()]), 0.0);
        }
    });
}
