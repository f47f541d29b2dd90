//! `report.html`, and the XDMF file as a real reader sees it.

use std::{env, f64::consts::PI, fs, process::Command};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::Value;

use crate::common::{BARE, Folder, assert_close, number, repository};

/// Two wells, of which the deeper lies at x = 4, y = 1.
const WELLS: &str = r#"
# </pre><script>alert("a & b")</script> <img src="https://example.org/a.png">
[equation]
potential = "min((x - 4)^2 + (y - 1)^2, 1 + (x + 2)^2 + (y + 3)^2) * 2"
beta = 60
[domain]
box = [[-7, 9], [-8, 6]]
[discretization]
degree = 5
cells = [12, 10]
"#;

const RING: &str = r#"
[physical]
species = "Rb87"
atoms = 1e4
scattering_length = "100.4 a0"
trap_frequencies = ["50 Hz", "50 Hz", "100 Hz"]
length_unit = "um"
energy_unit = "Hz"
[equation]
potential = "3000*exp(-(x^2 + y^2)/8) - 172*z"
[domain]
box = [[-12, 12], [-12, 12], [-4, 8]]
[discretization]
degree = 5
cells = [8, 8, 4]
"#;

fn report(folder: &Folder) -> String {
    folder.read("problem.out/report.html")
}

/// What stands between each `opening` and the next `closing`.
fn between<'a>(text: &'a str, opening: &str, closing: &'a str) -> Vec<&'a str> {
    text.split(opening).skip(1).map(|rest| rest.split(closing).next().unwrap()).collect()
}

/// The first picture of a page, as rows of shades from the top.
fn picture(page: &str) -> Vec<Vec<u8>> {
    let bytes = STANDARD.decode(between(page, "data:image/png;base64,", "\"")[0]).unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
    let mut shades = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut shades).unwrap();
    shades.chunks(frame.line_size).map(<[u8]>::to_vec).collect()
}

#[test]
fn a_report_shows_the_answer_and_the_cloud_on_any_ranks() {
    let pictures = [BARE, 2, 3].map(|ranks| {
        let folder = Folder::with_problem(WELLS);
        let summary = folder.solve(ranks, &[]).expect(0).json();
        let page = report(&folder);
        assert!(page.contains("<title>Converged") && page.len() < 100_000);
        let lambda = between(&page, "Chemical potential (lambda)</th><td>", "<")[0].parse().unwrap();
        assert_close(lambda, number(&summary, "lambda"), 1e-10);
        // The centre of mass lies between the wells, where a profile would show nothing.
        let through = between(&page, ">Profiles through x = ", "<")[0].split_once(", y = ").unwrap();
        assert!((through.0.parse::<f64>().unwrap() - 4.0).abs() < 1.5, "{through:?}");
        assert!((through.1.replace('−', "-").parse::<f64>().unwrap() - 1.0).abs() < 1.5, "{through:?}");
        picture(&page)
    });
    let (rows, half) = (&pictures[0], pictures[0].len() / 2);
    let brightest =
        |top: usize, left: usize| *rows[top..][..half].iter().flat_map(|row| &row[left..][..half]).max().unwrap();
    assert_eq!(brightest(0, half), 254);
    assert!((100..230).contains(&brightest(half, 0)) && brightest(0, 0).max(brightest(half, half)) < 100);
    for other in &pictures[1..] {
        assert!(rows.concat().iter().zip(other.concat()).all(|(a, b)| a.abs_diff(b) <= 1));
    }
}

#[test]
fn a_report_runs_nothing_and_fetches_nothing() {
    let folder = Folder::new();
    folder.write("<b>.toml", WELLS);
    folder.run(BARE, &["solve", "<b>.toml", "-o", "problem.out", "--set", "equation.potential=r^2+(x<y)"]).expect(0);
    let page = report(&folder);
    assert!(page.contains("&lt;/pre&gt;&lt;script&gt;alert(&quot;a &amp; b&quot;)&lt;/script&gt;"));
    assert!(page.contains("<h1>&lt;b&gt;.toml</h1>") && page.contains("potential=r^2+(x&lt;y)"));
    for active in ["<script", "<img", "src=\"", "url(", "@import"] {
        assert!(!page.contains(active), "{active}");
    }
    assert_eq!(between(&page, "href=\"", ":"), ["data"; 3]);
}

#[test]
fn an_unconverged_run_says_so_and_loses_its_xdmf_with_its_result() {
    let folder = Folder::with_problem(WELLS);
    folder.solve(BARE, &[]).expect(0);
    assert!(folder.path("problem.out/result.xdmf").exists());
    folder.solve(2, &["--overwrite", "--set", "solver.max_iterations=2"]).expect(3);
    let page = report(&folder);
    assert!(page.contains("<title>Not converged: max-iterations") && page.contains("<h2>The last iterate"));
    assert!(!page.contains("Converged") && !page.contains("<h2>The ground state"));
    assert!(!folder.path("problem.out/result.xdmf").exists());
}

#[test]
fn a_ring_is_cut_through_its_middle_in_laboratory_units() {
    let folder = Folder::with_problem(RING);
    let summary = folder.solve(2, &[]).expect(0).json();
    let page = report(&folder);
    // A force of 172 h Hz/um moves a trap of 100 Hz by 2 um.
    assert_eq!(between(&page, ">Density at ", " µm<"), ["z = 2", "y = 0", "x = 0"]);
    assert!(!page.contains("through x = 0 µm, y = 0 µm") && page.contains("atoms/µm³"));
    let hertz = between(&page, "Chemical potential</th><td>", " Hz")[0].parse().unwrap();
    assert_close(hertz, number(&summary, "physical.chemical_potential_hz"), 1e-9);
}

