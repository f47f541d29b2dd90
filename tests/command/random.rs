//! Random problems whose true values are from other solvers. `tests/oracle/run.py` solves and judges them: 99% must
//! converge, no error may be above its estimate, and the median estimate must be within 10 times the uncorrected error.

use std::{process::Command, time::Duration};

use crate::common::{BARE, Folder, PROGRAM, Running, repository};

/// `choice` holds the runner's options, which must pick `count` problems.
fn judge(choice: &[&str], count: usize, ranks: usize) {
    let (folder, mut runner) = (Folder::new(), Command::new("python3"));
    runner
        .arg(repository("tests/oracle/run.py"))
        .args([PROGRAM, "--timeout=0", &format!("--ranks={ranks}")])
        .args(choice);
    let patience = Duration::from_secs(300 + 20 * count as u64);
    let report = Running::start(folder.adopt(runner)).wait_at_most(patience).expect(0).stdout;
    println!("{report}");
    assert!(report.contains(&format!(" of {count}, ")), "{report}");
}

#[test]
fn every_thirteenth_problem() {
    judge(&["--every=13", "--index=0-294"], 23, BARE);
}

#[test]
fn a_lattice_a_step_tweezers_and_a_mesh_on_two_ranks() {
    judge(&["--index=11,183,204,241"], 4, 2);
}

#[test]
fn a_dimple_a_kink_a_well_and_a_mesh_on_three_ranks() {
    judge(&["--index=18,184,271,252"], 4, 3);
}

#[test]
fn some_problems_with_further_terms() {
    judge(&["--index=300-419", "--dimension", "1", "2", "--count=18"], 18, BARE);
}

#[test]
fn vortices_a_mixture_a_droplet_and_a_ring_on_two_ranks() {
    judge(&["--index=305,335,391,405"], 4, 2);
}

#[test]
fn an_attractive_mixture_whose_lambda_lies_below_its_trap() {
    judge(&["--index=359"], 1, 3);
}

#[test]
#[ignore = "slow"]
fn all_problems_with_further_terms() {
    judge(&["--index=300-419"], 120, BARE);
}

#[test]
#[ignore = "slow"]
fn all_problems() {
    judge(&["--index=0-299"], 300, BARE);
}
