//! Every problem in `examples/`, against a separate solver with a sine basis, run at two resolutions.

use std::fs;

use serde_json::Value;

use crate::common::{BARE, Folder, assert_close, number, repository, solve};

/// The energy and lambda of each example, over h in Hz where it has laboratory units, and the error allowed.
const EXPECTED: [(&str, f64, f64, f64); 6] = [
    ("box-trap", 22.132_983_47, 35.909_069_44, 1e-6),
    ("double-well", 5.373_527_151, 7.150_175_968, 2e-9),
    ("optical-lattice", 23.073_217_44, 29.296_550_57, 1e-8),
    ("ring", 281.620_207_4, 356.175_380_5, 1e-6),
    ("rubidium", 976.899_339_6, 1_352.469_265, 1e-6),
    ("stirrer", 5.269_557_526_8, 6.701_655_071_3, 1e-6),
];

fn solve_example(name: &str, ranks: usize, more: &[&str]) -> Value {
    let (_, energy, lambda, allowed) = EXPECTED.into_iter().find(|(known, ..)| *known == name).unwrap();
    let summary = solve(&fs::read_to_string(repository(&format!("examples/{name}.toml"))).unwrap(), ranks, more);
    let hertz = summary["physical"]["energy_unit_hz"].as_f64().unwrap_or(1.0);
    assert_close(number(&summary, "energy") * hertz, energy, allowed);
    assert_close(number(&summary, "lambda") * hertz, lambda, allowed);
    assert_eq!(summary["warnings"], Value::Array(Vec::new()));
    summary
}

#[test]
fn no_example_is_left_out() {
    let files = fs::read_dir(repository("examples")).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<String> =
        files.filter_map(|name| Some(name.to_str()?.strip_suffix(".toml")?.to_owned())).collect();
    names.sort();
    // These take longer, and the slow tests of their physics solve them.
    names.retain(|name| !["supersolid", "vortex-lattice"].contains(&name.as_str()));
    // The tests of states that are no minimum, and of bands, solve these.
    names.retain(|name| !["dark-soliton", "dark-stripe", "lattice-band", "single-vortex"].contains(&name.as_str()));
    assert_eq!(names, EXPECTED.map(|(name, ..)| name));
}

#[test]
fn box_trap() {
    solve_example("box-trap", 2, &[]);
}

#[test]
fn double_well() {
    solve_example("double-well", BARE, &[]);
}

#[test]
fn optical_lattice() {
    solve_example("optical-lattice", 3, &[]);
}

#[test]
fn ring() {
    solve_example("ring", 1, &[]);
}

#[test]
fn rubidium_which_init_writes_too() {
    let summary = solve_example("rubidium", 2, &[]);
    let folder = Folder::new();
    folder.run(BARE, &["init", "problem.toml"]).expect(0);
    assert_close(number(&folder.solve(BARE, &[]).expect(0).json(), "lambda"), number(&summary, "lambda"), 1e-6);
}

#[test]
fn stirrer_with_its_spectrum() {
    let summary = solve_example("stirrer", 2, &["--spectrum"]);
    assert_close(number(&summary, "lambda2"), 6.920_374_688_2, 1e-6);
    assert_close(number(&summary, "mu1"), 0.7187, 1e-4);
}
