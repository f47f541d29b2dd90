//! The iteration against a dense solve, for the operators that the tests of the command cannot write out by themselves.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::*;
use crate::{
    ground::{Ending, Iterate, Solver, Stopping, start},
    parallel::World,
    petsc::{Map, testing::on_ranks},
    problem::{Method, Problem, Source},
    space,
    terms::{Hamiltonian, Potential, State},
};

const SOLID: &str = "domain.box = [[-3, 3], [-3, 2.5], [-2, 3]]\ndiscretization = { degree = 3, cells = [2, 2, 2] }";
const MESH: &str = "domain.mesh = 'domain.msh'\ndiscretization.degree = 2";
const COUNT: usize = 5;

/// A rectangle of 40 triangles, in Gmsh's format 2.2.
fn mesh() -> String {
    let nodes = (0..30).map(|k| format!("{} {} {} 0\n", k + 1, f64::from(k % 6) - 2.5, f64::from(k / 6) - 2.0));
    let corners = (1..24).filter(|k| k % 6 != 0).flat_map(|k| [[k, k + 1, k + 7], [k, k + 7, k + 6]]);
    let cells = (1..).zip(corners).map(|(k, [a, b, c])| format!("{k} 2 2 1 1 {a} {b} {c}\n"));
    let (nodes, cells) = (String::from_iter(nodes), String::from_iter(cells));
    format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n30\n{nodes}$EndNodes\n$Elements\n40\n{cells}$EndElements\n")
}

fn minimum(world: World, terms: &str, rest: &str) -> (Problem, Iterate) {
    let text = format!("{rest}\n[equation]\npotential = 'x^2/2 + 0.7*y^2 + 0.2*x'\nbeta = 20\n{terms}");
    let attachments = [("mesh".to_owned(), Arc::new(mesh().into_bytes().into()))].into();
    let problem = Problem::parse(Source { text, attachments, ..Source::default() }).unwrap();
    let space = space::build(world, &problem, &space::given_grid(&problem).unwrap()).unwrap();
    let hamiltonian = Hamiltonian::new(&problem, space).unwrap();
    let start = Iterate::normalised(&hamiltonian, hamiltonian.state(start::random(&hamiltonian, 1))).unwrap();
    let mut solver = Solver::start(Method::Auto, start, Stopping::at_residual(1e-10, 2000)).unwrap();
    assert_eq!(solver.finish(&|| false), Ok(Ending::Converged));
    (problem, solver.into_iterate())
}

/// The whole matrix of a map on the values of `u`, on every rank.
fn matrix(u: &State, map: Map) -> DMatrix<f64> {
    let world = u.space().world();
    let lengths =
        world.sum_each(&Vec::from_iter((0..world.size()).map(|it| usize::from(it == world.rank()) * u.len())));
    let (first, size): (usize, usize) = (lengths[..world.rank()].iter().sum(), lengths.iter().sum());
    let mut entries = vec![0.0; size * size];
    for (index, column) in entries.chunks_mut(size).enumerate() {
        map(
            &Vec::from_iter((first..first + u.len()).map(|it| f64::from(it == index))),
            &mut column[first..][..u.len()],
        );
    }
    DMatrix::from_vec(size, size, world.sum_each(&entries))
}

/// They are the singular values of `root(H_0) C^-T root(H_1)`, without the phase's.
fn dense_frequencies(iterate: &Iterate) -> Vec<f64> {
    let (u, parts) = (&iterate.u, iterate.u.shape().parts());
    let root = |potential| {
        let operator = iterate.about().operator(potential, 1.0);
        let mut root = matrix(u, &|x, load| operator.apply(x, load)).symmetric_eigen();
        root.eigenvalues.apply(|value| *value = value.max(0.0).sqrt());
        root.recompose()
    };
    let turned = |x: &[f64]| if parts == 2 { u.times_i(x) } else { x.to_vec() };
    let coupling = matrix(u, &|x, load| u.apply_mass(&turned(x), load)).try_inverse().unwrap();
    let second = if parts == 2 { Potential::SECOND_DERIVATIVE } else { Potential::FROZEN };
    let values = (root(Potential::SECOND_DERIVATIVE) * coupling * root(second)).singular_values();
    values.iter().rev().step_by(parts).skip(1).copied().collect()
}

#[test]
fn dipoles_and_meshes_have_the_frequencies_of_a_dense_solve() {
    on_ranks(&[1, 2, 3], |world| {
        for (terms, rest) in [
            ("dipolar = 12\ndipole_axis = [1, 0, 2]\nlee_huang_yang = 5", SOLID),
            ("dipolar = 8\nrotation = 0.3", SOLID),
            ("", MESH),
            ("rotation = 0.3", MESH),
        ] {
            let ((problem, iterate), mut block, mut effort) =
                (minimum(world, terms, rest), Block::default(), Effort::default());
            let found = loop {
                match block.advance(&problem, &iterate, (COUNT, 1e-6), &mut effort, [&|| false, &|| false]).unwrap() {
                    Outcome::Paused => (),
                    Outcome::Converged(found) => break found,
                    Outcome::Failed(_, cause) => panic!("{terms}: {cause}"),
                }
            };
            assert_eq!(found.len(), COUNT);
            for (found, dense) in found.iter().zip(dense_frequencies(&iterate)) {
                assert!((found.frequency / dense - 1.0).abs() < 1e-7, "{terms}: {found:?} against {dense}");
            }
        }
    });
}
