//! Segments: the named, checksummed, immutable files of the work directory.
//!
//! A stage of a job saves its results as segments, so that later stages, resumed runs and the other
//! processes (*tasks*) of a split job can read them. A segment has these parts, in this order:
//!
//! | part | content |
//! |---|---|
//! | header | a magic number and the format version |
//! | *sections* | plain little-endian arrays, numbered from 0, and read by mapping the file |
//! | *description* | one more section: an rkyv archive of any metadata that the writer wants |
//! | table | the offset, length and checksum of each section |
//! | trailer | the length of the file, and the offset, length and checksum of the table |
//!
//! *Pieces* may lie between the sections. They are byte strings that the table does not list: the
//! writer keeps the [`Extent`] of each, usually in a section. They are read without mapping.
//!
//! Opening a segment checks only its header, table and trailer. A section or a piece is checked
//! when it is asked for, so a task reads only the part of a file that it needs.
//!
//! A *private* store is a temporary work directory that only one process uses. Nothing reads it
//! after a crash, so its segments have no checksums. They stay in the
//! [pool of memory](super::memory) while they fit.

mod format;
mod reader;
mod sink;
mod writer;

pub(crate) use format::Extent;
pub(crate) use reader::{PieceReader, Section, Segment};
pub(crate) use writer::SegmentWriter;

#[cfg(test)]
mod tests {
    use bytemuck::bytes_of;

    use super::format::Header;
    use super::*;
    use crate::error::{Error, Result};
    use crate::store::Store;

    #[derive(Debug, PartialEq)]
    struct Contents {
        bytes: Vec<u8>,
        numbers: Vec<u64>,
        description: String,
    }

    fn read(store: &Store) -> Result<Contents> {
        let segment = Segment::open(store, "test")?;
        Ok(Contents {
            bytes: segment.section(0)?.to_vec(),
            numbers: segment.section(1)?.to_vec(),
            description: segment.description()?,
        })
    }

    fn write_example(store: &Store) -> Contents {
        let contents = Contents {
            bytes: vec![1, 2, 3],
            numbers: vec![1 << 40, 7],
            description: "a description".to_owned(),
        };
        let mut writer = SegmentWriter::create(store, "test").unwrap();
        writer.section(&contents.bytes).unwrap();
        writer.section(&contents.numbers).unwrap();
        assert!(!store.contains("test"));
        writer.finish(&contents.description).unwrap();
        contents
    }

    #[test]
    fn no_flipped_bit_or_cut_changes_what_is_read() {
        let store = Store::for_test();
        let contents = write_example(&store);
        assert_eq!(read(&store).unwrap(), contents);
        let path = store.segment_path("test");
        let clean = std::fs::read(&path).unwrap();
        for offset in 0..clean.len() {
            let mut flipped = clean.clone();
            flipped[offset] ^= 1 << (offset % 8);
            for bytes in [&flipped[..], &clean[..offset]] {
                std::fs::write(&path, bytes).unwrap();
                match read(&store) {
                    Ok(read) => assert_eq!(read, contents, "only padding may go unnoticed"),
                    Err(error) => assert!(matches!(error, Error::Damaged { .. }), "{error}"),
                }
            }
        }
    }

    #[test]
    fn a_private_segment_is_the_same_in_the_pool_and_beyond_it() {
        let store = Store::for_test_with_pool(1 << 20);
        // Each segment replaces one that is in the other place.
        for (piece_count, fits) in [(3, true), (40, false), (5, true)] {
            let mut writer = SegmentWriter::create(&store, "test").unwrap();
            let extents: Vec<Extent> =
                (0..piece_count).map(|piece| writer.piece(&[piece; 50_000]).unwrap()).collect();
            writer.section(&extents).unwrap();
            writer.finish(&piece_count).unwrap();

            assert_eq!(store.segment_path("test").exists(), !fits);
            assert_eq!(store.list("").unwrap(), ["test"]);
            let segment = Segment::open(&store, "test").unwrap();
            assert_eq!(segment.description::<u8>().unwrap(), piece_count);
            let pieces = PieceReader::open(&store, "test").unwrap();
            for (piece, &extent) in (0..).zip(segment.section::<Extent>(0).unwrap().iter()) {
                assert!(pieces.read(extent, &mut Vec::new()).unwrap() == [piece; 50_000]);
            }
        }
        store.remove_all("te").unwrap();
        assert!(!store.contains("test"));
        assert_eq!(store.pool().unwrap().free_bytes(), 1 << 20);
    }

    #[test]
    fn a_newer_format_is_refused_and_not_taken_for_damage() {
        let store = Store::for_test();
        write_example(&store);
        let mut bytes = std::fs::read(store.segment_path("test")).unwrap();
        bytes[..16].copy_from_slice(bytes_of(&Header::new(99)));
        std::fs::write(store.segment_path("test"), bytes).unwrap();
        assert!(matches!(read(&store), Err(Error::Work { .. })));
    }
}
