//! Refuses terms that do not suit the domain or each other, and a rotation that the trap cannot hold.

use std::f64::consts::{PI, TAU};

use crate::{
    error::{Error, Result},
    points::{Point, Points},
    problem::{Component, Domain, Problem, brief, file::written_key, physical::key_for},
};

/// So far out, only the part of V that grows fastest is left.
const FAR: f64 = 1e7;
/// A trap frequency is known to this part. One that is this much smaller than the rotation is no trap at all.
const UNCERTAIN: f64 = 1e-5;
const NO_TRAP: f64 = 1e-3;

impl Problem {
    /// An error that points at the key which gives a term, such as "rotation".
    pub fn blame_term(&self, term: &str, cause: &str) -> Error {
        self.blame(&self.key_of(term), cause)
    }

    /// The dotted key that gives a term in this file.
    pub(in crate::problem) fn key_of(&self, term: &str) -> String {
        let stand_ins: &[&str] = match term {
            "beta" => &["physical.spin_scattering_lengths"],
            "dipolar" => &["physical.magnetic_moment"],
            "rabi" | "rabi_phase" => &["physical.raman"],
            "linear_zeeman" | "quadratic_zeeman" => &["physical.magnetic_field", "physical.raman"],
            _ => &[],
        };
        let own = key_for(term).filter(|_| self.physical.is_some()).map(|key| format!("physical.{key}"));
        let written = written_key(term);
        let given =
            [&*written].into_iter().chain(stand_ins.iter().copied()).find(|key| self.document.get(key).is_some());
        given.map(str::to_owned).or(own).unwrap_or(written)
    }

    pub(super) fn check_terms(&self, dimension: usize) -> Result<()> {
        let (count, is_mesh) = (self.components.len(), matches!(self.domain, Domain::Mesh { .. }));
        let repeats_across = self.periodic[0] || self.periodic[1];
        let has_spin = count == 2 || self.spin.is_some();
        let is_fixed = self.spin.is_some_and(|spin| spin.magnetization.is_some());
        let frozen = self.entries("frozen_lengths").len();
        let differ_in_mass = self.components.iter().any(|component| component.mass != 1.0);
        let faults = [
            ("rotation", dimension < 2, "rotation needs 2 or 3 dimensions; on a ring, give `vector_potential` instead"),
            ("rotation", repeats_across, "rotation about z does not combine with a periodic x or y"),
            ("rabi", !has_spin, "Rabi coupling needs exactly two [[component]] tables, or a [spin]"),
            ("rabi", is_fixed, "Rabi coupling changes the magnetisation, so `spin.magnetization` cannot fix it"),
            ("rashba", !has_spin, "Rashba coupling needs exactly two [[component]] tables, or a [spin]"),
            ("rashba", is_fixed, "Rashba coupling changes the magnetisation, so `spin.magnetization` cannot fix it"),
            ("dipolar", is_mesh, "dipoles do not combine with a mesh; give a box, or no domain"),
            (
                "frozen_lengths",
                dimension + frozen != 3,
                "needs one length for each of the three axes that is not solved for",
            ),
            (
                "dipolar",
                dimension + frozen != 3,
                "dipoles need 3 dimensions, or `frozen_lengths` for the axes that are not solved for",
            ),
            (
                "dipolar",
                frozen > 0 && differ_in_mass && self.physical.is_some(),
                "dipoles of unequal masses do not combine with frozen axes, along which their widths differ; solve in 3D",
            ),
        ];
        if let Some((term, _, cause)) = faults.iter().find(|(term, holds, _)| *holds && self.coupling(term).is_some()) {
            return Err(self.blame_term(term, cause));
        }
        if is_fixed && self.solver.method.is_inverse_iteration() {
            let cause =
                "the paper's iterations do not combine with a fixed `spin.magnetization`; use method = \"auto\"";
            return Err(self.blame("solver.method", cause));
        }
        self.check_vectors(dimension)?;
        if !self.solver.vortices.is_empty() && (dimension < 2 || repeats_across) {
            let cause = if repeats_across { "do not combine with a periodic x or y" } else { "need 2 or 3 dimensions" };
            return Err(self.blame("solver.vortices", &format!("vortices {cause}")));
        }
        // The walls of a mesh are surely meant, and so is a well that the user has picked.
        let rotation = self.coupling("rotation").filter(|_| !is_mesh && self.around.is_none());
        rotation.map_or(Ok(()), |rotation| self.check_rotation(rotation.abs(), dimension))
    }

