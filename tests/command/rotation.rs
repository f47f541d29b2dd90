//! Complex states: rotation, vortices, and the search among several minima.
//!
//! The values are exact, or from `tests/oracle/general.py` at two resolutions.

use serde_json::Value;

use crate::common::{BARE, Folder, assert_close, assert_estimates_hold, number, repository, solve};

const TWO_VORTICES: &str = "[equation]\npotential = '(x^2 + 1.44*y^2)/2'\nbeta = 100\nrotation = 0.65\n";
const TWO_VORTICES_TRUTH: [f64; 2] = [4.08450461801, 5.7808317312];
const TWO_VORTICES_MINIMA: [f64; 3] = [TWO_VORTICES_TRUTH[0], 4.10872666, 4.11682577];
const LATTICE: &str =
    "[equation]\npotential = '(x^2 + y^2)/2'\nbeta = 500\nrotation = 0.7\n[domain]\nbox = [[-10, 10], [-10, 10]]\n";
const SMALL_GRID: &str = "[domain]\nbox = [[-7, 7], [-6, 6]]\n[discretization]\ndegree = 8\ncells = [7, 6]\n";

fn minima(summary: &Value) -> Vec<f64> {
    summary["minima"].as_array().unwrap().iter().map(|energy| energy.as_f64().unwrap()).collect()
}

#[test]
fn two_vortices_are_found_with_nothing_chosen_on_any_ranks() {
    for ranks in [1, 2, 3] {
        let summary = solve(TWO_VORTICES, ranks, &[]);
        assert_estimates_hold(&summary, 1e-6, TWO_VORTICES_TRUTH, 1e-10);
        assert_close(number(&summary, "angular_momentum"), 1.9028469, 1e-5);
        assert_close(number(&summary, "energy_parts.rotation"), -0.65 * 1.9028469, 1e-5);
        let parts: f64 = summary["energy_parts"].as_object().unwrap().values().map(|it| it.as_f64().unwrap()).sum();
        assert_close(parts, TWO_VORTICES_TRUTH[0], 1e-6);
        assert_eq!(summary["minimum"], "local");
        // Each start ends in one of the oracle's minima, and not all in the same.
        let which = |energy: f64| TWO_VORTICES_MINIMA.iter().position(|known| (energy / known - 1.0).abs() < 2e-5);
        let reached: Option<Vec<usize>> = minima(&summary).into_iter().map(which).collect();
        let is_varied = |reached: Vec<usize>| reached.is_sorted() && reached[0] == 0 && reached.last() > Some(&0);
        assert!(reached.is_some_and(is_varied), "{:?}", minima(&summary));

        // They lie on the long axis, opposite each other.
        assert_eq!(summary["vortices"].as_array().unwrap().len(), 2);
        let [x, y] = ["0", "1"].map(|axis| [0, 1].map(|k| number(&summary, &format!("vortices.{k}.position.{axis}"))));
        assert!((x[0] + x[1]).abs() < 0.01 && x[0].abs() > 0.5 && y[0].abs().max(y[1].abs()) < 0.01, "{x:?} {y:?}");
        assert_eq!(summary["vortices"][0]["winding"], 1);
    }
}

#[test]
fn the_rotating_oscillator_has_the_mean_of_its_normal_frequencies_either_way_round() {
    let (a, b, omega): (f64, f64, f64) = (1.0, 2.25, 0.6);
    let split = ((a - b).powi(2) + 8.0 * omega * omega * (a + b)).sqrt();
    let exact: f64 = [-split, split].iter().map(|it| ((a + b + 2.0 * omega * omega + it) / 2.0).sqrt() / 2.0).sum();
    for (rotation, third) in [(omega, ""), (-omega, " + z^2/2")] {
        let problem = format!("[equation]\npotential = '(x^2 + 2.25*y^2)/2{third}'\nbeta = 0\nrotation = {rotation}");
        let summary = solve(&problem, 2, &["--set", "solver.starts=1"]);
        assert_estimates_hold(&summary, 1e-6, [exact + if third.is_empty() { 0.0 } else { 0.5 }; 2], 0.0);
        assert_close(number(&summary, "angular_momentum"), 0.03627963 * rotation.signum(), 1e-3);
    }
}

#[test]
fn a_rotating_disc_takes_the_bessel_function_of_least_energy() {
    const ZERO_OF_J2: f64 = 5.135622301840683;
    let mesh = repository("meshes/disc.msh");
    let problem = format!(
        "equation = {{ potential = 0, beta = 0, rotation = 0.7 }}\ndomain.mesh = {mesh:?}\ndiscretization.degree = 3"
    );
    let summary = solve(&problem, 2, &["--set", "solver.starts=2", "--set", "solver.tolerance=1e-7"]);
    assert_close(number(&summary, "energy"), ZERO_OF_J2.powi(2) / 18.0 - 2.0 * 0.7, 2e-4);
    assert_close(number(&summary, "angular_momentum"), 2.0, 1e-5);
}

