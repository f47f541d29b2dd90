//! SLEPc's eigensolvers, on shell operators. Each finds one eigenvalue, and every method is collective.

use std::{
    ffi::{CStr, c_void},
    ptr,
};

use super::{
    check::{check, check_options, require},
    shell::{Map, Shell, Slot},
    sys,
    vector::{Frame, all_ranks, index},
};
use crate::error::{Error, Result};

/// The symmetric problem `a x = theta b x`, with `b` positive definite, or the identity if it is absent.
#[derive(Clone, Copy)]
pub struct Pencil<'a> {
    pub a: Map<'a>,
    pub b: Option<Map<'a>>,
}

/// Gives the error that is held against the tolerance, from the size of the eigenvalue and SLEPc's residual norm.
type Judge<'a> = &'a dyn Fn(f64, f64) -> f64;

pub struct Eps {
    raw: sys::EPS,
    a: Shell,
    b: Option<Shell>,
    preconditioner: Slot,
    owned: usize,
    wanted: (sys::EPSProblemType, sys::EPSWhich),
}

impl Eps {
    fn new(owned: usize, with_b: bool, kind: sys::EPSProblemType, which: sys::EPSWhich) -> Result<Self> {
        let b = with_b.then(|| Shell::new(owned)).transpose()?;
        let (a, preconditioner) = (Shell::new(owned)?, Slot::default());
        let mut eps = Self { raw: ptr::null_mut(), a, b, preconditioner, owned, wanted: (kind, which) };
        // SAFETY: every handle is live, and the shells are dropped only after the solver.
        unsafe {
            check(sys::EPSCreate(all_ranks(), &mut eps.raw))?;
            check(sys::EPSSetOperators(eps.raw, eps.a.raw, eps.b.as_ref().map_or(ptr::null_mut(), |b| b.raw)))?;
            check(sys::EPSSetProblemType(eps.raw, kind))?;
            check(sys::EPSSetWhichEigenpairs(eps.raw, which))?;
        }
        Ok(eps)
    }

    fn symmetric(owned: usize, with_b: bool) -> Result<Self> {
        Self::new(owned, with_b, if with_b { sys::EPS_GHEP } else { sys::EPS_HEP }, sys::EPS_SMALLEST_REAL)
    }

    /// The spectral transformation, its linear solver and that one's preconditioner.
    fn inner(&self) -> Result<(sys::ST, sys::KSP, sys::PC)> {
        let (mut transform, mut ksp, mut pc) = (ptr::null_mut(), ptr::null_mut(), ptr::null_mut());
        // SAFETY: the solver is live, and owns the three.
        unsafe {
            check(sys::EPSGetST(self.raw, &mut transform))?;
            check(sys::STGetKSP(transform, &mut ksp))?;
            check(sys::KSPGetPC(ksp, &mut pc))?;
        }
        Ok((transform, ksp, pc))
    }

    /// Reads SLEPc's options, and refuses those that ask for another eigenvalue.
    fn read_options(&self) -> Result<()> {
        let mut asked = self.wanted;
        // SAFETY: the solver is live, and each call writes one value.
        unsafe {
            check_options(sys::EPSSetFromOptions(self.raw))?;
            check(sys::EPSGetProblemType(self.raw, &mut asked.0))?;
            check(sys::EPSGetWhichEigenpairs(self.raw, &mut asked.1))?;
        }
        refuse_unless(asked == self.wanted, "the kind of eigenproblem, or the part of its spectrum that is wanted")
    }

    /// One vector, and no restart: its callers choose when to start afresh.
    fn set_rayleigh_cg(&self, tolerance: f64, most_iterations: usize) -> Result<()> {
        // SAFETY: the solver is live, and its type is a terminated string.
        unsafe {
            check(sys::EPSSetType(self.raw, c"rqcg".as_ptr()))?;
            check(sys::EPSRQCGSetReset(self.raw, index(most_iterations + 1)))?;
            check(sys::EPSSetTolerances(self.raw, tolerance, index(most_iterations)))
        }
    }

    /// Conjugate gradients on the Rayleigh quotient, for the lowest eigenvalue of a [`Pencil`]. On one vector it takes
    /// as many steps as LOBPCG, at less than half the cost. PETSc's options override the solver and its limits.
    pub fn rayleigh_cg(owned: usize, with_b: bool, tolerance: f64, most_iterations: usize) -> Result<Self> {
        let eps = Self::symmetric(owned, with_b)?;
        eps.set_rayleigh_cg(tolerance, most_iterations)?;
        let (transform, ksp, pc) = eps.inner()?;
        // SAFETY: every handle is live, the slot is dropped only after the solver, and a type is a terminated string.
        let is_ours = unsafe {
            check(sys::STSetType(transform, c"precond".as_ptr()))?;
            check(sys::STSetPreconditionerMat(transform, eps.a.raw))?;
            check(sys::KSPSetType(ksp, c"preonly".as_ptr()))?;
            eps.preconditioner.install(pc)?;
            eps.read_options()?;
            if has_type(eps.raw.cast(), c"rqcg")? {
                check(sys::EPSSetDimensions(eps.raw, 1, 1, 1))?;
            }
            has_type(transform.cast(), c"precond")?
                && has_type(ksp.cast(), c"preonly")?
                && has_type(pc.cast(), c"shell")?
        };
        let what =
            "the preconditioner (-st_type, -st_ksp_type, -st_pc_type), since it also keeps the search off the state";
        refuse_unless(is_ours, what).map(|()| eps)
    }

