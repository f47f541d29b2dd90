//! The layout of checkpoints, results and kept iterates, as they are written.

use std::path::Path;

use bytemuck::cast_slice;
use serde_json::json;

use super::{
    array::{Array, Attribute, FORMAT, Kind},
    field,
    reader::Reader,
    record::Record,
    wave::{Mode, Wave},
    writer::Writer,
};
use crate::{
    error::Result,
    ground::Row,
    parallel::World,
    problem::Shape,
    space::{Space, Table},
    summary::Summary,
    terms::State,
};

/// The group of the fields that a method holds beside u.
pub const METHOD: &str = "method/";
/// The unfinished eigenvector.
pub const MODE: &str = "spectrum_mode";
/// The group of the Bogoliubov modes, which are counted from 1.
pub const MODES: &str = "modes/";
pub const ATTACHMENTS: &str = "attachments/";

/// Everything that a checkpoint or a result holds.
pub struct Contents<'a> {
    pub record: &'a Record,
    pub summary: &'a Summary,
    pub history: &'a [Row],
    pub space: &'a dyn Space,
    /// That of every field.
    pub shape: Shape,
    /// The first is u.
    pub fields: &'a [(String, &'a [f64])],
    /// The spectrum's unfinished eigenvector.
    pub mode: Option<&'a [f64]>,
    /// The first so many of `summary.modes`.
    pub modes: &'a [Mode],
}

impl<'a> Contents<'a> {
    /// Writes a file of this `kind`, with a copy of each of `iterates`. Collective.
    pub(super) fn write(&self, kind: &str, iterates: &[(usize, &Path)], path: &Path, shown: &Path) -> Result<()> {
        let world = self.space.world();
        let (record, summary) = (json!(self.record).to_string(), json!(self.summary).to_string());
        let reals = |of: fn(&Row) -> f64| self.history.iter().map(of).collect::<Vec<_>>();
        let counts = |of: fn(&Row) -> usize| self.history.iter().map(|row| of(row) as i64).collect::<Vec<_>>();
        let reals = [
            ("energy", reals(|row| row.energy)),
            ("lambda", reals(|row| row.lambda)),
            ("residual", reals(|row| row.residual)),
            ("tau", reals(|row| row.tau.unwrap_or(f64::NAN))),
        ];
        let counts = [
            ("iteration", counts(|row| row.iteration)),
            ("inner_iterations", counts(|row| row.inner_iterations)),
            ("dofs", counts(|row| row.dofs)),
        ];

        let mut writer = state(kind, self.space, self.shape, self.fields[0].1);
        let Summary { status, energy, lambda, residual, iterations, .. } = *self.summary;
        writer.attribute("status", Attribute::Word(status.name().into()));
        writer.attribute("iterations", Attribute::Integer(iterations as i64));
        for (name, value) in [("energy", energy), ("lambda", lambda), ("residual", residual)] {
            value.into_iter().for_each(|value| writer.attribute(name, Attribute::Real(value)));
        }
        writer.list("record", Kind::Byte, record.as_bytes());
        writer.list("summary", Kind::Byte, summary.as_bytes());
        for (role, bytes) in self.record.source.lasting_attachments() {
            writer.list(&format!("{ATTACHMENTS}{role}"), Kind::Byte, bytes);
        }
        for (name, column) in &reals {
            writer.list(&format!("history/{name}"), Kind::Real, cast_slice(column));
        }
        for (name, column) in &counts {
            writer.list(&format!("history/{name}"), Kind::Index, cast_slice(column));
        }
        for (name, values) in &self.fields[1..] {
            field::write(&mut writer, format!("{METHOD}{name}"), self.space, self.shape, values);
        }
        if let Some(mode) = self.mode {
            field::write(&mut writer, MODE.into(), self.space, self.shape, mode);
        }
        for (number, Mode { u, v, imaginary }) in (1..).zip(self.modes) {
            field::write(&mut writer, format!("{MODES}{number}/u"), self.space, self.shape, u);
            field::write(&mut writer, format!("{MODES}{number}/v"), self.space, self.shape, v);
            for (name, part) in ["u", "v"].into_iter().zip(imaginary.iter().flatten()) {
                field::write(&mut writer, format!("{MODES}{number}/{name}_imaginary"), self.space, self.shape, part);
            }
        }
        if kind == "result" {
            self.add_real_fields(&mut writer);
        }
        for &(iteration, from) in iterates {
            copy_iterate(&mut writer, world, iteration, from, grid_word(self.space))?;
        }
        writer.write(world, path, shown)
    }

