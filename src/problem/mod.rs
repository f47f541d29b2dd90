//! The problem file: what it says, checked and in the program's units. Knows nothing of MPI.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use serde::{Deserialize, Serialize};

use crate::{
    error::{Error, Result},
    points::{Point, Points},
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
    /// The files that it names, by role: "potential" and "mesh". Only rank 0 holds the mesh.
    #[serde(skip)]
    pub attachments: BTreeMap<String, Arc<Vec<u8>>>,
}

impl Source {
    /// Reads a problem file and the files that it names.
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self> {
        todo!()
    }

    /// The same source with more overrides, reading any file that they newly name.
    pub fn with(&self, overrides: &[String]) -> Result<Self> {
        todo!()
    }
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub source: Source,
    /// 1, 2 or 3. `None` with a mesh, which has its own.
    pub dimension: Option<usize>,
    pub potential: Function,
    pub beta: f64,
    pub domain: Domain,
    pub discretization: Discretization,
    pub solver: Solver,
    pub checkpoint: Checkpointing,
    pub physical: Option<Physical>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Domain {
    /// One pair of walls an axis.
    Box(Vec<[f64; 2]>),
    /// The file is `source.attachments["mesh"]`. Its coordinates times `scale` are in the program's units.
    Mesh { name: String, refine: usize, scale: f64 },
    /// All of space: a box that holds the cloud is to be found. The discretisation is then an accuracy.
    Open,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Discretization {
    /// `cells` has one entry an axis for a box, and none for a mesh.
    Fixed {
        degree: usize,
        cells: Vec<usize>,
    },
    Accuracy(f64),
}

#[derive(Clone, Debug)]
pub struct Solver {
    pub method: Method,
    pub initial: Initial,
    pub seed: u64,
    pub tolerance: f64,
    /// Whether the user set `tolerance`. If not, a run with an accuracy chooses its own.
    pub tolerance_given: bool,
    pub lambda_tolerance: Option<f64>,
    pub max_iterations: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Auto,
    Inverse,
    Gfdn { tau: f64 },
    Shifted { shift: f64 },
    Damped(Damping),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Damping {
    Fixed(f64),
    LineSearch,
    /// A line search until the residual is below `switch`, and tau = 1 from there.
    TwoPhase {
        switch: f64,
    },
}

#[derive(Clone, Debug)]
pub enum Initial {
    ThomasFermi,
    Linear,
    Random,
    Formula(Function),
    /// An earlier result or checkpoint, by its absolute path.
    File(PathBuf),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Checkpointing {
    pub every_seconds: Option<f64>,
    pub every_iterations: Option<usize>,
    pub keep_iterates: usize,
}

/// The laboratory's units.
#[derive(Clone, Debug)]
pub struct Physical {}

/// A real function of position, compiled once: a formula, a measured array, or a sum of such.
#[derive(Clone, Debug)]
pub struct Function {}

impl Function {
    /// The values at `points`, which may be infinite or NaN.
    pub fn evaluate(&self, points: &Points, values: &mut [f64]) {
        todo!()
    }

    /// The error that points at this function in the file, for a `value` that is not finite.
    pub fn not_finite(&self, value: f64, at: &[f64]) -> Error {
        todo!()
    }
}

impl Problem {
    pub fn parse(source: Source) -> Result<Self> {
        todo!()
    }

    /// Bad input that shows only later, as an error that points at `key` (such as "domain.mesh") in the file.
    pub fn blame(&self, key: &str, cause: &str) -> Error {
        todo!()
    }

    /// For a mesh, once its dimension is known: refuses formulas, arrays and units that assume another.
    pub fn check_dimension(&self, dimension: usize) -> Result<()> {
        todo!()
    }

    /// The keys of the equation, the domain and the discretisation in which two problems differ. Rank 0 only.
    pub fn differences(&self, other: &Self) -> Vec<String> {
        todo!()
    }
}
