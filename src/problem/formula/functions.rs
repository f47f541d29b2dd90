//! The functions that a formula can call, by name.

use super::{
    graph::{Graph, Id},
    operations::{LIBRARY, Operation},
};

#[derive(Clone, Copy)]
pub enum Callable {
    /// With its number of arguments.
    Fixed(Operation, usize),
    /// Applied in turn to two or more arguments.
    Folded(Operation),
    Hypot,
}

const OWN: &[(&str, Callable)] = &[
    ("sqrt", Callable::Fixed(Operation::Sqrt, 1)),
    ("abs", Callable::Fixed(Operation::Abs, 1)),
    ("exp", Callable::Fixed(Operation::Exp, 1)),
    ("pow", Callable::Fixed(Operation::Power, 2)),
    ("atan2", Callable::Fixed(Operation::Atan2, 2)),
    ("mod", Callable::Fixed(Operation::Mod, 2)),
    ("if", Callable::Fixed(Operation::If, 3)),
    ("where", Callable::Fixed(Operation::If, 3)),
    ("min", Callable::Folded(Operation::Min)),
    ("max", Callable::Folded(Operation::Max)),
    ("hypot", Callable::Hypot),
];

pub fn names<'a>() -> impl Iterator<Item = &'a str> {
    OWN.iter().map(|(name, _)| *name).chain(LIBRARY.iter().map(|(name, _)| *name))
}

impl Callable {
    pub fn named(name: &str) -> Option<Self> {
        // NumPy writes arcsin for asin.
        let name = if name == "ln" { "log".to_owned() } else { name.replacen("arc", "a", 1) };
        let own = OWN.iter().find(|(known, _)| *known == name).map(|(_, callable)| *callable);
        own.or_else(|| Some(Self::Fixed(Operation::Library(LIBRARY.iter().position(|(known, _)| *known == name)?), 1)))
    }

    /// The call, or else how many arguments it takes.
    pub fn call(self, graph: &mut Graph, arguments: &[Id]) -> Result<Id, String> {
        match self {
            Self::Fixed(operation, count) if arguments.len() == count => Ok(graph.apply(operation, arguments)),
            Self::Fixed(_, 1) => Err("1 argument".to_owned()),
            Self::Fixed(_, count) => Err(format!("{count} arguments")),
            _ if arguments.len() < 2 => Err("2 or more arguments".to_owned()),
            Self::Folded(operation) => {
                Ok(arguments[1..].iter().fold(arguments[0], |a, &b| graph.apply(operation, &[a, b])))
            }
            Self::Hypot => {
                let squares: Vec<Id> = arguments.iter().map(|&a| graph.apply(Operation::Multiply, &[a, a])).collect();
                let sum = Self::Folded(Operation::Add).call(graph, &squares)?;
                Ok(graph.apply(Operation::Sqrt, &[sum]))
            }
        }
    }
}
