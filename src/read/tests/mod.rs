//! The reader against oxttl, on whole files.

mod json_ld;
pub(super) mod turtle;
mod w3c;
mod xml;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;

use super::agreement::{
    Plain, check_scan, parse_every_way, plain, plain_triple, read_hdt, unlabelled,
};
use super::block::BLOCK_SIZE;
use super::*;
use crate::error::Result;
use crate::options::Options;
use crate::runtime::limits::Limits;
use crate::runtime::parallel::lock;

/// A `.tar.gz` of `../shared/data`, in a temporary folder.
fn unpack_shared(name: &str) -> tempfile::TempDir {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name);
    let (archive, folder) = (std::fs::File::open(path).unwrap(), tempfile::tempdir().unwrap());
    tar::Archive::new(flate2::read::GzDecoder::new(archive)).unpack(&folder).unwrap();
    folder
}

#[derive(Default)]
struct Read {
    statements: Vec<Plain>,
    lines: u64,
    /// Counted from 1.
    bad_lines: Vec<u64>,
    needs_order: bool,
}

struct Keeper<'a> {
    open: Vec<Plain>,
    blocks: &'a Mutex<BTreeMap<BlockId, (Vec<Plain>, BlockReport)>>,
}

impl Sink for Keeper<'_> {
    fn statement(&mut self, statement: Statement<'_>) {
        self.open.push(plain(statement));
    }
}

impl Consumer for Keeper<'_> {
    fn begin(&mut self, _: u64) {}

    fn end(&mut self, id: BlockId, report: BlockReport) -> Result<()> {
        lock(self.blocks).insert(id, (std::mem::take(&mut self.open), report));
        Ok(())
    }

    fn finish(self) -> Result<()> {
        Ok(())
    }
}

fn read_file(path: &Path, options: &Options, in_order: bool) -> Result<Read> {
    let (sources, blocks) = (Source::list(&[path], options)?, Mutex::default());
    let requests = [Request { number: 0, source: &sources[0], in_order, owned: true }];
    let (limits, store) = (Limits::for_test(64 << 20, 2), &crate::store::Store::for_test());
    let reading = Reading {
        requests: &requests,
        share: TaskShare::ALL,
        done: &(),
        options,
        limits,
        progress: &(),
        store,
    };
    reading.run(|| Keeper { open: Vec::new(), blocks: &blocks })?;
    let mut read = Read::default();
    for (statements, report) in blocks.into_inner().unwrap().into_values() {
        read.statements.extend(statements);
        read.bad_lines.extend(report.problems.iter().map(|problem| read.lines + problem.line + 1));
        read.lines += report.lines;
        read.needs_order |= report.needs_order;
    }
    Ok(read)
}

fn read_text(text: impl AsRef<[u8]>, in_order: bool) -> Read {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    read_file(
        file.path(),
        &Options { base: Some("http://base/".into()), ..Options::default() },
        in_order,
    )
    .unwrap()
}

const TERMS: [&str; 16] = [
    "<http://a/b>",
    "<urn:x y#a#b>",
    "<http://a/\\u00e9>",
    "<rel>",
    "_:b1",
    "_:b.c",
    "_:-",
    "\"x\"",
    "\"a\\\"b\\n\\u00e9\"@en-GB",
    "\"1\"^^<http://a/int>",
    "\"\\ud800\"",
    "\"é <a> .\"@en--ltr",
    "\"\"",
    "\"\"\"x\"\"\"",
    "<<( <a:> <a:> <a:> )>>",
    "\"x\"@1",
];

fn mutated_line(random: &mut fastrand::Rng) -> String {
    let mut line = String::new();
    for place in 0..random.usize(3..5) {
        line +=
            TERMS[if place == 2 || random.u8(..4) == 0 { random.usize(..TERMS.len()) } else { 0 }];
        line += [" ", " ", "\t", ""][random.usize(..4)];
    }
    line += [".\n", ".\r\n", ". # c\n", ".\r", "\n"][random.usize(..5)];
    if random.u8(..3) == 0 {
        let at = line.floor_char_boundary(random.usize(..line.len()));
        line.replace_range(
            at..line.ceil_char_boundary(at + random.usize(..2)),
            ["<", ">", "\"", "\\", " ", "_", ".", "@", "^", "\0", ""][random.usize(..11)],
        );
    }
    line
}

