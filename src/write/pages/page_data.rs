//! Encodes the types for the script of the `.html` report, within a budget of bytes.
//! `report/data.js` decodes them. There are four sections, each with one JSON value on a line:
//!
//! | section | line |
//! |---|---|
//! | `#types` | `[IRI, name, instances, parents, class, distinctive, #properties, #classes]` |
//! | `#details` | `[type number, examples, properties, classes]` |
//! | `#terms` | `[number, IRI, display name]` of a property or class that the details refer to |
//! | `#words` | a string that other lines refer to by its position in this section |
//!
//! Every type is in `#types`. What is left of the budget is shared out for the details, from the
//! largest type down, and what one type does not use goes to the later ones.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde::Serialize;

use super::escape::script_json;
use crate::describe::{Illustrations, PropertyStatistics, ShapeStatistics};
use crate::error::Result;
use crate::write::files::Writer;
use crate::write::findings::{Findings, IllustratedFindings};
use crate::write::formats::json::ValueKind;
use crate::write::terms::{self, Style};

/// The details get this much even if `#types` alone takes the whole budget.
const MIN_DETAIL_BYTES: usize = 2_000_000;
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

/// The state of the encoding.
pub(super) struct PageData<'a> {
    findings: &'a Findings<'a>,
    statistics: &'a ShapeStatistics<'a>,
    illustrations: &'a Illustrations<'a>,
    /// For each term of the vocabulary, whether it must go into `#terms`.
    is_term_used: Vec<bool>,
    /// The strings of `#words`, with their positions.
    word_numbers: HashMap<&'a str, usize>,
    /// The bytes so far, with those of the terms and words that are still to be written.
    spent_bytes: usize,
}

/// The details of one type. Each entry is JSON.
#[derive(Default)]
struct DetailLists {
    examples: Vec<String>,
    properties: Vec<String>,
    classes: Vec<String>,
}

impl<'a> PageData<'a> {
    pub fn new(illustrated: IllustratedFindings<'a>) -> Self {
        let IllustratedFindings { findings, statistics, illustrations, .. } = illustrated;
        Self {
            findings,
            statistics,
            illustrations,
            is_term_used: vec![false; findings.dataset.vocabulary().terms.len()],
            word_numbers: HashMap::default(),
            spent_bytes: 0,
        }
    }

    /// Writes the four sections in about `budget` bytes.
    pub fn write(mut self, budget: usize, out: &mut Writer) -> Result<()> {
        out.put("#types\n")?;
        self.write_types(out)?;
        out.put("#details\n")?;
        self.write_details(budget.max(self.spent_bytes + MIN_DETAIL_BYTES), out)?;
        out.put("#terms\n")?;
        for (term, &is_used) in (0..).zip(&self.is_term_used) {
            if is_used {
                writeln!(out, "{}", self.term_line(term)?)?;
            }
        }
        out.put("#words\n")?;
        let mut words: Vec<_> = self.word_numbers.into_iter().collect();
        words.sort_unstable_by_key(|&(_, number)| number);
        for (word, _) in words {
            writeln!(out, "{}", script_json(&word)?)?;
        }
        Ok(())
    }

    /// Encodes a value, and charges it and one separator to the budget.
    fn encode(&mut self, value: &impl Serialize) -> Result<String> {
        let text = script_json(value)?;
        self.spent_bytes += text.len() + 1;
        Ok(text)
    }

    fn term_line(&self, term: u32) -> Result<String> {
        let Findings { dataset, display_names, .. } = self.findings;
        script_json(&(term, dataset.vocabulary().term(term), display_names.term(term)))
    }

    /// Adds a term to `#terms`. Only its first use is charged.
    fn use_term(&mut self, term: u32) -> Result<()> {
        if !self.is_term_used[term as usize] {
            self.is_term_used[term as usize] = true;
            self.spent_bytes += self.term_line(term)?.len() + 1;
        }
        Ok(())
    }

    /// The position of a string in `#words`. A new one is added and charged.
    fn word_number(&mut self, word: &'a str) -> Result<usize> {
        if let Some(&number) = self.word_numbers.get(word) {
            return Ok(number);
        }
        self.encode(&word)?;
        let number = self.word_numbers.len();
        self.word_numbers.insert(word, number);
        Ok(number)
    }

