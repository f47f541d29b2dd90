//! Text tables: a grid of values, perhaps with its coordinates along the top and the left, or one row for each sample.

mod cells;
mod columns;
mod grid;
mod heads;
mod rows;

use self::{heads::Heads, rows::Table};
use super::{
    Loaded, Margins, Parsed, Request,
    names::mentioned_units,
    numbers::{Numbers, even_ends},
};
use crate::problem::array::Facts;

const MOST_UNITS: usize = 16;

pub fn read(text: &str, request: &Request) -> Parsed<Loaded> {
    let table = Table::read(text)?;
    let (array, facts) = in_any_layout(&table, request)?;
    let mentioned_units = table.remarks().flat_map(|remark| mentioned_units(remark.text)).take(MOST_UNITS).collect();
    Ok((array, Facts { mentioned_units, ..facts }))
}

fn in_any_layout(table: &Table, request: &Request) -> Parsed<Loaded> {
    let heads = Heads::of(table)?;
    let as_columns = match request.margins {
        None => columns::read(table, &heads, request)?,
        Some(Margins::Left) => columns::after_labels(table, &heads, request).unwrap_or(None),
        Some(_) => None,
    };
    if let Some(loaded) = as_columns {
        return Ok(loaded);
    }
    // As `savetxt` writes `(x, V)`: a row for each coordinate, and one for the values.
    let may_lie_flat = table.height() <= 4 && table.width > 2 * table.height() && request.margins.is_none();
    if may_lie_flat && heads.names.is_empty() && (table.height() > 2 || even_ends(table.row(0)).is_ok()) {
        let (turned, heads) = (table.transposed(), Heads::from_labels(table));
        if let Some(loaded) = columns::read(&turned, &heads, request)? {
            return Ok(loaded);
        }
    }
    grid::read(table, &heads, request)
}

/// A matrix from any other file, if it has a row for each sample as `[x V]` and `[X(:) Y(:) V(:)]` do.
pub fn as_list(matrix: &Numbers) -> Option<Loaded> {
    let table =
        Table::of_matrix(matrix.shape.get(1).filter(|_| matrix.is_long_and_narrow()).copied()?, matrix.values.clone());
    let is_slope = even_ends(&table.column(table.width - 1)).is_ok();
    let is_finite = table.values.iter().all(|value| value.is_finite());
    (is_finite && !is_slope).then(|| columns::read(&table, &Heads::default(), &Request::default()).ok()).flatten()?
}