    /// Each has one entry an axis. In 3D, Rashba's coupling may leave z out.
    fn check_vectors(&self, dimension: usize) -> Result<()> {
        let of_components = self.document.components().iter().map(|table| table.entry.get("vector_potential"));
        let potentials = of_components.chain([self.document.get("equation.vector_potential")]).flatten();
        let rashba = self.document.get("equation.rashba").filter(|entry| (dimension, entry.items().len()) != (3, 2));
        match potentials.chain(rashba).find(|entry| entry.items().len() != dimension) {
            Some(entry) => Err(entry.error(format!("needs one entry for each axis, and the problem is {dimension}D"))),
            None => Ok(()),
        }
    }

    /// A phase that does not repeat with the box has a jump on the seam, which is hardly ever meant.
    pub(in crate::problem) fn seam_warning(&self) -> Option<String> {
        const ROUNDED: f64 = 1e-6;
        let (Domain::Box(walls), [phase]) = (&self.domain, self.entries("rabi_phase")) else { return None };
        let inside: Point =
            std::array::from_fn(|axis| walls.get(axis).map_or(0.0, |[low, high]| 0.4 * low + 0.6 * high));
        let turns = |axis: usize| {
            let [low, high] =
                walls[axis].map(|end| phase.at(std::array::from_fn(|a| if a == axis { end } else { inside[a] })));
            (high - low) / TAU
        };
        let axis = (0..walls.len())
            .find(|&axis| self.periodic[axis] && (turns(axis) - turns(axis).round()).abs() > ROUNDED)?;
        Some(format!(
            "The phase of {} turns {} times along the periodic {}, so it jumps on the seam. Make the box a whole number of its periods.",
            self.key_of("rabi_phase"),
            brief(turns(axis)),
            ["x", "y", "z"][axis]
        ))
    }

    /// In the rotating frame the atoms feel `V - 1/2 mass rotation^2 (x^2 + y^2)`, which must still confine them.
    fn check_rotation(&self, rotation: f64, dimension: usize) -> Result<()> {
        let limits = self.components.iter().map(|component| far_frequency(component, dimension));
        let limit = limits.filter(|&limit| limit > NO_TRAP * rotation).fold(f64::INFINITY, f64::min);
        if rotation < limit * (1.0 - UNCERTAIN) {
            return Ok(());
        }
        let rounded = |value: f64| brief(format!("{value:.4e}").parse().unwrap_or(value));
        let limit = match &self.physical {
            Some(physical) => rounded(limit * physical.energy_unit_hz()) + " Hz",
            None => rounded(limit),
        };
        let cause = format!(
            "the trap cannot hold this rotation: the limit is {limit}, its lowest frequency across z. Rotate more \
             slowly, or add a steeper term such as r^4 to the potential"
        );
        Err(self.blame_term("rotation", &cause))
    }
}

/// The least `sqrt(2 V / (mass (x^2 + y^2)))` far away, or 0 if V has no value there or is not positive.
fn far_frequency(component: &Component, dimension: usize) -> f64 {
    const TURNS: usize = 720;
    let slopes = if dimension == 3 { -30..=30 } else { 0..=0 };
    let point = |slope: i32, turn: usize| {
        let (sine, cosine) = (TAU * turn as f64 / TURNS as f64).sin_cos();
        [cosine, sine, (PI * f64::from(slope) / 64.0).tan()].map(|x| FAR * x)
    };
    let points: Vec<Point> = slopes.flat_map(|slope| (0..TURNS).map(move |turn| point(slope, turn))).collect();
    let mut values = vec![0.0; points.len()];
    component.potential.evaluate(&Points::Scattered(points), &mut values);
    let least = values.iter().map(|value| value.max(0.0)).fold(f64::INFINITY, f64::min);
    (2.0 * least / component.mass).sqrt() / FAR
}
