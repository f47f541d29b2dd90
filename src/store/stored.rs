//! A checkpoint or result, opened for reading.

use std::{path::Path, sync::Arc};

use bytemuck::Pod;

use super::{
    array::{Attribute, FORMAT},
    field,
    reader::{Reader, damaged},
    record::Record,
    save::{ATTACHMENTS, METHOD, MODE, MODES},
    wave::Mode,
};
use crate::{
    error::{Error, Result},
    ground::Row,
    parallel::World,
    problem::{Shape, Source},
    space::Space,
    summary::Summary,
};

/// Whatever is read from it has been verified.
pub struct Stored {
    /// Its source lacks the attachments; see [`Stored::source`].
    pub record: Record,
    /// A run can go on from a file whose summary is unreadable, as one with an infinite number is.
    pub summary: Result<Summary>,
    pub history: Vec<Row>,
    reader: Reader,
}

/// When the large arrays of a file are verified.
#[derive(Clone, Copy, PartialEq)]
pub enum Verify {
    AtOnce,
    /// The fields and the attachments wait until they are used, so that a restart reads nothing twice.
    WhenRead,
}

/// Whether opening a file reads this array.
fn is_head(name: &str) -> bool {
    name == "record" || name == "summary" || name.starts_with("history/")
}

fn is_state(name: &str) -> bool {
    name == "u" || name == MODE || [METHOD, MODES, ATTACHMENTS].iter().any(|group| name.starts_with(group))
}

impl Stored {
    /// Opens a file and verifies all of it, with no MPI.
    pub fn open_alone(path: &Path) -> Result<Self> {
        let stored = Self::peek(path)?;
        stored.reader.verify(None, |name| !is_head(name)).map(|()| stored)
    }

    /// Collective.
    pub fn open(world: World, path: &Path, verify: Verify) -> Result<Self> {
        let stored = Self::read_head(Reader::open_together(world, path, FORMAT)?, Some(world))?;
        let now = |name: &str| !is_head(name) && (verify == Verify::AtOnce || !is_state(name));
        stored.reader.verify(Some(world), now).map(|()| stored)
    }

    /// Verifies what [`Verify::WhenRead`] has left out. Collective.
    pub fn verify_state(&self, world: World) -> Result<()> {
        self.reader.verify(Some(world), is_state)
    }

    /// Opens a file without reading its fields. Local.
    pub fn peek(path: &Path) -> Result<Self> {
        Self::read_head(Reader::open(path)?, None)
    }

    fn read_head(reader: Reader, world: Option<World>) -> Result<Self> {
        fn whole<T: Pod>(reader: &Reader, world: Option<World>, name: &str) -> Result<Vec<T>> {
            world.map_or_else(|| reader.whole(name), |world| reader.broadcast(world, name))
        }
        let path = &reader.path;
        if word(&reader, "kind") == "iterate" {
            return Err(Error::Input(format!("{} is a kept iterate, not a checkpoint or result", path.display())));
        }
        let reals = |name: &str| whole::<f64>(&reader, world, &format!("history/{name}"));
        let counts = |name: &str| whole::<i64>(&reader, world, &format!("history/{name}"));
        let (energy, lambda, residual, tau) = (reals("energy")?, reals("lambda")?, reals("residual")?, reals("tau")?);
        let (iteration, inner, dofs) = (counts("iteration")?, counts("inner_iterations")?, counts("dofs")?);
        let row = |i: usize| Row {
            iteration: iteration[i] as usize,
            energy: energy[i],
            lambda: lambda[i],
            residual: residual[i],
            tau: Some(tau[i]).filter(|tau| !tau.is_nan()),
            inner_iterations: inner[i] as usize,
            dofs: dofs[i] as usize,
        };
        let history = (0..iteration.len()).map(row).collect();
        let unreadable = |error| Error::Input(format!("{}: its summary cannot be read: {error}", path.display()));
        let summary = serde_json::from_slice(&whole(&reader, world, "summary")?).map_err(unreadable);
        let record = serde_json::from_slice(&whole(&reader, world, "record")?);
        Ok(Self {
            record: record.map_err(|error| damaged(path, format!("/record: {error}")))?,
            summary,
            history,
            reader,
        })
    }

