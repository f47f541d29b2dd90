//! Seeks the wells of V in all of space.

use super::{
    map::Map,
    probe::{CAUTIOUS, FAR, Probe, Spot, distance, geometric, outward},
};
use crate::points::Point;

/// The points along each axis of a map, in 1, 2 and 3 dimensions. Its centre is one of them.
const SIDE: [usize; 3] = [401, 41, 11];
/// Each map is this much wider than the last.
const ZOOM: f64 = 4.0;
const DIPS_A_MAP: usize = 4;
/// Features of the formula are sought this far from the origin, and so many of the lowest are tried.
const LANDMARK_REACH: f64 = 1e6;
const MOST_LANDMARKS: usize = 128;
/// How often the search moves on to the surroundings of a lower well.
const MOST_MOVES: usize = 8;

struct Search<'a> {
    probe: &'a Probe,
    wells: Vec<Spot>,
}

impl Search<'_> {
    fn descend(&mut self, start: Spot, step: f64) {
        let is_known = |spot: Spot, within: f64| {
            self.wells.iter().any(|well| well.value <= spot.value && distance(well.at, spot.at) <= within)
        };
        if start.value.is_finite() && !is_known(start, 4.0 * step) {
            let well = self.probe.bottom(start.at, step);
            if well.value.is_finite() && distance(well.at, [0.0; 3]) < 2.0 * FAR && !is_known(well, CAUTIOUS.min(step))
            {
                self.wells.push(well);
            }
        }
    }

    /// Descends from the lowest dips of maps about `centre`, whose half widths lie between `least` and `most`.
    fn scan(&mut self, centre: Point, least: f64, most: f64) {
        let dimension = self.probe.dimension;
        for half in geometric(least, ZOOM, most) {
            let window: Vec<[f64; 2]> = centre[..dimension].iter().map(|x| [x - half, x + half]).collect();
            let map = Map::new(self.probe, &window, SIDE[dimension - 1]);
            map.dips().into_iter().take(DIPS_A_MAP).for_each(|dip| self.descend(map.spot(dip), map.least_step() / 4.0));
        }
    }

    fn lowest(&self) -> Option<Spot> {
        self.wells.iter().copied().min_by(|a, b| a.value.total_cmp(&b.value))
    }
}

/// The wells that show on maps of every scale, and those at the centres of the formula's features, the lowest first.
/// `first` is where a descent from the origin ends.
pub fn find(probe: &Probe, first: Spot) -> Vec<Spot> {
    let is_well = first.value.is_finite() && distance(first.at, [0.0; 3]) < 2.0 * FAR;
    let mut search = Search { probe, wells: Vec::from_iter(is_well.then_some(first)) };
    search.scan([0.0; 3], FAR / ZOOM.powi(17), 2.0 * FAR);

    let landmarks = probe.function.landmarks(&vec![[-LANDMARK_REACH, LANDMARK_REACH]; probe.dimension]);
    let mut marked: Vec<Spot> =
        landmarks.iter().zip(probe.at(landmarks.clone())).map(|(&at, value)| Spot { at, value }).collect();
    marked.sort_by(|a, b| a.value.total_cmp(&b.value));
    marked.into_iter().take(MOST_LANDMARKS).for_each(|start| search.descend(start, CAUTIOUS));

    // A map about the origin does not resolve a lattice whose lowest wells lie far from there.
    for _ in 0..MOST_MOVES {
        let Some(lowest) = search.lowest().filter(|_| search.wells.len() > 1) else { break };
        let Some(size) = probe.reach(lowest, outward(0, 1)) else { break };
        search.scan(lowest.at, 2.0 * size, 2.0 * size * ZOOM.powi(4));
        if search.lowest() == Some(lowest) {
            break;
        }
    }
    search.wells.sort_by(|a, b| a.value.total_cmp(&b.value));
    search.wells
}
