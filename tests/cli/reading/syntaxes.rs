//! Valid input in every syntax, encoding, compression and archive gives the same result.

use super::samples::{JSON_LD, N_TRIPLES, XML};
use crate::support::{
    Sandbox, compressed, flip_bits, generated, gzip, line_set, shapes, tar, things, zip,
};

fn utf16(text: &str, unit_to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit_to_bytes).collect()
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|character| character as u8).collect()
}

#[test]
fn every_syntax_and_spelling_gives_the_same_result() {
    let turtle = "@prefix : <http://e.org/> .\n<é> :p '''café''' ;\n :q :b .\n:b :r 'x'@en .";
    let variants: [Vec<u8>; 18] = [
        N_TRIPLES.replace(" .\n", " <http://e.org/graph> .\n").into(),
        format!("\u{feff}# a comment\n\n{}", N_TRIPLES.trim_end().replace("> ", ">\t")).into(),
        N_TRIPLES.replace('\n', "\r\n").into(),
        N_TRIPLES.replace('\n', "\r").into(),
        N_TRIPLES.replacen('é', "\\u00E9", 1).into(),
        N_TRIPLES.replace("http://e.org/", "").into(),
        latin1(N_TRIPLES),
        utf16(&format!("\u{feff}{N_TRIPLES}"), u16::to_le_bytes),
        utf16(N_TRIPLES, u16::to_be_bytes),
        turtle.into(),
        turtle.replace('\n', "\r").into(),
        format!("<g> {{\n{N_TRIPLES}}}").into(),
        XML.into(),
        latin1(XML),
        latin1(&XML.replace("UTF-8", "ISO-8859-1")),
        utf16(&format!("\u{feff}{}", XML.replace("UTF-8", "UTF-16")), u16::to_le_bytes),
        JSON_LD.into(),
        format!("\u{feff}[{JSON_LD}]").into(),
    ];
    let sandbox = Sandbox::with("dump", N_TRIPLES);
    let expected = sandbox.ok("statix infer dump -o -");
    for (number, variant) in variants.iter().enumerate() {
        // The file's ending is wrong for most variants, so the syntax must be told by the content.
        sandbox.put("dump.rdf", variant);
        for job in ["statix infer dump.rdf", "cat dump.rdf | statix infer -"] {
            let outcome = sandbox.run(&format!("{job} --base http://e.org/ -q -o -"));
            assert_eq!(outcome.stdout, expected, "variant {number}");
            assert_eq!(outcome.stderr, "", "variant {number}");
        }
    }
}

/// A packed file with a flipped bit, and cut off in its middle, near its end and at its start.
fn damaged_copies(ending: &str, packed: &[u8]) -> [Vec<u8>; 4] {
    // A plain tar file has a checksum only for its 512-byte header, and ends in 1,024 zeros.
    let is_plain_tar = ending == "tar";
    let flip_offset = if is_plain_tar { 130 } else { packed.len() / 2 };
    let tail_length = if is_plain_tar { 1024 } else { 3 };
    [
        flip_bits(packed, flip_offset, 0x10),
        packed[..packed.len() / 2].to_vec(),
        packed[..packed.len() - tail_length].to_vec(),
        Vec::new(),
    ]
}

#[test]
fn every_packing_is_undone_and_its_damage_is_found() {
    let text = generated("--triples 6000");
    let sandbox = Sandbox::with("dump.nt", &text);
    let expected = sandbox.ok("statix infer dump.nt -o -");
    for ending in ["gz", "bz2", "xz", "zst", "tar.gz", "tar", "zip"] {
        let name = format!("packed.{ending}");
        let assert_reads = |bytes: &[u8]| {
            sandbox.put(&name, bytes);
            assert!(sandbox.ok(&format!("statix infer {name} -o -")) == expected, "{name}");
            assert!(sandbox.ok(&format!("cat {name} | statix infer - -o -")) == expected, "{name}");
        };
        let packed = compressed(ending, text.as_bytes());
        assert_reads(&packed);

        let is_archive = ending.contains("tar") || ending == "zip";
        if !is_archive {
            let parts = text.as_bytes().chunks(300_001);
            let joined_streams: Vec<u8> = parts.flat_map(|part| compressed(ending, part)).collect();
            assert_reads(&joined_streams);
        }

        for damaged in damaged_copies(ending, &packed) {
            sandbox.put(&name, damaged);
            let job = format!("statix infer {name} -o out.tsv");
            sandbox.fails(&job, &[&name, "fetch the file again"]);
        }
    }
}

