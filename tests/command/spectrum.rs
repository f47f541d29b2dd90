//! lambda2 and mu where they are hard to find, against dense matrices.

use serde_json::Value;

use crate::{
    common::{BARE, Folder, assert_close, known, number, solve},
    dense::Dense,
    study::{answer, assert_near, problem},
};

fn check(formula: &str, potential: impl Fn(f64) -> f64, beta: f64, cells: usize, ranks: usize) -> Value {
    let dense = Dense::new(cells, potential, beta);
    let u = dense.ground_state(0.0);
    let (lambdas, [mu_min, mu_max]) = (dense.eigenvalues(&u), dense.ends_of_mu(&u));
    let summary = solve(&problem(formula, beta, 2.0, 1, &[cells]), ranks, &["--spectrum"]);
    let what = format!("{formula} with beta = {beta} on {cells} cells");
    assert_close(number(&summary, "lambda"), lambdas[0], 1e-8);
    let gap = number(&summary, "lambda2") - number(&summary, "lambda");
    assert_near(gap / (lambdas[1] - lambdas[0]), 1.0, 1e-3, &what);
    assert_close(number(&summary, "lambda2"), lambdas[1], 1e-7);
    assert_near(number(&summary, "mu_min"), mu_min, 5e-5, &what);
    assert_near(number(&summary, "mu_max"), mu_max, 5e-5, &what);
    summary
}

/// On the way, the weight begins to change sign, and mu_min leaves the accumulation point 0.
#[test]
fn from_weak_to_strong_coupling() {
    for beta in [0.0, 1e-3, 0.5, 1.0, 1.2, 1.4, 1.6, 2.0, 4.0, 30.0] {
        check("x^2", |x| x * x, beta, 120, BARE);
    }
}

#[test]
fn a_gap_of_a_hundred_thousandth() {
    for ranks in 1..=3 {
        let summary = check("70*(x^2 - 1)^2", |x| 70.0 * (x * x - 1.0).powi(2), 5.0, 120, ranks);
        assert!(number(&summary, "lambda2") / number(&summary, "lambda") - 1.0 < 1e-5);
    }
}

#[test]
fn a_lattice_with_many_wells() {
    for ranks in 1..=3 {
        let potential = |x: f64| 30.0 * x * x + 1500.0 * (12.0 * x + 0.3).sin().powi(2);
        check("30*x^2 + 1500*sin(12*x + 0.3)^2", potential, 200.0, 240, ranks);
    }
}

/// The lattice's own modes lie just above lambda, and are the ones that the preconditioner favours.
#[test]
fn a_lower_well_beside_a_lattice_is_found_although_it_is_empty() {
    let with_well = |bottom: f64| {
        problem(&format!("min(0.6*x^2 + 40*sin(2*x)^2, 50*(x - 19)^2 + {bottom})"), 300.0, 21.0, 8, &[84])
    };
    let solver = "method=inverse initial=max(1-x^2/100,0) tolerance=1e-8 max_iterations=3000 --spectrum";
    let lambda = number(&answer(&with_well(100.0), BARE, "solve", solver, 0), "lambda");
    for (ranks, below) in [(1, 1e-3), (2, 1e-5), (3, 1e-6)] {
        // The well's lowest level lies half its frequency above its bottom.
        let found = answer(&with_well(lambda * (1.0 - below) - 5.0), ranks, "solve", solver, 3);
        assert_eq!(found["status"], "excited-state", "{found:#}");
    }
}

#[test]
fn grids_with_few_nodes() {
    for (cells, ranks) in [(5, 3), (12, 1), (41, 2), (43, 3)] {
        check("x^2 + 1 + x/3", |x| x * x + 1.0 + x / 3.0, 9.0, cells, ranks);
    }
}

#[test]
fn random_wells() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..12 {
        let (depth, wave, phase) = (40.0 * random.f64(), 1.0 + 4.0 * random.f64(), 3.0 * random.f64());
        let potential = |x: f64| x * x + depth * (wave * x + phase).sin().powi(2);
        check(&format!("x^2 + {depth}*sin({wave}*x + {phase})^2"), potential, 5.0 + 30.0 * random.f64(), 100, BARE);
    }
}

#[test]
fn a_value_that_does_not_converge_is_null_and_the_state_is_kept() {
    let folder = Folder::with_problem(&known::DISC.on_its_grid());
    let summary = folder.solve(2, &["--spectrum", "--", "-eps_max_it", "2"]).expect(1).json();
    assert!(summary["lambda2"].is_null() && summary["mu1"].is_null());
    assert!(summary["message"].as_str().unwrap().contains("lambda2 did not converge"));
    let stored = folder.run(BARE, &["inspect", "problem.out/result.h5", "--json"]).expect(0).json();
    assert_close(number(&stored, "energy"), known::DISC.energy, 1e-6);
}

#[test]
fn petscs_own_multigrid_serves_for_envelopes_too() {
    let summary = solve(&known::DISC.on_its_grid(), 2, &["--spectrum", "--", "-envelope_pc_type", "gamg"]);
    assert_close(number(&summary, "lambda2"), known::DISC.spectrum.unwrap()[0], 1e-6);
}

#[test]
fn another_of_slepcs_solvers_agrees() {
    let summary = solve(&known::DISC.on_its_grid(), 2, &["--spectrum", "--", "-eps_type", "lobpcg"]);
    assert_close(number(&summary, "lambda2"), known::DISC.spectrum.unwrap()[0], 1e-6);
}
