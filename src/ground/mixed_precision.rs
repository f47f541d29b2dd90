//! `auto` on a uniform grid, for one real component that repels: inexact Newton steps, found in single precision.
//!
//! ```text
//! (A_u + R - lambda) e = -(A_u - lambda) u   on the fields orthogonal to u;   u + t e, normalised, with the best t
//! ```
//!
//! The defect, the line search and so every reported value are in double precision. The step e is needed only to a few
//! digits, so single precision sets no limit to the accuracy, and halves the memory that an iteration passes over. PETSc
//! has one precision for each build, so these conjugate gradients are our own. They stop at a direction of negative
//! curvature, as in Nocedal and Wright, Numerical Optimization, algorithm 7.1.
//!
//! A grid that just resolves a state is mildly conditioned, and a diagonal preconditioner serves. Where it does not,
//! [`Conjugate`] takes over.

use super::{
    conjugate::Conjugate,
    iterate::Iterate,
    iteration::{Iteration, Memory, Step},
    line_search::first_minimum,
};
use crate::{
    error::{Error, Result},
    parallel::{Stop, World},
    petsc::Event,
    space::{
        Single,
        algebra::runs,
        simd::{vectorised, zeros},
    },
    terms::{Line, Potential},
};

/// A Newton step leaves about this times the square of the residual, so no solve need do better.
const NONLINEARITY: f64 = 3.0;
/// The limits of the part of its residual that a solve leaves.
const LOOSEST: f64 = 0.2;
const TIGHTEST: f64 = 1e-5;
/// A solve aims at this part of the residual that is wanted.
const MARGIN: f64 = 0.7;
/// An iteration costs a seventh of a step of [`Conjugate`], so it must cut the residual by this factor, on average. That
/// is judged after so many.
const SLOWEST_RATE: f64 = 0.9;
const PATIENCE: usize = 40;
/// This keeps the tails of the fields from subnormal numbers, which are slow; and the next, their products finite.
const TINY: f32 = 1e-14;
const HUGE: f64 = 1e12;

const LANES: usize = 16;
type Vector = [f32; LANES];
/// The doubles of one cache line.
const SLACK: usize = 8;

pub struct MixedPrecision {
    operator: Box<dyn Single>,
    /// The energy that the operator is measured in.
    unit: f64,
    /// Each holds two fields in single precision during a solve. Two of them then hold the step and its load.
    room: [Vec<f64>; 3],
    wanted_residual: f64,
    /// Once the solves have been slow: what the other method is to recall, and that method.
    handed_over: Option<Memory<Vec<f64>>>,
    conjugate: Option<Conjugate>,
}

/// The fields of one solve, padded with zeros to whole vectors. Their norms are those of plain sums.
struct Solve<'a> {
    world: World,
    operator: &'a dyn Single,
    length: usize,
    /// The potential of the second derivative, less lambda.
    c: &'a mut [Vector],
    u: &'a mut [Vector],
    solution: &'a mut [Vector],
    residual: &'a mut [Vector],
    direction: &'a mut [Vector],
    image: &'a mut [Vector],
}

/// All but one cache line of `room`, from the start of a line on.
fn aligned(room: &mut [f64]) -> &mut [f64] {
    let (start, length) = (room.as_ptr().align_offset(size_of::<Vector>()).min(SLACK), room.len() - SLACK);
    &mut room[start..][..length]
}

fn halves(room: &mut [f64]) -> (&mut [Vector], &mut [Vector]) {
    let vectors: &mut [Vector] = bytemuck::cast_slice_mut(aligned(room));
    vectors.split_at_mut(vectors.len() / 2)
}

