//! NumPy's `.npy` files, each a Python dictionary that describes an array and then its values, and `.npz` archives of them.

use std::{
    fs::File,
    io::{BufReader, Read},
};

use zip::{ZipArchive, result::ZipError};

use super::{
    Parsed,
    binary::{Storage, finish, read_values, take, unsigned},
    collection::{Collection, Member},
    numbers::Numbers,
};

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// The header of an array of numbers is about a hundred bytes.
const LONGEST_HEADER: usize = 1 << 16;

/// Reads the file from its first byte.
pub fn read(mut file: impl Read) -> Parsed<Numbers> {
    let (kind, first_index_fastest, shape) = header(&mut file)?;
    let (code, big_endian) = (kind.trim_start_matches(['<', '>', '|', '=']), kind.starts_with('>'));
    read_values(&mut file, &shape, &Storage { code, big_endian, first_index_fastest })
}

/// The type, whether the first index varies fastest, and the shape.
type Header = (String, bool, Vec<usize>);

fn header(mut file: impl Read) -> Parsed<Header> {
    let length_bytes = match take(&mut file, MAGIC.len() + 2)?[MAGIC.len()] {
        1 => 2,
        2 | 3 => 4,
        version => return Err(format!("version {version} of the .npy format is not known")),
    };
    let length = unsigned(&take(&mut file, length_bytes)?, false) as usize;
    let header = take(&mut file, length.min(LONGEST_HEADER))?;
    let header = String::from_utf8_lossy(&header).replace('"', "'").replace(' ', "");
    let unknown = "its header does not describe a plain array of numbers; write it with \
                   numpy.save(name, array.astype(float))";
    Ok(describe(&header).filter(|_| length <= LONGEST_HEADER).ok_or(unknown)?)
}

/// From a header without spaces.
fn describe(header: &str) -> Option<Header> {
    let field = |opening: &str, closers: &[char]| header.split_once(opening)?.1.split(closers).next();
    let lengths = field("'shape':(", &[')'])?.split(',').filter(|length| !length.is_empty());
    Some((
        field("'descr':'", &['\''])?.to_owned(),
        field("'fortran_order':", &[',', '}'])?.to_lowercase().parse().ok()?,
        // Python 2 wrote long integers as 64L.
        lengths.map(|length| length.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?,
    ))
}

/// An `.npz` file.
pub struct Archive {
    zip: ZipArchive<BufReader<File>>,
    members: Vec<Member>,
}

fn damaged(error: ZipError) -> String {
    format!("it is a zip archive that cannot be unpacked ({error}); write it with numpy.savez")
}

impl Archive {
    pub fn open(file: File) -> Parsed<Self> {
        let mut zip = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
        if zip.file_names().any(|member| member.starts_with("xl/") || member == "content.xml") {
            return Err("it is a spreadsheet; save the sheet as CSV".into());
        }
        let names = Vec::from_iter(zip.file_names().filter_map(|member| Some(member.strip_suffix(".npy")?.to_owned())));
        if names.is_empty() {
            return Err("it is a zip archive with no .npy file in it; unpack it, or write it with numpy.savez".into());
        }
        let member = |name: &String| {
            let found = zip.by_name(&format!("{name}.npy")).ok().and_then(|member| header(member).ok());
            let is_text = |kind: &str| kind.contains(['U', 'S', 'O']);
            let shape = found.filter(|(kind, ..)| !is_text(kind)).map_or(Vec::new(), |(.., shape)| shape);
            // NumPy's broadcasting ties the indices of arrays of one rank, as for a sparse `meshgrid`.
            let long = (0..shape.len()).filter(|&index| shape[index] != 1);
            let dimensions = long.map(|index| format!("{index} of {}", shape.len())).collect();
            Member { dimensions, ..Member::new(name, &shape) }
        };
        let members = names.iter().map(member).collect();
        Ok(Self { zip, members })
    }
}

impl Collection for Archive {
    fn members(&self) -> &[Member] {
        &self.members
    }

    fn numbers(&mut self, member: usize) -> Parsed<Numbers> {
        let mut file = self.zip.by_name(&format!("{}.npy", self.members[member].path)).map_err(damaged)?;
        let numbers = read(&mut file)?;
        finish(&mut file).map(|()| numbers)
    }
}
