//! An array from an HDF5 file, read by one process without MPI. netCDF-4 and MATLAB's version 7.3 are HDF5 too.

use std::{os::unix::fs::FileExt, path::Path};

use hdf5::{
    Attribute, Dataset, File, Group, H5Type, Location, ObjectReference1, ReferencedObject,
    types::{FixedAscii, FixedUnicode, TypeDescriptor, VarLenArray, VarLenAscii, VarLenUnicode},
};

use super::{
    Loaded, Parsed, Request,
    binary::COMPLEX,
    collection::{self, Collection, Member, SIZES, uneven},
    names::{Name, mentioned_axes},
    numbers::{Numbers, even_ends},
};
use crate::problem::{
    array::{Coordinate, Facts, Origin, samples},
    file::shorten,
    limits,
};

/// Links may form a cycle, so a search for datasets ends after this many names.
const MOST_NAMES: usize = 2000;

/// What netCDF leaves where no real number was written, unless a variable has its own `_FillValue`.
const NETCDF_FILL: f64 = 9.969_209_968_386_869e36;

/// Filters that HDF5 takes from plugins, by their registered numbers.
const PLUGINS: &[(i32, &str)] = &[
    (4, "szip"),
    (307, "bzip2"),
    (32001, "blosc"),
    (32004, "lz4"),
    (32008, "bitshuffle"),
    (32013, "zfp"),
    (32015, "zstd"),
    (32026, "blosc2"),
];

/// The signature stands at byte 0, 512, 1024, 2048 or a later power of two.
pub fn has_signature(file: &std::fs::File) -> bool {
    let at = |offset: u64| {
        let mut bytes = [0; 8];
        file.read_exact_at(&mut bytes, offset).ok().map(|()| bytes)
    };
    [0].into_iter().chain((9..40).map(|power| 1 << power)).map_while(at).any(|bytes| &bytes == b"\x89HDF\r\n\x1a\n")
}

/// Whether `path` is an HDF5 file, but no result or checkpoint.
pub fn is_foreign(path: &Path) -> bool {
    // Either mark will do, so that a damaged result is still reported as one.
    let is_stored = |file: &File| word(file, "format").as_deref() == Some("condensate") || file.link_exists("record");
    open(path).is_ok_and(|file| !is_stored(&file))
}

/// It takes no lock, since the file systems of many clusters have none.
fn open(path: &Path) -> hdf5::Result<File> {
    File::with_options().with_fapl(|access| access.file_locking(false)).open(path)
}

pub fn read(path: &Path, request: &Request, is_matlab: bool) -> Parsed<Loaded> {
    let (file, name) = (open(path).map_err(unopened)?, request.dataset);
    let is_export = word(&file, "format").as_deref() == Some("condensate-grid");
    if is_export && name.is_none() && file.link_exists("column_density") {
        return Err("it holds a column density and no state; export one without --column".into());
    }
    if is_export && name.is_none() && file.link_exists("momentum_density") {
        return Err("it holds a momentum density and no state; export one without --momentum".into());
    }
    if is_export && name.is_none() && file.link_exists("v") {
        return Err("it holds a Bogoliubov mode and no state; export one without --mode".into());
    }
    // Only such fields need a later version.
    if is_export && numbers(&file, "format_version").pop() > Some(1.0) {
        return Err(
            "it is the export of a complex state or a mixture, and an array must be one real field; a run can \
                    start from the result.h5 that it was made of"
                .into(),
        );
    }
    if is_export && let Ok(dataset) = file.dataset(name.unwrap_or("u")) {
        let mut facts = exported(&file);
        request.note_idle_margins(&mut facts);
        return Ok((read_numbers(&dataset)?, facts));
    }
    let mut paths = dataset_paths(&file)?;
    let wanted = name.map(|name| name.trim_start_matches('/'));
    paths.extend(wanted.filter(|path| !paths.iter().any(|known| known == path)).map(String::from));
    let mut datasets =
        Datasets { origin: if is_matlab { Origin::Matlab73 } else { Origin::Plain }, ..Datasets::default() };
    for path in paths {
        // Octave makes a group of each variable, with its `type` and its `value`.
        let (group, last) = path.rsplit_once('/').unwrap_or_default();
        let is_octaves = file.group(group).is_ok_and(|group| group.attr("OCTAVE_NEW_FORMAT").is_ok());
        datasets.origin = if is_octaves { Origin::Matlab73 } else { datasets.origin };
        if let Ok(dataset) = file.dataset(&path)
            && !(is_octaves && last == "type")
        {
            datasets.add(if is_octaves && wanted != Some(&path) { group } else { &path }, dataset);
        }
    }
    collection::read(&mut datasets, request)
}

