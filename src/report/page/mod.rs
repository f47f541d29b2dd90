//! `report.html`: one page with no script, which needs no other file.

mod cloud;
mod columns;
mod figures;
mod tables;

use self::{cloud::Cloud, figures::Pictures};
use super::{
    findings::{self, Line},
    markup::{escape, shorten},
    units::Units,
};
use crate::{
    ground::Row,
    problem::{Discretization, Problem, Shape},
    space::Space,
    store::{Mode, Wave},
    summary::{Status, Summary},
};

/// The characters of the problem that are shown. The stored files hold all of it.
const LONGEST_TEXT: usize = 20_000;
/// The Bogoliubov modes that get a picture, which keeps the page small enough to mail.
const MOST_MODES: usize = 24;

/// The page about the state `u` and its `modes`, on rank 0; other ranks get nothing. `has_result` tells whether the state is a
/// solution, as it may be though the run as a whole fell short. Collective.
pub fn render(
    problem: &Problem,
    space: &dyn Space,
    (u, modes): (&[f64], &[Mode]),
    history: &[Row],
    summary: &Summary,
    has_result: bool,
) -> String {
    let units = Units::of(problem.physical.as_ref());
    let cloud = Cloud::of(
        space,
        Wave { shape: problem.shape(), values: u },
        &modes[..modes.len().min(MOST_MODES)],
        units.length,
    );
    // A job that has been told to stop has no time for them.
    let columns = match summary.status {
        Status::Interrupted => Vec::new(),
        _ => columns::of(space, Wave { shape: problem.shape(), values: u }, &cloud.window),
    };
    if !space.world().is_root() {
        return String::new();
    }
    // An estimate is that of a solution, and would lend a last iterate an accuracy that it lacks.
    let summary = &Summary { error_estimate: summary.error_estimate.filter(|_| has_result), ..summary.clone() };
    let converged = summary.status == Status::Converged;
    let (verdict, state) = match (converged, has_result) {
        (true, _) => {
            ("Converged".to_owned(), if findings::is_local(summary) { "local minimum" } else { "ground state" })
        }
        _ if summary.status == Status::Collapsed => ("No stable state: collapsed".to_owned(), "last iterate"),
        _ if summary.status == Status::Unbound => ("No bound state: unbound".to_owned(), "last iterate"),
        (false, true) => (format!("Incomplete: {}", summary.status.name()), "state reached"),
        (false, false) => (format!("Not converged: {}", summary.status.name()), "last iterate"),
    };
    let name = escape(&problem.source.name);
    let mut body = format!("<h1>{name}</h1>\n") + &banner(&verdict, summary, has_result);
    body.extend(
        summary.warnings.iter().map(|text| format!("<p class=\"warning\"><b>Warning.</b> {}</p>\n", escape(text))),
    );

    let lab = summary.physical.as_ref();
    let first = lab.map_or_else(|| tables::answer(summary, lab), |lab| tables::laboratory(summary, lab));
    let first = table(&[findings::state(summary), first, findings::measurements(summary, "µm")].concat());
    let suffix = if lab.is_some() { "" } else { ", in the equation's units" };
    body += &section(&format!("The {state}{suffix}"), &first);
    let of_mixture = problem.components.iter().filter(|_| problem.components.len() > 1);
    let names = &Vec::from_iter(of_mixture.map(|component| component.name.as_str()));
    body += &picture_sections(&Pictures { cloud: &cloud, columns: &columns, units, names }, summary, state);
    if lab.is_some() {
        body += &section(&format!("The {state}, in the equation's units"), &table(&tables::answer(summary, lab)));
    }
    body.extend(summary.spectrum.map(|spectrum| section("Spectrum", &table(&tables::spectrum(summary, &spectrum)))));
    let plots = figures::convergence(history, tolerance(problem));
    body += &section("Convergence", &(table(&tables::computation(summary)) + &gallery(&plots)));
    body += &section("Problem", &statement(problem, space));

    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{verdict} · {name}</title>
<style>
{}</style>
</head>
<body class="{}">
{body}<footer>Condensate {}</footer>
</body>
</html>
"#,
        include_str!("style.css"),
        if converged { "converged" } else { "unconverged" },
        env!("CARGO_PKG_VERSION"),
    )
}

/// The density, and what else this state has: a phase, components and modes.
fn picture_sections(pictures: &Pictures, summary: &Summary, state: &str) -> String {
    let mut html = section(&format!("Density of the {state}"), &gallery(&pictures.density()));
    if !pictures.columns.is_empty() {
        let text = note("The density integrated along each axis, as a camera sees it.");
        html += &section("Column densities", &(text + &gallery(&pictures.columns())));
    }
    if !pictures.names.is_empty() {
        html +=
            &section("Components", &(table(&findings::components(summary, "µm")) + &gallery(&pictures.components())));
    }
    if summary.magnetization.is_some() {
        html += &section("Spin density", &gallery(&pictures.spin_densities()));
    }
    let phases = pictures.phases(summary.vortices.as_deref().unwrap_or_default());
    if !phases.is_empty() {
        let key = "The colours fade where the density is low. A circle marks a vortex around which the phase grows \
                   anticlockwise, and a square one of the other sign.";
        html += &section("Phase", &(note(key) + &gallery(&phases)));
    }
    if let Some(modes) = &summary.modes {
        let unit = if summary.physical.is_some() { "" } else { " Each is omega, in the equation's unit of energy." };
        let frame = if summary.angular_momentum.is_some() {
            " With rotation they are those of the rotating frame."
        } else {
            ""
        };
        let text = note(&format!(
            "The lowest frequencies of small oscillations about the state.{unit}{frame} A negative one belongs to a mode of negative energy. The labels describe the change of density."
        ));
        html += &section(
            "Bogoliubov modes",
            &(text + &table(&findings::modes(summary)) + &gallery(&pictures.modes(modes))),
        );
    }
    html
}

