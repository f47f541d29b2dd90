//! Checks every point of a sweep, and finds what its folder holds already. Nothing on disk changes here.

use std::{fs, path::Path};

use serde::{Deserialize, Serialize};

use crate::{
    cancel, domain,
    error::{Error, Result},
    problem::{Problem, Source, limits, shorten},
    run::{Extras, input, memory},
    space::{self, Size},
    store::{CHECKPOINT, RESULT, SUMMARY},
    summary::{Status, Summary},
};

/// The characters of a key or a value that a folder's name keeps.
const LONGEST: usize = 48;

#[derive(Serialize, Deserialize)]
pub struct Plan {
    pub keys: Vec<String>,
    pub steps: Vec<Step>,
}

#[derive(Serialize, Deserialize)]
pub struct Step {
    /// One for each key, as it was given.
    pub values: Vec<String>,
    /// The `KEY=VALUE` of each.
    pub settings: Vec<String>,
    /// The earlier step that lies next to this one in the grid.
    pub neighbour: Option<usize>,
    pub folder: String,
    /// Whether that folder holds a run of this point, finished or not.
    pub begun: bool,
    /// What is known of the point before this sweep comes to it.
    pub summary: Summary,
}

pub struct Request<'a> {
    pub file: &'a Path,
    pub overrides: &'a [String],
    /// Each a `KEY=V1,V2,...`
    pub over: &'a [String],
    pub folder: &'a Path,
    pub extras: Extras,
    pub overwrite: bool,
}

impl Plan {
    /// `available` is the memory of one of the `ranks`. Local.
    pub fn new(request: &Request, source: &Source, ranks: usize, available: u64) -> Result<Self> {
        let (keys, lists): (Vec<_>, Vec<_>) =
            request.over.iter().map(|over| source.split_sweep(over)).collect::<Result<_>>()?;
        if let Some(twice) = (1..keys.len()).find(|&index| keys[..index].contains(&keys[index])) {
            return Err(Error::Input(format!(
                "--over names {} twice; give all its values at once",
                shorten(&keys[twice])
            )));
        }
        let count = lists.iter().try_fold(1_usize, |count, values| count.checked_mul(values.len()));
        let too_many =
            || Error::Input(format!("--over: the grid is above the limit of {} points", limits::SWEEP_POINTS));
        let count = count.filter(|&count| count <= limits::SWEEP_POINTS).ok_or_else(too_many)?;
        // How many steps lie between two values of each key. The last varies fastest.
        let strides =
            Vec::from_iter((1..=keys.len()).map(|later| lists[later..].iter().map(Vec::len).product::<usize>()));
        if [CHECKPOINT, RESULT].iter().any(|name| request.folder.join(name).exists()) {
            let folder = request.folder.display();
            return Err(Error::Input(format!(
                "{folder} holds a single run; give the sweep another folder with --output"
            )));
        }
        // Sizing a mesh reads its file, so it is done again only for a new grid.
        let mut sized = None;
        let mut step = |values: Vec<String>, settings: Vec<String>, neighbour| {
            cancel::poll();
            let problem = Problem::parse(source.at_point(&settings)?)?;
            let shape = (domain::first_grid(&problem)?, problem.domain.clone());
            let size: Size = match sized.take() {
                Some((before, size)) if before == shape => size,
                _ => space::size(&problem, &shape.0, ranks)?,
            };
            memory::refuse_too_large(&problem, &size, request.extras, available)?;
            sized = Some((shape, size));

            let folder = grid_folder_name(&keys, &values);
            let path = request.folder.join(&folder);
            let begun = !request.overwrite && holds_run(&path, &problem)?;
            let written = || serde_json::from_slice(&fs::read(path.join(SUMMARY)).ok()?).ok();
            let summary = begun.then(written).flatten().unwrap_or_else(|| Summary {
                status: Status::Interrupted,
                message: Some("the sweep has not come to this point".into()),
                beta: problem.beta(),
                ..Summary::default()
            });
            Ok(Step { values, settings, neighbour, folder, begun, summary })
        };
        let named = |index: usize| {
            let places =
                Vec::from_iter(lists.iter().zip(&strides).map(|(values, stride)| index / stride % values.len()));
            let values = Vec::from_iter(lists.iter().zip(&places).map(|(values, &place)| values[place].clone()));
            let settings = Vec::from_iter(keys.iter().zip(&values).map(|(key, value)| format!("{key}={value}")));
            let label = Vec::from_iter(settings.iter().map(|setting| shorten(setting))).join(", ");
            let neighbour = places.iter().rposition(|&place| place > 0).map(|key| index - strides[key]);
            step(values, settings, neighbour).map_err(|error| match error {
                Error::Input(cause) => Error::Input(format!("{label}: {cause}")),
                other => other,
            })
        };
        let steps = (0..count).map(named).collect::<Result<_>>()?;
        Ok(Self { keys, steps })
    }
}

/// Fails if the run in `folder` is of another problem. One that cannot be read is left for its point to report.
fn holds_run(folder: &Path, problem: &Problem) -> Result<bool> {
    let Ok((_, source)) = input::peek(folder) else { return Ok(false) };
    let keys = problem.differences(&Problem::parse(source)?).join(", ");
    if keys.is_empty() {
        return Ok(true);
    }
    let advice = "sweep into another folder with --output, or replace its points with --overwrite";
    Err(Error::Input(format!("{} belongs to a different problem, which differs in {keys}; {advice}", folder.display())))
}

/// The names of all keys with commas between them, cut short with a hash where no file system would take that.
fn grid_folder_name(keys: &[String], values: &[String]) -> String {
    const LONGEST_NAME: usize = 200;
    let name = Vec::from_iter(keys.iter().zip(values).map(|(key, value)| folder_name(key, value))).join(",");
    if name.len() <= LONGEST_NAME { name } else { format!("{}~{}", &name[..LONGEST_NAME], hash(&name)) }
}

fn hash(text: &str) -> String {
    format!("{:012x}", xxhash_rust::xxh3::xxh3_64(text.as_bytes()) >> 16)
}

/// `KEY=VALUE`, if that is a plain name on any file system. Otherwise its plain characters, and a hash that tells it
/// from all others. A point keeps its name when values are added or put in another order.
fn folder_name(key: &str, value: &str) -> String {
    let plain = |text: &str| -> String {
        let keep = |c: char| if c.is_ascii_alphanumeric() || ".+-_".contains(c) { c.to_ascii_lowercase() } else { '_' };
        text.chars().take(LONGEST).map(keep).collect()
    };
    let (exact, name) = (format!("{key}={value}"), format!("{}={}", plain(key), plain(value)));
    if name == exact { name } else { format!("{name}~{}", hash(&exact)) }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn names_are_plain_short_and_distinct() {
        assert_eq!(folder_name("equation.beta", "1e-3"), "equation.beta=1e-3");
        let (mut random, mut seen) = (fastrand::Rng::with_seed(5), HashMap::new());
        let alphabet: Vec<char> = "aA1./\\ _~µ\n\0:*\"".chars().collect();
        for _ in 0..20_000 {
            let length = if random.bool() { random.usize(1..4) } else { random.usize(40..400) };
            let value: String = (0..length).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
            let name = folder_name("equation.potential", &value);
            assert!(name.len() < 128 && name.bytes().all(|c| c.is_ascii_alphanumeric() || b".+-_=~".contains(&c)));
            assert_eq!(*seen.entry(name.to_lowercase()).or_insert_with(|| value.clone()), value);
        }
    }
}
