//! A box behind the traits of a space.

use std::{array, borrow::Cow, ops::Range};

use super::{
    assessment::BoxAssessment,
    axis::Axis,
    banded::reach,
    coefficient::{integrate_jumps, nodal_values, subdivision},
    dipolar::{Dipolar, Plan},
    envelope::Envelope,
    flow,
    halo::Halo,
    indicators::BoxIndicators,
    layout::{Layout, Region},
    multilevel::Multilevel,
    operator::Operator,
    stored::{Stored, coordinates},
    transfer::Transfer,
};
use crate::{
    cancel,
    error::Result,
    parallel::World,
    points::{Point, Points},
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
    world: World,
    grid: Grid,
    axes: [Axis; 3],
    layout: Layout,
    owned: Region,
    nodes: Points,
    operator: Operator,
    stored: Stored,
    /// Whether coefficients with jumps are integrated, or else only read at the nodes.
    integrates_jumps: bool,
}

impl BoxSpace {
    /// Collective.
    pub fn new(world: World, degree: usize, edges: &[Vec<f64>], periodic: [bool; 3], integrates_jumps: bool) -> Self {
        let axes = Axis::three(degree, edges, periodic);
        let layout = Layout::of(&axes, world.size());
        let owned = layout.owned(world.rank());
        let nodes = Points::Lattice(array::from_fn(|a| axes[a].nodes[owned.0[a].clone()].to_vec()));
        Self {
            world,
            grid: Grid::Box { degree, edges: edges.to_vec() },
            operator: Operator::nodal(world, &axes, &layout),
            stored: Stored::new(&axes, &owned),
            axes,
            layout,
            owned,
            nodes,
            integrates_jumps,
        }
    }

    /// Visits each row along x: its range in a field, the mass along it, and the mass across it.
    #[inline(always)]
    fn rows(&self, mut visit: impl FnMut(Range<usize>, &[f64], f64)) {
        let [mx, my, mz] = array::from_fn(|a| &self.axes[a].mass[self.owned.0[a].clone()]);
        let mut start = 0;
        for mz in mz.iter().filter(|_| !mx.is_empty()) {
            for my in my {
                visit(start..start + mx.len(), mx, my * mz);
                start += mx.len();
            }
        }
    }

    fn sample_scattered(&self, field: &[f64], points: &[Point]) -> Vec<f64> {
        let rows = |point: &Point| array::from_fn::<_, 3, _>(|a| self.axes[a].interpolation(point[a]));
        let around = |a: usize| {
            let spans = points.iter().map(|point| reach(&[self.axes[a].interpolation(point[a])]));
            spans.filter(|span| !span.is_empty()).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
        };
        let region = Region(array::from_fn(around));
        let array = Halo::completing(self.world, &self.layout, &region).gather(&region, field);
        let value = |point| {
            let [x, y, z] = rows(point);
            let along = |node| array[region.index(node)..].iter().zip(&x.values).map(|(u, w)| u * w).sum::<f64>();
            let cell = Region([x.columns(), y.columns(), z.columns()]);
            cell.rows().map(|node| y.get(node[1]) * z.get(node[2]) * along(node)).sum::<f64>()
        };
        points.iter().map(value).collect()
    }
}

impl Space for BoxSpace {}

impl Partition for BoxSpace {
    fn world(&self) -> World {
        self.world
    }

    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn dimension(&self) -> usize {
        self.axes.iter().filter(|axis| !axis.is_absent()).count()
    }

    fn bounds(&self) -> Vec<[f64; 2]> {
        self.axes.iter().filter_map(|axis| Some([*axis.edges.first()?, *axis.edges.last()?])).collect()
    }

    fn periodic(&self) -> [bool; 3] {
        self.layout.periodic
    }

    fn dofs(&self) -> usize {
        self.layout.shape.iter().product()
    }

    fn owned(&self) -> usize {
        self.owned.len()
    }

