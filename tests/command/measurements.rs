//! What a laboratory measures, against exact states.

use std::f64::consts::{PI, TAU};

use serde_json::{Value, json};

use crate::common::{BARE, Folder, assert_close, number, solve};

#[track_caller]
fn assert_near(summary: &Value, key: &str, expected: f64, within: f64) {
    assert!((number(summary, key) - expected).abs() < within, "{key} is {}, and not {expected}", number(summary, key));
}

/// The density is `exp(-(x - 0.3)^2 - y^2) / pi`.
const GAUSSIAN: &str = "equation = { potential = '((x - 0.3)^2 + y^2)/2', beta = 0 }\n";

#[test]
fn observables_are_integrated_across_jumps_on_any_grid() {
    let observables = "[observables]\nmean = 'x'\nsquare = 'y^2'\nside = 'sign(x - 0.1)'\ndisc = 'hypot(x - 0.3, y) < 1'\n\
                       needle = 'exp(-(x - 0.77)^2/1e-4)'\nlog = 'log(y)'\n";
    for (ranks, kind) in [(BARE, "uniform"), (2, "elements"), (3, "uniform")] {
        let found = solve(
            &format!("{GAUSSIAN}discretization = {{ kind = '{kind}', accuracy = 1e-9 }}\n{observables}"),
            ranks,
            &[],
        );
        assert_near(&found, "observables.mean", 0.3, 1e-4);
        assert_near(&found, "observables.square", 0.5, 1e-4);
        assert_near(&found, "observables.side", libm::erf(0.2), 1e-4);
        assert_near(&found, "observables.disc", 1.0 - (-1.0_f64).exp(), 3e-4);
        assert_near(&found, "observables.needle", (-0.47_f64.powi(2) / 1.0001).exp() / 10_001_f64.sqrt(), 1e-5);
        assert_eq!(found["observables"]["log"], Value::Null);
        assert_eq!([&found["superfluid_fraction"], &found["contrast"]], [&json!([null, null]); 2]);
    }
}

#[test]
fn a_finished_run_gains_an_observable_and_bad_ones_are_refused() {
    let folder = Folder::with_problem(GAUSSIAN);
    folder.solve(BARE, &[]).expect(0);
    assert_near(&folder.solve(2, &["--set=observables.mean=x"]).expect(0).json(), "observables.mean", 0.3, 1e-3);
    for (setting, cause) in [("observables.a=z", "there is no `z` in 2D"), ("observables.a,b=x", "a name is made of")] {
        folder.solve(BARE, &["--set", setting]).expect(2).says(cause);
    }
}

/// With this V the state is `exp(cos(k (x - shift)) / 2)`, and its density has the means `I_0(1)` of itself and of its inverse.
#[test]
fn a_lattice_has_its_superfluid_fraction_contrast_and_period() {
    const I_0: f64 = 1.266_065_877_752_008_4;
    let potential = "(sin(2*(x - shift))^2 - 2*cos(2*(x - shift)))/2 + y^2/2";
    let mut widths = Vec::new();
    for (ranks, kind, shift) in [(BARE, "uniform", 0.0), (2, "elements", 0.4), (3, "uniform", 1.3)] {
        let problem = format!(
            "equation = {{ potential = '{potential}', beta = 0 }}\nparameters.shift = {shift}\n\
             domain = {{ box = [[0, '2*pi'], [-7, 7]], periodic = ['x'] }}\n\
             discretization = {{ kind = '{kind}', accuracy = 1e-9 }}"
        );
        let found = solve(&problem, ranks, &[]);
        assert_near(&found, "superfluid_fraction.0", I_0.powi(-2), 1e-4);
        assert_near(&found, "contrast.0", 1_f64.tanh(), 1e-4);
        assert_near(&found, "period.0", PI, 1e-3);
        assert!(found["superfluid_fraction"][1].is_null() && found["period"][1].is_null());
        widths.push(number(&found, "width.0"));
    }
    widths.iter().for_each(|&width| assert_close(width, widths[0], 1e-4));
}

#[test]
fn a_cloud_across_the_seam_keeps_its_centre_and_width() {
    let ring = |centre: f64| {
        format!(
            "equation = {{ potential = '(mod(x - {centre} + 10, 20) - 10)^2/2', beta = 0 }}\n\
             domain = {{ box = [[-10, 10]], periodic = ['x'] }}\ndiscretization.accuracy = 1e-9"
        )
    };
    for (ranks, centre) in [(BARE, 9.7), (2, -9.2), (BARE, 1.0)] {
        let found = solve(&ring(centre), ranks, &[]);
        assert_near(&found, "centre.0", centre, 1e-4);
        assert_near(&found, "width.0", 0.5_f64.sqrt(), 1e-4);
    }
    let even =
        solve("equation = { potential = 0, beta = 5 }\ndomain = { box = [[2, 8]], periodic = ['x'] }", BARE, &[]);
    assert_near(&even, "centre.0", 5.0, 1e-3);
    assert_near(&even, "width.0", 3_f64.sqrt(), 1e-3);
    assert_near(&even, "superfluid_fraction.0", 1.0, 1e-6);
    assert!(even["contrast"][0].is_null());
}

