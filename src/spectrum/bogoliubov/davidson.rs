//! The modes of least modulus where H need not be definite, so that no principle of a minimum finds them.
//!
//! H has few negative directions. A basis that holds them all gives the projected equations no false modes, so the lowest
//! eigenvectors of H are iterated on beside the modes. So is each mode that grows or has a negative energy, however high
//! it is: there are no more of them than there are negative directions (Kapitula, Kevrekidis and Sandstede, Physica D 195,
//! 263, 2004). Each step adds the preconditioned defects to the best vectors and their forerunners, as LOBPCG does.

use nalgebra::DVector;

use super::{
    basis::Basis,
    columns::new_part,
    dynamics::Dynamics,
    outcome::{Effort, Limits, Mode, Outcome, width},
    ritz::{self, Number, Ritz, turned},
};
use crate::{
    error::{Error, Result},
    space::algebra::{combine, dot},
};

/// The residual of a negative direction, and of the first positive one, that shows them to be what they are.
const OF_CURVATURES: f64 = 0.02;
/// A curvature below this part of the scale has its residual measured against that.
const FLAT: f64 = 1e-6;
/// The residual of an unstable mode above the wanted ones. Among so many stable modes it may never get there, so it is
/// given only so many iterations.
const OF_HIGH_MODES: f64 = 3e-3;
const ITERATIONS_FOR_HIGH_MODES: usize = 150;

/// The negative directions in the basis and the first positive one, each with its curvature.
fn lowest_curvatures(basis: &Basis, is_complex: bool) -> Vec<(f64, DVector<f64>)> {
    let (eigen, mut lowest, mut span) = (basis.h.clone().symmetric_eigen(), Vec::new(), Vec::new());
    let mut order = Vec::from_iter(0..basis.size());
    order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
    for k in order {
        if let Some(vector) = new_part(eigen.eigenvectors.column(k).into(), &span, 0.1) {
            span.extend([vector.clone()].into_iter().chain(is_complex.then(|| turned(&vector))));
            lowest.push((eigen.eigenvalues[k], vector));
            if eigen.eigenvalues[k] > 0.0 {
                break;
            }
        }
    }
    lowest
}

/// The preconditioned `defects`, `each` at a time, with the sum of their squared norms. Collective.
fn corrections(dynamics: &Dynamics, defects: Vec<Vec<f64>>, each: usize) -> Vec<(Vec<Vec<f64>>, f64)> {
    let (mut fields, squares): (Vec<_>, Vec<_>) = defects.into_iter().map(|load| dynamics.precondition(load)).unzip();
    let squares = dynamics.world().sum_each(&squares);
    squares.chunks(each).map(|squares| (fields.drain(..each).collect(), squares.iter().sum::<f64>().abs())).collect()
}

