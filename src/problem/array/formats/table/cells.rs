//! How a text table is written: what parts its cells, and whether its decimals follow a point or a comma.

use crate::problem::file::text::plain;

/// What spreadsheets write for a value that they could not compute. These are no comments.
const FAILED_CELLS: [&str; 8] = ["#N/A", "#NV", "#DIV/0!", "#VALUE!", "#WERT!", "#NUM!", "#REF!", "#NAME?"];

#[derive(Clone, Copy, PartialEq)]
pub enum Separator {
    Sign(char),
    Blanks,
}

/// The lines that hold something, without their comments.
pub fn lines(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.lines().map(content).filter(|line| !line.is_empty())
}

/// A line without its comment. It is empty if only separators are left.
pub fn content(line: &str) -> &str {
    let start = line.trim_start_matches(|c: char| is_blank(c) || c == '"');
    let is_failed = |rest: &str| FAILED_CELLS.iter().any(|cell| rest.starts_with(cell));
    if ["#", "%", "!", "//", "```"].iter().any(|mark| start.starts_with(mark)) && !is_failed(start) {
        return "";
    }
    let line = line.find('#').filter(|&at| !is_failed(&line[at..])).map_or(line, |at| &line[..at]);
    if line.contains(|c| !is_blank(c) && !",;\"".contains(c)) { line } else { "" }
}

fn is_blank(c: char) -> bool {
    plain(c).is_whitespace()
}

impl Separator {
    /// The separator of a row of numbers. In `1,5 2,5` the commas are decimal ones.
    pub fn of(row: &str) -> Self {
        let at_commas = Self::Sign(',').cells(row);
        if row.contains(';') {
            Self::Sign(';')
        } else if row.trim().contains('\t') && !row.contains(",\t") {
            Self::Sign('\t')
        } else if row.contains('|') {
            Self::Sign('|')
        } else if row.contains(',') && !at_commas.iter().any(|cell| cell.contains(is_blank)) {
            Self::Sign(',')
        } else {
            Self::Blanks
        }
    }

    /// The cells without the first, as far as those are empty and at most `indent`.
    pub fn cells_after(self, indent: usize, line: &str) -> Vec<&str> {
        let mut cells = self.cells(line);
        cells.drain(..cells.iter().take(indent).take_while(|cell| cell.is_empty()).count());
        cells
    }

    /// The cells of a line without their quotes, up to the last that is not empty.
    pub fn cells(self, line: &str) -> Vec<&str> {
        let mut quoted = false;
        let parts = line.split(|c| {
            quoted ^= c == '"';
            !quoted && if self == Self::Blanks { is_blank(c) } else { self == Self::Sign(c) }
        });
        let cells = parts.map(|cell| cell.trim_matches(|c| is_blank(c) || c == '"'));
        let mut cells: Vec<&str> = cells.filter(|cell| self != Self::Blanks || !cell.is_empty()).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        cells
    }
}

/// The number in a cell, with a decimal point or comma, perhaps with a pasted minus sign or Fortran's `D` for `E`.
pub fn number(cell: &str) -> Option<f64> {
    let usual = |c| match plain(c) {
        ',' => '.',
        'd' | 'D' => 'e',
        c => c,
    };
    cell.parse().ok().or_else(|| cell.chars().map(usual).collect::<String>().parse().ok())
}

/// The points and the commas within the numbers of a table, which may also part thousands.
#[derive(Default)]
pub struct Marks<'a> {
    /// For the point and for the comma: the first number that has it, with its line.
    first: [Option<(usize, &'a str)>; 2],
    /// Whether some number has it where it cannot part thousands.
    is_decimal: [bool; 2],
}

impl<'a> Marks<'a> {
    pub fn note(&mut self, line: usize, cell: &'a str) {
        for (kind, mark) in ['.', ','].into_iter().enumerate() {
            if !self.is_decimal[kind]
                && let Some((whole, rest)) = cell.split_once(mark)
            {
                let whole = whole.trim_start_matches(|c: char| !c.is_ascii_digit());
                let parts_thousands = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3;
                self.is_decimal[kind] = !parts_thousands || rest.contains(['e', 'E']);
                self.first[kind].get_or_insert((line, cell));
            }
        }
    }

    /// A number such as `1,000` that could be read in two ways. Semicolons go with decimal commas, and all else with points.
    pub fn ambiguous(&self, separator: Separator) -> Option<(usize, &'a str)> {
        let unusual = usize::from(separator != Separator::Sign(';'));
        let is_mixed = self.first.iter().all(Option::is_some);
        self.first[unusual].filter(|_| is_mixed || !self.is_decimal[unusual])
    }
}
