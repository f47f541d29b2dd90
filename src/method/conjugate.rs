//! `auto`: preconditioned nonlinear conjugate gradients on the unit sphere, with an exact line search.
//!
//! A step applies the operator once and the preconditioner once, and never raises the energy.

use std::{cell::OnceCell, mem};

use super::{
    equation::Equation,
    iterate::Iterate,
    iteration::{Iteration, Memory, Step},
    line::Line,
};
use crate::{
    error::Result,
    parallel::Stop,
    petsc::{Krylov, Ksp},
    space::{
        Preconditioner, Surrogate,
        algebra::{combine, dots, pointwise},
    },
};

/// Below this residual the state no longer changes enough to matter to the preconditioner.
const SETTLED: f64 = 1e-3;

pub struct Conjugate {
    ksp: Ksp,
    preconditioner: Box<dyn Preconditioner>,
    /// The surrogate that the preconditioner stands for, and the residual when it was chosen.
    fitted: Option<(Surrogate, f64)>,
    direction: Vec<f64>,
    last_defect: Vec<f64>,
    /// The last defect times its preconditioned form. 0 restarts the directions.
    last_product: f64,
    work: Vec<f64>,
}

impl Conjugate {
    pub fn new(equation: &Equation) -> Result<Self> {
        Ok(Self {
            ksp: Ksp::new(equation.space.owned(), Krylov::PreconditionerOnly, c"")?,
            preconditioner: equation.space.clone().preconditioner()?,
            fitted: None,
            direction: equation.zeros(),
            last_defect: equation.zeros(),
            last_product: 0.0,
            work: equation.zeros(),
        })
    }

    /// Sets `work` to the gradient: the defect under an approximate inverse of the energy's second derivative,
    /// `-1/2 Laplace + V + 3 beta u^2 - lambda`, made definite.
    fn gradient(&mut self, iterate: &Iterate, stop: Stop) -> Result<usize> {
        let (Equation { space, beta }, lambda) = (&iterate.equation, iterate.lambda);
        let Surrogate { floor, density, level } = match self.fitted {
            Some((surrogate, residual)) if residual.max(iterate.residual) < SETTLED => surrogate,
            _ => {
                let floor = 0.1 * lambda + 2.0 * iterate.kinetic();
                let surrogate = Surrogate { floor, density: 3.0 * beta, level: lambda };
                self.preconditioner.update(&iterate.u, surrogate)?;
                self.fitted.insert((surrogate, iterate.residual)).0
            }
        };
        // The operator is needed only if PETSc's options ask for a real solve, or for its residual.
        let c = OnceCell::new();
        let coefficient = |v: f64, u: f64| floor + (v + density * u * u - level).max(0.0);
        let operator = |x: &[f64], y: &mut [f64]| {
            space.apply(
                c.get_or_init(|| pointwise(space.potential(), &space.at_points(&iterate.u), coefficient)),
                x,
                y,
            );
        };
        self.ksp.solve(&operator, &|x, y| self.preconditioner.apply(x, y), &iterate.defect, &mut self.work, stop)
    }
}

impl Iteration for Conjugate {
    fn step(&mut self, iterate: &mut Iterate, stop: Stop) -> Result<Step> {
        let inner_iterations = self.gradient(iterate, stop)?;
        let [product, cross] = iterate.equation.world().sums(dots(&self.work, [&iterate.defect, &self.last_defect]));
        // Polak and Ribiere's choice. The energy ignores the norm, so no direction needs projecting.
        let momentum = if self.last_product > 0.0 { ((product - cross) / self.last_product).max(0.0) } else { 0.0 };
        combine(momentum, &mut self.direction, -1.0, &self.work);

        iterate.equation.linear(&self.direction, &mut self.work);
        let line = Line::new(&iterate.equation, [&iterate.u, &iterate.linear], [&self.direction, &self.work]);
        let t = line.first_minimum();
        self.last_product = if t > 0.0 { product } else { 0.0 };
        mem::swap(&mut self.last_defect, &mut iterate.defect);
        iterate.slide(&line, t, &self.direction, &self.work)?;
        Ok(Step { tau: None, inner_iterations })
    }

    fn memory(&self) -> Memory<&[f64]> {
        let fields = vec![("direction".into(), &self.direction[..]), ("last_defect".into(), &self.last_defect[..])];
        Memory { numbers: vec![self.last_product], fields }
    }

    fn recall(&mut self, Memory { numbers, fields }: Memory<Vec<f64>>) {
        if let (&[product], Ok([(_, direction), (_, defect)])) = (&numbers[..], <[_; 2]>::try_from(fields)) {
            (self.last_product, self.direction, self.last_defect) = (product, direction, defect);
        }
    }
}
