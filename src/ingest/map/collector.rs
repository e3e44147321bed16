//! The map side of ingest: one thread encodes its statements as records, and writes them as runs.

use std::sync::Mutex;

use foldhash::HashSet;

use crate::error::{Error, Result};
use crate::ingest::Needs;
use crate::ingest::catalog::common_values::{self, RunSketch, SampledStatement};
use crate::ingest::map::dictionary::{Dictionary, same};
use crate::ingest::map::meaning::{Meaning, is_property};
use crate::ingest::map::run_writer::RunWriter;
use crate::ingest::model::key::{Key, iri_hash};
use crate::ingest::model::label;
use crate::ingest::model::vocabulary::{Role, Size};
use crate::ingest::runs::record::{Fact, Record, UNNUMBERED};
use crate::ingest::runs::segments::{
    self as run, NameKind, Relation, StoredBlock, StoredProblem, flag,
};
use crate::ingest::runs::sketch::{Priority, SharedSketches, SketchWriter};
use crate::ingest::tables::attributes;
use crate::ingest::tables::object_texts::{ObjectText, SHORT, Shelf};
use crate::job::Job;
use crate::read::{
    BlockId, BlockReport, Consumer, Marker, Node, Object, Sink, SplitBoundary, Statement, unescape,
};
use crate::runtime::limits::Limits;
use crate::runtime::parallel::lock;
use crate::store::varint;

/// Object records that were written lately are not written again, which tames the hubs.
const RECENT_OBJECTS: usize = 1 << 14;
/// A subject with more facts than this goes on in another record, so that chunks stay small.
const LONGEST_FACTS: usize = 2 << 10;

/// What all threads have seen.
pub(crate) struct Seen {
    /// So that too many are refused early.
    terms: Mutex<(HashSet<u64>, Size)>,
    sketches: SharedSketches,
}

impl Seen {
    pub fn new(limits: Limits) -> Self {
        Self {
            terms: Mutex::new((HashSet::default(), Size::new(limits))),
            sketches: SharedSketches::default(),
        }
    }

    fn add(&self, terms: &[String]) -> Result<()> {
        let hashes: Vec<u64> = terms.iter().map(|term| iri_hash(term)).collect();
        let (seen, size) = &mut *lock(&self.terms);
        let mut new = terms.iter().zip(hashes).filter(|&(_, hash)| seen.insert(hash));
        new.try_for_each(|(term, _)| size.add(term))
    }
}

struct Predicate<'a> {
    meaning: Meaning,
    is_property: bool,
    /// Its rank among the predicates of descriptions, if it is one and the job keeps those.
    description_rank: Option<u8>,
    /// From its first IRI or literal on, if the job keeps the attributes.
    sketch: Option<SketchWriter>,
    /// The hashes of its [pinned values](crate::ingest::pinned).
    pinned_values: &'a [u64],
}

impl Predicate<'_> {
    /// A label names one thing, so it is no common value.
    #[inline]
    fn is_label(&self) -> bool {
        matches!(self.meaning, Meaning::Label(_))
    }

    #[inline]
    fn has_many_values(&self) -> bool {
        self.sketch.as_ref().is_some_and(SketchWriter::has_many_values)
    }
}

/// An IRI or a literal, as the object of a statement.
#[derive(Clone, Copy)]
struct NamedValue<'a> {
    predicate: u32,
    item: u32,
    key: Key,
    text: ObjectText<'a>,
}

/// The subject of the last statement.
#[derive(Default)]
struct Subject {
    kind: Option<NameKind>,
    name: String,
    key: Key,
    facts: Vec<u8>,
    label: Vec<u8>,
    /// The folders of the last IRI, and their pattern with its key.
    folders: String,
    pattern: (String, Key),
    /// Counts the subjects, and for each item the last one that had it.
    serial: u32,
    holders: Vec<u32>,
}

/// The best of the last descriptions that had one subject.
#[derive(Default)]
struct Description {
    subject: Key,
    ranked: Vec<u8>,
    fact: Vec<u8>,
}

