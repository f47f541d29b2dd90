//! The parts that all figures share: the SVG element, text, and a frame with ticks.

use super::axis::{LETTER, Scale};
use crate::report::markup::{escape, shorten};

pub struct Canvas {
    title: String,
    body: String,
}

impl Canvas {
    /// Of every figure, in pixels.
    pub const SIZE: [f64; 2] = [500.0, 360.0];
    /// The least spacing of the ticks of an upright axis.
    pub const ROW: f64 = 42.0;

    pub fn new(title: &str) -> Self {
        let mut canvas = Self { title: title.to_owned(), body: String::new() };
        let title = shorten(title, (Self::SIZE[0] / (1.1 * LETTER)) as usize);
        canvas.text([Self::SIZE[0] / 2.0, 19.0], r#"text-anchor="middle" font-weight="600""#, &title);
        canvas
    }

    pub fn add(&mut self, element: &str) {
        self.body.push_str(element);
        self.body.push('\n');
    }

    pub fn text(&mut self, [x, y]: [f64; 2], attributes: &str, text: &str) {
        self.add(&format!(r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, escape(text)));
    }

    /// Text that reads upwards, centred on a point of its base line.
    pub fn upright_text(&mut self, [x, y]: [f64; 2], text: &str) {
        self.text([x, y], &format!(r#"text-anchor="middle" transform="rotate(-90 {x:.1} {y:.1})""#), text);
    }

    pub fn path(&mut self, steps: &str, attributes: &str) {
        self.add(&format!(r#"<path d="{steps}" fill="none" {attributes}/>"#));
    }

    /// Shows only that part of a drawing which lies within the frame. A nested viewport needs no id, which could clash
    /// with that of another figure on the page.
    pub fn clipped(&mut self, x: &Scale, y: &Scale, draw: impl FnOnce(&mut Self)) {
        let ([left, right], [bottom, top]) = (x.ends, y.ends);
        let (width, height) = (right - left, bottom - top);
        self.add(&format!(
            r#"<svg x="{left}" y="{top}" width="{width}" height="{height}" viewBox="{left} {top} {width} {height}">"#
        ));
        draw(self);
        self.add("</svg>");
    }

    /// The frame, with ticks, labels and perhaps a grid.
    pub fn frame(&mut self, x: &Scale, y: &Scale, grid: bool) {
        let ([left, right], [bottom, top]) = (x.ends, y.ends);
        let (mut marks, mut lines) = (format!("M{left} {top}V{bottom}H{right}V{top}Z"), String::new());
        let spacing = (widest(&x.ticks(60.0)) + 24.0).max(55.0);
        for (at, text) in x.ticks(spacing) {
            marks += &format!("M{at:.1} {bottom}v4");
            lines += &format!("M{at:.1} {bottom}V{top}");
            self.text([at, bottom + 18.0], r#"text-anchor="middle""#, &text);
        }
        let ticks = y.ticks(Self::ROW.min((bottom - top) / 4.0));
        for (at, text) in &ticks {
            marks += &format!("M{left} {at:.1}h-4");
            lines += &format!("M{left} {at:.1}H{right}");
            self.text([left - 7.0, at + 4.0], r#"text-anchor="end""#, text);
        }
        if grid {
            self.path(&lines, r##"stroke="#e6e8eb""##);
        }
        self.path(&marks, r##"stroke="#57606a""##);
        let label = shorten(x.label(), (Self::SIZE[0] / LETTER) as usize - 10);
        self.text([(left + right) / 2.0, bottom + 37.0], r#"text-anchor="middle""#, &label);
        let label = shorten(y.label(), (Self::SIZE[1] / LETTER) as usize);
        self.upright_text([left - widest(&ticks) - 17.0, (top + bottom) / 2.0], &label);
    }

    pub fn finish(self) -> String {
        svg(Self::SIZE, &self.title, &self.body)
    }
}

/// The width of the longest label, in pixels.
pub fn widest(ticks: &[(f64, String)]) -> f64 {
    LETTER * ticks.iter().map(|(_, text)| text.chars().count()).max().unwrap_or(0) as f64
}

/// Several figures as one picture, `columns` abreast.
pub fn panels(title: &str, figures: &[String], columns: usize) -> String {
    let [width, height] = Canvas::SIZE;
    let placed = figures.iter().enumerate().map(|(i, figure)| {
        let (x, y) = ((i % columns) as f64 * width, (i / columns) as f64 * height);
        format!("<g transform=\"translate({x} {y})\">\n{figure}</g>\n")
    });
    let size = [columns.min(figures.len()) as f64 * width, figures.len().div_ceil(columns) as f64 * height];
    svg(size, title, &placed.collect::<String>())
}

/// An SVG element on white, which serves both as a file and within a page.
fn svg([width, height]: [f64; 2], title: &str, body: &str) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         role=\"img\" aria-label=\"{}\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"12.5\" fill=\"#1f2328\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{body}</svg>\n",
        escape(title)
    )
}
