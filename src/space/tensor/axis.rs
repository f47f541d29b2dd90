//! Elements along one axis. The unknowns are the nodes between the two walls, numbered from 0.
//!
//! A periodic axis has one more, on its upper end, which is also its lower end: the *seam*. The columns of its rows are
//! numbered as if another period came first, and go on into the next, so that no row wraps around. Column c stands for the
//! unknown `c % len`.

use std::ops::Range;

use super::{banded::Row, lobatto::Lobatto};

#[derive(Clone, Debug)]
pub struct Axis {
    pub degree: usize,
    /// The ends of the cells. Empty for an axis that the problem lacks.
    pub edges: Vec<f64>,
    pub is_periodic: bool,
    pub nodes: Vec<f64>,
    /// The diagonal mass matrix, which is also the quadrature rule.
    pub mass: Vec<f64>,
    pub cell: Lobatto,
    pub cell_stiffness: Vec<Vec<f64>>,
    /// Where these elements only stand in for other functions with the same modes: the kinetic energy of those, from that here.
    pub dispersion: Option<fn(&Self, f64) -> f64>,
}

impl Axis {
    /// An axis between two walls.
    pub fn new(degree: usize, edges: Vec<f64>) -> Self {
        Self::with_ends(degree, edges, false)
    }

    pub fn with_ends(degree: usize, edges: Vec<f64>, is_periodic: bool) -> Self {
        let cell = Lobatto::new(degree);
        let (mut nodes, mut mass) = (Vec::new(), Vec::new());
        for ends in edges.windows(2) {
            let (middle, half) = ((ends[0] + ends[1]) / 2.0, (ends[1] - ends[0]) / 2.0);
            if let Some(shared) = mass.last_mut() {
                *shared += half * cell.weights[0];
            }
            nodes.extend(cell.nodes[1..degree].iter().map(|x| middle + half * x).chain([ends[1]]));
            mass.extend(cell.weights[1..].iter().map(|weight| half * weight));
        }
        if let Some(seam) = mass.last_mut().filter(|_| is_periodic) {
            *seam += (edges[1] - edges[0]) / 2.0 * cell.weights[0];
        } else {
            nodes.pop();
            mass.pop();
        }
        Self { degree, edges, is_periodic, nodes, mass, cell_stiffness: cell.stiffness(), cell, dispersion: None }
    }

    /// An axis that the problem lacks: one node of weight 1, and no derivative.
    pub fn absent() -> Self {
        Self { nodes: vec![0.0], mass: vec![1.0], ..Self::new(1, Vec::new()) }
    }

    /// The axes of a box, with those that it lacks.
    pub fn three(degree: usize, edges: &[Vec<f64>], periodic: [bool; 3]) -> [Self; 3] {
        let axis = |a: usize, edges: &Vec<f64>| Self::with_ends(degree, edges.clone(), periodic[a]);
        std::array::from_fn(|a| edges.get(a).map_or_else(Self::absent, |edges| axis(a, edges)))
    }

    /// Three periods between walls. Its unknowns are numbered like the columns of this axis.
    pub fn unrolled(&self) -> Self {
        let (inner, period) = (&self.edges[1..], self.edges[self.cells()] - self.edges[0]);
        let later = [-period, 0.0, period].into_iter().flat_map(|shift| inner.iter().map(move |edge| edge + shift));
        let edges = [self.edges[0] - period].into_iter().chain(later).collect();
        Self { dispersion: self.dispersion, ..Self::new(self.degree, edges) }
    }

