//! Potentials and starts from arrays: every format, sharp edges, and what is said about them.

use std::process::Command;

use serde_json::{Value, json};

use crate::common::{
    BARE, Folder, Outcome, assert_close, assert_estimates_hold, jobs::TRAP, number, repository, solve,
};

const PYTHON: &str = "/usr/bin/python3";

/// A folder with the files that a script of `tests/writers` writes.
fn written_by(program: &str, script: &str, arguments: &[&str], problem: &str) -> Folder {
    let folder = Folder::with_problem(problem);
    let mut writer = Command::new(program);
    writer.arg(repository(&format!("tests/writers/{script}"))).args(arguments).current_dir(folder.path(""));
    let written = writer.output().unwrap_or_else(|error| panic!("{program}: {error}"));
    assert!(written.status.success(), "{}", String::from_utf8_lossy(&written.stderr));
    folder
}

fn saved_files(problem: &str) -> Folder {
    written_by(PYTHON, "arrays.py", &[], problem)
}

/// Each case that a script lists is read as it says. `tests/writers/described.py` tells how.
fn assert_cases_hold(program: &str, script: &str, arguments: &[&str]) -> Folder {
    let folder = written_by(program, script, arguments, "equation.beta = 1");
    let cases = std::fs::read_to_string(folder.path("cases.txt")).unwrap();
    assert!(cases.lines().count() > 10);
    for case in cases.lines() {
        let [file, keys, outcome] = Vec::from_iter(case.split('|').map(str::trim))[..] else { panic!("{case}") };
        let keys = format!("file = '{file}', {}", keys.replace('E', "extent = [[-6, 6], [-5, 5]]"));
        let setting = format!("--set=equation.potential={{ {} }}", keys.trim_end_matches(", "));
        let checked = folder.run(BARE, &["check", "problem.toml", "--json", &setting]);
        if let Some(cause) = outcome.strip_prefix('!') {
            let said = checked.expect(2).stderr;
            assert!(said.lines().next().unwrap().contains(cause), "{case}: {said}");
            continue;
        }
        let found = checked.expect(0).json();
        let read = ["extent", "range", "minimum_at", "maximum_at"].map(|key| &found["arrays"][0][key]);
        assert_eq!(json!(read), json!([[[-6.0, 6.0], [-5.0, 5.0]], [0.0, 438.0], [1.0, -0.5], [-6.0, 5.0]]), "{case}");
        let said = warnings(&found);
        assert!(said.contains(outcome) && (said.contains("array") != outcome.is_empty()), "{case}: {said}");
    }
    folder
}

#[test]
fn what_a_file_says_of_its_array_is_used_or_refused() {
    assert_cases_hold(PYTHON, "described.py", &[]);
}

#[test]
#[ignore = "slow"]
fn files_of_pandas_xarray_and_tifffile_are_read_as_they_were_meant() {
    let folder = assert_cases_hold(PYTHON, "described.py", &["libraries"]);
    let mask = |ending| format!("{{ file = 'mask.{ending}', axes = 'xy', extent = [[-6, 6], [-5, 5]] }}");
    folder.write("problem.toml", "equation.beta = 1\ndiscretization = { degree = 2, cells = 8 }");
    solve_with(&folder, BARE, &mask("npy")).expect(0);
    folder.solve(BARE, &[&format!("--set=equation.potential={}", mask("tif"))]).expect(0).says("finished already");
}

#[test]
#[ignore = "slow"]
fn files_of_r_and_octave_are_read_as_they_were_meant() {
    assert_cases_hold("Rscript", "described.R", &[]);
    assert_cases_hold("octave-cli", "described.m", &[]);
}

#[test]
fn the_units_of_a_file_are_converted_and_its_reading_is_reported() {
    let folder = Folder::with_problem(
        "[physical]\nspecies = 'Rb87'\natoms = 100\nscattering_length = '100 a0'\nlength_unit = 'um'\n\
         energy_unit = 'Hz'\nfrozen_frequencies = ['2 kHz', '2 kHz']\n[domain]\nbox = [-10, 10]",
    );
    let expected = solve_with(&folder, BARE, "30*(x - 2)^2").expect(0).json();
    let rows = table(spaced(41, 10.0).map(|x| vec![0.03 * (x - 2.0).powi(2), 1000.0 * x]));
    folder.write("v.csv", format!("V [kHz],x (nm)\n{rows}"));
    let found = solve_with(&folder, 2, "{ file = 'v.csv' }").expect(0).json();
    assert_close(number(&found, "energy"), number(&expected, "energy"), 2e-6);
    let report = std::fs::read_to_string(folder.path("problem.out/report.html")).unwrap();
    assert!(report.contains("x from -10 to 10 um") && report.contains(" at x = 2 um; times "));
    solve_with(&folder, BARE, "{ file = 'v.csv', scale = 1000 }").expect(2).says("may be meant to convert");
}

