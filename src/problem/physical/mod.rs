//! The `[physical]` table: atoms and a trap in the laboratory's units, scaled to the program's.

mod kind;
pub mod quantity;
mod report;
mod species;
mod spin;
mod terms;

use std::f64::consts::{PI, TAU};

use kind::{Kind, frozen_frequencies};
use quantity::{ENERGY, HBAR, LENGTH, MICROMETRE};
pub use report::{Cloud, LabReport};
use terms::Terms;
pub use terms::key_for;

use super::{
    file::{Document, Entry, fractions, is_near, matrix},
    limits,
};
use crate::error::Result;

/// The laboratory's units. Every field is in SI, and frequencies are angular. In a mixture the species, the mass and the
/// trap are those of the first component, which sets the units; the atoms are all; and the scattering length is the mean.
#[derive(Clone, Debug)]
pub struct Physical {
    pub(super) species: Option<&'static str>,
    pub(super) mass: f64,
    pub(super) atoms: f64,
    pub(super) scattering_length: f64,
    /// One frequency for each axis that is solved for, 0 where there is no trap.
    pub(super) trap: Vec<f64>,
    /// The frequencies of the other axes, along which the atoms stay in the oscillator's ground state.
    pub(super) frozen: Vec<f64>,
    /// The program's unit of length.
    pub(super) length: f64,
    /// What the file's plain numbers count, where it says so.
    pub(super) stated_length: Option<f64>,
    pub(super) stated_energy: Option<f64>,
    has_extra_potential: bool,
    /// One for each component of a mixture. A spinor has one in all.
    kinds: Vec<Kind>,
    pub(super) scattering: Vec<Vec<f64>>,
    terms: Terms,
    pub(super) is_spinor: bool,
    /// Only with no components and no further term is that limit reported.
    has_thomas_fermi_limit: bool,
}

fn read_scattering_length(entry: &Entry) -> Result<f64> {
    let length = LENGTH.read(entry)?;
    if length.abs() <= limits::SCATTERING_LENGTH {
        return Ok(length);
    }
    let most = limits::SCATTERING_LENGTH / MICROMETRE;
    Err(entry.error(format!(
        "is above {most:.0} um, where no gas is dilute; check its unit, as in \"100 a0\" or \"5.3 nm\""
    )))
}

impl Physical {
    pub(super) fn read(document: &Document) -> Result<Option<Self>> {
        if document.get("physical").is_none() {
            return Ok(None);
        }
        let frozen = frozen_frequencies(document)?;
        let tables: Vec<Option<&Entry>> = match document.components() {
            [] => vec![None],
            components => components.iter().map(|component| Some(&component.entry)).collect(),
        };
        let mut kinds =
            tables.iter().map(|own| Kind::read(document, *own, frozen.len())).collect::<Result<Vec<_>>>()?;
        if let Some(share) = tables.iter().flatten().find_map(|table| table.get("fraction")) {
            if tables.iter().flatten().any(|table| table.get("atoms").is_some()) {
                return Err(share.error("give the components `atoms`, or a `fraction` of `physical.atoms`, not both"));
            }
            kinds.iter_mut().zip(fractions(document.components())?).for_each(|(kind, share)| kind.atoms *= share);
        }
        let of_spinor = spin::scattering(document, read_scattering_length)?;
        let scattering = match of_spinor {
            Some([a, ..]) => vec![vec![a]],
            None => {
                let entry = document.require("physical.scattering_length", "\"100.4 a0\"")?;
                matrix(entry, kinds.len(), read_scattering_length, |&a, &b| is_near(a, b))?
            }
        };
        let atoms: f64 = kinds.iter().map(|kind| kind.atoms).sum();
        let mean = |values: &mut dyn Iterator<Item = f64>| -> f64 {
            values.zip(&kinds).map(|(value, kind)| value * (kind.atoms / atoms)).sum()
        };
        let scattering_length = mean(&mut scattering.iter().map(|row| mean(&mut row.iter().copied())));
        let Kind { species, mass, trap, .. } = kinds[0].clone();
        let terms = Terms::read(document, &kinds, of_spinor)?;
        let mut physical = Self {
            species,
            mass,
            atoms,
            scattering_length,
            trap,
            frozen,
            is_spinor: of_spinor.is_some(),
            has_thomas_fermi_limit: document.components().is_empty()
                && of_spinor.is_none()
                && terms == Terms::default(),
            kinds,
            scattering,
            terms,
            length: MICROMETRE,
            stated_length: document.read("physical.length_unit", |entry| LENGTH.read_unit(entry))?,
            stated_energy: document.read("physical.energy_unit", |entry| ENERGY.read_unit(entry))?,
            has_extra_potential: document.get("equation.potential").is_some_and(|entry| entry.as_number() != Some(0.0)),
        };
        let logs: Vec<f64> = physical.trap.iter().filter(|&&omega| omega > 0.0).map(|omega| omega.ln()).collect();
        if !logs.is_empty() {
            physical.length = physical.oscillator_length((logs.iter().sum::<f64>() / logs.len() as f64).exp());
        }
        physical.check_fluctuations(document)?;
        Ok(Some(physical))
    }

    pub fn dimension(&self) -> usize {
        self.trap.len()
    }

    fn oscillator_length(&self, omega: f64) -> f64 {
        (HBAR / (self.mass * omega)).sqrt()
    }

    /// The program's unit of energy, in which the kinetic term is -1/2 Laplace.
    pub(super) fn energy(&self) -> f64 {
        HBAR / self.mass * HBAR / self.length.powi(2)
    }

    /// The trap's frequencies in the program's units.
    pub(super) fn trap_ratios(&self) -> Vec<f64> {
        self.trap_ratios_of(0)
    }

    pub(super) fn trap_ratios_of(&self, component: usize) -> Vec<f64> {
        self.kinds[component].trap.iter().map(|omega| HBAR * omega / self.energy()).collect()
    }

    pub(super) fn fractions(&self) -> Vec<f64> {
        self.kinds.iter().map(|kind| kind.atoms / self.atoms).collect()
    }

    pub(super) fn masses(&self) -> Vec<f64> {
        self.kinds.iter().map(|kind| kind.mass / self.mass).collect()
    }

    /// `4 pi N a` for a matrix of lengths a, times the overlap of the two densities along each frozen axis.
    fn reduced(&self, length: impl Fn(usize, usize) -> f64) -> Vec<Vec<f64>> {
        let entry = |j: usize, k: usize| {
            let overlap =
                |&omega: &f64| self.length / ((TAU * self.lightness(j, k)).sqrt() * self.oscillator_length(omega));
            4.0 * PI * self.atoms * length(j, k) / self.length * self.frozen.iter().map(overlap).product::<f64>()
        };
        (0..self.kinds.len()).map(|j| (0..self.kinds.len()).map(|k| entry(j, k)).collect()).collect()
    }

    /// The first component's mass over twice the reduced mass of two.
    fn lightness(&self, j: usize, k: usize) -> f64 {
        (self.mass / self.kinds[j].mass + self.mass / self.kinds[k].mass) / 2.0
    }

    fn beta_matrix(&self) -> Vec<Vec<f64>> {
        self.reduced(|j, k| self.lightness(j, k) * self.scattering[j][k])
    }

    /// Its mean over the atoms.
    pub(super) fn beta(&self) -> f64 {
        let mean =
            |values: Vec<f64>| values.iter().zip(self.fractions()).map(|(value, share)| value * share).sum::<f64>();
        mean(self.beta_matrix().into_iter().map(mean).collect())
    }
}
