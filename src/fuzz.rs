//! The entry points of the targets in `fuzz/`.

use crate::ingest::{Catalog, Profiles};
use crate::select::Types;
use crate::store::{Segment, Store};

/// The scan must agree with oxttl wherever it is sure, and no text may make a parser panic.
pub fn scan(bytes: &[u8]) {
    crate::read::agreement::check_scan(&String::from_utf8_lossy(bytes));
    crate::read::agreement::parse_every_way(bytes);
}

/// Any bytes, taken for any kind of segment, must open or give an error.
pub fn segment(bytes: &[u8]) {
    let store = Store::for_test();
    for name in ["catalog", "profiles", "types"] {
        std::fs::write(store.segment_path(name), bytes).expect("a temporary file can be written");
    }
    let Ok(segment) = Segment::open(&store, "types") else { return };
    (0..=segment.sections().min(64)).for_each(|index| drop(segment.section::<u64>(index)));
    let _ = Catalog::find(&store);
    if let Ok(profiles) = Profiles::load(&store, 2) {
        std::hint::black_box(profiles.rows().iter().flatten().max());
    }
    if let Ok(types) = Types::read(&segment) {
        std::hint::black_box(types.vectors().iter().flatten().count());
    }
}

/// The Turtle fast path must agree with oxttl wherever it is sure.
pub fn turtle(bytes: &[u8]) {
    crate::read::agreement::check_turtle(&String::from_utf8_lossy(bytes));
}

/// No bytes may make the reader of RDF/XML panic, or its lenient reading differ from a strict one.
pub fn xml(bytes: &[u8]) {
    crate::read::agreement::check_xml(bytes);
}

/// No bytes may make the reader of HDT panic, even before their checksums are verified.
pub fn hdt(bytes: &[u8]) {
    crate::read::agreement::read_hdt(bytes);
}
