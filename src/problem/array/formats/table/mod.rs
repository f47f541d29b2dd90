//! Text tables: a grid of values, perhaps with its coordinates along the top and the left, or one row for each sample.

mod cells;
mod columns;
mod grid;
mod heads;
mod rows;

use self::{heads::Heads, rows::Table};
use super::{Loaded, Margins, Parsed, Request, numbers::even_ends};

pub fn read(text: &str, request: &Request) -> Parsed<Loaded> {
    let table = Table::read(text)?;
    let heads = Heads::of(&table)?;
    let as_columns = match request.margins {
        None => columns::read(&table, &heads, request)?,
        Some(Margins::Left) => columns::after_labels(&table, &heads, request).unwrap_or(None),
        Some(_) => None,
    };
    if let Some(loaded) = as_columns {
        return Ok(loaded);
    }
    // As `savetxt` writes `(x, V)`: a row for each coordinate, and one for the values.
    let may_lie_flat = table.height() <= 4 && table.width > 2 * table.height() && request.margins.is_none();
    if may_lie_flat && heads.names.is_empty() && (table.height() > 2 || even_ends(table.row(0)).is_ok()) {
        let (turned, heads) = (table.transposed(), Heads::from_labels(&table));
        if let Some(loaded) = columns::read(&turned, &heads, request)? {
            return Ok(loaded);
        }
    }
    grid::read(&table, &heads, request)
}
