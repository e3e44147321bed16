//! The end of the summary of a job that checks the instances of each type against its constraints
//! (its *shape*). It has the number of violations, the broken constraints that are likeliest to
//! show errors, and the links that are *out of place*: their property seldom leads to that type.

use std::fmt::Write;

use statix::Validation;

use super::text::{counted, printable, with_commas};

const MAX_CONSTRAINTS: usize = 10;
const MAX_OUT_OF_PLACE: usize = 5;
/// Longer rows are cut to this many characters.
const MAX_ROW_WIDTH: usize = 110;

fn write_row(text: &mut String, count: u64, words: &str) {
    let words = printable(words);
    let mut shown: String = words.chars().take(MAX_ROW_WIDTH).collect();
    if shown.len() < words.len() {
        shown.push('…');
    }
    let _ = writeln!(text, "{:>11}  {shown}", with_commas(count));
}

pub fn write_violations(text: &mut String, validation: &Validation) {
    let violations = counted(validation.violations, "violation");
    let instances = counted(validation.instances, "instance");
    let _ =
        writeln!(text, "\n{violations} in {instances}, at a tolerance of {}", validation.tolerance);
    if !validation.most_telling.is_empty() {
        text.push_str("\n  broken by  constraint, the most telling first\n");
    }
    for broken in validation.most_telling.iter().take(MAX_CONSTRAINTS) {
        let words = format!("{}, {}: {}", broken.type_name, broken.property_name, broken.demand);
        write_row(text, broken.broken_by, &words);
    }
    if !validation.out_of_place.is_empty() {
        text.push_str("\n   subjects  link that is out of place\n");
    }
    for links in validation.out_of_place.iter().take(MAX_OUT_OF_PLACE) {
        let usual = links.usual_types.join(", ");
        let words =
            format!("{} to {}, and usually to {usual}", links.property_name, links.type_name);
        write_row(text, links.subjects, &words);
    }
}
