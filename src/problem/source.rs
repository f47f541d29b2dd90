//! Reads a problem file and the files that it names. No other part of a problem touches the disk.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
    sync::Arc,
};

use serde::{Deserialize, Serialize};

use super::{
    array::{self, Facts, Margins, Request},
    file::{self, Document, Entry, Value, keys::MARGINS},
    limits,
};
use crate::{
    block::Block,
    error::{Error, Result},
};

/// Everything that a problem is made from, so that it can be made again on another rank or from a checkpoint.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Source {
    /// The problem file as the user named it, for messages.
    pub name: String,
    /// Its absolute folder, which relative paths start from.
    pub folder: PathBuf,
    /// Its decoded text.
    pub text: String,
    /// Each `KEY=VALUE` of `--set`, in order.
    pub overrides: Vec<String>,
    /// The first of them that came from the `--over` of a sweep.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub swept: Option<usize>,
    /// The files that it names, by role: "potential", "initial" and "mesh". Only rank 0 holds the mesh.
    #[serde(skip)]
    pub attachments: BTreeMap<String, Arc<Block<u8>>>,
    /// What the files of arrays say beside their values, by role.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub facts: BTreeMap<String, Facts>,
}

/// A file that a problem names.
struct Reference<'a> {
    entry: &'a Entry,
    name: &'a str,
    request: Request<'a>,
}

impl<'a> Reference<'a> {
    fn find(document: &'a Document, role: &str) -> Result<Option<Self>> {
        let text = |entry: &'a Entry| entry.text("a name in quotes");
        let request = |table: &str| -> Result<Request> {
            let margins = document.read(&format!("{table}.coordinates"), |entry| entry.choice(&MARGINS))?;
            let margins = margins.map(|word| match word {
                "top" => Margins::Top,
                "left" => Margins::Left,
                "both" => Margins::Both,
                _ => Margins::None,
            });
            Ok(Request { dataset: document.read(&format!("{table}.dataset"), text)?, margins })
        };
        let (key, request) = match role {
            "mesh" => ("domain.mesh", Request::default()),
            "potential" => ("equation.potential.file", request("equation.potential")?),
            _ => match document.get("solver.initial") {
                Some(entry @ Entry { value: Value::Text(name), .. }) if names_a_file(name) => {
                    return Ok(Some(Self { entry, name: name.trim(), request: Request::default() }));
                }
                _ => ("solver.initial.file", request("solver.initial")?),
            },
        };
        document.read(key, |entry| Ok(Self { entry, name: text(entry)?, request }))
    }
}

impl Source {
    /// Reads a problem file and the files that it names.
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self> {
        let name = path.display().to_string();
        let refuse = |cause: &str| Error::Input(format!("{name}: {cause}"));
        let unreadable = |error: io::Error| refuse(&format!("cannot read the problem file: {error}"));
        let text = file::text::decode(&read_up_to(path, limits::FILE_BYTES).map_err(unreadable)?).map_err(refuse)?;
        let folder = std::path::absolute(path).map_err(unreadable)?.parent().map(Path::to_owned).unwrap_or_default();
        if folder.to_str().is_none() {
            return Err(refuse("the name of its folder is not valid UTF-8, so a checkpoint could not record it"));
        }
        Self { name, folder, text, overrides: overrides.to_vec(), ..Self::default() }.attach(None)
    }

    /// A problem that is in no file. The files that it names are read from the current folder.
    pub fn of_text(text: &str) -> Result<Self> {
        let text = file::text::decode(text.as_bytes()).map_err(|cause| Error::Input(cause.into()))?;
        let folder = std::env::current_dir().unwrap_or_default();
        Self { name: "the problem".into(), folder, text, ..Self::default() }.attach(None)
    }

    /// The same source with more overrides, reading any file that they newly name.
    pub fn with(&self, overrides: &[String]) -> Result<Self> {
        self.changed(overrides, None)
    }

    /// The source of the point of a sweep that has these `KEY=VALUE`.
    pub fn at_point(&self, settings: &[String]) -> Result<Self> {
        self.changed(settings, Some(self.overrides.len()))
    }

