//! `sweep`, against separate solves.

use std::fs;

use serde_json::Value;

use crate::common::{BARE, Folder, Outcome, assert_close, number, signal, solve};

const TABLE: &str = "problem.sweep/sweep.csv";

const TRAP: &str = r#"
[equation]
potential = "(x - 1)^2/2 + y^2 + sin(2*x)"
beta = 50
[domain]
box = [[-7, 9], [-6, 6]]
[discretization]
degree = 6
cells = [8, 6]
"#;

fn sweep(folder: &Folder, ranks: usize, over: &str, more: &[&str]) -> Outcome {
    folder.run(ranks, &[&["sweep", "problem.toml", "--json", "--over", over], more].concat())
}

fn points(answer: &Value) -> &[Value] {
    answer["points"].as_array().unwrap()
}

#[test]
fn points_agree_with_separate_solves_and_start_from_the_last() {
    let alone = ["0", "200", "200.01"].map(|beta| solve(TRAP, BARE, &["--set", &format!("equation.beta={beta}")]));
    for ranks in [BARE, 2, 3] {
        let folder = Folder::with_problem(TRAP);
        let answer = sweep(&folder, ranks, "equation.beta=0,200,200.01", &[]).expect(0).json();
        assert_eq!(folder.column(TABLE, "equation.beta"), ["0", "200", "200.01"]);
        for ((point, alone), cell) in points(&answer).iter().zip(&alone).zip(folder.numbers(TABLE, "energy")) {
            assert_close(number(point, "energy"), number(alone, "energy"), 1e-12);
            assert_close(number(point, "lambda"), number(alone, "lambda"), 1e-8);
            assert_eq!(cell, number(point, "energy"));
        }
        assert!(number(&answer, "points.2.iterations") < 0.75 * number(&alone[2], "iterations"));
        assert!(folder.read("problem.sweep/sweep.svg").contains("Chemical potential (lambda)"));
        assert_eq!(serde_json::from_str::<Value>(&folder.read("problem.sweep/summary.json")).unwrap(), answer);
    }
}

#[test]
fn a_cloud_follows_the_deeper_well_across_a_high_barrier() {
    let problem = "[equation]\npotential = \"2*(x^2 - 16)^2 + tilt*x\"\nbeta = 1\n[parameters]\ntilt = 0\n\
                   [domain]\nbox = [[-7, 7]]\n[discretization]\ndegree = 8\ncells = [40]";
    let answer = sweep(&Folder::with_problem(problem), BARE, "parameters.tilt=1,-2", &[]).expect(0).json();
    let alone = solve(problem, BARE, &["--set", "parameters.tilt=-2"]);
    assert_close(number(&answer, "points.1.energy"), number(&alone, "energy"), 1e-10);
}

#[test]
fn a_state_that_is_no_start_for_the_next_point_is_dropped() {
    let problem = "[equation]\npotential = 0\nbeta = 0\n[domain]\nbox = [[0, 1]]\n[discretization]\naccuracy = 1e-7";
    let over = "domain.box=[[0,1]],[[5,7]],[[0,1],[0,1]]";
    let answer = sweep(&Folder::with_problem(problem), 2, over, &[]).expect(0).json();
    for (point, share) in points(&answer).iter().zip([0.5, 0.125, 1.0]) {
        assert_close(number(point, "energy"), share * std::f64::consts::PI.powi(2), 1e-7);
    }
}

#[test]
fn a_failing_point_costs_no_other_and_text_stays_text() {
    let folder = Folder::with_problem(TRAP);
    let over = "equation.potential=1/(x-x),-x+r^2,sqrt(x),\"(x<0)+max(r^2, 1)/2\"";
    let answer = sweep(&folder, 2, over, &[]).expect(1).says("error: equation.potential=sqrt(x)").json();
    assert!(answer["points"][2]["message"].as_str().unwrap().contains("is not finite"));
    assert_eq!(folder.column(TABLE, "status"), ["failed", "converged", "failed", "converged"]);
    assert_eq!(folder.column(TABLE, "equation.potential"), ["1/(x-x)", "'-x+r^2", "sqrt(x)", "(x<0)+max(r^2, 1)/2"]);
    let name = answer["points"][3]["folder"].as_str().unwrap();
    assert!(!name.contains('/') && folder.path(&format!("problem.sweep/{name}/result.h5")).exists());
    let plot = folder.read("problem.sweep/sweep.svg");
    assert!(plot.contains("(x&lt;0)") && plot.contains("no result for 2 of 4"));
}

