//! The quantities of a sweep that only some problems have: those of rotation, mixtures, further terms and modes.

use super::Point;
use crate::{
    observables::Measurements,
    report::{
        findings::{further_parts, shown},
        plot::Axis,
        units::AXES,
    },
    summary::{ComponentSummary, ModeSummary, Summary},
};

type Getter = Box<dyn Fn(&Summary) -> Option<f64>>;

pub struct Curve {
    /// Its name in `sweep.csv`.
    pub column: String,
    /// Its name in a plot's legend.
    pub legend: String,
    pub of: Getter,
}

impl Curve {
    pub fn new(column: impl Into<String>, of: impl Fn(&Summary) -> Option<f64> + 'static) -> Self {
        Self { column: column.into(), legend: String::new(), of: Box::new(of) }
    }

    /// Whether it counts something.
    pub fn is_whole(&self) -> bool {
        let last = self.column.rsplit('.').next().unwrap_or("");
        (last == VORTICES || last.starts_with(WINDING)) && !self.column.contains(OBSERVABLES)
    }
}

pub struct Panel {
    pub title: String,
    pub up: Axis,
    pub curves: Vec<Curve>,
}

const VORTICES: &str = "vortices";
const WINDING: &str = "winding";
const OBSERVABLES: &str = "observables.";

/// What is plotted and shown on the terminal. A panel that no point has a value for is left out.
pub fn panels(points: &[Point]) -> Vec<Panel> {
    let in_hz = modes(points, "frequency_hz", |mode| mode.frequency_hz);
    let (unit, frequencies) = match in_hz.is_empty() {
        true => ("omega", modes(points, "frequency", |mode| mode.frequency)),
        false => ("frequency (Hz)", in_hz),
    };
    let (level_unit, levels) = match components(points, "chemical_potential_hz", in_hertz) {
        none if none.is_empty() => ("lambda", components(points, "lambda", |one, _| Some(one.lambda))),
        levels => ("energy over h (Hz)", levels),
    };
    let panels = [
        ("Angular momentum", Axis::linear("per particle"), angular_momentum(points)),
        ("Magnetisation", Axis::linear("per particle"), magnetization(points)),
        ("Vortices", Axis::count("vortices in the cloud"), vortices(points)),
        ("Winding", Axis::count("turns of the phase"), present(points, windings(None))),
        ("Superfluid fraction", Axis::linear("Leggett's upper bound"), present(points, fractions(None))),
        ("Chemical potentials of the components", Axis::linear(level_unit), levels),
        ("Bogoliubov modes", Axis::linear(unit), frequencies),
        ("Growth of the modes", Axis::linear("growth rate"), growth_rates(points)),
    ];
    let observable = |curve: Curve| {
        let title = format!("Observable {}", shown(&curve.column[OBSERVABLES.len()..]));
        Panel { title, up: Axis::linear("integral with the density"), curves: vec![curve] }
    };
    held(panels).chain(present(points, observables(points, None)).into_iter().map(observable)).collect()
}

/// What is only plotted.
pub fn drawn_panels(points: &[Point]) -> Vec<Panel> {
    let unit = if points.iter().any(|point| point.summary.physical.is_some()) { " (µm)" } else { "" };
    let widths = (0..3).flat_map(|axis| {
        let width =
            move |one: &ComponentSummary, run: &Summary| Some(one.width.get(axis)? * length_unit(run).unwrap_or(1.0));
        let named = move |curve: Curve| Curve { legend: format!("{}, {}", curve.legend, AXES[axis]), ..curve };
        components(points, "width", width).into_iter().map(named)
    });
    let period = |run: &Summary, found: &Measurements, axis: usize| {
        Some((*found.period.get(axis)?)? * length_unit(run).unwrap_or(1.0))
    };
    // Beside modulated clouds, a smooth one has the contrast 0.
    let or_zero =
        |Curve { column, legend, of }| Curve { column, legend, of: Box::new(move |run| of(run).or(Some(0.0))) };
    held([
        (
            "Contrast",
            Axis::linear("of the line density"),
            present(points, contrasts(None)).into_iter().map(or_zero).collect(),
        ),
        (
            "Period",
            Axis::linear(format!("distance of the peaks{unit}")),
            present(points, along_axes(None, "period", period)),
        ),
        (
            "Shares of the components",
            Axis::linear("fraction"),
            components(points, "fraction", |one, _| Some(one.fraction)),
        ),
        ("Sizes of the components", Axis::linear(format!("rms width{unit}")), widths.collect()),
    ])
    .collect()
}

