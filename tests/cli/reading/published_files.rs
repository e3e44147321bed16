//! Files of kinds that publishers ship, JSON-LD contexts, and `--keep-going`.

use serde_json::json;

use crate::support::packing::{compressed, tar, zip};
use crate::support::sandbox::*;

const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/cases");
/// Plain in meaning, and refused under `--strict`.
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
const SEVERAL_DOCUMENTS: [&str; 2] = ["jsonld-lines", "xml-per-line"];

#[test]
fn each_case_has_three_boats() {
    let (sandbox, mut count) = (Sandbox::new(), 0);
    for file in sandbox.list(CASES) {
        let (name, job) = (file.split('.').next().unwrap(), format!("statix infer {CASES}/{file}"));
        if ["context", "readers", "trix", "wikibase"].contains(&name) {
            continue;
        }
        let table = sandbox.ok(&format!("{job} -o - -o out.json -o out.ttl --stats stats.json"));
        let stats = sandbox.json("stats.json");
        let (triples, dropped) = (
            if name == "repeats-void" { 12 } else { 6 },
            if name == "jsonld-unmapped-keys" { 3 } else { 0 },
        );
        assert_eq!(
            json!([stats["triples"], stats["instances"], stats["skipped"], stats["dropped"]]),
            json!([triples, 3, 0, dropped]),
            "{file}"
        );
        assert!(
            table
                .lines()
                .skip(1)
                .all(|line| line.starts_with("<http://example.org/") || line.starts_with("_:")),
            "{file}"
        );
        assert_eq!(
            sandbox.json("out.json")["types"][0]["properties"][0]["iri"],
            "http://example.org/name",
            "{file}"
        );
        assert!(sandbox.text("out.ttl").contains("void:triples 6 ;"), "{file}");
        assert_eq!(stats["mended"] != 0, MENDED.contains(&name), "{file}");
        let is_invalid = MENDED.contains(&name)
            || SEVERAL_DOCUMENTS.contains(&name)
            || ["encoded-iri", "langstring-no-tag"].contains(&name);
        assert_eq!(
            sandbox.run(&format!("{job} --strict")).status,
            Some(is_invalid.into()),
            "{file}"
        );
        count += 1;
    }
    assert_eq!(count, 28);
    sandbox.fails(&format!("statix infer {CASES}/trix.xml"), 1, &["TriX"]);
}

#[test]
fn a_string_broken_over_lines_costs_nothing() {
    let sandbox = Sandbox::new();
    let job = format!("statix infer {CASES}/readers/turtle-newline-in-string.ttl");
    sandbox.ok(&format!("{job} --stats stats.json"));
    let stats = sandbox.json("stats.json");
    assert_eq!(json!([stats["triples"], stats["skipped"], stats["mended"]]), json!([16, 0, 1]));
    sandbox.fails(&format!("{job} --strict"), 1, &["turtle-newline-in-string.ttl:8:"]);
}

const CONTEXT: &[u8] = br#"{"@context": {"@vocab": "http://e.org/"}}"#;