impl Solve<'_> {
    /// The inverse of the kinetic diagonal, plus the potential where that is positive.
    #[inline(always)]
    fn preconditioner(&self) -> impl Fn(f32) -> f32 + use<> {
        let floor = self.operator.diagonal() as f32;
        move |c| (floor + if c > 0.0 { c } else { 0.0 }).recip()
    }

    /// Goes by `t` along the direction, and takes `along` times u from the residual r. With the preconditioner D, returns
    /// the sums of `r D r`, `u D r`, `u D u`, `r r` and `u r`.
    fn advance(&mut self, t: f32, along: f32) -> [f64; 5] {
        const RUN: usize = 256;
        let (inverse, mut totals) = (self.preconditioner(), [0.0; 5]);
        for start in (0..self.u.len()).step_by(RUN) {
            let run = start..self.u.len().min(start + RUN);
            let given = self.c[run.clone()].iter().zip(&self.u[run.clone()]);
            let step = self.direction[run.clone()].iter().zip(&self.image[run.clone()]);
            let fields = self.solution[run.clone()].iter_mut().zip(&mut self.residual[run]).zip(given.zip(step));
            let sums = vectorised(
                #[inline(always)]
                || {
                    let mut sums = [[0.0; LANES]; 5];
                    for ((x, r), ((&c, &u), (&p, &q))) in fields {
                        let (mut new_x, mut new_r) = (*x, *r);
                        for k in 0..LANES {
                            new_x[k] += t * p[k];
                            new_r[k] -= t * q[k] + along * u[k];
                            let (r, u, d) = (new_r[k], u[k], inverse(c[k]));
                            let terms = [d * r * r, d * r * u, d * u * u, r * r, u * r];
                            for n in 0..terms.len() {
                                sums[n][k] += terms[n];
                            }
                        }
                        (*x, *r) = (new_x, new_r);
                    }
                    sums
                },
            );
            totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += f64::from(sum.iter().sum::<f32>()));
        }
        self.world.sums(totals)
    }

    /// Sets the direction to `D (r - along u) + momentum direction`.
    fn turn(&mut self, along: f32, momentum: f32) {
        let inverse = self.preconditioner();
        let given = self.c.as_flattened().iter().zip(self.u.as_flattened()).zip(self.residual.as_flattened());
        let fields = self.direction.as_flattened_mut().iter_mut().zip(given);
        vectorised(
            #[inline(always)]
            || fields.for_each(|(p, ((&c, u), r))| *p = inverse(c) * (r - along * u) + momentum * *p),
        );
    }

    /// Cuts a residual of norm 1 to `tolerance`. Returns the iterations, and whether they were fast enough.
    fn run(&mut self, tolerance: f64, stop: Stop) -> Result<(usize, bool)> {
        let (mut t, mut along, mut last_product) = (0.0, 0.0, f64::INFINITY);
        for iteration in 0.. {
            let [rdr, udr, udu, rr, ur] = self.advance(t as f32, along as f32);
            let (norm, product) = ((rr - ur * ur).max(0.0).sqrt(), rdr - udr * udr / udu);
            let is_slow = iteration >= PATIENCE && norm > SLOWEST_RATE.powi(iteration as i32);
            if norm <= tolerance || is_slow || product <= 0.0 || !product.is_finite() {
                return Ok((iteration, iteration > 0 && !is_slow));
            }
            if stop() {
                break;
            }
            along = udr / udu;
            self.turn(along as f32, (product / last_product) as f32);
            let [c, p] = [&*self.c, &*self.direction].map(|field| &field.as_flattened()[..self.length]);
            let curvature =
                self.world.sum(self.operator.apply(c, p, &mut self.image.as_flattened_mut()[..self.length]));
            if curvature <= 0.0 {
                // The energy falls along this direction without a minimum, so the line search alone sets the length.
                self.solution.copy_from_slice(self.direction);
                return Ok((iteration + 1, true));
            }
            (t, last_product) = (product / curvature, product);
        }
        Err(Error::Interrupted)
    }
}

impl MixedPrecision {
    /// If the space and the equation allow it.
    pub fn new(iterate: &Iterate) -> Option<Self> {
        let (hamiltonian, unit) = (&iterate.hamiltonian, iterate.scale);
        let operator = hamiltonian.is_convex_scalar().then(|| hamiltonian.space.in_single_precision(unit))??;
        Some(Self {
            operator,
            unit,
            room: Default::default(),
            wanted_residual: 0.0,
            handed_over: None,
            conjugate: None,
        })
    }

