//! The list to which each term's file adds its term.

use std::{collections::BTreeSet, rc::Rc};

use nalgebra::DMatrix;

use super::{
    bilinear::{Bilinear, Element, MatrixField},
    interaction::Interaction,
    kinds::{LinearTerm, LocalTerm, NonLocalTerm},
};
use crate::{
    error::Result,
    problem::{Coupling, Shape},
    space::{Space, function::evaluate},
};

/// The terms that depend on one bilinear.
#[derive(Clone)]
pub struct Channel {
    pub bilinear: Bilinear,
    pub local: Interaction,
    pub non_local: Option<Rc<dyn NonLocalTerm>>,
}

/// All terms but the kinetic energy and the trap, in one space.
#[derive(Clone)]
pub struct Terms {
    pub space: Rc<dyn Space>,
    pub shape: Shape,
    pub linear: Vec<Rc<dyn LinearTerm>>,
    pub channels: Vec<Channel>,
    /// The least and the greatest matrix of contact couplings that the quartic terms amount to, for any wave.
    pub couplings: [DMatrix<f64>; 2],
    /// Whether atoms can pass from one component to another.
    pub exchanges_atoms: bool,
    /// The couplings of local terms that vary in space.
    pub profiles: Vec<Coupling>,
}

impl Terms {
    pub fn none(space: Rc<dyn Space>, shape: Shape) -> Self {
        let couplings = [(); 2].map(|()| DMatrix::zeros(shape.components, shape.components));
        Self {
            space,
            shape,
            linear: Vec::new(),
            channels: Vec::new(),
            couplings,
            exchanges_atoms: false,
            profiles: Vec::new(),
        }
    }

    pub fn total_density(&self) -> Bilinear {
        Bilinear::density(0..self.shape.components)
    }

    /// A coupling as a coefficient. Collective.
    pub fn coefficient(&self, coupling: &Coupling) -> Result<Vec<f64>> {
        let Some(function) = &coupling.formula else { return Ok(coupling.values(&self.space.quadrature_points())) };
        let mut values = self.space.coefficient(function)?;
        self.space.fit_to_jumps(function, &mut values);
        Ok(values)
    }

    /// The same for that of a local term, which a symmetry must then leave as it is.
    pub fn profile(&mut self, coupling: &Coupling) -> Result<Vec<f64>> {
        if !self.profiles.iter().any(|known| known.same_as(coupling)) {
            self.profiles.push(coupling.clone());
        }
        self.coefficient(coupling)
    }

    /// The least and the greatest value of a coupling. Collective.
    pub fn range(&self, coupling: &Coupling) -> Result<[f64; 2]> {
        let (Some(function), world) = (&coupling.formula, self.space.world()) else { return Ok([coupling.typical; 2]) };
        let values = evaluate(world, function, &self.space.quadrature_points(), self.space.dimension())?;
        Ok([1.0, -1.0]
            .map(|sign| sign * world.min(values.iter().fold(f64::INFINITY, |least, it| least.min(sign * it)))))
    }

    fn channel(&mut self, bilinear: Bilinear) -> &mut Channel {
        let place = self.channels.iter().position(|channel| channel.bilinear == bilinear).unwrap_or_else(|| {
            self.channels.push(Channel { bilinear, local: Interaction::default(), non_local: None });
            self.channels.len() - 1
        });
        &mut self.channels[place]
    }

    pub fn add_local(&mut self, bilinear: Bilinear, term: Rc<dyn LocalTerm>) {
        self.channel(bilinear).local.terms.push(term);
    }

    pub fn add_non_local(&mut self, bilinear: Bilinear, term: Rc<dyn NonLocalTerm>) {
        assert!(self.channel(bilinear).non_local.replace(term).is_none());
    }

    /// A quartic term says what it adds to [`couplings`](Self::couplings), for the components j and k.
    pub fn add_couplings(&mut self, range: impl Fn(usize, usize) -> [f64; 2]) {
        for (end, matrix) in self.couplings.iter_mut().enumerate() {
            *matrix += DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |j, k| range(j, k)[end]);
        }
    }

    pub fn non_local(&self) -> impl Iterator<Item = &Rc<dyn NonLocalTerm>> {
        self.channels.iter().filter_map(|channel| channel.non_local.as_ref())
    }

    pub fn is_uniform_and_local(&self) -> bool {
        self.non_local().next().is_none() && self.profiles.is_empty()
    }

    pub fn local(&self) -> impl Iterator<Item = &Rc<dyn LocalTerm>> {
        self.channels.iter().flat_map(|channel| &channel.local.terms)
    }

    /// Zeros, with the diagonal and each element of any bilinear.
    pub fn matrix_field(&self, length: usize) -> MatrixField {
        let of_bilinears = self.channels.iter().flat_map(|channel| &channel.bilinear.0).map(|entry| entry.element);
        let elements: BTreeSet<_> = (0..self.shape.components).map(Element::Diagonal).chain(of_bilinears).collect();
        MatrixField::zeros(elements, length)
    }
}
