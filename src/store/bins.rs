//! Records sorted into bins on the disk, for passes that read one bin at a time.
//!
//! A writer keeps a buffer for each bin, and adds a full one to its segment as a *chunk* of whole
//! records. A section lists the chunks. So a segment's size does not depend on the memory, and
//! reading a bin touches only its own chunks and maps no segment.

use bytemuck::{Pod, Zeroable};

use super::{Buffer, Extent, PieceReader, Rows, Segment, SegmentWriter, Store};
use crate::error::Result;

/// Chunks grow from the first size to the second as the data proves large.
const FIRST_CHUNK: usize = 8 << 10;
const LARGEST_CHUNK: usize = 256 << 10;
const SMALLEST_CHUNK: usize = 256;
/// So many segments stay open, and the others are opened for each bin.
const MOST_OPEN: usize = 128;
const MOST_PARTS: usize = 1 << 14;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Chunk {
    extent: Extent,
    bin: u32,
    /// The number of the segment that its records came from. Readers fill it in.
    source: u32,
}

/// The writing side.
pub(crate) struct Scatter {
    bins: Vec<Vec<u8>>,
    largest: usize,
    chunks: Buffer<Chunk>,
    source: u32,
    written: usize,
}

impl Scatter {
    /// Its buffers take at most `budget` bytes.
    pub fn new(store: &Store, bins: usize, budget: usize) -> Self {
        Self {
            bins: vec![Vec::new(); bins],
            largest: (budget / bins).clamp(SMALLEST_CHUNK, LARGEST_CHUNK),
            chunks: Buffer::new(store, budget / 16),
            source: 0,
            written: 0,
        }
    }

    /// The buffer of a bin, with room for a record of at most `len` bytes.
    #[inline(always)]
    pub fn room(
        &mut self,
        bin: usize,
        len: usize,
        out: &mut SegmentWriter,
    ) -> Result<&mut Vec<u8>> {
        if self.bins[bin].len() + len > self.bins[bin].capacity() {
            self.make_room(bin, len, out)?;
        }
        Ok(&mut self.bins[bin])
    }

    #[cold]
    fn make_room(&mut self, bin: usize, len: usize, out: &mut SegmentWriter) -> Result<()> {
        let chunk = (self.written / self.bins.len() / 8).max(FIRST_CHUNK).min(self.largest);
        let chunk = 1 << chunk.ilog2();
        if self.bins[bin].len() + len > chunk {
            self.flush(bin, out)?;
        }
        let buffer = &mut self.bins[bin];
        let wanted = (2 * buffer.capacity()).clamp(SMALLEST_CHUNK, chunk).max(buffer.len() + len);
        buffer.reserve_exact(wanted - buffer.len());
        Ok(())
    }

    fn flush(&mut self, bin: usize, out: &mut SegmentWriter) -> Result<()> {
        let buffer = &mut self.bins[bin];
        if !buffer.is_empty() {
            let extent = out.piece(buffer)?;
            self.chunks.push(Chunk { extent, bin: bin as u32, source: self.source })?;
            self.written += buffer.len();
            buffer.clear();
            buffer.shrink_to(self.largest);
        }
        Ok(())
    }

    fn flush_all(&mut self, out: &mut SegmentWriter) -> Result<()> {
        (0..self.bins.len()).try_for_each(|bin| self.flush(bin, out))
    }

    /// Writes what is left, and the list of chunks as the next section. It is then empty.
    pub fn finish(&mut self, out: &mut SegmentWriter) -> Result<()> {
        self.flush_all(out)?;
        self.chunks.save(out)
    }
}

/// Takes the records of a bin.
pub(crate) trait PartReader {
    /// The length of the first of some records, and its place in the bin as a fraction of 2³².
    /// Records that must meet have the same place.
    fn locate(&self, records: &[u8]) -> (usize, u32);
    /// Takes whole records from the segment of this number.
    fn add(&mut self, source: usize, records: &[u8]) -> Result<()>;
    /// All records with a place below `end` have been added.
    fn end_part(&mut self, end: u64) -> Result<()>;
}

/// The reading side: the bins of many segments together.
pub(crate) struct Bins {
    store: Store,
    names: Vec<String>,
    open: Vec<PieceReader>,
    chunks: Rows<Chunk>,
}

impl Bins {
    /// Opens `bins` bins, whose chunks each of the segments `names` lists in `section`.
    pub fn open(store: &Store, names: Vec<String>, section: usize, bins: usize) -> Result<Self> {
        let lists = Rows::try_build(
            store,
            names.len(),
            1,
            || (),
            |(), source, out| {
                let segment = Segment::open(store, &names[source])?;
                let chunks = segment.section::<Chunk>(section)?;
                if chunks.iter().any(|chunk| chunk.bin as usize >= bins) {
                    return Err(segment.damaged("it has too many bins"));
                }
                out.extend(chunks.iter().map(|&chunk| Chunk { source: source as u32, ..chunk }));
                Ok(())
            },
        )?;
        let all = lists.view().values();
        let chunks = Rows::group(store, bins, all.len(), |at| [(all[at].bin as usize, all[at])])?;
        let open = names.iter().take(MOST_OPEN).map(|name| PieceReader::open(store, name));
        Ok(Self { store: store.clone(), open: open.collect::<Result<_>>()?, names, chunks })
    }

