//! The stage that works out lambda2 and mu on the last grid.

use super::{
    notes::{Checkpoint, Saved},
    stage::{Name, Remarks, Stage, Standing},
    work::Work,
};
use crate::{
    adapt::{self, Breaks, Progress},
    error::Result,
    ground::Ending,
    spectrum::Spectrum,
    summary::{SpectrumSummary, Summary},
};

pub struct SpectrumStage {
    is_wanted: bool,
    spectrum: Option<Spectrum>,
    /// Its unfinished eigenvector.
    vector: Option<Vec<f64>>,
}

impl SpectrumStage {
    pub fn new(is_wanted: bool) -> Self {
        Self { is_wanted, spectrum: is_wanted.then(Spectrum::default), vector: None }
    }

    /// A spectrum that is complete stays with its state. One that failed is tried again if it is asked for again.
    pub fn restore(checkpoint: &mut Checkpoint, is_wanted: bool) -> Self {
        let stays = |it: &Spectrum| it.excited.is_some() || it.failures.is_empty() && (is_wanted || it.is_complete());
        match checkpoint.spectrum.take().filter(stays) {
            None => Self::new(is_wanted),
            spectrum => Self { is_wanted, spectrum, vector: checkpoint.spectrum_vector.take() },
        }
    }
}

impl Stage for SpectrumStage {
    fn name(&self) -> Name {
        Name::Spectrum
    }

    fn standing(&self) -> Standing {
        match &self.spectrum {
            Some(spectrum) if *spectrum == Spectrum::default() => Standing::NotBegun,
            Some(spectrum) if !spectrum.is_complete() || spectrum.excited.is_some() => Standing::UnderWay,
            _ => Standing::Done,
        }
    }

    fn headline(&self) -> Option<String> {
        Some("working out the spectrum".into())
    }

    fn advance(&mut self, work: &mut Work, breaks: Breaks) -> Result<Progress> {
        let (spectrum, solver) = (self.spectrum.get_or_insert_default(), &mut work.descent.solver);
        solver.release();
        if !spectrum.is_complete() {
            spectrum.advance(solver.measured()?, &mut self.vector, breaks.pause)?;
        }
        Ok(match (&spectrum.excited, &work.ending) {
            (Some(sentence), _) => Progress::Ended(Ending::ExcitedState(sentence.clone())),
            (_, Some(ending)) if spectrum.is_complete() => Progress::Ended(ending.clone()),
            _ => Progress::Worked,
        })
    }

    fn forget(&mut self) {
        *self = Self::new(self.is_wanted);
    }

    fn save<'a>(&'a self, saved: &mut Saved<'a>) {
        (saved.spectrum, saved.spectrum_vector) = (self.spectrum.as_ref(), self.vector.as_deref());
    }

    fn summarise(&self, work: &Work, summary: &mut Summary, remarks: &mut Remarks) {
        summary.spectrum = self.spectrum.as_ref().map(SpectrumSummary::from);
        let (Some(spectrum), iterate) = (&self.spectrum, work.descent.iterate()) else { return };
        let base = work.refinement.notes.phase.base().and_then(|base| base.spectrum);
        if let Some((estimate, base)) = summary.error_estimate.as_mut().zip(base) {
            adapt::add_spectrum_errors(estimate, base, spectrum, iterate);
        }
        if let ([Some(lambda2), ..], Some(_)) = (spectrum.values(), work.descent.problem.accuracy()) {
            remarks.warnings.extend(adapt::spectrum_warning(summary.error_estimate, iterate.values()[1], lambda2));
        }
        remarks.failures.extend_from_slice(&spectrum.failures);
    }
}
