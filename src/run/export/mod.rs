//! The `export` command: a stored state on a uniform grid, for other programs.

mod momentum;
mod request;

use std::cell::Cell;

pub use request::{Request, parse_extent};
use serde_json::json;

use super::{
    Answer,
    context::Context,
    input::{self, Opened},
};
use crate::{
    error::{Error, Result},
    points::share,
    problem::Shape,
    report::{
        raster::{Raster, Ruler},
        table::{digits, line, product},
        units::{AXES, Units},
    },
    space::Slab,
    store::{Attribute, Export, Mode, Put},
    summary::Status,
};

const WAVE_NUMBERS: [&str; 3] = ["kx", "ky", "kz"];

/// A grid whose sum misses more of the atoms than this gets a warning.
const NORM_TOLERANCE: f64 = 1e-3;

/// Collective.
pub fn export(context: &Context, request: &Request) -> Result<Answer> {
    let (world, format) = (context.world, request.format()?);
    world.on_root(|| request.check_output())?;
    let opened = input::open(world, request.input)?;
    let mut warnings = Vec::from_iter(check_status(request, opened.summary.status)?);
    let (state, space) = (&opened.state, &**opened.state.space());
    let mode = request.mode.map(|number| read_mode(&opened, request, number)).transpose()?;
    let (names, fields, shape): (&[&str], Vec<&[f64]>, _) = match (&mode, request.column) {
        (Some(Mode { u, v, .. }), _) => (&["u", "v"], vec![u, v], state.shape()),
        (None, Some(_)) => (&["column_density"], vec![state], Shape { is_complex: false, ..state.shape() }),
        _ if request.momentum => (&["momentum_density"], vec![state], Shape { is_complex: false, ..state.shape() }),
        (None, None) => (&["u"], vec![state], state.shape()),
    };

    let units = Units::of(opened.problem.physical.as_ref().filter(|_| !request.scaled));
    let rulers = request.rulers(&space.bounds(), units, names.len() * shape.planes())?;
    if request.momentum {
        momentum::check(&rulers)?;
    }
    // The axes of the file, with their names.
    let of_file = |ruler: &Ruler| match request.momentum {
        true => (WAVE_NUMBERS[ruler.axis], momentum::wave_numbers(ruler)),
        false => (AXES[ruler.axis], Ruler { ..*ruler }),
    };
    let axes = Vec::from_iter(rulers.iter().map(of_file));
    let raster = Raster::new(space, units, rulers, request.column);
    let of_mixture = opened.problem.components.iter().filter(|_| shape.components > 1);
    let file = Export {
        format,
        names,
        shape,
        lengths: raster.shape(),
        components: of_mixture.map(|component| component.name.as_str()).collect(),
        coordinates: axes.iter().map(|(name, ruler)| (*name, ruler.points(0..ruler.count).collect())).collect(),
        attributes: attributes(&opened, &raster, request, units),
    };
    let (norm, at_edge) = (Cell::new(0.0), Cell::new(0.0));
    file.write(world, request.output, &|number, put| {
        let planes = state.planes_of(fields[number]);
        let part = match request.momentum {
            true => fill_momenta(context, &raster, &planes, state.shape(), put, &at_edge)?,
            false => fill(context, &raster, &planes, state.shape(), put)?,
        };
        // A mode's norm is the integral of |u|^2 - |v|^2.
        norm.set(norm.get() + if number == 0 { part } else { -part });
        Ok(())
    })?;
    let norm = world.sum(norm.get());
    let is_cut = raster.rulers().any(|ruler| ruler.spacing() == 0.0);
    if !is_cut && (norm - 1.0).abs() > NORM_TOLERANCE {
        let advice = "--extent may cut the cloud off, or --points be too few";
        let whole = if mode.is_some() { "mode's norm" } else { "atoms" };
        warnings.push(format!("the sum over this grid gives {} of the {whole}; {advice}", digits(norm, 4)));
    }
    let at_edge = world.sum(at_edge.get());
    if at_edge > NORM_TOLERANCE {
        let part = digits(at_edge, 2);
        warnings.push(format!("{part} of the atoms lie at the edge of the wave numbers; more --points reach further"));
    }
    warnings.iter().for_each(|warning| context.say(&format!("warning: {warning}")));
    Ok(answer(request, &file, &axes, norm, &warnings))
}

/// Refuses the state of a run that did not converge, or warns of it if it was asked for.
fn check_status(request: &Request, status: Status) -> Result<Option<String>> {
    let fact = format!("the run of {} did not converge ({})", request.input.display(), status.name());
    let advice = if matches!(status, Status::Collapsed | Status::Unbound) { "" } else { "resume it, or " };
    match (status, request.unconverged) {
        (Status::Converged, _) => Ok(None),
        (_, true) => Ok(Some(format!("{fact}, so this is its last state and not the ground state"))),
        (_, false) => Err(Error::Input(format!("{fact}; {advice}give --unconverged to export its last state"))),
    }
}

/// Collective.
fn read_mode(opened: &Opened, request: &Request, number: usize) -> Result<Mode> {
    let (held, run) = (opened.stored.mode_count(), request.input.display());
    if (1..=held).contains(&number) {
        return opened.stored.bogoliubov_mode(&**opened.state.space(), number);
    }
    let has = if held == 0 { "no modes".into() } else { format!("the modes from 1 to {held}") };
    let advice =
        if number > held { format!("; `condensate resume --modes {number}` adds them") } else { String::new() };
    Err(Error::Input(format!("--mode {number}: {run} holds {has}{advice}")))
}

