//! A table with a row for each sample: 1 to 3 coordinates that cover a grid once, and its value.

use super::{
    heads::{Heads, Numbered, mentions_another_order},
    rows::Table,
};
use crate::problem::{
    array::{
        Facts, Origin,
        formats::{
            Loaded, Parsed, Request,
            collection::pick,
            names::Name,
            numbers::{Numbers, counts_up, even_ends},
        },
    },
    function::brief,
};

/// Coordinates that differ by less than this share of their range are one, computed twice.
const NOISE: f64 = 1e-9;

/// The array, or nothing if the table is of another kind.
pub fn read(table: &Table, heads: &Heads, request: &Request) -> Parsed<Option<Loaded>> {
    let wanted = heads.names.iter().position(|name| Some(name.text.as_str()) == request.dataset);
    let numbered = heads.numbered(1);
    let counts = |heads: &Option<Numbered>| heads.as_ref().is_some_and(|heads| counts_up(&heads.values));
    let tops = heads.numbered(heads.label_columns().max(1));
    if wanted.is_none() && tops.is_some() && !counts(&tops) && !counts(&heads.numbered(0)) {
        return Ok(None);
    }
    let named = if numbered.is_none() || wanted.is_some() { by_name(table, heads, wanted, request) } else { Ok(None) };
    if let Ok(Some(_)) = named {
        return named;
    }
    let has_index = heads.names.first().is_some_and(Name::is_index) || counts_up(&table.column(0));
    let by_place = match by_place(table, heads, 0, request) {
        Ok(None) if has_index && !heads.names.is_empty() => after_labels(table, heads, request),
        Err(_) if has_index && table.width == 2 && !heads.names.is_empty() => Ok(None),
        found => found,
    };
    match (by_place, named) {
        (Ok(Some(loaded)), _) if wanted.is_none_or(|column| column + 1 == table.width) => Ok(Some(loaded)),
        (_, Err(cause)) | (Err(cause), _) => Err(cause),
        _ => Ok(None),
    }
}

/// The same, where the first column only labels the rows.
pub fn after_labels(table: &Table, heads: &Heads, request: &Request) -> Parsed<Option<Loaded>> {
    by_place(table, heads, 1, request)
}

/// From the column `first` on: the coordinates, and last the values.
fn by_place(table: &Table, heads: &Heads, first: usize, request: &Request) -> Parsed<Option<Loaded>> {
    let count = table.width - first;
    if !(2..=4).contains(&count) || table.height() <= count {
        return Ok(None);
    }
    let coordinates = Vec::from_iter(first..table.width - 1);
    let mut loaded = gather(table, heads, &coordinates, table.width - 1, request)?;
    // Heads that named the axes rightly would have been followed.
    let are_doubtful = heads.are_comment || heads.names.last().is_some_and(|name| name.sure_axis().is_some());
    for coordinate in loaded.iter_mut().flat_map(|(_, facts)| &mut facts.coordinates).filter(|_| are_doubtful) {
        coordinate.axis = None;
    }
    if let Some((_, facts)) = &mut loaded
        && facts.coordinates.iter().all(|coordinate| coordinate.axis.is_none())
        && mentions_another_order(table)
    {
        // The order is then for `axes` to tell.
        facts.origin = Origin::Plain;
    }
    Ok(loaded.filter(|(array, _)| array.shape.len() == coordinates.len() || count > 3))
}

