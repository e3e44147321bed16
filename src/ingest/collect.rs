//! The map side of ingest: one thread encodes its statements as records, and writes them as runs.

use std::sync::Mutex;

use foldhash::HashSet;

use super::Needs;
use super::dictionary::{Dictionary, same};
use super::key::{Key, iri_hash};
use super::label;
use super::record::{Fact, Record};
use super::run::{self, Block, Link, NameKind, Problem, flag};
use super::run_writer::RunWriter;
use super::vocabulary::{Role, Size};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::rdf;
use crate::read::{
    BlockId, BlockReport, Consumer, Marker, Node, Object, Sink, Statement, unescape,
};
use crate::runtime::parallel::lock;
use crate::store::varint;

/// Object records that were written lately are not written again, which tames the hubs.
const RECENT_OBJECTS: usize = 1 << 14;
/// A subject with more facts than this goes on in another record, so that chunks stay small.
const LONGEST_FACTS: usize = 2 << 10;

/// The terms that all threads have seen, so that too many are refused early.
pub(super) struct SeenTerms(Mutex<(HashSet<u64>, Size)>);

impl SeenTerms {
    pub fn new(limit: usize) -> Self {
        Self(Mutex::new((HashSet::default(), Size::new(limit))))
    }

    fn add(&self, terms: &[String]) -> Result<()> {
        let hashes: Vec<u64> = terms.iter().map(|term| iri_hash(term)).collect();
        let (seen, size) = &mut *lock(&self.0);
        let mut new = terms.iter().zip(hashes).filter(|&(_, hash)| seen.insert(hash));
        new.try_for_each(|(term, _)| size.add(term))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Meaning {
    Plain,
    Type,
    Kept(Link),
    /// With its rank among such predicates.
    Label(u8),
}

/// The subject of the last statement.
#[derive(Default)]
struct Subject {
    kind: Option<NameKind>,
    name: String,
    key: Key,
    facts: Vec<u8>,
    label: Vec<u8>,
    /// Counts the subjects, and for each item the last one that had it.
    serial: u32,
    holders: Vec<u32>,
}

pub(super) struct Collector<'a> {
    job: &'a Job<'a>,
    keep: Needs,
    seen: &'a SeenTerms,
    dictionary: Dictionary,
    meanings: Vec<Meaning>,
    recent_objects: Vec<u64>,
    subject: Subject,
    scope: u64,
    /// The open block, and the names of its records.
    block: Block,
    names: Vec<u8>,
    run: RunWriter<'a>,
    /// A statement cannot fail, so an error waits here for the end of its block.
    failure: Option<Error>,
    /// Whether a block is only partly in the run, which must then never be published.
    spoilt: bool,
    unescaped: String,
    language: String,
}

impl<'a> Collector<'a> {
    pub fn new(job: &'a Job<'a>, keep: Needs, seen: &'a SeenTerms) -> Self {
        Self {
            job,
            keep,
            seen,
            dictionary: Dictionary::default(),
            meanings: Vec::new(),
            recent_objects: vec![0; RECENT_OBJECTS],
            subject: Subject::default(),
            scope: 0,
            block: Block::default(),
            names: Vec::new(),
            run: RunWriter::new(job, keep.texts),
            failure: None,
            spoilt: false,
            unescaped: String::new(),
            language: String::new(),
        }
    }

    #[cold]
    fn learn_meanings(&mut self) {
        let options = self.job.options;
        let terms = &self.dictionary.vocabulary.terms[self.meanings.len()..];
        self.meanings.extend(terms.iter().map(|term| match term {
            _ if *term == options.type_predicate => Meaning::Type,
            _ if *term == options.subclass_predicate => Meaning::Kept(Link::SubClassOf),
            _ if term == rdf::SAME_AS => Meaning::Kept(Link::SameAs),
            _ => label::rank_of_predicate(term).map_or(Meaning::Plain, Meaning::Label),
        }));
    }

    #[inline(always)]
    fn check(&mut self, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.failure.get_or_insert(error);
        }
    }

    fn open_subject(&mut self, node: Node<'_>, kind: NameKind, name: &str) {
        let before = match self.subject.kind {
            Some(NameKind::Iri | NameKind::Blank) => self.subject.name.as_bytes(),
            _ => &[],
        };
        let stored = if kind == NameKind::Anonymous { "" } else { name };
        run::put_name(&mut self.names, kind, stored.as_bytes(), before);
        self.close_subject();
        let subject = &mut self.subject;
        (subject.key, subject.kind) = (Key::of(node, self.scope), Some(kind));
        subject.serial += 1;
        name.clone_into(&mut subject.name);
        if kind == NameKind::Iri {
            let item = self.dictionary.namespace(name);
            Fact::Item(item).put(&mut self.subject.facts);
        }
    }

