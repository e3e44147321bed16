//! Partitions records into numbered bins on disk, so that a later pass can read one bin at a time.
//!
//! This is the partitioning step of an external hash join or "group by". A record is any bytes.
//!
//! [`BinWriter`] keeps a buffer for each bin. It writes a full buffer as a *chunk* of whole records
//! to a [segment](super::segment), a file of the work directory. At the end it adds the list of
//! chunks as a *section*, one of the segment's numbered arrays. So the records can be far larger
//! than memory.
//!
//! [`Bins`] reads a bin from the segments of many writers. It reads only that bin's chunks, and
//! keeps no segment mapped. A bin that is too large for memory can be read in several *parts*.

use bytemuck::{Pod, Zeroable};

use super::{Buffer, Extent, PieceReader, Rows, Segment, SegmentWriter, Store};
use crate::error::Result;

/// Chunks start at this size, and grow to [`MAX_CHUNK_BYTES`] as more data is written.
const INITIAL_CHUNK_BYTES: usize = 8 << 10;
const MAX_CHUNK_BYTES: usize = 256 << 10;
/// A buffer may have this size however small the budget is.
const MIN_CHUNK_BYTES: usize = 256;
/// Chunks grow so that the data of an average bin so far would fill about this many.
const TARGET_CHUNKS_PER_BIN: usize = 8;
/// A reader keeps this many segments open. It opens the others anew for each bin.
const MAX_OPEN_SEGMENTS: usize = 128;
const MAX_PARTS: usize = 1 << 14;
/// One more than the highest position that a record can have. See [`PartReader::locate`].
const POSITION_END: u64 = 1 << u32::BITS;

/// An entry in a segment's list of chunks.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Chunk {
    extent: Extent,
    bin: u32,
    /// The number of the segment that the records came from. It is 0 on disk, and set by [`Bins`].
    source: u32,
}

/// Writes records to the bins of a segment.
pub(crate) struct BinWriter {
    /// For each bin, the records that have not been written yet.
    buffers: Vec<Vec<u8>>,
    max_chunk_bytes: usize,
    /// The chunks that have been written.
    chunks: Buffer<Chunk>,
    /// The [`Chunk::source`] of new chunks. It changes only while [`Bins`] divides a bin.
    source: u32,
    written_bytes: usize,
}

impl BinWriter {
    /// The buffers of the `bins` bins take about `budget` bytes at most.
    pub fn new(store: &Store, bins: usize, budget: usize) -> Self {
        Self {
            buffers: vec![Vec::new(); bins],
            max_chunk_bytes: (budget / bins).clamp(MIN_CHUNK_BYTES, MAX_CHUNK_BYTES),
            chunks: Buffer::new(store, budget / 16),
            source: 0,
            written_bytes: 0,
        }
    }

    /// The buffer of a bin, to which the caller appends one record of at most `len` bytes. A full
    /// buffer is first written to `segment`.
    #[inline(always)]
    pub fn buffer_for(
        &mut self,
        bin: usize,
        len: usize,
        segment: &mut SegmentWriter,
    ) -> Result<&mut Vec<u8>> {
        if self.buffers[bin].len() + len > self.buffers[bin].capacity() {
            self.make_room(bin, len, segment)?;
        }
        Ok(&mut self.buffers[bin])
    }

    /// The size at which a buffer is written at present. It is a power of two.
    fn chunk_bytes(&self) -> usize {
        let wanted = self.written_bytes / self.buffers.len() / TARGET_CHUNKS_PER_BIN;
        1 << wanted.max(INITIAL_CHUNK_BYTES).min(self.max_chunk_bytes).ilog2()
    }

    #[cold]
    fn make_room(&mut self, bin: usize, len: usize, segment: &mut SegmentWriter) -> Result<()> {
        let chunk_bytes = self.chunk_bytes();
        if self.buffers[bin].len() + len > chunk_bytes {
            self.flush(bin, segment)?;
        }
        let buffer = &mut self.buffers[bin];
        let doubled = (2 * buffer.capacity()).clamp(MIN_CHUNK_BYTES, chunk_bytes);
        let capacity = doubled.max(buffer.len() + len);
        buffer.reserve_exact(capacity - buffer.len());
        Ok(())
    }

