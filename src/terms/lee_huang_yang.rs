//! Quantum fluctuations, in the local form of Lee, Huang and Yang (Phys. Rev. 106, 1135, 1957): `e(n) = 2/5 gamma n^(5/2)`.

use std::rc::Rc;

use super::{kinds::LocalTerm, sum::Terms};
use crate::problem::Problem;

pub fn add(terms: &mut Terms, problem: &Problem) {
    if let Some(gamma) = problem.coupling("lee_huang_yang") {
        terms.add_local(terms.total_density(), term(gamma));
    }
}

struct LeeHuangYang {
    gamma: f64,
}

pub fn term(gamma: f64) -> Rc<dyn LocalTerm> {
    Rc::new(LeeHuangYang { gamma })
}

impl LocalTerm for LeeHuangYang {
    fn name(&self) -> &'static str {
        "lee_huang_yang"
    }

    fn energy(&self, n: f64) -> f64 {
        0.4 * n * self.mean_field(n)
    }

    fn mean_field(&self, n: f64) -> f64 {
        self.gamma * n * n.sqrt()
    }

    fn response(&self, n: f64) -> f64 {
        3.0 * self.mean_field(n)
    }

    fn is_convex(&self) -> bool {
        self.gamma >= 0.0
    }
}