fn solve_with(folder: &Folder, ranks: usize, potential: &str) -> Outcome {
    folder.solve(ranks, &["--overwrite", "--set", &format!("equation.potential={potential}")])
}

fn warnings(summary: &Value) -> String {
    summary["warnings"].as_array().unwrap().iter().map(|warning| warning.as_str().unwrap()).collect()
}

/// `count` evenly spaced values.
fn spaced(count: usize, half: f64) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |index| half * (2.0 * index as f64 / (count - 1) as f64 - 1.0))
}

fn table(rows: impl Iterator<Item = Vec<f64>>) -> String {
    rows.map(|row| Vec::from_iter(row.iter().map(f64::to_string)).join(",") + "\n").collect()
}

#[test]
fn a_lopsided_potential_gives_one_answer_in_every_format() {
    let folder = saved_files(
        "equation.beta = 20\ndomain.box = [[-4, 5], [-3, 3.5]]\ndiscretization = { degree = 6, cells = [10, 8] }",
    );
    let formula = "(2*(4*x - 2)^2 + 3*(4*y)^2 + (4*x - 2)*4*y)/8 + y";
    let expected = solve_with(&folder, BARE, formula).expect(0).json();
    for (index, (file, keys, said)) in [
        ("npy", "axes = 'xy',", ""),
        ("npz", "axes = 'xy',", ""),
        ("many.npz", "axes = 'xy', dataset = 'V',", ""),
        ("txt", "axes = 'xy',", ""),
        ("csv", "axes = 'xy',", ""),
        ("rows.csv", "", ""),
        ("lzf.h5", "axes = 'xy',", ""),
        ("nc", "axes = 'xy',", ""),
        ("mat", "axes = 'xy',", ""),
        ("packed.mat", "axes = 'xy', dataset = 'V',", ""),
        ("73.mat", "axes = 'yx',", "V(i, j) was taken with i along x and j along y"),
        ("png", "", "its top row lies at the lowest y"),
        ("tif", "axes = '-yx',", ""),
        ("real.tif", "axes = 'yx',", ""),
    ]
    .into_iter()
    .enumerate()
    {
        let array =
            format!("{{ file = 'plane.{file}', {keys} extent = [[-5, 5], [-3, 4]], scale = '1/8', plus = 'y' }}");
        let found = solve_with(&folder, [BARE, BARE, BARE, BARE, BARE, 2, 3][index % 7], &array).expect(0).json();
        ["energy", "lambda", "rms.0", "rms.1"]
            .iter()
            .for_each(|key| assert_close(number(&found, key), number(&expected, key), 1e-8));
        let warnings = warnings(&found);
        assert!(warnings.contains(said) && warnings.is_empty() == said.is_empty(), "{file}: {warnings}");
    }
}

#[test]
fn vectors_and_masks_are_read_as_they_were_saved() {
    let folder =
        saved_files("equation.beta = 10\ndomain.box = [[-10, 10]]\ndiscretization = { degree = 8, cells = 20 }");
    let expected = number(&solve_with(&folder, BARE, "x^2/2").expect(0).json(), "lambda");
    for file in ["csv", "npz", "lzf.h5", "nc", "mat", "73.mat"] {
        let found =
            solve_with(&folder, BARE, &format!("{{ file = 'line.{file}', extent = [-10, 10] }}")).expect(0).json();
        assert_close(number(&found, "lambda"), expected, 1e-8);
        assert_eq!(warnings(&found), "");
    }

    folder.write("problem.toml", "equation.beta = 10\ndiscretization = { degree = 2, cells = [20, 14] }");
    let mask = |file| {
        format!(
            "--set=equation.potential={{ file = 'mask.{file}', axes = 'yx', extent = [[0, 5], [0, 3]], scale = 50 }}"
        )
    };
    folder.solve(BARE, &["--overwrite", &mask("npy")]).expect(0);
    // With any other samples it would be refused as another problem.
    for file in ["h5", "mat", "1.png", "L.png", "RGB.png", "P.png", "1.tif", "L.tif", "RGB.tif"] {
        folder.solve(BARE, &[&mask(file)]).expect(0).says("finished already");
    }
}

