//! The `[domain]` and `[discretization]` tables.

use super::context::Context;
use crate::{
    error::Result,
    points::Point,
    problem::{
        Cells, Discretization, Domain, Function, Kind, Method,
        file::{Document, Entry, Value},
        function::brief,
        limits,
    },
};

const DEFAULT_ACCURACY: f64 = 1e-6;

pub fn domain(context: &Context, potential: &Function) -> Result<Domain> {
    let document = context.document;
    match (document.get("domain.box"), document.get("domain.mesh"), document.get("domain.refine")) {
        (Some(_), Some(mesh), _) => Err(mesh.error("give `box` or `mesh`, not both")),
        (None, Some(mesh), refine) => Ok(Domain::Mesh {
            name: mesh.text("the name of a Gmsh file")?.to_owned(),
            refine: refine.map_or(Ok(0), |entry| entry.whole(0..=limits::REFINEMENTS))?,
            scale: context.length_unit(&mesh.place)?,
        }),
        (_, None, Some(refine)) if refine.as_number() != Some(0.0) => {
            Err(refine.error("only a mesh is refined; for a box, raise `discretization.cells`"))
        }
        (Some(entry), None, _) => {
            let walls = context.intervals(entry)?;
            if let Some(array) = &potential.array {
                for (axis, (walls, ends)) in walls.iter().zip(array.extent()).enumerate() {
                    if !walls.iter().all(|&wall| array.covers_along(axis, wall)) {
                        let (scale, unit) = potential.micrometres.map_or((1.0, ""), |scale| (scale, " um"));
                        let ([low, high], name) = (ends.map(|end| brief(end * scale)), ["x", "y", "z"][axis]);
                        let ends = format!("which covers {name} from {low} to {high}{unit}");
                        return Err(
                            entry.error(format!("reaches beyond the `extent` of the potential's array, {ends}"))
                        );
                    }
                }
            }
            Ok(Domain::Box(walls))
        }
        (None, None, _) => {
            Ok(potential.array.as_ref().map_or(Domain::Open, |array| Domain::Box(array.extent().to_vec())))
        }
    }
}

pub fn around(context: &Context, domain: &Domain, dimension: Option<usize>) -> Result<Option<Point>> {
    let Some(entry) = context.document.get("domain.around") else { return Ok(None) };
    let (Domain::Open, Some(dimension)) = (domain, dimension) else {
        return Err(
            entry.error("picks a well for a box that is found; it cannot stand beside a box, a mesh or an array")
        );
    };
    if entry.items().len() != dimension {
        return Err(
            entry.expected(&format!("a point of the {dimension}D problem, such as {:?}", &[0, 0, -7][3 - dimension..]))
        );
    }
    let mut point = Point::default();
    for (x, item) in point.iter_mut().zip(entry.items()) {
        *x = context.length(item)?;
    }
    Ok(Some(point))
}

pub fn periodic(document: &Document, domain: &Domain) -> Result<[bool; 3]> {
    let mut periodic = [false; 3];
    let Some(entry) = document.get("domain.periodic") else { return Ok(periodic) };
    for item in entry.items() {
        let Domain::Box(walls) = domain else {
            return Err(
                entry.error("only the axes of a box can be periodic; give `domain.box`, with one period of each")
            );
        };
        let name = item.choice(&["x", "y", "z"][..walls.len()])?;
        periodic[usize::from(name != "x") + usize::from(name == "z")] = true;
    }
    Ok(periodic)
}

/// The dimension, unless a mesh has it. Whether everything agrees with it is checked later.
pub fn dimension(context: &Context, domain: &Domain, potential: &Function) -> Result<Option<usize>> {
    let stated = context.document.read("equation.dimension", |entry| entry.whole(1..=3))?;
    let known = stated.or(context.physical.map(|physical| physical.dimension()));
    match (domain, known, potential.axes_named(), &potential.coordinates[3]) {
        (Domain::Box(walls), ..) => Ok(Some(walls.len())),
        (Domain::Mesh { .. }, ..) => Ok(None),
        (_, Some(dimension), ..) => Ok(Some(dimension)),
        (_, _, ..3, Some(radius)) => {
            Err(radius.error("`r` leaves the dimension open; under [equation], write dimension = 3, or give a box"))
        }
        (_, _, 0, _) => Err(potential.place.error("a constant potential does not confine; give a box under [domain]")),
        (_, _, named, _) => Ok(Some(named)),
    }
}

pub fn discretization(document: &Document, domain: &Domain) -> Result<Discretization> {
    if let Some(entry) = document.get("discretization.points") {
        return points(document, entry, domain).map(Discretization::Points);
    }
    let cells = document.get("discretization.cells");
    let Some(fixed) = document.get("discretization.degree").or(cells) else {
        let read = |entry: &Entry| entry.number_where("a relative error between 0 and 1", |a| 0.0 < a && a < 1.0);
        return Ok(Discretization::Accuracy(
            document.read("discretization.accuracy", read)?.unwrap_or(DEFAULT_ACCURACY),
        ));
    };
    if let Some(accuracy) = document.get("discretization.accuracy") {
        return Err(accuracy.error("give `accuracy`, or `degree` and `cells`, not both"));
    }
    match (domain, cells) {
        (Domain::Open, _) => Err(fixed.error("needs a `box` under [domain]; without one, give `accuracy` instead")),
        (Domain::Mesh { .. }, Some(cells)) => {
            Err(cells.error("a mesh has its own cells; `domain.refine` divides them"))
        }
        (Domain::Mesh { .. }, None) => {
            Ok(Discretization::Fixed { degree: fixed.whole(1..=limits::MESH_DEGREE)?, cells: Vec::new() })
        }
        (Domain::Box(walls), _) => {
            let degree = document.require("discretization.degree", "8")?.whole(1..=limits::BOX_DEGREE)?;
            let entry = document.require("discretization.cells", &format!("{:?}", vec![16; walls.len()]))?;
            Ok(Discretization::Fixed {
                degree,
                cells: box_cells(entry, degree, &periodic(document, domain)?[..walls.len()])?,
            })
        }
    }
}

