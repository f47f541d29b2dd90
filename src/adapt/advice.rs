//! Warnings about the walls, and about a grid that the user chose.

use super::indicators;
use crate::{
    domain::{is_self_bound, wall_advice},
    ground::Iterate,
    problem::{Domain, Kind, Problem},
    space::{Assessment, AxisIndicators, algebra::integrate},
};

/// A grid that changes the energy by less than this part of it is not worth a warning.
const COARSE: f64 = 1e-4;

/// Collective.
pub fn warnings(problem: &Problem, iterate: &Iterate) -> Vec<String> {
    let is_fixed = problem.accuracy().is_none();
    if problem.domain == Domain::Open && (is_self_bound(problem) || !wall_advice::may_be_metastable(problem, iterate)) {
        return Vec::new();
    }
    let is_box = iterate.u.space().grid().cells().is_some();
    let assessment = is_box.then(|| indicators::assess(problem, iterate, &iterate.u, 0.0, 0.0, false));
    let Some((assessment, axes)) = assessment.as_deref().and_then(|it| Some((it, it.axes()?))) else {
        let shape = "The error estimate is for the domain as meshed. It does not cover the shape of the wall.";
        let grid = if is_fixed { coarse_mesh(iterate) } else { Some(shape.into()) };
        return wall_advice::of_mesh(problem, iterate).into_iter().chain(grid).collect();
    };
    let flux: Vec<[f64; 2]> = axes.iter().map(|along| along.wall_flux).collect();
    if problem.domain == Domain::Open {
        return wall_advice::of_found_box(problem, iterate, &flux).into_iter().collect();
    }
    // The ripples of a coarse grid press on a wall too, but only as much as its last layer is in error.
    let ripples = |along: &AxisIndicators| [0, along.layers.len() - 1].map(|k| 10.0 * along.layers[k].truncation);
    let walls = wall_advice::of_given_box(problem, iterate, &flux, &axes.iter().map(ripples).collect::<Vec<_>>());
    let coarse = is_fixed.then(|| coarse_box(iterate, assessment)).flatten();
    walls.into_iter().chain(coarse).collect()
}

/// `1 / sqrt(2 e'(n))` at the peak. It is infinite with no interaction.
fn healing_length(iterate: &Iterate) -> f64 {
    (2.0 * iterate.hamiltonian.interaction.mean_field(iterate.u.peak_density()).abs()).sqrt().recip()
}

fn coarse_box(iterate: &Iterate, assessment: &dyn Assessment) -> Option<String> {
    let size = if iterate.hamiltonian.repels() { iterate.energy } else { iterate.scale };
    let error = assessment.error() / size;
    let (grid, axes) = (iterate.u.space().grid(), assessment.axes()?);
    if error <= COARSE {
        return None;
    }
    let cells = |along: &AxisIndicators| {
        let error = along.error() / size;
        // A grid this coarse is not yet at its full order.
        let factor = (100.0 * error / COARSE).max(1.0).powf(1.0 / (2 * grid.degree()).min(8) as f64);
        (factor * along.layers.len() as f64).ceil() as u64
    };
    let remedy = match grid.kind() {
        Kind::Elements => format!("cells = {:?}", Vec::from_iter(axes.iter().map(cells))),
        Kind::Uniform => format!("points = {:?}", assessment.refined(COARSE / 100.0 * size, COARSE).0.points()?),
    };
    let scale = match healing_length(iterate) {
        length if length.is_finite() => format!("the healing length, {length:.3}, or the potential"),
        _ => "the state".into(),
    };
    Some(format!(
        "The grid is too coarse for {scale}: the energy may be off by {error:.0e} of itself. \
         Try discretization.{remedy}, or ask for discretization.accuracy."
    ))
}

fn coarse_mesh(iterate: &Iterate) -> Option<String> {
    let space = &*iterate.hamiltonian.space;
    let [volume] = space.world().sums(integrate(space, [], |[]| [1.0]));
    let (spacing, healing) =
        ((volume / space.dofs() as f64).powf(1.0 / space.dimension() as f64), healing_length(iterate));
    (spacing > healing).then(|| {
        format!(
            "The mesh is too coarse for the healing length, {healing:.3}: its nodes are about {spacing:.3} apart. \
             Try cells of size {:.3} at this degree, a higher degree, or discretization.accuracy.",
            healing * space.grid().degree() as f64 / 2.0
        )
    })
}