#[test]
fn a_current_stays_in_a_ring_and_a_vortex_leaves_a_cloud_at_rest() {
    let ring = "equation = { potential = '20*(r - 4)^2', beta = 50, dimension = 2 }\nsolver.vortices = [[0, 0, -2]]";
    let summary = solve(ring, BARE, &[]);
    assert_close(number(&summary, "angular_momentum"), -2.0, 1e-6);
    assert_eq!(minima(&summary).len(), 1);

    // A vortex in the middle of a round trap is a saddle.
    let trap = "equation = { potential = '(x^2 + y^2)/2', beta = 100 }\n";
    let summary = solve(&format!("{trap}solver.vortices = [0, 0]"), BARE, &[]);
    assert_close(number(&summary, "energy"), number(&solve(trap, BARE, &[]), "energy"), 1e-6);
    assert_eq!(summary["vortices"], serde_json::json!([]));
}

#[test]
fn a_method_of_the_paper_that_stops_on_a_saddle_says_so() {
    let solver = "solver = { method = 'damped', initial = 'exp(-r^2/8)', tolerance = 1e-6 }\n";
    let folder = Folder::with_problem(&format!(
        "{solver}{}{SMALL_GRID}",
        TWO_VORTICES.replace("1.44", "1").replace("0.65", "0.75")
    ));
    assert_eq!(folder.solve(BARE, &[]).expect(3).says("saddle").json()["status"], "excited-state");
    let summary = folder.solve(BARE, &["--set", "solver.method=auto", "--overwrite"]).expect(0).json();
    assert!(number(&summary, "angular_momentum") > 1.0);
}

#[test]
fn a_restart_on_other_ranks_goes_on_among_the_starts() {
    let whole = solve(TWO_VORTICES, BARE, &[]);
    let folder = Folder::with_problem(TWO_VORTICES);
    let half = format!("solver.max_iterations={}", number(&whole, "iterations") as usize / 2);
    let stopped = folder.solve(2, &["--set", &half]).expect(3).json();
    assert!((1..10).contains(&minima(&stopped).len()));
    let outcome = folder.solve(3, &[]).expect(0).says("start 8 of ");
    assert!(!outcome.stderr.contains("start 1 of"));
    // Seven variations follow the first start, and then the two neighbours of the best.
    assert_eq!(minima(&outcome.json()).len(), 10);
    assert_estimates_hold(&outcome.json(), 1e-6, TWO_VORTICES_TRUTH, 1e-10);
}

#[test]
fn the_rate_of_the_inverse_iteration_is_as_predicted_and_the_curvature_positive() {
    let folder = Folder::with_problem(&format!(
        "solver = {{ vortices = [[1, 0], [-1, 0]], tolerance = 1e-7 }}\n{TWO_VORTICES}{SMALL_GRID}"
    ));
    let study = folder.run(BARE, &["rates", "problem.toml", "--json"]).expect(0).json();
    assert_close(1.0 - number(&study, "observed_rate"), 1.0 - number(&study, "predicted_rate"), 0.1);
    assert!(number(&study, "curvature") > 1e-3);
}

#[test]
fn what_cannot_rotate_is_refused_with_the_cause() {
    let folder = Folder::with_problem(LATTICE);
    for (setting, cause) in [
        ("equation.rotation=1", "the limit is 1,"),
        ("equation.potential=(x^2 + 0.36*y^2)/2", "the limit is 0.6,"),
        ("domain.periodic=['x']", "does not combine with a periodic x"),
        ("solver.vortices=[[1, 2, 0.5]]", "a whole winding number"),
        ("solver.starts=0", "solver.starts: must be"),
    ] {
        folder.solve(2, &["--set", setting]).expect(2).says(cause);
    }
    let lab = "[physical]\nspecies = 'Rb87'\natoms = 1e4\nscattering_length = '100 a0'\nrotation = '35 Hz'\n\
               trap_frequencies = ['40 Hz', '30 Hz', '90 Hz']";
    Folder::with_problem(lab).solve(BARE, &[]).expect(2).says("the limit is 30 Hz");
}

#[test]
#[ignore = "slow"]
fn the_lowest_known_lattices_are_found() {
    let summary = solve(&std::fs::read_to_string(repository("examples/vortex-lattice.toml")).unwrap(), 2, &[]);
    // The next minimum lies 6.6e-5 higher.
    assert_close(number(&summary, "energy"), 6.972631, 1e-6);
    assert_close(number(&solve(LATTICE, 2, &["--set", "solver.starts=40"]), "energy"), 6.972631, 1e-6);
    let lines = "[equation]\npotential = '(x^2 + 1.21*y^2 + 4*z^2)/2'\nbeta = 400\nrotation = 0.7\n";
    assert_estimates_hold(&solve(lines, 2, &[]), 1e-6, [5.7314381, 7.546223], 1e-7);
}
