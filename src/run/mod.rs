//! Drives a job: start or resume, when to checkpoint, when to stop.

mod check;
mod clock;
mod context;
mod drive;
pub mod export;
mod input;
mod inspect;
mod job;
mod ledger;
mod memory;
mod outputs;
mod progress;
mod rates;
mod settings;
mod slurm;
pub mod sweep;
mod watch;

pub use check::check;
pub use context::Context;
pub use inspect::inspect;
pub use job::{resume, solve};
pub use rates::rates;
pub use slurm::parse_time;
pub use watch::Signals;

/// What a command has to say on standard output, in both forms, and its exit status.
pub struct Answer {
    pub json: serde_json::Value,
    pub text: String,
    pub status: u8,
}
