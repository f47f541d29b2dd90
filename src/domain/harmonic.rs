//! A harmonic trap, of which more is known than of any other: it has one well, and a cloud of known size.
//!
//! That matters where it is far from round and the coupling is weak. Most of lambda is then the zero-point energy of the
//! tight axes, and the region where V is below lambda is many times longer than the cloud.

use std::f64::consts::PI;

use nalgebra::DMatrix;

use crate::{
    points::Point,
    problem::{Domain, Problem},
    terms::Interaction,
};

/// A box around the cloud is taken if it has no more than this part of the volume of that around `V < lambda`.
const WORTHWHILE: f64 = 0.2;
/// The limits within which the Thomas-Fermi level is sought.
const LOWEST_LEVEL: f64 = 1e-100;
const HIGHEST_LEVEL: f64 = 1e100;

pub struct Harmonic {
    /// For each axis, that of the least V in the planes across it.
    frequencies: Vec<f64>,
    /// The product of the principal frequencies.
    product: f64,
}

impl Harmonic {
    /// `None` unless it is the paper's equation with a harmonic V in a convex domain, and the program chooses the grid.
    pub fn of(problem: &Problem) -> Option<Self> {
        let (hessian, dimension) = (problem.potential.hessian()?, problem.dimension?);
        let is_convex = !matches!(problem.domain, Domain::Mesh { .. }) && problem.periodic == [false; 3];
        problem.accuracy().filter(|_| is_convex && problem.has_only_repulsion())?;
        let factors = DMatrix::from_fn(dimension, dimension, |i, j| hessian[(i, j)]).cholesky()?;
        let frequencies = factors.inverse().diagonal().iter().map(|entry| entry.sqrt().recip()).collect();
        Some(Self { frequencies, product: factors.determinant().sqrt() })
    }

    /// The Thomas-Fermi level above the bottom. Kinetic energy widens the tight axes, so the cloud is no longer than that.
    fn level(&self, interaction: &Interaction) -> f64 {
        let dimension = self.frequencies.len() as f64;
        let ball = [2.0, PI, 4.0 / 3.0 * PI][self.frequencies.len() - 1];
        let mass = |level: f64| ball * (2.0 * level).powf(1.0 + dimension / 2.0) / (dimension + 2.0) / self.product;
        let [mut low, mut high] = [LOWEST_LEVEL, HIGHEST_LEVEL];
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = low.sqrt() * high.sqrt();
            *(if mass(middle) < interaction.coupling_at(middle) { &mut low } else { &mut high }) = middle;
        }
        high
    }

    /// Pulls `walls` in to where the state has fallen by `exp(-action)`, if that is worthwhile.
    pub fn narrow(&self, walls: &mut [[f64; 2]], bottom: Point, interaction: &Interaction, action: f64) {
        let level = self.level(interaction);
        let around = |(axis, (&[low, high], &frequency)): (usize, (&[f64; 2], &f64))| {
            let edge = (2.0 * level + frequency).sqrt() / frequency;
            // At the distance d beyond the edge, the action is above both `w d^2 / 2` and `2/3 w sqrt(2 edge) d^(3/2)`.
            let airy = (1.5 * action / frequency / (2.0 * edge).sqrt()).powf(2.0 / 3.0);
            let reach = edge + airy.min((2.0 * action / frequency).sqrt());
            [low.max(bottom[axis] - reach), high.min(bottom[axis] + reach)]
        };
        let closer = Vec::from_iter(walls.iter().zip(&self.frequencies).enumerate().map(around));
        let volume = |walls: &[[f64; 2]]| walls.iter().map(|[low, high]| high - low).product::<f64>();
        if volume(&closer) < WORTHWHILE * volume(walls) {
            walls.copy_from_slice(&closer);
        }
    }
}