#[test]
fn a_ring_shows_its_winding() {
    let folder = Folder::with_problem(
        "equation = { potential = '2*(hypot(x - 0.5, y) - 4)^2', beta = 20 }\ndiscretization.accuracy = 1e-4\n\
         domain.box = [[-8, 9], [-8, 8]]\nsolver.vortices = [[0.5, 0, -2]]",
    );
    assert_eq!(folder.solve(2, &[]).expect(0).json()["winding"], -2);
    assert!(folder.read("problem.out/report.html").contains("Winding around the ring"));
    let filled = [
        "--overwrite",
        "--set=equation.potential=(x^2 + y^2)/2",
        "--set=equation.rotation=0.1",
        "--set=solver.vortices=[]",
    ];
    assert!(folder.solve(BARE, &filled).expect(0).json().get("winding").is_none());
}

#[test]
fn the_momentum_density_of_an_oscillator_is_a_gaussian() {
    let folder = Folder::with_problem(
        "equation = { potential = '((x - 1)^2 + 4*y^2 + 9*z^2)/2', beta = 0 }\ndiscretization.accuracy = 1e-8",
    );
    folder.solve(BARE, &[]).expect(0);
    assert!(folder.read("problem.out/report.html").contains("Column density along y"));
    for ranks in [BARE, 3] {
        let export =
            ["export", "problem.out", "-o", "k.h5", "--overwrite", "--momentum", "--points=32,35,40", "--extent=-7:7"];
        let told = folder.run(ranks, &[&export[..], &["--json"]].concat()).expect(0).json();
        assert_near(&told, "norm", 1.0, 1e-4);
        let (shape, density) = folder.dataset::<f64>("k.h5", "momentum_density");
        let [kx, ky, kz] = ["kx", "ky", "kz"].map(|name| folder.dataset::<f64>("k.h5", name).1);
        assert_eq!(shape, [40, 35, 32]);
        assert_close(ky[18], TAU / 14.0, 1e-12);
        for (at, found) in density.iter().enumerate() {
            let exponent = kx[at % 32].powi(2) + ky[at / 32 % 35].powi(2) / 2.0 + kz[at / 32 / 35].powi(2) / 3.0;
            assert!((found - (-exponent).exp() / (6.0 * PI.powi(3)).sqrt()).abs() < 2e-5);
        }
    }
    let coarse = ["export", "problem.out", "-o", "k.npy", "--momentum", "--points=12", "--extent=-7:7"];
    folder.run(BARE, &coarse).expect(0).says("at the edge of the wave numbers");
}

#[test]
fn two_keys_and_a_range_make_a_map() {
    let folder = Folder::with_problem(
        "equation = { potential = 'w^2*(x - c)^2/2', beta = 0 }\nparameters = { w = 1, c = 0 }\nobservables.mean = 'x'",
    );
    let sweep = |ranks, more: &[&str]| {
        folder.run(ranks, &[&["sweep", "problem.toml", "--json", "--over=parameters.w=1:2:3"], more].concat())
    };
    let told = sweep(2, &["--over=parameters.c=0.5,-1"]).expect(0).json();
    assert_eq!(told["keys"], json!(["parameters.w", "parameters.c"]));
    assert_eq!(told["points"][3]["values"], json!([1.5, -1]));
    assert_eq!(told["points"][3]["folder"], "parameters.w=1.5,parameters.c=-1");
    let [w, c, energy, mean] = ["parameters.w", "parameters.c", "energy", "observables.mean"]
        .map(|name| folder.numbers("problem.sweep/sweep.csv", name));
    assert_eq!((&w[..], &c[..2]), (&[1.0, 1.0, 1.5, 1.5, 2.0, 2.0][..], &[0.5, -1.0][..]));
    for row in 0..6 {
        assert_close(energy[row], w[row] / 2.0, 2e-6);
        assert_close(mean[row], c[row], 3e-3);
    }
    let picture = folder.read("problem.sweep/sweep.svg");
    assert!(picture.contains("Observable mean") && picture.contains("crispEdges") && !picture.contains("iterations"));
    let again = sweep(BARE, &["--over=parameters.c=-1,2"]).expect(0);
    assert_eq!(again.stderr.matches("finished already").count(), 3);
    sweep(BARE, &["--over=parameters.w=4"]).expect(2).says("twice");
    sweep(BARE, &["--over=parameters.c=0:1:0.1"]).expect(2).says("it is no step");
}
