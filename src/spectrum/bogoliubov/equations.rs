//! The Bogoliubov-de Gennes equations, for a pair of fields (a, b) with the shape of the state.
//!
//! With H the energy's second derivative less lambda, a small change of the state obeys `i d/dt x = H x`. So:
//!
//! ```text
//!                  the change                       the equations
//! complex state    a cos(omega t) + b sin(omega t)    H a = omega i b     H b = -omega i a
//! real state       a cos(omega t) - i b sin(omega t)  L+ a = omega b      L- b = omega a
//! ```
//!
//! where H is L+ on real changes, and `L- = A_u - lambda` on imaginary ones. Both read `H_0 a = omega C b` and
//! `H_1 b = omega C^T a`. Off the zero modes, H_0 and H_1 are positive definite at a minimum, and the lowest omega is the
//! least of `sqrt((H_0 a, a) (H_1 b, b)) / (C b, a)`: Thouless, Nucl. Phys. 22, 78 (1961).
//!
//! A zero mode g is left out together with `i g`, which is what a mode is orthogonal to.

use crate::{
    error::Result,
    ground::{Iterate, start},
    space::algebra::{combine, dot, dots, pointwise, scale},
    spectrum::eigenproblem::{Eigenproblem, Operators},
    terms::{Directions, Operator},
};

pub type Pair = [Vec<f64>; 2];

/// What a pair shows, worked out from its fields alone.
#[derive(Clone, Copy, Debug)]
pub struct Measured {
    pub frequency: f64,
    /// The defects in the norm of the preconditioners, relative to the pair in that of H. The relative error of the
    /// frequency goes with its square.
    pub residual: f64,
    /// `(H_0 a, a)` and `(H_1 b, b)`.
    energies: [f64; 2],
    /// `(C b, a)`.
    pub coupling: f64,
}

/// A *half* is 0 for a and 1 for b. Every method that computes is collective.
pub struct Equations<'a> {
    pub iterate: &'a Iterate,
    pub left_out: Directions,
    /// The zero modes, if a quasimomentum makes them cost something. They are then not left out.
    pub lifted: Vec<Vec<f64>>,
    /// H_0 and H_1, which for a complex state are one.
    sides: Vec<Operators>,
}

impl<'a> Equations<'a> {
    /// H is raised by `shift`. Solvers for envelopes pay only where the iteration `is_slow`.
    pub fn about(iterate: &'a Iterate, shift: f64, is_slow: bool) -> Result<Self> {
        let (u, mut left_out) = (&iterate.u, Directions::zero_modes(iterate.about())?);
        if u.shape().is_complex {
            let turned: Vec<_> = left_out.0.iter().map(|[field, _]| u.times_i(field)).collect();
            turned.into_iter().for_each(|field| left_out.add(u, field, 0.5));
        }
        let side = |pose: fn(&Iterate, f64) -> Eigenproblem| {
            let mut problem = pose(iterate, shift);
            problem.with_envelope = is_slow;
            problem.discretise(iterate, None)
        };
        let sides = [Eigenproblem::curvature, Eigenproblem::imaginary_curvature];
        let sides = sides.into_iter().take(2 / u.shape().parts()).map(side).collect::<Result<_>>()?;
        Ok(Self { iterate, left_out, lifted: Vec::new(), sides })
    }

    /// With no shift, for modes that may have a quasimomentum.
    pub fn with_quasimomentum(iterate: &'a Iterate, has_one: bool, is_slow: bool) -> Result<Self> {
        let mut equations = Self::about(iterate, 0.0, is_slow)?;
        if has_one {
            equations.lifted = equations.left_out.0.drain(..).map(|[field, _]| field).collect();
        }
        Ok(equations)
    }

    pub fn operator(&self, half: usize) -> &Operator {
        &self.sides[half % self.sides()].operator
    }

    pub fn sides(&self) -> usize {
        self.sides.len()
    }

    /// The load `H_half x`.
    pub fn apply(&self, half: usize, x: &[f64], load: &mut [f64]) {
        self.operator(half).apply(x, load);
    }

    /// The load that x, as this half, puts on the other: `C^T a` or `C b`.
    pub fn couple(&self, half: usize, x: &[f64], load: &mut [f64]) {
        let u = &self.iterate.u;
        u.apply_mass(x, load);
        if u.shape().is_complex {
            for place in (0..u.shape().components).map(|j| u.place_of(j..j + 1)) {
                let (real, imaginary) = load[place].split_at_mut(u.space().owned());
                real.swap_with_slice(imaginary);
                scale(-1.0, if half == 1 { real } else { imaginary });
            }
        }
    }

    /// Takes the zero modes out of a field.
    pub fn project(&self, x: &mut [f64]) {
        self.left_out.take_from_field(&self.iterate.u, x);
    }

