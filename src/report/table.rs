//! The short table that a person reads at the end of a run.

use std::fmt::Display;

pub use super::precision::digits;
use super::{
    findings::{self, Line},
    precision::{Precision, rounded},
};
use crate::{
    problem::LabReport,
    summary::{GridSummary, SpectrumSummary, Summary},
};

/// The digits to which the search for a saddle finds the depth of a trap.
pub const DEPTH: usize = 5;

pub fn line(label: &str, value: impl Display) -> String {
    format!("{label:<28} {value}\n")
}

/// A size in decimal units.
pub fn bytes(count: u64) -> String {
    let power = (count.max(1).ilog10() / 3).min(6);
    let (value, unit) =
        (count as f64 / 1000f64.powi(power as i32), ["B", "kB", "MB", "GB", "TB", "PB", "EB"][power as usize]);
    format!("{value:.*} {unit}", usize::from(power > 0 && value < 100.0))
}

pub fn product(factors: &[usize]) -> String {
    factors.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ")
}

pub fn of_summary(summary: &Summary) -> String {
    let resumed = summary.resumed_from_iteration.map(|from| format!(", resumed from {from}")).unwrap_or_default();
    let mut text =
        line("status", format!("{} after {} iterations{resumed}", summary.status.name(), summary.iterations));
    let precision = Precision::of(summary);
    text.extend(findings::state(summary).iter().map(|found| finding(found, false)));
    text.extend(summary.physical.iter().map(|lab| of_laboratory(summary, lab, precision)));
    text += &of_state(summary, precision);
    text.extend(findings::components(summary, "um").iter().map(|found| finding(found, false) + &line("", &found[2])));
    text.extend(findings::measurements(summary, "um").iter().map(|found| finding(found, false)));
    text.extend(summary.spectrum.iter().map(|spectrum| of_spectrum(summary, spectrum, precision)));
    text.extend(findings::modes(summary).iter().map(|found| finding(found, true)));
    if let Some(grid) = &summary.grid {
        text += &line("unknowns", format!("{} ({})", summary.dofs, of_grid(grid)));
    }
    let (seconds, plural) = (summary.seconds, if summary.ranks == 1 { "" } else { "s" });
    let spectrum =
        if seconds.spectrum > 0.0 { format!(", {:.2} s for the spectrum", seconds.spectrum) } else { String::new() };
    let time = format!(
        "{:.2} s to solve{spectrum}, {:.2} s in all, on {} rank{plural}",
        seconds.solve, seconds.total, summary.ranks
    );
    text + &line("time", time)
}

/// A line of the report as one of this table. Its name begins with a letter of ASCII.
fn finding([name, value, remark]: &Line, with_remark: bool) -> String {
    let remark = if with_remark && !remark.is_empty() { format!("  ({remark})") } else { String::new() };
    line(&(name[..1].to_lowercase() + &name[1..]), format!("{value}{remark}"))
}

/// In the equation's units. What the laboratory's have shown is not repeated, but for the energies.
fn of_state(summary: &Summary, precision: Precision) -> String {
    let (estimate, mut text) = (summary.error_estimate.as_ref(), String::new());
    for (label, value, error, relative) in [
        ("energy per particle", summary.energy, precision.energy, estimate.map(|estimate| estimate.energy)),
        ("chemical potential (lambda)", summary.lambda, precision.lambda, estimate.map(|estimate| estimate.lambda)),
    ] {
        let relative = relative.map(|error| format!("  (relative error below {error:.1e})")).unwrap_or_default();
        text.extend(value.map(|value| line(label, rounded(value, error, 12) + &relative)));
    }
    for (name, part) in findings::further_parts(summary) {
        text += &line(&format!("energy of {name}"), precision.level(part, 1.0, 7));
    }
    if summary.physical.is_none() {
        if let (Some(trap), Some(lambda)) = (&summary.trap, summary.lambda) {
            if is_offset(trap.minimum, lambda) {
                text += &line("  above the trap's minimum", precision.level(lambda - trap.minimum, 1.0, 12));
            }
            let minimum = rounded(trap.minimum, Some(1e-6 * (lambda - trap.minimum)), 12);
            text += &line(
                "minimum of the trap",
                format!("{minimum} at {}", precision.point(&trap.position, &summary.width)),
            );
            text.extend(trap.depth.map(|depth| line("depth of the trap", digits(depth, DEPTH))));
        }
        text += &of_shape(&summary.centre, &summary.width, &summary.rms, ["", ""], precision);
        text.extend(summary.peak_density.map(|peak| line("peak density", precision.peak(peak))));
    }
    text.extend(summary.residual.map(|residual| line("residual", format!("{residual:.1e}"))));
    text
}

/// Whether the bottom of a trap lies far enough from 0 to change the digits of lambda that are read.
pub fn is_offset(minimum: f64, lambda: f64) -> bool {
    minimum.abs() > 1e-9 * lambda.abs()
}

