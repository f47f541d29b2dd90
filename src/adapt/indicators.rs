//! Asks a space how well it resolves an iterate.

use crate::{
    domain::harmonic::Harmonic,
    ground::{Iterate, is_weakly_coupled},
    problem::Problem,
    space::{Assessment, Demands, Integrand, Nonlinear, Sampled, Wells},
    terms::Weights,
};

/// Assesses `field`, which is the iterate's state or holds its modes too. An error of the energy below `negligible` does
/// not matter, and wells count as such up to `above` their component's lambda. Collective.
pub fn assess(
    problem: &Problem,
    iterate: &Iterate,
    field: &[f64],
    above: f64,
    negligible: f64,
    is_slow: bool,
) -> Box<dyn Assessment> {
    let (hamiltonian, planes) = (&iterate.hamiltonian, iterate.u.planes_of(field));
    // The local terms of one component alone, with a further contact term of its own.
    let local = |weights: Weights, coupling: f64| {
        move |u: &[f64], values: &mut [f64]| {
            hamiltonian.interaction.at_amplitude(weights, 0.0, u, values);
            if coupling != 0.0 {
                let own = |n: f64| coupling * n * (weights.energy * n / 2.0 + weights.mean_field);
                values.iter_mut().zip(u).for_each(|(value, u)| *value += own(u * u));
            }
        }
    };
    let of_component = |j: usize| {
        let (background, coupling) = iterate.about().background(j);
        (background, local(Weights::ENERGY, coupling), local(Weights::MEAN_FIELD, coupling))
    };
    let terms: Vec<_> = (0..hamiltonian.shape.components).map(of_component).collect();
    let wells = match (is_weakly_coupled(iterate), is_slow) {
        (true, _) | (_, true) if Harmonic::of(problem).is_some() => Wells::One,
        (true, _) => Wells::Free,
        (_, true) => Wells::Soft,
        _ => Wells::Pinned,
    };
    let parts = terms.iter().zip(planes.chunks(hamiltonian.shape.parts())).enumerate();
    let integrands = parts.map(|(j, ((background, value, derivative), planes))| Integrand {
        planes,
        mass: hamiltonian.mass(j),
        drift: hamiltonian.drift(j),
        potential: Sampled {
            function: &problem.components[j].potential,
            coefficient: hamiltonian.trap_of(j),
            offset: hamiltonian.offset(),
        },
        background: background.as_deref(),
        level: iterate.energies.levels[j] + above,
        nonlinear: Nonlinear { value, derivative },
    });
    let demands = Demands {
        outline: &problem.outline,
        negligible,
        mobile: !hamiltonian.is_convex() && !hamiltonian.is_scalar(),
        // In a harmonic trap it is up to a third more.
        rise: 2.0 * (iterate.lambda - iterate.energy).abs(),
        wells,
    };
    hamiltonian.space.assess(&Vec::from_iter(integrands), demands)
}
