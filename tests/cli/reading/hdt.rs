//! HDT files as their tools leave them.

use serde_json::json;

use crate::support::packing::tar;
use crate::support::sandbox::*;

const BOOKS: &[u8] = include_bytes!("../../data/cases/readers/hdt-index-beside/books.hdt");
const INDEX: &[u8] = include_bytes!("../../data/cases/readers/hdt-index-beside/books.hdt.index.v1-1");

#[test]
fn indexes_are_passed_over_and_listed() {
    let long_index = [INDEX, &[0; 100_000]].concat();
    let files = [
        ("books.hdt", BOOKS),
        ("books.hdt.index", &long_index),
        ("books.hdt.index.v1-1", INDEX),
        ("books.hdt.index.v2", b""),
        ("books.hdt.pos.idx", b"$HDTIDX1\0\0\0\0"),
    ];
    let sandbox = Sandbox::with("all.tar.gz", gzip(tar(&files)));
    files.iter().for_each(|(name, bytes)| sandbox.put(&format!("in/{name}"), bytes));
    for inputs in ["in", "in/books.hdt*", "in/* --format hdt", "all.tar.gz"] {
        let outcome = sandbox.run(&format!("statix infer {inputs} --stats stats.json"));
        assert!(outcome.err.contains("v1-1: passed over: the index of"), "{}", outcome.err);
        let stats = sandbox.json("stats.json");
        assert_eq!(json!([stats["triples"], stats["passed_over"]]), json!([8, 4]), "{inputs}");
    }
    sandbox.fails("statix infer in/books.hdt.index.v1-1", 1, &["the index of an HDT file"]);
}

fn place_of(part: &[u8]) -> usize {
    memchr::memmem::find(BOOKS, part).unwrap()
}

#[test]
fn a_literal_without_its_closing_quote_is_a_literal() {
    let start = place_of(b"\"T0\"");
    let checksum = |text: &[u8]| crc32c::crc32c(text).to_le_bytes();
    let end = (start + 1..).find(|&end| BOOKS[end..].starts_with(&checksum(&BOOKS[start..end])));
    let end = end.unwrap();
    let mut file = BOOKS.to_vec();
    file[start + 3] = b'x';
    let new_checksum = checksum(&file[start..end]);
    file[end..end + 4].copy_from_slice(&new_checksum);
    let sandbox = Sandbox::with("books.hdt", file);
    let shapes = sandbox.ok("statix infer books.hdt -o - --to ttl --stats stats.json");
    assert!(shapes.contains("sh:datatype <http://www.w3.org/2001/XMLSchema#string>"), "{shapes}");
    assert_eq!(sandbox.json("stats.json")["mended"], 1);
    sandbox.fails("statix infer books.hdt --strict", 1, &["no closing quote"]);
}

#[test]
fn another_dictionary_is_named_with_a_tool_that_reads_it() {
    let start = place_of(b"$HDT\x03");
    let end = place_of(b"elements=11;\0") + b"elements=11;\0".len() + 2;
    for (kind, tool) in [("Mult", "hdt-java"), ("MultLang", "qEndpoint"), ("Plain", "hdt-cpp")] {
        let control = format!("$HDT\x03<http://purl.org/HDT/hdt#dictionary{kind}>\0\0");
        let checksum = crc::Crc::<u16>::new(&crc::CRC_16_ARC).checksum(control.as_bytes());
        let file = [&BOOKS[..start], control.as_bytes(), &checksum.to_le_bytes(), &BOOKS[end..]];
        let says = [&format!("dictionary{kind},"), tool];
        Sandbox::with("books.hdt", file.concat()).fails("statix infer books.hdt", 1, &says);
    }
}

/// It has several slices of triples.
const SAMPLE: &[u8] = include_bytes!("../../data/sample.hdt.zst");

/// Empties a file once its first slice has been read.
struct Truncator(std::path::PathBuf);

impl statix::Progress for Truncator {
    fn advance(&self, _: u64) {
        std::fs::write(&self.0, b"").unwrap();
    }
}

#[test]
fn a_file_that_shrinks_while_it_is_read_is_an_error() {
    let sandbox = Sandbox::with("dump.hdt", zstd::decode_all(SAMPLE).unwrap());
    let path = sandbox.path("dump.hdt");
    let mut options = statix::Options::default();
    options.threads = Some(1);
    let outcome = statix::infer(&[&path], &[], &options, &Truncator(path.clone()));
    let message = outcome.err().unwrap().to_string();
    assert!(message.contains("dump.hdt: it changed while it was read"), "{message}");
}

#[test]
fn tasks_share_one_copy_until_the_merge() {
    let sandbox = Sandbox::with("dump.hdt", zstd::decode_all(SAMPLE).unwrap());
    let copies_after = |step: &str| {
        sandbox.ok(&format!("statix infer dump.hdt --work w --step {step}"));
        sandbox.list("w").iter().filter(|name| name.contains("hdt-copy")).count()
    };
    let steps = ["prepare", "read --task 1/2", "read --task 0/2", "merge"];
    assert_eq!(steps.map(copies_after), [0, 1, 1, 0]);
}
