//! The turns of a spinor that cost nothing: the changes `i S u`, for a constant Hermitian S, along which the energy is flat.
//!
//! They are measured, and not derived from the terms. That finds those too which only the state's own phase has, such as the
//! way from the uniaxial to the biaxial nematic of spin 2.

use nalgebra::{DMatrix, DVector, SymmetricEigen};

use super::{
    bilinear::Element,
    operator::{About, Operator},
    state::State,
};
use crate::space::algebra::{combine, dot};

/// A state that a unit turn changes by less than this has that symmetry itself.
const UNMOVED: f64 = 1e-2;
/// A turn is free if its curvature, as a part of the scale, is below this plus a multiple of the squared residual.
const FLAT: f64 = 1e-9;
const FLAT_IN_RESIDUALS: f64 = 1e3;

/// Orthonormal fields. `second` is the second derivative less lambda. Collective.
pub fn free<'a>(
    About { hamiltonian, u, energies }: About<'a>,
    second: &Operator,
) -> impl Iterator<Item = Vec<f64>> + use<'a> {
    let mixed = hamiltonian.conserved.iter().filter(|group| group.components.len() > 1 && u.shape().is_complex);
    let elements: Vec<Element> = mixed.flat_map(|group| Element::all(group.components.clone())).collect();
    let (count, mut flat) = (elements.len(), Vec::new());
    if count > 0 {
        let (mut load, mut defect) = (u.zeros(), u.zeros());
        hamiltonian.linear(u, &mut load);
        let residual = hamiltonian.defect(u, &load, energies, &mut defect) / energies.scale;
        let (mut gram, mut curvature) = (DMatrix::zeros(count, count), DMatrix::zeros(count, count));
        for (column, &element) in elements.iter().enumerate() {
            let field = turn(u, [(element, 1.0)], u);
            u.apply_mass(&field, &mut load);
            gram.set_column(column, &overlaps(u, &elements, &load));
            // With the defect's part, this is the curvature along `exp(i t S) u`, which vanishes for a symmetry at any u.
            second.apply(&field, &mut load);
            combine(1.0, &mut load, -1.0, &turn(u, [(element, 1.0)], &defect));
            curvature.set_column(column, &overlaps(u, &elements, &load));
        }
        let SymmetricEigen { eigenvalues, eigenvectors } = gram.symmetric_eigen();
        let moving = (0..count).filter(|&k| eigenvalues[k] > UNMOVED * UNMOVED);
        let basis =
            DMatrix::from_columns(&Vec::from_iter(moving.map(|k| eigenvectors.column(k) / eigenvalues[k].sqrt())));
        let within = (basis.transpose() * (&curvature + curvature.transpose()) / 2.0 * &basis).symmetric_eigen();
        let limit = energies.scale * (FLAT + FLAT_IN_RESIDUALS * residual * residual);
        let is_flat = |k: &usize| within.eigenvalues[*k].abs() < limit;
        flat.extend((0..basis.ncols()).filter(is_flat).map(|k| &basis * within.eigenvectors.column(k)));
    }
    flat.into_iter().map(move |weights| turn(u, elements.iter().copied().zip(weights.iter().copied()), u))
}

/// `i S x`, for the S with these elements and values x of the shape of u.
fn turn(u: &State, matrix: impl IntoIterator<Item = (Element, f64)>, x: &[f64]) -> Vec<f64> {
    let (mut image, places) = (u.zeros(), Vec::from_iter(u.places()));
    for (element, weight) in matrix {
        for (p, q, sign) in element.on_planes(2) {
            combine(1.0, &mut image[places[p].clone()], sign * weight, &x[places[q].clone()]);
        }
    }
    u.times_i(&image)
}

/// `load` on each `i E u`.
fn overlaps(u: &State, elements: &[Element], load: &[f64]) -> DVector<f64> {
    let turned = u.times_i(load);
    let (loads, planes) = (u.planes_of(&turned), u.planes());
    let of_element =
        |it: &Element| it.on_planes(2).into_iter().map(|(p, q, sign)| -sign * dot(loads[p], planes[q])).sum();
    u.space().world().sum_each(&Vec::from_iter(elements.iter().map(of_element))).into()
}
