//! An axis of a figure: its range, and where its ticks go.

use crate::report::markup::{shorten, superscript};

/// About the mean width of a character, in pixels.
pub const LETTER: f64 = 7.0;
/// Of more names than this, only some are written.
const MOST_NAMES: usize = 8;

#[derive(Clone, Debug)]
enum Kind {
    Linear,
    /// Linear, with ticks at whole numbers only.
    Count,
    Log,
    /// Linear, with one name for each of 0, 1, 2, ...
    Names(Vec<String>),
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub label: String,
    kind: Kind,
    range: Option<[f64; 2]>,
}

impl Axis {
    fn new(label: impl Into<String>, kind: Kind) -> Self {
        Self { label: label.into(), kind, range: None }
    }

    pub fn linear(label: impl Into<String>) -> Self {
        Self::new(label, Kind::Linear)
    }

    /// For whole numbers, such as iterations.
    pub fn count(label: impl Into<String>) -> Self {
        Self::new(label, Kind::Count)
    }

    /// Values that are not positive are left out.
    pub fn log(label: impl Into<String>) -> Self {
        Self::new(label, Kind::Log)
    }

    /// The value `i` stands for `names[i]`.
    pub fn names(label: impl Into<String>, names: Vec<String>) -> Self {
        Self { range: Some([-0.5, names.len() as f64 - 0.5]), ..Self::new(label, Kind::Names(names)) }
    }

    /// Shows exactly this range, and clips what lies outside.
    pub fn between(self, low: f64, high: f64) -> Self {
        Self { range: Some([low, high]), ..self }
    }

    /// A value on the scale in which the axis is even, if it can be shown.
    fn even(&self, value: f64) -> Option<f64> {
        Some(if matches!(self.kind, Kind::Log) { value.log10() } else { value }).filter(|even| even.abs() < 1e305)
    }

    /// Lays the axis from the pixel `ends[0]` to `ends[1]`, so that it holds `values`.
    pub fn fit(&self, values: impl Iterator<Item = f64>, ends: [f64; 2]) -> Scale<'_> {
        let span = |values: &mut dyn Iterator<Item = f64>| {
            let evens = values.filter_map(|value| self.even(value));
            evens.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], even| [low.min(even), high.max(even)])
        };
        let distinct = |[low, high]: [f64; 2]| high - low > 1e-13 * low.abs().max(high.abs()).max(1e-280);
        let range = match self.range.map(|range| span(&mut range.into_iter())) {
            Some(given) if distinct(given) => given,
            _ => match span(&mut { values }) {
                [low, high] if low > high => [0.0, 1.0],
                [low, high] if distinct([low, high]) => [low - 0.04 * (high - low), high + 0.04 * (high - low)],
                [only, _] => {
                    let relative = matches!(self.kind, Kind::Linear) && only.abs() > 1e-280;
                    let margin = if relative { 0.1 * only.abs() } else { (1e-3 * only.abs()).max(1.0) };
                    [only - margin, only + margin]
                }
            },
        };
        Scale { axis: self, range, ends }
    }
}

/// An axis laid over pixels.
pub struct Scale<'a> {
    axis: &'a Axis,
    range: [f64; 2],
    pub ends: [f64; 2],
}

