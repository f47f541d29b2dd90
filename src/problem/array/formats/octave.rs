//! The text that Octave's plain `save` writes. Each variable is a run of `# key: value` lines, and then its numbers.

use super::{
    Parsed,
    binary::{COMPLEX, CUT_SHORT, in_row_order},
    collection::{Collection, Member},
    numbers::Numbers,
};
use crate::problem::{array::samples, file::shorten};

pub fn is_saved_text(text: &str) -> bool {
    let keys = text.lines().map_while(|line| line.strip_prefix(['#', '%'])).map(str::trim_start);
    keys.clone().zip(keys.skip(1)).any(|(first, second)| first.starts_with("name: ") && second.starts_with("type: "))
}

pub struct Variables<'a> {
    members: Vec<Member>,
    variables: Vec<Variable<'a>>,
}

#[derive(Default)]
struct Variable<'a> {
    name: &'a str,
    keys: Vec<(&'a str, &'a str)>,
    lines: Vec<&'a str>,
}

/// How a variable's values are written.
enum Form {
    Rows(Vec<usize>),
    /// After a line with the shape, and with the first index varying fastest.
    Columns(Vec<usize>),
    Range {
        first: f64,
        step: f64,
        count: usize,
    },
}

impl<'a> Variables<'a> {
    /// The fields of a structure count as variables of their own.
    pub fn of(text: &'a str) -> Self {
        let mut variables: Vec<Variable> = Vec::new();
        for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
            let pair = line.strip_prefix(['#', '%']).map(|rest| rest.trim().split_once(": ").unwrap_or_default());
            match (pair, variables.last_mut()) {
                (Some(("name", name)), _) => variables.push(Variable { name, ..Variable::default() }),
                (Some(pair), Some(last)) => last.keys.push(pair),
                (None, Some(last)) => last.lines.push(line),
                _ => {}
            }
        }
        let member = |variable: &Variable| match variable.form() {
            Ok(Form::Rows(shape) | Form::Columns(shape)) => Member::new(variable.name, &shape),
            Ok(Form::Range { count, .. }) => Member::new(variable.name, &[count]),
            Err(_) => Member::new(variable.name, &[]),
        };
        Self { members: variables.iter().map(member).collect(), variables }
    }
}

impl Variable<'_> {
    fn key(&self, key: &str) -> Option<&str> {
        self.keys.iter().find(|(known, _)| *known == key).map(|(_, value)| *value)
    }

    fn form(&self) -> Parsed<Form> {
        let kind = self.key("type").unwrap_or("").trim_start_matches("global ");
        let damaged = || format!("its variable `{}` is damaged; save it again", shorten(self.name));
        let first_line = self.lines.first().into_iter().flat_map(|line| line.split_whitespace());
        let lengths = |words: Vec<&str>| -> Parsed<Vec<usize>> {
            words.iter().map(|word| word.parse().map_err(|_| damaged())).collect()
        };
        let is_full = !["sparse", "diagonal", "permutation"].iter().any(|word| kind.contains(word));
        if kind.contains("complex") {
            Err(COMPLEX.into())
        } else if kind.ends_with("range") {
            let numbers = Vec::from_iter(first_line.map_while(|word| word.parse::<f64>().ok()));
            let [first, limit, step] = numbers[..] else { return Err(damaged()) };
            // Rounding may leave the limit a hair short of the last value.
            let steps = ((limit - first) / step * (1.0 + 1e-14)).floor();
            Ok(Form::Range { first, step, count: (steps + 1.0) as usize })
        } else if kind.ends_with("scalar") || kind == "bool" {
            Ok(Form::Rows(Vec::new()))
        } else if !(kind.ends_with("matrix") && is_full) {
            let (name, kind) = (shorten(self.name), shorten(kind));
            Err(format!("its variable `{name}` is of the type `{kind}`; save a full array of numbers"))
        } else if self.key("ndims").is_some() {
            lengths(first_line.collect()).map(Form::Columns)
        } else {
            lengths(["rows", "columns"].map(|key| self.key(key).unwrap_or("")).to_vec()).map(Form::Rows)
        }
    }
}

impl Collection for Variables<'_> {
    fn members(&self) -> &[Member] {
        &self.members
    }

    fn numbers(&mut self, member: usize) -> Parsed<Numbers> {
        let (variable, shape) = (&self.variables[member], &self.members[member].shape);
        let (form, count) = (variable.form()?, samples::count_of_any(shape)?);
        let parse = |lines: &[&str]| {
            let number =
                |word: &str| word.parse().map_err(|_| format!("it holds `{}` among its values", shorten(word)));
            let values = lines.iter().flat_map(|line| line.split_whitespace()).map(number);
            Some(values.collect::<Parsed<Vec<f64>>>()?).filter(|all| all.len() == count).ok_or(CUT_SHORT.to_owned())
        };
        let values = match form {
            Form::Rows(_) => parse(&variable.lines)?,
            Form::Columns(_) => {
                let stored = parse(variable.lines.get(1..).unwrap_or_default())?;
                in_row_order(shape).map(|at| stored[at]).collect()
            }
            Form::Range { first, step, .. } => (0..count).map(|index| first + step * index as f64).collect(),
        };
        Ok(Numbers::new(shape, values))
    }
}
