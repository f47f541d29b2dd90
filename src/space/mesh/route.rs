//! Sends records to the ranks that they are addressed to, and answers back. For set-up and output, not for iterations.

use bytemuck::Pod;
use mpi::{
    Count,
    datatype::{Partition, PartitionMut},
    traits::CommunicatorCollectives,
};

use crate::parallel::World;

/// Records are made of 8-byte words. Every method but `senders` is collective.
pub struct Route {
    world: World,
    /// The records, sorted by address.
    order: Vec<usize>,
    /// How many go to, and come from, each rank.
    leaving: Vec<u64>,
    arriving: Vec<u64>,
}

impl Route {
    /// `addresses` holds a rank for each record.
    pub fn new(world: World, addresses: &[usize]) -> Self {
        let (mut leaving, mut arriving) = (vec![0_u64; world.size()], vec![0; world.size()]);
        addresses.iter().for_each(|&rank| leaving[rank] += 1);
        world.communicator().all_to_all_into(&leaving[..], &mut arriving[..]);
        let mut order: Vec<usize> = (0..addresses.len()).collect();
        order.sort_by_key(|&record| addresses[record]);
        Self { world, order, leaving, arriving }
    }

    /// The rank that each arriving record comes from.
    pub fn senders(&self) -> Vec<usize> {
        self.arriving.iter().enumerate().flat_map(|(rank, &count)| std::iter::repeat_n(rank, count as usize)).collect()
    }

    /// Sends `record(0)`, `record(1)`, ... and returns those that arrive.
    pub fn send<T: Pod>(&self, record: impl Fn(usize) -> T) -> Vec<T> {
        let sorted: Vec<T> = self.order.iter().map(|&index| record(index)).collect();
        self.swap(&sorted, &self.leaving, &self.arriving)
    }

    /// Takes an answer to each record that arrived, and returns the answer to each that was sent.
    pub fn answer<T: Pod>(&self, answers: &[T]) -> Vec<T> {
        let mut ordered = vec![T::zeroed(); self.order.len()];
        for (&index, answer) in self.order.iter().zip(self.swap(answers, &self.arriving, &self.leaving)) {
            ordered[index] = answer;
        }
        ordered
    }

    fn swap<T: Pod>(&self, records: &[T], out: &[u64], back: &[u64]) -> Vec<T> {
        let words = |records: u64| Count::try_from(records * size_of::<T>() as u64 / 8).expect("under 16 GB a rank");
        let layout = |counts: &[u64]| -> (Vec<Count>, Vec<Count>) {
            let starts = counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count)));
            (counts.iter().copied().map(words).collect(), starts.map(words).collect())
        };
        let mut arrived = vec![T::zeroed(); back.iter().sum::<u64>() as usize];
        let ((out_counts, out_starts), (back_counts, back_starts)) = (layout(out), layout(back));
        // An empty slice has a made-up address, which Open MPI can take for MPI_IN_PLACE.
        let (spare_out, mut spare_back) = ([0_u64], [0_u64]);
        let from: &[u64] = if records.is_empty() { &spare_out } else { bytemuck::cast_slice(records) };
        let to: &mut [u64] = if arrived.is_empty() { &mut spare_back } else { bytemuck::cast_slice_mut(&mut arrived) };
        self.world.communicator().all_to_all_varcount_into(
            &Partition::new(from, out_counts, out_starts),
            &mut PartitionMut::new(to, back_counts, back_starts),
        );
        arrived
    }
}

/// The rank whose `share` of `0..count` holds `index`.
pub fn holder(index: u64, count: u64, world: World) -> usize {
    (((u128::from(index) + 1) * world.size() as u128 - 1) / u128::from(count)) as usize
}

/// Every rank's list, one after the other. The lists have one length. Collective.
pub fn gather_all<T: Pod>(world: World, list: &[T]) -> Vec<T> {
    let mut all = vec![T::zeroed(); list.len() * world.size()];
    let (from, to): (&[u64], &mut [u64]) = (bytemuck::cast_slice(list), bytemuck::cast_slice_mut(&mut all));
    world.communicator().all_gather_into(from, to);
    all
}

/// The sum of `count` over the ranks before this one, and over all. Collective.
pub fn offset(world: World, count: u64) -> (u64, u64) {
    let counts = gather_all(world, &[count]);
    (counts[..world.rank()].iter().sum(), counts.iter().sum())
}
