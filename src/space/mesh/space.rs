//! A mesh behind the traits of a space.

use std::{
    borrow::Cow,
    cell::{OnceCell, RefCell},
    ops::Range,
    rc::Rc,
    time::Instant,
};

use super::{
    assess::assess,
    bisection::bisect,
    cells::{Cells, describe},
    cut,
    distribute::distribute,
    flow,
    local::Topology,
    multigrid::Multigrid,
    operator::{Operator, times},
    refine::refine,
    sample::Sampler,
    source::{blame, no_interior_node, read},
    stored::{self, Stored},
    whole::Outline,
};
use crate::{
    cancel,
    error::Result,
    parallel::World,
    petsc::Event,
    points::Points,
    problem::{Function, Problem},
    space::{gauss::composite, grid::Grid, interface::*, motion::Motion, simd::zeros},
};

/// How many entries of a coefficient are handled at a time, so that they stay in the cache.
const RUN: usize = 4096;

pub struct MeshSpace {
    grid: Grid,
    outline: Outline,
    topology: Topology,
    operator: Rc<Operator>,
    dofs: usize,
    nodes: Points,
    lumped_mass: Vec<f64>,
    /// The diagonal of the stiffness matrix.
    stiffness: Vec<f64>,
    largest_kinetic: f64,
    load_seconds: f64,
    sampler: OnceCell<Sampler>,
    stored: OnceCell<Stored>,
}

fn runs(length: usize) -> impl Iterator<Item = Range<usize>> {
    (0..length).step_by(RUN).map(move |start| start..length.min(start + RUN))
}

/// Puts neighbours close together, for the caches and for the sampler's tree.
fn in_spatial_order(cells: Cells) -> Cells {
    cells.select(&bisect(&cells.centres(), cells.len().div_ceil(4).next_power_of_two()))
}

impl MeshSpace {
    /// Collective.
    pub fn new(world: World, problem: &Problem, grid: &Grid) -> Result<Self> {
        let (degree, refinements, bisections) =
            (grid.degree(), grid.refinements().unwrap_or(0), grid.bisections().unwrap_or_default());
        let (begun, event) = (Instant::now(), Event::begin(c"MeshRead", 0));
        let whole = cancel::local(world, || {
            world.is_root().then(|| read(problem, degree, refinements, bisections, world.size()))
        });
        let whole = world.agree(whole.transpose())?;
        let outline = world.broadcast(0, || whole.as_ref().expect("rank 0 has read the mesh").outline.clone());
        let topology =
            cancel::local(world, || whole.as_ref().filter(|_| problem.accuracy().is_some()).map(Topology::of));
        let topology = world.broadcast(0, || topology);
        let cells = distribute(world, &outline, whole)?;
        let load_seconds = world.max(begun.elapsed().as_secs_f64());
        drop(event);

        let cells = (0..refinements).fold(cells, |cells, _| refine(world, &cells));
        let cells = cancel::local(world, || in_spatial_order(cells));
        let operator = Operator::new(world, cells, degree);
        let Operator { cells, layout, integrals, .. } = &operator;
        let (dofs, dimension) = (world.sum(layout.owned as u64) as usize, outline.shape.dimension());
        if dofs == 0 {
            return world.agree(Err(no_interior_node(problem)));
        }
        // The file's cells were tested on a lattice, between whose points one may still fold.
        let folded = integrals.weights.iter().position(|&weight| weight < 0.0).map(|entry| {
            let at = describe(integrals.points(cells, entry..entry + 1)[0], dimension);
            blame(problem, &format!("has a tangled cell at {at}. Mesh it again with smaller cells there"))
        });
        world.agree(folded.map_or(Ok(()), Err))?;

        let nodes = Points::Scattered(cancel::local(world, || layout.positions(cells, 0..layout.owned)));

        let mut lumped_mass = vec![0.0; layout.owned];
        operator.moments(&integrals.squares(), None, &mut lumped_mass);
        let stiffness = operator.stiffness_diagonal();
        let ratios = stiffness.iter().zip(&lumped_mass).map(|(stiffness, mass)| stiffness / mass);
        let largest_kinetic = world.max(2.0 * ratios.fold(0.0, f64::max));
        Ok(Self {
            grid: grid.clone(),
            topology: topology.unwrap_or_default(),
            outline,
            operator: Rc::new(operator),
            dofs,
            nodes,
            lumped_mass,
            stiffness,
            largest_kinetic,
            load_seconds,
            sampler: OnceCell::new(),
            stored: OnceCell::new(),
        })
    }

