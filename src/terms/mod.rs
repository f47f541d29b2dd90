//! The physics: one file a term of the energy, and the Hamiltonian that sums them.
//!
//! A term is [linear](kinds::LinearTerm), [local](kinds::LocalTerm) or [non-local](kinds::NonLocalTerm). The last two are
//! functions of a [bilinear](bilinear::Bilinear), such as a density.

mod bilinear;
mod bloch;
mod conserved;
mod contact;
mod dipolar;
mod directions;
mod displacement;
mod hamiltonian;
mod interaction;
mod kinds;
mod lee_huang_yang;
mod line;
mod mean_field;
mod moments;
mod operator;
mod phases;
mod potential;
mod preconditioner;
mod rabi;
mod rashba;
mod rotation;
mod scalar;
mod spin;
mod spin_turns;
mod state;
mod sum;
mod symmetry;
#[cfg(test)]
mod tests;
mod trap;
mod vector_potential;

pub use bloch::Bloch;
pub use directions::Directions;
pub use hamiltonian::Hamiltonian;
pub use interaction::Interaction;
pub use kinds::Weights;
pub use line::Line;
pub use mean_field::{Energies, EnergyParts};
pub use operator::{About, Operator};
pub use potential::Potential;
pub use preconditioner::Preconditioners;
pub use rotation::angular_momentum;
pub use spin::matrices as spin_matrices;
pub use state::State;
pub use symmetry::free_axes;

use crate::{error::Result, problem::Problem};

/// Each adds its term to the sum, if the problem has it. Collective.
const TERMS: &[fn(&mut sum::Terms, &Problem) -> Result<()>] = &[
    contact::add,
    lee_huang_yang::add,
    dipolar::add,
    spin::add,
    rotation::add,
    vector_potential::add,
    rabi::add,
    rashba::add,
];

/// The local terms from which a cloud's size is estimated without a grid, each under the key that gives its coupling.
const UNIFORM_GAS: &[(&str, kinds::Constructor)] = &[("beta", contact::term), ("lee_huang_yang", lee_huang_yang::term)];
