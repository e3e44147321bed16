//! Turtle and TriG: the fast path against oxttl, the cutting into blocks, and faulty strings.

use super::support::{Outcome, pick, read_text};
use crate::read::agreement::{Plain, check_turtle, parse_every_way, plain_triple, unlabelled};
use crate::read::block::BLOCK_SIZE;

const SUBJECTS: [&str; 12] = [
    ":s",
    "p:s.t",
    "<http://a/s>",
    "<rel#x>",
    "<>",
    "_:b",
    "_:b.c",
    "[]",
    "[ :p 1 ]",
    "( 1 :a )",
    "p:",
    "base:x",
];
/// The last two have prefixes that only some documents declare.
const PREDICATES: [&str; 7] = ["a", ":p", "p:q-r", "<http://a/./p>", "<../p>", "a:b", "true:x"];
const OBJECTS: [&str; 40] = [
    ":o",
    "p:é·x",
    "p:a\\,b%20c",
    "p:1:2",
    "p:a\\.",
    "<http://a/\\u00e9 b>",
    "<?q>",
    "_:b",
    "_:1",
    "[]",
    "[ a :C ; :p [ :q 'x' ] ; ]",
    "()",
    "( ( ) \"a\" [ :p 2 ] )",
    "1",
    "-2.50",
    "+3e-1",
    "4.E2",
    ".5",
    "true",
    "false",
    "\"\"",
    "\"a\\\"b\\n.\"",
    "'it\"s'@en-GB",
    "\"x\"^^p:t",
    "\"x\"^^<t>",
    "\"x\"@en--ltr",
    "\"x\"@base",
    "\"\"\"a\n:s :p :o .\n\"b\"\" \"\"\"",
    "\'\'\'\n@prefix p: <no:> .\n\'\'\'",
    "\"\"\"\"\"\"",
    "\"# { . }\"",
    "\"the base of\"",
    "<< :a :b :c >>",
    ":o {| :p 1 |}",
    "\"\\ud800\"",
    "\"\\x\"",
    "q:undeclared",
    "<http://a/#x.>",
    "p:日本",
    "p:version",
];
/// What may stand between statements.
const NON_STATEMENTS: [&str; 12] = [
    "@prefix p: <http://p2/> .",
    "PREFIX a: <http://a2/>",
    "prefix true: <t#>",
    "@base <http://b/c/d> .",
    "BASE <e/>",
    "@prefix base:<http://x/>.",
    "# a comment .",
    "VERSION \"1.2\"",
    ":g {",
    "GRAPH <g> {",
    "{",
    "}",
];

/// A document of about `statements` statements, most of them valid, with all kinds of white space.
pub(in crate::read) fn random_document(random: &mut fastrand::Rng, statements: usize) -> String {
    let mut text = "@prefix : <http://e/> .\nPREFIX p: <http://p/>\n".to_owned();
    for _ in 0..statements {
        let mut words = vec![*random.choice(&SUBJECTS).unwrap()];
        for _ in 0..random.usize(1..3) {
            let choices = if random.u8(..9) == 0 { 7 } else { 5 };
            words.extend([
                *random.choice(&PREDICATES[..choices]).unwrap(),
                *random.choice(&OBJECTS).unwrap(),
            ]);
            if random.bool() {
                words.extend([",", *random.choice(&OBJECTS).unwrap()]);
            }
            words.push(";");
        }
        words.truncate(words.len() - usize::from(random.bool()));
        words.push(".");
        match random.u8(..12) {
            0..3 => words = vec![*random.choice(&NON_STATEMENTS).unwrap()],
            3 => drop(words.remove(random.usize(..words.len()))),
            _ => {}
        }
        for word in words {
            text += word;
            text += pick(random, &[" ", " ", " ", " ", "\n", "\r\n\t", "", " # .\n"]);
        }
        text += pick(random, &["\n", ""]);
    }
    text
}

#[test]
fn the_fast_path_agrees_with_oxttl_wherever_it_is_sure() {
    let mut random = fastrand::Rng::with_seed(1);
    let triples: usize = (0..30_000).map(|_| check_turtle(&random_document(&mut random, 3))).sum();
    assert!(
        triples > 30_000,
        "only {triples} triples took the fast path, too few to show anything"
    );
}

