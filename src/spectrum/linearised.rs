//! The paper's two linear eigenproblems about a state u, posed as lowest eigenvalues off u.

use serde::{Deserialize, Serialize};

use super::lowest::{Complement, Eigenproblem, Outcome};
use crate::{
    error::Result,
    method::{Equation, Iterate},
    parallel::Stop,
    petsc::{Krylov, Ksp},
    space::{
        Surrogate,
        algebra::{Argument::Field, dot, integrate},
    },
};

const LAMBDA2_TOLERANCE: f64 = 2e-6;
const MU_TOLERANCE: f64 = 2e-5;
/// While mu is still far off, a rough eigenvector serves.
const FIRST_SLACK: f64 = 300.0;
/// The steps towards lambda2 that favour no mode.
const PLAIN_STEPS: usize = 12;

/// Conjugate directions can jam after passing a higher mode, so they start afresh after this many more iterations.
fn stretch(spent: usize) -> usize {
    (2 * spent).max(50)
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
    iterations: usize,
    /// The mu that is being tried, and the slack of its eigensolve.
    trial: Option<(f64, f64)>,
}

/// With a shift s below lambda, mu solves `(lambda - s - 2 beta u^2) v = mu (A_u - s) v`.
#[derive(Clone, Copy)]
pub enum Wanted {
    Lambda2,
    MuMin { shift: f64, lambda2: f64 },
    MuMax { shift: f64 },
}

/// Every method that computes is collective. Eigenvalues and shifts are for the equation's own potential.
pub struct Linearised<'a> {
    pub equation: &'a Equation,
    pub u: &'a [f64],
    pub defect: &'a [f64],
    pub lambda: f64,
    pub residual: f64,
    pub kinetic: f64,
}

impl<'a> Linearised<'a> {
    pub fn about(iterate: &'a Iterate) -> Self {
        let Iterate { equation, u, defect, lambda, residual, .. } = iterate;
        Self { equation, u, defect, lambda: *lambda, residual: *residual, kinetic: iterate.kinetic() }
    }

    /// Works on an eigenvalue, and returns it unless `pause` came first. It goes on from `mode` and leaves the best
    /// eigenvector there.
    pub fn work_on(
        &self,
        wanted: Wanted,
        mode: &mut Option<Vec<f64>>,
        effort: &mut Effort,
        pause: Stop,
    ) -> Result<Option<Eigenvalue>> {
        let (lambda, beta) = (self.lambda, self.equation.beta);
        let outcome = match wanted {
            Wanted::Lambda2 => self.lambda2(mode, &mut effort.iterations, pause)?,
            Wanted::MuMax { shift } => self.end_of_mu(shift, 1.0, mode, effort, pause)?,
            Wanted::MuMin { shift, lambda2 } => {
                let least_weight = lambda - shift - 2.0 * beta * self.equation.peak_density(self.u);
                self.end_of_mu(shift, (least_weight / (lambda2 - shift)).min(0.0), mode, effort, pause)?
            }
        };
        let (value, residual) = match outcome {
            Outcome::Paused => return Ok(None),
            Outcome::Failed { residual } => (None, residual),
            Outcome::Converged { theta, residual } => (Some(theta), Some(residual)),
        };
        Ok(Some(Eigenvalue { value, residual, iterations: std::mem::take(effort).iterations }))
    }

    /// The lowest eigenvalue of `A_u` off u.
    ///
    /// Where that lies close to lambda, its mode is u times a smooth envelope, and a solver for envelopes saves most
    /// steps. But it favours these modes over any in a well that u has left empty, so the first steps go without it.
    fn lambda2(&self, mode: &mut Option<Vec<f64>>, spent: &mut usize, pause: Stop) -> Result<Outcome> {
        let (lambda, mut complement) = (self.lambda, Complement::of(self.equation, self.u)?);
        let stretch = match PLAIN_STEPS.saturating_sub(*spent) {
            0 => {
                complement.envelope = self.equation.space.envelope_solver(self.u, &self.sink())?;
                stretch(*spent)
            }
            left => left,
        };
        let surrogate = Surrogate { floor: 0.003 * lambda + self.kinetic, density: self.equation.beta, level: lambda };
        let problem =
            Eigenproblem { surrogate, weight: 1.0 / lambda, tolerance: LAMBDA2_TOLERANCE, slack: 1.0, stretch };
        Ok(match complement.lowest(&problem, mode, spent, pause)? {
            Outcome::Converged { theta, residual } => Outcome::Converged { theta: lambda + theta, residual },
            other => other,
        })
    }