    pub fn is_absent(&self) -> bool {
        self.edges.is_empty()
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The column of the first unknown.
    pub fn first_column(&self) -> usize {
        if self.is_periodic { self.len() } else { 0 }
    }

    pub fn cells(&self) -> usize {
        self.edges.len() - 1
    }

    /// The cell after the last is the first again.
    pub fn width(&self, cell: usize) -> f64 {
        let cell = cell % self.cells();
        self.edges[cell + 1] - self.edges[cell]
    }

    pub fn widths(&self) -> impl Iterator<Item = f64> {
        self.edges.windows(2).map(|ends| ends[1] - ends[0])
    }

    /// A row over the nodes of the cells from `cell` on, without its entries on the walls.
    pub fn row_from(&self, cell: usize, values: Vec<f64>) -> Row {
        if self.is_periodic {
            return Row { first: self.len() + cell * self.degree - 1, values };
        }
        Row { first: cell * self.degree, values }.within(&(1..self.len() + 1))
    }

    /// Rows of the sum of the cells' matrices. `entry(node, cell, i, j)` is what a cell adds between its nodes i and j.
    fn assemble(&self, nodes: Range<usize>, entry: impl Fn(usize, usize, usize, usize) -> f64) -> Vec<Row> {
        let p = self.degree;
        let row = |node: usize| {
            if self.is_absent() {
                return Row::default();
            }
            let cells = node / p..(node + 1) / p + 1;
            let mut values = vec![0.0; cells.len() * p + 1];
            for (k, cell) in cells.clone().enumerate() {
                (0..=p).for_each(|j| values[k * p + j] += entry(node, cell, node + 1 - cell * p, j));
            }
            self.row_from(cells.start, values)
        };
        nodes.map(row).collect()
    }

    /// Rows of `M d/dx`, made antisymmetric to the last bit. They do not depend on the widths of the cells.
    pub fn slope(&self, nodes: Range<usize>) -> Vec<Row> {
        let half = |i: usize, j: usize| if i == j { 0.0 } else { self.cell.weights[i] * self.cell.slope(i, j) / 2.0 };
        self.assemble(nodes, |_, _, i, j| half(i, j) - half(j, i))
    }

    /// Rows of `-1/2 d^2/dx^2`: half the stiffness matrix, divided by the mass.
    pub fn kinetic(&self, nodes: Range<usize>) -> Vec<Row> {
        self.assemble(nodes, |node, cell, i, j| 1.0 / (self.width(cell) * self.mass[node]) * self.cell_stiffness[i][j])
    }

    /// The factor of an unknown in `row`, summed over the columns that stand for it.
    pub fn entry(&self, row: &Row, node: usize) -> f64 {
        (0..if self.is_periodic { 3 } else { 1 }).map(|period| row.get(node + period * self.len())).sum()
    }

    /// The diagonal of [`kinetic`](Self::kinetic).
    pub fn kinetic_diagonal(&self, nodes: Range<usize>) -> Vec<f64> {
        nodes.clone().zip(self.kinetic(nodes)).map(|(node, row)| self.entry(&row, node)).collect()
    }

    /// Its rows in the orthonormal basis, where they are symmetric.
    pub fn symmetric_kinetic(&self, nodes: Range<usize>) -> Vec<Row> {
        let mut rows = self.kinetic(nodes.clone());
        for (row, mass) in rows.iter_mut().zip(&self.mass[nodes]) {
            for (column, value) in row.columns().zip(&mut row.values) {
                *value *= (mass / self.mass[column % self.len()]).sqrt();
            }
        }
        rows
    }

    /// The row that gives a field's value at `x`. A periodic field repeats beyond the ends.
    pub fn interpolation(&self, x: f64) -> Row {
        let [first, .., last] = self.edges[..] else {
            return Row { first: 0, values: vec![1.0] };
        };
        let wraps = self.is_periodic && !(first..=last).contains(&x);
        let x = if wraps { (first + (x - first).rem_euclid(last - first)).clamp(first, last) } else { x };
        if self.is_periodic && x == first {
            return self.row_from(0, vec![1.0]);
        }
        let next = self.nodes.partition_point(|&node| node < x);
        if self.nodes.get(next) == Some(&x) {
            return Row { first: self.first_column() + next, values: vec![1.0] };
        }
        if !(first < x && x < last) {
            return Row::default();
        }
        let cell = self.edges.partition_point(|&edge| edge <= x) - 1;
        let (left, right) = (self.edges[cell], self.edges[cell + 1]);
        self.row_from(cell, self.cell.basis((2.0 * x - left - right) / (right - left)))
    }

    /// The largest eigenvalue of `-1/2 d^2/dx^2`, within a small factor.
    pub fn largest_kinetic(&self) -> f64 {
        let corner = 4.0 * self.cell_stiffness[0][0] / self.cell.weights[0];
        self.widths().map(|width| corner / (width * width)).fold(0.0, f64::max)
    }
}

/// The edges of equal cells. Those of a box about 0 are exactly symmetric.
pub fn equal_cells([low, high]: [f64; 2], cells: usize) -> Vec<f64> {
    let inner = (1..cells).map(|k| (low * (cells - k) as f64 + high * k as f64) / cells as f64);
    [low].into_iter().chain(inner).chain([high]).collect()
}

/// The edges of cells whose `widths` add up to 1.
pub fn graded_cells([low, high]: [f64; 2], widths: &[f64]) -> Vec<f64> {
    let inner = widths[..widths.len() - 1].iter().scan(0.0, |sum, width| {
        *sum += width;
        Some(low + (high - low) * *sum)
    });
    [low].into_iter().chain(inner).chain([high]).collect()
}

/// The edges of cells that each hold an equal share, at most 1, of a demand that is spread evenly within each of the
/// intervals between `edges`.
pub fn equal_shares(edges: &[f64], demands: &[f64]) -> Vec<f64> {
    let total: f64 = demands.iter().sum();
    let cells = (total - 1e-6).ceil().max(1.0) as usize;
    let (mut interval, mut below) = (0, 0.0);
    let inner = (1..cells).map(|cell| {
        let wanted = total * cell as f64 / cells as f64;
        while below + demands[interval] < wanted {
            below += demands[interval];
            interval += 1;
        }
        edges[interval] + (edges[interval + 1] - edges[interval]) * (wanted - below) / demands[interval]
    });
    [edges[0]].into_iter().chain(inner).chain([edges[edges.len() - 1]]).collect()
}
