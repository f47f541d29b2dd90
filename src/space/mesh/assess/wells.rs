//! Wells that the state has left empty.
//!
//! No indicator of the state asks for cells there, and on coarse cells such a well seems higher than it is: the state
//! may belong in it. So its cells must be fine enough for a *guest*, any state that it could hold.

use super::{super::operator::Operator, potential::Reading};
use crate::space::Integrand;

/// A well is empty where the density is below this part of the peak, and its mean field below this part of the depth.
const EMPTY: f64 = 0.04;
/// The relative error of a wave's energy is this times `(k h)^8`, at degree p = 4: `(p! / (2p)!)^2 / (2p + 1)`
/// (Ainsworth, SIAM J. Numer. Anal. 42, 553, 2004).
const DISPERSION: f64 = 4e-8;
/// The `(k h)^2` that gives the error of a harmonic well's ground state, over its depth and the diameter squared.
const PHASE: f64 = 3.0;
/// The kinetic energy of the waves that a cell lacks is about this over its diameter squared.
const LACKING: f64 = 1e3;

/// The greatest kinetic energy of a guest in the cell. At a turning point, where V has the slope F, it is still
/// `(F^2 / (2 mass))^(1/3)`.
fn kinetic(cell: &Reading, mass: f64) -> f64 {
    let slope = if cell.is_cut { 0.0 } else { (cell.excess[1] - cell.excess[0]) / cell.diameter };
    (slope * slope / (2.0 * mass)).cbrt().max(-cell.excess[0])
}

/// `u^2 + |grad u|^2 / k^2`, which does not vanish at a hard wall as the density does.
fn envelope(cell: &Reading, mass: f64) -> f64 {
    let [least, most] = cell.amplitude;
    let slope = (most - least) / cell.diameter;
    most * most + if cell.excess[0] < 0.0 { slope * slope / (2.0 * mass * kinetic(cell, mass)) } else { 0.0 }
}

/// For each cell, the error that a guest's energy would have on cells like it, or 0 outside empty wells. Collective.
pub fn errors_of_guests(
    Operator { world, cells, layout, .. }: &Operator,
    readings: &[Reading],
    integrand: Integrand,
    mobile: bool,
) -> Vec<f64> {
    let mass = integrand.mass;
    let (amplitude, mut mean_field) =
        (world.max(readings.iter().map(|cell| cell.amplitude[1]).fold(0.0, f64::max)), [0.0]);
    (integrand.nonlinear.derivative)(&[amplitude], &mut mean_field);
    // A cell that a high step cuts may hold next to nothing of a full well, so the cells around it speak for it.
    // They do so too for one that may lie in the core of a vortex.
    let (mut local, mut around) = (vec![0.0; layout.len()], vec![0.0; layout.owned]);
    for (cell, envelope) in readings.iter().map(|cell| envelope(cell, mass)).enumerate() {
        layout.of_cell(cell).iter().for_each(|&node| local[node as usize] += envelope);
    }
    layout.collect(&local, &mut around);
    layout.spread(&around, &mut local, || ());

    let error = |(index, cell): (usize, &Reading)| {
        let near = || layout.of_cell(index).iter().map(|&node| local[node as usize]).fold(0.0, f64::max);
        let filling = if cell.is_cut || mobile { near() } else { envelope(cell, mass) } / (amplitude * amplitude);
        let (depth, kinetic, area) = (-cell.excess[0], kinetic(cell, mass), mass * cell.diameter.powi(2));
        if depth <= 0.0 || filling > EMPTY || mean_field[0] * filling > EMPTY * depth {
            return 0.0;
        }
        // A guest of wave number k has no greater density than k^dimension, and far less at the foot of a high step.
        let density = (2.0 * mass * depth).sqrt().powi(cells.shape().dimension() as i32).min(cell.volume.recip());
        let density = density * (depth / cell.roughness + depth * area).min(1.0);
        let of_jump = cell.volume * cell.roughness.powi(2) * area / LACKING;
        kinetic * DISPERSION * (PHASE * kinetic * area).powi(4) + density * (cell.aliasing + cell.hidden + of_jump)
    };
    readings.iter().enumerate().map(error).collect()
}
