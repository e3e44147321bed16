//! N-Triples and N-Quads: the scanner against oxttl, the cutting into blocks, and bad lines.

use std::path::Path;

use super::support::{pick, read_text};
use crate::read::agreement::{check_scan, parse_every_way, unlabelled};
use crate::read::block::BLOCK_SIZE;

/// Valid and invalid terms. The first is a plain IRI.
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

/// A random line, which is often a statement and often nearly one.
fn mutated_line(random: &mut fastrand::Rng) -> String {
    const OBJECT: usize = 2;
    let mut line = String::new();
    for place in 0..random.usize(3..5) {
        line +=
            if place == OBJECT || random.u8(..4) == 0 { pick(random, &TERMS) } else { TERMS[0] };
        line += pick(random, &[" ", " ", "\t", ""]);
    }
    line += pick(random, &[".\n", ".\r\n", ". # c\n", ".\r", "\n"]);
    if random.u8(..3) == 0 {
        let start = line.floor_char_boundary(random.usize(..line.len()));
        let end = line.ceil_char_boundary(start + random.usize(..2));
        let noise = pick(random, &["<", ">", "\"", "\\", " ", "_", ".", "@", "^", "\0", ""]);
        line.replace_range(start..end, noise);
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
fn ranges_and_streams_cut_lines_alike_whatever_ends_them() {
    let line = |number: usize| {
        let literal = "x".repeat(if number == 700 { 3 * BLOCK_SIZE } else { number % 90 });
        format!("<http://a/{number}> <http://a/p> \"{literal}\" .")
    };
    for shift in 0..3 {
        for line_end in ["\n", "\r\n", "\r"] {
            let mut lines: Vec<String> = (0..12_000).map(line).collect();
            lines[9000] = "<http://a/s> <http://a/p> \"unclosed .".into();
            // One of the line ends falls on the first boundary, or straddles it.
            lines[0] = format!("#{}", " ".repeat(BLOCK_SIZE - 3 + shift));
            let ranged = read_text(lines.join(line_end), false);
            let streamed = read_text(lines.join(line_end), true);
            assert_eq!(ranged.statements.len(), 11_998, "{line_end:?} {shift}");
            assert_eq!(ranged.bad_lines, [9001], "{line_end:?} {shift}");
            assert!(ranged.statements == streamed.statements);
            assert_eq!(ranged.bad_lines, streamed.bad_lines);
        }
    }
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
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name);
        let text = std::fs::read(path).unwrap();
        let mut clean_text = Vec::new();
        let mut bad_lines = Vec::new();
        for (number, line) in (1u64..).zip(text.split_inclusive(|&byte| byte == b'\n')) {
            if line.windows(3).any(|word| word == b"BAD") {
                bad_lines.push(number);
            } else {
                clean_text.extend_from_slice(line);
            }
        }
        let clean = read_text(clean_text, false);
        let dirty = read_text(&text, false);
        assert_eq!((clean.bad_lines, dirty.bad_lines), (vec![], bad_lines), "{name}");
        assert_eq!(unlabelled(&dirty.statements), unlabelled(&clean.statements), "{name}");
    }
}
