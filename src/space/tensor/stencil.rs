//! The kernel of the operator: `M (Tx + Ty + Tz + c) x` between the nodes of one rank.
//!
//! A pencil is a few whole rows of the planes of one cell. Tz is applied to it first. Then each vector of each row gets
//! Ty, Tx, c and M in registers, while the data of the next pencil is fetched.

use std::{array, hint::black_box, ops::Range, slice};

use pulp::{Simd, WithSimd};

use super::{
    banded::{Row, reach},
    dense::{Store, load, multiply},
};
use crate::space::{
    algebra::combine,
    simd::{Cache, arch, prefetch},
};

/// The most rows of a band in a plane: one vector of AVX-512, and as many sums as keep its arithmetic busy.
const HEIGHT: usize = 8;
/// The entries of a cache line.
const LINE: usize = 8;

/// A column of a band, padded with zeros.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Column([f64; HEIGHT]);

/// Consecutive rows of T. Only the first, a corner of a cell, may have a head of entries just before `columns`.
struct Band {
    rows: Range<usize>,
    columns: Range<usize>,
    by_row: Vec<f64>,
    /// Of the first `HEIGHT` rows.
    by_column: Vec<Column>,
    head: Vec<f64>,
}

impl Band {
    fn new(all: &[Row], rows: Range<usize>, with_head: bool) -> Self {
        let (own, whole) = (&all[rows.clone()], reach(&all[rows.clone()]));
        let others = reach(&own[1..]);
        let columns = if with_head && !others.is_empty() { others.start..whole.end } else { whole.clone() };
        let entries = |column: usize| Column(array::from_fn(|r| own.get(r).map_or(0.0, |row| row.get(column))));
        Self {
            by_row: own.iter().flat_map(|row| columns.clone().map(|column| row.get(column))).collect(),
            by_column: columns.clone().map(entries).collect(),
            head: (whole.start..columns.start).map(|column| own[0].get(column)).collect(),
            rows,
            columns,
        }
    }

    /// Bands of whole vectors.
    fn along(rows: &[Row]) -> Vec<Self> {
        let band = |start: usize| Self::new(rows, start..rows.len().min(start + HEIGHT), false);
        (0..rows.len()).step_by(HEIGHT).map(band).collect()
    }

    /// Bands that begin where cells do, and so hold few zeros. A cell of more than `tallest` rows is cut.
    fn across(rows: &[Row], least: usize, tallest: usize) -> Vec<Self> {
        let is_corner = |&i: &usize| i == rows.len() || rows[i].columns().end > rows[i - 1].columns().end;
        let ends: Vec<usize> = (1..=rows.len()).filter(is_corner).collect();
        let (mut bands, mut start) = (Vec::new(), 0);
        for (k, &end) in ends.iter().enumerate() {
            if ends.get(k + 1).is_none_or(|next| next - start > least) {
                let (count, parts) = (end - start, (end - start).div_ceil(tallest));
                let cut = |part: usize| start + count * part / parts;
                bands.extend((0..parts).map(|part| Self::new(rows, cut(part)..cut(part + 1), true)));
                start = end;
            }
        }
        bands
    }

    fn head_start(&self) -> usize {
        self.columns.start - self.head.len()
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
        Self {
            bands: [
                Band::along(&rows[0]),
                Band::across(&rows[1], HEIGHT, HEIGHT),
                Band::across(&rows[2], HEIGHT, usize::MAX),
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
        let tallest = |bands: &[Band]| bands.iter().map(|band| band.rows.len()).fold(0, usize::max);
        // An odd number of lines keeps the planes of a pencil apart in the cache.
        let stride = LINE * ((tallest(across) * nx).div_ceil(LINE) | 1);
        let (pencil, heads) = (tallest(layers) * stride, if layers.len() > 1 { plane } else { 0 });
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
                    arch().dispatch(Tile { along, across, mx, my, mz: mz[k], sums, c, x, load, next });
                }
            }
        }
    }
}

/// One plane of a pencil. `c`, `x` and `load` are whole planes, and `sums` holds `Tz x` for the rows of `across`.
struct Tile<'a> {
    along: &'a [Band],
    across: &'a Band,
    mx: &'a [f64],
    my: &'a [f64],
    mz: f64,
    sums: &'a [f64],
    c: &'a [f64],
    x: &'a [f64],
    load: &'a mut [f64],
    /// How far on the next tile lies.
    next: usize,
}

