//! The sum of all terms in one space. With H the linear terms, and rho_a = conj(u) S_a u the bilinears of all others:
//!
//! ```text
//! mean field          W = sum of (dE/drho_a) S_a          a Hermitian matrix at each point
//! frozen operator     A_u = H + W                         E'(u) = 2 A_u u
//! second derivative   A_u + R,  with R v = (dW/du v) u    half of E''(u)
//! ```

use std::{f64::consts::PI, ops::Range, rc::Rc};

use super::{
    TERMS, bilinear::MatrixField, conserved::Conserved, interaction::Interaction, kinds::LinearTerm, state::State,
    sum::Terms, symmetry::Symmetries, trap::Trap,
};
use crate::{
    error::Result,
    parallel::World,
    points::Point,
    problem::{Method, Problem, Shape},
    space::{
        Motion, Space,
        algebra::{
            Argument::{Coefficient, Field},
            integrate,
        },
        simd::zeros,
    },
};

/// Cheap to clone. A method that takes a field is collective.
#[derive(Clone)]
pub struct Hamiltonian {
    pub space: Rc<dyn Space>,
    pub shape: Shape,
    pub conserved: Conserved,
    /// The local terms of a scalar problem. For any other, those of a uniform gas that stands in for it.
    pub interaction: Interaction,
    /// Whether the state that is wanted is a minimum. Newton's method wants any that is stationary.
    pub seeks_minimum: bool,
    pub(super) traps: Rc<[Trap]>,
    pub(super) terms: Rc<Terms>,
    pub(super) symmetries: Rc<Symmetries>,
    offset: f64,
    /// Whether the quartic terms give no disturbance of the densities a negative energy.
    is_stable: bool,
}

impl Hamiltonian {
    /// Collective.
    pub fn new(problem: &Problem, space: Rc<dyn Space>) -> Result<Self> {
        const ROUNDING: f64 = 1e-13;
        let mut terms = Terms::none(space.clone(), problem.shape());
        TERMS.iter().try_for_each(|add| add(&mut terms, problem))?;
        let (traps, offset) = Trap::all(&*space, problem, terms.linear.iter().map(|term| term.depth()).sum())?;
        let mut spectra = terms.couplings.iter().map(|matrix| matrix.symmetric_eigenvalues());
        Ok(Self {
            is_stable: spectra.all(|values| values.min() >= -ROUNDING * values.amax()),
            conserved: Conserved::of(problem, terms.exchanges_atoms),
            interaction: Interaction::of(problem),
            seeks_minimum: problem.solver.method != Method::Newton,
            traps: traps.into(),
            symmetries: Rc::new(Symmetries::of(problem)),
            shape: terms.shape,
            terms: Rc::new(terms),
            space,
            offset,
        })
    }

    /// The linear terms alone.
    pub fn without_interaction(&self) -> Self {
        let terms = Terms { linear: self.terms.linear.clone(), ..Terms::none(self.space.clone(), self.shape) };
        Self { interaction: Interaction::default(), terms: Rc::new(terms), is_stable: true, ..self.clone() }
    }

    pub fn world(&self) -> World {
        self.space.world()
    }

    /// `min V`, in the rotating frame and less what Rabi coupling can gain. Everything here is measured from it, so add
    /// this to an energy or an eigenvalue for V as given.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// The level from which the paper measures `A_u`: the zero of V as given, or the offset if that is negative.
    pub fn reference_level(&self) -> f64 {
        -self.offset().max(0.0)
    }

    /// Whether it has one real component of mass 1, and only local terms that are the same everywhere.
    pub fn is_scalar(&self) -> bool {
        self.shape == Shape::REAL && self.terms.is_uniform_and_local() && self.traps[0].mass == 1.0
    }

