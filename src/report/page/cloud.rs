//! Finds the cloud, and cuts planes and lines through it and its modes.

use std::{array, borrow::Cow};

use crate::{
    points::{Point, Points, share},
    problem::Shape,
    space::Space,
    store::{Mode, Wave},
};

/// The pictures hold every node whose density is above this share of the peak.
const VISIBLE: f64 = 1e-4;
const PROFILE_POINTS: usize = 400;
/// The pixels along a side of a mode's picture, at most, and of the trials that choose its plane.
const MODE_PIXELS: usize = 160;
const TRIAL_PIXELS: usize = 32;
const PLANES: [[usize; 2]; 3] = [[0, 1], [0, 2], [1, 2]];

/// A wave function along a line, or over a plane with the first of `axes` varying fastest. NaN lies outside the domain.
pub struct Cut {
    pub axes: Vec<usize>,
    pub through: Point,
    pub lattice: [Vec<f64>; 3],
    shape: Shape,
    values: Vec<f64>,
    /// Summed over the components.
    density: Vec<f64>,
}

impl Cut {
    pub fn wave(&self) -> Wave<'_> {
        Wave { shape: self.shape, values: &self.values }
    }

    /// How much a change of density shows here: the sum of squares of each plane's weaker sign. A tenth of the whole
    /// sum is added, for a change that has only one sign.
    fn contrast(&self) -> f64 {
        let of_plane = |plane: usize| {
            let squares =
                |sign: f64| self.wave().plane(plane).iter().map(|value| (sign * value).max(0.0).powi(2)).sum();
            let [gain, loss]: [f64; 2] = [1.0, -1.0].map(squares);
            gain.min(loss) + 0.1 * (gain + loss)
        };
        self.wave().planes_of(None).map(of_plane).sum()
    }

    fn most(&self) -> f64 {
        self.density.iter().copied().fold(0.0, f64::max)
    }
}

/// The same on every rank. Its size does not grow with the problem's.
pub struct Cloud {
    /// The part of the domain that is shown, one pair an axis.
    pub window: Vec<[f64; 2]>,
    pub slices: Vec<Cut>,
    /// One along each axis, all through one point.
    pub profiles: Vec<Cut>,
    /// For each Bogoliubov mode, how it changes the density of each component, as one real plane each.
    pub modes: Vec<Cut>,
}

impl Cloud {
    /// Cuts go through the centre of mass, unless it lies in a hole, as in a ring or between wells. Their places
    /// are round numbers once they are multiplied by `length`. Collective.
    pub fn of(space: &dyn Space, wave: Wave, modes: &[Mode], length: f64) -> Self {
        let place = Place::of(space, wave);
        let (knife, is_mesh) = (Knife::new(space, wave, &place.window, length), !space.fills_bounds());
        let dimension = space.dimension();
        let profiles = |through| Vec::from_iter((0..dimension).map(|a| knife.cut(&[a], through, PROFILE_POINTS)));

        let centre = knife.round(place.centre);
        let central = profiles(centre);
        let dense = dense_point(&central, place.peak).unwrap_or(place.densest);
        let dense = if dimension == 1 { centre } else { knife.round(dense) };

        let pixels = match dimension {
            2 => (space.dofs().isqrt() * 2).clamp(160, 320),
            _ if is_mesh => 112,
            _ => ((space.dofs() as f64).cbrt() as usize * 2).clamp(128, 256),
        };
        let slice = |axes: &[usize; 2]| match knife.cut(axes, centre, pixels) {
            cut if dimension == 3 && cut.most() < 0.25 * place.peak => knife.cut(axes, dense, pixels),
            cut => cut,
        };
        let slices = PLANES.iter().filter(|axes| axes[1] < dimension).map(slice).collect();
        let profiles = if dense == centre { central } else { profiles(dense) };
        let modes = modes.iter().map(|mode| knife.cut_mode(mode, pixels.min(MODE_PIXELS))).collect();
        Self { window: place.window, slices, profiles, modes }
    }
}

/// The point that `profiles` go through, or else the densest point of one of them, if it has half the peak density.
fn dense_point(profiles: &[Cut], peak: f64) -> Option<Point> {
    let mut point = profiles[0].through;
    let nearest = profiles[0].lattice[0].partition_point(|&x| x < point[0]).min(PROFILE_POINTS - 1);
    if profiles[0].density[nearest] >= 0.5 * peak {
        return Some(point);
    }
    let profile = profiles.iter().find(|profile| profile.most() >= 0.5 * peak)?;
    // Of two mirror images the upper is taken, whichever of them rounding favours.
    let (axis, top) = (profile.axes[0], (1.0 - 1e-6) * profile.most());
    point[axis] = profile.lattice[axis][profile.density.iter().rposition(|&density| density >= top)?];
    Some(point)
}

/// Where the cloud lies, as far as the nodes tell.
struct Place {
    centre: Point,
    densest: Point,
    peak: f64,
    window: Vec<[f64; 2]>,
}

