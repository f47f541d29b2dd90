//! `auto`: preconditioned nonlinear conjugate gradients on the unit sphere, with an exact line search.
//!
//! A step applies the operator once and the preconditioner once, and never raises the energy. The method is that of
//! Antoine, Levitt and Tang, J. Comput. Phys. 343, 92 (2017).

use std::{cell::OnceCell, mem};

use super::{
    envelope::Envelope,
    iterate::Iterate,
    iteration::{Iteration, Memory, Step},
    line_search::first_minimum,
};
use crate::{
    error::Result,
    parallel::Stop,
    petsc::{Krylov, Ksp},
    space::algebra::{combine, dot, dots, pointwise},
    terms::{Hamiltonian, Line, Operator, Potential, Preconditioners},
};

/// Below this residual the state no longer changes enough to matter to the preconditioner.
const SETTLED: f64 = 1e-3;
/// Where there can be several minima, it is fitted again once the steps add up to this part of u.
const FITTED_WITHIN: f64 = 0.05;
/// If [`SLOW_STEPS`] have not cut the residual by this factor, slow modes hold the iteration up.
const SLOW_FALL: f64 = 0.1;
const SLOW_STEPS: usize = 8;
/// The solver for envelopes is built anew after [`REFRESH_STEPS`], or once the residual has changed by this factor.
const REFRESH_CHANGE: f64 = 3.0;
const REFRESH_STEPS: usize = 10;
/// One such solver has stalled if it has not cut the residual by this factor.
const STALLED_FALL: f64 = 0.5;
/// After so many stalls in a row the directions are restarted: once they have lost their conjugacy they gain no more
/// than steepest descent (Crowder and Wolfe, IBM J. Res. Dev. 16, 431, 1972).
const STALLS_TO_RESTART: usize = 3;
/// After [`RESTARTS_TO_RAISE`] in vain the floor is raised by this factor, and again at each further one.
const FLOOR_RAISE: f64 = 16.0;
const RESTARTS_TO_RAISE: usize = 4;
/// Where there can be several minima, no step changes u by more than this, so that none is jumped over.
const LONGEST_STEP: f64 = 0.15;
/// Near the threshold of collapse the energy is a cubic, whose minimum and barrier lie about the root of the residual away. No
/// step is longer than this part of that.
const NEAR_FOLD: f64 = 0.3;
/// A step is halved if it has raised the energy by this part of the scale.
const RISE: f64 = 1e-12;
const MOST_HALVINGS: usize = 20;
/// The free directions are found anew after so many steps.
const FREE_STEPS: usize = 16;

pub struct Conjugate {
    ksp: Ksp,
    preconditioner: Preconditioners,
    steps: usize,
    /// How far u has moved since the preconditioner was fitted.
    travelled: f64,
    /// The floor of the preconditioner, and the residual when it was last fitted.
    fitted: Option<(f64, f64)>,
    /// The residual before each step, since the start or since the solver for envelopes was built.
    residuals: Vec<f64>,
    /// With the u that it was built from.
    envelope: Option<(Envelope, Vec<f64>)>,
    /// The least floor of the preconditioner, once the iteration is slow.
    least_floor: f64,
    /// The lowest residual so far, how many solvers for envelopes have not bettered it, and the floor that they led to.
    lowest: f64,
    stalls: usize,
    raised_floor: f64,
    direction: Vec<f64>,
    last_defect: Vec<f64>,
    /// The last defect times its preconditioned form. 0 restarts the directions.
    last_product: f64,
    work: Vec<f64>,
}

impl Conjugate {
    pub fn new(hamiltonian: &Hamiltonian) -> Result<Self> {
        Ok(Self {
            ksp: Ksp::new(hamiltonian.length(), Krylov::PreconditionerOnly, c"")?,
            preconditioner: Preconditioners::new(hamiltonian)?,
            steps: 0,
            travelled: 0.0,
            fitted: None,
            residuals: Vec::new(),
            envelope: None,
            least_floor: 0.0,
            lowest: f64::INFINITY,
            stalls: 0,
            raised_floor: 0.0,
            direction: hamiltonian.zeros(),
            last_defect: hamiltonian.zeros(),
            last_product: 0.0,
            work: hamiltonian.zeros(),
        })
    }

    /// With many wells and weak coupling, mass moves between them slowly. That shows in the residuals, and only then is
    /// a solver for envelopes worth its cost.
    fn treat_slow_modes(&mut self, iterate: &Iterate) -> Result<()> {
        let (steps, now) = (self.residuals.len(), iterate.residual);
        let is_due = match self.envelope {
            None => {
                steps >= SLOW_STEPS && now > SLOW_FALL * self.residuals[steps - SLOW_STEPS] && now > iterate.rounding()
            }
            Some(_) => steps >= REFRESH_STEPS || (now / self.residuals[0]).ln().abs() > REFRESH_CHANGE.ln(),
        };
        if is_due && iterate.hamiltonian.is_convex_scalar() {
            self.envelope = None;
            self.envelope = Envelope::about(iterate, 1.0)?.map(|envelope| (envelope, iterate.u.to_vec()));
            let lowest = self.residuals.iter().copied().fold(now, f64::min);
            self.stalls = if lowest < STALLED_FALL * self.lowest { 0 } else { self.stalls + 1 };
            self.lowest = self.lowest.min(lowest);
            self.residuals.clear();
            if self.envelope.is_some() {
                self.choose_floor(iterate);
            }
        }
        self.residuals.push(now);
        Ok(())
    }

