//! A uniform grid against functions whose derivatives are known.

use std::f64::consts::{PI, TAU};

use super::UniformSpace;
use crate::{
    petsc::testing::on_ranks,
    points::{Point, Points},
    space::{Motion, algebra::dot, interface::*, simd::on_each_path},
};

const WALLS: [[f64; 2]; 3] = [[-1.0, 2.0], [0.5, 2.5], [-2.0, -1.0]];

/// Grids of each dimension and each kind of axis, down to fewer points than a stencil reaches.
fn grids() -> Vec<(Vec<usize>, [bool; 3])> {
    let mut random = fastrand::Rng::with_seed(4);
    let grid =
        |k: usize| ((0..=k % 3).map(|_| random.usize(7..40)).collect(), [0, 1, 2].map(|a| a <= k % 3 && random.bool()));
    (0..12).map(grid).collect()
}

/// The lowest sine between walls or a wave of one period, and its kinetic energy.
fn mode(dimension: usize, periodic: [bool; 3]) -> (impl Fn(Point) -> f64, f64) {
    let number = move |a: usize| if periodic[a] { TAU } else { PI } / (WALLS[a][1] - WALLS[a][0]);
    let along = move |a: usize, x: f64| (number(a) * (x - WALLS[a][0]) + f64::from(periodic[a])).sin();
    (
        move |at: Point| (0..dimension).map(|a| along(a, at[a])).product(),
        (0..dimension).map(|a| number(a).powi(2) / 2.0).sum(),
    )
}

#[test]
fn a_sine_is_an_eigenfunction_in_both_precisions_and_is_known_between_the_points() {
    on_ranks(&[1, 2, 3], |world| {
        for (points, periodic) in grids() {
            let (mode, energy) = mode(points.len(), periodic);
            on_each_path(|| {
                let space = UniformSpace::new(world, &WALLS[..points.len()], &points, periodic, false);
                let u = Vec::from_iter(space.nodes().iter().map(&mode));
                let (c, mut load) = (Vec::from_iter(space.nodes().iter().map(|at| at[0])), space.zeros());
                space.apply(&c, &u, &mut load);
                let single = space.in_single_precision(energy).unwrap();
                let narrow = |values: &[f64], unit: f64| Vec::from_iter(values.iter().map(|x| (x / unit) as f32));
                let mut image = vec![0.0; u.len()];
                single.apply(&narrow(&c, energy), &narrow(&u, 1.0), &mut image);
                for (k, u) in u.iter().enumerate() {
                    assert!((load[k] / single.mass() - (energy + c[k]) * u).abs() < 1e-7, "{points:?} {periodic:?}");
                    assert!((f64::from(image[k]) - (1.0 + c[k] / energy) * u).abs() < 1e-3, "{points:?} {periodic:?}");
                }
                let inside = |a: usize, part: f64| if a < points.len() { WALLS[a][0] + part } else { 0.0 };
                let lattice =
                    Points::Lattice([0, 1, 2].map(|a| [0.001, 0.37, 0.99].map(|part| inside(a, part)).into()));
                for at in [Points::Scattered(lattice.iter().collect()), lattice] {
                    assert!(at.iter().zip(space.sample(&u, &at)).all(|(at, value)| (value - mode(at)).abs() < 1e-8));
                }
                assert_eq!(space.to_field(&space.to_stored(&u)), u);
            });
        }
    });
}

#[test]
fn the_operator_is_symmetric_and_a_flow_antisymmetric_on_any_few_points() {
    on_ranks(&[1, 3], |world| {
        let mut random = fastrand::Rng::with_seed(world.rank() as u64);
        for (points, periodic) in grids() {
            let points = Vec::from_iter(points.iter().map(|n| n / 7 * n / 10 + 1));
            let space = UniformSpace::new(world, &WALLS[..points.len()], &points, periodic, false);
            let [c, x, y] = [(); 3].map(|()| Vec::from_iter((0..space.owned()).map(|_| random.f64())));
            let flow = space.flow(Motion { shift: [1.0, -2.0, 0.5], spin: [0.0, 0.0, f64::from(points.len() > 1)] });
            let forms = |x: &[f64], y: &[f64]| {
                let [mut even, mut odd] = [space.zeros(), space.zeros()];
                space.apply(&c, x, &mut even);
                flow(1.0, x, &mut odd);
                world.sums([dot(y, &even), dot(y, &odd)])
            };
            let ([even, odd], [same, opposite]) = (forms(&x, &y), forms(&y, &x));
            assert!((even - same).abs() < 1e-10 && (odd + opposite).abs() < 1e-12, "{points:?} {periodic:?}");
        }
    });
}

#[test]
fn a_flow_is_the_derivative_along_its_velocity() {
    on_ranks(&[1, 2], |world| {
        let space = UniformSpace::new(world, &[[-7.0, 7.5]; 3], &[45, 48, 50], [false; 3], false);
        let (motion, centre) = (Motion { shift: [0.3, 0.0, -1.0], spin: [0.2, -0.4, 1.0] }, [0.5, -0.2, 0.1]);
        let bump = |at: Point| (-(0..3).map(|a| (at[a] - centre[a]).powi(2)).sum::<f64>() / 2.0).exp();
        let mut load = space.zeros();
        space.flow(motion)(2.0, &Vec::from_iter(space.nodes().iter().map(bump)), &mut load);
        for ((at, load), mass) in space.nodes().iter().zip(load).zip(space.lumped_mass()) {
            let slope: f64 = (0..3).map(|a| motion.velocity(at)[a] * (centre[a] - at[a]) * bump(at)).sum();
            assert!((load / mass - 2.0 * slope).abs() < 1e-7);
        }
    });
}
