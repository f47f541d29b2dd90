//! Hermitian matrices over the components, and the densities `rho = conj(u) S u` that they make of a state.

use std::{array, borrow::Cow, collections::BTreeMap, ops::Range};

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
}

impl Element {
    pub fn row(self) -> usize {
        let (Self::Diagonal(row) | Self::Real(row, _)) = self;
        row
    }

    /// E on the planes of a state. Each `(p, q, sign)` says that plane p of `E x` is `sign` times plane q of x.
    fn on_planes(self, parts: usize) -> Vec<(usize, usize, f64)> {
        let alike = |j: usize, k: usize| (0..parts).map(move |part| (parts * j + part, parts * k + part, 1.0));
        match self {
            Self::Diagonal(j) => alike(j, j).collect(),
            Self::Real(j, k) => alike(j, k).chain(alike(k, j)).collect(),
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
pub struct Bilinear(pub Vec<(Element, f64)>);

impl Bilinear {
    /// The sum of the densities of some components.
    pub fn density(components: impl IntoIterator<Item = usize>) -> Self {
        Self(components.into_iter().map(|j| (Element::Diagonal(j), 1.0)).collect())
    }

    /// The part within some components, if it has one.
    pub fn within(&self, components: &Range<usize>) -> Option<Self> {
        let part: Vec<_> = self.0.iter().filter(|(element, _)| components.contains(&element.row())).cloned().collect();
        (!part.is_empty()).then_some(Self(part))
    }

    /// The entry of S on the diagonal.
    pub fn weight_of(&self, component: usize) -> f64 {
        self.0.iter().find(|(element, _)| *element == Element::Diagonal(component)).map_or(0.0, |&(_, weight)| weight)
    }

    /// `Re(conj(u) S x)`, from the [products](MatrixField::set_products) of u and x.
    pub fn of<'a>(&self, products: &'a MatrixField) -> Cow<'a, [f64]> {
        let ((first, weight), others) = self.0.split_first().expect("it has an element");
        let first = &products.0[first];
        let mut sum: Cow<[f64]> =
            if *weight == 1.0 { first.into() } else { pointwise(first, first, |x, _| weight * x).into() };
        others.iter().for_each(|(element, weight)| combine(1.0, sum.to_mut(), *weight, &products.0[element]));
        sum
    }

    /// Adds `field S` to a `run` of `matrix`.
    pub fn add_to(&self, matrix: &mut MatrixField, run: Range<usize>, field: &[f64]) {
        for (element, weight) in &self.0 {
            combine(1.0, &mut matrix.0.get_mut(element).expect("it has this element")[run.clone()], *weight, field);
        }
    }
}
