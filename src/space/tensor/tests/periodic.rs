use super::*;
use crate::space::{Motion, tensor::size};

const X: [bool; 3] = [true, false, false];
const Y: [bool; 3] = [false, true, false];
const XY: [bool; 3] = [true, true, false];
const XZ: [bool; 3] = [true, false, true];

/// Along each axis a wave that fits the box, with its wave number: one that repeats, or one arch between walls.
fn wave(periodic: [bool; 3], a: usize) -> (f64, f64) {
    if periodic[a] { (2.0 * PI / (a + 1) as f64, 0.7) } else { (PI / (a + 1) as f64, 0.0) }
}

#[test]
fn waves_pass_through_the_seams_of_the_operator_the_flow_the_samples_and_the_file() {
    on_ranks(&[1, 2, 3, 8], |world| {
        let boxes = [(&[1][..], X), (&[5], X), (&[1, 1], XY), (&[4, 3], Y), (&[3, 2, 1], XZ), (&[2; 3], [true; 3])];
        for (cells, periodic) in boxes {
            let (space, dimension) = (graded_with(world, 16, cells, periodic), cells.len());
            let product = |at: Point, along: Option<usize>| -> f64 {
                let factor = |a: usize| {
                    let (k, phase) = wave(periodic, a);
                    if along == Some(a) { k * (k * at[a] + phase).cos() } else { (k * at[a] + phase).sin() }
                };
                (0..dimension).map(factor).product()
            };
            let (u, mass) = (at_nodes(&*space, |at| product(at, None)), space.lumped_mass());
            let eigenvalue: f64 = (0..dimension).map(|a| wave(periodic, a).0.powi(2) / 2.0).sum();
            let (mut load, shift) = (space.zeros(), [0.4, -0.9, 0.6]);
            space.apply(&vec![-eigenvalue; u.len()], &u, &mut load);
            space.flow(Motion { shift, spin: [0.0; 3] })(1.0, &u, &mut load);
            let expected = at_nodes(&*space, |at| (0..dimension).map(|a| shift[a] * product(at, Some(a))).sum());
            assert!(worst(&pointwise(&load, &mass, |load, mass| load / mass), &expected) < 1e-6, "{cells:?}");

            let scaled = pointwise(&u, &mass, |u, mass| u * mass.sqrt());
            space.orthonormal_operator().unwrap()(&vec![-eigenvalue; u.len()], &scaled, &mut load);
            assert!(worst(&load, &space.zeros()) < 1e-6, "{cells:?}");

            let places = |a: usize| match (a < dimension, periodic[a]) {
                (true, true) => vec![-7.3, 0.0, 0.01, 0.9 + 0.3 * world.rank() as f64, (a + 1) as f64, 11.1],
                (true, false) => vec![0.2, 0.9],
                _ => vec![0.0],
            };
            let lattice = Points::Lattice([0, 1, 2].map(places));
            let expected = Vec::from_iter(lattice.iter().map(|at| product(at, None)));
            assert!(worst(&space.sample(&u, &lattice), &expected) < 1e-9);
            assert!(worst(&space.sample(&u, &Points::Scattered(lattice.iter().collect())), &expected) < 1e-9);

            let (stored, slab, edges) = (space.to_stored(&u), space.stored_slab(), space.grid().edges().unwrap());
            let along = |a: usize| match edges.get(a) {
                Some(edges) => {
                    let all = [&edges[..1], &Axis::new(16, edges.clone()).nodes, &edges[cells[a]..]].concat();
                    all[slab.part[dimension - 1 - a].clone()].to_vec()
                }
                None => vec![0.0],
            };
            let expected = Vec::from_iter(Points::Lattice([0, 1, 2].map(along)).iter().map(|at| product(at, None)));
            assert!(worst(&stored, &expected) < 1e-13);
            assert_eq!(space.to_field(&stored), u);
            let size = size(16, edges, periodic, true, world.size());
            assert_eq!([size.dofs, size.stored_values], world.sums([u.len() as u64, stored.len() as u64]));
        }
    });
}

#[test]
fn the_preconditioner_is_as_close_to_the_inverse_as_with_walls() {
    let equal = |length: f64, cells: usize| equal_cells([0.0, length], cells);
    let boxes = [
        (1, vec![equal(1.0, 1)], X),
        (1, vec![equal(1.0, 2)], X),
        (5, vec![equal(1.0, 1)], X),
        (1, vec![equal(1.0, 3000)], X),
        (4, vec![equal(1.0, 40), equal(2.0, 70)], XY),
        (16, vec![equal(1.0, 5), equal(2.0, 9)], X),
        (8, vec![equal(0.01, 1), equal(10.0, 40)], X),
        (8, vec![equal(10.0, 40), equal(0.01, 3)], XY),
        (6, vec![equal(1.0, 12), equal(2.0, 5), equal(3.0, 14)], [true; 3]),
        (8, vec![equal(5.0, 9), equal(5.0, 9), equal(0.1, 1)], XZ),
    ];
    on_ranks(&[1, 2, 3], |world| {
        for (degree, edges, periodic) in &boxes {
            let space = BoxSpace::new(world, *degree, edges, *periodic, false);
            let (mut preconditioner, space): (_, &dyn Space) = (space.preconditioner().unwrap(), &space);
            let [a, b] = [1, 2].map(|seed| noise(space, seed));
            for floor in [0.01, 100.0, 1e5] {
                preconditioner.update(Surrogate { floor, excess: &|_, _, c| c.fill(0.0), u: &a }).unwrap();
                let (mut pa, mut pb) = (space.zeros(), space.zeros());
                preconditioner.apply(&a, &mut pa);
                preconditioner.apply(&b, &mut pb);
                let [ab, ba, size] = world.sums([dot(&pa, &b), dot(&pb, &a), dot(&pa, &a)]);
                assert!((ab - ba).abs() < 1e-5 * size);

                let (c, mut x) = (vec![floor; a.len()], space.zeros());
                let mut ksp = Ksp::new(a.len(), Krylov::Cg(1e-6), c"").unwrap();
                let steps =
                    ksp.solve(&|x, y| space.apply(&c, x, y), &|x, y| preconditioner.apply(x, y), &a, &mut x, &|| false);
                let steps = steps.unwrap();
                assert!(steps <= 12, "{steps} steps with {} unknowns, {periodic:?}, floor {floor}", space.dofs());
            }
        }
    });
}

#[test]
fn envelopes_are_joined_at_the_seam() {
    on_ranks(&[1, 2, 3], |world| {
        for (degree, cells, periodic) in [(1, &[300][..], X), (5, &[12, 9], XY), (4, &[16, 3, 1], XZ)] {
            let (space, sink) = (graded_with(world, degree, cells, periodic), 3.0);
            let mass = space.lumped_mass();
            let sinks = pointwise(&mass, &mass, |mass, _| sink * mass);
            let solve = space.envelope_solver(&vec![1.0; mass.len()], &sinks).unwrap().unwrap();
            // With free ends, the sine would be far softer than the cosine.
            for phase in [0.0, PI / 2.0] {
                let mode = at_nodes(&*space, |[x, ..]| (2.0 * PI * x + phase).sin());
                let load = pointwise(&mode, &mass, |mode, mass| mode * mass);
                let mut field = load.clone();
                solve(&mut field);
                let [found, norm] = world.sums([dot(&field, &load), dot(&mode, &load)]);
                let ratio = found * (2.0 * PI * PI + sink) / norm;
                assert!((0.3..=1.1).contains(&ratio), "{ratio} on {cells:?}");
            }
        }
    });
}
