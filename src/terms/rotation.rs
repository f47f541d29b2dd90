//! The frame that rotates about z: the term `-Omega (L_z u, u)`, with `L_z = -i J` and `J = x d/dy - y d/dx`.

use std::rc::Rc;

use super::{kinds::LinearTerm, state::State, sum::Terms};
use crate::{
    problem::Problem,
    space::{Flow, Motion, algebra::dot},
};

pub fn add(terms: &mut Terms, problem: &Problem) {
    if let Some(omega) = problem.coupling("rotation") {
        let (turn, components) = (terms.space.flow(Motion::ABOUT_Z), terms.shape.components);
        terms.linear.push(Rc::new(Rotation { omega, turn, components }));
    }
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

    /// `-Omega L_z (a + i b) = -Omega J b + i Omega J a`.
    fn add_derivatives(&self, x: &[f64], load: &mut [f64]) {
        let owned = x.len() / (2 * self.components);
        for start in (0..self.components).map(|component| 2 * component * owned) {
            let (a, b) = x[start..][..2 * owned].split_at(owned);
            let (real, imaginary) = load[start..][..2 * owned].split_at_mut(owned);
            (self.turn)(-self.omega, b, real);
            (self.turn)(self.omega, a, imaginary);
        }
    }

    fn is_invariant(&self, motion: &Motion) -> bool {
        motion.shift[..2] == [0.0; 2] && motion.spin[..2] == [0.0; 2]
    }
}

/// `(L_z u, u)`, of a complex state. Collective.
pub fn angular_momentum(u: &State) -> f64 {
    let (turn, mut load) = (u.space().flow(Motion::ABOUT_Z), u.zeros());
    Rotation { omega: -1.0, turn, components: u.shape().components }.add_derivatives(u, &mut load);
    u.space().world().sum(dot(u, &load))
}
