//! The shifts and turns of a cloud that leave its energy as it is.

use std::{array, cell::OnceCell};

use super::sum::Terms;
use crate::{
    points::{Point, Points},
    problem::{Domain, Function, Problem},
    space::{Flow, Motion, algebra::runs},
};

/// V counts as unchanged within this part of its size.
const SAME: f64 = 1e-10;

/// The motions that leave a problem as it is, but for its walls.
pub struct Symmetries {
    potentials: Vec<Function>,
    /// If not, the walls are not the user's, and count for nothing.
    pub has_walls: bool,
    found: OnceCell<Vec<(Motion, Flow)>>,
}

fn is_unchanged(potentials: &[Function], motion: Motion, time: f64, points: &[Point]) -> bool {
    let moved = points.iter().map(|&point| motion.carry(point, time)).collect();
    let sets = [points.to_vec(), moved].map(Points::Scattered);
    potentials.iter().all(|potential| {
        let [before, after] = sets.each_ref().map(|set| {
            let mut values = vec![0.0; set.len()];
            potential.evaluate(set, &mut values);
            values
        });
        let size = before.iter().map(|value| value.abs()).sum::<f64>() / before.len() as f64;
        before.iter().zip(after).all(|(before, after)| (before - after).abs() <= SAME * (size + before.abs()))
    })
}

/// The axes of a problem with no domain that no potential depends on. Local.
pub fn free_axes(problem: &Problem) -> Vec<usize> {
    let dimension = problem.dimension.filter(|_| problem.domain == Domain::Open).unwrap_or(0);
    (0..dimension).filter(|&axis| !problem.outline.depends_on(axis) && !problem.confinement.depends_on(axis)).collect()
}

impl Symmetries {
    pub(super) fn of(problem: &Problem) -> Self {
        Self {
            potentials: problem.components.iter().map(|component| component.potential.clone()).collect(),
            has_walls: problem.domain != Domain::Open,
            found: OnceCell::new(),
        }
    }

    /// Shifts along the axes, and turns about the origin and about the middle of the domain.
    fn candidates(terms: &Terms) -> Vec<Motion> {
        let (bounds, periodic) = (terms.space.bounds(), terms.space.periodic());
        let middle = array::from_fn(|axis| bounds.get(axis).map_or(0.0, |[low, high]| (low + high) / 2.0));
        let spins = match (terms.non_local().next().map(|term| term.axis()), bounds.len()) {
            (Some(axis), _) => vec![axis],
            (_, 3) => (0..3).map(|axis| Motion::along(axis).shift).collect(),
            (_, dimension) => vec![Motion::ABOUT_Z.spin; dimension - 1],
        };
        let keeps_seams = |spin: &Point| (0..3).all(|axis| !periodic[axis] || spin[axis].abs() == 1.0);
        let centres = if middle == [0.0; 3] { vec![middle] } else { vec![[0.0; 3], middle] };
        let turns = spins
            .into_iter()
            .filter(keeps_seams)
            .flat_map(|spin| centres.iter().map(move |&at| Motion::about(spin, at)));
        let keeps_terms = |motion: &Motion| terms.linear.iter().all(|term| term.is_invariant(motion));
        (0..bounds.len()).map(Motion::along).chain(turns).filter(keeps_terms).collect()
    }

    /// Those that leave V as it is at every quadrature point. Collective when first called.
    pub fn found(&self, terms: &Terms) -> &[(Motion, Flow)] {
        // No lattice is likely to repeat after this angle, or this part of the domain.
        const TIME: f64 = 0.137_035_999;
        self.found.get_or_init(|| {
            let space = &terms.space;
            let (points, bounds) = (space.quadrature_points(), space.bounds());
            let holds = |motion: &Motion| {
                let width: f64 = bounds.iter().zip(motion.shift).map(|([low, high], part)| (high - low) * part).sum();
                let time = TIME * if motion.spin == [0.0; 3] { width } else { 1.0 };
                let holds_in = |run: std::ops::Range<usize>| {
                    is_unchanged(&self.potentials, *motion, time, &Vec::from_iter(run.map(|index| points.get(index))))
                };
                !space.world().any(!runs(points.len()).all(holds_in))
            };
            Self::candidates(terms).into_iter().filter(holds).map(|motion| (motion, space.flow(motion))).collect()
        })
    }
}
