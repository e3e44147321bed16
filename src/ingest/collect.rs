//! The map side of ingest: one thread encodes its statements, partitions them, and spills runs.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use foldhash::HashSet;

use super::dictionary::{Dictionary, same};
use super::key::{Key, PARTITIONS, iri_hash};
use super::run::{self, Block, NameKind, Problem, flag};
use super::vocabulary::{Entry, Role, Size};
use crate::error::Result;
use crate::job::Job;
use crate::rdf;
use crate::read::{
    BlockId, BlockReport, Consumer, MOST_PROBLEMS, Marker, Node, Object, Sink, Statement,
};
use crate::runtime::limits::MIB;
use crate::runtime::parallel::lock;
use crate::store::{SegmentWriter, varint};

/// Object records that were written lately are not written again, which tames the hubs.
const RECENT_OBJECTS: usize = 1 << 14;
/// At most this much reading is lost to a crash.
const LONGEST_RUN: Duration = Duration::from_secs(60);

/// The terms that all threads have seen, so that too many are refused early.
pub(super) struct SeenTerms(Mutex<(HashSet<u64>, Size)>);

impl SeenTerms {
    pub fn new(limit: usize) -> Self {
        Self(Mutex::new((HashSet::default(), Size::new(limit))))
    }

    fn add(&self, terms: &[String]) -> Result<()> {
        let (seen, size) = &mut *lock(&self.0);
        terms.iter().filter(|term| seen.insert(iri_hash(term))).try_for_each(|term| size.add(term))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Meaning {
    Plain,
    Type,
    SubClassOf,
    SameAs,
}

#[derive(Clone, Default)]
struct Partition {
    subjects: Vec<u8>,
    objects: Vec<u8>,
    last_record: u64,
}

/// The open record.
#[derive(Default)]
struct Record {
    kind: Option<NameKind>,
    name: String,
    key: Key,
    partition: usize,
    entries: Vec<u32>,
    /// For each item, where it is in `entries` if it is there.
    places: Vec<u32>,
}

pub(super) struct Collector<'a> {
    job: &'a Job<'a>,
    seen: &'a SeenTerms,
    dictionary: Dictionary,
    meanings: Vec<Meaning>,
    partitions: Vec<Partition>,
    recent_objects: Vec<u64>,
    record: Record,
    records: u64,
    scope: u64,
    block: Block,
    blocks: Vec<Block>,
    names: Vec<u8>,
    subclasses: Vec<[u64; 2]>,
    same_as: Vec<[u64; 2]>,
    problems: Vec<Problem>,
    started: Instant,
    spilled: usize,
}

impl<'a> Collector<'a> {
    pub fn new(job: &'a Job<'a>, seen: &'a SeenTerms) -> Self {
        Self {
            job,
            seen,
            dictionary: Dictionary::default(),
            meanings: Vec::new(),
            partitions: vec![Partition::default(); PARTITIONS],
            recent_objects: vec![0; RECENT_OBJECTS],
            record: Record::default(),
            records: 0,
            scope: 0,
            block: Block::default(),
            blocks: Vec::new(),
            names: Vec::new(),
            subclasses: Vec::new(),
            same_as: Vec::new(),
            problems: Vec::new(),
            started: Instant::now(),
            spilled: 0,
        }
    }

    #[cold]
    fn learn_meanings(&mut self) {
        let options = self.job.options;
        let terms = &self.dictionary.vocabulary.terms[self.meanings.len()..];
        self.meanings.extend(terms.iter().map(|term| match term {
            _ if *term == options.type_predicate => Meaning::Type,
            _ if *term == options.subclass_predicate => Meaning::SubClassOf,
            _ if term == rdf::SAME_AS => Meaning::SameAs,
            _ => Meaning::Plain,
        }));
    }

    fn open_record(&mut self, subject: Node<'_>, kind: NameKind, name: &str) {
        let before = match self.record.kind {
            Some(NameKind::Iri | NameKind::Blank) => self.record.name.as_bytes(),
            _ => &[],
        };
        let stored = if kind == NameKind::Anonymous { "" } else { name };
        run::put_name(&mut self.names, kind, stored.as_bytes(), before);
        self.close_record();
        let record = &mut self.record;
        (record.key, record.partition) = Key::of(subject, self.scope);
        record.kind = Some(kind);
        name.clone_into(&mut record.name);
        if kind == NameKind::Iri {
            let item = self.dictionary.namespace(name);
            self.add_item(item);
        }
    }

    #[inline]
    fn close_record(&mut self) {
        let record = &mut self.record;
        if record.kind.take().is_none() {
            return;
        }
        let partition = &mut self.partitions[record.partition];
        let out = &mut partition.subjects;
        record.key.put(out);
        varint::put(out, self.records - partition.last_record);
        varint::put(out, record.entries.len() as u64);
        record.entries.drain(..).for_each(|entry| varint::put(out, entry.into()));
        partition.last_record = self.records;
        self.records += 1;
    }

    #[inline(always)]
    fn add_item(&mut self, item: u32) {
        let Record { entries, places, .. } = &mut self.record;
        if item as usize >= places.len() {
            places.resize(item as usize + 1, 0);
        }
        match entries.get_mut(places[item as usize] as usize) {
            Some(entry) if Entry(*entry).item() == item as usize => *entry |= 1,
            _ => {
                places[item as usize] = entries.len() as u32;
                entries.push(Entry::once(item).0);
            }
        }
    }

