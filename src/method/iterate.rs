//! A normalised field, with its eigenvalue, its energy and its residual.

use super::{equation::Equation, line::Line};
use crate::{
    error::{Error, Result},
    petsc::Event,
    space::{
        Preconditioner, Surrogate,
        algebra::{
            Argument::{Coefficient, Field},
            combine, dot, integrate, scale,
        },
    },
};

/// Every method that takes `&mut self` or makes an iterate is collective.
pub struct Iterate {
    pub equation: Equation,
    pub u: Vec<f64>,
    /// The load `(-1/2 Laplace + V) u`.
    pub linear: Vec<f64>,
    /// The load `A_u u - lambda u`.
    pub defect: Vec<f64>,
    /// `a_u(u, u)`.
    pub lambda: f64,
    pub energy: f64,
    /// The norm of `defect`, divided by `lambda`.
    pub residual: f64,
    /// For the norm near the limit of rounding. Made when first needed.
    damper: Option<Box<dyn Preconditioner>>,
}

impl Iterate {
    /// Takes a normalised `u` as it is, bit for bit.
    pub fn of(equation: &Equation, u: Vec<f64>) -> Result<Self> {
        let (equation, linear, defect) = (equation.clone(), equation.zeros(), equation.zeros());
        let mut iterate = Self { equation, u, linear, defect, lambda: 0.0, energy: 0.0, residual: 0.0, damper: None };
        iterate.measure()?;
        Ok(iterate)
    }

    /// The iterate `w / |w|`.
    pub fn normalised(equation: &Equation, mut w: Vec<f64>) -> Result<Self> {
        normalise(equation, &mut w)?;
        Self::of(equation, w)
    }

    /// Becomes `w / |w|`.
    pub fn replace(&mut self, mut w: Vec<f64>) -> Result<()> {
        normalise(&self.equation, &mut w)?;
        self.u = w;
        self.measure()
    }

    /// Works out everything from `u` anew.
    pub fn measure(&mut self) -> Result<()> {
        let space = &*self.equation.space;
        self.equation.linear(&self.u, &mut self.linear);
        let [quartic] = integrate(space, [Field(&self.u)], |[u]| [u * u * (u * u)]);
        let [quadratic, quartic] = space.world().sums([dot(&self.u, &self.linear), quartic]);
        self.conclude(quadratic, quartic)
    }

    /// Goes to the point `t` of `line`, whose direction is `p`, with the load `linear_p`. It applies no operator.
    pub fn slide(&mut self, line: &Line, t: f64, p: &[f64], linear_p: &[f64]) -> Result<()> {
        let _event = Event::begin(c"Slide", 6 * p.len());
        let [mass, quadratic, quartic] = line.integrals(t);
        let unit = mass.sqrt().recip();
        combine(unit, &mut self.u, unit * t, p);
        combine(unit, &mut self.linear, unit * t, linear_p);
        self.conclude(quadratic / mass, quartic / (mass * mass))
    }

    fn conclude(&mut self, quadratic: f64, quartic: f64) -> Result<()> {
        let Equation { space, beta } = &self.equation;
        self.lambda = quadratic + beta * quartic;
        self.energy = quadratic + beta / 2.0 * quartic;
        let square = space.residual(&self.u, &self.linear, *beta, self.lambda, &mut self.defect);
        self.residual = space.world().sum(square).sqrt() / self.lambda;
        if !self.residual.is_finite() {
            return Err(Error::System(
                "the iterate overflowed: rescale the problem, so that V and beta are moderate".into(),
            ));
        }
        if self.residual < self.rounding() {
            self.residual = self.residual.min(self.damped_residual()?);
        }
        Ok(())
    }

    /// The integral of `1/2 |grad u|^2`. It sets the scale of the gaps above a state that is not flat.
    pub fn kinetic(&self) -> f64 {
        let Equation { space, beta } = &self.equation;
        let rest = integrate(&**space, [Field(&self.u), Coefficient(space.potential())], |[u, v]| {
            [(v + beta * u * u) * u * u]
        });
        (self.lambda - space.world().sums(rest)[0]).max(0.0)
    }

    /// The residual below which rounding on this grid begins to show.
    pub fn rounding(&self) -> f64 {
        10.0 * f64::EPSILON * (1.0 + self.equation.space.stiffness() / self.lambda)
    }

    /// The residual without the waves whose kinetic energy is far above lambda, where rounding errors gather.
    fn damped_residual(&mut self) -> Result<f64> {
        let damper = match &mut self.damper {
            Some(damper) => damper,
            none => none.insert(self.equation.space.clone().preconditioner()?),
        };
        let floor = 10.0 * self.lambda;
        damper.update(&self.u, Surrogate { floor, density: 0.0, level: floor })?;
        let mut damped = self.equation.zeros();
        damper.apply(&self.defect, &mut damped);
        Ok((floor * self.equation.world().sum(dot(&self.defect, &damped))).sqrt() / self.lambda)
    }
}

/// Scales `w` to norm 1 and a positive mean. Collective.
fn normalise(equation: &Equation, w: &mut [f64]) -> Result<()> {
    let space = &*equation.space;
    let [mass, mean] = space.world().sums(integrate(space, [Field(w)], |[w]| [w * w, w]));
    if !mass.is_normal() {
        return Err(Error::System("an iterate vanished or overflowed, and cannot be normalised".into()));
    }
    scale(mass.sqrt().recip().copysign(mean), w);
    Ok(())
}
