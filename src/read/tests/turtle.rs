//! The Turtle fast path against oxttl.

use super::super::agreement::check_turtle;
use super::read_text;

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
const OTHERS: [&str; 12] = [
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

/// About `statements` statements, most of them valid.
pub(in crate::read) fn random_document(random: &mut fastrand::Rng, statements: usize) -> String {
    let mut text = "@prefix : <http://e/> .\nPREFIX p: <http://p/>\n".to_owned();
    for _ in 0..statements {
        let mut words = vec![*random.choice(&SUBJECTS).unwrap()];
        for _ in 0..random.usize(1..3) {
            let known = if random.u8(..9) == 0 { 7 } else { 5 };
            words.extend([
                *random.choice(&PREDICATES[..known]).unwrap(),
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
            0..3 => words = vec![*random.choice(&OTHERS).unwrap()],
            3 => drop(words.remove(random.usize(..words.len()))),
            _ => {}
        }
        for word in words {
            text += word;
            text += [" ", " ", " ", " ", "\n", "\r\n\t", "", " # .\n"][random.usize(..8)];
        }
        text += ["\n", ""][random.usize(..2)];
    }
    text
}

#[test]
fn the_fast_path_agrees_with_oxttl_wherever_it_is_sure() {
    let mut random = fastrand::Rng::with_seed(1);
    let sure: usize = (0..30_000).map(|_| check_turtle(&random_document(&mut random, 3))).sum();
    assert!(sure > 30_000, "only {sure} triples took the fast path, too few to show anything");
}

#[test]
fn no_term_is_taken_apart_within_a_character() {
    let starts = [
        "_", "_:", "a:", "a:b\\", "a:%", "<", "<\\u", "\"", "\"\\", "\"\"@", "\"\"^", "1.",
        "@prefix",
    ];
    for (start, before) in starts.iter().flat_map(|own| [(own, ""), (own, "<a:s> <a:p> ")]) {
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
        let literals = |read: super::Read| {
            read.statements.into_iter().map(|[.., object]| object).filter(|o| o.starts_with('"'))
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
