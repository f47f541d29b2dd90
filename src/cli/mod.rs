//! Arguments, progress and exit statuses.

use std::process::ExitCode;

/// Runs the `condensate` command with the arguments of this process.
pub fn main() -> ExitCode {
    todo!()
}
