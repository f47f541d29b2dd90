//! What the name of a column or of a dataset tells: an axis, as in `pos_y`, and a unit, as in `V (nK)`.

use crate::problem::{
    array::Coordinate,
    file::shorten,
    physical::quantity::{ENERGY, LENGTH},
};

/// Words that leave an axis's letter its meaning, beside it or joined to it.
const POSITION_WORDS: [&str; 28] = [
    "pos",
    "position",
    "positions",
    "coord",
    "coords",
    "coordinate",
    "coordinates",
    "axis",
    "grid",
    "mesh",
    "val",
    "vals",
    "value",
    "values",
    "vec",
    "arr",
    "array",
    "list",
    "range",
    "points",
    "pts",
    "data",
    "dim",
    "centres",
    "centers",
    "1d",
    "edges",
    "bins",
];
/// What may also follow the letter, as in `xs`.
const ENDINGS: [&str; 6] = ["", "s", "v", "g", "2d", "3d"];
/// The heads of a column that numbers the rows.
const INDEX_WORDS: [&str; 12] = ["", "index", "idx", "row", "rows", "rownames", "id", "no", "nr", "i", "j", "k"];

#[derive(Clone, Debug, Default)]
pub struct Name {
    pub text: String,
    pub axis: Option<usize>,
    /// Whether the axis stands with other words, so that the name may be that of something else, as `force_x` is.
    pub is_vague: bool,
    pub unit: Option<String>,
}

pub fn is_unit(text: &str) -> bool {
    LENGTH.unit(text).or(ENERGY.unit(text)).is_some()
}

impl Name {
    pub fn of(text: &str) -> Self {
        let (stem, mut unit) = split_unit(text.trim());
        let mut words = words(stem);
        if unit.is_none() && words.len() > 1 && words.last().is_some_and(|word| is_unit(word)) {
            unit = words.pop();
        }
        let words = Vec::from_iter(words.iter().map(|word| word.to_lowercase()));
        let axes = Vec::from_iter(words.iter().filter_map(|word| axis_of(word)));
        let is_neutral = |word: &String| {
            axis_of(word).is_some() || word == "in" || POSITION_WORDS.contains(&&**word) || word.parse::<u8>().is_ok()
        };
        let axis = if let [axis] = axes[..] { Some(axis) } else { None };
        Self { text: shorten(text.trim()), axis, is_vague: !words.iter().all(is_neutral), unit }
    }

    /// The axis, unless the name is vague.
    pub fn sure_axis(&self) -> Option<usize> {
        self.axis.filter(|_| !self.is_vague)
    }

    /// Whether it is the head of a column that numbers the rows. pandas calls one that had no head `Unnamed: 0`.
    pub fn is_index(&self) -> bool {
        let word = self.text.to_lowercase().replace(['.', '#', '_', ' '], "");
        INDEX_WORDS.contains(&word.as_str()) || word.starts_with("unnamed:")
    }

    pub fn coordinate(&self, indices: Vec<usize>, ends: Option<[f64; 2]>) -> Coordinate {
        Coordinate { name: self.text.clone(), axis: self.axis, indices, ends, unit: self.unit.clone() }
    }
}

/// The axes that `text` mentions, in the order in which it first does.
pub fn mentioned_axes(text: &str) -> Vec<usize> {
    let mut axes = Vec::new();
    for axis in words(text).iter().filter_map(|word| axis_of(&word.to_lowercase())) {
        if !axes.contains(&axis) {
            axes.push(axis);
        }
    }
    axes
}

/// The units in `text` that follow no number. A single letter is too often something else.
pub fn mentioned_units(text: &str) -> Vec<String> {
    let words = [vec![String::new()], words(text)].concat();
    let is_alone = |pair: &&[String]| pair[1].len() > 1 && is_unit(&pair[1]) && !pair[0].starts_with(char::is_numeric);
    words.windows(2).filter(is_alone).map(|pair| pair[1].clone()).collect()
}

/// `V (nK)`, `V [nK]` and `V / nK` have a unit. `V(x, y)` has none.
fn split_unit(text: &str) -> (&str, Option<String>) {
    let bracket = text.strip_suffix([')', ']']).and_then(|text| text.rsplit_once(['(', '[']));
    let (stem, unit) = match bracket.or_else(|| text.split_once('/')) {
        Some((stem, inner)) if mentioned_axes(inner).is_empty() => (stem, inner.trim().trim_start_matches("in ")),
        Some((stem, _)) if bracket.is_some() => (stem, ""),
        _ => (text, ""),
    };
    (stem.split(['(', '[']).next().unwrap_or(stem), (!unit.is_empty()).then(|| shorten(unit)))
}

/// Parted at all but letters and digits, and before the capital of `stageY`.
fn words(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    for word in text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()) {
        match word.strip_suffix(['X', 'Y', 'Z']).filter(|stem| stem.len() > 2 && stem.ends_with(char::is_lowercase)) {
            Some(stem) => words.extend([stem, &word[stem.len()..]].map(String::from)),
            None => words.push(word.into()),
        }
    }
    words
}

/// For a word in lower case, such as `y`, `yy`, `ys`, `ypos` or `gridy`.
fn axis_of(word: &str) -> Option<usize> {
    ['x', 'y', 'z'].into_iter().position(|letter| {
        let is_ending = |rest: &str| ENDINGS.contains(&rest) || POSITION_WORDS.contains(&rest) || is_unit(rest);
        word.strip_prefix(letter).is_some_and(|rest| is_ending(rest) || rest.chars().all(|c| c == letter))
            || word.strip_suffix(letter).is_some_and(|rest| POSITION_WORDS.contains(&rest))
    })
}