    fn stored(&self) -> &Stored {
        self.stored.get_or_init(|| Stored::new(self.world(), &self.operator.layout))
    }
}

impl Space for MeshSpace {}

impl Partition for MeshSpace {
    fn world(&self) -> World {
        self.operator.world
    }

    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn dimension(&self) -> usize {
        self.outline.shape.dimension()
    }

    fn bounds(&self) -> Vec<[f64; 2]> {
        (0..self.dimension()).map(|axis| self.outline.bounds.map(|corner| corner[axis])).collect()
    }

    fn dofs(&self) -> usize {
        self.dofs
    }

    fn owned(&self) -> usize {
        self.operator.layout.owned
    }

    fn node_numbers(&self) -> Vec<u64> {
        self.operator.layout.numbers[..self.owned()].to_vec()
    }

    fn warnings(&self) -> Vec<String> {
        self.outline.warnings.clone()
    }

    fn load_seconds(&self) -> f64 {
        self.load_seconds
    }
}

impl Algebra for MeshSpace {
    fn quadrature(&self, visit: &mut dyn FnMut(Range<usize>, &[f64])) {
        let weights = &self.operator.integrals.weights;
        runs(weights.len()).for_each(|run| visit(run.clone(), &weights[run]));
    }

    fn quadrature_of(&self, fields: &[&[f64]], visit: Visit) {
        let Operator { layout, integrals, .. } = &*self.operator;
        let locals: Vec<Vec<f64>> = fields.iter().map(|field| layout.local(field)).collect();
        let length = RUN.next_multiple_of(integrals.stride());
        let mut buffers = vec![vec![0.0; length]; fields.len()];
        for (start, weights) in (0..).step_by(length).zip(integrals.weights.chunks(length)) {
            for (local, buffer) in locals.iter().zip(&mut buffers) {
                integrals.evaluate(layout, local, start, buffer);
            }
            let values: Vec<&[f64]> = buffers.iter().map(|buffer| &buffer[..weights.len()]).collect();
            visit(start..start + weights.len(), weights, &values);
        }
    }

    fn at_points<'a>(&self, field: &'a [f64]) -> Cow<'a, [f64]> {
        let mut coefficient = zeros(self.operator.integrals.weights.len());
        self.operator.at_points(field, &mut coefficient);
        Cow::Owned(coefficient)
    }

    fn apply(&self, c: &[f64], x: &[f64], load: &mut [f64]) {
        self.operator.apply(c, x, load);
    }

    fn flow(&self, motion: Motion) -> Flow {
        let flow = flow::Flow::new(self.operator.clone(), motion);
        Box::new(move |factor, x, load| flow.add(factor, x, load))
    }

    fn apply_mass(&self, c: Option<&[f64]>, x: &[f64], load: &mut [f64]) {
        match c {
            Some(c) => self.operator.load(x, load, times(c)),
            None => self.operator.load(x, load, |_, _| ()),
        }
    }

    fn lumped_mass(&self) -> Vec<f64> {
        self.lumped_mass.clone()
    }

    fn residual(&self, load: &[f64], c: Pointwise, u: &[f64], residual: &mut [f64]) -> f64 {
        let buffer = RefCell::new(vec![0.0; self.operator.integrals.stride()]);
        self.operator.load(u, residual, |run, values| {
            let buffer = &mut *buffer.borrow_mut();
            c(run, values, buffer);
            values.iter_mut().zip(buffer).for_each(|(u, c)| *u *= *c);
        });
        residual.iter_mut().zip(load).for_each(|(entry, load)| *entry += load);
        residual.iter().zip(&self.lumped_mass).map(|(entry, mass)| entry * entry / mass).sum()
    }

    fn largest_kinetic(&self) -> f64 {
        self.largest_kinetic
    }

    /// The root of the mean square over the state. The smallest cells of an adapted mesh lie where it has hardly any mass.
    fn largest_kinetic_on(&self, u: &[f64]) -> f64 {
        if self.grid.bisections().is_none_or(<[_]>::is_empty) {
            return self.largest_kinetic;
        }
        let squares = self.stiffness.iter().zip(&self.lumped_mass).zip(u).map(|((k, mass), u)| (k * u).powi(2) / mass);
        2.0 * self.world().sum(squares.sum::<f64>()).sqrt()
    }

    fn diagonal_kinetic(&self, u: &[f64]) -> f64 {
        self.world().sum(self.stiffness.iter().zip(u).map(|(k, u)| k * u * u).sum::<f64>())
    }

    fn preconditioner(&self) -> Result<Box<dyn Preconditioner>> {
        Ok(Box::new(Multigrid::new(self.operator.clone(), &self.bounds())?))
    }

    fn is_collocated(&self) -> bool {
        false
    }
}

