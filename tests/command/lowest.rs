//! Problems whose lowest state, or whose true verdict, is hard to find. The values are exact, or from the solvers of
//! `tests/oracle` and a radial one, each at two resolutions.

use serde_json::Value;

use crate::common::{BARE, Folder, assert_close, assert_estimates_hold, number, solve};

const GAS_AND_DROPLET: &str = "equation = { potential = '(x^2 + y^2 + z^2)/2', beta = -7, lee_huang_yang = 0.8 }\n";
const TWO_WELLS: &str = "equation = { potential = '-3*exp(-(x-15)^2/0.02) - 1.5*exp(-(x+15)^2/20)', beta = -16 }\n";
const IN_NARROW_WELL: [f64; 2] = [-12.7503542338, -35.047662617];
const BEAM: &str = "equation = { potential = '-10*exp(-(x^2 + y^2)/20)', beta = 50, rotation = 0.5 }\n";

/// Each distinct minimum's energy, and how many starts reached it.
fn distinct(summary: &Value) -> Vec<(f64, f64)> {
    let minima = summary["distinct_minima"].as_array().unwrap();
    minima.iter().map(|minimum| (number(minimum, "energy"), number(minimum, "starts"))).collect()
}

fn verdict(problem: &str) -> (String, String) {
    let summary = Folder::with_problem(problem).solve(BARE, &[]).expect(3).json();
    (summary["status"].as_str().unwrap().into(), summary["message"].as_str().unwrap().into())
}

#[test]
fn a_trap_that_holds_a_gas_and_a_droplet_gives_the_droplet_and_lists_both() {
    let summary = solve(&format!("{GAS_AND_DROPLET}discretization.accuracy = 1e-4"), 2, &[]);
    assert_estimates_hold(&summary, 1e-4, [-2.38917916, -19.865547], 1e-7);
    let minima = distinct(&summary);
    assert_eq!(minima.len(), 2, "{minima:?}");
    assert_close(minima[1].0, 1.210886, 2e-3);
    assert_eq!(minima[0].1 + minima[1].1, summary["minima"].as_array().unwrap().len() as f64);
}

#[test]
fn dipoles_form_the_droplet_that_lies_below_their_gas() {
    let problem = "discretization.accuracy = 1e-4\n[equation]\npotential = '(0.48556*(x^2 + y^2) + 4.2415*z^2)/2'\n\
                   beta = 272.22\ndipolar = 445.76\nlee_huang_yang = 175.91\n";
    assert_close(number(&solve(problem, BARE, &[]), "energy"), 3.82755, 1e-4);
}

#[test]
fn a_soliton_finds_the_narrow_well_with_walls_or_without() {
    for (domain, ranks) in [("domain.box = [[-25, 25]]", 3), ("", BARE)] {
        let summary = solve(&format!("{TWO_WELLS}{domain}"), ranks, &[]);
        assert_estimates_hold(&summary, 1e-6, IN_NARROW_WELL, 1e-9);
        assert!(distinct(&summary).iter().any(|(energy, _)| (energy + 12.165704).abs() < 1e-3), "{summary:#}");
    }
}

/// The grid of a later start cannot hold the best state, so a checkpoint lacks it.
#[test]
fn a_restart_anywhere_among_the_starts_ends_in_the_lowest() {
    let whole = number(&solve(TWO_WELLS, BARE, &[]), "iterations") as usize;
    for sixth in 1..6 {
        let folder = Folder::with_problem(TWO_WELLS);
        folder.solve(BARE, &["--set", &format!("solver.max_iterations={}", whole * sixth / 6)]).expect(3);
        assert_estimates_hold(&folder.solve(BARE, &[]).expect(0).json(), 1e-6, IN_NARROW_WELL, 1e-9);
    }
}

#[test]
fn a_ring_takes_the_winding_of_least_energy() {
    let summary = solve("equation = { potential = '(x^2 + y^2 - 36)^2/72', beta = 100, rotation = 0.3 }", 2, &[]);
    assert_estimates_hold(&summary, 1e-6, [0.096932999985, 0.74019847673], 2e-9);
    assert_close(number(&summary, "angular_momentum"), 11.0, 1e-5);
    // One turn fewer, and one more.
    assert_close(distinct(&summary)[1].0, 0.104381035, 3e-4);
    assert_close(distinct(&summary)[2].0, 0.114670729, 3e-4);
}

