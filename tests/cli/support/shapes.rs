//! Dumps of any size with the awkward shapes that real ones have, such as hubs and long lists.

use super::dumps::{generated, things};

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

/// `count` untyped instances that each lack 40 classes, so `complete` has very many lines to write.
pub fn many_missing_classes(count: usize) -> String {
    let classes: String = (0..40).map(|n| format!("AClassWithARatherLongName{n} ")).collect();
    things("typed", 100, &classes, "label") + &things("new", count, "", "label")
}

/// `count` pairs of classes, `A0` and `B0` and so on, whose instances all have the same properties.
/// Of each pair, twenty instances have both classes, and one has only the first.
pub fn class_pairs(count: usize) -> String {
    let pair = |n| {
        things(&format!("whole{n}-"), 20, &format!("A{n} B{n}"), "label note")
            + &things(&format!("part{n}-"), 1, &format!("A{n}"), "label note")
    };
    (0..count).map(pair).collect()
}

/// A container called `name` with `count` members, under the predicates `rdf:_1`, `rdf:_2`, ...
pub fn list(name: &str, count: usize) -> String {
    let member = |n| format!("<http://e.org/{name}> <{RDF}_{n}> <http://e.org/member{n}> .\n");
    (1..=count).map(member).collect()
}

/// One list of `count` members, beside instances with many different sets of properties.
pub fn list_among_varied_instances(count: usize) -> String {
    generated("--triples 60000 --optional 12") + &list("list", count)
}

/// One subject with `count` outgoing links and `count` incoming ones.
pub fn hub(count: usize) -> String {
    let both_links =
        |n: usize| format!("<a:big> <a:p{}> <a:o{n}> .\n<a:s{n}> <a:in> <a:big> .\n", n % 3);
    (0..count).map(both_links).collect()
}

pub const JSON_LD_NAMED_GRAPH: &str =
    r#"[{"@id": "a:graph", "@graph": [NODES], "@context": {TERMS}}]"#;
pub const JSON_LD_ALIASED_GRAPH: &str =
    r#"{"all": [NODES], "@context": [{"all": "@graph"}, {TERMS}]}"#;

/// Templates for [`json_ld`], with the places where a document may keep its nodes and its context.
pub const JSON_LD_LAYOUTS: [&str; 6] = [
    r#"{"@context": {TERMS}, "@graph": [NODES]}"#,
    JSON_LD_NAMED_GRAPH,
    JSON_LD_ALIASED_GRAPH,
    r#"{"@context": {"g": {"@id": "@graph"}}, "g": [{"g": {"@context": {TERMS}, "g": [NODES]}}]}"#,
    r#"{"@context": {TERMS}, "\u0040included": [NODES]}"#,
    "{\n\"@graph\": [{\"@id\": \"a:graph\", \"@graph\": [NODES]\n}],\n\"@context\": {\nTERMS}}",
];

/// Fills in a layout. `TERMS` becomes a vocabulary, and `NODES` becomes `count` nodes of three
/// statements, one node to a line.
pub fn json_ld(layout: &str, count: usize) -> String {
    let node = |n: usize| {
        let link = format!(r#""next": {{"@id": "_:n{}"}}"#, (n + 1) % count);
        format!(r#"{{"@id": "_:n{n}", "@type": "T{}", "name": "a ], \" {n}", {link}}}"#, n % 3)
    };
    let nodes: Vec<String> = (0..count).map(node).collect();
    layout.replace("TERMS", r#""@vocab": "http://e.org/""#).replace("NODES", &nodes.join(",\n"))
}
