//! The lowest eigenvalue of an operator about u, among the fields that are L2-orthogonal to u and to some others.
//!
//! SLEPc minimises the Rayleigh quotient by conjugate gradients, with our preconditioner and our projection off u.

use std::{
    borrow::Cow,
    cell::{Cell, RefCell},
};

use super::eigenproblem::{Eigenproblem, Operators};
use crate::{
    error::Result,
    ground::{Envelope, Iterate, start},
    parallel::Stop,
    petsc::{Eps, Map, Pencil},
    space::{
        Apply,
        algebra::{combine, dot, dots, pointwise, runs},
        simd::vectorised,
    },
    terms::{Directions, Hamiltonian},
};

const MOST_ITERATIONS: usize = 5000;
/// Up to this many unknowns, an iteration would soon run out of directions.
const DENSE: usize = 40;
/// Weighted eigenvalues this near to 0 pass the test of the residual in any mixture. A solver for envelopes would only
/// go on telling them apart.
const TIED: f64 = 1e-7;
/// A pause is granted only after this many iterations, so that a chain of short jobs gets on.
const LEAST_ITERATIONS: usize = 3;

/// When an eigensolve ends. With P the preconditioner:
pub struct Limits {
    /// A pair's residual is `sqrt(weight r P r)`, for `r` the defect of the normalised eigenvector, off u.
    pub weight: f64,
    pub tolerance: f64,
    /// How many times the tolerance is enough for now.
    pub slack: f64,
    /// The iterations after which it pauses by itself.
    pub stretch: usize,
}

pub enum Outcome {
    Converged {
        theta: f64,
        residual: f64,
    },
    /// With the Rayleigh quotient so far.
    Paused {
        theta: f64,
    },
    Failed {
        residual: Option<f64>,
    },
}

/// The fields off u, in the unknowns `y = sqrt(mass) v`, where a diagonal mass matrix is the identity.
/// Every method is collective.
pub struct Complement<'a> {
    hamiltonian: &'a Hamiltonian,
    iterate: &'a Iterate,
    orthonormal: Option<Apply>,
    /// The search is preconditioned with their envelope. Residuals are measured without it.
    operators: Operators,
    /// `1 / sqrt(mass)`.
    scale: Vec<f64>,
    /// The first of the directions that are left out. With one component it is the state.
    u: Vec<f64>,
    /// `M u`, unless that is `u`.
    mass_u: Option<Vec<f64>>,
    others: Directions,
    work: RefCell<Vec<f64>>,
}

/// `y = f(y, a, b)`, entry by entry.
fn update(y: &mut [f64], a: &[f64], b: &[f64], f: impl Fn(f64, f64, f64) -> f64) {
    vectorised(
        #[inline(always)]
        || y.iter_mut().zip(a.iter().zip(b)).for_each(|(y, (&a, &b))| *y = f(*y, a, b)),
    );
}

impl<'a> Complement<'a> {
    /// Off `directions`, which begin with the constrained ones.
    pub fn new(iterate: &'a Iterate, problem: Eigenproblem, mut directions: Directions) -> Result<Self> {
        let (hamiltonian, space) = (&iterate.hamiltonian, iterate.u.space());
        let mut scale = space.lumped_mass().repeat(hamiltonian.shape.planes());
        scale.iter_mut().for_each(|mass| *mass = mass.sqrt().recip());
        for [field, load] in &mut directions.0 {
            update(field, &scale, &scale, |field, scale, _| field / scale);
            update(load, &scale, &scale, |load, scale, _| load * scale);
        }
        let [u, mass_u] = directions.0.remove(0);
        Ok(Self {
            mass_u: Some(mass_u).filter(|_| !space.is_collocated()),
            orthonormal: hamiltonian.is_scalar().then(|| space.orthonormal_operator()).flatten(),
            operators: problem.discretise(iterate, None)?,
            work: RefCell::new(hamiltonian.zeros()),
            others: directions,
            iterate,
            hamiltonian,
            scale,
            u,
        })
    }

