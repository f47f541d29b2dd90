//! The operator of a uniform grid in single precision.

use super::stencil::Stencil;
use crate::{
    petsc::Event,
    space::{algebra::dot_in_single, interface::Single, simd::vectorised},
};

pub struct SingleOperator {
    pub kinetic: Stencil<f32>,
    pub diagonal: f64,
    pub cell: f64,
}

impl Single for SingleOperator {
    fn mass(&self) -> f64 {
        self.cell
    }

    fn diagonal(&self) -> f64 {
        self.diagonal
    }

    fn apply(&self, c: &[f32], x: &[f32], y: &mut [f32]) -> f64 {
        let (_event, mut product) = (Event::begin(c"UniformSingle", self.kinetic.flops() + 4 * x.len()), 0.0);
        self.kinetic.sweep(x, |slab, add| {
            let (x, y, c) = (&x[slab.clone()], &mut y[slab.clone()], &c[slab]);
            vectorised(
                #[inline(always)]
                || y.iter_mut().zip(c.iter().zip(x)).for_each(|(y, (c, x))| *y = c * x),
            );
            (0..3).for_each(|axis| add(axis, y));
            product += dot_in_single(x, y);
        });
        product
    }
}
