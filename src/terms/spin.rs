//! The collisions of a spinor that depend on its spin: `c1/2 |F|^2 + c2/2 |A|^2`, with the spin density F, and for spin 2 the
//! amplitude A of pairs in the singlet. See Kawaguchi and Ueda, Phys. Rep. 520, 253 (2012).

use nalgebra::{Complex, DMatrix};

use super::{bilinear::Bilinear, contact::add_square, sum::Terms};
use crate::{error::Result, problem::Problem};

pub type Matrix = DMatrix<Complex<f64>>;

/// F_x, F_y and F_z, for `count = 2 f + 1` components from m = f down.
pub fn matrices(count: usize) -> [Matrix; 3] {
    let raise =
        Matrix::from_fn(count, count, |j, k| (f64::from(k == j + 1) * ((k * (count - k)) as f64).sqrt()).into());
    let z = Matrix::from_fn(count, count, |j, k| (f64::from(j == k) * ((count - 1) as f64 / 2.0 - j as f64)).into());
    [(&raise + raise.adjoint()).scale(0.5), (&raise - raise.adjoint()) * Complex::new(0.0, -0.5), z]
}

pub fn add(terms: &mut Terms, problem: &Problem) -> Result<()> {
    let Some(spin) = problem.spin else { return Ok(()) };
    let [x, y, z] = &matrices(terms.shape.components);
    let (mut of_ferromagnet, mut of_singlets) = ([0.0; 2], [0.0; 2]);
    for c1 in problem.entries("c1") {
        [x, y, z].into_iter().try_for_each(|it| add_square(terms, "spin", Bilinear::of_matrix(it), 1.0, c1))?;
        of_ferromagnet = terms.range(c1)?.map(|c1| c1 * (spin.f * spin.f) as f64);
    }
    // A is no Hermitian bilinear, but `|A|^2 = |Q|^2 / 30 - |F|^2 / 20`, where the quadrupole Q is the part of
    // `(F_a F_b + F_b F_a) / 2` that has no trace.
    for c2 in problem.entries("c2") {
        let axial = (z * z - Matrix::identity(5, 5).scale(2.0), 1.0 / 20.0);
        let others = [x * x - y * y, x * y + y * x, x * z + z * x, y * z + z * y].map(|matrix| (matrix, 1.0 / 60.0));
        for (matrix, factor) in [x, y, z].map(|it| (it.clone(), -1.0 / 20.0)).into_iter().chain([axial]).chain(others) {
            add_square(terms, "singlet", Bilinear::of_matrix(&matrix), factor, c2)?;
        }
        of_singlets = terms.range(c2)?.map(|c2| c2 / 5.0);
    }
    // The extremes are those of the ferromagnetic, the nematic and the cyclic phase.
    terms.add_couplings(|_, _| {
        [of_ferromagnet[0].min(of_singlets[0]).min(0.0), of_ferromagnet[1].max(of_singlets[1]).max(0.0)]
    });
    terms.exchanges_atoms = true;
    Ok(())
}
