//! The linear operators about a state: `A_u`, the second derivative, and all between.

use super::{
    bilinear::{Element, MatrixField},
    bloch::Bloch,
    hamiltonian::Hamiltonian,
    interaction::Interaction,
    kinds::Weights,
    mean_field::{Energies, MeanField},
    potential::Potential,
    state::State,
    sum::{Channel, Terms},
    trap::Trap,
};
use crate::space::{
    algebra::{combine, pointwise, scale},
    simd::zeros,
};

/// A normalised state, with what has been measured of it. Every method is collective.
///
/// With a [`Potential`] comes a number `levels`: each component's potential is lowered by that many times its lambda_j.
#[derive(Clone, Copy)]
pub struct About<'a> {
    pub hamiltonian: &'a Hamiltonian,
    pub u: &'a State,
    pub energies: &'a Energies,
}

/// The terms with derivatives, a matrix at each point, and perhaps R.
pub struct Operator {
    hamiltonian: Hamiltonian,
    /// Of each component, times its mass.
    diagonal: Vec<Vec<f64>>,
    off_diagonal: MatrixField,
    /// A scalar problem has it in the diagonal.
    response: Option<Response>,
}

/// A multiple of R.
struct Response {
    weight: f64,
    u: State,
    /// For each channel, `e''(rho)` as a coefficient, unless it is a constant.
    curvatures: Vec<Option<Vec<f64>>>,
}

impl<'a> About<'a> {
    /// All of an operator that has no derivative, but for R: the Hermitian matrix at each point that `potential` and the
    /// linear terms add up to. With [`Potential::FROZEN`] it is that of `A_u`.
    pub fn matrix(self, potential: Potential, levels: f64) -> MatrixField {
        let diagonal = |j: usize| (Element::Diagonal(j), self.frozen(j, potential, levels));
        let mut matrix = MatrixField((0..self.hamiltonian.shape.components).map(diagonal).collect());
        self.energies.mean_field.iter().for_each(|it| matrix.add(potential.mean_field, &it.off_diagonal));
        self.hamiltonian.terms.linear.iter().filter_map(|term| term.matrix()).for_each(|it| matrix.add(1.0, it));
        matrix
    }

    pub fn operator(self, potential: Potential, levels: f64) -> Operator {
        let hamiltonian = self.hamiltonian.clone();
        let (off_diagonal, diagonal) = match hamiltonian.is_scalar() {
            true => (MatrixField::default(), self.diagonals(potential, levels)),
            false => self.matrix(potential, levels).split(),
        };
        let diagonal = diagonal.into_iter().zip(&*hamiltonian.traps).map(|(values, trap)| trap.weigh(values)).collect();
        let curvature = |channel: &Channel| {
            let mut values = channel.local.quartic().is_none().then(|| zeros(hamiltonian.trap().len()))?;
            hamiltonian.visit_products(self.u, None, |run, _, products| {
                values[run.clone()].copy_from_slice(&channel.local.curvature(&channel.bilinear.of(&run, products)));
            });
            Some(values)
        };
        let response = (potential.response != 0.0 && !hamiltonian.is_scalar()).then(|| Response {
            weight: potential.response,
            u: self.u.clone(),
            curvatures: hamiltonian.terms.channels.iter().map(curvature).collect(),
        });
        Operator { hamiltonian, diagonal, off_diagonal, response }
    }

    /// The operator that a preconditioner with this `floor` stands in for.
    pub fn surrogate(self, floor: f64, potential: Potential, levels: f64) -> Operator {
        let mut hamiltonian = self.hamiltonian.clone();
        let definite = |(c, trap): (Vec<f64>, &Trap)| trap.weigh(pointwise(&c, &c, |c, _| floor + c.max(0.0)));
        let diagonal = self.diagonals(potential, levels).into_iter().zip(&*hamiltonian.traps).map(definite).collect();
        hamiltonian.terms = Terms { linear: Vec::new(), ..(*hamiltonian.terms).clone() }.into();
        Operator { hamiltonian, diagonal, off_diagonal: MatrixField::default(), response: None }
    }

