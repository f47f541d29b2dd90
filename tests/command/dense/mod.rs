//! The paper's iterations with dense matrices, for linear elements with a lumped mass on (-2, 2). It shares no code
//! with the solver.

use nalgebra::{DMatrix, DVector};

pub type Vector = DVector<f64>;

#[derive(Clone, Copy, Debug)]
pub enum Method {
    Inverse,
    Gfdn(f64),
    Shifted(f64),
    Damped(f64),
    LineSearch,
    TwoPhase,
}

pub struct Dense {
    h: f64,
    /// `-Laplace`.
    laplace: DMatrix<f64>,
    potential: Vector,
    beta: f64,
}

impl Dense {
    pub fn new(cells: usize, potential: impl Fn(f64) -> f64, beta: f64) -> Self {
        let (h, n) = (4.0 / cells as f64, cells - 1);
        let laplace = DMatrix::from_fn(n, n, |i, j| [2.0, -1.0, 0.0][i.abs_diff(j).min(2)] / (h * h));
        Self { h, laplace, potential: Vector::from_fn(n, |i, _| potential(h * (i + 1) as f64 - 2.0)), beta }
    }

    pub fn field(&self, value: impl Fn(f64) -> f64) -> Vector {
        self.normalised(Vector::from_fn(self.potential.len(), |i, _| value(self.h * (i + 1) as f64 - 2.0)))
    }

    fn normalised(&self, w: Vector) -> Vector {
        w.normalize() / self.h.sqrt()
    }

    /// `A_u - shift`.
    fn operator(&self, u: &Vector, shift: f64) -> DMatrix<f64> {
        &self.laplace / 2.0 + DMatrix::from_diagonal(&self.potential.zip_map(u, |v, u| v + self.beta * u * u - shift))
    }

    pub fn lambda(&self, u: &Vector) -> f64 {
        self.h * u.dot(&(self.operator(u, 0.0) * u))
    }

    pub fn energy(&self, u: &Vector) -> f64 {
        self.lambda(u) - self.beta / 2.0 * self.h * u.map(|u| u.powi(4)).sum()
    }

    /// The H1 distance of two states, whatever their signs.
    pub fn distance(&self, u: &Vector, v: &Vector) -> f64 {
        let error = u - v * u.dot(v).signum();
        (self.h * (error.dot(&error) + error.dot(&(&self.laplace * &error)))).sqrt()
    }

    /// The next iterate, and its tau. `offset` is added to V for all but a shift.
    pub fn step(&self, method: Method, u: &Vector, offset: f64) -> (Vector, Option<f64>) {
        let solved = |matrix: DMatrix<f64>| matrix.lu().solve(u).unwrap();
        let (a, identity) = (self.operator(u, -offset), DMatrix::identity(u.len(), u.len()));
        let green = solved(a.clone());
        let damped = |tau: f64| self.normalised(u * (1.0 - tau) + &green * (tau / (self.h * green.dot(u))));
        match method {
            Method::Inverse => (self.normalised(green), None),
            Method::Gfdn(tau) => (self.normalised(solved(identity + a * tau)), Some(tau)),
            Method::Shifted(shift) => (self.normalised(solved(self.operator(u, shift))), None),
            Method::Damped(tau) => (damped(tau), Some(tau)),
            Method::LineSearch | Method::TwoPhase => {
                let tau = least(|tau| self.energy(&damped(tau)));
                (damped(tau), Some(tau))
            }
        }
    }

    pub fn ground_state(&self, offset: f64) -> Vector {
        (0..200).fold(self.field(|_| 1.0), |u, _| self.step(Method::Damped(0.9), &u, offset).0)
    }

    /// The spectral radius of the step's derivative along the sphere at `u`, by difference quotients.
    pub fn sharp_rate(&self, method: Method, u: &Vector, offset: f64) -> f64 {
        let next = |i: usize, change: f64| {
            let mut moved = u.clone();
            moved[i] += change;
            let (next, _) = self.step(method, &self.normalised(moved), offset);
            &next * next.dot(u).signum()
        };
        let columns: Vec<Vector> = (0..u.len()).map(|i| (next(i, 1e-5) - next(i, -1e-5)) / 2e-5).collect();
        DMatrix::from_columns(&columns).complex_eigenvalues().iter().map(|mu| mu.re.hypot(mu.im)).fold(0.0, f64::max)
    }

    /// The least and the greatest mu of `(lambda - 2 beta u^2) v = mu A_u v` off u. 0 counts as one.
    pub fn ends_of_mu(&self, u: &Vector) -> [f64; 2] {
        let off_u = DMatrix::identity(u.len(), u.len()) - u * u.transpose() * self.h;
        let lambda = self.lambda(u);
        let weight = &off_u * DMatrix::from_diagonal(&u.map(|u| lambda - 2.0 * self.beta * u * u)) * &off_u;
        let root = self.operator(u, 0.0).cholesky().unwrap().unpack().try_inverse().unwrap();
        let mu = (&root * weight * root.transpose()).symmetric_eigenvalues();
        [mu.min(), mu.max()]
    }

    /// The eigenvalues of `A_u`, ascending.
    pub fn eigenvalues(&self, u: &Vector) -> Vec<f64> {
        let mut values: Vec<f64> = self.operator(u, 0.0).symmetric_eigenvalues().iter().copied().collect();
        values.sort_by(f64::total_cmp);
        values
    }
}

/// Where `value` is least in (0, 2), on ever finer grids.
fn least(value: impl Fn(f64) -> f64) -> f64 {
    (0..7).fold(1.0, |centre, round| {
        let points = (-10..=10).map(|k| (centre + f64::from(k) * 0.1f64.powi(round + 1)).clamp(1e-9, 2.0));
        points.map(|tau| (value(tau), tau)).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
    })
}
