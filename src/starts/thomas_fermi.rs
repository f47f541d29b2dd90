//! The Thomas-Fermi state, which leaves out the kinetic energy.

use std::borrow::Cow;

use crate::{
    ground::phase_space::{ONE_STATE, wave_number_power},
    points::{Point, Points},
    problem::Problem,
    space::algebra::{Argument::Coefficient, integrate, pointwise},
    terms::Hamiltonian,
};

/// The search for the level takes no more steps than this, and ends at this error of the mass.
const MOST_STEPS: usize = 40;
const TOLERANCE: f64 = 1e-3;
/// Its longest stride, in the logarithm of the level.
const LONGEST_STRIDE: f64 = 20.0;

/// `sqrt(max(level - V, 0))`, with the level that gives the Thomas-Fermi density its mass: the field of one
/// component, in the rotating frame.
///
/// With weak coupling that would be a spike, so the level is also kept high enough for the region below it to
/// have room for one state. Collective.
pub fn thomas_fermi(problem: &Problem, hamiltonian: &Hamiltonian, component: usize) -> Vec<f64> {
    let (space, mass) = (&*hamiltonian.space, hamiltonian.mass(component));
    let (dimension, rotation) = (space.dimension(), problem.coupling("rotation"));
    let turning = |trap, points: &dyn Fn() -> Points| -> Cow<[f64]> {
        let Some(rotation) = rotation else { return Cow::Borrowed(trap) };
        let lowered = |(v, [x, y, _]): (&f64, Point)| v - mass * rotation * rotation * (x * x + y * y) / 2.0;
        Cow::Owned(<[f64]>::iter(trap).zip(points().iter()).map(lowered).collect())
    };
    let trap = turning(hamiltonian.trap_of(component), &|| space.quadrature_points().into_owned());
    let nodal = turning(hamiltonian.trap_at_nodes(component), &|| space.nodes().into_owned());
    // The least of all components' potentials is 0, and this one's may be higher.
    let least = |values: &[f64]| space.world().min(values.iter().copied().fold(f64::INFINITY, f64::min));
    let bottom = if hamiltonian.is_scalar() { 0.0 } else { least(&trap) };
    let filling = |level: f64| {
        let [atoms, room] = space.world().sums(integrate(space, [Coefficient(&trap)], |[v]| {
            let depth = (bottom + level - v).max(0.0);
            [depth, wave_number_power(mass * depth, dimension)]
        }));
        (atoms / hamiltonian.interaction.coupling_at(level))
            .min(room / ONE_STATE[dimension - 1])
            .max(f64::MIN_POSITIVE)
            .ln()
    };
    // The filling is close to a power of the level, and grows at least as its root: secants in logarithms suit it.
    let mut level = hamiltonian.least_kinetic();
    let (mut excess, mut power) = (filling(level), 2.0);
    for _ in 0..MOST_STEPS {
        if excess.abs() < TOLERANCE {
            break;
        }
        let stride = (-excess / power).clamp(-LONGEST_STRIDE, LONGEST_STRIDE);
        level *= stride.exp();
        let last = std::mem::replace(&mut excess, filling(level));
        power = ((excess - last) / stride).max(0.5);
    }
    // On a coarse mesh every node may lie above the level.
    let lowest = least(&nodal) - bottom;
    let level = if lowest < level { level } else { 2.0 * lowest };
    if hamiltonian.is_convex_scalar() {
        return pointwise(&nodal, &nodal, |v, _| (level - v).max(0.0).sqrt());
    }
    // A grid is judged by how it resolves such a start, so the edge is rounded off, over about the energy that the kinetic
    // term takes there in a harmonic trap.
    let volume: f64 =
        space.world().sums(integrate(space, [Coefficient(&trap)], |[v]| [f64::from(v < bottom + level)]))[0];
    let radius = volume.powf(1.0 / dimension as f64) / 2.0;
    let edge = ((level / radius).powi(2) / mass).cbrt().min(level / 3.0);
    let softened = |depth: f64| depth.max(0.0) + (-depth.abs()).exp().ln_1p();
    pointwise(&nodal, &nodal, |v, _| softened((bottom + level - v) / edge).sqrt())
}
