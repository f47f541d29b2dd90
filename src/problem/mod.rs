//! The problem file: what it says, checked and in the program's units. Knows nothing of MPI.

mod array;
mod compare;
mod components;
mod coupling;
mod features;
mod file;
mod formula;
mod function;
pub mod limits;
mod physical;
mod sections;
mod source;
#[cfg(test)]
mod tests;

use std::{fmt, path::PathBuf};

pub use components::{Component, Shape, Spin, Vortex};
pub use coupling::Coupling;
pub use features::{Detail, Features};
use file::Document;
pub use file::{json_schema, shorten};
pub use formula::{Argument, Effect};
pub use function::{Function, brief};
pub use physical::{Cloud, LabReport, Physical};
use serde::{Deserialize, Serialize};
pub use source::Source;

use crate::{block::Sharing, points::Point};

/// The commented problem file that a new user starts from.
pub const TEMPLATE: &str = include_str!("template.toml");

#[derive(Clone, Debug)]
pub struct Problem {
    pub source: Source,
    /// 1, 2 or 3. `None` with a mesh, which has its own.
    pub dimension: Option<usize>,
    /// V, which all components feel.
    pub potential: Function,
    /// What holds the cloud: at each point the least that a component feels, less its centrifugal energy.
    pub confinement: Function,
    /// A function with every feature of the components' potentials and of the couplings, for a grid to follow.
    pub outline: Function,
    /// At least one.
    pub components: Vec<Component>,
    /// Whether its components have names: it has `[[component]]` tables, or is a spinor.
    pub is_mixture: bool,
    pub spin: Option<Spin>,
    /// The strengths of its terms. beta is always among them.
    couplings: Vec<coupling::Strength>,
    /// Of length 1.
    pub dipole_axis: Point,
    /// Formulas whose integrals with the density are wanted, by their names.
    pub observables: Vec<(String, Function)>,
    pub domain: Domain,
    /// With no walls, a point in the well that the cloud is to lie in.
    pub around: Option<Point>,
    /// The axes of a box whose two ends are joined, and have no walls.
    pub periodic: [bool; 3],
    /// That of the modes, within the first Brillouin zone. `None` if it is 0 there.
    pub quasimomentum: Option<Point>,
    pub discretization: Discretization,
    /// The kind of grid, unless it is the program's to choose.
    pub kind: Option<Kind>,
    pub solver: Solver,
    pub checkpoint: Checkpointing,
    pub physical: Option<Physical>,
    warnings: Vec<String>,
    document: Document,
}

impl Problem {
    /// The potential, and the start if it is a formula or an array.
    pub fn functions(&self) -> impl Iterator<Item = &Function> {
        let start = if let Initial::Formula(start) = &self.solver.initial { Some(start) } else { None };
        [&self.potential].into_iter().chain(start)
    }

    /// How each of its arrays was read. It goes through all their samples.
    pub fn arrays(&self) -> Vec<array::Reading> {
        let functions = ["equation.potential", "solver.initial"].into_iter().zip(self.functions());
        functions.filter_map(|(key, it)| Some(array::Reading::of(key, it.array.as_ref()?, it.micrometres))).collect()
    }

    /// Makes the interpolants of its arrays once for many ranks. Collective.
    pub fn share(&self, sharing: &impl Sharing) -> crate::error::Result<()> {
        self.functions().filter_map(|function| function.array.as_ref()).try_for_each(|array| array.share(sharing))
    }

    /// The strength of a term, by its key in `[equation]` or `[spin]`, if the problem has that term. For a list, a matrix or
    /// a formula it is one number that stands for it.
    pub fn coupling(&self, key: &str) -> Option<f64> {
        self.couplings.iter().find(|strength| strength.key == key).map(|strength| strength.mean)
    }

    /// All numbers of that key, with a matrix row after row. There are none if the problem lacks the term.
    pub fn entries(&self, key: &str) -> &[Coupling] {
        self.couplings.iter().find(|strength| strength.key == key).map_or(&[], |strength| &strength.entries)
    }

    /// Whether it is the paper's equation: one real component that repels, and no other term.
    pub fn has_only_repulsion(&self) -> bool {
        let is_constant = self.couplings.len() == 1 && self.entries("beta")[0].formula.is_none();
        self.shape() == Shape::REAL && !self.is_mixture && is_constant && self.beta() >= 0.0
    }

