//! Quantum fluctuations, in the local form of Lee, Huang and Yang (Phys. Rev. 106, 1135, 1957): `e(n) = 2/5 gamma n^(5/2)`.
//!
//! Components with coefficients of their own have `2/5 (sum of gamma_j^(2/5) n_j)^(5/2)`. For equal masses that is the form
//! of Petrov, Phys. Rev. Lett. 115, 155302 (2015).

use std::rc::Rc;

use super::{bilinear::Bilinear, kinds::LocalTerm, sum::Terms};
use crate::{error::Result, problem::Problem};

pub fn add(terms: &mut Terms, problem: &Problem) -> Result<()> {
    let gammas = problem.entries("lee_huang_yang");
    let Some(first) = gammas.first() else { return Ok(()) };
    if gammas.iter().all(|gamma| gamma.formula.is_none() && gamma.same_as(first)) {
        terms.add_local(terms.total_density(), term(first.typical));
        return Ok(());
    }
    let mut sum = Bilinear(Vec::new());
    for (j, gamma) in gammas.iter().enumerate() {
        if terms.range(gamma)?[0] < 0.0 {
            return Err(problem.blame_term("lee_huang_yang", "must be 0 or more everywhere"));
        }
        let mut own = Bilinear::density([j]);
        match gamma.formula {
            Some(_) => own = own.times(terms.profile(gamma)?.iter().map(|gamma| gamma.max(0.0).powf(0.4)).collect()),
            None => own.0[0].weight = gamma.typical.powf(0.4),
        }
        sum.0.extend(own.0);
    }
    terms.add_local(sum, term(1.0));
    Ok(())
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
