//! The W3C's test suites for N-Triples, N-Quads, Turtle, TriG and RDF/XML. They are in
//! `../shared/data/w3c-rdf-tests.tar.gz`, where each `manifest.ttl` lists some tests.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::support::{read_file, unpack_shared};
use crate::options::{Format, Options};
use crate::read::agreement::{Plain, plain_triple, unlabelled};

/// The tests that are known to fail. docs/formats.md has the reasons.
const EXCEPTIONS: [&str; 3] =
    ["rdf-element-not-mandatory/test001.rdf", "xml-canon/test001.rdf", "xml-canon/test002.rdf"];

fn find_manifests(folder: &Path, manifests: &mut Vec<PathBuf>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            find_manifests(&path, manifests);
        } else if path.ends_with("manifest.ttl") {
            manifests.push(path);
        }
    }
}

/// Why a test fails, if it does. `kind` is its class, `action` its input, and `result` the N-Quads
/// that the input must be read as.
fn fault(kind: &str, action: &Path, base: &str, result: Option<PathBuf>) -> Option<String> {
    let formats = [
        ("NTriples", Format::NTriples),
        ("NQuads", Format::NQuads),
        ("Turtle", Format::Turtle),
        ("Trig", Format::TriG),
        ("XML", Format::RdfXml),
    ];
    let format = formats.iter().find(|(name, _)| kind.contains(name)).map(|&(_, format)| format);
    let read = |format, strict| {
        let read = read_file(
            action,
            &Options { format, strict, base: Some(base.to_owned()), ..Options::default() },
            true,
        );
        read.map_err(|error| error.to_string()).and_then(|read| match read.bad_lines.first() {
            Some(line) => Err(format!("line {line} is refused")),
            None => Ok(read.statements),
        })
    };
    if kind.contains("Negative") {
        return read(format, true).ok().map(|_| "it is accepted".to_owned());
    }
    let expected = result.map(|result| {
        let quads = oxttl::NQuadsParser::new().for_reader(File::open(result).unwrap());
        unlabelled(&quads.map(|quad| plain_triple(&quad.unwrap().into())).collect::<Vec<Plain>>())
    });
    [(None, false), (None, true), (format, true)].into_iter().find_map(
        |(format, strict)| match read(format, strict) {
            Err(error) => Some(format!("{format:?}, strict {strict}: {error}")),
            Ok(statements) => expected
                .as_ref()
                .filter(|expected| **expected != unlabelled(&statements))
                .map(|_| format!("{format:?}, strict {strict}: other statements")),
        },
    )
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_w3c_suites_pass() {
    let folder = unpack_shared("w3c-rdf-tests.tar.gz");
    let mut passed = 0;
    let mut faults = Vec::new();
    let mut manifests = Vec::new();
    find_manifests(folder.path(), &mut manifests);
    for manifest in manifests {
        let site = "https://w3c.github.io/rdf-tests/";
        let url = format!("{site}{}", manifest.strip_prefix(&folder).unwrap().display());
        let parser = oxttl::TurtleParser::new().lenient().with_base_iri(url).unwrap();
        let triples: Vec<Plain> = parser
            .for_reader(File::open(&manifest).unwrap())
            .map(|triple| plain_triple(&triple.unwrap()))
            .collect();
        let value = |test: &str, key: &str| {
            let is_wanted =
                |[subject, predicate, _]: &&Plain| subject == test && predicate.ends_with(key);
            triples.iter().find(is_wanted).map(|[.., object]| &object[1..])
        };
        let path = |url: &str| folder.path().join(&url[site.len()..]);
        for [.., test] in triples.iter().filter(|[_, predicate, _]| predicate.ends_with("#first")) {
            let Some(kind) = value(test, "#type") else { continue };
            let Some(action) = value(test, "#action") else { continue };
            let result = value(test, "#result").filter(|_| !kind.contains("C14N")).map(path);
            let excepted = EXCEPTIONS.iter().any(|name| action.ends_with(name));
            match fault(kind, &path(action), action, result) {
                Some(fault) if !excepted => faults.push(format!("{action}: {fault}")),
                None if excepted => faults.push(format!("{action} is no exception")),
                _ => passed += 1,
            }
        }
    }
    eprintln!("{passed} tests");
    assert!(
        faults.is_empty() && passed > 1000,
        "{passed} pass, and these do not:\n{}",
        faults.join("\n")
    );
}
