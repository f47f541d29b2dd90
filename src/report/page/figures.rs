//! The figures of a report.

use super::{
    cloud::{Cloud, Cut},
    columns::Column,
};
use crate::{
    ground::Row,
    report::{
        findings::{frequency, shown},
        plot::{Axis, Colours, Heatmap, Mark, Plot, Series},
        table::digits,
        units::{AXES, Units},
    },
    summary::{ModeSummary, VortexSummary},
};

/// Below this share of its peak density, the colours of a phase begin to fade.
const FADING: f64 = 0.2;

/// Draws the cuts through one cloud.
pub struct Pictures<'a> {
    pub cloud: &'a Cloud,
    pub columns: &'a [Column],
    pub units: Units,
    /// The names of a mixture's components, or none.
    pub names: &'a [&'a str],
}

impl Pictures<'_> {
    fn dimension(&self) -> usize {
        self.cloud.window.len()
    }

    /// What a title says of a component, or of the whole.
    fn of(&self, component: Option<usize>) -> String {
        let name = component.and_then(|index| self.names.get(index));
        name.map(|name| format!(" of component {}", shown(name))).unwrap_or_default()
    }

    /// The total density: slices with one colour scale, and then the profiles.
    pub fn density(&self) -> Vec<String> {
        [self.slices(None), vec![self.profiles()]].concat()
    }

    /// One profile of all components, and the slices of each on a colour scale of its own. In 1D the density shows them.
    pub fn components(&self) -> Vec<String> {
        let slices = (0..self.names.len()).flat_map(|index| self.slices(Some(index)));
        (self.dimension() > 1).then(|| self.shared_profile()).into_iter().chain(slices).collect()
    }

    /// Along the axis on which the components differ most.
    fn shared_profile(&self) -> String {
        let difference = |cut: &Cut| -> f64 {
            let shape = |component| {
                let density = cut.wave().density(component);
                let sum = density.iter().filter(|n| !n.is_nan()).sum::<f64>().max(f64::MIN_POSITIVE);
                density.into_iter().map(move |n| n / sum)
            };
            let gaps = (0..self.names.len()).flat_map(|index| shape(Some(index)).zip(shape(None)));
            gaps.map(|(own, all)| (own - all).abs()).filter(|gap| !gap.is_nan()).sum()
        };
        // Of axes that a symmetry makes equal the first is taken, whichever of them rounding favours.
        let profiles = &self.cloud.profiles;
        let top = 0.99 * profiles.iter().map(difference).fold(0.0, f64::max) - 1e-3;
        let cut = profiles.iter().find(|cut| difference(cut) >= top).unwrap_or(&profiles[0]);
        let (axis, dimension) = (cut.axes[0], self.dimension());
        let through = Vec::from_iter((0..dimension).filter(|&a| a != axis).map(|a| self.position(cut, a))).join(", ");
        let [across, up] = [self.units.length_label(AXES[axis]), self.units.density_label(dimension)].map(Axis::linear);
        let curve = |(index, name): (usize, &&str)| {
            let series = self.curve(shown(name), cut, &cut.wave().density(Some(index)), self.units.density(dimension));
            if index % 2 == 1 { series.dashed() } else { series }
        };
        let plot = Plot::new(format!("Components at {through}"), across, up);
        self.names.iter().enumerate().map(curve).fold(plot, Plot::with).svg()
    }

    /// The whole cloud along each axis, and each component of a mixture along z.
    pub fn columns(&self) -> Vec<String> {
        let picture = |column: &Column, component: Option<usize>| {
            let parts = component.map_or(&column.densities[..], |index| &column.densities[index..=index]);
            let sum = |pixel: usize| self.units.density(2) * parts.iter().map(|part| part[pixel]).sum::<f64>();
            let values = Vec::from_iter((0..parts[0].len()).map(sum));
            let [x, y] = column.axes.map(|a| self.units.length_label(AXES[a]));
            Heatmap {
                title: format!(
                    "Column density{} along {}",
                    self.of(component),
                    AXES[3 - column.axes[0] - column.axes[1]]
                ),
                labels: [x, y, format!("column {}", self.units.density_label(2).trim_end_matches(" |u|²"))],
                extent: column.axes.map(|a| self.cloud.window[a].map(|end| end * self.units.length)),
                colours: Colours::Rising { most: values.iter().copied().fold(0.0, f64::max) },
                values: &values,
                columns: column.pixels_across,
                marks: Vec::new(),
            }
            .svg()
        };
        let parts = (0..self.names.len()).map(|index| picture(&self.columns[0], Some(index)));
        self.columns.iter().map(|column| picture(column, None)).chain(parts).collect()
    }

    /// F_x, F_y and F_z of a spinor, on the scale of the density: as curves in 1D, and else in the first slice.
    pub fn spin_densities(&self) -> Vec<String> {
        let (unit, label) = (self.units.density(self.dimension()), self.units.density_label(self.dimension()));
        let cut = self.cloud.slices.first().unwrap_or(&self.cloud.profiles[0]);
        let parts = AXES.iter().map(|axis| format!("F{axis}")).zip(cut.wave().spin_density());
        if self.dimension() == 1 {
            let plot = Plot::new("Spin density", Axis::linear(self.units.length_label("x")), Axis::linear(&label));
            let total = self.curve("density".into(), cut, &cut.wave().density(None), unit).dashed();
            return vec![
                parts
                    .map(|(name, values)| self.curve(name, cut, &values, unit))
                    .chain([total])
                    .fold(plot, Plot::with)
                    .svg(),
            ];
        }
        let peak =
            cut.wave().density(None).into_iter().fold(f64::MIN_POSITIVE, f64::max) * cut.wave().shape.projection(0);
        let picture = |(name, values): (String, Vec<f64>)| {
            let values = Vec::from_iter(values.iter().map(|value| value / peak));
            self.heatmap(cut, &name, "over f times the peak density", &values, Colours::Diverging).svg()
        };
        parts.map(picture).collect()
    }

    fn slices(&self, component: Option<usize>) -> Vec<String> {
        let (unit, label) = (self.units.density(self.dimension()), self.units.density_label(self.dimension()));
        let scaled = |cut: &Cut| Vec::from_iter(cut.wave().density(component).iter().map(|density| density * unit));
        let densities: Vec<Vec<f64>> = self.cloud.slices.iter().map(scaled).collect();
        let colours = Colours::Rising { most: densities.iter().flatten().copied().fold(0.0, f64::max) };
        let title = format!("Density{}", self.of(component));
        let slice = |(cut, values): (&Cut, &Vec<f64>)| self.heatmap(cut, &title, &label, values, colours).svg();
        self.cloud.slices.iter().zip(&densities).map(slice).collect()
    }

    fn profiles(&self) -> String {
        let (Self { cloud, units, .. }, dimension) = (self, self.dimension());
        let (unit, label) = (units.density(dimension), units.density_label(dimension));
        let through: Vec<String> = (0..dimension).map(|a| self.position(&cloud.profiles[0], a)).collect();
        let (title, across) = match dimension {
            1 => ("Density".into(), "x"),
            _ => (format!("Profiles through {}", through.join(", ")), "position"),
        };
        let curve = |name: String, cut: &Cut, component| self.curve(name, cut, &cut.wave().density(component), unit);
        let profile = |(a, cut): (usize, &Cut)| {
            let whole = if self.names.is_empty() { "" } else { "total" };
            let series = curve(if dimension == 1 { whole.into() } else { format!("along {}", AXES[a]) }, cut, None);
            // In a round trap one curve lies on the other.
            if a == 1 { series.dashed() } else { series }
        };
        let parts = self.names.iter().enumerate().filter(|_| dimension == 1);
        let parts = parts.map(|(index, name)| curve(shown(name), &cloud.profiles[0], Some(index)).dashed());
        let plot = Plot::new(title, Axis::linear(units.length_label(across)), Axis::linear(&label));
        cloud.profiles.iter().enumerate().map(profile).chain(parts).fold(plot, Plot::with).svg()
    }

    /// The phase of each complex component in the plane of x and y, with the vortices that lie in that plane.
    pub fn phases(&self, vortices: &[VortexSummary]) -> Vec<String> {
        let Some(cut) = self.cloud.slices.first().filter(|cut| cut.wave().shape.is_complex) else { return Vec::new() };
        let in_plane = |vortex: &&VortexSummary| match (vortex.position.get(2), self.cloud.window.get(2)) {
            (Some(z), Some([low, high])) => (z - cut.through[2]).abs() < 0.02 * (high - low),
            _ => true,
        };
        let phase = |index: usize| {
            let density = cut.wave().density(Some(index));
            let level = FADING * density.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            let strength = &Vec::from_iter(density.iter().map(|density| (density / level).sqrt().min(1.0)));
            let is_own = |vortex: &&VortexSummary| {
                self.names.is_empty() || vortex.component.as_deref() == Some(self.names[index])
            };
            let mark = |vortex: &VortexSummary| Mark {
                at: [0, 1].map(|a| vortex.position[a] * self.units.length),
                is_round: vortex.winding > 0,
            };
            let marks = vortices.iter().filter(in_plane).filter(is_own).map(mark).collect();
            let (title, values) = (format!("Phase{}", self.of(Some(index))), cut.wave().phase(index));
            Heatmap { marks, ..self.heatmap(cut, &title, "phase (rad)", &values, Colours::Cyclic { strength }) }.svg()
        };
        (0..cut.wave().shape.components).map(phase).collect()
    }

    /// How each mode changes the density. A mixture's components are shown apart, since their changes may cancel.
    pub fn modes(&self, modes: &[ModeSummary]) -> Vec<String> {
        const LABEL: &str = "change of density (largest 1)";
        let mut figures = Vec::new();
        for (number, cut) in (1..).zip(&self.cloud.modes) {
            let frequency = modes.get(number - 1).and_then(frequency);
            let title = format!("Mode {number}{}", frequency.map(|text| format!(" ({text})")).unwrap_or_default());
            let (changes, components) = (cut.wave(), 0..cut.wave().shape.components);
            let scale = changes.values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs())).recip();
            if self.dimension() == 1 {
                let name = |index: usize| self.names.get(index).map(|name| shown(name)).unwrap_or_default();
                let plot = Plot::new(title, Axis::linear(self.units.length_label("x")), Axis::linear(LABEL));
                let curves = components.map(|index| self.curve(name(index), cut, changes.plane(index), scale));
                figures.push(curves.fold(plot, Plot::with).svg());
                continue;
            }
            figures.extend(components.map(|index| {
                let values = Vec::from_iter(changes.plane(index).iter().map(|change| change * scale));
                self.heatmap(cut, &(title.clone() + &self.of(Some(index))), LABEL, &values, Colours::Diverging).svg()
            }));
        }
        figures
    }

    fn curve(&self, name: String, cut: &Cut, values: &[f64], scale: f64) -> Series {
        let points = cut.lattice[cut.axes[0]].iter().zip(values);
        Series::line(name, points.map(|(x, value)| [x * self.units.length, value * scale]))
    }

    fn heatmap<'v>(&self, cut: &Cut, title: &str, label: &str, values: &'v [f64], colours: Colours<'v>) -> Heatmap<'v> {
        let axes = [cut.axes[0], cut.axes[1]];
        let title = match (0..self.dimension()).find(|a| !axes.contains(a)) {
            Some(across) => format!("{title} at {}", self.position(cut, across)),
            None => title.into(),
        };
        let [x, y] = axes.map(|a| self.units.length_label(AXES[a]));
        Heatmap {
            title,
            labels: [x, y, label.into()],
            extent: axes.map(|a| self.cloud.window[a].map(|end| end * self.units.length)),
            values,
            columns: cut.lattice[axes[0]].len(),
            colours,
            marks: Vec::new(),
        }
    }

    fn position(&self, cut: &Cut, axis: usize) -> String {
        let number = digits(cut.through[axis] * self.units.length, 4).replace('-', "−");
        let is_decimal = number.contains('.') && !number.contains('e');
        let number = if is_decimal { number.trim_end_matches('0').trim_end_matches('.') } else { &number };
        format!("{} = {number}{}", AXES[axis], if self.units.laboratory { " µm" } else { "" })
    }
}

