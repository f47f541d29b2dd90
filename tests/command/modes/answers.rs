//! Frequencies that are exact, or that `tests/oracle/bogoliubov.py` gives in the continuum.

use std::f64::consts::PI;

use serde_json::Value;

use super::{assert_frequencies, of_modes};
use crate::common::{
    BARE, assert_close,
    known::{PAPER_2, SPHERE, STIRRER},
    number, solve,
};

const MIXTURE: &str = "[equation]\npotential = 'x^2/2'\nbeta = [[100, 60], [60, 80]]\n\
                       [[component]]\nfraction = 0.6\n[[component]]\nfraction = 0.4\n";
const RABI: &str = "[equation]\npotential = 'x^2/2'\nbeta = [[100, 94], [94, 97]]\nrabi = 2\n\
                    [[component]]\npotential = 0.5\n[[component]]\n[domain]\nbox = [[-12, 12]]";
const LATTICE: &str = "[equation]\npotential = '3*sin(pi*x/2)^2 + 0.5*cos(pi*x/4 + 1) + y^2/2'\nbeta = 150\n\
                       [domain]\nbox = [[0, 8], [-8, 8]]\nperiodic = ['x']\n";
const TWO_VORTICES: &str = "[equation]\npotential = '(x^2 + 1.44*y^2)/2'\nbeta = 100\nrotation = 0.65\n\
                            [domain]\nbox = [[-9, 9], [-8, 8]]\n";
const DIPOLES: &str = "[equation]\npotential = '(x^2 + y^2 + 0.25*z^2)/2'\nbeta = 207.16\ndipolar = 33.146\n\
                       [domain]\nbox = [[-7, 7], [-7, 7], [-12, 12]]\n";
const OF_STIRRER: [f64; 10] =
    [0.89707375, 0.90433498, 1.3903033, 1.39054168, 1.81011248, 1.84973203, 1.85163118, 2.0, 2.27585454, 2.30665325];

fn modes(problem: &str, ranks: usize, count: usize) -> Value {
    let summary = solve(problem, ranks, &["--modes", &count.to_string()]);
    assert_eq!(summary["warnings"], Value::Array(Vec::new()));
    summary
}

/// At the default accuracy.
#[track_caller]
fn check(problem: &str, ranks: usize, truth: &[f64]) {
    let summary = modes(problem, ranks, truth.len());
    assert_frequencies(&summary, truth, 1e-4, 5e-7);
    assert!(number(&summary, "error_estimate.lambda") <= 1e-6);
}

#[test]
fn an_accuracy_finds_the_box_and_the_grid_for_the_modes() {
    check(&PAPER_2.without_box(), 2, &[1.0, 1.73270001, 2.45202516, 3.16839644, 3.88467681, 4.60199843]);
    check(MIXTURE, 3, &[0.52168151, 0.96163012, 1.0, 1.42553206, 1.73658291, 1.92188258]);
    check(RABI, 2, &[1.0, 1.73546733, 2.27929602, 2.31766699, 2.46229754]);
    check(LATTICE, BARE, &[1.0, 1.31630787, 1.31883718, 1.51214684, 1.51296753, 1.74856679]);
}

#[test]
fn without_interaction_they_are_the_gaps_of_the_trap_however_far_they_reach() {
    check("[equation]\npotential = 'x^2/2'\nbeta = 0\n", BARE, &Vec::from_iter((1..=30).map(f64::from)));
    check("[equation]\npotential = '(x^2 + y^2)/2'\nbeta = 0\n", 2, &[1.0, 1.0, 2.0, 2.0, 2.0, 3.0, 3.0]);
}

#[test]
fn a_tighter_accuracy_gives_tighter_frequencies() {
    let problem = "[equation]\npotential = '(x^2 + y^2)/2'\nbeta = 60\n[discretization]\naccuracy = 1e-9\n";
    let summary = modes(problem, BARE, 7);
    let (found, estimates) = (of_modes(&summary, "frequency"), of_modes(&summary, "error_estimate"));
    // The centre of mass, two pairs of surface waves, and the breathing mode.
    for (mode, exact) in [(0, 1.0), (1, 1.0), (3, found[2]), (6, 2.0)] {
        assert!((found[mode] / exact - 1.0).abs() <= estimates[mode] && estimates[mode] <= 1e-7, "{summary:#}");
    }
}

#[test]
fn a_uniform_gas_follows_bogoliubovs_dispersion() {
    let problem = "[equation]\npotential = 0\nbeta = 40\n[domain]\nbox = [[0, 5], [0, 4]]\nperiodic = ['x', 'y']\n";
    let waves = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [1, -1], [-1, 1], [-1, -1], [2, 0]];
    let kinetic = waves.map(|[i, j]| 2.0 * PI * PI * (f64::from(i * i) / 25.0 + f64::from(j * j) / 16.0));
    check(problem, 2, &kinetic.map(|kinetic| (kinetic * (kinetic + 2.0 * 40.0 / 20.0)).sqrt()));
}

