//! Modes in the life of a job: added later, stopped, refused and failed.

use libc::SIGUSR1;
use serde_json::Value;

use super::{assert_frequencies, of_modes};
use crate::common::{BARE, Folder, assert_close, jobs::TRAP, number, signal};

const ROUND: &str = "[equation]\npotential = '(x^2 + y^2)/2'\nbeta = 0\n";

/// The summary within `result.h5`, which is whole.
fn result(folder: &Folder) -> Value {
    folder.run(BARE, &["inspect", "problem.out/result.h5", "--json"]).expect(0).json()
}

fn resume(folder: &Folder, ranks: usize, more: &[&str]) -> Value {
    folder.run(ranks, &[&["resume", "problem.out", "--json"], more].concat()).expect(0).json()
}

#[test]
fn modes_are_added_to_a_finished_run_and_then_more_or_fewer() {
    let folder = Folder::with_problem(TRAP);
    let plain = folder.solve(BARE, &[]).expect(0).json();
    let [few, more, fewer] =
        [(2, "2"), (3, "5"), (BARE, "3")].map(|(ranks, count)| resume(&folder, ranks, &["--modes", count]));
    assert!(plain.get("modes").is_none() && more["iterations"] == plain["iterations"]);
    let all = of_modes(&more, "frequency");
    of_modes(&few, "frequency").into_iter().zip(&all).for_each(|(few, &all)| assert_close(few, all, 1e-9));
    assert!(all.len() == 5 && of_modes(&fewer, "frequency") == all[..3] && result(&folder)["modes"] == fewer["modes"]);

    let before = folder.contents();
    assert!(resume(&folder, 2, &["--modes", "3"]) == fewer && folder.contents() == before);
    assert_eq!(resume(&folder, BARE, &["--spectrum"])["modes"], fewer["modes"]);
    assert!(resume(&folder, BARE, &["--modes", "0"]).get("modes").is_none());
}

#[test]
fn a_signal_leaves_the_result_and_other_ranks_go_on_from_the_block() {
    let folder = Folder::with_problem(ROUND);
    let plain = folder.solve(BARE, &[]).expect(0).json();
    // No eigensolve comes to this tolerance.
    let endless = ["--set", "checkpoint.every_iterations=1000", "--", "-eps_tol", "1e-30", "-eps_max_it", "999999"];
    let mut job = folder.start(2, &[&["resume", "problem.out", "--json", "--modes", "5"], &endless[..]].concat());
    let has_block = || {
        let bytes = std::fs::read(folder.path("problem.out/checkpoint.h5")).unwrap_or_default();
        bytes.windows(13).any(|word| word == b"bogoliubov_8b")
    };
    job.wait_until(|_| has_block());
    signal(job.id(), SIGUSR1);
    let stopped = job.wait().expect(75).json();
    assert!(has_block() && stopped["modes"][4]["frequency"].is_null());
    assert!(result(&folder)["status"] == "converged" && result(&folder)["energy"] == plain["energy"]);

    let done = resume(&folder, 3, &[]);
    assert_frequencies(&done, &[1.0, 1.0, 2.0, 2.0, 2.0], 1e-4, 0.0);
    assert!(result(&folder)["modes"] == done["modes"] && number(&done, "error_estimate.energy") <= 1e-6);
    folder.history();
}

#[test]
fn modes_that_do_not_converge_are_null_and_the_state_is_saved() {
    for problem in [TRAP, &ROUND.replace("= 0", "= 20")] {
        let folder = Folder::with_problem(problem);
        let failed =
            folder.solve(2, &["--modes", "2", "--", "-eps_max_it", "1"]).expect(1).says("were not found").json();
        assert!(failed["status"] == "failed" && failed["modes"][1]["frequency"].is_null());
        assert_eq!(result(&folder)["status"], "converged");
        assert_eq!(of_modes(&resume(&folder, BARE, &[]), "frequency").len(), 2);
    }
    let folder = Folder::with_problem(&TRAP.replace("[10, 8]", "[1, 1]"));
    let failed = folder.solve(BARE, &["--modes", "10"]).expect(1).says("only 8 modes").json();
    assert!(failed["modes"][7]["frequency"].is_number() && failed["modes"][8]["frequency"].is_null());
}

#[test]
fn slepc_finds_them_whatever_eigensolver_lambda2_is_given() {
    let folder = Folder::with_problem("[equation]\npotential = 'x^2/2'\nbeta = 20\n");
    let run = folder.solve(2, &["--modes", "1", "--", "-eps_type", "gd", "-eps_view", ":view.txt"]).expect(0).json();
    assert_close(of_modes(&run, "frequency")[0], 1.0, 1e-6);
    assert!(folder.read("view.txt").contains("type: rqcg"));
}

#[test]
fn options_that_would_lead_the_search_astray_are_refused() {
    for options in ["-st_pc_type none", "-st_ksp_type cg", "-st_type shift", "-eps_type lobpcg -eps_largest_real"] {
        let folder = Folder::with_problem(TRAP);
        for wanted in ["--modes 2 --", "--modes 0 --spectrum --"] {
            let arguments = Vec::from_iter(wanted.split(' ').chain(options.split(' ')));
            folder.solve(BARE, &arguments).expect(2).says("the options for SLEPc may not change");
        }
    }
}

#[test]
fn their_memory_is_counted_and_too_many_are_refused_at_once() {
    let folder = Folder::with_problem(&TRAP.replace("[10, 8]", "[100, 80]"));
    let before = folder.contents();
    folder.solve(2, &["--modes", "4000000000"]).expect(2).says("--modes 4000000000: on 127281 unknowns");
    folder.solve(BARE, &["--modes", "-1"]).expect(2).says("whole number");
    assert!(folder.contents() == before);
    let foretold = folder.run(BARE, &["check", "problem.toml", "--json", "--modes", "8"]).expect(0).json();
    let run = folder.solve(BARE, &["--modes", "8"]).expect(0).json();
    assert_close(number(&foretold, "memory_bytes_per_rank"), number(&run, "peak_memory_bytes_per_rank"), 0.25);
}

#[test]
fn a_sweep_follows_the_frequencies() {
    let folder = Folder::with_problem("[equation]\npotential = '(w*x)^2/2'\nbeta = 20\n[parameters]\nw = 1\n");
    folder.run(2, &["sweep", "problem.toml", "--over", "parameters.w=1,1.5", "--modes", "2"]).expect(0);
    let found = folder.numbers("problem.sweep/sweep.csv", "mode_1_frequency");
    [1.0, 1.5].into_iter().enumerate().for_each(|(point, exact)| assert_close(found[point], exact, 1e-4));
}