pub(crate) struct Collector<'a> {
    job: &'a Job<'a>,
    keep: Needs,
    seen: &'a Seen,
    dictionary: Dictionary,
    /// For each term.
    predicates: Vec<Predicate<'a>>,
    recent_objects: Vec<u64>,
    subject: Subject,
    description: Description,
    scope: u64,
    /// The open block, and the names of its records.
    block: StoredBlock,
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
    pub fn new(job: &'a Job<'a>, keep: Needs, seen: &'a Seen) -> Self {
        Self {
            job,
            keep,
            seen,
            dictionary: Dictionary::default(),
            predicates: Vec::new(),
            recent_objects: vec![0; RECENT_OBJECTS],
            subject: Subject::default(),
            description: Description::default(),
            scope: 0,
            block: StoredBlock::default(),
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
        let (options, terms) = (self.job.options, &self.dictionary.vocabulary.terms);
        for term in &terms[self.predicates.len()..] {
            self.predicates.push(Predicate {
                meaning: Meaning::of(term, options),
                is_property: is_property(term, options),
                description_rank: label::rank_of_description(term).filter(|_| self.keep.values),
                sketch: None,
                pinned_values: options.pinned_values_of(term),
            });
        }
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
        if kind == NameKind::Iri && self.keep.attributes {
            self.add_pattern(attributes::folders(name));
        }
    }

    #[inline]
    fn add_pattern(&mut self, folders: &str) {
        let (mut pattern, mut key) = std::mem::take(&mut self.subject.pattern);
        if !same(&self.subject.folders, folders) || key == Key::default() {
            folders.clone_into(&mut self.subject.folders);
            attributes::mask(folders, &mut pattern);
            key = ObjectText::Iri(&pattern).key();
        }
        Fact::Value(self.dictionary.pattern(), key).put(&mut self.subject.facts);
        self.add_text(Shelf::Attributes, key, ObjectText::Iri(&pattern));
        self.subject.pattern = (pattern, key);
    }

    #[inline(always)]
    fn add_text(&mut self, shelf: Shelf, key: Key, text: ObjectText<'_>) {
        let outcome = self.run.text(shelf, key, text);
        self.check(outcome);
    }

    /// Adds a statement with as much of its value as the job needs.
    #[inline(always)]
    fn add_value(&mut self, value: NamedValue<'_>) {
        let NamedValue { item, key, text, .. } = value;
        if !self.keep.attributes {
            return self.add_item(item);
        }
        let predicate = &mut self.predicates[value.predicate as usize];
        let can_be_common = !predicate.is_label()
            && match text {
                ObjectText::Iri(_) => true,
                ObjectText::Literal { text, datatype, .. } => {
                    common_values::is_eligible(text.len(), datatype)
                }
            };
        let is_pinned = predicate.pinned_values.binary_search(&key.hash()).is_ok();
        let sketch = predicate.sketch.get_or_insert_with(|| {
            self.seen.sketches.writer(self.dictionary.vocabulary.term(value.predicate))
        });
        sketch.add_value(key.hash());
        let has_few_values = !sketch.has_many_values();
        let priority = Priority::of(self.subject.key.hash(), key.hash());
        let is_sampled = can_be_common && sketch.add_statement(priority, &self.seen.sketches);
        if is_sampled {
            let statement = SampledStatement { item, rank: priority.rank, value: key.hash() };
            let outcome = self.run.sample(statement);
            self.check(outcome);
        }
        // Common values come from the sample, so each will have its text.
        if has_few_values || is_sampled || is_pinned {
            self.add_text(Shelf::Attributes, key, text);
        }
        let fact = match text {
            ObjectText::Iri(_) if self.keep.links => Fact::Link(item, key),
            _ if self.keep.links || has_few_values => Fact::Value(item, key),
            _ if can_be_common || is_pinned => Fact::Fingerprint(item, key),
            _ => return self.add_item(item),
        };
        fact.put(&mut self.subject.facts);
    }

    /// Whether the job may have a use for the hash of a literal.
    #[inline(always)]
    fn wants_literal(&self, predicate: u32, literal: Object<'_>) -> bool {
        if self.keep.links || !self.keep.attributes {
            return self.keep.links;
        }
        let predicate = &self.predicates[predicate as usize];
        if !predicate.has_many_values() || !predicate.pinned_values.is_empty() {
            return true;
        }
        match literal {
            Object::Literal { text, escaped, datatype, .. } if !predicate.is_label() => {
                let escapes =
                    if escaped { memchr::memchr_iter(b'\\', text.as_bytes()).count() } else { 0 };
                // The longest escape has ten bytes, and stands for at least one.
                common_values::is_eligible(text.len().saturating_sub(9 * escapes), datatype)
            }
            _ => false,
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
        self.keep_link(meaning, key);
        if let Node::Iri(iri) = object {
            if self.keep.texts {
                self.add_text(Shelf::Objects, key, ObjectText::Iri(iri));
            }
            let item = self.dictionary.item(predicate, Role::Iri);
            return self.add_value(NamedValue { predicate, item, key, text: ObjectText::Iri(iri) });
        }
        let item = self.dictionary.item(predicate, Role::Blank);
        if self.keep.links {
            Fact::Link(item, key).put(&mut self.subject.facts);
        } else {
            self.add_item(item);
        }
    }

    #[inline(always)]
    fn keep_link(&mut self, meaning: Meaning, object: Key) {
        if let Meaning::Kept(kind) = meaning {
            let ends = [self.subject.key.hash(), object.hash()];
            let outcome = self
                .run
                .link(kind, if kind == Relation::LabelledBy { [ends[1], ends[0]] } else { ends });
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
    fn add_literal(&mut self, predicate: u32, literal: Object<'_>) {
        self.identify(literal, |collector, key, [text, language, datatype]| {
            let item = collector.dictionary.literal(predicate, [text, language, datatype]);
            let literal = ObjectText::Literal { text, language, datatype };
            if collector.keep.texts && language.is_empty() && text.len() <= SHORT {
                collector.add_text(Shelf::Objects, key, literal);
            }
            collector.add_value(NamedValue { predicate, item, key, text: literal });
        });
    }

    fn offer_description(&mut self, subject: Node<'_>, predicate: u8, object: Object<'_>) {
        let subject = Key::of(subject, self.scope);
        if subject != self.description.subject {
            self.write_description();
            self.description.subject = subject;
        }
        let mut best = std::mem::take(&mut self.description.ranked);
        self.offer_text(&mut best, predicate, object);
        self.description.ranked = best;
    }

    fn write_description(&mut self) {
        let Description { subject, ranked, fact } = &mut self.description;
        if ranked.is_empty() {
            return;
        }
        fact.clear();
        Fact::Description(ranked).put(fact);
        ranked.clear();
        let record = Record::Subject { block: self.run.blocks(), number: UNNUMBERED, facts: fact };
        let outcome = self.run.record(*subject, record);
        self.check(outcome);
    }

    #[inline(always)]
    fn offer_label(&mut self, predicate: u8, object: Object<'_>) {
        let mut best = std::mem::take(&mut self.subject.label);
        self.offer_text(&mut best, predicate, object);
        self.subject.label = best;
    }

    /// Makes `best` the better of itself and a literal. `predicate` is a rank.
    #[inline(always)]
    fn offer_text(&mut self, best: &mut Vec<u8>, predicate: u8, object: Object<'_>) {
        let wanted = &self.job.options.language;
        if let Object::Literal { text, escaped, language, .. } = object
            && let Some(rank) = label::may_win(best, predicate, language, wanted)
        {
            if escaped {
                unescape(text, &mut self.unescaped);
            }
            label::offer(best, rank, if escaped { &self.unescaped } else { text });
        }
    }

    fn end_run(&mut self) -> Result<()> {
        let dictionary = std::mem::take(&mut self.dictionary);
        self.seen.add(&dictionary.vocabulary.terms)?;
        let mut predicates = std::mem::take(&mut self.predicates);
        let sketches = (0..).zip(&dictionary.vocabulary.items).filter_map(|(number, item)| {
            let writer = predicates.get_mut(item.term as usize)?.sketch.take()?;
            Some(RunSketch { item: number, sketch: writer.snapshot() })
        });
        self.recent_objects.fill(0);
        (self.subject.serial, self.subject.holders) = Default::default();
        self.run.publish(&dictionary.vocabulary, sketches)
    }
}

impl Sink for Collector<'_> {
    #[inline(always)]
    fn statement(&mut self, Statement { subject, predicate, object }: Statement<'_>) {
        self.block.triples += 1;
        let predicate = self.dictionary.term(predicate);
        if predicate as usize >= self.predicates.len() {
            self.learn_meanings();
        }
        let Predicate { meaning, is_property, description_rank, .. } =
            self.predicates[predicate as usize];
        if let Some(rank) = description_rank {
            self.offer_description(subject, rank, object);
        }
        if !is_property && matches!(meaning, Meaning::Plain | Meaning::Kept(Relation::SameAs)) {
            return;
        }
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
        if let Meaning::Label(rank) = meaning {
            self.offer_label(rank, object);
        }
        // A superclass may name a type, and yet be the subject of no statement.
        if let (Meaning::Kept(Relation::SubClassOf), Object::Node(node @ Node::Iri(iri))) =
            (meaning, object)
        {
            self.add_text(Shelf::Attributes, Key::of(node, self.scope), ObjectText::Iri(iri));
        }
        let item = match (meaning, object) {
            (_, Object::Node(node)) if !is_property => {
                return self.keep_link(meaning, Key::of(node, self.scope));
            }
            _ if !is_property => return,
            (Meaning::Type, Object::Node(Node::Iri(class)))
                if let Some(item) = self.dictionary.class(class) =>
            {
                item
            }
            (Meaning::Type, _) => {
                let key = self.identify(object, |_, _, _| {});
                return Fact::UnnamedClass(key).put(&mut self.subject.facts);
            }
            (meaning, Object::Node(node)) => return self.add_link(predicate, node, meaning),
            (_, Object::Literal { .. }) if self.wants_literal(predicate, object) => {
                return self.add_literal(predicate, object);
            }
            (_, Object::Literal { text, language, datatype, .. }) => {
                self.dictionary.literal(predicate, [text, language, datatype])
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
        (self.scope, self.block) = (scope, StoredBlock::default());
        self.names.clear();
    }

    fn end(&mut self, id: BlockId, report: BlockReport) -> Result<()> {
        self.close_subject();
        self.write_description();
        let (marker, texts) = match &report.marker {
            None => (0, vec![]),
            Some(Marker::Document(name)) => (flag::DOCUMENT, vec![name.as_bytes()]),
            Some(Marker::PassedOver { name, reason }) => {
                (flag::PASSED_OVER, vec![name.as_bytes(), reason.as_bytes()])
            }
            Some(Marker::Failed { name, reason }) => {
                (flag::FAILED, vec![name.as_bytes(), reason.as_bytes()])
            }
            Some(Marker::SplitBoundary(seam)) if *seam == SplitBoundary::default() => (0, vec![]),
            Some(Marker::SplitBoundary(seam)) => (flag::SEAM, vec![bytemuck::bytes_of(seam)]),
            Some(Marker::End) => (flag::END, vec![]),
        };
        texts.iter().for_each(|text| varint::put_bytes(&mut self.names, text));
        let strict = self.job.options.strict;
        let flags = [
            (flag::TRUSTING, report.trusting),
            (flag::NEEDS_ORDER, report.needs_order),
            (flag::IN_TASK, report.in_task),
            (flag::FATAL, report.refused || strict && report.skipped > 0),
        ];
        let block = StoredBlock {
            source: id.source,
            index: id.index,
            flags: flags
                .iter()
                .filter(|(_, set)| *set)
                .fold(marker, |flags, (flag, _)| flags | flag),
            lines: report.lines,
            skipped: report.skipped,
            mended: report.mended,
            dropped: report.dropped,
            ..self.block
        };
        let count = report.problems.len();
        let problems =
            report.problems.into_iter().enumerate().map(|(rank, problem)| StoredProblem {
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
