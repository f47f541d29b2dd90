//! The `[observables]` table.

use super::context::Context;
use crate::{
    error::Result,
    problem::{
        Function,
        file::{Entry, Member},
        formula::{Graph, name_length},
        limits,
    },
};

/// Each formula under its name. Its coordinates count the stated unit of length, and its values are left as they are.
pub fn read(context: &mut Context) -> Result<Vec<(String, Function)>> {
    let members = context.document.get("observables").map_or(&[][..], Entry::members);
    if let Some(extra) = members.get(limits::OBSERVABLES) {
        return Err(extra.place.error(format!("is one more than the limit of {} observables", limits::OBSERVABLES)));
    }
    let read = |Member { name, place, entry }: &Member| {
        // It heads a column of tables, and is a key of `--set`.
        if name.is_empty() || name_length(name) != name.len() {
            return Err(place.error("a name is made of letters, digits and _, and begins with a letter"));
        }
        let mut graph = Graph::default();
        let compiled = context.compile(entry, &mut graph)?;
        Ok((name.clone(), context.function(&format!("observables.{name}"), &graph, compiled)))
    };
    members.iter().map(read).collect()
}
