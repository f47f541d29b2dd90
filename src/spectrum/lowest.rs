//! The lowest eigenvalue of a symmetric pencil among the fields that are L2-orthogonal to u.

use std::cell::{Cell, RefCell};

use crate::{
    error::Result,
    method::{Equation, start},
    parallel::Stop,
    petsc::{Eps, Map, Pencil},
    space::{
        Preconditioner, Surrogate,
        algebra::{combine, dot, dots, pointwise},
        simd::vectorised,
    },
};

const MOST_ITERATIONS: usize = 5000;
/// Up to this many unknowns, LOBPCG would soon run out of directions.
const DENSE: usize = 40;
/// A pause is granted only after this many iterations, so that a chain of short jobs gets on.
const LEAST_ITERATIONS: usize = 3;

/// `(-1/2 Laplace + a) v = theta (-1/2 Laplace + b) v`, or `= theta v` with no `b`.
pub struct Eigenproblem {
    pub a: Vec<f64>,
    pub b: Option<Vec<f64>>,
    /// An operator like the left side, for the preconditioner P.
    pub surrogate: Surrogate,
    /// A pair's residual is `sqrt(weight r P r)`, for `r` the defect of the normalised eigenvector, off u.
    pub weight: f64,
    pub tolerance: f64,
}

pub enum Outcome {
    Converged { theta: f64, residual: f64 },
    Paused,
    Failed { residual: Option<f64> },
}

/// The problem in the unknowns `y = sqrt(mass) v`, where a diagonal mass matrix is the identity.
struct Scaled<'a> {
    equation: &'a Equation,
    problem: &'a Eigenproblem,
    preconditioner: Box<dyn Preconditioner>,
    /// `1 / sqrt(mass)`.
    scale: Vec<f64>,
    plain: bool,
    u: Vec<f64>,
    mass_u: Vec<f64>,
    work: RefCell<Vec<f64>>,
}

fn times(scale: &[f64], x: &[f64], y: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || y.iter_mut().zip(x.iter().zip(scale)).for_each(|(y, (x, scale))| *y = scale * x),
    );
}

impl Scaled<'_> {
    fn between_scales(&self, map: Map, x: &[f64], y: &mut [f64]) {
        let work = &mut *self.work.borrow_mut();
        times(&self.scale, x, work);
        map(work, y);
        y.iter_mut().zip(&self.scale).for_each(|(y, scale)| *y *= scale);
    }

    fn a(&self, x: &[f64], y: &mut [f64]) {
        self.between_scales(&|x, y| self.equation.space.apply(&self.problem.a, x, y), x, y);
    }

    fn b(&self, x: &[f64], y: &mut [f64]) {
        match &self.problem.b {
            Some(b) => self.between_scales(&|x, y| self.equation.space.apply(b, x, y), x, y),
            None => self.between_scales(&|x, y| self.equation.space.weigh(None, x, y), x, y),
        }
    }

    fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        self.equation.world().sum(dot(x, y))
    }

    /// Takes u out of a field.
    fn project(&self, x: &mut [f64]) {
        combine(1.0, x, -self.dot(x, &self.mass_u), &self.u);
    }

    /// Preconditions a defect, and returns its residual. u need not be an eigenvector of the pencil, so the defect
    /// has a part along it that belongs to the constraint, and is taken out first.
    fn precondition(&self, defect: &[f64], field: &mut [f64]) -> f64 {
        let (along, load) = (self.dot(defect, &self.u), &mut *self.work.borrow_mut());
        for (load, ((defect, mass_u), scale)) in load.iter_mut().zip(defect.iter().zip(&self.mass_u).zip(&self.scale)) {
            *load = (defect - along * mass_u) / scale;
        }
        self.preconditioner.apply(load, field);
        let product = self.dot(load, field);
        field.iter_mut().zip(&self.scale).for_each(|(field, scale)| *field /= scale);
        (self.problem.weight * product).abs().sqrt()
    }

    /// A field with no symmetry and few short waves: a symmetric start would miss the odd modes.
    fn start(&self) -> Vec<f64> {
        let mut x: Vec<f64> = start::random(&*self.equation.space, 0x5eed).into_iter().map(|x| x - 0.5).collect();
        for _ in 0..2 {
            let size = self.dot(&x, &x).sqrt();
            self.precondition(&pointwise(&x, &x, |x, _| x / size), &mut x);
        }
        x
    }

    /// The Rayleigh quotient of `x` and its residual, worked out apart from SLEPc.
    fn verify(&self, x: &mut [f64]) -> (f64, f64) {
        self.project(x);
        let (mut ax, mut bx) = (self.equation.zeros(), self.equation.zeros());
        self.a(x, &mut ax);
        self.b(x, &mut bx);
        let [top, bottom] = self.equation.world().sums(dots(x, [&ax, &bx]));
        combine(bottom.sqrt().recip(), &mut ax, -top / bottom / bottom.sqrt(), &bx);
        (top / bottom, self.precondition(&ax, &mut bx))
    }

    /// Solves a tiny problem whole, with u made an eigenvector whose eigenvalue is out of the way.
    fn solve_densely(&self, x: &mut [f64]) -> Result<bool> {
        let above = 2.0 * self.verify(x).0.abs() + 1.0;
        let constrained = |map: Map, along_u: f64, x: &[f64], y: &mut [f64]| {
            let mut off = x.to_vec();
            self.project(&mut off);
            map(&off, y);
            combine(1.0, y, along_u * self.dot(x, &self.mass_u) - self.dot(y, &self.u), &self.mass_u);
        };
        let a = |x: &[f64], y: &mut [f64]| constrained(&|x, y| self.a(x, y), above, x, y);
        let b = |x: &[f64], y: &mut [f64]| constrained(&|x, y| self.b(x, y), 1.0, x, y);
        let pencil = Pencil { a: &a, b: Some(&b) };
        Ok(Eps::dense(x.len())?.solve(pencil, &|x, y| y.copy_from_slice(x), &|_, residual| residual, x)?.is_some())
    }
}

