//! What the lines above a table's numbers say of its columns.

use super::{
    cells::{Separator, number},
    rows::{Remark, Table},
};
use crate::problem::{
    array::formats::{
        Parsed,
        names::{Name, is_unit, mentioned_axes},
        numbers::is_monotonic,
    },
    file::shorten,
};

#[derive(Default)]
pub struct Heads {
    /// One for each column of numbers, or none.
    pub names: Vec<Name>,
    /// Whether they stand in a comment, which may be prose that happens to have so many words.
    pub are_comment: bool,
    /// The head above the words that begin the rows.
    pub corner: Option<Name>,
    /// What pandas prints below the corner: the name of the rows, which leaves the corner to name the columns.
    pub below_corner: Option<Name>,
    /// Lines such as `# x: -1 0 1`.
    pub lists: Vec<(Name, Vec<f64>)>,
}

/// Labels that each hold a number, such as `-5`, `y=-5`, `-5 um` or `V1`.
pub struct Numbered {
    pub name: Name,
    pub values: Vec<f64>,
}

impl Numbered {
    pub fn of<'a>(labels: impl Iterator<Item = &'a str> + Clone) -> Option<Self> {
        let split = |label: &'a str| {
            let digit = label.find(|c: char| c.is_ascii_digit())?;
            let before = &label[..digit];
            let start = before.strip_suffix('.').unwrap_or(before);
            let start = start.strip_suffix(['-', '+', '\u{2212}']).unwrap_or(start).len();
            let end = label.rfind(|c: char| c.is_ascii_digit())? + 1;
            Some((&label[..start], &label[start..end], &label[end..]))
        };
        let (before, _, after) = split(labels.clone().next()?)?;
        let value = |label| {
            let (_, digits, _) = split(label).filter(|found| (found.0, found.2) == (before, after))?;
            // R makes names of numbers with an X, and writes a point for their minus.
            match digits.strip_prefix('.').filter(|_| before == "X") {
                Some(size) => number(size).map(|size| -size),
                None => number(digits),
            }
            .filter(|value| value.is_finite())
        };
        let values = labels.map(value).collect::<Option<_>>()?;
        let is_named = before.ends_with(|c: char| !c.is_alphabetic()) || before.starts_with(char::is_lowercase);
        let mut name = Name::of(if is_named { before.trim_end_matches(['=', ':', '_', ' ']) } else { "" });
        let unit = after.trim_matches([' ', '_', '(', ')', '[', ']']);
        name.unit = (!unit.is_empty()).then(|| unit.to_owned()).or(name.unit);
        Some(Self { name, values })
    }
}

