//! A formula as a list of operations, each after its arguments. Equal subexpressions are one node.

use std::{
    collections::HashMap,
    hash::{DefaultHasher, Hash, Hasher},
};

use super::operations::{Operand, Operation};

/// The index of a node.
pub type Id = usize;

/// A set of axes, one bit each.
pub type Axes = usize;
pub const X: Axes = 1;
pub const Y: Axes = 2;
pub const Z: Axes = 4;

/// Whole powers up to this one become products.
const LARGEST_PRODUCT: f64 = 32.0;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// By its bits.
    Constant(u64),
    Coordinate(usize),
    Apply(Operation, Vec<Id>),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub kind: Kind,
    /// The coordinates that its value depends on.
    pub axes: Axes,
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    known: HashMap<Kind, Id>,
}

impl Graph {
    fn intern(&mut self, kind: Kind, axes: Axes) -> Id {
        *self.known.entry(kind).or_insert_with_key(|kind| {
            self.nodes.push(Node { kind: kind.clone(), axes });
            self.nodes.len() - 1
        })
    }

    pub fn constant(&mut self, value: f64) -> Id {
        self.intern(Kind::Constant(value.to_bits()), 0)
    }

    pub fn coordinate(&mut self, axis: usize) -> Id {
        self.intern(Kind::Coordinate(axis), 1 << axis)
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        if let Kind::Constant(bits) = self.nodes[id].kind { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn scaled(&mut self, factor: f64, id: Id) -> Id {
        let factor = self.constant(factor);
        self.apply(Operation::Multiply, &[factor, id])
    }

    /// Adds an operation, or something simpler with the same value.
    pub fn apply(&mut self, operation: Operation, arguments: &[Id]) -> Id {
        let axes = arguments.iter().fold(0, |axes, &id| axes | self.nodes[id].axes);
        let values = [0, 1, 2, 3].map(|index| arguments.get(index).and_then(|&id| self.value(id)));
        if axes == 0 {
            let mut folded = [0.0];
            operation.apply(values.map(|value| Operand::Same(value.unwrap_or(0.0))), &mut folded);
            return self.constant(folded[0]);
        }
        match (operation, values[0], values[1]) {
            (Operation::Multiply, Some(1.0), _) | (Operation::Add, Some(0.0), _) => arguments[1],
            (Operation::Multiply | Operation::Power, _, Some(1.0)) | (Operation::Add, _, Some(0.0)) => arguments[0],
            (Operation::Divide, _, Some(divisor)) if is_power_of_two(divisor) => {
                self.scaled(divisor.recip(), arguments[0])
            }
            (Operation::Power, _, Some(0.5)) => self.apply(Operation::Sqrt, &arguments[..1]),
            (Operation::Power, _, Some(n)) if n.fract() == 0.0 && (1.0..=LARGEST_PRODUCT).contains(&n.abs()) => {
                let (one, product) = (self.constant(1.0), self.product(arguments[0], n.abs() as u32));
                if n > 0.0 { product } else { self.apply(Operation::Divide, &[one, product]) }
            }
            _ => self.intern(Kind::Apply(operation, arguments.to_vec()), axes),
        }
    }

    /// `base` to the power `n`, by squaring.
    fn product(&mut self, base: Id, n: u32) -> Id {
        match (n, &self.nodes[base].kind) {
            (1, _) => base,
            // r^2 is then a plain sum over the axes.
            (2, Kind::Apply(Operation::Sqrt, inner)) if self.is_sum_of_squares(inner[0], 3) => inner[0],
            (2, _) => self.apply(Operation::Multiply, &[base, base]),
            _ => {
                let square = self.product(base, 2);
                let even = self.product(square, n / 2);
                if n.is_multiple_of(2) { even } else { self.apply(Operation::Multiply, &[even, base]) }
            }
        }
    }

    fn is_sum_of_squares(&self, id: Id, depth: usize) -> bool {
        match &self.nodes[id].kind {
            Kind::Apply(Operation::Multiply, factors) => factors[0] == factors[1],
            Kind::Apply(Operation::Add, terms) => {
                depth > 0 && terms.iter().all(|&term| self.is_sum_of_squares(term, depth - 1))
            }
            _ => false,
        }
    }

    /// The nodes that `root` needs, renumbered, with `root` last.
    pub fn extract(&self, root: Id) -> Vec<Node> {
        let mut needed = vec![false; root + 1];
        needed[root] = true;
        for id in (0..=root).rev() {
            if let (true, Kind::Apply(_, arguments)) = (needed[id], &self.nodes[id].kind) {
                arguments.iter().for_each(|&argument| needed[argument] = true);
            }
        }
        let (mut nodes, mut renumbered) = (Vec::new(), vec![0; root + 1]);
        for id in (0..=root).filter(|&id| needed[id]) {
            let mut node = self.nodes[id].clone();
            if let Kind::Apply(_, arguments) = &mut node.kind {
                arguments.iter_mut().for_each(|argument| *argument = renumbered[*argument]);
            }
            renumbered[id] = nodes.len();
            nodes.push(node);
        }
        nodes
    }
}

fn is_power_of_two(value: f64) -> bool {
    value.is_normal() && value.to_bits() << 12 == 0
}

/// A hash of the last node that ignores the order of commuting arguments, and the rounding of a change of units.
pub fn fingerprint(nodes: &[Node]) -> u64 {
    let mut hashes: Vec<u64> = Vec::with_capacity(nodes.len());
    for node in nodes {
        let mut hasher = DefaultHasher::new();
        match &node.kind {
            Kind::Constant(bits) => format!("{:.13e}", f64::from_bits(*bits) + 0.0).hash(&mut hasher),
            Kind::Coordinate(axis) => axis.hash(&mut hasher),
            Kind::Apply(operation, arguments) => {
                let mut parts: Vec<u64> = arguments.iter().map(|&id| hashes[id]).collect();
                if operation.is_commutative() {
                    parts.sort_unstable();
                }
                (operation, parts).hash(&mut hasher);
            }
        }
        hashes.push(hasher.finish());
    }
    hashes.last().copied().unwrap_or(0)
}
