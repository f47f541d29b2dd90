//! The components of a mixture or a spinor, and the potentials that follow from them.

use std::{collections::BTreeSet, sync::Arc};

use super::{
    context::{Compiled, Context},
    equation::{Common, add_harmonic},
};
use crate::{
    error::Result,
    problem::{
        Component, Function, Spin,
        coupling::Strength,
        file::{Entry, fractions},
        formula::{Formula, Graph, Id, Operation},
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

/// The fraction and the mass of each component.
pub fn shares(context: &Context, spin: Option<Spin>) -> Result<[Vec<f64>; 2]> {
    let tables = context.document.components();
    Ok(match (spin.map(|spin| 2 * spin.f + 1), context.physical) {
        (Some(count), _) => [vec![(count as f64).recip(); count], vec![1.0; count]],
        (_, Some(physical)) => [physical.fractions(), physical.masses()],
        _ if tables.is_empty() => [vec![1.0], vec![1.0]],
        _ => [fractions(tables)?, tables.iter().map(|table| mass(&table.entry)).collect::<Result<_>>()?],
    })
}

pub fn read(
    context: &mut Context,
    common: Common,
    [fractions, masses]: [Vec<f64>; 2],
    couplings: &[Strength],
) -> Result<Parts> {
    let Common { mut graph, root, potential } = common;
    let (tables, count) = (context.document.components(), fractions.len());
    let (mut components, mut confinement, mut outline) = (Vec::new(), None, (root, *potential.coordinates.clone()));
    let derived = |graph: &Graph, (root, coordinates): Compiled| Function {
        formula: Arc::new(Formula::new(graph, root)),
        coordinates: Box::new(coordinates),
        features: Default::default(),
        ..potential.clone()
    };
    // Unequal weights keep the features of one formula from cancelling those of another.
    let mut add_to_outline = |graph: &mut Graph, index: usize, size: f64, (own, coordinates): &Compiled| {
        let weighted = graph.scaled((1.0 + (index as f64).sqrt() / 7.0) / size, *own);
        outline.0 = graph.apply(Operation::Add, &[outline.0, weighted]);
        outline.1.iter_mut().zip(coordinates).for_each(|(all, own)| *all = all.take().or(own.clone()));
    };
    for (index, beta) in couplings[0].entries.chunks(count).enumerate() {
        let (table, mass, m) = (tables.get(index), masses[index], (count - 1) as f64 / 2.0 - index as f64);
        let (mut own, mut coordinates) = (graph.constant(0.0), Default::default());
        let formula = table.and_then(|table| table.entry.get("potential"));
        if let Some(formula) = formula {
            (own, coordinates) = context.energy(formula, &mut graph)?;
        }
        if let Some(physical) = context.physical.filter(|_| table.is_some()) {
            own = add_harmonic(&mut graph, own, mass, &physical.trap_ratios_of(index));
        }
        let own = (own, coordinates);
        add_to_outline(&mut graph, index, 1.0, &own);
        let mut total = graph.apply(Operation::Add, &[root, own.0]);
        for (key, factor) in [("linear_zeeman", -m), ("quadratic_zeeman", m * m)] {
            let zeeman = node(&mut graph, couplings, key, 0);
            total = add_product(&mut graph, total, factor, &[zeeman]);
        }
        let least = lowered(&mut graph, total, couplings, [index, count], mass);
        let others = confinement.filter(|&others| others != least);
        confinement = Some(others.map_or(least, |others| graph.apply(Operation::Min, &[others, least])));

        let mut felt = if total == root { potential.clone() } else { derived(&graph, (total, own.1)) };
        formula.into_iter().for_each(|formula| felt.place = formula.place.clone());
        let name = match table {
            Some(table) => table.name.clone(),
            None if count == 1 => "1".into(),
            None if m == 0.0 => "0".into(),
            None => format!("{m:+}"),
        };
        let beta = beta.iter().map(|entry| entry.typical).collect();
        components.push(Component { name, fraction: fractions[index], mass, potential: felt, beta });
    }
    // A phase may jump by 2 pi where the coupling that it belongs to is smooth.
    let entries =
        couplings.iter().filter(|strength| strength.key != "rabi_phase").flat_map(|strength| &strength.entries);
    let mut known = BTreeSet::new();
    for (coupling, function) in entries.filter_map(|coupling| Some((coupling, coupling.formula.as_ref()?))) {
        let own = (coupling.node_in(&mut graph), *function.coordinates.clone());
        if known.insert(own.0) {
            add_to_outline(&mut graph, count + known.len(), coupling.typical.abs().max(1.0), &own);
        }
    }
    let [confinement, outline] = [confinement.unwrap_or(root), outline.0]
        .map(|id| if id == root { potential.clone() } else { derived(&graph, (id, outline.1.clone())) });
    Ok(Parts { potential, components, confinement, outline })
}

/// An entry of a coupling, or 0 if the problem lacks it.
fn node(graph: &mut Graph, couplings: &[Strength], key: &str, index: usize) -> Id {
    match couplings.iter().find(|strength| strength.key == key) {
        Some(strength) => strength.entries[index].node_in(graph),
        None => graph.constant(0.0),
    }
}

/// Adds a product to the formula at `root`, unless it is 0.
fn add_product(graph: &mut Graph, root: Id, factor: f64, nodes: &[Id]) -> Id {
    if factor == 0.0 || nodes.iter().any(|&node| graph.value(node) == Some(0.0)) {
        return root;
    }
    let factor = graph.constant(factor);
    let product = nodes.iter().fold(factor, |product, &node| graph.apply(Operation::Multiply, &[product, node]));
    graph.apply(Operation::Add, &[root, product])
}

/// A component's `potential`, less what the other linear terms can gain at each point, as far as that varies.
///
/// With the velocity v of the frame, and `B = A + mass v`, the kinetic energy less `v . p` is
/// `|p - B|^2 / (2 mass) - mass |v|^2 / 2 - A . v`. Rashba's term gains up to its strength times `|B|`, beside a constant.
fn lowered(graph: &mut Graph, potential: Id, couplings: &[Strength], [index, count]: [usize; 2], mass: f64) -> Id {
    let find = |key: &str| couplings.iter().find(|strength| strength.key == key);
    let [rotation, rashba] = ["rotation", "rashba"].map(|key| find(key).map_or(0.0, |strength| strength.mean));
    let mut least = add_harmonic(graph, potential, -mass, &[rotation.abs(); 2]);
    let mut field = [0, 1, 2].map(|axis| node(graph, couplings, "vector_potential", 3 * index + axis));
    for (axis, speed) in [-rotation, rotation].into_iter().enumerate().filter(|_| rotation != 0.0) {
        let arm = graph.coordinate(1 - axis);
        least = add_product(graph, least, -speed, &[arm, field[axis]]);
        field[axis] = add_product(graph, field[axis], mass * speed, &[arm]);
    }
    let mut subtract_length = |graph: &mut Graph, factor: f64, parts: &[Id]| {
        let zero = graph.constant(0.0);
        let square = parts.iter().fold(zero, |sum, &part| add_product(graph, sum, 1.0, &[part, part]));
        let length = graph.apply(Operation::Sqrt, &[square]);
        least = add_product(graph, least, -factor, &[length]);
    };
    let spin = (count - 1) as f64 / 2.0;
    if rashba != 0.0 {
        subtract_length(graph, rashba * spin.max(1.0), &field);
    }
    if find("rabi").is_some_and(|rabi| rabi.entries[0].formula.is_some()) {
        let rabi = node(graph, couplings, "rabi", 0);
        subtract_length(graph, spin, &[rabi]);
    }
    least
}

fn mass(table: &Entry) -> Result<f64> {
    if let Some(entry) = ["species", "atoms", "trap_frequencies"].into_iter().find_map(|key| table.get(key)) {
        return Err(entry.error("needs a [physical] table; without one, give `fraction`, `mass` and `potential`"));
    }
    let read = |entry: &Entry| entry.number_where("a mass from 1e-6 to 1e6", |mass| MASSES.contains(&mass));
    table.get("mass").map_or(Ok(1.0), read)
}
