//! The problem file as a tree of values that know their places, with `--set` laid over it.

mod components;
mod json_schema;
pub mod keys;
mod place;
pub mod range;
mod schema;
mod syntax;
pub mod text;
mod value;

use std::{fmt::Display, sync::Arc};

pub use components::{fractions, is_near, matrix};
pub use json_schema::json_schema;
use place::Origin;
pub use place::{Place, advice, closest, shorten};
pub use schema::written_key;
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};
use value::dotted;
pub use value::{Constant, Entry, Member, Value};

use crate::error::{Error, Result};

/// The deepest key is `equation.potential.file`.
const DEEPEST_KEY: usize = 3;

/// Every key in a document is a known one.
#[derive(Clone, Debug)]
pub struct Document {
    root: Entry,
}

impl Document {
    /// `swept` is the first of `overrides` that came from `--over`.
    pub fn parse(file: &str, content: &str, overrides: &[String], swept: Option<usize>) -> Result<Self> {
        let origin = |text, option| Arc::new(Origin { file: file.to_owned(), text: text::straighten(text), option });
        let whole = origin(content, None);
        let table = DeTable::parse(&whole.text).map_err(|error| syntax::explain(&error, &whole))?;
        let table = Spanned::new(table.span(), DeValue::Table(table.into_inner()));
        let mut document = Self { root: Entry::from_toml(&table, &whole, 0, "") };
        components::name_members(&mut document.root)?;
        for (index, assignment) in overrides.iter().enumerate() {
            document.set(&origin(
                assignment,
                Some(if swept.is_some_and(|first| index >= first) { "--over" } else { "--set" }),
            ))?;
        }
        schema::check(&document.root)?;
        Ok(document)
    }

    pub fn get(&self, key: &str) -> Option<&Entry> {
        key.split('.').try_fold(&self.root, |table, name| table.get(name))
    }

    /// The `[[component]]` tables, each under its name.
    pub fn components(&self) -> &[Member] {
        self.get(components::TABLE).map_or(&[], Entry::members)
    }

    /// Gives each string outside `[parameters]` its value as a formula.
    pub fn compute_constants(&mut self, compute: &mut dyn FnMut(&str) -> Constant) {
        let Value::Table(tables) = &mut self.root.value else { return };
        tables
            .iter_mut()
            .filter(|table| table.name != "parameters")
            .for_each(|table| table.entry.compute_constants(compute));
    }

    /// A key that must be there. `example` shows a value for it.
    pub fn require(&self, key: &str, example: &str) -> Result<&Entry> {
        let (table, name) = key.rsplit_once('.').unwrap_or(("", key));
        self.get(key).ok_or_else(|| self.blame(key, format!("missing; under [{table}], write {name} = {example}")))
    }

    /// Reads an optional key.
    pub fn read<'a, T>(&'a self, key: &str, read: impl FnOnce(&'a Entry) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// Where `key` stands, or else the table that lacks it.
    pub fn place(&self, key: &str) -> Place {
        let found = self.get(key).or_else(|| self.get(key.rsplit_once('.')?.0));
        let place = found.map_or_else(|| Place { span: None, ..self.root.place.clone() }, |entry| entry.place.clone());
        Place { key: key.to_owned(), ..place }
    }

    pub fn blame(&self, key: &str, cause: impl Display) -> Error {
        self.place(key).error(cause)
    }

    /// Applies one `KEY=VALUE`.
    fn set(&mut self, origin: &Arc<Origin>) -> Result<()> {
        let text = &origin.text;
        let place = |span, key: &str| Place { origin: origin.clone(), span: Some(span), key: key.to_owned() };
        let (left, right) = text.split_once('=').unwrap_or((text, ""));
        let (mut names, value): (Vec<_>, _) = (left.split('.').map(str::trim).collect(), right.trim());
        if value.is_empty() || names.contains(&"") || names.len() > DEEPEST_KEY {
            return Err(place(0..text.len(), "").error("write KEY=VALUE, as in equation.beta=400"));
        }
        let component;
        if names[0] == components::TABLE {
            let fault = |cause: &str| place(0..left.len(), "").error(cause);
            if names.len() != DEEPEST_KEY || names[2] == "name" {
                return Err(fault("write component.NAME.KEY=VALUE, as in component.up.fraction=0.5"));
            }
            component = components::find(&self.root, names[1]).map_err(|cause| fault(&cause))?;
            names[1] = &component;
        }
        let key = names.join(".");
        let offset = text.len() - right.trim_start().len();
        let value_place = place(offset..offset + value.len(), &key);
        let entry = match DeValue::parse(value) {
            // A formula such as `1 # 2` is not the number 1 with a comment.
            Ok(parsed) if parsed.span().end == value.len() => Entry::from_toml(&parsed, origin, offset, &key),
            Err(error) if value.starts_with(['[', '{', '"']) => {
                return Err(value_place.error(format!("not valid TOML: {}", error.message())));
            }
            _ => Entry { value: Value::Text(value.to_owned()), place: value_place, constant: None },
        };
        self.drop_alternatives(&key, &entry);

        let (mut slot, mut path) = (&mut self.root, String::new());
        for name in names {
            let Value::Table(members) = &mut slot.value else {
                return Err(place(0..left.len(), &key).error(format!("`{path}` is not a table, so it has no keys")));
            };
            path = dotted(&path, name);
            let index = members.iter().position(|member| member.name == name).unwrap_or_else(|| {
                let place = place(0..left.len(), &path);
                let entry = Entry { value: Value::Table(Vec::new()), place: place.clone(), constant: None };
                members.push(Member { name: name.to_owned(), place, entry });
                members.len() - 1
            });
            slot = &mut members[index].entry;
        }
        *slot = entry;
        Ok(())
    }

    fn drop_alternatives(&mut self, key: &str, entry: &Entry) {
        for (_, others) in schema::EXCLUDES.iter().filter(|(first, _)| *first == key) {
            others.iter().for_each(|other| self.remove(other));
        }
        for (_, other) in schema::REPLACES.iter().filter(|(first, _)| *first == key) {
            if self.get(other).is_some_and(|entry| !entry.is_override()) {
                self.remove(other);
            }
        }
        if key == "solver.two_phase" && matches!(entry.value, Value::Flag(true)) {
            self.remove("solver.tau");
        }
    }

    fn remove(&mut self, key: &str) {
        let (Some((table, name)), Value::Table(tables)) = (key.split_once('.'), &mut self.root.value) else { return };
        for found in tables.iter_mut().filter(|member| member.name == table) {
            if let Value::Table(members) = &mut found.entry.value {
                members.retain(|member| member.name != name);
            }
        }
    }
}

/// Cuts `V1,V2,...` at the commas that no bracket or quote encloses.
pub fn split_values(list: &str) -> Vec<&str> {
    let (mut values, mut depth, mut start, mut at) = (Vec::new(), 0_usize, 0, 0);
    while at < list.len() {
        match list.as_bytes()[at] {
            b'"' | b'\'' => at += text::string_length(&list[at..]) - 1,
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            b',' if depth == 0 => {
                values.push(list[start..at].trim());
                start = at + 1;
            }
            _ => {}
        }
        at += 1;
    }
    values.push(list[start..].trim());
    values
}
