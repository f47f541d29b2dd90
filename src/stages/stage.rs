//! What a stage is.

use super::{notes::Saved, work::Work};
use crate::{
    adapt::{Breaks, Progress},
    error::Result,
    summary::Summary,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Name {
    Ranking,
    Converge,
    Modes,
    Spectrum,
}

/// How far a stage has come.
#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    NotBegun,
    UnderWay,
    /// It has ended, or was not asked for.
    Done,
}

/// What the stages have to say of a run beside its numbers.
#[derive(Default)]
pub struct Remarks {
    pub warnings: Vec<String>,
    /// Each makes the run a failure, though its state is good.
    pub failures: Vec<String>,
}

/// One part of a run. Its constructor restores it from a checkpoint. Every method that computes is collective.
pub trait Stage {
    fn name(&self) -> Name;

    fn standing(&self) -> Standing;

    /// What it is doing, for people who watch.
    fn headline(&self) -> Option<String>;

    /// Does a piece of work that takes little time, or ends at one of the `breaks`. After an error, the run can still be saved.
    fn advance(&mut self, work: &mut Work, breaks: Breaks) -> Result<Progress>;

    /// Drops what belonged to the state, since that has changed.
    fn forget(&mut self) {}

    /// Adds what it needs in order to go on, and what it has found.
    fn save<'a>(&'a self, _saved: &mut Saved<'a>) {}

    fn summarise(&self, work: &Work, summary: &mut Summary, remarks: &mut Remarks);
}
