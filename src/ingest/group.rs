//! The reduce side of ingest: gathers each subject's records, and joins objects to subjects.
//!
//! A *unit* is a range of partitions. Its segment holds one *table* or, if the unit is too large
//! for the memory, several. A table is the positions at which its instances first appear, in
//! ascending order, and a row of entries for each.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry as Slot;

use super::catalog::Catalog;
use super::key::{Key, PARTITIONS};
use super::run;
use super::vocabulary::{Entry, Vocabulary};
use crate::error::Result;
use crate::job::Job;
use crate::read::Share;
use crate::runtime::parallel;
use crate::store::{Section, Segment, SegmentWriter, Store, StoredRows, varint};

pub(super) const GROUP: &str = "group-";
const SECTIONS_PER_TABLE: usize = 3;
/// The most heap that a byte of spill turns into.
const EXPANSION: usize = 24;

fn segment_name(unit: usize) -> String {
    format!("{GROUP}{unit:03}")
}

pub(super) fn missing_units(store: &Store, catalog: &Catalog, share: Share) -> Vec<usize> {
    let ours = (0..catalog.units).filter(|&unit| share.holds(unit as u64, catalog.units as u64));
    ours.filter(|&unit| !store.contains(&segment_name(unit))).collect()
}

/// Groups the units of a share that are not there yet.
pub(super) fn group(job: &Job<'_>, catalog: &Catalog, share: Share) -> Result<()> {
    let units = missing_units(&job.store, catalog, share);
    if units.is_empty() {
        return Ok(());
    }
    job.stage("ingest", Some(units.len() as u64));
    let open = |id: &String| run::open(&job.store, run::SPILL, id);
    let spills = catalog.runs.iter().map(open).collect::<Result<Vec<_>>>()?;
    let unit = |table: &mut Table, index: usize| {
        let mut pieces = Vec::new();
        for partition in parallel::piece(units[index], PARTITIONS / catalog.units, PARTITIONS) {
            for (run, spill) in spills.iter().enumerate() {
                let (subjects, objects) =
                    (spill.section(2 * partition)?, spill.section(2 * partition + 1)?);
                let (items, positions) =
                    (catalog.items.view().row(run), catalog.positions.view().row(run));
                pieces.push(Piece { subjects, objects, items, positions });
            }
        }
        let bytes: usize =
            pieces.iter().map(|piece| piece.subjects.len() + piece.objects.len()).sum();
        let budget = job.limits.per_thread().min(1 << 32);
        let tables = (bytes * EXPANSION).div_ceil(budget).next_power_of_two().min(1 << 16);
        let mut writer = SegmentWriter::create(&job.store, &segment_name(units[index]))?;
        for part in 0..tables {
            let wanted = |key: Key| usize::from(key.tag) & (tables - 1) == part;
            table.compact_at = budget / 32;
            for piece in &pieces {
                table.add_subjects(piece, wanted);
                job.store.passed(piece.subjects.len());
            }
            for piece in &pieces {
                table.add_objects(piece, wanted);
                job.store.passed(piece.objects.len());
            }
            table.write(&catalog.vocabulary, &mut writer)?;
        }
        job.progress.advance(1);
        writer.finish(&())
    };
    parallel::fold(units.len(), Table::default, unit).map(drop)
}

/// One partition of one run.
struct Piece<'a> {
    subjects: Section<u8>,
    objects: Section<u8>,
    items: &'a [u32],
    positions: &'a [[u64; 2]],
}

#[derive(Default)]
struct Table {
    index: HashTable<u32>,
    keys: Vec<Key>,
    /// The first position of each subject, and its number.
    positions: Vec<(u64, u32)>,
    /// A subject's number in the upper half, an entry in the lower.
    pairs: Vec<u64>,
    compact_at: usize,
    starts: Vec<u32>,
    entries: Vec<u32>,
    bytes: Vec<u8>,
}

impl Table {
    fn add_subjects(&mut self, piece: &Piece<'_>, wanted: impl Fn(Key) -> bool) {
        let (mut input, mut record, mut block) = (&piece.subjects[..], 0, 0);
        while let Some(key) = Key::take(&mut input) {
            record += varint::take(&mut input);
            let count = varint::take(&mut input);
            if !wanted(key) {
                (0..count).for_each(|_| _ = varint::take(&mut input));
                continue;
            }
            while piece.positions.get(block + 1).is_some_and(|&[first, _]| first <= record) {
                block += 1;
            }
            let position = piece.positions[block][1] + record - piece.positions[block][0];
            let keys = &mut self.keys;
            let subject = match self.index.entry(
                key.hash,
                |&at| keys[at as usize] == key,
                |&at| keys[at as usize].hash,
            ) {
                Slot::Occupied(slot) => {
                    let first = &mut self.positions[*slot.get() as usize].0;
                    *first = position.min(*first);
                    *slot.get()
                }
                Slot::Vacant(slot) => {
                    let subject = *slot.insert(keys.len() as u32).get();
                    keys.push(key);
                    self.positions.push((position, subject));
                    subject
                }
            };
            self.pairs.extend((0..count).map(|_| {
                let local = Entry(varint::take(&mut input) as u32);
                let entry =
                    Entry::once(piece.items[local.item()]).0 | u32::from(local.is_repeated());
                u64::from(subject) << 32 | u64::from(entry)
            }));
            self.compact_if_full();
        }
    }

