//! What a state must keep while its energy is lowered.

use std::ops::{Deref, Range};

use super::state::State;
use crate::{error::Result, problem::Problem};

/// Components whose atoms are counted together.
#[derive(Clone, Debug)]
pub struct Group {
    pub components: Range<usize>,
    pub share: f64,
}

/// The share of the atoms in each group. The multipliers of these constraints give each component its *level* lambda_j.
#[derive(Clone, Debug)]
pub struct Conserved {
    groups: Vec<Group>,
}

impl Conserved {
    pub(super) fn of(problem: &Problem, exchanges_atoms: bool) -> Self {
        let alone = |j: usize| Group { components: j..j + 1, share: problem.components[j].fraction };
        let all = 0..problem.components.len();
        Self {
            groups: if exchanges_atoms {
                vec![Group { components: all, share: 1.0 }]
            } else {
                all.map(alone).collect()
            },
        }
    }

    /// The index of a component's group.
    pub(super) fn group_of(&self, component: usize) -> usize {
        self.groups.partition_point(|group| group.components.end <= component)
    }

    /// That of a component in the squared norm of a defect. Each group counts as if all had equal shares, so that a rare
    /// component is solved as well as a common one.
    pub fn weight(&self, component: usize) -> f64 {
        (self.groups.len() as f64 * self.groups[self.group_of(component)].share).recip()
    }

    /// Scales the components of u so that it meets the constraints. Collective.
    pub fn normalise(&self, u: &mut State) -> Result<()> {
        self.groups.iter().try_for_each(|group| u.scale_to(group.components.clone(), group.share))
    }

    /// Each lambda_j, from each component's part of `(A_u u, u)`.
    pub(super) fn levels(&self, parts: &[f64]) -> Vec<f64> {
        let level = |group: &Group| parts[group.components.clone()].iter().sum::<f64>() / group.share;
        (0..parts.len()).map(|j| level(&self.groups[self.group_of(j)])).collect()
    }

    /// For each constraint, the field along which u leaves it. Local.
    pub(super) fn normals(&self, u: &State) -> impl Iterator<Item = Vec<f64>> {
        self.groups.iter().map(|group| {
            let (mut field, place) = (u.zeros(), u.place_of(group.components.clone()));
            field[place.clone()].copy_from_slice(&u[place]);
            field
        })
    }
}

impl Deref for Conserved {
    type Target = [Group];

    fn deref(&self) -> &[Group] {
        &self.groups
    }
}
