//! Turns the ranks' blocks of an array into whole planes, which are long runs of the file.
//!
//! MPI-IO's collective writes do the same, but Open MPI's have been known to lose data in silence, and their buffers
//! and speed are not ours to foretell.

use std::ops::Range;

use mpi::{
    datatype::{Partition, PartitionMut},
    topology::Color,
    traits::{Communicator, CommunicatorCollectives},
};

use super::array::{PIECE, count, row_starts};
use crate::{parallel::World, points::share, space::Slab};

/// Gives `visit` this rank's share of the planes along the first axis, a few at a time. `bytes` holds the values of
/// `slab`, of `size` bytes each. The blocks of all ranks are the cells of a Cartesian split. Collective.
pub fn gather(world: World, slab: &Slab, bytes: &[u8], size: usize, mut visit: impl FnMut(&Slab, &[u8])) {
    let planes = slab.part[0].clone();
    let colour = if bytes.is_empty() { Color::undefined() } else { Color::with_value(planes.start as i32) };
    let Some(team) = world.communicator().split_by_color(colour) else { return };
    let (members, me) = (team.size() as usize, team.rank() as usize);

    // The members' blocks within one plane.
    let mine: Vec<u64> = slab.part[1..].iter().flat_map(|part| [part.start as u64, part.end as u64]).collect();
    let mut ends = vec![0; mine.len() * members];
    team.all_gather_into(&mine[..], &mut ends[..]);
    let block = |ends: &[u64]| ends.chunks(2).map(|pair| pair[0] as usize..pair[1] as usize).collect();
    let blocks: Vec<Vec<Range<usize>>> = ends.chunks(mine.len()).map(block).collect();
    let area = |block: &Vec<Range<usize>>| block.iter().map(Range::len).product::<usize>();
    let whole_plane: usize = slab.shape[1..].iter().product();
    assert_eq!(blocks.iter().map(area).sum::<usize>(), whole_plane, "the blocks of a team tile its planes");

    let (step, own_plane) = (members * (PIECE / whole_plane).max(1), area(&blocks[me]) * size);
    // An empty list of bytes with no room lies at the address 1, which Open MPI takes for MPI_IN_PLACE.
    let (mut received, mut assembled) = (Vec::with_capacity(1), Vec::new());
    for first in (0..planes.len()).step_by(step) {
        let round = step.min(planes.len() - first);
        let taken = share(round, members, me);
        let (send_counts, send_starts) =
            layout((0..members).map(|member| share(round, members, member).len() * own_plane));
        let (counts, starts) = layout(blocks.iter().map(|block| taken.len() * area(block) * size));
        received.resize(taken.len() * whole_plane * size, 0u8);
        assembled.resize(received.len(), 0u8);
        let sent = Partition::new(&bytes[first * own_plane..][..round * own_plane], send_counts, send_starts);
        team.all_to_all_varcount_into(&sent, &mut PartitionMut::new(&mut received[..], counts, starts));

        let mut rest = &received[..];
        for block in &blocks {
            let shape = [&[taken.len()], &slab.shape[1..]].concat();
            let part = Slab { shape, part: std::iter::once(0..taken.len()).chain(block.iter().cloned()).collect() };
            let (values, width) = (rest.split_off(..count(&part) * size), block[block.len() - 1].len() * size);
            for (start, row) in row_starts(&part).zip(values.unwrap_or_default().chunks(width)) {
                assembled[start * size..][..width].copy_from_slice(row);
            }
        }
        let mut part: Vec<_> = slab.shape.iter().map(|&length| 0..length).collect();
        part[0] = planes.start + first + taken.start..planes.start + first + taken.end;
        visit(&Slab { shape: slab.shape.clone(), part }, &assembled);
    }
}

/// The lengths and starts of messages that lie one after another.
fn layout(lengths: impl Iterator<Item = usize>) -> (Vec<i32>, Vec<i32>) {
    let narrow = |count: usize| i32::try_from(count).expect("one plane of an array is below 2 GB");
    lengths.scan(0, |end, length| Some((narrow(length), narrow(std::mem::replace(end, *end + length))))).unzip()
}
