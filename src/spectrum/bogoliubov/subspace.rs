//! The best pairs in the spaces that the halves of some pairs span: a Rayleigh-Ritz step that keeps the structure.
//!
//! With bases that are orthonormal for H_0 and H_1, the singular values of C between them are the inverse frequencies: Bai
//! and Li, SIAM J. Matrix Anal. Appl. 33, 1075 (2012). A complex state has one space for both halves, in which C is
//! antisymmetric and each singular value comes twice.

use nalgebra::{DMatrix, DVector};

use super::{
    columns::{self, new_part, recombine},
    equations::{Equations, Pair},
};
use crate::{
    error::{Error, Result},
    parallel::Stop,
    petsc::{Map, Singular},
};

/// A direction is dropped if less than this part of its squared length is new.
const LEAST_NEW: f64 = 1e-8;
/// A part below minus this is no rounding error, and shows that H is not definite.
const INDEFINITE: f64 = 1e-3;
/// A singular value below this part of the largest belongs to no mode.
const NO_MODE: f64 = 1e-13;

/// Replaces the `pairs` by the best ones, lowest first, with `(H_0 a, a) = (H_1 b, b) = 1`. They may be fewer. Returns the
/// `(C b, a)` of each, or `None` if H is not definite. That, and `stop`, leave the pairs as they were. Collective.
pub fn take_best(equations: &Equations, pairs: &mut Vec<Pair>, stop: Stop) -> Result<Option<Vec<f64>>> {
    let (sides, mut weights) = (equations.sides(), Vec::new());
    let halves = |side: usize| Vec::from_iter(pairs.iter().flatten().skip(side).step_by(sides).map(Vec::as_slice));
    for side in 0..sides {
        let gram = products(equations, &halves(side), &halves(side), &|x, load| equations.apply(side, x, load), stop)?;
        let Some(of_side) = orthonormal_weights(&gram)? else { return Ok(None) };
        weights.push(of_side);
    }
    let coupling = products(equations, &halves(0), &halves(sides - 1), &|x, load| equations.couple(1, x, load), stop)?;
    let coupling = weights[0].transpose() * coupling * &weights[sides - 1];
    let best = best_pairs(&coupling, sides)?;
    let (count, each) = (best[0].len() * sides / 2, 2 / sides);
    for side in 0..sides {
        let columns = Vec::from_iter(best[side].iter().map(|coordinates| &weights[side] * coordinates));
        recombine(pairs.iter_mut().flatten().skip(side).step_by(sides).collect(), &columns);
    }
    pairs.truncate(count);
    let of_pair = |k: usize| best[0][each * k].dot(&(&coupling * &best[sides - 1][each * (k + 1) - 1]));
    Ok(Some((0..count).map(of_pair).collect()))
}

/// The products of the fields `rows` with the images of the fields `columns`.
fn products(equations: &Equations, rows: &[&[f64]], columns: &[&[f64]], map: Map, stop: Stop) -> Result<DMatrix<f64>> {
    let (u, mut products) = (&equations.iterate.u, DMatrix::zeros(rows.len(), columns.len()));
    let mut load = u.zeros();
    for (column, mut products) in columns.iter().zip(products.column_iter_mut()) {
        if stop() {
            return Err(Error::Interrupted);
        }
        map(column, &mut load);
        products.copy_from(&columns::products(rows, &[&load]));
    }
    Ok(DMatrix::from_vec(rows.len(), columns.len(), u.space().world().sum_each(products.as_slice())))
}

/// The weights that make an orthonormal basis of fields with the matrix `gram`, unless that is not definite.
fn orthonormal_weights(gram: &DMatrix<f64>) -> Result<Option<DMatrix<f64>>> {
    let (squares, size) = (gram.diagonal(), gram.nrows());
    if gram.iter().any(|entry| !entry.is_finite()) || squares.iter().any(|&square| square < 0.0) {
        return Ok(None);
    }
    let units = DMatrix::from_diagonal(&squares.map(|it| if it > 0.0 { it.sqrt().recip() } else { 0.0 }));
    let Singular { left, values, right } = Singular::of(&(&units * (gram + gram.transpose()) / 2.0 * &units))?;
    let signed = |k: usize| values[k].copysign(left.column(k).dot(&right.column(k)));
    let kept: Vec<usize> = (0..size).filter(|&k| signed(k) > LEAST_NEW).collect();
    let weights = DMatrix::from_fn(size, kept.len(), |row, k| left[(row, kept[k])] / values[kept[k]].sqrt());
    Ok((0..size).all(|k| signed(k) >= -INDEFINITE).then(|| units * weights))
}

/// For each side, the coordinates of the halves of the pairs that it holds, lowest first.
fn best_pairs(coupling: &DMatrix<f64>, sides: usize) -> Result<Vec<Vec<DVector<f64>>>> {
    /// The second vector of a singular value lies in the plane of the first pair, up to rounding.
    const INDEPENDENT: f64 = 0.03;
    let Singular { left, values, right } = Singular::of(coupling)?;
    let modes = 0..values.iter().take_while(|&&value| value > NO_MODE * values[0]).count();
    if sides == 2 {
        let halves = |vectors: DMatrix<f64>| modes.clone().map(|k| vectors.column(k).into()).collect();
        return Ok(vec![halves(left), halves(right)]);
    }
    let mut halves: Vec<DVector<f64>> = Vec::new();
    for k in modes {
        let Some(a) = new_part(left.column(k).into(), &halves, INDEPENDENT) else {
            continue;
        };
        if let Some(b) = new_part(coupling.tr_mul(&a), &halves, INDEPENDENT) {
            halves.extend([a, b]);
        }
    }
    Ok(vec![halves])
}
