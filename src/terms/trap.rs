//! The trap and the kinetic energy of each component: `integral of |grad u|^2 / (2 mass) + V |u|^2`.

use crate::{
    cancel,
    error::Result,
    problem::Problem,
    space::{
        Space,
        algebra::{pointwise, scale},
        function::evaluate,
        simd::vectorised,
    },
};

/// One component's V on one space, measured from the offset. That keeps every operator definite, and loses no digits to a
/// large constant in V.
pub struct Trap {
    pub mass: f64,
    /// The coefficient `V - offset`.
    pub values: Vec<f64>,
    /// The same at the nodes, unless those are the quadrature points.
    nodal: Option<Vec<f64>>,
    /// `mass` times `values`, unless that is 1.
    scaled: Option<Vec<f64>>,
}

fn least(values: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || values.iter().copied().fold(f64::INFINITY, f64::min),
    )
}

impl Trap {
    /// Those of all components, and their offset: the least confinement at any quadrature point, less `depth`. No state has
    /// a lower energy in the linear terms. Collective.
    pub fn all(space: &dyn Space, problem: &Problem, depth: f64) -> Result<(Vec<Self>, f64)> {
        let (mut coefficients, mut minimum) = (Vec::new(), f64::INFINITY);
        for component in &problem.components {
            let mut values = space.coefficient(&component.potential)?;
            minimum = minimum.min(least(&values)).min(space.fit_to_jumps(&component.potential, &mut values));
            coefficients.push(values);
        }
        if !problem.confinement.same_as(&problem.potential) {
            minimum = minimum.min(least(&space.coefficient(&problem.confinement)?));
        }
        let (offset, mut traps) = (space.world().min(minimum) - depth, Vec::new());
        for (component, mut values) in problem.components.iter().zip(coefficients) {
            values.iter_mut().for_each(|value| *value -= offset);
            cancel::between_stages(space.world());
            let at_nodes = || evaluate(space.world(), &component.potential, &space.nodes(), space.dimension());
            let mut nodal = (!space.is_collocated()).then(at_nodes).transpose()?;
            nodal.iter_mut().flatten().for_each(|value| *value = (*value - offset).max(0.0));
            let mass = component.mass;
            let scaled = (mass != 1.0).then(|| pointwise(&values, &values, |value, _| mass * value));
            traps.push(Self { mass, values, nodal, scaled });
        }
        Ok((traps, offset))
    }

    /// `V - offset` at the owned nodes.
    pub fn at_nodes(&self) -> &[f64] {
        self.nodal.as_ref().unwrap_or(&self.values)
    }

    /// `mass` times a coefficient, as [`apply`](Self::apply) takes it.
    pub fn weigh(&self, mut coefficient: Vec<f64>) -> Vec<f64> {
        if self.mass != 1.0 {
            scale(self.mass, &mut coefficient);
        }
        coefficient
    }

    /// The load `(-1/(2 mass) Laplace + c) x` of one plane, for a c that has been weighed, or else for V. Collective.
    pub fn apply(&self, space: &dyn Space, weighed: Option<&[f64]>, x: &[f64], load: &mut [f64]) {
        space.apply(weighed.or(self.scaled.as_deref()).unwrap_or(&self.values), x, load);
        if self.mass != 1.0 {
            scale(self.mass.recip(), load);
        }
    }
}
