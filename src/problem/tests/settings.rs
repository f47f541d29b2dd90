use super::*;
use crate::problem::{
    Cells, Checkpointing, Damping, Discretization, Domain, Initial, Method, TEMPLATE, file::text::decode,
};

#[test]
fn defaults() {
    let Problem { solver, checkpoint, domain, discretization, dimension, .. } =
        problem("[equation]\npotential = 'x^2 + y^2'\nbeta = 0", &[]);
    assert_eq!((domain, discretization, dimension), (Domain::Open, Discretization::Accuracy(1e-6), Some(2)));
    assert_eq!((solver.method, solver.seed, solver.max_iterations), (Method::Auto, 1, 5000));
    assert_eq!((solver.tolerance, solver.tolerance_given, solver.lambda_tolerance), (1e-9, false, None));
    assert!(matches!(solver.initial, Initial::ThomasFermi));
    assert_eq!(checkpoint, Checkpointing { every_seconds: Some(600.0), every_iterations: None, keep_iterates: 0 });
}

#[test]
fn the_dimension_of_open_space() {
    let open =
        |potential: &str, more: &[&str]| parse(&format!("equation = {{ beta = 1, potential = '{potential}' }}"), more);
    assert_eq!(open("x^2", &[]).unwrap().dimension, Some(1));
    assert_eq!(open("r^2 + z", &[]).unwrap().dimension, Some(3));
    assert_eq!(open("r^2", &["equation.dimension=2"]).unwrap().dimension, Some(2));
    assert_refused(open("r^2 + x", &[]), "dimension = 3");
    assert_refused(open("1", &[]), "does not confine");
    assert_refused(open("z^2", &["equation.dimension=2"]), "no `z` in 2D");
}

#[test]
fn methods_and_their_keys() {
    let text = format!("{LINE}[solver]\ntau = 1.5\nshift = -0.5");
    for (overrides, expected) in [
        (&[][..], Method::Auto),
        (&["solver.method=Inverse"], Method::Inverse),
        (&["solver.method=gfdn"], Method::Gfdn { tau: 1.5 }),
        (&["solver.method=\"shifted\""], Method::Shifted { shift: -0.5 }),
        (&["solver.method=damped"], Method::Damped(Damping::Fixed(1.5))),
        (&["solver.method=damped", "solver.tau=line-search"], Method::Damped(Damping::LineSearch)),
        (&["solver.method=damped", "solver.two_phase=true"], Method::Damped(Damping::TwoPhase { switch: 1e-3 })),
        (&["solver.method=damped", "solver.two_phase=true", "solver.tau=.5"], Method::Damped(Damping::Fixed(0.5))),
    ] {
        let found = problem(&text, overrides);
        assert_eq!((found.solver.method, found.warnings), (expected, Vec::new()));
    }
    assert_eq!(problem(LINE, &["solver.method=gfdn"]).solver.method, Method::Gfdn { tau: 1.0 });
    assert!(problem(LINE, &["solver.tau=0.5"]).warnings[0].contains("solver.tau has no effect"));
}

#[test]
fn overrides_switch_between_alternatives() {
    let fixed = |degree, cells: &[usize]| Discretization::Fixed {
        degree,
        cells: cells.iter().copied().map(Cells::Equal).collect(),
    };
    let grid = |overrides: &[&str]| problem(LINE, overrides).discretization;
    assert_eq!(grid(&["discretization.accuracy=1e-8"]), Discretization::Accuracy(1e-8));
    assert_eq!(
        grid(&["discretization.accuracy=1e-8", "discretization.degree=2", "discretization.cells=4e2"]),
        fixed(2, &[400])
    );
    assert_eq!(grid(&["domain.mesh=a.msh", "discretization.degree=2"]), fixed(2, &[]));
    assert_eq!(grid(&["domain.box=[[0,1],[0,1]]", "discretization.cells=3"]), fixed(8, &[3, 3]));
    let cells = vec![Cells::Graded(vec![0.25, 0.5, 0.25]), Cells::Equal(3)];
    let graded = grid(&["domain.box=[[0,1],[0,1]]", "discretization.cells=[[1, 2, 1], 3]"]);
    assert_eq!(graded, Discretization::Fixed { degree: 8, cells });

    let text = format!("{LINE}[checkpoint]\nevery_seconds = 5\n[solver]\nlambda_tolerance = 1e-11");
    let every = |overrides: &[&str]| {
        let checkpoint = problem(&text, overrides).checkpoint;
        (checkpoint.every_seconds, checkpoint.every_iterations)
    };
    assert_eq!(every(&["checkpoint.every_iterations=3"]), (None, Some(3)));
    assert_eq!(every(&["checkpoint.every_seconds=1", "checkpoint.every_iterations=3"]), (Some(1.0), Some(3)));
    assert_eq!(problem(&text, &["solver.tolerance=1e-300"]).solver.lambda_tolerance, None);
    assert_eq!(problem(LINE, &["solver.max_iterations=1e5", "solver.max_iterations = 0"]).solver.max_iterations, 0);
    assert_eq!(problem(LINE, &["solver.seed=18446744073709551615"]).solver.seed, u64::MAX);
    assert_eq!(value(&problem(LINE, &["equation.potential=0"]).potential, [1.0; 3]), 0.0);
    assert_eq!(
        value(&problem(LINE, &["equation.potential=2*x - k", "parameters.k=depth/5"]).potential, [1.0; 3]),
        -3.0
    );
}

