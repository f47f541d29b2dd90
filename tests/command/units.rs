//! Laboratory units and measured potentials, against the same problems scaled or written out by hand.

use std::{
    f64::consts::{PI, TAU},
    fs,
};

use serde_json::Value;

use crate::common::{BARE, Folder, assert_close, number, solve};

const HBAR: f64 = 1.054_571_817_6e-34;
const BOLTZMANN: f64 = 1.380_649e-23;
const MASS: f64 = 1.443_160_895e-25;
const SCATTERING: f64 = 100.4 * 5.291_772_109e-11;

const ATOMS: &str = "[physical]\nspecies = 'Rb87'\natoms = 2000\nscattering_length = '100.4 a0'\n";

fn warns(summary: &Value, words: &str) -> bool {
    summary["warnings"].as_array().unwrap().iter().any(|warning| warning.as_str().unwrap().contains(words))
}

#[test]
fn rubidium_agrees_with_the_problem_scaled_by_hand() {
    let grid = "[discretization]\ndegree = 6\ncells = [5, 4, 3]";
    let lab = format!(
        "{ATOMS}trap_frequencies = ['50 Hz', '75 Hz', '0.2 kHz']\nlength_unit = 'um'\nenergy_unit = 'nK'
        [equation]\npotential = '8*exp(-(x - 1)^2/2^2)'\n[domain]\nbox = [[-9, 9], [-7, 7], ['-4000 nm', 4]]\n{grid}"
    );
    // In the units of the x axis's oscillator, which are not the ones that the program chooses.
    let energy = HBAR * TAU * 50.0;
    let length = HBAR / (MASS * energy).sqrt();
    let (um, height) = (length * 1e6, 8e-9 * BOLTZMANN / energy);
    let (beta, walls) = (4.0 * PI * 2000.0 * SCATTERING / length, [9.0, 7.0, 4.0].map(|half| [-half / um, half / um]));
    let scaled = format!(
        "[equation]\npotential = '(x^2 + 2.25*y^2 + 16*z^2)/2 + {height}*exp(-({um}*x - 1)^2/4)'\nbeta = {beta}
        [domain]\nbox = {walls:?}\n{grid}"
    );
    let scaled = solve(&scaled, BARE, &[]);
    let density = 2000.0 * number(&scaled, "peak_density") / length.powi(3);
    for ranks in 1..=3 {
        let found = &solve(&lab, ranks, &[])["physical"];
        for (key, expected) in [
            ("chemical_potential_hz", number(&scaled, "lambda") * 50.0),
            ("chemical_potential_nk", number(&scaled, "lambda") * energy / BOLTZMANN * 1e9),
            ("energy_per_atom_hz", number(&scaled, "energy") * 50.0),
            ("rms_um.0", number(&scaled, "rms.0") * um),
            ("rms_um.2", number(&scaled, "rms.2") * um),
            ("peak_density_per_cm3", density * 1e-6),
            ("healing_length_um", 1e6 / (8.0 * PI * density * SCATTERING).sqrt()),
            ("beta", beta * um / number(found, "length_unit_um")),
            ("thomas_fermi.chemical_potential_hz", 25.0 * (15.0 * beta * 1.5 * 4.0 / (4.0 * PI)).powf(0.4)),
        ] {
            assert_close(number(found, key), expected, 1e-7);
        }
    }
}

#[test]
fn hertz_and_radians_a_second_differ_by_two_pi() {
    let ideal = |unit: &str| {
        let text = format!("{ATOMS}trap_frequencies = ['50 {unit}']\nfrozen_frequencies = ['2 kHz', '2 kHz']");
        solve(&text, BARE, &["--set", "physical.scattering_length=0 nm"])["physical"].clone()
    };
    let (hertz, radians) = (ideal("Hz"), ideal("rad/s"));
    assert_close(number(&hertz, "chemical_potential_hz"), 25.0, 1e-6);
    assert_close(number(&radians, "chemical_potential_hz"), 25.0 / TAU, 1e-6);
    assert_close(number(&radians, "rms_um.0"), 1e6 * (HBAR / (2.0 * MASS * 50.0)).sqrt(), 1e-4);
    assert!(hertz["healing_length_um"].is_null() && hertz["thomas_fermi"].is_null());
}

