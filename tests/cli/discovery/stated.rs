//! `--method stated`, which discovers nothing and takes the dump's classes as the types.
//!
//! The SHACL shapes in its `.ttl` output must select the same instances as its table has.

use crate::support::{Sandbox, table_rows};

const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/stated");

#[test]
fn the_instances_of_an_anonymous_subclass_have_the_class() {
    let sandbox = Sandbox::new();
    let job = format!("statix infer {CASES}/anonymous-subclass.ttl --method stated");
    // The third job reuses the work directory of the second.
    for flags in ["", "--work w", "--work w"] {
        let table = sandbox.ok(&format!("{job} {flags} -o -"));
        assert!(table.contains("/s0>\t<http://example.org/Person>"), "{table}");
        assert_eq!(table_rows(&table).count(), 4);
    }
    let schema = sandbox.ok(&format!("{job} -o - --to ttl"));
    assert!(schema.contains("statix:support 4 .") && !schema.contains("sh:minCount"), "{schema}");
}

#[test]
fn another_type_predicate_is_followed_by_a_path() {
    let job = format!("statix infer {CASES}/other-predicate.ttl --method stated --preset wikidata");
    let schema = Sandbox::new().ok(&format!("{job} -o - --to ttl"));
    assert!(oxttl::TurtleParser::new().for_slice(&schema).all(|triple| triple.is_ok()));
    assert!(schema.contains("sh:targetNode <http://www.wikidata.org/entity/Q900>"), "{schema}");
    assert!(schema.contains("sh:hasValue <http://www.wikidata.org/entity/Q800>"), "{schema}");
    assert!(!schema.contains("sh:class "), "{schema}");
}
