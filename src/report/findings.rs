//! What only some problems have, in words that the terminal and the report share: the kind of minimum, vortices,
//! components and modes.

use super::{
    markup::shorten,
    precision::{Precision, digits, rounded},
    units::AXES,
};
use crate::{
    observables::Measurements,
    spectrum::{MOST_NEGATIVE_DIRECTIONS, bogoliubov::Labels},
    summary::{Minimum, ModeSummary, SpectrumSummary, Stability, Status, Summary, VortexSummary},
};

/// Of more different minima than this, only the lowest are listed.
const MOST_MINIMA: usize = 4;
/// The characters of a component's name that are shown.
const LONGEST_NAME: usize = 40;

/// A name, a value and a remark, as plain text.
pub type Line = [String; 3];

pub fn line(name: &str, value: impl Into<String>, remark: impl Into<String>) -> Line {
    [name.into(), value.into(), remark.into()]
}

/// A user's name for a component, short and on one line.
pub fn shown(name: &str) -> String {
    shorten(&name.replace(char::is_control, " "), LONGEST_NAME)
}

/// Whether the energy may have other minima than the one that was found.
pub fn is_local(summary: &Summary) -> bool {
    summary.minimum == Some(Minimum::Local)
}

/// The parts of the energy that the plain equation lacks, by their keys.
pub fn further_parts(summary: &Summary) -> impl Iterator<Item = (&str, f64)> {
    let parts = summary.energy_parts.iter().flat_map(|parts| &parts.local);
    parts.map(|(name, &value)| (name.as_str(), value)).filter(|(name, _)| *name != "interaction")
}

/// The kind of minimum, what the starts reached, and how the state turns.
pub fn state(summary: &Summary) -> Vec<Line> {
    let kind = summary.minimum.filter(|_| summary.status == Status::Converged).map(|minimum| match minimum {
        Minimum::Global => line("State", "ground state", "the energy has only one minimum"),
        Minimum::Local => line("State", "local minimum", "the energy is not convex, and may have a lower one"),
        Minimum::Saddle => {
            let count = match summary.negative_directions.unwrap_or(1) {
                1 => "1 direction".into(),
                count @ MOST_NEGATIVE_DIRECTIONS => format!("{count} or more directions"),
                count => format!("{count} directions"),
            };
            line("State", format!("saddle; the energy falls in {count}"), "stationary, and no minimum")
        }
    });
    let stability =
        summary.stability.filter(|_| summary.status == Status::Converged).map(|stability| match stability {
            Stability::Stable => line("Stability", "stable", "no small change lowers the energy"),
            Stability::EnergeticallyUnstable if summary.modes.is_none() => {
                line("Stability", "energetically unstable at least", "--modes tells whether a disturbance also grows")
            }
            Stability::EnergeticallyUnstable => line(
                "Stability",
                "energetically unstable",
                "no mode was found to grow, but the state decays if it can lose energy",
            ),
            Stability::DynamicallyUnstable => {
                let rate = digits(summary.growth_rate.unwrap_or(0.0), 3);
                line("Stability", format!("dynamically unstable, as exp({rate} t)"), "in the equation's unit of time")
            }
        });
    let minima = (summary.minima.len() > 1).then(|| {
        line(&format!("Energies of {} starts", summary.minima.len()), minima(&summary.minima), "lowest first")
    });
    // It errs as the state does, like the peak density, but on a scale of 1 however small it is.
    let turning = summary.angular_momentum.map(|value| {
        let error = Precision::of(summary).relative_to_state().max(1e-6) * value.abs().max(1.0);
        line("Angular momentum", rounded(value, Some(error), 7), "per particle, about z, in units of hbar")
    });
    let place = if summary.width.len() == 3 { "in the plane of the cloud's centre" } else { "within the cloud" };
    let vortices = summary.vortices.as_ref().map(|vortices| line("Vortices", count(vortices), place));
    let magnetization = summary.magnetization.map(|value| {
        let error = Precision::of(summary).relative_to_state().max(1e-6);
        line("Magnetisation", rounded(value, Some(error), 7), "F_z per particle, in units of hbar")
    });
    [kind, stability, minima, magnetization, turning, vortices].into_iter().flatten().collect()
}

/// The observables, and what the cloud has of a modulation, a superfluid fraction and a winding.
pub fn measurements(summary: &Summary, micrometres: &str) -> Vec<Line> {
    let scales = summary.physical.as_ref().map(|lab| &lab.scales);
    let (length, unit) = scales.map_or((1.0, String::new()), |it| (it.length_unit_um, format!(" {micrometres}")));
    // They err as the state does.
    let error = Precision::of(summary).relative_to_state().max(1e-9);
    let lines_of =
        |found: &Measurements, whose: &str| {
            let mut lines = Vec::new();
            for (name, value) in &found.observables {
                let value =
                    value.as_f64().map_or("not finite".into(), |it| rounded(it, Some(error * it.abs().max(1e-3)), 9));
                lines.push(line(&format!("Observable {}{whose}", shown(name)), value, "its integral with the density"));
            }
            for (axis, name) in AXES.iter().enumerate() {
                let along = |values: &[Option<f64>]| values.get(axis).copied().flatten();
                if let Some(fraction) = along(&found.superfluid_fraction) {
                    lines.push(line(
                        &format!("Superfluid fraction, {name}{whose}"),
                        digits(fraction, 4),
                        "Leggett's upper bound",
                    ));
                }
                if let Some((contrast, period)) = along(&found.contrast).zip(along(&found.period)) {
                    let value = format!("contrast {contrast:.3}, period {}{unit}", digits(period * length, 4));
                    lines.push(line(
                        &format!("Modulation along {name}{whose}"),
                        value,
                        "of the line density, at its highest peak",
                    ));
                }
                let turns = found.periodic_winding.get(axis).copied().flatten();
                lines.extend(turns.map(|turns| {
                    line(&format!("Winding along {name}{whose}"), turns.to_string(), "turns of the phase")
                }));
            }
            let around =
                |turns: i32| line(&format!("Winding around the ring{whose}"), turns.to_string(), "turns of the phase");
            lines.extend(found.winding.map(around));
            lines
        };
    let parts = summary.components.iter().filter(|_| summary.components.len() > 1);
    let parts = parts.flat_map(|one| lines_of(&one.measurements, &format!(" ({})", shown(&one.name))));
    lines_of(&summary.measurements, "").into_iter().chain(parts).collect()
}

