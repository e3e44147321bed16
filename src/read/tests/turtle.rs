//! The Turtle fast path against oxttl.

use super::super::agreement::check_turtle;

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
pub(in crate::read) fn jumble(random: &mut fastrand::Rng, statements: usize) -> String {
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
    let sure: usize = (0..30_000).map(|_| check_turtle(&jumble(&mut random, 3))).sum();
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
