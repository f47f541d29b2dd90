//! What a mode looks like, read from the change `conj(state) u + state v` that it makes in each component's density.

use nalgebra::{Complex, DMatrix};
use serde::{Deserialize, Serialize};

use crate::{
    points::{Point, Points},
    space::{
        Flow, Motion,
        algebra::{combine, dot, pointwise},
    },
    terms::State,
};

type Number = Complex<f64>;

/// A change has a symmetry if less than this part of its squared norm breaks it. The state is held to the second number.
const BROKEN: f64 = 1e-2;
const BROKEN_IN_STATE: f64 = 1e-4;
/// With these weights, no two combinations of the three parities and the angular momentum add up to the same.
const WEIGHTS: [f64; 3] = [0.23, 0.11, 0.05];

/// Each is missing where the state or the mode has no such symmetry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Labels {
    /// 1 or -1, for the mirrors through the cloud's centre across x, y and z.
    pub parities: [Option<i8>; 3],
    /// The m of `exp(i m angle)` about z, or its size for a standing wave.
    pub angular_momentum: Option<i32>,
    /// Whether the components of a mixture move together.
    pub in_phase: Option<bool>,
}

/// Those of a state's densities. A *change* has the complex shape of the state. Every method is collective.
pub struct Symmetries {
    state: State,
    is_real: bool,
    mass: Vec<f64>,
    centre: Point,
    mirrors: Vec<usize>,
    /// `x d/dy - y d/dx` about the centre.
    turn: Option<Flow>,
}

/// `sum += factor x`, for complex states.
fn add(sum: &mut [f64], factor: Number, x: &State) {
    combine(1.0, sum, factor.re, x);
    combine(1.0, sum, factor.im, &x.times_i(x));
}

impl Symmetries {
    /// A mode with a `quasimomentum` has no parity along that.
    pub fn of(u: &State, quasimomentum: Point) -> Self {
        let (space, [middle, _]) = (u.space(), u.centre_and_width());
        let centre = std::array::from_fn(|axis| middle.get(axis).copied().unwrap_or(0.0));
        let is_round = middle.len() > 1 && space.periodic()[..2] == [false; 2];
        let turn = is_round.then(|| space.flow(Motion::about(Motion::ABOUT_Z.spin, centre)));
        let (state, mass) = (u.made_complex(), space.lumped_mass());
        let mut all = Self { is_real: !u.shape().is_complex, state, mass, centre, mirrors: Vec::new(), turn };
        let density = all.change(&[all.state.clone(), all.state.like(all.state.zeros())]);
        let square = all.inner(&density, &density).re;
        let keeps =
            |&axis: &usize| all.inner(&density, &all.mirrored(&density, axis)).re > (1.0 - BROKEN_IN_STATE) * square;
        all.mirrors = (0..middle.len()).filter(|&axis| quasimomentum[axis] == 0.0).filter(keeps).collect();
        if all.turned(&density).is_some_and(|turned| all.inner(&turned, &turned).re > BROKEN_IN_STATE * square) {
            all.turn = None;
        }
        all
    }

    fn change(&self, [u, v]: &[State; 2]) -> State {
        let (mut change, owned) = (self.state.zeros(), self.mass.len());
        for re in (0..self.state.shape().components).flat_map(|j| 2 * j * owned..(2 * j + 1) * owned) {
            let [state, u, v] = [&self.state, u, v].map(|it| Number::new(it[re], it[re + owned]));
            Number { re: change[re], im: change[re + owned] } = state.conj() * u + state * v;
        }
        self.state.like(change)
    }

    /// The integral of `conj(a) b`.
    fn inner(&self, a: &State, b: &State) -> Number {
        let mut sums = [0.0; 2];
        for (a, b) in a.planes().chunks(2).zip(b.planes().chunks(2)) {
            let [re, im] = [a[0], a[1]].map(|part| pointwise(part, &self.mass, |a, mass| a * mass));
            sums = [sums[0] + dot(&re, b[0]) + dot(&im, b[1]), sums[1] + dot(&re, b[1]) - dot(&im, b[0])];
        }
        let [re, im] = a.space().world().sums(sums);
        Number::new(re, im)
    }

    /// A linear `map` of each plane.
    fn mapped(&self, x: &State, map: impl Fn(&[f64]) -> Vec<f64>) -> State {
        let is_there = |plane: &[f64]| x.space().world().any(plane.iter().any(|&value| value != 0.0));
        x.like(
            x.planes()
                .into_iter()
                .flat_map(|plane| if is_there(plane) { map(plane) } else { plane.to_vec() })
                .collect(),
        )
    }

    fn mirrored(&self, x: &State, axis: usize) -> State {
        let (mut points, twice) = (x.space().nodes().into_owned(), 2.0 * self.centre[axis]);
        match &mut points {
            Points::Scattered(points) => points.iter_mut().for_each(|point| point[axis] = twice - point[axis]),
            Points::Lattice(axes) => axes[axis] = axes[axis].iter().rev().map(|x| twice - x).collect(),
        }
        self.mapped(x, |plane| {
            let mut values = x.space().sample(plane, &points);
            // The points of a lattice must rise, so it was sampled in the reverse order.
            if let Points::Lattice(axes) = &points {
                let stride = axes[..axis].iter().map(Vec::len).product::<usize>().max(1);
                for lines in values.chunks_mut((stride * axes[axis].len()).max(1)) {
                    lines.reverse();
                    lines.chunks_mut(stride).for_each(<[f64]>::reverse);
                }
            }
            values
        })
    }