    /// Whether it has spin, or a coupling that makes the phases wind or the components turn into each other from place to
    /// place. Such a state is complex, and needs starts of its own.
    pub fn has_spin_or_gauge(&self) -> bool {
        let has_any = ["vector_potential", "rashba", "rabi_phase"].iter().any(|key| self.coupling(key).is_some());
        has_any || self.spin.is_some() || self.entries("rabi").iter().any(|rabi| rabi.formula.is_some())
    }

    /// Whether it has neither of those, and no coupling that is a formula.
    pub fn has_plain_couplings(&self) -> bool {
        let mut entries = self.couplings.iter().flat_map(|strength| &strength.entries);
        !self.has_spin_or_gauge() && entries.all(|entry| entry.formula.is_none())
    }

    pub fn shape(&self) -> Shape {
        let turns = self.coupling("rotation").is_some() || !self.solver.vortices.is_empty();
        Shape { components: self.components.len(), is_complex: turns || self.has_spin_or_gauge() }
    }

    /// For a mixture, the mean of the matrix over the fractions.
    pub fn beta(&self) -> f64 {
        self.coupling("beta").unwrap_or(0.0)
    }

    /// What the spin's collisions add to beta in the phase that they favour: ferromagnetic, nematic, or else one that has neither term.
    pub fn spin_attraction(&self) -> f64 {
        let (f, [c1, c2]) =
            (self.spin.map_or(0, |spin| spin.f), ["c1", "c2"].map(|key| self.coupling(key).unwrap_or(0.0)));
        (c1 * (f * f) as f64).min(c2 / 5.0).min(0.0)
    }

    /// Sentences on settings that have no effect, and on how the input was understood. It may survey a whole array.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().cloned().chain(self.potential.overshoot_warning()).chain(self.seam_warning()).collect()
    }

    /// The `equation.dimension` that the file gives, if it does.
    pub fn stated_dimension(&self) -> Option<usize> {
        self.document.get("equation.dimension")?.whole(1..=3).ok()
    }

    pub fn accuracy(&self) -> Option<f64> {
        if let Discretization::Accuracy(accuracy) = self.discretization { Some(accuracy) } else { None }
    }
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
        cells: Vec<Cells>,
    },
    /// Those of a uniform grid, along each axis of a box.
    Points(Vec<usize>),
    Accuracy(f64),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    #[default]
    Elements,
    Uniform,
}

/// The cells along one axis of a box.
#[derive(Clone, Debug, PartialEq)]
pub enum Cells {
    Equal(usize),
    /// Their widths, up to a common factor.
    Graded(Vec<f64>),
}

impl Cells {
    pub fn count(&self) -> usize {
        match self {
            Self::Equal(count) => *count,
            Self::Graded(widths) => widths.len(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Solver {
    pub method: Method,
    pub initial: Initial,
    pub vortices: Vec<Vortex>,
    /// How many starts are tried where there can be several minima, if the user says so.
    pub starts: Option<usize>,
    pub seed: u64,
    pub tolerance: f64,
    /// Whether the user set `tolerance`. If not, a run with an accuracy chooses its own.
    pub tolerance_given: bool,
    pub lambda_tolerance: Option<f64>,
    pub max_iterations: usize,
}

impl Solver {
    /// The starts that are tried by default where there can be several minima.
    pub const STARTS: usize = 8;
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Auto,
    Newton,
    Inverse,
    Gfdn { tau: f64 },
    Shifted { shift: f64 },
    Damped(Damping),
}

impl Method {
    /// Whether it is one of the four of Henning's paper.
    pub fn is_inverse_iteration(self) -> bool {
        matches!(self, Self::Inverse | Self::Gfdn { .. } | Self::Shifted { .. } | Self::Damped(_))
    }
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
    /// A formula or an array.
    Formula(Function),
    /// An earlier result or checkpoint, by its absolute path.
    File(PathBuf),
}

impl fmt::Display for Initial {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ThomasFermi => out.write_str("thomas-fermi"),
            Self::Linear => out.write_str("linear"),
            Self::Random => out.write_str("random"),
            Self::Formula(function) => out.write_str(&function.text),
            Self::File(path) => path.display().fmt(out),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Checkpointing {
    pub every_seconds: Option<f64>,
    pub every_iterations: Option<usize>,
    pub keep_iterates: usize,
}