    /// The load that keeps the operator on envelopes definite. It is larger wherever u is no solution to speak of:
    /// where it has a defect, has all but vanished, or ripples about zero.
    fn sink(&self) -> Vec<f64> {
        let (space, floor) = (&self.equation.space, 1e-6 * self.lambda);
        let (mut sink, least, stiffness) = (space.lumped_mass(), 1e-3 * floor / space.dofs() as f64, space.stiffness());
        for (sink, (u, defect)) in sink.iter_mut().zip(self.u.iter().zip(self.defect)) {
            *sink = *sink * u * u * if *u < 0.0 { floor + stiffness } else { floor } + (u * defect).abs() + least;
        }
        sink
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
        let (beta, gap) = (self.equation.beta, self.lambda - shift);
        let ((mut mu, mut slack), mut complement) = (effort.trial.unwrap_or((bound, FIRST_SLACK)), None);
        while mu.abs() >= MU_TOLERANCE {
            effort.trial = Some((mu, slack));
            let complement = match &mut complement {
                Some(complement) => complement,
                none => none.insert(Complement::of(self.equation, self.u)?),
            };
            let floor = (0.01 * self.lambda + self.kinetic) / mu.abs().min(1.0).sqrt();
            let surrogate = Surrogate { floor, density: (1.0 + 2.0 / mu) * beta, level: shift + gap / mu };
            let (weight, stretch) = (mu.abs() / gap, stretch(effort.iterations));
            let problem = Eigenproblem { surrogate, weight, tolerance: MU_TOLERANCE, slack, stretch };
            let outcome = complement.lowest(&problem, mode, &mut effort.iterations, pause)?;
            let Outcome::Converged { residual, .. } = outcome else { return Ok(outcome) };
            // A quotient near 0, or beyond it, shows only that the end lies nearer to 0.
            let ratio = (self.quotient(shift, mode.as_ref().expect("it converged")) / mu).max(0.25);
            let change = (ratio - 1.0).abs();
            mu *= ratio;
            if slack == 1.0 && change * mu.abs().sqrt() <= 5.0 * MU_TOLERANCE {
                return Ok(Outcome::Converged { theta: mu, residual });
            }
            slack = (0.1 * change / MU_TOLERANCE).clamp(1.0, slack / 2.0 + 0.5).floor();
            // At another mu the lowest mode may have another symmetry, which this eigenvector has lost.
            if change > 0.1 {
                (*mode, slack) = (None, FIRST_SLACK);
            }
        }
        // The weight has no such sign, or as good as none: this end is the accumulation point.
        Ok(Outcome::Converged { theta: 0.0, residual: mu.abs() })
    }

    /// `((lambda - s - 2 beta u^2) v, v) / ((A_u - s) v, v)`.
    fn quotient(&self, shift: f64, v: &[f64]) -> f64 {
        let (space, mut load) = (&*self.equation.space, self.equation.zeros());
        self.equation.linear(v, &mut load);
        let [mass, overlap] = integrate(space, [Field(self.u), Field(v)], |[u, v]| [v * v, u * u * v * v]);
        let [mass, interaction, linear] = space.world().sums([mass, self.equation.beta * overlap, dot(v, &load)]);
        ((self.lambda - shift) * mass - 2.0 * interaction) / (linear + interaction - shift * mass)
    }

    /// A sentence, if `lambda2` lies below lambda by more than the state's own error explains.
    pub fn excitation(&self, lambda2: f64) -> Option<String> {
        (lambda2 < self.lambda * (1.0 - 10.0 * self.residual - 1e-12)).then(|| {
            let (lower, lambda) = (self.equation.as_given(lambda2), self.equation.as_given(self.lambda));
            format!(
                "This is an excited state: the linearised operator has the eigenvalue {lower:.9} below \
                 lambda = {lambda:.9}. Start from a field that is positive everywhere, such as initial = \"random\"."
            )
        })
    }

    /// `|defect|^2 / (lambda2 - lambda)` in the dual L2 norm, which bounds the energy's excess over the minimum.
    pub fn energy_gap_bound(&self, lambda2: f64) -> Result<Option<f64>> {
        let (space, defect) = (&self.equation.space, self.defect);
        let (lumped, mut field) = (space.lumped_mass(), self.equation.zeros());
        let jacobi =
            |x: &[f64], y: &mut [f64]| y.iter_mut().zip(x.iter().zip(&lumped)).for_each(|(y, (x, m))| *y = x / m);
        let mut ksp = Ksp::new(space.owned(), Krylov::Cg(1e-6), c"mass_")?;
        ksp.solve(&|x, y| space.weigh(None, x, y), &jacobi, defect, &mut field, &|| false)?;
        let square = space.world().sum(dot(defect, &field));
        Ok((lambda2 > self.lambda).then(|| square / (lambda2 - self.lambda)))
    }
}
