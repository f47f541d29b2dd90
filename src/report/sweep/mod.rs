//! The table and the plot of a sweep.

mod further;
mod picture;

pub use picture::svg;
use serde::Serialize;
use serde_json::{Value, json};

use super::{
    findings::{is_local, shown},
    markup::shorten,
    precision::{Precision, rounded},
    table::digits,
};
use crate::{
    problem::LabReport,
    summary::{Status, Summary},
};

/// Takes one number from a summary, if it is there.
type Quantity = fn(&Summary) -> Option<f64>;

const ENERGY: Quantity = |run| run.energy;
const LAMBDA: Quantity = |run| run.lambda;
const WIDTH: [Quantity; 3] = [|run| at(&run.width, 0), |run| at(&run.width, 1), |run| at(&run.width, 2)];
const PEAK: Quantity = |run| run.peak_density;
const MU1: Quantity = |run| run.spectrum?.mu1;
const ENERGY_HZ: Quantity = |run| Some(run.physical.as_ref()?.energy_per_atom_hz);
const LAMBDA_HZ: Quantity = |run| Some(run.physical.as_ref()?.chemical_potential_hz);
const ABOVE_MINIMUM_HZ: Quantity = |run| lab(run)?.chemical_potential_above_minimum_hz;
const WIDTH_UM: [Quantity; 3] =
    [|run| at(&lab(run)?.width_um, 0), |run| at(&lab(run)?.width_um, 1), |run| at(&lab(run)?.width_um, 2)];
const PEAK_PER_CM3: Quantity = |run| Some(run.physical.as_ref()?.peak_density_per_cm3);

fn at(values: &[f64], axis: usize) -> Option<f64> {
    values.get(axis).copied()
}

fn lab(run: &Summary) -> Option<&LabReport> {
    run.physical.as_ref()
}

/// Each column's name, its value, and whether it is left out if no point has one.
const RESULTS: &[(&str, Quantity, bool)] = &[
    ("energy", ENERGY, false),
    ("lambda", LAMBDA, false),
    ("energy_relative_error", |run| Some(run.error_estimate?.energy), true),
    ("lambda_relative_error", |run| Some(run.error_estimate?.lambda), true),
    ("kinetic", |run| Some(run.energy_parts.as_ref()?.kinetic), false),
    ("potential", |run| Some(run.energy_parts.as_ref()?.potential), false),
    ("interaction", |run| run.energy_parts.as_ref()?.local.get("interaction").copied(), false),
    ("rms_x", |run| at(&run.rms, 0), false),
    ("rms_y", |run| at(&run.rms, 1), true),
    ("rms_z", |run| at(&run.rms, 2), true),
    ("peak_density", PEAK, false),
    ("lambda2", |run| run.spectrum?.lambda2, true),
    ("mu1", MU1, true),
    ("mu_min", |run| run.spectrum?.mu_min, true),
    ("mu_max", |run| run.spectrum?.mu_max, true),
    ("chemical_potential_hz", LAMBDA_HZ, true),
    ("chemical_potential_nk", |run| Some(run.physical.as_ref()?.chemical_potential_nk), true),
    ("energy_per_atom_hz", ENERGY_HZ, true),
    ("energy_per_atom_nk", |run| Some(run.physical.as_ref()?.energy_per_atom_nk), true),
    ("rms_x_um", |run| at(&lab(run)?.rms_um, 0), true),
    ("rms_y_um", |run| at(&lab(run)?.rms_um, 1), true),
    ("rms_z_um", |run| at(&lab(run)?.rms_um, 2), true),
    ("peak_density_per_cm3", PEAK_PER_CM3, true),
    ("healing_length_um", |run| run.physical.as_ref()?.healing_length_um, true),
];

/// More columns, each left out if no point has a value. They stand last, so that the other columns keep their places.
const SHAPES: &[(&str, Quantity)] = &[
    ("centre_x", |run| at(&run.centre, 0)),
    ("centre_y", |run| at(&run.centre, 1)),
    ("centre_z", |run| at(&run.centre, 2)),
    ("width_x", WIDTH[0]),
    ("width_y", WIDTH[1]),
    ("width_z", WIDTH[2]),
    ("trap_minimum", |run| Some(run.trap.as_ref()?.minimum)),
    ("trap_depth", |run| run.trap.as_ref()?.depth),
    ("chemical_potential_above_minimum_hz", ABOVE_MINIMUM_HZ),
    ("chemical_potential_above_minimum_nk", |run| lab(run)?.chemical_potential_above_minimum_nk),
    ("trap_depth_nk", |run| lab(run)?.trap_depth_nk),
    ("centre_x_um", |run| at(&lab(run)?.centre_um, 0)),
    ("centre_y_um", |run| at(&lab(run)?.centre_um, 1)),
    ("centre_z_um", |run| at(&lab(run)?.centre_um, 2)),
    ("width_x_um", WIDTH_UM[0]),
    ("width_y_um", WIDTH_UM[1]),
    ("width_z_um", WIDTH_UM[2]),
];