    fn changed(&self, overrides: &[String], swept: Option<usize>) -> Result<Self> {
        let changed = Self { overrides: [&self.overrides, overrides].concat(), swept, ..self.clone() };
        changed.attach(self.document().ok().as_ref())
    }

    /// Cuts the `KEY=V1,V2,...` of a sweep into the key and the values, with each range written out, and checks that the
    /// key is one. `KEY=V` is then an override for each of them.
    pub fn split_sweep(&self, over: &str) -> Result<(String, Vec<String>)> {
        let (key, list) = over.split_once('=').map_or(("", ""), |(key, list)| (key.trim(), list));
        let (given, refuse) =
            (file::split_values(list), |cause| Error::Input(format!("--over {}: {cause}", file::shorten(over))));
        if key.is_empty() || given.contains(&"") {
            return Err(refuse("write KEY=V1,V2,..., as in equation.beta=100,200,400, or KEY=LOW:HIGH:COUNT".into()));
        }
        let mut values = Vec::new();
        for item in given {
            let expanded = file::range::expand(item).map_err(refuse)?;
            let overrides = [self.overrides.as_slice(), &[format!("{key}={}", expanded[0])]].concat();
            Document::parse(&self.name, &self.text, &overrides, Some(self.overrides.len()))?;
            values.extend(expanded);
            if values.len() > limits::SWEEP_POINTS {
                return Err(refuse(format!("the limit is {} points", limits::SWEEP_POINTS)));
            }
        }
        Ok((key.to_owned(), values))
    }

    pub(super) fn document(&self) -> Result<Document> {
        Document::parse(&self.name, &self.text, &self.overrides, self.swept)
    }

    /// Reads the named files, but for those that `before` names too.
    fn attach(mut self, before: Option<&Document>) -> Result<Self> {
        let document = self.document()?;
        for role in ["potential", "initial", "mesh"] {
            let Some(Reference { entry, name, request }) = Reference::find(&document, role)? else {
                self.detach(role);
                continue;
            };
            let earlier = before.and_then(|before| Reference::find(before, role).ok()?);
            if earlier.is_some_and(|earlier| (earlier.name, earlier.request) == (name, request)) {
                continue;
            }
            let path = resolve(&self.folder, name);
            self.detach(role);
            let loaded = match role {
                "mesh" => read_up_to(&path, limits::MESH_BYTES)
                    .map(|bytes| (bytes, Facts::default()))
                    .map_err(|error| error.to_string()),
                // A result is opened, and a missing file missed, only by a run's first start.
                "initial" if !array::holds_array(&path) => continue,
                _ => array::load(&path, &request),
            };
            let (bytes, facts) =
                loaded.map_err(|cause| entry.error(format!("cannot read {}: {cause}", path.display())))?;
            self.attachments.insert(role.to_owned(), Arc::new(bytes.into()));
            self.facts.extend((facts != Facts::default()).then(|| (role.to_owned(), facts)));
        }
        Ok(self)
    }

    fn detach(&mut self, role: &str) {
        self.attachments.remove(role);
        self.facts.remove(role);
    }

    /// The attachments that a checkpoint keeps. A run that goes on needs no start.
    pub fn lasting_attachments(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.attachments.iter().filter(|(role, _)| *role != "initial").map(|(role, bytes)| (role.as_str(), &bytes[..]))
    }
}

/// Whether this value of `solver.initial` names a file or a folder, and is no formula.
pub fn names_a_file(text: &str) -> bool {
    let text = text.trim().to_lowercase();
    array::has_array_ending(&text)
        || [".out", "/"].iter().any(|end| text.ends_with(end))
        || ["/", "./", "../"].iter().any(|start| text.starts_with(start))
}

/// The file that `name` stands for in a problem file that lies in `folder`.
pub fn resolve(folder: &Path, name: &str) -> PathBuf {
    folder.join(name).components().collect()
}

fn read_up_to(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let too_large = || io::Error::other(format!("its size is above the limit of {} MiB", limit >> 20));
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    if file.metadata()?.len() > limit {
        return Err(too_large());
    }
    // A pipe or a device has no length.
    file.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}
