//! The tables that name an array, `[equation.potential]` and `[solver.initial]`: where it lies, and which way round.

mod axes;
mod extent;

use std::sync::Arc;

use super::context::Context;
use crate::{
    error::Result,
    problem::{
        Domain, Source,
        array::{Facts, Layout, Origin, Samples, Spline},
        compare::close,
        file::{Entry, Value, keys::INTERPOLATIONS, shorten},
        physical::quantity::{ENERGY, Measure},
    },
};

/// An array that has been read, with the key that names it.
struct Array<'a> {
    key: &'a str,
    samples: Samples,
    facts: Facts,
}

pub fn potential(context: &mut Context, table: &Entry, source: &Source) -> Result<Arc<Spline>> {
    let document = context.document;
    let file = document.require("equation.potential.file", "\"trap.h5\"")?;
    let array = Array::attached(context, source, "potential", "equation.potential", file)?;
    let array = array.ok_or_else(|| file.error("the array has not been read"))?;
    let choice = document.read("equation.potential.interpolation", |entry| entry.choice(&INTERPOLATIONS))?;
    let degree = choice.map(|name| match name {
        "linear" => 1,
        "cubic" => 3,
        _ => 5,
    });
    let scale = array.energy_unit(context, table)?;
    let layout = Layout { degree, scale, outside: f64::NAN, ..array.layout(context)? };
    Ok(Arc::new(Spline::new(array.samples, layout)))
}

/// The array of `solver.initial`, unless it has not been read. It is 0 beyond its extent.
pub fn start(context: &mut Context, entry: &Entry, source: &Source, domain: &Domain) -> Result<Option<Arc<Spline>>> {
    let Some(array) = Array::attached(context, source, "initial", "solver.initial", entry)? else {
        let is_result = entry.get("file").is_some_and(|file| names_a_result(&file.written()));
        for idle in entry.members().iter().filter(|member| is_result && member.name != "file") {
            context.warnings.push(format!("solver.initial.{} has no effect, since the start is a result.", idle.name));
        }
        return Ok(None);
    };
    let (shape, name) = (array.samples.shape(), entry.written());
    let layout = match (&entry.value, domain) {
        (Value::Table(_), _) => array.layout(context)?,
        _ if matches!(array.facts.origin, Origin::Export { .. }) || !array.facts.coordinates.is_empty() => {
            array.layout(context)?
        }
        (_, Domain::Box(walls)) if walls.len() == shape.len() && name.to_lowercase().ends_with(".npy") => {
            context.warnings.push(format!(
                "The start {} was taken to lie as `export` writes it by default: over the box, without its upper \
                 walls, and with x as the last index. If it does not, write {}.",
                shorten(&name),
                example("initial", &name, shape.len())
            ));
            let ends = |(&[low, high], &count): (&[f64; 2], &usize)| [low, high - (high - low) / count as f64];
            lying(
                (0..shape.len()).rev().collect(),
                [false; 3],
                walls.iter().zip(shape.iter().rev()).map(ends).collect(),
            )
        }
        (_, Domain::Box(walls)) if walls.len() + 1 == shape.len() => {
            return Err(entry.error(format!(
                "its shape {shape:?} has one index more than the box has axes, as a mixture's export does, and an \
                 array must be one real field; a mixture can start from a result.h5"
            )));
        }
        _ => {
            return Err(
                entry.error(format!("say where its samples lie, as in {}", example("initial", &name, shape.len())))
            );
        }
    };
    Ok(Some(Arc::new(Spline::new(array.samples, layout))))
}

fn names_a_result(name: &str) -> bool {
    ["result.h5", "checkpoint.h5", ".out", "/"].iter().any(|end| name.trim().ends_with(end))
}

/// The table to write for the array in a file.
pub fn example(key: &str, file: &str, rank: usize) -> String {
    let axes = if rank > 1 { format!(" axes = \"{}\",", &"xyz"[..rank]) } else { String::new() };
    format!("{key} = {{ file = {:?},{axes} extent = [{}] }}", shorten(file), vec!["[-8, 8]"; rank].join(", "))
}

