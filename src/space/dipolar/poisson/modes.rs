//! The eigenfunctions of `-d^2/dx^2` on an axis that reaches into free space.

use nalgebra::{DMatrix, DVector};

use crate::space::tensor::Axis;

/// The modes v are orthonormal. Each matrix has a row for each node between the walls, and a column for each mode.
pub struct Modes {
    pub eigenvalues: Vec<f64>,
    /// The mass of each node.
    pub mass: Vec<f64>,
    /// The integrals of v against the nodes' basis functions.
    pub values: DMatrix<f64>,
    /// Those of dv/dx.
    pub slopes: DMatrix<f64>,
}

impl Modes {
    /// `outer` holds the lengths of the cells beyond each wall. The results are in the given `unit` of length.
    pub fn new(axis: &Axis, outer: &[Vec<f64>; 2], unit: f64) -> Self {
        let (p, inner, wall) = (axis.degree, axis.len(), outer[0].len() - 1);
        let size = inner + outer[0].len() + outer[1].len();
        let (mut stiffness, mut mass) = (DMatrix::zeros(size, size), DMatrix::zeros(size, size));
        let mut derivative = DMatrix::zeros(size, size);
        let reference = axis.cell.stiffness();
        for (cell, width) in axis.widths().enumerate() {
            let (first, half) = (wall + cell * p, width / unit / 2.0);
            for (i, weight) in axis.cell.weights.iter().enumerate() {
                mass[(first + i, first + i)] += half * weight;
                for j in 0..=p {
                    stiffness[(first + i, first + j)] += reference[i][j] / half;
                    derivative[(first + i, first + j)] += weight * axis.cell.slope(i, j);
                }
            }
        }
        for (side, lengths) in outer.iter().enumerate() {
            let node = |step: usize| if side == 0 { wall - step } else { wall + inner + 1 + step };
            for (cell, length) in lengths.iter().map(|length| length / unit).enumerate() {
                // The far end of the last cell is held at 0.
                let ends = cell..lengths.len().min(cell + 2);
                for (i, j) in ends.clone().flat_map(|i| ends.clone().map(move |j| (i, j))) {
                    stiffness[(node(i), node(j))] += if i == j { 1.0 } else { -1.0 } / length;
                    mass[(node(i), node(j))] += length / 4.0;
                }
            }
        }
        let side = axis.widths().sum::<f64>() / unit;
        let (eigenvalues, modes) = eigenpairs(&stiffness, &mass, (inner as f64 / side).powi(2));
        let loads = |matrix: &DMatrix<f64>| matrix.rows(wall + 1, inner) * &modes;
        let nodal = axis.mass.iter().map(|mass| mass / unit).collect();
        Self { eigenvalues, mass: nodal, values: loads(&mass), slopes: loads(&derivative) }
    }
}

/// Solves `K v = lambda M v`. The eigenvalues span twenty orders, and a dense solver errs by a share of the largest. So
/// it is given `(K + shift M)^-1 M`, with a `shift` among those that matter.
fn eigenpairs(stiffness: &DMatrix<f64>, mass: &DMatrix<f64>, shift: f64) -> (Vec<f64>, DMatrix<f64>) {
    let factor = (stiffness + shift * mass).cholesky().expect("K and M are positive definite").unpack();
    let inverse = factor.solve_lower_triangular_unchecked(&DMatrix::identity(mass.nrows(), mass.nrows()));
    let transpose = inverse.transpose();
    let mut modes = &transpose * (inverse * mass * &transpose).symmetric_eigen().eigenvectors;
    let forms = |matrix: &DMatrix<f64>| -> DVector<f64> { (matrix * &modes).component_mul(&modes).row_sum_tr() };
    let (energies, norms) = (forms(stiffness), forms(mass));
    modes.column_iter_mut().zip(&norms).for_each(|(mut mode, norm)| mode /= norm.sqrt());
    (energies.iter().zip(&norms).map(|(energy, norm)| energy / norm).collect(), modes)
}
