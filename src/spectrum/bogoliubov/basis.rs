//! An orthonormal basis of changes of the state, with the equations of motion projected on it.

use nalgebra::{DMatrix, DVector};

use super::{
    columns::{add_combinations, combinations, new_part, products, recombine},
    dynamics::Dynamics,
    ritz::turned,
};
use crate::{
    error::{Error, Result},
    parallel::Stop,
    space::algebra::{combine, dot, scale},
};

/// A direction is dropped if less than this part of it is new.
const LEAST_NEW: f64 = 1e-7;

/// With a quasimomentum, each field is followed by i times itself. Every method that computes is collective.
pub struct Basis<'a> {
    dynamics: &'a Dynamics<'a>,
    fields: Vec<Vec<f64>>,
    /// Their loads under H.
    images: Vec<Vec<f64>>,
    /// The matrices of H and of Omega.
    pub h: DMatrix<f64>,
    pub coupling: DMatrix<f64>,
}

impl<'a> Basis<'a> {
    pub fn new(dynamics: &'a Dynamics<'a>) -> Self {
        Self {
            dynamics,
            fields: Vec::new(),
            images: Vec::new(),
            h: DMatrix::zeros(0, 0),
            coupling: DMatrix::zeros(0, 0),
        }
    }

    pub fn size(&self) -> usize {
        self.fields.len()
    }

    fn products(&self, rows: &[Vec<f64>], loads: &[Vec<f64>]) -> DMatrix<f64> {
        let local = products(rows, loads);
        DMatrix::from_vec(rows.len(), loads.len(), self.dynamics.world().sum_each(local.as_slice()))
    }

    /// Takes the basis from `first` on out of some `fields`.
    fn take_out(&self, first: usize, fields: &mut [Vec<f64>]) {
        let loads = Vec::from_iter(fields.iter().map(|field| self.dynamics.mass(field)));
        let parts = self.products(&self.fields[first..], &loads);
        add_combinations(fields, &self.fields[first..], &Vec::from_iter(parts.column_iter().map(|parts| -parts)));
    }

    /// Adds what is new in some `fields`. A `stop` leaves the basis as it was.
    pub fn extend(&mut self, mut fields: Vec<Vec<f64>>, stop: Stop) -> Result<()> {
        let (dynamics, old) = (self.dynamics, self.size());
        let norm = |field: &[f64]| dynamics.world().sum(dot(field, &dynamics.mass(field))).sqrt();
        let before = Vec::from_iter(fields.iter().map(|field| norm(field)));
        self.take_out(0, &mut fields);
        for (field, before) in fields.into_iter().zip(before) {
            let mut field = [field];
            self.take_out(old, &mut field);
            let mut left = norm(&field[0]);
            if left <= LEAST_NEW * before {
                continue;
            }
            // Rounding leaves a field the less orthogonal, the more of it has cancelled.
            if left < 1e-3 * before {
                dynamics.project(&mut field[0]);
                self.take_out(0, &mut field);
                left = norm(&field[0]);
            }
            if stop() {
                [&mut self.fields, &mut self.images].into_iter().for_each(|all| all.truncate(old));
                return Err(Error::Interrupted);
            }
            let [mut field] = field;
            scale(left.recip(), &mut field);
            for (all, new) in [(&mut self.images, dynamics.apply(&field)), (&mut self.fields, field)] {
                let turned = dynamics.turned(&new);
                all.extend([new].into_iter().chain(turned));
            }
        }
        let coupled = Vec::from_iter(self.fields[old..].iter().map(|field| dynamics.couple(field)));
        let (of_h, of_coupling) =
            (self.products(&self.fields, &self.images[old..]), self.products(&self.fields, &coupled));
        let grown = |known: &DMatrix<f64>, new: DMatrix<f64>, sign: f64| {
            let entry = |i: usize, j: usize| if j < old { known[(i, j)] } else { new[(i, j - old)] };
            let matrix =
                DMatrix::from_fn(
                    new.nrows(),
                    new.nrows(),
                    |i, j| if i <= j { entry(i, j) } else { sign * entry(j, i) },
                );
            (&matrix + sign * matrix.transpose()) / 2.0
        };
        (self.h, self.coupling) = (grown(&self.h, of_h, 1.0), grown(&self.coupling, of_coupling, -1.0));
        Ok(())
    }

    pub fn fields(&self, coordinates: &[DVector<f64>]) -> Vec<Vec<f64>> {
        combinations(&self.fields, coordinates)
    }

    /// For each `[x, y]`, the load `H x - map(y)`.
    pub fn defects(&self, pairs: Vec<[DVector<f64>; 2]>, map: impl Fn(&[f64]) -> Vec<f64>) -> Vec<Vec<f64>> {
        let (x, y): (Vec<_>, Vec<_>) = pairs.into_iter().map(<[_; 2]>::into).unzip();
        let mut loads = combinations(&self.images, &x);
        loads.iter_mut().zip(self.fields(&y)).for_each(|(load, y)| combine(1.0, load, -1.0, &map(&y)));
        loads
    }

    /// Shrinks to the span of the `best` vectors and of those `before` them. Returns the new coordinates of the first.
    pub fn restart(&mut self, best: Vec<DVector<f64>>, before: Vec<DVector<f64>>) -> Vec<DVector<f64>> {
        let (size, mut kept) = (self.size(), Vec::new());
        for vector in best.iter().cloned().chain(before.into_iter().map(|it| it.resize_vertically(size, 0.0))) {
            if let Some(new) = new_part(vector, &kept, LEAST_NEW * LEAST_NEW.sqrt()) {
                let turned = self.dynamics.has_quasimomentum().then(|| turned(&new));
                kept.extend([new].into_iter().chain(turned));
            }
        }
        for all in [&mut self.fields, &mut self.images] {
            recombine(all.iter_mut().collect(), &kept);
            all.truncate(kept.len());
        }
        let kept = DMatrix::from_fn(size, kept.len(), |row, column| kept[column][row]);
        (self.h, self.coupling) = (kept.transpose() * &self.h * &kept, kept.transpose() * &self.coupling * &kept);
        best.iter().map(|vector| kept.tr_mul(vector)).collect()
    }
}
