//! Segments: the named, checksummed, immutable files of the work directory.
//!
//! A stage saves its results as segments, so that later stages, other tasks of a cluster job and
//! resumed runs can read them. A segment has these parts, in this order:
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

mod format;
mod reader;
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
    fn a_newer_format_is_refused_and_not_taken_for_damage() {
        let store = Store::for_test();
        write_example(&store);
        let mut bytes = std::fs::read(store.segment_path("test")).unwrap();
        bytes[..16].copy_from_slice(bytes_of(&Header::new(99)));
        std::fs::write(store.segment_path("test"), bytes).unwrap();
        assert!(matches!(read(&store), Err(Error::Work { .. })));
    }
}
