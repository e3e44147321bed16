//! The entry points of the fuzz targets in `fuzz/`. Each takes arbitrary bytes, and panics if it
//! finds a fault. This module is built only under `--cfg fuzzing`.
//!
//! oxttl is the reference parser that the crate's faster parsers are compared with.

use crate::ingest::{Catalog, Profiles};
use crate::read::agreement;
use crate::select::Types;
use crate::store::{Segment, Store};

/// The fast path for N-Quads must agree with oxttl on each line that it reads, and no text may make
/// the parsers of lines or Turtle panic.
pub fn scan(bytes: &[u8]) {
    agreement::check_scan(&String::from_utf8_lossy(bytes));
    agreement::parse_every_way(bytes);
}

/// Any bytes, taken for any kind of segment (a file of the work directory), must open or give an
/// error.
pub fn segment(bytes: &[u8]) {
    const LAST_SECTION_TRIED: usize = 64;
    let store = Store::for_test();
    for name in ["catalog", "profiles", "types"] {
        std::fs::write(store.segment_path(name), bytes).expect("a temporary file can be written");
    }
    let Ok(segment) = Segment::open(&store, "types") else { return };
    // The range includes one section that does not exist.
    for index in 0..=segment.sections().min(LAST_SECTION_TRIED) {
        drop(segment.section::<u64>(index));
    }
    let _ = Catalog::find(&store);
    if let Ok(profiles) = Profiles::load(&store, 2) {
        std::hint::black_box(profiles.rows().iter().flatten().max());
    }
    if let Ok(types) = Types::read(&segment) {
        std::hint::black_box(types.vectors().iter().flatten().count());
    }
}

/// The fast path for Turtle must agree with oxttl on all that it reads.
pub fn turtle(bytes: &[u8]) {
    agreement::check_turtle(&String::from_utf8_lossy(bytes));
}

/// No bytes may make the reader of RDF/XML panic, or its lenient reading differ from a strict one.
pub fn xml(bytes: &[u8]) {
    agreement::check_xml(bytes);
}

/// No bytes may make the reader of HDT panic, even before their checksums are verified.
pub fn hdt(bytes: &[u8]) {
    agreement::read_hdt(bytes);
}