#[derive(Serialize)]
pub struct Point {
    /// That of the last key.
    value: Value,
    /// One for each key: a number, or else the text that was given.
    values: Vec<Value>,
    /// Within the sweep's folder.
    pub folder: String,
    #[serde(flatten)]
    pub summary: Summary,
}

impl Point {
    pub fn new(given: &[String], folder: String, summary: Summary) -> Self {
        let values = Vec::from_iter(given.iter().map(|given| value_of(given)));
        Self { value: values.last().cloned().unwrap_or_default(), values, folder, summary }
    }

    /// A number of a converged state. What other points hold is no result, and is neither listed nor drawn.
    fn result(&self, quantity: impl Fn(&Summary) -> Option<f64>) -> Option<f64> {
        quantity(&self.summary).filter(|value| self.summary.status == Status::Converged && value.is_finite())
    }
}

fn label(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// The value that `given` stands for on a command line: a finite number, or else text without its quotes.
fn value_of(given: &str) -> Value {
    match given.replace('−', "-").parse::<toml::Value>() {
        Ok(toml::Value::Integer(integer)) => json!(integer),
        Ok(toml::Value::Float(real)) if real.is_finite() => json!(real),
        Ok(toml::Value::String(text)) => json!(text),
        _ => json!(given),
    }
}

/// Text that a spreadsheet would take for a formula gets a leading apostrophe.
fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => {
            let text = text.replace(char::is_control, " ");
            if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
        }
        number => number.to_string(),
    }
}

pub fn csv(keys: &[String], points: &[Point]) -> Vec<u8> {
    let of_each = |get: &dyn Fn(&Point) -> Value| points.iter().map(get).collect::<Vec<_>>();
    let of_key = |index: usize| (keys[index].as_str(), of_each(&|point| point.values[index].clone()));
    let mut columns = Vec::from_iter((0..keys.len()).map(of_key));
    columns.push(("status", of_each(&|point| json!(point.summary.status))));
    for &(name, quantity, optional) in RESULTS {
        let values = of_each(&|point| json!(point.result(quantity)));
        if !optional || !values.iter().all(Value::is_null) {
            columns.push((name, values));
        }
    }
    columns.extend([
        ("beta", of_each(&|point| json!(point.summary.beta))),
        ("residual", of_each(&|point| json!(point.summary.residual))),
        ("iterations", of_each(&|point| json!(point.summary.iterations))),
        ("dofs", of_each(&|point| json!(point.summary.dofs))),
        ("seconds", of_each(&|point| json!(point.summary.seconds.total))),
        ("folder", of_each(&|point| json!(point.folder))),
        ("message", of_each(&|point| json!(point.summary.message.as_ref().and_then(|text| text.lines().next())))),
        ("warnings", of_each(&|point| json!(point.summary.warnings.join(" ")))),
    ]);
    let shapes = SHAPES.iter().map(|&(name, quantity)| (name, of_each(&|point| json!(point.result(quantity)))));
    columns.extend(shapes.filter(|(_, values)| !values.iter().all(Value::is_null)));
    let further = further::columns(points);
    let values = |curve: &further::Curve| {
        let number = |value: f64| if curve.is_whole() { json!(value as i64) } else { json!(value) };
        of_each(&|point| point.result(&curve.of).map_or(Value::Null, number))
    };
    columns.extend(further.iter().map(|curve| (curve.column.as_str(), values(curve))));
    if points.iter().any(|point| is_local(&point.summary)) {
        let minimum = |run: &Summary| json!(run.minimum.filter(|_| run.status == Status::Converged));
        columns.push(("minimum", of_each(&|point| minimum(&point.summary))));
    }
    let measured = further::measured_columns(points);
    columns.extend(measured.iter().map(|curve| (curve.column.as_str(), values(curve))));
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut written = writer.write_record(columns.iter().map(|(name, _)| cell(&json!(name))));
    for row in 0..points.len() {
        written = written.and_then(|()| writer.write_record(columns.iter().map(|(_, values)| cell(&values[row]))));
    }
    written.ok().and_then(|()| writer.into_inner().ok()).expect("memory can be written")
}