/// The thresholds are -5.85045 and -7.2253.
#[test]
fn a_state_just_short_of_collapse_is_found_and_none_just_beyond() {
    let flat = |beta: f64| format!("equation = {{ potential = '(x^2 + y^2)/2', beta = {beta} }}");
    assert_estimates_hold(&solve(&flat(-5.8475), BARE, &[]), 1e-6, [0.024458722095, -24.222864444], 1e-8);
    assert_eq!(verdict(&flat(-5.854)).0, "collapsed");
    let round = "equation = { potential = '(x^2 + y^2 + z^2)/2', beta = -7.2217 }";
    assert_estimates_hold(&solve(round, BARE, &[]), 1e-6, [1.168539124425, 0.39884832111], 1e-7);
}

#[test]
fn a_weakly_attractive_gas_fills_a_torus() {
    let torus = "equation = { potential = 0, beta = -1 }\ndomain = { box = [[0, 3], [0, 3]], periodic = ['x', 'y'] }";
    assert_estimates_hold(&solve(torus, BARE, &[]), 1e-6, [-1.0 / 18.0, -1.0 / 9.0], 0.0);
}

#[test]
fn the_estimate_covers_the_lambda_of_a_minority() {
    let problem = "equation = { potential = '(x^2 + y^2)/2', beta = [[-108, 40], [40, 100]] }\n\
                   component = [{ fraction = 0.05 }, { fraction = 0.95 }]";
    let summary = solve(problem, BARE, &[]);
    let estimate = number(&summary, "error_estimate.lambda");
    for (component, lambda) in [-0.77988006845, 5.67486544196].into_iter().enumerate() {
        assert_close(number(&summary, &format!("components.{component}.lambda")), lambda, estimate + 1e-10);
    }
}

#[test]
fn a_faint_droplet_is_found_and_a_weaker_attraction_binds_none() {
    let flat = |beta: f64| format!("equation = {{ potential = 0, dimension = 2, beta = {beta}, lee_huang_yang = 3 }}");
    assert_close(number(&solve(&flat(-6.2), BARE, &[]), "energy"), -3.8237e-4, 1e-4);
    assert_eq!(verdict(&flat(-5.6)).0, "unbound");
}

#[test]
fn a_droplet_that_sheds_atoms_says_which() {
    let problem = "equation = { potential = 0, dimension = 1, beta = [[100, -120], [-120, 100]], lee_huang_yang = 30 }\n\
                   component = [{ name = 'few', fraction = 0.47 }, { name = 'many', fraction = 0.53 }]";
    let (status, message) = verdict(problem);
    assert!(
        status == "unbound" && message.contains("component many") && !message.contains("component few"),
        "{message}"
    );
    // A little less than is said to stay is bound, and a little more is not.
    let stays: f64 = message.split("a fraction of ").nth(1).unwrap()[..5].parse().unwrap();
    let with = |many: f64| {
        let total = 0.47 + many;
        let couplings = format!(
            "[[{0}, {1}], [{1}, {0}]], lee_huang_yang = {2}",
            100.0 * total,
            -120.0 * total,
            30.0 * total.powf(1.5)
        );
        let problem = problem.replace("[[100, -120], [-120, 100]], lee_huang_yang = 30", &couplings);
        problem.replace("0.47", &(0.47 / total).to_string()).replace(", fraction = 0.53", "")
    };
    solve(&with(stays - 0.005), BARE, &[]);
    assert_eq!(verdict(&with(stays + 0.005)).0, "unbound");
}

#[test]
fn a_flat_top_droplet_costs_what_its_surface_needs() {
    let problem = "equation = { potential = 0, dimension = 3, beta = -9000, lee_huang_yang = '2.5*3000^1.5' }\n\
                   discretization.accuracy = 1e-4";
    let summary = solve(problem, BARE, &[]);
    assert_estimates_hold(&summary, 1e-4, [-0.4138905135, -0.4448982361], 1e-9);
    assert!(number(&summary, "dofs") < 2e6, "{summary:#}");
}

#[test]
fn a_rotating_beam_holds_a_cloud_near_its_rim_and_spills_a_larger_one() {
    let summary = solve(BEAM, BARE, &[]);
    assert!(summary["warnings"].to_string().contains("metastable"));
    // It depends on where the trap is taken to end.
    assert_close(number(&summary, "energy"), -7.3075, 1e-3);
    Folder::with_problem(BEAM).solve(2, &["--set", "equation.beta=300"]).expect(2).says("spill over its barrier");
}