impl Heads {
    pub fn of(table: &Table) -> Parsed<Self> {
        let has_labels = !table.labels.is_empty();
        let count = table.width + usize::from(has_labels);
        let (mut heads, mut rows) = (Self::default(), Vec::new());
        let may_lack_corner = has_labels || numbers_the_rows(table.column(0));
        for (place, remark) in table.above.iter().enumerate() {
            let list = list(remark, table);
            let is_corner_row = table.separator.cells_after(table.indent, remark.text).len() == count;
            match list {
                Some(list) if !is_corner_row || remark.is_comment => heads.lists.push(list),
                _ => rows.extend(cells(remark, table, count, may_lack_corner).map(|cells| (place, remark, cells))),
            }
        }
        let is_units = |cells: &[&str]| {
            let units = cells.iter().filter(|cell| is_unit(bare(cell))).count();
            units > 0 && (rows.len() > 1 || units == cells.iter().filter(|cell| !cell.is_empty()).count())
        };
        let axes = |cells: &[&str]| cells.iter().filter(|cell| Name::of(cell).axis.is_some()).count();
        // Any comment may have as many words as there are columns, so one counts only if it names axes or is numbered.
        let is_plausible = |remark: &Remark, cells: &[&str]| {
            let is_numbered = || Numbered::of(cells[1..].iter().copied()).is_some_and(|it| is_monotonic(&it.values));
            axes(cells) > 0 || (!is_units(cells) && (!remark.is_comment || (count > 3 && is_numbered())))
        };
        let plausible = rows.iter().filter(|(_, remark, cells)| is_plausible(remark, cells));
        let merit = |(_, remark, cells): &&(usize, &Remark, Vec<&str>)| (axes(cells).min(3), !remark.is_comment);
        let chosen = plausible.clone().max_by_key(merit);
        let order = |cells: &[&str]| Vec::from_iter(cells.iter().map(|cell| Name::of(cell).axis));
        if let Some(best) = chosen.filter(|best| axes(&best.2) > 1)
            && let Some(rival) =
                plausible.clone().find(|it| merit(it) == merit(&best) && order(&it.2) != order(&best.2))
        {
            return Err(format!("lines {} and {} name its columns in two ways; delete one", rival.1.line, best.1.line));
        }
        heads.are_comment = chosen.is_some_and(|(_, remark, _)| remark.is_comment);
        heads.lists.extend(table.below.iter().filter_map(|remark| list(remark, table)));
        let is_numbers = |cells: &[&str]| count > 1 && cells[1..].iter().all(|cell| number(cell).is_some());
        for (place, remark, cells) in &rows {
            let is_chosen = chosen.is_some_and(|chosen| chosen.0 == *place);
            // pandas heads a series that has no name with 0.
            let is_heads = is_chosen && (count > 2 || cells.last() == Some(&"0"));
            if !remark.is_comment && !is_heads && is_numbers(cells) {
                let (line, row) = (remark.line, shorten(remark.text));
                return Err(format!("line {line}, `{row}`, lacks its first number; if it is a title, begin it with #"));
            }
        }
        heads.names = chosen.map_or(Vec::new(), |(_, _, cells)| cells.iter().map(|cell| Name::of(cell)).collect());
        if let Some((_, _, units)) = rows.iter().rfind(|(_, _, cells)| axes(cells) == 0 && is_units(cells)) {
            heads.names.resize_with(count, || Name::of("column"));
            let stated = heads.names.iter_mut().zip(units).filter(|(_, unit)| !bare(unit).is_empty());
            stated.for_each(|(name, unit)| name.unit = Some(shorten(bare(unit))));
        }
        if let Some(next) = chosen.and_then(|(place, ..)| table.above.get(place + 1)) {
            let name = Name::of(next.text.trim_matches([',', ';', '"', ' ', '\t']));
            heads.below_corner = name.sure_axis().is_some().then_some(name);
        }
        if has_labels && !heads.names.is_empty() {
            heads.corner = Some(heads.names.remove(0));
        }
        Ok(heads)
    }

    /// For the table with its rows as columns.
    pub fn from_labels(table: &Table) -> Self {
        Self { names: table.labels.iter().map(|label| Name::of(label)).collect(), ..Self::default() }
    }

    /// How many of the first heads stand above labels or coordinates. pandas adds one each time that it saves a table again.
    pub fn label_columns(&self) -> usize {
        let is_label =
            |name: &&Name| name.is_index() || (name.sure_axis().is_some() && !name.text.contains(char::is_numeric));
        let named = self.names.iter().take(self.names.len().saturating_sub(1)).take_while(is_label).count();
        let stands_out = self.numbered(1).is_some() && self.numbered(0).is_none();
        named.max(stands_out.into())
    }

    /// The numbers in the heads from this column on, if each has one.
    pub fn numbered(&self, first: usize) -> Option<Numbered> {
        let names = self.names.get(first..).filter(|names| names.len() > 1)?;
        Numbered::of(names.iter().map(|name| name.text.as_str()))
    }
}

/// Whether a title or a comment speaks of the axes in another order than x, y, z.
pub fn mentions_another_order(table: &Table) -> bool {
    let texts = Vec::from_iter(table.remarks().map(|remark| remark.text));
    !mentioned_axes(&texts.join(" ")).is_sorted() || texts.iter().any(|text| !mentioned_axes(text).is_sorted())
}