#[derive(Default)]
struct Datasets {
    origin: Origin,
    members: Vec<Member>,
    datasets: Vec<Dataset>,
}

impl Datasets {
    fn add(&mut self, path: &str, dataset: Dataset) {
        let is_text = word(&dataset, "MATLAB_class").as_deref() == Some("char");
        let shape = if is_text || is_bare_dimension(&dataset) { Vec::new() } else { dataset.shape() };
        let is_scale = word(&dataset, "CLASS").as_deref() == Some("DIMENSION_SCALE");
        let long = (0..shape.len()).filter(|&stored| shape[stored] != 1);
        let dimensions =
            long.map(|stored| Some(scale(&dataset, stored)?.name())).collect::<Option<_>>().unwrap_or_default();
        self.members.push(Member { is_scale, dimensions, ..Member::new(path, &shape) });
        self.datasets.push(dataset);
    }
}

impl Collection for Datasets {
    fn members(&self) -> &[Member] {
        &self.members
    }

    fn numbers(&mut self, member: usize) -> Parsed<Numbers> {
        read_numbers(&self.datasets[member])
    }

    fn unit(&self, member: usize) -> Option<String> {
        unit(&self.datasets[member])
    }

    fn facts(&mut self, member: usize, wanted: bool) -> Parsed<Facts> {
        let (dataset, mut facts) = (&self.datasets[member], Facts::of(self.origin));
        if wanted {
            facts.coordinates = dimensions(dataset)?;
            add_attributes(dataset, &mut facts)?;
            let sizes = SIZES.map(|name| (name.to_owned(), numbers(dataset, name)));
            facts.sizes.extend(sizes.into_iter().filter(|(_, numbers)| !numbers.is_empty()));
        }
        Ok(facts)
    }
}

/// The labels and the scales that are tied to the indices of a dataset. netCDF's dimensions are such scales.
fn dimensions(dataset: &Dataset) -> Parsed<Vec<Coordinate>> {
    let labels = labels(dataset);
    let (shape, mut coordinates) = (dataset.shape(), Vec::new());
    for (index, stored) in (0..shape.len()).filter(|&stored| shape[stored] != 1).enumerate() {
        let scale = scale(dataset, stored);
        let mut texts = Vec::from_iter(labels.get(stored).cloned());
        if let Some(scale) = &scale {
            texts.extend(scale.name().rsplit('/').next().map(String::from));
            texts.extend(["axis", "NAME", "long_name"].iter().filter_map(|attribute| word(scale, attribute)));
        }
        let names = texts.iter().filter(|text| !text.is_empty()).map(|text| Name::of(text));
        let Some(mut name) = names.min_by_key(|name| name.axis.is_none()) else { continue };
        let mut ends = None;
        if let Some(scale) = scale.filter(|scale| !is_bare_dimension(scale) && scale.shape() == [shape[stored]]) {
            let refusal = |cause| format!("its coordinate `{}` {cause}; or write coordinates = \"none\"", name.text);
            let line = read_numbers(&scale).map_err(|cause| refusal(format!("cannot be read: {cause}")))?;
            ends = Some(even_ends(&line.values).map_err(|near| refusal(uneven(near)))?);
            name.unit = unit(&scale).or(name.unit);
        }
        coordinates.push(name.coordinate(vec![index], ends));
    }
    Ok(coordinates)
}

fn scale(dataset: &Dataset, stored: usize) -> Option<Dataset> {
    let references = dataset.attr("DIMENSION_LIST").ok()?.read_raw::<VarLenArray<ObjectReference1>>().ok()?;
    match dataset.dereference(references.get(stored)?.first()?) {
        Ok(ReferencedObject::Dataset(scale)) => Some(scale),
        _ => None,
    }
}

/// The dataset, its group and the file's root, for their attributes.
fn places(dataset: &Dataset) -> Vec<Location> {
    let path = dataset.name();
    let group = |path: &str| dataset.file().ok()?.group(&format!("{path}/")).ok().map(|group| Location::clone(&group));
    let groups = [path.rsplit_once('/').unwrap_or_default().0, ""].into_iter().filter_map(group);
    [Location::clone(dataset)].into_iter().chain(groups).collect()
}

