//! A box behind the traits of a space.

use std::{array, borrow::Cow, ops::Range};

use super::{
    assessment::BoxAssessment,
    axis::Axis,
    coefficient::{integrate_jumps, subdivision},
    flow,
    indicators::BoxIndicators,
    lattice::{Lattice, OnLattice},
    operator::Operator,
};
use crate::{
    cancel,
    error::Result,
    parallel::World,
    points::Points,
    problem::Function,
    space::{
        algebra::dot,
        gauss::composite,
        grid::Grid,
        interface::*,
        motion::Motion,
        simd::{Sums, vectorised, zeros},
    },
};

pub struct BoxSpace {
    grid: Grid,
    lattice: Lattice,
    operator: Operator,
    /// Whether coefficients with jumps are integrated, or else only read at the nodes.
    integrates_jumps: bool,
}

impl BoxSpace {
    /// Collective.
    pub fn new(world: World, degree: usize, edges: &[Vec<f64>], periodic: [bool; 3], integrates_jumps: bool) -> Self {
        let lattice = Lattice::new(world, Axis::three(degree, edges, periodic));
        let operator = Operator::nodal(world, &lattice.axes, &lattice.layout);
        Self { grid: Grid::Box { degree, edges: edges.to_vec() }, lattice, operator, integrates_jumps }
    }

    /// Visits each row along x: its range in a field, the mass along it, and the mass across it.
    #[inline(always)]
    fn rows(&self, mut visit: impl FnMut(Range<usize>, &[f64], f64)) {
        let [mx, my, mz] = array::from_fn(|a| &self.lattice.axes[a].mass[self.lattice.owned.0[a].clone()]);
        let mut start = 0;
        for mz in mz.iter().filter(|_| !mx.is_empty()) {
            for my in my {
                visit(start..start + mx.len(), mx, my * mz);
                start += mx.len();
            }
        }
    }
}

impl Space for BoxSpace {}

impl OnLattice for BoxSpace {
    fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    fn described_by(&self) -> &Grid {
        &self.grid
    }
}

impl Algebra for BoxSpace {
    fn quadrature(&self, visit: &mut dyn FnMut(Range<usize>, &[f64])) {
        // Several rows make a run, long enough to pay for the visit and short enough for the first-level cache.
        const RUN: usize = 1024;
        let mut weights = Vec::new();
        vectorised(
            #[inline(always)]
            || {
                self.rows(
                    #[inline(always)]
                    |row, along, across| {
                        weights.extend(along.iter().map(|mass| across * mass));
                        if weights.len() >= RUN || row.end == self.lattice.owned.len() {
                            visit(row.end - weights.len()..row.end, &weights);
                            weights.clear();
                        }
                    },
                );
            },
        );
    }

    fn apply(&self, c: &[f64], x: &[f64], load: &mut [f64]) {
        self.operator.apply(c, x, load);
    }

    fn orthonormal_operator(&self) -> Option<Apply> {
        let operator = Operator::orthonormal(self.lattice.world, &self.lattice.axes, &self.lattice.layout);
        Some(Box::new(move |c, x, y| operator.apply(c, x, y)))
    }

    fn flow(&self, motion: Motion) -> Flow {
        let flow = flow::Flow::new(self.lattice.world, &self.lattice.axes, &self.lattice.layout, motion);
        Box::new(move |factor, x, load| flow.add(factor, x, load))
    }

    fn apply_mass(&self, c: Option<&[f64]>, x: &[f64], load: &mut [f64]) {
        self.rows(|row, along, across| {
            let load = &mut load[row.clone()];
            load.iter_mut()
                .zip(x[row.clone()].iter().zip(along))
                .for_each(|(load, (x, mass))| *load = across * mass * x);
            if let Some(c) = c {
                load.iter_mut().zip(&c[row]).for_each(|(load, c)| *load *= c);
            }
        });
    }

    fn lumped_mass(&self) -> Vec<f64> {
        let mut diagonal = zeros(self.lattice.owned.len());
        self.quadrature(&mut |run, weights| diagonal[run].copy_from_slice(weights));
        diagonal
    }

