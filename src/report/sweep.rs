//! The table and the plot of a sweep.

use serde::Serialize;
use serde_json::{Value, json};

use super::{
    markup::shorten,
    plot::{Axis, Plot, Series},
    summary::{Status, Summary},
    table::digits,
    units::AXES,
};

/// Each column's name, where a summary holds its value, and whether it is left out if no point has one.
const RESULTS: [(&str, &str, bool); 24] = [
    ("energy", "/energy", false),
    ("lambda", "/lambda", false),
    ("energy_relative_error", "/error_estimate/energy", true),
    ("lambda_relative_error", "/error_estimate/lambda", true),
    ("kinetic", "/energy_parts/kinetic", false),
    ("potential", "/energy_parts/potential", false),
    ("interaction", "/energy_parts/interaction", false),
    ("rms_x", "/rms/0", false),
    ("rms_y", "/rms/1", true),
    ("rms_z", "/rms/2", true),
    ("peak_density", "/peak_density", false),
    ("lambda2", "/lambda2", true),
    ("mu1", "/mu1", true),
    ("mu_min", "/mu_min", true),
    ("mu_max", "/mu_max", true),
    ("chemical_potential_hz", "/physical/chemical_potential_hz", true),
    ("chemical_potential_nk", "/physical/chemical_potential_nk", true),
    ("energy_per_atom_hz", "/physical/energy_per_atom_hz", true),
    ("energy_per_atom_nk", "/physical/energy_per_atom_nk", true),
    ("rms_x_um", "/physical/rms_um/0", true),
    ("rms_y_um", "/physical/rms_um/1", true),
    ("rms_z_um", "/physical/rms_um/2", true),
    ("peak_density_per_cm3", "/physical/peak_density_per_cm3", true),
    ("healing_length_um", "/physical/healing_length_um", true),
];

#[derive(Serialize)]
pub struct Point {
    /// A number, or else the text that was given.
    pub value: Value,
    /// Within the sweep's folder.
    pub folder: String,
    #[serde(flatten)]
    pub summary: Summary,
}

impl Point {
    fn label(&self) -> String {
        self.value.as_str().map_or_else(|| self.value.to_string(), str::to_owned)
    }

    /// The summary of a ground state. What other points hold is no result, and is neither listed nor drawn.
    fn results(&self) -> Value {
        if self.summary.status == Status::Converged { json!(self.summary) } else { Value::Null }
    }
}

