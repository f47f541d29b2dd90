//! Cells with their quadratic maps. A straight cell has one too, so there is only one kind.

use super::{basis::Basis, shape::Shape};
use crate::points::Point;

/// `[axis of space][axis of the reference cell]`. A flat cell has 1 as its last entry.
pub type Jacobian = [Point; 3];

/// Cells of one shape, all positively oriented. Nothing in a cell depends on the rank that holds it.
#[derive(Clone, Debug)]
pub struct Cells {
    /// The basis of degree 2.
    pub map: Basis,
    /// The number of each cell in the whole mesh.
    pub numbers: Vec<u64>,
    /// For each cell, the mask of its facets that lie on the wall.
    pub walls: Vec<u8>,
    /// `[cell][corner]`: numbers in the whole mesh.
    pub vertices: Vec<u64>,
    /// `[cell][node of the map]`.
    pub points: Vec<Point>,
    /// How many cells and vertices the whole mesh has.
    pub all_cells: u64,
    pub all_vertices: u64,
}

impl Cells {
    pub fn none(shape: Shape, all_cells: u64, all_vertices: u64) -> Self {
        let map = Basis::new(shape, 2);
        Self { map, numbers: vec![], walls: vec![], vertices: vec![], points: vec![], all_cells, all_vertices }
    }

    pub fn shape(&self) -> Shape {
        self.map.shape
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn vertices(&self, cell: usize) -> &[u64] {
        let corners = self.shape().corners();
        &self.vertices[cell * corners..][..corners]
    }

    pub fn points(&self, cell: usize) -> &[Point] {
        &self.points[cell * self.map.len()..][..self.map.len()]
    }

    pub fn centres(&self) -> Vec<Point> {
        let mean = vec![1.0 / self.map.len() as f64; self.map.len()];
        (0..self.len()).map(|cell| combine(&mean, self.points(cell))).collect()
    }

    /// The given cells, in the given order.
    pub fn select(&self, order: &[usize]) -> Self {
        let mut chosen = Self::none(self.shape(), self.all_cells, self.all_vertices);
        chosen.points.reserve_exact(order.len() * self.map.len());
        for &cell in order {
            chosen.numbers.push(self.numbers[cell]);
            chosen.walls.push(self.walls[cell]);
            chosen.vertices.extend_from_slice(self.vertices(cell));
            chosen.points.extend_from_slice(self.points(cell));
        }
        chosen
    }
}

pub fn combine(weights: &[f64], points: &[Point]) -> Point {
    let add =
        |sum: Point, (weight, point): (&f64, &Point)| std::array::from_fn(|axis| sum[axis] + weight * point[axis]);
    weights.iter().zip(points).fold([0.0; 3], add)
}

pub fn difference(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The least box around some points, as its lowest and its highest corner.
pub fn enclose(points: impl IntoIterator<Item = Point>) -> [Point; 2] {
    points.into_iter().fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[low, high], point| {
        [
            std::array::from_fn(|axis| low[axis].min(point[axis])),
            std::array::from_fn(|axis| high[axis].max(point[axis])),
        ]
    })
}

/// A cell's map, from the values and gradients of its basis at some point: the image, measured from the cell's first
/// node so that a mesh far from the origin loses no digits, and the Jacobian.
pub fn linearize(shape: Shape, basis: impl Iterator<Item = (f64, Point)>, points: &[Point]) -> (Point, Jacobian) {
    let (mut image, mut jacobian) = ([0.0; 3], [[0.0; 3]; 3]);
    for ((value, gradient), &point) in basis.zip(points) {
        for (axis, offset) in difference(point, points[0]).into_iter().enumerate() {
            image[axis] += value * offset;
            jacobian[axis] = std::array::from_fn(|along| jacobian[axis][along] + offset * gradient[along]);
        }
    }
    if shape.dimension() == 2 {
        (jacobian[0][2], jacobian[1][2], jacobian[2][2]) = (0.0, 0.0, 1.0);
    }
    (image, jacobian)
}

/// The determinant, and the inverse times the determinant.
#[inline]
pub fn adjugate(jacobian: &Jacobian) -> (f64, [Point; 3]) {
    let entry = |row: usize, column: usize| {
        let (a, b, c, d) = ((column + 1) % 3, (column + 2) % 3, (row + 1) % 3, (row + 2) % 3);
        jacobian[a][c] * jacobian[b][d] - jacobian[a][d] * jacobian[b][c]
    };
    let adjugate: [Point; 3] = std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column)));
    ((0..3).map(|row| jacobian[0][row] * adjugate[row][0]).sum(), adjugate)
}

/// A point for messages.
pub fn describe(point: Point, dimension: usize) -> String {
    let short = |x: &f64| format!("{:?}", format!("{x:.3e}").parse().unwrap_or(*x));
    format!("({})", point[..dimension].iter().map(short).collect::<Vec<_>>().join(", "))
}