    /// Another problem, off the same directions.
    pub fn with(self, problem: Eigenproblem) -> Result<Self> {
        drop(self.operators.operator);
        Ok(Self { operators: problem.discretise(self.iterate, Some(self.operators.preconditioner))?, ..self })
    }

    fn mass_u(&self) -> &[f64] {
        self.mass_u.as_ref().unwrap_or(&self.u)
    }

    fn between_scales(&self, map: Map, x: &[f64], y: &mut [f64]) {
        let work = &mut *self.work.borrow_mut();
        update(work, &self.scale, x, |_, scale, x| scale * x);
        map(work, y);
        y.iter_mut().zip(&self.scale).for_each(|(y, scale)| *y *= scale);
    }

    fn a(&self, x: &[f64], y: &mut [f64]) {
        let operator = &self.operators.operator;
        match &self.orthonormal {
            Some(apply) => apply(operator.scalar_coefficient(), x, y),
            None => self.between_scales(&|x, y| operator.apply(x, y), x, y),
        }
    }

    fn b(&self, x: &[f64], y: &mut [f64]) {
        self.between_scales(&|x, y| self.iterate.u.apply_mass(x, y), x, y);
    }

    fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        self.hamiltonian.world().sum(dot(x, y))
    }

    /// Takes the directions out of a field.
    fn project(&self, x: &mut [f64]) {
        self.others.take_from_field(&self.iterate.u, x);
        combine(1.0, x, -self.dot(x, self.mass_u()), &self.u);
    }

    /// Preconditions a defect, and returns `r P r`. u need not be an eigenvector of the pencil, so the defect
    /// has a part along it that belongs to the constraint, and is taken out first. The field is off u, which keeps
    /// the whole search there.
    fn precondition(&self, envelope: Option<&Envelope>, defect: &[f64], field: &mut [f64]) -> f64 {
        let mut defect = Cow::Borrowed(defect);
        if !self.others.0.is_empty() {
            self.others.take_from_load(&self.iterate.u, defect.to_mut());
        }
        let (state, defect) = (&self.iterate.u, &*defect);
        let (along, load) = (self.dot(defect, &self.u), &mut *self.work.borrow_mut());
        let inputs = defect.iter().zip(self.mass_u()).zip(&self.scale);
        vectorised(
            #[inline(always)]
            || {
                load.iter_mut()
                    .zip(inputs)
                    .for_each(|(load, ((r, mass_u), scale))| *load = (r - along * mass_u) / scale)
            },
        );
        self.operators.preconditioner.apply(load, field);
        let mut sums = [dot(load, field), 0.0];
        envelope.inspect(|envelope| envelope.add(state, load, field));
        for run in runs(field.len()) {
            let (field, scale) = (&mut field[run.clone()], &self.scale[run.clone()]);
            update(field, scale, scale, |field, scale, _| field / scale);
            sums[1] += dot(field, &self.mass_u()[run]);
        }
        let [product, along] = self.hamiltonian.world().sums(sums);
        combine(1.0, field, -along, &self.u);
        self.others.take_from_field(state, field);
        product.abs()
    }

    /// A field with no symmetry and few short waves: a symmetric start would miss the odd modes.
    fn start(&self) -> Vec<f64> {
        let mut x: Vec<f64> = start::noise(self.hamiltonian);
        for _ in 0..2 {
            let size = self.dot(&x, &x).sqrt();
            self.precondition(None, &pointwise(&x, &x, |x, _| x / size), &mut x);
        }
        x
    }

    /// The Rayleigh quotient of `x` and its `r P r`, worked out apart from SLEPc.
    fn verify(&self, x: &mut [f64]) -> (f64, f64) {
        self.project(x);
        let (mut ax, mut bx) = (self.hamiltonian.zeros(), self.hamiltonian.zeros());
        self.a(x, &mut ax);
        self.b(x, &mut bx);
        let [top, bottom] = self.hamiltonian.world().sums(dots(x, [&ax, &bx]));
        combine(bottom.sqrt().recip(), &mut ax, -top / bottom / bottom.sqrt(), &bx);
        (top / bottom, self.precondition(None, &ax, &mut bx))
    }

    /// Solves a tiny problem whole, with u made an eigenvector whose eigenvalue is out of the way.
    fn solve_densely(&self, x: &mut [f64]) -> Result<bool> {
        let above = 2.0 * self.verify(x).0.abs() + 1.0;
        let constrained = |map: Map, along_u: f64, x: &[f64], y: &mut [f64]| {
            let mut off = x.to_vec();
            self.project(&mut off);
            map(&off, y);
            let others = self.others.0.iter().map(|[field, load]| [&field[..], &load[..]]);
            for [field, load] in others.chain([[&self.u[..], self.mass_u()]]) {
                combine(1.0, y, along_u * self.dot(x, load) - self.dot(y, field), load);
            }
        };
        let a = |x: &[f64], y: &mut [f64]| constrained(&|x, y| self.a(x, y), above, x, y);
        let b = |x: &[f64], y: &mut [f64]| constrained(&|x, y| self.b(x, y), 1.0, x, y);
        let pencil = Pencil { a: &a, b: Some(&b) };
        Ok(Eps::dense(x.len())?.solve(pencil, &|x, y| y.copy_from_slice(x), &|_, residual| residual, x)?.is_some())
    }

    /// Iterates from `mode`, or from a random field, and leaves the best eigenvector there. It adds its iterations
    /// to `spent`.
    pub fn lowest(
        &self,
        limits: Limits,
        mode: &mut Option<Vec<f64>>,
        spent: &mut usize,
        pause: Stop,
    ) -> Result<Outcome> {
        let (space, residual_of) = (&self.hamiltonian.space, |square: f64| (limits.weight * square).abs().sqrt());
        if space.dofs() < 2 {
            return Ok(Outcome::Failed { residual: None });
        }
        let plain = space.is_collocated();
        let mut x = match mode.take() {
            Some(field) => pointwise(&field, &self.scale, |v, scale| v / scale),
            None => self.start(),
        };
        self.project(&mut x);

        let (residual, steps, paused) = (Cell::new(f64::MAX), Cell::new(0), Cell::new(false));
        let mut tolerance = limits.tolerance;
        let ended = if space.dofs() <= DENSE {
            self.solve_densely(&mut x)?
        } else {
            let eps = Eps::rayleigh_cg(x.len(), !plain, tolerance, MOST_ITERATIONS.saturating_sub(*spent).max(1))?;
            tolerance = eps.tolerance();
            let tied = Cell::new(false);
            let precondition = |defect: &[f64], field: &mut [f64]| {
                let envelope = self.operators.envelope.as_ref().filter(|_| !tied.get());
                residual.set(residual_of(self.precondition(envelope, defect, field)));
                steps.set(steps.get() + 1);
            };
            // SLEPc hands out only vectors that it takes for converged, so a pause claims an error of 0.
            let judge = |size: f64, _| {
                tied.set(size * limits.weight < TIED);
                paused.set(paused.get() || steps.get() >= limits.stretch || steps.get() >= LEAST_ITERATIONS && pause());
                if paused.get() { 0.0 } else { residual.get() / limits.slack }
            };
            let (a, b): (Map, Map) = (&|x, y| self.a(x, y), &|x, y| self.b(x, y));
            eps.solve(Pencil { a, b: (!plain).then_some(b) }, &precondition, &judge, &mut x)?.is_some()
        };
        *spent += steps.get();
        if !ended {
            return Ok(Outcome::Failed { residual: Some(residual.get()).filter(|&last| last < f64::MAX) });
        }

        let (theta, square) = self.verify(&mut x);
        let residual = residual_of(square);
        x.iter_mut().zip(&self.scale).for_each(|(x, scale)| *x *= scale);
        *mode = Some(x);
        // The judge saw the residual of the step before, and residuals do not fall at every step.
        Ok(match residual {
            _ if residual <= 2.0 * tolerance * limits.slack => Outcome::Converged { theta, residual },
            _ if residual.is_finite() && steps.get() > 0 && *spent < MOST_ITERATIONS => Outcome::Paused { theta },
            _ => Outcome::Failed { residual: residual.is_finite().then_some(residual) },
        })
    }
}