/// The oldest summaries have only the `rms`.
fn of_shape(centre: &[f64], width: &[f64], rms: &[f64], [unit, limit]: [&str; 2], precision: Precision) -> String {
    match (width, rms) {
        ([], []) => String::new(),
        ([], _) => line("rms about the origin", precision.widths(rms) + unit),
        _ => {
            line("centre of the cloud", precision.point(centre, width) + unit)
                + &line("width of the cloud (rms)", precision.widths(width) + unit + limit)
        }
    }
}

fn of_spectrum(summary: &Summary, spectrum: &SpectrumSummary, precision: Precision) -> String {
    let offset = summary.potential_offset;
    let show = |value: Option<f64>, count| value.map_or("not known".into(), |value| digits(value, count));
    let shifted = if offset == 0.0 { String::new() } else { format!(", for V + {}", digits(offset, 6)) };
    let range = format!("mu from {} to {}{shifted}", show(spectrum.mu_min, 5), show(spectrum.mu_max, 5));
    let gap =
        spectrum.energy_gap_bound.map(|bound| line("energy above grid's minimum", format!("at most {bound:.1e}")));
    let lambda2 = spectrum.lambda2.map_or("not known".into(), |value| precision.level(value, 1.0, 9));
    let lines = [
        (line("second eigenvalue (lambda2)", lambda2), spectrum.lambda2),
        (line("convergence rate (mu1)", format!("{}  ({range})", show(spectrum.mu1, 5))), spectrum.mu1),
    ];
    // Where there can be several minima, the curvature is the evidence, and the others may not exist.
    let curvature = findings::curvature(summary, spectrum).map(|found| finding(&found, false));
    let others = lines.into_iter().filter(|(_, known)| curvature.is_none() || known.is_some());
    curvature.iter().cloned().chain(others.map(|(line, _)| line)).chain(gap).collect()
}

/// The main figures in laboratory units, with those of the Thomas-Fermi limit beside them where it belongs.
fn of_laboratory(summary: &Summary, lab: &LabReport, precision: Precision) -> String {
    let (scales, tf) = (&lab.scales, lab.thomas_fermi());
    let figures = |values: &[f64]| values.iter().map(|&value| digits(value, 5)).collect::<Vec<_>>().join(", ");
    let limit = |values: Option<Vec<f64>>| {
        values.map(|values| format!("  (Thomas-Fermi: {})", figures(&values))).unwrap_or_default()
    };
    let hz = |value: f64| precision.level(value, scales.energy_unit_hz, 7) + " Hz";
    let nk = |value: f64| precision.level(value, scales.energy_unit_nk, 7) + " nK";

    let mut text = line(
        "chemical potential / h",
        hz(lab.chemical_potential_hz) + &limit(tf.map(|tf| vec![tf.chemical_potential_hz])),
    );
    text += &line(
        "chemical potential / kB",
        nk(lab.chemical_potential_nk) + &limit(tf.map(|tf| vec![tf.chemical_potential_nk])),
    );
    let above = lab.chemical_potential_above_minimum_hz.zip(lab.chemical_potential_above_minimum_nk);
    if let Some((in_hz, in_nk)) = above.filter(|above| is_offset(lab.chemical_potential_hz - above.0, above.0)) {
        text += &line("  above the trap's minimum", format!("{}, or {}", hz(in_hz), nk(in_nk)));
    }
    text.extend(lab.trap_depth_nk.map(|depth| line("depth of the trap", digits(depth, DEPTH) + " nK")));
    if let Some(trap) = &summary.trap {
        let position: Vec<f64> = trap.position.iter().map(|x| x * scales.length_unit_um).collect();
        text += &line("minimum of the trap", format!("at {} um", precision.point(&position, &lab.width_um)));
    }
    text += &of_shape(
        &lab.centre_um,
        &lab.width_um,
        &lab.rms_um,
        [" um", &limit(tf.map(|tf| tf.rms_um.clone()))],
        precision,
    );
    let peak =
        precision.peak(lab.peak_density_per_cm3) + " / cm^3" + &limit(tf.map(|tf| vec![tf.peak_density_per_cm3]));
    text += &line("peak density of atoms", peak);
    text.extend(lab.healing_length_um.map(|length| line("healing length", precision.peak(length) + " um")));
    let [length, energy, beta] =
        [scales.length_unit_um, scales.energy_unit_hz, scales.beta].map(|value| digits(value, 5));
    text + &line("units of the equation", format!("{length} um and {energy} Hz, in which beta is {beta}"))
}

/// Its kind and its size, in words.
pub fn of_grid(grid: &GridSummary) -> String {
    match (&grid.points, &grid.cells) {
        (Some(points), _) => format!("a uniform grid of {} points", product(points)),
        (_, Some(cells)) => format!("degree {} on {} cells", grid.degree, product(cells)),
        _ => format!("degree {} on a mesh", grid.degree),
    }
}
