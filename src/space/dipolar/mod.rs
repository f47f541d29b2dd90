//! The convolution with the dipoles' kernel, whose Fourier transform is `3 cos^2 - 1`, on the nodes of a box.
//!
//! | Nodes | Way |
//! |---|---|
//! | evenly spaced | Fourier transforms: `uniform`, with its `kernel` |
//! | elements, with a periodic or a frozen axis | the same, `interpolated` |
//! | elements, between six walls | a `poisson` solve on those elements, since graded cells would take far more even nodes |

mod interface;
mod interpolated;
mod kernel;
mod poisson;
#[cfg(test)]
mod tests;
mod uniform;

use std::array;

use self::{
    interpolated::Interpolated,
    poisson::{OnElements, Plan},
    uniform::Uniform,
};
use super::{
    grid::Grid,
    interface::Space,
    tensor::{Axis, Layout},
};
pub use interface::{Convolution, Dipoles};

fn even_layout(points: &[usize], periodic: [bool; 3], ranks: usize) -> Layout {
    Layout::with_ends(array::from_fn(|a| points.get(a).copied().unwrap_or(1)), periodic, ranks)
}

fn is_enclosed(edges: &[Vec<f64>], periodic: [bool; 3]) -> bool {
    edges.len() == 3 && periodic == [false; 3]
}

/// A mesh has none. On a grid that `is_adapted` to an accuracy, it need only be as exact as the grid is. Collective.
pub fn convolution(space: &dyn Space, dipoles: &Dipoles, is_adapted: bool) -> Option<Box<dyn Convolution>> {
    let (world, periodic) = (space.world(), space.periodic());
    assert_eq!(space.dimension() + dipoles.frozen_lengths.len(), 3, "each axis that a problem lacks is frozen");
    match space.grid() {
        Grid::Mesh { .. } => None,
        Grid::Uniform { walls, points } => {
            let layout = even_layout(points, periodic, world.size());
            assert_eq!(layout.owned(world.rank()).len(), space.owned(), "the space splits its points in this way");
            let spacing = |a: usize| {
                walls.get(a).map_or(1.0, |[low, high]| (high - low) / (points[a] + usize::from(!periodic[a])) as f64)
            };
            Some(Box::new(Uniform::new(world, &layout, array::from_fn(spacing), dipoles, 0.0)))
        }
        Grid::Box { degree, edges } => {
            let axes = Axis::three(*degree, edges, periodic);
            let layout = Layout::of(&axes, world.size());
            Some(match is_enclosed(edges, periodic) {
                true => Box::new(OnElements::new(
                    world,
                    &axes,
                    &layout,
                    &Plan::new(*degree, edges, is_adapted),
                    dipoles.axis,
                )),
                false => Box::new(Interpolated::new(world, &axes, &layout, space.lumped_mass(), dipoles)),
            })
        }
    }
}

/// The most bytes that it takes on one of `ranks` ranks. Needs no MPI.
pub fn bytes(grid: &Grid, periodic: [bool; 3], is_adapted: bool, ranks: usize) -> u64 {
    match grid {
        Grid::Mesh { .. } => 0,
        Grid::Uniform { points, .. } => Uniform::bytes(&even_layout(points, periodic, ranks), points.len(), ranks),
        Grid::Box { degree, edges } if is_enclosed(edges, periodic) => {
            Plan::new(*degree, edges, is_adapted).bytes(ranks)
        }
        Grid::Box { degree, edges } => Interpolated::bytes(*degree, edges, periodic, ranks),
    }
}
