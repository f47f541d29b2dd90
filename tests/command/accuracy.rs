//! A wanted accuracy, a box that is found, and the warnings about a user's own box and grid.

use serde_json::Value;

use crate::common::{BARE, Folder, Running, assert_close, known, number, solve};

fn solve_to(problem: &str, accuracy: f64, ranks: usize) -> Value {
    solve(problem, ranks, &[&format!("--set=discretization.accuracy={accuracy:e}")])
}

/// How many times the estimates exceed the true errors, which they must cover. `doubt` is the truth's own error.
fn margins(summary: &Value, accuracy: f64, truth: [f64; 2], doubt: f64) -> [f64; 2] {
    [("energy", truth[0]), ("lambda", truth[1])].map(|(key, truth)| {
        let (error, estimate) =
            ((number(summary, key) / truth - 1.0).abs(), number(summary, &format!("error_estimate.{key}")));
        assert!(error <= estimate + doubt && estimate <= accuracy, "{key} is off by {error:.1e} in {summary:#}");
        estimate / error
    })
}

#[test]
fn known_problems_are_within_their_estimates() {
    for (case, ranks) in [(known::DISC, 3), (known::SPHERE, 1), (known::STIRRER, 2), (known::LATTICE, 2)] {
        for accuracy in [1e-5, 1e-8] {
            margins(&solve_to(&case.in_its_box(), accuracy, ranks), accuracy, [case.energy, case.lambda], 1e-10);
        }
    }
}

/// A trap with nothing more, a bump, a barrier or a lattice, or else a bump between hard walls.
fn random_trap(seed: u64) -> String {
    let (mut random, axes) = (fastrand::Rng::with_seed(seed), &["x", "y", "z"][..=seed as usize % 3]);
    let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
    let mut sum = |term: &dyn Fn(&str, f64, f64) -> String| {
        axes.iter().map(|x| term(x, between(0.5, 1.3), between(-1.0, 1.0))).collect::<Vec<_>>().join(" + ")
    };
    let trap = sum(&|x, k, centre| format!("{k}*({x} + {centre})^2"));
    let bump = format!("exp(-({}))", sum(&|x, k, centre| format!("{k}*({x} + {centre})^2")));
    let lattice = sum(&|x, k, phase| format!("sin({k}*{x} + {phase})^2"));
    let (height, mut beta) = (between(3.0, 25.0), 10f64.powf(between(-0.5, 5.0)).floor());
    let walls: Vec<[f64; 2]> = axes.iter().map(|_| [between(-5.0, -2.0), between(2.0, 5.0)]).collect();
    let (potential, domain) = match seed / 3 % 5 {
        0 => (trap, String::new()),
        1 => (format!("{trap} + {height}*{bump}"), String::new()),
        2 => (format!("{trap} + {height}*exp(-x^2)"), String::new()),
        3 => {
            beta = beta.min(1e4);
            (format!("{trap} + {height}*({lattice})"), String::new())
        }
        _ => (format!("{height}*{bump}"), format!("[domain]\nbox = {walls:?}\n")),
    };
    format!("[equation]\npotential = \"{potential}\"\nbeta = {beta}\n{domain}")
}

/// The truth is a much finer solve.
fn check_random_traps(seeds: impl Iterator<Item = u64>) {
    let mut all = [Vec::new(), Vec::new()];
    for seed in seeds {
        let (problem, ranks) = (random_trap(seed), if seed % 3 == 2 { 2 } else { BARE });
        let fine = solve_to(&problem, 5e-11, ranks);
        for accuracy in [1e-5, 1e-8] {
            let truth = ["energy", "lambda"].map(|key| number(&fine, key));
            let found = margins(&solve_to(&problem, accuracy, ranks), accuracy, truth, 0.0);
            all.iter_mut().zip(found).for_each(|(all, margin)| all.push(margin));
        }
    }
    for mut margins in all {
        margins.sort_by(f64::total_cmp);
        println!("{} margins: least {:.1}, median {:.0}", margins.len(), margins[0], margins[margins.len() / 2]);
        assert!(margins[margins.len() / 2] <= 100.0, "{margins:?}");
    }
}

