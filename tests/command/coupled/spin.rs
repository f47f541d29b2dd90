//! Spin 1 and spin 2.

use super::*;
use crate::modes::assert_frequencies;

/// A ring of length 1, so that the density is 1.
fn uniform(spin: &str) -> String {
    format!(
        "equation = {{ potential = 0, beta = 100 }}\nspin = {{ {spin} }}\ndomain = {{ box = [0, 1], periodic = 'x' }}"
    )
}

const BROKEN_AXIS: &str =
    "equation = { potential = 'x^2/2', beta = 200 }\nspin = { f = 1, c1 = -10, quadratic_zeeman = 1.2 }\n";
const BROKEN_AXIS_TRUTH: [f64; 2] = [13.407793759, 22.181852923];

/// The energies are those of Kawaguchi and Ueda, Phys. Rep. 520, 253 (2012), less c0 / 2.
#[test]
fn a_uniform_gas_has_the_known_phases() {
    for (spin, energy, fractions) in [
        ("f = 1, c1 = -4, linear_zeeman = -1", -3.0, &[0.0, 0.0, 1.0][..]),
        ("f = 1, c1 = 4, quadratic_zeeman = 1", 0.0, &[0.0, 1.0, 0.0]),
        ("f = 1, c1 = 4, quadratic_zeeman = -1, linear_zeeman = 2", -1.5, &[0.75, 0.0, 0.25]),
        ("f = 1, c1 = -4, quadratic_zeeman = 4", -0.5, &[0.125, 0.75, 0.125]),
        ("f = 1, c1 = 4, magnetization = 0.5", 0.5, &[0.75, 0.0, 0.25]),
        ("f = 1, c1 = 4, quadratic_zeeman = 1, linear_zeeman = 30, magnetization = 0", 0.0, &[0.0, 1.0, 0.0]),
        ("f = 2, c1 = -1, c2 = 5, linear_zeeman = 0.5", -3.0, &[1.0, 0.0, 0.0, 0.0, 0.0]),
        ("f = 2, c1 = 2, c2 = -5, quadratic_zeeman = 1", -0.5, &[0.0, 0.0, 1.0, 0.0, 0.0]),
        ("f = 2, c1 = 2, c2 = -5, quadratic_zeeman = -1", -4.5, &[0.5, 0.0, 0.0, 0.0, 0.5]),
        ("f = 2, c1 = 1, c2 = 1, quadratic_zeeman = 9, magnetization = 1", 9.5, &[0.0, 1.0, 0.0, 0.0, 0.0]),
        // The cyclic phase, which has no direction.
        ("f = 2, c1 = 2, c2 = 5", 0.0, &[]),
    ] {
        let summary = solve(&uniform(spin), BARE, &[]);
        assert_close(number(&summary, "energy"), 50.0 + energy, 1e-7);
        if !fractions.is_empty() {
            assert_fractions(&summary, fractions);
        }
    }
}

/// Each spin wave of the polar phase comes for m = 1 and -1, and for both directions.
#[test]
fn a_uniform_gas_has_its_spin_waves_and_no_zero_mode() {
    let kinetic = std::f64::consts::TAU.powi(2) / 2.0;
    let wave = |gap: f64, coupling: f64| (gap * (gap + 2.0 * coupling)).sqrt();
    for (spin, truth) in [
        ("f = 1, c1 = 4, quadratic_zeeman = 1", &[wave(1.0, 4.0), wave(1.0, 4.0), wave(kinetic + 1.0, 4.0)][..]),
        ("f = 1, c1 = 4, quadratic_zeeman = 1, magnetization = 0", &[wave(1.0, 4.0); 2]),
        ("f = 1, c1 = 4", &[wave(kinetic, 4.0); 2]),
        ("f = 1, c1 = -4", &[8.0, kinetic]),
    ] {
        assert_frequencies(&solve(&uniform(spin), 2, &[&format!("--modes={}", truth.len())]), truth, 1e-4, 1e-12);
    }
    // The way from the uniaxial to the biaxial nematic is free too, though it is no symmetry of the problem.
    let nematic = solve(&uniform("f = 2, c1 = 2, c2 = -5"), BARE, &["--modes=1"]);
    assert!(number(&nematic, "modes.0.frequency") >= wave(kinetic, 1.0) * (1.0 - 1e-4), "{nematic:#}");
}

