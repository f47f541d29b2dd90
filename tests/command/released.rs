//! The files that the second release wrote open whole, and its unfinished runs go on to the right answers.

use serde_json::Value;

use crate::{
    common::{BARE, Folder, assert_close, assert_estimates_hold, number, repository},
    modes::assert_frequencies,
};

/// From `tests/oracle/general.py`, at two resolutions.
struct Truth {
    accuracy: f64,
    values: [f64; 2],
    frequencies: &'static [f64],
}

const COMPLEX: Truth = Truth { accuracy: 1e-3, values: [4.08450461801, 5.7808317312], frequencies: &[0.130273] };
/// The components in the other order have 8.665.
const MIXED: Truth =
    Truth { accuracy: 1e-6, values: [8.27768835906, 13.6982364442], frequencies: &[0.94183493088, 1.61751970042] };
const MIXED_LAMBDAS: [f64; 2] = [14.0028565727, 13.2413062515];
const DIPOLAR: Truth =
    Truth { accuracy: 1e-2, values: [1.98656249549, 2.1704586342], frequencies: &[1.0, 1.140175425] };
/// The energy and lambda of an unbroken run of the release on the cells that the dipolar files give.
const DIPOLAR_ON_ITS_CELLS: [f64; 2] = [1.986539786209021, 2.170447562745803];

fn file(name: &str) -> String {
    repository(&format!("tests/data/format-2/{name}.h5")).display().to_string()
}

fn inspect(folder: &Folder, file: &str) -> Value {
    let opened = folder.run(BARE, &["inspect", file, "--json"]).expect(0).json();
    assert_eq!(opened["intact"], true, "{file}");
    opened
}

/// The summary of the run that goes on from a file. It must keep the file's history, and take up its state.
fn finish(name: &str, ranks: usize, more: &[&str]) -> Value {
    let (folder, file) = (Folder::new(), file(name));
    let stored = inspect(&folder, &file);
    let resume = ["resume", &file, "-o", "problem.out", "--json", "--set", "solver.max_iterations=5000"];
    let summary = folder.run(ranks, &[&resume[..], more].concat()).expect(0).json();
    assert_eq!(summary["resumed_from_iteration"], stored["iterations"], "{name}");
    assert_eq!(inspect(&folder, "problem.out/result.h5")["energy"], summary["energy"], "{name}");

    let (_, before) = folder.dataset::<f64>(&file, "history/energy");
    let after = Vec::from_iter(folder.history().iter().map(|row| row["energy"].parse::<f64>().unwrap()));
    assert_eq!(before, after[..before.len()], "{name}");
    // Once the starts are ranked, the energy only settles. A state that was lost or restored wrongly would lift it.
    if !name.contains("start") {
        let [last, end] = [before[before.len() - 1], after[after.len() - 1]];
        let highest = after[before.len() - 1..].iter().copied().fold(f64::MIN, f64::max);
        assert!(highest < last.max(end) + 1e-3 * end.abs(), "{name}: the energy rose from {last} to {highest}");
    }
    summary
}

impl Truth {
    #[track_caller]
    fn holds_for(&self, summary: &Value, modes: usize) {
        assert_estimates_hold(summary, self.accuracy, self.values, 1e-10);
        match modes {
            0 => assert!(summary.get("modes").is_none()),
            _ => assert_frequencies(summary, &self.frequencies[..modes], 100.0 * self.accuracy, 5e-7),
        }
    }
}

#[test]
fn a_complex_run_goes_on() {
    for (name, ranks, modes) in [("starts", BARE, 0), ("richer", 2, 0), ("modes", BARE, 1)] {
        let summary = finish(&format!("complex-{name}"), ranks, &[]);
        COMPLEX.holds_for(&summary, modes);
        assert_eq!(summary["vortices"].as_array().unwrap().len(), 2);
    }
}