/// The residual, with a colour for each grid, and how energy and lambda came to their last values.
pub fn convergence(history: &[Row], tolerance: Option<f64>) -> Vec<String> {
    let marked = |series: Series| if history.len() <= 80 { series.with_markers() } else { series };
    let grids: Vec<&[Row]> = history.chunk_by(|a, b| a.dofs == b.dofs).collect();
    let residuals = grids.iter().map(|rows| {
        let name = if (2..=9).contains(&grids.len()) { format!("{} unknowns", rows[0].dofs) } else { String::new() };
        marked(Series::line(name, rows.iter().map(|row| [row.iteration as f64, row.residual])))
    });
    let plot = Plot::new("Residual", Axis::count("iteration"), Axis::log("relative residual"));
    let mut plots =
        vec![residuals.chain(tolerance.map(|level| Series::level("tolerance", level))).fold(plot, Plot::with)];

    if let [earlier @ .., last] = history
        && !earlier.is_empty()
    {
        let distance = |name: &str, of: fn(&Row) -> f64| {
            marked(Series::line(
                name,
                earlier.iter().map(|row| [row.iteration as f64, (of(row) / of(last) - 1.0).abs()]),
            ))
        };
        plots.push(
            Plot::new("Distance from the last iterate", Axis::count("iteration"), Axis::log("relative difference"))
                .with(distance("energy", |row| row.energy))
                .with(distance("chemical potential (lambda)", |row| row.lambda)),
        );
    }
    plots.iter().map(Plot::svg).collect()
}
