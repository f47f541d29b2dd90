//! Files as people save them: encodings, line ends and pasted typography.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text of a file, with `\n` for each line end, or the reason that it has none.
pub fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        // Without a mark, UTF-16 shows in the zero byte of its first character.
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    if bytes.starts_with(b"\x89HDF") {
        return Err("this is an HDF5 file, not a problem file; `resume` and `inspect` read results and checkpoints");
    }
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if text.contains('\0') || (damaged && encoding != UTF_8) {
        return Err("this is not a text file in UTF-8, UTF-16 or Windows-1252; save it as UTF-8");
    }
    // DOS tools end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// The ASCII character that a pasted dash or space, or a full-width form, stands for.
pub fn plain(c: char) -> char {
    match c {
        '\u{2212}' | '\u{2010}'..='\u{2013}' => '-',
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(c) - 0xfee0) as u8),
        '\u{200b}' | '\u{feff}' => ' ',
        _ if c.is_whitespace() && !c.is_ascii() => ' ',
        _ => c,
    }
}

/// Makes dashes, spaces and curly quotes plain wherever TOML would refuse them. Strings keep what they hold, since
/// they may name files, and every character keeps its column.
pub fn straighten(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let curly = |quotes: &[char]| {
            let inner = rest.strip_prefix(quotes)?;
            let end = inner.find(|c| c == '\n' || c == '"' || quotes.contains(&c))?;
            let closer = inner[end..].chars().next().filter(|&c| c != '\n')?;
            Some((&inner[..end], &inner[end + closer.len_utf8()..]))
        };
        if let Some((inner, after)) = curly(&['“', '”', '„']).or_else(|| curly(&['‘', '’'])) {
            out.extend(["\"", inner, "\""]);
            rest = after;
            continue;
        }
        let kept = match first {
            '#' => rest.find('\n').unwrap_or(rest.len()),
            '"' | '\'' => string_length(rest),
            _ => 0,
        };
        if kept > 0 {
            out.push_str(&rest[..kept]);
        } else {
            out.push(plain(first));
        }
        rest = &rest[kept.max(first.len_utf8())..];
    }
    out
}

/// The bytes of the TOML string that `text` begins with, quotes included.
pub fn string_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let quote = if bytes.starts_with(&[bytes[0]; 3]) { &bytes[..3] } else { &bytes[..1] };
    let mut at = quote.len();
    while at < bytes.len() {
        if bytes[at..].starts_with(quote) {
            return at + quote.len();
        }
        at += if bytes[at] == b'\\' && quote[0] == b'"' { 2 } else { 1 };
    }
    bytes.len()
}

/// The start of the character at byte `at`, or the end of `text`.
pub fn boundary(text: &str, at: usize) -> usize {
    (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

/// Whether `text` has a comma between two digits.
pub fn has_decimal_comma(text: &str) -> bool {
    text.as_bytes().windows(3).any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit())
}

pub const DECIMAL_COMMA: &str =
    "a comma in a number is ambiguous; write a decimal point and no thousands separator, as in 2.5 or 10000";
