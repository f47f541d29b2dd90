//! Uniform grids: those of the user's own, the program's choice of kind, and the way from one to elements. True values are
//! exact, or from `tests/oracle/known.py`.

use std::f64::consts::PI;

use serde_json::json;

use crate::common::{BARE, Folder, assert_close, assert_estimates_hold, known, number, solve};

const UNIFORM: &str = "--set=discretization.kind=uniform";

fn on_points(case: &known::Case, points: &[usize]) -> String {
    format!("{}[discretization]\npoints = {points:?}\n", case.in_its_box())
}

#[test]
fn every_method_and_the_spectrum_work_on_given_points() {
    let (case, problem) = (known::DISC, on_points(&known::DISC, &[90, 93]));
    for (method, ranks) in [("auto", 3), ("inverse", 2), ("gfdn", 1), ("damped", 2)] {
        let summary = solve(&problem, ranks, &[&format!("--set=solver.method={method}")]);
        assert_eq!((&summary["grid"]["kind"], &summary["grid"]["points"]), (&json!("uniform"), &json!([90, 93])));
        assert_close(number(&summary, "energy"), case.energy, 1e-9);
        assert_close(number(&summary, "lambda"), case.lambda, 1e-8);
    }
    assert_close(number(&solve(&problem, 2, &["--spectrum"]), "lambda2"), case.spectrum.unwrap()[0], 1e-7);
}

#[test]
fn an_empty_box_with_a_periodic_axis_is_exact_and_centred() {
    let problem = "equation = { potential = 0, beta = 0 }\ndomain = { box = [[0, 2], [-1, 3], [1, 2]], periodic = ['y'] }\n\
                   discretization.points = [11, 5, 9]";
    for ranks in [1, 3] {
        let summary = solve(problem, ranks, &[]);
        assert_close(number(&summary, "lambda"), PI * PI * (0.25 + 1.0) / 2.0, 1e-11);
        assert_close(number(&summary, "centre.1"), 1.0, 1e-8);
        assert_close(number(&summary, "peak_density"), 0.5, 1e-7);
    }
}

#[test]
fn a_run_goes_on_with_other_ranks_and_stores_its_walls() {
    let folder = Folder::with_problem(&known::STIRRER.in_its_box());
    let accuracy = "--set=discretization.accuracy=1e-8";
    assert_eq!(folder.solve(2, &[accuracy, "--set=solver.max_iterations=4"]).json()["status"], "max-iterations");
    let summary = folder.solve(3, &[accuracy]).expect(0).json();
    assert_eq!((&summary["resumed_from_iteration"], &summary["grid"]["kind"]), (&json!(4), &json!("uniform")));
    assert_estimates_hold(&summary, 1e-8, [known::STIRRER.energy, known::STIRRER.lambda], 1e-10);
    let (_, x) = folder.dataset::<f64>("problem.out/result.h5", "x");
    assert_eq!((x[0], x[x.len() - 1], x.len() as f64), (-8.0, 8.0, number(&summary, "grid.points.0") + 2.0));
}

#[test]
fn steps_in_single_precision_reach_eleven_digits() {
    let problem = "equation = { potential = '(x^2 + 4*y^2 + 9*z^2)/2', beta = 0 }\ndiscretization.accuracy = 1e-11";
    assert_estimates_hold(&solve(problem, 2, &[UNIFORM]), 1e-11, [3.0; 2], 0.0);
    let [uniform, elements] = ["uniform", "elements"].map(|kind| {
        let kind = format!("--set=discretization.kind={kind}");
        solve(&known::DISC.in_its_box(), 2, &[&kind, "--set=discretization.accuracy=1e-11"])
    });
    let known_to = number(&elements, "error_estimate.lambda");
    assert_estimates_hold(&uniform, 1e-11, ["energy", "lambda"].map(|key| number(&elements, key)), known_to);
}

#[test]
fn the_elements_that_are_named_are_about_as_accurate() {
    let (case, accuracy) = (known::STIRRER, "--set=discretization.accuracy=1e-7");
    let grid = &solve(&case.in_its_box(), BARE, &[accuracy])["grid"];
    let again =
        format!("{}[discretization]\ndegree = {}\ncells = {}", case.in_its_box(), grid["degree"], grid["cells"]);
    assert_close(number(&solve(&again, BARE, &[]), "lambda"), case.lambda, 1e-7);
}

#[test]
fn elements_take_what_a_uniform_grid_resolves_slowly() {
    let cube = |potential: &str, beta: f64| {
        format!("equation = {{ potential = '{potential}', beta = {beta} }}\ndomain.box = [[-5, 5], [-5, 5], [-5, 5]]\n")
    };
    let first_kind = |problem: &str| {
        Folder::with_problem(problem).run(BARE, &["check", "problem.toml", "--json"]).expect(0).json()["kind"].clone()
    };
    assert_eq!(first_kind(&cube("r^2", 10.0)), "uniform");
    for potential in ["r^2 + abs(x)", "r^2 + 3*(r < 1)", "r^2 - 50*exp(-1000*r^2)"] {
        assert_eq!(first_kind(&cube(potential, 10.0)), "elements", "{potential}");
    }
    assert_eq!(first_kind(&(cube("r^2", 10.0) + "solver.method = 'inverse'")), "elements");

    // A tilt presses the cloud on a wall, where the first zero of Airy's function gives its level.
    let summary = solve(&cube("4*(x + 5) + 2*(y^2 + z^2)", 0.0), 2, &["--set=discretization.accuracy=1e-8"]);
    assert_eq!(summary["grid"]["kind"], "elements");
    assert_estimates_hold(&summary, 1e-8, [2.0 * 2.338_107_410_459_767 + 2.0; 2], 1e-12);
}

