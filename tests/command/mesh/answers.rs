//! Results against values from elsewhere: radial solvers, closed forms and boxes.

use std::f64::consts::PI;

use serde_json::json;

use super::*;

fn ball() -> Value {
    json!({"energy": 3.8828794070, "lambda": 5.4775574716, "lambda2": 5.8982388800, "mu_min": -0.502365, "mu_max": 0.432171})
}

fn annulus() -> Value {
    json!({"energy": 4.9918902144, "lambda": 6.7050843592, "lambda2": 6.8512104331, "mu_min": -0.185950, "mu_max": 0.360727})
}

fn assert_spectrum(found: &Value, expected: &Value, relative: f64, mu: f64) {
    assert_same_state(found, expected, relative);
    assert_close(number(found, "lambda2"), number(expected, "lambda2"), relative);
    for key in ["mu_min", "mu_max"] {
        assert!((number(found, key) - number(expected, key)).abs() < mu, "{key} in {found:#}");
    }
}

#[test]
#[ignore = "slow"]
fn the_ball_has_its_radial_values() {
    let folder = problem("r^2/2", 200.0, 2);
    gmsh(&folder, &shape("ball"), "-3 -order 2 -clmax 0.2");
    assert_spectrum(&solve(&folder, 2, &["--spectrum"]), &ball(), 1e-4, 2e-3);
}

#[test]
fn the_annulus_has_its_radial_values() {
    let folder = problem("r^2/2", 60.0, 2);
    gmsh(&folder, &shape("annulus"), "-2 -order 2 -clmax 0.06");
    assert_spectrum(&solve(&folder, 2, &["--spectrum"]), &annulus(), 1e-5, 3e-4);
}

/// The order in h of the energy's error between two sizes of cells, with h taken from the number of unknowns.
fn order(folder: &Folder, name: &str, dimension: usize, sizes: [f64; 2], exact: f64) -> f64 {
    let [coarse, fine] = sizes.map(|size| {
        gmsh(folder, &shape(name), &format!("-{dimension} -order 2 -clmax {size}"));
        let summary = solve(folder, BARE, &[]);
        ((number(&summary, "energy") - exact).abs(), number(&summary, "dofs"))
    });
    assert!(fine.0 < 1e-4 * exact, "{fine:?}");
    dimension as f64 * (coarse.0 / fine.0).ln() / (fine.1 / coarse.1).ln()
}

#[test]
fn the_energy_converges_as_the_fourth_power_on_curved_meshes() {
    let empty_ball = order(&problem("0", 0.0, 2), "ball", 3, [0.7, 0.35], PI * PI / 18.0);
    let ring = order(&problem("r^2/2", 60.0, 2), "annulus", 2, [0.2, 0.1], number(&annulus(), "energy"));
    assert!([empty_ball, ring].iter().all(|order| (3.4..4.6).contains(order)), "{empty_ball} {ring}");
}

#[test]
fn refinement_keeps_the_curved_wall() {
    let folder = problem("r^2/2", 60.0, 2);
    gmsh(&folder, &shape("annulus"), "-2 -order 2 -clmax 0.3");
    // Straight facets of this size would be wrong by 1e-3.
    assert_same_state(&solve(&folder, 3, &["--set", "domain.refine=2"]), &annulus(), 2e-5);
}

#[test]
fn a_box_as_a_mesh_is_the_box() {
    let potential = "(x^2 + 2*y^2)/2 + x*y/3";
    let cases = [
        (SQUARE, "[-1, 2], [-1.5, 1]", "[4, 4]", "Recombine Surface{1};", "-2 -clmax 0.2", 1e-7),
        (BRICK, "[-1, 2], [-1.5, 1], [-1, 1]", "[3, 3, 3]", HEXAHEDRA, "-3 -clmax 0.5", 1e-5),
    ];
    for (geometry, walls, cells, recombine, options, tolerance) in cases {
        let text = format!(
            "[equation]\npotential = \"{potential}\"\nbeta = 20\n[domain]\nbox = [{walls}]\n\
             [discretization]\ndegree = 10\ncells = {cells}\n"
        );
        let (expected, folder) = (crate::common::solve(&text, BARE, &[]), problem(potential, 20.0, 4));
        for more in ["", recombine] {
            gmsh(&folder, &format!("{geometry}{more}\n"), options);
            let found = solve(&folder, 2, &[]);
            assert_same_state(&found, &expected, tolerance);
            assert_close(number(&found, "rms.1"), number(&expected, "rms.1"), 10.0 * tolerance);
        }
    }
}

#[test]
fn every_method_reaches_the_same_state_at_its_predicted_rate() {
    let folder = problem("r^2/2 + x/2", 20.0, 2);
    gmsh(&folder, &shape("annulus"), "-2 -order 2 -clmax 0.5");
    let expected = solve(&folder, BARE, &[]);
    for (method, parameter) in [("inverse", "seed=1"), ("gfdn", "tau=2"), ("shifted", "shift=1"), ("damped", "tau=0.9")]
    {
        let (method, parameter) = (format!("solver.method={method}"), format!("solver.{parameter}"));
        let arguments = ["rates", "problem.toml", "--json", "--set", &method, "--set", &parameter];
        let found = folder.run(2, &arguments).expect(0).json();
        assert_same_state(&found, &expected, 1e-8);
        assert_close(number(&found, "observed_rate"), number(&found, "predicted_rate"), 0.02);
    }
}

#[test]
fn the_shapes_of_the_repository_solve_as_committed_and_as_the_script_makes_them() {
    let folder = Folder::new();
    assert!(
        Command::new(repository("scripts/make-meshes"))
            .arg("-o")
            .arg(folder.path("made"))
            .output()
            .unwrap()
            .status
            .success()
    );
    for name in ["ball", "cylinder", "torus", "shell", "disc", "annulus"] {
        let [committed, made] = [repository("meshes"), folder.path("made")].map(|place| {
            let file = place.join(format!("{name}.toml"));
            folder.run(BARE, &["solve", file.to_str().unwrap(), "--json", "--overwrite"]).expect(0).json()
        });
        assert_same_state(&made, &committed, 2e-3);
        assert_eq!(committed["warnings"], json!([]), "{name}");
    }
}
