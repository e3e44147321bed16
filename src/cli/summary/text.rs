//! Formatting that the summaries share: safe text, counts, and their common first line.

use std::fmt::Write;

use indicatif::HumanCount;
use statix::Stats;

/// A table of types or classes shows at most this many rows.
pub const MAX_ROWS: usize = 40;

/// Replaces each character that a terminal would act on with U+FFFD. All text that comes from the
/// data must pass through this before it is printed.
pub fn printable(text: &str) -> String {
    // The two ranges hold Unicode's line separators and its controls of bidirectional text.
    let is_unsafe = |character: char| {
        character.is_control()
            || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.replace(is_unsafe, "\u{fffd}")
}

/// The display name to print after `iri`, with two spaces before it. It is empty if it would add
/// nothing, as for `foaf:name` after an IRI that ends in `name`.
pub fn name_after_iri(iri: &str, name: &str) -> String {
    let without_prefix = name.rsplit(':').next().unwrap_or(name).trim_end_matches('>');
    if iri.ends_with(without_prefix) { String::new() } else { format!("  {}", printable(name)) }
}

/// A count with commas, such as `1,200`. Unlike a `HumanCount`, the string can be padded.
pub fn with_commas(count: u64) -> String {
    HumanCount(count).to_string()
}

/// A count and its noun, such as `1 type` or `1,200 types`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

/// The size of the input, such as `90 triples, 20 instances, 7 signatures`. An instance is a
/// subject, and a signature is a distinct set of features (predicates, some of them with a value)
/// that some instances have.
pub fn input_size(stats: &Stats) -> String {
    let mut text = format!(
        "{}, {}, {}",
        counted(stats.triples, "triple"),
        counted(stats.instances, "instance"),
        counted(stats.signatures, "signature")
    );
    if stats.skipped > 0 {
        let _ = write!(text, " ({} skipped)", counted(stats.skipped, "line"));
    }
    text
}
