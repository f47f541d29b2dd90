//! Sweeps over a block of pairs. SLEPc lowers the frequency of each in turn, and then the best pairs in their span are taken.
//!
//! This is the band-by-band minimisation of Teter, Payne and Allan, Phys. Rev. B 40, 12255 (1989). It stores little but
//! the pairs, where SLEPc's LOBPCG holds many copies of its block, which for a complex state would have each mode twice.

use std::ops::RangeInclusive;

use super::{
    equations::{Equations, Measured, Pair},
    minimise::Orthogonal,
    outcome::{Effort, Limits, Mode, Outcome, width},
    subspace::take_best,
};
use crate::{
    error::{Error, Result},
    ground::Iterate,
    space::algebra::{combine, dot},
};

/// In a sweep, a pair's residual is to fall to this part.
const FALL: f64 = 0.02;
/// For that it may take a third as many steps as have gone before, within these bounds.
const STEPS: RangeInclusive<usize> = 8..=25;
/// H is raised by its rounding, but at least by this part of the scale.
const LEAST_SHIFT: f64 = 1e-12;
/// If the state's residual leaves H indefinite, the shift grows by this factor.
const SHIFT_GROWTH: f64 = 30.0;
/// It grows up to this many times that residual, or else up to [`HARMLESS_SHIFT`].
const SHIFT_PER_RESIDUAL: f64 = 100.0;
const HARMLESS_SHIFT: f64 = 1e-7;

/// Goes on from the `pairs`, and leaves the best ones there, with `(H_0 a, a) = (H_1 b, b) = 1`. Collective.
pub fn iterate(iterate: &Iterate, pairs: &mut Vec<Pair>, limits: Limits, effort: &mut Effort) -> Result<Outcome> {
    effort.shift = effort.shift.max(LEAST_SHIFT).max(iterate.rounding());
    let equations = Equations::about(iterate, effort.shift * iterate.scale, effort.iterations >= Effort::SLOW)?;
    let mut work = Work { equations: &equations, pairs, limits, steps: 0 };
    work.begin(effort);
    Ok(match work.iterate(effort) {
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
    pairs: &'a mut Vec<Pair>,
    limits: Limits<'a>,
    /// Those of all pairs, since the last pause.
    steps: usize,
}

impl Work<'_> {
    /// Takes the zero modes out of the pairs, gives them their noise, and fills the block up with random ones.
    fn begin(&mut self, effort: &mut Effort) {
        let (equations, width) = (self.equations, width(self.limits.count));
        self.pairs.truncate(width);
        for (seed, pair) in (0..).zip(self.pairs.iter_mut()) {
            pair.iter_mut().for_each(|half| equations.project(half));
            for (half, noise) in
                pair.iter_mut().zip(effort.is_borrowed.then(|| equations.random(seed, 2)).iter().flatten())
            {
                let [own, other] = equations.iterate.hamiltonian.world().sums([dot(half, half), dot(noise, noise)]);
                combine(1.0, half, Effort::NOISE * (own / other.max(f64::MIN_POSITIVE)).sqrt(), noise);
            }
        }
        effort.is_borrowed = false;
        // A job that must stop only saves what it has.
        let seeds = (self.pairs.len()..width).take_while(|_| !(self.limits.stop)());
        self.pairs.extend(seeds.map(|seed| equations.random(seed as u64, 2)));
    }

    /// It leaves off unfinished as the problem comes to count as slow, since that calls for other preconditioners.
    fn iterate(&mut self, effort: &mut Effort) -> Result<Sweep> {
        let (width, was_slow, mut known) = (width(self.limits.count), effort.iterations >= Effort::SLOW, None);
        loop {
            let Some(couplings) = take_best(self.equations, self.pairs, self.limits.stop)? else {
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
                Sweep::Unfinished if was_slow == (effort.iterations >= Effort::SLOW) => (),
                outcome => return Ok(outcome),
            }
        }
    }

    /// The lowest pairs, from what was `measured` of them.
    fn modes(&self, measured: &[Measured]) -> Vec<Mode> {
        let Iterate { u, scale, .. } = self.equations.iterate;
        let mode = |(&Measured { frequency, residual, .. }, pair): (&Measured, &Pair)| {
            let square: f64 = pair.iter().map(|half| u.like(half.clone()).inner(half)).sum();
            Mode { frequency, growth_rate: 0.0, residual, sensitivity: square * scale / 2.0 }
        };
        measured.iter().zip(self.pairs.iter()).map(mode).collect()
    }

    /// Improves each pair that does not rest.
    fn sweep(&mut self, mut couplings: Vec<f64>, effort: &mut Effort) -> Result<Sweep> {
        let (first, wanted) = (effort.iterations, self.limits.count.min(self.pairs.len()));
        let longest = (first / 3).clamp(*STEPS.start(), *STEPS.end()).min(self.limits.most.saturating_sub(first));
        let (mut converged, mut highest, mut all_rest) = (Vec::new(), f64::INFINITY, true);
        for pair in 0..self.pairs.len() {
            if (self.limits.stop)() {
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
            let tolerance = self.limits.tolerance_at(measured.frequency / highest - 1.0);
            if measured.residual <= tolerance {
                converged.extend((converged.len() == pair && pair < wanted).then_some(measured));
                continue;
            }
            if longest == 0 {
                // Until the pairs above it rest, one of them may yet prove lower than the last.
                converged.truncate(wanted - 1);
                return Ok(Sweep::Ended(Outcome::Failed(
                    self.modes(&converged),
                    self.limits.failure(measured.residual),
                )));
            }
            all_rest = false;
            let must_pause = |steps| {
                (self.limits.stop)() || steps >= Limits::LEAST_ITERATIONS * self.pairs.len() && (self.limits.pause)()
            };
            let aim = (FALL * measured.residual).max(tolerance);
            let block = Orthogonal { equations: self.equations, pairs: self.pairs, couplings: &couplings };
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
        Ok(if all_rest { Sweep::Ended(Outcome::Converged(self.modes(&converged))) } else { Sweep::Unfinished })
    }
}
