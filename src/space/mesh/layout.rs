//! This rank's nodes, and how their values travel.
//!
//! A *local* array has an entry for every node of this rank's cells, in this order: the owned interior nodes, which
//! make a field; the ghosts, which are interior nodes that other ranks own; the owned wall nodes; the other wall nodes.

use std::ops::Range;

use super::{
    basis::Basis,
    cells::{Cells, combine},
    entities::{Entities, Entity},
};
use crate::{parallel::World, petsc::Exchange, points::Point};

pub struct Layout {
    pub basis: Basis,
    /// `[cell][node of the basis]`: places in a local array.
    pub of_cells: Vec<u32>,
    /// Local: each node's number in the whole mesh.
    pub numbers: Vec<u64>,
    /// Local: where in `of_cells` an owned node occurs in the lowest cell around it.
    homes: Vec<u32>,
    pub owned: usize,
    /// The owned interior nodes and the ghosts.
    pub interior: usize,
    pub owned_wall: Range<usize>,
    /// The nodes of the whole mesh, with those on the wall.
    pub all_nodes: u64,
    exchange: Exchange,
}

impl Layout {
    /// Collective.
    pub fn new(world: World, cells: &Cells, degree: usize) -> Self {
        let basis = Basis::new(cells.shape(), degree);
        let Entities { parts, list, of_cells: entities, all_nodes } = Entities::new(world, cells, &basis);
        let class = |entity: &Entity| 2 * usize::from(entity.wall) + usize::from(entity.owner as usize != world.rank());
        let (mut starts, mut numbers, mut ends) = (vec![0_u32; list.len()], Vec::new(), [0; 4]);
        for (wanted, end) in ends.iter_mut().enumerate() {
            for (start, entity) in starts.iter_mut().zip(&list).filter(|(_, entity)| class(entity) == wanted) {
                *start = numbers.len() as u32;
                numbers.extend(entity.first..entity.first + u64::from(entity.nodes));
            }
            *end = numbers.len();
        }

        let (mut of_cells, mut homes) = (vec![0; cells.len() * basis.len()], vec![0; numbers.len()]);
        for (cell, entities) in entities.chunks(parts.len()).enumerate() {
            for (part, &entity) in parts.iter().zip(entities) {
                let at_home = list[entity as usize].cell == cells.numbers[cell];
                part.visit(cells.vertices(cell), |place, within| {
                    let (entry, node) = (cell * basis.len() + place, starts[entity as usize] + within as u32);
                    of_cells[entry] = node;
                    if at_home {
                        homes[node as usize] = entry as u32;
                    }
                });
            }
        }

        let ghosts: Vec<&Entity> = list.iter().filter(|entity| class(entity) == 1).collect();
        let mut remote = vec![0_u32; ghosts.len()];
        let owners = Exchange::new(list.len(), ghosts.iter().map(|ghost| (ghost.owner as usize, ghost.place as usize)));
        owners.fetch(&starts, &mut remote, || ());
        let sources = ghosts
            .iter()
            .zip(remote)
            .flat_map(|(ghost, start)| (start..start + ghost.nodes).map(|node| (ghost.owner as usize, node as usize)));
        let [owned, interior, wall_end, _] = ends;
        let exchange = Exchange::new(owned, sources);
        Self { basis, of_cells, numbers, homes, owned, interior, owned_wall: interior..wall_end, all_nodes, exchange }
    }

    /// The length of a local array.
    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn of_cell(&self, cell: usize) -> &[u32] {
        &self.of_cells[cell * self.basis.len()..][..self.basis.len()]
    }

    /// The lowest cell around an owned node, and the node's place in it.
    pub fn home(&self, node: usize) -> (usize, usize) {
        let entry = self.homes[node] as usize;
        (entry / self.basis.len(), entry % self.basis.len())
    }

    /// Where owned nodes lie. Each is placed by its lowest cell, so not even its rounding depends on the partition.
    pub fn positions(&self, cells: &Cells, nodes: impl Iterator<Item = usize>) -> Vec<Point> {
        let weights: Vec<_> = self.basis.nodes().into_iter().map(|node| cells.map.values(node)).collect();
        nodes.map(|node| self.home(node)).map(|(cell, place)| combine(&weights[place], cells.points(cell))).collect()
    }

    /// Copies a field to a local array, whose wall entries it leaves alone, and runs `meanwhile` while the ghosts
    /// travel. Collective.
    pub fn spread(&self, field: &[f64], local: &mut [f64], meanwhile: impl FnOnce()) {
        let (owned, ghosts) = local[..self.interior].split_at_mut(self.owned);
        self.exchange.fetch(field, ghosts, || {
            owned.copy_from_slice(field);
            meanwhile();
        });
    }

    /// A field as a local array. Collective.
    pub fn local(&self, field: &[f64]) -> Vec<f64> {
        let mut local = vec![0.0; self.len()];
        self.spread(field, &mut local, || ());
        local
    }

    /// Sums all ranks' local arrays into a load. Collective.
    pub fn collect(&self, local: &[f64], load: &mut [f64]) {
        load.copy_from_slice(&local[..self.owned]);
        self.exchange.add_back(&local[self.owned..self.interior], load);
    }
}