impl Place {
    fn of(space: &dyn Space, wave: Wave) -> Self {
        let (world, nodes, mass) = (space.world(), space.nodes(), space.lumped_mass());
        let planes: Vec<&[f64]> = wave.planes_of(None).map(|plane| wave.plane(plane)).collect();
        let density_at = |node: usize| planes.iter().map(|plane| plane[node] * plane[node]).sum::<f64>();
        let own_peak = (0..space.owned()).map(density_at).fold(0.0, f64::max);
        let peak = world.max(own_peak);
        let (mut moments, mut low, mut high) = ([0.0; 4], [f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
        let mut densest = [0.0; 3];
        visit(&nodes, |index, point| {
            let density = density_at(index);
            if density >= VISIBLE * peak && density.is_finite() {
                for a in 0..3 {
                    moments[a] += density * mass[index] * point[a];
                    (low[a], high[a]) = (low[a].min(point[a]), high[a].max(point[a]));
                }
                moments[3] += density * mass[index];
                densest = if density == peak { point } else { densest };
            }
        });
        let moments = world.sums(moments);
        let holder = world.min(if own_peak == peak { world.rank() } else { world.size() } as u64) as usize;
        let nodes_an_axis = (space.dofs() as f64).powf(1.0 / space.dimension() as f64);
        let window = |(a, [first, last]): (usize, [f64; 2])| {
            let (low, high) = (world.min(low[a]), world.max(high[a]));
            let margin = (0.08 * (high - low)).max((last - first) / nodes_an_axis);
            let (low, high) = ((low - margin).max(first), (high + margin).min(last));
            if low < high { [low, high] } else { [first, last] }
        };
        Self {
            centre: array::from_fn(|a| moments[a] / moments[3].max(f64::MIN_POSITIVE)),
            densest: world.broadcast(holder, || densest),
            peak,
            window: space.bounds().into_iter().enumerate().map(window).collect(),
        }
    }
}

/// Like `Points::iter`, without its divisions at every point.
fn visit(points: &Points, mut each: impl FnMut(usize, Point)) {
    match points {
        Points::Lattice([x, y, z]) => {
            for (row, (&y, &z)) in z.iter().flat_map(|z| y.iter().map(move |y| (y, z))).enumerate() {
                x.iter().zip(row * x.len()..).for_each(|(&x, index)| each(index, [x, y, z]));
            }
        }
        Points::Scattered(points) => points.iter().enumerate().for_each(|(index, &point)| each(index, point)),
    }
}

struct Knife<'a> {
    space: &'a dyn Space,
    wave: Wave<'a>,
    /// A sample is 0 outside a mesh. In this copy of the first plane a trifle is added, so that it is 0 nowhere else.
    first_plane: Cow<'a, [f64]>,
    window: &'a [[f64; 2]],
    length: f64,
}

impl<'a> Knife<'a> {
    fn new(space: &'a dyn Space, wave: Wave<'a>, window: &'a [[f64; 2]], length: f64) -> Self {
        let first_plane = match space.fills_bounds() {
            true => Cow::Borrowed(wave.plane(0)),
            false => wave.plane(0).iter().map(|value| value + 1e-100).collect(),
        };
        Self { space, wave, first_plane, window, length }
    }

    /// A mode's change of density. A mode that is odd vanishes on a plane through the centre. So in 3D the cut goes
    /// through the point where the change is largest, in the coordinate plane that shows the most of both signs.
    fn cut_mode(&self, mode: &Mode, pixels: usize) -> Cut {
        let shape = Shape { is_complex: false, ..self.wave.shape };
        let values =
            Vec::from_iter((0..shape.components).flat_map(|index| self.wave.density_change(mode, Some(index))));
        let knife = Knife::new(self.space, Wave { shape, values: &values }, self.window, self.length);
        match self.space.dimension() {
            1 => knife.cut(&[0], [0.0; 3], PROFILE_POINTS),
            2 => knife.cut(&PLANES[0], [0.0; 3], pixels),
            _ => {
                let through = knife.round(Place::of(self.space, knife.wave).densest);
                let contents = PLANES.map(|axes| knife.cut(&axes, through, TRIAL_PIXELS).contrast());
                // Of planes that a symmetry makes equal the first is taken, whichever of them rounding favours.
                let top = (1.0 - 1e-3) * contents.into_iter().fold(0.0, f64::max);
                knife.cut(&PLANES[contents.iter().position(|&content| content >= top).unwrap_or(0)], through, pixels)
            }
        }
    }

    /// A point close by that reads well in a title.
    fn round(&self, mut point: Point) -> Point {
        for (x, [low, high]) in point.iter_mut().zip(self.window) {
            let unit = 10f64.powf((self.length * (high - low) / 100.0).log10().floor()) / self.length;
            *x = (*x / unit).round() * unit + 0.0;
        }
        point
    }

    /// Samples the middles of `count` equal pixels along each of `axes`. Each rank takes a strip, and so fetches only
    /// the cells that the strip crosses.
    fn cut(&self, axes: &[usize], through: Point, count: usize) -> Cut {
        let world = self.space.world();
        let mut lattice = through.map(|x| vec![x]);
        for &a in axes {
            let [low, high] = self.window[a];
            lattice[a] = (0..count).map(|i| low + (high - low) * (i as f64 + 0.5) / count as f64).collect();
        }
        let (slowest, rows) = (axes[axes.len() - 1], share(count, world.size(), world.rank()));
        let mut strip = lattice.clone();
        strip[slowest] = lattice[slowest][rows.clone()].to_vec();

        let (width, shape, strip) = (count.pow(axes.len() as u32 - 1), self.wave.shape, Points::Lattice(strip));
        let mut values = vec![0.0; shape.planes() * count * width];
        for (plane, values) in values.chunks_mut(count * width).enumerate() {
            let field = if plane == 0 { &self.first_plane } else { self.wave.plane(plane) };
            values[rows.start * width..rows.end * width].copy_from_slice(&self.space.sample(field, &strip));
        }
        let mut values = world.sum_each(&values);
        for pixel in 0..count * width {
            if values[pixel] == 0.0 && !self.space.fills_bounds() {
                values[pixel..].iter_mut().step_by(count * width).for_each(|value| *value = f64::NAN);
            }
        }
        let density = Wave { shape, values: &values }.density(None);
        Cut { axes: axes.to_vec(), through, lattice, shape, values, density }
    }
}
