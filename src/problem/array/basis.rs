//! B-splines that interpolate at 0, 1, ..., n - 1.
//!
//! The ends are not-a-knot: the samples nearest to them are no knots. That assumes nothing of the function's
//! derivatives there, so the order of accuracy holds up to the ends.

/// The most B-splines that are not zero at one point.
pub const WIDTH: usize = 6;

#[derive(Debug)]
pub struct Basis {
    pub count: usize,
    pub degree: usize,
}

/// The B-splines from number `first` on, at one point.
#[derive(Clone, Copy)]
pub struct Stencil {
    pub first: usize,
    pub weights: [f64; WIDTH],
}

impl Basis {
    /// `degree` is odd. Too few samples for it get the one polynomial through them all.
    pub fn new(count: usize, degree: usize) -> Self {
        Self { count, degree: degree.min(count - 1) }
    }

    fn knot(&self, index: usize) -> f64 {
        match index {
            _ if index <= self.degree => 0.0,
            _ if index >= self.count => (self.count - 1) as f64,
            _ => (index - self.degree.div_ceil(2)) as f64,
        }
    }

    /// By the recurrence of Cox and de Boor.
    pub fn at(&self, t: f64) -> Stencil {
        let span = (t as usize + self.degree.div_ceil(2)).clamp(self.degree, self.count - 1);
        let mut weights = [0.0; WIDTH];
        weights[0] = 1.0;
        for degree in 1..=self.degree {
            let mut carried = 0.0;
            for (index, weight) in weights[..degree].iter_mut().enumerate() {
                let (low, high) = (self.knot(span + 1 + index - degree), self.knot(span + 1 + index));
                let share = *weight / (high - low);
                *weight = carried + (high - t) * share;
                carried = (t - low) * share;
            }
            weights[degree] = carried;
        }
        Stencil { first: span - self.degree, weights }
    }

    /// Turns samples into coefficients, in place. `values` has the shape (any, `count`, `inner`).
    pub fn interpolate(&self, values: &mut [f64], inner: usize) {
        // The collocation matrix is totally positive, so elimination needs no pivots and stays within its rows' spans.
        let mut rows: Vec<Stencil> = (0..self.count).map(|sample| self.at(sample as f64)).collect();
        for i in 0..self.count {
            let first = rows[i].first;
            for j in first..i {
                let above = rows[j];
                let factor = rows[i].weights[j - first] / above.weights[j - above.first];
                rows[i].weights[j - first] = factor;
                for column in j + 1..=above.first + self.degree {
                    rows[i].weights[column - first] -= factor * above.weights[column - above.first];
                }
            }
        }
        for block in values.chunks_mut(self.count * inner) {
            let subtract = |block: &mut [f64], i: usize, j: usize| {
                let factor = rows[i].weights[j - rows[i].first];
                (0..inner).for_each(|at| block[i * inner + at] -= factor * block[j * inner + at]);
            };
            for (i, row) in rows.iter().enumerate() {
                (row.first..i).for_each(|j| subtract(block, i, j));
            }
            for (i, row) in rows.iter().enumerate().rev() {
                (i + 1..=row.first + self.degree).for_each(|j| subtract(block, i, j));
                block[i * inner..][..inner].iter_mut().for_each(|value| *value /= row.weights[i - row.first]);
            }
        }
    }
}
