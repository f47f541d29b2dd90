//! lambda2, mu and the curvature of the energy about a state u, each as the lowest eigenvalue of an [`Eigenproblem`] off u.

use serde::{Deserialize, Serialize};

use super::{
    eigenproblem::Eigenproblem,
    lowest::{Complement, Limits, Outcome},
};
use crate::{
    error::Result,
    ground::Iterate,
    parallel::Stop,
    petsc::solve_with_jacobi,
    space::algebra::dot,
    terms::{Directions, Potential},
};

/// The residuals of the eigenvectors. The error of an eigenvalue goes with their square.
const LAMBDA2_TOLERANCE: f64 = 2e-6;
const MU_TOLERANCE: f64 = 2e-5;
const CURVATURE_TOLERANCE: f64 = 2e-6;
/// The same where only the sign of the curvature is wanted.
const SIGN_TOLERANCE: f64 = 3e-4;
/// While mu is still far off, a rough eigenvector serves.
const FIRST_SLACK: f64 = 300.0;
/// The steps towards lambda2 that favour no mode.
const PLAIN_STEPS: usize = 12;
/// One step of Newton's method shrinks mu to no less than this part of itself.
const LEAST_RATIO: f64 = 0.25;
/// Newton's method ends with a step of this many times the tolerance.
const LAST_STEP: f64 = 5.0;
/// An eigensolve is as exact as this part of Newton's last step. After a longer step than this, it starts afresh.
const SMALL_CHANGE: f64 = 0.1;

/// Conjugate directions can jam after passing a higher mode, so they start afresh after this many more iterations.
pub fn stretch(spent: usize) -> usize {
    const LEAST: usize = 50;
    (2 * spent).max(LEAST)
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Eigenvalue {
    /// `None` if the eigensolve did not converge.
    pub value: Option<f64>,
    pub residual: Option<f64>,
    pub iterations: usize,
}

/// How far the work on one eigenvalue has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Effort {
    pub(super) iterations: usize,
    /// The mu that is being tried, and the slack of its eigensolve.
    trial: Option<(f64, f64)>,
}

pub enum Progress {
    /// With the Rayleigh quotient so far.
    Paused(f64),
    Ended(Eigenvalue),
}

/// With a shift s below lambda, mu solves `(lambda - s - R) v = mu (A_u - s) v`.
#[derive(Clone, Copy)]
pub enum Wanted {
    Lambda2,
    /// The lowest eigenvalue of the second derivative less lambda, off the zero modes.
    Curvature,
    /// Only its sign. The work pauses after so many iterations.
    SignOfCurvature {
        most_iterations: usize,
    },
    MuMin {
        shift: f64,
        lambda2: f64,
    },
    MuMax {
        shift: f64,
    },
}

/// Every method that computes is collective. Eigenvalues and shifts are measured from the Hamiltonian's offset.
pub struct Linearised<'a> {
    pub(super) iterate: &'a Iterate,
}

impl<'a> Linearised<'a> {
    pub fn about(iterate: &'a Iterate) -> Self {
        Self { iterate }
    }

    /// Works on an eigenvalue, for a stretch or until `pause`. It goes on from `mode` and leaves the best eigenvector there.
    pub fn work_on(
        &self,
        wanted: Wanted,
        mode: &mut Option<Vec<f64>>,
        effort: &mut Effort,
        pause: Stop,
    ) -> Result<Progress> {
        let (iterate, spent) = (self.iterate, effort.iterations);
        let mut lowest = |problem, left_out, tolerance, stretch| {
            let limits = Limits { weight: 1.0 / iterate.scale, tolerance, slack: 1.0, stretch };
            Complement::new(iterate, problem, left_out)?.lowest(limits, mode, &mut effort.iterations, pause)
        };
        let mut curvature = |tolerance, stretch| {
            lowest(Eigenproblem::curvature(iterate, 0.0), Directions::zero_modes(iterate.about())?, tolerance, stretch)
        };
        let outcome = match wanted {
            // Where lambda2 lies close to lambda, its mode is u times a smooth envelope, and a solver for envelopes saves
            // most steps. But it favours these modes over any in a well that u has left empty, so the first steps go
            // without it.
            Wanted::Lambda2 => {
                let mut problem = Eigenproblem::lambda2(iterate);
                problem.with_envelope = spent >= PLAIN_STEPS;
                let steps = if problem.with_envelope { stretch(spent) } else { PLAIN_STEPS - spent };
                lowest(problem, Directions::constrained(iterate.about()), LAMBDA2_TOLERANCE, steps)?
            }
            Wanted::Curvature => curvature(CURVATURE_TOLERANCE, stretch(spent))?,
            Wanted::SignOfCurvature { most_iterations } => {
                curvature(SIGN_TOLERANCE, most_iterations.saturating_sub(spent))?
            }
            Wanted::MuMax { shift } => self.end_of_mu(shift, 1.0, mode, effort, pause)?,
            Wanted::MuMin { shift, lambda2 } => {
                let least_weight =
                    self.lowest_level() - shift - iterate.hamiltonian.largest_response(iterate.u.peak_density());
                self.end_of_mu(shift, (least_weight / (lambda2 - shift)).min(0.0), mode, effort, pause)?
            }
        };
        let level = if matches!(wanted, Wanted::Lambda2) { iterate.lambda } else { 0.0 };
        let (value, residual) = match outcome {
            Outcome::Paused { theta } => return Ok(Progress::Paused(level + theta)),
            Outcome::Failed { residual } => (None, residual),
            Outcome::Converged { theta, residual } => (Some(level + theta), Some(residual)),
        };
        Ok(Progress::Ended(Eigenvalue { value, residual, iterations: std::mem::take(effort).iterations }))
    }

