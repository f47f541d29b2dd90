//! The spectrum as a goal. On a candidate its modes tell where the grid must be finer and the box wider, and its values on the
//! base are what those of the richer space are held against.

use super::{
    descent::Change,
    estimate::ErrorEstimate,
    goal::{Breaks, Demand, Goal},
    notes::{Base, BaseSpectrum},
    task::{Examination, Task},
};
use crate::{
    error::Result,
    ground::Iterate,
    space::{Assessment, algebra::combine},
    spectrum::{Eigenvalue, Spectrum},
    terms::State,
};

/// The modes of lambda2, mu_min and mu_max are added to the state with these weights, and the sum is resolved. They
/// differ, so that no mode cancels another, and are small for mu, of which fewer digits are of use.
const WEIGHT_OF_LAMBDA2: f64 = 0.55;
const WEIGHT_OF_MU_MIN: f64 = 0.07;
const WEIGHT_OF_MU_MAX: f64 = 0.1;
/// The spectrum changes the grid or the walls no more often than this.
const MOST_GRIDS: usize = 8;
/// An eigensolve cannot tell apart the eigenvalues within this part of the scale above lambda.
const TIED: f64 = 1e-6;
/// A gap whose error may be more than this part of it gets a warning.
const VAGUE_GAP: f64 = 0.1;

#[derive(Default)]
pub struct SpectrumGoal {
    /// How many grids it has asked for.
    pub grids: usize,
    /// The work on the present state: the values, the unfinished eigenvector, and the state plus the finished ones.
    pub spectrum: Spectrum,
    pub vector: Option<Vec<f64>>,
    pub sum: Option<Vec<f64>>,
}

impl SpectrumGoal {
    /// How far above lambda the highest of the modes lives.
    fn highest(&self, iterate: &Iterate) -> f64 {
        let (hamiltonian, [lambda2, _, mu_max]) = (&iterate.hamiltonian, self.spectrum.values());
        // Outside the cloud, the mode of mu solves `A_u v = (lambda / mu) v`, with both measured from the paper's zero.
        let zero = hamiltonian.reference_level();
        let of_mu = mu_max.filter(|&mu| mu > 0.0).map(|mu| zero + (iterate.lambda - zero) / mu);
        let levels = [lambda2.map(|value| value - hamiltonian.offset()), of_mu];
        levels.into_iter().flatten().fold(iterate.lambda, f64::max) - iterate.lambda
    }
}

impl Goal for SpectrumGoal {
    /// All of a correction counts as an error of the spectrum.
    fn least_part(&self) -> f64 {
        1.0
    }

    fn follow(&mut self, _: Change, _: &State) {
        *self = Self { grids: self.grids, ..Self::default() };
    }

    fn start_over(&mut self) {
        self.grids = 0;
    }

    fn demand(&mut self, task: &Task, _: &dyn Assessment, breaks: Breaks) -> Result<Option<Demand>> {
        let iterate = task.iterate;
        let sum = self.sum.get_or_insert_with(|| iterate.u.to_vec());
        if self.spectrum.is_complete() {
            let sum = sum.clone();
            return Ok(Some(Demand { sum, wanted: None, highest: self.highest(iterate), wall_allowance: None }));
        }
        let weight = [WEIGHT_OF_LAMBDA2, WEIGHT_OF_MU_MIN, WEIGHT_OF_MU_MAX][self.spectrum.values_ended()];
        if let Some(mode) = self.spectrum.advance(iterate, &mut self.vector, breaks.pause)? {
            let mut mode = iterate.u.like(mode);
            mode.normalise()?;
            combine(1.0, sum, weight, &mode);
        }
        Ok(None)
    }

    fn is_pursued(&self) -> bool {
        self.grids <= MOST_GRIDS
    }

    fn admits(&mut self, _dofs: f64) -> bool {
        self.grids += 1;
        self.is_pursued()
    }

    fn give_up(&mut self, _obstacle: String) {
        self.grids = MOST_GRIDS + 1;
    }

    fn keep_base(&mut self, found: &Examination, base: &mut Base) {
        let [_, of_walls] = found.of_walls;
        base.spectrum = Some(BaseSpectrum {
            values: self.spectrum.values(),
            least: ((found.assessment.error() + of_walls) / WEIGHT_OF_LAMBDA2.powi(2)).min(f64::MAX),
            is_unresolved: !found.assessment.resolves_potential() || found.walls.is_some(),
        });
    }

    fn has_seen(&self, base: &Base) -> bool {
        base.spectrum.is_some()
    }
}

/// Adds the errors of the `spectrum` of `iterate`. All of each correction counts as left, and so do the errors of the
/// state and of the eigensolve.
pub fn add_spectrum_errors(estimate: &mut ErrorEstimate, base: BaseSpectrum, spectrum: &Spectrum, iterate: &Iterate) {
    if base.is_unresolved {
        return;
    }
    let (lambda, scale, values) = (iterate.values()[1], iterate.scale, spectrum.values());
    let of_state = estimate.lambda * lambda.abs() + iterate.residual * scale;
    let moved = |k: usize| Some((values[k]? - base.values[k]?).abs());
    let residual = |value: Option<Eigenvalue>| value?.residual;
    estimate.lambda2 = (|| {
        let (lambda2, residual) = (values[0]?, residual(spectrum.lambda2)?);
        // The error of a Rayleigh quotient is its squared residual over the gap, for which that to lambda stands.
        let gap = (lambda2 - lambda).abs();
        let of_solve = if gap < TIED * scale { gap } else { (residual * scale).min((residual * scale).powi(2) / gap) };
        Some(((moved(0)?.max(base.least) + of_state + of_solve) / lambda2.abs()).min(f64::MAX))
    })();
    estimate.mu = (|| {
        let of_solve = residual(spectrum.mu_min)?.max(residual(spectrum.mu_max)?);
        Some(moved(1)?.max(moved(2)?) + (base.least + of_state) / scale + of_solve)
    })();
}

/// A sentence, if the grid that was chosen for an accuracy leaves the gap between `lambda` and `lambda2` in doubt.
pub fn spectrum_warning(estimate: Option<ErrorEstimate>, lambda: f64, lambda2: f64) -> Option<String> {
    let Some(relative) = estimate.and_then(|estimate| estimate.lambda2) else {
        let sentence = "No grid was found that resolves the spectrum, so lambda2 and mu have no error estimate and may \
                        be far off. More memory, or a box of your own, may help.";
        return Some(sentence.into());
    };
    let (gap, error) = (lambda2 - lambda, relative * lambda2.abs());
    (error > VAGUE_GAP * gap.abs()).then(|| {
        format!("The gap lambda2 - lambda is not resolved: it came out as {gap:.1e}, and may be off by {error:.1e}.")
    })
}
