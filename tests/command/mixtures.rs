//! Several components. The values are exact, or from `tests/oracle/general.py` at two resolutions.

use std::f64::consts::{PI, TAU};

use serde_json::Value;

use crate::common::{BARE, Folder, assert_close, assert_estimates_hold, number, repository, solve};

const MISCIBLE: &str = "equation = { potential = 'x^2/2', beta = [[100, 60], [60, 80]] }\n\
                        [[component]]\nname = 'up'\nfraction = 0.6\n[[component]]\nfraction = 0.4\n";
const MISCIBLE_ENERGY: f64 = 7.16762756234;
const RABI: &str = "equation = { potential = 'x^2/2', beta = [[100, 94], [94, 97]], rabi = 2 }\n\
                    [[component]]\npotential = 0.5\n[[component]]\n";
const RABI_TRUTH: [f64; 2] = [7.50206010757, 12.9762809323];
const SEPARATED: &str = "equation = { potential = '(x^2 + 1.5*y^2)/2', beta = [[200, 260], [260, 190]] }\n\
                         component = [{}, {}]\n";

fn of_components(summary: &Value, key: &str) -> Vec<f64> {
    summary["components"].as_array().unwrap().iter().map(|component| number(component, key)).collect()
}

fn assert_all_close(found: &[f64], expected: &[f64], relative: f64) {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(found, expected)| assert_close(*found, *expected, relative));
}

#[test]
fn components_that_mix_or_exchange_atoms_have_their_values_on_any_ranks() {
    for ranks in [1, 2, 3] {
        let (summary, levels) = (solve(MISCIBLE, ranks, &[]), [12.5975123166, 10.825577787]);
        assert_estimates_hold(&summary, 1e-6, [MISCIBLE_ENERGY, 0.6 * levels[0] + 0.4 * levels[1]], 1e-10);
        assert_all_close(&of_components(&summary, "lambda"), &levels, 1e-6);
        assert_eq!([&summary["minimum"], &summary["components"][0]["name"]], ["global", "up"]);

        let summary = solve(RABI, ranks, &[]);
        assert_estimates_hold(&summary, 1e-6, RABI_TRUTH, 1e-10);
        assert_all_close(&of_components(&summary, "fraction"), &[0.3702599, 0.6297401], 1e-6);
    }
}

#[test]
fn components_that_separate_lie_side_by_side_also_from_a_symmetric_start() {
    let levels = [9.1040589487, 8.9302871339];
    for (ranks, more) in [(3, &[][..]), (1, &["--set", "solver.initial=exp(-r^2/8)"])] {
        let summary = solve(SEPARATED, ranks, more);
        assert_estimates_hold(&summary, 1e-6, [6.16823162826, (levels[0] + levels[1]) / 2.0], 1e-9);
        assert_all_close(&of_components(&summary, "lambda"), &levels, 1e-6);
        assert!(number(&summary, "components.0.centre.0") * number(&summary, "components.1.centre.0") < -1.0);
        assert_eq!(summary["minimum"], "local");
    }
}

#[test]
fn equal_components_give_the_answer_of_one_on_a_mesh_and_when_they_rotate() {
    let mesh = format!("domain.mesh = {:?}\ndiscretization.degree = 2\n", repository("meshes/disc.msh"));
    let on_mesh = format!("equation = {{ potential = 'x^2 + y/2', beta = 30 }}\n{mesh}");
    // At a faster rotation, components gain by putting their vortices in different places.
    let rotating = "equation = { potential = '(x^2 + 1.44*y^2)/2', beta = 100, rotation = 0.1 }\nsolver.starts = 1\n";
    for problem in [&on_mesh, rotating] {
        let one = solve(problem, 2, &[]);
        let three = solve(&format!("{problem}component = [{{ fraction = 0.5 }}, {{ fraction = 0.1 }}, {{}}]"), 2, &[]);
        assert_close(number(&three, "energy"), number(&one, "energy"), 1e-6);
        assert_all_close(&of_components(&three, "lambda"), &[number(&one, "lambda"); 3], 1e-6);
    }
}

