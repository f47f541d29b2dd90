//! Hermitian matrices over the components, and the densities `rho = conj(u) S u` that they make of a state.

use std::{array, borrow::Cow, collections::BTreeMap, ops::Range, rc::Rc};

use nalgebra::{Complex, DMatrix};

use crate::{
    problem::Shape,
    space::{
        Space,
        algebra::{combine, pointwise},
        simd::{vectorised, zeros},
    },
};

/// One real number of a Hermitian matrix. It also names the matrix E in which that number is 1 and all others are 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Element {
    Diagonal(usize),
    /// The real part in this row and a later column.
    Real(usize, usize),
    /// The imaginary part there.
    Imaginary(usize, usize),
}

impl Element {
    /// Those of a matrix over some components.
    pub fn all(components: Range<usize>) -> impl Iterator<Item = Self> {
        let pairs = components.clone().flat_map(move |k| (components.start..k).map(move |j| (j, k)));
        components.clone().map(Self::Diagonal).chain(pairs.flat_map(|(j, k)| [Self::Real(j, k), Self::Imaginary(j, k)]))
    }

    /// Its row and its column.
    pub fn place(self) -> [usize; 2] {
        match self {
            Self::Diagonal(j) => [j, j],
            Self::Real(j, k) | Self::Imaginary(j, k) => [j, k],
        }
    }

    /// E on the planes of a state. Each `(p, q, sign)` says that plane p of `E x` is `sign` times plane q of x.
    pub fn on_planes(self, parts: usize) -> Vec<(usize, usize, f64)> {
        let alike = |j: usize, k: usize| (0..parts).map(move |part| (parts * j + part, parts * k + part, 1.0));
        match self {
            Self::Diagonal(j) => alike(j, j).collect(),
            Self::Real(j, k) => alike(j, k).chain(alike(k, j)).collect(),
            Self::Imaginary(j, k) => vec![
                (2 * j, 2 * k + 1, -1.0),
                (2 * j + 1, 2 * k, 1.0),
                (2 * k, 2 * j + 1, 1.0),
                (2 * k + 1, 2 * j, -1.0),
            ],
        }
    }
}

/// A Hermitian matrix at each quadrature point, or at each of a run of them. An element that is left out is 0.
#[derive(Clone, Default)]
pub struct MatrixField(pub BTreeMap<Element, Vec<f64>>);

impl MatrixField {
    pub fn zeros(elements: impl IntoIterator<Item = Element>, length: usize) -> Self {
        Self(elements.into_iter().map(|element| (element, zeros(length))).collect())
    }

    pub fn diagonal(&self, component: usize) -> &[f64] {
        &self.0[&Element::Diagonal(component)]
    }

    /// Its elements off the diagonal, and those on it.
    pub fn split(mut self) -> (Self, Vec<Vec<f64>>) {
        (Self(self.0.split_off(&Element::Real(0, 0))), self.0.into_values().collect())
    }

    /// Adds `factor` times another.
    pub fn add(&mut self, factor: f64, other: &Self) {
        for (&element, values) in &other.0 {
            combine(1.0, self.0.entry(element).or_insert_with(|| zeros(values.len())), factor, values);
        }
    }

    /// Sets each element to `Re(conj(u) E x)`, from the planes of u and x at a run of points.
    pub fn set_products(&mut self, parts: usize, u: &[&[f64]], x: &[&[f64]]) {
        for (element, sums) in &mut self.0 {
            sums.resize(u[0].len(), 0.0);
            match element.on_planes(parts)[..] {
                [a] => signed_products([a], u, x, sums),
                [a, b] => signed_products([a, b], u, x, sums),
                [a, b, c, d] => signed_products([a, b, c, d], u, x, sums),
                _ => unreachable!("an element joins one or two components, of one or two planes"),
            }
        }
    }

