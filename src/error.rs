//! What can go wrong, in the kinds that the exit status tells apart.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A collective function returns the same error on every rank, so callers may use `?` freely.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Error {
    /// The user's input is wrong. The text names the file, the key and the cause.
    Input(String),
    /// I/O, memory or a library failed, or a solve broke down.
    System(String),
    /// A [`Stop`](crate::parallel::Stop) cut the work short, and left its state as it was before the step.
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(text) | Self::System(text) => out.write_str(text),
            Self::Interrupted => out.write_str("interrupted"),
        }
    }
}

impl std::error::Error for Error {}
