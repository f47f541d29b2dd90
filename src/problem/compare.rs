//! Whether two problems are the same, however they were written.

use super::{Component, Discretization, Domain, Method, Physical, Problem, physical::key_for};

/// Equal but for the rounding of a change of units.
pub fn close(mine: &[f64], theirs: &[f64]) -> bool {
    mine.len() == theirs.len() && mine.iter().zip(theirs).all(|(a, b)| (a - b).abs() <= 1e-14 * a.abs().max(b.abs()))
}

impl Problem {
    /// The keys of the equation, the domain and the discretisation in which two problems differ. Rank 0 only.
    pub fn differences(&self, other: &Self) -> Vec<String> {
        let mut same = match (&self.physical, &other.physical) {
            (Some(mine), Some(theirs)) => compare_physical(mine, theirs),
            (None, None) => Vec::new(),
            _ => vec![("physical", false)],
        };
        // A term that both have changes with the atoms too, which are then named alone.
        let is_same_gas = same.iter().all(|(_, same)| *same);
        // Other units rescale the potential and the domain, though their keys are as they were.
        let rescaled = same.iter().any(|(key, same)| {
            !same && ["physical", "physical.species", "physical.mass", "physical.trap_frequencies"].contains(key)
        });
        if !rescaled {
            same.push(("equation.potential", self.potential.same_as(&other.potential)));
            same.extend(self.compare_domain(other));
        }
        let [mine, theirs] = [self, other].map(|problem| problem.quasimomentum.unwrap_or_default());
        same.push(("modes.quasimomentum", close(&mine, &theirs)));
        // It seeks another state than the other methods do.
        same.push(("solver.method", (self.solver.method == Method::Newton) == (other.solver.method == Method::Newton)));
        same.push(("domain.periodic", self.periodic == other.periodic));
        same.extend(match (&self.discretization, &other.discretization) {
            (Discretization::Fixed { degree, cells }, Discretization::Fixed { degree: theirs, cells: their_cells }) => {
                vec![("discretization.degree", degree == theirs), ("discretization.cells", cells == their_cells)]
            }
            (mine @ Discretization::Points(_), theirs) => vec![("discretization.points", mine == theirs)],
            (mine, theirs) => vec![("discretization.accuracy", mine == theirs)],
        });
        if self.discretization == other.discretization {
            let stated = |problem: &Self| problem.document.get("discretization.kind").and(problem.kind);
            same.push(("discretization.kind", self.kind == other.kind || stated(self) == stated(other)));
        }
        let is_alike = |(a, b): (&Component, &Component)| {
            close(&[a.fraction, a.mass], &[b.fraction, b.mass]) && (rescaled || a.potential.same_as(&b.potential))
        };
        let (mine, theirs) = (&self.components, &other.components);
        same.push(("spin", self.spin == other.spin));
        let has_tables = |problem: &Self| problem.is_mixture && problem.spin.is_none();
        if (has_tables(self) || has_tables(other)) && !same.contains(&("equation.potential", false)) {
            same.push(("component", mine.len() == theirs.len() && mine.iter().zip(theirs).all(is_alike)));
        }
        let rotates = [self, other].iter().any(|it| it.coupling("rotation").is_some() || it.has_spin_or_gauge());
        same.push(("solver.vortices", rotates || self.shape().is_complex == other.shape().is_complex));
        same.push(("equation.dipole_axis", close(&self.dipole_axis, &other.dipole_axis)));
        let differs = |key: &&str| {
            let (mine, theirs) = (self.entries(key), other.entries(key));
            mine.len() != theirs.len() || !mine.iter().zip(theirs).all(|(a, b)| a.same_as(b))
        };
        let is_stated = |key: &&str| *key != "rabi_parts" && (is_same_gas || !rescaled && key_for(key).is_none());
        let couplings = self.couplings.iter().chain(&other.couplings).map(|strength| strength.key);
        let named = |key| if other.coupling(key).is_some() { other } else { self }.key_of(key);
        let mut keys: Vec<String> = Vec::new();
        let others = same.into_iter().filter(|(_, same)| !same).map(|(key, _)| key.to_owned());
        for key in couplings.filter(is_stated).filter(differs).map(named).chain(others) {
            keys.extend(Some(key).filter(|key| !keys.contains(key)));
        }
        keys
    }

    fn compare_domain(&self, other: &Self) -> Vec<(&'static str, bool)> {
        match (&self.domain, &other.domain) {
            (Domain::Mesh { refine, scale, .. }, Domain::Mesh { refine: their_refine, scale: their_scale, .. }) => {
                vec![
                    ("domain.mesh", self.source.attachments.get("mesh") == other.source.attachments.get("mesh")),
                    ("domain.refine", refine == their_refine),
                    ("physical.length_unit", close(&[*scale], &[*their_scale])),
                ]
            }
            (Domain::Mesh { .. }, _) | (_, Domain::Mesh { .. }) => vec![("domain.mesh", false)],
            (Domain::Box(mine), Domain::Box(theirs)) => {
                vec![("domain.box", close(mine.as_flattened(), theirs.as_flattened()))]
            }
            (Domain::Open, Domain::Open) => {
                let around = [self, other].map(|problem| problem.around.map_or(Vec::new(), Vec::from));
                vec![
                    ("equation.dimension", self.dimension == other.dimension),
                    ("domain.around", close(&around[0], &around[1])),
                ]
            }
            _ => vec![("domain.box", false)],
        }
    }
}

fn compare_physical(mine: &Physical, theirs: &Physical) -> Vec<(&'static str, bool)> {
    vec![
        (
            if mine.species.is_some() { "physical.species" } else { "physical.mass" },
            close(&[mine.mass], &[theirs.mass]),
        ),
        ("physical.atoms", mine.atoms == theirs.atoms),
        (
            if mine.is_spinor { "physical.spin_scattering_lengths" } else { "physical.scattering_length" },
            close(&mine.scattering.concat(), &theirs.scattering.concat()),
        ),
        ("physical.trap_frequencies", close(&mine.trap, &theirs.trap)),
        ("physical.frozen_frequencies", close(&mine.frozen, &theirs.frozen)),
    ]
}
