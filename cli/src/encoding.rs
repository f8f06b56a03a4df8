//! A script's bytes into its text, however it was saved.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// A byte-order mark wins over `named`. Nothing else is guessed but UTF-16, which its zero bytes give away.
pub fn decode(bytes: &[u8], named: Option<&'static Encoding>) -> Result<String, String> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err("it is in UTF-32; save it as UTF-8".to_owned());
    }
    if bytes.starts_with(b"\x1f\x8b") || bytes.starts_with(b"PK\x03\x04") {
        return Err("it is compressed; unpack it first".to_owned());
    }
    if bytes.starts_with(b"SQLite format 3\0") {
        return Err("it is a SQLite database, not a script; the URL comes first".to_owned());
    }
    let known = Encoding::for_bom(bytes).or_else(|| named.or_else(|| unmarked_utf16(bytes)).map(|found| (found, 0)));
    let (encoding, mark) = known.unwrap_or((UTF_8, 0));
    let (text, damaged) = encoding.decode_without_bom_handling(bytes.get(mark..).unwrap_or_default());
    let text = with_plain_line_ends(text.into_owned());
    let line_of = |letter: char| text.split(letter).next().map_or(0, |before| before.matches('\n').count()) + 1;
    if damaged {
        let advice = match known {
            Some(_) => "the file is damaged, or in another encoding",
            None => "save the file as UTF-8, or name its code page, as in `--encoding windows-1252`",
        };
        return Err(format!("line {} is not {}; {advice}", line_of('\u{fffd}'), encoding.name()));
    }
    if text.contains('\0') {
        return Err(format!("line {} has a NUL character, so it is not text in {}", line_of('\0'), encoding.name()));
    }
    if text.trim().is_empty() {
        return Err("it is empty".to_owned());
    }
    // DOS tools end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\x1a').to_owned())
}

/// SQL starts with ASCII, whose other byte is zero in UTF-16.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// If every line ends in CRLF or in CR, an editor did that, in string literals too. In any other file a CR is data.
fn with_plain_line_ends(text: String) -> String {
    match (text.matches('\n').count(), text.matches("\r\n").count()) {
        (0, _) => text.replace('\r', "\n"),
        (feeds, pairs) if feeds == pairs => text.replace("\r\n", "\n"),
        _ => text,
    }
}
