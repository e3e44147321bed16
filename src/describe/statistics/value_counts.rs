//! Counts, for each type, the instances that have each value of an attribute.

use super::table::CountTable;
use super::words::shortened;
use super::{TypeSets, Words};
use crate::error::Result;
use crate::ingest::{
    Attributes, Dataset, FEW_VALUES, Key, ObjectText, ObjectTexts, Value, ValueCountSlice,
};
use crate::job::Job;
use crate::matrix::SparseSums;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store, varint};

/// A pattern that fewer IRIs have describes no type.
const FEWEST_WITH_PATTERN: u64 = 5;

/// The text of some values of attributes.
pub(crate) struct ValueTexts {
    hashes: Array<u64>,
    /// An IRI, or a literal's text, language and datatype.
    rows: Rows<u8>,
}

impl ValueTexts {
    pub fn new(
        store: &Store,
        dataset: &Dataset,
        values: impl Iterator<Item = Value>,
    ) -> Result<Self> {
        let mut hashes = Array::collect(store, values.map(Value::hash))?;
        parallel::sort(&mut hashes, Ord::cmp)?;
        hashes.dedup();
        let texts = (!hashes.is_empty()).then(|| ObjectTexts::open(store, dataset)).transpose()?;
        let parts: Vec<&[u64]> = hashes
            .chunk_by(|&a, &b| {
                ObjectTexts::part_of_attribute(a) == ObjectTexts::part_of_attribute(b)
            })
            .collect();
        // Each text once, after its place.
        let found = Rows::try_build(store, parts.len(), 1, Vec::new, |seen, part, out| {
            let (own, first) = (parts[part], hashes.partition_point(|&hash| hash < parts[part][0]));
            seen.clear();
            seen.resize(own.len(), false);
            let visit = |key: Key, text: ObjectText<'_>| {
                let place = own.binary_search(&key.hash()).ok();
                if let Some(at) = place.filter(|&at| !std::mem::replace(&mut seen[at], true)) {
                    let parts = match text {
                        ObjectText::Iri(iri) => [iri, "", ""],
                        ObjectText::Literal { text, language, datatype } => {
                            [text, language, datatype]
                        }
                    };
                    varint::put(out, (first + at) as u64);
                    parts.iter().for_each(|part| varint::put_bytes(out, part.as_bytes()));
                }
                Ok(())
            };
            texts
                .as_ref()
                .map_or(Ok(()), |texts| texts.visit(ObjectTexts::part_of_attribute(own[0]), visit))
        })?;
        let (all, mut spans) =
            (found.view().values(), Array::filled(store, hashes.len(), [0u64; 2])?);
        let mut rest = all;
        while !rest.is_empty() {
            let (at, start) = (varint::take(&mut rest), all.len() - rest.len());
            (0..3).for_each(|_| _ = varint::take_bytes(&mut rest));
            spans[at as usize] = [start, all.len() - rest.len()].map(|own| own as u64);
        }
        let rows = Rows::from_fn(store, spans.len(), 1024, |at, out| {
            out.extend_from_slice(&all[spans[at][0] as usize..spans[at][1] as usize]);
        })?;
        Ok(Self { hashes, rows })
    }

    pub fn get(&self, value: Value) -> ObjectText<'_> {
        let mut row =
            self.hashes.binary_search(&value.hash()).map_or(&[][..], |at| self.rows.view().row(at));
        match [(); 3]
            .map(|()| std::str::from_utf8(varint::take_bytes(&mut row)).unwrap_or_default())
        {
            [iri, _, ""] => ObjectText::Iri(iri),
            [text, language, datatype] => ObjectText::Literal { text, language, datatype },
        }
    }

    /// What people read for a value.
    pub fn word(&self, words: &Words<'_>, value: Value) -> String {
        match self.get(value) {
            ObjectText::Iri(pattern) if words.term(value.term).is_empty() => {
                shortened(end_of_pattern(pattern))
            }
            ObjectText::Iri(iri) => words.iri(iri),
            ObjectText::Literal { text, .. } => shortened(text),
        }
    }
}

