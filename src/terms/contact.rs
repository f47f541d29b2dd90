//! The contact interaction of s-wave scattering: `e(n) = beta/2 n^2`, or in a mixture `1/2 sum of beta_jk n_j n_k`.

use std::rc::Rc;

use super::{bilinear::Bilinear, kinds::LocalTerm, sum::Terms};
use crate::problem::Problem;

/// A mixture's term is a sum of squares, since `2 n_j n_k = (n_j + n_k)^2 - n_j^2 - n_k^2`. One entry of the matrix acts on
/// the total density, which leaves fewer of them.
pub fn add(terms: &mut Terms, problem: &Problem) {
    let (count, beta) = (terms.shape.components, |j: usize, k: usize| problem.components[j].beta[k]);
    let common = beta(0, count - 1);
    terms.add_local(terms.total_density(), term(common));
    for (j, k) in (0..count).flat_map(|j| (j..count).map(move |k| (j, k))).filter(|&(j, k)| beta(j, k) != common) {
        let rest = beta(j, k) - common;
        if j < k {
            terms.add_local(Bilinear::density([j, k]), term(rest));
            terms.add_local(Bilinear::density([k]), term(-rest));
        }
        terms.add_local(Bilinear::density([j]), term(if j < k { -rest } else { rest }));
    }
    terms.add_couplings(|j, k| [beta(j, k); 2]);
}

struct Contact {
    beta: f64,
}

pub fn term(beta: f64) -> Rc<dyn LocalTerm> {
    Rc::new(Contact { beta })
}

impl LocalTerm for Contact {
    fn name(&self) -> &'static str {
        "interaction"
    }

    fn energy(&self, n: f64) -> f64 {
        self.beta / 2.0 * n * n
    }

    fn mean_field(&self, n: f64) -> f64 {
        self.beta * n
    }

    fn response(&self, n: f64) -> f64 {
        2.0 * self.beta * n
    }

    fn is_convex(&self) -> bool {
        self.beta >= 0.0
    }

    fn quartic(&self) -> Option<f64> {
        Some(self.beta)
    }
}