#[test]
fn the_scan_agrees_with_oxttl_wherever_it_is_sure() {
    let mut random = fastrand::Rng::with_seed(1);
    let text: String = (0..60_000).map(|_| mutated_line(&mut random)).collect();
    assert!(check_scan(&text) > 5000, "too few lines took the fast path to show anything");
    for _ in 0..1500 {
        parse_every_way((0..4).map(|_| mutated_line(&mut random)).collect::<String>().as_bytes());
    }
}

#[test]
fn no_jumble_of_turtle_makes_the_salvage_panic() {
    let pieces = [
        ":a",
        ":b :c",
        "<x",
        "\"",
        "{",
        "}",
        ".",
        ";",
        "[",
        "]",
        "\n",
        "\n",
        "\n ",
        "@prefix : <a:> .\n",
    ];
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..6000 {
        parse_every_way(
            (0..20)
                .map(|_| pieces[random.usize(..pieces.len())])
                .collect::<Vec<_>>()
                .join(" ")
                .as_bytes(),
        );
    }
}

#[test]
fn ranges_and_streams_cut_lines_alike_whatever_ends_them() {
    let line = |n: usize| {
        format!(
            "<http://a/{n}> <http://a/p> \"{}\" .",
            "x".repeat(if n == 700 { 3 * BLOCK_SIZE } else { n % 90 })
        )
    };
    for (shift, end) in (0..9).zip(["\n", "\r\n", "\r"].into_iter().cycle()) {
        let mut lines: Vec<String> = (0..12_000).map(line).collect();
        lines[9000] = "<http://a/s> <http://a/p> \"unclosed .".into();
        // One of the line ends falls on the first boundary, or straddles it.
        lines[0] = format!("#{}", " ".repeat(BLOCK_SIZE - 3 + shift / 3));
        let (ranged, streamed) =
            (read_text(lines.join(end), false), read_text(lines.join(end), true));
        assert_eq!(
            (ranged.statements.len(), &ranged.bad_lines[..]),
            (11_998, &[9001][..]),
            "{end:?} {shift}"
        );
        assert!(ranged.statements == streamed.statements && ranged.bad_lines == streamed.bad_lines);
    }
}

#[test]
fn turtle_in_blocks_is_turtle_in_one_piece() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut text = "@prefix p: <http://first/> .\n".to_owned();
    for n in 0..16_000 {
        text += &match random.u8(..12) {
            0 => format!("@prefix p: <http://p{n}/> .\n"),
            1 => format!("BASE <http://b{n}/>\n"),
            2 => format!(
                "p:s{n} p:text \"\"\"one\n<http://not/a> <http://not/b> <http://not/c> .\n@prefix p: <http://no/> .\n\"\"\" .\n"
            ),
            3 => format!("<r{n}> p:list ( 1 2.5 [ p:q 'a.b' ] ) ; # a comment. \"\n  a p:C.d .\n"),
            4 => format!("p:g{n} {{ p:a p:b _:x{} . p:c p:d 4. }}\n", n % 7),
            _ => format!("p:s{n} p:p p:o, \"{n}\"@en ; p:q [ p:r {n} ].{}", [" ", "\n"][n % 2]),
        };
    }
    assert!(text.len() > 2 * BLOCK_SIZE);
    let parser = oxttl::TriGParser::new().with_base_iri("http://base/").unwrap();
    let whole: Vec<Plain> =
        parser.for_slice(&text).map(|quad| plain_triple(&quad.unwrap().into())).collect();
    let read = read_text(&text, false);
    assert_eq!((read.statements.len(), read.bad_lines), (whole.len(), vec![]));
    assert!(unlabelled(&read.statements) == unlabelled(&whole));
}

