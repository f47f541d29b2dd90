//! The stored order: nodes and cells by their numbers in the whole mesh, with an equal run of each on every rank.

use bytemuck::Pod;

use super::{
    cells::Cells,
    layout::Layout,
    route::{Route, holder},
};
use crate::{
    parallel::World,
    points::share,
    space::interface::{Slab, Table},
};

/// Takes numbered records to the ranks that store them. Every method is collective.
struct Shelf {
    route: Route,
    /// The place in this rank's run of each record that arrives.
    places: Vec<usize>,
}

impl Shelf {
    /// The ranks' `numbers` together are `0..count`, each once.
    fn new(world: World, numbers: &[u64], count: u64) -> Self {
        let route = Route::new(world, &numbers.iter().map(|&number| holder(number, count, world)).collect::<Vec<_>>());
        let start = share(count as usize, world.size(), world.rank()).start;
        let places = route.send(|record| numbers[record]).into_iter().map(|number| number as usize - start).collect();
        Self { route, places }
    }

    fn put<T: Pod>(&self, record: impl Fn(usize) -> T) -> Vec<T> {
        let mut run = vec![T::zeroed(); self.places.len()];
        self.places.iter().zip(self.route.send(record)).for_each(|(&place, record)| run[place] = record);
        run
    }
}

/// The owned nodes, with those on the wall.
fn owned_nodes(layout: &Layout) -> impl Iterator<Item = usize> {
    (0..layout.owned).chain(layout.owned_wall.clone())
}

/// This rank's run of `count` groups of `group` rows, in a table of the given width.
fn rows(world: World, count: u64, group: usize, width: usize) -> Slab {
    let run = share(count as usize, world.size(), world.rank());
    Slab { shape: vec![count as usize * group, width], part: vec![run.start * group..run.end * group, 0..width] }
}

pub fn slab(world: World, layout: &Layout) -> Slab {
    let Slab { mut shape, mut part } = rows(world, layout.all_nodes, 1, 1);
    shape.pop();
    part.pop();
    Slab { shape, part }
}

/// Every method is collective.
pub struct Stored(Shelf);

impl Stored {
    pub fn new(world: World, layout: &Layout) -> Self {
        let numbers: Vec<u64> = owned_nodes(layout).map(|node| layout.numbers[node]).collect();
        Self(Shelf::new(world, &numbers, layout.all_nodes))
    }

    pub fn store(&self, field: &[f64]) -> Vec<f64> {
        self.0.put(|node| field.get(node).copied().unwrap_or(0.0))
    }

    pub fn restore(&self, layout: &Layout, stored: &[f64]) -> Vec<f64> {
        let mut field = self.0.route.answer(&self.0.places.iter().map(|&place| stored[place]).collect::<Vec<_>>());
        field.truncate(layout.owned);
        field
    }

    /// The coordinates of the nodes.
    pub fn points(&self, world: World, cells: &Cells, layout: &Layout) -> Table {
        let (dimension, positions) = (cells.shape().dimension(), layout.positions(cells, owned_nodes(layout)));
        let points = self.0.put(|node| positions[node]).iter().flat_map(|point| &point[..dimension]).copied().collect();
        Table::Reals(rows(world, layout.all_nodes, 1, dimension), points)
    }
}

/// `cells` with their nodes in lattice order, and `linear_cells` of the first order. Collective.
pub fn cells(world: World, cells: &Cells, layout: &Layout) -> Vec<(&'static str, Table)> {
    let (shape, degree, width) = (cells.shape(), layout.basis.degree, layout.basis.len());
    let shelf = Shelf::new(world, &cells.numbers, cells.all_cells);
    let mut nodes = vec![0; shelf.places.len() * width];
    for place in 0..width {
        let column = shelf.put(|cell| layout.numbers[layout.of_cell(cell)[place] as usize] as i64);
        nodes.chunks_mut(width).zip(column).for_each(|(row, number)| row[place] = number);
    }

    let subcells = shape.subcells(degree);
    let corners = subcells.iter().flat_map(|corners| shape.vtk_order().iter().map(|&corner| corners[corner]));
    let places: Vec<usize> = corners.map(|index| shape.place(degree, index)).collect();
    let linear = nodes.chunks(width).flat_map(|row| places.iter().map(|&place| row[place])).collect();
    vec![
        ("cells", Table::Indices(rows(world, cells.all_cells, 1, width), nodes)),
        ("linear_cells", Table::Indices(rows(world, cells.all_cells, subcells.len(), shape.corners()), linear)),
    ]
}
