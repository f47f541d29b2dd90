//! A wave function in a space.

use std::{
    borrow::Cow,
    ops::{Deref, DerefMut, Range},
    rc::Rc,
};

use crate::{
    error::{Error, Result},
    petsc::solve_with_jacobi,
    points::Points,
    problem::Shape,
    space::{
        Space,
        algebra::{Argument::Field, integrate, pointwise, scale},
        simd::{vectorised, zeros},
    },
};

/// To linear algebra a state is this rank's real numbers, so that PETSc stays real and a Hermitian operator is a symmetric
/// one. They are its *planes*, one field after another: the real part of the first component, its imaginary part if it has
/// one, and so on. Every method that computes is collective.
#[derive(Clone)]
pub struct State {
    space: Rc<dyn Space>,
    shape: Shape,
    values: Vec<f64>,
}

impl State {
    pub fn new(space: Rc<dyn Space>, shape: Shape, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), shape.planes() * space.owned());
        Self { space, shape, values }
    }

    /// One real component.
    pub fn real(space: Rc<dyn Space>, values: Vec<f64>) -> Self {
        Self::new(space, Shape::REAL, values)
    }

    /// Other values in the same space and shape.
    pub fn like(&self, values: Vec<f64>) -> Self {
        Self::new(self.space.clone(), self.shape, values)
    }

    pub fn zeros(&self) -> Vec<f64> {
        zeros(self.values.len())
    }

    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    pub fn space(&self) -> &Rc<dyn Space> {
        &self.space
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// Where each plane lies among the values.
    pub fn places(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let owned = self.space.owned();
        (0..self.shape.planes()).map(move |plane| plane * owned..(plane + 1) * owned)
    }

    /// Where some components lie among the values.
    pub fn place_of(&self, components: Range<usize>) -> Range<usize> {
        let length = self.shape.parts() * self.space.owned();
        components.start * length..components.end * length
    }

    /// The planes of `values`, which have this state's shape.
    pub fn planes_of<'a>(&self, values: &'a [f64]) -> Vec<&'a [f64]> {
        self.places().map(|place| &values[place]).collect()
    }

    pub fn planes(&self) -> Vec<&[f64]> {
        self.planes_of(self)
    }

    /// One component, as a state of its own. Local.
    pub fn component(&self, index: usize) -> Cow<'_, Self> {
        self.part(index..index + 1)
    }

    /// The same for several.
    pub(super) fn part(&self, components: Range<usize>) -> Cow<'_, Self> {
        if components.len() == self.shape.components {
            return Cow::Borrowed(self);
        }
        let shape = Shape { components: components.len(), ..self.shape };
        Cow::Owned(Self::new(self.space.clone(), shape, self[self.place_of(components)].to_vec()))
    }

    /// The root of the total density at the nodes, as a field. One real component is left as it is. Local.
    pub fn amplitude(&self) -> Cow<'_, [f64]> {
        if self.shape == Shape::REAL {
            return Cow::Borrowed(&self.values);
        }
        let mut amplitude = self.space.zeros();
        sum_of_products(&self.planes(), &self.planes(), &mut amplitude);
        amplitude.iter_mut().for_each(|value| *value = value.sqrt());
        Cow::Owned(amplitude)
    }

    /// The interpolant in another space of the same dimension.
    pub fn carried_to(&self, space: &Rc<dyn Space>) -> Self {
        self.sampled_into(space, &space.nodes())
    }

    /// The state in another space that has at each node this one's value at the like one of `points`.
    pub fn sampled_into(&self, space: &Rc<dyn Space>, points: &Points) -> Self {
        let mut planes = self.planes().into_iter().map(|plane| self.space.sample(plane, points));
        let first = planes.next().expect("a state has a plane");
        Self::new(space.clone(), self.shape, planes.fold(first, |all, plane| [all, plane].concat()))
    }

    /// The same wave function with real and imaginary parts. Local.
    pub fn made_complex(&self) -> Self {
        if self.shape.is_complex {
            return self.clone();
        }
        let nothing = self.space.zeros();
        let values = self.planes().into_iter().flat_map(|plane| [plane, &nothing]).collect::<Vec<_>>().concat();
        Self::new(self.space.clone(), Shape { is_complex: true, ..self.shape }, values)
    }

    /// Multiplies `values`, which have this complex state's shape, by the imaginary unit. Local.
    pub fn times_i(&self, values: &[f64]) -> Vec<f64> {
        let mut product = Vec::with_capacity(values.len());
        for parts in self.planes_of(values).chunks(2) {
            product.extend(parts[1].iter().map(|imaginary| -imaginary));
            product.extend(parts[0]);
        }
        product
    }

    /// Scales it to norm 1, with the sign that makes the mean of its first plane positive.
    pub fn normalise(&mut self) -> Result<()> {
        self.scale_to(0..self.shape.components, 1.0)
    }

    /// The same for some components, whose densities then have the integral `mass`.
    pub fn scale_to(&mut self, components: Range<usize>, mass: f64) -> Result<()> {
        let parts = self.shape.parts();
        let planes = &self.planes()[parts * components.start..parts * components.end];
        let of_plane = |plane: &&[f64]| integrate(&*self.space, [Field(plane)], |[u]| [u * u, u]);
        let sums = planes.iter().map(of_plane).reduce(|[total, mean], [more, _]| [total + more, mean]);
        let [present, mean] = self.space.world().sums(sums.expect("there is a component"));
        if !present.is_normal() {
            return Err(Error::System("an iterate vanished or overflowed, and cannot be normalised".into()));
        }
        let place = self.place_of(components);
        scale(mass.sqrt() * present.sqrt().recip().copysign(mean), &mut self[place]);
        Ok(())
    }

    /// The real part of the L2 inner product with the values of another state of this space and shape.
    pub fn inner(&self, other: &[f64]) -> f64 {
        self.inner_within(0..self.shape.components, other)
    }

    /// The same over some components.
    pub fn inner_within(&self, components: Range<usize>, other: &[f64]) -> f64 {
        let parts = self.shape.parts();
        let places = self.places().take(parts * components.end).skip(parts * components.start);
        let of_plane = |place: Range<usize>| {
            integrate(&*self.space, [Field(&self[place.clone()]), Field(&other[place])], |[u, v]| [u * v])[0]
        };
        self.space.world().sum(places.map(of_plane).sum())
    }

    /// The load `M u`.
    pub fn load(&self) -> Vec<f64> {
        let mut load = self.zeros();
        self.apply_mass(self, &mut load);
        load
    }

    /// The load `M x`, for values of this state's shape.
    pub fn apply_mass(&self, x: &[f64], load: &mut [f64]) {
        self.places().for_each(|place| self.space.apply_mass(None, &x[place.clone()], &mut load[place]));
    }

    /// `M^-1 load`, for one plane.
    pub(super) fn field_of_load(&self, load: &[f64]) -> Result<Vec<f64>> {
        const TOLERANCE: f64 = 1e-8;
        let (space, lumped) = (&self.space, self.space.lumped_mass());
        match space.is_collocated() {
            true => Ok(pointwise(load, &lumped, |load, mass| load / mass)),
            false => solve_with_jacobi(&|x, y| space.apply_mass(None, x, y), &lumped, load, TOLERANCE, c"mass_"),
        }
    }

    /// The integral of each component's density.
    pub fn masses(&self) -> Vec<f64> {
        let of_plane = |plane: &&[f64]| integrate(&*self.space, [Field(plane)], |[u]| [u * u])[0];
        let masses = Vec::from_iter(self.planes().chunks(self.shape.parts()).map(|own| own.iter().map(of_plane).sum()));
        self.space.world().sum_each(&masses)
    }

    /// Its values, with each component's times a factor. Local.
    pub fn weighted(&self, factor: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut values = self.to_vec();
        (0..self.shape.components).for_each(|j| scale(factor(j), &mut values[self.place_of(j..j + 1)]));
        values
    }

    /// Visits the quadrature points in runs, each with its weights and the total density.
    pub fn visit_density(&self, mut visit: impl FnMut(Range<usize>, &[f64], &[f64])) {
        let mut density = Vec::new();
        self.space.quadrature_of(&self.planes(), &mut |run, weights, planes| {
            density.resize(run.len(), 0.0);
            sum_of_products(planes, planes, &mut density);
            visit(run, weights, &density);
        });
    }

    /// The largest total density at a quadrature point.
    pub fn peak_density(&self) -> f64 {
        let mut peak = 0;
        self.visit_density(|_, _, density| {
            // The bits of numbers without a sign are ordered as they are, and a maximum of integers is vectorised.
            peak = vectorised(
                #[inline(always)]
                || density.iter().map(|n| n.to_bits()).fold(peak, u64::max),
            );
        });
        self.space.world().max(f64::from_bits(peak))
    }
}

/// Sets `sums` to the sum of the products of the planes of `a` and `b`, entry by entry: `Re(conj(a) b)`.
pub(super) fn sum_of_products(a: &[&[f64]], b: &[&[f64]], sums: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            sums.iter_mut().zip(a[0].iter().zip(b[0])).for_each(|(sum, (a, b))| *sum = a * b);
            for (a, b) in a.iter().zip(b).skip(1) {
                sums.iter_mut().zip(a.iter().zip(*b)).for_each(|(sum, (a, b))| *sum += a * b);
            }
        },
    );
}

impl Deref for State {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values
    }
}

impl DerefMut for State {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}
