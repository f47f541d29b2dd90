//! Line plots.

use super::{
    axis::{Axis, LETTER, Scale},
    canvas::{Canvas, widest},
};
use crate::report::markup::shorten;

/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

#[derive(Clone, Debug, Default)]
pub struct Series {
    /// A series with an empty name stays out of the legend.
    name: String,
    points: Vec<[f64; 2]>,
    level: Option<f64>,
    markers: bool,
    dashed: bool,
}

impl Series {
    /// A point that the axes cannot show, such as a NaN, leaves a gap.
    pub fn line(name: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { name: name.into(), points: points.into_iter().collect(), ..Self::default() }
    }

    /// A dashed line across the plot at the height `y`.
    pub fn level(name: impl Into<String>, y: f64) -> Self {
        Self { level: Some(y), ..Self::line(name, []).dashed() }
    }

    pub fn with_markers(self) -> Self {
        Self { markers: true, ..self }
    }

    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }

    fn pixels(&self, x: &Scale, y: &Scale) -> Vec<Option<[f64; 2]>> {
        match self.level {
            Some(level) => x.ends.iter().map(|&end| Some([end, y.pixel(level)?])).collect(),
            None => self.points.iter().map(|point| Some([x.pixel(point[0])?, y.pixel(point[1])?])).collect(),
        }
    }

    fn draw(&self, canvas: &mut Canvas, index: usize, line: &[Option<[f64; 2]>], markers: &[Option<[f64; 2]>]) {
        let colour = COLOURS[index % COLOURS.len()];
        let style = if self.dashed { r#"stroke-dasharray="6 4""# } else { r#"stroke-linecap="round""# };
        canvas.path(
            &line_steps(line),
            &format!(r#"stroke="{colour}" stroke-width="1.7" stroke-linejoin="round" {style}"#),
        );
        if self.markers {
            canvas
                .path(&marker_steps(markers), &format!(r#"stroke="{colour}" stroke-width="6" stroke-linecap="round""#));
        }
    }
}

/// Of each run of points within one column of pixels only the lowest and the highest are drawn, so a long series
/// stays small and keeps its spikes.
fn line_steps(pixels: &[Option<[f64; 2]>]) -> String {
    let mut steps = String::new();
    for piece in pixels.split(Option::is_none).filter(|piece| !piece.is_empty()) {
        let piece: Vec<[f64; 2]> = piece.iter().flatten().copied().collect();
        steps += &format!("M{:.1} {:.1}", piece[0][0], piece[0][1]);
        for column in piece.chunk_by(|a, b| a[0].floor() == b[0].floor()) {
            let by_height = |a: &usize, b: &usize| column[*a][1].total_cmp(&column[*b][1]);
            let mut kept = Vec::from_iter(
                (0..column.len()).min_by(by_height).into_iter().chain((0..column.len()).max_by(by_height)),
            );
            kept.sort_unstable();
            kept.dedup();
            steps.extend(kept.into_iter().map(|i| format!("L{:.1} {:.1}", column[i][0], column[i][1])));
        }
    }
    steps
}

/// Markers that would all but hide one another are drawn once.
fn marker_steps(pixels: &[Option<[f64; 2]>]) -> String {
    let mut taken = std::collections::HashSet::new();
    let distinct = pixels.iter().flatten().filter(|point| taken.insert(point.map(|at| (at / 3.0) as i64)));
    distinct.map(|[x, y]| format!("M{x:.1} {y:.1}h.01")).collect()
}

#[derive(Clone, Debug)]
pub struct Plot {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
}

impl Plot {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new() }
    }

    pub fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Each named series with its name and where its entry starts: a pixel across, and a row.
    fn legend(&self) -> Vec<(usize, String, f64, usize)> {
        let (mut across, mut row) = (0.0, 0);
        let named = self.series.iter().enumerate().filter(|(_, series)| !series.name.is_empty());
        named
            .map(|(index, series)| {
                let name = shorten(&series.name, 56);
                let width = 42.0 + LETTER * name.chars().count() as f64;
                if across > 0.0 && across + width > Canvas::SIZE[0] - 50.0 {
                    (across, row) = (0.0, row + 1);
                }
                across += width;
                (index, name, across - width, row)
            })
            .collect()
    }

    /// One `<svg>` element, for a file or a page. The legend lies above the frame, where it hides nothing.
    pub fn svg(&self) -> String {
        let [width, height] = Canvas::SIZE;
        let mut canvas = Canvas::new(&self.title);
        let legend = self.legend();
        let top = (32.0 + 17.0 * legend.last().map_or(0, |entry| entry.3 + 1) as f64).min(height / 2.0);
        let values =
            |axis: usize| self.series.iter().flat_map(move |series| series.points.iter().map(move |point| point[axis]));
        let y = self.y.fit(values(1).chain(self.series.iter().filter_map(|series| series.level)), [height - 48.0, top]);
        let x = self.x.fit(values(0), [(widest(&y.ticks(Canvas::ROW)) + 34.0).max(62.0), width - 22.0]);
        canvas.frame(&x, &y, true);
        canvas.clipped(&x, &y, |canvas| {
            for (index, series) in self.series.iter().enumerate() {
                let pixels = series.pixels(&x, &y);
                series.draw(canvas, index, &pixels, &pixels);
            }
        });
        for (index, name, across, row) in legend {
            let (left, middle) = (56.0 + across, 36.0 + 17.0 * row as f64);
            let [start, centre, end] = [0.0, 11.0, 22.0].map(|offset| Some([left + offset, middle]));
            self.series[index].draw(&mut canvas, index, &[start, end], &[centre]);
            canvas.text([left + 27.0, middle + 4.0], "", &name);
        }
        canvas.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_series_is_thinned_and_keeps_its_spike() {
        let pixels: Vec<_> =
            (0..400_000).map(|i| Some([f64::from(i) / 1e3, if i == 123_456 { 7.0 } else { 200.0 }])).collect();
        let steps = line_steps(&pixels);
        assert!(steps.len() < 12_000 && steps.contains("L123.5 7.0"));
        assert!(marker_steps(&pixels).len() < 3000);
    }

    #[test]
    fn what_cannot_be_shown_leaves_a_gap() {
        let axis = Axis::log("");
        let scale = axis.fit([1.0, 100.0].into_iter(), [0.0, 108.0]);
        let series = Series::line("", [[1.0, 1.0], [10.0, 10.0], [20.0, 0.0], [30.0, f64::NAN], [100.0, 100.0]]);
        assert_eq!(line_steps(&series.pixels(&scale, &scale)), "M4.0 4.0L4.0 4.0L54.0 54.0M104.0 104.0L104.0 104.0");
    }

    #[test]
    fn all_text_is_escaped() {
        let plot = Plot::new("<b>", Axis::names("<b>", vec!["<b>".into()]), Axis::log("<b>"));
        let svg = plot.with(Series::line("<b>", [])).svg();
        assert_eq!((svg.matches("<b>").count(), svg.matches("&lt;b&gt;").count()), (0, 6));
    }
}
