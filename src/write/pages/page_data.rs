//! Encodes the types for the script of the `.html` report, within a budget of bytes.
//! `report/data.js` decodes them. There are four sections, each with one JSON value on a line:
//!
//! | section | line |
//! |---|---|
//! | `#types` | `[IRI, name, instances, parents, class, distinctive, #properties, #classes]` |
//! | `#details` | `[type number, examples, properties, classes]` |
//! | `#terms` | `[number, IRI, display name]` of a property, class or datatype that the details refer to |
//! | `#words` | a distinctive feature, which `#types` refers to by its position here |
//!
//! Every type is in `#types`. What is left of the budget is shared out for the details, from the
//! largest type down, and what one type does not use goes to the later ones.

use std::cmp::Reverse;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use foldhash::HashMap;

use super::escape::script_json;
use super::type_details::{DetailEncoder, term_line};
use crate::error::Result;
use crate::runtime::parallel::lock;
use crate::write::files::Writer;
use crate::write::findings::{Findings, IllustratedFindings};

/// The details get this much even if `#types` alone takes the whole budget.
const MIN_DETAIL_BYTES: usize = 2_000_000;
/// The details of this many types are encoded side by side, with allowances that are fixed before.
const TYPES_PER_ROUND: usize = 256;

/// Writes the four sections in about `budget` bytes.
pub(super) fn write(
    illustrated: IllustratedFindings<'_>,
    budget: usize,
    out: &mut Writer,
) -> Result<()> {
    let findings = illustrated.findings;
    out.put("#words\n")?;
    let mut spent_bytes = 0;
    let mut word_numbers = HashMap::default();
    for word in findings.named_types.iter().flat_map(|named_type| &named_type.distinctive) {
        if !word_numbers.contains_key(word.as_str()) {
            word_numbers.insert(word.as_str(), word_numbers.len());
            let line = script_json(word)?;
            spent_bytes += line.len() + 1;
            writeln!(out, "{line}")?;
        }
    }
    out.put("#types\n")?;
    spent_bytes += write_types(findings, &word_numbers, out)?;
    out.put("#details\n")?;
    let detail_bytes = budget.saturating_sub(spent_bytes).max(MIN_DETAIL_BYTES);
    let is_term_used = write_details(illustrated, detail_bytes, out)?;
    out.put("#terms\n")?;
    out.entries(is_term_used.len(), |term, piece| {
        if is_term_used[term] {
            writeln!(piece, "{}", term_line(findings, term as u32)?)?;
        }
        Ok(())
    })
}

/// Returns the bytes that it wrote.
fn write_types(
    findings: &Findings<'_>,
    word_numbers: &HashMap<&str, usize>,
    out: &mut Writer,
) -> Result<usize> {
    let Findings { named_types, type_counts, types, .. } = findings;
    let written_bytes = AtomicUsize::new(0);
    out.entries(named_types.len(), |type_number, piece| {
        let named_type = &named_types[type_number];
        let distinctive: Vec<usize> =
            named_type.distinctive.iter().map(|word| word_numbers[word.as_str()]).collect();
        let percent = |share: f64| (100.0 * share).round() as u8;
        // The class is `null` for no match, and else a list of one match. The list is empty for
        // a type that is a stated class, as that matches itself.
        let class = named_type.class.as_ref().map(|class| {
            let scores = [class.precision, class.recall].map(percent);
            let fields = (&class.iri, &class.name, class.source, scores);
            if types.are_stated { Vec::new() } else { vec![fields] }
        });
        let line = script_json(&(
            &named_type.iri,
            &named_type.name,
            named_type.instances,
            &named_type.parents,
            class,
            distinctive,
            type_counts.properties(type_number).count(),
            type_counts.classes(type_number).count(),
        ))?;
        written_bytes.fetch_add(line.len() + 1, Relaxed);
        writeln!(piece, "{line}")
    })?;
    Ok(written_bytes.into_inner())
}

/// Writes about `budget` bytes of details, and returns for each term whether they refer to it. Half
/// of the bytes that are left are shared equally among the types, and half by the square roots of
/// their sizes.
fn write_details(
    illustrated: IllustratedFindings<'_>,
    budget: usize,
    out: &mut Writer,
) -> Result<Vec<bool>> {
    let Findings { named_types, dataset, .. } = illustrated.findings;
    let mut largest_first: Vec<usize> = (0..named_types.len()).collect();
    largest_first.sort_by_key(|&type_number| Reverse(named_types[type_number].instances));
    let root_of_size = |type_number: usize| (named_types[type_number].instances as f64).sqrt();
    let sum_of_roots: f64 = (0..named_types.len()).map(root_of_size).sum();
    let mean_root = sum_of_roots / named_types.len() as f64;
    let mut weight_left = 2.0 * sum_of_roots;
    let weight_of = |type_number: usize| root_of_size(type_number) + mean_root;
    let mut is_term_used = vec![false; dataset.vocabulary().terms.len()];
    let mut bytes_left = budget;
    for round in largest_first.chunks(TYPES_PER_ROUND) {
        if bytes_left == 0 {
            break;
        }
        let round_weight: f64 = round.iter().copied().map(weight_of).sum();
        let bytes_per_weight = bytes_left as f64 / weight_left.max(round_weight);
        weight_left -= round_weight;
        let written_bytes = AtomicUsize::new(0);
        let new_terms = Mutex::new(HashMap::default());
        out.entries(round.len(), |index, piece| {
            let allowance = (bytes_per_weight * weight_of(round[index])) as usize;
            let details =
                DetailEncoder::new(illustrated, &is_term_used).details(round[index], allowance)?;
            written_bytes.fetch_add(details.line.len(), Relaxed);
            lock(&new_terms).extend(details.new_terms);
            piece.put(details.line)
        })?;
        bytes_left = bytes_left.saturating_sub(written_bytes.into_inner());
        for (term, bytes) in lock(&new_terms).drain() {
            is_term_used[term as usize] = true;
            bytes_left = bytes_left.saturating_sub(bytes);
        }
    }
    Ok(is_term_used)
}
