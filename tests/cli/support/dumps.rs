//! Builds the N-Triples text that the tests give to the program.

use std::path::{Path, PathBuf};

use clap::Parser;
use xxhash_rust::xxh3::xxh3_64;

use crate::dump::{Args, Dump};

/// `rdf:type`, as N-Triples writes it.
pub const TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";

/// The synthetic dump that `tools/generate` writes when it is given `flags`.
pub fn generated(flags: &str) -> String {
    let args = Args::parse_from(["generate"].into_iter().chain(flags.split(' ')));
    let mut text = Vec::new();
    Dump::new(args).write(&mut text).unwrap();
    String::from_utf8(text).unwrap()
}

/// `count` subjects that all have the same classes and properties, each a list of words.
///
/// `things("city", 2, "City", "mayor area")` describes `city0` and `city1`. Each is a `City`, and
/// has the literal `"v"` as its `mayor` and its `area`. All IRIs are under `http://e.org/`.
pub fn things(name: &str, count: usize, classes: &str, properties: &str) -> String {
    let mut text = String::new();
    for number in 0..count {
        let subject = format!("<http://e.org/{name}{number}>");
        for class in classes.split_whitespace() {
            text += &format!("{subject} {TYPE} <http://e.org/{class}> .\n");
        }
        for property in properties.split_whitespace() {
            text += &format!("{subject} <http://e.org/{property}> \"v\" .\n");
        }
    }
    text
}

/// Expands short `subject predicate object` lines, such as `rex a Dog`, to N-Triples.
///
/// `a`, `label` and `subClassOf` are the terms of RDF and RDFS. Any other bare word is an IRI under
/// `http://e.org/`. A term in N-Triples syntax stays as it is.
pub fn triples(lines: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut text = String::new();
    for line in lines {
        for word in line.as_ref().splitn(3, ' ') {
            text += &expand_term(word);
            text += " ";
        }
        text += ".\n";
    }
    text
}

fn expand_term(word: &str) -> String {
    match word {
        "a" => TYPE.to_owned(),
        "label" | "subClassOf" => format!("<http://www.w3.org/2000/01/rdf-schema#{word}>"),
        _ if word.starts_with(['<', '"', '_']) => word.to_owned(),
        _ => format!("<http://e.org/{word}>"),
    }
}

/// One statement, whose three terms are written as for [`triples`].
pub fn link(subject: &str, predicate: &str, object: &str) -> String {
    triples([format!("{subject} {predicate} {object}")])
}

/// Twenty people, ten cities, and two more people, `new0` and `new1`, who have no class.
pub fn people_and_cities() -> String {
    [
        things("person", 20, "Person", "name born knows"),
        things("city", 10, "City", "mayor area"),
        things("new", 2, "", "name born knows"),
    ]
    .concat()
}

/// Divides N-Triples in two by a hash of the subject.
pub fn halves_by_subject(text: &str) -> (String, String) {
    text.split_inclusive('\n').partition(|line| {
        let subject = line.split(' ').next().unwrap();
        xxh3_64(subject.as_bytes()) & 1 == 1
    })
}

/// The folder of public datasets. The tests that need it are ignored unless they are asked for.
pub fn shared_data() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../shared/data")
        .canonicalize()
        .expect("../shared/data is absent")
}
