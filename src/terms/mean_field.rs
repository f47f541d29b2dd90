//! The energy of a state, its mean field and its defect.

use std::{collections::BTreeMap, ops::Range};

use serde::{Deserialize, Serialize};

use super::{
    bilinear::MatrixField, hamiltonian::Hamiltonian, kinds::Weights, potential::Potential, state::State, sum::Channel,
};
use crate::space::{
    algebra::{
        Argument::{Coefficient, Field},
        combine, dot, integrate,
    },
    simd::{Sums, vectorised, zeros},
};

/// The matrix W.
pub struct MeanField {
    pub diagonal: Vec<Vec<f64>>,
    pub off_diagonal: MatrixField,
    /// One for each channel.
    pub convolved: Vec<Option<Convolved>>,
}

/// The bilinear of a non-local term, and `U * rho`.
pub struct Convolved {
    pub rho: Vec<f64>,
    pub field: Vec<f64>,
}

/// They add up to the energy, for V as given.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EnergyParts {
    pub kinetic: f64,
    pub potential: f64,
    /// Each other term, by its name.
    #[serde(flatten)]
    pub local: BTreeMap<String, f64>,
}

/// Of a normalised state, measured from the [offset](Hamiltonian::offset).
#[derive(Default)]
pub struct Energies {
    pub energy: f64,
    /// `(A_u u, u)`.
    pub lambda: f64,
    /// `(H u, u)`.
    pub linear: f64,
    /// A positive size of `A_u u`, for residuals. It is lambda unless the interaction attracts.
    pub scale: f64,
    /// Each component's lambda_j.
    pub levels: Vec<f64>,
    /// A scalar problem with a quartic interaction needs none.
    pub(super) mean_field: Option<MeanField>,
}

impl Hamiltonian {
    /// The coupling, if the problem is scalar and has only the quartic term.
    pub(super) fn fused_coupling(&self) -> Option<f64> {
        self.interaction.quartic().filter(|_| self.is_scalar())
    }

    /// From the integrals of the linear terms, of the others, and of the density times the mean field.
    pub(super) fn energies_from(&self, linear: f64, [energy, mean_field]: [f64; 2]) -> Energies {
        let (lambda, scale) = (linear + mean_field, (linear + mean_field.abs()).max(self.least_scale()));
        Energies { energy: linear + energy, lambda, linear, scale, levels: vec![lambda], mean_field: None }
    }

    /// Of a normalised `u` whose load under [`linear`](Self::linear) is `linear`.
    pub fn energies(&self, u: &State, linear: &[f64]) -> Energies {
        self.energies_near(u, linear, Energies::default())
    }

    /// The same for less, from those of a state `nearby`, but for an error of a millionth of the change.
    pub fn energies_near(&self, u: &State, linear: &[f64], nearby: Energies) -> Energies {
        if let Some(g) = self.fused_coupling() {
            let [quartic] = integrate(&*self.space, [Field(u)], |[u]| [u * u * (u * u)]);
            let [linear, energy, mean_field] = self.world().sums([dot(u, linear), g / 2.0 * quartic, g * quartic]);
            return self.energies_from(linear, [energy, mean_field]);
        }
        let (mean_field, mut sums) = self.mean_field(u, self.convolve(u, nearby.mean_field));
        let (count, of_component) = (self.shape.components, |j: usize| u.place_of(j..j + 1));
        sums.extend((0..count).map(of_component).map(|place| dot(&u[place.clone()], &linear[place])));
        let sums = self.world().sum_each(&sums);
        let (felt, linear) = sums[1..].split_at(count);
        Energies {
            levels: self.conserved.levels(u, &Vec::from_iter((0..count).map(|j| linear[j] + felt[j]))),
            mean_field: Some(mean_field),
            ..self.energies_from(linear.iter().sum(), [sums[0], felt.iter().sum()])
        }
    }

    /// Of each channel that has a non-local term. From a mean field `nearby`, only the change is convolved.
    fn convolve(&self, u: &State, nearby: Option<MeanField>) -> Vec<Option<Convolved>> {
        let mut nearby = nearby.into_iter().flat_map(|mean_field| mean_field.convolved);
        let of_channel = |channel: &Channel| {
            let (nearby, term) = (nearby.next().flatten(), channel.non_local.as_ref()?);
            let mut rho = zeros(self.trap().len());
            self.visit_products(u, None, |run, _, products| {
                rho[run.clone()].copy_from_slice(&channel.bilinear.of(&run, products))
            });
            let Some(Convolved { rho: mut change, mut field }) = nearby else {
                return Some(Convolved { field: term.field(&rho), rho });
            };
            combine(-1.0, &mut change, 1.0, &rho);
            term.add_rough_field(&change, &mut field);
            Some(Convolved { rho, field })
        };
        self.terms.channels.iter().map(of_channel).collect()
    }