/// The edge of this slab is a quarter of the first spacings thick, and the error changes with its place between two points.
#[test]
fn a_flat_edge_is_within_its_estimate_wherever_it_lies() {
    let line = "equation = { potential = 'x^2/2', beta = 3e4 }\ndiscretization.accuracy = 1e-10";
    let line = solve(line, BARE, &[]);
    let truth = ["energy", "lambda"].map(|key| number(&line, key));
    for (half, accuracy, ranks) in [(36.6, 1e-6, 1), (37.0, 1e-5, 3), (42.0, 1e-6, 2), (50.0, 1e-6, 1), (38.0, 1e-4, 1)]
    {
        let slab = format!(
            "equation = {{ potential = 'x^2/2', beta = 480000 }}\ndiscretization.accuracy = {accuracy:e}\n\
             domain = {{ box = [[-{half}, {half}], [0, 4], [0, 4]], periodic = ['y', 'z'] }}"
        );
        assert_estimates_hold(&solve(&slab, ranks, &[]), accuracy, truth, 1e-7);
    }
}

/// The first grid has no point between this edge and the wall.
#[test]
fn an_edge_beside_a_wall_is_within_its_estimate() {
    let line =
        "equation = { potential = 'x^2/2', beta = 3e4 }\ndomain.box = [[-35, 35]]\ndiscretization.accuracy = 1e-9";
    let line = solve(line, BARE, &[]);
    let slab = "equation = { potential = 'x^2/2', beta = 480000 }\ndiscretization.accuracy = 1e-3\n\
                domain = { box = [[-35, 35], [0, 4], [0, 4]], periodic = ['y', 'z'] }";
    assert_estimates_hold(&solve(slab, 2, &[]), 1e-3, ["energy", "lambda"].map(|key| number(&line, key)), 1e-9);
}

/// Its lambda is that of elements at an accuracy of 3e-5.
#[test]
fn a_cloud_with_six_thin_flat_edges_converges() {
    let summary =
        solve("equation = { potential = 'x^4 + y^4 + z^4', beta = 1e7 }\ndiscretization.accuracy = 1e-4", 2, &[]);
    assert_close(number(&summary, "lambda"), 4732.10, number(&summary, "error_estimate.lambda") + 1.5e-5);
}

/// V has a kink where the ends are joined. The equation separates, so a line gives the level along that axis.
#[test]
fn a_seam_that_is_not_smooth_is_left_to_elements() {
    let line = "equation = { potential = 'x^2', beta = 0 }\ndomain = { box = [[-1, 1]], periodic = ['x'] }";
    let along = number(&solve(line, BARE, &["--set=discretization.accuracy=1e-10"]), "lambda");
    let tube = "equation = { potential = 'x^2 + (y^2 + z^2)/2', beta = 0 }\n\
                domain = { box = [[-1, 1], [-6, 6], [-6, 6]], periodic = ['x'] }";
    let summary = solve(tube, BARE, &[]);
    assert_eq!(summary["grid"]["kind"], "elements");
    assert_estimates_hold(&summary, 1e-6, [along + 1.0; 2], 1e-10);
}

/// A lattice whose period is the spacing of a grid is a constant on it. The shift is that of second-order perturbation theory.
#[test]
fn a_lattice_that_aliases_is_found() {
    for number_of_waves in [65.0, 72.0, 73.0, 130.0] {
        let k = 2.0 * PI * number_of_waves / 16.0;
        let problem =
            format!("equation = {{ potential = 'x^2/2 + 0.01*cos({k}*(x + 8))', beta = 0 }}\ndomain.box = [[-8, 8]]");
        assert_estimates_hold(&solve(&problem, BARE, &[UNIFORM]), 1e-6, [0.5 - 1e-4 / (k * k); 2], 1e-8);
    }
}

#[test]
fn keys_that_contradict_each_other_are_refused() {
    let cases = [
        ("points = 20\naccuracy = 1e-6", "give `points` or `accuracy`, not both"),
        ("points = 20\nkind = 'elements'", "`points` gives a uniform grid"),
        ("degree = 4\ncells = 5\nkind = 'uniform'", "`degree` and `cells` give elements"),
        ("points = [20]", "one count for each axis of the 2D box"),
    ];
    for (keys, words) in cases {
        let problem = format!("{}[discretization]\n{keys}", known::DISC.in_its_box());
        Folder::with_problem(&problem).solve(BARE, &[]).expect(2).says(words);
    }
}

#[test]
fn too_few_points_get_a_warning_with_enough() {
    let summary = solve(&on_points(&known::DISC, &[18, 18]), BARE, &[]);
    let warning = summary["warnings"][0].as_str().unwrap();
    let points = &warning[warning.find("points = [").expect(warning)..=warning.find(']').unwrap()];
    let again = solve(&format!("{}[discretization]\n{points}", known::DISC.in_its_box()), BARE, &[]);
    assert_close(number(&again, "energy"), known::DISC.energy, 1e-4);
}
