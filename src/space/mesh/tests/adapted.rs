//! Local refinement, and the quadrature of jumps.

use std::f64::consts::PI;

use super::*;
use crate::{
    petsc::testing::on_ranks,
    space::mesh::{
        chart::Chart,
        local::{Topology, marks, replay},
        quadrature::rule,
        shape::members,
        whole::Whole,
    },
};

fn whole(mesh: &str, rounds: &[String]) -> Whole {
    replay(Whole::read("test.msh", mesh.as_bytes(), 1.0).unwrap(), rounds).unwrap()
}

#[test]
fn random_bisections_leave_no_gap_no_hanging_vertex_and_no_sliver() {
    let mut random = Rng::with_seed(4);
    for shape in Shape::ALL {
        let (mesh, dimension, mut rounds) = (jumbled(shape, 2, 0.05), shape.dimension(), Vec::new());
        for _ in 0..5 {
            let mut levels = vec![0; whole(&mesh, &rounds).cells.len()];
            (0..3).for_each(|_| *random.choice(&mut levels).unwrap() = random.u8(1..5));
            rounds.push(marks::encode(&levels));
            let cells = whole(&mesh, &rounds).cells;
            assert!(cells.shape().is_simplex() && cells.len() > levels.len());
            let (places, mut volume) = (cells.shape().corner_places(2), 0.0);
            for cell in 0..cells.len() {
                let chart = Chart::new(&cells, cell);
                let own: f64 = chart.place(&rule(cells.shape(), 2)).1.iter().sum();
                assert!(own > 2e-3 * chart.diameter.powi(dimension as i32), "{shape:?}");
                volume += own;
                // A facet with a hanging vertex would have no neighbour, and so be a wall.
                for facet in members(cells.walls[cell]).map(|facet| cells.shape().facets()[facet]) {
                    let lies_at = |axis: usize, side: f64| {
                        facet.iter().all(|&corner| (cells.points(cell)[places[corner]][axis] - side).abs() < 1e-12)
                    };
                    assert!((0..dimension).any(|axis| lies_at(axis, 0.0) || lies_at(axis, 1.0)), "{shape:?}");
                }
            }
            assert!((volume - 1.0).abs() < 1e-12, "{shape:?}: {volume}");
        }
        assert!(replay(whole(&mesh, &[]), &["a1000".into()]).is_err());
    }
}

#[test]
fn only_a_corner_that_is_no_whole_part_of_a_straight_angle_is_singular() {
    for shape in Shape::ALL {
        assert!(Topology::of(&whole(&jumbled(shape, 2, 0.05), &[])).corners.is_empty(), "{shape:?}");
    }
    // Three unit squares around the node 5 make an L.
    let nodes: Vec<_> = (0..8).map(|node| (node + 1, [(node % 3) as f64, (node / 3) as f64, 0.0])).collect();
    let squares = [1, 2, 4].map(|first| (3, vec![first, first + 1, first + 4, first + 3]));
    let corners = Topology::of(&whole(&gmsh_text(&nodes, &squares), &[])).corners;
    assert_eq!(corners.len(), 3);
    assert!(corners.iter().all(|corner| (corner.power - 2.0 / 3.0).abs() < 1e-12 && corner.place == [1.0, 1.0, 0.0]));
}

#[test]
fn a_ball_and_a_thin_shell_are_integrated_far_better_than_the_rule_alone_does() {
    on_ranks(&[1, 2], |world| {
        for shape in Shape::ALL {
            let flat = shape.dimension() == 2;
            let radius = if flat { "hypot(x - 0.48, y - 0.53)" } else { "hypot(x - 0.48, y - 0.53, z - 0.51)" };
            // The integral of x over a ball.
            let moment = |radius: f64| 0.48 * PI * radius * radius * if flat { 1.0 } else { 4.0 / 3.0 * radius };
            for (potential, exact) in [
                (format!("{radius} < 0.41"), moment(0.41)),
                (format!("abs({radius} - 0.4) < 0.001"), moment(0.401) - moment(0.399)),
            ] {
                let problem = problem(&jumbled(shape, 4, 0.05), &potential);
                let [plain, fitted] = [None, Some(Vec::new())].map(|bisections| {
                    let space: &dyn Space =
                        &MeshSpace::new(world, &problem, &Grid::Mesh { degree: 3, refine: 0, bisections }).unwrap();
                    let (mut values, points) =
                        (space.coefficient(&problem.potential).unwrap(), space.quadrature_points());
                    space.fit_to_jumps(&problem.potential, &mut values);
                    let mut sum = 0.0;
                    space.quadrature(&mut |run, weights| {
                        sum +=
                            run.zip(weights).map(|(at, weight)| weight * values[at] * points.get(at)[0]).sum::<f64>();
                    });
                    (world.sum(sum) / exact - 1.0).abs()
                });
                let tolerance = if flat { 2e-5 } else { 2e-3 };
                assert!(fitted < tolerance && fitted < plain / 10.0, "{shape:?}, {potential}: {plain:e}, {fitted:e}");
            }
        }
    });
}
