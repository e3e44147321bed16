//! HDT, a binary RDF format: a dictionary of terms and then the triples as ids, each part with a
//! checksum. The program reads it from a copy in the work directory, in slices of its triples.

use std::path::PathBuf;

use serde_json::json;

use crate::support::{Sandbox, flip_bits, gzip, line_set, tar};

/// A file of eight triples, and the index that HDT tools leave beside it.
const BOOKS: &[u8] = include_bytes!("../../data/cases/readers/hdt-index-beside/books.hdt");
const BOOKS_INDEX: &[u8] =
    include_bytes!("../../data/cases/readers/hdt-index-beside/books.hdt.index.v1-1");

/// A file with several slices of triples, and the N-Triples from which `tools/hdt` has written it.
const SAMPLE_HDT_ZST: &[u8] = include_bytes!("../../data/sample.hdt.zst");
const SAMPLE_NT_ZST: &[u8] = include_bytes!("../../data/sample.nt.zst");

fn sample_hdt() -> Vec<u8> {
    zstd::decode_all(SAMPLE_HDT_ZST).unwrap()
}

fn offset_in_books(part: &[u8]) -> usize {
    memchr::memmem::find(BOOKS, part).unwrap()
}

#[test]
fn hdt_gives_what_its_lines_give() {
    let sandbox = Sandbox::with("lines", SAMPLE_NT_ZST);
    sandbox.put("dump.hdt", sample_hdt());
    sandbox.put("packed", SAMPLE_HDT_ZST);
    let resumed_job = "statix infer dump.hdt -o - --work w";
    sandbox.run_steps(resumed_job, &["prepare", "read --task 1/2"]);
    assert!(line_set(&sandbox.ok(resumed_job)) == line_set(&sandbox.ok("statix infer lines -o -")));

    let expected = sandbox.ok("statix infer lines -o - --to ttl");
    let jobs =
        ["statix infer dump.hdt --strict", "statix infer packed", "cat dump.hdt | statix infer -"];
    for job in jobs {
        assert!(sandbox.ok(&format!("{job} -o - --to ttl")) == expected, "{job}");
    }
}

#[test]
fn damage_anywhere_is_found() {
    let hdt = sample_hdt();
    let sandbox = Sandbox::new();
    let in_header = 20;
    let evenly_spread = (1..=16).map(|sixteenths| hdt.len() * sixteenths / 16 - 1);
    for offset in [in_header].into_iter().chain(evenly_spread) {
        for damaged in [flip_bits(&hdt, offset, 1), hdt[..offset].to_vec()] {
            sandbox.put("dump.hdt", damaged);
            sandbox.fails("statix infer dump.hdt", &["HDT file is", "fetch the file again"]);
        }
    }
}

#[test]
fn indexes_are_passed_over_and_listed() {
    let long_index = [BOOKS_INDEX, &[0; 100_000]].concat();
    let files = [
        ("books.hdt", BOOKS),
        ("books.hdt.index", &long_index),
        ("books.hdt.index.v1-1", BOOKS_INDEX),
        ("books.hdt.index.v2", b""),
        ("books.hdt.pos.idx", b"$HDTIDX1\0\0\0\0"),
    ];
    let sandbox = Sandbox::with("all.tar.gz", gzip(tar(&files)));
    for (name, bytes) in files {
        sandbox.put(&format!("in/{name}"), bytes);
    }
    for inputs in ["in", "in/books.hdt*", "in/* --format hdt", "all.tar.gz"] {
        let log = sandbox.run(&format!("statix infer {inputs} --stats stats.json")).stderr;
        assert!(log.contains("v1-1: passed over: the index of"), "{log}");
        let stats = sandbox.json("stats.json");
        assert_eq!(json!([stats["triples"], stats["passed_over"]]), json!([8, 4]), "{inputs}");
    }
    sandbox.fails("statix infer in/books.hdt.index.v1-1", &["the index of an HDT file"]);
}

#[test]
fn a_literal_without_its_closing_quote_is_a_literal() {
    // A section of the dictionary starts with this literal, and ends where its checksum stands.
    let start = offset_in_books(b"\"T0\"");
    let checksum = |text: &[u8]| crc32c::crc32c(text).to_le_bytes();
    let is_section_end = |&end: &usize| BOOKS[end..].starts_with(&checksum(&BOOKS[start..end]));
    let end = (start + 1..).find(is_section_end).unwrap();
    let closing_quote = start + 3;
    let mut file = BOOKS.to_vec();
    file[closing_quote] = b'x';
    let new_checksum = checksum(&file[start..end]);
    file[end..end + new_checksum.len()].copy_from_slice(&new_checksum);

    let sandbox = Sandbox::with("books.hdt", file);
    let schema = sandbox.ok("statix infer books.hdt -o - --to ttl --stats stats.json");
    assert!(schema.contains("sh:datatype <http://www.w3.org/2001/XMLSchema#string>"), "{schema}");
    assert_eq!(sandbox.json("stats.json")["mended"], 1);
    sandbox.fails("statix infer books.hdt --strict", &["no closing quote"]);
}

#[test]
fn another_kind_of_dictionary_is_named_with_a_tool_that_reads_it() {
    // The dictionary's header, which names its kind, is replaced together with its CRC-16.
    let start = offset_in_books(b"$HDT\x03");
    let last_field = b"elements=11;\0";
    let end = offset_in_books(last_field) + last_field.len() + size_of::<u16>();
    for (kind, tool) in [("Mult", "hdt-java"), ("MultLang", "qEndpoint"), ("Plain", "hdt-cpp")] {
        let header = format!("$HDT\x03<http://purl.org/HDT/hdt#dictionary{kind}>\0\0");
        let checksum = crc::Crc::<u16>::new(&crc::CRC_16_ARC).checksum(header.as_bytes());
        let parts = [&BOOKS[..start], header.as_bytes(), &checksum.to_le_bytes(), &BOOKS[end..]];
        let sandbox = Sandbox::with("books.hdt", parts.concat());
        sandbox.fails("statix infer books.hdt", &[&format!("dictionary{kind},"), tool]);
    }
}

/// A progress listener that empties a file once its first slice has been read.
struct Truncator {
    path: PathBuf,
}

impl statix::Progress for Truncator {
    fn advance(&self, _: u64) {
        std::fs::write(&self.path, b"").unwrap();
    }
}

#[test]
fn a_file_that_shrinks_while_it_is_read_is_an_error() {
    let sandbox = Sandbox::with("dump.hdt", sample_hdt());
    let path = sandbox.path("dump.hdt");
    let mut options = statix::Options::default();
    options.threads = Some(1);
    let outcome = statix::infer(&[&path], &[], &options, &Truncator { path: path.clone() });
    let message = outcome.err().unwrap().to_string();
    assert!(message.contains("dump.hdt: it changed while it was read"), "{message}");
}

#[test]
fn tasks_share_one_copy_until_the_merge() {
    let sandbox = Sandbox::with("dump.hdt", sample_hdt());
    let copies_after = |step: &str| {
        sandbox.ok(&format!("statix infer dump.hdt --work w --step {step}"));
        sandbox.list("w").iter().filter(|name| name.contains("hdt-copy")).count()
    };
    let steps = ["prepare", "read --task 1/2", "read --task 0/2", "merge"];
    assert_eq!(steps.map(copies_after), [0, 1, 1, 0]);
}
