//! Spinors, vector potentials, spin-orbit coupling, couplings that vary or differ, and dipoles on any axes. The values are
//! exact, published, or from Fourier collocation at two resolutions.

mod dipoles;
mod gauge;
mod laboratory;
mod spin;

use std::{process::Command, time::Duration};

use serde_json::Value;

use crate::common::{BARE, Folder, PROGRAM, Running, assert_close, assert_estimates_hold, number, repository, solve};

const TWO: &str = "component = [{}, {}]\n";

fn of_components(summary: &Value, key: &str) -> Vec<f64> {
    summary["components"].as_array().unwrap().iter().map(|component| number(component, key)).collect()
}

#[track_caller]
fn assert_fractions(summary: &Value, expected: &[f64]) {
    let found = of_components(summary, "fraction");
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5),
        "{found:?}"
    );
}

fn values(summary: &Value) -> [f64; 2] {
    ["energy", "lambda"].map(|key| number(summary, key))
}

/// Two problems that are the same in other words.
#[track_caller]
fn assert_same(one: &Value, other: &Value) {
    values(one).into_iter().zip(values(other)).for_each(|(a, b)| assert_close(a, b, 2e-6));
}

fn judge_random_problems(choice: &[&str], count: usize) {
    let mut runner = Command::new("python3");
    runner.arg(repository("tests/oracle/run.py")).args([PROGRAM, "--timeout=0", "--table"]);
    runner.arg(repository("tests/data/random-coupled.jsonl")).args(choice);
    let folder = Folder::new();
    let report = Running::start(folder.adopt(runner)).wait_at_most(Duration::from_secs(900)).expect(0).stdout;
    assert!(report.contains(&format!(" of {count}, ")), "{report}");
}

#[test]
fn some_random_problems() {
    judge_random_problems(&["--dimension=1", "--count=10"], 10);
}

#[test]
#[ignore = "slow"]
fn all_random_problems() {
    judge_random_problems(&[], 55);
}

#[test]
fn a_coupling_may_be_a_formula() {
    let problem = "equation = { potential = '(x^2 + 1.5*y^2)/2', beta = '200*(1 + 0.8*tanh(x))' }\n";
    for (ranks, more) in [(2, &[][..]), (BARE, &["--set=solver.method=damped"])] {
        let summary = solve(problem, ranks, more);
        assert_estimates_hold(&summary, 1e-6, [4.8105263342, 6.7914558343], 1e-10);
        assert_eq!(summary["minimum"], "global");
    }
    // `sech(x) / sqrt(2)` has lambda = -1/2 wherever `V + beta u^2 = -sech(x)^2`.
    let exact = "equation = { potential = '-sech(x)^2*(2 + tanh(x))', beta = '2 + 2*tanh(x)' }";
    assert_estimates_hold(&solve(exact, 3, &[]), 1e-6, [-0.5 - 1.0 / 3.0, -0.5], 1e-12);
}

#[test]
fn each_component_has_its_own_quantum_fluctuations() {
    let problem = "equation = { potential = '0.1*x^2/2', beta = [[30, -34], [-34, 24]], lee_huang_yang = [20, 9] }\n\
                   component = [{ fraction = 0.45 }, { mass = 2.1 }]";
    let (summary, levels) = (solve(problem, 2, &[]), [0.39000637018, 0.56985657062]);
    assert_estimates_hold(&summary, 1e-6, [0.25332612079, 0.45 * levels[0] + 0.55 * levels[1]], 1e-10);
    of_components(&summary, "lambda")
        .into_iter()
        .zip(levels)
        .for_each(|(found, level)| assert_close(found, level, 1e-6));
}

#[test]
fn what_does_not_combine_is_refused_by_name() {
    let spin = "spin = { f = 1, magnetization = 0.2 }\n";
    for (rest, terms, cause) in [
        ("spin.f = 3\n", "", "from 1 to 2"),
        ("spin = { f = 1, c2 = 4 }\n", "", "needs f = 2"),
        ("spin = { f = 1, magnetization = 1 }\n", "", "above -1 and below 1"),
        ("spin.f = 1\ncomponent = [{}]\n", "", "does not combine with [[component]]"),
        (spin, "rashba = [1]", "Rashba coupling changes the magnetisation"),
        (spin, "rabi = 1", "Rabi coupling changes the magnetisation"),
        (&format!("{spin}solver.method = 'inverse'\n"), "", "do not combine with a fixed"),
        ("", "rashba = [1]", "needs exactly two"),
        (TWO, "rashba = [1, 1]", "one entry for each axis"),
        (TWO, "rashba = ['x']", "cannot depend on x"),
        ("", "vector_potential = [1, 0]", "one entry for each axis"),
        (TWO, "lee_huang_yang = [1, 2, 3]", "one for each of the 2 components"),
        ("", "lee_huang_yang = 'x'", "0 or more everywhere"),
        ("", "lee_huang_yang = 'sqrt(x)'", "is not finite at x ="),
        ("", "dipolar = 1", "or `frozen_lengths`"),
        ("", "dipolar = 1\nfrozen_lengths = [1]", "one length for each"),
        ("", "dimension = 1\nvector_potential = ['y']", "there is no `y` in 1D"),
    ] {
        let problem = format!("{rest}[equation]\npotential = 'x^2/2'\nbeta = 10\n{terms}");
        Folder::with_problem(&problem).solve(BARE, &[]).expect(2).says(cause);
    }
}
