//! The `[equation]` table.

use super::{array, context::Context};
use crate::{
    error::Result,
    points::Point,
    problem::{
        Function, Source,
        array::has_array_ending,
        file::{Entry, Value},
        formula::{Graph, Id, Operation},
    },
};

/// The potential that all components feel, with its formula.
pub struct Common {
    pub graph: Graph,
    pub root: Id,
    pub potential: Function,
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
