//! JSON-LD: the cutting into blocks against oxjsonld, and the W3C's toRdf suite, which is in
//! `../shared/data/w3c-json-ld-tests.tar.gz`.

use std::fs::{self, File};
use std::path::Path;

use serde_json::Value;

use super::support::{read_file, read_text, unpack_shared};
use crate::options::{Format, Options};
use crate::read::agreement::{Plain, plain_triple, unlabelled};

/// The tests that any reading fails. docs/formats.md has the reasons.
const EXCEPTIONS: [&str; 6] = ["t0122", "t0123", "tc013", "te062", "te091", "tli12"];
/// The tests that a lenient reading fails as well.
const LENIENT_EXCEPTIONS: [&str; 8] =
    ["te111", "te112", "twf01", "twf02", "twf03", "twf04", "twf05", "twf07"];
/// Options of the API, which a file cannot ask for. A test that needs one is left out.
const API_OPTIONS: [&str; 4] =
    ["expandContext", "produceGeneralizedRdf", "rdfDirection", "processingMode"];

#[test]
fn json_ld_in_blocks_is_json_ld_in_one_piece() {
    let node = |number: usize| {
        let label = number % 5;
        let values = format!(r#"["],\\\"{{", {{"q": {number}}}, {{"@id": "_:b{label}"}}]"#);
        format!(r#"{{"@id": "s{number}", "p": {values}}}"#)
    };
    let nodes = (0..6000).map(node).collect::<Vec<_>>().join(",\n");
    let context = r#"{"@vocab": "http://v/"}"#;
    let text =
        format!("{{\"@id\": \"g\", \"p\": 1,\n\"@graph\": [{nodes}],\n\"@context\": {context}}}");
    let parser = oxjsonld::JsonLdParser::new().with_base_iri("http://base/").unwrap();
    let whole: Vec<Plain> =
        parser.for_slice(&text).map(|quad| plain_triple(&quad.unwrap().into())).collect();
    let read = read_text(&text, false);
    assert_eq!((read.statements.len(), whole.len()), (24_001, 24_001));
    assert!(unlabelled(&read.statements) == unlabelled(&whole));
    assert_eq!(read_text(text.replace("\"s5000\"", "s5000"), false).bad_lines, [5002]);
}

/// Whether a test of the manifest passes. `folder` is the local copy of the URL `site`.
fn passes(test: &Value, site: &str, folder: &Path, strict: bool) -> bool {
    let input = test["input"].as_str().unwrap();
    let base = test["option"]["base"].as_str().map_or(format!("{site}{input}"), str::to_owned);
    let options = Options {
        strict,
        base: Some(base),
        contexts: vec![(site.to_owned(), folder.to_owned())],
        format: Some(Format::JsonLd),
        ..Options::default()
    };
    let accepted = read_file(&folder.join(input), &options, true)
        .ok()
        .filter(|read| read.bad_lines.is_empty());
    match test["expect"].as_str() {
        Some(expected) => {
            let file = File::open(folder.join(expected)).unwrap();
            let quads = oxttl::NQuadsParser::new().lenient().for_reader(file);
            let expected: Vec<Plain> =
                quads.map(|quad| plain_triple(&quad.unwrap().into())).collect();
            accepted.is_some_and(|read| unlabelled(&read.statements) == unlabelled(&expected))
        }
        None if test["expectErrorCode"].is_null() => accepted.is_some(),
        None => accepted.is_none() || !strict,
    }
}

fn applies(test: &Value) -> bool {
    let options = &test["option"];
    let is_default = |name: &&str| options[name].is_null() || options[name] == "json-ld-1.1";
    options["specVersion"] != "json-ld-1.0" && API_OPTIONS.iter().all(is_default)
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_to_rdf_suite_passes() {
    let unpacked = unpack_shared("w3c-json-ld-tests.tar.gz");
    let folder = unpacked.path().join("tests");
    let manifest: Value =
        serde_json::from_slice(&fs::read(folder.join("toRdf-manifest.jsonld")).unwrap()).unwrap();
    let site = manifest["baseIri"].as_str().unwrap();
    let tests: Vec<&Value> =
        manifest["sequence"].as_array().unwrap().iter().filter(|test| applies(test)).collect();
    let failing_ids = |strict: bool| -> Vec<&str> {
        let failing = tests.iter().filter(|test| !passes(test, site, &folder, strict));
        failing.map(|test| test["@id"].as_str().unwrap().trim_start_matches('#')).collect()
    };
    assert_eq!(tests.len(), 443);
    assert_eq!(failing_ids(true), EXCEPTIONS);
    let mut failing_leniently = failing_ids(false);
    failing_leniently.retain(|id| !EXCEPTIONS.contains(id));
    assert_eq!(failing_leniently, LENIENT_EXCEPTIONS);
}