#[test]
fn files_that_are_not_rdf_in_folders_and_archives_are_passed_over_and_listed() {
    let blank_subject = "_:b <http://e.org/p> \"x\" .\n".as_bytes();
    let sandbox = Sandbox::with("in/a.nt", blank_subject);
    let archive = tar(&[
        ("b", blank_subject),
        // macOS adds such a file of metadata to an archive.
        ("._b.ttl", b"\0\x05\x16\x07\0\0"),
        ("inner.zip", &zip(&[("c.ttl.gz", &gzip(blank_subject))])),
    ]);
    sandbox.put("in/deep/b.tar.gz", gzip(archive));
    let other_files = [
        ("README.md", "# About\n\nSome data.\n"),
        ("index.html", "<!DOCTYPE html><p>Hi"),
        ("meta.json", "{\"a\": 1}"),
        ("pom.xml", "<?xml version=\"1.0\"?><project/>"),
        ("sums.csv", "a,b\n1,2\n"),
    ];
    for (name, text) in other_files {
        sandbox.put(&format!("in/{name}"), text);
    }

    let outcome = sandbox.run("statix infer in --stats stats.json -o -");
    let stats = sandbox.json("stats.json");
    assert_eq!(
        [&stats["documents"], &stats["instances"], &stats["passed_over"], &stats["skipped"]],
        [3, 3, 6, 0],
        "{}",
        outcome.stderr
    );
    for (name, _) in other_files {
        assert!(outcome.stderr.contains(&format!("in/{name}: passed over")), "{name}");
    }
    assert!(outcome.stderr.contains("b.tar.gz/._b.ttl"));
    assert_eq!(line_set(&outcome.stdout).len(), 4, "each file has separate blank nodes");
    assert!(sandbox.ok("statix infer in/a.nt -o -").contains("\n_:b\t"));
}

#[test]
fn statements_inside_a_late_multi_line_literal_are_text() {
    let text = generated("--triples 4000");
    let quoted = things("quoted", 9000, "Fake", "");
    let sandbox = Sandbox::with("dump.nt", format!("{text}<a:s> <a:p> \"\"\"\n{quoted}\"\"\" .\n"));
    sandbox.ok("statix infer dump.nt --stats stats.json");
    assert_eq!(sandbox.json("stats.json")["triples"], text.lines().count() + 1);
}

fn assert_every_syntax_reads_a_literal_of(mebibytes: usize) {
    let piece = "1 2, ";
    let literal = piece.repeat((mebibytes << 20) / piece.len());
    let documents = [
        N_TRIPLES.replace("café", &literal),
        format!("@base <a:> .\n{}", N_TRIPLES.replace("café", &literal)),
        XML.replace("café", &literal),
        JSON_LD.replace("café", &literal),
    ];
    for document in documents {
        let summary = Sandbox::with("dump", document).ok("statix infer dump --memory 256M");
        assert!(summary.starts_with("3 triples, 2 instances"));
    }
}

#[test]
fn a_literal_longer_than_a_block_is_read() {
    assert_every_syntax_reads_a_literal_of(2);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_a_literal_of_tens_of_megabytes_is_read() {
    assert_every_syntax_reads_a_literal_of(20);
}

#[test]
fn a_subject_with_very_many_links_each_way_stays_one_instance() {
    let sandbox = Sandbox::with("dump.nt", shapes::hub(300_000));
    sandbox.ok("statix infer dump.nt --memory 16M -o out.json");
    let types = &sandbox.json("out.json")["types"];
    let linking_type = &types[0];
    let hub_type = &types[1];
    assert_eq!(linking_type["instances"], 300_000);
    assert_eq!(hub_type["instances"], 1);
    assert_eq!(hub_type["property_count"], 4);
    assert_eq!(hub_type["properties"][0]["repeated"], 1);
}
