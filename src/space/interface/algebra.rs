//! Quadrature, the operators `-1/2 Laplace + c`, and stand-ins for their inverses.

use std::{borrow::Cow, ops::Range};

use crate::{error::Result, space::motion::Motion};

/// A coefficient that depends on a field, and is never held whole. It takes a run of the coefficient's entries and the
/// field's values there, and writes its own.
pub type Pointwise<'a> = &'a dyn Fn(Range<usize>, &[f64], &mut [f64]);

/// Takes a run of a coefficient's entries, their quadrature weights, and the values of some fields there.
pub type Visit<'a> = &'a mut dyn FnMut(Range<usize>, &[f64], &[&[f64]]);

/// Like [`Algebra::apply`].
pub type Apply = Box<dyn Fn(&[f64], &[f64], &mut [f64])>;

/// Takes a factor, a field x and a load, and adds the factor times the load of `v . grad x`. Collective.
pub type Flow = Box<dyn Fn(f64, &[f64], &mut [f64])>;

/// Turns a load into a field, in place.
pub type Solve = Box<dyn Fn(&mut [f64])>;

/// The operator `-1/2 Laplace + floor + max(excess(u), 0)`, with `floor > 0`.
/// One of this form is close to every operator that is inverted.
#[derive(Clone, Copy)]
pub struct Surrogate<'a> {
    pub floor: f64,
    pub excess: Pointwise<'a>,
    pub u: &'a [f64],
}

/// A cheap, linear, symmetric and positive definite stand-in for the inverse of a [`Surrogate`].
pub trait Preconditioner {
    /// Called before the first `apply` and then before every solve, so costly set-up is kept while it still serves.
    fn update(&mut self, surrogate: Surrogate) -> Result<()>;

    fn apply(&self, load: &[f64], field: &mut [f64]);
}

/// `-1/2 Laplace + c` in single precision, on nodes of equal mass.
pub trait Single {
    /// That of a node.
    fn mass(&self) -> f64;
    /// The diagonal of `-1/2 Laplace`.
    fn diagonal(&self) -> f64;
    /// Sets `y` to the image of `x`, and returns this rank's part of the sum of `x y`. Collective.
    fn apply(&self, c: &[f32], x: &[f32], y: &mut [f32]) -> f64;
}

pub trait Algebra {
    /// Whether the nodes are the quadrature points, so that a field is also a coefficient. Local.
    fn is_collocated(&self) -> bool;
    /// Visits all entries of a coefficient in runs, each with its quadrature weights. Local.
    fn quadrature(&self, visit: &mut dyn FnMut(Range<usize>, &[f64]));
    /// As `quadrature`, with the values of `fields` in each run. None is held at all points at once. A space that is not
    /// collocated overrides this and the next.
    fn quadrature_of(&self, fields: &[&[f64]], visit: Visit) {
        let mut values = fields.to_vec();
        self.quadrature(&mut |run, weights| {
            values.iter_mut().zip(fields).for_each(|(values, field)| *values = &field[run.clone()]);
            visit(run, weights, &values);
        });
    }
    /// A field as a coefficient.
    fn at_points<'a>(&self, field: &'a [f64]) -> Cow<'a, [f64]> {
        Cow::Borrowed(field)
    }

    /// The load `(-1/2 Laplace + c) x`, for a coefficient `c`.
    fn apply(&self, c: &[f64], x: &[f64], load: &mut [f64]);
    /// Where the mass matrix M is diagonal, `apply` between two factors `M^-1/2`, at the cost of `apply` alone.
    fn orthonormal_operator(&self) -> Option<Apply> {
        None
    }
    /// Where M is a multiple of the identity, that operator in single precision and in multiples of the energy `unit`.
    fn in_single_precision(&self, _unit: f64) -> Option<Box<dyn Single>> {
        None
    }
    /// The derivative along the velocity v of `motion`. Its matrix is exactly antisymmetric.
    fn flow(&self, motion: Motion) -> Flow;
    /// The load `c x`. With no `c`, this is the mass matrix.
    fn apply_mass(&self, c: Option<&[f64]>, x: &[f64], load: &mut [f64]);
    /// A positive diagonal that stands in for the mass matrix. Local.
    fn lumped_mass(&self) -> Vec<f64>;
    /// Sets `residual` to `load + c(u) u`, and returns this rank's part of the sum of `residual^2 / lumped mass`.
    fn residual(&self, load: &[f64], c: Pointwise, u: &[f64], residual: &mut [f64]) -> f64;
    /// The largest eigenvalue of `-1/2 Laplace`, within a small factor. Local, and the same on all ranks.
    fn largest_kinetic(&self) -> f64;
    /// The kinetic energy that a normalised `u` would have if that operator were only its diagonal, or more.
    fn diagonal_kinetic(&self, _u: &[f64]) -> f64 {
        // The diagonal is about this much smaller, on cells of one size.
        self.largest_kinetic() / 20.0
    }
    /// As much of the largest eigenvalue as magnifies the rounding errors of the residual of a normalised `u`.
    fn largest_kinetic_on(&self, _u: &[f64]) -> f64 {
        self.largest_kinetic()
    }

    fn preconditioner(&self) -> Result<Box<dyn Preconditioner>>;
    /// Where the space has one, a stand-in for the inverse of `-1/2 div(u^2 grad w) + sink w` on smooth w that are free
    /// at the wall. It is linear, symmetric and not negative. `sink` is a positive load.
    fn envelope_solver(&self, _u: &[f64], _sink: &[f64]) -> Result<Option<Solve>> {
        Ok(None)
    }
}