#[test]
fn a_point_without_a_ground_state_has_no_numbers_in_the_table() {
    let folder = Folder::with_problem(TRAP);
    let answer = sweep(&folder, BARE, "solver.max_iterations=500,2,400", &[]).expect(3).json();
    assert_eq!(answer["status"], "max-iterations");
    assert_eq!(folder.column(TABLE, "energy").iter().map(String::is_empty).collect::<Vec<_>>(), [false, true, false]);
    assert_eq!(answer["points"][0]["iterations"], answer["points"][2]["iterations"]);
}

#[test]
fn bad_input_changes_nothing() {
    let folder = Folder::with_problem(TRAP);
    sweep(&folder, BARE, "equation.beta=1,2", &["-o", "old"]).expect(0);
    let before = folder.contents();
    for (ranks, over, more, cause) in [
        (2, "discretization.degree=4,5,0", &[][..], "degree=0: problem.toml with --over: discretization.degree: "),
        (BARE, "equation.betta=1,2", &[], "with --over: equation.betta: unknown key"),
        (BARE, "equation.beta=1,,2", &[], "KEY=V1,V2"),
        (BARE, "discretization.cells=[4,4],[900000,900000]", &[], "unknowns, above the limit"),
        (BARE, "discretization.cells=[4,4],[90000,90000]", &[], "discretization.cells=[90000,90000]: "),
        (2, "equation.potential=sqrt(x),log(x)", &[], "not finite"),
        (BARE, "equation.beta=3,2", &["-o", "old", "--set", "discretization.degree=4"], "different problem"),
        (BARE, "equation.beta=3", &["-o", "old/equation.beta=1"], "holds a single run"),
    ] {
        sweep(&folder, ranks, over, more).expect(2).says(cause);
        assert!(folder.contents() == before, "{over}");
    }
    let replaced =
        sweep(&folder, BARE, "equation.beta=3,2", &["-o", "old", "--set", "discretization.degree=4", "--overwrite"]);
    assert_eq!(replaced.expect(0).json()["points"][1]["grid"]["degree"], 4);
}

#[test]
fn an_interrupted_sweep_goes_on_where_it_stopped() {
    let values: Vec<String> = (1..=20).map(|step| (20 * step).to_string()).collect();
    let over = format!("equation.beta={}", values.join(","));
    let whole = sweep(&Folder::with_problem(TRAP), BARE, &over, &[]).expect(0).json();
    for kind in [libc::SIGUSR1, libc::SIGKILL] {
        let folder = Folder::with_problem(TRAP);
        let mut running = folder.start(BARE, &["sweep", "problem.toml", "--json", "--over", &over]);
        running.wait_until(|running| running.stderr().contains("point 3 of"));
        signal(running.id(), kind);
        let stopped = running.wait();
        if kind == libc::SIGUSR1 {
            assert_eq!(points(&stopped.expect(75).json()).len(), 20);
            assert_eq!(folder.column(TABLE, "status")[..2], ["converged"; 2]);
        }
        assert_eq!(folder.column(TABLE, "status")[19], "interrupted");
        assert!(folder.read("problem.sweep/summary.json").starts_with("{\n  \"status\": \"interrupted\""));

        let second = || fs::read(folder.path("problem.sweep/equation.beta=40/result.h5")).unwrap();
        let kept = second();
        let answer = sweep(&folder, 2, &over, &[]).expect(0).json();
        assert!(second() == kept);
        for (point, whole) in points(&answer).iter().zip(points(&whole)) {
            assert_close(number(point, "energy"), number(whole, "energy"), 1e-12);
        }
    }
}

#[test]
fn an_added_point_starts_from_its_stored_neighbour() {
    let folder = Folder::with_problem(TRAP);
    let first = sweep(&folder, BARE, "equation.beta=200", &[]).expect(0).json();
    let answer = sweep(&folder, 2, "equation.beta=200,200.01", &["--spectrum"]).expect(0).json();
    assert!(number(&answer, "points.1.iterations") < 0.75 * number(&first, "points.0.iterations"));
    let again = sweep(&folder, BARE, "equation.beta=200,200.01,200.02", &[]).expect(0).json();
    assert!(number(&again, "points.2.iterations") < 0.75 * number(&first, "points.0.iterations"));
    assert_eq!(folder.numbers(TABLE, "mu1")[1], number(&answer, "points.1.mu1"));
}
