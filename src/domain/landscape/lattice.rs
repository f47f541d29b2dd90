//! A lattice, whose wells hold atoms only if their bottom plus their zero-point energy lies below lambda.

use std::f64::consts::PI;

use super::{
    Landscape,
    map::{Map, SIDE},
    probe::{Spot, descend, lowest, outward},
};
use crate::terms::Interaction;

/// A lattice is probed at the lowest point of each of so many slabs across an axis, in 1, 2 and 3 dimensions.
const SLABS: [usize; 3] = [64, 30, 12];
/// With fewer wells than this, each is taken to hold atoms if its bottom lies below the level.
pub const LATTICE: usize = 5;
/// The part of its estimated zero-point energy that a well surely has: one of a lattice, and one that stands alone.
pub const SURE_IN_LATTICE: f64 = 0.98;
pub const SURE_ALONE: f64 = 0.5;

impl Landscape {
    /// If the map shows many wells below `level`: the lowest in each slab across each axis, and the least of their
    /// zero-point energies, which is no more than `most`.
    pub(super) fn lattice(
        &self,
        map: &Map,
        profiles: &[Vec<usize>],
        level: f64,
        most: f64,
    ) -> Option<(Vec<Vec<Option<Spot>>>, f64)> {
        if map.dips().get(LATTICE - 1).is_none_or(|&dip| map.values[dip] >= level) {
            return None;
        }
        // The shortest wavelength below the level sets how well a bottom must be known.
        let wavelength = (level - self.home.value).sqrt().recip();
        let steps = [wavelength.min(map.least_step()) / 4.0, wavelength / 100.0];
        let well = |slab: &[usize]| {
            let start = map.spot(slab[lowest(&slab.iter().map(|&index| map.values[index]).collect::<Vec<_>>())]);
            (start.value < level).then(|| descend(&|points| self.probe.at(points), profiles.len(), start.at, steps))
        };
        let planes = map.side / SLABS[profiles.len() - 1];
        let slabs: Vec<Vec<Option<Spot>>> =
            profiles.iter().map(|profile| profile.chunks(planes).map(well).collect()).collect();
        let least =
            slabs.iter().flatten().flatten().map(|well| self.probe.zero_points(*well)).fold(f64::INFINITY, f64::min);
        Some((slabs, (SURE_IN_LATTICE * least).min(most).max(0.0)))
    }

    /// An estimate of lambda, and the zero-point energy within it, if `window` shows a lattice below `level`.
    ///
    /// It is the Thomas-Fermi level in the envelope of the wells' bottoms, taken as a sum over the axes, with a coupling
    /// that is raised by the crowding of the atoms into the wells.
    pub fn lattice_level(&self, window: &[[f64; 2]], level: f64, interaction: &Interaction) -> Option<[f64; 2]> {
        let map = Map::new(&self.probe, window, SIDE[window.len() - 1]);
        let profiles: Vec<Vec<usize>> = (0..window.len()).map(|axis| map.profile(axis)).collect();
        let (slabs, zero_point) = self.lattice(&map, &profiles, level, f64::INFINITY)?;
        let (mut heights, mut room) = (vec![0.0], 1.0);
        for (axis, slabs) in slabs.iter().enumerate() {
            let rises = slabs.iter().flatten().map(|well| (well.value - self.home.value).max(0.0));
            heights = rises.flat_map(|rise| heights.iter().map(move |height| height + rise)).collect();
            room *= (window[axis][1] - window[axis][0]) / slabs.len() as f64 / self.crowding(axis);
        }
        let (mut low, mut high) = (0.0, level - self.home.value);
        for _ in 0..20 {
            let depth = (low + high) / 2.0;
            let mass = room * heights.iter().map(|height| (depth - height).max(0.0)).sum::<f64>();
            *(if mass >= interaction.coupling_at(depth) { &mut high } else { &mut low }) = depth;
        }
        Some([self.home.value + zero_point + high, zero_point])
    }

    /// The period along `axis` times the integral of the fourth power of a well's Gaussian. It is 1 with no lattice.
    fn crowding(&self, axis: usize) -> f64 {
        let to_crest = |side: usize| {
            let (direction, reach) = (outward(axis, side), self.probe.reach(self.home, outward(axis, side))?);
            let crest =
                (self.probe.crest(self.home.at, direction, [0.0, reach], 2).at[axis] - self.home.at[axis]).abs();
            (crest < 0.99 * reach).then_some(crest)
        };
        let period = to_crest(0).zip(to_crest(1)).map_or(0.0, |(behind, ahead)| behind + ahead);
        (period * (self.probe.zero_point(self.home, outward(axis, 1)) / PI).sqrt()).max(1.0)
    }
}
