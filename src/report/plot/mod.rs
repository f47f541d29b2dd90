//! Figures, as SVG.

mod axis;
mod canvas;
mod heat;
mod lines;

pub use axis::Axis;
pub use heat::Heatmap;
pub use lines::{Plot, Series};