#[test]
fn a_mixture_goes_on_from_every_stage() {
    let stages =
        ["first-start", "starts", "base", "saddle-test", "richer", "modes-base", "modes-moving", "modes-richer"];
    for (name, ranks) in stages.into_iter().zip([BARE, 3, BARE, BARE, BARE, 2, BARE, BARE]) {
        let summary = finish(&format!("mixed-{name}"), ranks, &[]);
        MIXED.holds_for(&summary, if name.starts_with("modes") { 2 } else { 0 });
        for (component, lambda) in MIXED_LAMBDAS.into_iter().enumerate() {
            assert_close(number(&summary, &format!("components.{component}.lambda")), lambda, MIXED.accuracy);
        }
        // What the starts before the stop reached is kept.
        let is_other_order = |energy: &Value| (energy.as_f64().unwrap() - 8.66517).abs() < 1e-4;
        assert!(name == "first-start" || summary["minima"].as_array().unwrap().iter().any(is_other_order), "{name}");
    }
}

#[test]
fn a_dipolar_run_goes_on() {
    DIPOLAR.holds_for(&finish("dipolar-richer", BARE, &[]), 0);
    for (name, ranks) in [("dipolar-starts", 2), ("dipolar-modes", BARE)] {
        let summary = finish(name, ranks, &[]);
        assert_close(number(&summary, "energy"), DIPOLAR_ON_ITS_CELLS[0], 1e-10);
        assert_close(number(&summary, "lambda"), DIPOLAR_ON_ITS_CELLS[1], 1e-8);
        if name == "dipolar-modes" {
            assert_frequencies(&summary, &DIPOLAR.frequencies[..1], 1e-2, 0.0);
        }
    }
}

#[test]
fn runs_of_one_real_component_go_on() {
    // From `tests/oracle/line.py`, and exact.
    let (trap, lambda2, soliton) = ([21.360069696058, 35.5774608892], 35.6099375786, [-1.0 / 6.0, -0.5]);
    assert_estimates_hold(&finish("plain-richer", BARE, &[]), 1e-6, trap, 1e-10);
    assert_estimates_hold(&finish("soliton-base", BARE, &[]), 1e-6, soliton, 0.0);
    let summary = finish("plain-spectrum", 2, &[]);
    assert_estimates_hold(&summary, 1e-6, trap, 1e-10);
    assert_close(number(&summary, "lambda2"), lambda2, 1e-6);
}

#[test]
fn results_open_whole_with_their_modes() {
    let folder = Folder::new();
    for (name, truth) in [("complex-result", COMPLEX), ("mixed-result", MIXED), ("dipolar-result", DIPOLAR)] {
        let (file, modes) = (file(name), truth.frequencies.len());
        let opened = inspect(&folder, &file);
        assert!(opened["status"] == "converged" && opened["format_version"] == 1 + u8::from(name != "dipolar-result"));
        assert_frequencies(&opened, truth.frequencies, 100.0 * truth.accuracy, 5e-7);
        let (state, mode) = (format!("{name}.npy"), format!("{name}-mode.h5"));
        let exported = folder.run(BARE, &["export", &file, "-o", &state, "--points", "48", "--json"]).expect(0).json();
        assert_close(number(&exported, "norm"), 1.0, 1e-3);
        folder.run(BARE, &["export", &file, "-o", &mode, "--points", "8", "--mode", &modes.to_string()]).expect(0);

        // Nothing is left to do.
        let again = finish(name, BARE, &[]);
        assert_eq!(again["iterations"], opened["iterations"]);
        assert_close(number(&again, "energy"), number(&opened, "energy"), 1e-13);
        assert_frequencies(&again, truth.frequencies, 100.0 * truth.accuracy, 5e-7);
    }
}

#[test]
fn a_result_goes_on_when_more_is_asked() {
    let summary = finish("complex-result", BARE, &["--modes", "2"]);
    assert_frequencies(&summary, &[0.130273, 0.2054661], 100.0 * COMPLEX.accuracy, 5e-7);
    let summary = finish("mixed-result", 2, &["--modes", "0", "--set", "solver.tolerance=1e-11"]);
    MIXED.holds_for(&summary, 0);
    assert!(number(&summary, "residual") <= 1e-11);
}