/// One for each stored index: HDF5's own labels, or those of an attribute `axes` such as "y:x" or "yx".
fn labels(dataset: &Dataset) -> Vec<String> {
    let stated = places(dataset).iter().map(|place| words(place, "axes").join(" ")).find(|text| !text.is_empty());
    let letters = |text: String| match text.chars().all(|c| "xyzXYZ".contains(c)) {
        true => text.chars().map(String::from).collect(),
        false => Vec::from_iter(mentioned_axes(&text).into_iter().map(|axis| ["x", "y", "z"][axis].to_owned())),
    };
    let own = Some(words(dataset, "DIMENSION_LABELS")).filter(|own| !own.is_empty());
    own.or(stated.map(letters)).filter(|labels| labels.len() == dataset.ndim()).unwrap_or_default()
}

/// Adds the coordinates that are attributes, for the axes that have none yet.
fn add_attributes(dataset: &Dataset, facts: &mut Facts) -> Parsed<()> {
    let shape = samples::squeeze(&dataset.shape());
    for place in places(dataset) {
        for text in place.attr_names().unwrap_or_default() {
            let name = Name::of(&text);
            let is_known = facts.coordinates.iter().any(|known| known.axis == name.axis && known.ends.is_some());
            let line = if name.sure_axis().is_some_and(|axis| axis < shape.len()) {
                numbers(&place, &text)
            } else {
                Vec::new()
            };
            let indices = Vec::from_iter((0..shape.len()).filter(|&index| shape[index] == line.len()));
            if !is_known && !indices.is_empty() {
                let refusal =
                    |near| format!("its attribute `{}` {}; or write coordinates = \"none\"", name.text, uneven(near));
                facts.coordinates.push(name.coordinate(indices, Some(even_ends(&line).map_err(refusal)?)));
            }
        }
    }
    Ok(())
}

/// netCDF stores a dimension that has no coordinates as a dataset with no values.
fn is_bare_dimension(dataset: &Dataset) -> bool {
    word(dataset, "NAME").is_some_and(|name| name.starts_with("This is a netCDF dimension"))
}

fn unit(dataset: &Dataset) -> Option<String> {
    let unit = ["units", "unit", "Units", "Unit"].iter().find_map(|attribute| word(dataset, attribute))?;
    (!unit.trim().is_empty()).then(|| shorten(unit.trim()))
}

fn read_numbers(dataset: &Dataset) -> Parsed<Numbers> {
    Ok(Numbers::new(&dataset.shape(), unpack(dataset, stored_values(dataset)?)?))
}

fn unopened(error: hdf5::Error) -> String {
    let ((major, minor, release), error) = (hdf5::library_version(), error.to_string());
    if error.contains("version") {
        format!(
            "it is in the format of a newer HDF5 than this program's {major}.{minor}.{release}; write it without \
             libver=\"latest\", or convert it with h5repack --low=0 --high=1 OLD NEW where it was made"
        )
    } else {
        format!("it is an HDF5 file that is cut short or damaged ({error})")
    }
}

fn stored_values(dataset: &Dataset) -> Parsed<Vec<f64>> {
    use TypeDescriptor::{Boolean, Compound, Float, Integer, Unsigned};
    let kind = dataset.dtype().and_then(|kind| kind.to_descriptor());
    match &kind {
        Ok(Float(_) | Integer(_) | Unsigned(_) | Boolean) => {}
        Ok(Compound(parts)) if parts.fields.iter().any(|part| ["i", "imag"].contains(&part.name.as_str())) => {
            return Err(COMPLEX.into());
        }
        _ => return Err(format!("the dataset {} does not hold real numbers; save it as float64", dataset.name())),
    }
    samples::count_of_any(&dataset.shape())?;
    // A chunk is unpacked whole, and may be larger than its dataset.
    let chunk: f64 = dataset.chunk().unwrap_or_default().iter().map(|&length| length as f64).product();
    if chunk > limits::SAMPLES as f64 {
        return Err(format!("its chunks are above the limit of {} values", limits::SAMPLES));
    }
    let values = match kind {
        Ok(Boolean) => dataset.read_raw::<bool>().map(|flags| flags.into_iter().map(f64::from).collect()),
        _ => dataset.read_raw::<f64>(),
    };
    values.map_err(|error| missing_filter(dataset).unwrap_or_else(|| format!("it is damaged: {error}")))
}

