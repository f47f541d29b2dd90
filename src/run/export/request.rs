//! What an export is asked for, and what is refused.

use std::{fs, path::Path};

use crate::{
    error::{Error, Result},
    report::{
        raster::Ruler,
        table::{bytes, product},
        units::{AXES, Units},
    },
    run::input,
    store::{CHECKPOINT, Format, PREDECESSOR, RESULT, Stored, folder_of},
};

const MOST_ALONG_AN_AXIS: usize = 1 << 20;
/// Real numbers in one file: 2048 cubed.
const MOST_VALUES: u128 = 1 << 33;

pub struct Request<'a> {
    pub input: &'a Path,
    pub output: &'a Path,
    /// One entry for all axes of the array, or one for each.
    pub points: &'a [usize],
    /// Likewise, or none for the whole domain.
    pub extent: &'a [[f64; 2]],
    pub column: Option<usize>,
    /// The Bogoliubov mode to export in place of the state, counted from 1.
    pub mode: Option<usize>,
    /// Whether the momentum density is exported in place of the state.
    pub momentum: bool,
    /// Whether a problem in the laboratory's units is exported in the equation's.
    pub scaled: bool,
    pub unconverged: bool,
    pub overwrite: bool,
}

impl Request<'_> {
    /// By the ending of the output's name.
    pub fn format(&self) -> Result<Format> {
        let extension = self.output.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        match &*extension {
            "h5" | "hdf5" => Ok(Format::Hdf5),
            "npy" => Ok(Format::Npy),
            _ => Err(self.refuse("name a file that ends in .h5 or .npy")),
        }
    }

    /// Fails unless the output may be written. Local.
    pub fn check_output(&self) -> Result<()> {
        let (output, folder) = (self.output, folder_of(self.output));
        let names = [RESULT, CHECKPOINT, PREDECESSOR];
        let of_a_run = |path: &Path| path.is_file() && Stored::peek(path).is_ok();
        if !folder.is_dir() {
            Err(self.refuse(&format!("there is no folder {}", folder.display())))
        } else if input::same_place(output, self.input)
            || of_a_run(output)
            || names.iter().any(|name| output.ends_with(name)) && names.iter().any(|name| of_a_run(&folder.join(name)))
        {
            Err(self.refuse("that is a file of a run, which an export never replaces; name another"))
        } else if output.exists() && !output.is_file() {
            Err(self.refuse("it exists, and is no plain file"))
        } else if fs::symlink_metadata(output).is_ok() && !self.overwrite {
            Err(self.refuse("it exists; name another file, or give --overwrite"))
        } else {
            Ok(())
        }
    }

    fn refuse(&self, cause: &str) -> Error {
        Error::Input(format!("--output {}: {cause}", self.output.display()))
    }

    /// The axes of the array, x first, for a domain within `bounds`. The file has so many real numbers a point.
    pub fn rulers(&self, bounds: &[[f64; 2]], units: Units, numbers: usize) -> Result<Vec<Ruler>> {
        let dimension = bounds.len();
        if let Some(axis) = self.column.filter(|&axis| axis >= dimension || dimension == 1) {
            let cause = if dimension == 1 { "so it has no column density" } else { "with the axes x and y" };
            return Err(Error::Input(format!("--column {}: this state is {dimension}D, {cause}", AXES[axis])));
        }
        let axes: Vec<usize> = (0..dimension).filter(|&axis| Some(axis) != self.column).collect();
        for (flag, given) in [("--points", self.points.len()), ("--extent", self.extent.len())] {
            if given > 1 && given != axes.len() {
                let names = axes.iter().map(|&axis| AXES[axis]).collect::<Vec<_>>().join(", ");
                return Err(Error::Input(format!("{flag} has {given} entries; give one, or one for each of: {names}")));
            }
        }
        let ruler = |(index, &axis): (usize, &usize)| {
            let given = self.extent.get(index).or(self.extent.first()).copied();
            let extent = given.unwrap_or(bounds[axis].map(|end| end * units.length));
            let is_cut = extent[0] == extent[1];
            Ruler { axis, count: if is_cut { 1 } else { self.points[index % self.points.len()] }, extent }
        };
        let rulers: Vec<Ruler> = axes.iter().enumerate().map(ruler).collect();
        let counts: Vec<usize> = rulers.iter().map(|ruler| ruler.count).collect();
        if counts.iter().any(|count| !(1..=MOST_ALONG_AN_AXIS).contains(count)) {
            return Err(Error::Input(format!("--points: an axis takes from 1 to {MOST_ALONG_AN_AXIS} points")));
        }
        let total = numbers as u128 * counts.iter().map(|&count| count as u128).product::<u128>();
        if total > MOST_VALUES {
            let (counts, size, limit) =
                (product(&counts), bytes(u64::try_from(8 * total).unwrap_or(u64::MAX)), bytes(8 * MOST_VALUES as u64));
            return Err(Error::Input(format!(
                "--points: {counts} points make a file of {size}, and the limit is {limit}"
            )));
        }
        Ok(rulers)
    }
}

/// Reads `LOW:HIGH`. Equal ends are a cut at that place.
pub fn parse_extent(text: &str) -> std::result::Result<[f64; 2], &'static str> {
    let number = |text: &str| text.trim().replace('−', "-").parse::<f64>().ok().filter(|number| number.abs() < 1e100);
    match text.split_once(':').and_then(|(low, high)| number(low).zip(number(high))) {
        Some((low, high)) if low <= high => Ok([low, high]),
        Some(_) => Err("the lower end comes first"),
        None => Err("write LOW:HIGH for each axis, with no unit, as in -8:8,-8:8,-2.5:2.5"),
    }
}
