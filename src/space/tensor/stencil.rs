//! The work of the operator within one rank: `M (Tx + Ty + Tz + c) x`.
//!
//! A pencil is a few whole rows of the planes of one cell. Tz is applied to it first. Then each of its planes, a
//! [`Tile`], gets Ty, Tx, c and M in registers, while the data of the next pencil is fetched.

use super::{
    banded::{Row, reach},
    dense::{Store, multiply},
    tile::{Band, LINE, Tile, tallest},
};
use crate::space::{algebra::combine, simd::dispatch};

pub struct Stencil {
    bands: [Vec<Band>; 3],
    /// The mass along each axis.
    pub mass: [Vec<f64>; 3],
}

impl Stencil {
    /// `rows` holds T along each axis, with its columns numbered like its rows.
    pub fn new(rows: [Vec<Row>; 3], mass: [Vec<f64>; 3]) -> Self {
        assert!(rows.iter().zip(&mass).all(|(rows, mass)| rows.len() == mass.len() && reach(rows).end <= mass.len()));
        let height = tallest();
        Self {
            bands: [
                Band::along(&rows[0]),
                Band::across(&rows[1], height, height),
                Band::across(&rows[2], height, usize::MAX),
            ],
            mass,
        }
    }

    pub fn apply(&self, c: &[f64], x: &[f64], load: &mut [f64], room: &mut Vec<f64>) {
        let ([along, across, layers], [mx, my, mz]) = (&self.bands, &self.mass);
        let (nx, plane) = (mx.len(), mx.len() * my.len());
        assert!([c.len(), x.len(), load.len()] == [plane * mz.len(); 3]);
        if x.is_empty() {
            return;
        }
        let highest = |bands: &[Band]| bands.iter().map(|band| band.rows.len()).fold(0, usize::max);
        // An odd number of lines keeps the planes of a pencil apart in the cache.
        let stride = LINE * ((highest(across) * nx).div_ceil(LINE) | 1);
        let (pencil, heads) = (highest(layers) * stride, if layers.len() > 1 { plane } else { 0 });
        room.resize(room.len().max(LINE + pencil + heads), 0.0);
        let skip = room.as_ptr().addr().wrapping_neg() / size_of::<f64>() % LINE;
        let (sums, heads) = room[skip..].split_at_mut(pencil);

        for (number, layer) in layers.iter().enumerate() {
            let (height, depth) = (layer.rows.len(), layer.columns.len());
            for across in across {
                let (offset, area) = (across.rows.start * nx, across.rows.len() * nx);
                let from = |k: usize| (&x[k * plane + offset..], plane);
                multiply(
                    [height, area, depth],
                    (&layer.by_row, depth),
                    from(layer.columns.start),
                    (sums, stride),
                    Store::Set,
                );
                if !layer.head.is_empty() {
                    combine(1.0, &mut sums[..area], 1.0, &heads[offset..][..area]);
                }
                // The next layer's head reads this pencil, which is in the cache now.
                if let Some(next) = layers.get(number + 1) {
                    let out = (&mut heads[offset..], area);
                    multiply([1, area, next.head.len()], (&next.head, 0), from(next.head_start()), out, Store::Set);
                }
                for (k, sums) in layer.rows.clone().zip(sums.chunks(stride)) {
                    let place = k * plane..(k + 1) * plane;
                    let (c, x, load) = (&c[place.clone()], &x[place.clone()], &mut load[place]);
                    let next = if k + 1 < layer.rows.end { plane } else { area.wrapping_sub((height - 1) * plane) };
                    dispatch(Tile { along, across, mx, my, mz: mz[k], sums, c, x, load, next });
                }
            }
        }
    }
}
