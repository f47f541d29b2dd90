//! Numbers with units, read into SI.

use std::{f64::consts::TAU, ops::Range};

use crate::{
    error::Result,
    problem::{
        file::{
            Entry, Value, advice, shorten,
            text::{DECIMAL_COMMA, has_decimal_comma, plain},
        },
        formula::leading_number,
    },
};

// CODATA 2018, in SI. The first two are exact.
pub const PLANCK: f64 = 6.626_070_15e-34;
pub const BOLTZMANN: f64 = 1.380_649e-23;
pub const ATOMIC_MASS: f64 = 1.660_539_066_60e-27;
pub const BOHR_RADIUS: f64 = 5.291_772_109_03e-11;
pub const HBAR: f64 = PLANCK / TAU;
pub const MICROMETRE: f64 = 1e-6;

/// What a quantity measures, with the units that it may have.
pub struct Measure {
    name: &'static str,
    pub example: &'static str,
    units: &'static [(&'static str, f64)],
    /// The sizes in SI, beside 0, that it may have. Within them no derived number overflows.
    sizes: Range<f64>,
}

pub const LENGTH: Measure = Measure {
    name: "length",
    sizes: 1e-30..1e10,
    example: "\"5.31 nm\", \"100.4 a0\" or \"20 um\"",
    units: &[
        ("a0", BOHR_RADIUS),
        ("pm", 1e-12),
        ("angstrom", 1e-10),
        ("nm", 1e-9),
        ("um", MICROMETRE),
        ("mm", 1e-3),
        ("cm", 1e-2),
        ("m", 1.0),
    ],
};

pub const MASS: Measure = Measure {
    name: "mass",
    sizes: 1e-40..1e-15,
    example: "\"86.909 u\"",
    units: &[("u", ATOMIC_MASS), ("kg", 1.0), ("g", 1e-3)],
};

/// Read as an angular frequency.
pub const FREQUENCY: Measure = Measure {
    name: "frequency",
    sizes: 1e-10..1e20,
    example: "\"50 Hz\" for f, or \"314.16 rad/s\" for omega = 2 pi f",
    units: &[("Hz", TAU), ("kHz", TAU * 1e3), ("MHz", TAU * 1e6), ("rad/s", 1.0), ("krad/s", 1e3), ("rad/ms", 1e3)],
};

/// A frequency stands for h f, an angular one for hbar omega, and a temperature for k T.
pub const ENERGY: Measure = Measure {
    name: "energy",
    sizes: 1e-60..1e10,
    example: "\"100 nK\" or \"2 kHz\"",
    units: &[
        ("Hz", PLANCK),
        ("kHz", PLANCK * 1e3),
        ("MHz", PLANCK * 1e6),
        ("rad/s", HBAR),
        ("pK", BOLTZMANN * 1e-12),
        ("nK", BOLTZMANN * 1e-9),
        ("uK", BOLTZMANN * 1e-6),
        ("mK", BOLTZMANN * 1e-3),
        ("K", BOLTZMANN),
        ("J", 1.0),
    ],
};

/// Other spellings, in lower case. "mhz" and "mm" in the wrong case could be off by 1e9, so case counts elsewhere.
const SPELLINGS: &[(&str, &[&str])] = &[
    ("a0", &["a0", "a_0", "a₀", "a_b", "bohr"]),
    ("angstrom", &["å", "angstrom"]),
    ("um", &["micron", "microns", "micrometre", "micrometer"]),
    ("u", &["amu", "da"]),
    ("Hz", &["hz"]),
    ("kHz", &["khz"]),
    ("nK", &["nk"]),
    ("uK", &["uk"]),
    ("rad/s", &["rad/s", "rad/sec", "rads^-1", "rads-1"]),
];

/// The signed number that `text` begins with, and the rest.
fn split(text: &str) -> Option<(f64, &str)> {
    let text = text.trim_matches(|c| plain(c).is_whitespace());
    let digits = text.strip_prefix(|c| matches!(plain(c), '+' | '-')).unwrap_or(text);
    let (size, length) = leading_number(digits)?;
    Some((if text.starts_with(|c| plain(c) == '-') { -size } else { size }, &digits[length..]))
}

impl Measure {
    /// One of `unit`, in SI.
    fn unit(&self, unit: &str) -> Option<f64> {
        let unit = unit.chars().map(plain).filter(|c| !c.is_whitespace()).collect::<String>().replace(['µ', 'μ'], "u");
        let lower = unit.to_lowercase();
        let usual = SPELLINGS.iter().find(|(_, others)| others.contains(&lower.as_str())).map_or(&*unit, |pair| pair.0);
        self.units.iter().find(|(name, _)| *name == usual).map(|(_, size)| *size)
    }

    /// The value in SI of a number and its unit, or what is wrong with them.
    pub fn parse(&self, text: &str) -> std::result::Result<f64, String> {
        let Self { name, example, units, sizes } = self;
        if has_decimal_comma(text) {
            return Err(DECIMAL_COMMA.to_owned());
        }
        if text.contains("pi") || text.contains('π') {
            return Err(format!("a factor of pi is ambiguous here; write {example}"));
        }
        let Some((number, unit)) = split(text) else {
            return Err(format!("must be a number and its unit, such as {example}"));
        };
        let unit = unit.trim();
        match self.unit(unit) {
            Some(size) if number == 0.0 || sizes.contains(&(number.abs() * size)) => Ok(number * size + 0.0),
            Some(_) => Err(format!("this {name} is out of all range; check its unit")),
            None if unit.is_empty() => Err(format!("the unit is missing; write it as in {example}")),
            None if !unit.starts_with(char::is_alphabetic) || unit.starts_with("s^") => {
                Err(format!("must be one plain number and its unit, such as {example}"))
            }
            None => {
                let known: Vec<&str> = units.iter().map(|(name, _)| *name).collect();
                let hint =
                    if unit.eq_ignore_ascii_case("mhz") { "write Hz or MHz".into() } else { advice(unit, &known) };
                Err(format!("`{}` is not a unit of {name}; {hint}", shorten(unit)))
            }
        }
    }

    pub fn read(&self, entry: &Entry) -> Result<f64> {
        match &entry.value {
            Value::Text(text) => self.parse(text).map_err(|cause| entry.error(cause)),
            Value::Integer(_) | Value::Float(_) => {
                Err(entry.error(format!("the unit is missing; write it in quotes, as in {}", self.example)))
            }
            _ => Err(entry.expected(&format!("a number and its unit, such as {}", self.example))),
        }
    }

    /// A unit to count in: a name such as "um", or a quantity such as "532 nm".
    pub fn read_unit(&self, entry: &Entry) -> Result<f64> {
        let text = entry.text(&format!("a unit of {} in quotes", self.name))?;
        let counted = if split(text).is_some() { text.to_owned() } else { format!("1 {text}") };
        let size = self.parse(&counted).map_err(|cause| entry.error(cause))?;
        if size > 0.0 { Ok(size) } else { Err(entry.expected("above 0")) }
    }
}
