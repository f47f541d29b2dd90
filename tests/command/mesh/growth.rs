//! Iteration counts as the mesh grows.

use super::*;

/// The unknowns, the steps of `auto`, and the iterations of a linear solve of `inverse`.
fn counts(folder: &Folder, refine: usize) -> [f64; 3] {
    let refine = format!("domain.refine={refine}");
    let auto = solve(folder, 2, &["--set", &refine]);
    let inverse =
        ["--overwrite", "--set", &refine, "--set", "solver.method=inverse", "--set", "solver.max_iterations=3"];
    folder.solve(2, &inverse).expect(3);
    let mut history = csv::Reader::from_path(folder.path("problem.out/history.csv")).unwrap();
    let column = history.headers().unwrap().iter().position(|name| name == "inner_iterations").unwrap();
    let inner = history.records().last().unwrap().unwrap()[column].parse().unwrap();
    [number(&auto, "dofs"), number(&auto, "iterations"), inner]
}

fn assert_level(small: [f64; 3], large: [f64; 3]) {
    assert!(large[0] >= 10.0 * small[0] && small[2] > 1.0, "{small:?} {large:?}");
    assert!(large[1] <= 1.5 * small[1] && large[2] <= 1.5 * small[2], "{small:?} {large:?}");
}

#[test]
fn iterations_stay_level_on_the_annulus() {
    let folder = problem("r^2/2", 60.0, 2);
    gmsh(&folder, &shape("annulus"), "-2 -order 2 -clmax 0.2");
    assert_level(counts(&folder, 0), counts(&folder, 2));
}

#[test]
#[ignore = "slow"]
fn iterations_stay_level_up_to_two_million_unknowns_in_the_ball() {
    let folder = problem("r^2/2", 200.0, 2);
    gmsh(&folder, &shape("ball"), "-3 -order 2 -clmax 0.35");
    let small = counts(&folder, 0);
    gmsh(&folder, &shape("ball"), "-3 -order 2 -clmax 0.15 -bin");
    let middle = counts(&folder, 0);
    gmsh(&folder, &shape("ball"), "-3 -order 2 -clmax 0.27");
    let large = counts(&folder, 2);
    assert_level(small, middle);
    assert_level(middle, large);
    assert!(large[0] > 2e6);
}
