use super::*;

#[test]
fn a_message_shows_its_place() {
    assert_eq!(
        refusal(parse(&LINE.replace("depth*", "dpeth*"), &[])),
        "p.toml:2:22: equation.potential: unknown name `dpeth`; did you mean `depth`?
  2 | potential = \"x^2/2 + dpeth*sin(x)^2\"
    |                      ^^^^^"
    );
    assert_eq!(
        refusal(parse(LINE, &["equation.potential=x + y"])),
        "p.toml with --set: equation.potential: there is no `y` in 1D, only x
  --set | equation.potential=x + y
        |                        ^"
    );
    let message = problem(LINE, &[]).potential.not_finite(f64::INFINITY, &[0.1 + 0.2]).to_string();
    assert!(message.starts_with("p.toml:2:13: equation.potential: is not finite at x = 0.3: it is inf"));
    assert!(!refusal(parse("# \u{1b}[2J", &[])).contains('\u{1b}'));
}

#[test]
fn faults_in_the_file() {
    for (right, wrong, words) in [
        ("beta =", "betta =", "3:1: equation.betta: unknown key `betta`; did you mean `beta`?"),
        ("[discretization]", "[discretisation]", "unknown table `discretisation`; did you mean `discretization`?"),
        ("degree = 8", "tolerance = 1", "did you mean `solver.tolerance`, which belongs under [solver]?"),
        ("[equation]\n", "", "did you mean `equation.potential`"),
        ("degree = 8", "colour = 1", "the choices are kind, points, degree, cells, accuracy"),
        ("[equation]", "```toml\n[equation]", "Markdown fence"),
        ("[domain]", "[[domain]]", "must be a table"),
        ("beta = 400", "", "1:1: equation.beta: missing"),
        ("400", "[1, 2]", "3:8: equation.beta: must be one value"),
        ("400", "nan", "equation.beta: must be a finite number, not NaN"),
        ("400", "1e999", "equation.beta: must be a finite number"),
        ("400", "313,71", "equation.beta: a comma in a number is ambiguous"),
        ("400", "'313,71'", "equation.beta: a comma in a number is ambiguous"),
        ("400", ".5", "equation.beta: a number needs a digit on each side"),
        ("400", "10 000", "equation.beta: write a number without separators"),
        ("400", "4*100", "needs quotes"),
        ("400", "", "the value is missing"),
        ("beta = 400", "beta = 400\nbeta = 1", "4:1: equation.beta: not valid TOML: duplicate key"),
        ("[[-8, 8]]", "[[8, 8]]", "7:8: domain.box: is empty along x"),
        ("[[-8, 8]]", "[]", "domain.box: must be one pair"),
        ("[[-8, 8]]", "[[-8,5, 8,5]]", "decimal points, not commas"),
        ("[[-8, 8]]", "[[-inf, 8]]", "domain.box: must be a finite number"),
        ("[[-8, 8]]", "[[-1e200, 8]]", "beyond the limit"),
        ("[[-8, 8]]", "[['-8 um', '8 um']]", "needs a [physical] table"),
        ("[[-8, 8]]", "[[-8, 8]]\nmesh = 'a'", "not both"),
        ("box = [[-8, 8]]", "", "discretization.degree: needs a `box`"),
        ("degree = 8", "degree = 17", "from 1 to 16, not 17"),
        ("degree = 8", "degree = 2.5", "from 1 to 16, not 2.5"),
        ("degree = 8", "degree = 8\naccuracy = 1e-6", "not both"),
        ("cells = [20]", "", "discretization.cells: missing"),
        ("[20]", "[20, 20]", "each axis of the 1D box"),
        ("[20]", "[[1, 0, 1]]", "discretization.cells: must be a relative width above 0"),
        ("[20]", "[[]]", "their relative widths"),
        ("[20]", "[[1e-9, 1]]", "times narrower than its axis"),
        ("[20]", "[[1e308, 1e308]]", "times narrower than its axis"),
        ("[20]", "[0]", "discretization.cells: must be a whole number from 1"),
        ("depth = 25", "depth = 25\npi = 3", "its own meaning"),
        ("depth = 25", "depth = 'x'", "cannot depend on x"),
        ("depth = 25", "depth = '1/0'", "parameters.depth: is not finite"),
        ("depth = 25", "my-depth = 25", "letters, digits"),
    ] {
        assert_refused(parse(&LINE.replace(right, wrong), &[]), words);
    }
}

#[test]
fn faults_in_overrides() {
    for (overrides, words) in [
        (&["beta=3"][..], "did you mean `equation.beta`"),
        (&["solvr.seed=3"], "did you mean `solver`"),
        (&["equation.beta"], "write KEY=VALUE"),
        (&["equation.beta="], "write KEY=VALUE"),
        (&["equation.beta.x=1"], "is not a table"),
        (&["equation.beta=1 # 2"], "must be a finite number"),
        (&["domain.box=[[1,2]"], "not valid TOML"),
        (&["parameters.dept=1"], "no formula uses `dept`; did you mean `depth`?"),
        (&["solver.method=gdfn"], "did you mean `gfdn`"),
        (&["solver.method=shifted"], "solver.shift: missing"),
        (&["solver.method=damped", "solver.tau=2"], "between 0 and 2"),
        (&["solver.method=gfdn", "solver.tau=0"], "above 0"),
        (&["solver.initial=tomas-fermi"], "did you mean `thomas-fermi`"),
        (&["solver.initial=0"], "cannot be normalised"),
        (&["solver.initial=exp(-y^2)"], "solver.initial: there is no `y` in 1D"),
        (&["solver.tolerance=0"], "above 0"),
        (&["solver.max_iterations=-1"], "0 or more"),
        (&["checkpoint.every_iterations=0"], "1 or more"),
        (&["discretization.accuracy=1"], "between 0 and 1"),
        (&["discretization.degree=1", "discretization.cells=1"], "no node between its walls"),
        (&["discretization.cells=1e300"], "from 1 to 10000000"),
        (
            &["domain.box=[[0,1],[0,1],[0,1]]", "discretization.cells=1e7"],
            "discretization.cells: gives 5.1e23 unknowns",
        ),
        (&["domain.mesh=a.msh"], "from 1 to 4, not 8"),
        (&["domain.refine=1"], "only a mesh is refined"),
        (&["equation.dimension=2"], "its domain is 1D"),
    ] {
        assert_refused(parse(LINE, overrides), words);
    }
}
