//! Holds every term against difference quotients of its own energy.

use std::{array, sync::Arc};

use super::*;
use crate::{
    parallel::World,
    petsc::testing::on_ranks,
    problem::{Problem, Source},
    space::{
        self,
        algebra::{dot, pointwise},
    },
};

const STEP: f64 = 1e-4;
const BOX: &str = "domain.box = [[-1, 2], [-2, 1.5]]\ndiscretization = { degree = 5, cells = [2, 3] }";
const MESH: &str = "domain.mesh = 'disc.msh'\ndiscretization.degree = 2";
const SOLID: &str = "domain.box = [[-1, 2], [-2, 1.5], [0, 1]]\ndiscretization = { degree = 4, cells = [2, 3, 2] }";
const COMPLEX: &str = "solver.vortices = [0, 0]";
const MIXTURE: &str = "component = [{ fraction = 0.3, mass = 2, potential = 'x' }, { potential = 'y^2' }]";

/// `terms` are keys of `[equation]`, and `rest` the other tables.
fn hamiltonian(world: World, terms: &str, rest: &str) -> Hamiltonian {
    let beta = if terms.contains("beta") { "" } else { "beta = 0" };
    let text = format!("{rest}\n[equation]\npotential = 'x^4 + y^4 + 3*sin(y)'\n{beta}\n{terms}");
    let attachments = [("mesh".to_owned(), Arc::new(include_bytes!("../../meshes/disc.msh").to_vec().into()))].into();
    let problem = Problem::parse(Source { text, attachments, ..Source::default() }).unwrap();
    let space = space::build(world, &problem, &space::given_grid(&problem).unwrap()).unwrap();
    Hamiltonian::new(&problem, space).unwrap()
}

fn assert_close(what: &str, found: f64, quotient: f64) {
    assert!(quotient.abs() > 1e-6, "{what} vanishes, and so shows nothing");
    assert!((found / quotient - 1.0).abs() < 1e-5, "{what} is {found}, and its difference quotient {quotient}");
}

/// A state and a direction, with planes that all differ.
fn fields(hamiltonian: &Hamiltonian) -> [State; 2] {
    let formulas: [fn([f64; 3], f64) -> f64; 2] = [
        |[x, y, z], k| 0.7 + 0.3 * (x + (2.0 - k) * y + z + k).sin(),
        |[x, y, z], k| 0.5 + (1.0 - k) * x - 0.2 * x * y + k * y * y + z,
    ];
    let nodes = hamiltonian.space.nodes();
    let planes = || (0..hamiltonian.shape.planes()).flat_map(|k| nodes.iter().map(move |at| (at, k as f64)));
    formulas.map(|formula| hamiltonian.state(planes().map(|(at, k)| formula(at, k)).collect()))
}

fn linear(hamiltonian: &Hamiltonian, x: &[f64]) -> Vec<f64> {
    let mut load = hamiltonian.zeros();
    hamiltonian.linear(x, &mut load);
    load
}

/// The energy and its first and second derivatives along p at `u + t p`, for V as given.
fn derivatives(hamiltonian: &Hamiltonian, t: f64) -> [f64; 3] {
    let ([u, p], mut load) = (fields(hamiltonian), hamiltonian.zeros());
    let w = u.like(pointwise(&u, &p, |u, p| u + t * p));
    let mut energies = hamiltonian.energies(&w, &linear(hamiltonian, &w));
    energies.levels.fill(-hamiltonian.offset());
    hamiltonian.defect(&w, &linear(hamiltonian, &w), &energies, &mut load);
    let action = hamiltonian.world().sum(dot(&load, &p));
    let mut form = |potential, x: &[f64]| {
        About { hamiltonian, u: &w, energies: &energies }.operator(potential, 1.0).apply(x, &mut load);
        hamiltonian.world().sum(dot(&load, &p))
    };
    assert_close("A_u u", form(Potential::FROZEN, &w), action);
    [energies.energy + hamiltonian.offset() * w.inner(&w), 2.0 * action, 2.0 * form(Potential::SECOND_DERIVATIVE, &p)]
}

/// A line must have the slope and the bend of the energy where it begins, and if it is exact, everywhere.
fn check_line(name: &str, hamiltonian: &Hamiltonian) {
    let [u, mut p] = fields(hamiltonian).map(|mut field| hamiltonian.normalise(&mut field).map(|()| field).unwrap());
    hamiltonian.conserved.make_tangent(&u, &mut p);
    let energy = |t: f64| {
        let mut w = u.like(pointwise(&u, &p, |u, p| u + t * p));
        hamiltonian.normalise(&mut w).unwrap();
        hamiltonian.energies(&w, &linear(hamiltonian, &w)).energy
    };
    let linear_u = linear(hamiltonian, &u);
    let energies = &hamiltonian.energies(&u, &linear_u);
    let line = Line::new(About { hamiltonian, u: &u, energies }, &linear_u, [&p, &linear(hamiltonian, &p)]);
    let t = if line.is_exact { 0.3 } else { 0.0 };
    let [before, here, after] = [t - STEP, t, t + STEP].map(energy);
    assert_close(&format!("the slope of {name} on a line"), line.slope(t), (after - before) / (2.0 * STEP));
    // A second difference loses twice the digits, so it takes longer steps, and Richardson's extrapolation.
    let second = |step: f64| (energy(t + step) - 2.0 * here + energy(t - step)) / (step * step);
    let bend = (line.slope(t + STEP / 10.0) - line.slope(t - STEP / 10.0)) / (STEP / 5.0);
    assert_close(
        &format!("the bend of {name} on a line"),
        bend,
        (4.0 * second(10.0 * STEP) - second(20.0 * STEP)) / 3.0,
    );
}

