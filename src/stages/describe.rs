//! Enters what is measured of a state in a summary.

use crate::{
    domain::Trap,
    ground::{Iterate, Row},
    observables::{Measurements, Observables, peak_density, vortices},
    problem::{Cloud, Component, Problem},
    space::Space,
    summary::{ComponentSummary, GridSummary, Minimum, Summary, VortexSummary},
    terms::angular_momentum,
};

/// Cells whose widths agree to this part count as equal.
const EQUAL: f64 = 1e-5;

/// Describes `iterate`, whose `row` of the history that is, and returns the warnings of laboratory units. Collective.
pub fn describe(summary: &mut Summary, problem: &Problem, iterate: &Iterate, row: &Row) -> Vec<String> {
    let (mut seen, can_turn) =
        (Observables::of(iterate), problem.shape().is_complex && iterate.u.space().dimension() > 1);
    let measurements = Measurements::of(problem, &iterate.u, &mut seen.centre, &mut seen.width);
    let trap = Trap::of(problem, iterate, &seen.centre);
    let cloud = Cloud {
        energy: row.energy,
        lambda: row.lambda,
        centre: &seen.centre,
        width: &seen.width,
        peak_density: seen.peak_density,
        minimum: trap.minimum,
        depth: trap.depth,
    };
    let (physical, warnings) = problem.physical.as_ref().map(|units| units.report(&cloud, &problem.domain)).unzip();
    *summary = Summary {
        energy: Some(row.energy),
        lambda: Some(row.lambda),
        residual: Some(row.residual),
        iterations: row.iteration,
        energy_parts: Some(seen.energy_parts),
        physical,
        centre: seen.centre,
        width: seen.width,
        rms: seen.rms,
        measurements,
        trap: Some(trap),
        minimum: Some(if iterate.hamiltonian.is_convex() { Minimum::Global } else { Minimum::Local }),
        angular_momentum: can_turn.then(|| angular_momentum(&iterate.u)),
        vortices: can_turn.then(|| all_vortices(problem, iterate)),
        components: if problem.is_mixture { components(problem, iterate) } else { Vec::new() },
        magnetization: problem.spin.map(|_| magnetization(iterate)),
        peak_density: Some(seen.peak_density),
        potential_offset: seen.potential_offset,
        grid: Some(grid(&**iterate.u.space())),
        dofs: row.dofs,
        ..std::mem::take(summary)
    };
    warnings.unwrap_or_default()
}

fn magnetization(Iterate { u, .. }: &Iterate) -> f64 {
    u.masses().iter().enumerate().map(|(j, mass)| u.shape().projection(j) * mass).sum()
}

fn all_vortices(problem: &Problem, iterate: &Iterate) -> Vec<VortexSummary> {
    // Where atoms can leave a component, less than this is what the iteration has not yet removed.
    const EMPTY: f64 = 1e-6;
    let masses = iterate.u.masses();
    let of_component = |(j, component): (usize, &Component)| {
        let name = problem.is_mixture.then(|| component.name.clone());
        let found = vortices::find(&iterate.u.component(j), component.mass * iterate.scale).into_iter();
        found.map(move |it| VortexSummary { position: it.position, winding: it.winding, component: name.clone() })
    };
    problem
        .components
        .iter()
        .enumerate()
        .filter(|(j, it)| masses[*j] > EMPTY * it.fraction)
        .flat_map(of_component)
        .collect()
}

fn components(problem: &Problem, iterate: &Iterate) -> Vec<ComponentSummary> {
    let describe = |(j, lambda): (usize, f64)| {
        let (own, name) = (iterate.u.component(j), problem.components[j].name.clone());
        let ([mut centre, mut width], fraction) = (own.centre_and_width(), own.inner(&own));
        let measurements = Measurements::of(problem, &own, &mut centre, &mut width);
        ComponentSummary { name, fraction, lambda, centre, width, peak_density: peak_density(&own), measurements }
    };
    iterate.levels().into_iter().enumerate().map(describe).collect()
}

fn grid(space: &dyn Space) -> GridSummary {
    let of_axis = |edges: &Vec<f64>| edges.windows(2).map(|ends| ends[1] - ends[0]).collect();
    let widths: Option<Vec<Vec<f64>>> = space.grid().edges().map(|edges| edges.iter().map(of_axis).collect());
    let is_graded = |widths: &Vec<f64>| widths.iter().any(|width| (width / widths[0] - 1.0).abs() > EQUAL);
    GridSummary {
        dimension: space.dimension(),
        degree: space.grid().degree(),
        kind: space.grid().kind(),
        points: space.grid().points().map(<[_]>::to_vec),
        cells: space.grid().cells(),
        widths: widths.filter(|widths| widths.iter().any(is_graded)),
        refine: space.grid().refinements(),
        bounds: space.bounds(),
    }
}
