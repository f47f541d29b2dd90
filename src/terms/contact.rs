//! The contact interaction of s-wave scattering: `e(n) = beta/2 n^2`, or in a mixture `1/2 sum of beta_jk n_j n_k`.

use std::rc::Rc;

use super::{bilinear::Bilinear, kinds::LocalTerm, sum::Terms};
use crate::{
    error::Result,
    problem::{Coupling, Problem},
};

const NAME: &str = "interaction";

/// A mixture's term is a sum of squares, since `2 n_j n_k = (n_j + n_k)^2 - n_j^2 - n_k^2`. One entry of the matrix acts on
/// the total density, which leaves fewer of them.
pub fn add(terms: &mut Terms, problem: &Problem) -> Result<()> {
    let (count, beta) = (terms.shape.components, problem.entries("beta"));
    let common = &beta[count - 1];
    add_square(terms, NAME, terms.total_density(), 1.0, common)?;
    for (j, k) in (0..count).flat_map(|j| (j..count).map(move |k| (j, k))) {
        let squares =
            if j == k { vec![(vec![j], 1.0)] } else { vec![(vec![j, k], 1.0), (vec![j], -1.0), (vec![k], -1.0)] };
        for (components, sign) in squares.into_iter().filter(|_| !beta[j * count + k].same_as(common)) {
            add_square(terms, NAME, Bilinear::density(components.clone()), sign, &beta[j * count + k])?;
            add_square(terms, NAME, Bilinear::density(components), -sign, common)?;
        }
    }
    let ranges = beta.iter().map(|entry| terms.range(entry)).collect::<Result<Vec<_>>>()?;
    terms.add_couplings(|j, k| ranges[j * count + k]);
    Ok(())
}

/// Adds the term `factor g/2 rho^2`. Where g varies, its root goes into the bilinear, once for each sign.
pub fn add_square(terms: &mut Terms, name: &'static str, rho: Bilinear, factor: f64, g: &Coupling) -> Result<()> {
    if g.formula.is_none() {
        terms.add_local(rho, Rc::new(Square { name, g: factor * g.typical }));
        return Ok(());
    }
    let values = terms.profile(g)?;
    let is_negative = terms.space.world().any(values.iter().any(|&value| value < 0.0));
    for sign in [1.0].into_iter().chain(is_negative.then_some(-1.0)) {
        let roots = values.iter().map(|value| (sign * value).max(0.0).sqrt()).collect();
        terms.add_local(rho.clone().times(roots), Rc::new(Square { name, g: sign * factor }));
    }
    Ok(())
}

struct Square {
    name: &'static str,
    g: f64,
}

pub fn term(beta: f64) -> Rc<dyn LocalTerm> {
    Rc::new(Square { name: NAME, g: beta })
}

impl LocalTerm for Square {
    fn name(&self) -> &'static str {
        self.name
    }

    fn energy(&self, n: f64) -> f64 {
        self.g / 2.0 * n * n
    }

    fn mean_field(&self, n: f64) -> f64 {
        self.g * n
    }

    fn response(&self, n: f64) -> f64 {
        2.0 * self.g * n
    }

    fn is_convex(&self) -> bool {
        self.g >= 0.0
    }

    fn quartic(&self) -> Option<f64> {
        Some(self.g)
    }
}
