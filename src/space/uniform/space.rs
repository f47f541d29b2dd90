//! A uniform grid behind the traits of a space.

use std::{array, borrow::Cow, cell::RefCell, ops::Range, rc::Rc};

use super::{
    assessment::UniformAssessment,
    differences::{self, Beyond, REACH, Weights, interpolation, spacing},
    indicators::UniformIndicators,
    single::SingleOperator,
    stencil::{Neighbourhood, Precision, Stencil},
};
use crate::{
    error::Result,
    parallel::World,
    petsc::Event,
    points::Points,
    problem::Function,
    space::{
        algebra::{dot, runs},
        grid::Grid,
        interface::*,
        motion::Motion,
        simd::vectorised,
        tensor::{Axis, Lattice, OnLattice},
    },
};

pub struct UniformSpace {
    grid: Grid,
    lattice: Lattice,
    around: Rc<Neighbourhood>,
    /// The volume that each point stands for, which is the mass matrix.
    cell: f64,
    /// `-1/2 Laplace`, times that.
    kinetic: Stencil<f64>,
    /// Whether a better grid may be one of elements.
    may_leave: bool,
}

/// `weights` gives those of an axis from its spacing.
pub fn stencil<T: Precision>(
    Lattice { axes, owned, .. }: &Lattice,
    around: &Rc<Neighbourhood>,
    beyond: Beyond,
    weights: impl Fn(f64) -> Weights,
) -> Stencil<T> {
    let rows = |a: usize| differences::rows(&axes[a], owned.0[a].clone(), &weights(spacing(&axes[a])), beyond);
    Stencil::new(around, |a| if owned.is_empty() { Vec::new() } else { rows(a) })
}

fn kinetic<T: Precision>(lattice: &Lattice, around: &Rc<Neighbourhood>, factor: f64) -> Stencil<T> {
    stencil(lattice, around, Beyond::Odd, |spacing| differences::kinetic(spacing).map(|weight| factor * weight))
}

/// `y = kinetic x + factor c x`.
fn apply(kinetic: &Stencil<f64>, factor: f64, c: &[f64], x: &[f64], y: &mut [f64]) {
    let _event = Event::begin(c"UniformApply", kinetic.flops() + 2 * x.len());
    kinetic.sweep(x, |slab, add| {
        let (y, terms) = (&mut y[slab.clone()], c[slab.clone()].iter().zip(&x[slab]));
        vectorised(
            #[inline(always)]
            || y.iter_mut().zip(terms).for_each(|(y, (c, x))| *y = factor * c * x),
        );
        (0..3).for_each(|axis| add(axis, y));
    });
}

impl UniformSpace {
    /// Collective.
    pub fn new(world: World, walls: &[[f64; 2]], points: &[usize], periodic: [bool; 3], may_leave: bool) -> Self {
        let lattice = Lattice::new(world, differences::axes(walls, points, periodic));
        let around = Rc::new(Neighbourhood::new(world, &lattice.axes, &lattice.layout));
        let cell = lattice.axes[..walls.len()].iter().map(spacing).product();
        let grid = Grid::Uniform { walls: walls.to_vec(), points: points.to_vec() };
        Self { grid, kinetic: kinetic(&lattice, &around, cell), lattice, around, cell, may_leave }
    }

    fn axes(&self) -> &[Axis] {
        &self.lattice.axes[..self.dimension()]
    }

    /// The diagonal of `-1/2 Laplace`, away from the walls.
    fn diagonal(&self) -> f64 {
        self.axes().iter().map(|axis| differences::kinetic(spacing(axis))[REACH]).sum()
    }
}

impl Space for UniformSpace {}

impl OnLattice for UniformSpace {
    fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    fn described_by(&self) -> &Grid {
        &self.grid
    }
}

impl Algebra for UniformSpace {
    fn is_collocated(&self) -> bool {
        true
    }

    fn quadrature(&self, visit: &mut dyn FnMut(Range<usize>, &[f64])) {
        // A run is made of whole rows, and stays in the first-level cache.
        const RUN: usize = 1024;
        let (length, row) = (self.owned(), self.lattice.owned.0[0].len().max(1));
        let weights = vec![self.cell; RUN.next_multiple_of(row)];
        for run in (0..length).step_by(weights.len()).map(|start| start..length.min(start + weights.len())) {
            visit(run.clone(), &weights[..run.len()]);
        }
    }

    fn apply(&self, c: &[f64], x: &[f64], load: &mut [f64]) {
        apply(&self.kinetic, self.cell, c, x, load);
    }

    fn orthonormal_operator(&self) -> Option<Apply> {
        let kinetic = kinetic(&self.lattice, &self.around, 1.0);
        Some(Box::new(move |c, x, y| apply(&kinetic, 1.0, c, x, y)))
    }

    fn in_single_precision(&self, unit: f64) -> Option<Box<dyn Single>> {
        let kinetic = kinetic(&self.lattice, &self.around, unit.recip());
        Some(Box::new(SingleOperator { kinetic, diagonal: self.diagonal() / unit, cell: self.cell }))
    }