    pub fn path(&self) -> &Path {
        &self.reader.path
    }

    /// "checkpoint" or "result".
    pub fn kind(&self) -> &str {
        word(&self.reader, "kind")
    }

    pub fn format_version(&self) -> i64 {
        match self.reader.attributes.get("format_version") {
            Some(&Attribute::Integer(version)) => version,
            _ => 0,
        }
    }

    /// The name and shape of every array.
    pub fn arrays(&self) -> impl Iterator<Item = (&str, &[usize])> {
        self.reader.arrays.iter().map(|(array, _)| (array.name.as_str(), array.shape.as_slice()))
    }

    /// The problem's source with its attachments. Those that `known` holds too are not read. Local.
    pub fn source(&self, known: Option<&Source>) -> Result<Source> {
        let mut source = self.record.source.clone();
        for role in self.names_under(ATTACHMENTS) {
            let name = format!("{ATTACHMENTS}{role}");
            let same =
                known.and_then(|known| known.attachments.get(role)).filter(|bytes| self.reader.holds(&name, bytes));
            let bytes = same.map_or_else(
                || self.reader.whole(&name).map(|read| Arc::new(read.into())),
                |bytes| Ok(bytes.clone()),
            )?;
            source.attachments.insert(role.into(), bytes);
        }
        Ok(source)
    }

    /// That of every field in the file. Local.
    pub fn shape(&self) -> Result<Shape> {
        let axes = ["x", "y", "z"].into_iter().filter(|axis| self.reader.find(axis).is_ok()).count();
        // A mesh has a list of points in their place.
        Ok(field::shape_of(&self.reader.find("u")?.0, axes.max(1)))
    }

    /// The planes of the state, one after another. `space` is the one of `record.grid`, here and below. Collective.
    pub fn u(&self, space: &dyn Space) -> Result<Vec<f64>> {
        self.field(space, "u")
    }

    /// The fields that a checkpoint holds beside u, by name. Collective.
    pub fn further_fields(&self, space: &dyn Space) -> Result<Vec<(String, Vec<f64>)>> {
        self.names_under(METHOD).map(|name| Ok((name.into(), self.field(space, &format!("{METHOD}{name}"))?))).collect()
    }

    /// The spectrum's unfinished eigenvector. Collective.
    pub fn mode(&self, space: &dyn Space) -> Result<Option<Vec<f64>>> {
        self.reader.find(MODE).ok().map(|_| self.field(space, MODE)).transpose()
    }

    /// How many Bogoliubov modes it holds. Local.
    pub fn mode_count(&self) -> usize {
        self.names_under(MODES).filter(|name| name.ends_with("/u")).count()
    }

    /// One of them, counted from 1. Collective.
    pub fn bogoliubov_mode(&self, space: &dyn Space, number: usize) -> Result<Mode> {
        let part = |name: &str| self.field(space, &format!("{MODES}{number}/{name}"));
        let is_complex = self.reader.find(&format!("{MODES}{number}/u_imaginary")).is_ok();
        let imaginary = if is_complex { Some([part("u_imaginary")?, part("v_imaginary")?]) } else { None };
        Ok(Mode { u: part("u")?, v: part("v")?, imaginary })
    }

    /// All of them, lowest first. Collective.
    pub fn modes(&self, space: &dyn Space) -> Result<Vec<Mode>> {
        (1..=self.mode_count()).map(|number| self.bogoliubov_mode(space, number)).collect()
    }

    fn field(&self, space: &dyn Space, name: &str) -> Result<Vec<f64>> {
        field::read(&self.reader, name, space, self.shape()?)
    }

    fn names_under(&self, group: &'static str) -> impl Iterator<Item = &str> {
        self.arrays().filter_map(move |(name, _)| name.strip_prefix(group))
    }
}

fn word<'a>(reader: &'a Reader, name: &str) -> &'a str {
    match reader.attributes.get(name) {
        Some(Attribute::Word(word)) => word,
        _ => "",
    }
}
