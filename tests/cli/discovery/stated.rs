//! `--method stated`, and shapes that select its classes' instances.

use crate::support::sandbox::*;

const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/stated");

#[test]
fn the_instances_of_an_anonymous_subclass_have_the_class() {
    let sandbox = Sandbox::new();
    let job = format!("statix infer {CASES}/anonymous-subclass.ttl --method stated");
    for flags in ["", "--work w", "--work w"] {
        let table = sandbox.ok(&format!("{job} {flags} -o -"));
        assert!(table.contains("/s0>\t<http://example.org/Person>"), "{table}");
        assert_eq!(table.lines().count(), 1 + 4);
    }
    let shapes = sandbox.ok(&format!("{job} -o - --to ttl"));
    assert!(shapes.contains("statix:support 4 .") && !shapes.contains("sh:minCount"), "{shapes}");
}

#[test]
fn another_type_predicate_is_followed_by_a_path() {
    let job = format!("statix infer {CASES}/other-predicate.ttl --method stated --preset wikidata");
    let shapes = Sandbox::new().ok(&format!("{job} -o - --to ttl"));
    assert!(oxttl::TurtleParser::new().for_slice(&shapes).all(|triple| triple.is_ok()));
    assert!(shapes.contains("sh:targetNode <http://www.wikidata.org/entity/Q900>"), "{shapes}");
    assert!(shapes.contains("sh:hasValue <http://www.wikidata.org/entity/Q800>"), "{shapes}");
    assert!(!shapes.contains("sh:class "), "{shapes}");
}
