//! Partitions the cells of a mesh, and distributes them with DMPlex.

use std::{
    ffi::{CStr, c_int, c_void},
    mem, ptr, slice,
};

use super::{
    check::{check, check_options, require},
    sys,
    vector::{all_ranks, index, or_null},
};
use crate::{error::Result, parallel::World};

/// One of PETSc's objects, or null, with the function that destroys it.
pub(super) struct Owned<T>(pub *mut T, unsafe extern "C" fn(*mut *mut T) -> sys::PetscErrorCode);

impl<T> Owned<T> {
    pub fn null(destroy: unsafe extern "C" fn(*mut *mut T) -> sys::PetscErrorCode) -> Self {
        Self(ptr::null_mut(), destroy)
    }
}

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: the handle is ours or null, and is not used again.
        require(unsafe { self.1(&mut self.0) });
    }
}

/// The cells of rank 0, sorted by the rank that they go to, and how many each rank gets. Other ranks have no cells.
pub struct Partition {
    pub sizes: Vec<usize>,
    pub cells: Vec<usize>,
}

impl Partition {
    /// Cuts the graph of neighbouring cells with ParMETIS or PT-Scotch, or as `-petscpartitioner_type` says.
    /// `None` if PETSc has no such partitioner that works. Collective.
    pub fn of_graph(cells: usize, neighbours: &[[u32; 2]], ranks: usize) -> Result<Option<Self>> {
        let (mut partitioner, mut name) = (Owned::null(sys::PetscPartitionerDestroy), ptr::null());
        // SAFETY: the partitioner is live once created, and owns its name, a terminated string.
        let name = unsafe {
            check(sys::PetscPartitionerCreate(all_ranks(), &mut partitioner.0))?;
            check_options(sys::PetscPartitionerSetFromOptions(partitioner.0))?;
            check(sys::PetscPartitionerGetType(partitioner.0, &mut name))?;
            CStr::from_ptr(name)
        };
        if name != c"parmetis" && !(name == c"ptscotch" && scotch_fits()) {
            return Ok(None);
        }

        let mut starts = vec![0; cells + 1];
        neighbours.as_flattened().iter().for_each(|&cell| starts[cell as usize + 1] += 1);
        (0..cells).for_each(|cell| starts[cell + 1] += starts[cell]);
        let (mut next, mut adjacent) = (starts.clone(), vec![0; 2 * neighbours.len() + 1]);
        for [cell, other] in neighbours.iter().flat_map(|&[a, b]| [[a, b], [b, a]]) {
            adjacent[next[cell as usize] as usize] = index(other as usize);
            next[cell as usize] += 1;
        }

        let (mut section, mut order) = (Owned::null(sys::PetscSectionDestroy), Owned::null(sys::ISDestroy));
        let (mut sizes, mut list) = (vec![0; ranks], ptr::null());
        // SAFETY: the graph's arrays have the lengths that `starts` states, and the order has an entry for each cell.
        unsafe {
            check(sys::PetscSectionCreate(all_ranks(), &mut section.0))?;
            let (parts, count, graph) = (index(ranks), index(cells), (starts.as_mut_ptr(), adjacent.as_mut_ptr()));
            check(sys::CondensatePartition(partitioner.0, parts, count, graph.0, graph.1, section.0, &mut order.0))?;
            for (rank, size) in sizes.iter_mut().enumerate() {
                require(sys::PetscSectionGetDof(section.0, index(rank), size));
            }
            require(sys::ISGetIndices(order.0, &mut list));
            let cells = (0..cells).map(|at| *list.add(at) as usize).collect();
            require(sys::ISRestoreIndices(order.0, &mut list));
            Ok(Some(Self { sizes: sizes.into_iter().map(|size| size as usize).collect(), cells }))
        }
    }
}

/// Whether the Scotch in use has PETSc's width of indices. Debian's 64-bit PETSc loads one that does not, and crashes.
fn scotch_fits() -> bool {
    // SAFETY: where the symbol exists, it is Scotch's `int SCOTCH_numSizeof(void)`.
    unsafe {
        let symbol = libc::dlsym(libc::RTLD_DEFAULT, c"SCOTCH_numSizeof".as_ptr());
        symbol.is_null()
            || mem::transmute::<*mut c_void, extern "C" fn() -> c_int>(symbol)() as usize == size_of::<sys::PetscInt>()
    }
}

/// Cells of one shape, all on rank 0.
pub struct Topology<'a> {
    pub dimension: usize,
    pub corners: usize,
    /// `[cell][corner]`, numbered from 0 with no gaps.
    pub vertices: &'a [u64],
}

impl Topology<'_> {
    /// Distributes the cells, and returns the place on rank 0 of each that comes to this rank. Collective.
    pub fn distribute(&self, partition: &Partition) -> Result<Vec<usize>> {
        let indices = |list: &[usize]| list.iter().map(|&entry| index(entry)).collect::<Vec<_>>();
        let cones: Vec<_> = self.vertices.iter().map(|&vertex| index(vertex as usize)).collect();
        let (cells, vertices) = (cones.len() / self.corners, cones.iter().max().map_or(0, |last| last + 1));
        let (sizes, order) = (indices(&partition.sizes), indices(&partition.cells));
        assert!(order.len() == cells && partition.sizes.iter().sum::<usize>() == cells);

        let (mut whole, mut spread) = (Owned::null(sys::DMDestroy), Owned::null(sys::DMDestroy));
        let (mut migration, mut shell) = (Owned::null(sys::PetscSFDestroy), ptr::null_mut());
        let (mut count, mut places, mut sources) = (0, ptr::null(), ptr::null());
        // SAFETY: each array has the length that goes with it, and is copied. The graph lives as long as `migration`.
        unsafe {
            let (dimension, corners) = (index(self.dimension), index(self.corners));
            check(sys::DMPlexCreate(all_ranks(), &mut whole.0))?;
            check(sys::DMSetDimension(whole.0, dimension))?;
            check(sys::DMPlexBuildFromCellList(whole.0, index(cells), vertices, corners, cones.as_ptr()))?;
            check(sys::DMPlexGetPartitioner(whole.0, &mut shell))?;
            check(sys::PetscPartitionerSetType(shell, c"shell".as_ptr()))?;
            let [counts, points] = [&sizes, &order].map(|list| or_null(list.as_ptr(), list.len()));
            check(sys::PetscPartitionerShellSetPartition(shell, index(sizes.len()), counts, points))?;
            check(sys::DMPlexDistribute(whole.0, 0, &mut migration.0, &mut spread.0))?;
            require(sys::PetscSFGetGraph(migration.0, ptr::null_mut(), &mut count, &mut places, &mut sources));
            let sources = if count == 0 { &[] } else { slice::from_raw_parts(sources, count as usize) };
            // Among the points of the mesh on rank 0, the cells come before the vertices.
            let all_cells = World::get().max(cells as u64) as usize;
            Ok(sources.iter().map(|source| source.index as usize).filter(|&point| point < all_cells).collect())
        }
    }
}
