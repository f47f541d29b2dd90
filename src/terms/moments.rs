//! Where the atoms of a state lie.

use std::array;

use super::state::State;
use crate::points::Points;

/// Every method is collective.
impl State {
    /// For each axis, the integral of `f(axis, x) |u|^2`, with x the coordinate along it.
    pub fn means(&self, f: &dyn Fn(usize, f64) -> f64) -> Vec<f64> {
        let (space, mut sums) = (self.space(), [0.0; 3]);
        let (points, dimension, bounds) = (space.quadrature_points(), space.dimension(), space.bounds());
        let at = |axis: usize, x: f64| match space.grid().edges().and_then(|edges| edges.get(axis)).map(Vec::as_slice) {
            // The node on the seam of a periodic axis stands for both its ends.
            Some(edges @ &[low, .., high]) if x == high => {
                let [first, last] = [edges[1] - low, high - edges[edges.len() - 2]];
                (first * f(axis, low) + last * f(axis, high)) / (first + last)
            }
            None if space.periodic()[axis] && x == bounds[axis][1] => (f(axis, bounds[axis][0]) + f(axis, x)) / 2.0,
            _ if axis < dimension => f(axis, x),
            _ => 0.0,
        };
        let tables: Option<[Vec<f64>; 3]> = match &*points {
            Points::Lattice(axes) => Some(array::from_fn(|axis| axes[axis].iter().map(|&x| at(axis, x)).collect())),
            Points::Scattered(_) => None,
        };
        self.visit_density(|run, weights, density| {
            let masses: Vec<f64> = density.iter().zip(weights).map(|(n, weight)| weight * n).collect();
            let Some([x, y, z]) = &tables else {
                for (point, mass) in run.map(|index| points.get(index)).zip(masses) {
                    (0..dimension).for_each(|axis| sums[axis] += mass * f(axis, point[axis]));
                }
                return;
            };
            // A run on a lattice is made of whole rows, along which only x changes.
            for (row, masses) in (run.start / x.len().max(1)..).zip(masses.chunks(x.len().max(1))) {
                let mass: f64 = masses.iter().sum();
                sums[0] += masses.iter().zip(x).map(|(mass, x)| mass * x).sum::<f64>();
                sums[1] += mass * y[row % y.len()];
                sums[2] += mass * z[row / y.len()];
            }
        });
        space.world().sums(sums)[..dimension].to_vec()
    }

    /// The centre of mass and the standard deviation about it, one entry an axis, whatever the norm is.
    pub fn centre_and_width(&self) -> [Vec<f64>; 2] {
        // Moments about the middle of the domain lose no digits to a cloud that lies far from the origin.
        let middle: Vec<f64> = self.space().bounds().iter().map(|[low, high]| (low + high) / 2.0).collect();
        let mass = self.inner(self).max(f64::MIN_POSITIVE);
        let centre: Vec<f64> =
            self.means(&|axis, x| x - middle[axis]).iter().zip(&middle).map(|(a, b)| a / mass + b).collect();
        let width =
            self.means(&|axis, x| (x - centre[axis]).powi(2)).into_iter().map(|it| (it / mass).sqrt()).collect();
        [centre, width]
    }
}
