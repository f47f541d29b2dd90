//! Splits a job's time into the phases of the summary, which are also the stages of `-log_view`.

use std::{cell::Cell, time::Instant};

use crate::{petsc::Stage, summary::Seconds};

#[derive(Clone, Copy)]
pub enum Phase {
    Load,
    Solve,
    Spectrum,
    Output,
}

pub struct Clock {
    begun: Cell<Instant>,
    spent: Cell<[f64; 4]>,
    /// The phase under way, and when its time was last counted.
    current: Cell<(Option<Phase>, Instant)>,
}

pub struct Timing<'a> {
    clock: &'a Clock,
    outer: Option<Phase>,
    _stage: Stage,
}

impl Drop for Timing<'_> {
    fn drop(&mut self) {
        self.clock.switch(self.outer);
    }
}

impl Clock {
    pub fn new(begun: Instant) -> Self {
        Self { begun: Cell::new(begun), spent: Cell::default(), current: Cell::new((None, begun)) }
    }

    /// Counts the time of `work` to `phase`, but for the phases within it. Every rank must call it alike.
    pub fn time<T>(&self, phase: Phase, work: impl FnOnce() -> T) -> T {
        let _timing = self.enter(phase);
        work()
    }

    /// The same, until the returned value is dropped.
    pub fn enter(&self, phase: Phase) -> Timing<'_> {
        let stage = Stage::enter([c"Load", c"Solve", c"Spectrum", c"Output"][phase as usize]);
        Timing { clock: self, outer: self.switch(Some(phase)), _stage: stage }
    }

    /// Moves `seconds` that were counted to one phase to another.
    pub fn reassign(&self, seconds: f64, from: Phase, to: Phase) {
        let mut spent = self.spent.get();
        spent[from as usize] -= seconds;
        spent[to as usize] += seconds;
        self.spent.set(spent);
    }

    pub fn seconds(&self) -> Seconds {
        self.switch(self.current.get().0);
        let [load, solve, spectrum, output] = self.spent.get();
        Seconds { load, solve, spectrum, output, total: self.begun.get().elapsed().as_secs_f64() }
    }

    /// Begins again from zero, for the next job of this process.
    pub fn restart(&self) {
        self.spent.take();
        self.begun.set(Instant::now());
    }

    fn switch(&self, next: Option<Phase>) -> Option<Phase> {
        let now = Instant::now();
        let (phase, since) = self.current.replace((next, now));
        if let Some(phase) = phase {
            let mut spent = self.spent.get();
            spent[phase as usize] += (now - since).as_secs_f64();
            self.spent.set(spent);
        }
        phase
    }
}