    fn turned(&self, x: &State) -> Option<State> {
        let turn = self.turn.as_ref()?;
        Some(self.mapped(x, |plane| {
            let mut load = x.space().zeros();
            turn(1.0, plane, &mut load);
            pointwise(&load, &self.mass, |load, mass| load / mass)
        }))
    }

    /// Recombines the u and v of some modes of one frequency into modes that have labels, and gives those. Time is counted from
    /// an instant at which the densities have changed most.
    pub fn label(&self, mut modes: Vec<[State; 2]>) -> Vec<([State; 2], Labels)> {
        if let Some(weights) = (modes.len() > 1).then(|| self.eigenvectors(&modes)).flatten() {
            modes = weights.column_iter().map(|column| self.sum(&modes, column.normalize().as_slice())).collect();
        }
        let finish = |mode: [State; 2]| {
            let change = self.change(&mode);
            // A mode of a real state need not change any density, and should still come out real.
            let mut moved =
                if self.is_real { mode[0].like(pointwise(&mode[0], &mode[1], |u, v| u + v)) } else { change.clone() };
            let plain = moved.clone();
            plain.places().skip(1).step_by(2).for_each(|place| moved[place].iter_mut().for_each(|it| *it = -*it));
            (self.sum(&[mode], &[Number::cis(-self.inner(&moved, &plain).arg() / 2.0)]), self.labels(&change))
        };
        modes.into_iter().map(finish).collect()
    }

    fn sum(&self, modes: &[[State; 2]], weights: &[Number]) -> [State; 2] {
        [0, 1].map(|half| {
            let mut sum = self.state.zeros();
            modes.iter().zip(weights).for_each(|(mode, &weight)| add(&mut sum, weight, &mode[half]));
            self.state.like(sum)
        })
    }

    /// Those of a sum of all symmetries, among the changes of some `modes`. A round state that is complex has running waves.
    fn eigenvectors(&self, modes: &[[State; 2]]) -> Option<DMatrix<Number>> {
        let changes = Vec::from_iter(modes.iter().map(|mode| self.change(mode)));
        let image = |change: &State| {
            let (mut image, turned) = (change.zeros(), self.turned(change));
            let runs = turned.is_some() && !self.is_real;
            for &axis in self.mirrors.iter().filter(|&&axis| !runs || axis == 2) {
                combine(1.0, &mut image, -WEIGHTS[axis], &self.mirrored(change, axis));
            }
            match turned {
                Some(turned) if runs => add(&mut image, -Number::I, &turned),
                once => once
                    .and_then(|once| self.turned(&once))
                    .iter()
                    .for_each(|twice| combine(1.0, &mut image, -1.0, twice)),
            }
            change.like(image)
        };
        let images = Vec::from_iter(changes.iter().map(image));
        let matrix =
            |right: &[State]| DMatrix::from_fn(modes.len(), modes.len(), |i, j| self.inner(&changes[i], &right[j]));
        let (gram, sum) = (matrix(&changes), matrix(&images));
        let inverse = gram.cholesky()?.unpack().try_inverse()?;
        (!self.mirrors.is_empty() || self.turn.is_some())
            .then(|| inverse.adjoint() * (&inverse * sum * inverse.adjoint()).symmetric_eigen().eigenvectors)
    }

    fn labels(&self, change: &State) -> Labels {
        let (square, mut labels) = (self.inner(change, change).re, Labels::default());
        for &axis in &self.mirrors {
            let mean = self.inner(change, &self.mirrored(change, axis)).re / square;
            labels.parities[axis] = (mean.abs() > 1.0 - 2.0 * BROKEN).then_some(mean.signum() as i8);
        }
        if let Some((twice, once)) = self.turned(change).and_then(|once| Some((self.turned(&once)?, once))) {
            let [second, fourth] = [&once, &twice].map(|it| self.inner(it, it).re / square);
            let (size, mean) = (second.sqrt().round(), self.inner(change, &once).im / square);
            // The mean square of `m^2 - size^2`, which the nearest other m would make at least `(2 size - 1)^2`.
            let is_pure =
                fourth - 2.0 * size * size * second + size.powi(4) < 5.0 * BROKEN * (2.0 * size - 1.0).powi(2);
            labels.angular_momentum = is_pure.then_some(if mean < -size / 2.0 { -size } else { size } as i32);
        }
        let own = Vec::from_iter((0..change.shape().components).map(|j| change.component(j)));
        let cross: f64 = (0..own.len())
            .flat_map(|j| (0..j).map(move |k| (j, k)))
            .map(|(j, k)| self.inner(&own[j], &own[k]).re)
            .sum();
        labels.in_phase = (cross.abs() > BROKEN_IN_STATE * square).then_some(cross > 0.0);
        labels
    }
}
