use std::f64::consts::PI;

use super::*;
use crate::{
    petsc::testing::on_ranks,
    points::Points,
    space::{
        Slab, Table,
        mesh::{
            basis::Basis,
            cells::{adjugate, combine, difference, dot},
            size,
        },
    },
};

/// A function that vanishes on the wall and has no symmetry, with the integrals of its square and half its gradient's.
fn wave(dimension: usize) -> (impl Fn(Point) -> f64, f64, f64) {
    let mode = move |at: Point, first: f64| -> f64 {
        (0..dimension).map(|axis| (PI * at[axis] * if axis == 0 { first } else { 1.0 }).sin()).product()
    };
    let (volume, d) = (0.5_f64.powi(dimension as i32), dimension as f64);
    (move |at| mode(at, 1.0) + 0.5 * mode(at, 2.0), 1.25 * volume, volume * PI * PI / 2.0 * (d + 0.25 * (d + 3.0)))
}

#[test]
fn integrals_and_samples_converge_at_the_order_of_the_element() {
    on_ranks(&[1, 3], |world| {
        for (shape, degree) in every_element() {
            let (dimension, problem) = (shape.dimension(), problem(&jumbled(shape, 3, 0.05), "0"));
            let (f, mass, energy) = wave(dimension);
            let mut random = Rng::with_seed(world.rank() as u64);
            let mut point = |_| std::array::from_fn(|axis| f64::from(axis < dimension) * random.f64());
            let points = Points::Scattered((0..400 * (world.rank() != 1) as usize).map(&mut point).collect());
            let first = usize::from(degree == 1 || dimension == 2);
            let [coarse, fine] = [first, first + 1].map(|refine| {
                let space = build(world, &problem, degree, refine);
                let u: Vec<f64> = space.nodes().iter().map(&f).collect();
                let mut load = vec![0.0; u.len()];
                space.apply(&vec![2.0; space.quadrature_points().len()], &u, &mut load);
                let found = inner(world, &u, &load);
                space.apply_mass(None, &u, &mut load);
                let integrals = (found - energy - 2.0 * mass).abs() + (inner(world, &u, &load) - mass).abs();
                let errors: Vec<_> =
                    space.sample(&u, &points).iter().zip(points.iter()).map(|(u, at)| u - f(at)).collect();
                (integrals, (inner(world, &errors, &errors) / 400.0).sqrt())
            });
            let orders = ((coarse.0 / fine.0).log2(), (coarse.1 / fine.1).log2());
            // An interpolant is no Ritz projection, so its energy has only the order of its values.
            let wanted = degree as f64 + 0.5;
            assert!(orders.0 > wanted - 0.5 && orders.1 > wanted, "{shape:?} {degree}: {orders:?} {coarse:?} {fine:?}");
        }
    });
}

/// The whole of a stored array, on every rank.
fn whole<T: mpi::traits::Equivalence + Copy + Default>(world: World, slab: &Slab, part: &[T]) -> Vec<T> {
    let width = slab.shape.get(1).unwrap_or(&1);
    let mut all = vec![T::default(); slab.shape[0] * width];
    all[slab.part[0].start * width..slab.part[0].end * width].copy_from_slice(part);
    world.sum_each(&all)
}