/// Two vortices break the symmetry of the trap, which adds a zero mode that the grid pins.
#[test]
fn a_round_rotating_trap_splits_its_frequency_and_its_turn_is_left_out() {
    let problem = "[equation]\npotential = '(x^2 + y^2)/2'\nbeta = 80\nrotation = 0.6\n\
                   [solver]\nvortices = [[1, 0], [-1, 0]]\n[discretization]\naccuracy = 1e-5\n";
    let summary = modes(problem, BARE, 14);
    let (found, estimates) = (of_modes(&summary, "frequency"), of_modes(&summary, "error_estimate"));
    assert!(summary["vortices"].as_array().unwrap().len() == 2 && found[0] > 0.03, "{summary:#}");
    for exact in [0.4, 1.6, 2.0] {
        let matches = |(found, estimate): (&f64, &f64)| (found / exact - 1.0).abs() <= estimate.min(1e-3);
        assert!(found.iter().zip(&estimates).any(matches), "{exact} in {summary:#}");
    }
}

/// A soliton has no mode of its own. Its shift is left out, and all others lie above `-lambda`.
#[test]
fn the_modes_of_a_box_around_a_soliton_are_flagged() {
    let summary = modes("[equation]\npotential = 0\nbeta = -2\ndimension = 1\n", BARE, 3);
    for mode in summary["modes"].as_array().unwrap() {
        assert!(number(mode, "frequency") > 0.5 && mode["above_threshold"] == true && mode["error_estimate"].is_null());
    }
}

/// The second mode lies 1% below the threshold, and reaches far beyond the box that the state needs.
#[test]
fn a_barely_bound_mode_of_a_droplet_is_that_of_a_huge_box() {
    let droplet = "[equation]\npotential = 0\nbeta = -20\nlee_huang_yang = 60\ndimension = 1\n";
    let summary = modes(droplet, 2, 2);
    assert_frequencies(&summary, &[0.14584017855, 0.25424381055], 1e-4, 1e-10);
    assert_eq!(summary["modes"][1]["above_threshold"], false);
}

#[test]
fn tunnelling_that_is_lost_in_rounding_is_said_to_be() {
    let summary = solve("[equation]\npotential = '(x^2 - 16)^2/4'\nbeta = 5\n", BARE, &["--modes", "2"]);
    let estimates = of_modes(&summary, "error_estimate");
    assert!(estimates[0] > 1.0 && estimates[1] < 1e-4 && summary["warnings"].to_string().contains("so soft"));
}

#[test]
fn on_given_cells_the_estimate_tells_how_coarse_they_are() {
    assert_frequencies(&modes(&PAPER_2.on_its_grid(), BARE, 2), &[1.0, 1.73270001], 1e-3, 1e-8);
    let coarse = solve(&PAPER_2.on_its_grid().replace("1001", "40"), 2, &["--modes", "2"]);
    assert_frequencies(&coarse, &[1.0, 1.73270001], f64::MAX, 0.0);
    assert!(coarse["warnings"].to_string().contains("the frequency of mode"));
}

#[test]
fn laboratory_units_give_the_trap_frequency_in_hertz() {
    let problem = "[physical]\nspecies = 'Rb87'\natoms = 2000\nscattering_length = '100 a0'\n\
                   trap_frequencies = ['12 Hz']\nfrozen_frequencies = ['2 kHz', '2 kHz']\n";
    assert_close(of_modes(&solve(problem, BARE, &["--modes", "1"]), "frequency_hz")[0], 12.0, 1e-4);
}

#[test]
#[ignore = "slow"]
fn clouds_in_three_dimensions_and_vortices_have_the_modes_of_the_oracle() {
    let quadrupole = 1.55695303;
    check(&SPHERE.in_its_box(), 3, &[&[1.0; 3][..], &[quadrupole; 5], &[2.14677941]].concat());
    check(&STIRRER.in_its_box(), 2, &OF_STIRRER);
    // Given cells have an estimate for the modes, and none for lambda.
    assert_frequencies(&modes(&STIRRER.on_its_grid(), 2, OF_STIRRER.len()), &OF_STIRRER, 1e-4, 5e-7);
    check(TWO_VORTICES, 2, &[0.130273, 0.2054661, 0.4357146, 0.6570587, 0.7116914, 0.7133815]);
    check(DIPOLES, 2, &[0.5, 0.8312753, 1.0, 1.0, 1.17052, 1.1853623]);
}

/// Its three shifts are left out, and its five quadrupole modes are the only ones that it holds.
#[test]
#[ignore = "slow"]
fn a_free_droplet_ends_in_a_box_that_just_holds_its_bound_modes() {
    let summary = modes("[equation]\npotential = 0\nbeta = -150\nlee_huang_yang = 400\ndimension = 3\n", 2, 6);
    let flags = Vec::from_iter((0..6).map(|mode| summary["modes"][mode]["above_threshold"] == true));
    assert!(flags == [false, false, false, false, false, true] && number(&summary, "grid.box.0.1") < 25.0);
    assert_close(number(&summary, "modes.0.frequency"), number(&summary, "modes.4.frequency"), 1e-4);
}

#[test]
#[ignore = "slow"]
fn a_supersolid_has_three_modes_below_that_of_its_trap() {
    let problem = "[physical]\nspecies = 'Dy164'\natoms = 4e4\nscattering_length = '92 a0'\n\
                   dipolar_length = '132 a0'\nlee_huang_yang = true\ntrap_frequencies = ['30 Hz', '90 Hz', '110 Hz']\n";
    assert_close(of_modes(&solve(problem, 2, &["--modes", "4"]), "frequency_hz")[3], 30.0, 1e-4);
}
