//! The types as the report's script reads them: lines of JSON arrays, within a budget of bytes.
//! `report/data.js` decodes them.
//!
//! Every type has a line with its name and its place in the hierarchy. What is left of the budget
//! is shared out for the details, from the largest type down, and what one does not use goes to the
//! rest. Properties, classes and repeated words are written once, and referred to by number.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde::Serialize;

use super::html::embedded;
use super::json::{self, ValueKind};
use super::{Findings, Style, Writer, terms};
use crate::describe::{Details, Illustrations, Property};
use crate::error::Result;

/// The details get this much even if the names alone take the whole budget.
const LEAST_DETAIL_BYTES: usize = 2_000_000;
/// No type lists more properties than this, or more classes.
const LONGEST_LIST: usize = 200;
/// A type takes one more class for so many properties, and one more example.
const PROPERTIES_PER_CLASS: usize = 3;
const PROPERTIES_PER_EXAMPLE: usize = 6;
/// A type with fewer bytes than this spends them on more properties, with fewer targets and values.
const AMPLE_BYTES: usize = 2000;
/// A property lists its commonest targets. In a deep hierarchy those are all supertypes of one
/// another, so it also lists the most specific ones among many more.
const COMMONEST_TARGETS: usize = 10;
const SPECIFIC_TARGETS: usize = 6;
const FEW_TARGETS: usize = 2;
const CONSIDERED_TARGETS: usize = 200;
/// A subtype stands for its supertype if it has this share of the links, as in `report/diagram.js`.
const NEARLY_ALL: f64 = 0.9;
/// A value is shown if one in so many of a type's instances has it.
const VALUE_ONE_IN: u64 = 100;

pub(super) struct PageData<'a> {
    findings: &'a Findings<'a>,
    details: &'a Details<'a>,
    illustrations: &'a Illustrations<'a>,
    is_term_used: Vec<bool>,
    word_numbers: HashMap<&'a str, usize>,
    /// The bytes so far, with those of the terms and words that are still to be written.
    spent: usize,
}

/// The JSON of the entries of one type's lists.
#[derive(Default)]
struct Lists {
    examples: Vec<String>,
    properties: Vec<String>,
    classes: Vec<String>,
}

impl<'a> PageData<'a> {
    pub fn new(findings: &'a Findings<'a>, extras: json::Extras<'a>) -> Self {
        let (details, illustrations) = extras;
        Self {
            findings,
            details,
            illustrations,
            is_term_used: vec![false; findings.dataset.vocabulary().terms.len()],
            word_numbers: HashMap::default(),
            spent: 0,
        }
    }

    /// Writes the four lists, each after a line with its name, in about `budget` bytes.
    pub fn write(mut self, budget: usize, out: &mut Writer) -> Result<()> {
        out.put("#types\n")?;
        self.write_types(out)?;
        out.put("#details\n")?;
        self.write_details(budget.max(self.spent + LEAST_DETAIL_BYTES), out)?;
        out.put("#terms\n")?;
        for (term, _) in (0..).zip(&self.is_term_used).filter(|(_, is_used)| **is_used) {
            writeln!(out, "{}", self.term_line(term)?)?;
        }
        out.put("#words\n")?;
        let mut words: Vec<_> = self.word_numbers.into_iter().collect();
        words.sort_unstable_by_key(|&(_, number)| number);
        words.iter().try_for_each(|(word, _)| writeln!(out, "{}", embedded(word)?))
    }

    /// The JSON of a value, which is counted with the separator after it.
    fn spend(&mut self, value: &impl Serialize) -> Result<String> {
        let text = embedded(value)?;
        self.spent += text.len() + 1;
        Ok(text)
    }

    fn term_line(&self, term: u32) -> Result<String> {
        let Findings { dataset, words, .. } = self.findings;
        embedded(&(term, dataset.vocabulary().term(term), words.term(term)))
    }

    fn use_term(&mut self, term: u32) -> Result<()> {
        if !std::mem::replace(&mut self.is_term_used[term as usize], true) {
            self.spent += self.term_line(term)?.len() + 1;
        }
        Ok(())
    }

    fn word_number(&mut self, word: &'a str) -> Result<usize> {
        if let Some(&number) = self.word_numbers.get(word) {
            return Ok(number);
        }
        self.spend(&word)?;
        let number = self.word_numbers.len();
        self.word_numbers.insert(word, number);
        Ok(number)
    }

    fn write_types(&mut self, out: &mut Writer) -> Result<()> {
        let Findings { named, census, types, .. } = self.findings;
        for (number, found) in named.iter().enumerate() {
            let distinctive = found.distinctive.iter().map(|word| self.word_number(word));
            let distinctive = distinctive.collect::<Result<Vec<_>>>()?;
            let hundredths = |share: f64| (100.0 * share).round() as u8;
            // A stated class matches itself, which an empty list says.
            let class = found.class.as_ref().map(|class| {
                let scores = [class.precision, class.recall].map(hundredths);
                let fields = (&class.iri, &class.name, class.source, scores);
                Vec::from_iter((!types.are_stated).then_some(fields))
            });
            let line = self.spend(&(
                &found.iri,
                &found.name,
                found.instances,
                &found.parents,
                class,
                distinctive,
                census.properties(number).count(),
                census.classes(number).count(),
            ))?;
            writeln!(out, "{line}")?;
        }
        Ok(())
    }