    /// Leaves the Newton step in the second room. Returns as [`Solve::run`].
    fn find_step(&mut self, iterate: &Iterate, stop: Stop) -> Result<(usize, bool)> {
        let Iterate { hamiltonian, u, defect, residual, .. } = iterate;
        let (length, _event) = (u.len(), Event::begin(c"SingleSolve", 0));
        for room in &mut self.room {
            match room.is_empty() {
                true => *room = zeros(length.next_multiple_of(LANES) + SLACK),
                false => room.fill(0.0),
            }
        }
        let [(c, solution), (narrow_u, rest), (direction, image)] = self.room.each_mut().map(|room| halves(room));
        let (root, size) = (self.operator.mass().sqrt(), residual * iterate.scale);
        let (potential, mut values) =
            (hamiltonian.pointwise(Potential::SECOND_DERIVATIVE.minus(iterate.lambda)), Vec::new());
        for run in runs(length) {
            values.resize(run.len(), 0.0);
            potential(run.clone(), &u[run.clone()], &mut values);
            let narrow = |to: &mut [Vector], from: &[f64], factor: f64| {
                let pairs = to.as_flattened_mut()[run.clone()].iter_mut().zip(from);
                vectorised(
                    #[inline(always)]
                    || pairs.for_each(|(to, from)| *to = (factor * from).min(HUGE) as f32 + TINY),
                );
            };
            narrow(c, &values, self.unit.recip());
            narrow(narrow_u, &u[run.clone()], root);
            narrow(rest, &defect[run.clone()], -(root * size).recip());
        }
        let tolerance =
            (NONLINEARITY * residual).max(MARGIN * self.wanted_residual / residual).clamp(TIGHTEST, LOOSEST);
        let (world, operator) = (hamiltonian.world(), &*self.operator);
        let outcome = Solve { world, operator, length, c, u: narrow_u, solution, residual: rest, direction, image }
            .run(tolerance, stop)?;
        let ([first, step, _], factor) = (&mut self.room, size / self.unit / root);
        let pairs = step.iter_mut().zip(halves(first).1.as_flattened());
        vectorised(
            #[inline(always)]
            || pairs.for_each(|(step, &x)| *step = factor * f64::from(x)),
        );
        Ok(outcome)
    }
}

impl Iteration for MixedPrecision {
    fn aim_at(&mut self, residual: f64) {
        self.wanted_residual = residual;
    }

    fn step(&mut self, iterate: &mut Iterate, stop: Stop) -> Result<Step> {
        if let Some(memory) = self.handed_over.take() {
            self.room = Default::default();
            self.conjugate.insert(Conjugate::new(&iterate.hamiltonian)?).recall(memory);
        }
        if let Some(conjugate) = &mut self.conjugate {
            return conjugate.step(iterate, stop);
        }
        let (inner_iterations, is_fast) = self.find_step(iterate, stop)?;
        let [_, step, load] = self.room.each_mut().map(|room| &mut room[..iterate.u.len()]);
        iterate.hamiltonian.linear(step, load);
        let line = Line::new(iterate.about(), &iterate.linear, [step, load]);
        let t = first_minimum(&line, None);
        iterate.move_along(&line, [0.0, t], step, load)?;
        self.handed_over = (!is_fast || t == 0.0).then(|| Memory { numbers: vec![0.0], fields: Vec::new() });
        Ok(Step { tau: None, inner_iterations })
    }

    fn memory(&self) -> Memory<&[f64]> {
        let numbers = self.handed_over.as_ref().map(|memory| memory.numbers.clone()).unwrap_or_default();
        self.conjugate.as_ref().map_or(Memory { numbers, fields: Vec::new() }, Conjugate::memory)
    }

    fn recall(&mut self, memory: Memory<Vec<f64>>) {
        self.handed_over = Some(memory).filter(|memory| !memory.numbers.is_empty());
    }
}