    /// Writes the buffer of a bin as a chunk, unless it is empty.
    fn flush(&mut self, bin: usize, segment: &mut SegmentWriter) -> Result<()> {
        let buffer = &mut self.buffers[bin];
        if !buffer.is_empty() {
            let extent = segment.piece(buffer)?;
            self.chunks.push(Chunk { extent, bin: bin as u32, source: self.source })?;
            self.written_bytes += buffer.len();
            buffer.clear();
            // A single long record may have made the buffer larger than a chunk.
            buffer.shrink_to(self.max_chunk_bytes);
        }
        Ok(())
    }

    fn flush_all(&mut self, segment: &mut SegmentWriter) -> Result<()> {
        for bin in 0..self.buffers.len() {
            self.flush(bin, segment)?;
        }
        Ok(())
    }

    /// Writes all buffers, and then the list of chunks as the next section of `segment`. This
    /// writer can then be used for another segment.
    pub fn finish(&mut self, segment: &mut SegmentWriter) -> Result<()> {
        self.flush_all(segment)?;
        self.chunks.save(segment)
    }
}

/// Receives the records of a bin from [`Bins::read_in_parts`].
pub(crate) trait PartReader {
    /// The length in bytes and the *position* of the first of `records`. Each part of a bin is a
    /// range of positions, so positions should spread evenly over `u32`. Records that must be in
    /// the same part must have the same position.
    fn locate(&self, records: &[u8]) -> (usize, u32);
    /// Receives whole records, which were written to the segment with the number `source`.
    fn add(&mut self, source: usize, records: &[u8]) -> Result<()>;
    /// Ends a part: all records with a position below `end` have been added.
    fn end_part(&mut self, end: u64) -> Result<()>;
}

/// Reads the bins of many segments as one set of bins.
pub(crate) struct Bins {
    store: Store,
    segment_names: Vec<String>,
    /// Readers for the first [`MAX_OPEN_SEGMENTS`] segments.
    open_segments: Vec<PieceReader>,
    /// Each bin's chunks, by segment and then in the order in which they were written.
    chunks_by_bin: Rows<Chunk>,
}

impl Bins {
    /// Opens segments that have `bins` bins each, and their lists of chunks in `section`.
    pub fn open(
        store: &Store,
        segment_names: Vec<String>,
        section: usize,
        bins: usize,
    ) -> Result<Self> {
        let list_chunks = |_: &mut (), source: usize, out: &mut Vec<Chunk>| {
            let segment = Segment::open(store, &segment_names[source])?;
            let chunks = segment.section::<Chunk>(section)?;
            if chunks.iter().any(|chunk| chunk.bin as usize >= bins) {
                return Err(segment.damaged("it has too many bins"));
            }
            out.extend(chunks.iter().map(|&chunk| Chunk { source: source as u32, ..chunk }));
            Ok(())
        };
        let chunks_by_segment = Rows::try_build(store, segment_names.len(), 1, || (), list_chunks)?;
        let chunks = chunks_by_segment.view().values();
        let chunks_by_bin = Rows::group(store, bins, chunks.len(), |index| {
            [(chunks[index].bin as usize, chunks[index])]
        })?;
        let open_segments = segment_names
            .iter()
            .take(MAX_OPEN_SEGMENTS)
            .map(|name| PieceReader::open(store, name))
            .collect::<Result<_>>()?;
        Ok(Self { store: store.clone(), segment_names, open_segments, chunks_by_bin })
    }

    /// The total size of a bin's records.
    pub fn bytes(&self, bin: usize) -> usize {
        self.chunks_by_bin.view().row(bin).iter().map(|chunk| chunk.extent.len as usize).sum()
    }

    /// Calls `visit` for each chunk of a bin in order, with its segment's number and its records.
    pub fn read(
        &self,
        bin: usize,
        mut visit: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut buffer = Vec::new();
        let bin_chunks = self.chunks_by_bin.view().row(bin);
        for chunks in bin_chunks.chunk_by(|chunk, next| chunk.source == next.source) {
            let source = chunks[0].source as usize;
            let segment = match self.open_segments.get(source) {
                Some(segment) => segment,
                None => &PieceReader::open(&self.store, &self.segment_names[source])?,
            };
            for chunk in chunks {
                visit(source, segment.read(chunk.extent, &mut buffer)?)?;
            }
        }
        Ok(())
    }

