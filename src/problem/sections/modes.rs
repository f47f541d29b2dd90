//! The `[modes]` table.

use std::f64::consts::TAU;

use crate::{
    error::Result,
    points::Point,
    problem::{
        Domain,
        file::{Document, Entry, Value},
    },
};

/// A quasimomentum below this part of the Brillouin zone is 0 but for rounding.
const ROUNDING: f64 = 1e-9;

/// It is taken into the first Brillouin zone, and is `None` if it is 0 there.
pub fn quasimomentum(document: &Document, domain: &Domain, periodic: [bool; 3]) -> Result<Option<Point>> {
    let Some(entry) = document.get("modes.quasimomentum") else { return Ok(None) };
    let axes = Vec::from_iter((0..3).filter(|&axis| periodic[axis]));
    let (Domain::Box(walls), false) = (domain, axes.is_empty()) else {
        return Err(entry.error("needs a periodic axis; name one in `domain.periodic`"));
    };
    let items = if matches!(entry.value, Value::List(_)) { entry.items() } else { std::slice::from_ref(entry) };
    if items.len() != axes.len() {
        return Err(entry.expected(&format!("one number for each periodic axis, which makes {}", axes.len())));
    }
    let mut q = [0.0; 3];
    for (axis, number) in axes.into_iter().zip(items.iter().map(Entry::number)) {
        let zone = TAU / (walls[axis][1] - walls[axis][0]);
        let zones = number? / zone;
        // The edge of the zone keeps its sign.
        let part = zones - (zones * (1.0 - ROUNDING)).round();
        q[axis] = if part.abs() > ROUNDING { part * zone } else { 0.0 };
    }
    Ok(Some(q).filter(|&q| q != [0.0; 3]))
}
