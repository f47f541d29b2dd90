//! The vortices and the change of sign that a user has put into a start. A descent may take them out again.

use serde::{Deserialize, Serialize};

use crate::{
    ground::{Iterate, wells},
    observables::vortices,
    problem::{Initial, Problem},
    terms::angular_momentum,
};

/// A part of the stored format.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Imprint {
    /// Of the phase, around all vortices.
    turns: u32,
    changes_sign: bool,
}

impl Imprint {
    /// What the user has asked for with the problem's own `start`. Collective.
    pub fn asked(problem: &Problem, start: &Iterate) -> Self {
        let listed = problem.solver.vortices.iter().map(|vortex| vortex.winding.unsigned_abs()).sum();
        let shown =
            if matches!(problem.solver.initial, Initial::Formula(_)) { Self::of(start) } else { Self::default() };
        Self { turns: shown.turns.max(listed), ..shown }
    }

    fn of(Iterate { u, hamiltonian, scale, .. }: &Iterate) -> Self {
        if !u.shape().is_complex {
            return Self { turns: 0, changes_sign: !wells::has_one_sign(u) };
        }
        let turns = |j: usize| {
            let own = u.component(j);
            let seen =
                vortices::find(&own, hamiltonian.mass(j) * scale).iter().map(|it| it.winding.unsigned_abs()).sum();
            // Those in the hole of a ring show only in the angular momentum.
            ((angular_momentum(&own) / own.inner(&own)).abs().round() as u32).max(seen)
        };
        let components = if u.space().dimension() > 1 { 0..u.shape().components } else { 0..0 };
        Self { turns: components.map(turns).max().unwrap_or(0), changes_sign: false }
    }

    /// A sentence, if the `result` has lost some of it. Collective.
    pub fn loss(self, result: &Iterate) -> Option<String> {
        let left = (self.turns > 0 || self.changes_sign).then(|| Self::of(result))?;
        let what = if left.turns < self.turns {
            format!(
                "The vortices of the start had {} turn(s) of the phase, and the result has {}",
                self.turns, left.turns
            )
        } else if self.changes_sign && !left.changes_sign {
            "The start changed its sign, and the result does not".into()
        } else {
            return None;
        };
        Some(format!(
            "{what}. The descent has left the state that was asked for, which is no minimum of the energy. All values and modes \
             are those of the state that it came to."
        ))
    }
}
