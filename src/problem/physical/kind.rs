//! One kind of atom in the laboratory: its species, its number and its trap.

use super::{
    quantity::{ATOMIC_MASS, FREQUENCY, MASS},
    species,
};
use crate::{
    error::Result,
    problem::file::{Document, Entry, shorten},
};

/// In SI, with angular frequencies.
#[derive(Clone, Debug)]
pub struct Kind {
    pub species: Option<&'static str>,
    pub mass: f64,
    pub atoms: f64,
    /// One frequency for each axis that is solved for, 0 where there is no trap.
    pub trap: Vec<f64>,
}

impl Kind {
    /// What a component's `own` table leaves out comes from `[physical]`.
    pub fn read(document: &Document, own: Option<&Entry>, frozen_axes: usize) -> Result<Self> {
        let table = |keys: &[&str]| {
            own.filter(|own| keys.iter().any(|key| own.get(key).is_some())).or(document.get("physical"))
        };
        let get = |keys: &[&str], key: &str| table(keys).and_then(|table| table.get(key));
        let (species, mass) = match ["species", "mass"].map(|key| get(&["species", "mass"], key)) {
            [Some(_), Some(mass)] => return Err(mass.error("give `species` or `mass`, not both")),
            [None, Some(entry)] => match MASS.read(entry)? {
                mass if mass > 0.0 => (None, mass),
                _ => return Err(entry.expected("above 0")),
            },
            [entry, None] => {
                let missing = || document.require("physical.species", "\"Rb87\", or mass = \"86.909 u\"");
                let entry = entry.map_or_else(missing, Ok)?;
                let name = entry.text("a name such as \"Rb87\"")?;
                let (name, mass) = species::find(name).map_err(|why| entry.error(why))?;
                (Some(name), mass * ATOMIC_MASS)
            }
        };
        let atoms = get(&["atoms"], "atoms").map_or_else(|| document.require("physical.atoms", "1e5"), Ok)?;
        let atoms = atoms.number_where("from 1 to 1e30", |n| (1.0..=1e30).contains(&n))?;
        let given = get(&["trap_frequencies"], "trap_frequencies");
        // Only dipoles or attraction can do with nothing that holds the atoms.
        let holders = ["domain", "equation.potential", "physical.dipolar_length", "physical.magnetic_moment"];
        let lengths = document.get("physical.scattering_length").or(document.get("physical.spin_scattering_lengths"));
        let attracts = lengths.is_some_and(|entry| entry.written().contains(['-', '−']));
        let is_held = attracts || own.is_some_and(|own| own.get("potential").is_some());
        if given.is_none() && !is_held && holders.iter().all(|key| document.get(key).is_none()) {
            document.require("physical.trap_frequencies", "[\"50 Hz\", \"50 Hz\", \"200 Hz\"]")?;
        }
        let trap = given.map_or(Ok(vec![0.0; 3 - frozen_axes]), |given| trap_frequencies(given, frozen_axes))?;
        Ok(Self { species, mass, atoms, trap })
    }
}

fn frequencies(entry: &Entry, zero_allowed: bool) -> Result<Vec<f64>> {
    let read = |item: &Entry| match FREQUENCY.read(item)? {
        omega if omega > 0.0 || (zero_allowed && omega == 0.0) => Ok(omega),
        _ => Err(item.expected(if zero_allowed { "0 Hz or more" } else { "above 0 Hz" })),
    };
    entry.items().iter().map(read).collect()
}

pub fn frozen_frequencies(document: &Document) -> Result<Vec<f64>> {
    match document.read("physical.frozen_frequencies", |entry| frequencies(entry, false))?.unwrap_or_default() {
        frozen if frozen.len() > 2 => {
            Err(document.blame("physical.frozen_frequencies", "at most two axes can be frozen"))
        }
        frozen => Ok(frozen),
    }
}

/// With the frozen ones they are three in all.
fn trap_frequencies(entry: &Entry, frozen_axes: usize) -> Result<Vec<f64>> {
    let trap = frequencies(entry, true)?;
    let written = |axis: usize| format!("\"{}\"", shorten(&entry.items()[axis].written()));
    let fix = match (trap.len(), frozen_axes) {
        (free, _) if free + frozen_axes == 3 => return Ok(trap),
        (2, 0) => format!(
            "for a radial and an axial one, write [{0}, {0}, {1}]; for a 2D problem, add frozen_frequencies = \
             [\"2 kHz\"] for the tight axis",
            written(0),
            written(1)
        ),
        (1, 0) => format!(
            "for a round trap, write [{0}, {0}, {0}]; for a 1D problem, add frozen_frequencies = [\"2 kHz\", \
             \"2 kHz\"] for the tight axes",
            written(0)
        ),
        _ => "write \"0 Hz\" for an axis without a trap".into(),
    };
    let counts = format!("{} here and {frozen_axes} in `frozen_frequencies`", trap.len());
    Err(entry.error(format!("three axes need a frequency, not {counts}; {fix}")))
}
