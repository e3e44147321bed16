//! JSON-LD's toRdf suite, from `../shared/data/w3c-json-ld-tests.tar.gz`.

use std::fs::{self, File};
use std::path::Path;

use serde_json::Value;

use super::{Plain, plain_triple, read_file, unlabelled, unpack_shared};
use crate::options::{Format, Options};

/// Listed with their reasons in docs/formats.md: those of any reading, and those of a lenient one.
const EXCEPTIONS: [&str; 6] = ["t0122", "t0123", "tc013", "te062", "te091", "tli12"];
const LENIENT_EXCEPTIONS: [&str; 8] =
    ["te111", "te112", "twf01", "twf02", "twf03", "twf04", "twf05", "twf07"];
/// Tests that need an option of the API, which a file cannot ask for.
const OPTIONS: [&str; 4] =
    ["expandContext", "produceGeneralizedRdf", "rdfDirection", "processingMode"];

fn passes(test: &Value, (site, folder): (&str, &Path), strict: bool) -> bool {
    let (input, contexts) =
        (test["input"].as_str().unwrap(), vec![(site.to_owned(), folder.to_owned())]);
    let base =
        Some(test["option"]["base"].as_str().map_or(format!("{site}{input}"), str::to_owned));
    let options =
        Options { strict, base, contexts, format: Some(Format::JsonLd), ..Options::default() };
    let read = read_file(&folder.join(input), &options, true)
        .ok()
        .filter(|read| read.bad_lines.is_empty());
    match test["expect"].as_str() {
        Some(expected) => {
            let quads = oxttl::NQuadsParser::new()
                .lenient()
                .for_reader(File::open(folder.join(expected)).unwrap());
            let expected: Vec<Plain> =
                quads.map(|quad| plain_triple(&quad.unwrap().into())).collect();
            read.is_some_and(|read| unlabelled(&read.statements) == unlabelled(&expected))
        }
        None if test["expectErrorCode"].is_null() => read.is_some(),
        None => read.is_none() || !strict,
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_to_rdf_suite_passes() {
    let unpacked = unpack_shared("w3c-json-ld-tests.tar.gz");
    let folder = unpacked.path().join("tests");
    let manifest: Value =
        serde_json::from_slice(&fs::read(folder.join("toRdf-manifest.jsonld")).unwrap()).unwrap();
    let applies = |test: &&Value| {
        let is_usual =
            |name: &&str| test["option"][name].is_null() || test["option"][name] == "json-ld-1.1";
        test["option"]["specVersion"] != "json-ld-1.0" && OPTIONS.iter().all(is_usual)
    };
    let tests: Vec<&Value> =
        manifest["sequence"].as_array().unwrap().iter().filter(applies).collect();
    let failing = |strict: bool| {
        let fails = |test: &&&Value| {
            !passes(test, (manifest["baseIri"].as_str().unwrap(), &folder), strict)
        };
        tests
            .iter()
            .filter(fails)
            .map(|test| &test["@id"].as_str().unwrap()[1..])
            .collect::<Vec<_>>()
    };
    let lenient = failing(false).into_iter().filter(|id| !EXCEPTIONS.contains(id)).collect();
    assert_eq!(
        (tests.len(), failing(true), lenient),
        (443, EXCEPTIONS.to_vec(), LENIENT_EXCEPTIONS.to_vec())
    );
}
