use std::f64::consts::{E, FRAC_PI_4, PI};

use fastrand::Rng;

use super::*;

pub fn compile(formula: &str) -> Result<Function> {
    let quoted = toml::Value::from(formula);
    let text = format!("equation = {{ beta = 0, potential = {quoted} }}\ndomain.box = [[0, 1], [0, 1], [0, 1]]");
    parse(&text, &[]).map(|problem| problem.potential)
}

#[test]
fn formulas_follow_mathematics() {
    for (formula, expected) in [
        ("1/2*x^2", 4.5),
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2**3**2", 512.0),
        ("2^-x", 0.125),
        ("-2^-y^2", -0.0625),
        ("x - y - z", -1.0),
        ("z/y/x", -1.0),
        ("x*-y + +1", 7.0),
        ("y^3 + y^-2 + y^0", -6.75),
        ("r + r^2 + r^3", 399.0),
        ("(x + 1)^0.5 + (x + 1)^1.5", 10.0),
        (".5 + 5. + 1e1 + 2.5E-1", 15.75),
        ("pi + e", PI + E),
        ("min(x, y, z) + 10*max(x, y)", 28.0),
        ("(x > 2) + 2*(x >= 3) + 4*(x < 3) + 8*(x <= 3) + 16*(x == 3) + 32*(x != 3)", 27.0),
        ("1 + x < 2*z", 1.0),
        ("(0 < x < 2) + 2*(y < x < z)", 2.0),
        ("if(y > 0, sqrt(y), x)", 3.0),
        ("mod(y, x) + hypot(x, 4) + pow(x, 2) + abs(y) + sign(y)", 16.0),
        ("heaviside(x) + heaviside(y) + heaviside(x - 3)", 1.5),
        ("ln(e) + log(e^2) + log10(1000) + log2(8) + cbrt(-8)", 7.0),
        ("arctan2(x, x) + arctan(1)", 2.0 * FRAC_PI_4),
        ("floor(x/2) + 10*ceil(x/2) + 100*round(2.6)", 321.0),
        ("erf(1)", 0.842_700_792_949_714_9),
        ("j0(1)", 0.765_197_686_557_966_6),
        ("−x² + 2×π·y\u{a0}– 1e−1", -9.1 - 4.0 * PI),
    ] {
        let found = value(&compile(formula).unwrap(), [3.0, -2.0, 6.0]);
        assert!(agree(found, expected, 1e-14), "{formula} is {found}, not {expected}");
    }
}

#[test]
fn nothing_swallows_a_nan() {
    for pattern in ["min(N, 1)", "min(1, N)", "max(N, 1)", "N < 1", "N >= 1", "N == 1", "N != 1", "0*N", "N^0", "1^N"]
        .into_iter()
        .chain(["sign(N)", "heaviside(N)", "if(N, 1, 2)", "exp(N + y)", "sqrt(x)^2"])
    {
        let function = compile(&pattern.replace('N', "log(x)")).unwrap();
        let lattice = Points::Lattice([spaced(19, -2.0, -1.0), vec![0.0, 1.0], vec![0.0]]);
        assert!(values(&function, &lattice).iter().all(|value| value.is_nan()), "{pattern}");
        assert!(value(&function, [-1.0, 0.0, 0.0]).is_nan(), "{pattern}");
    }
}

#[test]
fn faults_are_named() {
    for (formula, words) in [
        ("2x", "write `2*x`"),
        ("x y", "write `x*y`"),
        ("2(x + 1)", "write `2*(`"),
        ("x(1 + x)", "`x` is not a function"),
        ("0,5*x^2", "decimal point"),
        ("sin(0,5*x)", "takes 1 argument, not 2; a comma in a number"),
        ("min(x)", "2 or more arguments"),
        ("sine(x)", "did you mean `sin`"),
        ("Exp(x)", "did you mean `exp`"),
        ("sin x", "needs brackets"),
        ("X^2", "did you mean `x`"),
        ("omega*x", "define it under [parameters]"),
        ("(x + 1", "never closed"),
        ("x + 1)", "closes nothing"),
        ("x +", "the formula ends"),
        ("x * / y", "should stand here"),
        ("1.2.3", "not a number"),
        ("1e999", "too large"),
        ("np.sin(x)", "np.sin"),
        ("x²³", "write this power"),
        ("1/0", "not finite"),
        (" ", "must be a formula"),
    ] {
        assert_refused(compile(formula), words);
    }
}

