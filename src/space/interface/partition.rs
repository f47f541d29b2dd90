//! The domain, its unknowns, and this rank's share of them.

use crate::{
    parallel::World,
    space::{grid::Grid, simd::zeros},
};

/// Every method is local.
pub trait Partition {
    fn world(&self) -> World;
    fn grid(&self) -> &Grid;
    fn dimension(&self) -> usize;
    /// The least box around the whole domain, one pair an axis.
    fn bounds(&self) -> Vec<[f64; 2]>;
    /// The axes along which the two ends of the bounds are joined.
    fn periodic(&self) -> [bool; 3] {
        [false; 3]
    }
    /// The unknowns of all ranks.
    fn dofs(&self) -> usize;
    /// The length of a field, which may be 0.
    fn owned(&self) -> usize;
    /// For each owned node, a number that no other node has and that does not depend on the partition.
    fn node_numbers(&self) -> Vec<u64>;

    /// A field or a load of zeros.
    fn zeros(&self) -> Vec<f64> {
        zeros(self.owned())
    }

    /// Sentences on anything amiss with the domain, the same on all ranks.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// The seconds of its making that went into reading and distributing a mesh, the same on all ranks.
    fn load_seconds(&self) -> f64 {
        0.0
    }
}