    /// The lowest lambda_j.
    pub fn lowest_level(&self) -> f64 {
        self.iterate.energies.levels.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// The end of mu's spectrum that lies between 0 and `bound`.
    ///
    /// With W the weight and `B = A_u - s`, it is the mu at which the lowest eigenvalue of `B - W/mu` is 0. That is a
    /// standard eigenproblem, whose iterations cost far less than those of the pencil. The quotient `(Wv, v) / (Bv, v)`
    /// of its eigenvector is Newton's step to the next mu.
    fn end_of_mu(
        &self,
        shift: f64,
        bound: f64,
        mode: &mut Option<Vec<f64>>,
        effort: &mut Effort,
        pause: Stop,
    ) -> Result<Outcome> {
        let (iterate, gap) = (self.iterate, self.iterate.lambda - shift);
        let ((mut mu, mut slack), mut last) = (effort.trial.unwrap_or((bound, FIRST_SLACK)), None::<Complement>);
        while mu.abs() >= MU_TOLERANCE {
            effort.trial = Some((mu, slack));
            let problem = Eigenproblem::mu(iterate, shift, mu);
            let complement = match last {
                Some(last) => last.with(problem)?,
                None => Complement::new(iterate, problem, Directions::zero_modes(iterate.about())?)?,
            };
            let limits =
                Limits { weight: mu.abs() / gap, tolerance: MU_TOLERANCE, slack, stretch: stretch(effort.iterations) };
            let outcome = complement.lowest(limits, mode, &mut effort.iterations, pause)?;
            last = Some(complement);
            let Outcome::Converged { residual, .. } = outcome else { return Ok(outcome) };
            // A quotient near 0, or beyond it, shows only that the end lies nearer to 0.
            let ratio = (self.quotient(shift, mode.as_ref().expect("it converged")) / mu).max(LEAST_RATIO);
            let change = (ratio - 1.0).abs();
            mu *= ratio;
            if slack == 1.0 && change * mu.abs().sqrt() <= LAST_STEP * MU_TOLERANCE {
                return Ok(Outcome::Converged { theta: mu, residual });
            }
            slack = (SMALL_CHANGE * change / MU_TOLERANCE).clamp(1.0, slack / 2.0 + 0.5).floor();
            // At another mu the lowest mode may have another symmetry, which this eigenvector has lost.
            if change > SMALL_CHANGE {
                (*mode, slack) = (None, FIRST_SLACK);
            }
        }
        // The weight has no such sign, or as good as none: this end is the accumulation point.
        Ok(Outcome::Converged { theta: 0.0, residual: mu.abs() })
    }

    /// `((lambda - s - R) v, v) / ((A_u - s) v, v)`.
    fn quotient(&self, shift: f64, v: &[f64]) -> f64 {
        let mut load = self.iterate.u.zeros();
        let forms =
            [(Potential::SECOND_DERIVATIVE, 1.0), (Potential::FROZEN.minus(shift), 0.0)].map(|(potential, levels)| {
                self.iterate.about().operator(potential, levels).apply(v, &mut load);
                dot(v, &load)
            });
        let [second, frozen] = self.iterate.hamiltonian.world().sums(forms);
        1.0 - second / frozen
    }

    /// How far lambda may lie from the eigenvalue of `A_u` that it stands for.
    pub fn lambda_error(&self) -> f64 {
        const SAFETY: f64 = 10.0;
        const ROUNDING: f64 = 1e-12;
        (SAFETY * self.iterate.residual + ROUNDING) * self.iterate.scale
    }

    /// A sentence, if `lambda2` shows that the state is not the ground state.
    pub fn excitation(&self, lambda2: f64) -> Option<String> {
        let Iterate { hamiltonian, lambda, .. } = self.iterate;
        (hamiltonian.is_convex_scalar() && lambda2 < lambda - self.lambda_error()).then(|| {
            let [lower, lambda] = [lambda2, *lambda].map(|value| value + hamiltonian.offset());
            format!(
                "This is an excited state: the linearised operator has the eigenvalue {lower:.9} below \
                 lambda = {lambda:.9}. Start from a field that is positive everywhere, such as initial = \"random\"."
            )
        })
    }

    /// A sentence, if a `curvature` shows that the state is a saddle.
    pub fn instability(&self, curvature: f64) -> Option<String> {
        (curvature < -self.lambda_error()).then(|| {
            format!(
                "This is a saddle and no minimum: the energy has a curvature of {curvature:.2e} or less there. A start with \
                 a symmetry can lead to one; method = \"auto\" leaves it."
            )
        })
    }

    /// `|defect|^2 / (lambda2 - lambda)` in the dual L2 norm, which bounds the energy's excess over the minimum.
    pub fn energy_gap_bound(&self, lambda2: f64) -> Result<Option<f64>> {
        const MASS_TOLERANCE: f64 = 1e-6;
        let Iterate { hamiltonian, defect, lambda, .. } = self.iterate;
        if !hamiltonian.is_convex() || hamiltonian.shape.planes() > 1 {
            return Ok(None);
        }
        let space = &hamiltonian.space;
        let mass = |x: &[f64], load: &mut [f64]| space.apply_mass(None, x, load);
        let field = solve_with_jacobi(&mass, &space.lumped_mass(), defect, MASS_TOLERANCE, c"mass_")?;
        let square = space.world().sum(dot(defect, &field));
        Ok((lambda2 > *lambda).then(|| square / (lambda2 - lambda)))
    }
}