/// Its folders, or its host if it has none.
fn end_of_pattern(pattern: &str) -> &str {
    let rest = pattern.split_once("://").map_or(pattern, |own| own.1);
    rest.find('/')
        .map(|at| &rest[at..])
        .filter(|path| path.contains(char::is_alphabetic))
        .unwrap_or(rest)
}

pub(crate) struct ValueCensus {
    pub texts: ValueTexts,
    /// By group and value. The group after the last type is all instances.
    holders: CountTable<4>,
    /// The predicates of which every value is counted, in ascending order.
    complete: Vec<u32>,
    all: usize,
}

impl ValueCensus {
    /// The job must have kept the attributes.
    pub fn new(job: &Job<'_>, dataset: &Dataset, (sets, all): (&TypeSets, usize)) -> Result<Self> {
        let holdings =
            Attributes::open(&job.store, dataset)?.count(job, |node| sets.of_nodes[node])?;
        let attributes = holdings.by_attribute();
        let is_kept = |own: &ValueCountSlice<'_>| {
            !dataset.vocabulary().is_pattern(own.value().term) || own.total() >= FEWEST_WITH_PATTERN
        };
        let holders = CountTable::new(
            job,
            attributes.len(),
            || SparseSums::new(all + 1),
            |sums, at, tally| {
                for own in attributes[at].by_value().filter(is_kept) {
                    for (set, count) in own.groups() {
                        sets.types(set)
                            .iter()
                            .chain(&[all as u32])
                            .for_each(|&group| sums.add(group, count));
                    }
                    let [term, high, low] = bytemuck::cast(own.value());
                    sums.drain().try_for_each(|(group, count)| {
                        tally.add(&[group, term, high, low], count)
                    })?;
                }
                Ok(())
            },
        )?;
        let values = holders.starting(&[all as u32]).map(|own| entry(own).0);
        let texts = ValueTexts::new(&job.store, dataset, values)?;
        let complete = attributes
            .iter()
            .filter(|attribute| attribute.by_value().nth(FEW_VALUES).is_none())
            .map(|attribute| attribute.value().term)
            .filter(|&predicate| dataset.keeps_every_value(predicate))
            .collect();
        Ok(Self { texts, holders, complete, all })
    }

    /// Whether a predicate has at most 256 values, and no blank node or triple term among them.
    /// Only then does [`Self::of`] list all that a type has.
    pub fn is_complete(&self, predicate: u32) -> bool {
        self.complete.binary_search(&predicate).is_ok()
    }

    /// The values in a group, by attribute, with their holders.
    pub fn of_group(&self, group: usize) -> impl Iterator<Item = (Value, u64)> {
        self.holders.starting(&[group as u32]).map(entry)
    }

    /// Those of one predicate. Of one that has many, they are only the common ones.
    pub fn of(&self, group: usize, predicate: u32) -> impl Iterator<Item = (Value, u64)> + Clone {
        self.holders.starting(&[group as u32, predicate]).map(entry)
    }

    /// How many values an attribute has in the whole dump, up to `most`.
    pub fn distinct_count(&self, predicate: u32, most: usize) -> usize {
        self.of(self.all, predicate).take(most).count()
    }

    /// The holders of a value in a type, or among all instances.
    pub fn holders(&self, number: Option<usize>, value: Value) -> u64 {
        let [term, high, low] = bytemuck::cast(value);
        self.holders
            .starting(&[number.unwrap_or(self.all) as u32, term, high, low])
            .map(|own| own.1)
            .sum()
    }
}

fn entry(([_, term, high, low], holders): ([u32; 4], u64)) -> (Value, u64) {
    (bytemuck::cast([term, high, low]), holders)
}