    #[inline(always)]
    fn add_object(&mut self, object: Node<'_>, predicate: u32, meaning: Meaning) {
        let (key, partition) = Key::of(object, self.scope);
        let item = self.dictionary.item(predicate, Role::Incoming);
        let pair = key.hash ^ u64::from(item).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let slot =
            &mut self.recent_objects[(usize::from(key.tag) ^ item as usize) % RECENT_OBJECTS];
        if std::mem::replace(slot, pair) != pair {
            let out = &mut self.partitions[partition].objects;
            key.put(out);
            varint::put(out, item.into());
        }
        match meaning {
            Meaning::SubClassOf => self.subclasses.push([self.record.key.hash, key.hash]),
            Meaning::SameAs => self.same_as.push([self.record.key.hash, key.hash]),
            Meaning::Plain | Meaning::Type => {}
        }
    }

    fn bytes(&self) -> usize {
        let spill: usize =
            self.partitions.iter().map(|part| part.subjects.len() + part.objects.len()).sum();
        let links = size_of_val(&self.subclasses[..]) + size_of_val(&self.same_as[..]);
        let lists = size_of_val(&self.blocks[..]) + 512 * self.problems.len();
        spill + links + lists + self.names.len() + self.dictionary.bytes
    }

    /// Small runs stay in the cache; a large input gets larger ones, so that they stay few.
    /// Buffers that double take up to three times their content.
    fn capacity(&self) -> usize {
        ((8 * MIB) << (self.spilled / 8).min(5)).min(self.job.limits.per_thread() / 3)
    }

    fn spill(&mut self) -> Result<()> {
        if self.blocks.is_empty() {
            return Ok(());
        }
        let dictionary = std::mem::take(&mut self.dictionary);
        let blocks = std::mem::take(&mut self.blocks);
        self.seen.add(&dictionary.vocabulary.terms)?;
        let id = format!("{:016x}", fastrand::u64(..));
        let mut spill = SegmentWriter::create(&self.job.store, &format!("{}{id}", run::SPILL))?;
        let usual = 2 * self.capacity() / PARTITIONS;
        for partition in &mut self.partitions {
            for buffer in [&mut partition.subjects, &mut partition.objects] {
                spill.section(buffer)?;
                buffer.clear();
                buffer.shrink_to(usual);
            }
            partition.last_record = 0;
        }
        spill.finish(&dictionary.vocabulary)?;

        let mut problems = std::mem::take(&mut self.problems);
        problems.sort_unstable();
        let mut rank = 0..;
        problems.retain(|problem| rank.next() < Some(MOST_PROBLEMS) || problem.fatal);
        let mut run = SegmentWriter::create(&self.job.store, &format!("{}{id}", run::RUN))?;
        run.section(&blocks)?;
        run.section(&self.names)?;
        run.section(&std::mem::take(&mut self.subclasses))?;
        run.section(&std::mem::take(&mut self.same_as))?;
        run.finish(&problems)?;

        self.names.clear();
        self.meanings.clear();
        self.recent_objects.fill(0);
        (self.records, self.started) = (0, Instant::now());
        self.spilled += 1;
        Ok(())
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
        if self.record.kind != Some(kind) || !same(&self.record.name, name) {
            self.open_record(subject, kind, name);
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
            (Meaning::Type, _) => return,
            (_, Object::Literal { text, datatype }) => {
                self.dictionary.literal(predicate, text, datatype)
            }
            (_, Object::Triple) => self.dictionary.item(predicate, Role::Triple),
            (meaning, Object::Node(node)) => {
                self.add_object(node, predicate, meaning);
                match node {
                    Node::Iri(_) => self.dictionary.item(predicate, Role::Iri),
                    _ => self.dictionary.item(predicate, Role::Blank),
                }
            }
        };
        self.add_item(item);
    }
}

impl Consumer for Collector<'_> {
    fn begin(&mut self, scope: u64) {
        self.scope = scope;
        let names = [self.names.len() as u64; 2];
        self.block = Block { first_record: self.records, names, ..Block::default() };
    }

    fn end(&mut self, id: BlockId, report: BlockReport) -> Result<()> {
        self.close_record();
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
        self.blocks.push(Block {
            source: id.source,
            index: id.index,
            flags: flags
                .iter()
                .filter(|(_, set)| *set)
                .fold(marker, |flags, (flag, _)| flags | flag),
            records: self.records - self.block.first_record,
            names: [self.block.names[0], self.names.len() as u64],
            lines: report.lines,
            skipped: report.skipped,
            mended: report.mended,
            ..self.block
        });
        let count = report.problems.len();
        self.problems.extend(report.problems.into_iter().enumerate().map(|(rank, problem)| {
            Problem {
                source: id.source,
                block: id.index,
                line: problem.line,
                fatal: if strict { rank == 0 } else { report.refused && rank + 1 == count },
                reason: problem.reason,
                excerpt: problem.excerpt,
            }
        }));
        // Counting the bytes visits every partition, so small blocks are not worth it each time.
        let due = self.block.triples > 256 || self.blocks.len().is_multiple_of(8);
        let full = due && self.bytes() > self.capacity();
        if full || self.started.elapsed() > LONGEST_RUN { self.spill() } else { Ok(()) }
    }

    fn finish(mut self) -> Result<()> {
        self.spill()
    }
}
