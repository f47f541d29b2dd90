//! The places and the sizes at which attraction may gather a cloud in a trap. Nothing here communicates.

use super::{
    ansatz::{Ansatz, Variational},
    find_box::find_box,
    landscape::{
        LIMIT, Landscape, Map,
        probe::{Probe, distance},
    },
    self_bound::box_around,
};
use crate::{
    points::Point,
    problem::{Domain, Problem},
};

/// The points along each axis on which wells are sought, in 1, 2 and 3 dimensions.
const SIDE: [usize; 3] = [2047, 121, 25];
/// So many of the lowest wells are weighed, and so many of the best are tried, in 1, 2 and 3 dimensions.
const WELLS_WEIGHED: usize = 48;
const WELLS_TRIED: [usize; 3] = [8, 5, 3];
/// Energies that agree to this part are those of mirror images, or of one place.
const EQUAL: f64 = 1e-9;

pub struct Lump {
    pub cloud: Ansatz,
    /// A box of its own, where the first box of the trap would be far too wide for it, or lies elsewhere.
    pub walls: Option<Vec<[f64; 2]>>,
}

/// The minima of the [`Ansatz`] in the most promising wells, the lowest first. `bounds` are those of a domain that is given.
pub fn lumps(problem: &Problem, bounds: &[[f64; 2]]) -> Vec<Lump> {
    let open = (problem.domain == Domain::Open).then(|| Landscape::of(problem));
    let bounds = open.as_ref().and_then(|_| find_box(problem).ok()).unwrap_or_else(|| bounds.to_vec());
    // The box of a metastable state ends on its barrier, and stays there.
    let open = open.filter(|landscape| !landscape.may_leak(landscape.home.value));
    let is_within = |at: Point| bounds.iter().zip(at).all(|([low, high], x)| (*low..=*high).contains(&x));

    let probe = Probe { function: problem.confinement.clone(), dimension: bounds.len() };
    let map = Map::new(&probe, &bounds, SIDE[bounds.len() - 1]);
    let dips = map.dips().into_iter().take(WELLS_WEIGHED).map(|dip| map.spot(dip).at);
    let marks = probe.function.landmarks(&bounds).into_iter().take(WELLS_WEIGHED);
    // A periodic axis may have its lowest well on the seam, and a flat V has none at all.
    let others = [map.spot(map.values.len() / 2).at, map.lowest().at];
    let bottoms = dips.chain(marks).chain(others).map(|at| probe.bottom(at, map.least_step() / 4.0));
    let is_in_domain = |at: Point| is_within(at) || problem.periodic.contains(&true);
    let mut wells = Vec::from_iter(bottoms.filter(|well| is_in_domain(well.at) && well.value.is_finite()));
    wells.extend(open.iter().flat_map(|all| &all.wells).filter(|well| distance(well.at, [0.0; 3]) < LIMIT));
    wells.sort_by(|a, b| a.value.total_cmp(&b.value));
    wells.truncate(2 * WELLS_WEIGHED);
    let Some(lowest) = wells.first() else { return Vec::new() };

    // The most compact cloud of the lowest well tells the others apart best.
    let variational = Variational::new(problem, bounds.len());
    let compact = variational.minima(lowest.at).swap_remove(0);
    let is_allowed = |cloud: &Ansatz| open.is_some() || is_in_domain(cloud.centre);
    let places = wells.iter().map(|well| variational.moved(&compact, well.at)).filter(is_allowed).collect();
    let mut places = ranked(&variational, places);
    let is_near =
        |a: &Ansatz, b: &Ansatz| (0..bounds.len()).all(|k| (a.centre[k] - b.centre[k]).abs() < a.width(k) / 2.0);
    for k in (0..places.len()).rev() {
        if places[..k].iter().any(|better| is_near(better, &places[k])) {
            places.remove(k);
        }
    }
    let tried = WELLS_TRIED[bounds.len() - 1];
    let clouds = places.iter().take(tried).flat_map(|place| variational.minima(place.centre).into_iter().take(2));
    let lump = |cloud: Ansatz| {
        let has_own_box = open.is_some() && (variational.decay(&cloud).is_some() || !is_within(cloud.centre));
        Lump { walls: has_own_box.then(|| box_around(problem, &cloud)), cloud }
    };
    ranked(&variational, clouds.collect()).into_iter().take(tried + 1).map(lump).collect()
}

/// By rising energy, with one of any that are equal.
fn ranked(variational: &Variational, clouds: Vec<Ansatz>) -> Vec<Ansatz> {
    let mut all: Vec<(f64, Ansatz)> = clouds.into_iter().map(|cloud| (variational.energy(&cloud), cloud)).collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    all.dedup_by(|next, kept| next.0 - kept.0 <= EQUAL * kept.0.abs());
    all.into_iter().map(|(_, cloud)| cloud).collect()
}
