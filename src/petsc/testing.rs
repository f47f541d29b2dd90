//! Runs the body of a unit test on real MPI ranks.

use std::{env, process::Command, thread};

use super::Session;
use crate::parallel::World;

const INSIDE: &str = "CONDENSATE_TEST_RANK";

/// `mpirun`, set to run the calling test alone on `ranks` ranks.
pub fn launcher(ranks: usize) -> Command {
    let test = thread::current().name().expect("a test's thread bears its name").to_owned();
    let mut command = Command::new("mpirun");
    command.args(["-n", &ranks.to_string()]).arg(env::current_exe().unwrap()).args([&test, "--exact", "--nocapture"]);
    let settings = include_str!("../../tests/oversubscribe.env").lines().filter_map(|line| line.split_once('='));
    command.env(INSIDE, "1").envs(settings);
    command
}

/// Whether [`launcher`] started this process.
pub fn is_rank() -> bool {
    env::var_os(INSIDE).is_some()
}

/// Runs `body` if this process is such a rank, and tells whether it is.
pub fn as_rank(body: impl FnOnce(World)) -> bool {
    let inside = is_rank();
    if inside {
        let session = Session::start(&[]).unwrap();
        body(session.world());
    }
    inside
}

/// Runs `body` once for each count of ranks. Call it once a test.
pub fn on_ranks(counts: &[usize], body: impl FnOnce(World)) {
    if as_rank(body) {
        return;
    }
    for &ranks in counts {
        let output = launcher(ranks).output().expect("mpirun is installed");
        let (out, err) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        assert!(output.status.success() && out.contains("1 passed"), "on {ranks} ranks:\n{out}\n{err}");
    }
}