    /// Sets `field` to the correction for `load`, both off the zero modes. Returns this rank's part of their product.
    pub fn precondition(&self, half: usize, load: &mut [f64], field: &mut [f64]) -> f64 {
        let (u, side) = (&self.iterate.u, &self.sides[half % self.sides()]);
        self.left_out.take_from_load(u, load);
        side.preconditioner.apply(load, field);
        side.envelope.iter().for_each(|envelope| envelope.add(u, load, field));
        let product = dot(load, field);
        self.project(field);
        product
    }

    /// A pair with no symmetry, which is the smoother the more `passes` of the preconditioner it has had.
    pub fn random(&self, seed: u64, passes: usize) -> Pair {
        let (u, world) = (&self.iterate.u, self.iterate.hamiltonian.world());
        let (mut a, lumped) = (start::random(&self.iterate.hamiltonian, seed), u.space().lumped_mass());
        let lumped = lumped.repeat(u.shape().planes());
        a.iter_mut().for_each(|a| *a -= 0.5);
        self.project(&mut a);
        for pass in 0..passes {
            // The first load is white noise, whatever the sizes of the cells are.
            let size = world.sum(dot(&a, &a)).sqrt().max(f64::MIN_POSITIVE);
            let mut load = pointwise(&a, &lumped, |a, mass| a / size * if pass == 0 { mass.sqrt() } else { mass });
            self.precondition(1, &mut load, &mut a);
        }
        let mut b = self.turned(&a);
        scale(if u.shape().is_complex { -1.0 } else { 1.0 }, &mut b);
        [a, b]
    }

    /// `i x` for a complex state, and x for a real one.
    fn turned(&self, x: &[f64]) -> Vec<f64> {
        if self.iterate.u.shape().is_complex { self.iterate.u.times_i(x) } else { x.to_vec() }
    }

    fn room(&self) -> [Pair; 2] {
        [(); 2].map(|()| [(); 2].map(|()| self.iterate.u.zeros()))
    }

    /// Sets `defects` to `H_0 a - omega C b` and `H_1 b - omega C^T a`, with the omega that suits each.
    fn defects(&self, pair: [&[f64]; 2], [defects, coupled]: &mut [Pair; 2]) -> Measured {
        for half in 0..2 {
            self.apply(half, pair[half], &mut defects[half]);
            self.couple(1 - half, pair[1 - half], &mut coupled[half]);
        }
        let [of_a, coupling] = dots(pair[0], [&defects[0], &coupled[0]]);
        let [of_a, of_b, coupling] = self.iterate.hamiltonian.world().sums([of_a, dot(pair[1], &defects[1]), coupling]);
        let energies = [of_a, of_b];
        (0..2).for_each(|half| combine(1.0, &mut defects[half], -energies[half] / coupling, &coupled[half]));
        Measured { frequency: of_a.sqrt() * of_b.sqrt() / coupling, residual: f64::NAN, energies, coupling }
    }

    /// For a pair that is off the zero modes.
    pub fn measure(&self, pair: [&[f64]; 2]) -> Measured {
        let mut room = self.room();
        let measured = self.defects(pair, &mut room);
        let [defects, corrections] = &mut room;
        let square = |half: usize| {
            self.precondition(half, &mut defects[half], &mut corrections[half]) / measured.energies[half] / 2.0
        };
        let residual = self.iterate.hamiltonian.world().sum((0..2).map(square).sum::<f64>()).abs().sqrt();
        Measured { residual, ..measured }
    }

    /// The usual u and v of a pair that solves the equations off the zero modes, with the integral of `|u|^2 - |v|^2`
    /// equal to 1.
    pub fn amplitudes(&self, mut pair: Pair) -> Pair {
        let (state, mut room) = (&self.iterate.u, self.room());
        let Measured { frequency, energies, .. } = self.defects([&pair[0], &pair[1]], &mut room);
        let is_complex = state.shape().is_complex;
        (0..2).for_each(|half| scale((frequency / energies[half]).sqrt(), &mut pair[half]));
        // What is left of each defect lies along the zero modes, and tells how much of them the other half has.
        for half in 0..2 {
            let mut along = state.zeros();
            for [field, _] in &self.left_out.0 {
                combine(1.0, &mut along, state.space().world().sum(dot(field, &room[0][half])), field);
            }
            let sign = if is_complex && half == 0 { -1.0 } else { 1.0 };
            combine(1.0, &mut pair[1 - half], sign / (frequency * energies[half]).sqrt(), &self.turned(&along));
        }
        let (a, c) = (&pair[0], self.turned(&pair[1]));
        let mut v = pointwise(a, &c, |a, c| (a - c) / 2.0);
        state.places().skip(1).step_by(2).filter(|_| is_complex).for_each(|imaginary| scale(-1.0, &mut v[imaginary]));
        [pointwise(a, &c, |a, c| (a + c) / 2.0), v]
    }
}
