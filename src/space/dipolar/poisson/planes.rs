//! From the density on a plane to the loads on its modes, and back: two dense products each way.

use super::{
    float::{Float, Matrix, matrix},
    modes::Modes,
    plan::Plan,
};
use crate::space::tensor::{Store, multiply};

/// The rows of a product that are done together, so that they stay in the cache. Whole tiles of the kernel.
const ROWS: usize = 48;

/// The matrices of one term, for the rows of a plane and for its columns.
struct Term<T> {
    forward: [Matrix<T>; 2],
    /// The transposes, divided by the mass.
    backward: [Matrix<T>; 2],
}

/// A sum of tensor products, each with the derivative along one axis of the plane or along none.
pub struct Planes<T> {
    terms: Vec<Term<T>>,
    nodes: [usize; 2],
    modes: [usize; 2],
    row: usize,
}

impl<T: Float> Planes<T> {
    /// Each of the `terms` is a factor, and the axis of the plane along which it differentiates.
    pub fn new(plan: &Plan, axes: &[Modes; 2], terms: &[(f64, Option<usize>)]) -> Self {
        let (nodes, modes, row) = ([plan.nodes[0], plan.nodes[1]], plan.modes, plan.row());
        let term = |&(factor, derivative): &(f64, Option<usize>)| {
            let load = |a: usize, node: usize, mode: usize| {
                let loads = if derivative == Some(a) { &axes[a].slopes } else { &axes[a].values };
                loads.get((node, mode)).map_or(0.0, |load| if a == 0 { factor * load } else { *load })
            };
            let value = |a: usize, node: usize, mode| axes[a].mass.get(node).map_or(0.0, |m| load(a, node, mode) / m);
            Term {
                forward: [
                    matrix(nodes[0], modes[0], |node, mode| load(0, node, mode)),
                    matrix(modes[1], nodes[1], |mode, node| load(1, node, mode)),
                ],
                backward: [
                    matrix(modes[0], row, |mode, node| value(0, node, mode)),
                    matrix(nodes[1], modes[1], |node, mode| value(1, node, mode)),
                ],
            }
        };
        Self { terms: terms.iter().map(term).collect(), nodes, modes, row }
    }

    /// Sets `modes` from `plane`. `half` is room for what lies between the two products.
    pub fn forward(&self, plane: &[T], half: &mut [T], modes: &mut [T]) {
        let ([n0, n1], [m0, m1]) = (self.nodes, self.modes);
        for (term, store) in self.terms.iter().zip([Store::Set, Store::Add]) {
            product([n1, m0, n0], (plane, self.row), &term.forward[0], half, Store::Set);
            product([m1, m0, n1], (&term.forward[1], n1), half, modes, store);
        }
    }

    /// The adjoint of `forward`.
    pub fn backward(&self, modes: &[T], half: &mut [T], plane: &mut [T], store: Store) {
        let ([_, n1], [m0, m1]) = (self.nodes, self.modes);
        for (term, store) in self.terms.iter().zip([store, Store::Add]) {
            product([n1, m0, m1], (&term.backward[1], m1), modes, half, Store::Set);
            product([n1, self.row, m0], (half, m0), &term.backward[0], plane, store);
        }
    }
}

/// As [`multiply`], where the rows of `b` and `c` have no gaps.
fn product<T: Float>([m, n, k]: [usize; 3], (a, stride): (&[T], usize), b: &[T], c: &mut [T], store: Store) {
    for row in (0..m).step_by(ROWS) {
        multiply([ROWS.min(m - row), n, k], (&a[row * stride..], stride), (b, n), (&mut c[row * n..], n), store);
    }
}
