//! A table that is a grid of values, perhaps with labels or coordinates along its top and its left.

use super::{
    columns::distinct,
    heads::{Heads, Numbered},
    rows::Table,
};
use crate::problem::{
    array::{
        Coordinate, Facts,
        formats::{
            Loaded, Margins, Parsed, Request,
            collection::uneven,
            names::Name,
            numbers::{BREAK, Numbers, Side, counts_up, even_ends},
        },
    },
    function::brief,
};

const IF_VALUES: &str = "if all are values of a grid, write coordinates = \"none\"";

pub fn read(table: &Table, heads: &Heads, request: &Request) -> Parsed<Loaded> {
    let has_words = !table.labels.is_empty();
    let first_row =
        usize::from(matches!(request.margins, Some(Margins::Top | Margins::Both)) && heads.names.is_empty());
    let first_column = match request.margins {
        _ if has_words => 0,
        Some(Margins::Left | Margins::Both) => heads.label_columns().max(1),
        Some(_) => usize::from(heads.names.first().is_some_and(Name::is_index) && counts_up(&table.column(0))),
        None => heads.label_columns(),
    };
    let shape = [table.height() - first_row, table.width - first_column];
    let values = (first_row..table.height()).flat_map(|row| &table.row(row)[first_column..]).copied().collect();
    let array = Numbers::new(&shape, values);
    if shape.contains(&0) {
        return Err("it holds no values beside its coordinates".into());
    }

    let corner = heads.corner.as_ref().or(first_column.checked_sub(1).and_then(|last| heads.names.get(last)));
    let [of_rows, of_columns] = corner_names(corner, heads.below_corner.as_ref());
    let plain = |values: &[f64]| Numbered { name: Name::default(), values: values.to_vec() };
    let left = match first_column {
        0 => Numbered::of(table.labels.iter().skip(first_row).copied()),
        _ => Some(plain(&table.column(first_column - 1)[first_row..])),
    };
    let top = if first_row == 1 { Some(plain(&table.row(0)[first_column..])) } else { heads.numbered(first_column) };

    let mut facts = Facts::default();
    request.note_idle_dataset(&mut facts);
    if let [name] = &heads.names[first_column.min(heads.names.len())..] {
        if name.sure_axis().is_some_and(|axis| axis == 0)
            && request.margins.is_none()
            && even_ends(&array.values).is_ok()
        {
            return Err(format!("its only column is headed `{}`, as coordinates are; {IF_VALUES}", name.text));
        }
        facts.unit = name.unit.clone();
    }
    if request.margins != Some(Margins::None) {
        let margins = [(left, of_rows, Side::Left), (top, of_columns, Side::Top)].into_iter().zip(shape);
        for (index, ((labels, name, side), _)) in margins.filter(|(_, length)| *length > 1).enumerate() {
            facts.coordinates.extend(coordinate(labels, name, side, index)?);
        }
        if let [rows, Coordinate { axis: None, ends: Some(_), .. }] = &mut facts.coordinates[..] {
            facts.corner_axis = rows.axis.take_if(|axis| *axis < 2 && corner.is_some_and(|it| it.text == rows.name));
        }
        add_lists(heads, &array.shape, &mut facts)?;
        let known = [(Side::Top, first_row == 1), (Side::Left, first_column > 0)];
        let unknown = Side::ALL.into_iter().filter(|&side| !known.contains(&(side, true)));
        refuse_margins(&array, &Vec::from_iter(unknown), request)?;
        refuse_other_layouts(table, &array, request.margins.is_none() && facts.coordinates.is_empty())?;
        if request.margins.is_none() && facts.coordinates.is_empty() && array.is_long_and_narrow() {
            let [height, width] = shape;
            facts
                .notes
                .push(format!("it was taken as a grid of {height} x {width}; coordinates = \"none\" confirms that"));
        }
    }
    Ok((array, facts))
}

/// The names of the rows and of the columns, from a corner such as `y` or `y\x`.
fn corner_names(corner: Option<&Name>, below: Option<&Name>) -> [Option<Name>; 2] {
    match (corner, below, corner.and_then(|corner| corner.text.split_once('\\'))) {
        (_, _, Some((rows, columns))) => [rows, columns].map(|text| Some(Name::of(text))),
        (_, Some(_), _) => [below.cloned(), corner.cloned()],
        // R gives the head X to a column that had none.
        _ => [corner.filter(|corner| corner.text != "X" && !corner.is_index()).cloned(), None],
    }
}

