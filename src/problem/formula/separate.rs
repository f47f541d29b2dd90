//! Rearranges a formula so that a lattice needs most of it only along lines and planes: `exp(a(x) + b(y) + c(z))`
//! becomes a product, and the terms of the outermost sum are collected by their axes.

use std::collections::BTreeMap;

use super::{
    graph::{Axes, Graph, Id, Kind, Node, Z},
    operations::Operation,
};

/// A constant factor is multiplied into a sum only up to this size, so that it cannot overflow by itself.
const LARGEST_FACTOR: f64 = 1e30;

pub fn separate(nodes: &[Node]) -> Vec<Node> {
    let (mut graph, mut new) = (Graph::default(), Vec::<Id>::with_capacity(nodes.len()));
    for node in nodes {
        let id = match &node.kind {
            Kind::Constant(bits) => graph.constant(f64::from_bits(*bits)),
            Kind::Coordinate(axis) => graph.coordinate(*axis),
            Kind::Apply(Operation::Exp, argument) => exponential(&mut graph, new[argument[0]]),
            Kind::Apply(operation, arguments) => {
                graph.apply(*operation, &arguments.iter().map(|&id| new[id]).collect::<Vec<_>>())
            }
        };
        new.push(id);
    }
    // Inner sums keep their order, since their rounding may decide a comparison or the sign under a root.
    let mut halves = [graph.constant(0.0); 2];
    for (axes, term) in terms_by_axes(&mut graph, new[nodes.len() - 1]) {
        let half = &mut halves[usize::from(axes & Z != 0)];
        *half = graph.apply(Operation::Add, &[*half, term]);
    }
    let root = graph.apply(Operation::Add, &halves);
    graph.extract(root)
}

fn exponential(graph: &mut Graph, argument: Id) -> Id {
    let groups = terms_by_axes(graph, argument);
    if groups.contains_key(&graph.nodes[argument].axes) {
        return graph.apply(Operation::Exp, &[argument]);
    }
    let (mut sum, mut product) = (graph.constant(0.0), graph.constant(1.0));
    for (index, term) in groups.into_values().enumerate() {
        let factor = graph.apply(Operation::Exp, &[term]);
        product = if index == 0 { factor } else { graph.apply(Operation::ExpOfSum, &[sum, term, product, factor]) };
        sum = graph.apply(Operation::Add, &[sum, term]);
    }
    product
}

/// `root` as a sum with one term for each set of axes.
fn terms_by_axes(graph: &mut Graph, root: Id) -> BTreeMap<Axes, Id> {
    let (mut groups, mut pending) = (BTreeMap::new(), vec![(1.0, root)]);
    while let Some((factor, id)) = pending.pop() {
        let axes = graph.nodes[id].axes;
        let moderate = |(factor, _): &(f64, Id)| (LARGEST_FACTOR.recip()..LARGEST_FACTOR).contains(&factor.abs());
        match linear_parts(graph, factor, id) {
            Some(parts) if axes.count_ones() > 1 && parts.iter().all(moderate) => pending.extend(parts),
            _ => {
                let term = graph.scaled(factor, id);
                let sum = groups.get(&axes).map_or(term, |&sum| graph.apply(Operation::Add, &[term, sum]));
                groups.insert(axes, sum);
            }
        }
    }
    groups
}

/// `factor` times node `id` as a sum of multiples of its arguments, if it is one.
fn linear_parts(graph: &Graph, factor: f64, id: Id) -> Option<Vec<(f64, Id)>> {
    let Kind::Apply(operation, arguments) = &graph.nodes[id].kind else { return None };
    Some(match (operation, arguments.as_slice()) {
        (Operation::Negate, &[a]) => vec![(-factor, a)],
        (Operation::Add, &[a, b]) => vec![(factor, a), (factor, b)],
        (Operation::Subtract, &[a, b]) => vec![(factor, a), (-factor, b)],
        (Operation::Divide, &[a, b]) => vec![(factor / graph.value(b)?, a)],
        (Operation::Multiply, &[a, b]) => match graph.value(a) {
            Some(value) => vec![(factor * value, b)],
            None => vec![(factor * graph.value(b)?, a)],
        },
        _ => return None,
    })
}
