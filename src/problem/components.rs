//! What a wave function is made of.

use super::Function;

/// The numbers that a state has at each node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub components: usize,
    pub is_complex: bool,
}

impl Shape {
    /// One real component.
    pub const REAL: Self = Self { components: 1, is_complex: false };

    /// The real numbers in one component.
    pub fn parts(self) -> usize {
        1 + usize::from(self.is_complex)
    }

    pub fn planes(self) -> usize {
        self.components * self.parts()
    }

    /// The m of a component, if they are the states of one spin: from f down to -f, and for two of them 1/2 and -1/2.
    pub fn projection(self, component: usize) -> f64 {
        (self.components - 1) as f64 / 2.0 - component as f64
    }
}

/// Atoms with the spin f, whose states are the components.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spin {
    pub f: usize,
    /// The integral of F_z, if it is fixed.
    pub magnetization: Option<f64>,
}

/// One kind of atom. A problem that is no mixture has one, of mass 1.
#[derive(Clone, Debug)]
pub struct Component {
    pub name: String,
    /// The integral of its density. Where atoms change their component it is only that of the start.
    pub fraction: f64,
    pub mass: f64,
    /// All that it feels: `V + V_j`.
    pub potential: Function,
    /// Its row of the matrix beta, with the [typical](super::Coupling::typical) value of a formula.
    pub beta: Vec<f64>,
}

/// A line along z, around which the phase of the start turns `winding` times.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vortex {
    pub at: [f64; 2],
    pub winding: i32,
}
