//! The end of the summary of `assign`, which shows the *drift*: how the new data differs from the
//! dump whose types were saved. It lists the types whose share of all instances has changed, and
//! the properties that are new.

use std::fmt::Write;

use statix::{Change, Drift, NewProperty, Stats, TypeDrift};

use super::text::{printable, with_commas};

/// Each of the two lists shows at most this many rows.
const MAX_LIST_ROWS: usize = 20;

/// Appends the drift to `text`. `stats` describes the new data.
pub fn write_drift(text: &mut String, drift: &Drift, stats: &Stats) {
    let unassigned = with_commas(stats.untyped - stats.without_properties);
    let _ = writeln!(text, "\nInstances that fit no type: {unassigned}");
    if drift.types.is_empty() && drift.new_properties.is_empty() {
        text.push_str("No drift: the types keep their shares, and no property is new.\n");
    }
    let type_rows = drift.types.iter().map(|type_drift| type_row(type_drift, drift, stats));
    write_list(text, "      drift   saved     now  type", type_rows);
    write_list(text, "  instances  new property", drift.new_properties.iter().map(property_row));
}

/// Appends a header, the first rows, and the number of further rows. An empty list adds nothing.
fn write_list(text: &mut String, header: &str, rows: impl ExactSizeIterator<Item = String>) {
    let row_count = rows.len();
    if row_count > 0 {
        let _ = writeln!(text, "\n{header}");
    }
    for row in rows.take(MAX_LIST_ROWS) {
        let _ = writeln!(text, "{}", printable(&row));
    }
    if row_count > MAX_LIST_ROWS {
        let hidden = row_count - MAX_LIST_ROWS;
        let _ = writeln!(text, "{:>11}  and {hidden} more; --stats lists them", "");
    }
}

fn type_row(type_drift: &TypeDrift, drift: &Drift, stats: &Stats) -> String {
    let change = match type_drift.change {
        Change::Grew => "grew",
        Change::Shrank => "shrank",
        _ => "vanished",
    };
    let saved_share = percentage(type_drift.saved_instances, drift.saved_instances);
    let current_share = percentage(type_drift.instances, stats.instances);
    format!("{change:>11} {saved_share:>6}% {current_share:>6}%  {}", type_drift.name)
}

fn property_row(property: &NewProperty) -> String {
    format!("{:>11}  {}", with_commas(property.instances), property.iri)
}

/// `part` as a percentage of `whole`, without the sign.
fn percentage(part: u64, whole: u64) -> String {
    let percent = 100.0 * part as f64 / whole.max(1) as f64;
    // Among thousands of types most shares are far below 1%, and need more digits.
    let decimals = if percent > 0.0 && percent < 0.1 { 4 } else { 1 };
    format!("{percent:.decimals$}")
}
