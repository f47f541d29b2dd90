//! The iterations, written once against the trait of a space.

mod conjugate;
mod damped;
mod equation;
mod inverse;
mod iterate;
mod iteration;
mod line;
mod resolvent;
pub mod start;

pub use equation::Equation;
pub use inverse::shift;
pub use iterate::Iterate;
pub use iteration::{Iteration, Memory, Step};
pub use resolvent::Resolvent;

use crate::{error::Result, problem::Method};

/// Sets up `method`. Collective.
pub fn iteration(equation: &Equation, method: Method) -> Result<Box<dyn Iteration>> {
    Ok(match method {
        Method::Auto => Box::new(conjugate::Conjugate::new(equation)?),
        Method::Inverse | Method::Gfdn { .. } | Method::Shifted { .. } => {
            Box::new(inverse::Inverse::new(equation, method)?)
        }
        Method::Damped(damping) => Box::new(damped::Damped::new(equation, damping)?),
    })
}
