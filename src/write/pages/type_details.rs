//! Encodes the details of one type for the `.html` report, within an allowance of bytes: its line
//! of the section [`#details`](super::page_data).

use foldhash::HashMap;
use serde::Serialize;

use super::escape::script_json;
use crate::describe::PropertyStatistics;
use crate::error::Result;
use crate::ingest::Role;
use crate::write::findings::{Findings, IllustratedFindings};
use crate::write::formats::json::ValueKind;
use crate::write::terms::{self, Style};

/// No type lists more properties than this, or more classes.
const MAX_LIST_LENGTH: usize = 200;
/// A type lists one class for every so many properties.
const PROPERTIES_PER_CLASS: usize = 3;
/// A type lists one example for every so many properties.
const PROPERTIES_PER_EXAMPLE: usize = 6;
/// A type with fewer bytes than this is *abridged*: it shows fewer targets and values for each
/// property, so that more properties fit.
const MIN_UNABRIDGED_BYTES: usize = 2000;

/// A property lists this many of the types that it links to most often, unless it is abridged.
const COMMONEST_TARGETS: usize = 10;
/// In a deep hierarchy the commonest targets are all supertypes of one another. So a property also
/// lists this many *specific* targets, which no subtype can stand for.
const SPECIFIC_TARGETS: usize = 6;
const ABRIDGED_SPECIFIC_TARGETS: usize = 2;
/// The specific targets are sought among this many of the commonest.
const CONSIDERED_TARGETS: usize = 200;
/// A subtype stands for its supertype if it has this share of the links, as in `report/diagram.js`.
const SUBTYPE_LINK_SHARE: f64 = 0.9;
/// A value is shown if at least one in this many of a type's instances has it.
const VALUE_ONE_IN: u64 = 100;

/// A kind of value: the term of a datatype, or a word such as `iri`.
#[derive(Serialize)]
#[serde(untagged)]
enum Kind {
    Datatype(u32),
    Word(&'static str),
}

/// The line of a term in the section `#terms`.
pub(super) fn term_line(findings: &Findings<'_>, term: u32) -> Result<String> {
    let Findings { dataset, display_names, .. } = findings;
    script_json(&(term, dataset.vocabulary().term(term), display_names.term(term)))
}

pub(super) struct Details {
    pub line: String,
    /// The terms that the line refers to and that were not listed yet, with the bytes of their lines.
    pub new_terms: HashMap<u32, usize>,
}

/// The state of the encoding of one type.
pub(super) struct DetailEncoder<'a> {
    illustrated: IllustratedFindings<'a>,
    /// For each term of the vocabulary, whether `#terms` lists it already.
    is_term_listed: &'a [bool],
    new_terms: HashMap<u32, usize>,
    /// The bytes so far, with those of the new terms.
    spent_bytes: usize,
}

/// The details of one type. Each entry is JSON.
#[derive(Default)]
struct DetailLists {
    examples: Vec<String>,
    properties: Vec<String>,
    classes: Vec<String>,
}

impl<'a> DetailEncoder<'a> {
    pub fn new(illustrated: IllustratedFindings<'a>, is_term_listed: &'a [bool]) -> Self {
        Self { illustrated, is_term_listed, new_terms: HashMap::default(), spent_bytes: 0 }
    }

    pub fn details(mut self, type_number: usize, allowance: usize) -> Result<Details> {
        let lists = self.detail_lists(type_number, allowance)?;
        let examples = lists.examples.join(",");
        let properties = lists.properties.join(",");
        let classes = lists.classes.join(",");
        let line = format!("[{type_number},[{examples}],[{properties}],[{classes}]]\n");
        Ok(Details { line, new_terms: self.new_terms })
    }

    /// Encodes a value, and charges it and one separator to the allowance.
    fn encode(&mut self, value: &impl Serialize) -> Result<String> {
        let text = script_json(value)?;
        self.spent_bytes += text.len() + 1;
        Ok(text)
    }

    /// Asks for a term in `#terms`. Only its first use is charged.
    fn use_term(&mut self, term: u32) -> Result<()> {
        if !self.is_term_listed[term as usize] && !self.new_terms.contains_key(&term) {
            let bytes = term_line(self.illustrated.findings, term)?.len() + 1;
            self.new_terms.insert(term, bytes);
            self.spent_bytes += bytes;
        }
        Ok(())
    }

