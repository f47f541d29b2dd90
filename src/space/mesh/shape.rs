//! The reference cells: the unit simplices and the unit square and cube.
//!
//! Nodes are in *lattice order*: those of degree p are the integer points (i, j, k) of p times the cell, i fastest.
//! The corners are the nodes of degree 1, and a set of corners is a bit mask.

use serde::{Deserialize, Serialize};

pub type Index = [usize; 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Shape {
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Hexahedron,
}

impl Shape {
    #[cfg(test)]
    pub const ALL: [Self; 4] = [Self::Triangle, Self::Quadrilateral, Self::Tetrahedron, Self::Hexahedron];

    pub fn dimension(self) -> usize {
        match self {
            Self::Triangle | Self::Quadrilateral => 2,
            Self::Tetrahedron | Self::Hexahedron => 3,
        }
    }

    pub fn is_simplex(self) -> bool {
        matches!(self, Self::Triangle | Self::Tetrahedron)
    }

    pub fn corners(self) -> usize {
        if self.is_simplex() { self.dimension() + 1 } else { 1 << self.dimension() }
    }

    /// The corners of each facet, in the cyclic order that faces outwards.
    pub fn facets(self) -> &'static [&'static [usize]] {
        match self {
            Self::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quadrilateral => &[&[0, 1], &[1, 3], &[3, 2], &[2, 0]],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[1, 2, 3]],
            Self::Hexahedron => {
                &[&[0, 2, 3, 1], &[4, 5, 7, 6], &[0, 1, 5, 4], &[2, 6, 7, 3], &[0, 4, 6, 2], &[1, 3, 7, 5]]
            }
        }
    }

    /// The facets that hold all the corners of `support`, as a bit mask.
    pub fn facets_around(self, support: u8) -> u8 {
        let holds = |facet: &[usize]| members(support).all(|corner| facet.contains(&corner));
        mask(self.facets().iter().map(|facet| holds(facet)))
    }

    pub fn lattice(self, degree: usize) -> Vec<Index> {
        let depth = if self.dimension() == 3 { degree } else { 0 };
        let cube = (0..=depth).flat_map(|k| (0..=degree).flat_map(move |j| (0..=degree).map(move |i| [i, j, k])));
        cube.filter(|index| !self.is_simplex() || index.iter().sum::<usize>() <= degree).collect()
    }

    /// The place of a node in lattice order.
    pub fn place(self, degree: usize, index: Index) -> usize {
        self.lattice(degree).iter().position(|&other| other == index).expect("the node is in the cell")
    }

    /// The places of the corners among the nodes of a degree.
    pub fn corner_places(self, degree: usize) -> Vec<usize> {
        self.lattice(1).iter().map(|corner| self.place(degree, corner.map(|i| i * degree))).collect()
    }

    /// A lattice point as a mean of the corners, with integer weights. Cells that share the point agree on them.
    pub fn weights(self, degree: usize, index: Index) -> [usize; 8] {
        let [i, j, k] = index;
        if self.is_simplex() {
            return [degree - i - j - k, i, j, k, 0, 0, 0, 0];
        }
        let factor =
            |corner: usize, axis: usize| if corner >> axis & 1 == 1 { index[axis] } else { degree - index[axis] };
        std::array::from_fn(|corner| (0..3).map(|axis| factor(corner, axis)).product())
    }

    /// The corners of the vertex, edge, face or cell that a node lies inside.
    pub fn support(self, degree: usize, index: Index) -> u8 {
        mask(self.weights(degree, index).map(|weight| weight > 0))
    }

    /// Cuts the cell into `degree^dimension` cells of its own shape and orientation, each given by its corners.
    pub fn subcells(self, degree: usize) -> Vec<Vec<Index>> {
        let dimension = self.dimension();
        let cube = if dimension == 2 { Self::Quadrilateral } else { Self::Hexahedron };
        let origins = cube.lattice(degree - 1);
        if !self.is_simplex() {
            let shifted = |origin: &Index, step: &Index| std::array::from_fn(|axis| origin[axis] + step[axis]);
            return origins.iter().map(|at| self.lattice(1).iter().map(|step| shifted(at, step)).collect()).collect();
        }
        // Freudenthal's rule: in the sums (i + j + k, j + k, k), each simplex is a path along the edges of a cube.
        // Even and odd orders of the axes alternate here, and the odd ones give a mirror image.
        let paths: &[&[usize]] = match dimension {
            2 => &[&[0, 1], &[1, 0]],
            _ => &[&[0, 1, 2], &[0, 2, 1], &[1, 2, 0], &[1, 0, 2], &[2, 0, 1], &[2, 1, 0]],
        };
        let mut cells = Vec::new();
        for origin in origins {
            for (number, path) in paths.iter().enumerate() {
                let mut sums = vec![origin];
                for (step, &axis) in path.iter().enumerate() {
                    sums.push(sums[step]);
                    sums[step + 1][axis] += 1;
                }
                if sums.iter().all(|&[a, b, c]| a >= b && b >= c) {
                    sums.swap(0, number % 2);
                    cells.push(sums.iter().map(|&[a, b, c]| [a - b, b - c, c]).collect());
                }
            }
        }
        cells
    }

    /// The corners in the order of VTK and XDMF.
    pub fn vtk_order(self) -> &'static [usize] {
        let order: &[usize] = if self.is_simplex() { &[0, 1, 2, 3] } else { &[0, 1, 3, 2, 4, 5, 7, 6] };
        &order[..self.corners()]
    }
}

pub fn mask(bits: impl IntoIterator<Item = bool>) -> u8 {
    bits.into_iter().enumerate().map(|(place, set)| u8::from(set) << place).sum()
}

pub fn members(mask: u8) -> impl Iterator<Item = usize> {
    (0..8).filter(move |place| mask >> place & 1 == 1)
}