/// Goes on from the `fields`, and leaves there the parts of the wanted modes, and after them all else that it iterates on.
/// Collective.
pub fn iterate(
    dynamics: &Dynamics,
    fields: &mut Vec<Vec<f64>>,
    limits: Limits,
    effort: &mut Effort,
) -> Result<Outcome> {
    let (is_complex, scale, width) = (dynamics.has_quasimomentum(), dynamics.scale(), width(limits.count));
    // The second part of a mode is then i times the first.
    let parts = if is_complex { 1 } else { 2 };
    let (mut basis, mut before, mut seeds, first) = (Basis::new(dynamics), Vec::new(), 0.., effort.iterations);
    let mut new = dynamics.soft_modes();
    for (field, seed) in fields.iter().zip(&mut seeds) {
        let mut field = field.clone();
        if effort.is_borrowed {
            let [noise, _] = dynamics.random(seed, 2);
            let [own, other] = dynamics.world().sums([dot(&field, &field), dot(&noise, &noise)]);
            combine(1.0, &mut field, Effort::NOISE * (own / other.max(f64::MIN_POSITIVE)).sqrt(), &noise);
        }
        dynamics.project(&mut field);
        new.push(field);
    }
    new.extend(
        seeds.by_ref().take(width.saturating_sub(fields.len() / parts)).flat_map(|seed| dynamics.random(seed, 2)),
    );
    basis.extend(new, limits.stop)?;
    (effort.is_borrowed, *fields) = (false, Vec::new());

    loop {
        let mut modes = ritz::modes(&basis.h, &basis.coupling, is_complex)?;
        let moduli = Vec::from_iter(modes.iter().filter(|it| it.is_listed).map(|it| it.omega.norm()));
        let [highest, cut] = [limits.count, width].map(|count| moduli.get(count - 1).copied().unwrap_or(f64::INFINITY));
        modes.retain(|mode| mode.omega.norm() <= cut || mode.is_unstable());
        modes.sort_by_key(|mode| !mode.is_listed);
        let curvatures = lowest_curvatures(&basis, is_complex);

        let of_mode = |mode: &Ritz| {
            let rate = Ritz { vector: &mode.vector * (-Number::i() * mode.omega), ..*mode };
            mode.parts().into_iter().zip(rate.parts()).take(parts).map(<[_; 2]>::from)
        };
        let defects = basis.defects(modes.iter().flat_map(of_mode).collect(), |x| dynamics.couple(x));
        let (mut new, mut found, mut is_done, mut growth_rate) = (Vec::new(), Vec::new(), true, 0.0);
        for (mode, (fields, square)) in modes.iter().zip(corrections(dynamics, defects, parts)) {
            let (residual, modulus) = ((square * (2 / parts) as f64 / mode.pairing).sqrt(), mode.omega.norm());
            let (is_high, tolerance) = (modulus > cut, limits.tolerance_at(modulus / highest - 1.0));
            let rests = residual
                <= if mode.is_unstable() { tolerance.min(OF_HIGH_MODES.max(limits.tolerance)) } else { tolerance };
            is_done &= rests || is_high && effort.iterations >= ITERATIONS_FOR_HIGH_MODES;
            new.extend(fields.into_iter().filter(|_| !rests));
            if mode.omega.im > (Mode::OF_RESIDUAL * residual * residual * modulus).max(growth_rate) {
                growth_rate = mode.omega.im;
            }
            if mode.is_listed && found.len() < limits.count {
                let (frequency, growth_rate) =
                    (if mode.omega.im > 0.0 { mode.omega.re.abs() } else { mode.omega.re }, mode.omega.im);
                found.push(Mode { frequency, growth_rate, residual, sensitivity: scale / mode.pairing });
            }
        }
        let pairs = curvatures.iter().map(|(theta, x)| [x.clone(), *theta * x]).collect();
        let defects = basis.defects(pairs, |x| dynamics.mass(x));
        for ((theta, _), (fields, square)) in curvatures.iter().zip(corrections(dynamics, defects, 1)) {
            let rests = square <= OF_CURVATURES * OF_CURVATURES * theta.abs().max(FLAT * scale);
            is_done &= rests;
            new.extend(fields.into_iter().filter(|_| !rests));
        }
        effort.growth_rate = growth_rate;

        let mut best = Vec::from_iter(modes.iter().flat_map(|mode| mode.normalised().parts().into_iter().take(parts)));
        best.extend(curvatures.into_iter().map(|(_, vector)| vector));
        if moduli.len() < width {
            // On a tiny grid, smooth fields do not span enough.
            new.extend(seeds.by_ref().take(width - moduli.len()).flat_map(|seed| dynamics.random(seed, 0)));
        } else {
            best = basis.restart(best, before);
        }
        let size = basis.size();
        let outcome = if is_done && moduli.len() >= limits.count {
            Outcome::Converged(found)
        } else if effort.iterations >= limits.most {
            let left = found.iter().map(|mode| mode.residual).fold(0.0, f64::max);
            // Until all rest, a mode may be missing among the lowest.
            Outcome::Failed(Vec::new(), limits.failure(left))
        } else if effort.iterations >= first + Limits::LEAST_ITERATIONS && (limits.pause)() {
            Outcome::Paused
        } else {
            effort.iterations += 1;
            match basis.extend(new, limits.stop) {
                Err(Error::Interrupted) => Outcome::Paused,
                Ok(()) if is_done && basis.size() == size => Outcome::Converged(found),
                // Other preconditioners are due.
                Ok(()) if effort.iterations == Effort::SLOW => Outcome::Paused,
                extended => {
                    before = extended.map(|()| best)?;
                    continue;
                }
            }
        };
        // The field of a mode with a quasimomentum is only its real part, and half its square.
        best.iter_mut().for_each(|vector| *vector *= if is_complex { 2f64.sqrt() } else { 1.0 });
        *fields = basis.fields(&best);
        return Ok(outcome);
    }
}
