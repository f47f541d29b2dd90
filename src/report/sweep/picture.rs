//! `sweep.svg`: each quantity that changes, against one key as lines, or over two as a map.

use super::{
    ENERGY, ENERGY_HZ, LAMBDA, LAMBDA_HZ, MU1, PEAK, PEAK_PER_CM3, Point, Quantity, WIDTH, WIDTH_UM,
    further::{self, Curve, Panel},
    label,
};
use crate::{
    problem::brief,
    report::{
        findings::shown,
        plot::{Axis, Map, Plot, Series, panels},
        precision::Precision,
        units::AXES,
    },
    summary::Status,
};

/// A picture has no more maps than this.
const MOST_MAPS: usize = 24;
/// A quantity changes if it does so by more than this part of its size, and by more than rounding leaves of a zero.
const LEAST_CHANGE: f64 = 1e-6;
const TRACE: f64 = 1e-9;

/// The points are those of a grid whose last key varies fastest.
pub fn svg(keys: &[String], points: &[Point]) -> String {
    let mut all = quantities(keys, points);
    let changes = |curve: &Curve| changes(curve, points);
    // Where nothing changes, the picture says so with the energy.
    all.retain(|panel| panel.curves.iter().any(changes));
    if all.is_empty() {
        all.push(quantities(keys, points).swap_remove(0));
    }
    let varied = Vec::from_iter((0..keys.len()).filter(|&key| names(points, key).len() > 1));
    let figures = match varied[..] {
        [.., up, across] => maps(keys, [across, up], points, &all),
        _ => lines(keys, varied.first().copied().unwrap_or(keys.len() - 1), points, all),
    };
    panels(&format!("Sweep over {}", keys.join(" and ")), &figures, 2)
}

fn changes(curve: &Curve, points: &[Point]) -> bool {
    let values = Vec::from_iter(points.iter().filter_map(|point| point.result(&curve.of)));
    let (least, most) = values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), &it| (a.min(it), b.max(it)));
    let errors = points.iter().map(|point| Precision::of(&point.summary).relative_to_state().powi(2));
    let noise = errors.fold(LEAST_CHANGE, f64::max) * least.abs().max(most.abs()) + TRACE;
    values.len() == 1 || most - least > noise
}

fn quantities(keys: &[String], points: &[Point]) -> Vec<Panel> {
    let in_laboratory = points.iter().any(|point| point.result(LAMBDA_HZ).is_some());
    let (lambda, energy, width, peak, [energy_unit, width_unit, peak_unit]) = match in_laboratory {
        true => {
            (LAMBDA_HZ, ENERGY_HZ, WIDTH_UM, PEAK_PER_CM3, ["energy over h (Hz)", "rms width (µm)", "atoms per cm³"])
        }
        false => (LAMBDA, ENERGY, WIDTH, PEAK, ["energy", "rms width", "largest |u|²"]),
    };
    let panel = |title: &str, up: Axis, curves: &[(&str, Quantity)]| {
        let curves = curves.iter().map(|&(legend, of)| Curve { legend: legend.into(), ..Curve::new("", of) });
        Panel { title: title.into(), up, curves: curves.collect() }
    };
    let mut all = vec![
        panel("Energy per particle", Axis::linear(energy_unit), &[("", energy)]),
        panel("Chemical potential (lambda)", Axis::linear(energy_unit), &[("", lambda)]),
        panel("Size", Axis::linear(width_unit), &[0, 1, 2].map(|a| (AXES[a], width[a]))),
        panel("Peak density", Axis::linear(peak_unit), &[("", peak)]),
        panel("Convergence rate of the inverse iteration", Axis::linear("mu1"), &[("", MU1)]),
    ];
    if keys.iter().any(|key| key.starts_with("solver")) {
        all.push(panel("Work", Axis::count("iterations"), &[("", |run| Some(run.iterations as f64))]));
    }
    all.extend(further::panels(points).into_iter().chain(further::drawn_panels(points)));
    all
}