    /// Adds the load of this matrix times x, the values of a state. Collective.
    pub fn add_action(&self, space: &dyn Space, shape: Shape, x: &[f64], load: &mut [f64]) {
        let (owned, mut terms) = (space.owned(), Vec::new());
        for (element, values) in &self.0 {
            terms.extend(element.on_planes(shape.parts()).into_iter().map(|planes| (planes, values)));
        }
        if terms.is_empty() {
            return;
        }
        if !space.is_collocated() {
            let mut part = space.zeros();
            return terms.into_iter().for_each(|((p, q, sign), values)| {
                space.apply_mass(Some(values), &x[q * owned..][..owned], &mut part);
                combine(1.0, &mut load[p * owned..][..owned], sign, &part);
            });
        }
        space.quadrature(&mut |run, weights| {
            for &((p, q, sign), values) in &terms {
                let factors = weights.iter().zip(&values[run.clone()]).zip(&x[q * owned..][run.clone()]);
                let sums = load[p * owned..][run.clone()].iter_mut().zip(factors);
                vectorised(
                    #[inline(always)]
                    || sums.for_each(|(sum, ((weight, value), x))| *sum += sign * weight * value * x),
                );
            }
        });
    }
}

fn signed_products<const N: usize>(terms: [(usize, usize, f64); N], u: &[&[f64]], x: &[&[f64]], sums: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            let length = sums.len();
            let (u, x) = (terms.map(|(p, _, _)| &u[p][..length]), terms.map(|(_, q, _)| &x[q][..length]));
            for i in 0..length {
                sums[i] = array::from_fn::<f64, N, _>(|n| terms[n].2 * u[n][i] * x[n][i]).iter().sum();
            }
        },
    );
}

/// The real function `rho = conj(u) S u` of a state, given by the elements of a Hermitian S. There is at least one.
#[derive(Clone, PartialEq)]
pub struct Bilinear(pub Vec<Entry>);

/// The value of one element of S.
#[derive(Clone, PartialEq)]
pub struct Entry {
    pub element: Element,
    pub weight: f64,
    /// A coefficient that multiplies the weight.
    profile: Option<Rc<[f64]>>,
}

impl Entry {
    /// `values` at a `run` of points, times the profile.
    pub fn shape<'a>(&self, run: &Range<usize>, values: &'a [f64]) -> Cow<'a, [f64]> {
        self.profile
            .as_ref()
            .map_or(values.into(), |profile| pointwise(values, &profile[run.clone()], |a, b| a * b).into())
    }
}

impl Bilinear {
    /// The sum of the densities of some components.
    pub fn density(components: impl IntoIterator<Item = usize>) -> Self {
        Self(
            components
                .into_iter()
                .map(|j| Entry { element: Element::Diagonal(j), weight: 1.0, profile: None })
                .collect(),
        )
    }

    pub fn of_matrix(matrix: &DMatrix<Complex<f64>>) -> Self {
        const ROUNDING: f64 = 1e-14;
        let entry = |element: Element| {
            let value = matrix[<(usize, usize)>::from(element.place())];
            Entry {
                element,
                weight: if matches!(element, Element::Imaginary(..)) { value.im } else { value.re },
                profile: None,
            }
        };
        Self(Element::all(0..matrix.nrows()).map(entry).filter(|entry| entry.weight.abs() > ROUNDING).collect())
    }

    /// A constant one times a coefficient.
    pub fn times(mut self, profile: Rc<[f64]>) -> Self {
        self.0.iter_mut().for_each(|entry| entry.profile = Some(profile.clone()));
        self
    }

    /// The part within some components, if it has one.
    pub fn within(&self, components: &Range<usize>) -> Option<Self> {
        let part: Vec<_> =
            self.0.iter().filter(|entry| components.contains(&entry.element.place()[0])).cloned().collect();
        (!part.is_empty()).then_some(Self(part))
    }

    /// `Re(conj(u) S x)` at a `run` of points, from the [products](MatrixField::set_products) of u and x there.
    pub fn of<'a>(&self, run: &Range<usize>, products: &'a MatrixField) -> Cow<'a, [f64]> {
        let (first, others) = self.0.split_first().expect("it has an element");
        let mut sum = first.shape(run, &products.0[&first.element]);
        if first.weight != 1.0 {
            sum = pointwise(&sum, &sum, |value, _| first.weight * value).into();
        }
        others.iter().for_each(|it| combine(1.0, sum.to_mut(), it.weight, &it.shape(run, &products.0[&it.element])));
        sum
    }

    /// Adds `field S` to a `run` of `matrix`.
    pub fn add_to(&self, matrix: &mut MatrixField, run: Range<usize>, field: &[f64]) {
        for entry in &self.0 {
            let values = matrix.0.get_mut(&entry.element).expect("it has this element");
            combine(1.0, &mut values[run.clone()], entry.weight, &entry.shape(&run, field));
        }
    }
}