fn held<const N: usize>(panels: [(&str, Axis, Vec<Curve>); N]) -> impl Iterator<Item = Panel> {
    let held = panels.into_iter().filter(|(.., curves)| !curves.is_empty());
    held.map(|(title, up, curves)| Panel { title: title.into(), up, curves })
}

fn length_unit(run: &Summary) -> Option<f64> {
    Some(run.physical.as_ref()?.scales.length_unit_um)
}

fn in_hertz(one: &ComponentSummary, run: &Summary) -> Option<f64> {
    Some(one.lambda * run.physical.as_ref()?.scales.energy_unit_hz)
}

/// The last columns of `sweep.csv`: the measurements of the cloud, and then the sizes and measurements of its components.
pub fn measured_columns(points: &[Point]) -> Vec<Curve> {
    let of = |whose: Option<&str>| {
        let period = |_: &Summary, found: &Measurements, axis: usize| *found.period.get(axis)?;
        let in_um =
            move |run: &Summary, found: &Measurements, axis| Some(period(run, found, axis)? * length_unit(run)?);
        let in_um = along_axes(whose, "period", in_um).into_iter().map(|it| Curve { column: it.column + "_um", ..it });
        let periods = along_axes(whose, "period", period);
        [observables(points, whose), fractions(whose), contrasts(whose), periods, in_um.collect(), windings(whose)]
    };
    let mut curves = present(points, of(None).into_iter().flatten());
    curves.extend(components(points, "chemical_potential_hz", in_hertz));
    for (axis, name) in AXES.iter().enumerate() {
        let width = move |one: &ComponentSummary, _: &Summary| one.width.get(axis).copied();
        let in_um = move |one: &ComponentSummary, run: &Summary| Some(width(one, run)? * length_unit(run)?);
        curves.extend(components(points, &format!("width_{name}"), width));
        curves.extend(components(points, &format!("width_{name}_um"), in_um));
    }
    for name in component_names(points) {
        curves.extend(present(points, of(Some(&name)).into_iter().flatten()));
    }
    curves
}

/// One of the measurements of the component called `whose`, or of the whole cloud.
fn measured(whose: Option<&str>, key: &str, value: impl Fn(&Summary, &Measurements) -> Option<f64> + 'static) -> Curve {
    let Some(name) = whose.map(str::to_owned) else { return Curve::new(key, move |run| value(run, &run.measurements)) };
    Curve::new(format!("component.{name}.{key}"), move |run| {
        value(run, &run.components.iter().find(|one| one.name == name)?.measurements)
    })
}

fn along_axes(
    whose: Option<&str>,
    key: &str,
    value: impl Fn(&Summary, &Measurements, usize) -> Option<f64> + Copy + 'static,
) -> Vec<Curve> {
    let curve = |(axis, name): (usize, &&str)| Curve {
        legend: (*name).into(),
        ..measured(whose, &format!("{key}_{name}"), move |run, found| value(run, found, axis))
    };
    AXES.iter().enumerate().map(curve).collect()
}

fn observables(points: &[Point], whose: Option<&str>) -> Vec<Curve> {
    let names = names(points, |run| run.measurements.observables.keys().map(String::as_str).collect());
    let curve = |name: String| {
        measured(whose, &format!("{OBSERVABLES}{name}"), move |_, found| found.observables.get(&name)?.as_f64())
    };
    names.into_iter().map(curve).collect()
}

fn fractions(whose: Option<&str>) -> Vec<Curve> {
    along_axes(whose, "superfluid_fraction", |_, found, axis| *found.superfluid_fraction.get(axis)?)
}

fn contrasts(whose: Option<&str>) -> Vec<Curve> {
    along_axes(whose, "contrast", |_, found, axis| *found.contrast.get(axis)?)
}

