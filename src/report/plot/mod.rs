//! Figures, as SVG.

mod axis;
mod canvas;
mod lines;

pub use axis::Axis;
pub use lines::{Plot, Series};
