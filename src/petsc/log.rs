//! Our own stages and events in PETSc's `-log_view`.

use std::{
    cell::{OnceCell, RefCell},
    collections::HashMap,
    ffi::CStr,
};

use super::{check::require, sys};

thread_local! {
    static CLASS: OnceCell<sys::PetscClassId> = const { OnceCell::new() };
    static EVENTS: RefCell<HashMap<&'static CStr, sys::PetscLogEvent>> = RefCell::default();
    static STAGES: RefCell<HashMap<&'static CStr, sys::PetscLogStage>> = RefCell::default();
}

/// Registers `name` through one of PETSc's functions, and returns its number.
fn register(function: impl FnOnce(&mut i32) -> sys::PetscErrorCode) -> i32 {
    let mut number = 0;
    require(function(&mut number));
    number
}

/// Times its own life. Every rank must meet events, and stages, for the first time in the same order.
pub struct Event {
    number: sys::PetscLogEvent,
    flops: f64,
}

impl Event {
    /// `flops` is this rank's count of arithmetic during the event.
    pub fn begin(name: &'static CStr, flops: usize) -> Self {
        // SAFETY: PETSc is running, copies the name, and writes one number.
        let new_class = || register(|id| unsafe { sys::PetscClassIdRegister(c"Condensate".as_ptr(), id) });
        let class = CLASS.with(|class| *class.get_or_init(new_class));
        // SAFETY: as above.
        let new_event = || register(|id| unsafe { sys::PetscLogEventRegister(name.as_ptr(), class, id) });
        let number = EVENTS.with_borrow_mut(|events| *events.entry(name).or_insert_with(new_event));
        // SAFETY: the event is registered.
        require(unsafe { sys::CondensateEventBegin(number) });
        Self { number, flops: flops as f64 }
    }
}

impl Drop for Event {
    fn drop(&mut self) {
        // SAFETY: the event has begun.
        require(unsafe { sys::CondensateEventEnd(self.number, self.flops) });
    }
}

/// Files the events of its own life under a heading.
pub struct Stage(());

impl Stage {
    pub fn enter(name: &'static CStr) -> Self {
        // SAFETY: PETSc is running, copies the name, and writes one number.
        let new_stage = || register(|id| unsafe { sys::PetscLogStageRegister(name.as_ptr(), id) });
        let number = STAGES.with_borrow_mut(|stages| *stages.entry(name).or_insert_with(new_stage));
        // SAFETY: the stage is registered.
        require(unsafe { sys::PetscLogStagePush(number) });
        Self(())
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        // SAFETY: a stage was pushed when this guard was made.
        require(unsafe { sys::PetscLogStagePop() });
    }
}
