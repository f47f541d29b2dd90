//! Sweeps over a block of pairs. SLEPc lowers the frequency of each in turn, and then the best pairs in their span are taken.
//!
//! This is the band-by-band minimisation of Teter, Payne and Allan, Phys. Rev. B 40, 12255 (1989). It stores little but
//! the pairs, where SLEPc's LOBPCG holds many copies of its block, which for a complex state would have each mode twice.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::{
    equations::{Equations, Measured, Pair},
    minimise::{self, Orthogonal},
    subspace::take_best,
};
use crate::{
    error::{Error, Result},
    ground::Iterate,
    parallel::Stop,
    petsc::options,
    problem::{Domain, Problem},
    space::algebra::{combine, dot},
    terms::State,
};

/// In a sweep, a pair's residual is to fall to this part.
const FALL: f64 = 0.02;
/// For that it may take a third as many steps as have gone before, within these bounds.
const STEPS: RangeInclusive<usize> = 8..=25;
const MOST_ITERATIONS: usize = 3000;
/// After this many iterations the problem counts as slow.
const SLOW: usize = 40;
/// A pause is granted only after this many steps for each pair.
const LEAST_ITERATIONS: usize = 3;
/// The pairs above the wanted ones keep a cluster from being cut. The error of a frequency goes with its squared residual,
/// so they rest once that is this many times smaller than their distance from the wanted ones.
const CLEARANCE: f64 = 100.0;
/// A start from other cells gets this much of a random field, so that a mode which those did not show is still found.
const NOISE: f64 = 0.01;
/// H is raised by its rounding, but at least by this part of the scale.
const LEAST_SHIFT: f64 = 1e-12;
/// If the state's residual leaves H indefinite, the shift grows by this factor.
const SHIFT_GROWTH: f64 = 30.0;
/// It grows up to this many times that residual, or else up to [`HARMLESS_SHIFT`].
const SHIFT_PER_RESIDUAL: f64 = 100.0;
const HARMLESS_SHIFT: f64 = 1e-7;

/// How many pairs are iterated on, if `count` are wanted.
fn width(count: usize) -> usize {
    if count == 0 { 0 } else { count + (count / 5).max(3) }
}

/// How many fields the work on `count` modes holds at its peak.
pub fn working_fields(problem: &Problem, count: usize) -> f64 {
    // The state and its method, the operators with their preconditioners, the zero modes, and room for one pair.
    let beside = if problem.has_only_repulsion() { 22 } else { 42 };
    let eigensolve =
        minimise::working_fields(problem.has_only_repulsion(), !matches!(problem.domain, Domain::Mesh { .. }));
    let own = if count == 0 { 0 } else { 2 * width(count) + eigensolve };
    ((own + beside) * problem.shape().planes()) as f64
}

/// How many fields it adds to a checkpoint.
pub fn stored_fields(problem: &Problem, count: usize) -> usize {
    2 * width(count) * problem.shape().planes()
}

/// What the projected problem takes on each rank.
pub fn working_bytes(problem: &Problem, count: usize) -> f64 {
    const MATRICES: f64 = 16.0;
    8.0 * MATRICES * ((problem.shape().parts() * width(count)) as f64).powi(2)
}

/// How far the work on one state has come.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Effort {
    /// A sweep counts as the most steps that a pair took in it.
    pub iterations: usize,
    /// As a part of the scale.
    pub shift: f64,
    /// Whether the pairs come from other cells, and have not been given their noise yet.
    pub is_borrowed: bool,
}

pub enum Outcome {
    Paused,
    /// The lowest modes. If they are fewer than were wanted, the grid has no more.
    Converged(Vec<Measured>),
    /// The lowest modes as far as they converged, and why the next did not.
    Failed(Vec<Measured>, String),
}

/// The best pairs so far, lowest first, with `(H_0 a, a) = (H_1 b, b) = 1`. Every method that computes is collective.
#[derive(Default)]
pub struct Block(pub Vec<[State; 2]>);

impl Block {
    /// Interpolates the pairs in the space of `u`.
    pub fn carry_to(&mut self, u: &State) {
        self.0.iter_mut().flatten().for_each(|half| *half = half.carried_to(u.space()));
    }

    /// Iterates on the `count` lowest modes, for a stretch or until `pause` is true. `stop` cuts even a step short.
    pub fn advance(
        &mut self,
        iterate: &Iterate,
        (count, tolerance): (usize, f64),
        effort: &mut Effort,
        [stop, pause]: [Stop; 2],
    ) -> Result<Outcome> {
        let tolerance = options::number(c"-eps_tol")?.unwrap_or(tolerance);
        let most = options::number(c"-eps_max_it")?.map_or(MOST_ITERATIONS, |most| most as usize);
        effort.shift = effort.shift.max(LEAST_SHIFT).max(iterate.rounding());
        let equations = Equations::about(iterate, effort.shift * iterate.scale, effort.iterations >= SLOW)?;
        let pairs = self.0.drain(..).map(|pair| pair.map(State::into_values)).collect();
        let mut work = Work { equations: &equations, pairs, count, tolerance, most, stop, pause, steps: 0 };
        work.begin(effort);
        let ending = work.iterate(effort);
        self.0 = work.pairs.into_iter().map(|pair| pair.map(|half| iterate.u.like(half))).collect();
        Ok(match ending {
            Ok(Sweep::Unfinished) | Err(Error::Interrupted) => Outcome::Paused,
            Ok(Sweep::Ended(outcome)) => outcome,
            Ok(Sweep::Indefinite) => {
                let has_hope = effort.shift < HARMLESS_SHIFT.max(SHIFT_PER_RESIDUAL * iterate.residual);
                effort.shift = SHIFT_GROWTH * effort.shift.max(iterate.residual / SHIFT_PER_RESIDUAL);
                let cause = "the energy curves downwards in some direction, so the state is no minimum on this grid";
                if has_hope { Outcome::Paused } else { Outcome::Failed(Vec::new(), cause.into()) }
            }
            Err(error) => return Err(error),
        })
    }
}

