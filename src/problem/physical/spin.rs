//! Spinors and Raman beams, from the laboratory's units.

use std::f64::consts::{PI, TAU};

use super::{
    kind::Kind,
    quantity::{ANGLE, BOHR_MAGNETON, ENERGY, FIELD, HBAR, LENGTH, PLANCK, RECOILS},
};
use crate::{
    error::Result,
    problem::file::{Document, Entry},
};

/// A ground state with the nuclear spin 3/2.
struct Hyperfine {
    species: &'static str,
    splitting_hz: f64,
    /// Lande's factors, both in Bohr magnetons.
    g_electron: f64,
    g_nucleus: f64,
}

/// As D. A. Steck tabulates them, in "Sodium D Line Data" and "Rubidium 87 D Line Data".
const HYPERFINE: &[Hyperfine] = &[
    Hyperfine {
        species: "Na23",
        splitting_hz: 1.771_626_128_8e9,
        g_electron: 2.002_296_0,
        g_nucleus: -0.000_804_610_80,
    },
    Hyperfine {
        species: "Rb87",
        splitting_hz: 6.834_682_610_904e9,
        g_electron: 2.002_331_13,
        g_nucleus: -0.000_995_141_4,
    },
];

/// The scattering lengths that stand in `c0`, `c1` and `c2` as a does in beta, if the atoms are a spinor. See Kawaguchi and
/// Ueda, Phys. Rep. 520, 253 (2012).
pub fn scattering(document: &Document, read: fn(&Entry) -> Result<f64>) -> Result<Option<[f64; 3]>> {
    const KEY: &str = "physical.spin_scattering_lengths";
    if document.get("spin").is_none() {
        let stray = [KEY, "physical.magnetic_field"].into_iter().find_map(|key| document.get(key));
        return stray.map_or(Ok(None), |entry| Err(entry.error("needs a [spin] table, with f = 1 or 2")));
    }
    let f = document.require("spin.f", "1, or 2")?.whole(1..=2)?;
    if let Some(entry) = document.get("physical.scattering_length") {
        return Err(entry.error("a spinor has one for each total spin; give `spin_scattering_lengths` instead"));
    }
    let entry =
        document.require(KEY, "[\"101.8 a0\", \"100.4 a0\"], for the total spins 0 and 2, and for f = 2 also 4")?;
    match (f, &entry.items().iter().map(read).collect::<Result<Vec<_>>>()?[..]) {
        (1, &[a0, a2]) => Ok(Some([(a0 + 2.0 * a2) / 3.0, (a2 - a0) / 3.0, 0.0])),
        (2, &[a0, a2, a4]) => {
            Ok(Some([4.0 * a2 + 3.0 * a4, a4 - a2, 7.0 * a0 - 10.0 * a2 + 3.0 * a4].map(|a| a / 7.0)))
        }
        _ => {
            Err(entry
                .expected(&format!("a list for the total spins {}", if f == 1 { "0 and 2" } else { "0, 2 and 4" })))
        }
    }
}

/// p and q of `-p m + q m^2`, in J, from the levels of m = -1, 0 and 1 by the formula of Breit and Rabi. At a fixed
/// magnetisation p would only add a huge constant to the energy, and is left out.
pub fn zeeman(document: &Document, kind: &Kind) -> Result<[f64; 2]> {
    let Some(entry) = document.get("physical.magnetic_field") else { return Ok([0.0; 2]) };
    let Some(atom) = HYPERFINE.iter().find(|atom| kind.species == Some(atom.species)) else {
        return Err(entry.error(
            "its shifts are known for Na23 and Rb87; for other atoms, give `spin.quadratic_zeeman`, as in \"70 Hz\"",
        ));
    };
    let (energy, splitting) = (BOHR_MAGNETON * FIELD.read(entry)?, PLANCK * atom.splitting_hz);
    let x = (atom.g_electron - atom.g_nucleus) * energy / splitting;
    let sign = if document.require("spin.f", "1, or 2")?.whole(1..=2)? == 2 { 1.0 } else { -1.0 };
    // The roots are `sqrt(1 + m x + x^2)`. Their differences are written so that no digits cancel.
    let [below, middle, above] = [-1.0, 0.0, 1.0].map(|m: f64| (1.0 + m * x + x * x).sqrt());
    let first = x / (above + below);
    let second = -x * first / ((above + middle) * (middle + below));
    let linear = -(atom.g_nucleus * energy + sign * splitting / 2.0 * first);
    Ok([if document.get("spin.magnetization").is_some() { 0.0 } else { linear }, sign * splitting / 2.0 * second])
}

/// Two beams whose wave vectors differ along x. In SI, with energies.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Raman {
    /// That difference: twice the recoil's wave number.
    pub wave_number: f64,
    pub coupling: f64,
    pub detuning: f64,
}

impl Raman {
    pub fn read(document: &Document, mass: f64) -> Result<Option<Self>> {
        let Some(table) = document.get("physical.raman") else { return Ok(None) };
        if table.members().is_empty() {
            return Err(
                table.expected("a table such as { wavelength = \"790 nm\", angle = \"90 deg\", coupling = \"2 Er\" }")
            );
        }
        if let Some(entry) = document.get("physical.rabi_frequency") {
            return Err(entry.error("give `rabi_frequency` or `raman`, not both"));
        }
        let entry = document.require("physical.raman.wavelength", "\"790 nm\"")?;
        let wavelength = Some(LENGTH.read(entry)?).filter(|&it| it > 0.0).ok_or_else(|| entry.expected("above 0"))?;
        let read_angle = |entry: &Entry| match entry.as_number().map_or_else(|| ANGLE.read(entry), Ok)? {
            angle if (0.0..=PI * (1.0 + 1e-9)).contains(&angle) => Ok(angle),
            _ => Err(entry.expected("from \"0 deg\" to \"180 deg\", or without a unit from 0 to pi")),
        };
        let angle = document.read("physical.raman.angle", read_angle)?.unwrap_or(PI);
        let recoil_wave_number = TAU / wavelength * (angle / 2.0).sin();
        let read_energy = |entry: &Entry| match entry.written().trim_end().ends_with("Er") {
            true => Ok(RECOILS.read(entry)? * (HBAR * recoil_wave_number).powi(2) / (2.0 * mass)),
            false => ENERGY.read(entry),
        };
        Ok(Some(Self {
            wave_number: 2.0 * recoil_wave_number,
            coupling: read_energy(document.require("physical.raman.coupling", "\"2 Er\", or \"3.7 kHz\"")?)?,
            detuning: document.read("physical.raman.detuning", read_energy)?.unwrap_or(0.0),
        }))
    }
}
