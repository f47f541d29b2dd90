//! Functions given as values on a regular grid: the files that hold them, and their interpolants.

mod basis;
mod edges;
mod facts;
mod formats;
mod reading;
mod samples;
mod spline;
mod spots;
mod tensor;

pub use facts::{Coordinate, Facts, Origin, ROUNDING};
pub use formats::{Margins, Request, has_array_ending, holds_array, load};
pub use reading::Reading;
pub use samples::Samples;
pub use spline::{Layout, Spline};