    fn node_numbers(&self) -> Vec<u64> {
        let all = Region(self.layout.shape.map(|n| 0..n));
        self.owned.nodes().map(|node| all.index(node) as u64).collect()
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
                        if weights.len() >= RUN || row.end == self.owned.len() {
                            visit(row.end - weights.len()..row.end, &weights);
                            weights.clear();
                        }
                    },
                );
            },
        );
    }

    fn quadrature_of(&self, fields: &[&[f64]], visit: Visit) {
        let mut values = fields.to_vec();
        self.quadrature(&mut |run, weights| {
            values.iter_mut().zip(fields).for_each(|(values, field)| *values = &field[run.clone()]);
            visit(run, weights, &values);
        });
    }

    fn at_points<'a>(&self, field: &'a [f64]) -> Cow<'a, [f64]> {
        Cow::Borrowed(field)
    }

    fn apply(&self, c: &[f64], x: &[f64], load: &mut [f64]) {
        self.operator.apply(c, x, load);
    }

    fn orthonormal_operator(&self) -> Option<Apply> {
        let operator = Operator::orthonormal(self.world, &self.axes, &self.layout);
        Some(Box::new(move |c, x, y| operator.apply(c, x, y)))
    }

    fn flow(&self, motion: Motion) -> Flow {
        let flow = flow::Flow::new(self.world, &self.axes, &self.layout, motion);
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
        let mut diagonal = zeros(self.owned.len());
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
        self.axes.iter().map(Axis::largest_kinetic).sum()
    }

    fn diagonal_kinetic(&self, u: &[f64]) -> f64 {
        let [x, y, z] = array::from_fn(|a| self.axes[a].kinetic_diagonal(self.owned.0[a].clone()));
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
        self.world.sum(sum)
    }

    fn preconditioner(&self) -> Result<Box<dyn Preconditioner>> {
        Ok(Box::new(Multilevel::new(self.world, &self.axes, &self.layout)))
    }

    fn envelope_solver(&self, u: &[f64], sink: &[f64]) -> Result<Option<Solve>> {
        let mut atoms = zeros(u.len());
        self.apply_mass(Some(u), u, &mut atoms);
        let envelope = Envelope::new(self.world, &self.axes, &self.owned, &atoms, sink)?;
        Ok(Some(Box::new(move |values| envelope.solve(values))))
    }

    fn dipolar_convolution(&self, axis: Point) -> Option<Box<dyn Convolution>> {
        let edges = self.grid.edges().filter(|edges| edges.len() == 3 && self.layout.periodic == [false; 3])?;
        // Jumps are integrated on just those grids that are adapted to an accuracy.
        let plan = Plan::new(self.grid.degree(), edges, self.integrates_jumps);
        Some(Box::new(Dipolar::new(self.world, &self.axes, &self.layout, &plan, axis)))
    }

    fn is_collocated(&self) -> bool {
        true
    }
}

impl Sampling for BoxSpace {
    fn nodes(&self) -> Cow<'_, Points> {
        Cow::Borrowed(&self.nodes)
    }

    fn quadrature_points(&self) -> Cow<'_, Points> {
        self.nodes()
    }

    fn sample(&self, field: &[f64], at: &Points) -> Vec<f64> {
        match at {
            Points::Scattered(points) => self.sample_scattered(field, points),
            Points::Lattice(lattice) => {
                let mut values = zeros(at.len());
                let lattice = lattice.each_ref().map(Vec::as_slice);
                Transfer::interpolation(self.world, &self.axes, &self.layout, lattice).apply(field, &mut values);
                values
            }
        }
    }

    fn coefficient(&self, function: &Function) -> Result<Vec<f64>> {
        let mut values = nodal_values(self.world, function, &self.axes, &self.owned)?;
        if self.integrates_jumps {
            let (bounds, Self { axes, owned, .. }) = (self.bounds(), self);
            cancel::local(self.world, || integrate_jumps(function, &bounds, axes, owned, &mut values));
        }
        Ok(values)
    }

    fn line_rule(&self, axis: usize) -> (Vec<f64>, Vec<f64>) {
        composite(&self.axes[axis].edges, self.grid.degree() + 1)
    }

    fn fills_bounds(&self) -> bool {
        true
    }
}

impl Storage for BoxSpace {
    fn stored_slab(&self) -> Slab {
        self.stored.slab()
    }

    fn to_stored(&self, field: &[f64]) -> Vec<f64> {
        self.stored.with_walls(self.world, &self.layout, field)
    }

    fn to_field(&self, stored: &[f64]) -> Vec<f64> {
        self.stored.without_walls(stored)
    }

    fn geometry(&self) -> Vec<(&'static str, Table)> {
        coordinates(self.world, &self.axes)
    }
}

impl Indicators for BoxSpace {
    fn assess(&self, parts: &[Integrand], demands: Demands) -> Box<dyn Assessment> {
        let measure = |&integrand: &Integrand| {
            let features = integrand.potential.function.features(&self.bounds());
            let has_jumps = self.layout.periodic.contains(&true)
                || features.rough.is_some()
                || features.breaks.iter().any(|breaks| !breaks.is_empty());
            let subdivision = subdivision(&features).filter(|_| self.integrates_jumps);
            BoxIndicators {
                world: self.world,
                axes: &self.axes,
                layout: &self.layout,
                integrand,
                has_jumps,
                subdivision,
            }
            .indicators()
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
