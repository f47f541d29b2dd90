//! The momentum density: the squared Fourier transform of a state on the grid of an export. Rank 0 holds all of it.

use std::f64::consts::{PI, TAU};

use crate::{
    error::{Error, Result},
    report::{
        raster::{Raster, Ruler},
        table::product,
    },
    run::context::Context,
    space::fourier::{Complex, Lines},
};

/// Rank 0 then needs 1.6 GB.
const MOST_POINTS: usize = 1 << 26;
/// Waves beyond this part of the largest wave number count as lying at the edge.
const EDGE: f64 = 0.8;

pub fn check(rulers: &[Ruler]) -> Result<()> {
    let counts = Vec::from_iter(rulers.iter().map(|ruler| ruler.count));
    if counts.contains(&1) {
        Err(Error::Input("--momentum needs two or more points along each axis".into()))
    } else if counts.iter().product::<usize>() > MOST_POINTS {
        let (counts, most) = (product(&counts), MOST_POINTS.ilog2());
        Err(Error::Input(format!("--points: {counts} points are above the limit of 2^{most} for --momentum")))
    } else {
        Ok(())
    }
}

/// The wave numbers of the points of `ruler`. They rise, and have 0 at the index `count / 2`.
pub fn wave_numbers(ruler: &Ruler) -> Ruler {
    let (step, below) = (TAU / (ruler.extent[1] - ruler.extent[0]), (ruler.count / 2) as f64);
    Ruler { extent: [-below * step, (ruler.count as f64 - below) * step], ..*ruler }
}

/// That of one component, with x varying fastest. It is empty on all ranks but 0.
pub struct Density {
    pub values: Vec<f64>,
    /// Its integral, and the part of that at the edge of the wave numbers.
    pub norm: f64,
    pub at_edge: f64,
}

/// `|integral of u exp(-i k x)|^2 / (2 pi)^d`, for the component that has these `planes`. Collective.
pub fn density(context: &Context, raster: &Raster, planes: &[&[f64]]) -> Result<Density> {
    let (is_root, mut waves) = (context.world.is_root(), Vec::<Complex<f64>>::new());
    for piece in raster.pieces() {
        if context.stop() {
            return Err(Error::Interrupted);
        }
        let (values, _) = raster.sample(planes, is_root.then_some(&piece));
        waves.extend(values.chunks(planes.len()).map(|parts| [parts[0], parts.get(1).copied().unwrap_or(0.0)]));
    }
    let mut stride = 1;
    for ruler in raster.rulers().filter(|_| is_root) {
        transform(&mut waves, ruler.count, stride);
        stride *= ruler.count;
    }
    let scale: f64 = raster.rulers().map(|ruler| ruler.spacing().powi(2) / (2.0 * PI)).product();
    let cell: f64 = raster.rulers().map(|ruler| wave_numbers(ruler).spacing()).product();
    let values =
        Vec::from_iter(waves.into_iter().map(|[real, imaginary]| scale * (real * real + imaginary * imaginary)));
    let is_at_edge = |mut index: usize| {
        raster.rulers().any(|Ruler { count, .. }| {
            let place = (index % count).abs_diff(count / 2);
            index /= count;
            place as f64 > EDGE * (count / 2) as f64
        })
    };
    let at_edge =
        values.iter().enumerate().filter(|(index, _)| is_at_edge(*index)).map(|(_, value)| value * cell).sum();
    Ok(Density { norm: cell * values.iter().sum::<f64>(), at_edge, values })
}

/// Along the axis whose `length` entries lie `stride` apart. The waves come in the order of [`wave_numbers`].
fn transform(waves: &mut [Complex<f64>], length: usize, stride: usize) {
    let count = waves.len() / length;
    let mut lines = Lines::<f64>::new(length, count);
    let (width, place) =
        (lines.width, |line: usize, row: usize| (line / stride * length + row) * stride + line % stride);
    for first in (0..count).step_by(width) {
        let entries = || (0..length).flat_map(|row| (first..count.min(first + width)).map(move |line| (row, line)));
        let values = lines.values();
        values.fill([0.0; 2]);
        entries().for_each(|(row, line)| values[row * width + line - first] = waves[place(line, row)]);
        lines.forward();
        let found = lines.waves();
        entries().for_each(|(row, line)| {
            waves[place(line, (row + length / 2) % length)] = found[row * width + line - first]
        });
    }
}