fn missing_filter(dataset: &Dataset) -> Option<String> {
    let number = dataset.filters().iter().find(|filter| !filter.is_available())?.id();
    let name = PLUGINS.iter().find(|(known, _)| *known == number).map_or("a plugin", |(_, name)| name);
    Some(format!(
        "it is compressed with {name} (HDF5's filter {number}), which this HDF5 lacks; save it with gzip, lzf or no \
         compression, or name the plugin's folder in HDF5_PLUGIN_PATH"
    ))
}

/// By the conventions of netCDF: a fill value is no value, and any other stands for `value * scale_factor + add_offset`.
fn unpack(dataset: &Dataset, mut values: Vec<f64>) -> Parsed<Vec<f64>> {
    let fills = [numbers(dataset, "_FillValue"), numbers(dataset, "missing_value"), vec![NETCDF_FILL]].concat();
    if let Some(position) = values.iter().position(|value| fills.contains(value)) {
        let index = samples::index(&dataset.shape(), position);
        return Err(format!(
            "it has no value at index {index:?}, only the fill value {:?}; give every sample a value",
            values[position]
        ));
    }
    if word(dataset, "_Unsigned").as_deref() == Some("true") {
        let wrap = dataset.dtype().map_or(0.0, |kind| (8.0 * kind.size() as f64).exp2());
        values.iter_mut().filter(|value| **value < 0.0).for_each(|value| *value += wrap);
    }
    let (scale, offset) = (numbers(dataset, "scale_factor").pop(), numbers(dataset, "add_offset").pop());
    if scale.or(offset).is_some() {
        values.iter_mut().for_each(|value| *value = *value * scale.unwrap_or(1.0) + offset.unwrap_or(0.0));
    }
    Ok(values)
}

fn numbers(place: &Location, name: &str) -> Vec<f64> {
    place.attr(name).and_then(|attribute| attribute.read_raw()).unwrap_or_default()
}

fn word(place: &Location, name: &str) -> Option<String> {
    words(place, name).pop()
}

/// An attribute in any of HDF5's kinds of string.
fn words(place: &Location, name: &str) -> Vec<String> {
    const LONGEST: usize = 80;
    fn read<T: H5Type>(attribute: &Attribute, bytes: fn(&T) -> &[u8]) -> hdf5::Result<Vec<String>> {
        Ok(attribute.read_raw()?.iter().map(|word| String::from_utf8_lossy(bytes(word)).into()).collect())
    }
    let Ok(attribute) = place.attr(name) else { return Vec::new() };
    let words = match attribute.dtype().and_then(|kind| kind.to_descriptor()) {
        Ok(TypeDescriptor::FixedAscii(_)) => read(&attribute, FixedAscii::<LONGEST>::as_bytes),
        Ok(TypeDescriptor::FixedUnicode(_)) => read(&attribute, FixedUnicode::<LONGEST>::as_bytes),
        Ok(TypeDescriptor::VarLenAscii) => read(&attribute, VarLenAscii::as_bytes),
        Ok(TypeDescriptor::VarLenUnicode) => read(&attribute, VarLenUnicode::as_bytes),
        _ => return Vec::new(),
    };
    words.unwrap_or_default()
}

/// The grid of a file that `export` wrote.
fn exported(file: &File) -> Facts {
    let ends = |axis| {
        let values = stored_values(&file.dataset(axis).ok()?).ok()?;
        Some([*values.first()?, *values.last()?])
    };
    let in_micrometres = word(file, "coordinate_unit").as_deref() == Some("um");
    let micrometres = numbers(file, "length_unit_um").pop().filter(|_| in_micrometres);
    Facts { ends: ["z", "y", "x"].into_iter().filter_map(ends).collect(), ..Facts::of(Origin::Export { micrometres }) }
}

fn dataset_paths(root: &Group) -> Parsed<Vec<String>> {
    let (mut names, mut found, mut next) = (root.member_names().map_err(unopened)?, Vec::new(), 0);
    while let Some(name) = names.get(next).filter(|_| next < MOST_NAMES).cloned() {
        match (root.dataset(&name), root.group(&name).and_then(|group| group.member_names())) {
            // MATLAB keeps the insides of cells and objects under #refs# and #subsystem#.
            _ if name.starts_with('#') => {}
            (Ok(_), _) => found.push(name),
            (_, Ok(members)) => names.extend(members.iter().map(|member| format!("{name}/{member}"))),
            (Err(error), _) if error.to_string().contains("version") => return Err(unopened(error)),
            _ => {}
        }
        next += 1;
    }
    Ok(found)
}
