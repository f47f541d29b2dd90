//! A picture of values over a rectangle, with its colour scale.

use base64::{Engine, engine::general_purpose::STANDARD};

use super::{
    axis::Axis,
    canvas::{Canvas, widest},
};

/// The colours of the scale. One more stands for "no value".
const SHADES: u8 = 255;
const NO_VALUE: [u8; 3] = [0xe6, 0xe8, 0xeb];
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
    /// The top of the colour scale, which begins at 0.
    pub most: f64,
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

        let shade =
            |value: f64| if value.is_nan() { SHADES } else { (value / self.most * 254.0).round().min(254.0) as u8 };
        let shades: Vec<u8> = self.values.chunks(self.columns).rev().flatten().map(|&value| shade(value)).collect();
        canvas.add(&image([left, top, wide, tall], &shades, self.columns));
        let [x, y] = [0, 1].map(|a| Axis::linear(&self.labels[a]).between(self.extent[a][0], self.extent[a][1]));
        let [x, y] =
            [(&x, [left, left + wide]), (&y, [top + tall, top])].map(|(axis, ends)| axis.fit([].into_iter(), ends));
        canvas.frame(&x, &y, false);

        let bar = left + wide + 16.0;
        canvas.add(&image([bar, 32.0, 12.0, 280.0], &Vec::from_iter((0..SHADES).rev()), 1));
        let ticks = Axis::linear("").between(0.0, self.most).fit([].into_iter(), [312.0, 32.0]).ticks(Canvas::ROW);
        for (at, text) in &ticks {
            canvas.path(&format!("M{} {at:.1}h4", bar + 12.0), r##"stroke="#57606a""##);
            canvas.text([bar + 19.0, at + 4.0], "", text);
        }
        canvas.upright_text([(bar + 36.0 + widest(&ticks)).min(Canvas::SIZE[0] - 4.0), 172.0], &self.labels[2]);
        canvas.finish()
    }
}

/// An `<image>` element that holds its own pixels, given in rows from the top.
fn image([x, y, width, height]: [f64; 4], shades: &[u8], columns: usize) -> String {
    let colours = (0..SHADES).map(|shade| colorous::INFERNO.eval_rational(shade.into(), SHADES.into()).into_array());
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns as u32, (shades.len() / columns) as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(colours.chain([NO_VALUE]).flatten().collect::<Vec<u8>>());
    encoder.write_header().and_then(|mut writer| writer.write_image_data(shades)).expect("the rows fill the image");
    format!(
        r#"<image x="{x}" y="{y}" width="{width}" height="{height}" preserveAspectRatio="none" href="data:image/png;base64,{}"/>"#,
        STANDARD.encode(bytes)
    )
}