fn windings(whose: Option<&str>) -> Vec<Curve> {
    let mut curves = along_axes(whose, WINDING, |_, found, axis| found.periodic_winding.get(axis)?.map(f64::from));
    curves.insert(0, measured(whose, WINDING, |_, found| found.winding.map(f64::from)));
    curves
}

/// The further columns of `sweep.csv`.
pub fn columns(points: &[Point]) -> Vec<Curve> {
    let part = |name: String| {
        Curve::new(format!("{name}_energy"), move |run| Some(further_parts(run).find(|part| part.0 == name)?.1))
    };
    let parts = names(points, |run| further_parts(run).map(|(name, _)| name).collect()).into_iter().map(part);
    let groups = [
        angular_momentum(points),
        magnetization(points),
        vortices(points),
        components(points, "lambda", |one, _| Some(one.lambda)),
        components(points, "fraction", |one, _| Some(one.fraction)),
        present(points, parts.chain([Curve::new("curvature", |run| run.spectrum?.curvature)])),
        modes(points, "frequency", |mode| mode.frequency),
        modes(points, "frequency_hz", |mode| mode.frequency_hz),
        growth_rates(points),
        modes(points, "relative_error", |mode| mode.error_estimate),
    ];
    groups.into_iter().flatten().collect()
}

/// None at all, if no mode grows.
fn growth_rates(points: &[Point]) -> Vec<Curve> {
    let grows = points.iter().any(|point| point.summary.growth_rate.is_some());
    if grows { modes(points, "growth_rate", |mode| mode.growth_rate) } else { Vec::new() }
}

fn present(points: &[Point], curves: impl IntoIterator<Item = Curve>) -> Vec<Curve> {
    curves.into_iter().filter(|curve| points.iter().any(|point| point.result(&curve.of).is_some())).collect()
}

/// Each name that any point has, in the order in which they are met.
fn names(points: &[Point], of: impl Fn(&Summary) -> Vec<&str>) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for name in points.iter().flat_map(|point| of(&point.summary)) {
        if !names.iter().any(|known| known == name) {
            names.push(name.into());
        }
    }
    names
}

fn magnetization(points: &[Point]) -> Vec<Curve> {
    present(points, [Curve::new("magnetization", |run| run.magnetization)])
}

fn angular_momentum(points: &[Point]) -> Vec<Curve> {
    of_complex_states(points, "angular_momentum", |run| run.angular_momentum)
}

fn vortices(points: &[Point]) -> Vec<Curve> {
    of_complex_states(points, VORTICES, |run| Some(run.vortices.as_ref()?.len() as f64))
}

/// A sweep of the rotation may begin at rest, with a real state, for which these quantities are 0.
fn of_complex_states(points: &[Point], column: &str, value: fn(&Summary) -> Option<f64>) -> Vec<Curve> {
    let applies = points.iter().any(|point| point.result(value).is_some());
    Vec::from_iter(applies.then(|| Curve::new(column, move |run| value(run).or(Some(0.0)))))
}

fn component_names(points: &[Point]) -> Vec<String> {
    names(points, |run| run.components.iter().map(|one| one.name.as_str()).collect())
}

fn components(
    points: &[Point],
    key: &str,
    value: impl Fn(&ComponentSummary, &Summary) -> Option<f64> + Copy + 'static,
) -> Vec<Curve> {
    let curve = |name: String| Curve {
        legend: name.clone(),
        ..Curve::new(format!("component.{name}.{key}"), move |run| {
            value(run.components.iter().find(|one| one.name == name)?, run)
        })
    };
    present(points, component_names(points).into_iter().map(curve))
}

fn modes(points: &[Point], key: &str, value: fn(&ModeSummary) -> Option<f64>) -> Vec<Curve> {
    let count = points.iter().filter_map(|point| Some(point.summary.modes.as_ref()?.len())).max().unwrap_or(0);
    let curve = |index: usize| Curve {
        legend: (index + 1).to_string(),
        ..Curve::new(format!("mode_{}_{key}", index + 1), move |run| value(run.modes.as_ref()?.get(index)?))
    };
    present(points, (0..count).map(curve))
}
