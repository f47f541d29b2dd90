//! What a vector potential means for a start. Over the cloud it is taken for linear: its mean is a wave vector, its symmetric
//! part a change of gauge, and its curl a field that brings vortices as a rotation does.

use std::f64::consts::TAU;

use nalgebra::{Complex, Matrix3, Vector3};

use crate::{points::Point, problem::Problem, terms::State};

/// The vector potentials of all components, about the centre of a cloud.
pub struct Gauge {
    pub centre: Vector3<f64>,
    pub width: Vec<f64>,
    /// Of each component: the mean of A, and `dA_row / dx_column`.
    parts: Vec<(Vector3<f64>, Matrix3<f64>)>,
    /// The length of each axis that is periodic.
    periods: [Option<f64>; 3],
}

impl Gauge {
    /// Collective.
    pub fn of(problem: &Problem, cloud: &State) -> Self {
        let ([centre, width], bounds) = (cloud.centre_and_width(), cloud.space().bounds());
        let centre = Vector3::from_fn(|axis, _| centre.get(axis).copied().unwrap_or(0.0));
        let of_component = |j: usize| {
            let field = problem.entries("vector_potential").chunks(3).nth(j).unwrap_or_default();
            let (mut mean, mut slope) = (Vector3::zeros(), Matrix3::zeros());
            for (axis, width) in width.iter().enumerate() {
                for (row, entry) in field.iter().enumerate() {
                    let [low, high] =
                        [-1.0, 1.0].map(|side| entry.at((centre + Vector3::ith(axis, side * width)).into()));
                    if (low + high).is_finite() {
                        mean[row] += (low + high) / (2 * bounds.len()) as f64;
                        slope[(row, axis)] = (high - low) / (2.0 * width);
                    }
                }
            }
            (mean, slope)
        };
        let parts = (0..cloud.shape().components).map(of_component).collect();
        let periods = [0, 1, 2].map(|axis| problem.periodic[axis].then(|| bounds[axis][1] - bounds[axis][0]));
        Self { centre, width, parts, periods }
    }

    pub fn mean(&self, component: usize) -> Vector3<f64> {
        self.parts[component].0
    }

    /// Half the field along z, which stands where `mass rotation` does. With a periodic x or y no vortices are placed.
    pub fn circulation(&self, component: usize) -> f64 {
        let slope = self.parts[component].1;
        if self.periods[..2] == [None; 2] { (slope[(1, 0)] - slope[(0, 1)]) / 2.0 } else { 0.0 }
    }

    /// The nearest wave vector that repeats with the box.
    pub fn allowed(&self, k: Vector3<f64>) -> Vector3<f64> {
        Vector3::from_fn(|axis, _| {
            self.periods[axis].map_or(k[axis], |length| (k[axis] * length / TAU).round() * TAU / length)
        })
    }

    /// The change of gauge to the symmetric one about the origin, apart from a plane wave with the [mean](Self::mean).
    pub fn factor(&self, component: usize, at: Point) -> Complex<f64> {
        let away = Vector3::from_fn(|axis, _| f64::from(self.periods[axis].is_none()) * (at[axis] - self.centre[axis]));
        let of_vortices = self.circulation(component) * (self.centre.x * away.y - self.centre.y * away.x);
        Complex::cis(away.dot(&(self.parts[component].1 * away)) / 2.0 - of_vortices)
    }
}
