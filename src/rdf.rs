//! Well-known IRIs, and what every stage needs to know about IRIs.

pub(crate) const TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";
pub(crate) const LANG_STRING: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString";
pub(crate) const SUBCLASS_OF: &str = "http://www.w3.org/2000/01/rdf-schema#subClassOf";
pub(crate) const LABEL: &str = "http://www.w3.org/2000/01/rdf-schema#label";
pub(crate) const SAME_AS: &str = "http://www.w3.org/2002/07/owl#sameAs";
pub(crate) const STRING: &str = "http://www.w3.org/2001/XMLSchema#string";
/// The classes that every instance has by definition.
pub(crate) const UNIVERSAL_CLASSES: [&str; 3] = [
    "http://www.w3.org/2000/01/rdf-schema#Resource",
    "http://www.w3.org/2002/07/owl#NamedIndividual",
    "http://www.w3.org/2002/07/owl#Thing",
];

/// The layout of Wikidata, and of other Wikibase sites.
pub(crate) mod wikibase {
    pub const DIRECT_CLAIM: &str = "http://wikiba.se/ontology#directClaim";
    pub const INSTANCE_OF: &str = "http://www.wikidata.org/prop/direct/P31";
    pub const SUBCLASS_OF: &str = "http://www.wikidata.org/prop/direct/P279";
    /// What the predicates of all Wikidata's claims start with.
    pub const CLAIMS: &str = "http://www.wikidata.org/prop/";
    const DIRECT: &str = "/prop/direct/";

    pub fn is_direct_claim(predicate: &str) -> bool {
        predicate.contains(DIRECT)
    }

    /// The entity of a direct claim's property.
    pub fn entity_of(predicate: &str) -> Option<String> {
        predicate.split_once(DIRECT).map(|(site, id)| format!("{site}/entity/{id}"))
    }
}

/// What the predicates of a container's members start with: `rdf:_1`, `rdf:_2` and so on.
const MEMBER_PREFIX: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#_";
pub(crate) const FIRST_MEMBER: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#_1";

pub(crate) fn is_member(predicate: &str) -> bool {
    predicate.starts_with(MEMBER_PREFIX)
}

/// Whether `iri` starts with a scheme, and so needs no base.
#[inline]
pub(crate) fn is_absolute(iri: &[u8]) -> bool {
    if iri.starts_with(b"http:") {
        return true;
    }
    let in_scheme = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    iri.first().is_some_and(u8::is_ascii_alphabetic)
        && iri.iter().find(|byte| !in_scheme(byte)) == Some(&b':')
}

/// The last part of an IRI, which is what people call the thing.
pub(crate) fn local_name(iri: &str) -> &str {
    let trimmed = iri.trim_end_matches(['/', '#', ':']);
    let name = trimmed.rsplit(['/', '#']).next().unwrap_or(trimmed);
    let name = if name.len() == trimmed.len() { name.rsplit(':').next() } else { Some(name) };
    name.filter(|name| !name.is_empty()).unwrap_or(iri)
}

/// Appends `bytes` with everything that `keep` refuses percent-encoded.
pub(crate) fn percent_encode(bytes: &[u8], keep: impl Fn(u8) -> bool, out: &mut String) {
    const HEX: &[u8; 16] = b"0123456789ABCDEF";
    for &byte in bytes {
        if byte.is_ascii() && keep(byte) {
            out.push(char::from(byte));
        } else {
            out.extend(
                [b'%', HEX[usize::from(byte >> 4)], HEX[usize::from(byte & 15)]].map(char::from),
            );
        }
    }
}
