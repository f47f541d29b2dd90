//! PETSc's linear solvers, on shell operators.

use std::{
    cell::Cell,
    ffi::{CStr, c_char},
    ptr,
};

use super::{
    check::{check, check_options, require},
    shell::{Map, Shell, Slot},
    sys,
    vector::{Frame, all_ranks},
};
use crate::{
    error::{Error, Result},
    parallel::{Stop, World},
};

/// The default solver, with its relative tolerance. PETSc's options override both.
#[derive(Clone, Copy, Debug)]
pub enum Krylov {
    /// For a positive definite operator.
    Cg(f64),
    /// For an indefinite operator.
    Gmres(f64),
    /// For a symmetric one, with a preconditioner that is definite.
    Minres(f64),
    /// One application of the preconditioner.
    PreconditionerOnly,
}

pub struct Ksp {
    raw: sys::KSP,
    operator: Shell,
    preconditioner: Slot,
    frames: [Frame; 2],
    /// Whether PETSc's options set the relative tolerance.
    overridden: bool,
}

impl Ksp {
    const MOST_ITERATIONS: sys::PetscInt = 10_000;

    /// Collective. `owned` is this rank's number of unknowns. PETSc's options for it begin with `-{prefix}ksp_`.
    pub fn new(owned: usize, krylov: Krylov, prefix: &CStr) -> Result<Self> {
        let mut ksp = Self {
            raw: ptr::null_mut(),
            operator: Shell::new(owned)?,
            preconditioner: Slot::default(),
            frames: [Frame::new(owned), Frame::new(owned)],
            overridden: false,
        };
        let (name, tolerance) = match krylov {
            Krylov::Cg(tolerance) => (c"cg", tolerance),
            Krylov::Gmres(tolerance) => (c"fgmres", tolerance),
            Krylov::Minres(tolerance) => (c"minres", tolerance),
            Krylov::PreconditionerOnly => (c"preonly", 1e-2),
        };
        let mut pc = ptr::null_mut();
        // SAFETY: every handle is live, and the shell and the slot are dropped only after the solver.
        unsafe {
            check(sys::KSPCreate(all_ranks(), &mut ksp.raw))?;
            check(sys::KSPSetOptionsPrefix(ksp.raw, prefix.as_ptr()))?;
            check(sys::KSPSetOperators(ksp.raw, ksp.operator.raw, ksp.operator.raw))?;
            check(sys::KSPSetType(ksp.raw, name.as_ptr()))?;
            check(sys::KSPSetTolerances(ksp.raw, tolerance, 1e-100, 1e10, Self::MOST_ITERATIONS))?;
            if let Krylov::Gmres(_) = krylov {
                // On an indefinite operator restarts stall, and so does a basis that has lost its orthogonality.
                // The basis is allocated as it grows, and is as long as 256 MB a rank allow.
                let restart = ((1 << 24) / World::get().max(owned as u64).max(1)).clamp(150, 1000);
                check(sys::KSPGMRESSetRestart(ksp.raw, restart as sys::PetscInt))?;
                check(sys::CondensateReorthogonalise(ksp.raw))?;
            }
            check(sys::KSPGetPC(ksp.raw, &mut pc))?;
            ksp.preconditioner.install(pc)?;
            check_options(sys::KSPSetFromOptions(ksp.raw))?;
        }
        ksp.overridden = Limits::of(ksp.raw).relative != tolerance;
        Ok(ksp)
    }

    /// Changes the relative tolerance, unless PETSc's options set it.
    pub fn set_tolerance(&mut self, relative: f64) {
        if !self.overridden {
            Limits { relative, ..Limits::of(self.raw) }.impose(self.raw);
        }
    }

    /// Solves `operator x = b` from zero, and returns the number of iterations. Collective.
    pub fn solve(&mut self, operator: Map, preconditioner: Map, b: &[f64], x: &mut [f64], stop: Stop) -> Result<usize> {
        let raw = self.raw;
        let limits = Limits::of(raw);
        let stopped = Cell::new(false);
        let watched = |x: &[f64], y: &mut [f64]| {
            operator(x, y);
            if stop() {
                stopped.set(true);
                // PETSc's methods read the limit anew in each iteration.
                Limits { most: 1, ..limits }.impose(raw);
            }
        };

        let [right, solution] = &mut self.frames;
        let (b, x) = (right.show(b), solution.show_mut(x));
        // SAFETY: both vectors show live slices, and both closures are lent until the solve returns.
        let solve = || unsafe { sys::KSPSolve(raw, b.raw, x.raw) };
        check(self.operator.slot.lend(&watched, || self.preconditioner.lend(preconditioner, solve)))?;
        if stopped.get() {
            limits.impose(raw);
            return Err(Error::Interrupted);
        }
        outcome(raw)
    }
}

/// Solves with a matrix that is near to its `diagonal`, as a mass matrix is, by conjugate gradients. Collective.
pub fn solve_with_jacobi(matrix: Map, diagonal: &[f64], b: &[f64], tolerance: f64, prefix: &CStr) -> Result<Vec<f64>> {
    let jacobi = |x: &[f64], y: &mut [f64]| y.iter_mut().zip(x.iter().zip(diagonal)).for_each(|(y, (x, d))| *y = x / d);
    let mut x = vec![0.0; b.len()];
    Ksp::new(b.len(), Krylov::Cg(tolerance), prefix)?.solve(matrix, &jacobi, b, &mut x, &|| false)?;
    Ok(x)
}

#[derive(Clone, Copy, Default)]
struct Limits {
    relative: f64,
    absolute: f64,
    growth: f64,
    most: sys::PetscInt,
}

impl Limits {
    fn of(ksp: sys::KSP) -> Self {
        let mut limits = Self::default();
        let Self { relative, absolute, growth, most } = &mut limits;
        // SAFETY: the solver is live, and writes only the four numbers.
        require(unsafe { sys::KSPGetTolerances(ksp, relative, absolute, growth, most) });
        limits
    }

    fn impose(self, ksp: sys::KSP) {
        // SAFETY: the solver is live.
        require(unsafe { sys::KSPSetTolerances(ksp, self.relative, self.absolute, self.growth, self.most) });
    }
}

/// The iterations of the last solve, if it converged.
fn outcome(ksp: sys::KSP) -> Result<usize> {
    let (mut reason, mut iterations, mut name) = (0, 0, ptr::null::<c_char>());
    // SAFETY: the solver is live, and the reason's name is a static string.
    unsafe {
        require(sys::KSPGetConvergedReason(ksp, &mut reason));
        require(sys::KSPGetIterationNumber(ksp, &mut iterations));
        if reason > 0 {
            return Ok(iterations as usize);
        }
        require(sys::KSPGetConvergedReasonString(ksp, &mut name));
        let name = CStr::from_ptr(name).to_string_lossy();
        Err(Error::System(format!("a linear solve broke down: PETSc's KSP gave {name} after {iterations} iterations")))
    }
}

impl Drop for Ksp {
    fn drop(&mut self) {
        // SAFETY: the handle is ours or null, and is not used again.
        require(unsafe { sys::KSPDestroy(&mut self.raw) });
    }
}