    /// Half of the bytes up to `end` are shared equally, and half by the square root of the size.
    fn write_details(&mut self, end: usize, out: &mut Writer) -> Result<()> {
        let named = self.findings.named;
        let mut order: Vec<usize> = (0..named.len()).collect();
        order.sort_by_key(|&number| Reverse(named[number].instances));
        let root = |number: usize| (named[number].instances as f64).sqrt();
        let sum_of_roots: f64 = (0..named.len()).map(root).sum();
        let mean_root = sum_of_roots / named.len() as f64;
        let mut weight_left = 2.0 * sum_of_roots;
        for number in order {
            if self.spent >= end {
                break;
            }
            let weight = root(number) + mean_root;
            let allowance = (end - self.spent) as f64 * weight / weight_left.max(weight);
            weight_left -= weight;
            let lists = self.lists(number, allowance as usize)?;
            let [examples, properties, classes] =
                [lists.examples, lists.properties, lists.classes].map(|list| list.join(","));
            let line = format!("[{number},[{examples}],[{properties}],[{classes}]]\n");
            self.spent += line.len() - examples.len() - properties.len() - classes.len();
            out.put(line)?;
        }
        Ok(())
    }

    /// Takes a type's best examples, properties and classes in turns, until the allowance is spent.
    fn lists(&mut self, number: usize, allowance: usize) -> Result<Lists> {
        let census = self.findings.census;
        let end = self.spent + allowance;
        let mut examples = self.illustrations.examples(number);
        let mut properties = census.commonest_properties(number, LONGEST_LIST);
        let mut classes = census.commonest_classes(number, LONGEST_LIST);
        let mut lists = Lists::default();
        for turn in 0..LONGEST_LIST * PROPERTIES_PER_CLASS {
            if self.spent >= end {
                break;
            }
            if let Some(property) = properties.next() {
                lists.properties.push(self.property(number, &property, allowance)?);
            }
            if turn % PROPERTIES_PER_EXAMPLE == 0
                && let Some((name, label)) = examples.next()
            {
                lists.examples.push(self.spend(&(json::instance_text(name), label))?);
            }
            if turn % PROPERTIES_PER_CLASS == 1
                && let Some((class, instances)) = classes.next()
            {
                self.use_term(class)?;
                lists.classes.push(self.spend(&(class, instances))?);
            }
        }
        Ok(lists)
    }

    fn property(
        &mut self,
        number: usize,
        property: &Property<'_>,
        allowance: usize,
    ) -> Result<String> {
        let Findings { named, dataset, .. } = self.findings;
        self.use_term(property.term)?;
        if property.incoming {
            return self.spend(&(property.term, property.instances));
        }
        let kinds = property.values().map(|(role, instances)| {
            let ValueKind { kind, datatype, .. } =
                ValueKind::new(dataset.vocabulary(), role, instances);
            self.word_number(datatype.unwrap_or(kind))
        });
        let kinds = kinds.collect::<Result<Vec<_>>>()?;
        let targets = self.targets(number, property.term, allowance);
        let mut values = self.illustrations.common_values(number, property.term);
        values.retain(|value| value.instances * VALUE_ONE_IN >= named[number].instances);
        if allowance < AMPLE_BYTES {
            values.truncate(1);
        }
        let values: Vec<_> = values
            .iter()
            .map(|value| (terms::value(value.text, Style::Table), &value.word, value.instances))
            .collect();
        let counts = self.details.cardinalities.of(number, property);
        self.spend(&(
            property.term,
            property.instances,
            counts.triples,
            counts.most,
            kinds,
            targets,
            values,
        ))
    }

    /// Pairs of a type and the links to it, from the most links down.
    fn targets(&self, number: usize, predicate: u32, allowance: usize) -> Vec<(u32, u64)> {
        let mut targets = self.details.targets.commonest(number, predicate, CONSIDERED_TARGETS);
        let mut most_in_subtype = HashMap::default();
        for &(target, links) in &targets {
            for &parent in &self.findings.named[target as usize].parents {
                most_in_subtype.entry(parent as u32).or_insert(links);
            }
        }
        let is_ample = allowance >= AMPLE_BYTES;
        let mut commonest_left = if is_ample { COMMONEST_TARGETS } else { 0 };
        let mut specific_left = if is_ample { SPECIFIC_TARGETS } else { FEW_TARGETS };
        targets.retain(|(target, links)| {
            let in_subtype = most_in_subtype.get(target).copied().unwrap_or(0);
            let is_specific = (in_subtype as f64) < NEARLY_ALL * *links as f64;
            let is_kept = commonest_left > 0 || (is_specific && specific_left > 0);
            commonest_left = commonest_left.saturating_sub(1);
            specific_left = specific_left.saturating_sub(usize::from(is_specific));
            is_kept
        });
        targets
    }
}