/// Those of a uniform grid: one count for all axes, or one for each.
fn points(document: &Document, entry: &Entry, domain: &Domain) -> Result<Vec<usize>> {
    let is_given = |key: &&str| document.get(&format!("discretization.{key}")).is_some();
    if let Some(other) = ["accuracy", "degree", "cells"].into_iter().find(is_given) {
        return Err(entry.error(format!("give `points` or `{other}`, not both")));
    }
    let dimension = match domain {
        Domain::Box(walls) => walls.len(),
        Domain::Mesh { .. } => return Err(entry.error("a mesh has its own cells; a uniform grid needs a `box`")),
        Domain::Open => return Err(entry.error("needs a `box` under [domain]; without one, give `accuracy` instead")),
    };
    let counts = entry.items().iter().map(|item| item.whole(1..=limits::CELLS)).collect::<Result<Vec<_>>>()?;
    let counts = if matches!(entry.value, Value::List(_)) { counts } else { counts.repeat(dimension) };
    if counts.len() != dimension {
        return Err(entry.expected(&format!("one count for each axis of the {dimension}D box")));
    }
    refuse_too_many(entry, counts.iter().map(|&count| count as f64).product()).map(|()| counts)
}

fn refuse_too_many(entry: &Entry, unknowns: f64) -> Result<()> {
    if unknowns > limits::UNKNOWNS {
        return Err(entry.error(format!("gives {unknowns:.1e} unknowns, above the limit of {:e}", limits::UNKNOWNS)));
    }
    Ok(())
}

/// The kind of grid that the file states or implies. The paper's methods mean elements unless it says otherwise.
pub fn kind(document: &Document, domain: &Domain, grid: &Discretization, method: Method) -> Result<Option<Kind>> {
    let implied = match (domain, grid) {
        (Domain::Mesh { .. }, _) => Some((Kind::Elements, "a mesh is made of elements")),
        (_, Discretization::Fixed { .. }) => Some((Kind::Elements, "`degree` and `cells` give elements; use `points`")),
        (_, Discretization::Points(_)) => {
            Some((Kind::Uniform, "`points` gives a uniform grid; use `degree` and `cells`"))
        }
        (_, Discretization::Accuracy(_)) => None,
    };
    let Some(entry) = document.get("discretization.kind") else {
        return Ok(implied.map(|(kind, _)| kind).or(method.is_inverse_iteration().then_some(Kind::Elements)));
    };
    let stated = if entry.choice(&["uniform", "elements"])? == "uniform" { Kind::Uniform } else { Kind::Elements };
    match implied {
        Some((kind, cause)) if kind != stated => Err(entry.error(cause)),
        _ => Ok(Some(stated)),
    }
}

/// A count of equal cells, or a list of relative widths.
fn axis_cells(entry: &Entry) -> Result<Cells> {
    if !matches!(entry.value, Value::List(_)) {
        return Ok(Cells::Equal(entry.whole(1..=limits::CELLS)?));
    }
    let width = |item: &Entry| item.number_where("a relative width above 0", |width| width > 0.0);
    let widths = entry.items().iter().map(width).collect::<Result<Vec<_>>>()?;
    let total: f64 = widths.iter().sum();
    if widths.is_empty() {
        Err(entry.expected("a count of cells, or their relative widths such as [1, 2, 4, 2, 1]"))
    } else if widths.iter().all(|width| total / width <= limits::GRADING) {
        Ok(Cells::Graded(widths.iter().map(|width| width / total).collect()))
    } else {
        Err(entry.error(format!("has a cell more than {:e} times narrower than its axis", limits::GRADING)))
    }
}

fn box_cells(entry: &Entry, degree: usize, periodic: &[bool]) -> Result<Vec<Cells>> {
    let dimension = periodic.len();
    let mut cells = entry.items().iter().map(axis_cells).collect::<Result<Vec<_>>>()?;
    if !matches!(entry.value, Value::List(_)) {
        cells = vec![cells.remove(0); dimension];
    }
    if cells.len() != dimension {
        return Err(entry.expected(&format!("one count for each axis of the {dimension}D box")));
    }
    let along = |(cells, &periodic): (&Cells, &bool)| (cells.count() * degree - usize::from(!periodic)) as f64;
    let unknowns: f64 = cells.iter().zip(periodic).map(along).product();
    if unknowns == 0.0 {
        return Err(entry.error("one cell of degree 1 has no node between its walls; raise `cells` or `degree`"));
    }
    refuse_too_many(entry, unknowns).map(|()| cells)
}
