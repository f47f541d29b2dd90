//! The shifts and turns of a cloud that leave its energy as it is.

mod fitted;

use std::{array, cell::OnceCell, slice};

use self::fitted::fitted_motions;
use super::{displacement::Displacement, kinds::Symmetry, sum::Terms};
use crate::{
    points::Point,
    problem::{Coupling, Domain, Problem},
    space::{Flow, Motion},
};

/// The motions that leave a problem as it is, but for its walls.
pub struct Symmetries {
    potentials: Vec<Coupling>,
    /// If not, the walls are not the user's, and count for nothing.
    pub has_walls: bool,
    found: OnceCell<Vec<Invariance>>,
}

/// The energy stays the same along `v . grad u + i spin_turn F_z u`, for the velocity v of the motion.
pub struct Invariance {
    pub motion: Motion,
    pub flow: Flow,
    pub spin_turn: f64,
}

/// The axes of a problem with no domain that no potential depends on. Local.
pub fn free_axes(problem: &Problem) -> Vec<usize> {
    let dimension = problem.dimension.filter(|_| problem.domain == Domain::Open).unwrap_or(0);
    (0..dimension).filter(|&axis| !problem.outline.depends_on(axis) && !problem.confinement.depends_on(axis)).collect()
}

impl Symmetries {
    pub(super) fn of(problem: &Problem) -> Self {
        Self {
            potentials: problem
                .components
                .iter()
                .map(|it| Coupling { typical: 0.0, formula: Some(it.potential.clone()) })
                .collect(),
            has_walls: problem.domain != Domain::Open,
            found: OnceCell::new(),
        }
    }

    /// Shifts along the axes, turns about the origin and about the middle of the domain, and what the slopes of V suggest.
    fn candidates(&self, terms: &Terms) -> Vec<Motion> {
        let (bounds, periodic) = (terms.space.bounds(), terms.space.periodic());
        let middle = array::from_fn(|axis| bounds.get(axis).map_or(0.0, |[low, high]| (low + high) / 2.0));
        let axes = (0..3).map(|axis| Motion::along(axis).shift);
        let mut spins: Vec<Point> = terms.non_local().next().map_or(axes.collect(), |term| vec![term.axis()]);
        spins.retain(|spin| bounds.len() == 3 || bounds.len() == 2 && spin[2].abs() == 1.0);
        let keeps_seams = |spin: &Point| (0..3).all(|axis| !periodic[axis] || spin[axis].abs() == 1.0);
        let centres = if middle == [0.0; 3] { vec![middle] } else { vec![[0.0; 3], middle] };
        spins.retain(keeps_seams);
        let turns = spins.iter().flat_map(|&spin| centres.iter().map(move |&at| Motion::about(spin, at)));
        let mut motions: Vec<Motion> = (0..bounds.len()).map(Motion::along).chain(turns).collect();
        let is_like =
            |a: &Motion, b: &Motion| a.spin == b.spin && (0..3).all(|k| (a.shift[k] - b.shift[k]).abs() < 1e-9);
        let potentials = Vec::from_iter(self.potentials.iter().flat_map(|potential| &potential.formula));
        for fitted in fitted_motions(&potentials, &bounds, &spins) {
            motions.extend((!motions.iter().any(|known| is_like(known, &fitted))).then_some(fitted));
        }
        motions
    }

    /// Collective when first called.
    pub fn found(&self, terms: &Terms) -> &[Invariance] {
        let invariance = |motion: Motion| {
            let (displacement, mut spin_turn) = (Displacement::new(&*terms.space, motion), None::<f64>);
            for term in &terms.linear {
                match term.symmetry(&displacement) {
                    Symmetry::Kept => (),
                    Symmetry::WithSpinTurn(turn) if (*spin_turn.get_or_insert(turn) - turn).abs() <= 1e-10 => (),
                    _ => return None,
                }
            }
            let mut scalars = self.potentials.iter().chain(&terms.profiles);
            let holds = scalars.all(|scalar| displacement.carries(slice::from_ref(scalar), |_| ()));
            holds.then(|| Invariance { motion, flow: terms.space.flow(motion), spin_turn: spin_turn.unwrap_or(0.0) })
        };
        self.found.get_or_init(|| self.candidates(terms).into_iter().filter_map(invariance).collect())
    }
}