/// Energies that read the same are listed once.
fn minima(energies: &[f64]) -> String {
    let texts: Vec<String> = energies.iter().map(|&energy| digits(energy, 6)).collect();
    let counted = |same: &[String]| match same.len() {
        1 => same[0].clone(),
        count => format!("{} ({count} times)", same[0]),
    };
    let mut distinct: Vec<String> = texts.chunk_by(String::eq).map(counted).collect();
    if distinct.len() > MOST_MINIMA {
        distinct.splice(MOST_MINIMA.., ["...".into()]);
    }
    distinct.join(", ")
}

fn count(vortices: &[VortexSummary]) -> String {
    match vortices.iter().all(|vortex| vortex.winding == 1) {
        true => vortices.len().to_string(),
        false => {
            let winding: i32 = vortices.iter().map(|vortex| vortex.winding).sum();
            format!("{}, of total winding {winding}", vortices.len())
        }
    }
}

/// One line a component, in the laboratory's units if there are any. `micrometres` is how that unit is spelt.
pub fn components(summary: &Summary, micrometres: &str) -> Vec<Line> {
    let (precision, scales) = (Precision::of(summary), summary.physical.as_ref().map(|lab| &lab.scales));
    let (length, unit) =
        scales.map_or((1.0, String::new()), |scales| (scales.length_unit_um, format!(" {micrometres}")));
    let lines = summary.components.iter().map(|one| {
        let value = match scales {
            None => format!("fraction {}, lambda {}", digits(one.fraction, 5), precision.level(one.lambda, 1.0, 9)),
            Some(scales) => format!(
                "{} atoms, chemical potential {} Hz",
                digits(one.fraction * scales.atoms, 5),
                precision.level(one.lambda * scales.energy_unit_hz, scales.energy_unit_hz, 7)
            ),
        };
        let [centre, width] = [&one.centre, &one.width].map(|sizes| Vec::from_iter(sizes.iter().map(|x| x * length)));
        let place =
            format!("centre {}{unit}; width {}{unit}", precision.point(&centre, &width), precision.widths(&width));
        line(&format!("Component {}", shown(&one.name)), value, place)
    });
    lines.collect()
}

/// The evidence that a state is no saddle. Only a problem that can have several minima has it.
pub fn curvature(summary: &Summary, spectrum: &SpectrumSummary) -> Option<Line> {
    let value = spectrum.curvature.map(|value| digits(value, 5)).or(is_local(summary).then(|| "not known".into()))?;
    Some(line("Lowest curvature", value, "of the energy, off its symmetries; positive at a minimum"))
}

/// In Hz if the problem has the laboratory's units, with no more digits than its estimate supports.
pub fn frequency(mode: &ModeSummary) -> Option<String> {
    let (value, unit) = mode.frequency_hz.map_or((mode.frequency?, ""), |hz| (hz, " Hz"));
    // A mode that only grows has no frequency from which the unit could be told.
    let growth =
        mode.growth_rate.filter(|_| value != 0.0).map_or(0.0, |rate| rate * value / mode.frequency.unwrap_or(1.0));
    Some(rounded(value, mode.error_estimate.map(|error| error * value.hypot(growth)), 7) + unit)
}

/// In words.
fn labels(labels: &Labels) -> Option<String> {
    let parities = labels.parities.iter().zip(["x", "y", "z"]);
    let parities =
        parities.filter_map(|(&parity, axis)| Some(format!("{} in {axis}", if parity? > 0 { "even" } else { "odd" })));
    let together = labels.in_phase.map(|it| if it { "in phase" } else { "out of phase" }.to_owned());
    let words =
        Vec::from_iter(labels.angular_momentum.map(|m| format!("m = {m}")).into_iter().chain(parities).chain(together));
    (!words.is_empty()).then(|| words.join(", "))
}

/// One line a Bogoliubov mode.
pub fn modes(summary: &Summary) -> Vec<Line> {
    let lines = (1..).zip(summary.modes.iter().flatten()).map(|(number, mode)| {
        let remarks = [
            mode.growth_rate.filter(|&rate| rate > 0.0).map(|rate| {
                let error = mode.error_estimate.map(|error| error * rate.hypot(mode.frequency.unwrap_or(0.0)));
                format!("grows as exp({} t)", rounded(rate, error, 7))
            }),
            labels(&mode.labels),
            mode.error_estimate.map(|error| format!("relative error below {error:.1e}")),
            (mode.above_threshold == Some(true)).then(|| "atoms can leave, so it belongs to the box".into()),
        ];
        let remark = Vec::from_iter(remarks.into_iter().flatten()).join("; ");
        line(&format!("Mode {number}"), frequency(mode).unwrap_or("not known".into()), remark)
    });
    lines.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_minima_stay_brief() {
        let energies = [6.1, 6.100_000_01, 6.2, 6.3, 6.3, 6.3, 6.4, 6.5];
        assert_eq!(minima(&energies), "6.10000 (2 times), 6.20000, 6.30000 (3 times), 6.40000, ...");
    }
}
