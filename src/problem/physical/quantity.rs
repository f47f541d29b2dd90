//! Numbers with units, read into SI.

use std::{
    f64::consts::{PI, TAU},
    ops::Range,
};

use crate::{
    error::Result,
    problem::{
        file::{
            Constant, Entry, Value, advice, shorten,
            text::{DECIMAL_COMMA, has_decimal_comma, plain},
        },
        formula::{Fault, leading_number, name_length, names},
    },
};

// CODATA 2018, in SI. The first two are exact.
pub const PLANCK: f64 = 6.626_070_15e-34;
pub const BOLTZMANN: f64 = 1.380_649e-23;
pub const ATOMIC_MASS: f64 = 1.660_539_066_60e-27;
pub const BOHR_RADIUS: f64 = 5.291_772_109_03e-11;
pub const BOHR_MAGNETON: f64 = 9.274_010_078_3e-24;
pub const VACUUM_PERMEABILITY: f64 = 1.256_637_062_12e-6;
pub const HBAR: f64 = PLANCK / TAU;
pub const MICROMETRE: f64 = 1e-6;

/// What a quantity measures, with the units that it may have.
pub struct Measure {
    pub name: &'static str,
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

pub const MOMENT: Measure = Measure {
    name: "magnetic moment",
    sizes: 1e-35..1e-15,
    example: "\"9.93 muB\"",
    units: &[("muB", BOHR_MAGNETON), ("J/T", 1.0)],
};

pub const FIELD: Measure = Measure {
    name: "magnetic field",
    sizes: 1e-20..1e2,
    example: "\"0.3 G\" or \"30 uT\"",
    units: &[("G", 1e-4), ("mG", 1e-7), ("uG", 1e-10), ("T", 1.0), ("mT", 1e-3), ("uT", 1e-6), ("nT", 1e-9)],
};

pub const ANGLE: Measure =
    Measure { name: "angle", sizes: 1e-10..1e3, example: "\"90 deg\"", units: &[("deg", PI / 180.0), ("rad", 1.0)] };

/// In recoil energies, whose size depends on the beams.
pub const RECOILS: Measure = Measure { name: "energy", sizes: 1e-20..1e10, example: "\"2 Er\"", units: &[("Er", 1.0)] };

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
    ("muB", &["mub", "mu_b", "ub", "u_b"]),
    ("G", &["gauss"]),
    ("deg", &["degree", "degrees"]),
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

pub fn is_unit(text: &str) -> bool {
    [LENGTH, MASS, MOMENT, FIELD, ANGLE, RECOILS, FREQUENCY, ENERGY].iter().any(|measure| measure.unit(text).is_some())
}

/// A formula and the word that follows it with no operator between them, as in "2*pi*50 rad/s".
pub struct Written<'a> {
    pub formula: &'a str,
    pub unit: &'a str,
    /// If not, as in "2*pi/1064 nm", the unit may belong to the last number alone.
    pub is_product: bool,
}

impl<'a> Written<'a> {
    pub fn split(text: &'a str) -> Option<Self> {
        let (mut found, mut at, mut depth, mut after_operand, mut is_product) = (None, 0, 0, false, true);
        while let Some(first) = text[at..].chars().next() {
            let name = name_length(&text[at..]);
            let operand = name.max(leading_number(&text[at..]).map_or(0, |(_, length)| length));
            if name > 0 && after_operand {
                found = Some(Self { formula: &text[..at], unit: &text[at..], is_product });
            }
            depth += i32::from(first == '(') - i32::from(first == ')');
            is_product &= !(after_operand && depth == 0 && "+-/÷".contains(plain(first)));
            if !plain(first).is_whitespace() {
                after_operand = operand > 0 || first == ')' || first.is_numeric();
            }
            at += operand.max(first.len_utf8());
        }
        found
    }
}

/// If the `fault` of a formula is a unit after a number, it says how to name that quantity instead.
pub fn explain(text: &str, fault: Fault) -> Fault {
    let (before, unit) = (text[..fault.span.start].trim_end(), &text[fault.span.clone()]);
    let measure = [&LENGTH, &ENERGY].into_iter().find(|measure| measure.unit(unit).is_some());
    // The longest number that ends there. None has more digits than this.
    const LONGEST: usize = 40;
    let is_number =
        |&at: &usize| before.get(at..).and_then(leading_number).is_some_and(|found| at + found.1 == before.len());
    let (Some(Measure { name, .. }), Some(start)) =
        (measure, (before.len().saturating_sub(LONGEST)..before.len()).find(is_number))
    else {
        return fault;
    };
    let (quantity, rewritten) =
        (&text[start..fault.span.end], format!("{}{name}{}", &text[..start], &text[fault.span.end..]));
    let cause = format!(
        "a formula takes no units; under [parameters] write {name} = \"{}\", which needs [physical] with its {name}_unit, and here \"{}\"",
        shorten(quantity),
        shorten(&rewritten)
    );
    Fault { span: start..fault.span.end, cause }
}