#[test]
fn what_cannot_be_read_gets_its_cause_and_takes_no_memory() {
    let folder = saved_files("equation.beta = 1");
    for (file, cause) in [
        ("fill.nc", "no value at index [1, 0], only the fill value -999"),
        ("classic.nc", "nccopy -k netCDF-4"),
        ("zstd.h5", "compressed with zstd (HDF5's filter 32015), which this HDF5 lacks; save it with gzip"),
        ("newer.h5", "in the format of a newer HDF5"),
        ("complex.mat", "values are complex"),
        ("sparse.mat", "`V` is sparse; save full(V)"),
        ("struct.mat", "`trap` is a structure"),
        ("colour.png", "in colour"),
        ("clear.png", "transparent"),
        ("jpg", "JPEG"),
        ("bmp", "BMP"),
        ("stack.tif", "stack of several"),
        ("xlsx", "save the sheet as CSV"),
        ("huge.h5", "above the limit"),
        ("huge.npz", "above the limit"),
        ("huge.png", "above the limit"),
    ] {
        let setting = format!("--set=equation.potential.file=bad.{file}");
        folder.run(BARE, &["check", "problem.toml", &setting]).expect(2).says(cause);
    }
}

#[test]
fn sharp_walls_dig_no_wells() {
    let folder = Folder::with_problem(
        "equation.beta = 10\ndomain.box = [[-10, 10]]\ndiscretization = { degree = 10, cells = 160 }",
    );
    folder.write("wall.csv", table(spaced(41, 10.0).map(|x| vec![x, if x.abs() < 4.7 { 0.0 } else { 1000.0 }])));
    let energy = |potential| number(&solve_with(&folder, BARE, potential).expect(0).json(), "energy");
    let (widest, narrowest) = (energy("1000*(abs(x) > 5)"), energy("1000*(abs(x) > 4.5)"));
    let found = solve_with(&folder, 2, "{ file = 'wall.csv' }").expect(0).says("too coarse").json();
    assert!((widest..narrowest).contains(&number(&found, "energy")), "{found:#}");
    for spline in ["cubic", "quintic"] {
        let array = format!("{{ file = 'wall.csv', interpolation = '{spline}' }}");
        solve_with(&folder, BARE, &array).says("overshoots at a sharp edge");
    }
}

#[test]
fn a_disc_of_pixels_lies_between_the_discs_that_its_samples_allow() {
    let (samples, radius, height) = (spaced(41, 5.0), 3.1, 200.0);
    let rows = samples.clone().map(|y| samples.clone().map(|x| f64::from(x.hypot(y) > radius)).collect());
    let folder = Folder::with_problem(&format!(
        "equation.beta = 0\ndiscretization = {{ degree = 4, cells = 40 }}\n\
         equation.potential = {{ file = 'disc.csv', axes = 'yx', extent = [[-5, 5], [-5, 5]], scale = {height} }}"
    ));
    folder.write("disc.csv", table(rows));
    let found = number(&folder.solve(3, &[]).expect(0).json(), "energy");
    // A wall of height V acts as a hard one that stands 1 / sqrt(2 V) further out. The edge lies within half a
    // spacing of the middle between two samples.
    const FIRST_ZERO_OF_J0: f64 = 2.404_825_557_7;
    let disc = |radius: f64| (FIRST_ZERO_OF_J0 / (radius + (2.0_f64 * height).sqrt().recip())).powi(2) / 2.0;
    assert!((disc(radius + 0.125)..disc(radius - 0.125)).contains(&found), "{found}");
}

#[test]
fn coarse_samples_are_named_with_the_size_of_their_error() {
    let folder = Folder::with_problem("equation.beta = 50\ndomain.box = [[-8, 8]]\ndiscretization.accuracy = 1e-8");
    let exact = number(&solve_with(&folder, BARE, "x^2/2 + 10*sin(2*x)^2").expect(0).json(), "energy");
    for (count, is_coarse) in [(81, true), (801, false)] {
        folder.write("v.csv", table(spaced(count, 8.0).map(|x| vec![x, x * x / 2.0 + 10.0 * (2.0 * x).sin().powi(2)])));
        let found = solve_with(&folder, 2, "{ file = 'v.csv' }").expect(0).json();
        let (error, said) = ((number(&found, "energy") / exact - 1.0).abs(), warnings(&found));
        let estimate =
            said.split_once("by about ").map(|(_, rest)| rest.split(' ').next().unwrap().parse::<f64>().unwrap());
        assert_eq!(said.contains("too coarse for the accuracy asked"), is_coarse, "{said}");
        assert!(estimate.map_or(error < 2e-8, |estimate| (0.3..30.0).contains(&(estimate / error))), "{error}: {said}");
    }
}

