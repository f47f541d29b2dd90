//! SLEPc's eigensolve for one pair, among the fields that the other pairs leave free.
//!
//! For z = (a, b), the values -1/omega are the lowest eigenvalues of the definite pencil
//!
//! ```text
//! - [ 0    C ] z  =  theta [ H_0  0   ] z
//!   [ C^T  0 ]             [ 0    H_1 ]
//! ```
//!
//! so conjugate gradients on its Rayleigh quotient need no inner solves. Modes are orthogonal through C, and the
//! preconditioner keeps every step so. That also bars the mirror image (a, -b) of each pair, and for a complex state the
//! copy (b, -a) that is a quarter of a period later.

use std::cell::{Cell, RefCell};

use super::{
    columns::{add_combinations, products},
    equations::{Equations, Pair},
    remembered::Remembered,
};
use crate::{
    error::Result,
    petsc::{Eps, Pencil},
    space::{
        algebra::{dot, pointwise, scale},
        simd::zeros,
    },
};

/// Pairs that are orthogonal through C, each with its `(C b, a)`. Every method is collective.
pub struct Orthogonal<'a> {
    pub equations: &'a Equations<'a>,
    pub pairs: &'a [Pair],
    pub couplings: &'a [f64],
}

/// The steps that an eigensolve took, and the better pair with its coupling. There is none if H is not definite.
pub type Minimised = (usize, Option<(Pair, f64)>);

/// Whether the operator's images are [`Remembered`]. One real component on a box has an operator that is faster than the
/// memory.
fn remembers_images(is_scalar: bool, is_collocated: bool) -> bool {
    !(is_scalar && is_collocated)
}

/// The fields that the work on one pair holds, most of them SLEPc's.
pub fn working_fields(is_scalar: bool, is_collocated: bool) -> usize {
    24 + if remembers_images(is_scalar, is_collocated) { 8 } else { 0 }
}

fn halves(z: &[f64]) -> [&[f64]; 2] {
    z.split_at(z.len() / 2).into()
}

fn halves_mut(z: &mut [f64]) -> [&mut [f64]; 2] {
    z.split_at_mut(z.len() / 2).into()
}

impl<'a> Orthogonal<'a> {
    /// The loads that the halves of z put on each other.
    fn couple(&self, z: &[f64], load: &mut [f64]) {
        for (half, load) in halves_mut(load).into_iter().enumerate() {
            self.equations.couple(1 - half, halves(z)[1 - half], load);
        }
    }

    /// Makes z orthogonal to all pairs: each half loses `x (y, load) / (C b, a)`, where x is that half of a pair, y the
    /// other, and the load that of the half of z. `load` is room.
    fn project(&self, z: &mut [f64], load: &mut [f64]) {
        self.couple(z, load);
        let (u, load, z) = (&self.equations.iterate.u, halves(load), halves_mut(z));
        // For each half: its fields x, the fields y of the other, and their weights.
        let terms = [0, 1].map(|half| {
            let of_pair = |(pair, coupling): (&'a Pair, &f64)| {
                let [x, y] = [&pair[half], &pair[1 - half]];
                [(x, (y, -coupling.recip())), (y, (x, coupling.recip()))].into_iter().take(u.shape().parts())
            };
            self.pairs.iter().zip(self.couplings).flat_map(of_pair).collect::<(Vec<_>, (Vec<_>, Vec<_>))>()
        });
        let parts = [0, 1].map(|half| products(&terms[half].1.0, &[load[1 - half]]));
        let parts = u.space().world().sum_each(&[parts[0].as_slice(), parts[1].as_slice()].concat());
        for ((z, (x, (_, weights))), parts) in z.into_iter().zip(terms).zip(halves(&parts)) {
            add_combinations(&mut [z], &x, &[pointwise(parts, &weights, |part, weight| part * weight).into()]);
        }
    }

    /// Sets `step` to the correction for a `defect`, orthogonal to all pairs. Returns their product. `load` is room.
    fn precondition(&self, defect: &[f64], step: &mut [f64], load: &mut [f64]) -> f64 {
        load.copy_from_slice(defect);
        for (half, (load, step)) in halves_mut(load).into_iter().zip(halves_mut(step)).enumerate() {
            self.equations.precondition(half, load, step);
        }
        self.project(step, load);
        self.equations.iterate.hamiltonian.world().sum(dot(defect, step))
    }

    /// Lowers the frequency of one pair, until `is_enough` says so of the steps taken, or the part of its residual that a
    /// step can reach is below `aim`.
    pub fn minimise(&self, pair: &Pair, aim: f64, is_enough: &dyn Fn(usize) -> bool) -> Result<Minimised> {
        let hamiltonian = &self.equations.iterate.hamiltonian;
        let (world, mut z) = (hamiltonian.world(), pair.concat());
        let (product, steps, is_definite) = (Cell::new(f64::MAX), Cell::new(0), Cell::new(true));
        let room = RefCell::new(zeros(z.len()));
        let a = |z: &[f64], load: &mut [f64]| {
            self.couple(z, load);
            scale(-1.0, load);
        };
        let second_derivative = |z: &[f64], load: &mut [f64]| {
            (0..).zip(halves_mut(load)).for_each(|(half, load)| self.equations.apply(half, halves(z)[half], load));
        };
        let remembered = remembers_images(hamiltonian.is_scalar(), hamiltonian.space.is_collocated())
            .then(|| RefCell::new(Remembered::new(world, z.len(), &second_derivative)));
        // SLEPc takes a negative norm for an error of the program, so it gets the identity until the judge ends it.
        let b = |z: &[f64], load: &mut [f64]| {
            match &remembered {
                Some(remembered) => remembered.borrow_mut().apply(z, load),
                None => second_derivative(z, load),
            }
            let energies = world.sums([0, 1].map(|half| dot(halves(z)[half], halves(load)[half])));
            is_definite.set(is_definite.get() & energies.iter().all(|&energy| energy >= 0.0));
            if !is_definite.get() {
                load.copy_from_slice(z);
            }
        };
        let precondition = |defect: &[f64], step: &mut [f64]| {
            product.set(self.precondition(defect, step, &mut room.borrow_mut()));
            steps.set(steps.get() + 1);
        };
        let eps = Eps::only_rayleigh_cg(z.len(), aim)?;
        // SLEPc hands out only vectors that it takes for converged, so an early end claims an error of 0.
        let judge = |theta: f64, _| match is_enough(steps.get()) || !is_definite.get() {
            true => 0.0,
            false => product.get().max(0.0).sqrt() / theta,
        };
        let theta = eps.solve(Pencil { a: &a, b: Some(&b) }, &precondition, &judge, &mut z)?;
        let pair = halves(&z).map(<[f64]>::to_vec);
        Ok((steps.get(), theta.filter(|_| is_definite.get()).map(|theta| (pair, theta / 2.0))))
    }
}
