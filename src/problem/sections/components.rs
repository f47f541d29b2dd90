//! The `[[component]]` tables, and the potentials that follow from them.

use std::sync::Arc;

use super::{
    context::{Compiled, Context},
    equation::{Common, add_harmonic},
};
use crate::{
    error::Result,
    problem::{
        Component, Function,
        file::{Entry, fractions},
        formula::{Formula, Graph, Operation},
    },
};

const MASSES: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

/// The components, and the functions of [`Problem`](crate::problem::Problem) that stand for all of them.
pub struct Parts {
    pub potential: Function,
    pub components: Vec<Component>,
    pub confinement: Function,
    pub outline: Function,
}

pub fn read(context: &mut Context, common: Common, beta: Vec<Vec<f64>>, rotation: f64) -> Result<Parts> {
    let Common { mut graph, root, potential } = common;
    let tables = context.document.components();
    let (fractions, masses) = match context.physical {
        Some(physical) => (physical.fractions(), physical.masses()),
        None if tables.is_empty() => (vec![1.0], vec![1.0]),
        None => (fractions(tables)?, tables.iter().map(|table| mass(&table.entry)).collect::<Result<_>>()?),
    };
    let (mut components, mut confinement, mut outline) = (Vec::new(), None, (root, *potential.coordinates.clone()));
    let derived = |graph: &Graph, (root, coordinates): Compiled| Function {
        formula: Arc::new(Formula::new(graph, root)),
        coordinates: Box::new(coordinates),
        features: Default::default(),
        ..potential.clone()
    };
    for (index, beta) in beta.into_iter().enumerate() {
        let (table, mass) = (tables.get(index), masses[index]);
        let (mut own, mut coordinates) = (graph.constant(0.0), Default::default());
        let formula = table.and_then(|table| table.entry.get("potential"));
        if let Some(formula) = formula {
            (own, coordinates) = context.energy(formula, &mut graph)?;
        }
        if let Some(physical) = context.physical.filter(|_| table.is_some()) {
            own = add_harmonic(&mut graph, own, mass, &physical.trap_ratios_of(index));
        }
        let total = graph.apply(Operation::Add, &[root, own]);
        // Unequal weights keep the features of one component from cancelling those of another.
        let weighted = graph.scaled(1.0 + (index as f64).sqrt() / 7.0, own);
        outline.0 = graph.apply(Operation::Add, &[outline.0, weighted]);
        outline.1.iter_mut().zip(&coordinates).for_each(|(all, own)| *all = all.take().or(own.clone()));
        let turning = add_harmonic(&mut graph, total, -mass, &[rotation.abs(); 2]);
        let others = confinement.filter(|&least| least != turning);
        confinement = Some(others.map_or(turning, |least| graph.apply(Operation::Min, &[least, turning])));

        let mut felt = if total == root { potential.clone() } else { derived(&graph, (total, coordinates)) };
        formula.into_iter().for_each(|formula| felt.place = formula.place.clone());
        let name = table.map_or("1", |table| &table.name).to_owned();
        components.push(Component { name, fraction: fractions[index], mass, potential: felt, beta });
    }
    let [confinement, outline] = [confinement.unwrap_or(root), outline.0]
        .map(|id| if id == root { potential.clone() } else { derived(&graph, (id, outline.1.clone())) });
    Ok(Parts { potential, components, confinement, outline })
}

fn mass(table: &Entry) -> Result<f64> {
    if let Some(entry) = ["species", "atoms", "trap_frequencies"].into_iter().find_map(|key| table.get(key)) {
        return Err(entry.error("needs a [physical] table; without one, give `fraction`, `mass` and `potential`"));
    }
    let read = |entry: &Entry| entry.number_where("a mass from 1e-6 to 1e6", |mass| MASSES.contains(&mass));
    table.get("mass").map_or(Ok(1.0), read)
}
