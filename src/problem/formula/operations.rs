//! What a formula can compute. No operation hides a NaN, except `if` in the branch that it does not take.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Negate,
    Sqrt,
    Abs,
    Exp,
    /// An entry of [`LIBRARY`].
    Library(usize),
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Atan2,
    Mod,
    Less,
    LessOrEqual,
    Equal,
    /// Of a condition, the value where it holds and the value elsewhere.
    If,
    /// `exp(a + b)` of `a`, `b`, `exp(a)` and `exp(b)`.
    ExpOfSum,
}

impl Operation {
    /// The entry of [`LIBRARY`] with this name.
    pub fn library(name: &str) -> Self {
        Self::Library(LIBRARY.iter().position(|(known, _)| *known == name).expect("the library has it"))
    }
}

type Named = (&'static str, fn(f64) -> f64);

/// The functions of one argument that get no loop of their own.
pub const LIBRARY: &[Named] = &[
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("sech", |a| a.cosh().recip()),
    ("asinh", libm::asinh),
    ("acosh", libm::acosh),
    ("atanh", libm::atanh),
    ("log", f64::ln),
    ("log2", f64::log2),
    ("log10", f64::log10),
    ("cbrt", f64::cbrt),
    ("erf", libm::erf),
    ("erfc", libm::erfc),
    ("j0", libm::j0),
    ("j1", libm::j1),
    ("floor", f64::floor),
    ("ceil", f64::ceil),
    ("round", f64::round),
    ("sign", sign),
    ("heaviside", |a| (sign(a) + 1.0) / 2.0),
];

fn sign(a: f64) -> f64 {
    if a == 0.0 { 0.0 } else { a.signum() }
}

/// `exp` is a normal number for arguments up to this size.
const EXP_RANGE: f64 = 708.0;
/// `exp` is zero below this.
const EXP_UNDERFLOW: f64 = -746.0;

/// An argument along a row of points.
#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Same(f64),
    Each(&'a [f64]),
}

impl Operand<'_> {
    #[inline(always)]
    fn at(self, index: usize) -> f64 {
        match self {
            Self::Same(value) => value,
            Self::Each(values) => values[index],
        }
    }

    #[inline(always)]
    pub fn map(self, out: &mut [f64], f: impl Fn(f64) -> f64) {
        match self {
            Self::Same(value) => out.fill(f(value)),
            Self::Each(values) => out.iter_mut().zip(values).for_each(|(out, &value)| *out = f(value)),
        }
    }

    #[inline(always)]
    fn zip(self, other: Self, out: &mut [f64], f: impl Fn(f64, f64) -> f64) {
        match (self, other) {
            (Self::Same(a), _) => other.map(out, |b| f(a, b)),
            (_, Self::Same(b)) => self.map(out, |a| f(a, b)),
            (Self::Each(a), Self::Each(b)) => out.iter_mut().zip(a).zip(b).for_each(|((out, &a), &b)| *out = f(a, b)),
        }
    }
}

impl Operation {
    pub fn is_commutative(self) -> bool {
        matches!(self, Self::Add | Self::Multiply | Self::Min | Self::Max | Self::Equal)
    }

    /// Computes one row. Inlined, so that it takes on the vector instructions of its caller.
    #[inline(always)]
    pub fn apply(self, operands: [Operand; 4], out: &mut [f64]) {
        let [a, b, c, d] = operands;
        let keep_nan = |a: f64, b: f64, value: f64| if a.is_nan() | b.is_nan() { f64::NAN } else { value };
        match self {
            Self::Negate => a.map(out, |a| -a),
            Self::Sqrt => a.map(out, f64::sqrt),
            Self::Abs => a.map(out, f64::abs),
            Self::Exp => a.map(out, exp),
            Self::Library(index) => a.map(out, LIBRARY[index].1),
            Self::Add => a.zip(b, out, |a, b| a + b),
            Self::Subtract => a.zip(b, out, |a, b| a - b),
            Self::Multiply => a.zip(b, out, |a, b| a * b),
            Self::Divide => a.zip(b, out, |a, b| a / b),
            Self::Power => a.zip(b, out, |a, b| keep_nan(a, b, a.powf(b))),
            Self::Min => a.zip(b, out, |a, b| keep_nan(a, b, a.min(b))),
            Self::Max => a.zip(b, out, |a, b| keep_nan(a, b, a.max(b))),
            Self::Atan2 => a.zip(b, out, f64::atan2),
            Self::Mod => a.zip(b, out, |a, b| a - b * (a / b).floor()),
            Self::Less => a.zip(b, out, |a, b| keep_nan(a, b, f64::from(a < b))),
            Self::LessOrEqual => a.zip(b, out, |a, b| keep_nan(a, b, f64::from(a <= b))),
            Self::Equal => a.zip(b, out, |a, b| keep_nan(a, b, f64::from(a == b))),
            Self::If => {
                for (i, out) in out.iter_mut().enumerate() {
                    *out = keep_nan(a.at(i), 0.0, if a.at(i) == 0.0 { c.at(i) } else { b.at(i) });
                }
            }
            Self::ExpOfSum => {
                c.zip(d, out, |c, d| c * d);
                let in_range = |operand| match operand {
                    Operand::Same(value) => value.abs() <= EXP_RANGE,
                    Operand::Each(values) => values.iter().fold(true, |all, value| all & (value.abs() <= EXP_RANGE)),
                };
                // A factor that has overflowed or underflowed says nothing of the product.
                if !(in_range(a) && in_range(b)) {
                    for (i, out) in out.iter_mut().enumerate() {
                        if !(a.at(i).abs() <= EXP_RANGE && b.at(i).abs() <= EXP_RANGE) {
                            *out = exp(a.at(i) + b.at(i));
                        }
                    }
                }
            }
        }
    }
}

/// The library's way to an underflow is slow, and most of a narrow Gaussian takes it.
#[inline(always)]
fn exp(a: f64) -> f64 {
    if a < EXP_UNDERFLOW { 0.0 } else { a.exp() }
}