impl Measure {
    /// One of `unit`, in SI.
    pub fn unit(&self, unit: &str) -> Option<f64> {
        let unit = unit.chars().map(plain).filter(|c| !c.is_whitespace()).collect::<String>().replace(['µ', 'μ'], "u");
        let lower = unit.to_lowercase();
        let usual = SPELLINGS.iter().find(|(_, others)| others.contains(&lower.as_str())).map_or(&*unit, |pair| pair.0);
        self.units.iter().find(|(name, _)| *name == usual).map(|(_, size)| *size)
    }

    /// The value in SI of a plain number and its unit, or what is wrong with them.
    pub fn parse(&self, text: &str) -> std::result::Result<f64, String> {
        if has_decimal_comma(text) {
            return Err(DECIMAL_COMMA.to_owned());
        }
        let (number, unit) =
            split(text).ok_or_else(|| format!("must be a number and its unit, such as {}", self.example))?;
        self.in_si(number, unit.trim())
    }

    fn in_si(&self, number: f64, unit: &str) -> std::result::Result<f64, String> {
        let Self { name, example, units, sizes } = self;
        match self.unit(unit) {
            Some(size) if number == 0.0 || sizes.contains(&(number.abs() * size)) => Ok(number * size + 0.0),
            Some(_) => Err(format!("this {name} is out of all range; check its unit")),
            None if unit.is_empty() => Err(format!("the unit is missing; write it as in {example}")),
            None if !unit.starts_with(char::is_alphabetic) || unit.starts_with("s^") => {
                Err(format!("must be a number and then its unit, such as {example}"))
            }
            None => {
                let known: Vec<&str> = units.iter().map(|(name, _)| *name).collect();
                let hint =
                    if unit.eq_ignore_ascii_case("mhz") { "write Hz or MHz".into() } else { advice(unit, &known) };
                Err(format!("`{}` is not a unit of {name}; {hint}", shorten(unit)))
            }
        }
    }

    /// For a string that is no plain number and its unit, for the `cause` given. It may still be a formula and a unit.
    fn read_formula(&self, entry: &Entry, text: &str, cause: String) -> Result<f64> {
        let in_si = |number, unit: &str| self.in_si(number, unit.trim()).map_err(|cause| entry.error(cause));
        let Some(Written { formula, unit, is_product }) = Written::split(text) else {
            return entry.as_number().map_or(Err(entry.error(cause)), |number| in_si(number, ""));
        };
        if unit.trim().to_lowercase().ends_with("hz") && (formula.contains('π') || names(formula).contains(&"pi")) {
            let fix = "write \"50 Hz\" for f, or \"2*pi*50 rad/s\" for omega";
            return Err(entry.error(format!("with Hz a factor of pi is ambiguous; {fix}")));
        }
        match &entry.constant {
            Some(Constant { value: Ok(number), has_unit: true }) if is_product => in_si(*number, unit),
            Some(Constant { value: Ok(_), has_unit: true }) => Err(entry.error(format!(
                "the unit may belong to the last number or to all; write \"({}) {}\"",
                shorten(formula.trim()),
                shorten(unit)
            ))),
            Some(Constant { value: Err((span, cause)), has_unit: true }) => {
                Err(entry.place.within(text, span.clone()).error(cause))
            }
            _ if has_decimal_comma(text) => Err(entry.error(cause)),
            _ => in_si(0.0, unit).and(Err(entry.error(cause))),
        }
    }

    pub fn read(&self, entry: &Entry) -> Result<f64> {
        match &entry.value {
            Value::Text(text) => self.parse(text).or_else(|cause| self.read_formula(entry, text, cause)),
            Value::Integer(_) | Value::Float(_) => {
                Err(entry.error(format!("the unit is missing; write it in quotes, as in {}", self.example)))
            }
            _ => Err(entry.expected(&format!("a number and its unit, such as {}", self.example))),
        }
    }

    /// A unit to count in: a name such as "um", or a quantity such as "532 nm".
    pub fn read_unit(&self, entry: &Entry) -> Result<f64> {
        let text = entry.text(&format!("a unit of {} in quotes", self.name))?;
        let size = match split(text).is_some() || (self.unit(text).is_none() && Written::split(text).is_some()) {
            true => self.read(entry)?,
            false => self.parse(&format!("1 {text}")).map_err(|cause| entry.error(cause))?,
        };
        if size > 0.0 { Ok(size) } else { Err(entry.expected("above 0")) }
    }
}