#[test]
fn attraction_holds_what_no_trap_does() {
    let by_another = "equation = { potential = 0, dimension = 1, beta = [[100, -30], [-30, 20]] }\n\
                      component = [{ fraction = 0.9, potential = 'x^2/2' }, { fraction = 0.1 }]";
    assert_close(number(&solve(by_another, 2, &[]), "energy"), 6.794893, 1e-6);
    let lattice = solve("equation = { potential = '2*sin(x)^2', beta = -2 }", BARE, &[]);
    assert_estimates_hold(&lattice, 1e-6, [0.3074900436, -0.30955385066], 1e-9);
    for guide in ["y^2/2", "(0.6*x - 0.8*y)^2/2"] {
        let problem =
            format!("equation = {{ potential = '{guide}', beta = -3, dimension = 2 }}\ndiscretization.accuracy = 1e-4");
        assert_estimates_hold(&solve(&problem, BARE, &[]), 1e-4, [0.43489516736, 0.29214461618], 1e-9);
    }
}

#[test]
fn the_turn_of_a_round_trap_is_a_zero_mode_wherever_it_lies() {
    let lowest_mode = |centre: &str| {
        let problem = format!(
            "equation = {{ potential = '({centre})/2', beta = [[50, 70], [70, 50]] }}\ncomponent = [{{}}, {{}}]\n\
             domain.box = [[-7, 8], [-7, 9]]\ndiscretization.accuracy = 1e-4"
        );
        number(&solve(&problem, BARE, &["--modes", "1"]), "modes.0.frequency")
    };
    let centred = lowest_mode("x^2 + y^2");
    assert!(centred > 0.1);
    assert_close(lowest_mode("(x - 1)^2 + (y - 0.4)^2"), centred, 1e-2);
}

#[test]
fn an_energy_of_zero_converges_and_says_what_its_error_is_relative_to() {
    let summary = solve("equation = { potential = '(x^2 + y^2)/2 - 1', beta = 0 }", BARE, &[]);
    // The kinetic energy is 1/2.
    assert!(number(&summary, "energy").abs() <= 0.5 * number(&summary, "error_estimate.energy"));
    assert!(
        number(&summary, "error_estimate.energy") <= 1e-6
            && summary["warnings"].to_string().contains("relative to 0.5")
    );
}

#[test]
fn a_singularity_is_not_called_rounding() {
    let folder = Folder::with_problem("equation = { potential = '-1/x', beta = 2 }\ndomain.box = [[0, 20]]");
    assert!(!folder.solve(BARE, &[]).expect(1).says("singularity").stderr.contains("rounding limits"));
}

#[test]
fn a_vortex_or_a_sign_change_that_has_gone_gets_a_warning() {
    let warnings = |start: &str| {
        solve(&format!("equation = {{ potential = '(x^2 + y^2)/2', beta = 100 }}\nsolver.{start}"), 2, &[])["warnings"]
            .to_string()
    };
    assert!(warnings("vortices = [0, 0]").contains("had 1 turn(s) of the phase, and the result has 0"));
    assert!(warnings("initial = 'x*exp(-r^2/4)'").contains("changed its sign"));
    assert_eq!(warnings("initial = 'exp(-r^2/4)'"), "[]");
    let ring = "equation = { potential = '20*(r - 4)^2', beta = 50, dimension = 2 }\nsolver.vortices = [[0, 0, -2]]";
    assert_eq!(solve(ring, BARE, &[])["warnings"].to_string(), "[]");
}

#[test]
#[ignore = "slow"]
fn clouds_in_3d_that_a_rough_start_would_tip_over_are_found() {
    let pancake = "equation = { potential = '(x^2 + y^2 + 49*z^2)/2', beta = 0, dipolar = '4*pi*30.4/3' }";
    assert_close(number(&solve(pancake, 2, &[]), "energy"), 8.1838303, 1e-6);
    let cigar = solve("equation = { potential = '(0.04*x^2 + y^2 + z^2)/2', beta = -8.3438 }", 2, &[]);
    assert_close(number(&cigar, "energy"), 0.912248, 3e-6);
}