#[test]
fn a_state_that_was_exported_is_polished() {
    let lab = "[physical]\nspecies = 'Rb87'\natoms = 500\nscattering_length = '100 a0'\nlength_unit = 'nm'\n\
               trap_frequencies = ['40 Hz', '90 Hz']\nfrozen_frequencies = ['2 kHz']\n\
               [domain]\nbox = [[-12000, 13000], [-7000, 6000]]\n[discretization]\ndegree = 6\ncells = [8, 6]\n";
    for problem in [TRAP, lab] {
        let folder = Folder::with_problem(problem);
        let cold = folder.solve(BARE, &["-o", "cold"]).expect(0).json();
        for (ranks, file) in [(2, "u.h5"), (BARE, "u.npy")] {
            folder.run(BARE, &["export", "cold", "-o", file, "--points", "120,90"]).expect(0);
            let start = format!("--set=solver.initial={file}");
            let first = folder.solve(ranks, &["--overwrite", &start, "--set=solver.max_iterations=0"]).expect(3).json();
            assert_close(number(&first, "energy"), number(&cold, "energy"), 1e-6);
            assert_eq!(warnings(&first).contains("as `export` writes it"), file == "u.npy");
            std::fs::remove_file(folder.path(file)).unwrap();
            let last =
                folder.run(3, &["resume", "problem.out", "--json", "--set=solver.max_iterations=99"]).expect(0).json();
            assert_close(number(&last, "energy"), number(&cold, "energy"), 1e-12);
            assert!(!warnings(&last).contains("initial"));
        }
    }
}

#[test]
fn a_start_from_another_code_says_where_it_lies() {
    let oscillator = "equation = { potential = '(x - 1)^2/2 + 2*y^2', beta = 0 }\ndomain.box = [[-8, 8], [-6, 6]]\n\
                      discretization = { degree = 8, cells = 8 }\n";
    let start = "solver.initial = { file = 'u.txt', axes = 'xy', extent = [[-6, 6], [-4, 4]] }";
    let folder = Folder::with_problem(&format!("{oscillator}{start}"));
    let state = |x: f64, y: f64| -7.0 * (-(x - 1.0).powi(2) / 2.0 - y * y).exp();
    folder.write("u.txt", table(spaced(61, 6.0).map(|x| spaced(51, 4.0).map(|y| state(x, y)).collect())));
    let found = folder.solve(2, &[]).expect(0).json();
    assert_close(folder.numbers("problem.out/history.csv", "energy")[0], 1.5, 1e-6);
    assert_close(number(&found, "energy"), number(&solve(oscillator, BARE, &[]), "energy"), 1e-12);
    for (start, cause) in [
        ("u.txt", "as in initial = { file = \"u.txt\", axes = \"xy\", extent = "),
        ("{ file = 'u.txt', axes = 'xy', extent = [[20, 30], [0, 1]] }", "zero at every node"),
        ("{ file = 'absent.npz' }", "absent.npz: No such file"),
    ] {
        folder.solve(2, &["-o", "new", &format!("--set=solver.initial={start}")]).expect(2).says(cause);
    }
}

/// The dimple is a few samples wide, and lies between the nodes of a coarse grid and the lines that are spread over it.
#[test]
fn a_narrow_dimple_in_an_array_is_found_in_a_box_and_on_a_mesh() {
    let formula = "(x^2 + y^2)/2 - 40*exp(-((x - 1.37)^2 + (y + 0.83)^2)/0.04^2)";
    let potential =
        |x: f64, y: f64| (x * x + y * y) / 2.0 - 40.0 * (-((x - 1.37).hypot(y + 0.83) / 0.04).powi(2)).exp();
    let folder = Folder::with_problem("equation.beta = 10\ndiscretization.accuracy = 1e-4");
    folder.write("v.csv", table(spaced(701, 6.0).map(|x| spaced(701, 6.0).map(|y| potential(x, y)).collect())));
    folder.write("square.geo", "SetFactory(\"OpenCASCADE\");\nRectangle(1) = {-6, -6, 0, 12, 12};\n");
    let mut gmsh = Command::new("gmsh");
    assert!(gmsh.args(["-2", "square.geo"]).current_dir(folder.path("")).output().unwrap().status.success());
    let exact = solve(&format!("equation = {{ potential = '{formula}', beta = 10 }}"), BARE, &[]);
    let array = "--set=equation.potential={ file = 'v.csv', axes = 'xy', extent = [[-6, 6], [-6, 6]] }";
    for (ranks, domain) in [(2, "--set=domain.box=[[-6, 6], [-6, 6]]"), (BARE, "--set=domain.mesh=square.msh")] {
        let found = folder.solve(ranks, &["--overwrite", array, domain]).expect(0).json();
        assert_estimates_hold(&found, 1e-4, ["energy", "lambda"].map(|key| number(&exact, key)), 2e-6);
    }
}
