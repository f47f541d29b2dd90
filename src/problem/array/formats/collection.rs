//! Files that hold several named arrays: which one is meant, and which of the others are its coordinates.

use super::{
    Loaded, Margins, Parsed, Request,
    names::Name,
    numbers::{Numbers, even_ends, is_monotonic},
};
use crate::problem::{
    array::{Coordinate, Facts, ROUNDING, samples},
    file::{advice, shorten},
    function::brief,
};

/// The numbers that [`Facts::sizes`] keeps.
pub const SIZES: [&str; 4] = ["dx", "dy", "dz", "extent"];

const UNLESS: &str = "if it is no coordinate of this array, write coordinates = \"none\"";

pub struct Member {
    /// With the groups that it lies in, as in `grid/x`.
    pub path: String,
    /// With no index of length 1. It is empty for all that is no array of numbers.
    pub shape: Vec<usize>,
    /// Whether the file marks it as the coordinate of some array.
    pub is_scale: bool,
    pub is_structure: bool,
    /// A word for each index, which it shares with those of other members that run along the same axis. Or none.
    pub dimensions: Vec<String>,
}

impl Member {
    pub fn new(path: &str, shape: &[usize]) -> Self {
        Self {
            path: path.into(),
            shape: samples::squeeze(shape),
            is_scale: false,
            is_structure: false,
            dimensions: Vec::new(),
        }
    }

    fn group_and_name(&self) -> (&str, &str) {
        self.path.rsplit_once('/').unwrap_or(("", &self.path))
    }

    fn name(&self) -> Name {
        Name::of(self.group_and_name().1)
    }
}

/// Its methods take a member's place in the list.
pub trait Collection {
    fn members(&self) -> &[Member];

    fn numbers(&mut self, member: usize) -> Parsed<Numbers>;

    fn unit(&self, _member: usize) -> Option<String> {
        None
    }

    /// What the file ties to that member. The coordinates are left out unless they are `wanted`.
    fn facts(&mut self, _member: usize, _wanted: bool) -> Parsed<Facts> {
        Ok(Facts::default())
    }
}

pub fn read(file: &mut dyn Collection, request: &Request) -> Parsed<Loaded> {
    let chosen = choose(file.members(), request.dataset)?;
    let array = file.numbers(chosen)?;
    samples::count(&array.shape)?;
    let wants_coordinates = request.margins != Some(Margins::None);
    let mut facts = Facts { unit: file.unit(chosen), ..file.facts(chosen, wants_coordinates)? };
    if wants_coordinates {
        request.note_idle_margins(&mut facts);
        add_neighbours(file, chosen, &array.shape, &mut facts)?;
    }
    facts.sizes.retain(|_, sizes| sizes.iter().all(|size| size.is_finite()));
    Ok((array, facts))
}

/// The one that is `wanted`, or else the only array that is no coordinate.
fn choose(members: &[Member], wanted: Option<&str>) -> Parsed<usize> {
    let mut places = Vec::from_iter(0..members.len());
    let wanted = wanted.map(|path| path.trim_start_matches('/'));
    if !members.iter().any(|member| Some(member.path.as_str()) == wanted) {
        let tests: [fn(&Member) -> bool; 3] = [
            |member| !member.shape.is_empty(),
            |member| !member.is_scale,
            |member| member.name().sure_axis().is_none() && member.group_and_name().1 != "extent",
        ];
        for test in tests {
            if places.iter().any(|&place| test(&members[place])) {
                places.retain(|&place| test(&members[place]));
            }
        }
    }
    Ok(places[pick(&Vec::from_iter(places.iter().map(|&place| members[place].path.as_str())), wanted)?])
}

