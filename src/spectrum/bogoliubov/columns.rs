//! Products and combinations of many fields. They go run by run, so that each field is read from memory once. Local.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use crate::space::{
    algebra::{combine, dot, dots, runs},
    simd::{vectorised, zeros},
};

/// The fields that one loop reads together.
const TOGETHER: usize = 4;

/// This rank's part of the product of each of the `rows` with each of the `columns`.
pub fn products(rows: &[impl AsRef<[f64]>], columns: &[impl AsRef<[f64]>]) -> DMatrix<f64> {
    let mut products = DMatrix::zeros(rows.len(), columns.len());
    let (groups, rest) = rows.as_chunks::<TOGETHER>();
    for run in runs(columns.first().map_or(0, |column| column.as_ref().len())) {
        for (column, mut sums) in columns.iter().zip(products.column_iter_mut()) {
            let column = &column.as_ref()[run.clone()];
            let parts =
                groups.iter().flat_map(|group| dots(column, group.each_ref().map(|row| &row.as_ref()[run.clone()])));
            let parts = parts.chain(rest.iter().map(|row| dot(column, &row.as_ref()[run.clone()])));
            sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
        }
    }
    products
}

/// Adds a `run` of the `fields`, with these `weights`, to `sum`.
fn add_run(sum: &mut [f64], fields: &[impl AsRef<[f64]>], weights: &[f64], run: Range<usize>) {
    let ((groups, rest), (of_groups, of_rest)) = (fields[..weights.len()].as_chunks::<TOGETHER>(), weights.as_chunks());
    for (group, &[p, q, r, s]) in groups.iter().zip(of_groups) {
        let [a, b, c, d] = group.each_ref().map(|field| &field.as_ref()[run.clone()]);
        vectorised(
            #[inline(always)]
            || {
                let terms = a.iter().zip(b).zip(c.iter().zip(d));
                sum.iter_mut().zip(terms).for_each(|(sum, ((a, b), (c, d)))| *sum += p * a + q * b + (r * c + s * d));
            },
        );
    }
    rest.iter().zip(of_rest).for_each(|(field, &weight)| combine(1.0, sum, weight, &field.as_ref()[run.clone()]));
}

/// Adds to each of the `sums` the combination of the `fields` that has its `weights`.
pub fn add_combinations(sums: &mut [impl AsMut<[f64]>], fields: &[impl AsRef<[f64]>], weights: &[DVector<f64>]) {
    for run in runs(fields.first().map_or(0, |field| field.as_ref().len())) {
        for (sum, weights) in sums.iter_mut().zip(weights) {
            add_run(&mut sum.as_mut()[run.clone()], fields, weights.as_slice(), run.clone());
        }
    }
}

/// The combinations of some `fields` that have these `weights`.
pub fn combinations(fields: &[Vec<f64>], weights: &[DVector<f64>]) -> Vec<Vec<f64>> {
    let mut sums = Vec::from_iter(weights.iter().map(|_| zeros(fields[0].len())));
    add_combinations(&mut sums, fields, weights);
    sums
}

/// Replaces the first of the `fields` by the combinations of all of them that have these `weights`.
pub fn recombine(mut fields: Vec<&mut Vec<f64>>, weights: &[DVector<f64>]) {
    let mut before = vec![Vec::new(); fields.len()];
    for run in runs(fields.first().map_or(0, |field| field.len())) {
        before.iter_mut().zip(&fields).for_each(|(before, field)| field[run.clone()].clone_into(before));
        for (field, weights) in fields.iter_mut().zip(weights) {
            field[run.clone()].fill(0.0);
            add_run(&mut field[run.clone()], &before, weights.as_slice(), 0..run.len());
        }
    }
}

/// The unit vector along the part of `x` that is orthogonal to the orthonormal `others`, unless that is below `least` of it.
pub fn new_part(mut x: DVector<f64>, others: &[DVector<f64>], least: f64) -> Option<DVector<f64>> {
    let length = x.norm();
    for other in others.iter().chain(others) {
        x.axpy(-other.dot(&x), other, 1.0);
    }
    (x.norm() > least * length).then(|| x.normalize())
}