impl Sampling for MeshSpace {
    fn nodes(&self) -> Cow<'_, Points> {
        Cow::Borrowed(&self.nodes)
    }

    fn quadrature_points(&self) -> Cow<'_, Points> {
        Cow::Owned(Points::Scattered(
            self.operator.integrals.points(&self.operator.cells, 0..self.operator.integrals.weights.len()),
        ))
    }

    fn sample(&self, field: &[f64], at: &Points) -> Vec<f64> {
        let _event = Event::begin(c"MeshSample", 0);
        let Operator { world, cells, layout, .. } = &*self.operator;
        self.sampler.get_or_init(|| Sampler::new(*world, cells)).sample(*world, cells, layout, field, at)
    }

    /// The points are made in runs, since all of them would take three times the memory of the values.
    fn coefficient(&self, function: &Function) -> Result<Vec<f64>> {
        let Operator { world, cells, integrals, .. } = &*self.operator;
        let mut values = zeros(integrals.weights.len());
        cancel::local(*world, || {
            for run in runs(values.len()) {
                function.evaluate(&Points::Scattered(integrals.points(cells, run.clone())), &mut values[run]);
            }
        });
        let fault = values.iter().position(|value| !value.is_finite()).map(|entry| {
            let at = integrals.points(cells, entry..entry + 1)[0];
            function.not_finite(values[entry], &at[..self.dimension()])
        });
        world.agree(fault.map_or(Ok(values), Err))
    }

    fn fit_to_jumps(&self, function: &Function, coefficient: &mut [f64]) -> f64 {
        match self.grid.bisections() {
            Some(_) => cancel::local(self.world(), || cut::correct(&self.operator, function, coefficient)),
            None => f64::INFINITY,
        }
    }

    /// Two points on each of equal steps, which are about as long as the nodes are apart.
    fn line_rule(&self, axis: usize) -> (Vec<f64>, Vec<f64>) {
        const FEWEST_STEPS: f64 = 48.0;
        const MOST_STEPS: f64 = 4096.0;
        let bounds = self.bounds();
        let ([low, high], volume) = (bounds[axis], bounds.iter().map(|[low, high]| high - low).product::<f64>());
        let spacing = (volume / self.dofs as f64).powf(1.0 / bounds.len() as f64);
        let steps = ((high - low) / spacing).clamp(FEWEST_STEPS, MOST_STEPS) as usize;
        composite(&Vec::from_iter((0..=steps).map(|step| low + (high - low) * step as f64 / steps as f64)), 2)
    }

    fn fills_bounds(&self) -> bool {
        false
    }
}

impl Storage for MeshSpace {
    fn stored_slab(&self) -> Slab {
        stored::slab(self.world(), &self.operator.layout)
    }

    fn to_stored(&self, field: &[f64]) -> Vec<f64> {
        self.stored().store(field)
    }

    fn to_field(&self, stored: &[f64]) -> Vec<f64> {
        self.stored().restore(&self.operator.layout, stored)
    }

    fn geometry(&self) -> Vec<(&'static str, Table)> {
        vec![("points", self.stored().points(self.world(), &self.operator.cells, &self.operator.layout))]
    }

    fn cells(&self) -> Vec<(&'static str, Table)> {
        stored::cells(self.world(), &self.operator.cells, &self.operator.layout)
    }
}

impl Indicators for MeshSpace {
    fn assess(&self, parts: &[Integrand], demands: Demands) -> Box<dyn Assessment> {
        Box::new(assess(&self.operator, &self.grid, &self.topology, parts, demands))
    }
}