/// Which of these names is meant: the one that is `wanted`, or else the only one.
pub fn pick(names: &[&str], wanted: Option<&str>) -> Parsed<usize> {
    const MOST_SHOWN: usize = 12;
    let list = || {
        let more = if names.len() > MOST_SHOWN { ", ..." } else { "" };
        Vec::from_iter(names.iter().take(MOST_SHOWN).map(|name| shorten(name))).join(", ") + more
    };
    let Some(wanted) = wanted else {
        return match names {
            [] => Err("it holds no array".into()),
            [_] => Ok(0),
            _ => Err(format!("name its `dataset`: one of {}", list())),
        };
    };
    match Vec::from_iter((0..names.len()).filter(|&place| names[place] == wanted))[..] {
        [place] => Ok(place),
        [] if names.is_empty() => Err("it holds no array".into()),
        [] => {
            let hint = Some(advice(wanted, names)).filter(|hint| hint.starts_with("did you mean"));
            let hint = hint.unwrap_or_else(|| format!("it has {}", list()));
            Err(format!("it has no dataset `{}`; {hint}", shorten(wanted)))
        }
        _ => Err(format!("it has several arrays called `{}`; save the right one alone", shorten(wanted))),
    }
}

/// Adds what the other members say of the `chosen` one, unless the file has tied coordinates to each of its indices.
fn add_neighbours(file: &mut dyn Collection, chosen: usize, shape: &[usize], facts: &mut Facts) -> Parsed<()> {
    let is_known = |coordinate: &&Coordinate| coordinate.axis.and(coordinate.ends).is_some();
    if facts.coordinates.iter().filter(is_known).count() == shape.len() {
        return Ok(());
    }
    let members = file.members();
    let is_near = |place: usize| members[place].group_and_name().0 == members[chosen].group_and_name().0;
    let is_tied = |name: &Name| facts.coordinates.iter().any(|tied| tied.name == name.text && tied.ends.is_some());
    // Another group that has such an array keeps its coordinates for that, unless the chosen one lies within it.
    let is_taken = |group: &str| {
        let is_rival =
            |it: &Member| it.group_and_name().0 == group && it.shape == shape && it.name().sure_axis().is_none();
        !group.is_empty() && !members[chosen].path.starts_with(&format!("{group}/")) && members.iter().any(is_rival)
    };
    let others = (0..members.len()).filter(|&place| place != chosen && !is_taken(members[place].group_and_name().0));
    let others = others.map(|place| (place, members[place].name(), is_near(place)));
    let others = Vec::from_iter(others.filter(|(_, name, _)| !is_tied(name)));

    let mut found = Vec::new();
    for axis in 0..3 {
        // Those of its own group come before the others, and `x` or `X` before `x_pixels`.
        let distance = |(_, name, is_near): &&(usize, Name, bool)| (!is_near, name.text.len() > 1);
        let named = others.iter().filter(|(_, name, _)| name.sure_axis() == Some(axis));
        let least = named.clone().map(|other| distance(&other)).min();
        let (mut along, mut unused) = (Vec::new(), Vec::new());
        for (place, name, _) in named.filter(|other| Some(distance(other)) == least) {
            match coordinate(file, *place, name, chosen) {
                Ok(Some(coordinate)) => along.push(coordinate),
                Ok(None) if file.members()[*place].shape.is_empty() => {}
                Ok(None) => unused.push((name, file.members()[*place].shape.clone())),
                Err(_) if found.len() >= shape.len() || (found.is_empty() && axis >= shape.len()) => {
                    facts.notes.push(format!("its `{}` was not taken for a coordinate", name.text));
                }
                Err(cause) => return Err(format!("its `{}` {cause}; {UNLESS}", name.text)),
            }
        }
        if let Some((name, theirs)) = unused.first().filter(|_| along.is_empty()) {
            let name = &name.text;
            facts.notes.push(format!("its `{name}` was not used, since the shape {theirs:?} does not fit {shape:?}"));
        }
        found.extend(merged(along, shape)?);
    }
    for extra in found.drain(shape.len().min(found.len())..) {
        facts.notes.push(format!("its `{}` was not used, since the array's shape is {shape:?}", extra.name));
    }
    facts.coordinates.extend(found);

    let has_ends = |index: usize| facts.coordinates.iter().any(|it| it.ends.is_some() && it.indices.contains(&index));
    let open_lengths = Vec::from_iter((0..shape.len()).filter(|&index| !has_ends(index)).map(|index| shape[index]));
    for (place, name, _) in others.iter().filter(|(_, name, is_near)| *is_near && name.sure_axis().is_none()) {
        let theirs = &file.members()[*place].shape;
        if SIZES.contains(&name.text.as_str()) && theirs.iter().product::<usize>() <= 6 {
            facts.sizes.extend(file.numbers(*place).map(|numbers| (name.text.clone(), numbers.values)).ok());
        } else if !open_lengths.is_empty()
            && (file.members()[*place].is_structure || (theirs.first() == Some(&shape.len()) && theirs[1..] == *shape))
        {
            facts
                .notes
                .push(format!("its `{}` may hold coordinates, but was not used; save them as x, y and z", name.text));
        } else if !open_lengths.is_empty()
            && (theirs == shape || matches!(theirs[..], [length] if open_lengths.contains(&length)))
            && let Some((_, line)) = file.numbers(*place).ok().and_then(|numbers| numbers.only_direction())
            && is_monotonic(&line)
        {
            facts.notes.push(format!(
                "its `{}` runs from {} to {} as a coordinate does, but was not used, since it is not called x, y or z",
                name.text,
                brief(line[0]),
                brief(line[line.len() - 1])
            ));
        }
    }
    Ok(())
}

