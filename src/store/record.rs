//! What a stored file holds beside its arrays.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{problem::Source, space::Grid, spectrum::Spectrum};

/// The settings that may change between starts, by their keys.
pub type Settings = BTreeMap<String, String>;

/// One start of the program on a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Start {
    /// The iteration that it went on from; 0 for the first.
    pub iteration: usize,
    pub ranks: usize,
    pub settings: Settings,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub source: Source,
    pub grid: Grid,
    /// Where the run stands, in a versioned form of its own: `stages::Notes`.
    pub notes: serde_json::Value,
    pub starts: Vec<Start>,
    /// The iterations whose iterates were kept.
    pub kept: Vec<usize>,
    /// Present once the spectrum has been asked for.
    pub spectrum: Option<Spectrum>,
}
