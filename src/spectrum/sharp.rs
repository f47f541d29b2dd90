//! The sharp rate of the inverse iteration with any shift s: the largest `|mu|` of
//! `(lambda - s - R) v = mu (A_u - s) v` off u.

use std::cell::RefCell;

use super::linearised::{Effort, Linearised, Progress, Wanted};
use crate::{
    error::{Error, Result},
    ground::{Resolvent, start},
    parallel::Stop,
    petsc::{Eps, Map, Pencil},
    space::algebra::combine,
    terms::{Directions, Potential},
};

/// A shift within this part of the scale below lambda leaves `A_u - s` too near to singular for a symmetric eigensolve.
const NEAR_LAMBDA: f64 = 1e-3;
/// Those of Krylov-Schur.
const TOLERANCE: f64 = 1e-6;
const MOST_RESTARTS: usize = 1000;

/// Every method is collective, and ends with `Error::Interrupted` at a stop.
impl Linearised<'_> {
    /// An eigenvalue and its mode, in one go. One that does not converge is an error.
    pub fn finish(&self, wanted: Wanted, stop: Stop) -> Result<(f64, Option<Vec<f64>>)> {
        let (mut mode, mut effort) = (None, Effort::default());
        loop {
            match self.work_on(wanted, &mut mode, &mut effort, stop)? {
                Progress::Ended(found) => return Ok((found.value.ok_or_else(unconverged)?, mode)),
                Progress::Paused(_) if stop() => return Err(Error::Interrupted),
                Progress::Paused(_) => (),
            }
        }
    }

    pub fn sharp_rate(&self, shift: f64, lambda2: f64, stop: Stop) -> Result<f64> {
        if shift < self.lowest_level().min(lambda2) - NEAR_LAMBDA * self.iterate.scale {
            let (low, _) = self.finish(Wanted::MuMin { shift, lambda2 }, stop)?;
            let (high, _) = self.finish(Wanted::MuMax { shift }, stop)?;
            return Ok(high.abs().max(-low));
        }
        // The weight is what `A_u - s` has beyond the second derivative less lambda.
        let about = self.iterate.about();
        let (frozen, second) =
            (about.operator(Potential::FROZEN.minus(shift), 0.0), about.operator(Potential::SECOND_DERIVATIVE, 1.0));
        let weight = |x: &[f64], load: &mut [f64]| {
            let mut part = self.iterate.u.zeros();
            frozen.apply(x, load);
            second.apply(x, &mut part);
            combine(1.0, load, -1.0, &part);
        };
        self.spectral_radius(shift, &weight, stop)
    }

    /// The distance from `shift` to the nearest eigenvalue of `A_u` other than lambda.
    pub fn distance_to_spectrum(&self, shift: f64, lambda2: f64, stop: Stop) -> Result<f64> {
        if shift <= lambda2 {
            return Ok(lambda2 - shift);
        }
        Ok(self.spectral_radius(shift, &|x, load| self.iterate.u.apply_mass(x, load), stop)?.recip())
    }

    /// Of `(A_u - s)^-1 weight`, off u. Neither side need be definite, so its eigenvalues may be complex.
    fn spectral_radius(&self, shift: f64, weight: Map, stop: Stop) -> Result<f64> {
        let (hamiltonian, left_out) = (&self.iterate.hamiltonian, Directions::zero_modes(self.iterate.about())?);
        let mut resolvent = Resolvent::new(hamiltonian, shift, c"rate_")?;
        resolvent.needs_definite = false;
        resolvent.linearise(self.iterate)?;
        let (resolvent, failure) = (RefCell::new(resolvent), RefCell::new(None));
        let jacobian = |x: &[f64], y: &mut [f64]| {
            let (mut off, mut load) = (x.to_vec(), hamiltonian.zeros());
            left_out.take_from_field(&self.iterate.u, &mut off);
            weight(&off, &mut load);
            left_out.take_from_load(&self.iterate.u, &mut load);
            let failure = &mut *failure.borrow_mut();
            if failure.is_none() {
                *failure = resolvent.borrow_mut().solve(&load, y, stop).err();
            }
            match failure {
                Some(_) => y.copy_from_slice(x),
                None => left_out.take_from_field(&self.iterate.u, y),
            }
        };
        // After a failure, SLEPc is told that it has converged, and so returns.
        let judge = |size: f64, residual: f64| if failure.borrow().is_some() { 0.0 } else { residual / size };
        let mut x: Vec<f64> = start::noise(hamiltonian);
        let eps = Eps::krylov_schur(x.len(), TOLERANCE, MOST_RESTARTS)?;
        let radius = eps.solve(Pencil { a: &jacobian, b: None }, &|x, y| y.copy_from_slice(x), &judge, &mut x)?;
        failure.into_inner().map_or(radius.ok_or_else(unconverged), Err)
    }
}

pub(super) fn unconverged() -> Error {
    Error::System("an eigensolve did not converge; `-- -eps_monitor` shows its course".into())
}
