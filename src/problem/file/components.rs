//! The `[[component]]` tables, and values with an entry for each. They become one table with a member for each, so that
//! `--set` reaches them by name.

use super::{
    place::shorten,
    value::{Entry, Member, Value},
};
use crate::{error::Result, problem::limits};

pub const TABLE: &str = "component";
/// Fractions that add up to 1 within this, such as three of 0.333333, are scaled to do so exactly.
const ROUNDED: f64 = 1e-5;

/// Each takes its `name`, or else its number.
pub fn name_members(root: &mut Entry) -> Result<()> {
    let Value::Table(tables) = &mut root.value else { return Ok(()) };
    let Some(Member { entry, .. }) = tables.iter_mut().find(|table| table.name == TABLE) else { return Ok(()) };
    let is_table = |item: &Entry| matches!(item.value, Value::Table(_));
    if !matches!(&entry.value, Value::List(items) if !items.is_empty() && items.iter().all(is_table)) {
        return Err(entry.error("head each component with [[component]], in double brackets"));
    }
    if entry.items().len() > limits::COMPONENTS {
        return Err(entry.error(format!("there may be at most {} components", limits::COMPONENTS)));
    }
    let mut members: Vec<Member> = Vec::new();
    for (index, item) in entry.items().iter().enumerate() {
        let name = item.get("name").map_or(Ok((index + 1).to_string()), name)?;
        if members.iter().any(|member| member.name == name) {
            return Err(item.get("name").unwrap_or(item).error(format!("two components are named `{name}`")));
        }
        members.push(Member { name, place: item.place.clone(), entry: item.clone() });
    }
    entry.value = Value::Table(members);
    Ok(())
}

fn name(entry: &Entry) -> Result<String> {
    let name = match entry.value {
        Value::Integer(number) => number.to_string(),
        _ => entry.text("a name in quotes")?.trim().to_owned(),
    };
    if shorten(&name) == name { Ok(name) } else { Err(entry.expected("a short name on one line")) }
}

/// The name of the component that a `--set` means by `wanted`, which may also be its number; or else what is wrong.
pub fn find(root: &Entry, wanted: &str) -> std::result::Result<String, String> {
    let names: Vec<&str> = root.get(TABLE).map_or(&[][..], Entry::members).iter().map(|it| &*it.name).collect();
    let numbered = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    match names.iter().find(|name| **name == wanted).or_else(numbered) {
        Some(name) => Ok((*name).to_owned()),
        None if names.is_empty() => Err("the file has no [[component]]".into()),
        None => Err(format!("no component is named `{}`; there are {}", shorten(wanted), names.join(", "))),
    }
}

/// Those that are left out share the rest equally. A `--set` scales those of the file to make room for it.
pub fn fractions(tables: &[Member]) -> Result<Vec<f64>> {
    let entries: Vec<Option<&Entry>> = tables.iter().map(|table| table.entry.get("fraction")).collect();
    let read = |entry: &Entry| entry.number_where("a share above 0, and at most 1", |f| (1e-12..=1.0).contains(&f));
    let given = entries.iter().map(|entry| entry.map(read).transpose()).collect::<Result<Vec<_>>>()?;
    let is_set = |k: usize| entries[k].is_some_and(Entry::is_override);
    let sum = |set: bool| (0..given.len()).filter(|&k| is_set(k) == set).filter_map(|k| given[k]).sum::<f64>();
    let (set, written, missing) = (sum(true), sum(false), given.iter().filter(|it| it.is_none()).count());
    let stretch = if missing == 0 && set > 0.0 && written > 0.0 { (1.0 - set) / written } else { 1.0 };
    let rest = (1.0 - set - written) / missing as f64;
    let share = |k: usize| given[k].map_or(rest, |fraction| if is_set(k) { fraction } else { stretch * fraction });
    let shares: Vec<f64> = (0..given.len()).map(share).collect();
    let total: f64 = shares.iter().sum();
    if shares.iter().all(|&share| share > 1e-13) && (total - 1.0).abs() <= ROUNDED {
        return Ok(shares.iter().map(|share| share / total).collect());
    }
    let last = entries.iter().flatten().max_by_key(|entry| entry.is_override()).expect("equal shares add up to 1");
    Err(last.error(format!(
        "the fractions must add up to 1 and leave each component a share, but those given add up to {}",
        (1e6 * (set + written)).round() / 1e6
    )))
}

/// A symmetric matrix with a row for each of `count` components. One value stands for all entries.
pub fn matrix<T: Clone>(
    entry: &Entry,
    count: usize,
    mut read: impl FnMut(&Entry) -> Result<T>,
    is_same: impl Fn(&T, &T) -> bool,
) -> Result<Vec<Vec<T>>> {
    let Value::List(rows) = &entry.value else { return Ok(vec![vec![read(entry)?; count]; count]) };
    if rows.len() != count || rows.iter().any(|row| row.items().len() != count) {
        return Err(match count {
            1 => entry.expected("one value; a matrix needs a [[component]] table for each of its rows"),
            _ => entry.error(format!("must have {count} rows of {count} values, one for each [[component]]")),
        });
    }
    let values: Vec<Vec<T>> =
        rows.iter().map(|row| row.items().iter().map(&mut read).collect()).collect::<Result<_>>()?;
    let differs = |&(j, k): &(usize, usize)| !is_same(&values[j][k], &values[k][j]);
    match (0..count).flat_map(|j| (0..j).map(move |k| (j, k))).find(differs) {
        Some((j, k)) => Err(rows[j].items()[k].error(format!(
            "must be symmetric, but this differs from row {}, column {}",
            k + 1,
            j + 1
        ))),
        None => Ok(values),
    }
}

/// Whether two entries of a matrix count as equal.
pub fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-12 * a.abs()
}
