//! The `[equation]` table.

use super::{array, context::Context};
use crate::{
    error::Result,
    points::Point,
    problem::{
        Function, Source,
        array::has_array_ending,
        file::{Entry, Value, coupling_keys, matrix},
        formula::{Graph, Id, Operation},
        physical::key_for,
    },
};

/// The potential that all components feel, with its formula.
pub struct Common {
    pub graph: Graph,
    pub root: Id,
    pub potential: Function,
}

/// The couplings that the problem has beside beta, in the equation's units. One of 0 is none.
pub fn couplings(context: &Context) -> Result<Vec<(&'static str, f64)>> {
    let read = |key: &'static str| {
        let value = match (context.physical.zip(key_for(key)), context.document.get(&format!("equation.{key}"))) {
            (Some((_, own)), Some(entry)) => {
                return Err(entry.error(format!("cannot stand beside [physical]; give its `{own}` instead")));
            }
            (Some((physical, _)), None) => physical.coupling(key),
            (None, Some(entry)) if key == "lee_huang_yang" => entry.number_where("0 or more", |value| value >= 0.0)?,
            (None, entry) => entry.map_or(Ok(0.0), Entry::number)?,
        };
        Ok((value != 0.0).then_some((key, value)))
    };
    coupling_keys().filter(|&key| key != "beta").filter_map(|key| read(key).transpose()).collect()
}

/// A row for each component.
pub fn beta(context: &Context) -> Result<Vec<Vec<f64>>> {
    let document = context.document;
    match (context.physical, document.get("equation.beta")) {
        (Some(_), Some(entry)) => {
            Err(entry.error("cannot stand beside [physical], whose `atoms` and `scattering_length` give beta"))
        }
        (Some(physical), None) => Ok(physical.beta_matrix()),
        (None, _) => {
            let entry = document.require("equation.beta", "400, or give the atoms under [physical]")?;
            matrix(entry, document.components().len().max(1), Entry::number)
        }
    }
}

/// Of length 1.
pub fn dipole_axis(context: &mut Context, has_dipoles: bool) -> Result<Point> {
    let Some(entry) = context.document.get("equation.dipole_axis") else { return Ok([0.0, 0.0, 1.0]) };
    let numbers = entry.items().iter().map(Entry::number).collect::<Result<Vec<_>>>()?;
    let largest = numbers.iter().fold(0.0, |most, x| x.abs().max(most));
    let Some(axis) = Point::try_from(numbers).ok().filter(|_| largest > 0.0) else {
        return Err(entry.error("must be a direction, of three numbers that are not all 0, such as [0, 0, 1]"));
    };
    if !has_dipoles {
        context.warnings.push("equation.dipole_axis has no effect, since the problem has no dipolar term.".into());
    }
    let length = axis.iter().map(|x| (x / largest).powi(2)).sum::<f64>().sqrt();
    Ok(axis.map(|x| x / largest / length))
}

/// The sum of the formula, the array and the laboratory's harmonic trap, as far as each is given. In a mixture that trap
/// is each component's own.
pub fn potential(context: &mut Context, source: &Source) -> Result<Common> {
    let components = context.document.components();
    let entry = match context.physical.is_some() || components.iter().any(|it| it.entry.get("potential").is_some()) {
        true => context.document.get("equation.potential"),
        false => Some(context.document.require("equation.potential", "\"(x^2 + y^2)/2\", or 0 for none")?),
    };
    let table = entry.filter(|entry| matches!(entry.value, Value::Table(_)));
    if let Some(entry @ Entry { value: Value::Text(name), .. }) = entry
        && has_array_ending(name)
    {
        let table = array::example("potential", name, 2);
        return Err(entry.error(format!("an array needs a table that says where its samples lie, as in {table}")));
    }
    let array = table.map(|table| array::potential(context, table, source)).transpose()?;

    let mut graph = Graph::default();
    let (mut root, mut coordinates) = (graph.constant(0.0), Default::default());
    if let Some(formula) = table.map_or(entry, |table| table.get("plus")) {
        (root, coordinates) = context.energy(formula, &mut graph)?;
    }
    if let Some(physical) = context.physical.filter(|_| components.is_empty()) {
        root = add_harmonic(&mut graph, root, 1.0, &physical.trap_ratios());
    }
    let key = match (entry, context.physical) {
        (None, Some(_)) => "physical.trap_frequencies",
        _ => "equation.potential",
    };
    let potential = Function { array, ..context.function(key, &graph, (root, coordinates)) };
    Ok(Common { graph, root, potential })
}

/// Adds `1/2 mass frequency^2 x^2` for each axis to the formula at `root`.
pub fn add_harmonic(graph: &mut Graph, mut root: Id, mass: f64, frequencies: &[f64]) -> Id {
    for (axis, frequency) in frequencies.iter().enumerate().filter(|(_, frequency)| **frequency > 0.0) {
        let coordinate = graph.coordinate(axis);
        let square = graph.apply(Operation::Multiply, &[coordinate, coordinate]);
        let term = graph.scaled(mass * frequency * frequency / 2.0, square);
        root = graph.apply(Operation::Add, &[root, term]);
    }
    root
}
