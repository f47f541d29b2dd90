//! An array's values, in the encoding that checkpoints keep as the attachment "potential".
//!
//! All of it is little-endian: the 8 bytes `CNDARRAY`; a u32 version, 1; a u32 rank, 1 to 3; three u64 lengths, with 1
//! for each index that the array lacks; then the values as f64, the last index varying fastest.

use std::{fmt, sync::Arc};

use crate::{
    block::Block,
    problem::{file::shorten, limits},
};

const MAGIC: &[u8; 8] = b"CNDARRAY";
const VERSION: u32 = 1;
const HEADER: usize = 40;

/// At least two finite values along each index.
#[derive(Clone, PartialEq)]
pub struct Samples {
    shape: Vec<usize>,
    bytes: Arc<Block<u8>>,
}

/// A shape without its indices of length 1, such as the first of a row in MATLAB.
pub fn squeeze(shape: &[usize]) -> Vec<usize> {
    shape.iter().copied().filter(|&length| length != 1).collect()
}

/// The indices of the value at `position`, where the last varies fastest.
pub fn index(shape: &[usize], position: usize) -> Vec<usize> {
    (0..shape.len()).map(|at| position / shape[at + 1..].iter().product::<usize>() % shape[at]).collect()
}

/// The number of values of a `shape` that a potential can have.
pub fn count(shape: &[usize]) -> Result<usize, String> {
    let shape = squeeze(shape);
    if !(1..=3).contains(&shape.len()) || shape.contains(&0) {
        let found = if shape.is_empty() { "1".into() } else { shorten(&format!("{shape:?}")) };
        return Err(format!("its shape is {found}, but it needs 1 to 3 indices with 2 or more values along each"));
    }
    count_of_any(&shape)
}

/// The number of values of a `shape` that is within the limit.
pub fn count_of_any(shape: &[usize]) -> Result<usize, String> {
    let count = shape.iter().try_fold(1_usize, |count, &length| count.checked_mul(length));
    let too_many =
        || format!("its shape {} is above the limit of {} values", shorten(&format!("{shape:?}")), limits::SAMPLES);
    count.filter(|&count| count <= limits::SAMPLES).ok_or_else(too_many)
}

/// `values` come with the last index varying fastest.
pub fn encode(shape: &[usize], values: impl Iterator<Item = f64>) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::with_capacity(HEADER + 8 * count(shape)?);
    let shape = squeeze(shape);
    bytes.extend(MAGIC);
    bytes.extend(VERSION.to_le_bytes());
    bytes.extend((shape.len() as u32).to_le_bytes());
    bytes.extend((0..3).flat_map(|index| shape.get(index).map_or(1, |&length| length as u64).to_le_bytes()));
    for (position, value) in values.enumerate() {
        if !value.is_finite() {
            return Err(format!("its value at index {:?} is {value}", index(&shape, position)));
        }
        bytes.extend(value.to_le_bytes());
    }
    Ok(bytes)
}

impl Samples {
    pub fn decode(bytes: Arc<Block<u8>>) -> Result<Self, String> {
        let damaged = || "the stored copy of the array is damaged".to_owned();
        let header = bytes.get(..HEADER).filter(|header| header.starts_with(MAGIC)).ok_or_else(damaged)?;
        let field =
            |at: usize, size: usize| header[at..at + size].iter().rfold(0, |sum, &byte| sum << 8 | byte as usize);
        let (version, rank) = (field(8, 4), field(12, 4));
        if version != VERSION as usize {
            return Err(format!("the stored copy of the array has version {version}; this program reads {VERSION}"));
        }
        let lengths = [16, 24, 32].map(|at| field(at, 8));
        let shape = lengths.get(..rank).ok_or_else(damaged)?.to_vec();
        let is_whole = !shape.contains(&1) && count(&shape).is_ok_and(|count| bytes.len() == HEADER + 8 * count);
        if is_whole { Ok(Self { shape, bytes }) } else { Err(damaged()) }
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub fn value(&self, position: usize) -> f64 {
        f64::from_le_bytes(self.bytes[HEADER..].as_chunks().0[position])
    }
}

impl fmt::Debug for Samples {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Samples({:?})", self.shape)
    }
}
