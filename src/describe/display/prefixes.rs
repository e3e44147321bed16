//! Guesses a short prefix from an IRI, to tell it from another IRI with the same local name. For
//! example, `http://xmlns.com/foaf/0.1/name` gets `foaf`, and is then shown as `foaf:name`.

use crate::rdf;

/// Namespaces whose customary prefix cannot be guessed from their text.
const CUSTOMARY_PREFIXES: [(&str, &str); 11] = [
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
/// Words that occur in too many namespaces to identify one.
const GENERIC_PARTS: [&str; 16] = [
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

/// The part of an IRI before its local name.
pub(super) fn namespace(iri: &str) -> &str {
    &iri[..iri.rfind(rdf::local_name(iri)).unwrap_or(0)]
}

/// The customary prefix of an IRI's namespace, if it has one. Otherwise this is the first part that
/// is not generic, searching the path from right to left and then the host from left to right.
pub(super) fn prefix(iri: &str) -> &str {
    let namespace = namespace(iri);
    if let Some((_, prefix)) = CUSTOMARY_PREFIXES.iter().find(|(known, _)| *known == namespace) {
        return prefix;
    }
    let (host, path) = match namespace.split_once("://") {
        Some((_, after_scheme)) => after_scheme.split_once('/').unwrap_or((after_scheme, "")),
        None => ("", namespace),
    };
    // A file's extension and the top-level domain are left out.
    let folders = path.rsplit(['/', '#', ':']).filter_map(|folder| folder.split('.').next());
    let domains = host.rsplit_once('.').map_or(host, |(domains, _)| domains).split('.');
    let mut words = folders.chain(domains).filter(|part| part.starts_with(char::is_alphabetic));
    let specific_word = words.clone().find(|word| !GENERIC_PARTS.contains(word));
    specific_word.or(words.next_back()).unwrap_or_default()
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
        for (iri, expected) in cases {
            assert_eq!(prefix(iri), expected);
        }
    }
}
