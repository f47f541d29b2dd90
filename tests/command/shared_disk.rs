//! A cluster's file system: nodes that remember names or lose writes, awkward paths, and the cost of a restart.

use std::fs;

use crate::common::{
    BARE, Folder, Outcome, Running, assert_close,
    jobs::{ROMIO, TRAP, undisturbed_energy},
    number,
};

const CHECKPOINT: &str = "problem.out/checkpoint.h5";
const SOLVE: [&str; 3] = ["solve", "problem.toml", "--json"];

/// Runs with ROMIO, and with every other rank behind an NFS client.
fn over_nfs(folder: &Folder, ranks: usize, arguments: &[&str], variables: &[(&str, &str)]) -> Outcome {
    let mut command = folder.command(ranks, arguments);
    command.env("LD_PRELOAD", folder.preload("nfs-client")).envs(ROMIO).envs(variables.iter().copied());
    Running::start(command).wait()
}

/// A run whose checkpoint is of iteration 5, and its predecessor of iteration 4.
fn unfinished() -> Folder {
    let folder = Folder::with_problem(TRAP);
    folder.solve(BARE, &["--set", "solver.max_iterations=5", "--set", "checkpoint.every_iterations=2"]).expect(3);
    folder
}

#[test]
fn a_node_that_remembers_names_writes_into_no_earlier_file() {
    let folder = Folder::with_problem(&format!("{TRAP}[checkpoint]\nkeep_iterates = 6"));
    let answer = over_nfs(&folder, 2, &[&SOLVE[..], &["--walltime", "01:00:00"]].concat(), &[]).expect(0).json();
    assert_close(number(&answer, "energy"), undisturbed_energy(), 1e-12);
    let verdict = folder.run(BARE, &["inspect", "problem.out", "--json"]).expect(0).json();
    assert_eq!(verdict["files"].as_array().unwrap().len(), 3);
}

#[test]
fn a_node_that_remembers_an_older_checkpoint_reads_the_newest() {
    let stale = [("NFS_STALE_NAME", CHECKPOINT), ("NFS_STALE_FILE", "problem.out/checkpoint.prev.h5")];
    for has_links in [true, false] {
        let folder = unfinished();
        let mut command = folder.command(3, &SOLVE);
        let mocks = if has_links { &["nfs-client"][..] } else { &["nfs-client", "no-locks"] };
        let mocks: Vec<String> = mocks.iter().map(|name| folder.preload(name).display().to_string()).collect();
        command.env("LD_PRELOAD", mocks.join(":")).envs(stale);
        let answer = Running::start(command).wait().expect(0).json();
        assert!(answer["resumed_from_iteration"] == 5 && !answer["warnings"].to_string().contains("fell back"));
        assert_close(number(&answer, "energy"), undisturbed_energy(), 1e-12);
        assert!(folder.names("problem.out").iter().all(|name| !name.starts_with('.')));
    }
}

#[test]
fn a_file_that_is_not_whole_replaces_no_checkpoint() {
    let folder = unfinished();
    let checkpoints =
        || [CHECKPOINT, "problem.out/checkpoint.prev.h5"].map(|name| fs::read(folder.path(name)).unwrap());
    let good = checkpoints();
    // A node that loses every write is found out before the work, and one that loses only large ones after it.
    for (least, has_worked) in [("1", false), ("1000", true)] {
        let outcome = over_nfs(&folder, 2, &SOLVE, &[("NFS_LOSES_FROM", least)]).expect(1);
        let outcome = outcome.says("cannot write problem.out/checkpoint.h5: the file system did not keep");
        assert_eq!(outcome.stderr.contains("step "), has_worked);
        assert!(checkpoints() == good && !folder.path("problem.out/result.h5").exists());
        assert_eq!(folder.summary()["status"], "failed");
    }
}

#[test]
fn a_path_may_be_long_or_hold_colons() {
    let folder = Folder::with_problem(TRAP);
    let long = ["d".repeat(225), "e".repeat(250)].join("/");
    for (name, variables) in [("run-12:30:02", &ROMIO[..]), ("nfs:x", &[]), (&long, &[]), (&long[..225], &ROMIO)] {
        let grid = format!("{name}/grid.h5");
        for arguments in [&["solve", "problem.toml", "-o", name][..], &["export", name, "-o", &grid]] {
            let mut command = folder.command(2, arguments);
            command.envs(variables.iter().copied());
            Running::start(command).wait().expect(0);
        }
        let stored = folder.run(BARE, &["inspect", name, "--json"]).expect(0).json();
        assert_close(number(&stored, "energy"), undisturbed_energy(), 1e-12);
    }
}

/// The bytes that a command reads of the checkpoint, over its size.
fn times_read(folder: &Folder, ranks: usize, arguments: &[&str]) -> f64 {
    let size = folder.path(CHECKPOINT).metadata().unwrap().len() as f64;
    let mut command = folder.command(ranks, arguments);
    command.env("LD_PRELOAD", folder.preload("count-reads"));
    let said = Running::start(command).wait().expect(3).says("going on from").stderr;
    said.split("<read ").skip(1).filter_map(|rest| rest.split_once('>')?.0.parse::<f64>().ok()).sum::<f64>() / size
}

#[test]
fn a_restart_reads_its_checkpoint_once() {
    let cube = "equation = { potential = '(x^2 + 2*y^2 + 3*z^2)/2', beta = 50 }\nsolver.max_iterations = 2\n\
                domain.box = [[-5, 5], [-5, 5], [-5, 5]]\ndiscretization = { degree = 4, cells = 14 }";
    let folder = Folder::with_problem(cube);
    folder.solve(BARE, &[]).expect(3);
    let moved = times_read(&folder, 3, &["resume", "problem.out", "-o", "other", "--set", "solver.max_iterations=3"]);
    let again = times_read(&folder, 8, &["solve", "problem.toml", "--set", "solver.max_iterations=3"]);
    assert!([moved, again].iter().all(|times| (0.99..1.5).contains(times)), "{moved} and {again}");

    // Here the potential's array is most of the file.
    let values: Vec<f64> = (0..400 * 400).map(|index| f64::from(index % 400) / 100.0).collect();
    let folder =
        Folder::with_problem(&TRAP.replace(
            "\"(x - 0.3)^2/2 + y^2 + 0.2*x*y\"",
            "{ file = 'v.h5', axes = 'xy', extent = [[-6, 7], [-5, 4.5]] }",
        ));
    let file = hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).create(folder.path("v.h5"));
    file.unwrap().new_dataset::<f64>().shape([400, 400]).create("v").unwrap().write_raw(&values).unwrap();
    folder.solve(BARE, &["--set", "solver.max_iterations=2"]).expect(3);
    let resumed = times_read(&folder, 2, &["resume", "problem.out", "--set", "solver.max_iterations=3"]);
    assert!((0.99..1.5).contains(&resumed), "{resumed}");
}

#[test]
fn a_potential_is_read_from_a_file_system_without_locks() {
    let folder = Folder::with_problem(TRAP);
    folder.solve(BARE, &[]).expect(0);
    let array = "{ file = 'problem.out/result.h5', dataset = 'u', coordinates = 'none', axes = 'yx', extent = [[-6, 7], [-5, 4.5]] }";
    let mut command = folder.command(BARE, &["check", "problem.toml", "--set", &format!("equation.potential={array}")]);
    command.env("LD_PRELOAD", folder.preload("no-locks"));
    Running::start(command).wait().expect(0);
}