    /// With this rank's part of the energy of its terms, and of each component's `(W u, u)`.
    fn mean_field(&self, u: &State, convolved: Vec<Option<Convolved>>) -> (MeanField, Vec<f64>) {
        let (mut matrix, mut energy) = (self.terms.matrix_field(self.trap().len()), 0.0);
        let mut felt = vec![0.0; self.shape.components];
        self.visit_products(u, None, |run, weights, products| {
            let integral = |a: &[f64], b: &[f64]| sums(weights, [a, b], |weight, [a, b]| [weight * a * b])[0];
            for (Channel { bilinear, local, .. }, convolved) in self.terms.channels.iter().zip(&convolved) {
                let rho = bilinear.of(&run, products);
                let mut field = local.at(Weights::MEAN_FIELD, &rho);
                energy += dot(weights, &local.at(Weights::ENERGY, &rho));
                if let Some(convolved) = convolved {
                    energy += integral(&rho, &convolved.field[run.clone()]) / 2.0;
                    combine(1.0, &mut field, 1.0, &convolved.field[run.clone()]);
                }
                bilinear.add_to(&mut matrix, run.clone(), &field);
            }
            for (element, values) in &matrix.0 {
                let half = integral(&products.0[element], &values[run.clone()]) / 2.0;
                element.place().into_iter().for_each(|j| felt[j] += half);
            }
        });
        let (off_diagonal, diagonal) = matrix.split();
        (MeanField { diagonal, off_diagonal, convolved }, [vec![energy], felt].concat())
    }

    /// Sets `defect` to the load `A_u u - lambda_j u`, and returns its [norm](Self::norm_of_defect).
    pub fn defect(&self, u: &State, linear: &[f64], energies: &Energies, defect: &mut [f64]) -> f64 {
        let Some(MeanField { diagonal, off_diagonal, .. }) = &energies.mean_field else {
            let rest = self.pointwise(Potential::MEAN_FIELD.minus(energies.levels[0]));
            return self.world().sum(self.space.residual(linear, &rest, u, defect)).sqrt();
        };
        let of_plane = |(j, place): (usize, Range<usize>)| {
            let (field, level) = (&diagonal[j], energies.levels[j]);
            let rest = |run: Range<usize>, _: &[f64], values: &mut [f64]| {
                vectorised(
                    #[inline(always)]
                    || values.iter_mut().zip(&field[run]).for_each(|(value, field)| *value = field - level),
                );
            };
            self.conserved.weight(j)
                * self.space.residual(&linear[place.clone()], &rest, &u[place.clone()], &mut defect[place])
        };
        let square: f64 = self.planes().map(of_plane).sum();
        if off_diagonal.0.is_empty() {
            return self.world().sum(square).sqrt();
        }
        off_diagonal.add_action(&*self.space, self.shape, u, defect);
        self.norm_of_defect(defect)
    }

    /// The L2 norm of a load, with a [weight](super::conserved::Conserved::weight) for each component.
    pub fn norm_of_defect(&self, defect: &[f64]) -> f64 {
        let (lumped, mut sums) = (self.space.lumped_mass(), Sums::<1>::default());
        for (j, place) in self.planes() {
            let weight = self.conserved.weight(j);
            sums.add(&lumped, [&defect[place]], |mass, [r]| [weight * r * r / mass]);
        }
        self.world().sum(sums.totals()[0]).sqrt()
    }

    /// Splits the `energy` of `u`, which is measured from the offset.
    pub fn energy_parts(&self, u: &State, energy: f64) -> EnergyParts {
        let mut local = BTreeMap::<String, f64>::new();
        let mut add = |name: &str, part: f64| *local.entry(name.into()).or_default() += self.world().sum(part);
        for (channel, convolved) in self.terms.channels.iter().zip(self.convolve(u, None)) {
            for term in &channel.local.terms {
                let mut part = 0.0;
                self.visit_products(u, None, |run, weights, products| {
                    let rho = channel.bilinear.of(&run, products);
                    part += weights.iter().zip(&*rho).map(|(weight, &rho)| weight * term.energy(rho)).sum::<f64>();
                });
                add(term.name(), part);
            }
            if let Some((term, Convolved { rho, field })) = channel.non_local.as_ref().zip(convolved) {
                add(
                    term.name(),
                    integrate(&*self.space, [Coefficient(&rho), Coefficient(&field)], |[a, b]| [a * b])[0] / 2.0,
                );
            }
        }
        for term in &self.terms.linear {
            let mut load = u.zeros();
            self.add_linear(&**term, u, &mut load);
            add(term.name(), dot(u, &load));
        }
        // The kinetic part is what the others leave.
        local.remove("kinetic");
        let trap = self.trap_energy(u);
        EnergyParts { kinetic: energy - trap - local.values().sum::<f64>(), potential: trap + self.offset(), local }
    }
}

/// The integrals of `integrand` over a run of points.
#[inline(always)]
pub(super) fn sums<const K: usize, const N: usize>(
    weights: &[f64],
    inputs: [&[f64]; K],
    integrand: impl Fn(f64, [f64; K]) -> [f64; N],
) -> [f64; N] {
    let mut sums = Sums::default();
    sums.add(weights, inputs, integrand);
    sums.totals()
}