/// The table for a terminal. The laboratory's units come first, if there are any.
pub fn text(keys: &[String], points: &[Point]) -> String {
    let in_laboratory = points.iter().any(|point| point.summary.physical.is_some());
    let mut header = Vec::from_iter(keys.iter().map(String::as_str).chain(["status"]));
    header.extend(in_laboratory.then_some("chemical potential above minimum (Hz)"));
    header.extend([
        if in_laboratory { "width (um)" } else { "width" },
        "energy per particle",
        "chemical potential (lambda)",
        "iterations",
    ]);
    let further: Vec<_> = further::panels(points).into_iter().flat_map(|panel| panel.curves).collect();
    let further_names = further.iter().map(|curve| shown(&curve.column));
    let mut rows = vec![header.into_iter().map(str::to_owned).chain(further_names).collect::<Vec<_>>()];
    for point in points {
        let (run, precision) = (&point.summary, Precision::of(&point.summary));
        let show =
            |quantity, error, most| point.result(quantity).map_or("-".into(), |value| rounded(value, error, most));
        let mut row = Vec::from_iter(point.values.iter().map(|value| shorten(&label(value), 40)));
        row.push(run.status.name().into());
        let in_hz = precision.lambda.zip(lab(run)).map(|(error, lab)| error * lab.scales.energy_unit_hz);
        row.extend(in_laboratory.then(|| show(ABOVE_MINIMUM_HZ, in_hz, 7)));
        let widths = lab(run).map_or(&run.width, |lab| &lab.width_um);
        row.push(point.result(WIDTH[0]).map_or("-".into(), |_| precision.widths(widths)));
        row.extend([
            show(ENERGY, precision.energy, 11),
            show(LAMBDA, precision.lambda, 11),
            run.iterations.to_string(),
        ]);
        row.extend(further.iter().map(|curve| match point.result(&curve.of) {
            None => "-".into(),
            Some(count) if curve.is_whole() => count.to_string(),
            // Rounding leaves a trace of a value that is 0, such as the angular momentum of a cloud at rest.
            Some(value) => digits(if value.abs() < 1e-9 { 0.0 } else { value }, 5),
        }));
        rows.push(row);
    }
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0) + 2;
    let line =
        |row: &[String]| row.iter().enumerate().map(|(k, cell)| format!("{cell:0$}", width(k))).collect::<String>();
    let is_local = |point: &Point| point.summary.status == Status::Converged && is_local(&point.summary);
    let caution = match points.iter().filter(|point| is_local(point)).count() {
        0 => None,
        count => Some(format!("{count} of these {} are local minima: the energy may have lower ones\n", points.len())),
    };
    rows.iter().map(|row| line(row).trim_end().to_owned() + "\n").chain(caution).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::summary::ModeSummary;

    #[test]
    fn numbers_stay_numbers_and_formulas_stay_text() {
        let given = ["-3", "−2.5", "4e2", "-x^2", "\"=1+1\"", "' @a'", "[1, 2]", "inf", "\"a\\nb\""];
        let cells = ["-3", "-2.5", "400.0", "'-x^2", "'=1+1", "' @a", "[1, 2]", "inf", "a b"];
        assert_eq!(given.map(|given| cell(&value_of(given))), cells);
    }

    #[test]
    fn modes_are_listed_and_drawn_against_the_key() {
        let point = |value: &str, frequencies: [Option<f64>; 2]| {
            let mode = |frequency: Option<f64>| ModeSummary {
                frequency,
                frequency_hz: frequency.map(|omega| 50.0 * omega),
                ..ModeSummary::default()
            };
            let summary =
                Summary { status: Status::Converged, modes: Some(frequencies.map(mode).into()), ..Summary::default() };
            Point::new(&[value.into()], String::new(), summary)
        };
        let points = [point("1", [Some(1.0), Some(1.5)]), point("2", [Some(0.5), None])];
        let keys = ["a".to_owned()];
        let table = String::from_utf8(csv(&keys, &points)).unwrap();
        let ends = [
            "mode_1_frequency,mode_2_frequency,mode_1_frequency_hz,mode_2_frequency_hz",
            ",1.0,1.5,50.0,75.0",
            ",0.5,,25.0,",
        ];
        assert!(table.lines().zip(ends).all(|(line, end)| line.ends_with(end)), "{table}");
        assert!(svg(&keys, &points).contains("frequency (Hz)") && text(&keys, &points).contains("50.000"));
    }

    #[test]
    fn values_with_one_unit_are_placed_by_their_numbers() {
        let places = |values: [&str; 2]| picture::abscissae("a", values.map(String::from).into()).1;
        assert_eq!(places(["50 a0", "20 a0"]), [50.0, 20.0]);
        assert_eq!(places(["50 a0", "2 nm"]), [0.0, 1.0]);
    }
}
