//! Rust closures as PETSc's shell matrices and preconditioners.

use std::{cell::Cell, ffi::c_void, ptr};

use super::{
    check::{check, require},
    sys,
    vector::{all_ranks, index, with_parts},
};
use crate::error::Result;

/// A linear map `|x, y|` on this rank's part of a field. It overwrites `y`, and is collective.
pub type Map<'a> = &'a dyn Fn(&[f64], &mut [f64]);

/// A fixed address through which PETSc finds a closure that is lent for the length of one solve.
#[derive(Default)]
pub(super) struct Slot(Box<Cell<*const c_void>>);

impl Slot {
    /// Runs `work`, during which PETSc may call `map`.
    pub fn lend<T>(&self, map: Map, work: impl FnOnce() -> T) -> T {
        self.0.set(ptr::from_ref(&map).cast());
        let outcome = work();
        self.0.set(ptr::null());
        outcome
    }

    fn address(&self) -> *mut c_void {
        self.0.as_ptr().cast()
    }

    /// Makes `pc` a shell that calls what is lent to this slot.
    ///
    /// # Safety
    /// `pc` is live, and is not applied after this slot is dropped.
    pub unsafe fn install(&self, pc: sys::PC) -> Result<()> {
        // SAFETY: the caller vouches for `pc` and for the slot's life.
        unsafe {
            check(sys::PCSetType(pc, c"shell".as_ptr()))?;
            check(sys::PCShellSetContext(pc, self.address()))?;
            check(sys::PCShellSetName(pc, c"condensate".as_ptr()))?;
            check(sys::PCShellSetApply(pc, Some(precondition)))
        }
    }
}

/// No panic unwinds from here into C: the session's panic hook ends the job first.
unsafe fn call(slot: *mut c_void, x: sys::Vec, y: sys::Vec) -> sys::PetscErrorCode {
    // SAFETY: `slot` is the address of a live `Slot`, which holds null or the address of a `Map` that is still lent.
    unsafe {
        let Some(map) = slot.cast::<*const Map>().read().as_ref() else {
            return sys::CondensateCallbackFailed();
        };
        with_parts(x, y, map);
    }
    0
}

unsafe extern "C" fn multiply(matrix: sys::Mat, x: sys::Vec, y: sys::Vec) -> sys::PetscErrorCode {
    let mut slot: *mut c_void = ptr::null_mut();
    // SAFETY: PETSc passes the shell whose context `Shell::new` set, and two vectors of its layout.
    unsafe {
        require(sys::MatShellGetContext(matrix, (&raw mut slot).cast()));
        call(slot, x, y)
    }
}

unsafe extern "C" fn precondition(pc: sys::PC, x: sys::Vec, y: sys::Vec) -> sys::PetscErrorCode {
    let mut slot: *mut c_void = ptr::null_mut();
    // SAFETY: PETSc passes the shell whose context `Slot::install` set, and two vectors of its layout.
    unsafe {
        require(sys::PCShellGetContext(pc, (&raw mut slot).cast()));
        call(slot, x, y)
    }
}

/// A square matrix that stores nothing, and multiplies by what is lent to its slot.
pub(super) struct Shell {
    pub raw: sys::Mat,
    pub slot: Slot,
}

impl Shell {
    /// Collective.
    pub fn new(owned: usize) -> Result<Self> {
        let mut shell = Self { raw: ptr::null_mut(), slot: Slot::default() };
        let rows = index(owned);
        // SAFETY: the slot lives as long as the matrix. -1 lets PETSc add up the sizes.
        unsafe {
            check(sys::MatCreateShell(all_ranks(), rows, rows, -1, -1, shell.slot.address(), &mut shell.raw))?;
            check(sys::CondensateShellSetMult(shell.raw, Some(multiply)))?;
        }
        Ok(shell)
    }
}

impl Drop for Shell {
    fn drop(&mut self) {
        // SAFETY: the handle is ours or null, and is not used again.
        require(unsafe { sys::MatDestroy(&mut self.raw) });
    }
}
