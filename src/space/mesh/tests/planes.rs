//! Indicators of states with several planes, on a mesh and on a box.

use std::f64::consts::PI;

use super::*;
use crate::{
    petsc::testing::on_ranks,
    problem::Function,
    space::{
        Demands, Integrand, Motion, Nonlinear, Sampled, Wells,
        algebra::pointwise,
        tensor::{BoxSpace, equal_cells},
    },
};

fn integrand<'a>(planes: &'a [&'a [f64]], function: &'a Function, coefficient: &'a [f64]) -> Integrand<'a> {
    Integrand {
        planes,
        mass: 1.0,
        drift: None,
        potential: Sampled { function, coefficient, offset: 0.0 },
        background: None,
        level: 0.0,
        nonlinear: Nonlinear { value: &|_, values| values.fill(0.0), derivative: &|_, values| values.fill(0.0) },
    }
}

fn indicator(space: &dyn Space, parts: &[Integrand]) -> f64 {
    let outline = parts[0].potential.function;
    space.assess(parts, Demands { outline, negligible: 0.0, mobile: false, rise: 0.0, wells: Wells::Pinned }).error()
}

fn arch([x, y, _]: Point) -> f64 {
    (PI * x).sin() * (PI * y).sin()
}

#[test]
fn the_indicator_ignores_a_constant_phase_adds_over_components_and_scales_with_the_equation() {
    on_ranks(&[1, 3], |world| {
        let mesh = jumbled(Shape::Triangle, 4, 0.0);
        let [whole, half, none] = ["40*x*(1-x)*y*(1-y)", "20*x*(1-x)*y*(1-y)", "0"].map(|v| problem(&mesh, v));
        let cells = BoxSpace::new(world, 5, &vec![equal_cells([0.0, 1.0], 3); 2], [false; 3], true);
        for space in [build(world, &whole, 4, 0), Rc::new(cells)] {
            let u = Vec::from_iter(space.nodes().iter().map(|at| arch(at) * (3.0 * at[0]).exp()));
            let [v, half_v, zero] = [&whole, &half, &none].map(|it| space.coefficient(&it.potential).unwrap());
            let [real, imaginary] = [0.6, -0.8].map(|factor| pointwise(&u, &u, |u, _| factor * u));
            let (one, two) = ([&u[..]], [&real[..], &imaginary[..]]);
            let plain = Integrand {
                nonlinear: Nonlinear {
                    value: &|u, e| e.iter_mut().zip(u).for_each(|(e, u)| *e = u.powi(4)),
                    derivative: &|u, e| e.iter_mut().zip(u).for_each(|(e, u)| *e = 2.0 * u * u),
                },
                ..integrand(&one, &whole.potential, &v)
            };
            let error = |parts: &[Integrand]| indicator(&*space, parts);
            let close = |found: f64, expected: f64, within: f64| {
                assert!((found / expected - 1.0).abs() < within, "{found} and {expected} on {:?}", space.grid());
            };
            close(error(&[Integrand { planes: &two, ..plain }]), error(&[plain]), 1e-4);
            close(error(&[plain, Integrand { planes: &two, ..plain }]), 2.0 * error(&[plain]), 1e-4);
            // Twice the mass in half the potential is half the equation.
            let (linear, heavy) = (integrand(&one, &whole.potential, &v), integrand(&one, &half.potential, &half_v));
            close(2.0 * error(&[Integrand { mass: 2.0, ..heavy }]), error(&[linear]), 1e-4);
            // The elements hold this V exactly, so it may as well be a background.
            let nodal = Vec::from_iter(space.nodes().iter().map(|[x, y, _]| 40.0 * x * (1.0 - x) * y * (1.0 - y)));
            let behind = Integrand { background: Some(&nodal), ..integrand(&one, &none.potential, &zero) };
            close(error(&[behind]), error(&[linear]), 1e-4);
        }
    });
}

/// The indicator is of the right size only if what is left of the equation vanishes on the wall, as it does for a solution.
/// `sin(pi x) sin(pi y)^3 exp(i Omega f)` is such a field if `df/dx` is the velocity, -y, on the walls x = 0 and x = 1.
#[test]
fn the_indicator_of_a_mesh_keeps_its_order_in_a_rotating_square() {
    on_ranks(&[2], |world| {
        let (problem, omega) = (problem(&jumbled(Shape::Triangle, 4, 0.0), "0"), 2.0);
        let phase = |[x, y, _]: Point| {
            let step = |t: f64| t * (1.0 - t) * (1.0 - 2.0 * t);
            omega * (x * y - 2.0 * y * step(x))
        };
        let [coarse, fine] = [3, 4].map(|refine| {
            let space = build(world, &problem, 3, refine);
            let plane = |part: fn(f64) -> f64| {
                Vec::from_iter(space.nodes().iter().map(|at| arch(at) * (PI * at[1]).sin().powi(2) * part(phase(at))))
            };
            let (real, imaginary, zero) =
                (plane(f64::cos), plane(f64::sin), space.coefficient(&problem.potential).unwrap());
            let planes = [&real[..], &imaginary[..]];
            let at_rest = integrand(&planes, &problem.potential, &zero);
            [Some(Motion::about([0.0, 0.0, omega], [0.0; 3])), None]
                .map(|drift| indicator(&*space, &[Integrand { drift, ..at_rest }]))
        });
        // The rest of the defect is large, and passes for long waves as a Rabi coupling would.
        assert!((coarse[0] / fine[0]).log2() > 5.5 && fine[1] > 2.0 * fine[0], "{coarse:?} {fine:?}");
    });
}