    pub fn bytes(&self, bin: usize) -> usize {
        self.chunks.view().row(bin).iter().map(|chunk| chunk.extent.len as usize).sum()
    }

    /// Visits the chunks of a bin in order, each with the number of its segment.
    pub fn read(
        &self,
        bin: usize,
        mut visit: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut bytes = Vec::new();
        for chunks in self.chunks.view().row(bin).chunk_by(|a, b| a.source == b.source) {
            let (source, opened) = (chunks[0].source as usize, &mut None);
            let file = match self.open.get(source) {
                Some(file) => file,
                None => opened.insert(PieceReader::open(&self.store, &self.names[source])?),
            };
            for chunk in chunks {
                visit(source, file.read(chunk.extent, &mut bytes)?)?;
            }
        }
        Ok(())
    }

    /// Hands a bin to `reader` in `parts` parts, by ascending place. It takes one more pass to
    /// split a bin, however many the parts are, with buffers of `budget` bytes.
    pub fn read_in_parts(
        &self,
        bin: usize,
        parts: usize,
        budget: usize,
        reader: &mut impl PartReader,
    ) -> Result<()> {
        if parts <= 1 {
            self.read(bin, |source, records| reader.add(source, records))?;
            return reader.end_part(1 << 32);
        }
        let parts = parts.next_power_of_two().min(MOST_PARTS);
        let shift = 32 - parts.ilog2();
        let mut scratch = SegmentWriter::create(&self.store, "split")?;
        let mut scatter = Scatter::new(&self.store, parts, budget);
        self.read(bin, |source, mut records| {
            if scatter.source != source as u32 {
                scatter.flush_all(&mut scratch)?;
                scatter.source = source as u32;
            }
            while !records.is_empty() {
                let (len, place) = reader.locate(records);
                let (record, rest) = records.split_at(len.clamp(1, records.len()));
                scatter
                    .room((place >> shift) as usize, len, &mut scratch)?
                    .extend_from_slice(record);
                records = rest;
            }
            Ok(())
        })?;
        scatter.flush_all(&mut scratch)?;
        scatter.bins = Vec::new();
        let (file, mut bytes) = (scratch.reader()?, Vec::new());
        let chunks = scatter.chunks.all()?;
        chunks.sort_unstable_by_key(|chunk| (chunk.bin, chunk.extent.offset));
        let mut chunks = chunks.iter().peekable();
        for part in 0..parts as u32 {
            while let Some(chunk) = chunks.next_if(|chunk| chunk.bin == part) {
                reader.add(chunk.source as usize, file.read(chunk.extent, &mut bytes)?)?;
            }
            reader.end_part(u64::from(part + 1) << shift)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Records are a place, a length and that many bytes.
    #[derive(Default)]
    struct Seen {
        records: Vec<(usize, Vec<u8>)>,
        /// Where the open part starts, among the records and among the places.
        start: (usize, u64),
    }

    impl PartReader for Seen {
        fn locate(&self, records: &[u8]) -> (usize, u32) {
            (2 + usize::from(records[1]), u32::from(records[0]) << 24)
        }

        fn add(&mut self, source: usize, mut records: &[u8]) -> Result<()> {
            while !records.is_empty() {
                let record = records.split_off(..self.locate(records).0).unwrap();
                self.records.push((source, record.to_vec()));
            }
            Ok(())
        }

        fn end_part(&mut self, end: u64) -> Result<()> {
            let (first, start) = std::mem::replace(&mut self.start, (self.records.len(), end));
            let place = |(_, record): &(usize, Vec<u8>)| u64::from(record[0]) << 24;
            assert!(self.records[first..].iter().all(|own| (start..end).contains(&place(own))));
            Ok(())
        }
    }

    #[test]
    fn each_record_comes_back_once_in_its_bin_its_part_and_its_order() {
        let (store, mut random) = (Store::for_test(), fastrand::Rng::with_seed(1));
        let names: Vec<String> = (0..MOST_OPEN + 5).map(|n| format!("test-{n}")).collect();
        let (mut scatter, mut expected) = (Scatter::new(&store, 3, 900), vec![Vec::new(); 3]);
        for (source, name) in names.iter().enumerate() {
            let mut out = SegmentWriter::create(&store, name).unwrap();
            for _ in 0..random.usize(..40) {
                let (bin, len) = (random.usize(..3), random.u8(..));
                let mut record = vec![random.u8(..), len];
                record.extend((0..len).map(|_| random.u8(..)));
                scatter.room(bin, record.len(), &mut out).unwrap().extend(&record);
                expected[bin].push((source, record));
            }
            scatter.finish(&mut out).unwrap();
            out.finish(&()).unwrap();
        }
        let bins = Bins::open(&store, names, 0, 3).unwrap();
        for (bin, parts) in [1, 2, 50].into_iter().enumerate() {
            let mut seen = Seen::default();
            bins.read_in_parts(bin, parts, 5000, &mut seen).unwrap();
            assert_eq!(seen.start, (expected[bin].len(), 1 << 32));
            seen.records.sort_by_key(|(_, record)| record[0]);
            expected[bin].sort_by_key(|(_, record)| record[0]);
            assert_eq!(seen.records, expected[bin]);
        }
    }
}