#[test]
fn starts() {
    let start = |text: &str| {
        let overrides = vec![format!("solver.initial={text}")];
        let source = Source { folder: "/runs".into(), text: LINE.into(), overrides, ..Source::default() };
        Problem::parse(source).unwrap().solver.initial.to_string()
    };
    assert_eq!(start("Thomas_Fermi"), "thomas-fermi");
    assert_eq!(start("random"), "random");
    assert_eq!(start("exp(-x^2/depth)"), "exp(-x^2/depth)");
    assert_eq!(start("1"), "1");
    assert_eq!(start("./old/result.h5"), "/runs/old/result.h5");
    assert_eq!(start("old.out"), "/runs/old.out");
}

#[test]
fn differences_compare_meaning() {
    let differences = |text: &str, overrides: &[&str]| problem(LINE, &[]).differences(&problem(text, overrides));
    let respelt = "# the same\ndomain.box = [-8.0, 8]\ndiscretization = { cells = 2e1, degree = 8 }\nsolver.seed = 3
        [equation]\nbeta = 4e2\npotential = 'sin( x )**2*25 + 0.5*(x*x)'\n[parameters]\nunused = 1";
    assert_eq!(differences(respelt, &[]), [""; 0]);
    for (change, key) in [
        ("parameters.depth=25.000000001", "equation.potential"),
        ("equation.potential=x^2/2 - depth*sin(x)^2", "equation.potential"),
        ("equation.potential=x^2/2 + depth*cos(x)^2", "equation.potential"),
        ("equation.beta=401", "equation.beta"),
        ("domain.box=[[-8, 9]]", "domain.box"),
        ("discretization.degree=7", "discretization.degree"),
        ("discretization.cells=[21]", "discretization.cells"),
        ("discretization.accuracy=1e-6", "discretization.accuracy"),
    ] {
        assert_eq!(differences(LINE, &[change]), [key]);
    }
    let lab = |change: &str| problem(LAB, &[]).differences(&problem(LAB, &[change]));
    assert_eq!(lab("physical.trap_frequencies=['0.05 kHz', '80 Hz', '0.2 kHz']"), [""; 0]);
    assert_eq!(lab("physical.atoms=2e5"), ["physical.atoms"]);
    assert_eq!(lab("physical.species=Rb85"), ["physical.species"]);
}

#[test]
fn a_mesh_is_known_by_its_bytes_and_needed_only_once() {
    let folder = tempfile::tempdir().unwrap();
    let text = "equation = { potential = 'z', beta = 1 }\ndomain.mesh = 'a.msh'";
    for (name, content) in [("p.toml", text), ("a.msh", "one"), ("b.msh", "one"), ("c.msh", "two")] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    let source = Source::read(&folder.path().join("p.toml"), &[]).unwrap();
    std::fs::remove_file(folder.path().join("a.msh")).unwrap();
    let first = problem(text, &[]);
    assert_refused(first.check_dimension(2), "no `z` in 2D");
    first.check_dimension(3).unwrap();

    let with = |change: &str| source.with(&owned(&[change])).and_then(Problem::parse);
    let differences = |change| with("solver.seed=2").unwrap().differences(&with(change).unwrap());
    assert_eq!(differences("domain.mesh=b.msh"), [""; 0]);
    assert_eq!(differences("domain.mesh=c.msh"), ["domain.mesh"]);
    assert_eq!(differences("domain.refine=1"), ["domain.refine"]);
    assert_refused(with("domain.mesh=d.msh"), "domain.mesh: cannot read");
    assert!(with("domain.box=[[0,1],[0,1],[0,1]]").unwrap().source.attachments.is_empty());
}

#[test]
fn sweeps_split_at_bare_commas() {
    let source = problem(LINE, &[]).source;
    for (over, expected) in [
        ("equation.beta=1, 2,4e2", &["1", "2", "4e2"][..]),
        ("discretization.cells=[1,2],[3,4]", &["[1,2]", "[3,4]"]),
        ("equation.potential=max(x,1),\"min(x,\\\")\",'a,b'", &["max(x,1)", "\"min(x,\\\")\"", "'a,b'"]),
        ("physical.scattering_length=5 nm,100 a0", &["5 nm", "100 a0"]),
    ] {
        assert_eq!(source.split_sweep(over).unwrap(), (over.split('=').next().unwrap().to_owned(), owned(expected)));
    }
    assert_refused(source.split_sweep("equation.bta=1,2"), "did you mean `beta`");
    for over in ["equation.beta", "equation.beta=", "equation.beta=1,,2", "=1"] {
        assert_refused(source.split_sweep(over), "KEY=V1,V2");
    }
}

#[test]
fn pasted_typography_is_read_but_file_names_keep_theirs() {
    let pasted =
        LINE.replace('-', "\u{2212}").replace(" = ", "\u{a0}=\u{2009}").replacen('"', "“", 1).replacen('"', "”", 1);
    assert_eq!(problem(LINE, &[]).differences(&problem(&format!("# it's “\n{pasted}"), &[])), [""; 0]);
    let Domain::Mesh { name, .. } = problem(LINE, &["domain.mesh='a–“b”.msh'", "discretization.degree=1"]).domain
    else {
        panic!()
    };
    assert_eq!(name, "a–“b”.msh");
    assert_eq!(decode(b"a = '5 \xb5m'\rb = \x968\r\n\x1a").unwrap(), "a = '5 µm'\nb = –8\n");
    assert!(decode(b"\xff\xfe\0\0a\0\0\0").unwrap_err().contains("save it as UTF-8"));
}

#[test]
fn the_template_holds_with_its_settings_off_and_on() {
    assert_eq!(problem(TEMPLATE, &[]).domain, Domain::Open);
    let switch_on = |line: &'static str| line.strip_prefix('#').filter(|rest| !rest.starts_with(' ')).unwrap_or(line);
    let all = problem(&TEMPLATE.lines().map(switch_on).collect::<Vec<_>>().join("\n"), &[]);
    assert_eq!(all.differences(&problem(TEMPLATE, &[])), ["equation.potential", "domain.box"]);
}