#[test]
fn a_frozen_axis_stands_for_a_tight_one_until_the_run_warns() {
    let grid = "[discretization]\ndegree = 8\ncells = 4\n[domain]\nbox = [['-16 um', '16 um'], ['-14 um', '14 um']";
    let flat = format!("{ATOMS}trap_frequencies = ['10 Hz', '15 Hz']\nfrozen_frequencies = ['5 kHz']\n{grid}]");
    let full = format!("{ATOMS}trap_frequencies = ['10 Hz', '15 Hz', '5 kHz']\n{grid}, ['-0.9 um', '0.9 um']]");
    let few = ["--set", "physical.atoms=100"];
    let (reduced, full) = (solve(&flat, 2, &few), solve(&full, 2, &few));
    let above_zero_point = number(&full, "physical.chemical_potential_hz") - 2500.0;
    assert_close(number(&reduced, "physical.chemical_potential_hz"), above_zero_point, 2e-3);
    assert_close(
        number(&reduced, "physical.peak_density_per_cm3"),
        number(&full, "physical.peak_density_per_cm3"),
        1e-2,
    );
    assert!(!warns(&reduced, "frozen"));
    assert!(warns(&solve(&flat, BARE, &["--set", "physical.atoms=1e6"]), "reduction to 2D is not reliable"));
}

const FORMULA: &str = "(x^2 + 2*y^2 + 3*z^2)/2 + x*y/3 + 2*sin(x + 0.5*y - 0.8*z + 1)";

/// [`FORMULA`] on 61 by 47 by 35 points, as `V[iz, iy, ix]`.
fn samples() -> Vec<f64> {
    let axis =
        |count: usize, low: f64, high: f64| (0..count).map(move |i| low + (high - low) * i as f64 / (count - 1) as f64);
    let potential = |x: f64, y: f64, z: f64| {
        (x * x + 2.0 * y * y + 3.0 * z * z) / 2.0 + x * y / 3.0 + 2.0 * (x + 0.5 * y - 0.8 * z + 1.0).sin()
    };
    let plane = |z| axis(47, -4.0, 4.5).flat_map(move |y| axis(61, -6.0, 5.0).map(move |x| potential(x, y, z)));
    axis(35, -3.5, 3.0).flat_map(plane).collect()
}

#[test]
fn an_array_agrees_with_its_formula_and_outlives_its_file() {
    let walls = "[[-6, 5], [-4, 4.5], [-3.5, 3]]";
    let rest = "beta = 30\n[discretization]\ndegree = 6\ncells = [5, 4, 3]";
    let expected = solve(&format!("domain.box = {walls}\n[equation]\npotential = '{FORMULA}'\n{rest}"), BARE, &[]);
    let assert_expected = |found: &Value| {
        for key in ["energy", "lambda", "rms.0", "rms.1", "rms.2"] {
            assert_close(number(found, key), number(&expected, key), 1e-8);
        }
    };

    let folder = Folder::with_problem(&format!(
        "[equation]\npotential = {{ file = 'trap.h5', dataset = 'V', axes = 'zyx', extent = {walls} }}\n{rest}"
    ));
    let file = hdf5::File::create(folder.path("trap.h5")).unwrap();
    file.new_dataset::<f64>().shape([35, 47, 61]).create("V").unwrap().write_raw(&samples()).unwrap();
    file.close().unwrap();
    let header = b"\x93NUMPY\x01\x00\x46\x00{'descr': '<f8', 'fortran_order': True, 'shape': (61, 47, 35), }     \n";
    folder.write(
        "trap.npy",
        Vec::from_iter(header.iter().copied().chain(samples().into_iter().flat_map(f64::to_le_bytes))),
    );

    let npy = ["-o", "npy", "--set", "equation.potential.file=trap.npy", "--set", "equation.potential.axes=xyz"];
    assert_expected(&folder.solve(1, &npy).expect(0).json());
    folder.solve(2, &["--set", "solver.max_iterations=3"]).expect(3);
    fs::remove_file(folder.path("trap.h5")).unwrap();
    fs::remove_file(folder.path("problem.toml")).unwrap();
    let resumed = folder.run(3, &["resume", "problem.out", "--json", "--set", "solver.max_iterations=500"]);
    assert_expected(&resumed.expect(0).json());
}