    /// The same, where only that method will do and the caller's judge ends it. The other options still act.
    pub fn only_rayleigh_cg(owned: usize, tolerance: f64) -> Result<Self> {
        const MOST_ITERATIONS: usize = 1 << 20;
        let eps = Self::rayleigh_cg(owned, true, tolerance, MOST_ITERATIONS)?;
        eps.set_rayleigh_cg(tolerance, MOST_ITERATIONS)?;
        // SAFETY: the solver is live.
        check(unsafe { sys::EPSSetDimensions(eps.raw, 1, 1, 1) })?;
        Ok(eps)
    }

    /// LAPACK, for the lowest eigenvalue of a [`Pencil`] that is too small to iterate on.
    pub fn dense(owned: usize) -> Result<Self> {
        let eps = Self::symmetric(owned, true)?;
        let (transform, _, pc) = eps.inner()?;
        // SAFETY: every handle is live.
        unsafe {
            check(sys::EPSSetType(eps.raw, c"lapack".as_ptr()))?;
            check(sys::STSetMatMode(transform, sys::ST_MATMODE_SHELL))?;
            check(sys::PCSetType(pc, c"none".as_ptr()))?;
        }
        Ok(eps)
    }

    /// Krylov-Schur, for the eigenvalue of largest magnitude of any real operator. Its options begin with `-rate_`.
    pub fn krylov_schur(owned: usize, tolerance: f64, most_restarts: usize) -> Result<Self> {
        let eps = Self::new(owned, false, sys::EPS_NHEP, sys::EPS_LARGEST_MAGNITUDE)?;
        // SAFETY: the solver is live.
        unsafe {
            check(sys::EPSSetOptionsPrefix(eps.raw, c"rate_".as_ptr()))?;
            check(sys::EPSSetTolerances(eps.raw, tolerance, index(most_restarts)))?;
        }
        eps.read_options()?;
        Ok(eps)
    }

    pub fn tolerance(&self) -> f64 {
        let mut tolerance = 0.0;
        // SAFETY: the solver is live, and writes one number.
        require(unsafe { sys::EPSGetTolerances(self.raw, &mut tolerance, ptr::null_mut()) });
        tolerance
    }

    /// A vector with its own memory, which the caller destroys.
    fn copy(&self, values: &[f64]) -> Result<sys::Vec> {
        let (mut frame, mut copy) = (Frame::new(self.owned), ptr::null_mut());
        let shown = frame.show(values);
        // SAFETY: the shown vector is live, and is only read.
        unsafe {
            check(sys::VecDuplicate(shown.raw, &mut copy))?;
            check(sys::VecCopy(shown.raw, copy))?;
        }
        Ok(copy)
    }

    /// Solves from the start `vector`. If SLEPc's reason says that it converged, this returns the eigenvalue's
    /// magnitude, and `vector` is the real part of its eigenvector.
    pub fn solve(self, pencil: Pencil, preconditioner: Map, judge: Judge, vector: &mut [f64]) -> Result<Option<f64>> {
        let (raw, mut start, mut reason) = (self.raw, self.copy(vector)?, 0);
        // SAFETY: every handle is live. The judge outlives the solver, which ends with this call.
        unsafe {
            check(sys::EPSSetInitialSpace(raw, 1, &mut start))?;
            check(sys::VecDestroy(&mut start))?;
            check(sys::EPSSetConvergenceTestFunction(raw, Some(ask), ptr::from_ref(&judge).cast_mut().cast(), None))?;
        }
        let (mut real, mut imaginary, mut frame) = (0.0, 0.0, Frame::new(self.owned));
        let shown = frame.show_mut(vector);
        // SAFETY: the solver and the shown vector are live, and every closure is lent until this returns.
        let mut solve = || unsafe {
            check(sys::EPSSolve(raw))?;
            check(sys::EPSGetConvergedReason(raw, &mut reason))?;
            if reason <= 0 {
                return Ok(None);
            }
            check(sys::EPSGetEigenpair(raw, 0, &mut real, &mut imaginary, shown.raw, ptr::null_mut()))?;
            Ok(Some(f64::hypot(real, imaginary)))
        };
        let with_b = || match (&self.b, pencil.b) {
            (Some(shell), Some(b)) => shell.slot.lend(b, solve),
            _ => solve(),
        };
        self.a.slot.lend(pencil.a, || self.preconditioner.lend(preconditioner, with_b))
    }
}

fn refuse_unless(holds: bool, what: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Input(format!("the options for SLEPc may not change {what}"))) }
}

/// # Safety
/// `object` is live.
unsafe fn has_type(object: sys::PetscObject, name: &CStr) -> Result<bool> {
    let mut kind = ptr::null();
    // SAFETY: the caller vouches for the object, whose type is null or a terminated string.
    unsafe {
        check(sys::PetscObjectGetType(object, &mut kind))?;
        Ok(!kind.is_null() && CStr::from_ptr(kind) == name)
    }
}

unsafe extern "C" fn ask(
    _: sys::EPS,
    real: f64,
    imaginary: f64,
    residual: f64,
    error: *mut f64,
    judge: *mut c_void,
) -> sys::PetscErrorCode {
    // SAFETY: `judge` is the address that `solve` gave SLEPc, and `error` is SLEPc's place for the answer.
    unsafe { *error = (*judge.cast::<Judge>())(real.hypot(imaginary), residual) };
    0
}

impl Drop for Eps {
    fn drop(&mut self) {
        // SAFETY: the handle is ours or null, and is not used again.
        require(unsafe { sys::EPSDestroy(&mut self.raw) });
    }
}
