//! The `check` command: what a problem will cost, worked out without MPI.

use std::path::Path;

use serde_json::json;

use super::{Answer, Extras, memory};
use crate::{
    domain,
    error::Result,
    points::Points,
    problem::{Initial, Method, Problem, Source},
    report::table::{bytes, line, product},
    space::{self, Grid},
    spectrum::bogoliubov,
    store::Stored,
};

/// HDF5's own structures, the record and a short history.
const FILE_OVERHEAD: u64 = 10_000;

pub fn check(file: &Path, overrides: &[String], ranks: usize, modes: Option<usize>) -> Result<Answer> {
    let problem = Problem::parse(Source::read(file, overrides)?)?;
    let grid = domain::first_grid(&problem)?;
    let size = space::size(&problem, &grid, ranks)?;
    memory::refuse_too_many(&problem, &size)?;
    try_potential(&problem, &grid)?;
    if let Initial::File(path) = &problem.solver.initial
        && !path.is_dir()
    {
        Stored::peek(path).map_err(|error| problem.blame("solver.initial", &error.to_string()))?;
    }

    let attachments: u64 = problem.source.lasting_attachments().map(|(_, bytes)| bytes.len() as u64).sum();
    let arrays: u64 = problem.functions().map(|function| function.bytes()).sum();
    let need =
        |extras| memory::needed(&problem, &size, extras).saturating_add(memory::IDLE_RANK + arrays / ranks as u64);
    let [plain, with_spectrum] = [false, true].map(|spectrum| need(Extras { spectrum, modes }));
    let of_method = if problem.solver.method == Method::Auto { 3 } else { 1 };
    let fields = if problem.has_only_repulsion() { of_method } else { 5 * problem.shape().planes() as u64 };
    let fields = fields + modes.map_or(0, |count| bogoliubov::stored_fields(&problem, count)) as u64;
    let checkpoint =
        size.stored_values.saturating_mul(8 * fields).saturating_add(size.geometry_bytes + attachments + FILE_OVERHEAD);
    let adaptive = problem.accuracy().is_some();
    let estimate = adaptive || grid.refinements().is_some();
    let label = if estimate { " (estimate)" } else { "" };

    let mut text = line("problem", format!("{} is valid", problem.source.name));
    text += &line("unknowns", format!("{} {grid} in {}D{label}", size.dofs, size.dimension));
    text += &line("beta", problem.beta());
    let split = if size.split.is_empty() { "by the mesh partitioner".into() } else { product(&size.split) };
    text += &line("split", format!("{split}, for {ranks} rank{}", if ranks == 1 { "" } else { "s" }));
    text +=
        &line("memory a rank", format!("{}{label}; {} with --spectrum (estimate)", bytes(plain), bytes(with_spectrum)));
    let readings = problem.arrays();
    text.extend(readings.iter().flat_map(|reading| reading.lines()).map(|(name, value)| line(name, value)));
    if arrays > 0 {
        text += &line("arrays", format!("{} on each node; the memory a rank holds a share of one copy", bytes(arrays)));
    }
    text += &line("checkpoint", format!("at most {} (estimate); two are kept", bytes(checkpoint)));
    let mut warnings = [problem.warnings(), size.warnings].concat();
    if adaptive {
        warnings
            .push("with an accuracy these are the figures of the first grid; the last may be many times larger".into());
    }
    text.extend(warnings.iter().map(|warning| line("warning", warning)));
    let mut json = json!({
        "dimension": size.dimension,
        "kind": grid.kind(),
        "degree": grid.degree(),
        "beta": problem.beta(),
        "dofs": size.dofs,
        "ranks": ranks,
        "split": size.split,
        "memory_bytes_per_rank": plain,
        "memory_bytes_per_rank_with_spectrum": with_spectrum,
        "arrays": readings,
        "array_bytes_per_node": arrays,
        "checkpoint_bytes": checkpoint,
        "estimate": estimate,
        "warnings": warnings,
    });
    if let Some(physical) = &problem.physical {
        json["physical"] = json!(physical.scales());
    }
    Ok(Answer { json, text, status: 0 })
}

/// Evaluates V at inner corners of the cells of a box, which are nodes, and where poles tend to lie.
fn try_potential(problem: &Problem, grid: &Grid) -> Result<()> {
    const MOST_AN_AXIS: usize = 128;
    let Some(edges) = grid.edges() else { return Ok(()) };
    let corners = |axis: usize| match edges.get(axis) {
        Some(edges) => edges[1..edges.len() - 1].iter().copied().step_by(edges.len().div_ceil(MOST_AN_AXIS)).collect(),
        None => vec![0.0],
    };
    let points = Points::Lattice([0, 1, 2].map(corners));
    let mut values = vec![0.0; points.len()];
    if !values.is_empty() {
        problem.outline.evaluate(&points, &mut values);
    }
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(problem.outline.not_finite(values[at], &points.get(at)[..edges.len()])),
        None => Ok(()),
    }
}
