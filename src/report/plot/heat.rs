//! A picture of values over a rectangle, with its colour scale.

use base64::{Engine, engine::general_purpose::STANDARD};

use super::{
    axis::Axis,
    canvas::{Canvas, widest},
    colours::Colours,
};

/// A longer rectangle is squeezed to this shape.
const LONGEST: f64 = 4.0;

pub struct Heatmap<'a> {
    pub title: String,
    /// Across, upwards, and of the colours.
    pub labels: [String; 3],
    /// Across and upwards.
    pub extent: [[f64; 2]; 2],
    /// Rows of `columns` values, from the bottom up. NaN is drawn grey.
    pub values: &'a [f64],
    pub columns: usize,
    pub colours: Colours<'a>,
    pub marks: Vec<Mark>,
}

/// A small circle or square around a point.
pub struct Mark {
    pub at: [f64; 2],
    pub is_round: bool,
}

impl Heatmap<'_> {
    /// One `<svg>` element, with the same scale along both axes unless the rectangle is very long.
    pub fn svg(&self) -> String {
        let mut canvas = Canvas::new(&self.title);
        let [width, height] = self.extent.map(|[low, high]| high - low);
        let shape = (width / height).clamp(1.0 / LONGEST, LONGEST);
        let wide = (280.0 * shape).min(330.0).round();
        let tall = (wide / shape).round();
        let (left, top) = (235.0 - wide / 2.0, 172.0 - tall / 2.0);

        canvas.add(&image([left, top, wide, tall], &self.colours.picture(self.values, self.columns)));
        let [x, y] = [0, 1].map(|a| Axis::linear(&self.labels[a]).between(self.extent[a][0], self.extent[a][1]));
        let [x, y] =
            [(&x, [left, left + wide]), (&y, [top + tall, top])].map(|(axis, ends)| axis.fit([].into_iter(), ends));
        canvas.frame(&x, &y, false);
        if !self.marks.is_empty() {
            let outline = |mark: &Mark| {
                let (x, y) = (x.pixel(mark.at[0])?, y.pixel(mark.at[1])?);
                Some(match mark.is_round {
                    true => format!("M{:.1} {y:.1}a4 4 0 0 0 8 0a4 4 0 0 0-8 0", x - 4.0),
                    false => format!("M{:.1} {:.1}h7v7h-7z", x - 3.5, y - 3.5),
                })
            };
            let steps: String = self.marks.iter().filter_map(outline).collect();
            canvas.clipped(&x, &y, |canvas| {
                canvas.path(&steps, r##"class="marks" stroke="#1f2328" stroke-width="1.3""##)
            });
        }

        draw_scale(&mut canvas, left + wide + 16.0, self.colours, &self.labels[2]);
        canvas.finish()
    }
}

/// The bar of colours, from the pixel `bar` on, with its ticks and its label.
pub fn draw_scale(canvas: &mut Canvas, bar: f64, colours: Colours, label: &str) {
    canvas.add(&image([bar, 32.0, 12.0, 280.0], &colours.bar()));
    let [low, high] = colours.range();
    let ticks = Axis::linear("").between(low, high).fit([].into_iter(), [312.0, 32.0]).ticks(Canvas::ROW);
    for (at, text) in &ticks {
        canvas.path(&format!("M{} {at:.1}h4", bar + 12.0), r##"stroke="#57606a""##);
        canvas.text([bar + 19.0, at + 4.0], "", text);
    }
    canvas.upright_text([(bar + 36.0 + widest(&ticks)).min(Canvas::SIZE[0] - 4.0), 172.0], label);
}

/// An `<image>` element that holds its own pixels.
fn image([x, y, width, height]: [f64; 4], png: &[u8]) -> String {
    format!(
        r#"<image x="{x}" y="{y}" width="{width}" height="{height}" preserveAspectRatio="none" href="data:image/png;base64,{}"/>"#,
        STANDARD.encode(png)
    )
}
