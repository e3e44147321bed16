//! Parsers for the values of flags. Each takes the text that the user typed, and returns the value
//! or the message that clap shows.

use std::path::{Path, PathBuf};

use statix::Resolution;

/// Parses an IRI, with or without angle brackets. It never fails: clap just needs a `Result`.
pub fn parse_iri(text: &str) -> Result<String, String> {
    let in_brackets = text.strip_prefix('<').and_then(|opened| opened.strip_suffix('>'));
    Ok(in_brackets.unwrap_or(text).to_owned())
}

/// Parses a size such as `512M` or `1.5GiB` into bytes. All units are powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_uppercase();
    let prefix = unit.trim_end_matches('B').trim_end_matches('I');
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == prefix);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => {
            Ok((number * 1024f64.powi(power as i32)) as u64)
        }
        _ => Err("expected a size such as 512M or 4G".into()),
    }
}

/// Parses `I/N` into the index of a task and the number of tasks.
pub fn parse_task(text: &str) -> Result<(usize, usize), String> {
    text.split_once('/')
        .and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)))
        .ok_or_else(|| "expected a task and the number of tasks, such as 0/4".into())
}

/// Parses `IRI=FILE`, which names the local copy of a JSON-LD context.
///
/// Both parts may contain `=`. The text is split at the first `=` that is followed by an existing
/// path, or else at the last one.
pub fn parse_context(text: &str) -> Result<(String, PathBuf), String> {
    let mut candidates =
        text.match_indices('=').map(|(index, _)| (&text[..index], Path::new(&text[index + 1..])));
    let with_existing_file = candidates.clone().find(|(_, file)| file.exists());
    let (iri, file) = with_existing_file.or(candidates.next_back()).ok_or("expected IRI=FILE")?;
    Ok((parse_iri(iri)?, file.to_owned()))
}

/// The resolution of modularity that a flag's number stands for. -1 asks for an estimate.
pub fn resolution(value: f64) -> Resolution {
    if value == -1.0 { Resolution::Automatic } else { Resolution::Fixed(value) }
}
