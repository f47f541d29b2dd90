//! The parts of a stored file: attributes, arrays, and blocks of arrays.

use std::ops::Range;

use crate::{points::share, space::Slab};

pub const FORMAT: &str = "condensate";
pub const FORMAT_VERSION: i64 = 1;

/// The attribute that every array bears, and that the file bears for its structure.
pub const CHECKSUM: &str = "checksum";

/// How many values are moved at a time, which bounds the buffers here and in MPI.
pub const PIECE: usize = 1 << 19;

#[derive(Clone, Debug, PartialEq)]
pub enum Attribute {
    Integer(i64),
    Real(f64),
    /// At most 16 ASCII characters.
    Word(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Real,
    Index,
    Byte,
}

impl Kind {
    pub fn bytes(self) -> usize {
        if self == Self::Byte { 1 } else { 8 }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Real => "f8",
            Self::Index => "i8",
            Self::Byte => "u1",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    /// Its path in the file, with no leading slash.
    pub name: String,
    pub kind: Kind,
    pub shape: Vec<usize>,
}

impl Array {
    pub fn bytes(&self) -> usize {
        self.shape.iter().product::<usize>() * self.kind.bytes()
    }

    /// One of `parts` blocks that tile the array, cut along its first axis.
    pub fn share(&self, parts: usize, index: usize) -> Slab {
        let mut part: Vec<_> = self.shape.iter().map(|&length| 0..length).collect();
        part[0] = share(self.shape[0], parts, index);
        Slab { shape: self.shape.clone(), part }
    }
}

pub fn count(slab: &Slab) -> usize {
    slab.part.iter().map(Range::len).product()
}

/// The row-major index in the array at which each row of a block begins.
pub fn row_starts(slab: &Slab) -> impl Iterator<Item = usize> {
    let (last, outer) = slab.part.split_last().expect("an array has an axis");
    (0..count(slab) / last.len().max(1)).map(move |mut row| {
        let (mut first, mut stride) = (last.start, slab.shape[outer.len()]);
        for (part, length) in outer.iter().zip(&slab.shape).rev() {
            first += (part.start + row % part.len()) * stride;
            (row, stride) = (row / part.len(), stride * length);
        }
        first
    })
}

/// Whether a block is one run of the file's bytes.
pub fn is_contiguous(slab: &Slab) -> bool {
    let axes = slab.part.iter().zip(&slab.shape).skip_while(|(part, _)| part.len() == 1);
    count(slab) == 0 || axes.skip(1).all(|(part, &length)| part.len() == length)
}

/// Cuts a block along its first axis into blocks of moderate size, each with its place among the block's values.
pub fn pieces(slab: &Slab) -> Vec<(Slab, Range<usize>)> {
    let rows = slab.part[0].clone();
    if count(slab) == 0 {
        return Vec::new();
    }
    let width = count(slab) / rows.len();
    let step = (PIECE / width).max(1);
    let piece = |first: usize| {
        let (mut piece, end) = (slab.clone(), rows.end.min(first + step));
        piece.part[0] = first..end;
        (piece, (first - rows.start) * width..(end - rows.start) * width)
    };
    rows.clone().step_by(step).map(piece).collect()
}
