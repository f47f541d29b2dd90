//! Potentials given as values on a regular grid.

mod basis;
mod h5;
mod npy;
mod samples;
mod spline;

use std::{fs::File, io::Read, path::Path};

pub use samples::Samples;
pub use spline::{Layout, Spline};

/// Reads a `.npy` or an HDF5 file, whatever its name ends in, into the encoding of [`Samples`].
pub fn load(path: &Path, dataset: Option<&str>) -> Result<Vec<u8>, String> {
    let mut file = File::open(path).map_err(|error| error.to_string())?;
    let mut start = Vec::new();
    file.by_ref().take(npy::MAGIC.len() as u64).read_to_end(&mut start).map_err(|error| error.to_string())?;
    if start == npy::MAGIC {
        npy::read(start.as_slice().chain(file))
    } else if start.starts_with(b"PK") {
        Err("it is an archive such as .npz; write the one array with numpy.save".to_owned())
    } else {
        h5::read(path, dataset)
    }
}