#[test]
fn stored_values_lie_where_the_geometry_says() {
    on_ranks(&[1, 2, 5], |world| {
        for ((shape, degree), (count, refine)) in
            every_element().flat_map(|element| [(element, (1, 1)), (element, (3, 0))])
        {
            let (dimension, problem) = (shape.dimension(), problem(&jumbled(shape, count, 0.0), "x"));
            let (space, (f, ..)) = (build(world, &problem, degree, refine), wave(dimension));
            let u: Vec<f64> = space.nodes().iter().map(&f).collect();
            let stored = space.to_stored(&u);
            assert_eq!(space.to_field(&stored), u);
            let values = whole(world, &space.stored_slab(), &stored);
            let tables = Vec::from_iter(space.geometry().into_iter().chain(space.cells()));
            let [(_, Table::Reals(a, points)), (_, Table::Indices(b, cells)), (_, Table::Indices(c, linear))] =
                &tables[..]
            else {
                panic!("the tables have changed");
            };
            let (points, cells, linear) = (whole(world, a, points), whole(world, b, cells), whole(world, c, linear));
            let point = |node: i64| -> Point {
                std::array::from_fn(
                    |axis| if axis < dimension { points[node as usize * dimension + axis] } else { 0.0 },
                )
            };
            assert!(values.iter().zip(0..).all(|(value, node)| (value - f(point(node))).abs() < 1e-13));

            // Every cell finds each of its nodes where its own corners put it.
            let (basis, hats, corners) = (Basis::new(shape, degree), Basis::new(shape, 1), shape.corner_places(degree));
            for cell in cells.chunks(basis.len()) {
                let corners: Vec<_> = corners.iter().map(|&place| point(cell[place])).collect();
                for (&node, at) in cell.iter().zip(basis.nodes()) {
                    let miss = difference(point(node), combine(&hats.values(at), &corners));
                    assert!(dot(miss, miss) < 1e-26, "{shape:?} of degree {degree}");
                }
            }
            let volume = |cell: &[i64]| {
                let ends = if shape.is_simplex() { [1, 2, 3] } else { [1, 3, 4] };
                let edge = |axis| {
                    if axis < dimension { difference(point(cell[ends[axis]]), point(cell[0])) } else { [0.0, 0.0, 1.0] }
                };
                adjugate(&[0, 1, 2].map(edge)).0 / if shape.is_simplex() { [2.0, 6.0][dimension - 2] } else { 1.0 }
            };
            assert!(linear.chunks(shape.corners()).all(|cell| volume(cell) > 0.0));
            assert!((linear.chunks(shape.corners()).map(volume).sum::<f64>() - 1.0).abs() < 1e-12);

            let (size, steps) =
                (size(&problem, degree, refine, &[], world.size()).unwrap(), (degree * count) << refine);
            assert_eq!([space.dofs(), size.dofs as usize], [(steps - 1).pow(dimension as u32); 2]);
            assert_eq!([values.len(), size.stored_values as usize], [(steps + 1).pow(dimension as u32); 2]);
            assert_eq!(size.geometry_bytes as usize, 8 * points.len());
        }
    });
}

#[test]
fn a_rough_field_is_sampled_at_its_nodes_and_quadrature_points_and_is_zero_outside() {
    on_ranks(&[1, 3], |world| {
        for (shape, degree) in every_element() {
            let space = build(world, &problem(&jumbled(shape, 2, 0.12), "0"), degree, 1);
            let (u, close) =
                (noise(&*space, 1), |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-9));
            assert!(close(&space.sample(&u, &space.nodes()), &u), "{shape:?} of degree {degree}");
            assert!(close(&space.sample(&u, &space.quadrature_points()), &space.at_points(&u)));
            let beyond = vec![f64::NEG_INFINITY, -3.0, -1e-13, 0.0, 1.0, 1.0 + 1e-13, 1.001, 1e300, f64::NAN];
            assert!(close(&space.sample(&u, &Points::Lattice([beyond, vec![0.3], vec![0.4]])), &[0.0; 9]));
        }
    });
}

#[test]
fn the_residual_and_the_lumped_mass_agree_with_the_mass_matrix() {
    on_ranks(&[2], |world| {
        for (shape, degree) in every_element() {
            let space = build(world, &problem(&jumbled(shape, 3, 0.1), "0"), degree, 0);
            let (u, linear, mass) = (noise(&*space, 1), noise(&*space, 2), space.lumped_mass());
            let (mut residual, mut load) = (u.clone(), u.clone());
            space.residual(
                &linear,
                &|_, u, c| c.iter_mut().zip(u).for_each(|(c, u)| *c = 3.0 * u * u - 7.0),
                &u,
                &mut residual,
            );
            let c: Vec<f64> = space.at_points(&u).iter().map(|u| 3.0 * u * u - 7.0).collect();
            space.apply_mass(Some(&c), &u, &mut load);
            assert!((0..u.len()).all(|node| (residual[node] - linear[node] - load[node]).abs() < 1e-14));

            space.apply_mass(None, &u, &mut load);
            let lumped: Vec<f64> = u.iter().zip(&mass).map(|(u, mass)| u * mass).collect();
            let ratio = inner(world, &u, &load) / inner(world, &u, &lumped);
            assert!((0.1..2.0).contains(&ratio), "{shape:?} of degree {degree}: {ratio}");
            let mut volume = 0.0;
            space.quadrature(&mut |_, weights| volume += weights.iter().sum::<f64>());
            assert!((world.sum(volume) - 1.0).abs() < 1e-12);
        }
    });
}
