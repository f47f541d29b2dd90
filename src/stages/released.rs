//! Reads a checkpoint of this program or of any release.

use serde::Deserialize;

use super::notes::{Checkpoint, MethodNotes, ModesGrid, ModesNotes, Notes, RankingNotes, VERSION};
use crate::{
    adapt::notes::{Base, BaseSpectrum, Correction, DescentNotes, GridNotes, Phase, RefinementNotes},
    error::{Error, Result},
    ground::Ending,
    space::Space,
    spectrum::{MinimumProgress, Spectrum, bogoliubov::Effort},
    store::Stored,
};

impl Checkpoint {
    /// `space` is that of the file's grid. Collective.
    pub fn read(stored: &Stored, space: &dyn Space) -> Result<Self> {
        let json = &stored.record.notes;
        let notes = match json["version"].as_u64() {
            None => Unversioned::deserialize(json).ok().map(Notes::from),
            Some(version) => Notes::deserialize(json).ok().filter(|_| version == u64::from(VERSION)),
        };
        let unknown = || Error::System("the checkpoint's state of the search cannot be understood".into());
        let entries = stored.summary.as_ref().ok().and_then(|summary| summary.modes.clone()).unwrap_or_default();
        Ok(Self {
            notes: notes.filter(|notes| notes.method.since < stored.history.len()).ok_or_else(unknown)?,
            u: stored.u(space)?,
            fields: stored.further_fields(space)?,
            history: stored.history.clone(),
            spectrum: stored.record.spectrum.clone(),
            spectrum_vector: stored.mode(space)?,
            modes: stored.modes(space)?.into_iter().zip(entries).collect(),
        })
    }
}

/// The notes of the first two releases, in their words. The first has no more than the keys that lack a default.
#[derive(Deserialize)]
struct Unversioned {
    #[serde(flatten)]
    method: MethodNotes,
    escapes: usize,
    sown: bool,
    ladder: Ladder,
    #[serde(default)]
    doubt: MinimumProgress,
    #[serde(default)]
    survey: RankingNotes,
    modes: Option<ModesOnBase>,
    watched: Option<f64>,
    bogoliubov: Option<Bogoliubov>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Ladder {
    tolerance: f64,
    is_slow: bool,
    tried: Vec<[f64; 2]>,
    for_modes: usize,
    nudges: usize,
    ceiling: Option<f64>,
    base: Option<LadderBase>,
    levels: Vec<f64>,
    done: bool,
    reopened: bool,
    cause: Option<String>,
}

#[derive(Deserialize)]
struct LadderBase {
    dofs: f64,
    values: [f64; 2],
    indicators: [f64; 2],
    is_cheap: bool,
    spectrum: Option<BaseSpectrum>,
    highest: f64,
    verdict: Option<(f64, [f64; 2])>,
}

#[derive(Deserialize)]
struct ModesOnBase {
    spectrum: Spectrum,
}

#[derive(Deserialize)]
struct Bogoliubov {
    count: usize,
    phase: String,
    effort: Effort,
    estimates: usize,
    missed: Option<String>,
}

/// The first release had no base, so the grid that it was on is a candidate. Modes that were under way keep their pairs, and
/// measure their errors anew.
impl From<Unversioned> for Notes {
    fn from(old: Unversioned) -> Self {
        let Ladder { tolerance, is_slow, tried, for_modes, nudges, ceiling, base, levels, done, reopened, cause } =
            old.ladder;
        let base = base.map(|LadderBase { dofs, values, indicators, is_cheap, spectrum, highest, verdict }| {
            let reviews = usize::from(done) + usize::from(reopened);
            (Base { dofs, values, indicators, levels, is_cheap, spectrum, highest, reviews }, verdict)
        });
        let phase = match (done, base) {
            (false, None) => Phase::Candidate,
            (false, Some((base, _))) => Phase::Richer(base),
            (true, Some((base, Some((part, of_walls))))) => {
                Phase::Last(Some(Correction { is_direct: false, base, part, of_walls }))
            }
            (true, _) => Phase::Last(None),
        };
        let modes = old.bogoliubov.map(|Bogoliubov { count, phase, effort, estimates, missed }| {
            let ending = missed.map_or(Ending::Converged, Ending::AccuracyMissed);
            let grid = if phase == "Given" { ModesGrid::Stays(ending) } else { ModesGrid::IsRefined };
            ModesNotes { count, grid, effort, estimates, goal: Default::default() }
        });
        let grids = GridNotes { tolerance, is_slow, tried, small_wall_moves: nudges };
        Self {
            version: VERSION,
            method: old.method,
            descent: DescentNotes { grids, is_seeded: old.sown, least_kinetic: old.watched, slides: false },
            refinement: RefinementNotes { phase, ceiling, obstacle: cause, escapes: old.escapes },
            minimum: old.doubt,
            spectrum_goal: old.modes.map(|modes| (for_modes, modes.spectrum)),
            ranking: old.survey,
            modes,
        }
    }
}