fn naming(context: &str) -> Vec<u8> {
    format!(r#"{{"@context": "{context}", "@id": "http://e.org/a", "name": "x"}}"#).into()
}

#[test]
fn a_context_comes_from_the_input_or_the_flag_and_nowhere_else() {
    let sandbox = Sandbox::with("my context.json", CONTEXT);
    let members =
        [("data/a.jsonld", &naming("../my%20context.json")[..]), ("my context.json", CONTEXT)];
    members.iter().for_each(|(name, bytes)| sandbox.put(&format!("in/{name}"), bytes));
    sandbox.put("a.zip", zip(&members));
    sandbox.put("a.tar.gz", gzip(tar(&members)));
    sandbox.put("remote.jsonld", naming("http://example.invalid/c?v=1"));
    for job in [
        "in",
        "in --base http://b.org/data/",
        "a.zip",
        "a.tar.gz",
        "remote.jsonld --context 'http://example.invalid/c?v=1=my context.json'",
    ] {
        if job.contains("--base") {
            sandbox.put("in/data/a.jsonld", naming("c.json"));
            sandbox.put("in/data/c.json", CONTEXT);
        }
        assert!(sandbox.ok(&format!("statix infer {job}")).starts_with("1 triple,"), "{job}");
    }
    sandbox.fails(
        "statix infer remote.jsonld",
        1,
        &["--context http://example.invalid/c?v=1=FILE"],
    );
    sandbox.ok("ln -s '../../my context.json' in/data/link.json");
    for outside in [
        "../../my%20context.json",
        "link.json",
        &format!("file://{}", sandbox.path("my%20context.json").display()),
    ] {
        sandbox.put("in/data/a.jsonld", naming(outside));
        sandbox.fails("statix infer in/data/a.jsonld", 1, &["not within the input", "--context"]);
    }
}

#[test]
fn kept_work_follows_the_context_beside_the_input() {
    let sandbox = Sandbox::with("a.jsonld", naming("contexts/c.json"));
    sandbox.put("b.nt", things("b", 1, "", "p"));
    let job = "statix infer a.jsonld b.nt --keep-going --work w -o - --to json";
    assert!(!sandbox.ok(job).contains("/name"));
    for vocabulary in ["http://one.org/", "http://two.org/"] {
        sandbox.put("contexts/c.json", json!({"@context": {"@vocab": vocabulary}}).to_string());
        assert!(sandbox.ok(job).contains(&format!("{vocabulary}name")), "{vocabulary}");
        sandbox.put("unrelated.json", vocabulary);
        assert!(sandbox.run(job).err.contains("reusing the work"));
    }
    std::fs::remove_file(sandbox.path("contexts/c.json")).unwrap();
    assert!(!sandbox.ok(job).contains("/name"));
}

#[test]
fn keep_going_lists_each_failed_file_with_what_was_kept() {
    let (good, long) =
        (things("a", 3, "", "p"), compressed("gz", things("b", 40_000, "", "q").as_bytes()));
    let xml = std::fs::read_to_string(format!("{CASES}/xml-bare-attributes.rdf"))
        .unwrap()
        .replace("2</ex:name>", "2</ex:\u{1}>");
    let sandbox = Sandbox::with("in/a.nt", &good);
    sandbox.put("in/b.nt.gz", &long[..long.len() / 2]);
    sandbox.put(
        "in/c.tar",
        tar(&[
            ("page.ttl", b"<html><body>Gone</body></html>"),
            ("x.rdf", xml.as_bytes()),
            ("y.nt", good.as_bytes()),
        ]),
    );
    sandbox.put("in/d.jsonld", naming("http://example.invalid/"));
    let job = "statix infer in --work w -o out.html --stats stats.json";
    assert!(sandbox.run(job).err.contains("--keep-going"));
    let outcome = sandbox.run(&format!("{job} --keep-going"));
    let stats = sandbox.json("stats.json");
    let failed = stats["failed_files"].as_array().unwrap();
    let kept = failed[0]["triples_kept"].as_u64().unwrap();
    assert_eq!(
        json!(
            failed.iter().map(|own| json!([own["file"], own["triples_kept"]])).collect::<Vec<_>>()
        ),
        json!([
            ["in/b.nt.gz", kept],
            ["in/c.tar/page.ttl", 0],
            ["in/c.tar/x.rdf", 5],
            ["in/d.jsonld", 0]
        ])
    );
    assert!(kept > 9000 && stats["triples"] == kept + 11 && stats["failed"] == 4, "{stats}");
    assert!(
        outcome.err.contains("x.rdf: not read whole, 5 statements kept: line 5:")
            && !outcome.err.contains('\u{1}'),
        "{}",
        outcome.err
    );
    assert!(sandbox.text("out.html").contains("c.tar/page.ttl"));
    assert_eq!(sandbox.run(job).status, Some(1));
    sandbox.fails("statix infer in/d.jsonld --keep-going", 1, &["remote context"]);
}
