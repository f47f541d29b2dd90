//! How well a space resolves a state.

use crate::{
    problem::Function,
    space::{grid::Grid, motion::Motion},
};

/// One part of a functional, with the function u at which it is stationary:
///
/// ```text
/// |grad u|^2 / (2 mass) + conj(u) i drift . grad u + (V + background - level) |u|^2 + e(|u|^2)
/// ```
#[derive(Clone, Copy)]
pub struct Integrand<'a> {
    /// The real fields of u: one, or the real and the imaginary part.
    pub planes: &'a [&'a [f64]],
    pub mass: f64,
    /// It counts only with two planes.
    pub drift: Option<Motion>,
    pub potential: Sampled<'a>,
    /// A field, of which nothing is known between the nodes.
    pub background: Option<&'a [f64]>,
    /// Measured from the potential's offset.
    pub level: f64,
    pub nonlinear: Nonlinear<'a>,
}

/// A function V, with the coefficient `V - offset`.
#[derive(Clone, Copy)]
pub struct Sampled<'a> {
    pub function: &'a Function,
    pub coefficient: &'a [f64],
    pub offset: f64,
}

/// These write `e(u^2)` and `e'(u^2)` for a run of values of u.
#[derive(Clone, Copy)]
pub struct Nonlinear<'a> {
    pub value: &'a dyn Fn(&[f64], &mut [f64]),
    pub derivative: &'a dyn Fn(&[f64], &mut [f64]),
}

/// What a grid must allow for, beyond the function that it is shown.
#[derive(Clone, Copy)]
pub struct Demands<'a> {
    /// The function whose features the grid must follow.
    pub outline: &'a Function,
    /// An error of the functional that does not matter.
    pub negligible: f64,
    /// Whether the features of u itself can move anywhere within its support.
    pub mobile: bool,
    /// `d level / d ln N`, about, for the integral N of `|u|^2`.
    pub rise: f64,
    pub wells: Wells,
}

/// How much care the wells need that hold few atoms or none. The indicators see only the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wells {
    /// V is known to have no other.
    One,
    /// The interaction fixes the share of each.
    Pinned,
    /// Mass moves between them easily, and would gather in one that a coarse grid makes too deep.
    Soft,
    /// It moves so freely that the error in an empty one may be all that keeps it empty.
    Free,
}

/// The cells that share one interval of one axis.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layer {
    /// The kinetic energy of the polynomials that the cells lack along the axis.
    pub truncation: f64,
    /// By how much the Legendre coefficients fall from one degree to the next.
    pub decay: f64,
    /// The amplitude of the nodal quadrature's error in the energy, which oscillates as a feature moves through a cell.
    pub quadrature: f64,
    /// The largest `mass (level - V - background - e'(u^2))`, or 0: half the square of a wave number.
    pub depth: f64,
    /// The largest integral of `u^2` over a plane.
    pub density: f64,
}

impl Layer {
    pub fn error(&self) -> f64 {
        self.truncation + self.quadrature
    }

    /// Takes in the same layer of another component.
    fn add(&mut self, other: &Self) {
        let share = other.error() / (self.error() + other.error()).max(f64::MIN_POSITIVE);
        *self = Self {
            truncation: self.truncation + other.truncation,
            decay: self.decay * (other.decay / self.decay).powf(share),
            quadrature: self.quadrature + other.quadrature,
            depth: self.depth.max(other.depth),
            density: self.density + other.density,
        };
    }
}

/// What one axis shows.
#[derive(Clone, Debug)]
pub struct AxisIndicators {
    pub layers: Vec<Layer>,
    /// For each wall, the integral of `(du/dn)^2 / (2 mass)`: the energy that is gained by moving it a unit outwards.
    /// A periodic axis has no walls, and 0.
    pub wall_flux: [f64; 2],
}

impl AxisIndicators {
    pub fn error(&self) -> f64 {
        self.layers.iter().map(Layer::error).sum()
    }

    /// Takes in the same axis of another component.
    pub fn add(&mut self, other: &Self) {
        self.layers.iter_mut().zip(&other.layers).for_each(|(layer, other)| layer.add(other));
        self.wall_flux = [0, 1].map(|side| self.wall_flux[side] + other.wall_flux[side]);
    }
}

/// The error of lambda, in units of the energy's, where the cloud keeps its shape as it grows.
pub const LEVEL_FACTOR: f64 = 2.0;

/// How well one grid resolves a state and V. Every method is local, and the same on all ranks.
pub trait Assessment {
    /// The indicator: about the error of the energy, as a sum of local parts that cannot cancel.
    fn error(&self) -> f64;
    /// The same for lambda. That is the energy's derivative in the number of atoms, and its error is the larger the faster
    /// the energy's oscillates as the cloud grows through the cells.
    fn lambda_error(&self) -> f64 {
        LEVEL_FACTOR * self.error()
    }
    /// Whether the indicators measure the errors so closely, and foretell them so well, that they need no richer space.
    fn is_direct(&self) -> bool {
        false
    }
    /// The least part of the indicator that the estimate in the richer space can be hoped to be.
    fn least_part(&self) -> f64 {
        0.0
    }
    /// Whether the grid sees every feature of V that matters, also in wells that are empty.
    fn resolves_potential(&self) -> bool;
    /// A grid that resolves V, and on which the indicator should come to `aim` or as near as one step may go; and the
    /// indicator that it should give. Its degree suits the relative `accuracy`, and has a [richer](Grid::richer) one.
    fn refined(&self, aim: f64, accuracy: f64) -> (Grid, f64);
    /// The cells of `grid`, which was assessed, at the higher degree that should bring the indicator to `aim`; and
    /// whether one may be expected to.
    fn richer(&self, grid: &Grid, _aim: f64) -> Option<(Grid, bool)> {
        Some((grid.richer()?, true))
    }
    /// What keeps the error from falling fast, with its place, as words that follow "because of".
    fn roughness(&self) -> Option<String>;
    /// The indicators along each axis, if the cells lie in layers.
    fn axes(&self) -> Option<&[AxisIndicators]>;
}

pub trait Indicators {
    /// The errors of the `parts` add up.
    fn assess(&self, parts: &[Integrand], demands: Demands) -> Box<dyn Assessment>;

    /// A grid with about half the nodes along each axis, if one can be had for little. Local.
    fn coarser(&self) -> Option<Grid> {
        None
    }
}
