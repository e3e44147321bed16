//! Encodes each statement as a [`Fact`] of its subject, with as much of the object as the job
//! needs: its whole key (hash), a fingerprint of that, or nothing.
//!
//! Every fact has an *item*, the number of its predicate together with the kind of its object. A
//! link also gives an object record, which tells the object that it has an incoming predicate.

use super::dictionary::{Dictionary, LiteralKind};
use super::literal::Literal;
use super::meaning::{Meaning, is_property};
use super::objects::ObjectRecorder;
use super::run_writer::RunWriter;
use super::shared_state::SharedState;
use super::subject::{PatternCache, SubjectRecorder};
use super::value_sampler::{ValueSampler, ValueStatement};
use crate::error::Result;
use crate::ingest::model::key::Key;
use crate::ingest::model::label;
use crate::ingest::model::needs::Needs;
use crate::ingest::model::object_text::ObjectText;
use crate::ingest::model::vocabulary::Role;
use crate::ingest::runs::record::Fact;
use crate::ingest::runs::sample::{self, RunSketch, SampledStatement};
use crate::ingest::runs::segments::Relation;
use crate::ingest::runs::texts::{LONGEST_SHORT_LITERAL, TextSet};
use crate::job::Job;
use crate::options::Options;
use crate::read::Node;

/// How the statements of a predicate are treated.
#[derive(Clone, Copy)]
pub(super) struct Predicate {
    /// The predicate's number in the run's vocabulary.
    pub term: u32,
    pub meaning: Meaning,
    pub is_property: bool,
    /// The rank among the predicates of descriptions, if it is one and the job keeps descriptions.
    pub description_rank: Option<u8>,
}

struct PredicateState<'a> {
    predicate: Predicate,
    sampler: ValueSampler<'a>,
}

pub(super) struct FactEncoder<'a> {
    options: &'a Options,
    keep: Needs,
    shared: &'a SharedState,
    pub dictionary: Dictionary,
    /// The state of each term of the dictionary, up to the last one that was used as a predicate.
    predicates: Vec<PredicateState<'a>>,
    pub objects: ObjectRecorder,
    patterns: PatternCache,
    /// Tells the blank nodes of the current document from those of others.
    pub scope: u64,
    pub subject: SubjectRecorder,
    pub run: RunWriter<'a>,
}

impl<'a> FactEncoder<'a> {
    pub fn new(job: &'a Job<'a>, keep: Needs, shared: &'a SharedState) -> Self {
        Self {
            options: job.options,
            keep,
            shared,
            dictionary: Dictionary::default(),
            predicates: Vec::new(),
            objects: ObjectRecorder::new(),
            patterns: PatternCache::default(),
            scope: 0,
            subject: SubjectRecorder::new(keep.subject_names),
            run: RunWriter::new(job, keep),
        }
    }

    #[inline(always)]
    pub fn predicate(&mut self, iri: &str) -> Predicate {
        let term = self.dictionary.term(iri) as usize;
        if term >= self.predicates.len() {
            self.add_new_terms();
        }
        self.predicates[term].predicate
    }

    /// Makes a [`PredicateState`] for each term that has none yet.
    #[cold]
    fn add_new_terms(&mut self) {
        for iri in &self.dictionary.vocabulary.terms[self.predicates.len()..] {
            let meaning = Meaning::of(iri, self.options);
            let predicate = Predicate {
                term: self.predicates.len() as u32,
                meaning,
                is_property: is_property(iri, self.options),
                description_rank: label::rank_of_description_predicate(iri)
                    .filter(|_| self.keep.shared_literals),
            };
            let is_label = matches!(meaning, Meaning::Label(_));
            let sampler = ValueSampler::new(is_label, self.options.pinned_values_of(iri));
            self.predicates.push(PredicateState { predicate, sampler });
        }
    }

    #[inline(always)]
    pub fn key(&self, node: Node<'_>) -> Key {
        Key::of(node, self.scope)
    }

    /// Makes `node` the subject of the facts that follow.
    #[inline(always)]
    pub fn set_subject(&mut self, node: Node<'_>) {
        if self.subject.is_open(node) {
            self.subject.write_facts_if_long(&mut self.run);
        } else {
            self.open_subject(node);
        }
    }

    /// Starts a record. Its first fact is the pattern of the subject's IRI.
    fn open_subject(&mut self, node: Node<'_>) {
        self.subject.open(node, self.scope, &mut self.run);
        if let Node::Iri(iri) = node
            && self.keep.attributes
        {
            let (pattern, key) = self.patterns.pattern_of(iri);
            self.subject.add_fact(Fact::Value(self.dictionary.pattern_item(), key));
            self.run.add_text(TextSet::Attributes, key, ObjectText::Iri(pattern));
        }
    }

