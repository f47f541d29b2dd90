//! An array from an HDF5 file, read by one process without MPI.

use std::path::Path;

use hdf5::{File, Group, types::TypeDescriptor};

use super::samples;
use crate::problem::file::{advice, shorten};

/// Links may form a cycle, so a search for datasets ends after this many names.
const MOST_NAMES: usize = 200;

/// Encodes the dataset `name`, or the file's only one.
pub fn read(path: &Path, name: Option<&str>) -> Result<Vec<u8>, String> {
    let file =
        File::open(path).map_err(|error| format!("it is neither a .npy file nor a whole HDF5 file ({error})"))?;
    let dataset = name.and_then(|name| file.dataset(name).ok()).map_or_else(|| only_dataset(&file, name), Ok)?;
    let kind = dataset.dtype().and_then(|kind| kind.to_descriptor());
    if !matches!(kind, Ok(TypeDescriptor::Float(_) | TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_))) {
        return Err(format!("the dataset {} does not hold real numbers; save it as float64", dataset.name()));
    }
    let shape = dataset.shape();
    samples::count(&shape)?;
    samples::encode(&shape, dataset.read_raw::<f64>().map_err(|error| error.to_string())?.into_iter())
}

/// For a `name` that is not given, or not found.
fn only_dataset(file: &File, name: Option<&str>) -> Result<hdf5::Dataset, String> {
    let paths = datasets(file);
    let known: Vec<&str> = paths.iter().map(String::as_str).collect();
    match (name, known.as_slice()) {
        (_, []) => Err("it holds no dataset".to_owned()),
        (Some(name), _) => Err(format!("it has no dataset `{}`; {}", shorten(name), advice(name, &known))),
        (None, [only]) => file.dataset(only).map_err(|error| error.to_string()),
        (None, _) => Err(format!("name its `dataset`: one of {}", known.join(", "))),
    }
}

fn datasets(root: &Group) -> Vec<String> {
    let (mut names, mut found, mut next) = (root.member_names().unwrap_or_default(), Vec::new(), 0);
    while let Some(name) = names.get(next).filter(|_| next < MOST_NAMES).cloned() {
        if root.dataset(&name).is_ok() {
            found.push(name);
        } else if let Ok(members) = root.group(&name).and_then(|group| group.member_names()) {
            names.extend(members.iter().map(|member| format!("{name}/{member}")));
        }
        next += 1;
    }
    found
}
