//! The entry to the map phase: takes the statements that one thread parses, block by block.
//!
//! It looks at each statement's predicate and object, and hands the statement to the
//! [`FactEncoder`] or to the choice of [labels](super::labels). At the end of a block it stores the
//! parser's report, and ends the *run* (the files that the thread is writing) if that is full.

use super::block_report;
use super::fact_encoder::{FactEncoder, Predicate};
use super::labels::{Candidate, PendingDescription};
use super::literal::{Canonicalizer, Literal};
use super::meaning::Meaning;
use super::shared_state::SharedState;
use crate::error::Result;
use crate::ingest::model::key::Key;
use crate::ingest::model::needs::{LabelUse, Needs};
use crate::ingest::model::object_text::ObjectText;
use crate::ingest::runs::block::StoredBlock;
use crate::ingest::runs::record::Fact;
use crate::ingest::runs::segments::Relation;
use crate::ingest::runs::texts::TextSet;
use crate::job::Job;
use crate::options::Options;
use crate::read::{BlockId, BlockReport, Consumer, Node, Object, Sink, Statement};

pub(crate) struct Collector<'a> {
    options: &'a Options,
    keeps_labels: bool,
    encoder: FactEncoder<'a>,
    canonicalizer: Canonicalizer,
    description: PendingDescription,
    triples_in_block: u64,
    /// Whether an error left a block only partly in the run, which must then never be published.
    has_failed: bool,
}

impl<'a> Collector<'a> {
    pub fn new(job: &'a Job<'a>, keep: Needs, shared: &'a SharedState) -> Self {
        Self {
            options: job.options,
            keeps_labels: keep.labels != LabelUse::Unused,
            encoder: FactEncoder::new(job, keep, shared),
            canonicalizer: Canonicalizer::default(),
            description: PendingDescription::default(),
            triples_in_block: 0,
            has_failed: false,
        }
    }

    fn offer_description(&mut self, subject: Node<'_>, predicate_rank: u8, object: Object<'_>) {
        let subject = self.encoder.key(subject);
        let wanted_language = &self.options.language;
        let candidate = Candidate { object, predicate_rank, wanted_language };
        self.description.offer(subject, candidate, &mut self.canonicalizer, &mut self.encoder.run);
    }

    #[inline(always)]
    fn offer_label(&mut self, predicate_rank: u8, object: Object<'_>) {
        let wanted_language = &self.options.language;
        let candidate = Candidate { object, predicate_rank, wanted_language };
        candidate.challenge(&mut self.encoder.subject.label, &mut self.canonicalizer);
    }

    /// Adds a type statement. An object that is not the IRI of a class is kept as a key.
    #[inline(always)]
    fn add_class(&mut self, object: Object<'_>) {
        if let Object::Node(Node::Iri(class)) = object
            && let Some(item) = self.encoder.dictionary.count_class(class)
        {
            return self.encoder.subject.add_item(item);
        }
        let key = match object {
            Object::Node(node) => self.encoder.key(node),
            Object::Triple(hash) => Key::of_hash(hash),
            Object::Literal { text, escaped, language, datatype } => {
                let literal = Literal { text, language, datatype };
                let key = self.canonicalizer.literal(literal, escaped).object_text().key();
                self.canonicalizer.shrink();
                key
            }
        };
        self.encoder.subject.add_fact(Fact::UnnamedClass(key));
    }

    /// Adds a statement that is not a type statement.
    #[inline(always)]
    fn add_property(&mut self, predicate: Predicate, object: Object<'_>) {
        match object {
            Object::Node(node) => self.encoder.add_link(predicate, node),
            Object::Triple(hash) => self.encoder.add_triple_term(predicate.term, hash),
            Object::Literal { text, escaped, language, datatype } => {
                let literal = Literal { text, language, datatype };
                let kind = self.encoder.dictionary.literal_kind(predicate.term, literal);
                if self.encoder.needs_key(kind, literal, escaped) {
                    let canonical = self.canonicalizer.literal(literal, escaped);
                    self.encoder.add_literal(kind, canonical);
                    self.canonicalizer.shrink();
                } else {
                    self.encoder.add_literal_without_key(kind, literal);
                }
            }
        }
    }

    fn store_block(&mut self, id: BlockId, report: BlockReport) -> Result<()> {
        let FactEncoder { subject, objects, run, dictionary, .. } = &mut self.encoder;
        objects.flush(run);
        subject.close(run);
        self.description.flush(run);
        let payload = &mut subject.names_in_block;
        let block = StoredBlock {
            triples: self.triples_in_block,
            records: subject.records_in_block,
            ..block_report::stored_block(id, &report, self.options.strict, payload)
        };
        let problems = block_report::stored_problems(id, report, self.options.strict);
        run.end_block(block, payload, problems)?;
        if run.is_full(dictionary.bytes) {
            self.encoder.end_run()?;
        }
        Ok(())
    }
}

impl Sink for Collector<'_> {
    #[inline(always)]
    fn statement(&mut self, Statement { subject, predicate, object }: Statement<'_>) {
        self.triples_in_block += 1;
        let predicate = self.encoder.predicate(predicate);
        let meaning = predicate.meaning;
        if let Some(rank) = predicate.description_rank {
            self.offer_description(subject, rank, object);
        }
        // Such a statement is ignored, and so does not make its subject an instance.
        if !predicate.is_property
            && matches!(meaning, Meaning::Plain | Meaning::Relation(Relation::SameAs))
        {
            return;
        }
        self.encoder.set_subject(subject);
        if self.keeps_labels
            && let Meaning::Label(rank) = meaning
        {
            self.offer_label(rank, object);
        }
        // A superclass may name a type. Its IRI is stored here, as it may never be a subject.
        if let Meaning::Relation(Relation::SubClassOf) = meaning
            && let Object::Node(superclass @ Node::Iri(iri)) = object
        {
            let key = self.encoder.key(superclass);
            self.encoder.run.add_text(TextSet::Attributes, key, ObjectText::Iri(iri));
        }
        if !predicate.is_property {
            if let Object::Node(node) = object {
                self.encoder.add_relation(meaning, self.encoder.key(node));
            }
        } else if let Meaning::Type = meaning {
            self.add_class(object);
        } else {
            self.add_property(predicate, object);
        }
    }
}

impl Consumer for Collector<'_> {
    fn begin(&mut self, scope: u64) {
        self.triples_in_block = 0;
        self.encoder.scope = scope;
        self.encoder.subject.begin_block();
    }

    fn end(&mut self, id: BlockId, report: BlockReport) -> Result<()> {
        let outcome = self.store_block(id, report);
        self.has_failed |= outcome.is_err();
        outcome
    }

    fn finish(mut self) -> Result<()> {
        if self.has_failed || self.encoder.run.finished_blocks() == 0 {
            return Ok(());
        }
        self.encoder.end_run()
    }
}