    fn flow(&self, motion: Motion) -> Flow {
        let slope: Stencil<f64> = stencil(&self.lattice, &self.around, Beyond::Zero, differences::slope);
        let (nodes, cell, room) = (self.lattice.nodes.clone(), self.cell, RefCell::new(Vec::new()));
        let moves = |a: &usize| motion.shift[*a] != 0.0 || (0..3).any(|b| b != *a && motion.spin[b] != 0.0);
        let moving = Vec::from_iter((0..self.dimension()).filter(moves));
        let along = self.lattice.axes[0].nodes[self.lattice.owned.0[0].clone()].to_vec();
        // The velocity is linear in x, and changes by this for each unit of it.
        let shear = Motion { shift: [0.0; 3], ..motion }.velocity([1.0, 0.0, 0.0]);
        Box::new(move |factor, x, load| {
            let _event = Event::begin(c"UniformFlow", slope.flops());
            let slopes = &mut *room.borrow_mut();
            slope.sweep(x, |slab, add| {
                for &axis in &moving {
                    slopes.clear();
                    slopes.resize(slab.len(), 0.0);
                    add(axis, slopes);
                    let rows = load[slab.clone()].chunks_mut(along.len()).zip(slopes.chunks(along.len()));
                    vectorised(
                        #[inline(always)]
                        || {
                            for (start, (load, slopes)) in slab.clone().step_by(along.len()).zip(rows) {
                                let [_, y, z] = nodes.get(start);
                                let [at_0, rate] =
                                    [motion.velocity([0.0, y, z]), shear].map(|v| factor * cell * v[axis]);
                                let terms = slopes.iter().zip(&along);
                                load.iter_mut()
                                    .zip(terms)
                                    .for_each(|(sum, (slope, x))| *sum += (at_0 + rate * x) * slope);
                            }
                        },
                    );
                }
            });
        })
    }

    fn apply_mass(&self, c: Option<&[f64]>, x: &[f64], load: &mut [f64]) {
        let (cell, pairs) = (self.cell, load.iter_mut().zip(x));
        vectorised(
            #[inline(always)]
            || match c {
                Some(c) => pairs.zip(c).for_each(|((load, x), c)| *load = cell * c * x),
                None => pairs.for_each(|(load, x)| *load = cell * x),
            },
        );
    }

    fn lumped_mass(&self) -> Vec<f64> {
        vec![self.cell; self.owned()]
    }

    fn residual(&self, load: &[f64], c: Pointwise, u: &[f64], residual: &mut [f64]) -> f64 {
        let of_run = |run: Range<usize>| {
            let (u, load, residual) = (&u[run.clone()], &load[run.clone()], &mut residual[run.clone()]);
            c(run, u, residual);
            let (cell, terms) = (self.cell, residual.iter_mut().zip(u.iter().zip(load)));
            vectorised(
                #[inline(always)]
                || terms.for_each(|(residual, (u, load))| *residual = load + cell * *residual * u),
            );
            dot(residual, residual)
        };
        runs(u.len()).map(of_run).sum::<f64>() / self.cell
    }

    fn largest_kinetic(&self) -> f64 {
        // That of the wave whose sign alternates.
        self.axes().iter().flat_map(|axis| differences::kinetic(spacing(axis))).map(f64::abs).sum()
    }

    fn diagonal_kinetic(&self, u: &[f64]) -> f64 {
        self.diagonal() * self.cell * self.world().sum(dot(u, u))
    }

    fn preconditioner(&self) -> Result<Box<dyn Preconditioner>> {
        Ok(self.lattice.preconditioner())
    }

    fn envelope_solver(&self, u: &[f64], sink: &[f64]) -> Result<Option<Solve>> {
        self.lattice.envelope_solver(self, u, sink).map(Some)
    }
}

impl Sampling for UniformSpace {
    fn nodes(&self) -> Cow<'_, Points> {
        Cow::Borrowed(&self.lattice.nodes)
    }

    fn quadrature_points(&self) -> Cow<'_, Points> {
        self.nodes()
    }

    fn coefficient(&self, function: &Function) -> Result<Vec<f64>> {
        self.lattice.nodal_values(function)
    }

    fn sample(&self, field: &[f64], at: &Points) -> Vec<f64> {
        self.lattice.sample(interpolation, field, at)
    }

    fn line_rule(&self, axis: usize) -> (Vec<f64>, Vec<f64>) {
        let axis = &self.lattice.axes[axis];
        (axis.edges.windows(2).map(|ends| (ends[0] + ends[1]) / 2.0).collect(), vec![spacing(axis); axis.cells()])
    }

    fn fills_bounds(&self) -> bool {
        true
    }
}

impl Indicators for UniformSpace {
    fn assess(&self, parts: &[Integrand], demands: Demands) -> Box<dyn Assessment> {
        let indicators = UniformIndicators { lattice: &self.lattice, around: &self.around, cell: self.cell };
        Box::new(UniformAssessment::new(self.axes(), indicators.of(parts), parts, demands, self.may_leave))
    }

    fn coarser(&self) -> Option<Grid> {
        const FEWEST: usize = 16;
        let halved: [usize; 3] = array::from_fn(|a| self.lattice.axes[a].len()).map(|n| n.min(FEWEST).max(n / 2));
        let points = halved[..self.dimension()].to_vec();
        Some(Grid::Uniform { walls: self.bounds(), points }).filter(|coarser| *coarser != self.grid)
    }
}
