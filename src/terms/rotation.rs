//! The frame that rotates about z: the term `-Omega (L_z u, u)`, with `L_z = -i J` and `J = x d/dy - y d/dx`.

use std::rc::Rc;

use super::{
    displacement::Displacement,
    kinds::{LinearTerm, Symmetry},
    state::State,
    sum::Terms,
};
use crate::{
    error::Result,
    problem::Problem,
    space::{Flow, Motion, algebra::dot},
};

pub fn add(terms: &mut Terms, problem: &Problem) -> Result<()> {
    if let Some(omega) = problem.coupling("rotation") {
        let (turn, components) = (terms.space.flow(Motion::ABOUT_Z), terms.shape.components);
        terms.linear.push(Rc::new(Rotation { omega, turn, components }));
    }
    Ok(())
}

/// Adds the load `factor i v . grad x` of one complex component, where `i J (a + i b) = -J b + i J a`.
pub fn add_drift(flow: &Flow, factor: f64, x: &[f64], load: &mut [f64]) {
    let ((a, b), (real, imaginary)) = (x.split_at(x.len() / 2), load.split_at_mut(x.len() / 2));
    flow(-factor, b, real);
    flow(factor, a, imaginary);
}

struct Rotation {
    omega: f64,
    turn: Flow,
    components: usize,
}

impl LinearTerm for Rotation {
    fn name(&self) -> &'static str {
        "rotation"
    }

    fn add_derivatives(&self, x: &[f64], load: &mut [f64]) {
        let length = x.len() / self.components;
        for start in (0..self.components).map(|component| component * length) {
            add_drift(&self.turn, self.omega, &x[start..][..length], &mut load[start..][..length]);
        }
    }

    fn drift(&self, _: usize) -> Option<Motion> {
        Some(Motion::about([0.0, 0.0, self.omega], [0.0; 3]))
    }

    fn symmetry(&self, Displacement { motion, .. }: &Displacement) -> Symmetry {
        (motion.shift[..2] == [0.0; 2] && motion.spin[..2] == [0.0; 2]).into()
    }
}

/// `(L_z u, u)`, of a complex state. Collective.
pub fn angular_momentum(u: &State) -> f64 {
    let (turn, mut load) = (u.space().flow(Motion::ABOUT_Z), u.zeros());
    Rotation { omega: -1.0, turn, components: u.shape().components }.add_derivatives(u, &mut load);
    u.space().world().sum(dot(u, &load))
}