/// Puts this rank's blocks of each component, and returns their part of the integral of the square. Collective.
fn fill(context: &Context, raster: &Raster, planes: &[&[f64]], shape: Shape, put: Put) -> Result<f64> {
    let (world, pieces) = (context.world, raster.pieces());
    let mine = &pieces[share(pieces.len(), world.size(), world.rank())];
    let mut norm = 0.0;
    for (component, planes) in planes.chunks(shape.parts()).enumerate() {
        for round in 0..pieces.len().div_ceil(world.size()) {
            if context.stop() {
                return Err(Error::Interrupted);
            }
            let (values, part) = raster.sample(planes, mine.get(round));
            world.agree(mine.get(round).map_or(Ok(()), |piece| put(component, piece, &values)))?;
            norm += part;
        }
    }
    Ok(norm)
}

/// The same for the momentum density, which rank 0 puts whole. The part at the edge of the grid is added to `at_edge`.
fn fill_momenta(
    context: &Context,
    raster: &Raster,
    planes: &[&[f64]],
    shape: Shape,
    put: Put,
    at_edge: &Cell<f64>,
) -> Result<f64> {
    let whole = Slab { part: raster.shape().into_iter().map(|length| 0..length).collect(), shape: raster.shape() };
    let mut norm = 0.0;
    for (component, planes) in planes.chunks(shape.parts()).enumerate() {
        let density = momentum::density(context, raster, planes)?;
        context.world.agree(if context.world.is_root() { put(component, &whole, &density.values) } else { Ok(()) })?;
        norm += density.norm;
        at_edge.set(at_edge.get() + density.at_edge);
    }
    Ok(norm)
}

/// What a reader needs to know of the array. Energy, lambda and beta are in the equation's units.
fn attributes(opened: &Opened, raster: &Raster, request: &Request, units: Units) -> Vec<(&'static str, Attribute)> {
    let word = |text: &str| Attribute::Word(text.into());
    let (summary, axes) = (&opened.summary, raster.shape().len());
    let of_components = (opened.state.shape().components > 1).then_some("c");
    let order: String = raster.rulers().map(|ruler| AXES[ruler.axis]).chain(of_components).collect();
    let value_unit = match (units.laboratory, request.column) {
        (false, _) => "scaled".into(),
        _ if request.momentum => format!("um^{axes}"),
        (true, None) => format!("um^-{}", axes as f64 / 2.0),
        (true, Some(_)) => format!("atoms/um^{axes}"),
    };
    let coordinate_unit = if request.momentum { "1/um" } else { "um" };
    let mut attributes = vec![
        ("status", word(summary.status.name())),
        ("axes", word(&order.chars().rev().collect::<String>())),
        ("coordinate_unit", word(if units.laboratory { coordinate_unit } else { "scaled" })),
        ("value_unit", word(&value_unit)),
    ];
    attributes.extend(request.column.map(|axis| ("integrated_along", word(AXES[axis]))));
    attributes.extend(request.mode.map(|number| ("mode", Attribute::Integer(number as i64))));
    let mode = request.mode.and_then(|number| summary.modes.as_ref()?.get(number - 1));
    let scales = opened.problem.physical.as_ref().map(|physical| physical.scales());
    let scales = scales.as_ref();
    let numbers = [
        ("energy", summary.energy),
        ("lambda", summary.lambda),
        ("beta", Some(summary.beta)),
        ("atoms", scales.map(|scales| scales.atoms)),
        ("length_unit_um", scales.map(|scales| scales.length_unit_um)),
        ("energy_unit_hz", scales.map(|scales| scales.energy_unit_hz)),
        ("frequency", mode.and_then(|mode| mode.frequency)),
        ("frequency_hz", mode.and_then(|mode| mode.frequency_hz)),
    ];
    attributes.extend(numbers.into_iter().filter_map(|(name, value)| Some((name, Attribute::Real(value?)))));
    attributes
}

fn answer(request: &Request, file: &Export, axes: &[(&str, Ruler)], norm: f64, warnings: &[String]) -> Answer {
    let (name, shape) = (file.names.join(", "), file.array_shape());
    let mut json = json!({ "file": request.output.to_string_lossy(), "dataset": name, "shape": shape });
    if !file.components.is_empty() {
        json["component_names"] = json!(file.components);
    }
    for (name, value) in &file.attributes {
        json[name] = match value {
            Attribute::Word(word) => json!(word),
            Attribute::Real(real) => json!(real),
            Attribute::Integer(integer) => json!(integer),
        };
    }
    json["extent"] = axes.iter().map(|(_, ruler)| json!(ruler.extent)).collect();
    json["spacing"] = axes.iter().map(|(_, ruler)| ruler.spacing()).collect();
    (json["norm"], json["warnings"]) = (json!(norm), json!(warnings));

    let word = |key: &str| json[key].as_str().unwrap_or_default();
    let unit = |key| if word(key) == "scaled" { "the equation's units" } else { word(key) };
    let mut text = line("file", request.output.display());
    let kind = if file.shape.is_complex { "complex values" } else { "values" };
    let stacked = if shape.len() > word("axes").len() { "u or v and then " } else { "" };
    text += &line(
        &name,
        format!("{} {kind}, indexed {stacked}{}, in {}", product(&shape), word("axes"), unit("value_unit")),
    );
    if !file.components.is_empty() {
        text += &line("c", format!("the components {}", json["component_names"]));
    }
    for (name, ruler) in axes {
        let ([low, high], step) = (ruler.extent, ruler.spacing());
        let points = if step == 0.0 { low.to_string() } else { format!("{low} + {step} i, up to but not {high}") };
        text += &line(name, format!("{points}, in {}", unit("coordinate_unit")));
    }
    text += &line(if request.mode.is_some() { "norm of the mode" } else { "share of the atoms" }, digits(norm, 9));
    Answer { json, text, status: 0 }
}
