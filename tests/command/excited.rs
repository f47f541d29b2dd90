//! States that are no minimum, their instabilities, and bands. Values that are not exact are from dense solves in a Fourier or
//! a Chebyshev basis, at two resolutions.

use std::{f64::consts::PI, fs};

use serde_json::{Value, json};

use crate::common::{BARE, Folder, assert_estimates_hold, number, repository, solve};

fn newton(equation: &str, start: &str) -> String {
    format!("[equation]\n{equation}\n[solver]\nmethod = 'newton'\n{start}\n")
}

fn example(name: &str) -> String {
    fs::read_to_string(repository(&format!("examples/{name}.toml"))).unwrap()
}

/// Finds as many modes as there are `[frequency, growth rate]` in the `truth`, and holds each to its estimate.
#[track_caller]
fn with_modes(problem: &str, ranks: usize, truth: &[[f64; 2]]) -> Value {
    let summary = solve(problem, ranks, &["--modes", &truth.len().to_string()]);
    let mut left = truth.to_vec();
    for mode in summary["modes"].as_array().unwrap() {
        let [re, im, estimate] = ["frequency", "growth_rate", "error_estimate"].map(|key| number(mode, key));
        let is_it = |[a, b]: &[f64; 2]| (re - a).hypot(im - b) <= estimate * a.hypot(*b) + 1e-7 && estimate <= 1e-4;
        left.remove(left.iter().position(is_it).unwrap_or_else(|| panic!("{mode} is none of {left:?}")));
    }
    assert_eq!(summary["warnings"], json!([]));
    summary
}

fn real<const N: usize>(frequencies: [f64; N]) -> [[f64; 2]; N] {
    frequencies.map(|frequency| [frequency, 0.0])
}

fn of_modes(summary: &Value, pointer: &str) -> Value {
    summary["modes"].as_array().unwrap().iter().map(|mode| mode.pointer(pointer).unwrap().clone()).collect()
}

#[test]
fn a_dark_soliton_oscillates_with_a_negative_energy() {
    for (ranks, kind) in [(BARE, "uniform"), (3, "elements")] {
        let problem = example("dark-soliton") + &format!("[discretization]\nkind = '{kind}'\n");
        let summary = with_modes(&problem, ranks, &real([-0.723_225_3, 1.0, 1.761_353_1, 2.496_581_8]));
        assert_estimates_hold(&summary, 1e-6, [9.241_914_993_8, 14.850_463_792_8], 1e-10);
        assert!(summary["minimum"] == "saddle" && summary["negative_directions"] == 2);
        assert_eq!(summary["stability"], "energetically-unstable");
        assert_eq!(of_modes(&summary, "/parities/0"), json!([-1, -1, 1, -1]));
    }
}

#[test]
fn two_modes_that_meet_grow_and_are_listed_once() {
    let problem = newton("potential = 'x^2/2 - 3*exp(-4*x^2)'\nbeta = 40", "initial = 'tanh(3*x)*exp(-x^2/12)'");
    let truth = [[1.069_528_6, 0.0], [1.782_427_5, 0.0], [2.611_798_6, 0.253_978_5], [3.310_543_6, 0.0]];
    assert_estimates_hold(&with_modes(&problem, 2, &truth), 1e-6, [5.172_423_810_5, 8.209_873_522_2], 1e-10);
    // The growth counts also where it lies above the modes that were asked for.
    let summary = with_modes(&problem, BARE, &truth[..1]);
    assert!(summary["stability"] == "dynamically-unstable" && (number(&summary, "growth_rate") - 0.254).abs() < 0.01);
}

#[test]
fn a_stripe_snakes() {
    let stable = real([-0.737_506_8, 1.0, 1.787_070_8, 1.893_641, 1.893_641]);
    let summary = with_modes(&example("dark-stripe"), BARE, &[&stable[..], &[[0.0, 1.959_362_3]; 2]].concat());
    assert_estimates_hold(&summary, 1e-6, [5.415_274_908, 8.418_525_161_7], 1e-10);
    assert_eq!(summary["stability"], "dynamically-unstable");
}

#[test]
fn a_vortex_in_a_trap_at_rest_precesses() {
    let summary = with_modes(&example("single-vortex"), BARE, &real([-0.263_919_2, 1.0, 1.0, 1.236_891_6]));
    assert_estimates_hold(&summary, 1e-6, [5.801_414_156_8, 8.296_713_521_2], 1e-10);
    let turns = of_modes(&summary, "/angular_momentum");
    assert!(turns == json!([-1, -1, 1, -2]) || turns == json!([-1, 1, -1, -2]), "{turns}");
}

