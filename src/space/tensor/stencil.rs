//! The kernel of the operator: `M (Tx + Ty + Tz + c) x` between the nodes of one rank.
//!
//! A tile is a few rows of a few planes. Tz is applied to it first. Then each vector of each row gets Ty, Tx, c and M
//! in registers, while the data of the next planes is fetched.

use std::{array, ops::Range, slice};

use pulp::{Simd, WithSimd};

use super::{
    banded::{Row, reach},
    dense::{Store, load, multiply},
};
use crate::space::simd::{arch, prefetch};

/// The most rows of a band: one vector of AVX-512, and as many sums as keep its arithmetic busy.
const HEIGHT: usize = 8;
/// The nodes of a tile in one plane. Larger tiles would leave the cache, and smaller ones read their neighbours more often.
const TILE: usize = 8192;

/// Consecutive rows of T. Only the last, a corner of a cell, may have a tail of entries beyond `columns`.
struct Band {
    rows: Range<usize>,
    columns: Range<usize>,
    by_row: Vec<f64>,
    /// Padded with zeros.
    by_column: Vec<[f64; HEIGHT]>,
    tail: Vec<f64>,
}

impl Band {
    fn new(all: &[Row], rows: Range<usize>, with_tail: bool) -> Self {
        let (own, whole) = (&all[rows.clone()], reach(&all[rows.clone()]));
        let others = reach(&own[..own.len() - 1]);
        let columns = if with_tail && !others.is_empty() { whole.start..others.end } else { whole.clone() };
        let entries = |column: usize| array::from_fn(|r| own.get(r).map_or(0.0, |row| row.get(column)));
        Self {
            by_row: own.iter().flat_map(|row| columns.clone().map(|column| row.get(column))).collect(),
            by_column: columns.clone().map(entries).collect(),
            tail: (columns.end..whole.end).map(|column| own[own.len() - 1].get(column)).collect(),
            rows,
            columns,
        }
    }

    /// Bands of whole vectors.
    fn along(rows: &[Row]) -> Vec<Self> {
        let band = |start: usize| Self::new(rows, start..rows.len().min(start + HEIGHT), false);
        (0..rows.len()).step_by(HEIGHT).map(band).collect()
    }

    /// Bands that end where cells do, and so hold few zeros.
    fn across(rows: &[Row]) -> Vec<Self> {
        let is_corner = |&i: &usize| i + 1 == rows.len() || rows[i + 1].first > rows[i].first;
        let ends: Vec<usize> = (0..rows.len()).filter(is_corner).map(|i| i + 1).collect();
        let (mut bands, mut start) = (Vec::new(), 0);
        for (k, &end) in ends.iter().enumerate() {
            if ends.get(k + 1).is_none_or(|next| next - start > HEIGHT) {
                let (count, parts) = (end - start, (end - start).div_ceil(HEIGHT));
                let cut = |part: usize| start + count * part / parts;
                bands.extend((0..parts).map(|part| Self::new(rows, cut(part)..cut(part + 1), true)));
                start = end;
            }
        }
        bands
    }
}

pub struct Stencil {
    bands: [Vec<Band>; 3],
    /// The mass along each axis.
    pub mass: [Vec<f64>; 3],
}

impl Stencil {
    /// `rows` holds T along each axis, with its columns numbered like its rows.
    pub fn new(rows: [Vec<Row>; 3], mass: [Vec<f64>; 3]) -> Self {
        assert!(rows.iter().zip(&mass).all(|(rows, mass)| rows.len() == mass.len() && reach(rows).end <= mass.len()));
        Self { bands: [Band::along(&rows[0]), Band::across(&rows[1]), Band::across(&rows[2])], mass }
    }

    pub fn apply(&self, c: &[f64], x: &[f64], load: &mut [f64], room: &mut Vec<f64>) {
        let ([along, across, layers], [mx, my, mz]) = (&self.bands, &self.mass);
        let (nx, plane) = (mx.len(), mx.len() * my.len());
        assert!([c.len(), x.len(), load.len()] == [plane * mz.len(); 3]);
        if x.is_empty() {
            return;
        }
        let ahead = layers.iter().map(|layer| layer.columns.end + layer.tail.len() - layer.rows.start).max();
        for strip in across.chunks((TILE * across.len() / plane).max(1)) {
            let rows = strip[0].rows.start..strip[strip.len() - 1].rows.end;
            let (offset, area) = (rows.start * nx, rows.len() * nx);
            room.resize(room.len().max(HEIGHT * area), 0.0);
            for layer in layers {
                let (height, depth) = (layer.rows.len(), layer.columns.len());
                let from = |k: usize| (&x[x.len().min(k * plane + offset)..], plane);
                multiply(
                    [height, area, depth],
                    (&layer.by_row, depth),
                    from(layer.columns.start),
                    (room, area),
                    Store::Set,
                );
                if !layer.tail.is_empty() {
                    let last = (&mut room[(height - 1) * area..], area);
                    multiply([1, area, layer.tail.len()], (&layer.tail, 0), from(layer.columns.end), last, Store::Add);
                }
                for (k, sums) in layer.rows.clone().zip(room.chunks(area)) {
                    let place = k * plane..(k + 1) * plane;
                    let (c, x, load) = (&c[place.clone()], &x[place.clone()], &mut load[place]);
                    let ahead = ahead.unwrap_or(0) * plane;
                    arch().dispatch(Tile { along, strip, mx, my, mz: mz[k], sums, c, x, load, ahead });
                }
            }
        }
    }
}