#[test]
fn the_error_and_the_spectrum_are_shown_and_mu1_is_no_chemical_potential() {
    let folder = Folder::with_problem("[equation]\npotential = \"x^2/2\"\nbeta = 10\n");
    let summary = folder.solve(BARE, &["--spectrum"]).expect(0).json();
    let page = report(&folder);
    let (_, error) = between(&page, "Energy per particle</th><td>", "<")[0].split_once(" ± ").unwrap();
    assert_close(error.parse().unwrap(), number(&summary, "energy") * number(&summary, "error_estimate.energy"), 0.06);
    let (mu1, remark) = between(&page, "(mu1)</th><td>", "</tr>")[0].split_once('<').unwrap();
    assert_close(mu1.parse().unwrap(), number(&summary, "mu1"), 1e-4);
    assert!(remark.contains("not the chemical potential"));
}

#[test]
fn the_smallest_grid_gets_a_report_on_more_ranks_than_it_has_nodes() {
    let folder = Folder::with_problem(WELLS);
    folder.solve(3, &["--set", "discretization.degree=2", "--set", "discretization.cells=[1,1]"]).expect(0);
    assert!(!report(&folder).contains("NaN") && picture(&report(&folder)).concat().contains(&254));
}

/// Checks the points and values that the readers find against the ground state of an oscillator with no symmetry.
fn read_oscillator(domain: &str, dimension: usize, measure: f64, tolerance: f64) {
    let axes = &[("x", 3.0, 0.3), ("y", 4.0, -0.2), ("z", 2.0, 0.4)][..dimension];
    let terms: Vec<String> =
        axes.iter().map(|(x, omega, centre)| format!("({omega}*({x} - ({centre})))^2/2")).collect();
    let folder =
        Folder::with_problem(&format!("[equation]\nbeta = 0\npotential = \"{}\"\n{domain}", terms.join(" + ")));
    folder.solve(3, &[]).expect(0);
    // The pair of files may be moved.
    fs::rename(folder.path("problem.out"), folder.path("moved away")).unwrap();
    let python = env::var("PYTHON").unwrap_or("/usr/bin/python3".into());
    let read = Command::new(python)
        .arg(repository("tests/readers/xdmf.py"))
        .arg(folder.path("moved away/result.xdmf"))
        .output()
        .unwrap();
    assert!(read.status.success() && read.stderr.is_empty(), "{}", String::from_utf8_lossy(&read.stderr));
    let readers: Vec<Value> = serde_json::from_slice(&read.stdout).unwrap();
    assert!(!readers.is_empty());
    for found in readers {
        let points: Vec<[f64; 3]> = serde_json::from_value(found["points"].clone()).unwrap();
        let u: Vec<f64> = serde_json::from_value(found["u"].clone()).unwrap();
        let exact = |point: &[f64; 3]| -> f64 {
            let factors = axes.iter().zip(point);
            factors
                .map(|((_, omega, centre), x)| (omega / PI).powf(0.25) * (-omega * (x - centre).powi(2) / 2.0).exp())
                .product()
        };
        let error = points.iter().zip(&u).map(|(point, u)| (u - exact(point)).abs()).fold(0.0, f64::max);
        println!("{} in {dimension}D: {} points, error {error:.1e}", found["reader"], points.len());
        assert!(points.len() == u.len() && error < tolerance, "{} is off by {error} on {domain}", found["reader"]);
        assert!(number(&found, "least_cell") > 0.0);
        assert_close(number(&found, "measure"), measure, 0.01);
    }
}

#[test]
#[ignore = "needs VTK's XDMF reader for $PYTHON, which `scripts/test --slow` installs"]
fn a_reader_finds_the_values_at_their_points() {
    let walls = ["[-3, 4]", "[-3, 2.5]", "[-4, 4.5]"];
    for (dimension, measure) in [(1, 7.0), (2, 38.5), (3, 327.25)] {
        let (walls, cells) = (walls[..dimension].join(", "), ["6", "5", "4"][..dimension].join(", "));
        let domain = format!("[domain]\nbox = [{walls}]\n[discretization]\ndegree = 8\ncells = [{cells}]");
        read_oscillator(&domain, dimension, measure, 1e-4);
    }
    for (name, dimension, measure) in [("disc", 2, 9.0 * PI), ("ball", 3, 36.0 * PI), ("cylinder", 3, 20.0 * PI)] {
        let mesh = repository(&format!("meshes/{name}.msh"));
        let domain = format!("[domain]\nmesh = {mesh:?}\n[discretization]\ndegree = 4");
        read_oscillator(&domain, dimension, measure, 0.02);
    }
    let folder = Folder::new();
    for (shape, dimension, measure) in
        [("Rectangle(1) = {-3, -2, 0, 6, 4}", 2, 24.0), ("Box(1) = {-3, -2, -3, 6, 4, 7}", 3, 168.0)]
    {
        let bricks = "Transfinite Curve{:} = 7; Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{:};";
        folder.write("bricks.geo", format!("SetFactory(\"OpenCASCADE\");\n{shape};\n{bricks}\n"));
        assert!(Command::new("gmsh").arg("-3").arg(folder.path("bricks.geo")).output().unwrap().status.success());
        let domain = format!("[domain]\nmesh = {:?}\n[discretization]\ndegree = 4", folder.path("bricks.msh"));
        read_oscillator(&domain, dimension, measure, 0.02);
    }
}
