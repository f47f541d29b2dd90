//! The directions in which a state can move at no cost, and those in which it may not move at all.
//!
//! The phase of each group is always free. So is a [symmetry](super::symmetry) that the state breaks. A grid pins those
//! weakly, which slows an iteration down and hides that they are zero modes.

use super::{
    hamiltonian::Hamiltonian, operator::About, potential::Potential, spin_turns, state::State, symmetry::Invariance,
};
use crate::{
    error::Result,
    space::{
        Motion,
        algebra::{combine, dot, scale},
    },
};

/// A state that a unit motion changes by less than this has that symmetry itself. A shift counts in units of the inverse
/// root of the scale.
const UNMOVED: f64 = 1e-2;
/// A cloud does not feel a wall if it has less than this mass within this part of the box's width of it.
const CLEAR_MASS: f64 = 1e-11;
const CLEAR_WIDTH: f64 = 0.03;
/// Walls that give a motion less curvature than this part of the scale are those of a mesh that has the symmetry.
const UNFELT: f64 = 1e-4;

/// Fields that are orthonormal in L2, each with its load `M field`. Every method is collective.
#[derive(Clone, Default)]
pub struct Directions(pub Vec<[Vec<f64>; 2]>);

impl Directions {
    /// Those that change what is conserved, each with the turn of the phases that goes with it.
    pub fn constrained(About { hamiltonian, u, .. }: About) -> Self {
        let mut directions = Self::default();
        for field in hamiltonian.conserved.normals(u) {
            let turned = u.shape().is_complex.then(|| u.times_i(&field));
            [field].into_iter().chain(turned).for_each(|field| directions.add(u, field, 0.0));
        }
        directions
    }

    /// Adds the part of `field` that is new, unless its norm is below `least`.
    pub fn add(&mut self, u: &State, mut field: Vec<f64>, least: f64) {
        let (world, mut load) = (u.space().world(), u.zeros());
        self.take_from_field(u, &mut field);
        u.apply_mass(&field, &mut load);
        let norm = world.sum(dot(&field, &load)).sqrt();
        if norm > least {
            self.0.push([field, load].map(|mut values| {
                scale(norm.recip(), &mut values);
                values
            }));
        }
    }

    /// Makes a field of the shape of `u` orthogonal to all of them.
    pub fn take_from_field(&self, u: &State, field: &mut [f64]) {
        self.take(u, field, [1, 0]);
    }

    /// Makes a load vanish on all of them.
    pub fn take_from_load(&self, u: &State, load: &mut [f64]) {
        self.take(u, load, [0, 1]);
    }

    fn take(&self, u: &State, values: &mut [f64], [test, taken]: [usize; 2]) {
        if !self.0.is_empty() {
            let parts = u.space().world().sum_each(&Vec::from_iter(self.0.iter().map(|pair| dot(&pair[test], values))));
            self.0.iter().zip(parts).for_each(|(pair, part)| combine(1.0, values, -part, &pair[taken]));
        }
    }

    /// The shifts and turns that are sure to cost nothing, since the cloud is clear of the walls that they cross. An
    /// iteration need not move along them. They are orthogonal to the constrained directions.
    pub fn free(about: About) -> Result<Self> {
        let About { hamiltonian, u, .. } = about;
        if !hamiltonian.has_symmetries() {
            return Ok(Self::default());
        }
        let is_felt = felt_walls(hamiltonian, u);
        let crosses = |it: &Motion, a: usize| it.shift[a] != 0.0 || (0..3).any(|b| b != a && it.spin[b] != 0.0);
        let is_free = |motion: &Motion| (0..is_felt.len()).all(|axis| !is_felt[axis] || !crosses(motion, axis));
        let mut all = Self::constrained(about);
        let constrained = all.0.len();
        for found in hamiltonian.symmetries.found(&hamiltonian.terms).iter().filter(|found| is_free(&found.motion)) {
            all.add(u, generator(u, found)?, least_change(about, &found.motion));
        }
        Ok(Self(all.0.split_off(constrained)))
    }

    /// The constrained directions, and after them all symmetries that the state breaks: those along which the second
    /// derivative is found to vanish, whatever the walls are.
    pub fn zero_modes(about: About) -> Result<Self> {
        let (About { hamiltonian, u, energies }, mut all) = (about, Self::constrained(about));
        if hamiltonian.is_convex() {
            return Ok(all);
        }
        let (second, mut load) = (about.operator(Potential::SECOND_DERIVATIVE, 1.0), u.zeros());
        spin_turns::free(about, &second).for_each(|field| all.add(u, field, 0.1));
        let free = Self::free(about)?.0;
        free.into_iter().for_each(|[field, _]| all.add(u, field, 0.1));
        for found in hamiltonian.symmetries.found(&hamiltonian.terms) {
            let count = all.0.len();
            all.add(u, generator(u, found)?, least_change(about, &found.motion));
            if let Some([field, _]) = all.0.get(count) {
                second.apply(field, &mut load);
                if hamiltonian.world().sum(dot(field, &load)).abs() > UNFELT * energies.scale {
                    all.0.pop();
                }
            }
        }
        Ok(all)
    }
}

fn least_change(about: About, motion: &Motion) -> f64 {
    UNMOVED * if motion.spin == [0.0; 3] { about.energies.scale.sqrt() } else { 1.0 }
}

/// `v . grad u + i turn F_z u`, as a field.
fn generator(u: &State, Invariance { flow, spin_turn, .. }: &Invariance) -> Result<Vec<f64>> {
    let mut field = Vec::new();
    for plane in u.planes() {
        let mut load = u.space().zeros();
        flow(1.0, plane, &mut load);
        field.extend(u.field_of_load(&load)?);
    }
    if *spin_turn != 0.0 {
        combine(1.0, &mut field, *spin_turn, &u.times_i(&u.weighted(|j| u.shape().projection(j))));
    }
    Ok(field)
}

/// For each axis of a box, whether the cloud reaches its walls.
fn felt_walls(hamiltonian: &Hamiltonian, u: &State) -> Vec<bool> {
    let (bounds, periodic) = (u.space().bounds(), u.space().periodic());
    if !hamiltonian.symmetries.has_walls {
        return vec![false; bounds.len()];
    }
    let is_outer = |axis: usize, x: f64| {
        let [low, high] = bounds[axis];
        f64::from(!periodic[axis] && (x - low).min(high - x) < CLEAR_WIDTH * (high - low))
    };
    // A grid may have no node out there.
    u.means(&is_outer)
        .into_iter()
        .enumerate()
        .map(|(axis, mass)| mass > CLEAR_MASS || mass == 0.0 && !periodic[axis])
        .collect()
}
