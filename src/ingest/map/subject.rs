//! Gathers consecutive statements with one subject into a
//! [subject record](crate::ingest::runs::record).
//!
//! Most dumps list the statements of a subject together, so the subject is hashed and its name is
//! stored only once for all of them. A subject that comes back later just gets another record.

use super::dictionary::fast_eq;
use super::run_writer::RunWriter;
use crate::ingest::model::iri_pattern;
use crate::ingest::model::key::Key;
use crate::ingest::model::object_text::ObjectText;
use crate::ingest::runs::front_coding::{self, NameKind};
use crate::ingest::runs::record::{Fact, Record};
use crate::read::Node;

/// A subject whose facts take more bytes than this goes on in another record with the same number,
/// so that the chunks in which records are stored stay small.
const LONGEST_FACTS: usize = 2 << 10;

#[inline(always)]
fn kind_and_name(node: Node<'_>) -> (NameKind, &str) {
    match node {
        Node::Iri(name) => (NameKind::Iri, name),
        Node::Blank(name) => (NameKind::Blank, name),
        Node::Anonymous(name) => (NameKind::Anonymous, name),
    }
}

/// Builds the record of the *open* subject, which is that of the last statement.
#[derive(Default)]
pub(super) struct SubjectRecorder {
    /// The kind of the open subject, or `None` if no subject is open.
    kind: Option<NameKind>,
    name: String,
    pub key: Key,
    /// The encoded facts that have not been written yet.
    facts: Vec<u8>,
    /// The best label so far as a ranked text, or nothing.
    pub label: Vec<u8>,
    /// Counts the subjects that have been opened in this run.
    serial: u32,
    /// For each item (a predicate or class with its role), the serial of the last subject that had
    /// it without a value.
    last_holders: Vec<u32>,
    /// How many subjects have been closed in this block.
    pub records_in_block: u64,
    /// The front-coded names of the subjects that have been opened in this block.
    pub names_in_block: Vec<u8>,
    keeps_names: bool,
}

impl SubjectRecorder {
    pub fn new(keeps_names: bool) -> Self {
        Self { keeps_names, ..Self::default() }
    }

    pub fn begin_block(&mut self) {
        self.records_in_block = 0;
        self.names_in_block.clear();
    }

    /// Forgets the items, which the next run numbers anew.
    pub fn end_run(&mut self) {
        self.serial = 0;
        self.last_holders = Vec::new();
    }

    #[inline(always)]
    pub fn is_open(&self, node: Node<'_>) -> bool {
        let (kind, name) = kind_and_name(node);
        self.kind == Some(kind) && fast_eq(&self.name, name)
    }

    /// Closes the open subject, and opens `node`. `scope` tells its document from others.
    #[inline]
    pub fn open(&mut self, node: Node<'_>, scope: u64, run: &mut RunWriter<'_>) {
        let (kind, name) = kind_and_name(node);
        if self.keeps_names {
            self.store_name(kind, name);
        }
        self.close(run);
        self.key = Key::of(node, scope);
        self.kind = Some(kind);
        self.serial += 1;
        name.clone_into(&mut self.name);
    }

    #[inline]
    fn store_name(&mut self, kind: NameKind, name: &str) {
        let previous = match self.kind {
            Some(NameKind::Iri | NameKind::Blank) => self.name.as_bytes(),
            _ => &[],
        };
        // The name of an anonymous node is random, and must reach no result.
        let stored_name = if kind == NameKind::Anonymous { "" } else { name };
        front_coding::put_name(&mut self.names_in_block, kind, stored_name.as_bytes(), previous);
    }

    /// Writes the record of the open subject, if there is one.
    #[inline]
    pub fn close(&mut self, run: &mut RunWriter<'_>) {
        if self.kind.take().is_none() {
            return;
        }
        if !self.label.is_empty() {
            Fact::Label(&self.label).put(&mut self.facts);
            self.label.clear();
        }
        self.write_facts(run);
        self.records_in_block += 1;
    }

    #[inline(always)]
    pub fn write_facts_if_long(&mut self, run: &mut RunWriter<'_>) {
        if self.facts.len() > LONGEST_FACTS {
            self.write_facts(run);
        }
    }

    #[inline]
    fn write_facts(&mut self, run: &mut RunWriter<'_>) {
        let block = run.finished_blocks();
        let record = Record::Subject { block, number: self.records_in_block, facts: &self.facts };
        run.add_record(self.key, record);
        self.facts.clear();
    }

    #[inline(always)]
    pub fn add_fact(&mut self, fact: Fact<'_>) {
        fact.put(&mut self.facts);
    }

    /// Adds an item without a value, unless the open subject has it already.
    #[inline(always)]
    pub fn add_item(&mut self, item: u32) {
        if item as usize >= self.last_holders.len() {
            self.last_holders.resize(item as usize + 1, 0);
        }
        if std::mem::replace(&mut self.last_holders[item as usize], self.serial) != self.serial {
            self.add_fact(Fact::Item(item));
        }
    }
}

/// The [pattern](iri_pattern) of the last IRI. The next IRI mostly has the same folders.
#[derive(Default)]
pub(super) struct PatternCache {
    folders: String,
    pattern: String,
    /// The key of the pattern. It is zero before the first IRI.
    key: Key,
}

impl PatternCache {
    /// The pattern of an IRI, and the pattern's key.
    #[inline]
    pub fn pattern_of(&mut self, iri: &str) -> (&str, Key) {
        let folders = iri_pattern::folders(iri);
        if !fast_eq(&self.folders, folders) || self.key == Key::default() {
            folders.clone_into(&mut self.folders);
            iri_pattern::mask(folders, &mut self.pattern);
            self.key = ObjectText::Iri(&self.pattern).key();
        }
        (&self.pattern, self.key)
    }
}
