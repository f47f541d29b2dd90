//! Numbers as NumPy and MATLAB store them.

use std::io::{ErrorKind, Read};

use super::{Parsed, numbers::Numbers};
use crate::problem::array::samples;

pub const CUT_SHORT: &str = "the file is cut short; copy or save it again";
pub const COMPLEX: &str = "its values are complex; save real numbers, such as the modulus of a state";

/// How an array's values lie in a file.
pub struct Storage<'a> {
    /// NumPy's name of the type: its kind and its bytes, as in "f8".
    pub code: &'a str,
    pub big_endian: bool,
    pub first_index_fastest: bool,
}

/// The next `length` bytes. Memory grows only as they arrive, so a false length takes none.
pub fn take(file: &mut impl Read, length: usize) -> Parsed<Vec<u8>> {
    let mut bytes = Vec::new();
    match file.take(length as u64).read_to_end(&mut bytes) {
        Ok(found) if found == length => Ok(bytes),
        Err(error) if error.kind() != ErrorKind::UnexpectedEof => Err(format!("it is damaged: {error}")),
        _ => Err(CUT_SHORT.into()),
    }
}

/// Reads on to the end of a compressed stream, where its checksum is tested.
pub fn finish(file: &mut impl Read) -> Parsed<()> {
    // More than any padding.
    const REST: u64 = 64;
    file.take(REST).read_to_end(&mut Vec::new()).map(drop).map_err(|error| format!("it is damaged: {error}"))
}

pub fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let push = |sum: u64, byte: &u8| sum << 8 | u64::from(*byte);
    if big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rfold(0, push) }
}

/// Where each value is stored if the first index varies fastest, in the order in which the last does.
pub fn in_row_order(shape: &[usize]) -> impl Iterator<Item = usize> {
    let reverse = |(rest, at): (usize, usize), length: &usize| (rest / length, at * length + rest % length);
    (0..shape.iter().product()).map(move |position| shape.iter().rfold((position, 0), reverse).1)
}

pub fn read_values(file: &mut impl Read, shape: &[usize], storage: &Storage) -> Parsed<Numbers> {
    let (size, convert): (usize, fn(u64) -> f64) = match storage.code {
        "f8" => (8, f64::from_bits),
        "f4" => (4, |bits| f32::from_bits(bits as u32).into()),
        "i8" => (8, |bits| bits as i64 as f64),
        "i4" => (4, |bits| (bits as i32).into()),
        "i2" => (2, |bits| (bits as i16).into()),
        "i1" => (1, |bits| (bits as i8).into()),
        "u8" => (8, |bits| bits as f64),
        "u4" => (4, |bits| bits as f64),
        "u2" => (2, |bits| bits as f64),
        "u1" | "b1" => (1, |bits| bits as f64),
        "c8" | "c16" => return Err(COMPLEX.into()),
        code => return Err(format!("its values have the type {code:.16}; save real numbers, as float64 or float32")),
    };
    let count = samples::count_of_any(shape)?;
    let data = take(file, count * size)?;
    let value = |at: usize| convert(unsigned(&data[at * size..][..size], storage.big_endian));
    let values = match storage.first_index_fastest {
        true => in_row_order(shape).map(value).collect(),
        false => (0..count).map(value).collect(),
    };
    Ok(Numbers::new(shape, values))
}