    fn write_types(&mut self, out: &mut Writer) -> Result<()> {
        let Findings { named_types, type_counts, types, .. } = self.findings;
        for (type_number, named_type) in named_types.iter().enumerate() {
            let distinctive = named_type.distinctive.iter().map(|word| self.word_number(word));
            let distinctive = distinctive.collect::<Result<Vec<_>>>()?;
            let percent = |share: f64| (100.0 * share).round() as u8;
            // The class is `null` for no match, and else a list of one match. The list is empty for
            // a type that is a stated class, as that matches itself.
            let class = named_type.class.as_ref().map(|class| {
                let scores = [class.precision, class.recall].map(percent);
                let fields = (&class.iri, &class.name, class.source, scores);
                if types.are_stated { Vec::new() } else { vec![fields] }
            });
            let line = self.encode(&(
                &named_type.iri,
                &named_type.name,
                named_type.instances,
                &named_type.parents,
                class,
                distinctive,
                type_counts.properties(type_number).count(),
                type_counts.classes(type_number).count(),
            ))?;
            writeln!(out, "{line}")?;
        }
        Ok(())
    }

    /// Writes details until `budget` bytes are spent in all. Half of the bytes that are left are
    /// shared equally among the types, and half by the square roots of their sizes.
    fn write_details(&mut self, budget: usize, out: &mut Writer) -> Result<()> {
        let named_types = self.findings.named_types;
        let mut largest_first: Vec<usize> = (0..named_types.len()).collect();
        largest_first.sort_by_key(|&type_number| Reverse(named_types[type_number].instances));
        let root_of_size = |type_number: usize| (named_types[type_number].instances as f64).sqrt();
        let sum_of_roots: f64 = (0..named_types.len()).map(root_of_size).sum();
        let mean_root = sum_of_roots / named_types.len() as f64;
        let mut weight_left = 2.0 * sum_of_roots;
        for type_number in largest_first {
            if self.spent_bytes >= budget {
                break;
            }
            let weight = root_of_size(type_number) + mean_root;
            let allowance = (budget - self.spent_bytes) as f64 * weight / weight_left.max(weight);
            weight_left -= weight;
            let lists = self.detail_lists(type_number, allowance as usize)?;
            let examples = lists.examples.join(",");
            let properties = lists.properties.join(",");
            let classes = lists.classes.join(",");
            let line = format!("[{type_number},[{examples}],[{properties}],[{classes}]]\n");
            // The entries of the lists have been charged already.
            self.spent_bytes += line.len() - examples.len() - properties.len() - classes.len();
            out.put(line)?;
        }
        Ok(())
    }

    /// Takes a type's best examples, properties and classes in turns, until the allowance is spent.
    fn detail_lists(&mut self, type_number: usize, allowance: usize) -> Result<DetailLists> {
        let type_counts = self.findings.type_counts;
        let limit = self.spent_bytes + allowance;
        let is_abridged = allowance < MIN_UNABRIDGED_BYTES;
        let mut examples = self.illustrations.examples(type_number);
        let mut properties = type_counts.commonest_properties(type_number, MAX_LIST_LENGTH);
        let mut classes = type_counts.commonest_classes(type_number, MAX_LIST_LENGTH);
        let mut lists = DetailLists::default();
        for turn in 0..MAX_LIST_LENGTH * PROPERTIES_PER_CLASS {
            if self.spent_bytes >= limit {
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
        let Findings { named_types, dataset, .. } = self.findings;
        self.use_term(property.term)?;
        if property.incoming {
            return self.encode(&(property.term, property.instances));
        }
        let mut kinds = Vec::new();
        for (role, instances) in property.value_kinds() {
            let ValueKind { kind, datatype, .. } =
                ValueKind::new(dataset.vocabulary(), role, instances);
            kinds.push(self.word_number(datatype.unwrap_or(kind))?);
        }
        let targets = self.shown_targets(type_number, property.term, is_abridged);
        let mut values = self.illustrations.common_values(type_number, property.term);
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
        let cardinality = self.statistics.cardinalities.of(type_number, property);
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
        let link_targets = &self.statistics.link_targets;
        let mut targets = link_targets.commonest(type_number, predicate, CONSIDERED_TARGETS);
        // The targets are sorted, so the first subtype of a parent is the one with the most links.
        let mut links_to_top_subtype = HashMap::default();
        for &(target, links) in &targets {
            for &parent in &self.findings.named_types[target as usize].parents {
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
