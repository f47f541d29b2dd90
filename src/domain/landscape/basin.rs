//! Tells the trap from what lies beyond its barrier, where V may be below lambda and yet no atoms belong.

use std::collections::HashMap;

use super::{
    Landscape,
    escape::Exits,
    map::Map,
    probe::{FAR, Spot, distance},
};

/// Another well is a part of the trap, though it is lower than the cloud's, if its level of escape is lower by no more
/// than this part of the depth: a tweezer of an array, say.
const SIBLING: f64 = 5e-3;

impl Landscape {
    /// Whether atoms at `level` that lie at `spot` are in the trap.
    pub(super) fn holds(&self, spot: Spot, level: f64) -> bool {
        let (Some(way), Some(depth)) = (self.escape(), self.depth()) else { return true };
        let own = Exits::new(&self.probe, spot, false).along_axes();
        own > level && (spot.value >= self.home.value || own >= way.pass.value - SIBLING * depth)
    }

    /// For each point of the map, whether it drains to a place outside the trap where V is below `level`.
    pub(super) fn outside(&self, map: &Map, level: f64) -> Vec<bool> {
        let downhill: Vec<usize> = (0..map.values.len()).map(|index| map.downhill(index)).collect();
        let drain = |mut index: usize| {
            while downhill[index] != index {
                index = downhill[index];
            }
            index
        };
        let flooded = self.around.map(|_| flood(map, drain(map.index_at(self.home.at)), level));
        let is_outside = |dip: usize| {
            let mut spot = map.spot(dip);
            if let Some(flooded) = &flooded {
                if flooded[dip] {
                    return false;
                } else if spot.value < level {
                    return true;
                }
            }
            if map.is_on_rim(dip) || flooded.is_some() {
                spot = self.probe.bottom(spot.at, map.least_step() / 4.0);
            }
            let is_apart = |flooded: &Vec<bool>| !flooded[drain(map.index_at(spot.at))];
            spot.value < level
                && (distance(spot.at, [0.0; 3]) > FAR
                    || flooded.as_ref().map_or_else(|| !self.holds(spot, level), is_apart))
        };
        let mut verdicts = HashMap::new();
        (0..map.values.len()).map(drain).map(|dip| *verdicts.entry(dip).or_insert_with(|| is_outside(dip))).collect()
    }
}

/// The points that are joined to `start` below `level`.
fn flood(map: &Map, start: usize, level: f64) -> Vec<bool> {
    let (mut flooded, mut pending) = (vec![false; map.values.len()], vec![start]);
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut flooded[index], true) {
            pending.extend(map.neighbours(index).filter(|&k| map.values[k] < level && !flooded[k]));
        }
    }
    flooded
}
