//! Awkward shapes that real dumps have.

use crate::support::sandbox::*;

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

/// `count` untyped instances that each lack 40 classes.
pub fn wide(count: usize) -> String {
    let classes: String = (0..40).map(|n| format!("AClassWithARatherLongName{n} ")).collect();
    things("typed", 100, &classes, "label") + &things("new", count, "", "label")
}

/// `count` pairs of classes on one signature, each with an instance that lacks the second.
pub fn class_pairs(count: usize) -> String {
    let pair = |n| {
        things(&format!("whole{n}-"), 20, &format!("A{n} B{n}"), "label note")
            + &things(&format!("part{n}-"), 1, &format!("A{n}"), "label note")
    };
    (0..count).map(pair).collect()
}

/// A list called `name` with `count` members.
pub fn list(name: &str, count: usize) -> String {
    let member = |n| format!("<http://e.org/{name}> <{RDF}_{n}> <http://e.org/member{n}> .\n");
    (1..=count).map(member).collect()
}

/// One long list beside instances of many signatures.
pub fn sequence(count: usize) -> String {
    generated("--triples 60000 --optional 12") + &list("list", count)
}

/// One node with `count` links each way.
pub fn hub(count: usize) -> String {
    let line = |n: usize| format!("<a:big> <a:p{}> <a:o{n}> .\n<a:s{n}> <a:in> <a:big> .\n", n % 3);
    (0..count).map(line).collect()
}

/// Where a JSON-LD document may keep its `NODES`, which need the `TERMS`.
pub const JSON_LD_LAYOUTS: [&str; 6] = [
    r#"{"@context": {TERMS}, "@graph": [NODES]}"#,
    r#"[{"@id": "a:graph", "@graph": [NODES], "@context": {TERMS}}]"#,
    r#"{"all": [NODES], "@context": [{"all": "@graph"}, {TERMS}]}"#,
    r#"{"@context": {"g": {"@id": "@graph"}}, "g": [{"g": {"@context": {TERMS}, "g": [NODES]}}]}"#,
    r#"{"@context": {TERMS}, "\u0040included": [NODES]}"#,
    "{\n\"@graph\": [{\"@id\": \"a:graph\", \"@graph\": [NODES]\n}],\n\"@context\": {\nTERMS}}",
];

/// `count` nodes of three statements, each on a line of its own.
pub fn json_ld(layout: &str, count: usize) -> String {
    let node = |n: usize| {
        let link = format!(r#""next": {{"@id": "_:n{}"}}"#, (n + 1) % count);
        format!(r#"{{"@id": "_:n{n}", "@type": "T{}", "name": "a ], \" {n}", {link}}}"#, n % 3)
    };
    let nodes: Vec<String> = (0..count).map(node).collect();
    layout.replace("TERMS", r#""@vocab": "http://e.org/""#).replace("NODES", &nodes.join(",\n"))
}