#[test]
fn nesting_is_limited_and_length_is_not() {
    let nested = |depth: usize| format!("{}x{}", "abs(".repeat(depth), ")".repeat(depth));
    assert_eq!(value(&compile(&nested(200)).unwrap(), [-2.0, 0.0, 0.0]), 2.0);
    for deep in [nested(201), "(".repeat(100_000), "-".repeat(100_000), "2^".repeat(100_000)] {
        let message = refusal(compile(&deep));
        assert!(message.contains("equation.potential: nested") && message.len() < 600, "{message}");
    }
    let terms: Vec<String> = (1..=20_000).map(|n| format!("{n}*x*y*z")).collect();
    let lattice = Points::Lattice([spaced(9, 0.0, 8.0), spaced(7, 0.0, 6.0), spaced(6, 0.0, 5.0)]);
    let expected: Vec<f64> = lattice.iter().map(|[x, y, z]| 200_010_000.0 * x * y * z).collect();
    assert_eq!(values(&compile(&terms.join(" + ")).unwrap(), &lattice), expected);
}

#[test]
fn an_exponential_of_a_sum_survives_overflow_in_its_factors() {
    type Exponent = fn(Point) -> f64;
    let lattice = Points::Lattice([spaced(41, -20.0, 20.0), spaced(21, -20.0, 20.0), spaced(11, -20.0, 20.0)]);
    let cases: [(&str, Exponent); 4] = [
        ("exp(64*x - 64*y + z)", |[x, y, z]| 64.0 * x - 64.0 * y + z),
        ("exp(-4*(x^2 + y^2 + z^2))", |[x, y, z]| -4.0 * (x * x + y * y + z * z)),
        ("exp(1000 - 2*r^2)", |[x, y, z]| 1000.0 - 2.0 * (x * x + y * y + z * z)),
        ("exp(-(x*y - 3*y*z)/0.25 + x*z)", |[x, y, z]| -4.0 * (x * y - 3.0 * y * z) + x * z),
    ];
    for (formula, exponent) in cases {
        for (found, point) in values(&compile(formula).unwrap(), &lattice).into_iter().zip(lattice.iter()) {
            assert!(agree(found, exponent(point).exp(), 1e-14), "{formula} is {found} at {point:?}");
        }
    }
}

type Direct = Box<dyn Fn(Point) -> f64>;

/// A formula of moderate size and slope, and the same as plain code.
fn random_formula(rng: &mut Rng, depth: usize) -> (String, Direct) {
    if depth == 0 || rng.u8(..8) == 0 {
        let (axis, number) = (rng.usize(..4), rng.f64() * 2.0 - 1.0);
        return match ["x", "y", "z"].get(axis) {
            Some(name) => ((*name).to_owned(), Box::new(move |point| point[axis])),
            None => (format!("({number})"), Box::new(move |_| number)),
        };
    }
    type Rule = (&'static str, fn(f64, f64) -> f64);
    let rules: [Rule; 9] = [
        ("(A + B)", |a, b| a + b),
        ("(A - B)/3", |a, b| (a - b) / 3.0),
        ("(A*B)", |a, b| a * b),
        ("(A/(2 + sin(B)))", |a, b| a / (2.0 + b.sin())),
        ("cos(A - 2*B)^5", |a, b| (a - 2.0 * b).cos().powi(5)),
        ("exp(-((A)^2 + (B)^2)/4)", |a, b| (-(a * a + b * b) / 4.0).exp()),
        ("exp(0.1*(A + B) - 1)", |a, b| (0.1 * (a + b) - 1.0).exp()),
        ("max(A, -B)", |a, b| a.max(-b)),
        ("if(A < B, A, B)", f64::min),
    ];
    let (pattern, rule) = rules[rng.usize(..rules.len())];
    let ((first, a), (second, b)) = (random_formula(rng, depth - 1), random_formula(rng, depth - 1));
    (pattern.replace('A', &first).replace('B', &second), Box::new(move |point| rule(a(point), b(point))))
}

#[test]
fn random_formulas_agree_with_plain_code_on_every_shape_of_points() {
    let mut rng = Rng::with_seed(1);
    let shapes =
        [[7, 5, 3], [1, 1, 1], [600, 3, 2], [2, 600, 3], [3, 2, 600], [9, 4, 1], [30, 1, 1], [1, 4, 5], [4, 0, 2]];
    for round in 0..900 {
        let (formula, direct) = random_formula(&mut rng, 1 + round % 4);
        let function = compile(&formula).unwrap();
        let lattice = Points::Lattice(shapes[round % shapes.len()].map(|count| spaced(count, -rng.f64(), rng.f64())));
        for points in [Points::Scattered(lattice.iter().collect()), lattice] {
            for (found, point) in values(&function, &points).into_iter().zip(points.iter()) {
                assert!((found - direct(point)).abs() < 1e-12, "{formula} is {found} at {point:?}");
            }
        }
    }
}
