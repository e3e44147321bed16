//! The summary of `complete`: how many missing type statements it found, how well it predicts
//! stated classes that were hidden from it, and which classes it adds most often.

use std::fmt::Write;

use statix::{Check, Report, Stats};

use super::text::{MAX_ROWS, counted, input_size, name_after_iri, printable, with_commas};

pub fn completion(report: &Report) -> String {
    let mut text = first_line(&report.stats);
    write_validation(&mut text, &report.stats.checks);
    write_added_classes(&mut text, report);
    text
}

/// The totals. A statement is *predicted* by the model, or *entailed* by `rdfs:subClassOf`. A
/// *suspect* is a stated class that the evidence contradicts.
fn first_line(stats: &Stats) -> String {
    let mut line =
        format!("{}: {}", input_size(stats), counted(stats.added, "missing type statement"));
    if stats.entailed > 0 {
        let predicted = with_commas(stats.predicted);
        let entailed = with_commas(stats.entailed);
        let _ = write!(line, " ({predicted} predicted, {entailed} entailed)");
    }
    // Suspects are sought only if an output shows them. Otherwise "0 suspects" would mislead.
    if stats.stages.iter().any(|stage| stage.name == "suspects") {
        let _ = write!(line, ", {}", counted(stats.suspects, "suspect"));
    }
    line.push('\n');
    line
}

/// Appends a table of the precision and recall on held-out class statements.
fn write_validation(text: &mut String, checks: &[Check]) {
    if !checks.is_empty() {
        text.push_str("\nWith stated classes hidden:\n");
        text.push_str("     hidden  of                 confidence  precision  recall\n");
    }
    for Check { nodes, min_confidence, held_out, precision, recall, .. } in checks {
        let hidden = with_commas(*held_out);
        let precision = precision.map_or("-".to_owned(), |precision| format!("{precision:.3}"));
        let _ = writeln!(
            text,
            "{hidden:>11}  {nodes:17}  {min_confidence:>10.2}  {precision:>9}  {recall:>6.3}"
        );
    }
}

/// Appends a table of the classes, each with its number of missing statements.
fn write_added_classes(text: &mut String, report: &Report) {
    if report.stats.added > 0 {
        let _ = writeln!(text, "\n{:>11}  class", "missing");
    }
    for ((class, count), name) in report.added.iter().zip(&report.added_names).take(MAX_ROWS) {
        let name = name_after_iri(class, name);
        let _ = writeln!(text, "{:>11}  {}{name}", with_commas(*count), printable(class));
    }
    if report.added.len() > MAX_ROWS {
        let _ = writeln!(text, "{:>11}  and {} more", "", report.added.len() - MAX_ROWS);
    }
}
