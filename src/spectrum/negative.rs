//! Counts the directions in which the energy falls from a stationary state, among all complex changes of it.

use super::{
    eigenproblem::Eigenproblem,
    linearised::{Linearised, stretch},
    lowest::{Complement, Limits, Outcome},
    sharp::unconverged,
};
use crate::{
    error::Result,
    ground::{Iterate, start},
    parallel::Stop,
    terms::Directions,
};

/// No more than these are counted.
pub const MOST_NEGATIVE_DIRECTIONS: usize = 100;
const TOLERANCE: f64 = 1e-4;

/// The work on one state: the lowest eigenvector of the second derivative off all that were found before, until one is positive.
#[derive(Default)]
pub struct NegativeDirections {
    count: usize,
    /// Whether the real changes of a real state are done.
    is_imaginary: bool,
    /// The zero modes, and the directions so far.
    left_out: Option<Directions>,
    vector: Option<Vec<f64>>,
    iterations: usize,
}

impl NegativeDirections {
    /// Does a stretch of the work, and returns the count once it is known. Collective.
    pub fn advance(&mut self, iterate: &Iterate, pause: Stop) -> Result<Option<usize>> {
        let (u, hamiltonian) = (&iterate.u, &iterate.hamiltonian);
        let left_out = match &mut self.left_out {
            Some(known) => known,
            none => none.insert(Directions::zero_modes(iterate.about())?),
        };
        if left_out.0.len() < u.space().dofs() * u.shape().planes() && u.space().dofs() > 1 {
            let pose = if self.is_imaginary { Eigenproblem::imaginary_curvature } else { Eigenproblem::curvature };
            // One seed for all would lack the partner of each direction that it has led to.
            let noise = || start::random(hamiltonian, self.count as u64).into_iter().map(|x| x - 0.5).collect();
            self.vector.get_or_insert_with(noise);
            let limits = Limits {
                weight: 1.0 / iterate.scale,
                tolerance: TOLERANCE,
                slack: 1.0,
                stretch: stretch(self.iterations),
            };
            let complement = Complement::new(iterate, pose(iterate, 0.0), left_out.clone())?;
            let curvature = match complement.lowest(limits, &mut self.vector, &mut self.iterations, pause)? {
                Outcome::Converged { theta, .. } => theta,
                Outcome::Paused { .. } => return Ok(None),
                Outcome::Failed { .. } => return Err(unconverged()),
            };
            let direction = self.vector.take().expect("it converged");
            self.iterations = 0;
            if curvature < -Linearised::about(iterate).lambda_error() {
                left_out.add(u, direction, 0.0);
                self.count += 1;
                return Ok(Some(self.count).filter(|&count| count == MOST_NEGATIVE_DIRECTIONS));
            }
        }
        let is_done = self.is_imaginary || u.shape().is_complex;
        (self.is_imaginary, self.left_out) = (true, None);
        Ok(is_done.then_some(self.count))
    }
}