/// One plane of a tile. `c`, `x` and `load` are whole planes, and `sums` holds `Tz x` for the rows of `strip`.
struct Tile<'a> {
    along: &'a [Band],
    strip: &'a [Band],
    mx: &'a [f64],
    my: &'a [f64],
    mz: f64,
    sums: &'a [f64],
    c: &'a [f64],
    x: &'a [f64],
    load: &'a mut [f64],
    /// How far on in x the first plane lies that Tz has yet to read.
    ahead: usize,
}

impl WithSimd for Tile<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        for band in self.strip {
            match band.rows.len() {
                1 => self.rows::<S, 1>(simd, band),
                2 => self.rows::<S, 2>(simd, band),
                3 => self.rows::<S, 3>(simd, band),
                4 => self.rows::<S, 4>(simd, band),
                5 => self.rows::<S, 5>(simd, band),
                6 => self.rows::<S, 6>(simd, band),
                7 => self.rows::<S, 7>(simd, band),
                _ => self.rows::<S, HEIGHT>(simd, band),
            }
        }
    }
}

impl Tile<'_> {
    #[inline(always)]
    fn rows<S: Simd, const H: usize>(&mut self, simd: S, across: &Band) {
        let mass: [f64; H] = array::from_fn(|r| self.my[across.rows.start + r] * self.mz);
        for along in self.along {
            for i in along.rows.clone().step_by(S::F64_LANES) {
                if i + S::F64_LANES <= along.rows.end {
                    self.vector::<S, H, false>(simd, [along, across], &mass, i);
                } else {
                    self.vector::<S, H, true>(simd, [along, across], &mass, i);
                }
            }
        }
    }

    /// The vector from node `i` on, or the `PART` of one that is left, in each of the `H` rows of `across`.
    #[inline(always)]
    fn vector<S: Simd, const H: usize, const PART: bool>(
        &mut self,
        simd: S,
        [along, across]: [&Band; 2],
        mass: &[f64; H],
        i: usize,
    ) {
        let (nx, plane, left, j) = (self.mx.len(), self.x.len(), along.rows.end - i, across.rows.start);
        let (x, c, out) = (self.x.as_ptr(), self.c.as_ptr(), self.load.as_mut_ptr());
        // SAFETY: `Stencil::new` checked that the rows and columns of all bands lie within their axes, and `apply` that
        // the arrays hold whole planes. `across` has H rows, within the strip that `sums` covers. A whole vector ends
        // within `along`, a part touches only the nodes that are left, and the lanes of an instruction set divide HEIGHT.
        unsafe {
            let first = self.sums.as_ptr().add((j - self.strip[0].rows.start) * nx + i);
            let mut sums = [simd.splat_f64s(0.0); H];
            for (r, sum) in sums.iter_mut().enumerate() {
                *sum = load::<f64, S, PART>(simd, first.add(r * nx), left);
                let node = (j + r) * nx + i;
                prefetch(x.wrapping_add(node + self.ahead));
                prefetch(x.wrapping_add(node + plane + across.tail.len() * nx));
                prefetch(c.wrapping_add(node + plane));
                prefetch(out.wrapping_add(node + plane));
            }
            let mut tail = simd.splat_f64s(0.0);
            for (row, &entry) in (across.columns.end..).zip(&across.tail) {
                let values = load::<f64, S, PART>(simd, x.add(row * nx + i), left);
                tail = simd.mul_add_e_f64s(simd.splat_f64s(entry), values, tail);
            }
            for (row, entries) in (across.columns.start..).zip(&across.by_column) {
                let values = load::<f64, S, PART>(simd, x.add(row * nx + i), left);
                for r in 0..H {
                    sums[r] = simd.mul_add_e_f64s(simd.splat_f64s(entries[r]), values, sums[r]);
                }
            }
            let lines: [*const f64; H] = array::from_fn(|r| x.add((j + r) * nx + along.columns.start));
            for (column, entries) in along.by_column.iter().enumerate() {
                let entries = load::<f64, S, false>(simd, entries.as_ptr().add(i - along.rows.start), 0);
                for r in 0..H {
                    sums[r] = simd.mul_add_e_f64s(simd.splat_f64s(*lines[r].add(column)), entries, sums[r]);
                }
            }
            sums[H - 1] = simd.add_f64s(sums[H - 1], tail);
            let mx = load::<f64, S, PART>(simd, self.mx.as_ptr().add(i), left);
            for r in 0..H {
                let node = (j + r) * nx + i;
                let (c, x) =
                    (load::<f64, S, PART>(simd, c.add(node), left), load::<f64, S, PART>(simd, x.add(node), left));
                let value =
                    simd.mul_f64s(simd.mul_f64s(simd.splat_f64s(mass[r]), mx), simd.mul_add_e_f64s(c, x, sums[r]));
                if PART {
                    simd.partial_store_f64s(slice::from_raw_parts_mut(out.add(node), left), value);
                } else {
                    out.add(node).cast::<S::f64s>().write_unaligned(value);
                }
            }
        }
    }
}
