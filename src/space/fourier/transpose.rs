//! Moves an array from one split among the ranks to another.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use mpi::{
    request::{WaitGuard, scope},
    traits::{Communicator, Destination, Source},
};

use crate::{parallel::World, space::tensor::Region};

/// Each rank's region before and after. Ranks whose regions do not meet exchange nothing.
pub struct Transpose {
    world: World,
    /// This rank's region in each split, and the parts of it that other ranks hold in the other.
    sides: [(Region, Vec<(usize, Region)>); 2],
}

impl Transpose {
    /// `None` if the two splits are the same. Local.
    pub fn new(world: World, before: &dyn Fn(usize) -> Region, after: &dyn Fn(usize) -> Region) -> Option<Self> {
        let side = |mine: Region, theirs: &dyn Fn(usize) -> Region| {
            let others = (1..world.size()).map(|step| (world.rank() + step) % world.size());
            let parts =
                others.map(|rank| (rank, mine.meet(&theirs(rank)))).filter(|(_, part)| !part.is_empty()).collect();
            (mine, parts)
        };
        let sides = [side(before(world.rank()), after), side(after(world.rank()), before)];
        (0..world.size()).any(|rank| before(rank) != after(rank)).then_some(Self { world, sides })
    }

    /// `room` grows to hold the messages. Collective.
    pub fn apply<T: Pod>(&self, is_forward: bool, from: &[T], to: &mut [T], room: &mut Vec<f64>) {
        let [(source, sent), (target, received)] = [!is_forward, is_forward].map(|side| &self.sides[usize::from(side)]);
        let words = |part: &Region| part.len() * size_of::<T>() / size_of::<f64>();
        let total = sent.iter().chain(received).map(|(_, part)| words(part)).sum();
        room.resize(room.len().max(total), 0.0);
        let mut rest = &mut room[..];
        let [mut outgoing, mut incoming] = [sent, received].map(|parts| {
            Vec::from_iter(parts.iter().map(|(_, part)| rest.split_off_mut(..words(part)).expect("there is room")))
        });
        let all = self.world.communicator();
        scope(|scope| {
            let mut pending = Vec::new();
            for ((rank, _), message) in received.iter().zip(&mut incoming) {
                pending.push(WaitGuard::from(
                    all.process_at_rank(*rank as i32).immediate_receive_into(scope, &mut **message),
                ));
            }
            for ((rank, part), message) in sent.iter().zip(&mut outgoing) {
                copy(source, from, part, cast_slice_mut(message));
                pending.push(WaitGuard::from(all.process_at_rank(*rank as i32).immediate_send(scope, &**message)));
            }
            copy(source, from, target, to);
        });
        received.iter().zip(incoming).for_each(|((_, part), message)| copy(part, cast_slice(message), target, to));
    }
}

/// Copies what an array over `source` shares with one over `target`.
fn copy<T: Copy>(source: &Region, from: &[T], target: &Region, to: &mut [T]) {
    source.shared_rows(target, |theirs, ours| to[ours].copy_from_slice(&from[theirs]));
}