    /// Whether the minimum of an energy that is convex in the densities is sought. Only
    /// then are these sure, as in the setting of Henning's paper: the
    /// minimiser is unique, with components of one sign; and it is the only stationary state whose lambda is the lowest
    /// eigenvalue of `A_u`.
    pub fn is_convex(&self) -> bool {
        self.seeks_minimum && self.has_convex_energy()
    }

    pub fn has_convex_energy(&self) -> bool {
        // The least and the greatest entries of a matrix that varies do not bound its eigenvalues.
        let is_sure = self.shape.components == 1 || self.terms.profiles.is_empty();
        !self.shape.is_complex && self.is_stable && is_sure && self.higher_terms_repel()
    }

    /// Whether the problem is both scalar and convex. A state's sign and its wells then tell whether it is the ground state.
    pub fn is_convex_scalar(&self) -> bool {
        self.is_scalar() && self.is_convex()
    }

    /// Whether the components, if there are several, stay mixed.
    pub fn is_miscible(&self) -> bool {
        self.is_stable || self.shape.components == 1
    }

    /// Whether no mean field is ever negative, so that `A_u` is positive definite.
    pub fn repels(&self) -> bool {
        self.terms.non_local().next().is_none() && self.coupling_range()[0] >= 0.0 && self.higher_terms_repel()
    }

    /// Whether the cloud can gain energy by contracting.
    pub fn attracts(&self) -> bool {
        !self.is_stable && self.coupling_range()[0] < 0.0
    }

    /// Whether it can do so without end.
    pub fn can_collapse(&self) -> bool {
        self.attracts() && self.space.dimension() > 1 && self.terms.local().all(|term| term.quartic().is_some())
    }

    /// Whether a state on a box may have [free](super::Directions::free) directions. Collective when first called.
    pub fn has_symmetries(&self) -> bool {
        !self.is_convex() && self.space.fills_bounds() && !self.symmetries.found(&self.terms).is_empty()
    }

    fn higher_terms_repel(&self) -> bool {
        self.terms.local().all(|term| term.quartic().is_some() || term.is_convex())
    }

    /// The least and the greatest coupling of the quartic terms, for any two components and any wave.
    fn coupling_range(&self) -> [f64; 2] {
        let [least, greatest] = &self.terms.couplings;
        [least.min().min(greatest.min()), greatest.max().max(least.max())]
    }

    /// A bound on R where the total density is at most `peak`.
    pub fn largest_response(&self, peak: f64) -> f64 {
        let others = self.interaction.terms.iter().filter(|term| term.quartic().is_none());
        let [least, most] = self.coupling_range();
        let quartic = if self.shape.components > 1 { most.max(-least) } else { most };
        2.0 * peak * quartic + others.map(|term| term.response(peak)).sum::<f64>()
    }

    /// The lowest eigenvalue of `-1/2 Laplace` in the box around the domain, which no lambda is far below. With no walls
    /// at all that is 0, and the [least scale](Self::least_scale) stands in for it.
    pub fn least_kinetic(&self) -> f64 {
        let walled = self.space.bounds().into_iter().zip(self.space.periodic()).filter(|(_, periodic)| !periodic);
        walled.map(|([low, high], _)| (PI / (high - low)).powi(2) / 2.0).sum::<f64>() + self.least_scale()
    }

    /// With no walls, a uniform gas may have no energy at all. Residuals are then measured against this: a quarter of the
    /// gap to the longest wave. It is 0 if there is a wall.
    pub fn least_scale(&self) -> f64 {
        if self.space.periodic()[..self.space.dimension()].contains(&false) {
            return 0.0;
        }
        (PI / self.space.bounds().iter().map(|[low, high]| high - low).fold(0.0, f64::max)).powi(2) / 2.0
    }

    /// This and the next are the space's, for all planes and their masses.
    pub fn largest_kinetic_on(&self, u: &[f64]) -> f64 {
        self.planes().map(|(j, place)| self.space.largest_kinetic_on(&u[place]) / self.mass(j)).fold(0.0, f64::max)
    }

