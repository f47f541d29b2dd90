//! The further terms, from the laboratory's units.

use std::f64::consts::PI;

use super::{
    Physical,
    kind::Kind,
    quantity::{FREQUENCY, HBAR, LENGTH, MOMENT, VACUUM_PERMEABILITY},
    spin::{self, Raman},
};
use crate::{
    error::Result,
    problem::file::{Document, Entry},
};

/// The key of `[physical]` that stands for a coupling.
pub fn key_for(coupling: &str) -> Option<&'static str> {
    match coupling {
        "beta" => Some("scattering_length"),
        "c1" | "c2" => Some("spin_scattering_lengths"),
        "rotation" => Some("rotation"),
        "rabi" => Some("rabi_frequency"),
        "dipolar" => Some("dipolar_length"),
        "frozen_lengths" => Some("frozen_frequencies"),
        "lee_huang_yang" => Some("lee_huang_yang"),
        _ => None,
    }
}

/// In SI, with angular frequencies. A term that is absent has 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Terms {
    rotation: f64,
    rabi: f64,
    raman: Option<Raman>,
    /// The lengths that stand in c1 and c2.
    c1: f64,
    c2: f64,
    linear_zeeman: f64,
    quadratic_zeeman: f64,
    /// One for each kind of atom, or none.
    pub(super) dipolar_lengths: Vec<f64>,
    lee_huang_yang: bool,
}

impl Terms {
    /// `of_spinor` are the lengths that stand in c0, c1 and c2.
    pub(super) fn read(document: &Document, kinds: &[Kind], of_spinor: Option<[f64; 3]>) -> Result<Self> {
        let frequency = |key| Ok(document.read(key, |entry| FREQUENCY.read(entry))?.unwrap_or(0.0));
        let ([_, c1, c2], [linear_zeeman, quadratic_zeeman]) =
            (of_spinor.unwrap_or_default(), spin::zeeman(document, &kinds[0])?);
        Ok(Self {
            rotation: frequency("physical.rotation")?,
            rabi: frequency("physical.rabi_frequency")?,
            raman: Raman::read(document, kinds[0].mass)?,
            c1,
            c2,
            linear_zeeman,
            quadratic_zeeman,
            dipolar_lengths: dipolar_lengths(document, kinds)?,
            lee_huang_yang: document.read("physical.lee_huang_yang", Entry::flag)?.unwrap_or(false),
        })
    }

    /// Sentences on terms that may not be what is meant.
    pub(super) fn warning(&self, dimension: usize) -> impl Iterator<Item = String> {
        let fluctuations = "The Lee-Huang-Yang term is that of 3D, averaged over the frozen axes. That holds only while the healing \
             length is below their oscillator length; the fluctuations of a gas that is truly 1D or 2D have another form.";
        let polarised = "The magnetisation is free, so the linear Zeeman term of `magnetic_field` polarises the cloud. Collisions \
             keep the magnetisation that it was prepared with: to do so here, give `spin.magnetization`.";
        let all = [(self.lee_huang_yang && dimension < 3, fluctuations), (self.linear_zeeman != 0.0, polarised)];
        all.into_iter().filter(|(holds, _)| *holds).map(|(_, text)| text.to_owned())
    }
}

fn dipolar_lengths(document: &Document, kinds: &[Kind]) -> Result<Vec<f64>> {
    let (entry, is_moment) = match (document.get("physical.dipolar_length"), document.get("physical.magnetic_moment")) {
        (Some(_), Some(moment)) => return Err(moment.error("give `dipolar_length` or `magnetic_moment`, not both")),
        (Some(length), None) => (length, false),
        (None, Some(moment)) => (moment, true),
        (None, None) => return Ok(Vec::new()),
    };
    if ![1, kinds.len()].contains(&entry.items().len()) {
        return Err(entry.expected("one value, or one for each [[component]]"));
    }
    let read = |(item, kind): (&Entry, &Kind)| match is_moment {
        true => Ok(VACUUM_PERMEABILITY * (MOMENT.read(item)? / HBAR).powi(2) * kind.mass / (12.0 * PI)),
        false => LENGTH.read(item),
    };
    let lengths: Vec<f64> = entry.items().iter().cycle().zip(kinds).map(read).collect::<Result<_>>()?;
    let is_negative = |item: &Entry| item.written().trim_start().starts_with(['-', '−']);
    if entry.items().len() > 1 && entry.items().iter().any(is_negative) && !entry.items().iter().all(is_negative) {
        return Err(entry.error(
            "must have one sign; for dipoles that are opposed, give `equation.dipolar` in the equation's units",
        ));
    }
    Ok(if lengths.iter().all(|&length| length == 0.0) { Vec::new() } else { lengths })
}

