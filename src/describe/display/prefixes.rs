//! A short prefix for an IRI, to tell it from another of the same name.

use crate::rdf;

/// The customary prefixes that their namespaces do not spell.
const CUSTOMARY: [(&str, &str); 11] = [
    ("http://www.w3.org/1999/02/22-rdf-syntax-ns#", "rdf"),
    ("http://www.w3.org/2000/01/rdf-schema#", "rdfs"),
    ("http://www.w3.org/2001/XMLSchema#", "xsd"),
    ("http://purl.org/dc/elements/1.1/", "dc"),
    ("http://purl.org/dc/terms/", "dcterms"),
    ("http://dbpedia.org/ontology/", "dbo"),
    ("http://dbpedia.org/property/", "dbp"),
    ("http://www.wikidata.org/entity/", "wd"),
    ("http://www.wikidata.org/prop/direct/", "wdt"),
    ("http://www.wikidata.org/prop/", "p"),
    ("http://www.wikidata.org/prop/statement/", "ps"),
];
/// Parts of a namespace that many have.
const COMMONPLACE: [&str; 16] = [
    "class",
    "classes",
    "core",
    "def",
    "id",
    "ns",
    "onto",
    "ontologies",
    "ontology",
    "property",
    "resource",
    "schema",
    "terms",
    "vocab",
    "vocabulary",
    "www",
];

pub(super) fn namespace(iri: &str) -> &str {
    &iri[..iri.rfind(rdf::local_name(iri)).unwrap_or(0)]
}

/// The last telling folder of its namespace, or else the first such part of its host.
pub(super) fn prefix(iri: &str) -> &str {
    let namespace = namespace(iri);
    if let Some((_, known)) = CUSTOMARY.iter().find(|(own, _)| *own == namespace) {
        return known;
    }
    let (host, path) = match namespace.split_once("://") {
        Some((_, rest)) => rest.split_once('/').unwrap_or((rest, "")),
        None => ("", namespace),
    };
    let folders = path.rsplit(['/', '#', ':']).filter_map(|folder| folder.split('.').next());
    let parts = folders.chain(host.rsplit_once('.').map_or(host, |own| own.0).split('.'));
    let mut words = parts.filter(|part| part.starts_with(char::is_alphabetic));
    words.clone().find(|word| !COMMONPLACE.contains(word)).or(words.next_back()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_is_the_customary_one_or_the_telling_part() {
        let cases = [
            ("http://xmlns.com/foaf/0.1/name", "foaf"),
            ("https://schema.org/name", "schema"),
            ("http://www.w3.org/2004/02/skos/core#note", "skos"),
            ("http://data.doremus.org/ontology#M1", "data"),
            ("http://purl.org/dc/terms/title", "dcterms"),
            ("http://e.org/wine.owl#Red", "wine"),
            ("urn:isbn:12", "isbn"),
        ];
        cases.iter().for_each(|&(iri, expected)| assert_eq!(prefix(iri), expected));
    }
}
