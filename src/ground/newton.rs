//! `newton`: Newton's method for the stationary state next to the start, which need be no minimum.
//!
//! A step solves `H d = -defect` by MINRES, with H the energy's second derivative less lambda, among the changes d that keep
//! the constraints. The solve is inexact: Dembo, Eisenstat and Steihaug, SIAM J. Numer. Anal. 19, 400 (1982).
//!
//! A guess at a soliton or a vortex mostly has the right phase and the wrong size, and from there Newton's method would go
//! to a state with many more nodes. So first the energy is lowered with the phase held fixed at each point.

use super::{
    iterate::Iterate,
    iteration::{Iteration, Memory, Step},
    line_search::first_minimum,
};
use crate::{
    error::Result,
    parallel::Stop,
    petsc::{Krylov, Ksp},
    space::algebra::{combine, dot, scale},
    terms::{Directions, Hamiltonian, Line, Potential, Preconditioners, State},
};

/// A start with a smaller residual than this needs no descent.
const NEAR: f64 = 1e-2;
/// The descent ends with a step that gains less than this part of the scale.
const LEAST_GAIN: f64 = 1e-5;
/// None of its steps changes u by more than this.
const LONGEST_DESCENT: f64 = 0.3;
/// A solve cuts its residual by the root of the state's, within these bounds. A loose one only mends the stiff modes, which
/// a long step has disturbed, before the next asks where the soft ones should go.
const LOOSEST: f64 = 0.05;
const TIGHTEST: f64 = 1e-3;
/// At no node does a step change u by more than this part of its peak. That moves a soliton or a vortex by a part of its
/// core, which is as far as a linear change can.
const LONGEST_STEP: f64 = 0.25;

pub struct Newton {
    ksp: Ksp,
    preconditioner: Preconditioners,
    is_descending: bool,
}

impl Newton {
    pub fn new(hamiltonian: &Hamiltonian) -> Result<Self> {
        let ksp = Ksp::new(hamiltonian.length(), Krylov::Minres(LOOSEST), c"")?;
        Ok(Self { ksp, preconditioner: Preconditioners::new(hamiltonian)?, is_descending: true })
    }

    /// A step of preconditioned steepest descent, after which each node gets its phase back.
    fn descend(&mut self, iterate: &mut Iterate) -> Result<()> {
        let (mut direction, mut load, before) = (iterate.u.zeros(), iterate.u.zeros(), iterate.energy);
        self.preconditioner.apply(&iterate.defect, &mut direction);
        scale(-1.0, &mut direction);
        iterate.hamiltonian.linear(&direction, &mut load);
        let t = first_minimum(&Line::new(iterate.about(), &iterate.linear, [&direction, &load]), Some(LONGEST_DESCENT));
        combine(t, &mut direction, 1.0, &iterate.u);
        imprint(&iterate.u, &mut direction);
        iterate.replace(direction)?;
        self.is_descending = before - iterate.energy > LEAST_GAIN * iterate.scale;
        Ok(())
    }

    /// Newton's step, and the iterations that it took.
    fn solve(&mut self, iterate: &Iterate, stop: Stop) -> Result<(Vec<f64>, usize)> {
        let (u, mut left_out) = (&iterate.u, Directions::constrained(iterate.about()));
        left_out.0.extend(iterate.free.0.iter().cloned());
        self.preconditioner.soften_phases(u)?;
        let second = iterate.about().operator(Potential::SECOND_DERIVATIVE, 1.0);
        let operator = |x: &[f64], load: &mut [f64]| {
            second.apply(x, load);
            left_out.take_from_load(u, load);
        };
        let precondition = |load: &[f64], field: &mut [f64]| {
            self.preconditioner.apply(load, field);
            left_out.take_from_field(u, field);
        };
        // MINRES takes a very small right side for a breakdown.
        let (mut right, mut step) = (iterate.defect.clone(), u.zeros());
        left_out.take_from_load(u, &mut right);
        precondition(&right, &mut step);
        let size = u.space().world().sum(dot(&right, &step)).abs().sqrt().max(f64::MIN_POSITIVE);
        scale(size.recip(), &mut right);
        self.ksp.set_tolerance(iterate.residual.sqrt().clamp(TIGHTEST, LOOSEST));
        let iterations = self.ksp.solve(&operator, &precondition, &right, &mut step, stop)?;
        scale(-size, &mut step);
        Ok((step, iterations))
    }
}

/// Gives `values` the phase of `u`, or its sign, wherever `u` has one. Local.
fn imprint(u: &State, values: &mut [f64]) {
    let (owned, parts) = (u.space().owned(), u.shape().parts());
    for node in (0..u.shape().components).flat_map(|j| j * parts * owned..(j * parts + 1) * owned) {
        let modulus = |of: &[f64]| if parts == 2 { of[node].hypot(of[node + owned]) } else { of[node].abs() };
        let (old, new) = (modulus(u), modulus(values));
        if old.is_normal() {
            (0..parts).map(|part| node + part * owned).for_each(|at| values[at] = u[at] / old * new);
        }
    }
}

impl Iteration for Newton {
    fn step(&mut self, iterate: &mut Iterate, stop: Stop) -> Result<Step> {
        self.preconditioner.update(iterate.about(), iterate.gap(), Potential::SECOND_DERIVATIVE, 1.0)?;
        self.is_descending &= iterate.residual > NEAR;
        if self.is_descending {
            return self.descend(iterate).map(|()| Step::default());
        }
        let (step, inner_iterations) = self.solve(iterate, stop)?;
        let step = iterate.u.like(step);
        let tau = (LONGEST_STEP * (iterate.u.peak_density() / step.peak_density()).sqrt()).min(1.0);
        let mut next = step.into_values();
        combine(tau, &mut next, 1.0, &iterate.u);
        iterate.replace(next)?;
        Ok(Step { tau: Some(tau), inner_iterations })
    }

    fn memory(&self) -> Memory<&[f64]> {
        Memory { numbers: vec![f64::from(self.is_descending)], fields: Vec::new() }
    }

    fn recall(&mut self, memory: Memory<Vec<f64>>) {
        self.is_descending = memory.numbers != [0.0];
    }
}
