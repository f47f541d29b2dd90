//! Drives a job: start or resume, when to checkpoint, when to stop.

mod check;
mod checkpoints;
mod clock;
mod context;
mod deadline;
mod drive;
pub mod export;
mod files;
mod in_memory;
mod input;
mod inspect;
mod job;
mod memory;
mod outputs;
mod progress;
mod rates;
mod settings;
mod slurm;
mod stop;
mod stopwatch;
pub mod sweep;
mod verdict;

pub use check::check;
pub use context::Context;
pub use in_memory::solve_in_memory;
pub use inspect::inspect;
pub use job::{resume, solve};
pub use rates::rates;
pub use slurm::parse_time;
pub use stop::Signals;

/// What a run is to work out beside the state.
#[derive(Clone, Copy, Default)]
pub struct Extras {
    pub spectrum: bool,
    /// How many Bogoliubov modes. A run that goes on keeps its own count, unless this is given.
    pub modes: Option<usize>,
}

/// What a command has to say on standard output, in both forms, and its exit status.
pub struct Answer {
    pub json: serde_json::Value,
    pub text: String,
    pub status: u8,
}