    #[inline]
    fn close_subject(&mut self) {
        let subject = &mut self.subject;
        if subject.kind.take().is_some() {
            if !subject.label.is_empty() {
                Fact::Label(&subject.label).put(&mut subject.facts);
                subject.label.clear();
            }
            self.write_facts();
            self.block.records += 1;
        }
    }

    #[inline]
    fn write_facts(&mut self) {
        let (Subject { key, facts, .. }, block) = (&self.subject, self.run.blocks());
        let outcome =
            self.run.record(*key, Record::Subject { block, number: self.block.records, facts });
        self.subject.facts.clear();
        self.check(outcome);
    }

    /// Adds an item without a value, unless the subject has just had it.
    #[inline(always)]
    fn add_item(&mut self, item: u32) {
        let Subject { holders, serial, facts, .. } = &mut self.subject;
        if item as usize >= holders.len() {
            holders.resize(item as usize + 1, 0);
        }
        if std::mem::replace(&mut holders[item as usize], *serial) != *serial {
            Fact::Item(item).put(facts);
        }
    }

    #[inline(always)]
    fn add_link(&mut self, predicate: u32, object: Node<'_>, meaning: Meaning) {
        let key = Key::of(object, self.scope);
        let incoming = self.dictionary.item(predicate, Role::Incoming);
        let pair = key.hash() ^ u64::from(incoming).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        if std::mem::replace(&mut self.recent_objects[pair as usize % RECENT_OBJECTS], pair) != pair
        {
            let outcome = self.run.record(key, Record::Object { item: incoming });
            self.check(outcome);
        }
        if let Meaning::Kept(kind) = meaning {
            let outcome = self.run.link(kind, [self.subject.key.hash(), key.hash()]);
            self.check(outcome);
        }
        let role = if matches!(object, Node::Iri(_)) { Role::Iri } else { Role::Blank };
        let item = self.dictionary.item(predicate, role);
        if !self.keep.links {
            return self.add_item(item);
        }
        Fact::Link(item, key).put(&mut self.subject.facts);
        if let Node::Iri(iri) = object
            && self.keep.texts
        {
            let outcome = self.run.texts().and_then(|(texts, out)| texts.iri(key, iri, out));
            self.check(outcome);
        }
    }

    /// The key of a value, whose text, language and datatype are then lent to `then`.
    #[inline(always)]
    fn identify(
        &mut self,
        object: Object<'_>,
        then: impl FnOnce(&mut Self, Key, [&str; 3]),
    ) -> Key {
        let (text, escaped, datatype, language) = match object {
            Object::Literal { text, escaped, datatype, language } => {
                (text, escaped, datatype, language)
            }
            Object::Node(node) => return Key::of(node, self.scope),
            Object::Triple(hash) => return Key::of_hash(hash),
        };
        let finish = |own: &mut Self, text: &str, language: &str| {
            let key = Key::of_literal(text, if language.is_empty() { datatype } else { language });
            then(own, key, [text, language, datatype]);
            key
        };
        if !escaped && !language.bytes().any(|byte| byte.is_ascii_uppercase()) {
            return finish(self, text, language);
        }
        let (mut plain, mut lower) =
            (std::mem::take(&mut self.unescaped), std::mem::take(&mut self.language));
        if escaped {
            unescape(text, &mut plain);
        }
        language.clone_into(&mut lower);
        lower.make_ascii_lowercase();
        let key = finish(self, if escaped { &plain } else { text }, &lower);
        plain.clear();
        plain.shrink_to(LONGEST_FACTS);
        (self.unescaped, self.language) = (plain, lower);
        key
    }

    #[inline(always)]
    fn add_literal(&mut self, predicate: u32, literal: Object<'_>, meaning: Meaning) {
        self.identify(literal, |own, key, [text, language, datatype]| {
            let item = own.dictionary.literal(predicate, text, datatype);
            Fact::Value(item, key).put(&mut own.subject.facts);
            if let Meaning::Label(rank) = meaning {
                label::offer(
                    &mut own.subject.label,
                    rank,
                    text,
                    language,
                    &own.job.options.language,
                );
            }
            if own.keep.texts {
                let kind = if language.is_empty() { (datatype, false) } else { (language, true) };
                let outcome = own
                    .run
                    .texts()
                    .and_then(|(texts, out)| texts.literal((predicate, key), text, kind, out));
                own.check(outcome);
            }
        });
    }

