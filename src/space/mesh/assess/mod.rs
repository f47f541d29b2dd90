//! How well a mesh resolves a state and V, cell by cell, and which cells to refine.

mod local;
mod plan;
mod potential;
mod probe;
mod truncation;
mod wells;

use local::Locals;
pub use plan::{BASE_DEGREE, MeshAssessment};
use plan::{Need, Parts};

use super::{cells::describe, chart::mean, local::Topology, operator::Operator};
use crate::{
    petsc::Event,
    space::{Demands, Grid, Integrand},
};

/// Rank 0 bisects the mesh, and needs 1 kB a cell for it. A larger mesh is refined uniformly, which all ranks do.
const MOST_BISECTED: u64 = 2_000_000;
/// All features of V together may leave as much as this many negligible ones.
const FEATURES: f64 = 20.0;
/// A kind of cell is blamed for slow progress if it has this share of the error.
const BLAME: f64 = 0.3;

/// Collective.
pub fn assess(
    operator: &Operator,
    grid: &Grid,
    topology: &Topology,
    components: &[Integrand],
    demands: Demands,
) -> MeshAssessment {
    let _event = Event::begin(c"MeshAssess", 0);
    let Operator { world, cells, layout, .. } = operator;
    let dimension = cells.shape().dimension();
    let (mut parts, mut is_cut) = (vec![Parts::default(); cells.len()], vec![false; cells.len()]);
    for &integrand in components {
        let locals = Locals::new(layout, integrand);
        let truncation = truncation::truncation(operator, &locals, integrand);
        let readings = potential::read(operator, &locals, integrand);
        let guests = wells::errors_of_guests(operator, &readings, integrand, demands.mobile);
        for (index, cell) in readings.iter().enumerate() {
            is_cut[index] |= cell.is_cut;
            parts[index] = parts[index].with(&Parts {
                truncation: truncation[index],
                quadrature: cell.quadrature.max(cell.aliasing * cell.density),
                hidden: cell.hidden * cell.amplitude[1].powi(2),
                guest: guests[index],
            });
        }
    }
    let sum = parts.iter().fold(Parts::default(), Parts::with);
    let [truncation, quadrature, hidden] = world.sums([sum.truncation, sum.quadrature, sum.hidden]);
    let total = Parts { truncation, quadrature, hidden, guest: world.max(sum.guest) };

    // Uniform refinement comes after bisection, so the cells that can be marked are the parents of ours.
    let generations = dimension * grid.refinements().unwrap_or(0);
    let (parents, parent) =
        (cells.all_cells >> generations, |cell: usize| (cells.numbers[cell] >> generations) as usize);
    let simplices = topology.simplices.filter(|_| parents <= MOST_BISECTED);
    let mut needs = Vec::new();
    if simplices.is_some() {
        let mut own = vec![(Parts::default(), false); parents as usize];
        for (cell, (parts, is_cut)) in parts.iter().zip(&is_cut).enumerate() {
            let (sum, any_cut) = &mut own[parent(cell)];
            (*sum, *any_cut) = (sum.with(parts), *any_cut || *is_cut);
        }
        let rows = Vec::from_iter(own.into_iter().flat_map(|(parts, is_cut)| Need::pack(parts, is_cut)));
        needs = world.sum_each(&rows).as_chunks().0.iter().map(Need::unpack).collect();
        topology.corners.iter().for_each(|corner| needs[corner.cell].power = Some(corner.power));
    }

    // The share of the error that some cells have, and the place of the worst.
    let blame = |place: &dyn Fn(usize) -> Option<[f64; 3]>| {
        let found = Vec::from_iter((0..cells.len()).filter_map(|cell| Some((parts[cell].error(), place(cell)?))));
        let worst = found.iter().max_by(|a, b| a.0.total_cmp(&b.0));
        let most = world.max(worst.map_or(0.0, |worst| worst.0));
        let holder =
            world.min(if worst.is_some_and(|worst| worst.0 == most) { world.rank() } else { world.size() } as u64);
        let share = world.sum(found.iter().map(|cell| cell.0).sum::<f64>()) / total.error();
        let describe = || worst.map(|worst| describe(worst.1, dimension));
        (share > BLAME).then(|| world.broadcast(holder as usize, describe)).flatten()
    };
    let corner = |cell: usize, juts_in: bool| {
        let found =
            &topology.corners[topology.corners.binary_search_by_key(&parent(cell), |corner| corner.cell).ok()?];
        ((found.power < 1.0) == juts_in).then_some(found.place)
    };
    let centre = |cell: usize, applies: bool| applies.then(|| mean(cells.points(cell)));
    let name = if dimension == 2 { "corner" } else { "edge" };
    let roughness = blame(&|cell| corner(cell, true))
        .map(|at| format!("a re-entrant {name} of the wall at {at}"))
        .or_else(|| blame(&|cell| centre(cell, is_cut[cell])).map(|at| format!("a jump or a kink of V near {at}")))
        .or_else(|| {
            let is_rough = |cell: usize| parts[cell].error() - parts[cell].truncation > 0.1 * total.error();
            blame(&|cell| centre(cell, is_rough(cell)))
                .map(|at| format!("a singular point or a narrow feature of V near {at}"))
        })
        .or_else(|| blame(&|cell| corner(cell, false)).map(|at| format!("an obtuse {name} of the wall at {at}")));
    let interacts = |integrand: &Integrand| {
        let mut mean_field = [0.0];
        (integrand.nonlinear.derivative)(&[1.0], &mut mean_field);
        mean_field[0] != 0.0 || integrand.background.is_some()
    };
    MeshAssessment {
        grid: grid.clone(),
        dimension,
        total,
        negligible: FEATURES * demands.negligible,
        simplices,
        needs,
        roughness,
        interacts: components.iter().any(interacts),
    }
}
