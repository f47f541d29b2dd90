//! Figures, as SVG.

mod axis;
mod canvas;
mod colours;
mod heat;
mod lines;
mod map;

pub use axis::Axis;
pub use canvas::panels;
pub use colours::Colours;
pub use heat::{Heatmap, Mark};
pub use lines::{Plot, Series};
pub use map::Map;