impl WithSimd for Tile<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.across.rows.len() {
            1 => self.rows::<S, 1>(simd),
            2 => self.rows::<S, 2>(simd),
            3 => self.rows::<S, 3>(simd),
            4 => self.rows::<S, 4>(simd),
            5 => self.rows::<S, 5>(simd),
            6 => self.rows::<S, 6>(simd),
            7 => self.rows::<S, 7>(simd),
            _ => self.rows::<S, HEIGHT>(simd),
        }
    }
}

impl Tile<'_> {
    #[inline(always)]
    fn rows<S: Simd, const H: usize>(mut self, simd: S) {
        let (nx, j) = (self.mx.len(), self.across.rows.start);
        let mass: [f64; H] = array::from_fn(|r| self.my[j + r] * self.mz);
        // Hidden, or the compiler would keep a pointer for each row of each array, and run out of registers.
        let offsets: [usize; H] = black_box(array::from_fn(|r| r * nx));
        let (x, c, out) = (self.x.as_ptr(), self.c.as_ptr(), self.load.as_ptr());
        let ahead = self.x.len() + H * nx;
        for along in self.along {
            // Memory is fastest if it is read in order, so these are not the places of the rows below.
            for line in 0..H {
                let node = j * nx + H * along.rows.start + LINE * line;
                prefetch(x.wrapping_add(node + ahead), Cache::Second);
                prefetch(c.wrapping_add(node.wrapping_add(self.next)), Cache::Second);
                prefetch(out.wrapping_add(node.wrapping_add(self.next)), Cache::Second);
            }
            for offset in offsets {
                let node = offset + along.rows.start + 2 * LINE;
                prefetch(x.wrapping_add(j * nx + node), Cache::First);
                prefetch(c.wrapping_add(j * nx + node), Cache::First);
                prefetch(self.sums.as_ptr().wrapping_add(node), Cache::First);
            }
            for i in along.rows.clone().step_by(S::F64_LANES) {
                if i + S::F64_LANES <= along.rows.end {
                    self.vector::<S, H, false>(simd, along, &mass, &offsets, i);
                } else {
                    self.vector::<S, H, true>(simd, along, &mass, &offsets, i);
                }
            }
        }
    }

    /// The vector from node `i` on, or the `PART` of one that is left, in each of the `H` rows.
    #[inline(always)]
    fn vector<S: Simd, const H: usize, const PART: bool>(
        &mut self,
        simd: S,
        along: &Band,
        mass: &[f64; H],
        offsets: &[usize; H],
        i: usize,
    ) {
        let (across, nx, left) = (self.across, self.mx.len(), along.rows.end - i);
        let (x, first) = (self.x.as_ptr(), across.rows.start * nx);
        // SAFETY: `Stencil::new` checked that the rows and columns of all bands lie within their axes, and `apply` that
        // the arrays hold whole planes. `across` has H rows, which `sums` covers. A whole vector ends within `along`,
        // a part touches only the nodes that are left, and the lanes of an instruction set divide HEIGHT.
        unsafe {
            let mut sums = [simd.splat_f64s(0.0); H];
            for r in 0..H {
                sums[r] = load::<f64, S, PART>(simd, self.sums.as_ptr().add(i + offsets[r]), left);
            }
            let mut head = simd.splat_f64s(0.0);
            for (row, &entry) in (across.head_start()..).zip(&across.head) {
                let values = load::<f64, S, PART>(simd, x.add(row * nx + i), left);
                head = simd.mul_add_e_f64s(simd.splat_f64s(entry), values, head);
            }
            for (row, entries) in (across.columns.start..).zip(&across.by_column) {
                let values = load::<f64, S, PART>(simd, x.add(row * nx + i), left);
                for r in 0..H {
                    sums[r] = simd.mul_add_e_f64s(simd.splat_f64s(entries.0[r]), values, sums[r]);
                }
            }
            for (column, entries) in (first + along.columns.start..).zip(&along.by_column) {
                let entries = load::<f64, S, false>(simd, entries.0.as_ptr().add(i - along.rows.start), 0);
                for r in 0..H {
                    sums[r] = simd.mul_add_e_f64s(simd.splat_f64s(*x.add(column + offsets[r])), entries, sums[r]);
                }
            }
            sums[0] = simd.add_f64s(sums[0], head);
            let mx = load::<f64, S, PART>(simd, self.mx.as_ptr().add(i), left);
            let (c, out) = (self.c.as_ptr(), self.load.as_mut_ptr());
            for r in 0..H {
                let node = first + i + offsets[r];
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
