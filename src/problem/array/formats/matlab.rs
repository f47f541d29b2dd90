//! MATLAB's files of version 5, which `save -v6`, `save -v7`, Octave and SciPy write.
//!
//! After a header of 128 bytes come the variables, each perhaps within a zlib stream. A variable is a run of elements:
//! its flags, its shape, its name and its values. An element is a type, a length and that many bytes, padded to 8.
//! A variable is unpacked only if it is needed, and only once its shape is known to be within the limit.

use std::{
    fs::File,
    io::{BufReader, Read, Seek, SeekFrom},
};

use flate2::read::ZlibDecoder;

use super::{
    Parsed,
    binary::{COMPLEX, Storage, finish, read_values, take, unsigned},
    cause,
    collection::{Collection, Member},
    numbers::Numbers,
};
use crate::problem::{array::samples, file::shorten};

const HEADER: usize = 128;
/// The types of the elements that hold a variable.
const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;
/// In the flags of a variable, above its class.
const IS_COMPLEX: u64 = 0x800;
const STRUCTURE: u64 = 2;
/// The class of tables, strings and the like, which have no shape.
const OPAQUE: u64 = 17;
/// The bytes of flags, a shape or a name.
const LONGEST_DESCRIPTION: usize = 4096;
const DAMAGED: &str = "it is a damaged MATLAB file; save it again";

pub fn is_version_5(head: &[u8]) -> bool {
    matches!(head.get(HEADER - 4..HEADER), Some(b"\x00\x01IM" | b"\x01\x00MI"))
}

struct Variable {
    name: String,
    flags: u64,
    /// As MATLAB shows it.
    shape: Vec<usize>,
    /// Where the next one begins in the file.
    end: u64,
}

impl Variable {
    /// What it is, if it is no full array of numbers.
    fn other_kind(&self) -> Option<&'static str> {
        match self.flags & 0xff {
            6..=15 => None,
            1 => Some("a cell array; save the array that it holds as a variable of its own"),
            STRUCTURE => Some("a structure; save its fields as variables, with save -struct"),
            4 => Some("text"),
            5 => Some("sparse; save full(V)"),
            _ => Some("an object; save a plain array of numbers"),
        }
    }
}

struct Stream<'a> {
    bytes: Box<dyn Read + 'a>,
    big_endian: bool,
}

impl<'a> Stream<'a> {
    fn word(&mut self) -> Parsed<u64> {
        Ok(unsigned(&take(&mut self.bytes, 4)?, self.big_endian))
    }

    /// The type and the length of the next element, and its length with padding. A short one has both in one word.
    fn tag(&mut self) -> Parsed<(u64, usize, usize)> {
        let first = self.word()?;
        match (first >> 16) as usize {
            0 => self.word().map(|length| (first, length as usize, (length as usize).next_multiple_of(8))),
            length @ 1..=4 => Ok((first & 0xffff, length, 4)),
            _ => Err(DAMAGED.into()),
        }
    }

    fn description(&mut self) -> Parsed<Vec<u8>> {
        let (_, length, padded) = self.tag()?;
        if length > LONGEST_DESCRIPTION {
            return Err(DAMAGED.into());
        }
        Ok(take(&mut self.bytes, padded)?[..length].to_vec())
    }

    /// The variable at `start`, and the stream of its values.
    fn open(mut file: &'a File, start: u64, big_endian: bool) -> Parsed<(Variable, Self)> {
        file.seek(SeekFrom::Start(start)).map_err(cause)?;
        let mut stream = Self { bytes: Box::new(BufReader::new(file)), big_endian };
        let (mut kind, length, _) = stream.tag()?;
        stream.bytes = Box::new(stream.bytes.take(length as u64));
        if kind == COMPRESSED {
            stream.bytes = Box::new(ZlibDecoder::new(stream.bytes));
            kind = stream.tag()?.0;
        }
        if kind != MATRIX {
            return Err(DAMAGED.into());
        }
        let flags = unsigned(stream.description()?.get(..4).ok_or(DAMAGED)?, big_endian);
        let lengths = if flags & 0xff == OPAQUE { Vec::new() } else { stream.description()? };
        let shape = lengths.chunks(4).map(|length| unsigned(length, big_endian) as usize).collect();
        let name = String::from_utf8_lossy(&stream.description()?).into();
        Ok((Variable { name, flags, shape, end: start + 8 + length as u64 }, stream))
    }
}

/// The variables of a file, with their indices as MATLAB shows them.
pub struct Variables {
    file: File,
    big_endian: bool,
    members: Vec<Member>,
    starts: Vec<u64>,
}

impl Variables {
    pub fn open(file: File, head: &[u8]) -> Parsed<Self> {
        let (big_endian, size) = (head[HEADER - 2] == b'M', file.metadata().map_err(cause)?.len());
        let (mut members, mut starts, mut start) = (Vec::new(), Vec::new(), HEADER as u64);
        while start < size {
            let (variable, _) = Stream::open(&file, start, big_endian)?;
            // MATLAB keeps the insides of objects in a variable with no name.
            if !variable.name.is_empty() {
                let shape = if variable.other_kind().is_none() { &variable.shape[..] } else { &[] };
                members.push(Member {
                    is_structure: variable.flags & 0xff == STRUCTURE,
                    ..Member::new(&variable.name, shape)
                });
                starts.push(start);
            }
            start = variable.end;
        }
        Ok(Self { file, big_endian, members, starts })
    }
}

impl Collection for Variables {
    fn members(&self) -> &[Member] {
        &self.members
    }

    fn numbers(&mut self, member: usize) -> Parsed<Numbers> {
        let big_endian = self.big_endian;
        let (variable, mut stream) = Stream::open(&self.file, self.starts[member], big_endian)?;
        if let Some(kind) = variable.other_kind() {
            return Err(format!("its variable `{}` is {kind}", shorten(&variable.name)));
        }
        if variable.flags & IS_COMPLEX != 0 {
            return Err(COMPLEX.into());
        }
        // The type of the values need not be that of the class: MATLAB stores whole doubles in the narrowest integers.
        let (kind, length, _) = stream.tag()?;
        let codes = ["", "i1", "u1", "i2", "u2", "i4", "u4", "f4", "", "f8", "", "", "i8", "u8"];
        let code = codes.get(kind as usize).filter(|code| !code.is_empty()).ok_or(DAMAGED)?;
        if length != samples::count_of_any(&variable.shape)? * usize::from(code.as_bytes()[1] - b'0') {
            return Err(DAMAGED.into());
        }
        let storage = Storage { code, big_endian, first_index_fastest: true };
        let numbers = read_values(&mut stream.bytes, &variable.shape, &storage)?;
        finish(&mut stream.bytes).map(|()| numbers)
    }
}