    /// A needle in V, into which u has a dip already, shows in no measure but the stalling of the iteration.
    fn choose_floor(&mut self, iterate: &Iterate) {
        if self.stalls > 0 && self.stalls.is_multiple_of(STALLS_TO_RESTART) {
            self.last_product = 0.0;
        }
        if self.stalls >= STALLS_TO_RESTART * if self.raised_floor > 0.0 { 1 } else { RESTARTS_TO_RAISE } {
            let raised = FLOOR_RAISE * self.fitted.map_or(0.0, |fitted| fitted.0);
            let is_of_use = raised < iterate.hamiltonian.space.largest_kinetic();
            (self.raised_floor, self.stalls, self.fitted) = (if is_of_use { raised } else { 0.0 }, 0, None);
        }
        self.least_floor = floor_for_ripples(iterate).max(self.raised_floor);
    }

    /// Sets `work` to the gradient: the defect under an approximate inverse of the energy's second derivative
    /// minus lambda, made definite.
    fn gradient(&mut self, iterate: &Iterate, stop: Stop) -> Result<usize> {
        let (Iterate { u, residual, .. }, potential) = (iterate, Potential::SECOND_DERIVATIVE);
        // Soft modes carry a state far while its residual is small.
        let is_settled = |then: f64| match iterate.hamiltonian.is_convex() {
            true => then.max(*residual) < SETTLED,
            false => self.travelled < FITTED_WITHIN,
        };
        let (floor, _) = match self.fitted {
            Some(fitted) if is_settled(fitted.1) && fitted.0 >= self.least_floor => fitted,
            _ => {
                let floor = natural_floor(iterate).max(self.least_floor);
                self.preconditioner.update(iterate.about(), floor, potential, 1.0)?;
                self.preconditioner.soften_phases(u)?;
                self.travelled = 0.0;
                *self.fitted.insert((floor, *residual))
            }
        };
        // The operator is needed only if PETSc's options ask for a real solve, or for its residual.
        let (made, surrogate) = (OnceCell::<Operator>::new(), || iterate.about().surrogate(floor, potential, 1.0));
        let operator = |x: &[f64], y: &mut [f64]| made.get_or_init(surrogate).apply(x, y);
        let precondition = |x: &[f64], y: &mut [f64]| {
            self.preconditioner.apply(x, y);
            self.envelope.iter().for_each(|(envelope, u)| envelope.add(u, x, y));
        };
        self.ksp.solve(&operator, &precondition, &iterate.defect, &mut self.work, stop)
    }
}

/// About the gap above the state. A lower floor suits the slowest modes, and overshoots for the others.
fn natural_floor(iterate: &Iterate) -> f64 {
    0.1 * iterate.scale + 2.0 * iterate.kinetic()
}

/// The preconditioner damps a field by `S = (1 + excess / floor)^-1/2`. Where V ripples faster than u can follow, that
/// makes smooth fields rough. This is a floor above the kinetic energy that S so adds to u. Collective.
fn floor_for_ripples(iterate: &Iterate) -> f64 {
    const MOST_DOUBLINGS: usize = 24;
    let Iterate { hamiltonian, u, lambda, .. } = iterate;
    let (excess, mut load) = (hamiltonian.at_nodes(Potential::SECOND_DERIVATIVE.minus(*lambda), u), u.space().zeros());
    let (own, mut floor) = (iterate.kinetic(), natural_floor(iterate));
    for doublings in 0..MOST_DOUBLINGS {
        let damped = pointwise(u, &excess, |u, excess| u / (1.0 + excess.max(0.0) / floor).sqrt());
        hamiltonian.linear(&damped, &mut load);
        if hamiltonian.world().sum(dot(&damped, &load)) - hamiltonian.mean(Potential::TRAP, &damped) - own <= floor {
            return if doublings == 0 { 0.0 } else { floor };
        }
        floor *= 2.0;
    }
    floor
}

impl Iteration for Conjugate {
    fn step(&mut self, iterate: &mut Iterate, stop: Stop) -> Result<Step> {
        self.treat_slow_modes(iterate)?;
        self.steps += 1;
        if self.steps.is_multiple_of(FREE_STEPS) && iterate.hamiltonian.has_symmetries() {
            iterate.measure()?;
        }
        let inner_iterations = self.gradient(iterate, stop)?;
        let [product, cross] = iterate.hamiltonian.world().sums(dots(&self.work, [&iterate.defect, &self.last_defect]));
        // Polak and Ribiere's choice. The energy ignores the norm, so no direction needs projecting.
        let momentum = if self.last_product > 0.0 { ((product - cross) / self.last_product).max(0.0) } else { 0.0 };
        combine(momentum, &mut self.direction, -1.0, &self.work);
        iterate.free.take_from_field(&iterate.u, &mut self.direction);
        iterate.hamiltonian.conserved.make_tangent(&iterate.u, &mut self.direction);

        iterate.hamiltonian.linear(&self.direction, &mut self.work);
        let line = Line::new(iterate.about(), &iterate.linear, [&self.direction, &self.work]);
        let near_fold =
            if iterate.hamiltonian.can_collapse() { NEAR_FOLD * iterate.residual.sqrt() } else { LONGEST_STEP };
        let longest = (!iterate.hamiltonian.is_convex()).then_some(LONGEST_STEP.min(near_fold));
        let (mut t, before) = (first_minimum(&line, longest), iterate.energy);
        self.last_product = if t > 0.0 { product } else { 0.0 };
        self.travelled += t * line.length();
        mem::swap(&mut self.last_defect, &mut iterate.defect);
        iterate.move_along(&line, [0.0, t], &self.direction, &self.work)?;
        for _ in 0..MOST_HALVINGS {
            if line.is_exact || iterate.energy <= before + RISE * iterate.scale {
                break;
            }
            iterate.move_along(&line, [t, t / 2.0], &self.direction, &self.work)?;
            (t, self.last_product) = (t / 2.0, 0.0);
        }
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
