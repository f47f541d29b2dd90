//! A table of values as coloured cells, such as a phase diagram.

use super::{
    axis::Axis,
    canvas::{Canvas, widest},
    colours::Colours,
    heat::draw_scale,
};

pub struct Map {
    pub title: String,
    /// Across and upwards, each with a name for every cell.
    pub axes: [Axis; 2],
    /// That of the colours.
    pub label: String,
    /// Rows of `columns` cells, from the bottom up: a value, or else a letter that says why there is none.
    pub cells: Vec<Result<f64, char>>,
    pub columns: usize,
}

impl Map {
    /// One `<svg>` element.
    pub fn svg(&self) -> String {
        let mut canvas = Canvas::new(&self.title);
        let values = || self.cells.iter().flatten().copied();
        let (least, most) = (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max));
        let colours = match (least, most) {
            _ if least < most => Colours::Between { least, most },
            _ if least == most => Colours::Between { least: least.min(0.0), most: if most > 0.0 { most } else { 1.0 } },
            _ => Colours::Between { least: 0.0, most: 1.0 },
        };
        let y = self.axes[1].fit([].into_iter(), [312.0, 32.0]);
        let left = (widest(&y.ticks(Canvas::ROW)) + 34.0).clamp(62.0, 160.0);
        let x = self.axes[0].fit([].into_iter(), [left, 375.0]);
        let (width, height) = ((375.0 - left) / self.columns as f64, 280.0 / (self.cells.len() / self.columns) as f64);
        let palette = colours.palette();
        for (index, cell) in self.cells.iter().enumerate() {
            let (x, y) =
                (left + width * (index % self.columns) as f64, 312.0 - height * (index / self.columns + 1) as f64);
            let [red, green, blue] = palette[usize::from(colours.shade(cell.unwrap_or(f64::NAN)))];
            canvas.add(&format!(
                r##"<rect x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}" fill="#{red:02x}{green:02x}{blue:02x}" shape-rendering="crispEdges"/>"##
            ));
            if let (Err(letter), true) = (cell, width.min(height) > 10.0) {
                canvas.text([x + width / 2.0, y + height / 2.0 + 4.0], r#"text-anchor="middle""#, &letter.to_string());
            }
        }
        canvas.frame(&x, &y, false);
        draw_scale(&mut canvas, 391.0, colours, &self.label);
        canvas.finish()
    }
}
