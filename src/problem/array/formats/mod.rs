//! The files that arrays come in. Each is known by its content, whatever its name ends in.

mod binary;
mod collection;
mod h5;
mod image;
mod matlab;
mod names;
mod npy;
mod numbers;
mod octave;
mod table;

use std::{
    fs::File,
    io::{Read, Seek},
    path::Path,
};

use self::numbers::{Numbers, Side};
use super::{Facts, samples};
use crate::problem::{file::text::decode, limits};

/// A value, or the cause of a refusal.
type Parsed<T> = Result<T, String>;

/// An array, and what its file says of it.
type Loaded = (Numbers, Facts);

/// The keys of a problem that say how to read a file.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Request<'a> {
    pub dataset: Option<&'a str>,
    pub margins: Option<Margins>,
}

/// The key `coordinates`: where a table has labels or coordinates. `None` also passes over those of any other file.
#[derive(Clone, Copy, PartialEq)]
pub enum Margins {
    None,
    Top,
    Left,
    Both,
}

impl Request<'_> {
    fn note_idle_dataset(&self, facts: &mut Facts) {
        facts.notes.extend(self.dataset.map(|_| "`dataset` has no effect, since the file holds one array".into()));
    }

    fn note_idle_margins(&self, facts: &mut Facts) {
        let idle = self.margins.filter(|&margins| margins != Margins::None);
        facts.notes.extend(idle.map(|_| "`coordinates` has no effect, since the file is no text table".into()));
    }
}

/// Enough of a file's start to know its format.
const HEAD: u64 = 512;

/// The starts of files that people may try, with what to do instead.
const UNREADABLE: &[(&[u8], &str)] = &[
    (b"CDF\x01", NETCDF_CLASSIC),
    (b"CDF\x02", NETCDF_CLASSIC),
    (b"CDF\x05", NETCDF_CLASSIC),
    (b"\x1f\x8b", "it is compressed with gzip; unpack it with gunzip, or if R wrote it, use write.csv"),
    (b"\xff\xd8\xff", "it is a JPEG image, whose compression changes the values; save the original as a grey PNG"),
    (b"BM", "it is a BMP image; save it as a grey PNG"),
    (b"GIF8", "it is a GIF image; save it as a grey PNG"),
    (b"\xd0\xcf\x11\xe0", "it is a spreadsheet of Excel; save the sheet as CSV"),
    (b"Octave-1-", "it is in Octave's binary format; write it with plain save, or with save -v7"),
    (b"RDX", "it is a workspace of R; write the array with write.csv"),
    (b"\x80\x04\x95", "it is a pickle of Python; write the array with numpy.save"),
];
const NETCDF_CLASSIC: &str = "it is in a classic format of netCDF; convert it with nccopy -k netCDF-4 OLD NEW";

/// Whether `text` looks like the name of an array's file. It tells a name from a formula, and no more.
pub fn has_array_ending(text: &str) -> bool {
    let endings = ["npy", "npz", "h5", "hdf5", "nc", "mat", "csv", "tsv", "txt", "dat", "png", "tif", "tiff"];
    text.trim().rsplit_once('.').is_some_and(|(_, ending)| endings.contains(&ending.to_lowercase().as_str()))
}

/// Whether `path` is a file, but no result or checkpoint.
pub fn holds_array(path: &Path) -> bool {
    path.is_file() && File::open(path).is_ok_and(|file| !h5::has_signature(&file) || h5::is_foreign(path))
}

/// The array in the encoding of [`super::Samples`], and what its file says of it.
pub fn load(path: &Path, request: &Request) -> Parsed<(Vec<u8>, Facts)> {
    let (array, mut facts) = read(path, request)?;
    facts.fit_axes_to(array.shape.len());
    Ok((samples::encode(&array.shape, array.values.into_iter())?, facts))
}

fn read(path: &Path, request: &Request) -> Parsed<Loaded> {
    let mut file = File::open(path).map_err(cause)?;
    let mut head = Vec::new();
    file.by_ref().take(HEAD).read_to_end(&mut head).map_err(cause)?;
    let rewound = |mut file: File| file.rewind().map(|()| file).map_err(cause);
    let single = |(array, mut facts): Loaded| {
        request.note_idle_dataset(&mut facts);
        request.note_idle_margins(&mut facts);
        (array, facts)
    };
    let (array, mut facts) = match head.as_slice() {
        [] => return Err("it is empty".into()),
        [0x89, b'P', b'N', b'G', ..] => return image::read_png(rewound(file)?).map(single),
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => {
            return image::read_tiff(rewound(file)?).map(single);
        }
        _ if head.starts_with(npy::MAGIC) => single((npy::read(head.chain(file))?, Facts::default())),
        [b'P', b'K', 3 | 5, ..] => collection::read(&mut npy::Archive::open(rewound(file)?)?, request)?,
        _ if h5::has_signature(&file) => h5::read(path, request, head.starts_with(b"MATLAB 7.3"))?,
        _ if matlab::is_version_5(&head) => collection::read(&mut matlab::Variables::open(file, &head)?, request)?,
        _ if head.starts_with(b"MATLAB ") && head.contains(&0) => return Err(binary::CUT_SHORT.into()),
        _ if decode(&head).is_err() || head.starts_with(b"\x1f\x8b") => return Err(unreadable(&head).into()),
        _ => match read_text(head, file)? {
            text if octave::is_saved_text(&text) => collection::read(&mut octave::Variables::of(&text), request)?,
            text => return table::read(&text, request),
        },
    };
    if request.margins != Some(Margins::None) && facts.coordinates.is_empty() && facts.ends.is_empty() {
        if let Some((array, mut of_list)) = table::as_list(&array) {
            // With names that tell no axis, their order gets a warning unless `axes` states it.
            of_list.coordinates.iter_mut().for_each(|column| column.name = "column".into());
            return Ok((array, Facts { unit: facts.unit, notes: facts.notes, ..of_list }));
        }
        facts.notes.extend(Side::ALL.into_iter().filter(|&side| array.has_margin(side)).map(|side| {
            let side = side.name();
            format!("its {side} looks like coordinates, but was taken as values; coordinates = \"none\" confirms that")
        }));
    }
    Ok((array, facts))
}

fn unreadable(head: &[u8]) -> &'static str {
    let unknown = "its format is not known; save it as a text table, .npy, .npz, HDF5, netCDF-4, a MATLAB file of \
                   version 5 or later (save -v7), PNG or TIFF";
    UNREADABLE.iter().find(|(start, _)| head.starts_with(start)).map_or(unknown, |(_, advice)| advice)
}

fn read_text(mut bytes: Vec<u8>, rest: File) -> Parsed<String> {
    let too_large = format!("it is above the limit of {} MiB for text; use numpy.save", limits::TABLE_BYTES >> 20);
    if rest.metadata().map_err(cause)?.len() > limits::TABLE_BYTES {
        return Err(too_large);
    }
    // A pipe has no length.
    rest.take(limits::TABLE_BYTES).read_to_end(&mut bytes).map_err(cause)?;
    if bytes.len() as u64 > limits::TABLE_BYTES { Err(too_large) } else { Ok(decode(&bytes)?) }
}

fn cause(error: impl ToString) -> String {
    error.to_string()
}