    /// Hands a bin to `reader` in about `parts` parts, by ascending position.
    ///
    /// Several parts cost one more pass, however many they are: the bin is scattered to a temporary
    /// segment that has a bin for each part, with buffers of `budget` bytes.
    pub fn read_in_parts(
        &self,
        bin: usize,
        parts: usize,
        budget: usize,
        reader: &mut impl PartReader,
    ) -> Result<()> {
        if parts <= 1 {
            self.read(bin, |source, records| reader.add(source, records))?;
            return reader.end_part(POSITION_END);
        }
        let parts = parts.next_power_of_two().min(MAX_PARTS);
        // The high bits of a position are the number of its part.
        let part_shift = u32::BITS - parts.ilog2();
        let mut spill = SegmentWriter::create(&self.store, "split")?;
        let mut scatter = BinWriter::new(&self.store, parts, budget);
        self.read(bin, |source, mut records| {
            // The reader is told the source of each chunk, so a chunk must not mix sources.
            if scatter.source != source as u32 {
                scatter.flush_all(&mut spill)?;
                scatter.source = source as u32;
            }
            while !records.is_empty() {
                let (len, position) = reader.locate(records);
                let (record, later_records) = records.split_at(len.clamp(1, records.len()));
                let part = (position >> part_shift) as usize;
                scatter.buffer_for(part, len, &mut spill)?.extend_from_slice(record);
                records = later_records;
            }
            Ok(())
        })?;
        scatter.flush_all(&mut spill)?;
        // The buffers are freed, because the reader needs their memory.
        scatter.buffers = Vec::new();

        let spill_reader = spill.reader()?;
        let mut buffer = Vec::new();
        let chunks = scatter.chunks.all()?;
        chunks.sort_unstable_by_key(|chunk| (chunk.bin, chunk.extent.offset));
        let mut chunks = chunks.iter().peekable();
        for part in 0..parts as u32 {
            while let Some(chunk) = chunks.next_if(|chunk| chunk.bin == part) {
                reader.add(chunk.source as usize, spill_reader.read(chunk.extent, &mut buffer)?)?;
            }
            reader.end_part(u64::from(part + 1) << part_shift)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Collects records that are a byte of position, a byte of length, and that many bytes.
    #[derive(Default)]
    struct Seen {
        records: Vec<(usize, Vec<u8>)>,
        /// Where the open part starts among the records, and among the positions.
        first_record: usize,
        first_position: u64,
    }

    impl PartReader for Seen {
        fn locate(&self, records: &[u8]) -> (usize, u32) {
            (2 + usize::from(records[1]), u32::from(records[0]) << 24)
        }

        fn add(&mut self, source: usize, mut records: &[u8]) -> Result<()> {
            while !records.is_empty() {
                let (len, _) = self.locate(records);
                let record = records.split_off(..len).unwrap();
                self.records.push((source, record.to_vec()));
            }
            Ok(())
        }

        fn end_part(&mut self, end: u64) -> Result<()> {
            for (_, record) in &self.records[self.first_record..] {
                let (_, position) = self.locate(record);
                assert!((self.first_position..end).contains(&u64::from(position)));
            }
            self.first_record = self.records.len();
            self.first_position = end;
            Ok(())
        }
    }

    #[test]
    fn each_record_comes_back_once_in_its_bin_its_part_and_its_order() {
        let store = Store::for_test();
        let mut random = fastrand::Rng::with_seed(1);
        let names: Vec<String> =
            (0..MAX_OPEN_SEGMENTS + 5).map(|source| format!("test-{source}")).collect();
        let mut scatter = BinWriter::new(&store, 3, 900);
        let mut expected = vec![Vec::new(); 3];
        for (source, name) in names.iter().enumerate() {
            let mut out = SegmentWriter::create(&store, name).unwrap();
            for _ in 0..random.usize(..40) {
                let bin = random.usize(..3);
                let len = random.u8(..);
                let mut record = vec![random.u8(..), len];
                record.extend((0..len).map(|_| random.u8(..)));
                scatter.buffer_for(bin, record.len(), &mut out).unwrap().extend(&record);
                expected[bin].push((source, record));
            }
            scatter.finish(&mut out).unwrap();
            out.finish(&()).unwrap();
        }
        let bins = Bins::open(&store, names, 0, 3).unwrap();
        for (bin, parts) in [1, 2, 50].into_iter().enumerate() {
            let mut seen = Seen::default();
            bins.read_in_parts(bin, parts, 5000, &mut seen).unwrap();
            assert_eq!(seen.first_record, expected[bin].len());
            assert_eq!(seen.first_position, 1 << 32);
            seen.records.sort_by_key(|(_, record)| record[0]);
            expected[bin].sort_by_key(|(_, record)| record[0]);
            assert_eq!(seen.records, expected[bin]);
        }
    }
}
