//! Dipoles in mixtures, and with periodic and frozen axes.

use std::f64::consts::{PI, TAU};

use super::*;
use crate::modes::assert_frequencies;

#[test]
fn a_dipolar_gas_split_in_two_is_the_same_gas() {
    let cloud = "discretization = { degree = 6, cells = 4 }\ndomain.box = [[-5, 5], [-5, 5], [-5, 5]]\nsolver.starts = 1\n\
                 [equation]\npotential = '(x^2 + y^2 + 2*z^2)/2'\ndipole_axis = [1, 0, 1]\n";
    let whole = solve(&format!("{cloud}beta = 60\ndipolar = 20"), BARE, &[]);
    // Both halves have the same shape, and each feels the mean of its row.
    let halves = solve(&format!("{TWO}{cloud}beta = [[80, 40], [40, 80]]\ndipolar = [[30, 10], [10, 30]]"), 2, &[]);
    assert_same(&halves, &whole);
    assert_close(number(&halves, "energy_parts.dipolar"), number(&whole, "energy_parts.dipolar"), 1e-6);
}

#[test]
fn a_uniform_sheet_has_its_dispersion_at_any_tilt() {
    let (sides, length, [beta, dipolar]) = ([5.0, 2.0], 0.5, [60.0, 40.0]);
    for (along, across, ranks) in [(0.0, 1.0, 2), (0.6, 0.8, BARE)] {
        let kernel = |k: f64| {
            let q = k * length / 2f64.sqrt();
            let within = PI.sqrt() * q * (q * q).exp() * libm::erfc(q);
            3.0 * (along * along * within + across * across * (1.0 - within)) - 1.0
        };
        let coupling = |k: f64| (beta + dipolar * kernel(k)) / (sides[0] * sides[1]);
        let frequency = |k: f64| (k * k / 2.0 * (k * k / 2.0 + 2.0 * coupling(k))).sqrt();
        let problem = format!(
            "domain = {{ box = [[0, {}], [0, {}]], periodic = ['x', 'y'] }}\n[equation]\npotential = 0\nbeta = {beta}\n\
             dipolar = {dipolar}\ndipole_axis = [{along}, 0, {across}]\nfrozen_lengths = [{length}]",
            sides[0], sides[1]
        );
        let summary = solve(&problem, ranks, &["--modes=3"]);
        assert_estimates_hold(&summary, 1e-6, [coupling(0.0) / 2.0, coupling(0.0)], 1e-10);
        assert_frequencies(&summary, &[1.0, 1.0, 2.0].map(|turns| frequency(turns * TAU / sides[0])), 1e-4, 1e-10);
    }
}

/// Across an endless tube or slab, dipoles that lie along it act as a contact term of strength -dipolar.
#[test]
fn dipoles_along_a_periodic_axis_act_as_a_contact_term() {
    let tube = "domain = { box = [[-6, 6], [-6, 6], [0, 1]], periodic = 'z' }\ndiscretization.accuracy = 1e-5\n\
                equation = { potential = '(x^2 + 1.3*y^2)/2', beta = 50, dipolar = 20 }";
    let plane = solve("equation = { potential = '(x^2 + 1.3*y^2)/2', beta = 30 }", BARE, &[]);
    assert_estimates_hold(&solve(tube, 2, &[]), 1e-5, values(&plane), 1e-7);
}