    /// Takes a type's best examples, properties and classes in turns, until the allowance is spent.
    fn detail_lists(&mut self, type_number: usize, allowance: usize) -> Result<DetailLists> {
        let type_counts = self.illustrated.findings.type_counts;
        let is_abridged = allowance < MIN_UNABRIDGED_BYTES;
        let mut examples = self.illustrated.illustrations.examples(type_number);
        let mut properties = type_counts.commonest_properties(type_number, MAX_LIST_LENGTH);
        let mut classes = type_counts.commonest_classes(type_number, MAX_LIST_LENGTH);
        let mut lists = DetailLists::default();
        for turn in 0..MAX_LIST_LENGTH * PROPERTIES_PER_CLASS {
            if self.spent_bytes >= allowance {
                break;
            }
            if let Some(property) = properties.next() {
                lists.properties.push(self.encode_property(type_number, &property, is_abridged)?);
            }
            if turn % PROPERTIES_PER_EXAMPLE == 0
                && let Some((name, label)) = examples.next()
            {
                lists.examples.push(self.encode(&(terms::instance(name), label))?);
            }
            if turn % PROPERTIES_PER_CLASS == 1
                && let Some((class, instances)) = classes.next()
            {
                self.use_term(class)?;
                lists.classes.push(self.encode(&(class, instances))?);
            }
        }
        Ok(lists)
    }

    /// An incoming property is `[term, instances]`. An outgoing one goes on with its triples, its
    /// highest number of values, its kinds of value, its target types and its common values.
    fn encode_property(
        &mut self,
        type_number: usize,
        property: &PropertyStatistics<'_>,
        is_abridged: bool,
    ) -> Result<String> {
        let Findings { named_types, dataset, .. } = self.illustrated.findings;
        self.use_term(property.term)?;
        if property.incoming {
            return self.encode(&(property.term, property.instances));
        }
        let mut kinds = Vec::new();
        for (role, instances) in property.value_kinds() {
            kinds.push(match role {
                Role::Literal(datatype) | Role::Unverified(datatype) => {
                    self.use_term(datatype)?;
                    Kind::Datatype(datatype)
                }
                _ => Kind::Word(ValueKind::new(dataset.vocabulary(), role, instances).kind),
            });
        }
        let targets = self.shown_targets(type_number, property.term, is_abridged);
        let mut values = self.illustrated.illustrations.common_values(type_number, property.term);
        values.retain(|value| value.instances * VALUE_ONE_IN >= named_types[type_number].instances);
        if is_abridged {
            values.truncate(1);
        }
        let values: Vec<_> = values
            .iter()
            .map(|value| {
                (terms::value(value.text, Style::Table), &value.display_name, value.instances)
            })
            .collect();
        let cardinality = self.illustrated.statistics.cardinalities.of(type_number, property);
        self.encode(&(
            property.term,
            property.instances,
            cardinality.triples,
            cardinality.max,
            kinds,
            targets,
            values,
        ))
    }

    /// The types that a property links to, each with its number of links, the most first.
    fn shown_targets(
        &self,
        type_number: usize,
        predicate: u32,
        is_abridged: bool,
    ) -> Vec<(u32, u64)> {
        let link_targets = &self.illustrated.statistics.link_targets;
        let mut targets = link_targets.commonest(type_number, predicate, CONSIDERED_TARGETS);
        // The targets are sorted, so the first subtype of a parent is the one with the most links.
        let mut links_to_top_subtype = HashMap::default();
        for &(target, links) in &targets {
            for &parent in &self.illustrated.findings.named_types[target as usize].parents {
                links_to_top_subtype.entry(parent as u32).or_insert(links);
            }
        }
        let mut commonest_left = if is_abridged { 0 } else { COMMONEST_TARGETS };
        let mut specific_left =
            if is_abridged { ABRIDGED_SPECIFIC_TARGETS } else { SPECIFIC_TARGETS };
        targets.retain(|(target, links)| {
            let subtype_links = links_to_top_subtype.get(target).copied().unwrap_or(0);
            let is_specific = (subtype_links as f64) < SUBTYPE_LINK_SHARE * *links as f64;
            let is_shown = commonest_left > 0 || (is_specific && specific_left > 0);
            commonest_left = commonest_left.saturating_sub(1);
            specific_left = specific_left.saturating_sub(usize::from(is_specific));
            is_shown
        });
        targets
    }
}
