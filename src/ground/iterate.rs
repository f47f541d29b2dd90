//! A normalised state, with its eigenvalue, its energy and its residual.

use crate::{
    error::{Error, Result},
    petsc::Event,
    space::algebra::dot,
    terms::{About, Directions, Energies, Hamiltonian, Line, Potential, Preconditioners, State},
};

/// The rounding errors of a residual, in units of the machine's precision times the norm of the operator.
const ROUNDING: f64 = 10.0;
/// Near that limit, the residual leaves out the waves whose kinetic energy is above this many times the scale.
const SHORT_WAVES: f64 = 10.0;

/// After a shorter step than this, a mean field may be updated, and need not be worked out anew.
const NEARBY: f64 = 1e-2;

/// Energies are measured from the Hamiltonian's offset. Every method that computes is collective.
pub struct Iterate {
    pub hamiltonian: Hamiltonian,
    pub u: State,
    /// The load of the linear terms, `(-1/2 Laplace + V) u`.
    pub linear: Vec<f64>,
    /// The load `A_u u - lambda u`, without its parts along `free`.
    pub defect: Vec<f64>,
    /// `(A_u u, u)`.
    pub lambda: f64,
    pub energy: f64,
    /// A positive size of `A_u u`.
    pub scale: f64,
    /// The norm of `defect`, divided by `scale`.
    pub residual: f64,
    pub energies: Energies,
    /// The shifts and turns that cost nothing, as of the last time that everything was measured. The grid's faint force
    /// along them is part of its error, and no iteration need follow it.
    pub free: Directions,
    /// The norm of the operator, as far as it magnifies the rounding errors of `u`.
    largest_kinetic: f64,
    updated: bool,
    /// For the norm near the limit of rounding. Made when first needed.
    damper: Option<Preconditioners>,
}

impl Iterate {
    /// Takes a normalised `u` as it is, bit for bit.
    pub fn of(hamiltonian: &Hamiltonian, u: State) -> Result<Self> {
        let (hamiltonian, linear, defect) = (hamiltonian.clone(), u.zeros(), u.zeros());
        let [lambda, energy, scale, residual, largest_kinetic] = [0.0; 5];
        let (energies, free, updated, damper) = Default::default();
        let mut iterate = Self {
            hamiltonian,
            u,
            linear,
            defect,
            lambda,
            energy,
            scale,
            residual,
            energies,
            free,
            largest_kinetic,
            updated,
            damper,
        };
        iterate.measure()?;
        Ok(iterate)
    }

    /// The iterate `w / |w|`, with each group's share of the atoms.
    pub fn normalised(hamiltonian: &Hamiltonian, mut w: State) -> Result<Self> {
        hamiltonian.normalise(&mut w)?;
        Self::of(hamiltonian, w)
    }

    /// Becomes `w / |w|`.
    pub fn replace(&mut self, w: Vec<f64>) -> Result<()> {
        let mut w = self.u.like(w);
        self.hamiltonian.normalise(&mut w)?;
        self.u = w;
        self.measure()
    }

    pub fn about(&self) -> About<'_> {
        About { hamiltonian: &self.hamiltonian, u: &self.u, energies: &self.energies }
    }

    /// Works out everything from `u` anew.
    pub fn measure(&mut self) -> Result<()> {
        self.hamiltonian.linear(&self.u, &mut self.linear);
        (self.updated, self.energies, self.free) = Default::default();
        self.energies = self.hamiltonian.energies(&self.u, &self.linear);
        self.free = Directions::free(self.about())?;
        self.find_residual()
    }

    /// Goes from the point `from` of `line` to the point `to`. Its direction is `p`, with the load `linear_p`. It applies
    /// no linear term.
    pub fn move_along(&mut self, line: &Line, [from, to]: [f64; 2], p: &[f64], linear_p: &[f64]) -> Result<()> {
        let _event = Event::begin(c"Slide", 6 * p.len());
        line.advance([from, to], &mut self.u, p);
        line.advance([from, to], &mut self.linear, linear_p);
        self.updated = true;
        let before = Some(std::mem::take(&mut self.energies)).filter(|_| (to - from).abs() * line.length() < NEARBY);
        let measured = || self.hamiltonian.energies_near(&self.u, &self.linear, before.unwrap_or_default());
        self.energies = line.energies(&self.hamiltonian, to).unwrap_or_else(measured);
        self.find_residual()
    }

    /// Whether `linear` comes from earlier loads, and not from `u` itself.
    pub fn is_updated(&self) -> bool {
        self.updated
    }

    fn find_residual(&mut self) -> Result<()> {
        Energies { energy: self.energy, lambda: self.lambda, scale: self.scale, .. } = self.energies;
        let mut norm = self.hamiltonian.defect(&self.u, &self.linear, &self.energies, &mut self.defect);
        if !self.free.0.is_empty() {
            self.free.take_from_load(&self.u, &mut self.defect);
            norm = self.hamiltonian.norm_of_defect(&self.defect);
        }
        self.residual = norm / self.scale;
        if !self.residual.is_finite() {
            return Err(Error::System(
                "the iterate overflowed: rescale the problem, so that V and the interaction are moderate".into(),
            ));
        }
        self.largest_kinetic = self.hamiltonian.largest_kinetic_on(&self.u);
        if self.residual < self.rounding() {
            self.residual = self.residual.min(self.damped_residual()?);
        }
        Ok(())
    }

    /// Each component's lambda_j, for V as given.
    pub fn levels(&self) -> Vec<f64> {
        self.energies.levels.iter().map(|level| level + self.hamiltonian.offset()).collect()
    }

    /// The highest of them, from the offset.
    pub fn highest_level(&self) -> f64 {
        self.energies.levels.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    /// The energy and lambda, for V as given.
    pub fn values(&self) -> [f64; 2] {
        [self.energy, self.lambda].map(|value| value + self.hamiltonian.offset())
    }

    /// The integral of `1/2 |grad u|^2`, with the other linear terms but V. It sets the scale of the gaps above a state that is not flat.
    pub fn kinetic(&self) -> f64 {
        (self.energies.linear - self.hamiltonian.trap_energy(&self.u)).max(0.0)
    }

    /// About the gap above the state, as the floor of a preconditioner. A lower one suits the slowest modes, and overshoots
    /// for the others.
    pub fn gap(&self) -> f64 {
        0.1 * self.scale + 2.0 * self.kinetic()
    }

    /// The residual below which rounding on this grid begins to show.
    pub fn rounding(&self) -> f64 {
        ROUNDING * f64::EPSILON * (1.0 + self.largest_kinetic / self.scale)
    }

    /// The residual without the short waves, where rounding errors gather.
    fn damped_residual(&mut self) -> Result<f64> {
        let (floor, mut damped) = (SHORT_WAVES * self.scale, self.u.zeros());
        let mut damper = self.damper.take().map_or_else(|| Preconditioners::new(&self.hamiltonian), Ok)?;
        damper.update(self.about(), floor, Potential::TRAP.minus(floor), 0.0)?;
        self.damper.insert(damper).apply(&self.defect, &mut damped);
        let hamiltonian = &self.hamiltonian;
        let parts = hamiltonian
            .planes()
            .map(|(j, place)| hamiltonian.conserved.weight(j) * dot(&self.defect[place.clone()], &damped[place]));
        Ok((floor * hamiltonian.world().sum(parts.sum::<f64>())).sqrt() / self.scale)
    }
}
