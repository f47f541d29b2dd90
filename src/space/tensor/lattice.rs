//! The nodes of a box on their ranks, and all that follows from where they lie: whatever the functions between them are.

use std::array;

use super::{
    axis::Axis,
    banded::{Row, reach},
    coefficient::nodal_values,
    envelope::Envelope,
    halo::Halo,
    layout::{Layout, Region},
    multilevel::Multilevel,
    stored::{Stored, coordinates},
    transfer::Transfer,
};
use crate::{
    error::Result,
    parallel::World,
    points::{Point, Points},
    problem::Function,
    space::{
        grid::Grid,
        interface::{Algebra, Partition, Preconditioner, Slab, Solve, Storage, Table},
        simd::zeros,
    },
};

/// The row that gives a field's value at a place on an axis.
type Interpolation = fn(&Axis, f64) -> Row;

/// Every method that takes values is collective.
pub struct Lattice {
    pub world: World,
    pub axes: [Axis; 3],
    pub layout: Layout,
    pub owned: Region,
    /// The owned ones.
    pub nodes: Points,
    stored: Stored,
}

impl Lattice {
    pub fn new(world: World, axes: [Axis; 3]) -> Self {
        let layout = Layout::of(&axes, world.size());
        let owned = layout.owned(world.rank());
        let nodes = Points::Lattice(array::from_fn(|a| axes[a].nodes[owned.0[a].clone()].to_vec()));
        Self { world, stored: Stored::new(&axes, &owned), axes, layout, owned, nodes }
    }

    pub fn dimension(&self) -> usize {
        self.axes.iter().filter(|axis| !axis.is_absent()).count()
    }

    /// With the mean of both sides on a seam.
    pub fn nodal_values(&self, function: &Function) -> Result<Vec<f64>> {
        nodal_values(self.world, function, &self.axes, &self.owned)
    }

    pub fn sample(&self, interpolation: Interpolation, field: &[f64], at: &Points) -> Vec<f64> {
        let lattice = match at {
            Points::Scattered(points) => return self.sample_scattered(interpolation, field, points),
            Points::Lattice(lattice) => lattice,
        };
        let rows = array::from_fn(|a| lattice[a].iter().map(|&x| interpolation(&self.axes[a], x)).collect());
        let mut values = zeros(at.len());
        Transfer::new(self.world, &self.layout, rows).apply(field, &mut values);
        values
    }

    fn sample_scattered(&self, interpolation: Interpolation, field: &[f64], points: &[Point]) -> Vec<f64> {
        let rows = |point: &Point| array::from_fn::<_, 3, _>(|a| interpolation(&self.axes[a], point[a]));
        let around = |a: usize| {
            let spans = points.iter().map(|point| reach(&[interpolation(&self.axes[a], point[a])]));
            spans.filter(|span| !span.is_empty()).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
        };
        let region = Region(array::from_fn(around));
        let array = Halo::completing(self.world, &self.layout, &region).gather(&region, field);
        let value = |point| {
            let [x, y, z] = rows(point);
            let along = |node| array[region.index(node)..].iter().zip(&x.values).map(|(u, w)| u * w).sum::<f64>();
            let cell = Region([x.columns(), y.columns(), z.columns()]);
            cell.rows().map(|node| y.get(node[1]) * z.get(node[2]) * along(node)).sum::<f64>()
        };
        points.iter().map(value).collect()
    }

    /// Collective.
    pub fn preconditioner(&self) -> Box<dyn Preconditioner> {
        Box::new(Multilevel::new(self.world, &self.axes, &self.layout))
    }

    /// As [`Algebra::envelope_solver`], for the `space` on these nodes.
    pub fn envelope_solver(&self, space: &dyn Algebra, u: &[f64], sink: &[f64]) -> Result<Solve> {
        let mut atoms = zeros(u.len());
        space.apply_mass(Some(u), u, &mut atoms);
        let envelope = Envelope::new(self.world, &self.axes, &self.owned, &atoms, sink)?;
        Ok(Box::new(move |values| envelope.solve(values)))
    }
}

/// A space whose nodes are a lattice. Its partition and its stored form follow from that.
pub trait OnLattice {
    fn lattice(&self) -> &Lattice;
    fn described_by(&self) -> &Grid;
}

impl<S: OnLattice> Partition for S {
    fn world(&self) -> World {
        self.lattice().world
    }

    fn grid(&self) -> &Grid {
        self.described_by()
    }

    fn dimension(&self) -> usize {
        self.lattice().dimension()
    }

    fn bounds(&self) -> Vec<[f64; 2]> {
        self.lattice().axes.iter().filter_map(|axis| Some([*axis.edges.first()?, *axis.edges.last()?])).collect()
    }

    fn periodic(&self) -> [bool; 3] {
        self.lattice().layout.periodic
    }

    fn dofs(&self) -> usize {
        self.lattice().layout.shape.iter().product()
    }

    fn owned(&self) -> usize {
        self.lattice().owned.len()
    }

    fn node_numbers(&self) -> Vec<u64> {
        let all = Region(self.lattice().layout.shape.map(|n| 0..n));
        self.lattice().owned.nodes().map(|node| all.index(node) as u64).collect()
    }
}

impl<S: OnLattice> Storage for S {
    fn stored_slab(&self) -> Slab {
        self.lattice().stored.slab()
    }

    fn to_stored(&self, field: &[f64]) -> Vec<f64> {
        let Lattice { world, layout, stored, .. } = self.lattice();
        stored.with_walls(*world, layout, field)
    }

    fn to_field(&self, stored: &[f64]) -> Vec<f64> {
        self.lattice().stored.without_walls(stored)
    }

    fn geometry(&self) -> Vec<(&'static str, Table)> {
        coordinates(self.lattice().world, &self.lattice().axes)
    }
}
