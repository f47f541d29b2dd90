//! Formulas: parsed and simplified once, then evaluated on many points.

mod arguments;
mod evaluate;
mod functions;
mod graph;
mod operations;
mod parser;
mod quadratic;
mod separate;
mod tokens;

pub use arguments::{Argument, Effect};
pub use graph::{Graph, Id};
use graph::{Kind, Node};
pub use operations::Operation;
pub use parser::{RESERVED, Scope, parse};
pub use tokens::{Fault, leading_number, name_length, names};

use crate::points::Points;

#[derive(Clone, Debug)]
pub struct Formula {
    nodes: Vec<Node>,
    /// The same function, arranged so that most of it depends on few axes.
    separated: Vec<Node>,
}

impl Formula {
    pub fn new(graph: &Graph, root: Id) -> Self {
        let nodes = graph.extract(root);
        Self { separated: separate::separate(&nodes), nodes }
    }

    pub fn evaluate(&self, points: &Points, values: &mut [f64]) {
        match points {
            Points::Lattice(axes) => evaluate::lattice(&self.separated, axes, values),
            Points::Scattered(points) => evaluate::scattered(&self.nodes, points, values),
        }
    }

    /// Adds its operations to a graph, and returns its root there.
    pub fn copy_into(&self, graph: &mut Graph) -> Id {
        let mut ids: Vec<Id> = Vec::new();
        for node in &self.nodes {
            ids.push(match &node.kind {
                Kind::Constant(bits) => graph.constant(f64::from_bits(*bits)),
                Kind::Coordinate(axis) => graph.coordinate(*axis),
                Kind::Apply(operation, arguments) => {
                    graph.apply(*operation, &Vec::from_iter(arguments.iter().map(|&id| ids[id])))
                }
            });
        }
        ids[ids.len() - 1]
    }

    pub fn depends_on(&self, axis: usize) -> bool {
        self.nodes.last().is_some_and(|root| root.axes & 1 << axis != 0)
    }

    /// Equal for formulas that differ only in how they are written. Not to be stored.
    pub fn fingerprint(&self) -> u64 {
        graph::fingerprint(&self.nodes)
    }
}
