//! Local refinement. Rank 0 replays it on the file's mesh before the cells are distributed, so it is the same on any
//! number of ranks, and the ranks' shares are even.

mod corners;
mod longest_edge;
pub mod marks;
mod split;

use serde::{Deserialize, Serialize};

use super::{
    gmsh::Parsed,
    whole::{Whole, match_facets},
};
pub use corners::Corner;

/// What every rank must know of the whole mesh to plan its refinement.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Topology {
    /// The simplices that a cell is split into before it is bisected. `None` if it can only be refined uniformly.
    pub simplices: Option<usize>,
    pub corners: Vec<Corner>,
}

impl Topology {
    pub fn of(Whole { cells, .. }: &Whole) -> Self {
        let simplices = match cells.shape().is_simplex() {
            true => Some(1),
            false => split::into_simplices(cells).map(|simplices| simplices.len() / cells.len()),
        };
        Self { simplices, corners: corners::singular(cells) }
    }
}

/// The mesh after each of the `rounds` of [`marks`].
pub fn replay(whole: Whole, rounds: &[String]) -> Parsed<Whole> {
    const UNFIT: &str = "does not fit the local refinement that was stored with it";
    if rounds.is_empty() {
        return Ok(whole);
    }
    let Whole { mut outline, mut cells, is_face_of_solid, .. } = whole;
    let mut family = 1;
    if !cells.shape().is_simplex() {
        let simplices = split::into_simplices(&cells).ok_or(UNFIT)?;
        (family, cells) = (simplices.len() / cells.len(), simplices);
    }
    let mut forest = longest_edge::Forest::new(&cells);
    for round in rounds {
        let levels = marks::decode(round, forest.len() / family).ok_or(UNFIT)?;
        forest.refine(levels.into_iter().flat_map(|level| std::iter::repeat_n(level, family)));
        family = 1;
    }
    let mut cells = forest.into_cells();
    let tags = cells.numbers.clone();
    let neighbours = match_facets(&mut cells, &tags)?;
    (outline.shape, outline.cells, outline.vertices) = (cells.shape(), cells.all_cells, cells.all_vertices);
    Ok(Whole { outline, cells, neighbours, is_face_of_solid })
}