/// The value that `given` stands for on a command line: a finite number, or else text without its quotes.
pub fn value_of(given: &str) -> Value {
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

pub fn csv(key: &str, points: &[Point]) -> Vec<u8> {
    let of_each = |get: &dyn Fn(&Point) -> Value| points.iter().map(get).collect::<Vec<_>>();
    let results = of_each(&Point::results);
    let mut columns =
        vec![(key, of_each(&|point| point.value.clone())), ("status", of_each(&|point| json!(point.summary.status)))];
    for (name, pointer, optional) in RESULTS {
        let values: Vec<Value> = results.iter().map(|all| all.pointer(pointer).cloned().unwrap_or_default()).collect();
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
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut written = writer.write_record(columns.iter().map(|(name, _)| cell(&json!(name))));
    for row in 0..points.len() {
        written = written.and_then(|()| writer.write_record(columns.iter().map(|(_, values)| cell(&values[row]))));
    }
    written.ok().and_then(|()| writer.into_inner().ok()).expect("memory can be written")
}

/// The table for a terminal.
pub fn text(key: &str, points: &[Point]) -> String {
    let header = [key, "status", "energy per particle", "chemical potential (lambda)", "in Hz", "iterations"];
    let mut rows = vec![header.map(str::to_owned)];
    for point in points {
        let (results, summary) = (point.results(), &point.summary);
        let show =
            |pointer, count| results.pointer(pointer).and_then(Value::as_f64).map_or("-".into(), |x| digits(x, count));
        let (label, status) = (shorten(&point.label(), 40), summary.status.name().into());
        let hertz = show("/physical/chemical_potential_hz", 7);
        rows.push([label, status, show("/energy", 11), show("/lambda", 11), hertz, summary.iterations.to_string()]);
    }
    let shown = |column: &usize| *column != 4 || points.iter().any(|point| point.summary.physical.is_some());
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<(usize, usize)> =
        (0..header.len()).filter(shown).map(|column| (column, width(column) + 2)).collect();
    let line =
        |row: &[String; 6]| widths.iter().map(|&(column, width)| format!("{:width$}", row[column])).collect::<String>();
    rows.iter().map(|row| line(row).trim_end().to_owned() + "\n").collect()
}

/// Where the points lie across a plot: at their numbers, if all are numbers with one unit or none, or else in order.
fn abscissae(key: &str, points: &[Point]) -> (Axis, Vec<f64>) {
    let labels: Vec<String> = points.iter().map(Point::label).collect();
    let unit = labels[0].split_once(' ').map_or("", |(_, unit)| unit);
    let number = |label: &String| label.strip_suffix(unit)?.trim().parse::<f64>().ok().filter(|x| x.is_finite());
    let Some(numbers) = labels.iter().map(number).collect::<Option<Vec<f64>>>() else {
        return (Axis::names(key, labels), (0..points.len()).map(|index| index as f64).collect());
    };
    let label = if unit.is_empty() { key.into() } else { format!("{key} ({unit})") };
    let mut sorted = numbers.clone();
    sorted.sort_by(f64::total_cmp);
    let [least, middle, most] = [0, (sorted.len() - 1) / 2, sorted.len() - 1].map(|index| sorted[index]);
    let crowded = least > 0.0 && most >= 100.0 * least && middle < most / 5.0;
    (if crowded { Axis::log(label) } else { Axis::linear(label) }, numbers)
}

/// Energies, sizes and the peak density, and then the spectrum or the iterations.
pub fn svg(key: &str, points: &[Point]) -> String {
    let (across, places) = abscissae(key, points);
    let mut results: Vec<(f64, Value)> = places.into_iter().zip(points.iter().map(Point::results)).collect();
    results.sort_by(|a, b| a.0.total_cmp(&b.0));
    let has = |pointer: &str| results.iter().any(|(_, all)| all.pointer(pointer).is_some_and(Value::is_number));
    let plot = |title: &str, up: Axis, curves: &[(&str, String)]| {
        let series = curves.iter().filter(|(_, pointer)| has(pointer)).map(|(name, pointer)| {
            let height = |all: &Value| all.pointer(pointer).and_then(Value::as_f64).unwrap_or(f64::NAN);
            Series::line(*name, results.iter().map(|(place, all)| [*place, height(all)])).with_markers()
        });
        series.fold(Plot::new(title, across.clone(), up), Plot::with)
    };

    let [lambda, energy, rms, peak, energy_unit, rms_unit, peak_unit] = match has("/physical/beta") {
        true => [
            "/physical/chemical_potential_hz",
            "/physical/energy_per_atom_hz",
            "/physical/rms_um",
            "/physical/peak_density_per_cm3",
            "energy over h (Hz)",
            "rms size (µm)",
            "atoms per cm³",
        ],
        false => ["/lambda", "/energy", "/rms", "/peak_density", "energy", "rms size", "largest u²"],
    };
    let missing = results.iter().filter(|(_, all)| all.is_null()).count();
    let title = match missing {
        0 => "Energies".into(),
        _ => format!("Energies (no result for {missing} of {} points)", points.len()),
    };
    let energies = [("chemical potential (lambda)", lambda.into()), ("energy per particle", energy.into())];
    let plots = [
        plot(&title, Axis::linear(energy_unit), &energies),
        plot("Size", Axis::linear(rms_unit), &[0, 1, 2].map(|a| (AXES[a], format!("{rms}/{a}")))),
        plot("Peak density", Axis::linear(peak_unit), &[("", peak.into())]),
        match has("/mu1") {
            true => plot("Convergence rate of the inverse iteration", Axis::linear("mu1"), &[("", "/mu1".into())]),
            false => plot("Work", Axis::count("iterations"), &[("", "/iterations".into())]),
        },
    ];
    Plot::panels(&format!("Sweep over {key}"), &plots, 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_stay_numbers_and_formulas_stay_text() {
        let given = ["-3", "−2.5", "4e2", "-x^2", "\"=1+1\"", "' @a'", "[1, 2]", "inf", "\"a\\nb\""];
        let cells = ["-3", "-2.5", "400.0", "'-x^2", "'=1+1", "' @a", "[1, 2]", "inf", "a b"];
        assert_eq!(given.map(|given| cell(&value_of(given))), cells);
    }

    #[test]
    fn values_with_one_unit_are_placed_by_their_numbers() {
        let places = |values: [&str; 2]| {
            abscissae(
                "a",
                &values.map(|given| Point {
                    value: value_of(given),
                    folder: String::new(),
                    summary: Summary::default(),
                }),
            )
            .1
        };
        assert_eq!(places(["50 a0", "20 a0"]), [50.0, 20.0]);
        assert_eq!(places(["50 a0", "2 nm"]), [0.0, 1.0]);
    }
}
