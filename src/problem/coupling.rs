//! The numbers that give the terms their strengths.

use std::sync::Arc;

use super::{
    Function,
    formula::{Formula, Graph, Id},
};
use crate::points::{Point, Points};

/// One such number, in the equation's units. It may vary in space.
#[derive(Clone, Debug)]
pub struct Coupling {
    /// Its value. For a formula, that at the origin, or 0 if it has none there: it then serves only for first guesses.
    pub typical: f64,
    pub formula: Option<Function>,
}

/// All that one key gives.
#[derive(Clone, Debug)]
pub struct Strength {
    pub key: &'static str,
    pub entries: Vec<Coupling>,
    /// One number for all of them, as evenly mixed components feel them.
    pub mean: f64,
}

impl From<f64> for Coupling {
    fn from(typical: f64) -> Self {
        Self { typical, formula: None }
    }
}

impl Coupling {
    /// The formula at `root`, which errors point at as they do at `like`.
    pub(super) fn of(graph: &Graph, root: Id, like: &Function) -> Self {
        graph.value(root).map(Self::from).unwrap_or_else(|| {
            let formula = Arc::new(Formula::new(graph, root));
            let formula = Some(Function { formula, features: Default::default(), ..like.clone() });
            let coupling = Self { typical: 0.0, formula };
            Self { typical: Some(coupling.at([0.0; 3])).filter(|it| it.is_finite()).unwrap_or(0.0), ..coupling }
        })
    }

    /// Copies it into a graph.
    pub(super) fn node_in(&self, graph: &mut Graph) -> Id {
        match &self.formula {
            Some(function) => function.formula.copy_into(graph),
            None => graph.constant(self.typical),
        }
    }

    pub fn is_zero(&self) -> bool {
        self.formula.is_none() && self.typical == 0.0
    }

    pub fn values(&self, points: &Points) -> Vec<f64> {
        let mut values = vec![self.typical; points.len()];
        self.formula.iter().for_each(|function| function.evaluate(points, &mut values));
        values
    }

    pub fn at(&self, point: Point) -> f64 {
        self.values(&Points::Scattered(vec![point]))[0]
    }

    /// Equal but for the rounding of a change of units.
    pub fn same_as(&self, other: &Self) -> bool {
        match (&self.formula, &other.formula) {
            (Some(mine), Some(theirs)) => mine.same_as(theirs),
            (None, None) => (self.typical - other.typical).abs() <= 1e-14 * self.typical.abs().max(other.typical.abs()),
            _ => false,
        }
    }
}
