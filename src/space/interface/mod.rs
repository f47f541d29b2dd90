//! What the layers above need of a space, one trait a job.
//!
//! Three layouts of flat arrays occur, each this rank's part:
//! - a *field*: the values of a function at the owned interior nodes;
//! - a *load*: a functional, tested with the basis functions of the same nodes;
//! - a *coefficient*: values at the quadrature points of the owned cells.
//!
//! A method is collective unless it, or its trait, says that it is local.

mod algebra;
mod indicators;
mod partition;
mod sampling;
mod storage;

pub use algebra::{Algebra, Apply, Flow, Pointwise, Preconditioner, Single, Solve, Surrogate, Visit};
pub use indicators::{
    Assessment, AxisIndicators, Demands, Indicators, Integrand, LEVEL_FACTOR, Layer, Nonlinear, Sampled, Wells,
};
pub use partition::Partition;
pub use sampling::Sampling;
pub use storage::{Slab, Storage, Table};

/// Functions that vanish on the wall, and repeat along periodic axes.
pub trait Space: Partition + Algebra + Sampling + Storage + Indicators {}
