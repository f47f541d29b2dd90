//! `LOW:HIGH:COUNT` among the values of a sweep.

use crate::problem::{file::text::plain, formula::leading_number, limits};

/// The values that `text` stands for: those of a range, with both its ends, or else itself.
pub fn expand(text: &str) -> Result<Vec<String>, String> {
    // No formula has a colon, but a quoted value or a file's name may.
    let parts = Vec::from_iter(text.split(':').map(str::trim));
    let (Some((low, low_unit)), [_, rest @ ..]) = (quantity(parts[0]).filter(|_| parts.len() > 1), &parts[..]) else {
        return Ok(vec![text.to_owned()]);
    };
    let form = || "write a range as LOW:HIGH:COUNT, as in 100:400:4 or '50 a0:100 a0:6'".to_owned();
    let [high, count] = rest else { return Err(form()) };
    let (high, high_unit) = quantity(high).ok_or_else(form)?;
    let count = count.parse().ok().filter(|count| (2..=limits::SWEEP_POINTS).contains(count)).ok_or_else(|| {
        format!("the last part of LOW:HIGH:COUNT counts the values, from 2 to {}; it is no step", limits::SWEEP_POINTS)
    })?;
    if !low_unit.is_empty() && !high_unit.is_empty() && low_unit != high_unit {
        return Err("write both ends of a range in one unit".into());
    }
    let unit = if low_unit.is_empty() { high_unit } else { low_unit };
    // To 13 digits of the larger end, so that a value has the name that a person would give it.
    let last_digit = low.abs().max(high.abs()).max(f64::MIN_POSITIVE).log10().floor() as i32 - 12;
    let value = |index: usize| {
        let exact = low + (high - low) * index as f64 / (count - 1) as f64;
        let number: f64 = format!("{:.0}e{last_digit}", exact / 10f64.powi(last_digit)).parse().unwrap_or(exact);
        let is_plain = number == 0.0 || (1e-5..1e15).contains(&number.abs());
        let number = if is_plain { (number + 0.0).to_string() } else { format!("{number:e}") };
        format!("{number} {unit}").trim_end().to_owned()
    };
    Ok((0..count).map(value).collect())
}

/// A plain number, and the unit after it or nothing.
fn quantity(text: &str) -> Option<(f64, &str)> {
    let digits = text.strip_prefix(|c| matches!(plain(c), '+' | '-')).unwrap_or(text);
    let (size, length) = leading_number(digits).filter(|(size, _)| size.is_finite())?;
    let unit = digits[length..].trim();
    let sign = if text.starts_with(|c| plain(c) == '-') { -1.0 } else { 1.0 };
    (unit.is_empty() || unit.starts_with(char::is_alphabetic)).then_some((sign * size, unit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_has_both_ends_and_plain_names() {
        for (text, values) in [
            ("100:400:4", "100,200,300,400"),
            ("0.3:-0.1:5", "0.3,0.2,0.1,0,-0.1"),
            ("50 a0:60 a0:3", "50 a0,55 a0,60 a0"),
            ("1:2kHz:2", "1 kHz,2 kHz"),
            ("1e-8:3e-8:3", "1e-8,2e-8,3e-8"),
            ("'a:b:3'", "'a:b:3'"),
        ] {
            assert_eq!(expand(text).unwrap().join(","), values);
        }
        for text in ["1:2", "0:0.1:1", "0:1:0.1", "1 nm:2 um:3", "1:x:3", "1:2:3:4"] {
            assert!(expand(text).is_err(), "{text}");
        }
    }
}
