//! The part of a preconditioner for the phase of a complex state.
//!
//! On `i u b`, with b real, the second derivative is `-1/2 div(n grad b)`, with no potential at all. That is far softer than
//! its shape suggests, since u itself turns quickly around each vortex. So `i u (T + floor)^-1 conj(i u) / peak density` is
//! added, with the kinetic operator T and a very low floor. For a lattice of 45 vortices it saves five steps in six.

use super::{
    hamiltonian::Hamiltonian,
    state::{State, sum_of_products},
};
use crate::{
    error::Result,
    space::{Preconditioner, Surrogate, algebra::scale, simd::vectorised},
};

/// In units of the least kinetic energy.
const FLOOR: f64 = 2.0;

/// Every method is collective.
pub struct Phases {
    hamiltonian: Hamiltonian,
    smooth: Box<dyn Preconditioner>,
    /// For each group, `i u` over the root of its peak density and its kinetic coefficient.
    turned: Vec<State>,
}

impl Phases {
    pub fn new(hamiltonian: &Hamiltonian) -> Result<Self> {
        let (space, floor) = (&hamiltonian.space, FLOOR * hamiltonian.least_kinetic());
        let mut smooth = space.preconditioner()?;
        smooth.update(Surrogate { floor, excess: &|_, _, values| values.fill(0.0), u: &space.zeros() })?;
        Ok(Self { hamiltonian: hamiltonian.clone(), smooth, turned: Vec::new() })
    }

    pub fn fit(&mut self, u: &State) {
        self.turned.clear();
        for group in self.hamiltonian.conserved.iter() {
            let own = u.part(group.components.clone());
            let (peak, mut turned) = (own.peak_density().max(f64::MIN_POSITIVE), own.times_i(&own));
            scale((self.hamiltonian.mass(group.components.start) / peak).sqrt(), &mut turned);
            self.turned.push(own.like(turned));
        }
    }

    /// Adds its answer to `load` to `field`.
    pub fn add(&self, load: &[f64], field: &mut [f64]) {
        let (mut torque, mut angle) = (self.hamiltonian.space.zeros(), self.hamiltonian.space.zeros());
        for (group, turned) in self.hamiltonian.conserved.iter().zip(&self.turned) {
            let place = turned.place_of(group.components.clone());
            sum_of_products(&turned.planes(), &turned.planes_of(&load[place.clone()]), &mut torque);
            self.smooth.apply(&torque, &mut angle);
            for plane in turned.places() {
                let terms = field[place.clone()][plane.clone()].iter_mut().zip(turned[plane].iter().zip(&angle));
                vectorised(
                    #[inline(always)]
                    || terms.for_each(|(sum, (turned, angle))| *sum += turned * angle),
                );
            }
        }
    }
}
