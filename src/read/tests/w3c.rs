//! The W3C syntax suites. They are in `../shared/data/w3c-rdf-tests.tar.gz`.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::{Plain, plain_triple, read_file, unlabelled, unpack_shared};
use crate::options::{Format, Options};

/// Listed with their reasons in docs/formats.md.
const EXCEPTIONS: [&str; 3] =
    ["rdf-element-not-mandatory/test001.rdf", "xml-canon/test001.rdf", "xml-canon/test002.rdf"];

fn manifests(folder: &Path, found: &mut Vec<PathBuf>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            manifests(&path, found);
        } else if path.ends_with("manifest.ttl") {
            found.push(path);
        }
    }
}

/// Why a test fails, if it does.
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
            Ok(found) => expected
                .as_ref()
                .filter(|expected| **expected != unlabelled(&found))
                .map(|_| format!("{format:?}, strict {strict}: other statements")),
        },
    )
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_w3c_suites_pass() {
    let folder = unpack_shared("w3c-rdf-tests.tar.gz");
    let (mut found, mut count, mut faults) = (Vec::new(), 0, Vec::new());
    manifests(folder.path(), &mut found);
    for manifest in found {
        let site = "https://w3c.github.io/rdf-tests/";
        let url = format!("{site}{}", manifest.strip_prefix(&folder).unwrap().display());
        let parser = oxttl::TurtleParser::new().lenient().with_base_iri(url).unwrap();
        let all: Vec<Plain> = parser
            .for_reader(File::open(&manifest).unwrap())
            .map(|triple| plain_triple(&triple.unwrap()))
            .collect();
        let value = |test: &str, key: &str| {
            all.iter().find(|[s, p, _]| s == test && p.ends_with(key)).map(|[.., o]| &o[1..])
        };
        let path = |url: &str| folder.path().join(&url[site.len()..]);
        for [.., test] in all.iter().filter(|[_, predicate, _]| predicate.ends_with("#first")) {
            let (Some(kind), Some(action)) = (value(test, "#type"), value(test, "#action")) else {
                continue;
            };
            let result = value(test, "#result").filter(|_| !kind.contains("C14N")).map(path);
            let excepted = EXCEPTIONS.iter().any(|name| action.ends_with(name));
            match fault(kind, &path(action), action, result) {
                Some(fault) if !excepted => faults.push(format!("{action}: {fault}")),
                None if excepted => faults.push(format!("{action} is no exception")),
                _ => count += 1,
            }
        }
    }
    eprintln!("{count} tests");
    assert!(
        faults.is_empty() && count > 1000,
        "{count} pass, and these do not:\n{}",
        faults.join("\n")
    );
}
