//! The ranks of a job, and the few ways in which they talk to each other directly.

use std::{
    cell::Cell,
    thread,
    time::{Duration, Instant},
};

use mpi::{
    collective::SystemOperation,
    topology::SimpleCommunicator,
    traits::{Communicator, CommunicatorCollectives, Equivalence, Root},
};
use serde::{Serialize, de::DeserializeOwned};

use crate::error::Result;

/// Asks whether the job must stop. Collective: every rank calls it equally often, and gets the same answer.
/// Once true, it stays true.
pub type Stop<'a> = &'a dyn Fn() -> bool;

/// Runs a reduction, and may time it.
pub type Timer = fn(&mut dyn FnMut());

thread_local! {
    /// While PETSc runs, this enters each reduction in its log.
    pub static TIMER: Cell<Option<Timer>> = const { Cell::new(None) };
}

/// All ranks of the job. Every method but `rank`, `size`, `is_root` and `abort` is collective.
#[derive(Clone, Copy, Debug)]
pub struct World {
    rank: usize,
    size: usize,
}

impl World {
    /// MPI must be running.
    pub fn get() -> Self {
        let all = SimpleCommunicator::world();
        Self { rank: all.rank() as usize, size: all.size() as usize }
    }

    pub fn communicator(self) -> SimpleCommunicator {
        SimpleCommunicator::world()
    }

    pub fn rank(self) -> usize {
        self.rank
    }

    pub fn size(self) -> usize {
        self.size
    }

    pub fn is_root(self) -> bool {
        self.rank == 0
    }

    fn reduce<T: Equivalence + Copy>(self, local: &[T], total: &mut [T], operation: SystemOperation) {
        let mut reduce = || self.communicator().all_reduce_into(local, total, operation);
        match TIMER.get() {
            Some(timer) => timer(&mut reduce),
            None => reduce(),
        }
    }

    /// Several sums in one message.
    pub fn sums<T: Equivalence + Copy, const N: usize>(self, local: [T; N]) -> [T; N] {
        let mut total = local;
        self.reduce(&local, &mut total, SystemOperation::sum());
        total
    }

    pub fn sum<T: Equivalence + Copy>(self, local: T) -> T {
        self.sums([local])[0]
    }

    /// The sum, entry by entry, of lists of one length.
    pub fn sum_each<T: Equivalence + Copy>(self, local: &[T]) -> Vec<T> {
        let mut total = local.to_vec();
        self.reduce(local, &mut total, SystemOperation::sum());
        total
    }

    /// The maximum, entry by entry, of lists of one length.
    pub fn max_each(self, local: &[f64]) -> Vec<f64> {
        let mut total = local.to_vec();
        self.reduce(local, &mut total, SystemOperation::max());
        total
    }

    pub fn max<T: Equivalence + Copy>(self, local: T) -> T {
        let mut total = [local];
        self.reduce(&[local], &mut total, SystemOperation::max());
        total[0]
    }

    pub fn min<T: Equivalence + Copy>(self, local: T) -> T {
        let mut total = [local];
        self.reduce(&[local], &mut total, SystemOperation::min());
        total[0]
    }

    pub fn any(self, local: bool) -> bool {
        self.max(u8::from(local)) > 0
    }

    /// The bytes that rank `from` holds, on every rank.
    pub fn broadcast_bytes(self, from: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        let all = self.communicator();
        let sender = all.process_at_rank(from as i32);
        let mut length = bytes.len() as u64;
        sender.broadcast_into(&mut length);
        bytes.resize(length as usize, 0);
        // MPI counts in 32 bits.
        for part in bytes.chunks_mut(1 << 30) {
            sender.broadcast_into(part);
        }
        bytes
    }

    /// The value that rank `from` makes, on every rank. It travels as JSON, so it holds no NaN or infinity.
    pub fn broadcast<T: Serialize + DeserializeOwned>(self, from: usize, make: impl FnOnce() -> T) -> T {
        let encode = || serde_json::to_vec(&make()).expect("what ranks exchange is plain data");
        let bytes = self.broadcast_bytes(from, if self.rank == from { encode() } else { Vec::new() });
        serde_json::from_slice(&bytes).expect("all ranks run the same program")
    }

    /// Runs `work` on rank 0 alone, and gives every rank its outcome.
    pub fn on_root<T: Serialize + DeserializeOwned>(self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.broadcast(0, work)
    }

    /// Makes a local outcome collective: if any rank failed, all get the error of the lowest such rank.
    pub fn agree<T>(self, local: Result<T>) -> Result<T> {
        let first = self.min(if local.is_err() { self.rank } else { self.size } as u64) as usize;
        if first == self.size {
            return local;
        }
        Err(self.broadcast(first, || local.err().expect("this rank failed")))
    }

    /// Ends every rank at once.
    pub fn abort(self, message: &str) -> ! {
        eprintln!("error: {message} (on rank {})", self.rank);
        self.communicator().abort(1)
    }
}

/// Where ranks meet after a failure that may have struck only some of them.
pub struct Muster(SimpleCommunicator);

impl Muster {
    const PATIENCE: Duration = Duration::from_secs(4);

    /// Collective.
    pub fn new(world: World) -> Self {
        Self(world.communicator().duplicate())
    }

    /// Returns if every rank calls it within a few seconds. Otherwise it ends the job with `message`.
    pub fn all_or_abort(&self, message: &str) {
        let begun = Instant::now();
        let mut request = self.0.immediate_barrier();
        while let Err(pending) = request.test() {
            if begun.elapsed() > Self::PATIENCE {
                World::get().abort(message);
            }
            request = pending;
            thread::sleep(Duration::from_millis(1));
        }
    }
}
