//! Counts the nodes of a mesh, at any degree and refinement, without making them.

use super::{cells::Cells, shape::members};

/// How many vertices, edges, faces and solids a mesh has: all of them, and those off the wall.
pub struct Census {
    simplex: bool,
    all: [f64; 4],
    interior: [f64; 4],
}

impl Census {
    /// `cells` is the whole mesh.
    pub fn new(cells: &Cells) -> Self {
        let (shape, dimension) = (cells.shape(), cells.shape().dimension());
        let (mut vertices, mut edges, mut wall_facets) = (Vec::new(), Vec::new(), 0.0);
        for cell in 0..cells.len() {
            for facet in members(cells.walls[cell]).map(|facet| shape.facets()[facet]) {
                vertices.extend(facet.iter().map(|&corner| cells.vertices(cell)[corner]));
                wall_facets += 1.0;
            }
        }
        vertices.sort_unstable();
        vertices.dedup();
        let (mut all, mut wall) = ([cells.all_vertices as f64, 0.0, 0.0, 0.0], [vertices.len() as f64, 0.0, 0.0, 0.0]);
        if dimension == 3 {
            let supports = shape.lattice(2).into_iter().map(|index| shape.support(2, index));
            for support in supports.filter(|support| support.count_ones() == 2) {
                let (ends, facets): (Vec<_>, _) = (members(support).collect(), shape.facets_around(support));
                edges.extend((0..cells.len()).map(|cell| {
                    let (a, b) = (cells.vertices(cell)[ends[0]], cells.vertices(cell)[ends[1]]);
                    a.min(b) << 33 | a.max(b) << 1 | u64::from(cells.walls[cell] & facets != 0)
                }));
            }
            edges.sort_unstable();
            for copies in edges.chunk_by(|a, b| a >> 1 == b >> 1) {
                all[1] += 1.0;
                wall[1] += (copies[copies.len() - 1] & 1) as f64;
            }
        }
        all[dimension - 1] = ((cells.len() * shape.facets().len()) as f64 + wall_facets) / 2.0;
        (all[dimension], wall[dimension - 1]) = (cells.len() as f64, wall_facets);
        Self { simplex: shape.is_simplex(), all, interior: std::array::from_fn(|k| all[k] - wall[k]) }
    }

    /// All nodes and the interior ones, if each edge is cut into `steps` steps: the degree times 2^refinements.
    pub fn nodes(&self, steps: f64) -> (f64, f64) {
        let factor = |k: usize| if self.simplex { (steps - k as f64) / k as f64 } else { steps - 1.0 };
        let count =
            |entities: [f64; 4]| (0..4).map(|k| entities[k] * (1..=k).map(factor).product::<f64>().round()).sum();
        (count(self.all), count(self.interior))
    }
}