    fn mean_field(self) -> &'a MeanField {
        self.energies.mean_field.as_ref().expect("only fused loops do without")
    }

    /// Component j's potential without the response, as a coefficient.
    fn frozen(self, j: usize, potential: Potential, levels: f64) -> Vec<f64> {
        let potential = potential.with_response(0.0).minus(levels * self.energies.levels[j]);
        let Some(mean_field) = &self.energies.mean_field else {
            return self.hamiltonian.coefficient(potential, self.u);
        };
        let sum = |v: f64, w: f64| f64::from(potential.trap) * v + potential.mean_field * w - potential.level;
        pointwise(self.hamiltonian.trap_of(j), &mean_field.diagonal[j], sum)
    }

    /// For each component, a coefficient that stands in for the potential: with only its own response, taken for local.
    pub(super) fn diagonals(self, potential: Potential, levels: f64) -> Vec<Vec<f64>> {
        let Hamiltonian { terms, shape, .. } = self.hamiltonian;
        if self.hamiltonian.is_scalar() {
            return vec![self.hamiltonian.coefficient(potential.minus(levels * self.energies.levels[0]), self.u)];
        }
        let mut diagonals = Vec::from_iter((0..shape.components).map(|j| self.frozen(j, potential, levels)));
        // It acts on the modulus of a complex state, and not on its phase.
        let weight = potential.response * 2.0 / shape.parts() as f64;
        if weight != 0.0 {
            self.hamiltonian.visit_products(self.u, None, |run, _, products| {
                for Channel { bilinear, local, non_local } in &terms.channels {
                    let typical = non_local.as_ref().map_or(0.0, |term| term.typical_coupling());
                    let curvature = local.curvature(&bilinear.of(&run, products));
                    for entry in &bilinear.0 {
                        let Element::Diagonal(j) = entry.element else { continue };
                        let own = pointwise(products.diagonal(j), &curvature, |n, curvature| n * (curvature + typical));
                        let factor = weight * entry.weight * entry.weight;
                        combine(
                            1.0,
                            &mut diagonals[j][run.clone()],
                            factor,
                            &entry.shape(&run, &entry.shape(&run, &own)),
                        );
                    }
                }
            });
        }
        diagonals
    }

    /// Splits the mean field on component j into three: the Hamiltonian's `interaction` at its own density, a contact
    /// term of its own, and the rest. Returns the rest as a field, if there can be any, and that term's coupling.
    pub fn background(self, j: usize) -> (Option<Vec<f64>>, f64) {
        let Hamiltonian { space, terms, shape, interaction, .. } = self.hamiltonian;
        if shape.components == 1 && terms.is_uniform_and_local() {
            return (None, 0.0);
        }
        let quartic = |local: &Interaction| local.terms.iter().filter_map(|term| term.quartic()).sum::<f64>();
        let of_channel = |Channel { bilinear, local, .. }: &Channel| {
            bilinear
                .0
                .iter()
                .filter(|it| it.element == Element::Diagonal(j))
                .map(|it| it.weight.powi(2) * quartic(local))
                .sum::<f64>()
        };
        let own = if terms.profiles.is_empty() {
            terms.channels.iter().map(of_channel).sum::<f64>() - quartic(interaction)
        } else {
            0.0
        };
        let mut rest = self.mean_field().diagonal[j].clone();
        self.u.component(j).visit_density(|run, _, density| {
            combine(1.0, &mut rest[run.clone()], -1.0, &interaction.at(Weights::MEAN_FIELD, density));
            combine(1.0, &mut rest[run], -own, density);
        });
        if space.is_collocated() {
            return (Some(rest), own);
        }
        let mut load = space.zeros();
        space.apply_mass(Some(&rest), &vec![1.0; space.owned()], &mut load);
        (self.u.field_of_load(&load).ok(), own)
    }
}

impl Operator {
    /// The one coefficient of a scalar problem.
    pub fn scalar_coefficient(&self) -> &[f64] {
        assert!(self.hamiltonian.is_scalar());
        &self.diagonal[0]
    }