#[test]
fn the_estimate_covers_the_error_and_is_not_far_above_it() {
    check_random_traps((0..30).filter(|seed| seed % 3 != 2 || *seed < 9));
}

#[test]
#[ignore = "slow"]
fn the_estimate_covers_the_error_of_many_traps() {
    check_random_traps(0..90);
}

#[test]
fn a_trap_needs_no_box_and_no_grid() {
    for case in [known::DISC, known::STIRRER] {
        let summary = solve(&case.without_box(), 2, &[]);
        assert_close(number(&summary, "energy"), case.energy, 1e-6);
        assert_close(number(&summary, "lambda"), case.lambda, 1e-6);
    }
}

#[test]
fn the_chosen_cells_can_be_given_again() {
    let first = solve_to(&known::DISC.in_its_box(), 1e-8, BARE);
    let (degree, widths) = (&first["grid"]["degree"], &first["grid"]["widths"]);
    let again =
        solve(&format!("{}[discretization]\ndegree = {degree}\ncells = {widths}", known::DISC.in_its_box()), 2, &[]);
    assert_eq!(again["dofs"], first["dofs"]);
    assert_close(number(&again, "energy"), number(&first, "energy"), 1e-13);
}

#[test]
fn a_cloud_is_found_far_out_and_at_any_size() {
    for (potential, lambda) in [
        ("(x - 300)^2/2 + (y + 40)^2/2", 1.0),
        ("(1e-4*x^2 + y^2 + 1e4*z^2)/2", 50.505),
        ("1e8*x^2/2 - 7", 4993.0),
        // The wide well at the origin lies higher.
        ("min(x^2/200 + 3, 2*(x - 50)^2)", 1.0),
    ] {
        let summary = solve(&format!("[equation]\npotential = \"{potential}\"\nbeta = 0"), 2, &[]);
        assert_close(number(&summary, "lambda"), lambda, if potential.starts_with("min") { 1e-3 } else { 1e-6 });
    }
}

/// The far well lies above the Thomas-Fermi level, and below lambda.
#[test]
fn a_far_well_that_takes_atoms_is_not_left_out() {
    let problem = "[equation]\npotential = 'min(x^2/2, 1.45 + 0.0005*(x - 100)^2)'\nbeta = 3.1371\n";
    let whole =
        solve(&format!("{problem}[domain]\nbox = [[-10, 160]]\n[discretization]\ndegree = 8\ncells = 2000"), 2, &[]);
    assert!(number(&whole, "lambda") < 1.5);
    margins(&solve(problem, 2, &[]), 1e-6, ["energy", "lambda"].map(|key| number(&whole, key)), 1e-8);
}

/// The start fills both wells alike, and only a faint residual tells that one is lower.
#[test]
fn a_slight_tilt_between_two_wells_is_within_the_estimate() {
    for tilt in [3e-9, 1e-8, 3e-8, 1e-7, 3e-7, 1e-6] {
        let problem =
            format!("[equation]\npotential = '(x^2 - 36)^2/288 + {tilt:e}*x'\nbeta = 0\n[domain]\nbox = [[-14, 14]]\n");
        let fine = ["--set=discretization.degree=12", "--set=discretization.cells=30", "--set=solver.tolerance=1e-11"];
        let truth = number(&solve(&problem, BARE, &fine), "lambda");
        margins(&solve(&problem, BARE, &[]), 1e-6, [truth; 2], 1e-11);
    }
}