    fn residual(&self, load: &[f64], c: Pointwise, u: &[f64], residual: &mut [f64]) -> f64 {
        let mut norm = Sums::default();
        self.quadrature(&mut |run, mass| {
            let (u, load, residual) = (&u[run.clone()], &load[run.clone()], &mut residual[run.clone()]);
            c(run, u, residual);
            vectorised(
                #[inline(always)]
                || {
                    for (residual, ((u, load), mass)) in residual.iter_mut().zip(u.iter().zip(load).zip(mass)) {
                        *residual = load + mass * *residual * u;
                    }
                },
            );
            norm.add(mass, [residual], |mass, [r]| [r * r / mass]);
        });
        norm.totals()[0]
    }

    fn largest_kinetic(&self) -> f64 {
        self.lattice.axes.iter().map(Axis::largest_kinetic).sum()
    }

    fn diagonal_kinetic(&self, u: &[f64]) -> f64 {
        let [x, y, z] = array::from_fn(|a| self.lattice.axes[a].kinetic_diagonal(self.lattice.owned.0[a].clone()));
        let (mut across, mut sum) = (z.iter().flat_map(|z| y.iter().map(move |y| y + z)), 0.0);
        let mut weighted = vec![0.0; x.len()];
        self.rows(|row, along, area| {
            let across = across.next().expect("each row has its place");
            weighted
                .iter_mut()
                .zip(u[row.clone()].iter().zip(along).zip(&x))
                .for_each(|(value, ((u, mass), x))| *value = u * mass * (x + across));
            sum += area * dot(&weighted, &u[row]);
        });
        self.lattice.world.sum(sum)
    }

    fn preconditioner(&self) -> Result<Box<dyn Preconditioner>> {
        Ok(self.lattice.preconditioner())
    }

    fn envelope_solver(&self, u: &[f64], sink: &[f64]) -> Result<Option<Solve>> {
        self.lattice.envelope_solver(self, u, sink).map(Some)
    }

    fn is_collocated(&self) -> bool {
        true
    }
}

impl Sampling for BoxSpace {
    fn nodes(&self) -> Cow<'_, Points> {
        Cow::Borrowed(&self.lattice.nodes)
    }

    fn quadrature_points(&self) -> Cow<'_, Points> {
        self.nodes()
    }

    fn sample(&self, field: &[f64], at: &Points) -> Vec<f64> {
        self.lattice.sample(Axis::interpolation, field, at)
    }

    fn coefficient(&self, function: &Function) -> Result<Vec<f64>> {
        let mut values = self.lattice.nodal_values(function)?;
        if self.integrates_jumps {
            let (bounds, Lattice { axes, owned, .. }) = (self.bounds(), &self.lattice);
            cancel::local(self.lattice.world, || integrate_jumps(function, &bounds, axes, owned, &mut values));
        }
        Ok(values)
    }

    fn line_rule(&self, axis: usize) -> (Vec<f64>, Vec<f64>) {
        composite(&self.lattice.axes[axis].edges, self.grid.degree() + 1)
    }

    fn fills_bounds(&self) -> bool {
        true
    }
}

impl Indicators for BoxSpace {
    fn assess(&self, parts: &[Integrand], demands: Demands) -> Box<dyn Assessment> {
        let measure = |&integrand: &Integrand| {
            let features = integrand.potential.function.features(&self.bounds());
            let has_jumps = self.lattice.layout.periodic.contains(&true)
                || features.rough.is_some()
                || features.breaks.iter().any(|breaks| !breaks.is_empty());
            let subdivision = subdivision(&features).filter(|_| self.integrates_jumps);
            BoxIndicators { lattice: &self.lattice, integrand, has_jumps, subdivision }.indicators()
        };
        let mut axes = measure(&parts[0]);
        for part in &parts[1..] {
            axes.iter_mut().zip(measure(part)).for_each(|(sum, axis)| sum.add(&axis));
        }
        Box::new(BoxAssessment::new(self.grid.degree(), self.grid.edges().unwrap_or_default(), axes, parts, demands))
    }

    fn coarser(&self) -> Option<Grid> {
        let (degree, edges) = (self.grid.degree(), self.grid.edges()?);
        if degree >= 4 {
            return Some(Grid::Box { degree: degree.div_ceil(2), edges: edges.to_vec() });
        }
        let halve = |edges: &Vec<f64>| match edges.len() - 1 {
            ..4 => edges.clone(),
            cells => edges[..cells].iter().step_by(2).chain(edges.last()).copied().collect(),
        };
        Some(Grid::Box { degree, edges: edges.iter().map(halve).collect() })
    }
}
