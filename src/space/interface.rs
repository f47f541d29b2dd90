//! What the methods need of a finite element space.
//!
//! Three layouts of flat arrays occur, each this rank's part:
//! - a *field*: the values of a function at the owned interior nodes;
//! - a *load*: a functional, tested with the basis functions of the same nodes;
//! - a *coefficient*: values at the quadrature points of the owned cells.

use std::{borrow::Cow, ops::Range, rc::Rc};

use serde::{Deserialize, Serialize};

use crate::{error::Result, parallel::World, points::Points};

/// A discretisation with every choice made. With the problem, it determines a space.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Grid {
    /// `edges` holds the ascending ends of the cells, one list an axis.
    Box { degree: usize, edges: Vec<Vec<f64>> },
    /// The problem's mesh after `refine` uniform refinements.
    Mesh { degree: usize, refine: usize },
}

impl Grid {
    pub fn degree(&self) -> usize {
        match *self {
            Self::Box { degree, .. } | Self::Mesh { degree, .. } => degree,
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
    /// What the space and one preconditioner take on that rank.
    pub bytes: u64,
    /// The values of one stored field, and the bytes of the stored geometry.
    pub stored_values: u64,
    pub geometry_bytes: u64,
    pub warnings: Vec<String>,
}

/// This rank's block of a stored array, in row-major order. The blocks of all ranks tile the array; some may be empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Slab {
    pub shape: Vec<usize>,
    pub part: Vec<Range<usize>>,
}

/// A stored array that says where the values of a field lie.
pub enum Table {
    Reals(Slab, Vec<f64>),
    Indices(Slab, Vec<i64>),
}

/// The operator `-1/2 Laplace + floor + max(V + density u^2 - level, 0)`, with `floor > 0` and V the space's potential.
/// One of this form is close to every operator that is inverted.
#[derive(Clone, Copy, Debug)]
pub struct Surrogate {
    pub floor: f64,
    pub density: f64,
    pub level: f64,
}

/// A cheap, linear, symmetric and positive definite stand-in for the inverse of a [`Surrogate`].
pub trait Preconditioner {
    /// Called before the first `apply` and then before every solve, so costly set-up is kept while it still serves.
    fn update(&mut self, u: &[f64], surrogate: Surrogate) -> Result<()>;

    fn apply(&self, load: &[f64], field: &mut [f64]);
}

/// Like [`Space::apply`].
pub type Apply = Box<dyn Fn(&[f64], &[f64], &mut [f64])>;

/// Takes a run of a coefficient's entries, their quadrature weights, and the values of some fields there.
pub type Visit<'a> = &'a mut dyn FnMut(Range<usize>, &[f64], &[&[f64]]);

/// Turns a load into a field, in place.
pub type Solve = Box<dyn Fn(&mut [f64])>;

/// Continuous elements that vanish on the wall. A method is collective unless it says that it is local.
pub trait Space {
    /// Local.
    fn world(&self) -> World;
    /// Local.
    fn grid(&self) -> &Grid;
    /// Local.
    fn dimension(&self) -> usize;
    /// The least box around the whole domain, one pair an axis. Local.
    fn bounds(&self) -> Vec<[f64; 2]>;
    /// The unknowns of all ranks. Local.
    fn dofs(&self) -> usize;
    /// The length of a field, which may be 0. Local.
    fn owned(&self) -> usize;
    /// Sentences on anything doubtful about the domain. Local, and the same on all ranks.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
    /// The seconds of its making that went into reading and distributing a mesh. Local, and the same on all ranks.
    fn load_seconds(&self) -> f64 {
        0.0
    }

    /// Where the values of a field lie. Local.
    fn nodes(&self) -> Cow<'_, Points>;
    /// For each owned node, a number that no other node has and that does not depend on the partition. Local.
    fn node_numbers(&self) -> Vec<u64>;

    /// Where the values of a coefficient lie. Local.
    fn quadrature_points(&self) -> Cow<'_, Points>;
    /// Visits all entries of a coefficient in runs, each with its quadrature weights. Local.
    fn quadrature(&self, visit: &mut dyn FnMut(Range<usize>, &[f64]));
    /// As `quadrature`, with the values of `fields` in each run. None is held at all points at once.
    fn quadrature_of(&self, fields: &[&[f64]], visit: Visit);
    /// A field as a coefficient.
    fn at_points<'a>(&self, field: &'a [f64]) -> Cow<'a, [f64]>;
    /// The coefficient `V - min V`. Every layer below the report works with this potential. Local.
    fn potential(&self) -> &[f64];
    /// `min V`, over the quadrature points of all ranks. Local.
    fn potential_minimum(&self) -> f64;
    /// `V - min V` at the owned nodes. Local.
    fn nodal_potential(&self) -> &[f64];

    /// The load `(-1/2 Laplace + c) x`, for a coefficient `c`.
    fn apply(&self, c: &[f64], x: &[f64], load: &mut [f64]);
    /// Where the mass matrix M is diagonal, `apply` between two factors `M^-1/2`, at the cost of `apply` alone.
    fn orthonormal_operator(&self) -> Option<Apply> {
        None
    }
    /// The load `c x`. With no `c`, this is the mass matrix.
    fn weigh(&self, c: Option<&[f64]>, x: &[f64], load: &mut [f64]);
    /// A positive diagonal that stands in for the mass matrix. Local.
    fn lumped_mass(&self) -> Vec<f64>;
    /// Sets `residual` to the load `linear + (beta u^2 - lambda) u`, and returns this rank's part of
    /// the sum of `residual^2 / lumped mass`.
    fn residual(&self, u: &[f64], linear: &[f64], beta: f64, lambda: f64, residual: &mut [f64]) -> f64;
    /// The largest eigenvalue of `-1/2 Laplace`, within a small factor. Local, and the same on all ranks.
    fn stiffness(&self) -> f64;
    fn preconditioner(self: Rc<Self>) -> Result<Box<dyn Preconditioner>>;
    /// Where the space has one, a stand-in for the inverse of `-1/2 div(u^2 grad w) + sink w` on smooth w that are free
    /// at the wall. It is linear, symmetric and not negative. `sink` is a positive load.
    fn envelope_solver(&self, _u: &[f64], _sink: &[f64]) -> Result<Option<Solve>> {
        Ok(None)
    }

    /// The values of `field` at this rank's own choice of points, with 0 outside the domain.
    fn sample(&self, field: &[f64], at: &Points) -> Vec<f64>;

    /// This rank's block of a stored field, whose order does not depend on the partition and which includes the wall.
    /// Local.
    fn stored_slab(&self) -> Slab;
    /// The values of that block.
    fn to_stored(&self, field: &[f64]) -> Vec<f64>;
    /// The inverse of `to_stored`, bit for bit.
    fn to_field(&self, stored: &[f64]) -> Vec<f64>;
    /// The named arrays that place a stored field in space.
    fn geometry(&self) -> Vec<(&'static str, Table)>;
}
