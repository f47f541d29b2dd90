//! The keys of `[equation]` and `[spin]` that give the strength of a term, or those of `[physical]` in their place.

use super::context::Context;
use crate::{
    error::Result,
    problem::{
        Coupling, Function, Spin,
        coupling::Strength,
        file::{Entry, Value, is_near, matrix, written_key},
        formula::{Graph, Id, Operation, RESERVED, names},
        physical::{
            key_for,
            quantity::{ENERGY, Written},
        },
    },
};

/// Those that the problem has. beta comes first, and any other that is 0 is none.
pub fn read(context: &mut Context, fractions: &[f64], spin: Option<Spin>) -> Result<Vec<Strength>> {
    let mut reader = Reader { context, fractions, is_spinor: spin.is_some(), found: Vec::new() };
    if reader.context.physical.is_none() {
        reader.context.document.require("equation.beta", "400, or give the atoms under [physical]")?;
    }
    reader.matrix("beta", Reader::varying)?;
    reader.matrix("dipolar", Reader::constant)?;
    reader.lee_huang_yang()?;
    reader.one("rotation", Reader::constant)?;
    reader.one("c1", Reader::varying)?;
    reader.one("c2", Reader::varying)?;
    reader.zeeman("linear_zeeman")?;
    reader.zeeman("quadratic_zeeman")?;
    reader.rabi()?;
    reader.rashba()?;
    reader.vector_potential()?;
    reader.frozen_lengths()?;
    Ok(reader.found)
}

struct Reader<'a, 'b> {
    context: &'a mut Context<'b>,
    fractions: &'a [f64],
    is_spinor: bool,
    found: Vec<Strength>,
}

/// Where a coupling comes from.
enum Given<'b> {
    File(&'b Entry),
    Laboratory(Vec<Coupling>),
    Nowhere,
}

