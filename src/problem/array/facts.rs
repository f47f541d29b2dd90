//! What a file says of its array, beside the values. Checkpoints keep it with the problem.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Coordinates are printed with few digits, so one may be off its even place by this share of the spacing.
pub const ROUNDING: f64 = 0.02;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Facts {
    pub origin: Origin,
    /// The first and the last sample along each index: of an export, and of a table in a checkpoint of format 2.
    pub ends: Vec<[f64; 2]>,
    pub coordinates: Vec<Coordinate>,
    /// The axis of a table's rows, if only its corner tells. That may also name the columns.
    pub corner_axis: Option<usize>,
    /// Units that a title or a comment speaks of.
    pub mentioned_units: Vec<String>,
    /// That of the values, as the file writes it.
    pub unit: Option<String>,
    /// Numbers beside the array that are called `dx`, `dy`, `dz` or `extent`.
    pub sizes: BTreeMap<String, Vec<f64>>,
    /// What was passed over or taken for granted, as clauses for warnings.
    pub notes: Vec<String>,
}

/// The kinds of file that imply something about the axes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    #[default]
    Plain,
    /// Rows from the top, then columns from the left.
    Image,
    /// HDF5 from MATLAB or Octave, whose indices are the reverse of those that they show.
    Matlab73,
    /// A table with a column for each coordinate. Unless they are named, they are x, y and z in this order.
    Columns,
    /// A file of `condensate export`, indexed z, y, x. If it is in micrometres, this many are its run's unit of length.
    Export { micrometres: Option<f64> },
}

/// A file's name or positions for one index of its array.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Coordinate {
    /// As the file writes it, or empty.
    pub name: String,
    /// 0 for x, 1 for y and 2 for z, if the name tells.
    pub axis: Option<usize>,
    /// The indices that it may run along. They are several if only its length tells, and theirs are equal.
    pub indices: Vec<usize>,
    /// Its first and its last value.
    pub ends: Option<[f64; 2]>,
    pub unit: Option<String>,
}

impl Facts {
    pub fn of(origin: Origin) -> Self {
        Self { origin, ..Self::default() }
    }

    /// A problem in 2D has only x and y, so a plane in x and z becomes that, with the order of its axes kept.
    pub fn fit_axes_to(&mut self, rank: usize) {
        let named = Vec::from_iter(self.coordinates.iter().filter_map(|coordinate| coordinate.axis));
        for coordinate in &mut self.coordinates {
            let Some(axis) = coordinate.axis else { continue };
            let later = (axis + 1..3).filter(|other| named.contains(other)).count();
            let fitted = axis.min(rank.saturating_sub(later + 1));
            if fitted != axis && rank > 1 {
                let (name, letter) = (&coordinate.name, ["x", "y", "z"][fitted]);
                self.notes.push(format!("its `{name}` was taken as {letter}, since the array has {rank} axes"));
            }
            coordinate.axis = Some(fitted);
        }
    }
}
