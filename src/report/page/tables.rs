//! The numbers of a report, as rows of plain text.

use crate::{
    problem::LabReport,
    report::{
        findings::{self, Line, line},
        precision::{Precision, rounded},
        table::{DEPTH, digits, is_offset, of_grid},
    },
    summary::{SpectrumSummary, Summary},
};

const ESCAPE: &str = "the height above the minimum at which atoms escape";
const NO_ESTIMATE: &str = "the error is not estimated";

fn list(values: &[f64], count: usize) -> String {
    values.iter().map(|&value| digits(value, count)).collect::<Vec<_>>().join(", ")
}

/// A value with its absolute error, and no more digits than that error leaves worth reading.
fn measured(value: f64, error: Option<f64>) -> String {
    match error {
        Some(error) => format!("{} ± {error:.1e}", rounded(value, Some(error), 14)),
        None => digits(value, 11),
    }
}

/// Where the cloud lies and how large it is. The oldest summaries have only the `rms`.
fn shape([centre, width, rms]: [&[f64]; 3], unit: &str, remark: Option<String>, precision: Precision) -> Vec<Line> {
    if width.is_empty() {
        return vec![line("Size (rms)", precision.widths(rms) + unit, "along each axis, about the origin")];
    }
    let remark = remark.unwrap_or("the standard deviation about the centre".into());
    vec![
        line("Centre", precision.point(centre, width) + unit, "of mass"),
        line("Width", precision.widths(width) + unit, remark),
    ]
}

/// In the laboratory's units.
pub fn laboratory(summary: &Summary, lab: &LabReport) -> Vec<Line> {
    let (precision, limit, scales) = (Precision::of(summary), lab.thomas_fermi(), &lab.scales);
    let energy = |hz: f64, nk: f64, error: Option<f64>| {
        let [in_hz, in_nk] = [scales.energy_unit_hz, scales.energy_unit_nk].map(|unit| error.map(|error| error * unit));
        format!("{} Hz, or {} nK", measured(hz, in_hz), rounded(nk, in_nk, 6))
    };
    let compare = |text: Option<String>| text.map(|text| format!("Thomas-Fermi: {text}"));
    let mut lines = vec![line(
        "Chemical potential",
        energy(lab.chemical_potential_hz, lab.chemical_potential_nk, precision.lambda),
        compare(limit.map(|limit| digits(limit.chemical_potential_hz, 6) + " Hz")).unwrap_or_default(),
    )];
    let above = lab.chemical_potential_above_minimum_hz.zip(lab.chemical_potential_above_minimum_nk);
    if let Some((hz, nk)) = above.filter(|above| is_offset(lab.chemical_potential_hz - above.0, above.0)) {
        lines.push(line("Chemical potential above the minimum", energy(hz, nk, precision.lambda), "of the trap"));
    }
    lines.push(line(
        "Energy per atom",
        energy(lab.energy_per_atom_hz, lab.energy_per_atom_nk, precision.energy),
        if precision.energy.is_some() { "Hz is energy over h, and nK energy over k" } else { NO_ESTIMATE },
    ));
    lines.extend(lab.trap_depth_nk.map(|depth| line("Depth of the trap", digits(depth, DEPTH) + " nK", ESCAPE)));
    if let Some(trap) = &summary.trap {
        let position: Vec<f64> = trap.position.iter().map(|x| x * scales.length_unit_um).collect();
        lines.push(line("Minimum of the trap", format!("at {} µm", precision.point(&position, &lab.width_um)), ""));
    }
    let sizes = compare(limit.map(|limit| list(&limit.rms_um, 4) + " µm"));
    lines.extend(shape([&lab.centre_um, &lab.width_um, &lab.rms_um], " µm", sizes, precision));
    lines.push(line(
        "Peak density",
        precision.peak(lab.peak_density_per_cm3) + " per cm³",
        compare(limit.map(|limit| digits(limit.peak_density_per_cm3, 4) + " per cm³")).unwrap_or_default(),
    ));
    lines.extend(
        lab.healing_length_um.map(|length| line("Healing length", precision.peak(length) + " µm", "at the peak")),
    );
    lines.extend(limit.map(|limit| line("Thomas-Fermi radii", list(&limit.radii_um, 4) + " µm", "")));
    lines
}

