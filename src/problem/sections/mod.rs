//! From the file's tables to a checked [`Problem`].

mod array;
mod combinations;
mod components;
mod context;
mod couplings;
mod domain;
mod equation;
mod modes;
mod observables;
mod parameters;
mod solver;
mod spin;

use components::Parts;
use context::Context;
use parameters::Parameters;

use super::{Initial, Physical, Problem, Solver, Source, formula::RESERVED};
use crate::error::{Error, Result};

impl Problem {
    /// Checks everything that can be checked without a grid. Reads no file, and needs no "mesh" attachment.
    pub fn parse(source: Source) -> Result<Self> {
        let mut document = source.document()?;
        let mut parameters = Parameters::read(&document)?;
        parameters.compute_numbers(&mut document);
        let physical = Physical::read(&document)?;
        parameters.compute(Some(&Context::new(
            &document,
            physical.as_ref(),
            Default::default(),
            Default::default(),
        )))?;
        parameters.compute_numbers(&mut document);
        let mut context = Context::new(&document, physical.as_ref(), parameters.values, parameters.used);
        let common = equation::potential(&mut context, &source)?;
        let spin = spin::read(&document)?;
        let shares = components::shares(&context, spin)?;
        let couplings = couplings::read(&mut context, &shares[0], spin)?;
        let dipole_axis = equation::dipole_axis(&mut context, couplings.iter().any(|it| it.key == "dipolar"))?;
        let Parts { potential, components, confinement, outline } =
            components::read(&mut context, common, shares, &couplings)?;
        let domain = domain::domain(&context, &potential)?;
        let dimension = domain::dimension(&context, &domain, &outline)?;
        let solver = solver::solver(&mut context, &source, &domain)?;
        let observables = observables::read(&mut context)?;
        context.check_parameters()?;
        let discretization = domain::discretization(&document, &domain)?;
        let mut problem = Self {
            dimension,
            components,
            is_mixture: spin.is_some() || !document.components().is_empty(),
            spin,
            confinement,
            outline,
            dipole_axis,
            observables,
            potential,
            couplings,
            kind: domain::kind(&document, &domain, &discretization, solver.method)?,
            discretization,
            around: domain::around(&context, &domain, dimension)?,
            periodic: domain::periodic(&document, &domain)?,
            quasimomentum: modes::quasimomentum(&document, &domain, domain::periodic(&document, &domain)?)?,
            domain,
            checkpoint: solver::checkpointing(&document)?,
            warnings: [context.warnings, solver::idle_overrides(&document, solver.method)].concat(),
            solver,
            physical,
            source,
            document,
        };
        if !problem.has_only_repulsion() && problem.document.get("solver.max_iterations").is_none() {
            problem.solver.max_iterations *= problem.solver.starts.unwrap_or(Solver::STARTS).max(Solver::STARTS);
        }
        dimension.map_or(Ok(()), |dimension| problem.check_dimension(dimension))?;
        Ok(problem)
    }

    /// Bad input that shows only later, as an error that points at `key` (such as "domain.mesh") in the file.
    pub fn blame(&self, key: &str, cause: &str) -> Error {
        // In laboratory units the trap alone may be the potential.
        if key == "equation.potential" { self.potential.place.error(cause) } else { self.document.blame(key, cause) }
    }

    /// For a mesh, once its dimension is known: refuses formulas, arrays and units that assume another.
    pub fn check_dimension(&self, dimension: usize) -> Result<()> {
        let disagree = |key: &str, assumed: Option<usize>, fix: &str| match assumed {
            Some(assumed) if assumed != dimension => {
                Err(self.blame(key, &format!("makes the problem {assumed}D, but its domain is {dimension}D{fix}")))
            }
            _ => Ok(()),
        };
        disagree("equation.dimension", self.document.read("equation.dimension", |entry| entry.whole(1..=3))?, "")?;
        let fix = "; give one trap frequency for each of its axes, and the others as `frozen_frequencies`";
        disagree("physical.trap_frequencies", self.physical.as_ref().map(Physical::dimension), fix)?;
        disagree("equation.potential.extent", self.potential.array.as_ref().map(|array| array.extent().len()), "")?;

        let start = if let Initial::Formula(start) = &self.solver.initial { Some(start) } else { None };
        disagree("solver.initial", start.and_then(|start| Some(start.array.as_ref()?.extent().len())), "")?;
        let observables = self.observables.iter().map(|(_, function)| function);
        for function in [Some(&self.outline), start].into_iter().flatten().chain(observables) {
            for (place, name) in function.coordinates[..3].iter().zip(RESERVED).skip(dimension) {
                if let Some(place) = place {
                    let known = RESERVED[..dimension].join(" and ");
                    return Err(place.error(format!("there is no `{name}` in {dimension}D, only {known}")));
                }
            }
        }
        self.check_terms(dimension)
    }
}