    fn add_objects(&mut self, piece: &Piece<'_>, wanted: impl Fn(Key) -> bool) {
        let mut input = &piece.objects[..];
        while let Some(key) = Key::take(&mut input) {
            let item = piece.items[varint::take(&mut input) as usize];
            if wanted(key)
                && let Some(&subject) =
                    self.index.find(key.hash, |&at| self.keys[at as usize] == key)
            {
                self.pairs.push(u64::from(subject) << 32 | u64::from(Entry::once(item).0));
                self.compact_if_full();
            }
        }
    }

    /// No number of tables divides a single subject, so its repeats are combined as they come.
    #[inline]
    fn compact_if_full(&mut self) {
        if self.pairs.len() >= self.compact_at {
            self.pairs.sort_unstable();
            self.pairs.dedup_by(|next, kept| {
                let same = *next >> 1 == *kept >> 1;
                *kept |= u64::from(same);
                same
            });
            self.compact_at = self.compact_at.max(2 * self.pairs.len());
        }
    }

    /// Writes the table, and leaves it empty.
    fn write(&mut self, vocabulary: &Vocabulary, writer: &mut SegmentWriter) -> Result<()> {
        let Self { starts, entries, bytes, .. } = self;
        starts.clear();
        starts.resize(self.keys.len() + 2, 0);
        self.pairs.iter().for_each(|pair| starts[(pair >> 32) as usize + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        entries.resize(self.pairs.len(), 0);
        for pair in self.pairs.drain(..) {
            let cursor = &mut starts[(pair >> 32) as usize + 1];
            entries[*cursor as usize] = pair as u32;
            *cursor += 1;
        }
        let outgoing = vocabulary.items.partition_point(|item| item.role.is_outgoing());
        self.positions.sort_unstable_by_key(|&(position, _)| position);
        let mut offsets = Vec::with_capacity(self.positions.len() + 1);
        offsets.push(0);
        bytes.clear();
        for &(_, subject) in &self.positions {
            let row = &mut entries
                [starts[subject as usize] as usize..starts[subject as usize + 1] as usize];
            sort_row(row);
            let mut last = 0;
            for same in row.chunk_by(|a, b| a >> 1 == b >> 1) {
                let repeated =
                    (same.len() > 1 || same[0] & 1 == 1) && Entry(same[0]).item() < outgoing;
                let entry = same[0] & !1 | u32::from(repeated);
                varint::put(bytes, (entry - last).into());
                last = entry;
            }
            offsets.push(bytes.len() as u64);
        }
        writer.section(
            &self.positions.drain(..).map(|(position, _)| position).collect::<Vec<u64>>(),
        )?;
        writer.section(&offsets)?;
        self.index.clear();
        self.keys.clear();
        writer.section(bytes)
    }
}

/// Sorts a short row by counting the entries below each, which has no branch to mispredict.
#[inline]
fn sort_row(row: &mut [u32]) {
    const SHORT: usize = 16;
    if row.len() > SHORT || row.iter().fold(0, |bits, entry| bits | entry) >> 27 != 0 {
        return row.sort_unstable();
    }
    let mut keys = [i32::MAX; SHORT];
    (0..).zip(&*row).for_each(|(at, &entry)| keys[at as usize] = (entry as i32) << 4 | at);
    for &key in &keys[..row.len()] {
        row[keys.iter().map(|&other| i32::from(other < key)).sum::<i32>() as usize] =
            (key >> 4) as u32;
    }
}

/// Decodes a row of a table.
#[inline]
pub(super) fn decode(mut row: &[u8], entries: &mut Vec<u32>) {
    entries.clear();
    let mut entry = 0;
    while !row.is_empty() {
        entry += varint::take(&mut row) as u32;
        entries.push(entry);
    }
}

/// A stored table.
pub(super) struct StoredTable {
    pub positions: Section<u64>,
    pub rows: StoredRows<u8>,
}

impl StoredTable {
    pub fn load_unit(store: &Store, unit: usize) -> Result<Vec<Self>> {
        let segment = Segment::open(store, &segment_name(unit))?;
        let load = |first| {
            Ok(Self {
                positions: segment.section(first)?,
                rows: StoredRows::load(&segment, first + 1)?,
            })
        };
        (0..segment.sections()).step_by(SECTIONS_PER_TABLE).map(load).collect()
    }
}