/// In the equation's units.
pub fn answer(summary: &Summary, lab: Option<&LabReport>) -> Vec<Line> {
    let (estimate, precision) = (summary.error_estimate.as_ref(), Precision::of(summary));
    let with_error = |name, value: Option<f64>, error: Option<f64>| {
        let remark = error.map_or(NO_ESTIMATE.into(), |error| format!("relative error below {error:.1e}"));
        value.map(|value| line(name, measured(value, error.map(|error| error * value.abs())), remark))
    };
    let parts = summary.energy_parts.as_ref().map(|parts| {
        let local = parts.local.iter().map(|(name, &value)| (name.as_str(), value));
        let all = [("kinetic", parts.kinetic), ("potential", parts.potential)].into_iter().chain(local);
        let (names, values): (Vec<_>, Vec<_>) = all.unzip();
        (values.iter().map(|&part| precision.level(part, 1.0, 7)).collect::<Vec<_>>().join(", "), names.join(", "))
    });
    let units = lab.map(|lab| {
        let [length, hz, nk] = [lab.scales.length_unit_um, lab.scales.energy_unit_hz, lab.scales.energy_unit_nk]
            .map(|unit| digits(unit, 7));
        line("Units", format!("{length} µm; {hz} Hz, or {nk} nK"), "of length and of energy")
    });
    let trap = summary.trap.as_ref().zip(summary.lambda);
    let energies = [
        with_error("Chemical potential (lambda)", summary.lambda, estimate.map(|error| error.lambda)),
        trap.filter(|(trap, lambda)| is_offset(trap.minimum, *lambda)).map(|(trap, lambda)| {
            line(
                "Chemical potential above the minimum",
                measured(lambda - trap.minimum, precision.lambda),
                "of the trap",
            )
        }),
        with_error("Energy per particle", summary.energy, estimate.map(|error| error.energy)),
        parts.map(|(values, names)| line("Parts of the energy", values, &names)),
        trap.map(|(trap, lambda)| {
            let minimum = rounded(trap.minimum, Some(1e-6 * (lambda - trap.minimum)), 12);
            line("Minimum of the trap", format!("{minimum} at {}", precision.point(&trap.position, &summary.width)), "")
        }),
        trap.and_then(|(trap, _)| Some(line("Depth of the trap", digits(trap.depth?, DEPTH), ESCAPE))),
    ];
    let shape = shape([&summary.centre, &summary.width, &summary.rms], "", None, precision);
    let rest = [
        summary
            .peak_density
            .map(|peak| line("Peak density", precision.peak(peak), "the largest |u|²; the integral of |u|² is 1")),
        Some(line(
            "Interaction (beta)",
            digits(summary.beta, 7),
            if summary.components.is_empty() { "" } else { "the mean over the components" },
        )),
        units,
    ];
    energies.into_iter().flatten().chain(shape).chain(rest.into_iter().flatten()).collect()
}

pub fn spectrum(summary: &Summary, spectrum: &SpectrumSummary) -> Vec<Line> {
    let show = |value: Option<f64>, count| value.map_or("not known".into(), |value| digits(value, count));
    let level = |value: Option<f64>, most| {
        value.map_or("not known".into(), |value| Precision::of(summary).level(value, 1.0, most))
    };
    let gap = spectrum.lambda2.zip(summary.lambda).map(|(second, first)| second - first);
    let offset = summary.potential_offset;
    let shifted = if offset == 0.0 { String::new() } else { format!(", for V + {}", digits(offset, 6)) };
    let lines = [
        line("Second eigenvalue (lambda2)", level(spectrum.lambda2, 9), "of the operator with the density frozen"),
        line("Gap (lambda2 − lambda)", level(gap, 6), "positive for the ground state; not a collective mode"),
        line("Convergence rate (mu1)", show(spectrum.mu1, 5), "of the inverse iteration; not the chemical potential"),
        line(
            "Range of mu",
            format!("{} to {}", show(spectrum.mu_min, 5), show(spectrum.mu_max, 5)),
            format!("mu_min and mu_max{shifted}"),
        ),
    ];
    // Where there can be several minima, the curvature is the evidence, and the others may not exist.
    let curvature = findings::curvature(summary, spectrum);
    let known = [spectrum.lambda2, None, spectrum.mu1, spectrum.mu_min.or(spectrum.mu_max)];
    let others = lines.into_iter().zip(known).filter(|(_, known)| curvature.is_none() || known.is_some());
    let mut lines: Vec<Line> = curvature.iter().cloned().chain(others.map(|(line, _)| line)).collect();
    let bound = spectrum.energy_gap_bound.map(|bound| format!("at most {bound:.1e}"));
    lines.extend(bound.map(|bound| line("Energy above the minimum", bound, "on this grid")));
    lines
}

pub fn computation(summary: &Summary) -> Vec<Line> {
    let resumed = summary.resumed_from_iteration.map(|from| format!("resumed from iteration {from}"));
    let mut lines = vec![line(
        "Iterations",
        format!("{} of the method {}", summary.iterations, summary.method),
        resumed.unwrap_or_default(),
    )];
    lines.extend(summary.residual.map(|residual| line("Residual", format!("{residual:.1e}"), "relative")));
    if let Some(grid) = &summary.grid {
        lines.push(line("Unknowns", summary.dofs.to_string(), of_grid(grid)));
        let sides: Vec<String> = grid.bounds.iter().map(|walls| format!("[{}]", list(walls, 4))).collect();
        let name = if grid.cells.is_some() { "Box" } else { "Box around the mesh" };
        lines.push(line(name, sides.join(" × "), "in the equation's units"));
    }
    let (seconds, plural) = (summary.seconds, if summary.ranks == 1 { "" } else { "s" });
    let spectrum =
        if seconds.spectrum > 0.0 { format!(", {:.3} s for the spectrum", seconds.spectrum) } else { String::new() };
    lines.push(line(
        "Time",
        format!("{:.3} s to solve{spectrum}", seconds.solve),
        format!("on {} rank{plural}", summary.ranks),
    ));
    lines
}