fn kinetic_part(hamiltonian: &Hamiltonian) -> f64 {
    let [mut u, _] = fields(hamiltonian);
    u.normalise().unwrap();
    hamiltonian.energy_parts(&u, hamiltonian.energies(&u, &linear(hamiltonian, &u)).energy).kinetic
}

fn check(world: World, terms: &str, rest: &str) {
    let (with, alone) = (hamiltonian(world, terms, rest), hamiltonian(world, "", rest));
    let name = format!("`{terms}` with `{rest}`");
    // The trap's share is taken out, so that it cannot hide a small term.
    let [before, here, after] = [0.3 - STEP, 0.3, 0.3 + STEP].map(|t| {
        let (all, trap) = (derivatives(&with, t), derivatives(&alone, t));
        array::from_fn::<f64, 3, _>(|k| all[k] - if terms.is_empty() { 0.0 } else { trap[k] })
    });
    assert_close(&format!("the action of {name}"), here[1], (after[0] - before[0]) / (2.0 * STEP));
    assert_close(&format!("the second derivative of {name}"), here[2], (after[1] - before[1]) / (2.0 * STEP));
    if !terms.contains("vector_potential") {
        assert_close(&format!("the kinetic part beside {name}"), kinetic_part(&with), kinetic_part(&alone));
    }
    check_line(&name, &with);
}

#[test]
fn every_term_agrees_with_difference_quotients_of_its_energy() {
    let local: Vec<String> = UNIFORM_GAS.iter().map(|(key, _)| format!("{key} = 7\n")).collect();
    let linear = ["rotation = 0.7\n", "rabi = 0.7\n"].map(String::from);
    let matrix = "beta = [[7, -2], [-2, 4]]\n";
    on_ranks(&[1, 2, 3], |world| {
        for domain in [BOX, MESH] {
            for terms in [String::new(), local.concat()].iter().chain(&local) {
                check(world, terms, domain);
            }
            let all = [matrix.to_owned(), local[1..].concat(), linear.concat()].concat();
            for terms in [String::new(), matrix.to_owned(), all].iter().chain(&local).chain(&linear) {
                check(world, terms, &[domain, COMPLEX, MIXTURE].join("\n"));
            }
        }
        check(world, "beta = [[7, -2, 1], [-2, 4, 3], [1, 3, 5]]", &[BOX, "component = [{}, {}, {}]"].join("\n"));
        let dipolar = "dipolar = 7\ndipole_axis = [1, 0, 2]\n";
        check(world, dipolar, SOLID);
        check(world, &[dipolar, &local.concat(), "rotation = 0.7"].concat(), &[SOLID, COMPLEX].join("\n"));
    });
}

#[test]
fn so_do_spin_gauge_fields_and_couplings_that_vary() {
    const SPIN_2: &str = "spin = { f = 2, c1 = '-3 + x', c2 = 20 }";
    let of_two = [
        "beta = [['7 + x', '3*sin(y)'], ['3*sin(y)', 4]]",
        "lee_huang_yang = ['7 + x^2', 3]",
        "rabi = '0.7 + x'\nrabi_phase = 'x*y'",
        "rashba = [0.7, -0.4]",
        "vector_potential = ['0.3 - y', 'x']",
        "vector_potential = ['sin(x*y)', 0.4]",
    ];
    on_ranks(&[1, 2, 3], |world| {
        for domain in [BOX, MESH] {
            check(world, "beta = '7*sin(x)'\nlee_huang_yang = 'exp(y)'", domain);
            of_two.iter().for_each(|terms| check(world, terms, &[domain, COMPLEX, MIXTURE].join("\n")));
            for spin in ["spin = { f = 1, c1 = 5 }", SPIN_2] {
                check(world, "", &[domain, spin].join("\n"));
                check(world, "rabi = 1\nrabi_phase = 'x'\nrashba = [1, 2]", &[domain, spin].join("\n"));
            }
        }
        check(
            world,
            "",
            &[BOX, "spin = { f = 2, c1 = 4, c2 = -9, quadratic_zeeman = 1, magnetization = 0.7 }"].join("\n"),
        );
        check(world, "dipolar = [[7, 2], [2, -3]]", &[SOLID, MIXTURE].join("\n"));
        check(world, "dipolar = 7\ndipole_axis = [1, 0, 2]\nfrozen_lengths = [0.3]", BOX);
    });
}

#[test]
fn the_coupling_at_a_depth_gives_the_density_with_that_mean_field() {
    let interaction = Interaction { terms: vec![lee_huang_yang::term(2.5), contact::term(3.0)] };
    for depth in [1e-5, 1.0, 1e5] {
        assert_close("the mean field", interaction.mean_field(depth / interaction.coupling_at(depth)), depth);
    }
}
