//! What a box will cost, worked out without building it.

use std::array;

use super::layout::Layout;
use crate::space::grid::Size;

pub fn size(degree: usize, edges: &[Vec<f64>], periodic: [bool; 3], is_adapted: bool, ranks: usize) -> Size {
    let dimension = edges.len();
    let shape: [usize; 3] =
        array::from_fn(|a| edges.get(a).map_or(1, |edges| (edges.len() - 1) * degree - usize::from(!periodic[a])));
    let split = Layout::with_ends(shape, periodic, ranks).split;
    let owned: [u64; 3] = array::from_fn(|a| shape[a].div_ceil(split[a]) as u64);
    let most_owned: u64 = owned.iter().product();
    let sides = |a: usize| if periodic[a] { 2 } else { (split[a] as u64 - 1).min(2) };
    let halo = (0..3).map(|a| owned[a] + 6 * sides(a)).product::<u64>() - most_owned;
    let lines = edges.iter().map(|edges| ((edges.len() - 1) * degree) as u64 + 1);
    // An unknown has V, three single-precision scales and a share of the coarse levels; a halo node has copies and PETSc's indices;
    // a node of an axis has its rows of the banded matrices and of the windows' eigenvectors, on all levels, and
    // on a grid that is adapted those of the indicators.
    // Axes whose cells are much longer than those of the finest are coarsened less.
    let widths = || edges.iter().map(|edges| (edges[edges.len() - 1] - edges[0]) / (edges.len() - 1) as f64);
    let finest = widths().fold(f64::INFINITY, f64::min);
    let coarse: f64 = widths().map(|width| (width / (3.0 * finest)).min(1.0)).product();
    let bytes = (23.0 + 45.0 * coarse) as u64 * most_owned
        + 100 * halo
        + if is_adapted { 1900 } else { 1170 } * owned.iter().sum::<u64>()
        + 64 * lines.clone().sum::<u64>();
    Size {
        dimension,
        dofs: shape.iter().map(|&n| n as u64).product(),
        split: split[..dimension].to_vec(),
        most_owned,
        bytes,
        stored_values: lines.clone().product(),
        geometry_bytes: 8 * lines.sum::<u64>(),
        warnings: Vec::new(),
    }
}