/// How a sweep ends, unless a pause cuts it short with `Error::Interrupted`.
enum Sweep {
    /// Some pair did not rest.
    Unfinished,
    /// H was found not to be definite.
    Indefinite,
    Ended(Outcome),
}

struct Work<'a> {
    equations: &'a Equations<'a>,
    pairs: Vec<Pair>,
    count: usize,
    tolerance: f64,
    /// The most iterations.
    most: usize,
    stop: Stop<'a>,
    pause: Stop<'a>,
    /// Those of all pairs, since the last pause.
    steps: usize,
}

impl Work<'_> {
    /// Takes the zero modes out of the pairs, gives them their noise, and fills the block up with random ones.
    fn begin(&mut self, effort: &mut Effort) {
        let (equations, width) = (self.equations, width(self.count));
        self.pairs.truncate(width);
        for (seed, pair) in (0..).zip(&mut self.pairs) {
            pair.iter_mut().for_each(|half| equations.project(half));
            for (half, noise) in
                pair.iter_mut().zip(effort.is_borrowed.then(|| equations.random(seed, 2)).iter().flatten())
            {
                let [own, other] = equations.iterate.hamiltonian.world().sums([dot(half, half), dot(noise, noise)]);
                combine(1.0, half, NOISE * (own / other.max(f64::MIN_POSITIVE)).sqrt(), noise);
            }
        }
        effort.is_borrowed = false;
        // A job that must stop only saves what it has.
        let seeds = (self.pairs.len()..width).take_while(|_| !(self.stop)());
        self.pairs.extend(seeds.map(|seed| equations.random(seed as u64, 2)));
    }

    /// It leaves off unfinished as the problem comes to count as slow, since that calls for other preconditioners.
    fn iterate(&mut self, effort: &mut Effort) -> Result<Sweep> {
        let (width, was_slow, mut known) = (width(self.count), effort.iterations >= SLOW, None);
        loop {
            let Some(couplings) = take_best(self.equations, &mut self.pairs, self.stop)? else {
                return Ok(Sweep::Indefinite);
            };
            let pairs = self.pairs.len();
            // On a tiny grid, smooth fields do not span enough.
            if pairs < width && known.replace(pairs).is_none_or(|known| known < pairs) {
                let seeds = (pairs..width).map(|place| (width * (pairs + 1) + place) as u64);
                self.pairs.extend(seeds.map(|seed| self.equations.random(seed, 0)));
                continue;
            }
            match self.sweep(couplings, effort)? {
                Sweep::Unfinished if was_slow == (effort.iterations >= SLOW) => (),
                outcome => return Ok(outcome),
            }
        }
    }

    /// The residual at which a pair rests, if its frequency is this part above the highest that is wanted.
    fn tolerance_at(&self, gap: f64) -> f64 {
        (gap.clamp(0.0, 1.0) / CLEARANCE).sqrt().max(self.tolerance)
    }

    /// Improves each pair that does not rest.
    fn sweep(&mut self, mut couplings: Vec<f64>, effort: &mut Effort) -> Result<Sweep> {
        let (first, wanted) = (effort.iterations, self.count.min(self.pairs.len()));
        let longest = (first / 3).clamp(*STEPS.start(), *STEPS.end()).min(self.most.saturating_sub(first));
        let (mut converged, mut highest, mut all_rest) = (Vec::new(), f64::INFINITY, true);
        for pair in 0..self.pairs.len() {
            if (self.stop)() {
                return Err(Error::Interrupted);
            }
            let measured = self.equations.measure([&self.pairs[pair][0], &self.pairs[pair][1]]);
            couplings[pair] = measured.coupling;
            if !(measured.frequency > 0.0 && measured.residual.is_finite()) {
                return Ok(Sweep::Indefinite);
            }
            if pair + 1 == wanted {
                highest = measured.frequency;
            }
            let tolerance = self.tolerance_at(measured.frequency / highest - 1.0);
            if measured.residual <= tolerance {
                converged.extend((converged.len() == pair && pair < wanted).then_some(measured));
                continue;
            }
            if longest == 0 {
                let (left, most) = (measured.residual, self.most);
                let cause = format!("the eigensolve left a residual of {left:.1e} after {most} iterations");
                // Until the pairs above it rest, one of them may yet prove lower than the last.
                converged.truncate(wanted - 1);
                return Ok(Sweep::Ended(Outcome::Failed(converged, cause)));
            }
            all_rest = false;
            let must_pause = |steps| (self.stop)() || steps >= LEAST_ITERATIONS * self.pairs.len() && (self.pause)();
            let aim = (FALL * measured.residual).max(tolerance);
            let block = Orthogonal { equations: self.equations, pairs: &self.pairs, couplings: &couplings };
            let (steps, better) =
                block.minimise(&self.pairs[pair], aim, &|steps| steps >= longest || must_pause(self.steps + steps))?;
            let is_paused = must_pause(self.steps + steps);
            (effort.iterations, self.steps) = (effort.iterations.max(first + steps.max(1)), self.steps + steps);
            let Some(better) = better else { return Ok(Sweep::Indefinite) };
            (self.pairs[pair], couplings[pair]) = better;
            if is_paused {
                return Err(Error::Interrupted);
            }
        }
        Ok(if all_rest { Sweep::Ended(Outcome::Converged(converged)) } else { Sweep::Unfinished })
    }
}
