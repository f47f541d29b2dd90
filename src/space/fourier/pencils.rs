//! How the ranks share a transform: for each axis, a split in which every line along it is whole.

use crate::{
    points::share,
    space::tensor::{Layout, Region},
};

pub struct Pencils {
    pub layout: Layout,
    /// The waves that are kept along each axis.
    pub waves: [usize; 3],
    /// The ranks that share the waves along x. The others share z, and then the waves along y.
    across_x: usize,
}

impl Pencils {
    pub fn new(layout: &Layout, waves: [usize; 3], ranks: usize) -> Self {
        // The work of the fullest rank along y and z. A second exchange adds about a third, and short rows cost too.
        let cost = |&across_x: &usize| {
            let (others, [x, y, z]) = (ranks / across_x, waves);
            let work = (x.div_ceil(across_x) + 1) * (y * layout.shape[2].div_ceil(others) + y.div_ceil(others) * z);
            work * if others == 1 { 3 } else { 4 }
        };
        let divisors = (1..=ranks).filter(|&parts| ranks.is_multiple_of(parts) && (waves[2] > 1 || parts == ranks));
        Self { layout: layout.clone(), waves, across_x: divisors.min_by_key(cost).expect("all ranks will do") }
    }

    /// The nodes whose lines along x fall to `rank`. The ranks along x of the layout share their lines among them.
    pub fn along_x(&self, rank: usize) -> Region {
        let (owned, parts) = (self.layout.owned(rank), self.layout.split[0]);
        let axis = if owned.0[2].len() >= owned.0[1].len() { 2 } else { 1 };
        let (first, part) = (owned.0[axis].start, share(owned.0[axis].len(), parts, rank % parts));
        owned.with(0, 0..self.layout.shape[0]).with(axis, first + part.start..first + part.end)
    }

    /// The waves along x, at the nodes along y and z, whose lines along y fall to `rank`.
    pub fn along_y(&self, ranks: usize, rank: usize) -> Region {
        let [_, y, z] = self.layout.shape;
        let planes = share(z, ranks / self.across_x, rank / self.across_x);
        Region([share(self.waves[0], self.across_x, rank % self.across_x), 0..y, planes])
    }

    /// The waves along x and y, at the nodes along z, whose lines along z fall to `rank`.
    pub fn along_z(&self, ranks: usize, rank: usize) -> Region {
        let rows = share(self.waves[1], ranks / self.across_x, rank / self.across_x);
        self.along_y(ranks, rank).with(1, rows).with(2, 0..self.layout.shape[2])
    }
}
