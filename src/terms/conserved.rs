//! What a state must keep while its energy is lowered: numbers of atoms, and perhaps the magnetisation.

use std::ops::{Deref, Range};

use super::state::State;
use crate::{
    error::{Error, Result},
    problem::Problem,
    space::algebra::combine,
};

/// A spinor that has less variance of m than this, about a whole magnetisation M, counts as lying in the one state m = M.
const PURE: f64 = 1e-8;

/// Components whose atoms are counted together.
#[derive(Clone, Debug)]
pub struct Group {
    pub components: Range<usize>,
    pub share: f64,
}

/// The multipliers of the constraints give each component its *level* lambda_j. A method that takes a state is collective.
#[derive(Clone, Debug)]
pub struct Conserved {
    groups: Vec<Group>,
    magnetization: Option<Magnetization>,
}

/// The constraint `sum of (m - M) N_m = 0` on a spinor. With its multiplier mu, the levels are `lambda + mu (m - M)`.
#[derive(Clone, Debug)]
struct Magnetization {
    /// `m - M` of each component.
    excess: Vec<f64>,
    /// A [`PURE`] state meets the constraint by itself, and leaves mu open. It is then this: the slope of the Zeeman energy.
    zeeman_slope: f64,
}

impl Magnetization {
    /// That of m, unless the state is pure.
    fn variance(&self, masses: &[f64]) -> Option<f64> {
        let variance: f64 = self.excess.iter().zip(masses).map(|(excess, mass)| excess * excess * mass).sum();
        (!self.excess.contains(&0.0) || variance > PURE * masses.iter().sum::<f64>()).then_some(variance)
    }

    /// The g for which the masses `N_m exp(g (m - M))` meet it, as in Bao and Lim, SIAM J. Sci. Comput. 30, 1925 (2008). It is
    /// no number if all atoms lie on one side of M.
    fn tilt(&self, masses: &[f64]) -> f64 {
        const NEWTON_STEPS: usize = 12;
        // The logarithm of one side's sum, and its slope. Their difference is nearly linear in g.
        let side = |g: f64, sign: f64| {
            let terms = self.excess.iter().zip(masses).filter(|(excess, _)| sign * **excess > 0.0);
            let terms = terms.map(|(excess, mass)| (excess.abs() * mass * (g * excess).exp(), excess));
            let (sum, slope) =
                terms.fold((0.0, 0.0), |(sum, slope), (term, excess)| (sum + term, slope + term * excess));
            (f64::ln(sum), slope / sum)
        };
        (0..NEWTON_STEPS).fold(0.0, |g, _| {
            let [(above, rise), (below, fall)] = [side(g, 1.0), side(g, -1.0)];
            g - (above - below) / (rise - fall)
        })
    }
}

impl Conserved {
    pub(super) fn of(problem: &Problem, exchanges_atoms: bool) -> Self {
        let alone = |j: usize| Group { components: j..j + 1, share: problem.components[j].fraction };
        let (all, zeeman) = (0..problem.components.len(), |key| problem.coupling(key).unwrap_or(0.0));
        let magnetization = problem.spin.and_then(|spin| spin.magnetization).map(|fixed| Magnetization {
            excess: all.clone().map(|j| problem.shape().projection(j) - fixed).collect(),
            zeeman_slope: 2.0 * zeeman("quadratic_zeeman") * fixed - zeeman("linear_zeeman"),
        });
        let groups =
            if exchanges_atoms { vec![Group { components: all, share: 1.0 }] } else { all.map(alone).collect() };
        Self { groups, magnetization }
    }

    pub fn has_several_levels(&self) -> bool {
        self.groups.len() > 1 || self.fixes_magnetization()
    }

    pub(super) fn fixes_magnetization(&self) -> bool {
        self.magnetization.is_some()
    }

    /// The index of a component's group.
    pub(super) fn group_of(&self, component: usize) -> usize {
        self.groups.partition_point(|group| group.components.end <= component)
    }

    /// That of a component in the squared norm of a defect. Each group counts as if all had equal shares, so that a rare
    /// component is solved as well as a common one.
    pub fn weight(&self, component: usize) -> f64 {
        (self.groups.len() as f64 * self.groups[self.group_of(component)].share).recip()
    }

    /// What components with these `masses` are multiplied by, to meet the constraints.
    pub(super) fn factors(&self, masses: &[f64]) -> Vec<f64> {
        let mut gains = vec![1.0; masses.len()];
        if let Some(fixed) = self.magnetization.as_ref().filter(|fixed| fixed.variance(masses).is_some()) {
            let tilt = fixed.tilt(masses);
            gains = fixed.excess.iter().map(|excess| (tilt * excess).exp()).collect();
        }
        let of_group =
            |group: &Group| group.components.clone().map(|j| gains[j] * masses[j]).sum::<f64>() / group.share;
        (0..masses.len()).map(|j| (of_group(&self.groups[self.group_of(j)]) / gains[j]).sqrt().recip()).collect()
    }

    /// Scales the components of u so that it meets the constraints.
    pub fn normalise(&self, u: &mut State) -> Result<()> {
        self.groups.iter().try_for_each(|group| u.scale_to(group.components.clone(), group.share))?;
        if self.fixes_magnetization() {
            let factors = self.factors(&u.masses());
            if !factors.iter().all(|factor| factor.is_finite()) {
                let cause = "solver.initial: it needs atoms with m on both sides of spin.magnetization";
                return Err(Error::Input(cause.into()));
            }
            *u = u.like(u.weighted(|j| factors[j]));
        }
        Ok(())
    }

    /// Each lambda_j, from each component's part of `(A_u u, u)`.
    pub(super) fn levels(&self, u: &State, parts: &[f64]) -> Vec<f64> {
        let level = |group: &Group| parts[group.components.clone()].iter().sum::<f64>() / group.share;
        let mut levels: Vec<f64> = (0..parts.len()).map(|j| level(&self.groups[self.group_of(j)])).collect();
        if let Some(fixed) = &self.magnetization {
            let masses = u.masses();
            let moment: f64 = (0..parts.len()).map(|j| fixed.excess[j] * (parts[j] - levels[j] * masses[j])).sum();
            combine(
                1.0,
                &mut levels,
                fixed.variance(&masses).map_or(fixed.zeeman_slope, |it| moment / it),
                &fixed.excess,
            );
        }
        levels
    }

    /// For each constraint, the field along which u leaves it.
    pub(super) fn normals(&self, u: &State) -> impl Iterator<Item = Vec<f64>> {
        let of_groups = self.groups.iter().map(|group| u.weighted(|j| f64::from(group.components.contains(&j))));
        of_groups.chain(self.tilted(u).map(|(field, _)| field))
    }

    /// The normal of the magnetisation, and the square of its norm.
    fn tilted(&self, u: &State) -> Option<(Vec<f64>, f64)> {
        let fixed = self.magnetization.as_ref()?;
        fixed.variance(&u.masses()).map(|variance| (u.weighted(|j| fixed.excess[j]), variance))
    }

    /// Takes from a direction what would change the magnetisation. A change of the norms needs no such care, since a
    /// [line](super::Line) undoes it exactly.
    pub fn make_tangent(&self, u: &State, direction: &mut [f64]) {
        if let Some((normal, square)) = self.tilted(u) {
            let normal = u.like(normal);
            combine(1.0, direction, -normal.inner(direction) / square, &normal);
        }
    }
}

impl Deref for Conserved {
    type Target = [Group];

    fn deref(&self) -> &[Group] {
        &self.groups
    }
}