/// With the coordinates that the heads name, and the values in the column that is `wanted` or left over.
fn by_name(table: &Table, heads: &Heads, wanted: Option<usize>, request: &Request) -> Parsed<Option<Loaded>> {
    let names = &heads.names;
    let counts = |column: usize| counts_up(&table.column(column));
    let best = |axis: usize| {
        let named = (0..names.len()).filter(|&column| names[column].axis == Some(axis) && Some(column) != wanted);
        named.min_by_key(|&column| (names[column].is_vague, counts(column)))
    };
    let mut coordinates = Vec::from_iter((0..3).filter_map(best));
    let is_spare = |column: &usize| !coordinates.contains(column) && !names[*column].is_index() && !counts(*column);
    let mut spare = wanted.map_or_else(|| (0..names.len()).filter(is_spare).collect(), |column| vec![column]);
    if spare.is_empty() {
        // In `x, y, z` the last is the value.
        coordinates.sort_by_key(|&column| names[column].is_vague);
        spare.extend(coordinates.pop());
    }
    coordinates.sort();
    if coordinates.is_empty() {
        return Ok(None);
    }
    let is_sure = coordinates.iter().any(|&column| !names[column].is_vague);
    match gather(table, heads, &coordinates, spare[0], request) {
        Ok(Some(loaded)) => {
            let choices = Vec::from_iter(spare.iter().map(|&column| names[column].text.as_str()));
            let if_grid = if coordinates == [0] { "; or write coordinates = \"left\" if it is a grid" } else { "" };
            let several = |cause| format!("it has several columns of values, so {cause}{if_grid}");
            pick(&choices, request.dataset.filter(|_| choices.len() > 1)).map_err(several)?;
            Ok(Some(loaded))
        }
        Ok(None) if is_sure => Err(not_a_grid(&coordinates)),
        Err(cause) if is_sure => Err(cause),
        _ => Ok(None),
    }
}

fn listed(columns: &[usize]) -> String {
    Vec::from_iter(columns.iter().map(|column| (column + 1).to_string())).join(" and ")
}

fn not_a_grid(columns: &[usize]) -> String {
    format!("the coordinates in column {} must name each point of a grid once, but do not", listed(columns))
}

/// Rising, and each once.
pub fn distinct(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    let noise = NOISE * (values[values.len() - 1] - values[0]);
    values.dedup_by(|later, kept| *later - *kept <= noise);
    values
}

/// The column `values` on the grid of the columns `coordinates`. One that is constant, as z is in a plane, has no index.
fn gather(
    table: &Table,
    heads: &Heads,
    coordinates: &[usize],
    values: usize,
    request: &Request,
) -> Parsed<Option<Loaded>> {
    let lines = coordinates.iter().map(|&column| (column, distinct(table.column(column))));
    let (columns, lines): (Vec<usize>, Vec<Vec<f64>>) = lines.filter(|(_, line)| line.len() > 1).unzip();
    let shape = Vec::from_iter(lines.iter().map(Vec::len));
    let points: f64 = shape.iter().map(|&length| length as f64).product();
    // With a few rows too many or too few, it is still meant as such a table.
    if shape.is_empty() || !(0.75..1.25).contains(&(points / table.height() as f64)) {
        return Ok(None);
    }
    let mut array = vec![f64::NAN; points as usize];
    for row in table.values.chunks(table.width) {
        let place = |position, (line, &column): (&Vec<f64>, &usize)| {
            position * line.len() + line.partition_point(|&x| x <= row[column]) - 1
        };
        array[lines.iter().zip(&columns).fold(0, place)] = row[values];
    }
    if array.len() != table.height() || array.iter().any(|value| value.is_nan()) {
        return Err(not_a_grid(&columns));
    }
    let name = |column: usize| heads.names.get(column).cloned().unwrap_or_default();
    let mut facts = Facts { unit: name(values).unit, ..Facts::of(Origin::Columns) };
    for (index, (&column, line)) in columns.iter().zip(&lines).enumerate() {
        let uneven = |at| {
            let (column, at) = (column + 1, brief(at));
            format!("the coordinates in column {column} are not evenly spaced, near {at}; resample it evenly")
        };
        facts.coordinates.push(name(column).coordinate(vec![index], Some(even_ends(line).map_err(uneven)?)));
    }
    if request.dataset != Some(&name(values).text) {
        request.note_idle_dataset(&mut facts);
    }
    Ok(Some((Numbers { shape, values: array }, facts)))
}