#[test]
fn a_potential_that_does_not_confine_is_refused() {
    for (potential, axis) in [("x", "x"), ("sin(x)^2", "x"), ("x^2 - y^2", "y"), ("y^2", "x"), ("-exp(-x^2)", "x")] {
        let folder = Folder::with_problem(&format!("[equation]\npotential = \"{potential}\"\nbeta = 100"));
        folder.solve(2, &[]).expect(2).says(&format!("does not confine the cloud along {axis}"));
        assert_eq!(folder.contents().len(), 1);
    }
}

/// The even ground state of a square well: `k tan(k) = sqrt(2 depth - k^2)` for the half width 1.
#[test]
fn a_jump_is_either_resolved_or_owned_up_to() {
    let k = (0..200).fold(1.0f64, |k, _| (k / 40f64.sqrt()).acos());
    let problem = "[equation]\npotential = '20*(abs(x - 0.137) > 1)'\nbeta = 0\n[domain]\nbox = [[-7, 7]]\n";
    for accuracy in [1e-4, 1e-11] {
        let folder = Folder::with_problem(&format!("{problem}[discretization]\naccuracy = {accuracy:e}"));
        let outcome = folder.solve(BARE, &[]);
        let (summary, is_met) = (outcome.json(), outcome.status == Some(0));
        margins(&summary, if is_met { accuracy } else { 1.0 }, [k * k / 2.0; 2], 0.0);
        assert!(number(&summary, "dofs") < 5e3, "the jump needs fine cells only around itself");
        assert!(is_met || summary["message"].as_str().unwrap().contains("was not reached"));
    }
}

#[test]
fn an_accuracy_beyond_the_memory_is_not_reported_as_met() {
    let folder = Folder::with_problem(&known::LATTICE.in_its_box());
    let mut command = folder.command(BARE, &["solve", "problem.toml", "--json", "--set=discretization.accuracy=1e-11"]);
    command.env("SLURM_MEM_PER_NODE", "150");
    let summary = Running::start(command).wait().expect(1).says("which the job does not have").json();
    assert_eq!(summary["status"], "failed");
    margins(&summary, 1.0, [known::LATTICE.energy, known::LATTICE.lambda], 1e-10);
}

#[test]
fn a_run_goes_on_from_any_rung_on_other_ranks() {
    let problem = format!("{}[discretization]\naccuracy = 1e-9", known::DISC.without_box());
    let (whole, folder) = (solve(&problem, BARE, &[]), Folder::with_problem(&problem));
    for (start, limit) in (2..number(&whole, "iterations") as usize - 3).step_by(5).enumerate() {
        folder.solve(1 + start % 3, &[&format!("--set=solver.max_iterations={limit}")]).expect(3);
    }
    let summary = folder.solve(2, &[]).expect(0).json();
    assert!(number(&summary, "resumed_from_iteration") > 5.0);
    margins(&summary, 1e-9, [known::DISC.energy, known::DISC.lambda], 1e-10);
}

/// The only warning, and the list that follows `key = ` in it.
fn advice(summary: &Value, key: &str) -> String {
    let [warning] = &summary["warnings"].as_array().unwrap()[..] else { panic!("{summary:#}") };
    let (_, rest) = warning.as_str().unwrap().split_once(&format!("{key} = ")).unwrap();
    format!("--set={key}={}", &rest[..rest.find(", or").unwrap()])
}

#[test]
fn the_advice_on_a_tight_box_and_a_coarse_grid_cures_them() {
    for (key, fault) in [("domain.box", "[[-4.5, 10], [-10, 10]]"), ("discretization.cells", "2")] {
        let faulty = solve(&known::DISC.on_its_grid(), 2, &[&format!("--set={key}={fault}")]);
        assert!((number(&faulty, "energy") / known::DISC.energy - 1.0).abs() > 1e-4);
        let cured = solve(&known::DISC.on_its_grid(), 2, &[&advice(&faulty, key)]);
        assert_close(number(&cured, "energy"), known::DISC.energy, 1e-4);
        assert_eq!(cured["warnings"], Value::Array(Vec::new()));
    }
}
