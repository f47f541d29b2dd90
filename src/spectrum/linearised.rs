//! The paper's two linear eigenproblems about a state u, each posed as the lowest eigenvalue of a pencil off u.

use serde::{Deserialize, Serialize};

use super::lowest::{Eigenproblem, Outcome};
use crate::{
    error::Result,
    method::{Equation, Iterate},
    parallel::Stop,
    petsc::{Krylov, Ksp},
    space::{Surrogate, algebra::dot},
};

const LAMBDA2_TOLERANCE: f64 = 2e-6;
const MU_TOLERANCE: f64 = 2e-5;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Eigenvalue {
    /// `None` if the eigensolve did not converge.
    pub value: Option<f64>,
    pub residual: Option<f64>,
    pub iterations: usize,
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
    pub lambda: f64,
    pub residual: f64,
}

impl<'a> Linearised<'a> {
    pub fn about(iterate: &'a Iterate) -> Self {
        Self { equation: &iterate.equation, u: &iterate.u, lambda: iterate.lambda, residual: iterate.residual }
    }

    /// Works on an eigenvalue, and returns it unless `pause` came first. See [`Eigenproblem::solve`].
    pub fn work_on(
        &self,
        wanted: Wanted,
        mode: &mut Option<Vec<f64>>,
        spent: &mut usize,
        pause: Stop,
    ) -> Result<Option<Eigenvalue>> {
        let (lambda, beta) = (self.lambda, self.equation.beta);
        // The left side is `-1/2 Laplace + V + density u^2 - level`, and the eigenvalue `offset + slope theta`.
        let (density, level, floor, offset, slope) = match wanted {
            Wanted::Lambda2 => (beta, lambda, 0.1, lambda, 1.0),
            // With W the weight and B = A_u - s, the pencil (B - W, B) has the eigenvalues 1 - mu.
            Wanted::MuMax { .. } => (3.0 * beta, lambda, 0.3, 1.0, -1.0),
            // The pencil (B + W / k, B) has 1 + mu / k. The bound k on -mu makes its left side just definite.
            Wanted::MuMin { shift, lambda2 } => {
                let k = (2.0 * beta * self.equation.peak_density(self.u) - (lambda - shift)) / (lambda2 - shift);
                if k < MU_TOLERANCE {
                    // The weight is positive, or as good as: the lower end is the accumulation point.
                    return Ok(Some(Eigenvalue { value: Some(0.0), residual: Some(k.max(0.0)), iterations: 0 }));
                }
                ((1.0 - 2.0 / k) * beta, shift - (lambda - shift) / k, 0.1, -k, k)
            }
        };
        let (b, weight, tolerance) = match wanted {
            Wanted::Lambda2 => (None, 1.0 / lambda, LAMBDA2_TOLERANCE),
            Wanted::MuMin { shift, .. } | Wanted::MuMax { shift } => {
                (Some(self.equation.coefficient(beta, self.u, -shift)), slope.abs(), MU_TOLERANCE)
            }
        };
        let a = self.equation.coefficient(density, self.u, -level);
        let surrogate = Surrogate { floor: floor * lambda, density, level };
        let problem = Eigenproblem { a, b, surrogate, weight, tolerance };
        let (value, residual) = match problem.solve(self.equation, self.u, mode, spent, pause)? {
            Outcome::Paused => return Ok(None),
            Outcome::Failed { residual } => (None, residual),
            Outcome::Converged { theta, residual } => (Some(offset + slope * theta), Some(residual)),
        };
        let value = value.map(|value| if let Wanted::MuMin { .. } = wanted { value.min(0.0) } else { value });
        Ok(Some(Eigenvalue { value, residual, iterations: std::mem::take(spent) }))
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
    pub fn energy_gap_bound(&self, lambda2: f64, defect: &[f64]) -> Result<Option<f64>> {
        let space = &self.equation.space;
        let (lumped, mut field) = (space.lumped_mass().diagonal, self.equation.zeros());
        let jacobi =
            |x: &[f64], y: &mut [f64]| y.iter_mut().zip(x.iter().zip(&lumped)).for_each(|(y, (x, m))| *y = x / m);
        let mut ksp = Ksp::new(space.owned(), Krylov::Cg(1e-6), c"mass_")?;
        ksp.solve(&|x, y| space.weigh(None, x, y), &jacobi, defect, &mut field, &|| false)?;
        let square = space.world().sum(dot(defect, &field));
        Ok((lambda2 > self.lambda).then(|| square / (lambda2 - self.lambda)))
    }
}
