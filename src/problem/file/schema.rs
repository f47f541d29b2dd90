//! Refuses unknown keys, and says which keys stand in for each other.

use super::{
    components,
    keys::{TABLES, names_in},
    place::{advice, closest, shorten},
    value::{Entry, Member, Value},
};
use crate::error::{Error, Result};

/// The dotted key of a coupling, such as "equation.beta" or "spin.c1".
pub fn written_key(coupling: &str) -> String {
    format!("{}.{coupling}", if names_in("spin").contains(&coupling) { "spin" } else { "equation" })
}

/// A `--set` of the first key drops the others, which could not stand beside it, wherever they were set before.
pub const EXCLUDES: &[(&str, &[&str])] = &[
    ("discretization.accuracy", &["discretization.degree", "discretization.cells", "discretization.points"]),
    ("discretization.points", &["discretization.accuracy", "discretization.degree", "discretization.cells"]),
    ("discretization.degree", &["discretization.accuracy", "discretization.points"]),
    ("discretization.cells", &["discretization.accuracy", "discretization.points"]),
    ("domain.box", &["domain.mesh", "domain.refine", "domain.around"]),
    ("domain.around", &["domain.box", "domain.mesh", "domain.refine", "domain.periodic"]),
    (
        "domain.mesh",
        &["domain.box", "domain.around", "domain.periodic", "discretization.cells", "discretization.points"],
    ),
    ("physical.species", &["physical.mass"]),
    ("physical.mass", &["physical.species"]),
    ("physical.dipolar_length", &["physical.magnetic_moment"]),
    ("physical.magnetic_moment", &["physical.dipolar_length"]),
    ("solver.tau", &["solver.two_phase"]),
];

/// A `--set` of the first key drops the second from the file, but two `--set` may give both.
pub const REPLACES: &[(&str, &str)] = &[
    ("checkpoint.every_seconds", "checkpoint.every_iterations"),
    ("checkpoint.every_iterations", "checkpoint.every_seconds"),
    ("solver.tolerance", "solver.lambda_tolerance"),
];

/// Refuses the first key in or below `table` that is not known.
pub fn check(table: &Entry) -> Result<()> {
    let path = table.place.key.as_str();
    let known = names_in(path);
    if known.is_empty() {
        return Ok(());
    }
    for member in table.members() {
        if !known.contains(&member.name.as_str()) {
            return Err(unknown(path, member, &known));
        }
        if path.is_empty() && !matches!(member.entry.value, Value::Table(_)) {
            return Err(member.entry.expected(&format!("a table, headed [{}]", member.name)));
        }
        match path.is_empty() && member.name == components::TABLE {
            true => member.entry.members().iter().try_for_each(|component| check(&component.entry))?,
            false => check(&member.entry)?,
        }
    }
    Ok(())
}

fn unknown(path: &str, member: &Member, known: &[&str]) -> Error {
    let name = member.name.as_str();
    let is_table = path.is_empty() && matches!(member.entry.value, Value::Table(_));
    let home = |name: &str| {
        let tables = TABLES.iter().map(|(table, _)| *table).filter(|table| names_in(table).contains(&name));
        tables.min_by_key(|&table| (table != path, table == components::TABLE))
    };
    let anywhere = || closest(name, TABLES[1..].iter().flat_map(|(table, _)| names_in(table)));
    let meant = home(name).map(|_| name).or_else(|| closest(name, known.iter().copied())).or_else(anywhere);
    let hint = match meant.and_then(|meant| Some((home(meant)?, meant))) {
        Some((table, meant)) if table != path && !table.is_empty() && !is_table => {
            format!("did you mean `{table}.{meant}`, which belongs under [{table}]?")
        }
        _ => advice(name, known),
    };
    member.place.error(format!("unknown {} `{}`; {hint}", if is_table { "table" } else { "key" }, shorten(name)))
}
