//! Where an array lies: as the coordinates in its file say, or else as `extent` does.

use super::{Array, lying};
use crate::{
    error::Result,
    problem::{
        array::{Coordinate, Layout, Origin, ROUNDING},
        formula::RESERVED,
        function::brief,
        limits,
        physical::quantity::LENGTH,
        sections::context::Context,
    },
};

/// An `extent` that is the file's coordinates times a factor beyond this, or its inverse, is in another unit.
const OTHER_UNIT: f64 = 1.25;

/// The file's coordinates along one axis.
struct Ruler<'a> {
    axis: usize,
    first: f64,
    last: f64,
    steps: f64,
    /// An export has none.
    coordinate: Option<&'a Coordinate>,
}

impl Ruler<'_> {
    /// Whether it only numbers the samples, from 0 or from 1.
    fn counts(&self) -> bool {
        let [low, high] = self.interval(1.0);
        let has_length = self.coordinate.and_then(|it| LENGTH.unit(it.unit.as_ref()?)).is_some();
        (low == 0.0 || low == 1.0) && high - low == self.steps && !has_length
    }

    fn interval(&self, unit: f64) -> [f64; 2] {
        [self.first.min(self.last) * unit, self.first.max(self.last) * unit]
    }

    fn agrees(&self, [from, to]: [f64; 2], unit: f64) -> bool {
        let [low, high] = self.interval(unit);
        (from - low).abs().max((to - high).abs()) <= ROUNDING * (high - low) / self.steps
    }

    fn range(&self) -> String {
        format!("{} from {} to {}", RESERVED[self.axis], brief(self.first), brief(self.last))
    }
}