/// The values of one key, each once and in their order.
fn names(points: &[Point], key: usize) -> Vec<String> {
    let mut names = Vec::new();
    for name in points.iter().map(|point| label(&point.values[key])) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

/// The numbers of `labels`, if all are numbers with one unit or none, and that unit.
fn numbers(labels: &[String]) -> Option<(Vec<f64>, &str)> {
    let unit = labels[0].split_once(' ').map_or("", |(_, unit)| unit);
    let number = |label: &String| label.strip_suffix(unit)?.trim().parse::<f64>().ok().filter(|x| x.is_finite());
    Some((labels.iter().map(number).collect::<Option<_>>()?, unit))
}

fn with_unit(key: &str, unit: &str) -> String {
    if unit.is_empty() { key.into() } else { format!("{key} ({unit})") }
}

/// Where the points lie across a plot: at their numbers, if they have any, or else in order.
pub(super) fn abscissae(key: &str, labels: Vec<String>) -> (Axis, Vec<f64>) {
    let Some((numbers, unit)) = numbers(&labels) else {
        let places = (0..labels.len()).map(|index| index as f64).collect();
        return (Axis::names(key, labels), places);
    };
    let mut sorted = numbers.clone();
    sorted.sort_by(f64::total_cmp);
    let [least, middle, most] = [0, (sorted.len() - 1) / 2, sorted.len() - 1].map(|index| sorted[index]);
    let crowded = least > 0.0 && most >= 100.0 * least && middle < most / 5.0;
    (if crowded { Axis::log(with_unit(key, unit)) } else { Axis::linear(with_unit(key, unit)) }, numbers)
}

fn lines(keys: &[String], key: usize, points: &[Point], mut all: Vec<Panel>) -> Vec<String> {
    let (across, places) = abscissae(&keys[key], points.iter().map(|point| label(&point.values[key])).collect());
    let mut placed: Vec<(f64, &Point)> = places.into_iter().zip(points).collect();
    placed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let missing = points.iter().filter(|point| point.summary.status != Status::Converged).count();
    if missing > 0 {
        all[0].title += &format!(" (no result for {missing} of {} points)", points.len());
    }
    let series = |curve: &Curve| {
        let line = placed.iter().map(|(place, point)| [*place, point.result(&curve.of).unwrap_or(f64::NAN)]);
        Series::line(shown(&curve.legend), line).with_markers()
    };
    let plot = |panel: Panel| {
        let held = panel.curves.iter().filter(|curve| points.iter().any(|point| point.result(&curve.of).is_some()));
        held.map(series).fold(Plot::new(panel.title, across.clone(), panel.up), Plot::with).svg()
    };
    all.into_iter().map(plot).collect()
}

/// An axis of a map with the labels along it. Numbers rise, whichever way the sweep went.
fn map_axis(key: &str, labels: Vec<String>) -> (Axis, Vec<String>) {
    let Some((numbers, unit)) = numbers(&labels) else { return (Axis::names(key, labels.clone()), labels) };
    let mut order = Vec::from_iter(0..labels.len());
    order.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
    let ticks = order.iter().map(|&at| brief(numbers[at]).replace('-', "−")).collect();
    (Axis::names(with_unit(key, unit), ticks), order.iter().map(|&at| labels[at].clone()).collect())
}

/// Over the two keys of `plane`: one map for each quantity that changes, and for each setting of the other keys.
fn maps(keys: &[String], plane: [usize; 2], points: &[Point], all: &[Panel]) -> Vec<String> {
    let [(across, columns), (up, rows)] = plane.map(|key| map_axis(&keys[key], names(points, key)));
    let others = Vec::from_iter((0..plane[1]).filter(|&key| names(points, key).len() > 1));
    let sheets = Vec::from_iter(points.chunk_by(|a, b| others.iter().all(|&key| a.values[key] == b.values[key])));
    let map = |panel: &Panel, curve: &Curve, sheet: &[Point]| {
        let mut cells = vec![Err(' '); columns.len() * rows.len()];
        for point in sheet {
            let place = |key: usize, names: &[String]| names.iter().position(|it| *it == label(&point.values[key]));
            let (column, row) = (place(plane[0], &columns).unwrap_or(0), place(plane[1], &rows).unwrap_or(0));
            cells[row * columns.len() + column] = point.result(&curve.of).ok_or(letter(point.summary.status));
        }
        let legend = (!curve.legend.is_empty()).then(|| shown(&curve.legend));
        let settings = others.iter().map(|&key| format!("{} = {}", keys[key], label(&sheet[0].values[key])));
        let title = Vec::from_iter([panel.title.clone()].into_iter().chain(legend).chain(settings)).join(", ");
        Map { title, axes: [across.clone(), up.clone()], label: panel.up.label.clone(), cells, columns: columns.len() }
            .svg()
    };
    let curves = all.iter().flat_map(|panel| panel.curves.iter().map(move |curve| (panel, curve)));
    let mut curves = Vec::from_iter(curves.filter(|(_, curve)| changes(curve, points)));
    curves.extend(curves.is_empty().then(|| (&all[0], &all[0].curves[0])));
    let each = sheets.iter().flat_map(|sheet| curves.iter().map(move |&(panel, curve)| (panel, curve, *sheet)));
    each.take(MOST_MAPS).map(|(panel, curve, sheet)| map(panel, curve, sheet)).collect()
}

/// What a cell with no value shows.
fn letter(status: Status) -> char {
    match status {
        Status::Converged | Status::Interrupted => ' ',
        Status::Collapsed => 'c',
        Status::Unbound => 'u',
        _ => '×',
    }
}