impl<'b> Reader<'_, 'b> {
    fn given(&self, key: &str) -> Result<Given<'b>> {
        match (self.context.physical.zip(key_for(key)), self.context.document.get(&written_key(key))) {
            (Some(_), Some(entry)) if key == "beta" => {
                Err(entry.error("cannot stand beside [physical], whose `atoms` and `scattering_length` give beta"))
            }
            (Some((_, own)), Some(entry)) => {
                Err(entry.error(format!("cannot stand beside [physical]; give its `{own}` instead")))
            }
            (Some((physical, _)), None) => {
                Ok(Given::Laboratory(physical.entries(key).into_iter().map(Into::into).collect()))
            }
            (None, entry) => Ok(entry.map_or(Given::Nowhere, Given::File)),
        }
    }

    fn keep(&mut self, key: &'static str, entries: Vec<Coupling>, mean: f64) {
        if key == "beta" || !entries.iter().all(Coupling::is_zero) {
            self.found.push(Strength { key, entries, mean });
        }
    }

    fn keep_one(&mut self, key: &'static str, coupling: Coupling) {
        let mean = coupling.typical;
        self.keep(key, vec![coupling], mean);
    }

    fn constant(&mut self, entry: &Entry) -> Result<Coupling> {
        entry.number().map(Into::into)
    }

    /// A number, or a formula of the position.
    fn varying(&mut self, entry: &Entry) -> Result<Coupling> {
        let not_a_number = match entry.number() {
            Err(error) if entry.as_number().is_none() && matches!(entry.value, Value::Text(_)) => error,
            number => return number.map(Into::into),
        };
        let mut graph = Graph::default();
        if !names(&entry.written()).iter().any(|name| RESERVED[..4].contains(name)) {
            return Err(not_a_number);
        }
        let compiled = self.context.compile(entry, &mut graph)?;
        let (root, function) = (compiled.0, self.context.function(&entry.place.key, &graph, compiled));
        Ok(Coupling::of(&graph, root, &Function { place: entry.place.clone(), ..function }))
    }

    /// The same in inverse lengths, which count the stated unit.
    fn wave_number(&mut self, entry: &Entry, read: fn(&mut Self, &Entry) -> Result<Coupling>) -> Result<Coupling> {
        let coupling = read(self, entry)?;
        let unit = if coupling.is_zero() { 1.0 } else { self.context.length_unit(&entry.place)? };
        Ok(derive(&[&coupling], |graph, nodes| graph.scaled(unit.recip(), nodes[0])))
    }

    fn single(&mut self, key: &str, read: fn(&mut Self, &Entry) -> Result<Coupling>) -> Result<Coupling> {
        match self.given(key)? {
            Given::File(entry) => read(self, entry),
            Given::Laboratory(mut entries) => Ok(entries.remove(0)),
            Given::Nowhere => Ok(0.0.into()),
        }
    }

    fn one(&mut self, key: &'static str, read: fn(&mut Self, &Entry) -> Result<Coupling>) -> Result<()> {
        self.single(key, read).map(|coupling| self.keep_one(key, coupling))
    }

    /// An entry for each two components, row after row.
    fn matrix(&mut self, key: &'static str, read: fn(&mut Self, &Entry) -> Result<Coupling>) -> Result<()> {
        let count = self.fractions.len();
        let entries = match self.given(key)? {
            Given::File(entry @ Entry { value: Value::List(_), .. }) if self.is_spinor => {
                return Err(entry.expected("one value, which all components of a spinor share"));
            }
            Given::File(entry) => matrix(
                entry,
                count,
                |entry| read(self, entry),
                |a, b| is_near(a.typical, b.typical) && (a.formula.is_none() && b.formula.is_none() || a.same_as(b)),
            )?
            .concat(),
            Given::Laboratory(entries) => entries.iter().cycle().take(count * count).cloned().collect(),
            Given::Nowhere => return Ok(()),
        };
        let mean = |values: &mut dyn Iterator<Item = f64>| values.zip(self.fractions).map(|(a, b)| a * b).sum();
        let mean = match self.is_spinor {
            true => entries[0].typical,
            false => mean(&mut entries.chunks(count).map(|row| mean(&mut row.iter().map(|entry| entry.typical)))),
        };
        self.keep(key, entries, mean);
        Ok(())
    }

    /// An entry for each component.
    fn lee_huang_yang(&mut self) -> Result<()> {
        let count = self.fractions.len();
        let entries = match self.given("lee_huang_yang")? {
            Given::File(entry) if ![1, count].contains(&entry.items().len()) => {
                return Err(entry.expected(&format!("one value, or one for each of the {count} components")));
            }
            Given::File(entry) => {
                let read = |item: &Entry| match self.varying(item)? {
                    Coupling { formula: None, typical } if typical < 0.0 => Err(item.expected("0 or more")),
                    coupling => Ok(coupling),
                };
                entry.items().iter().map(read).collect::<Result<_>>()?
            }
            Given::Laboratory(entries) => entries,
            Given::Nowhere => return Ok(()),
        };
        let roots = entries.iter().zip(self.fractions).map(|(entry, share)| share * entry.typical.max(0.0).powf(0.4));
        let mean = if entries.len() == 1 { entries[0].typical.max(0.0) } else { roots.sum::<f64>().powf(2.5) };
        self.keep("lee_huang_yang", entries.iter().cycle().take(count).cloned().collect(), mean);
        Ok(())
    }

    /// In the laboratory, that of the field and of the Raman detuning, plus what `[spin]` gives.
    fn zeeman(&mut self, key: &'static str) -> Result<()> {
        let (physical, entry) = (self.context.physical, self.context.document.get(&written_key(key)));
        let (own, unit) = match (entry, physical) {
            (Some(entry @ Entry { value: Value::Text(text), .. }), Some(physical))
                if Written::split(text).is_some() =>
            {
                (ENERGY.read(entry)?.into(), physical.energy().recip())
            }
            (Some(entry), _) => match self.varying(entry)? {
                own if own.is_zero() => (own, 1.0),
                own => (own, self.context.energy_unit(&entry.place)?),
            },
            (None, _) => (0.0.into(), 1.0),
        };
        let of_field = physical.map_or(0.0, |physical| physical.entries(key)[0]).into();
        let sum = derive(&[&own, &of_field], |graph, nodes| {
            let own = graph.scaled(unit, nodes[0]);
            graph.apply(Operation::Add, &[own, nodes[1]])
        });
        self.keep_one(key, sum);
        Ok(())
    }

    /// "rabi_parts" are the real and the imaginary part of `rabi exp(i rabi_phase)`.
    fn rabi(&mut self) -> Result<()> {
        let (rabi, mut phase) = (self.single("rabi", Self::varying)?, self.single("rabi_phase", Self::varying)?);
        if let Some(wave_number) = self.context.physical.and_then(|physical| physical.raman_wave_number()) {
            if let Some(entry) = self.context.document.get("equation.rabi_phase") {
                return Err(entry.error("cannot stand beside `physical.raman`, whose beams give the phase"));
            }
            let mut graph = Graph::default();
            let x = graph.coordinate(0);
            let root = graph.scaled(wave_number, x);
            phase = Coupling::of(
                &graph,
                root,
                &self.context.function("physical.raman", &graph, (root, Default::default())),
            );
        }
        if rabi.is_zero() {
            if self.context.document.get("equation.rabi_phase").is_some() {
                self.context
                    .warnings
                    .push("equation.rabi_phase has no effect, since the problem has no Rabi coupling.".into());
            }
            return Ok(());
        }
        let part = |name: &str| {
            derive(&[&rabi, &phase], |graph, nodes| {
                let factor = graph.apply(Operation::library(name), &nodes[1..]);
                if graph.value(factor) == Some(0.0) {
                    factor
                } else {
                    graph.apply(Operation::Multiply, &[nodes[0], factor])
                }
            })
        };
        self.keep("rabi_parts", vec![part("cos"), part("sin")], 0.0);
        self.keep_one("rabi", rabi);
        self.keep_one("rabi_phase", phase);
        Ok(())
    }

    /// Three entries, with 0 for the axes that are left out.
    fn vector(
        &mut self,
        entry: Option<&Entry>,
        read: fn(&mut Self, &Entry) -> Result<Coupling>,
    ) -> Result<Vec<Coupling>> {
        let items = entry.map_or(&[][..], Entry::items);
        if let Some(entry) = entry.filter(|_| !(1..=3).contains(&items.len())) {
            return Err(entry.expected("a list with one entry an axis"));
        }
        (0..3).map(|axis| items.get(axis).map_or(Ok(0.0.into()), |item| self.wave_number(item, read))).collect()
    }

    /// The mean is the largest size of an entry.
    fn rashba(&mut self) -> Result<()> {
        let entries = self.vector(self.context.document.get("equation.rashba"), Self::constant)?;
        let largest = entries.iter().map(|entry| entry.typical.abs()).fold(0.0, f64::max);
        self.keep("rashba", entries, largest);
        Ok(())
    }

    /// Three entries for each component.
    fn vector_potential(&mut self) -> Result<()> {
        let document = self.context.document;
        let (common, mut entries) =
            (self.vector(document.get("equation.vector_potential"), Self::varying)?, Vec::new());
        for j in 0..self.fractions.len() {
            let own = document.components().get(j).and_then(|table| table.entry.get("vector_potential"));
            for (common, own) in common.iter().zip(self.vector(own, Self::varying)?) {
                entries.push(derive(&[common, &own], |graph, nodes| graph.apply(Operation::Add, nodes)));
            }
        }
        self.keep("vector_potential", entries, 0.0);
        Ok(())
    }

    /// They count only with dipoles.
    fn frozen_lengths(&mut self) -> Result<()> {
        let given = self.given("frozen_lengths")?;
        if !self.found.iter().any(|strength| strength.key == "dipolar") {
            if matches!(given, Given::File(_)) {
                self.context
                    .warnings
                    .push("equation.frozen_lengths has no effect, since the problem has no dipolar term.".into());
            }
            return Ok(());
        }
        let read = |item: &Entry| {
            item.number_where("a length from 1e-12 to 1e12", |it| (1e-12..=1e12).contains(&it)).map(Into::into)
        };
        let entries = match given {
            Given::File(entry) => entry.items().iter().map(read).collect::<Result<_>>()?,
            Given::Laboratory(entries) => entries,
            Given::Nowhere => Vec::new(),
        };
        self.keep("frozen_lengths", entries, 0.0);
        Ok(())
    }
}

/// A function of some couplings. It uses the coordinates that they use.
fn derive(from: &[&Coupling], build: impl Fn(&mut Graph, &[Id]) -> Id) -> Coupling {
    let mut graph = Graph::default();
    let nodes: Vec<Id> = from.iter().map(|coupling| coupling.node_in(&mut graph)).collect();
    let root = build(&mut graph, &nodes);
    let formulas = from.iter().filter_map(|coupling| coupling.formula.clone());
    let like = formulas.reduce(|mut first, other| {
        first.coordinates.iter_mut().zip(*other.coordinates).for_each(|(all, own)| *all = all.take().or(own));
        first
    });
    like.map_or_else(
        || graph.value(root).expect("it is made of constants").into(),
        |like| Coupling::of(&graph, root, &like),
    )
}
