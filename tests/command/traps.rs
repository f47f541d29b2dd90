//! The traps of `tests/data/traps`, solved as they are given, against the values in `expected.toml` there.

use std::{fs, process::Command};

use serde_json::Value;

use crate::common::{BARE, Folder, assert_close, assert_estimates_hold, number, repository};

/// For sizes, positions and the `physical` values, which no estimate covers.
const SHAPE: f64 = 1e-4;
/// For the density at one point: the root of the default accuracy.
const PEAK: f64 = 1e-3;

fn read(file: &str) -> String {
    fs::read_to_string(repository(&format!("tests/data/traps/{file}"))).unwrap()
}

fn parse(file: &str) -> Value {
    toml::from_str(&read(file)).unwrap()
}

/// A folder with the problem, and with its mesh if it names one.
fn prepare(name: &str) -> Folder {
    let folder = Folder::with_problem(&read(&format!("{name}.toml")));
    if let Some(mesh) = parse(&format!("{name}.toml"))["domain"]["mesh"].as_str() {
        let geometry = repository(&format!("tests/data/traps/{mesh}")).with_extension("geo");
        let made = Command::new("gmsh").arg("-2").arg(geometry).arg("-o").arg(folder.path(mesh)).output();
        assert!(made.expect("gmsh is installed").status.success());
    }
    folder
}

/// Every number in `expected` has its like at `key` of the summary.
fn assert_all_close(summary: &Value, key: &str, expected: &Value, relative: f64) {
    let check = |inner: &str, value: &Value| assert_all_close(summary, &format!("{key}.{inner}"), value, relative);
    match expected {
        Value::Object(entries) => entries.iter().for_each(|(name, value)| check(name, value)),
        Value::Array(items) => items.iter().enumerate().for_each(|(axis, value)| check(&axis.to_string(), value)),
        _ => assert_close(number(summary, key), expected.as_f64().unwrap(), relative),
    }
}

fn check(name: &str, ranks: usize) {
    let (folder, expected) = (prepare(name), &parse("expected.toml")[name]);
    let accuracy = parse(&format!("{name}.toml"))["discretization"]["accuracy"].as_f64().unwrap_or(1e-6);
    let truth = ["energy", "lambda"].map(|key| number(expected, key));
    let known_to = expected["known_to"].as_f64().unwrap_or(1e-13);

    let summary = folder.solve(ranks, &[]).expect(0).json();
    assert_estimates_hold(&summary, accuracy, truth, known_to);
    for (key, relative) in [("centre", SHAPE), ("width", SHAPE), ("physical", SHAPE), ("peak_density", PEAK)] {
        expected.get(key).inspect(|values| assert_all_close(&summary, key, values, relative));
    }

    if let Some(lambda2) = expected["lambda2"].as_f64() {
        let summary = folder.solve(ranks, &["--overwrite", "--spectrum"]).expect(0).json();
        assert_estimates_hold(&summary, accuracy, truth, known_to);
        assert_close(number(&summary, "lambda2"), lambda2, number(&summary, "error_estimate.lambda2") + 1e-11);
        assert_close(number(&summary, "lambda2") - number(&summary, "lambda"), lambda2 - truth[1], 1e-2);
    }
}

/// One test a trap, on its number of ranks.
macro_rules! traps {
    ($($(#[$attribute:meta])* $name:ident: $ranks:expr,)*) => {
        const TESTED: &[&str] = &[$(stringify!($name)),*];
        $(
            #[test]
            $(#[$attribute])*
            fn $name() {
                check(&stringify!($name).replace('_', "-"), $ranks);
            }
        )*
    };
}

traps! {
    beams_with_gravity: 2,
    box_trap_2d: BARE,
    crossed_beams: BARE,
    dimple: BARE,
    gaussian_well: BARE,
    kink: BARE,
    #[ignore = "slow"]
    l_shape: 2,
    lattice_deep: BARE,
    lattice_lab: 2,
    #[ignore = "slow"]
    lattice_lab_2d: 2,
    lattice_peak: 3,
    lattice_tilted: BARE,
    lattice_weak: BARE,
    #[ignore = "slow"]
    mesh_dimple: 3,
    mesh_quadrupole: BARE,
    #[ignore = "slow"]
    mesh_rings: BARE,
    sag: BARE,
    sech_well: BARE,
    shallow_well: BARE,
    small_step: BARE,
    square_well: 3,
    step_disc: BARE,
    tilted_double_well: BARE,
}

#[test]
fn no_trap_is_left_out() {
    let expected = parse("expected.toml");
    let mut names: Vec<String> = expected.as_object().unwrap().keys().map(|name| name.replace('-', "_")).collect();
    names.sort();
    assert_eq!(names, TESTED);
}

#[test]
fn a_cloud_on_the_floor_of_its_box_gets_a_warning() {
    let summary = prepare("on-the-floor").solve(BARE, &[]).expect(0).json();
    let mut warnings = summary["warnings"].as_array().unwrap().iter().filter_map(Value::as_str);
    assert!(warnings.any(|warning| warning.contains("against") && warning.contains("-70")), "{summary:#}");
}

#[test]
fn a_cloud_that_is_not_held_is_blamed_on_its_cause() {
    let mixture = "equation = { potential = 'x^2/2', beta = 1 }\ncomponent = [{ name = 'a' }, { name = 'b', potential = '-x^2' }]";
    let metres = "physical = { species = 'Rb87', atoms = 10, scattering_length = '100 m', trap_frequencies = ['9 Hz', '9 Hz', '9 Hz'] }";
    for (problem, cause) in [
        (mixture, "component.b.potential: the potential of the component `b` does not confine"),
        ("equation = { potential = 'x^2/2', beta = 1e300 }", "equation.beta: with beta = 1e300"),
        (metres, "physical.scattering_length: is above 10 um"),
    ] {
        Folder::with_problem(problem).run(BARE, &["check", "problem.toml"]).expect(2).says(cause);
    }
}