    pub fn diagonal_kinetic(&self, u: &[f64]) -> f64 {
        self.planes().map(|(j, place)| self.space.diagonal_kinetic(&u[place]) / self.mass(j)).sum()
    }

    pub fn mass(&self, component: usize) -> f64 {
        self.traps[component].mass
    }

    /// About the velocity v of the term `i v . grad` that a component has, if it has one.
    pub fn drift(&self, component: usize) -> Option<Motion> {
        let sum = |a: Point, b: Point| [0, 1, 2].map(|axis| a[axis] + b[axis]);
        let drifts = self.terms.linear.iter().filter_map(|term| term.drift(component));
        drifts.reduce(|a, b| Motion { shift: sum(a.shift, b.shift), spin: sum(a.spin, b.spin) })
    }

    /// The coefficient `V - offset` of a component.
    pub fn trap_of(&self, component: usize) -> &[f64] {
        &self.traps[component].values
    }

    /// That of the first.
    pub fn trap(&self) -> &[f64] {
        self.trap_of(0)
    }

    /// The same at the owned nodes.
    pub fn trap_at_nodes(&self, component: usize) -> &[f64] {
        self.traps[component].at_nodes()
    }

    /// Each plane's component, and its place among the values of a state.
    pub fn planes(&self) -> impl Iterator<Item = (usize, Range<usize>)> + use<> {
        let (owned, parts) = (self.space.owned(), self.shape.parts());
        (0..self.shape.planes()).map(move |plane| (plane / parts, plane * owned..(plane + 1) * owned))
    }

    pub fn state(&self, values: Vec<f64>) -> State {
        State::new(self.space.clone(), self.shape, values)
    }

    /// The values of a state on this rank.
    pub fn length(&self) -> usize {
        self.shape.planes() * self.space.owned()
    }

    pub fn zeros(&self) -> Vec<f64> {
        zeros(self.length())
    }

    /// Scales the components of u to what is conserved.
    pub fn normalise(&self, u: &mut State) -> Result<()> {
        self.conserved.normalise(u)
    }

    /// The load `H x`, of all terms that are linear.
    pub fn linear(&self, x: &[f64], load: &mut [f64]) {
        for (component, place) in self.planes() {
            self.traps[component].apply(&*self.space, None, &x[place.clone()], &mut load[place]);
        }
        self.terms.linear.iter().for_each(|term| self.add_linear(&**term, x, load));
    }

    pub(super) fn add_linear(&self, term: &dyn LinearTerm, x: &[f64], load: &mut [f64]) {
        term.add_derivatives(x, load);
        term.matrix().iter().for_each(|matrix| matrix.add_action(&*self.space, self.shape, x, load));
    }

    /// The integral of `(V - offset) |u|^2`.
    pub fn trap_energy(&self, u: &[f64]) -> f64 {
        let of_plane = |(component, place): (usize, Range<usize>)| {
            integrate(&*self.space, [Field(&u[place]), Coefficient(self.trap_of(component))], |[u, v]| [v * u * u])[0]
        };
        self.world().sum(self.planes().map(of_plane).sum())
    }

    /// Visits the quadrature points in runs, each with its weights and the [products](MatrixField::set_products) of u and
    /// x, from which any bilinear follows. With no x, they are those of u with itself.
    pub(super) fn visit_products(
        &self,
        u: &State,
        x: Option<&[f64]>,
        mut visit: impl FnMut(Range<usize>, &[f64], &MatrixField),
    ) {
        let (mut products, planes) = (self.terms.matrix_field(0), self.shape.planes());
        let fields = [u.planes(), x.map_or(Vec::new(), |x| u.planes_of(x))].concat();
        self.space.quadrature_of(&fields, &mut |run, weights, values| {
            products.set_products(self.shape.parts(), values, &values[values.len() - planes..]);
            visit(run, weights, &products);
        });
    }
}
