//! Vector potentials, and Raman and Rashba coupling.

use std::f64::consts::TAU;

use super::*;

#[test]
fn a_change_of_gauge_changes_nothing() {
    let cloud = "[equation]\npotential = '(x^2 + 1.5*y^2)/2'\nbeta = 50\n";
    let mesh = format!("domain.mesh = {:?}\n", repository("meshes/disc.msh"));
    for (domain, accuracy, ranks) in [("", 1e-6, 2), (&*mesh, 1e-4, 3)] {
        let with = |field: &str, accuracy: f64| {
            solve(
                &format!("solver.starts = 1\ndiscretization.accuracy = {accuracy}\n{domain}{cloud}{field}"),
                ranks,
                &[],
            )
        };
        for (field, same) in [
            ("vector_potential = [1.5, -0.5]", ""),
            ("vector_potential = ['y + cos(x)', 'x']", ""),
            ("vector_potential = ['-0.2*y', 0]", "vector_potential = ['-0.1*y', '0.1*x']"),
        ] {
            let finer = accuracy / 100.0;
            assert_estimates_hold(&with(field, accuracy), accuracy, values(&with(same, finer)), finer);
        }
    }
}

#[test]
fn rotation_is_a_vector_potential_and_a_centrifugal_term() {
    let rotating = solve("equation = { potential = '(x^2 + 1.3*y^2)/2', beta = 100, rotation = 0.6 }", BARE, &[]);
    assert_eq!(rotating["vortices"].as_array().unwrap().len(), 1);
    for field in ["['-0.6*y', '0.6*x']", "[0, '1.2*x']"] {
        let problem =
            format!("equation = {{ potential = '(0.64*x^2 + 0.94*y^2)/2', beta = 100, vector_potential = {field} }}");
        let summary = solve(&problem, BARE, &[]);
        assert_same(&summary, &rotating);
        assert_eq!(summary["vortices"].as_array().unwrap().len(), rotating["vortices"].as_array().unwrap().len());
    }
}

#[test]
fn each_component_on_a_ring_takes_the_winding_nearest_to_its_twist() {
    let ring = "equation = { potential = 0, beta = [[20, 5], [5, 20]], vector_potential = [3.3] }\n\
                component = [{}, { mass = 2, vector_potential = [-4.9] }]\ndomain = { box = [0, '2*pi'], periodic = 'x' }";
    let (kinetic, interaction) = ((0.3f64.powi(2) / 2.0 + 0.4f64.powi(2) / 4.0) / 2.0, 12.5 / TAU / 2.0);
    let summary = solve(ring, 2, &[]);
    assert_estimates_hold(&summary, 1e-6, [kinetic + interaction, kinetic + 2.0 * interaction], 1e-12);
    assert_close(number(&summary, "energy_parts.kinetic"), kinetic, 1e-4);
}

#[test]
fn raman_coupling_gives_a_plane_wave_or_stripes_in_either_frame() {
    let wave = "equation = { potential = '0.04*x^2/2', beta = [[40, 38], [38, 40]], rabi = 2.4 }\n\
                component = [{ vector_potential = [1.5], potential = 0.02 }, { vector_potential = [-1.5], potential = -0.02 }]";
    let summary = solve(wave, 2, &[]);
    assert_estimates_hold(&summary, 1e-6, [1.2340502229, 2.2739846472], 1e-10);
    assert_fractions(&summary, &[0.0812719, 0.9187281]);

    let stripes = "[equation]\npotential = 'x^2/2'\nbeta = [[60, 30], [30, 60]]\nrabi = 3\n";
    let moving = "component = [{ vector_potential = [2] }, { vector_potential = [-2] }]\n";
    for (problem, ranks) in [(format!("{TWO}{stripes}rabi_phase = '4*x'"), 3), (format!("{moving}{stripes}"), BARE)] {
        assert_estimates_hold(&solve(&problem, ranks, &[]), 1e-6, [4.8240817747, 8.1177118256], 1e-10);
    }
}

#[test]
fn rashba_coupling_in_a_tight_trap_makes_half_a_vortex() {
    let problem =
        format!("{TWO}equation = {{ potential = '(x^2 + y^2)/2', beta = [[10, 8], [8, 10]], rashba = [1, 1] }}");
    let summary = solve(&problem, 2, &[]);
    assert_estimates_hold(&summary, 1e-6, [0.85522470736, 1.3457876659], 1e-10);
}

#[test]
fn a_phase_that_does_not_fit_its_ring_gets_a_warning() {
    let ring = format!(
        "{TWO}equation = {{ potential = 0, beta = 1, rabi = 1, rabi_phase = '2.5*x' }}\ndomain = {{ box = [0, '2*pi'], periodic = 'x' }}"
    );
    let said = |more: &[&str]| {
        let outcome = Folder::with_problem(&ring).run(BARE, &[&["check", "problem.toml"], more].concat()).expect(0);
        (outcome.stdout + &outcome.stderr).contains("jumps on the seam")
    };
    assert!(said(&[]) && !said(&["--set=equation.rabi_phase=2*x"]));
}