#[test]
fn each_component_has_its_own_mass_and_potential_however_rare_it_is() {
    let problem = "equation.beta = 0\n[[component]]\nmass = 9\npotential = '2*(x - 6)^2'\nfraction = 1e-4\n\
                   [[component]]\nmass = 0.25\npotential = 'x^2/2 + 3'\n";
    let summary = solve(problem, 2, &[]);
    assert_all_close(&of_components(&summary, "lambda"), &[1.0 / 3.0, 4.0], 1e-6);
    assert_all_close(&of_components(&summary, "width.0"), &[(1.0f64 / 12.0).sqrt(), 1.0], 1e-4);
}

#[test]
fn the_papers_methods_and_their_rates_hold_for_mixtures() {
    for method in ["{method='inverse'}", "{method='gfdn'}", "{method='shifted',shift=-2}", "{method='damped'}"] {
        for (problem, energy) in [(MISCIBLE, MISCIBLE_ENERGY), (RABI, RABI_TRUTH[0])] {
            assert_close(number(&solve(&format!("solver = {method}\n{problem}"), BARE, &[]), "energy"), energy, 1e-6);
        }
    }
    let arguments = ["rates", "problem.toml", "--json"];
    let study = Folder::with_problem(MISCIBLE).run(2, &arguments).expect(0).json();
    assert_close(1.0 - number(&study, "observed_rate"), 1.0 - number(&study, "predicted_rate"), 0.1);
}

#[test]
fn two_species_in_laboratory_units_are_the_scaled_mixture() {
    let lab = "[physical]\nscattering_length = [['5 nm', '1 nm'], ['1 nm', '3 nm']]\ntrap_frequencies = ['30 Hz']\n\
               frozen_frequencies = ['2 kHz', '2 kHz']\n[[component]]\nmass = '80 u'\natoms = 500\n\
               [[component]]\nmass = '40 u'\natoms = 300\ntrap_frequencies = ['45 Hz']\n";
    let (hbar, masses) = (6.62607015e-34 / TAU, [80.0, 40.0].map(|mass| mass * 1.6605390666e-27));
    let length = (hbar / (masses[0] * TAU * 30.0)).sqrt();
    let beta = |j: usize, k: usize, a: f64| {
        let coupling = TAU * hbar * hbar * a * (1.0 / masses[j] + 1.0 / masses[k]);
        let area = PI * hbar / (TAU * 2e3) * (1.0 / masses[j] + 1.0 / masses[k]);
        800.0 * coupling / area / length / (hbar * TAU * 30.0)
    };
    let matrix = [[beta(0, 0, 5e-9), beta(0, 1, 1e-9)], [beta(0, 1, 1e-9), beta(1, 1, 3e-9)]];
    let scaled = format!(
        "equation.beta = {matrix:?}\n[[component]]\nfraction = 0.625\npotential = 'x^2/2'\n\
         [[component]]\nmass = 0.5\npotential = '0.5*1.5^2*x^2/2'\n"
    );
    let [lab, scaled] = [lab, &scaled].map(|problem| of_components(&solve(problem, BARE, &[]), "lambda"));
    assert_all_close(&lab, &scaled, 2e-6);
}

#[test]
fn a_set_reaches_a_component_and_bad_mixtures_are_refused() {
    let summary = solve(MISCIBLE, BARE, &["--set", "component.up.fraction=0.25"]);
    assert_all_close(&of_components(&summary, "fraction"), &[0.25, 0.75], 1e-12);
    for (old, new, cause) in [
        ("[60, 80]", "[61, 80]", "must be symmetric"),
        ("[[100, 60], [60, 80]]", "[100, 60]", "must have 2 rows of 2 values"),
        ("0.4", "0.5", "must add up to 1"),
        ("fraction = 0.4", "name = 'up'", "two components are named `up`"),
        ("fraction = 0.4", "atoms = 5", "needs a [physical] table"),
        ("fraction = 0.4", "fractoin = 0.4", "did you mean `fraction`"),
    ] {
        Folder::with_problem(&MISCIBLE.replace(old, new)).solve(BARE, &[]).expect(2).says(cause);
    }
    let folder = Folder::with_problem(MISCIBLE);
    folder.solve(2, &["--set", "component.down.mass=2"]).expect(2).says("there are up, 2");
    folder.solve(BARE, &[]).expect(0);
    folder.solve(BARE, &["--set", "component.2.mass=2"]).expect(2).says("differs in component");
}
