//! Which axis each index of an array runs along: as its file says, or else as `axes` does.

use super::Array;
use crate::{
    error::Result,
    problem::{array::Origin, file::Entry, formula::RESERVED, sections::context::Context},
};

/// Each way to give three indices their axes.
const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

fn letters(axes: &[usize]) -> String {
    axes.iter().map(|&axis| RESERVED[axis]).collect()
}

impl Array<'_> {
    /// For each index the axis that it runs along, and for each axis whether `axes` gives it a minus.
    pub(super) fn axes(&self, context: &mut Context) -> Result<(Vec<usize>, [bool; 3])> {
        let (document, key, rank) = (context.document, format!("{}.axes", self.key), self.rank());
        let (origin, possible) = (self.facts.origin, self.possible_orders());
        let named = self.facts.coordinates.iter().filter(|coordinate| coordinate.axis.is_some());
        let names = Vec::from_iter(named.map(|coordinate| format!("`{}`", coordinate.name))).join(" and ");
        let Some(first) = possible.first().cloned() else {
            let cause = format!(
                "its file's {names} cannot each run along an index of their own, in the shape {:?}; if they are not \
                 its coordinates, write coordinates = \"none\"",
                self.samples.shape()
            );
            return Err(document.blame(self.key, cause));
        };
        let (axes, minus) = match (document.get(&key), origin) {
            (None, _) if possible.len() == 1 => (first, [false; 3]),
            (None, _) if rank == 2 && self.facts.corner_axis.is_some() => {
                let axes = if self.facts.corner_axis == Some(0) { vec![0, 1] } else { vec![1, 0] };
                let taken =
                    format!("its corner was taken to name the rows, as axes = \"{}\" would confirm", letters(&axes));
                self.warn(context, &taken);
                (axes, [false; 3])
            }
            (None, Origin::Columns) => {
                if self.facts.coordinates.iter().any(|column| column.axis.is_none() && !column.name.is_empty()) {
                    let taken = "its columns do not name all axes, so the coordinates were taken in the order";
                    self.warn(
                        context,
                        &format!("{taken} \"{}\". Say so with `axes`, or give another", letters(&first)),
                    );
                }
                (first, [false; 3])
            }
            (None, Origin::Export { .. }) => ((0..rank).rev().collect(), [false; 3]),
            (None, Origin::Image) => {
                context.warnings.push(format!(
                    "The image of {} was taken with x to the right and y downwards: its top row lies at the lowest y. \
                     Write axes = \"-yx\" for y upwards, or \"yx\" to keep it so.",
                    self.key
                ));
                (vec![1, 0], [false; 3])
            }
            _ => {
                let (forward, backward) = (&"xyz"[..rank], &"zyx"[3 - rank..]);
                let example =
                    format!("\"{forward}\" if the first index runs along x, or \"{backward}\" if the last does");
                let entry = document.require(&key, &example)?;
                match stated_order(entry, rank)? {
                    (axes, minus) if possible.contains(&axes) => (axes, minus),
                    (axes, minus) if origin == Origin::Columns && axes.is_sorted() && possible.len() == 1 => {
                        self.warn(context, "`axes` has no effect, since its heads name the axes");
                        (first, minus)
                    }
                    _ => {
                        let fix = if possible.len() == 1 { "leave it out" } else { "correct it" };
                        let theirs = letters(&first);
                        return Err(
                            entry.error(format!("contradicts the file, whose {names} give \"{theirs}\"; {fix}"))
                        );
                    }
                }
            }
        };
        if self.facts.corner_axis.is_some_and(|rows| rows != axes[0]) {
            self.warn(
                context,
                "by `axes`, the name in its corner is that of the top row and not of the column below it",
            );
        }
        if origin == Origin::Matlab73 && possible.len() > 1 {
            let indices = &["i", "j", "k"][..rank];
            let taken =
                indices.iter().zip(axes.iter().rev()).map(|(index, &axis)| format!("{index} along {}", RESERVED[axis]));
            context.warnings.push(format!(
                "For HDF5 from MATLAB (version 7.3) or Octave, {key} names the indices as h5py shows them, the \
                 reverse of MATLAB's order. So V({}) was taken with {}.",
                indices.join(", "),
                Vec::from_iter(taken).join(" and ")
            ));
        }
        Ok((axes, minus))
    }

    /// The orders of the axes that agree with the file's coordinates. The first is x, y, z if that does.
    fn possible_orders(&self) -> Vec<Vec<usize>> {
        let rank = self.rank();
        let fits = |order: &&[usize; 3]| {
            let mut coordinates = self.facts.coordinates.iter();
            order[..rank].iter().all(|&axis| axis < rank)
                && order[rank..].is_sorted()
                && coordinates.all(|it| it.axis.is_none_or(|axis| it.indices.iter().any(|&index| order[index] == axis)))
        };
        ORDERS.iter().filter(fits).map(|order| order[..rank].to_vec()).collect()
    }
}

/// From "zyx", "-yx" or ["z", "y", "x"].
fn stated_order(entry: &Entry, rank: usize) -> Result<(Vec<usize>, [bool; 3])> {
    let wanted = format!("the letters {} in the order of the array's {rank} indices", RESERVED[..rank].join(", "));
    let words = entry.items().iter().map(|item| item.text(&wanted)).collect::<Result<String>>()?;
    let words = words.to_lowercase().replace([',', ' '], "");
    let reversed = ["-x", "-y", "-z"].map(|backwards| words.contains(backwards));
    let axes: Vec<usize> = words.chars().filter(|&c| c != '-').map(|c| "xyz".find(c).unwrap_or(usize::MAX)).collect();
    let is_order = axes.len() == rank && (0..rank).all(|axis| axes.contains(&axis));
    let signs_fit = words.matches('-').count() == reversed.iter().filter(|&&reversed| reversed).count();
    if is_order && signs_fit { Ok((axes, reversed)) } else { Err(entry.expected(&wanted)) }
}