    /// What viewers need, since they read neither complex values nor a stack of components.
    fn add_real_fields<'w>(&self, writer: &mut Writer<'w>)
    where
        'a: 'w,
    {
        let (space, shape) = (self.space, self.shape);
        let wave = Wave { shape, values: self.fields[0].1 };
        let of_mixture = (0..shape.components).filter(|_| shape.components > 1).map(Some);
        for component in [None].into_iter().chain(of_mixture) {
            let suffix = component.map(|index| format!("_{}", index + 1)).unwrap_or_default();
            if shape != Shape::REAL {
                field::write_derived(writer, format!("density{suffix}"), space, move || wave.density(component));
            }
            if shape.is_complex && (component.is_some() || shape.components == 1) {
                field::write_derived(writer, format!("phase{suffix}"), space, move || {
                    wave.phase(component.unwrap_or(0))
                });
            }
            for (number, mode) in (1..).zip(self.modes) {
                let name = format!("{MODES}{number}/density_change{suffix}");
                field::write_derived(writer, name, space, move || wave.density_change(mode, component));
            }
        }
    }
}

/// Writes one kept iterate. Collective.
pub fn write_iterate(u: &State, path: &Path, shown: &Path) -> Result<()> {
    let space = &**u.space();
    let mut writer = state("iterate", space, u.shape(), u);
    writer.attribute("grid", grid_word(space));
    writer.write(space.world(), path, shown)
}

/// Writes a file that holds one value from each rank, in the way that all others are written. Collective.
pub fn write_trial(world: World, path: &Path, shown: &Path) -> Result<()> {
    let array = Array { name: "ranks".into(), kind: Kind::Real, shape: vec![world.size()] };
    let (mut writer, slab) = (Writer::new(FORMAT, Shape::REAL), array.share(world.size(), world.rank()));
    writer.array(array, move |sink| sink.put(&slab, cast_slice(&[1.0 + world.rank() as f64])));
    writer.write(world, path, shown)
}

/// A word that two spaces of one run share only if they are the same.
fn grid_word(space: &dyn Space) -> Attribute {
    Attribute::Word(format!("{:016x}", xxhash_rust::xxh3::xxh3_64(json!(space.grid()).to_string().as_bytes())))
}

/// Begins a file with u and the arrays that place it in space. A checkpoint is to be quick, and is for no viewer.
fn state<'a>(kind: &str, space: &'a dyn Space, shape: Shape, u: &'a [f64]) -> Writer<'a> {
    let mut writer = Writer::new(FORMAT, shape);
    writer.attribute("kind", Attribute::Word(kind.into()));
    let cells = if kind == "checkpoint" { Vec::new() } else { space.cells() };
    for (name, table) in space.geometry().into_iter().chain(cells) {
        let (kind, shape) = match &table {
            Table::Reals(slab, _) => (Kind::Real, slab.shape.clone()),
            Table::Indices(slab, _) => (Kind::Index, slab.shape.clone()),
        };
        writer.array(Array { name: name.into(), kind, shape }, move |sink| match &table {
            Table::Reals(slab, values) => sink.put(slab, cast_slice(values)),
            Table::Indices(slab, values) => sink.put(slab, cast_slice(values)),
        });
    }
    field::write(&mut writer, "u".into(), space, shape, u);
    writer
}

/// Its geometry comes along only if its grid is not the file's own. The file is opened anew for each array, since a
/// run may keep more iterates than a process may hold files.
fn copy_iterate<'a>(
    writer: &mut Writer<'a>,
    world: World,
    iteration: usize,
    from: &'a Path,
    grid: Attribute,
) -> Result<()> {
    let reader = Reader::open_together(world, from, FORMAT)?;
    let same_grid = reader.attributes.get("grid") == Some(&grid);
    for (array, _) in reader.arrays.into_iter().filter(|(array, _)| array.name == "u" || !same_grid) {
        let copy = Array { name: format!("iterates/{iteration:06}/{}", array.name), ..array.clone() };
        writer.array(copy, move |sink| {
            let share = (world.size(), world.rank());
            Reader::open_together(world, from, FORMAT)?
                .stream(&array, share, |piece, bytes| sink.put_alone(piece, bytes))
                .map(drop)
        });
    }
    Ok(())
}