#[test]
fn a_trapped_spinor_has_its_values_on_any_ranks_and_grids() {
    for (ranks, kind) in [(1, "elements"), (2, "uniform"), (3, "elements")] {
        let summary = solve(BROKEN_AXIS, ranks, &[&format!("--set=discretization.kind={kind}"), "--modes=3"]);
        assert_estimates_hold(&summary, 1e-6, BROKEN_AXIS_TRUTH, 1e-10);
        assert_fractions(&summary, &[0.0802051, 0.8395898, 0.0802051]);
        assert_frequencies(&summary, &[0.365641274, 0.632922878, 0.889683899], 1e-4, 2e-5);
        assert_eq!([0, 1, 2].map(|j| summary["components"][j]["name"].as_str().unwrap()), ["+1", "0", "-1"]);
    }
}

#[test]
fn a_fixed_magnetisation_is_kept_and_its_multiplier_is_the_slope_of_the_energy() {
    let problem = "equation = { potential = 'x^2/2', beta = 241 }\nspin = { f = 1, c1 = 7.5, magnetization = 0.5 }";
    let summary = solve(problem, 2, &[]);
    assert_close(number(&summary, "energy"), 15.32089288, 1e-8);
    assert_close(number(&summary, "magnetization"), 0.5, 1e-12);
    let [below, above] = ["0.499", "0.501"]
        .map(|m| number(&solve(problem, BARE, &[&format!("--set=spin.magnetization={m}")]), "energy"));
    let levels = of_components(&summary, "lambda");
    assert_close(levels[0] - levels[1], (above - below) / 0.002, 1e-4);
}

/// It is the soliton of one component with the coupling g = -3, whose energy is `-g^2 / 24` and lambda `-g^2 / 8`.
#[test]
fn the_attraction_of_a_ferromagnet_alone_binds_a_soliton() {
    let summary = solve("equation = { potential = 0, beta = 1, dimension = 1 }\nspin = { f = 1, c1 = -4 }", BARE, &[]);
    assert_estimates_hold(&summary, 1e-6, [-0.375, -1.125], 1e-12);
}

/// FORTRESS ships this energy, which is good to about 1e-4.
#[test]
fn spin_2_with_spin_orbit_coupling_has_its_published_energy() {
    let problem = "equation = { potential = 'x^2/2', beta = 242.966174, rashba = [0.5] }\n\
                   spin = { f = 2, c1 = 12.061236, c2 = -13.028714 }";
    assert!((number(&solve(problem, BARE, &[]), "energy") - 14.72166).abs() < 2e-4);
}

#[test]
fn a_spinor_goes_on_after_a_stop_sweeps_and_shows_its_spin() {
    let folder = Folder::with_problem(BROKEN_AXIS);
    folder.solve(2, &["--set=solver.max_iterations=150"]).expect(3);
    folder.solve(BARE, &["--set=spin.c1=-9"]).expect(2).says("differs in spin.c1");
    assert_estimates_hold(&folder.solve(3, &[]).expect(0).json(), 1e-6, BROKEN_AXIS_TRUTH, 1e-10);
    assert!(folder.read("problem.out/report.html").contains("Spin density"));

    folder.run(BARE, &["sweep", "problem.toml", "--over", "spin.magnetization=0.2,0.6", "-o", "scan"]).expect(0);
    for (found, fixed) in folder.numbers("scan/sweep.csv", "magnetization").into_iter().zip([0.2, 0.6]) {
        assert_close(found, fixed, 1e-9);
    }
}