impl Physical {
    /// The coefficient of the fluctuations is known for atoms that repel their own kind.
    pub(super) fn check_fluctuations(&self, document: &Document) -> Result<()> {
        match self.terms.lee_huang_yang && (0..self.kinds.len()).any(|j| self.scattering[j][j] <= 0.0) {
            true => {
                Err(document
                    .blame("physical.lee_huang_yang", "needs a `scattering_length` above 0 within each component"))
            }
            false => Ok(()),
        }
    }

    /// The numbers of a coupling in the equation's units, with a matrix row after row.
    pub fn entries(&self, key: &str) -> Vec<f64> {
        let (terms, raman) = (&self.terms, self.terms.raman.unwrap_or_default());
        let dipolar =
            |j: usize| terms.dipolar_lengths.get(j).map_or(0.0, |length| length * (self.mass / self.kinds[j].mass));
        match key {
            "beta" => self.beta_matrix().concat(),
            "c1" => self.reduced(|_, _| terms.c1).concat(),
            "c2" => self.reduced(|_, _| terms.c2).concat(),
            "dipolar" => self.reduced(|j, k| (dipolar(j) * dipolar(k)).sqrt().copysign(dipolar(j))).concat(),
            "frozen_lengths" => self.frozen.iter().map(|&omega| self.oscillator_length(omega) / self.length).collect(),
            "lee_huang_yang" if terms.lee_huang_yang => (0..self.kinds.len()).map(|j| self.fluctuations(j)).collect(),
            "rotation" => vec![HBAR * terms.rotation / self.energy()],
            "rabi" => vec![(HBAR * terms.rabi + raman.coupling) / self.energy()],
            "linear_zeeman" => vec![(terms.linear_zeeman - raman.detuning) / self.energy()],
            "quadratic_zeeman" => vec![terms.quadratic_zeeman / self.energy()],
            _ => vec![0.0],
        }
    }

    /// That of the phase of the Raman coupling along x, in the equation's units.
    pub fn raman_wave_number(&self) -> Option<f64> {
        self.terms.raman.map(|raman| raman.wave_number * self.length)
    }

    /// The coefficient of one kind of atom by itself: Lima and Pelster, Phys. Rev. A 84, 041604 (2011). Along a frozen axis,
    /// `n^(5/2)` is integrated over the oscillator's ground state.
    fn fluctuations(&self, j: usize) -> f64 {
        let (a, lightness) = (self.scattering[j][j], self.lightness(j, j));
        let contact = 128.0 * PI.sqrt() / 3.0 * (a / self.length).powf(2.5) * self.atoms.powf(1.5) * lightness;
        let across = |&omega: &f64| {
            0.4f64.sqrt() * (PI * lightness * (self.oscillator_length(omega) / self.length).powi(2)).powf(-0.75)
        };
        let epsilon = self.terms.dipolar_lengths.get(j).map_or(0.0, |length| length / a);
        contact * q5(epsilon) * self.frozen.iter().map(across).product::<f64>()
    }
}

/// The real part of `Q5(e)`, the integral of `(1 - e + 3 e u^2)^(5/2)` over u from 0 to 1.
fn q5(e: f64) -> f64 {
    const STEPS: usize = 4000;
    // The integrand is imaginary on one side of its root. Midpoints in t, with `u = t^2 (3 - 2 t)` on the rest, reach
    // the rounding of the input.
    let root = ((e - 1.0) / (3.0 * e)).sqrt().min(1.0);
    let [low, high] = if e > 1.0 { [root, 1.0] } else { [0.0, if e < 0.0 { root } else { 1.0 }] };
    let sum = |steps: usize| -> f64 {
        let term = |t: f64| {
            let u = low + (high - low) * t * t * (3.0 - 2.0 * t);
            (1.0 - e + 3.0 * e * u * u).max(0.0).powf(2.5) * 6.0 * t * (1.0 - t)
        };
        (0..steps).map(|step| term((step as f64 + 0.5) / steps as f64)).sum::<f64>() * (high - low) / steps as f64
    };
    (4.0 * sum(2 * STEPS) - sum(STEPS)) / 3.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn q5_has_its_closed_forms() {
        assert!((q5(0.0) - 1.0).abs() < 1e-12);
        assert!((q5(1.0) - 3f64.powf(2.5) / 6.0).abs() < 1e-12);
        // With e = -1/2 it is (3/2)^(5/2) times the integral of (1 - u^2)^(5/2), which is 5 pi / 32.
        assert!((q5(-0.5) - 1.5f64.powf(2.5) * 5.0 * PI / 32.0).abs() < 1e-12);
    }
}
