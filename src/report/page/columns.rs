//! The column densities of a cloud in 3D: what a camera sees along each axis.

use std::array;

use crate::{
    observables::scan::{Rule, scan},
    space::Space,
    store::Wave,
};

/// The pixels along an axis follow the grid, within these bounds. A mesh is slower to sample, and gets fewer.
const LEAST_PIXELS: usize = 56;
const MOST_PIXELS: usize = 144;
const MESH_PIXELS: usize = 40;

pub struct Column {
    /// Across and upwards.
    pub axes: [usize; 2],
    pub pixels_across: usize,
    /// One picture a component, row by row from the bottom.
    pub densities: Vec<Vec<f64>>,
}

/// Along z, y and x, over the `window` that holds the cloud. In fewer dimensions there are none. Collective.
pub fn of(space: &dyn Space, wave: Wave, window: &[[f64; 2]]) -> Vec<Column> {
    if window.len() < 3 {
        return Vec::new();
    }
    let rules: [Rule; 3] = array::from_fn(|axis| {
        let [low, high] = window[axis];
        let on_grid = || space.line_rule(axis).0.iter().filter(|x| (low..high).contains(x)).count();
        let count = if space.fills_bounds() { on_grid().clamp(LEAST_PIXELS, MOST_PIXELS) } else { MESH_PIXELS };
        let step = (high - low) / count as f64;
        Rule { points: (0..count).map(|index| low + step * (index as f64 + 0.5)).collect(), weights: vec![step; count] }
    });
    let counts = rules.each_ref().map(|rule| rule.points.len());
    let mut columns =
        [[0, 1], [0, 2], [1, 2]].map(|axes| Column { axes, pixels_across: counts[axes[0]], densities: Vec::new() });
    for component in 0..wave.shape.components {
        let planes = Vec::from_iter(wave.planes_of(Some(component)).map(|plane| wave.plane(plane)));
        let [mut xy, mut xz, mut yz] = columns.each_ref().map(|it| vec![0.0; counts[it.axes[0]] * counts[it.axes[1]]]);
        scan(space, &planes, &rules, |piece| {
            piece.masses(|[i, j, k], mass| {
                xy[j * counts[0] + i] += mass;
                xz[k * counts[0] + i] += mass;
                yz[k * counts[1] + j] += mass;
            });
        });
        for (column, masses) in columns.iter_mut().zip([xy, xz, yz]) {
            let pixel: f64 = column.axes.iter().map(|&axis| rules[axis].weights[0]).product();
            column.densities.push(space.world().sum_each(&masses).into_iter().map(|mass| mass / pixel).collect());
        }
    }
    columns.into()
}