impl Scale<'_> {
    pub fn label(&self) -> &str {
        &self.axis.label
    }

    pub fn pixel(&self, value: f64) -> Option<f64> {
        self.axis.even(value).map(|even| self.place(even))
    }

    fn place(&self, even: f64) -> f64 {
        // Renderers drop a path whose coordinates overflow single precision.
        let fraction = ((even - self.range[0]) / (self.range[1] - self.range[0])).clamp(-1e3, 1e3);
        self.ends[0] + fraction * (self.ends[1] - self.ends[0])
    }

    /// Pixels with their labels, about `spacing` pixels apart or more.
    pub fn ticks(&self, spacing: f64) -> Vec<(f64, String)> {
        let room = ((self.ends[1] - self.ends[0]).abs() / spacing).max(2.0);
        let [low, high] = self.range;
        let step = round_step((high - low) / room);
        let ticks = match &self.axis.kind {
            Kind::Linear => labelled(self.range, step),
            Kind::Count => labelled(self.range, step.max(1.0)),
            Kind::Names(names) => {
                let step = names.len().div_ceil(MOST_NAMES).max(1);
                let letters = ((self.place(step as f64) - self.place(0.0)).abs() / LETTER).clamp(2.0, 24.0) as usize;
                names.iter().enumerate().step_by(step).map(|(i, name)| (i as f64, shorten(name, letters))).collect()
            }
            Kind::Log if high - low >= 2.0 => multiples(self.range, step.max(1.0))
                .map(|power| (power, format!("10{}", superscript(power as i32))))
                .collect(),
            Kind::Log if high - low >= 0.8 => (low.floor() as i32..=high.floor() as i32)
                .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| (digit * 10f64.powi(power), 10f64.powi(power))))
                .map(|(value, unit)| (value.log10(), label(value, unit, value)))
                .filter(|(even, _)| (low..=high).contains(even))
                .collect(),
            Kind::Log => {
                let values = self.range.map(|even| 10f64.powf(even).clamp(1e-300, 1e300));
                let ticks = labelled(values, round_step((values[1] - values[0]) / room));
                ticks.into_iter().map(|(value, text)| (value.log10(), text)).collect()
            }
        };
        ticks.into_iter().map(|(even, text)| (self.place(even), text)).collect()
    }
}

/// The number of the form 1, 2 or 5 times a power of ten that is nearest above `least`, give or take a fifth.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|digit| 1.2 * digit * power >= least).unwrap_or(10.0)
}

fn multiples([low, high]: [f64; 2], step: f64) -> impl Iterator<Item = f64> {
    ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64).take(100).map(move |i| i as f64 * step)
}

fn labelled(range: [f64; 2], step: f64) -> Vec<(f64, String)> {
    let largest = range[0].abs().max(range[1].abs());
    multiples(range, step).map(|value| (value, label(value, step, largest))).collect()
}

/// `value` with just the digits that tell multiples of `step` apart.
fn label(value: f64, step: f64, largest: f64) -> String {
    let power = |number: f64| (number.abs().log10() + 1e-9).floor() as i32;
    let text = if value == 0.0 {
        "0".to_owned()
    } else if (1e-3..1e6).contains(&largest) {
        format!("{value:.0$}", (-power(step)).max(0) as usize)
    } else {
        format!("{value:.0$e}", (power(value) - power(step)).max(0) as usize)
    };
    text.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: [f64; 2]) -> Vec<String> {
        axis.fit(values.into_iter(), [0.0, 300.0]).ticks(50.0).into_iter().map(|(_, text)| text).collect()
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(labels(Axis::linear(""), [-0.4, 0.6]), ["−0.4", "−0.2", "0", "0.2", "0.4", "0.6"]);
        assert_eq!(labels(Axis::linear(""), [0.26191, 0.26194])[..2], ["0.261910", "0.261915"]);
        assert_eq!(labels(Axis::linear(""), [0.0, 2e14]), ["0", "5e13", "1.0e14", "1.5e14", "2.0e14"]);
        assert_eq!(labels(Axis::count(""), [0.0, 2.0]), ["0", "1", "2"]);
        assert_eq!(labels(Axis::log(""), [1e-9, 1.0]), ["10⁻⁸", "10⁻⁶", "10⁻⁴", "10⁻²", "10⁰"]);
        assert_eq!(labels(Axis::log(""), [0.1, 2.0]), ["0.1", "0.2", "0.5", "1", "2"]);
    }

    #[test]
    fn any_range_gets_distinct_ticks_and_holds_its_values() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let low = (random.f64() - 0.3) * 10f64.powi(random.i32(-200..200));
            let values = [low, low + low.abs() * random.f64() * 10f64.powi(random.i32(-18..20))];
            for axis in [Axis::linear(""), Axis::log(""), Axis::count("")] {
                let scale = axis.fit(values.into_iter(), [0.0, 300.0]);
                let ticks = scale.ticks(50.0);
                assert!(ticks.len() <= 10 && (ticks.len() >= 2 || !matches!(axis.kind, Kind::Linear)), "{values:?}");
                assert!(ticks.windows(2).all(|pair| pair[0].1 != pair[1].1), "{values:?}: {ticks:?}");
                assert!(values.iter().filter_map(|&value| scale.pixel(value)).all(|at| (0.0..=300.0).contains(&at)));
            }
        }
    }
}
