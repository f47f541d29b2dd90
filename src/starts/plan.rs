//! Which starts a problem gets. They differ in kind, since each cheap degree of freedom needs a scan of its own.

use serde::{Deserialize, Serialize};

use crate::{
    domain::{Lump, is_self_bound, lumps},
    problem::{Initial, Problem, Solver},
    terms::{Hamiltonian, free_axes},
};

/// No search takes more, unless the user says how many.
const MOST_STARTS: usize = 32;
/// The variations of a cloud that only attracts, whose wells and sizes the lumps have covered.
const FEW_VARIATIONS: usize = 2;

/// A part of the stored format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Start {
    /// The user's, or else a smooth profile.
    #[default]
    Own,
    /// The end of a path of stable states, along which the attraction grows to its full weight.
    Continued,
    /// One of the [`lumps`]: a size, in a well.
    Lump(usize),
    /// The smooth profile with a pattern of vortices, components or droplets. The number runs from 1.
    Variation(usize),
    /// The best state so far, with one more turn of its phase or one fewer.
    Turned(Turn),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Turn {
    /// The component, or all of them.
    pub component: Option<usize>,
    /// A periodic axis that the phase winds along. Otherwise it winds around the cloud's centre.
    pub axis: Option<usize>,
    pub winding: i32,
}

/// The same on every rank, and after a restart.
#[derive(Default)]
pub struct Plan {
    pub lumps: Vec<Lump>,
    can_collapse: bool,
    variations: usize,
    /// Whether variations are worth their cost after all else has collapsed.
    is_persistent: bool,
    turns: Vec<Turn>,
    /// How many starts the user has asked for.
    count: Option<usize>,
}

impl Plan {
    /// `has_earlier` tells whether the first start is the state of another run. Local.
    pub fn of(problem: &Problem, hamiltonian: &Hamiltonian, has_earlier: bool) -> Self {
        let (solver, bounds) = (&problem.solver, hamiltonian.space.bounds());
        let is_given = has_earlier || !solver.vortices.is_empty() || !matches!(solver.initial, Initial::ThomasFermi);
        if hamiltonian.is_convex() || solver.starts.map_or(is_given, |count| count == 1) {
            return Self::default();
        }
        let has_wells = hamiltonian.attracts() && !is_self_bound(problem);
        let variations = match has_patterns(problem, hamiltonian) {
            true => Solver::STARTS - 1,
            false if has_wells && bounds.len() < 3 => FEW_VARIATIONS,
            false => 0,
        };
        Self {
            lumps: if has_wells { lumps(problem, &bounds) } else { Vec::new() },
            can_collapse: hamiltonian.can_collapse(),
            variations,
            is_persistent: bounds.len() < 3,
            turns: turns(problem, hamiltonian),
            count: solver.starts,
        }
    }

    /// The starts that are left, in their order, after those that were `tried`. `best` is the first of those to have reached
    /// the lowest minimum. Its neighbours are tried anew whenever it changes.
    pub fn remaining(&self, tried: &[Start], best: Option<usize>) -> Vec<Start> {
        let mut starts = vec![Start::Own];
        starts.extend((0..self.lumps.len()).map(Start::Lump));
        starts.extend((self.can_collapse && best.is_none()).then_some(Start::Continued));
        let is_hopeless = self.can_collapse && best.is_none() && !tried.is_empty() && !self.is_persistent;
        starts.extend((1..=self.variations).filter(|_| !is_hopeless).map(Start::Variation));
        starts.retain(|start| !tried.contains(start));

        let since = &tried[best.unwrap_or(tried.len())..];
        let is_known = |turn: &Turn| {
            let leads_back = since.first() == Some(&Start::Turned(Turn { winding: -turn.winding, ..*turn }));
            leads_back || since.iter().skip(1).any(|start| *start == Start::Turned(*turn))
        };
        let turns = self.turns.iter().filter(|turn| (best.is_some() || tried.is_empty()) && !is_known(turn));
        starts.extend(turns.map(|turn| Start::Turned(*turn)));

        let further = (self.variations + 1..).map(Start::Variation).filter(|start| !tried.contains(start));
        let further = further.take(self.count.filter(|_| !is_hopeless).unwrap_or(0));
        starts.into_iter().chain(further).take(self.count.unwrap_or(MOST_STARTS).saturating_sub(tried.len())).collect()
    }
}

/// Whether minima can differ by a pattern within the cloud: of vortices, of components that part, or of dipolar droplets.
fn has_patterns(problem: &Problem, hamiltonian: &Hamiltonian) -> bool {
    let repels_another = |(j, own): (usize, &crate::problem::Component)| own.beta[..j].iter().any(|&beta| beta > 0.0);
    let has_droplets = problem.coupling("dipolar").is_some() && free_axes(problem).len() < 3;
    let only_attracts = hamiltonian.attracts() && !problem.components.iter().enumerate().any(repels_another);
    hamiltonian.shape.is_complex || has_droplets || !only_attracts
}

/// The windings that differ by one from those of a state.
fn turns(problem: &Problem, hamiltonian: &Hamiltonian) -> Vec<Turn> {
    let (shape, dimension) = (hamiltonian.shape, hamiltonian.space.dimension());
    let has_field = problem.entries("vector_potential").iter().any(|entry| entry.formula.is_some());
    let turns_about_z = problem.coupling("rotation").is_some() || has_field && problem.periodic[..2] == [false; 2];
    let around = (dimension > 1 && turns_about_z).then_some(None);
    let axes =
        around.into_iter().chain((0..dimension).filter(|&axis| shape.is_complex && problem.periodic[axis]).map(Some));
    let components: Vec<Option<usize>> = match hamiltonian.conserved.len() {
        1 => vec![None],
        _ => (0..shape.components).map(Some).collect(),
    };
    let both_ways = |(axis, component)| [1, -1].map(|winding| Turn { component, axis, winding });
    axes.flat_map(|axis| components.iter().map(move |&component| (axis, component))).flat_map(both_ways).collect()
}

#[cfg(test)]
mod tests {
    use super::{Start::*, *};

    const UP: Turn = Turn { component: None, axis: None, winding: 1 };
    const DOWN: Turn = Turn { winding: -1, ..UP };

    #[test]
    fn the_neighbours_of_each_new_best_are_tried_but_not_the_way_back() {
        let plan = Plan { variations: 1, turns: vec![UP, DOWN], ..Plan::default() };
        assert_eq!(plan.remaining(&[], None), [Own, Variation(1), Turned(UP), Turned(DOWN)]);
        let tried = [Own, Variation(1), Turned(UP), Turned(UP)];
        assert_eq!(plan.remaining(&tried[..3], Some(0)), [Turned(DOWN)]);
        assert_eq!(plan.remaining(&tried[..3], Some(2)), [Turned(UP)]);
        assert_eq!(plan.remaining(&tried, Some(2)), []);
        assert_eq!(plan.remaining(&[Turned(UP); MOST_STARTS], Some(MOST_STARTS - 1)), []);
    }

    #[test]
    fn a_count_is_kept_and_continuation_follows_only_a_collapse() {
        let plan = Plan { can_collapse: true, count: Some(3), ..Plan::default() };
        assert_eq!(plan.remaining(&[Own], Some(0)), [Variation(1), Variation(2)]);
        assert_eq!(plan.remaining(&[Own], None), [Continued]);
        assert_eq!(plan.remaining(&[Own, Continued], None), []);
        assert_eq!(Plan::default().remaining(&[], None), [Own]);
    }
}