    /// Adds a statement whose object is an IRI or a blank node.
    #[inline(always)]
    pub fn add_link(&mut self, predicate: Predicate, object: Node<'_>) {
        let key = self.key(object);
        let incoming_item = self.dictionary.count_item(predicate.term, Role::Incoming);
        self.objects.add(key, incoming_item, &mut self.run);
        self.add_relation(predicate.meaning, key);
        if let Node::Iri(iri) = object {
            let text = ObjectText::Iri(iri);
            if self.keep.texts {
                self.run.add_text(TextSet::Objects, key, text);
            }
            let item = self.dictionary.count_item(predicate.term, Role::Iri);
            let statement = ValueStatement {
                subject: self.subject.key,
                predicate: predicate.term,
                object: key,
                can_be_common: true,
            };
            return self.add_value(statement, item, text);
        }
        let item = self.dictionary.count_item(predicate.term, Role::Blank);
        if let Some(log) = &mut self.run.log {
            let label = if let Node::Blank(label) = object { label } else { "" };
            log.add_unnamed(self.subject.key, item, key, label);
        }
        if self.keep.links {
            self.subject.add_fact(Fact::Link(item, key));
        } else {
            self.subject.add_item(item);
        }
    }

    /// Stores the pair of subject and object, if `meaning` is a relation such as subclass.
    #[inline(always)]
    pub fn add_relation(&mut self, meaning: Meaning, object: Key) {
        if let Meaning::Relation(relation) = meaning {
            let subject = self.subject.key.hash();
            let pair = match relation {
                Relation::SubClassOf | Relation::SameAs => [subject, object.hash()],
                Relation::LabelledBy => [object.hash(), subject],
            };
            self.run.add_relation(relation, pair);
        }
    }

    /// Whether the job may have a use for the key of a literal as it was parsed.
    #[inline(always)]
    pub fn needs_key(&self, kind: LiteralKind, literal: Literal<'_>, is_escaped: bool) -> bool {
        self.keep.links
            || self.keep.attributes
                && self.predicates[kind.predicate as usize].sampler.may_keep(
                    literal,
                    kind.datatype.lexical_space,
                    is_escaped,
                )
    }

    /// Adds a statement with a literal, which must be in its canonical form.
    #[inline(always)]
    pub fn add_literal(&mut self, kind: LiteralKind, literal: Literal<'_>) {
        let LiteralKind { predicate, datatype, .. } = kind;
        let text = literal.object_text();
        let key = Key::of_literal(literal.text, literal.language, || datatype.key_seed);
        let item = self.dictionary.count_literal(kind, literal);
        if self.keep.texts
            && literal.language.is_empty()
            && literal.text.len() <= LONGEST_SHORT_LITERAL
        {
            self.run.add_text(TextSet::Objects, key, text);
        }
        let can_be_common = sample::can_be_common(literal.text.len(), datatype.lexical_space);
        let statement =
            ValueStatement { subject: self.subject.key, predicate, object: key, can_be_common };
        self.add_value(statement, item, text);
    }

    /// Adds a statement with a literal, and keeps only the literal's datatype.
    #[inline(always)]
    pub fn add_literal_without_key(&mut self, kind: LiteralKind, literal: Literal<'_>) {
        let item = self.dictionary.count_literal(kind, literal);
        self.subject.add_item(item);
    }

    /// Adds a statement whose object is an RDF 1.2 triple term with this hash.
    #[inline(always)]
    pub fn add_triple_term(&mut self, predicate: u32, hash: u64) {
        let item = self.dictionary.count_item(predicate, Role::Triple);
        if let Some(log) = &mut self.run.log {
            log.add_unnamed(self.subject.key, item, Key::of_hash(hash), "");
        }
        self.subject.add_fact(Fact::Value(item, Key::of_hash(hash)));
    }

    /// Adds a statement with an IRI or a literal, and samples it.
    #[inline(always)]
    fn add_value(&mut self, statement: ValueStatement, item: u32, text: ObjectText<'_>) {
        let ValueStatement { predicate, object, .. } = statement;
        if !self.keep.attributes {
            return self.subject.add_item(item);
        }
        if let Some(log) = &mut self.run.log {
            log.add_text(self.subject.key, item, object, text);
        }
        let sampler = &mut self.predicates[predicate as usize].sampler;
        let decision = sampler.add(statement, &self.dictionary.vocabulary, &self.shared.sketches);
        if let Some(rank) = decision.sampled_rank {
            self.run.add_sampled(SampledStatement { item, rank, value: object.hash() });
        }
        if decision.needs_text {
            self.run.add_text(TextSet::Attributes, object, text);
        }
        let fact = match text {
            ObjectText::Iri(_) if self.keep.links => Fact::Link(item, object),
            _ if self.keep.links || decision.has_few_values => Fact::Value(item, object),
            _ if decision.may_be_chosen => Fact::Fingerprint(item, object),
            _ => return self.subject.add_item(item),
        };
        self.subject.add_fact(fact);
    }

    /// Publishes the run. The next run starts with an empty dictionary.
    pub fn end_run(&mut self) -> Result<()> {
        let dictionary = std::mem::take(&mut self.dictionary);
        self.shared.add_terms(&dictionary.vocabulary.terms)?;
        let mut predicates = std::mem::take(&mut self.predicates);
        // Each predicate's sketch is stored with the first of the predicate's items.
        let sketches = (0..).zip(&dictionary.vocabulary.items).filter_map(|(number, item)| {
            let writer = predicates.get_mut(item.term as usize)?.sampler.take_sketch()?;
            Some(RunSketch { item: number, sketch: writer.snapshot() })
        });
        self.objects.end_run();
        self.subject.end_run();
        self.run.publish(&dictionary.vocabulary, sketches)
    }
}
