//! How an array was read, so that a user can see whether it lies as it should.

use serde::Serialize;

use super::Spline;
use crate::problem::function::brief;

/// Lengths are micrometres with `[physical]`. Values are the file's, before `scale` and any unit.
#[derive(Serialize)]
pub struct Reading {
    pub key: &'static str,
    pub shape: Vec<usize>,
    /// The axis of each index, with a minus where the index runs from the high end to the low one.
    pub axes: String,
    pub extent: Vec<[f64; 2]>,
    pub length_unit: Option<&'static str>,
    pub range: [f64; 2],
    /// The first sample of the least value, and of the greatest.
    pub minimum_at: Vec<f64>,
    pub maximum_at: Vec<f64>,
    /// What one of the file's values is in the equation's units.
    pub factor: f64,
}

const AXES: [&str; 3] = ["x", "y", "z"];

impl Reading {
    pub fn of(key: &'static str, spline: &Spline, micrometres: Option<f64>) -> Self {
        let (samples, layout, unit) = (spline.samples(), spline.layout(), micrometres.unwrap_or(1.0));
        let shape = samples.shape().to_vec();
        let places = 0..shape.iter().product();
        let least = places.clone().min_by(|&a, &b| samples.value(a).total_cmp(&samples.value(b))).unwrap_or(0);
        let greatest = places.min_by(|&a, &b| samples.value(b).total_cmp(&samples.value(a))).unwrap_or(0);
        let position = |place: usize| {
            let mut point = vec![0.0; shape.len()];
            for ((step, &axis), length) in
                super::samples::index(&shape, place).into_iter().zip(&layout.axes).zip(&shape)
            {
                let step = if layout.reversed[axis] { length - 1 - step } else { step };
                let ([low, high], last) = (layout.extent[axis], (length - 1) as f64);
                point[axis] = unit * (low * (last - step as f64) + high * step as f64) / last;
            }
            point
        };
        let letter = |&axis: &usize| format!("{}{}", if layout.reversed[axis] { "-" } else { "" }, AXES[axis]);
        Self {
            key,
            axes: layout.axes.iter().map(letter).collect(),
            extent: layout.extent.iter().map(|ends| ends.map(|end| end * unit)).collect(),
            length_unit: micrometres.map(|_| "um"),
            range: [least, greatest].map(|place| samples.value(place)),
            minimum_at: position(least),
            maximum_at: position(greatest),
            factor: layout.scale,
            shape,
        }
    }

    /// Each with its name.
    pub fn lines(&self) -> [(&'static str, String); 4] {
        let unit = self.length_unit.map_or(String::new(), |unit| format!(" {unit}"));
        let each = |parts: Vec<String>| {
            Vec::from_iter(AXES.iter().zip(parts).map(|(axis, part)| format!("{axis} {part}{unit}"))).join(", ")
        };
        let at = |point: &[f64]| each(point.iter().map(|&x| format!("= {}", brief(x))).collect());
        let shape = Vec::from_iter(self.shape.iter().map(usize::to_string)).join(" x ");
        let spans = self.extent.iter().map(|&[low, high]| format!("from {} to {}", brief(low), brief(high)));
        let factor = match self.factor {
            1.0 => String::new(),
            factor => format!("; times {} in the equation's units", brief(factor)),
        };
        let [least, greatest] = self.range.map(brief);
        [
            ("samples", format!("{shape} for {}, with axes = \"{}\"", self.key, self.axes)),
            ("extent", each(spans.collect())),
            ("least value", format!("{least} at {}{factor}", at(&self.minimum_at))),
            ("greatest value", format!("{greatest} at {}", at(&self.maximum_at))),
        ]
    }
}