    /// All but R.
    fn apply_frozen(&self, x: &[f64], load: &mut [f64]) {
        let Hamiltonian { space, shape, traps, terms, .. } = &self.hamiltonian;
        for (j, place) in self.hamiltonian.planes() {
            traps[j].apply(&**space, Some(&self.diagonal[j]), &x[place.clone()], &mut load[place]);
        }
        terms.linear.iter().for_each(|term| term.add_derivatives(x, load));
        self.off_diagonal.add_action(&**space, *shape, x, load);
    }

    /// Sets `load` to the image of the values of a state. Collective.
    pub fn apply(&self, x: &[f64], load: &mut [f64]) {
        self.apply_frozen(x, load);
        if let Some(response) = &self.response {
            let (matrix, sources) = response.local_change(&self.hamiltonian, x);
            let fields = self
                .hamiltonian
                .terms
                .channels
                .iter()
                .zip(sources)
                .map(|(it, source)| Some(it.non_local.as_ref()?.field(&source?)));
            response.add(&self.hamiltonian, matrix, fields, load);
        }
    }

    /// The same for the two parts of a [wave](super::bloch). Collective.
    pub fn apply_to_wave(&self, bloch: &Bloch, [a, b]: [&[f64]; 2], mut loads: [&mut [f64]; 2]) {
        for (load, (own, sign, other)) in loads.iter_mut().zip([(a, 1.0, b), (b, -1.0, a)]) {
            self.apply_frozen(own, load);
            bloch.add(own, sign, other, load);
        }
        let Some(response) = &self.response else { return };
        let [(of_a, real), (of_b, imaginary)] = [a, b].map(|x| response.local_change(&self.hamiltonian, x));
        let sources = real.into_iter().zip(imaginary).map(|(real, imaginary)| Some([real?, imaginary?].concat()));
        let fields = Vec::from_iter(
            bloch.non_local.iter().zip(sources).map(|(term, source)| Some(term.as_ref()?.field(&source?))),
        );
        for (part, (matrix, load)) in [of_a, of_b].into_iter().zip(loads).enumerate() {
            let half = |both: &Vec<f64>| both[part * both.len() / 2..][..both.len() / 2].to_vec();
            response.add(&self.hamiltonian, matrix, fields.iter().map(|field| field.as_ref().map(half)), load);
        }
    }
}

impl Response {
    /// The local terms' part of `weight dW/du x`, and for each channel with a non-local one `Re(conj(u) S x)`, which is half
    /// the change of its bilinear.
    fn local_change(&self, hamiltonian: &Hamiltonian, x: &[f64]) -> (MatrixField, Vec<Option<Vec<f64>>>) {
        let (channels, length, factor) = (&hamiltonian.terms.channels, hamiltonian.trap().len(), 2.0 * self.weight);
        let mut matrix = hamiltonian.terms.matrix_field(length);
        let mut sources = Vec::from_iter(channels.iter().map(|it| it.non_local.as_ref().map(|_| zeros(length))));
        hamiltonian.visit_products(&self.u, Some(x), |run, _, products| {
            for ((channel, curvature), source) in channels.iter().zip(&self.curvatures).zip(&mut sources) {
                let (change, g) =
                    (channel.bilinear.of(&run, products), factor * channel.local.quartic().unwrap_or(0.0));
                let field = match curvature {
                    Some(values) => pointwise(&change, &values[run.clone()], |change, value| factor * value * change),
                    None => pointwise(&change, &change, |change, _| g * change),
                };
                channel.bilinear.add_to(&mut matrix, run.clone(), &field);
                source.iter_mut().for_each(|source| source[run.clone()].copy_from_slice(&change));
            }
        });
        (matrix, sources)
    }

    /// Completes that `matrix` with the `fields` of those changes, and adds its action on u to `load`.
    fn add(
        &self,
        hamiltonian: &Hamiltonian,
        mut matrix: MatrixField,
        fields: impl Iterator<Item = Option<Vec<f64>>>,
        load: &mut [f64],
    ) {
        for (channel, field) in hamiltonian.terms.channels.iter().zip(fields) {
            if let Some(mut field) = field {
                scale(2.0 * self.weight, &mut field);
                channel.bilinear.add_to(&mut matrix, 0..field.len(), &field);
            }
        }
        matrix.add_action(&*hamiltonian.space, hamiltonian.shape, &self.u, load);
    }
}