/// What a margin's labels and its name say of an index. Labels that only count, and have no axis, say nothing.
fn coordinate(labels: Option<Numbered>, name: Option<Name>, side: Side, index: usize) -> Parsed<Option<Coordinate>> {
    let Some(Numbered { name: own, values }) = labels else {
        return Ok(name.filter(|name| name.axis.is_some()).map(|name| name.coordinate(vec![index], None)));
    };
    let mut name = name.filter(|_| own.axis.is_none()).unwrap_or_else(|| own.clone());
    name.unit = own.unit.or(name.unit);
    let ends =
        even_ends(&values).map_err(|near| format!("its {} holds coordinates, and {}", side.name(), uneven(near)))?;
    Ok((name.axis.is_some() || !counts_up(&values)).then(|| name.coordinate(vec![index], Some(ends))))
}

fn add_lists(heads: &Heads, shape: &[usize], facts: &mut Facts) -> Parsed<()> {
    for (name, values) in &heads.lists {
        let indices = Vec::from_iter((0..shape.len()).filter(|&index| shape[index] == values.len()));
        if indices.is_empty() {
            let (name, count) = (&name.text, values.len());
            facts.notes.push(format!("the {count} numbers of its line `{name}` were not used, since it is {shape:?}"));
        } else {
            let ends = even_ends(values).map_err(|near| format!("its line `{}` {}", name.text, uneven(near)))?;
            facts.coordinates.push(name.coordinate(indices, Some(ends)));
        }
    }
    Ok(())
}

fn refuse_margins(array: &Numbers, sides: &[Side], request: &Request) -> Parsed<()> {
    let found = Vec::from_iter(sides.iter().copied().filter(|&side| array.has_margin(side)));
    let names = Vec::from_iter(found.iter().map(|side| side.name())).join(" and its ");
    let fix = match found[..] {
        [] => return Ok(()),
        [Side::Top] if request.margins.is_none() => "write coordinates = \"top\"",
        [Side::Left] if request.margins.is_none() => "write coordinates = \"left\"",
        [Side::Top] | [Side::Left] | [Side::Top, Side::Left] => "write coordinates = \"both\"",
        _ => "delete that, or move it to the top or the left",
    };
    Err(format!("its {names} may hold labels or coordinates, and not values; if so, {fix}; {IF_VALUES}"))
}

/// Tables that are no grid, though all their rows are equally long.
fn refuse_other_layouts(table: &Table, array: &Numbers, is_bare: bool) -> Parsed<()> {
    /// Of fewer values nothing can be told.
    const FEW: usize = 8;
    let [height, width] = array.shape[..] else {
        return match array.values[..] {
            [first, ..] if is_bare && array.values.len() > FEW && first + 1.0 == array.values.len() as f64 => {
                Err(format!("its first number, {}, may count the others; if so, delete it; {IF_VALUES}", brief(first)))
            }
            [0.0, second, third, fourth, ..]
                if is_bare
                    && table.width == 1
                    && table.height() > FEW
                    && second.abs() > BREAK * (third - second).abs().max((fourth - third).abs()) =>
            {
                Err(format!(
                    "its first 0 may be the head that pandas writes; if so, write coordinates = \"top\"; {IF_VALUES}"
                ))
            }
            _ => Ok(()),
        };
    };
    if let [(rows, line), ..] = table.breaks[..]
        && rows > 1
        && (table.breaks.len() + 1) * rows == table.height()
        && table.breaks.iter().all(|(row, _)| row % rows == 0)
    {
        return Err(format!(
            "it has blocks of {rows} rows, the second from line {line}, which may be several arrays or the planes of \
             one; save one array, in 3D with numpy.save; {IF_VALUES}"
        ));
    }
    let third = |part: usize| {
        let values = array.values[part * (height / 3) * width..][..height / 3 * width].to_vec();
        Numbers::new(&[height / 3, width], values).only_direction().map(|(index, _)| index)
    };
    if height.is_multiple_of(3) && height > 6 && third(0).zip(third(1)).is_some_and(|(first, second)| first != second) {
        return Err(format!("it holds two grids of coordinates above its values; save the values alone; {IF_VALUES}"));
    }
    let has_even_values =
        |column: usize| Some(distinct(table.column(column))).is_some_and(|it| it.len() > 2 && even_ends(&it).is_ok());
    if is_bare && array.is_long_and_narrow() && (0..width - 1).any(has_even_values) {
        return Err(format!(
            "it has {height} rows of only {width} columns, like a list of samples, but its first columns name no \
             grid; head them x, y or z; {IF_VALUES}"
        ));
    }
    Ok(())
}
