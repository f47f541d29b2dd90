//! Tests whether a shift or a turn leaves functions of the position as they are.

use std::ops::Range;

use crate::{
    points::Points,
    problem::Coupling,
    space::{Motion, Space, algebra::runs},
};

/// A function counts as unchanged within this part of its size.
const SAME: f64 = 1e-9;

/// A motion that has gone on for some time.
pub struct Displacement<'a> {
    pub space: &'a dyn Space,
    pub motion: Motion,
    pub time: f64,
}

impl<'a> Displacement<'a> {
    pub fn new(space: &'a dyn Space, motion: Motion) -> Self {
        // No lattice is likely to repeat after this angle, or this part of the domain.
        const TIME: f64 = 0.137_035_999;
        let width: f64 =
            space.bounds().iter().zip(motion.shift).map(|([low, high], part)| (high - low) * part.abs()).sum();
        Self { space, motion, time: TIME * if motion.spin == [0.0; 3] { width } else { 1.0 } }
    }

    /// Whether the values of `functions` at each quadrature point, once `image` has changed them, are those where it moves
    /// that point to. Collective.
    pub fn carries(&self, functions: &[Coupling], image: impl Fn(&mut [f64])) -> bool {
        let points = self.space.quadrature_points();
        let holds_in = |run: Range<usize>| {
            let [before, after] = [0.0, self.time].map(|time| {
                let moved =
                    Points::Scattered(run.clone().map(|index| self.motion.carry(points.get(index), time)).collect());
                Vec::from_iter(functions.iter().map(|function| function.values(&moved)))
            });
            let (size, mut expected) =
                (before.iter().flatten().map(|it| it.abs()).sum::<f64>() / run.len() as f64, Vec::new());
            (0..run.len()).all(|index| {
                expected.splice(.., before.iter().map(|values| values[index]));
                image(&mut expected);
                expected
                    .iter()
                    .zip(&after)
                    .all(|(value, found)| (value - found[index]).abs() <= SAME * (size + value.abs()))
            })
        };
        !self.space.world().any(!runs(points.len()).all(holds_in))
    }
}