fn banner(verdict: &str, summary: &Summary, has_result: bool) -> String {
    if summary.status == Status::Converged {
        return format!("<p class=\"good\"><strong>{verdict}</strong> after {} iterations.</p>\n", summary.iterations);
    }
    let caution = match has_result {
        true => "The run did not do all that was asked of it.",
        false => "The numbers and pictures below are not those of a solution.",
    };
    let message = summary.message.as_ref().map(|text| format!("<br>Cause: {}", escape(text))).unwrap_or_default();
    format!("<p class=\"bad\"><strong>{verdict}.</strong> {caution}{message}</p>\n")
}

/// The residual at which the run was to stop, if the problem sets it.
fn tolerance(problem: &Problem) -> Option<f64> {
    let (solver, fixed) = (&problem.solver, matches!(problem.discretization, Discretization::Fixed { .. }));
    (solver.lambda_tolerance.is_none() && (fixed || solver.tolerance_given)).then_some(solver.tolerance)
}

/// What is solved, with only the terms that the problem has.
fn equation(problem: &Problem, space: &dyn Space) -> String {
    let walls = if space.periodic().contains(&true) { "on any wall" } else { "on the wall" };
    let is_mixed = problem.components.len() > 1;
    let terms = [
        ("rotation", " − rotation conj(u) Lz u"),
        (
            "rabi",
            if problem.spin.is_some() {
                " + rabi Re(exp(i rabi_phase) F₊)"
            } else {
                " + rabi Re(exp(i rabi_phase) conj(u₁) u₂)"
            },
        ),
        ("rashba", " + Σ rashbaₐ conj(u) Sₐ pₐ u"),
        ("c1", " + ½ c1 |F|²"),
        ("c2", " + ½ c2 |A|²"),
        ("linear_zeeman", " − linear_zeeman Σ m |uₘ|²"),
        ("quadratic_zeeman", " + quadratic_zeeman Σ m² |uₘ|²"),
        ("dipolar", if is_mixed { " + ½ Σ dipolarⱼₖ |uⱼ|² (U ∗ |uₖ|²)" } else { " + ½ dipolar n (U ∗ n)" }),
        (
            "lee_huang_yang",
            if is_mixed {
                " + ⅖ (Σ lee_huang_yangⱼ^(2/5) |uⱼ|²)^(5/2)"
            } else {
                " + ⅖ lee_huang_yang n^(5/2)"
            },
        ),
        ("vector_potential", ", with ∇ − i vector_potential in the place of ∇"),
    ];
    let further: String = terms.iter().filter(|(key, _)| problem.coupling(key).is_some()).map(|term| term.1).collect();
    if further.is_empty() && problem.shape() == Shape::REAL {
        return format!("−½ Δu + V u + beta u³ = lambda u, with u = 0 {walls} and the integral of u² equal to 1.");
    }
    let (first, density) = match problem.components.len() {
        1 => ("½ |∇u|² + V n + ½ beta n²", "|u|²"),
        _ => ("Σ |∇uⱼ|² / (2 massⱼ) + Σ (V + Vⱼ) |uⱼ|² + ½ Σ betaⱼₖ |uⱼ|² |uₖ|²", "Σ |uⱼ|²"),
    };
    format!(
        "The energy is the integral of {first}{further}, with u = 0 {walls} and the integral of n = {density} equal to 1."
    )
}

fn statement(problem: &Problem, space: &dyn Space) -> String {
    let block = |text: &str| format!("<pre>\n{}</pre>\n", escape(&shorten(text, LONGEST_TEXT)));
    let mut html = note(&equation(problem, space)) + &block(&problem.source.text);
    if !problem.source.overrides.is_empty() {
        html += &note("Changed on the command line:");
        html += &block(&problem.source.overrides.join("\n"));
    }
    for array in problem.arrays() {
        html += &note("How the array was read:");
        html += &table(&array.lines().map(|(name, value)| findings::line(name, value, "")));
    }
    html
}

fn note(text: &str) -> String {
    format!("<p class=\"note\">{}</p>\n", escape(text))
}

fn section(heading: &str, html: &str) -> String {
    format!("<h2>{heading}</h2>\n{html}")
}

fn table(lines: &[Line]) -> String {
    let row = |line: &Line| {
        let [name, value, remark] = line.each_ref().map(|text| escape(text));
        format!("<tr><th>{name}</th><td>{value}</td><td>{remark}</td></tr>\n")
    };
    format!("<table>\n{}</table>\n", lines.iter().map(row).collect::<String>())
}

fn gallery(figures: &[String]) -> String {
    let figures: String = figures.iter().map(|svg| format!("<figure>\n{svg}</figure>\n")).collect();
    format!("<div class=\"figures\">\n{figures}</div>\n")
}