#[test]
fn a_plain_turtle_file_is_read_as_its_stream_is() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut text = "\u{feff}@prefix p: <http://p/> .\n".to_owned();
    // Some statements outgrow the room before a chunk, and some several chunks.
    for (n, lines) in [10, 3000, 1, 9000, 80_000, 5000].into_iter().cycle().take(12).enumerate() {
        let inside = "p:a p:b 1 .\n".repeat(lines + random.usize(..9));
        text +=
            &format!("p:s{n} p:text '''{inside}''' .\nPREFIX p: <http://p{n}/>\n{inside}p:s ? .\n");
    }
    text += "p:last p:has [] .";
    let (plain, stream) =
        (read_text(&text, false), read_text(zstd::encode_all(text.as_bytes(), 1).unwrap(), false));
    assert_eq!(
        (plain.bad_lines.len(), &plain.bad_lines, plain.lines),
        (12, &stream.bad_lines, stream.lines)
    );
    assert!(
        plain.statements.len() > 194_000
            && unlabelled(&plain.statements) == unlabelled(&stream.statements)
    );
}

#[test]
fn lines_that_go_on_as_turtle_are_read_in_order() {
    let lines = "<http://a/s> <http://a/p> <http://a/o> .\n".repeat(10_000);
    let text = format!("{lines}<http://a/s> <http://a/p> \"\"\"\n{lines}\"\"\" .\n{lines}");
    assert!(read_text(&text, false).needs_order);
    let read = read_text(&text, true);
    assert_eq!((read.statements.len(), read.bad_lines), (20_001, vec![]));
}

#[test]
fn a_bad_line_costs_only_itself() {
    for name in ["dirty.nt", "dirty.ttl"] {
        let text =
            std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name))
                .unwrap();
        let is_bad = |line: &[u8]| line.windows(3).any(|word| word == b"BAD");
        let lines = || text.split_inclusive(|&byte| byte == b'\n');
        let clean =
            read_text(lines().filter(|line| !is_bad(line)).collect::<Vec<_>>().concat(), false);
        let bad: Vec<u64> =
            (1..).zip(lines()).filter(|(_, line)| is_bad(line)).map(|(number, _)| number).collect();
        let dirty = read_text(&text, false);
        assert_eq!((clean.bad_lines, dirty.bad_lines), (vec![], bad), "{name}");
        assert_eq!(unlabelled(&dirty.statements), unlabelled(&clean.statements), "{name}");
    }
}

#[test]
fn json_ld_in_blocks_is_json_ld_in_one_piece() {
    let node = |n| {
        format!(
            "{{\"@id\": \"s{n}\", \"p\": [\"],\\\\\\\"{{\", {{\"q\": {n}}}, {{\"@id\": \"_:b{}\"}}]}}",
            n % 5
        )
    };
    let nodes = (0..6000).map(node).collect::<Vec<_>>().join(",\n");
    let text = format!(
        "{{\"@id\": \"g\", \"p\": 1,\n\"@graph\": [{nodes}],\n\"@context\": {{\"@vocab\": \"http://v/\"}}}}"
    );
    let parser = oxjsonld::JsonLdParser::new().with_base_iri("http://base/").unwrap();
    let whole: Vec<Plain> =
        parser.for_slice(&text).map(|quad| plain_triple(&quad.unwrap().into())).collect();
    let read = read_text(&text, false);
    assert_eq!((read.statements.len(), whole.len()), (24_001, 24_001));
    assert!(unlabelled(&read.statements) == unlabelled(&whole));
    assert_eq!(read_text(text.replace("\"s5000\"", "s5000"), false).bad_lines, [5002]);
}

#[test]
fn hdt_with_any_byte_changed_is_read_or_refused() {
    let file = include_bytes!("../../../tests/data/tiny.hdt");
    let whole = read_hdt(file).unwrap();
    let mut refused = 0;
    for (at, bits) in (0..file.len()).flat_map(|at| [(at, 1), (at, 0x80), (at, 0xff)]) {
        let mut changed = file.to_vec();
        changed[at] ^= bits;
        refused += usize::from(read_hdt(&changed).is_none());
        assert!(read_hdt(&file[..at]).is_none_or(|read| read == whole), "{at}");
    }
    assert!(!whole.is_empty() && refused > 0);
}
