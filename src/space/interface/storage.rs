//! Fields in an order that does not depend on the partition, so that a file opens on any number of ranks.

use std::ops::Range;

/// This rank's block of a stored array, in row-major order. The blocks of all ranks tile the array; some may be empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Slab {
    pub shape: Vec<usize>,
    pub part: Vec<Range<usize>>,
}

/// A stored array that says where the values of a field lie.
pub enum Table {
    Reals(Slab, Vec<f64>),
    Indices(Slab, Vec<i64>),
}

pub trait Storage {
    /// This rank's block of a stored field, which includes the wall. Local.
    fn stored_slab(&self) -> Slab;
    /// The values of that block.
    fn to_stored(&self, field: &[f64]) -> Vec<f64>;
    /// The inverse of `to_stored`, bit for bit.
    fn to_field(&self, stored: &[f64]) -> Vec<f64>;
    /// The named arrays that place a stored field in space.
    fn geometry(&self) -> Vec<(&'static str, Table)>;
    /// Those that only viewers need: the cells of a mesh. They take several times the room of a field.
    fn cells(&self) -> Vec<(&'static str, Table)> {
        Vec::new()
    }
}