/// The member as a coordinate of the `chosen` one, if it is a vector or a result of `meshgrid` that fits.
fn coordinate(file: &mut dyn Collection, place: usize, name: &Name, chosen: usize) -> Parsed<Option<Coordinate>> {
    let (member, array) = (&file.members()[place], &file.members()[chosen]);
    let (theirs, shape) = (&member.shape, &array.shape);
    let mut fitting = Vec::from_iter((0..shape.len()).filter(|&index| *theirs == [shape[index]]));
    if let [dimension] = &member.dimensions[..]
        && let Some(shared) = array.dimensions.iter().position(|its| its == dimension)
    {
        fitting.retain(|&index| index == shared);
    }
    if fitting.is_empty() && theirs != shape {
        return Ok(None);
    }
    let numbers = file.numbers(place).map_err(|cause| format!("cannot be read: {cause}"))?;
    let (indices, line) = match fitting.is_empty() {
        true => numbers.only_direction().map(|(index, line)| (vec![index], line)).ok_or("is no regular grid")?,
        false => (fitting, numbers.values),
    };
    let name = Name { unit: file.unit(place).or(name.unit.clone()), ..name.clone() };
    Ok(Some(name.coordinate(indices, Some(even_ends(&line).map_err(uneven)?))))
}

pub fn uneven(near: f64) -> String {
    format!("is not evenly spaced, near {}, so the array must be resampled evenly", brief(near))
}

/// One coordinate for all that name the same axis, such as a vector `x` and the `X` of `meshgrid`.
fn merged(mut along: Vec<Coordinate>, shape: &[usize]) -> Parsed<Option<Coordinate>> {
    along.sort_by_key(|coordinate| coordinate.indices.len());
    let Some((first, others)) = along.split_first() else { return Ok(None) };
    let agrees = |other: &&Coordinate| {
        let ([a, b], [c, d]) = (first.ends.unwrap_or_default(), other.ends.unwrap_or_default());
        let slack = ROUNDING * (b - a).abs() / shape[first.indices[0]] as f64;
        other.indices.contains(&first.indices[0]) && (a - c).abs().max((b - d).abs()) <= slack
    };
    match others.iter().find(|other| !agrees(other)) {
        Some(other) => Err(format!("its `{}` and its `{}` disagree; {UNLESS}", first.name, other.name)),
        None => Ok(Some(first.clone())),
    }
}
