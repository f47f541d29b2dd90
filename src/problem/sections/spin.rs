//! The `[spin]` table, but for its [couplings](super::couplings).

use crate::{
    error::Result,
    problem::{Spin, file::Document},
};

pub fn read(document: &Document) -> Result<Option<Spin>> {
    let Some(table) = document.get("spin") else { return Ok(None) };
    if !document.components().is_empty() {
        return Err(table.error("a spinor does not combine with [[component]] tables: its components are those of m"));
    }
    let f = document.require("spin.f", "1, or 2")?.whole(1..=2)?;
    if let Some(entry) = table.get("c2").filter(|entry| f == 1 && entry.as_number() != Some(0.0)) {
        return Err(entry.error("needs f = 2. For f = 1 the spin-dependent coupling, which some call c2, is `c1`"));
    }
    let wanted =
        format!("above -{f} and below {f} (at {f} there is one component, with the coupling beta + {} c1)", f * f);
    let magnetization = document.read("spin.magnetization", |it| it.number_where(&wanted, |m| m.abs() < f as f64))?;
    Ok(Some(Spin { f, magnetization }))
}