    fn end_run(&mut self) -> Result<()> {
        let dictionary = std::mem::take(&mut self.dictionary);
        self.seen.add(&dictionary.vocabulary.terms)?;
        self.meanings.clear();
        self.recent_objects.fill(0);
        (self.subject.serial, self.subject.holders) = Default::default();
        self.run.publish(&dictionary.vocabulary)
    }
}

impl Sink for Collector<'_> {
    #[inline(always)]
    fn statement(&mut self, Statement { subject, predicate, object }: Statement<'_>) {
        let (kind, name) = match subject {
            Node::Iri(name) => (NameKind::Iri, name),
            Node::Blank(name) => (NameKind::Blank, name),
            Node::Anonymous(name) => (NameKind::Anonymous, name),
        };
        if self.subject.kind != Some(kind) || !same(&self.subject.name, name) {
            self.open_subject(subject, kind, name);
        } else if self.subject.facts.len() > LONGEST_FACTS {
            self.write_facts();
        }
        self.block.triples += 1;
        let predicate = self.dictionary.term(predicate);
        if predicate as usize >= self.meanings.len() {
            self.learn_meanings();
        }
        let item = match (self.meanings[predicate as usize], object) {
            (Meaning::Type, Object::Node(Node::Iri(class))) => {
                let class = self.dictionary.term(class);
                self.dictionary.item(class, Role::Class)
            }
            (Meaning::Type, _) => {
                let key = self.identify(object, |_, _, _| {});
                return Fact::OddClass(key).put(&mut self.subject.facts);
            }
            (meaning, Object::Node(node)) => return self.add_link(predicate, node, meaning),
            (meaning, Object::Literal { .. }) if self.keep.links => {
                return self.add_literal(predicate, object, meaning);
            }
            (_, Object::Literal { text, datatype, .. }) => {
                self.dictionary.literal(predicate, text, datatype)
            }
            (_, Object::Triple(hash)) => {
                let item = self.dictionary.item(predicate, Role::Triple);
                return Fact::Value(item, Key::of_hash(hash)).put(&mut self.subject.facts);
            }
        };
        self.add_item(item);
    }
}

impl Consumer for Collector<'_> {
    fn begin(&mut self, scope: u64) {
        (self.scope, self.block) = (scope, Block::default());
        self.names.clear();
    }

    fn end(&mut self, id: BlockId, report: BlockReport) -> Result<()> {
        self.close_subject();
        let (marker, texts) = match &report.marker {
            None => (0, vec![]),
            Some(Marker::Document(name)) => (flag::DOCUMENT, vec![name]),
            Some(Marker::PassedOver { name, reason }) => (flag::PASSED_OVER, vec![name, reason]),
            Some(Marker::End) => (flag::END, vec![]),
        };
        texts.iter().for_each(|text| varint::put_bytes(&mut self.names, text.as_bytes()));
        let strict = self.job.options.strict;
        let flags = [
            (flag::RANGED, report.ranged),
            (flag::NEEDS_ORDER, report.needs_order),
            (flag::BOUND_TO_READING, report.bound_to_reading),
            (flag::FATAL, report.refused || strict && report.skipped > 0),
        ];
        let block = Block {
            source: id.source,
            index: id.index,
            flags: flags
                .iter()
                .filter(|(_, set)| *set)
                .fold(marker, |flags, (flag, _)| flags | flag),
            lines: report.lines,
            skipped: report.skipped,
            mended: report.mended,
            ..self.block
        };
        let count = report.problems.len();
        let problems = report.problems.into_iter().enumerate().map(|(rank, problem)| Problem {
            source: id.source,
            block: id.index,
            line: problem.line,
            fatal: if strict { rank == 0 } else { report.refused && rank + 1 == count },
            reason: problem.reason,
            excerpt: problem.excerpt,
        });
        let mut outcome = self.failure.take().map_or(Ok(()), Err);
        outcome = outcome.and_then(|()| self.run.end_block(block, &self.names, problems));
        if outcome.is_ok() && self.run.is_full(self.dictionary.bytes) {
            outcome = self.end_run();
        }
        self.spoilt |= outcome.is_err();
        outcome
    }

    fn finish(mut self) -> Result<()> {
        if self.spoilt || self.run.blocks() == 0 { Ok(()) } else { self.end_run() }
    }
}
