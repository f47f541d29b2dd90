//! The ground state and its spectrum, against values from other solvers and from closed forms.

use std::f64::consts::PI;

use crate::{
    common::{BARE, Folder, assert_close, known, number, solve},
    study::{assert_near, problem},
};

fn check(case: &known::Case, ranks: usize) {
    let summary = solve(&case.on_its_grid(), ranks, &["--spectrum"]);
    let allowed = if case.degree == 1 { 1e-5 } else { 1e-6 };
    assert_close(number(&summary, "energy"), case.energy, allowed);
    assert_close(number(&summary, "lambda"), case.lambda, allowed);
    if let Some([lambda2, mu_min, mu_max]) = case.spectrum {
        assert_close(number(&summary, "lambda2"), lambda2, allowed);
        assert_near(number(&summary, "mu_min"), mu_min, 1e-4, "mu_min");
        assert_near(number(&summary, "mu_max"), mu_max, 1e-4, "mu_max");
        assert_near(number(&summary, "mu1"), if -mu_min > mu_max { mu_min } else { mu_max }, 1e-4, "mu1");
    }
    assert!(number(&summary, "residual") <= 1e-9 && number(&summary, "energy_gap_bound") < 1e-8);
    // Only the walls of the paper's first problem press on its cloud.
    let squeezed = usize::from(case.potential == known::PAPER_1.potential);
    assert_eq!(summary["warnings"].as_array().unwrap().len(), squeezed, "{summary:#}");
}

#[test]
fn known_problems_give_their_values() {
    for case in known::SMALL {
        (1..=3).for_each(|ranks| check(case, ranks));
    }
}

#[test]
#[ignore = "slow"]
fn the_lattice_gives_its_values() {
    (1..=3).for_each(|ranks| check(&known::LATTICE, ranks));
}

#[test]
fn the_ranks_change_neither_the_answer_nor_much_the_steps() {
    // The last has fewer nodes along its only axis than there are ranks.
    for problem in [known::STIRRER.on_its_grid(), known::PAPER_2.on_its_grid(), problem("x", 3.0, 1.0, 3, &[2])] {
        let alone = solve(&problem, 1, &[]);
        for ranks in [2, 3, 5, 8] {
            let summary = solve(&problem, ranks, &[]);
            for key in ["energy", "lambda"] {
                assert_close(number(&summary, key), number(&alone, key), 1e-8);
            }
            assert!(number(&summary, "iterations") <= 1.3 * number(&alone, "iterations") + 2.0, "{summary:#}");
        }
    }
}

#[test]
fn ranks_that_own_nothing_take_part_in_every_command() {
    for cells in [&[2][..], &[1, 2], &[1, 1, 1]] {
        let folder = Folder::with_problem(&problem("x + r^2", 3.0, 1.0, 3, cells));
        let alone = folder.solve(1, &["--spectrum", "-o", "alone"]).expect(0).json();
        folder.solve(7, &["--set=solver.max_iterations=0", "--set=solver.initial=random"]).expect(3);
        let resumed =
            folder.run(7, &["resume", "problem.out", "--json", "--spectrum", "--set=solver.max_iterations=99"]);
        let rates = folder.run(7, &["rates", "problem.toml", "--json"]);
        for summary in [resumed.expect(0).json(), rates.expect(0).json()] {
            for key in ["lambda", "lambda2", "mu1", "rms.0", "peak_density"] {
                assert_close(number(&summary, key), number(&alone, key), 1e-6);
            }
        }
        folder.run(7, &["export", "problem.out", "-o", "u.npy"]).expect(0);
    }
}

#[test]
fn halving_the_cells_hardly_adds_steps() {
    for case in [known::STIRRER, known::SPHERE] {
        // Only the default start has steps on coarser grids, which are not counted.
        for start in ["thomas-fermi", "exp(-r^2/4)"] {
            let steps = |factor: usize| {
                let cells: Vec<usize> = case.cells.iter().map(|cells| factor * cells).collect();
                let settings =
                    [format!("--set=discretization.cells={cells:?}"), format!("--set=solver.initial={start}")];
                number(&solve(&case.on_its_grid(), 2, &[&settings[0], &settings[1]]), "iterations")
            };
            let (coarse, fine) = (steps(1), steps(2));
            assert!(coarse <= 50.0 && fine <= 1.3 * coarse, "{coarse} and {fine} steps from {start}");
        }
    }
}

#[test]
fn linear_problems_have_their_closed_forms() {
    let unit = PI * PI / 8.0;
    for (potential, half, cells, lambda, lambda2) in [
        ("x^2/2", 8.0, &[8][..], 0.5, 1.5),
        ("(x^2 + 4*y^2 + 9*z^2)/2", 6.0, &[4, 6, 7], 3.0, 4.0),
        ("0", 1.0, &[1], unit, 4.0 * unit),
        ("0", 1.0, &[2, 3], 2.0 * unit, 5.0 * unit),
        ("7", 1.0, &[1, 2, 1], 7.0 + 3.0 * unit, 7.0 + 6.0 * unit),
    ] {
        let summary = solve(&problem(potential, 0.0, half, 14, cells), 2, &["--spectrum"]);
        for (key, expected) in [("energy", lambda), ("lambda", lambda), ("lambda2", lambda2), ("mu1", lambda / lambda2)]
        {
            assert_close(number(&summary, key), expected, 1e-7);
        }
    }
}

#[test]
fn a_harmonic_trap_obeys_the_virial_identity() {
    for (potential, cells) in [("x^2/2", &[12][..]), ("(x^2 + 3*y^2)/2", &[8, 9]), ("(x^2 + 2*y^2 + 3*z^2)/2", &[7; 3])]
    {
        let summary = solve(&problem(potential, 40.0, 8.0, 14, cells), BARE, &[]);
        let part = |name: &str| number(&summary, &format!("energy_parts.{name}"));
        assert_close(part("kinetic") + cells.len() as f64 / 2.0 * part("interaction"), part("potential"), 1e-7);
        assert_close(
            part("kinetic") + part("potential") + 2.0 * part("interaction"),
            number(&summary, "lambda"),
            1e-12,
        );
    }
}

/// `u = cos(pi x / 2)` is the ground state of this V on (-1, 1), with `lambda = pi^2/8 + beta`.
#[test]
fn the_energys_error_falls_with_twice_the_degree() {
    let energy = PI * PI / 8.0 + 10.0 - 10.0 / 2.0 * 0.75;
    for degree in 1..=4 {
        let error = |parts: usize| {
            // Equal cells would integrate the sines exactly.
            let widths = [vec![1; parts], vec![2; parts]].concat();
            let cells = format!("--set=discretization.cells=[{widths:?}]");
            let summary = solve(&problem("10*sin(pi*x/2)^2", 10.0, 1.0, degree, &[2]), BARE, &[&cells]);
            number(&summary, "energy") - energy
        };
        let parts = if degree < 3 { 16 } else { 4 };
        assert_near((error(parts) / error(2 * parts)).log2(), 2.0 * degree as f64, 0.3, "the order");
    }
}