/// In any order, as after sorting by another column.
fn numbers_the_rows(mut column: Vec<f64>) -> bool {
    column.sort_by(f64::total_cmp);
    is_monotonic(&column) && column.iter().all(|&label| label >= 0.0 && label.fract() == 0.0)
}

/// A unit without its brackets.
fn bare(cell: &str) -> &str {
    cell.trim_matches(['(', ')', '[', ']', ' '])
}

/// The line as an axis's name and then its coordinates.
fn list(remark: &Remark, table: &Table) -> Option<(Name, Vec<f64>)> {
    let commas_part = table.separator == Separator::Sign(',') || remark.text.contains(", ");
    let parts = |c: char| c.is_whitespace() || ";:=[]\"".contains(c) || (c == ',' && commas_part);
    let words = Vec::from_iter(remark.text.split(parts).filter(|word| !word.is_empty()));
    let first = words.iter().position(|word| number(word).is_some())?;
    let values: Vec<f64> = words[first..].iter().map(|word| number(word)).collect::<Option<_>>()?;
    let name = Name::of(&words[..first].join(" "));
    (name.sure_axis().is_some() && values.len() > 3).then_some((name, values))
}

/// The line as `count` heads. They need not be parted as the numbers are, and may follow words such as `columns:`.
fn cells<'a>(remark: &Remark<'a>, table: &Table, count: usize, may_lack_corner: bool) -> Option<Vec<&'a str>> {
    let own = table.separator.cells_after(table.indent, remark.text);
    let is_numbers = own.iter().all(|cell| number(cell).is_some());
    let listed = remark.text.split_once([':', '=']).filter(|(words, _)| mentioned_axes(words).is_empty());
    let texts = listed.map(|(_, rest)| rest).filter(|rest| !mentioned_axes(rest).is_empty());
    let others = texts.into_iter().chain([remark.text]).flat_map(|text| {
        let at_signs = [',', ';', '\t', '|'].map(|sign| Separator::Sign(sign).cells(text));
        let at_gaps = text.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect();
        at_signs.into_iter().chain([at_gaps, at_blanks(text)])
    });
    // Between blanks, `y (um)` is one head and not two.
    let is_sound = |cells: &Vec<&str>| cells.len() == count && cells.iter().all(|cell| is_whole(cell));
    let is_units = |cells: &Vec<&str>| cells.len() == count && cells.iter().all(|cell| cell.starts_with(['(', '[']));
    let lacking = (own.len() + 1 == count && count > 2 && (may_lack_corner || is_numbers) && !remark.is_comment)
        .then(|| [vec![""], own.clone()].concat());
    let first = Some(own).filter(|own| listed.is_none() || !remark.is_comment || texts.is_none() || is_units(own));
    first.into_iter().chain(others).find(|cells| is_sound(cells) || is_units(cells)).or(lacking)
}

/// Whether a head has a name before its brackets, and closes them.
fn is_whole(cell: &str) -> bool {
    !cell.starts_with(['(', '[']) && cell.matches(['(', '[']).count() == cell.matches([')', ']']).count()
}

/// Parted at blanks, but not within brackets, before them, or around the `/` or `in` of a unit.
fn at_blanks(text: &str) -> Vec<&str> {
    let mut spans: Vec<(usize, usize)> = Vec::new();
    let mut goes_on = false;
    for word in text.split_whitespace() {
        let start = word.as_ptr() as usize - text.as_ptr() as usize;
        let links = word == "/" || word == "in";
        match spans.last_mut() {
            Some(span) if goes_on || links || word.starts_with(['(', '[']) => span.1 = start + word.len(),
            _ => spans.push((start, start + word.len())),
        }
        goes_on = links || spans.last().is_some_and(|&(start, end)| !is_whole(&text[start..end]));
    }
    spans.into_iter().map(|(start, end)| text[start..end].trim_matches('"')).collect()
}
