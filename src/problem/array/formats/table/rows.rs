//! The rows of numbers in a text, and the lines around them.

use super::cells::{Marks, Separator, content, lines, number};
use crate::problem::{
    array::formats::{
        Parsed,
        numbers::{even_ends, is_monotonic},
    },
    file::shorten,
    limits,
};

/// What people and programs write where a value is missing.
const GAPS: [&str; 6] = ["n/a", "na", "null", "none", "-", "?"];

pub struct Table<'a> {
    /// Row by row.
    pub values: Vec<f64>,
    pub width: usize,
    /// The words that begin the rows, if each has one. They are not among the values.
    pub labels: Vec<&'a str>,
    /// The titles and comments above the numbers.
    pub above: Vec<Remark<'a>>,
    /// The comments among and below them.
    pub below: Vec<Remark<'a>>,
    /// The rows that follow an empty line or a comment, with the numbers of their lines.
    pub breaks: Vec<(usize, usize)>,
    pub separator: Separator,
    /// The empty cells that begin each row.
    pub indent: usize,
}

/// A line that is no row of values, without its comment mark.
#[derive(Clone, Copy)]
pub struct Remark<'a> {
    pub line: usize,
    pub text: &'a str,
    pub is_comment: bool,
}

fn is_word(cell: &&str) -> bool {
    let is_gap = cell.starts_with('#') || GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(cell));
    number(cell).is_none() && !is_gap
}

impl<'a> Table<'a> {
    pub fn read(text: &'a str) -> Parsed<Self> {
        let has_number = |line: &&str| Separator::of(line).cells(line).into_iter().any(|cell| number(cell).is_some());
        lines(text).next().ok_or("it holds no numbers")?;
        let last = lines(text).rfind(has_number).ok_or(
            "it holds no row of numbers; write them with commas, semicolons, tabs or spaces between them, and with no \
             units",
        )?;
        let separator = Separator::of(last);
        let table = Self::parse(text, separator, last);
        // `48,02` is two cells only if the first can be x. Otherwise the table is one column with decimal commas.
        let digits_only = |line: &str| !line.contains(['.', '"']) && !line.contains(", ") && !line.contains(",-");
        let is_one_column = separator == Separator::Sign(',')
            && lines(text).filter(has_number).all(|line| digits_only(line) && line.matches(',').count() <= 1)
            && !table.as_ref().is_ok_and(|table| table.width == 1 || is_monotonic(&table.column(0)));
        if is_one_column { Self::parse(text, Separator::Blanks, last) } else { table }
    }

    /// `last` is its last row, which tells the number of columns.
    fn parse(text: &'a str, separator: Separator, last: &str) -> Parsed<Self> {
        let indent = separator.cells(last).iter().take_while(|cell| cell.is_empty()).count();
        let cells_of = |row| separator.cells_after(indent, row);
        let count = separator.cells_after(indent, last).len();
        let is_labelled = |cells: &[&str]| {
            cells.len() == count
                && count > 1
                && !cells[0].is_empty()
                && is_word(&cells[0])
                && cells[1..].iter().all(|cell| number(cell).is_some())
        };
        let has_labels = lines(text).rev().take(2).filter(|row| is_labelled(&cells_of(row))).count() == 2;
        let mut table = Self { separator, indent, ..Self::of_matrix(count - usize::from(has_labels), Vec::new()) };
        let (mut marks, mut previous) = (Marks::default(), 0);
        for (line, whole) in (1..).zip(text.lines()) {
            let row = content(whole);
            if row.is_empty() {
                table.note_comment(line, whole);
                continue;
            }
            let cells = cells_of(row);
            if table.values.is_empty() && !(has_labels && is_labelled(&cells)) && is_title(&cells, count) {
                table.above.push(Remark { line, text: row, is_comment: false });
                continue;
            }
            if !table.values.is_empty() && line > previous + 1 {
                table.breaks.push((table.height(), line));
            }
            previous = line;
            table.labels.extend(cells.first().filter(|_| has_labels));
            for (column, &cell) in (indent + 1..).zip(&cells).skip(has_labels.into()) {
                let place = || format!("line {line}, column {column}");
                table.values.push(number(cell).filter(|value| value.is_finite()).ok_or_else(|| match cell {
                    "" => format!("{} is empty; every sample needs a value", place()),
                    _ => format!("{} holds `{}`, which is no plain, finite number", place(), shorten(cell)),
                })?);
                // R quotes its labels, and leaves them their points among decimal commas.
                if !(column == 1 && row.starts_with('"') && !row.ends_with('"')) {
                    marks.note(line, cell);
                }
            }
            if cells.len() != count {
                return Err(format!("line {line} has {} values, but the last row has {count}", cells.len()));
            }
            if table.values.len() > limits::SAMPLES {
                return Err(format!("it is above the limit of {} values", limits::SAMPLES));
            }
        }
        match marks.ambiguous(separator) {
            Some((line, cell)) => Err(format!(
                "`{}` in line {line} is ambiguous; write one kind of decimal mark, and no thousands separator",
                shorten(cell)
            )),
            None if table.values.is_empty() => Err("it holds no row of numbers alone".into()),
            None => Ok(table),
        }
    }

    fn note_comment(&mut self, line: usize, whole: &'a str) {
        let text = whole.trim().trim_start_matches(['"', '#', '%', '!', '/', '`']).trim();
        if text.contains(char::is_alphanumeric) {
            let remarks = if self.values.is_empty() { &mut self.above } else { &mut self.below };
            remarks.push(Remark { line, text, is_comment: true });
        }
    }

    pub fn height(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.width]
    }

    pub fn column(&self, column: usize) -> Vec<f64> {
        self.values.iter().skip(column).step_by(self.width).copied().collect()
    }

    pub fn of_matrix(width: usize, values: Vec<f64>) -> Self {
        let (labels, above, below, breaks) = Default::default();
        Self { values, width, labels, above, below, breaks, separator: Separator::Blanks, indent: 0 }
    }

    pub fn transposed(&self) -> Self {
        let values = (0..self.width).flat_map(|column| self.column(column)).collect();
        Self { above: self.above.clone(), below: self.below.clone(), ..Self::of_matrix(self.height(), values) }
    }

    pub fn remarks(&self) -> impl Iterator<Item = &Remark<'a>> {
        self.above.iter().chain(&self.below)
    }
}

/// Whether a row above the numbers is a title, and not the first of them with a bad cell. The others have `count` cells.
fn is_title(cells: &[&str], count: usize) -> bool {
    // Between blanks, an empty corner leaves no trace. NumPy and MATLAB fill it with NaN.
    let lacks_corner = || {
        let cells = &cells[usize::from(cells.first().is_some_and(|cell| cell.eq_ignore_ascii_case("nan")))..];
        let numbers: Option<Vec<f64>> = cells.iter().map(|cell| number(cell)).collect();
        cells.len() + 1 == count && count > 3 && numbers.is_some_and(|numbers| even_ends(&numbers).is_ok())
    };
    let has_no_number = count > 1 && cells.iter().any(is_word) && cells.iter().all(|cell| number(cell).is_none());
    cells.first().is_none_or(is_word)
        || has_no_number
        || (cells.len() != count && cells.iter().any(is_word))
        || lacks_corner()
}