impl Array<'_> {
    pub(super) fn layout(&self, context: &mut Context) -> Result<Layout> {
        let (document, key, rank) = (context.document, format!("{}.extent", self.key), self.rank());
        let stated =
            document.read(&key, |entry| match context.intervals(entry)? {
                extent if extent.len() == rank => Ok(extent),
                _ => Err(entry
                    .expected(&format!("one pair for each axis of the array, of shape {:?}", self.samples.shape()))),
            })?;
        if self.facts.ends.len() + self.facts.coordinates.iter().filter(|it| it.ends.is_some()).count() < rank {
            document.require(&key, &example(rank))?;
        }
        let (axes, minus) = self.axes(context)?;
        let is_moved_export = matches!(self.facts.origin, Origin::Export { .. }) && stated.is_some();
        let rulers = if is_moved_export { Vec::new() } else { self.rulers(&axes) };
        let mut reversed = minus;
        for ruler in &rulers {
            let (axis, falls) = (ruler.axis, ruler.first > ruler.last);
            let are_positions = ruler.coordinate.is_some() && !ruler.counts();
            if are_positions && minus[axis] && !falls {
                let cause = format!("has a minus, but the file has {}; leave the minus out", ruler.range());
                return Err(document.blame(&format!("{}.axes", self.key), cause));
            }
            reversed[axis] = if are_positions { falls } else { minus[axis] != falls };
        }
        let extent = match stated {
            Some(extent) => self.compare(context, &rulers, &extent).map(|()| extent)?,
            None if rulers.len() < rank => {
                return Err(document.blame(&key, format!("missing; write {}", example(rank))));
            }
            None => self.own_extent(context, &rulers)?,
        };
        self.compare_sizes(context, &axes, &extent);
        Ok(lying(axes, reversed, extent))
    }

    /// Those of the indices that have one.
    fn rulers(&self, axes: &[usize]) -> Vec<Ruler<'_>> {
        let ruler = |(index, &axis): (usize, &usize)| {
            let fits = |it: &&Coordinate| {
                it.ends.is_some() && it.indices.contains(&index) && it.axis.is_none_or(|named| named == axis)
            };
            let coordinate = self.facts.coordinates.iter().filter(fits).min_by_key(|it| it.axis.is_none());
            let [first, last] = coordinate.and_then(|it| it.ends).or(self.facts.ends.get(index).copied())?;
            Some(Ruler { axis, first, last, steps: (self.samples.shape()[index] - 1) as f64, coordinate })
        };
        axes.iter().enumerate().filter_map(ruler).collect()
    }

    /// The program's lengths in one of the ruler's.
    fn unit(&self, context: &mut Context, ruler: &Ruler) -> Result<f64> {
        let written = ruler.coordinate.and_then(|coordinate| coordinate.unit.as_deref());
        let axis = RESERVED[ruler.axis];
        match (self.facts.origin, context.physical, written.map(|unit| (unit, LENGTH.unit(unit)))) {
            (Origin::Export { micrometres: None }, ..) => return Ok(1.0),
            (Origin::Export { .. }, Some(physical), _) => return Ok(physical.length_unit_um().recip()),
            (Origin::Export { micrometres: Some(micrometres) }, None, _) => return Ok(micrometres.recip()),
            (_, Some(physical), Some((_, Some(metres)))) => return Ok(metres / physical.length),
            (_, Some(_), Some((unit, None))) => {
                self.warn(context, &format!("its {axis} is in `{unit}`, which was taken to be physical.length_unit"));
            }
            (_, Some(physical), None) => self.warn_of_mentioned(context, &LENGTH, physical.stated_length),
            (_, None, Some((unit, Some(_)))) => {
                let taken = "but the problem has no [physical] table, so that was taken as the equation's unit";
                self.warn(context, &format!("its {axis} is in {unit}, {taken}"));
            }
            _ => {}
        }
        context.length_unit(&context.document.place(self.key))
    }

    fn own_extent(&self, context: &mut Context, rulers: &[Ruler]) -> Result<Vec<[f64; 2]>> {
        let mut extent = vec![[0.0; 2]; rulers.len()];
        for ruler in rulers {
            let [low, high] = ruler.interval(self.unit(context, ruler)?);
            if !(high - low > limits::LENGTH.recip() && low.abs().max(high.abs()) < limits::LENGTH) {
                let cause = format!("its file has {}, which is out of all range", ruler.range());
                return Err(context.document.blame(self.key, cause));
            }
            if ruler.counts() && ruler.coordinate.is_some_and(|it| it.unit.is_none()) {
                let fix = "which may only number the samples, but was taken as their positions. Write `extent`";
                self.warn(context, &format!("it has {} in steps of 1, {fix}", ruler.range()));
            }
            extent[ruler.axis] = [low, high];
        }
        Ok(extent)
    }

    /// Refuses an `extent` that differs from the file's coordinates by more than their unit.
    fn compare(&self, context: &mut Context, rulers: &[Ruler], extent: &[[f64; 2]]) -> Result<()> {
        let mut factor = None;
        for ruler in rulers.iter().filter(|ruler| !ruler.counts()) {
            let (stated, unit) = (extent[ruler.axis], self.unit(context, ruler).unwrap_or(1.0));
            let ratio = (stated[1] - stated[0]) / ((ruler.last - ruler.first).abs() * unit);
            let has_unit = context.physical.and(ruler.coordinate.and_then(|it| it.unit.as_ref())).is_some();
            let may_differ = self.facts.origin != Origin::Columns && !has_unit;
            let is_other = may_differ && ratio.max(ratio.recip()) > OTHER_UNIT;
            if !ruler.agrees(stated, unit * *factor.get_or_insert(if is_other { ratio } else { 1.0 })) {
                let cause =
                    format!("differs from the file's own coordinates, which have {}; leave it out", ruler.range());
                return Err(context.document.blame(&format!("{}.extent", self.key), cause));
            }
        }
        if let Some(factor) = factor.filter(|&factor| factor != 1.0) {
            let taken = "times its own coordinates, which were taken to be in another unit";
            self.warn(context, &format!("`extent` is {} {taken}", brief(factor)));
        }
        Ok(())
    }

    /// Warns of a spacing or an extent in the file that is not the one in use. Their unit and meaning are a guess.
    fn compare_sizes(&self, context: &mut Context, axes: &[usize], extent: &[[f64; 2]]) {
        let unit = context.length_unit(&context.document.place(self.key)).unwrap_or(1.0);
        let steps = |axis| axes.iter().position(|&it| it == axis).map(|index| (self.samples.shape()[index] - 1) as f64);
        for (name, theirs) in &self.facts.sizes {
            let (ours, slack) = match ["dx", "dy", "dz"].iter().position(|step| step == name) {
                Some(axis) => {
                    let Some(steps) = steps(axis) else { continue };
                    let spacing = (extent[axis][1] - extent[axis][0]) / steps / unit;
                    (vec![spacing], ROUNDING * spacing / steps)
                }
                None => {
                    let spacing = (extent[0][1] - extent[0][0]) / steps(0).unwrap_or(1.0) / unit;
                    (extent.as_flattened().iter().map(|end| end / unit).collect(), ROUNDING * spacing)
                }
            };
            if ours.len() != theirs.len() || ours.iter().zip(theirs).any(|(a, b)| (a - b).abs() > slack) {
                let [theirs, ours] =
                    [theirs, &ours].map(|all| Vec::from_iter(all.iter().map(|&it| brief(it))).join(", "));
                self.warn(context, &format!("its `{name}` is {theirs}, but {ours} was used"));
            }
        }
    }
}

fn example(rank: usize) -> String {
    format!("[{}], the first and last sample along x, y, z", vec!["[-8, 8]"; rank].join(", "))
}
