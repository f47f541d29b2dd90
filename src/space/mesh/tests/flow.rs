use std::f64::consts::PI;

use super::*;
use crate::{petsc::testing::on_ranks, space::Motion};

#[test]
fn the_flow_is_the_derivative_along_the_motion_and_antisymmetric() {
    on_ranks(&[1, 2, 3], |world| {
        let motion = Motion { shift: [2.3, -0.7, 0.2], spin: [0.5, -1.1, 0.8] };
        for (shape, degree) in every_element() {
            let space = build(world, &problem(&jumbled(shape, 3, 0.05), "0"), degree, usize::from(degree < 3));
            let (flow, [a, b]) = (space.flow(motion), [1, 2].map(|seed| noise(&*space, seed)));
            let (mut of_a, mut of_b) = (space.zeros(), space.zeros());
            flow(1.0, &a, &mut of_a);
            flow(1.0, &b, &mut of_b);
            assert!((inner(world, &of_a, &b) + inner(world, &of_b, &a)).abs() < 1e-14);

            // The fields are interpolated, so the error falls at least as `h^degree`.
            let first = usize::from(degree < 3);
            let [coarse, fine] = [first, first + 1].map(|refine| {
                error_between_sines(
                    world,
                    &*build(world, &problem(&jumbled(shape, 3, 0.05), "0"), degree, refine),
                    motion,
                )
            });
            assert!(fine < coarse / 2f64.powi(degree as i32), "{shape:?} {degree}: {coarse} {fine}");
            assert!(fine < [0.1, 1e-2, 1e-2, 1e-3][degree - 1], "{shape:?} {degree}: {fine}");
        }
    });
}

/// Between `sin(pi x)` and `sin(2 pi x)`, `d/dx` has the entry -4/3. The other axes give 1/2 each, and average the
/// velocity to that at their middle. Returns the relative error of that entry.
fn error_between_sines(world: World, space: &dyn Space, motion: Motion) -> f64 {
    let dimension = space.dimension();
    let mode = |first: f64| -> Vec<f64> {
        let factor = |at: Point, a: usize| (PI * at[a] * if a == 0 { first } else { 1.0 }).sin();
        space.nodes().iter().map(|at| (0..dimension).map(|a| factor(at, a)).product()).collect()
    };
    let speed = motion.velocity([0.0, 0.5, if dimension == 3 { 0.5 } else { 0.0 }])[0];
    let exact = -4.0 / 3.0 * speed * 0.5_f64.powi(dimension as i32 - 1);
    // The flow adds to what the load holds.
    let before = noise(space, 1);
    let mut load = before.clone();
    space.flow(motion)(2.0, &mode(2.0), &mut load);
    let found = (inner(world, &mode(1.0), &load) - inner(world, &mode(1.0), &before)) / 2.0;
    (found / exact - 1.0).abs()
}