/// The layout of a start, which may overshoot and is normalised anyway.
fn lying(axes: Vec<usize>, reversed: [bool; 3], extent: Vec<[f64; 2]>) -> Layout {
    Layout { axes, reversed, extent, degree: Some(5), scale: 1.0, outside: 0.0 }
}

impl<'a> Array<'a> {
    fn attached(
        context: &mut Context,
        source: &Source,
        role: &str,
        key: &'a str,
        file: &Entry,
    ) -> Result<Option<Self>> {
        let Some(bytes) = source.attachments.get(role) else { return Ok(None) };
        let samples = Samples::decode(bytes.clone()).map_err(|cause| file.error(cause))?;
        let array = Self { key, samples, facts: source.facts.get(role).cloned().unwrap_or_default() };
        if array.facts.coordinates.iter().flat_map(|it| &it.indices).any(|&index| index >= array.rank()) {
            return Err(file.error("the stored copy of the array is damaged"));
        }
        array.facts.notes.iter().for_each(|note| array.warn(context, note));
        Ok(Some(array))
    }

    fn rank(&self) -> usize {
        self.samples.shape().len()
    }

    fn warn(&self, context: &mut Context, clause: &str) {
        let sentence = format!("The array of {}: {clause}.", self.key);
        if !context.warnings.contains(&sentence) {
            context.warnings.push(sentence);
        }
    }

    /// Warns if a title speaks of units of this `measure`, and none is the one that the problem has `stated`, in SI.
    fn warn_of_mentioned(&self, context: &mut Context, measure: &Measure, stated: Option<f64>) {
        let mut units = self.facts.mentioned_units.iter().filter_map(|unit| Some((unit, measure.unit(unit)?)));
        let is_stated = |(_, size): (&String, f64)| stated.is_none_or(|stated| close(&[stated], &[size]));
        if let Some((unit, _)) = units.clone().next().filter(|_| !units.any(is_stated)) {
            self.warn(
                context,
                &format!("a title or a comment speaks of {unit}, but physical.{}_unit was used", measure.name),
            );
        }
    }

    /// The program's energies in one of the array's values, `scale` included.
    fn energy_unit(&self, context: &mut Context, table: &Entry) -> Result<f64> {
        let scale = table.get("scale");
        let written = self.facts.unit.as_deref().map(|unit| (unit, ENERGY.unit(unit)));
        let unit = match (context.physical, written) {
            (Some(physical), Some((unit, Some(joules)))) => {
                let is_other = physical.stated_energy.is_some_and(|stated| !close(&[stated], &[joules]));
                if let Some(scale) = scale.filter(|scale| is_other && scale.as_number().map(f64::abs) != Some(1.0)) {
                    return Err(scale.error(format!(
                        "may be meant to convert the file's {unit} into physical.energy_unit, which is done anyway; \
                         leave it out, or write energy_unit = \"{unit}\" to keep it as a plain factor"
                    )));
                }
                joules / physical.energy()
            }
            (Some(_), Some((unit, None))) if scale.is_none() => {
                self.warn(context, &format!("its values are in `{unit}`, which was taken to be physical.energy_unit"));
                context.energy_unit(&table.place)?
            }
            (None, Some((unit, Some(_)))) if scale.is_none() => {
                let taken = "but the problem has no [physical] table, so that was taken as the equation's unit";
                self.warn(context, &format!("its values are in {unit}, {taken}"));
                1.0
            }
            (Some(physical), None) if scale.is_none() => {
                self.warn_of_mentioned(context, &ENERGY, physical.stated_energy);
                context.energy_unit(&table.place)?
            }
            _ => context.energy_unit(&table.place)?,
        };
        Ok(scale.map_or(Ok(1.0), Entry::number)? * unit)
    }
}
