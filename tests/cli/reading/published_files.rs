//! The files in `tests/data/cases`, which have the quirks and faults of published dumps.
//!
//! Each file under `boats` describes the same three boats in six statements. A statement is
//! *mended* if it breaks the syntax and is read all the same, because its meaning is plain.

use serde_json::json;

use crate::support::Sandbox;

const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/cases");
/// The files with mended statements, which `--strict` refuses.
const MENDED: [&str; 8] = [
    "bnode-colon",
    "lang-underscore",
    "literal-bad-escape",
    "xml-id",
    "xml-markup-in-literal",
    "xml-nodeid",
    "xml-repeated-xmlns",
    "xml-surrogate-ref",
];
/// The other files that `--strict` refuses. The first two each hold several documents.
const INVALID_BUT_NOT_MENDED: [&str; 4] =
    ["jsonld-lines", "xml-per-line", "encoded-iri", "langstring-no-tag"];

fn assert_has_three_boats(sandbox: &Sandbox, folder: &str, file: &str) {
    let name = file.split('.').next().unwrap();
    let job = format!("statix infer {folder}/{file}");
    let table = sandbox.ok(&format!("{job} -o - -o out.json -o out.ttl --stats stats.json"));

    let stats = sandbox.json("stats.json");
    let triple_count = if name == "repeats-void" { 12 } else { 6 };
    let dropped = if name == "jsonld-unmapped-keys" { 3 } else { 0 };
    assert_eq!(
        json!([stats["triples"], stats["instances"], stats["skipped"], stats["dropped"]]),
        json!([triple_count, 3, 0, dropped]),
        "{file}"
    );
    for row in table.lines().skip(1) {
        assert!(row.starts_with("<http://example.org/") || row.starts_with("_:"), "{file}");
    }
    let first_property = &sandbox.json("out.json")["types"][0]["properties"][0];
    assert_eq!(first_property["iri"], "http://example.org/name", "{file}");
    assert!(sandbox.text("out.ttl").contains("void:triples 6 ;"), "{file}");

    assert_eq!(stats["mended"] != 0, MENDED.contains(&name), "{file}");
    let is_invalid = MENDED.contains(&name) || INVALID_BUT_NOT_MENDED.contains(&name);
    let strict = sandbox.run(&format!("{job} --strict"));
    assert_eq!(strict.status, Some(is_invalid.into()), "{file}");
}

#[test]
fn each_case_has_three_boats() {
    let sandbox = Sandbox::new();
    let mut files_checked = 0;
    for group in sandbox.list(&format!("{CASES}/boats")) {
        let folder = format!("{CASES}/boats/{group}");
        for file in sandbox.list(&folder) {
            // That file is no dump, but the context of a JSON-LD file beside it.
            if file != "context.json" {
                assert_has_three_boats(&sandbox, &folder, &file);
                files_checked += 1;
            }
        }
    }
    assert_eq!(files_checked, 28);
}

#[test]
fn trix_is_refused_by_name() {
    Sandbox::new().fails(&format!("statix infer {CASES}/trix.xml"), &["TriX"]);
}

#[test]
fn a_string_broken_over_lines_loses_no_statement() {
    let sandbox = Sandbox::new();
    let job = format!("statix infer {CASES}/readers/turtle-newline-in-string.ttl");
    sandbox.ok(&format!("{job} --stats stats.json"));
    let stats = sandbox.json("stats.json");
    assert_eq!(json!([stats["triples"], stats["skipped"], stats["mended"]]), json!([16, 0, 1]));
    sandbox.fails(&format!("{job} --strict"), &["turtle-newline-in-string.ttl:8:"]);
}
