use std::f64::consts::TAU;

use super::*;
use crate::petsc::testing::on_ranks;

/// The waves against their sums, and a shift by one node along each axis, made by turning the waves.
fn check<T: Float>(world: World, shape: [usize; 3], lengths: [usize; 3], is_complex: bool, tolerance: f64) {
    let (layout, all) = (Layout::new(shape, world.size()), Region(shape.map(|n| 0..n)));
    let value = |node: [usize; 3], part: usize| {
        let is_there = (0..3).all(|a| node[a] < shape[a]) && (part == 0 || is_complex);
        if is_there { 1e9 * ((all.index(node) * (2 + part) + 1) as f64).powi(2).sin() } else { 0.0 }
    };
    let planes = |at: &dyn Fn([usize; 3]) -> [usize; 3]| {
        let plane = |part| layout.owned(world.rank()).nodes().map(move |node| value(at(node), part));
        Vec::from_iter((0..=usize::from(is_complex)).flat_map(plane))
    };
    let angle = |k: [usize; 3], node: [usize; 3]| {
        (0..3).map(|a| TAU * (k[a] * node[a]) as f64 / lengths[a] as f64).sum::<f64>()
    };
    let mut fourier = Fourier::<T>::new(world, &layout, lengths, is_complex);
    let (lines, last, mut seen) = (Vec::from_iter(fourier.batches()), fourier.last_axis(), 0);
    let mut visit = |batch: Batch<T>| {
        for (wave, row) in batch.values.chunks_mut(batch.width).enumerate() {
            for (z, &[x, y]) in row.iter_mut().zip(&lines[batch.index]) {
                let (mut k, [re, im]) = ([x, y, 0], z.map(Into::<f64>::into));
                (k[last], seen) = (wave, seen + 1);
                if seen % 7 == 0 {
                    let term = |at| value(at, 0) * angle(k, at).cos() + value(at, 1) * angle(k, at).sin();
                    assert!((all.nodes().map(term).sum::<f64>() / 1e9 - re).abs() < 100.0 * tolerance);
                }
                let (sin, cos) = angle(k, [1; 3]).sin_cos();
                *z = [re * cos - im * sin, re * sin + im * cos].map(T::of);
            }
        }
    };
    let field = planes(&|node| node);
    let mut result = vec![f64::NAN; field.len()];
    fourier.filter(&field, 1e9, &mut visit, Some(&mut result), &mut Workspace::default());
    assert_eq!(world.sum(seen), waves(lengths, is_complex).iter().product::<usize>());
    let shifted = planes(&|node| std::array::from_fn(|a| (node[a] + 1) % lengths[a]));
    assert!(
        result.iter().zip(shifted).all(|(found, exact)| (found - exact).abs() < 1e9 * tolerance),
        "{shape:?} in {lengths:?}"
    );
}

#[test]
fn any_shape_and_padding_has_the_plain_sums_and_goes_back() {
    on_ranks(&[1, 2, 3, 8], |world| {
        let mut random = fastrand::Rng::with_seed(5);
        for case in 0..60 {
            let most = [[70, 1, 1], [40, 40, 1], [20, 9, 9], [3, 12, 12]][case % 4];
            let shape = most.map(|most| random.usize(1..=most));
            let lengths = std::array::from_fn(|a| shape[a] + random.usize(0..most[a]) * random.usize(0..2));
            check::<f64>(world, shape, lengths, random.bool(), 1e-12);
            check::<f32>(world, shape, lengths, random.bool(), 1e-5);
        }
    });
}
