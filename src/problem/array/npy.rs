//! NumPy's `.npy` files: a Python dictionary that describes the array, then its values.

use std::io::Read;

use super::samples;

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// The header of an array of numbers is about a hundred bytes.
const LONGEST_HEADER: usize = 1 << 16;

/// Reads the file from its first byte, and encodes its array.
pub fn read(mut file: impl Read) -> Result<Vec<u8>, String> {
    let mut take = |length: usize| {
        let mut bytes = Vec::new();
        file.by_ref().take(length as u64).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
        if bytes.len() == length { Ok(bytes) } else { Err("the file is cut short".to_owned()) }
    };
    let length_bytes = match take(MAGIC.len() + 2)?[MAGIC.len()] {
        1 => 2,
        2 | 3 => 4,
        version => return Err(format!("version {version} of the .npy format is not known")),
    };
    let length = unsigned(&take(length_bytes)?, false) as usize;
    let header = String::from_utf8_lossy(&take(length.min(LONGEST_HEADER))?).replace('"', "'").replace(' ', "");
    let (kind, fortran_order, shape) = describe(&header).filter(|_| length <= LONGEST_HEADER).ok_or(
        "its header does not describe a plain array of numbers; write it with numpy.save(name, array.astype(float))",
    )?;

    let (code, big_endian) = (kind.trim_start_matches(['<', '>', '|', '=']), kind.starts_with('>'));
    let (size, convert): (usize, fn(u64) -> f64) = match code {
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
        _ => return Err(format!("its values have the type {code:.16}; save real numbers, as float64 or float32")),
    };
    let count = samples::count(&shape)?;
    let data = take(count * size)?;
    let stored_at = |position: usize| {
        let reverse = |(rest, at): (usize, usize), length: &usize| (rest / length, at * length + rest % length);
        if fortran_order { shape.iter().rfold((position, 0), reverse).1 } else { position }
    };
    let value = |position| convert(unsigned(&data[stored_at(position) * size..][..size], big_endian));
    samples::encode(&shape, (0..count).map(value))
}

fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let push = |sum: u64, byte: &u8| sum << 8 | u64::from(*byte);
    if big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rfold(0, push) }
}

/// The type, whether the first index varies fastest, and the shape, from a header without spaces.
fn describe(header: &str) -> Option<(&str, bool, Vec<usize>)> {
    let field = |opening: &str, closers: &[char]| header.split_once(opening)?.1.split(closers).next();
    let lengths = field("'shape':(", &[')'])?.split(',').filter(|length| !length.is_empty());
    Some((
        field("'descr':'", &['\''])?,
        field("'fortran_order':", &[',', '}'])?.to_lowercase().parse().ok()?,
        // Python 2 wrote long integers as 64L.
        lengths.map(|length| length.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?,
    ))
}