impl Eigenproblem {
    /// Iterates from `mode`, or from a random field, and leaves the best eigenvector there. It adds its iterations
    /// to `spent`. Collective.
    pub fn solve(
        &self,
        equation: &Equation,
        u: &[f64],
        mode: &mut Option<Vec<f64>>,
        spent: &mut usize,
        pause: Stop,
    ) -> Result<Outcome> {
        let space = &equation.space;
        if space.dofs() < 2 {
            return Ok(Outcome::Failed { residual: None });
        }
        let mut preconditioner = space.clone().preconditioner()?;
        preconditioner.update(u, self.surrogate)?;
        let mut mass = space.lumped_mass();
        mass.diagonal.iter_mut().for_each(|mass| *mass = mass.sqrt().recip());
        let scaled = Scaled {
            u: pointwise(u, &mass.diagonal, |u, scale| u / scale),
            mass_u: pointwise(&equation.mass(u), &mass.diagonal, |load, scale| load * scale),
            plain: mass.exact && self.b.is_none(),
            scale: mass.diagonal,
            work: RefCell::new(equation.zeros()),
            problem: self,
            equation,
            preconditioner,
        };
        let mut x = match mode.take() {
            Some(field) => pointwise(&field, &scaled.scale, |v, scale| v / scale),
            None => scaled.start(),
        };

        let (residual, steps, paused) = (Cell::new(f64::MAX), Cell::new(0), Cell::new(false));
        let mut tolerance = self.tolerance;
        let ended = if space.dofs() <= DENSE {
            scaled.solve_densely(&mut x)?
        } else {
            let mut eps =
                Eps::lobpcg(x.len(), !scaled.plain, tolerance, MOST_ITERATIONS.saturating_sub(*spent).max(1))?;
            tolerance = eps.tolerance();
            eps.deflate(&scaled.u)?;
            let precondition = |defect: &[f64], field: &mut [f64]| {
                residual.set(scaled.precondition(defect, field));
                steps.set(steps.get() + 1);
            };
            // SLEPc hands out only vectors that it takes for converged, so a pause claims an error of 0.
            let judge = |_, _| {
                paused.set(paused.get() || steps.get() >= LEAST_ITERATIONS && pause());
                if paused.get() { 0.0 } else { residual.get() }
            };
            let (a, b): (Map, Map) = (&|x, y| scaled.a(x, y), &|x, y| scaled.b(x, y));
            eps.solve(Pencil { a, b: (!scaled.plain).then_some(b) }, &precondition, &judge, &mut x)?.is_some()
        };
        *spent += steps.get();
        if !ended {
            return Ok(Outcome::Failed { residual: Some(residual.get()).filter(|&last| last < f64::MAX) });
        }

        let (theta, residual) = scaled.verify(&mut x);
        x.iter_mut().zip(&scaled.scale).for_each(|(x, scale)| *x *= scale);
        *mode = Some(x);
        // The judge saw the residual of the step before, and residuals do not fall at every step.
        Ok(match residual {
            _ if residual <= 2.0 * tolerance => Outcome::Converged { theta, residual },
            _ if residual.is_finite() && steps.get() > 0 && *spent < MOST_ITERATIONS => Outcome::Paused,
            _ => Outcome::Failed { residual: residual.is_finite().then_some(residual) },
        })
    }
}
