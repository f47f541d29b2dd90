//! A vector potential A, which may differ between the components. It makes the kinetic term `|(-i grad - A) u|^2 / (2 mass)`,
//! and so adds `H = (i (A . grad + grad . A) + |A|^2) / (2 mass)`.

use std::{array, rc::Rc};

use super::{
    bilinear::{Element, MatrixField},
    displacement::Displacement,
    kinds::{LinearTerm, Symmetry},
    rotation::add_drift,
    sum::Terms,
};
use crate::{
    error::Result,
    points::Points,
    problem::{Coupling, Problem},
    space::{
        Flow, Motion, Space,
        algebra::{combine, pointwise},
        function::evaluate,
    },
};

pub fn add(terms: &mut Terms, problem: &Problem) -> Result<()> {
    let (space, mut term) = (&*terms.space, VectorPotential { components: Vec::new(), matrix: MatrixField::default() });
    for (j, (field, component)) in problem.entries("vector_potential").chunks(3).zip(&problem.components).enumerate() {
        let (points, nearest, mut is_rigid) = (space.quadrature_points(), nearest_motion(space, field), true);
        let mut square = vec![0.0; points.len()];
        for (axis, entry) in field.iter().enumerate() {
            let values = values(space, entry, &points)?;
            let size = 1e-13 * space.world().max(values.iter().fold(0.0, |most, value| value.abs().max(most)));
            is_rigid &=
                points.iter().zip(&values).all(|(at, value)| (nearest.velocity(at)[axis] - value).abs() <= size);
            combine(1.0, &mut square, 0.5 / component.mass, &pointwise(&values, &values, |a, _| a * a));
        }
        let flow = if space.world().any(!is_rigid) { flow_along(space, field)? } else { space.flow(nearest) };
        term.matrix.0.insert(Element::Diagonal(j), square);
        term.components.push(OfComponent { field: field.to_vec(), mass: component.mass, nearest, flow });
    }
    terms.linear.extend((!term.components.is_empty()).then(|| Rc::new(term) as Rc<dyn LinearTerm>));
    Ok(())
}

fn values(space: &dyn Space, entry: &Coupling, points: &Points) -> Result<Vec<f64>> {
    let Some(function) = &entry.formula else { return Ok(entry.values(points)) };
    evaluate(space.world(), function, points, space.dimension())
}

/// The rigid motion with about the mean and the curl of `field`. A constant field, and a uniform one in the symmetric
/// gauge, are such motions, along which a space differentiates in one pass.
fn nearest_motion(space: &dyn Space, field: &[Coupling]) -> Motion {
    let bounds = space.bounds();
    let point = |axis: usize, part: f64| {
        array::from_fn(|a| {
            bounds.get(a).map_or(0.0, |[low, high]| low + (high - low) * if a == axis { part } else { 0.45 })
        })
    };
    let slope = |of: usize, axis: usize| {
        bounds.get(axis).map_or(0.0, |[low, high]| {
            (field[of].at(point(axis, 0.7)) - field[of].at(point(axis, 0.2))) / (high - low) * 2.0
        })
    };
    let spin = array::from_fn(|a| (slope((a + 2) % 3, (a + 1) % 3) - slope((a + 1) % 3, (a + 2) % 3)) / 2.0);
    let (turn, middle) = (Motion { shift: [0.0; 3], spin }, point(0, 0.45));
    Motion { shift: array::from_fn(|a| field[a].at(middle) - turn.velocity(middle)[a]), spin }
}

/// `(A . grad + grad . A) / 2`, with A at the nodes. Its matrix is exactly antisymmetric, as that of each derivative is.
fn flow_along(space: &dyn Space, field: &[Coupling]) -> Result<Flow> {
    let of_axis = |(axis, entry)| Ok((space.flow(Motion::along(axis)), values(space, entry, &space.nodes())?));
    let axes =
        field.iter().enumerate().filter(|(_, entry)| !entry.is_zero()).map(of_axis).collect::<Result<Vec<_>>>()?;
    Ok(Box::new(move |factor, x, load| {
        for (derivative, entry) in &axes {
            let mut slope = vec![0.0; x.len()];
            derivative(factor / 2.0, &pointwise(entry, x, |a, x| a * x), load);
            derivative(factor / 2.0, x, &mut slope);
            combine(1.0, load, 1.0, &pointwise(entry, &slope, |a, slope| a * slope));
        }
    }))
}

struct VectorPotential {
    components: Vec<OfComponent>,
    /// `|A|^2 / (2 mass)`.
    matrix: MatrixField,
}

struct OfComponent {
    field: Vec<Coupling>,
    mass: f64,
    nearest: Motion,
    flow: Flow,
}

impl LinearTerm for VectorPotential {
    fn name(&self) -> &'static str {
        "kinetic"
    }

    fn matrix(&self) -> Option<&MatrixField> {
        Some(&self.matrix)
    }

    fn add_derivatives(&self, x: &[f64], load: &mut [f64]) {
        let length = x.len() / self.components.len();
        for (j, OfComponent { mass, flow, .. }) in self.components.iter().enumerate() {
            add_drift(flow, mass.recip(), &x[j * length..][..length], &mut load[j * length..][..length]);
        }
    }

    fn drift(&self, component: usize) -> Option<Motion> {
        let OfComponent { nearest, mass, .. } = self.components[component];
        Some(Motion { shift: nearest.shift.map(|it| it / mass), spin: nearest.spin.map(|it| it / mass) })
    }

    /// Only a motion that carries A into itself counts, and none that needs a change of gauge.
    fn symmetry(&self, displacement: &Displacement) -> Symmetry {
        let turn = Motion { shift: [0.0; 3], ..displacement.motion };
        let turned = |a: &mut [f64]| a.copy_from_slice(&turn.carry([a[0], a[1], a[2]], displacement.time));
        self.components.iter().all(|component| displacement.carries(&component.field, turned)).into()
    }
}
