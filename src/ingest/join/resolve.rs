//! The first pass of the join: each object's shard gives it an id, stores its incoming row, and
//! tells each subject's shard.

use super::gather::Reply;
use super::{Edge, JoinKind, Product};
use crate::error::{Error, Result};
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::model::key::Key;
use crate::ingest::shards::shard::{Shard, ShardOffsets};
use crate::ingest::shards::sorter::{Numbering, Sorter, part_bytes};
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Bins, Buffer, PartReader, RowsWriter, Scatter, SegmentWriter};

const NODE: usize = Key::NODE_BYTES;
const VALUE: usize = Key::VALUE_BYTES;

/// A sent record is a key, the predicate, and the subject's place in its shard.
fn record_len(kind: JoinKind) -> usize {
    2 * size_of::<u32>() + if kind == JoinKind::Links { NODE } else { VALUE }
}

/// Writes `KIND-sent-SHARD`.
pub(crate) struct Sender {
    kind: JoinKind,
    shards: usize,
    scatter: Scatter,
    out: SegmentWriter,
}

impl Sender {
    pub fn new(job: &Job<'_>, catalog: &Catalog, kind: JoinKind, shard: usize) -> Result<Self> {
        let scatter = Scatter::new(&job.store, catalog.shards, 2 * part_bytes(job));
        let out = SegmentWriter::create(&job.store, &kind.name(Product::Sent, shard))?;
        Ok(Self { kind, shards: catalog.shards, scatter, out })
    }

    #[inline]
    pub fn send(&mut self, object: Key, predicate: u32, subject: usize) -> Result<()> {
        let bin =
            self.scatter.room(object.bin(self.shards), record_len(self.kind), &mut self.out)?;
        match self.kind {
            JoinKind::Links => object.put::<NODE>(bin),
            JoinKind::Values => object.put::<VALUE>(bin),
        }
        bin.extend_from_slice(bytemuck::bytes_of(&[predicate, subject as u32]));
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.scatter.finish(&mut self.out)?;
        self.out.finish(&())
    }
}

pub(super) fn resolve(
    job: &Job<'_>,
    catalog: &Catalog,
    kind: JoinKind,
    mut shards: Vec<usize>,
) -> Result<()> {
    let (store, part) = (&job.store, part_bytes(job));
    let starts = ShardOffsets::of_table(store, catalog.shards)?;
    if (0..catalog.shards).any(|shard| starts.range(shard).count() > Reply::MOST_ENDS) {
        return Err(Reply::too_many());
    }
    let sent = Bins::open(store, kind.names(Product::Sent, catalog.shards), 0, catalog.shards)?;
    // A shard with a hub goes first, so that no thread is left with it at the end.
    shards.sort_by_cached_key(|&shard| !sent.bytes(shard));
    let start = || {
        let rows = [(); 2].map(|()| RowsWriter::new(store, part));
        (Numbering::default(), Sorter::new(job), rows, Buffer::new(store, part / 2))
    };
    parallel::fold(shards.len(), start, |(ends, edges, rows, outsiders), index| {
        let shard = shards[index];
        let keys =
            (kind == JoinKind::Links).then(|| Shard::open(store, shard)?.keys()).transpose()?;
        let mut resolver = Resolver {
            kind,
            starts: &starts,
            instances: keys.as_deref().unwrap_or_default(),
            ends,
            edges,
            rows,
            outsiders,
            replies: Scatter::new(store, catalog.shards, 2 * part),
            back: SegmentWriter::create(store, &kind.name(Product::Back, shard))?,
        };
        sent.read_in_parts(shard, sent.bytes(shard).div_ceil(2 * part), 2 * part, &mut resolver)?;
        let Resolver { instances, rows, outsiders, mut replies, mut back, .. } = resolver;
        replies.finish(&mut back)?;
        back.finish(&())?;
        while rows[0].len() < instances.len() {
            rows[0].end_row()?;
        }
        let count = outsiders.len() as u64;
        let mut out = SegmentWriter::create(store, &kind.name(Product::In, shard))?;
        rows.iter_mut().try_for_each(|rows| rows.save(&mut out))?;
        outsiders.save(&mut out)?;
        job.progress.advance(1);
        out.finish(&count)
    })
    .map(drop)
}

struct Resolver<'a> {
    kind: JoinKind,
    starts: &'a ShardOffsets,
    /// The keys of the shard's instances, which no value is.
    instances: &'a [Key],
    ends: &'a mut Numbering,
    edges: &'a mut Sorter,
    /// The incoming rows of the instances, and of the outsiders.
    rows: &'a mut [RowsWriter<Edge>; 2],
    outsiders: &'a mut Buffer<Key>,
    replies: Scatter,
    back: SegmentWriter,
}

impl PartReader for Resolver<'_> {
    #[inline]
    fn locate(&self, mut records: &[u8]) -> (usize, u32) {
        let key = match self.kind {
            JoinKind::Links => Key::take::<NODE>(&mut records),
            JoinKind::Values => Key::take::<VALUE>(&mut records),
        };
        (record_len(self.kind), key.place(self.starts.shards()))
    }

    fn add(&mut self, shard: usize, records: &[u8]) -> Result<()> {
        let first = self.starts.range(shard).start;
        for mut record in records.chunks_exact(record_len(self.kind)) {
            let key = match self.kind {
                JoinKind::Links => Key::take::<NODE>(&mut record),
                JoinKind::Values => Key::take::<VALUE>(&mut record),
            };
            let [predicate, subject]: [u32; 2] = bytemuck::pod_read_unaligned(record);
            let end = if self.kind == JoinKind::Links {
                key.0
            } else {
                key.0 | u128::from(predicate) << 32
            };
            self.edges
                .push(self.ends.number(end), Edge::new(predicate, first + u64::from(subject)).0)?;
        }
        Ok(())
    }

    fn end_part(&mut self, _: u64) -> Result<()> {
        let fewest = if self.kind == JoinKind::Links { 1 } else { 2 };
        let wanted: Vec<bool> =
            (0..self.ends.len() as u32).map(|end| self.edges.count(end) >= fewest).collect();
        let ends = self.ends.sorted(|end| wanted[end as usize]);
        self.edges.drain(ends, |key, _, edges| {
            let key =
                if self.kind == JoinKind::Links { Key(key) } else { Key::of_hash(Key(key).hash()) };
            let [inside, outside] = &mut *self.rows;
            while self.instances.get(inside.len()).is_some_and(|&instance| instance < key) {
                inside.end_row()?;
            }
            let is_instance = self.instances.get(inside.len()) == Some(&key);
            if !is_instance {
                self.outsiders.push(key)?;
            }
            let (rows, edges) =
                (if is_instance { inside } else { outside }, bytemuck::cast_slice(edges));
            let end = Reply::end(rows.len(), is_instance).ok_or_else(Reply::too_many)?;
            rows.push(edges)?;
            edges.iter().try_for_each(|edge: &Edge| {
                let (shard, subject) = self.starts.locate(edge.end());
                let reply = Reply { subject: subject as u32, predicate: edge.predicate(), end };
                let bin = self.replies.room(shard, size_of::<Reply>(), &mut self.back)?;
                bin.extend_from_slice(bytemuck::bytes_of(&reply));
                Ok::<(), Error>(())
            })
        })?;
        self.ends.clear();
        Ok(())
    }
}