#[test]
fn without_interaction_the_states_and_modes_are_the_oscillators() {
    let problem = newton("potential = 'x^2/2'\nbeta = 0", "initial = '(x^2 - 0.6)*exp(-x^2/2.2)'");
    let summary = with_modes(&problem, 2, &real([-1.0, 1.0, -2.0, 2.0, 3.0]));
    assert_estimates_hold(&summary, 1e-6, [2.5; 2], 0.0);
    assert_eq!(summary["negative_directions"], 4);
}

#[test]
fn it_says_where_it_has_ended() {
    let equation = "potential = 'x^2/2'\nbeta = 20";
    let ground = solve(&newton(equation, "initial = 'exp(-x^2)'"), BARE, &[]);
    assert!(ground["minimum"] == "global" && ground["stability"] == "stable" && ground["warnings"] == json!([]));
    // Nothing holds a node so far out.
    let other = solve(&newton(equation, "initial = '(2.9 - x)*exp(-x^2/8)'"), BARE, &[]);
    assert!(other["negative_directions"] == 2 || other["warnings"].to_string().contains("another kind"), "{other:#}");
}

#[test]
fn one_cell_gives_the_bands_of_a_lattice() {
    for ranks in [BARE, 2] {
        with_modes(&example("lattice-band"), ranks, &real([0.572_365_6, 2.343_710_4, 4.552_045_8]));
    }
}

/// Bogoliubov's `omega^2 = k^2/2 (k^2/2 + 2 g(k) n)` at `k = q + G`, shifted by the flow.
#[test]
fn a_uniform_gas_has_bogoliubovs_dispersion() {
    let sound = |square: f64, coupling: f64| (square / 2.0 * (square / 2.0 + 2.0 * coupling)).sqrt();
    let ring = "[domain]\nbox = [[0, '2*pi']]\nperiodic = ['x']\n[modes]\nquasimomentum = 1.3\n[equation]\npotential = 0\nbeta = 9\n";
    let waves = [0.3, -0.7, 1.3];
    with_modes(ring, 3, &real(waves.map(|k: f64| sound(k * k, 4.5 / PI))));
    with_modes(
        &format!("{ring}vector_potential = [0.2]"),
        BARE,
        &real(waves.map(|k: f64| sound(k * k, 4.5 / PI) - 0.2 * k)),
    );

    let cube = "[domain]\nbox = [[0, 1], [0, 1], [0, 4]]\nperiodic = ['x', 'y', 'z']\n[discretization]\npoints = [2, 2, 12]\n\
                [modes]\nquasimomentum = [0.02, 0, 0.5]\n[solver]\nstarts = 1\n[equation]\npotential = 0\nbeta = 20\ndipolar = 12\n\
                dipole_axis = [1, 0, 2]";
    let found = solve(&cube.replace("[2, 2, 12]", "[6, 2, 12]"), 2, &["--modes", "2"]);
    for (mode, k) in found["modes"].as_array().unwrap().iter().zip([0.5, 0.5 - PI / 2.0]) {
        let square = k * k + 4e-4;
        let exact = sound(square, 5.0 + 3.0 * (3.0 * (0.02 + 2.0 * k).powi(2) / 5.0 / square - 1.0));
        assert!((number(mode, "frequency") / exact - 1.0).abs() < 1e-6, "{mode} against {exact}");
    }
}

#[test]
fn modes_of_one_frequency_are_told_apart_by_their_labels() {
    let round = solve("[equation]\npotential = '(x^2 + y^2)/2'\nbeta = 50", 2, &["--modes", "4"]);
    assert_eq!(of_modes(&round, "/angular_momentum"), json!([1, 1, 2, 2]));
    let mut parities = Vec::from_iter(of_modes(&round, "/parities").as_array().unwrap().iter().map(Value::to_string));
    parities.sort();
    assert_eq!(parities, ["[-1,-1,null]", "[-1,1,null]", "[1,-1,null]", "[1,1,null]"]);

    let mixture = "[equation]\npotential = 'x^2/2'\nbeta = [[20, 12], [12, 20]]\n[[component]]\n[[component]]";
    assert_eq!(of_modes(&solve(mixture, BARE, &["--modes", "2"]), "/in_phase"), json!([false, true]));
}

#[test]
fn what_cannot_be_done_is_refused() {
    let trap = "[equation]\npotential = 'x^2/2'\nbeta = 1\n";
    for (problem, words) in [
        (format!("{trap}[modes]\nquasimomentum = [1]"), "needs a periodic axis"),
        (example("lattice-band").replace("[0.5]", "[0.5, 1]"), "one number for each periodic axis"),
        (example("dark-soliton") + "starts = 3", "its one start"),
    ] {
        Folder::with_problem(&problem).solve(BARE, &[]).expect(2).says(words);
    }
}
