//! A discretisation as plain data, and what it will cost.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::problem::{Kind, limits};

/// Elements of this degree, with so many times the nodes along each axis, are about as accurate as a uniform grid.
const LIKE_DEGREE: usize = 12;
const LIKE_NODES: f64 = 1.6;
/// So many times the points leave about a hundredth of a small error.
const ENRICHMENT: f64 = 1.25;

/// A discretisation with every choice made. With the problem, it determines a space.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Grid {
    /// `edges` holds the ascending ends of the cells, one list an axis.
    Box { degree: usize, edges: Vec<Vec<f64>> },
    /// Evenly spaced `points` along each axis, strictly between its `walls` or in one period.
    Uniform { walls: Vec<[f64; 2]>, points: Vec<usize> },
    /// The problem's mesh after the `bisections`, and then `refine` uniform refinements.
    Mesh {
        degree: usize,
        refine: usize,
        /// For each round of local refinement, how often it bisects each cell. Only the grids of an accuracy have this
        /// list, and only they integrate V exactly in the cells that a jump cuts.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        bisections: Option<Vec<String>>,
    },
}

impl Grid {
    pub fn kind(&self) -> Kind {
        if self.points().is_some() { Kind::Uniform } else { Kind::Elements }
    }

    /// For a uniform grid, that of elements that are about as accurate.
    pub fn degree(&self) -> usize {
        match *self {
            Self::Box { degree, .. } | Self::Mesh { degree, .. } => degree,
            Self::Uniform { .. } => LIKE_DEGREE,
        }
    }

    /// The cells along each axis of a box, or of those elements.
    pub fn cells(&self) -> Option<Vec<usize>> {
        let like = |&points: &usize| (LIKE_NODES * points as f64 / LIKE_DEGREE as f64).ceil() as usize;
        let own = self.edges().map(|edges| edges.iter().map(|edges| edges.len() - 1).collect());
        own.or_else(|| Some(self.points()?.iter().map(like).collect()))
    }

    /// The same cells at another degree, if there is such a degree; or `factor` times the points.
    fn enriched(&self, of_box: usize, of_mesh: usize, factor: f64) -> Option<Self> {
        let mut other = self.clone();
        match &mut other {
            Self::Box { degree, .. } => *degree = Some(of_box).filter(|&it| it <= limits::BOX_DEGREE)?,
            Self::Mesh { degree, .. } => *degree = Some(of_mesh).filter(|&it| it <= limits::MESH_DEGREE)?,
            Self::Uniform { points, .. } => points.iter_mut().for_each(|n| *n = (factor * *n as f64).ceil() as usize),
        }
        Some(other)
    }

    /// The grid in which the error of this one is measured, if there is one.
    pub fn richer(&self) -> Option<Self> {
        // Three more degrees leave about a hundredth of a small error. Two may leave most of it.
        self.enriched(self.degree() + 3, (self.degree() + 1).max(limits::MESH_DEGREE), ENRICHMENT)
    }

    /// The finest grid of which this is a richer one.
    pub fn poorer(&self) -> Self {
        let lower = |by: usize| self.degree().saturating_sub(by).max(1);
        self.enriched(lower(3), lower(1), ENRICHMENT.recip()).expect("a lower degree is allowed")
    }

    /// The least grid that shows most of this one's error, if there is one.
    pub fn slightly_richer(&self) -> Option<Self> {
        self.enriched(self.degree() + self.degree().div_ceil(2).min(3), self.degree() + 1, ENRICHMENT)
    }

    /// Those of a uniform grid.
    pub fn points(&self) -> Option<&[usize]> {
        if let Self::Uniform { points, .. } = self { Some(points) } else { None }
    }

    /// The ends of the cells of a box.
    pub fn edges(&self) -> Option<&[Vec<f64>]> {
        if let Self::Box { edges, .. } = self { Some(edges) } else { None }
    }

    /// The rounds of local refinement of a mesh with an accuracy.
    pub fn bisections(&self) -> Option<&[String]> {
        if let Self::Mesh { bisections, .. } = self { bisections.as_deref() } else { None }
    }

    /// The uniform refinements of a mesh.
    pub fn refinements(&self) -> Option<usize> {
        if let Self::Mesh { refine, .. } = self { Some(*refine) } else { None }
    }
}

/// Words that follow a count of unknowns.
impl fmt::Display for Grid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind() {
            Kind::Uniform => write!(out, "of a uniform grid"),
            Kind::Elements => write!(out, "of degree {}", self.degree()),
        }
    }
}

/// What a grid will cost, worked out without MPI.
#[derive(Clone, Debug)]
pub struct Size {
    pub dimension: usize,
    pub dofs: u64,
    /// The ranks along each axis of a box. Empty for a mesh.
    pub split: Vec<usize>,
    /// The unknowns of the fullest rank.
    pub most_owned: u64,
    /// What the space, the trap and one preconditioner take on that rank.
    pub bytes: u64,
    /// The values of one stored field, and the bytes of the stored geometry.
    pub stored_values: u64,
    pub geometry_bytes: u64,
    pub warnings: Vec<String>,
}