#[test]
fn no_term_is_taken_apart_within_a_character() {
    let starts = [
        "_", "_:", "a:", "a:b\\", "a:%", "<", "<\\u", "\"", "\"\\", "\"\"@", "\"\"^", "1.",
        "@prefix",
    ];
    for (start, before) in starts.iter().flat_map(|start| [(start, ""), (start, "<a:s> <a:p> ")]) {
        for letter in ["é", "€", "𝄞"] {
            check_turtle(&format!(
                "@prefix a: <a:> .\n{before}{start}{letter}{letter} <a:p> 1 .\n"
            ));
        }
    }
}

#[test]
fn a_string_broken_over_lines_is_the_long_string_wherever_a_block_ends() {
    // `~` stands for the quotes.
    let statements = [
        ":s :p ~one.\n  two~ ;\n  :q :o .\n",
        ":s :p ~one.\n:not :a :statement .\n\nThe prefix { is.\nend.~@en .\n",
        ":s :p [ :q ~a \\~b\\~.\r\n~^^:t ] , ~c.\nd~ , ~e.\nf.\ng~\n  .\n",
    ];
    let text: String = statements.iter().cycle().take(18_000).copied().collect();
    for quote in ["\"", "'"] {
        let quoted = |quotes: &str| {
            let text = text.replace("\\~", &format!("\\{quote}")).replace('~', quotes);
            format!("@prefix : <a:> .\n{text}")
        };
        let expected = read_text(quoted(&quote.repeat(3)), false);
        let read = read_text(quoted(quote), false);
        assert_eq!(read.bad_lines, [0; 0]);
        assert_eq!(read.lines, expected.lines);
        assert_eq!(read.statements.len(), 7 * 6000);
        let literals = |read: Outcome| {
            let objects = read.statements.into_iter().map(|[.., object]| object);
            objects.filter(|object| object.starts_with('"'))
        };
        assert!(literals(read).eq(literals(expected)));
    }
}

#[test]
fn a_quote_that_is_never_closed_takes_no_later_line_with_it() {
    for later in ["\"text\"", "\", \"", "\"; a\"", "\"@home\"", "\"\"", "\"\"\"a\nb\"\"\""] {
        let text = format!("@prefix : <a:> .\n:a :p \"open .\n:b :p :o .\n:c :p {later} .\n");
        let read = read_text(text, false);
        assert_eq!(read.bad_lines, [2], "{later}");
        assert_eq!(read.statements.len(), 2, "{later}");
    }
}

#[test]
fn no_random_series_of_tokens_makes_the_salvage_panic() {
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
        let series: Vec<&str> = (0..20).map(|_| pick(&mut random, &pieces)).collect();
        parse_every_way(series.join(" ").as_bytes());
    }
}

#[test]
fn turtle_in_blocks_is_turtle_in_one_piece() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut text = "@prefix p: <http://first/> .\n".to_owned();
    for index in 0..16_000 {
        text += &match random.u8(..12) {
            0 => format!("@prefix p: <http://p{index}/> .\n"),
            1 => format!("BASE <http://b{index}/>\n"),
            2 => format!(
                "p:s{index} p:text \"\"\"one\n<http://not/a> <http://not/b> <http://not/c> .\n\
                 @prefix p: <http://no/> .\n\"\"\" .\n"
            ),
            3 => format!(
                "<r{index}> p:list ( 1 2.5 [ p:q 'a.b' ] ) ; # a comment. \"\n  a p:C.d .\n"
            ),
            4 => format!("p:g{index} {{ p:a p:b _:x{} . p:c p:d 4. }}\n", index % 7),
            _ => format!(
                "p:s{index} p:p p:o, \"{index}\"@en ; p:q [ p:r {index} ].{}",
                [" ", "\n"][index % 2]
            ),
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
    for (index, lines) in [10, 3000, 1, 9000, 80_000, 5000].into_iter().cycle().take(12).enumerate()
    {
        let inside = "p:a p:b 1 .\n".repeat(lines + random.usize(..9));
        text += &format!(
            "p:s{index} p:text '''{inside}''' .\nPREFIX p: <http://p{index}/>\n{inside}p:s ? .\n"
        );
    }
    text += "p:last p:has [] .";
    let plain = read_text(&text, false);
    let stream = read_text(zstd::encode_all(text.as_bytes(), 1).unwrap(), false);
    assert_eq!(
        (plain.bad_lines.len(), &plain.bad_lines, plain.lines),
        (12, &stream.bad_lines, stream.lines)
    );
    assert!(
        plain.statements.len() > 194_000
            && unlabelled(&plain.statements) == unlabelled(&stream.statements)
    );
}
