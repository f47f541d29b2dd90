//! TOML's syntax errors, with the key and the usual fix.

use std::sync::Arc;

use super::{
    place::{Origin, Place},
    text::{DECIMAL_COMMA, boundary, has_decimal_comma},
    value::dotted,
};
use crate::error::Error;

pub fn explain(error: &toml::de::Error, origin: &Arc<Origin>) -> Error {
    let text = &origin.text;
    let at = boundary(text, error.span().map_or(0, |span| span.start));
    let line_start = text[..at].rfind('\n').map_or(0, |at| at + 1);
    let line = text[line_start..].lines().next().unwrap_or("");
    let header = |line: &str| {
        let name = line.trim().strip_prefix('[')?.split_once(']')?.0.trim();
        name.starts_with(char::is_alphabetic).then(|| name.to_owned())
    };
    let table = text[..line_start].lines().rev().find_map(header).unwrap_or_default();
    let (key, hint) = match line.split_once('=') {
        Some((name, value)) if at > line_start + name.len() => (dotted(&table, name.trim()), hint(value)),
        Some((name, _)) => (dotted(&table, name.trim()), None),
        None => (String::new(), line.starts_with("```").then_some("this is a Markdown fence; delete the line")),
    };
    let cause = hint.map_or_else(|| format!("not valid TOML: {}", error.message()), str::to_owned);
    Place { origin: origin.clone(), span: error.span(), key }.error(cause)
}

fn hint(value: &str) -> Option<&'static str> {
    let value = value.split('#').next().unwrap_or("").trim();
    let is_bad_number = |word: &str| {
        word.contains(|c: char| c.is_ascii_digit())
            && word.parse::<f64>().is_ok()
            && toml::de::DeValue::parse(word).is_err()
    };
    let only = |marks: &str| value.chars().all(|c| c.is_ascii_digit() || marks.contains(c));
    if value.is_empty() {
        Some("the value is missing")
    } else if value.starts_with('"') && value.contains('\\') {
        Some("a backslash in double quotes begins an escape; write paths with `/`")
    } else if only("+-.,eE") && has_decimal_comma(value) {
        Some(DECIMAL_COMMA)
    } else if only("+-.' ’") && value.contains([' ', '\'', '’']) {
        Some("write a number without separators, as in 10000 or 1e4")
    } else if value.split(['[', ']', ',', ' ']).any(is_bad_number) && only("+-.,eE[] ") {
        Some("a number needs a digit on each side of its point and no leading zero, as in 0.5 or 5.0")
    } else if value.contains(['"', '\'']) || value.starts_with('{') || only("+-.,eE[] ") {
        None
    } else if ["true", "false"].contains(&value.to_lowercase().as_str()) {
        Some("write true or false in lower case")
    } else {
        Some("not a number such as 2.5 or 1e5; a word, a formula or a quantity needs quotes, as in \"50 Hz\"")
    }
}
