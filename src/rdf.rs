//! Well-known IRIs, and small functions that classify, shorten, check and escape IRIs.

pub(crate) const TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";
pub(crate) const NAMESPACE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
pub(crate) const FIRST: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#first";
pub(crate) const REST: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#rest";
pub(crate) const NIL: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#nil";
pub(crate) const DIR_LANG_STRING: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#dirLangString";
pub(crate) const LANG_STRING: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString";
pub(crate) const SUBCLASS_OF: &str = "http://www.w3.org/2000/01/rdf-schema#subClassOf";
pub(crate) const LABEL: &str = "http://www.w3.org/2000/01/rdf-schema#label";
pub(crate) const SAME_AS: &str = "http://www.w3.org/2002/07/owl#sameAs";
pub(crate) const STRING: &str = "http://www.w3.org/2001/XMLSchema#string";
pub(crate) const RESOURCE: &str = "http://www.w3.org/2000/01/rdf-schema#Resource";
/// The classes that every instance has by definition.
pub(crate) const UNIVERSAL_CLASSES: [&str; 3] = [
    RESOURCE,
    "http://www.w3.org/2002/07/owl#NamedIndividual",
    "http://www.w3.org/2002/07/owl#Thing",
];

/// The vocabulary of Wikidata, and of other Wikibase sites.
///
/// A *claim* is a statement about an entity. A *direct claim* is its simple form: one triple like
/// `wd:Q42 wdt:P31 wd:Q5`, without qualifiers or references.
pub(crate) mod wikibase {
    /// Links the entity of a property to the predicate of its direct claims.
    pub const DIRECT_CLAIM: &str = "http://wikiba.se/ontology#directClaim";
    pub const INSTANCE_OF: &str = "http://www.wikidata.org/prop/direct/P31";
    pub const SUBCLASS_OF: &str = "http://www.wikidata.org/prop/direct/P279";
    /// What the predicates of all Wikidata's claims start with.
    pub const CLAIMS: &str = "http://www.wikidata.org/prop/";
    /// What the predicate of a direct claim contains, on any site.
    const DIRECT: &str = "/prop/direct/";

    /// Lexemes, their forms and their senses have these predicates in place of claims.
    pub const LEXEME_PROPERTIES: [&str; 8] = [
        "http://purl.org/dc/terms/language",
        "http://wikiba.se/ontology#grammaticalFeature",
        "http://wikiba.se/ontology#lemma",
        "http://wikiba.se/ontology#lexicalCategory",
        "http://www.w3.org/2004/02/skos/core#definition",
        "http://www.w3.org/ns/lemon/ontolex#lexicalForm",
        "http://www.w3.org/ns/lemon/ontolex#representation",
        "http://www.w3.org/ns/lemon/ontolex#sense",
    ];

    pub fn is_direct_claim(predicate: &str) -> bool {
        predicate.contains(DIRECT)
    }

    /// The entity that describes the predicate of a direct claim: `wd:P31` for `wdt:P31`.
    pub fn entity_of(predicate: &str) -> Option<String> {
        predicate.split_once(DIRECT).map(|(site, id)| format!("{site}/entity/{id}"))
    }
}

/// What the predicates of a container's members start with: `rdf:_1`, `rdf:_2` and so on.
const MEMBER_PREFIX: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#_";
pub(crate) const FIRST_MEMBER: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#_1";

/// Whether a predicate is a container membership property, such as `rdf:_1`.
pub(crate) fn is_member(predicate: &str) -> bool {
    predicate.starts_with(MEMBER_PREFIX)
}

/// Whether an IRI stands for a blank node (a Skolem IRI), as Wikidata's unknown values do.
#[inline]
pub(crate) fn is_skolem(iri: &str) -> bool {
    iri.contains("/.well-known/genid/")
}

/// Whether `iri` starts with a scheme, and so needs no base.
#[inline(always)]
pub(crate) fn is_absolute(iri: &[u8]) -> bool {
    // These are only shortcuts for the commonest schemes.
    iri.starts_with(b"http:") || iri.starts_with(b"https:") || has_scheme(iri)
}

#[inline(never)]
fn has_scheme(iri: &[u8]) -> bool {
    let in_scheme = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    iri.first().is_some_and(u8::is_ascii_alphabetic)
        && iri.iter().find(|byte| !in_scheme(byte)) == Some(&b':')
}

/// The last part of an IRI, as a short name: `Ship` for `http://example.org/Ship` or `urn:x:Ship`.
/// It follows the last `/` or `#`, or else the last `:`. Separators at the very end are ignored.
pub(crate) fn local_name(iri: &str) -> &str {
    let trimmed = iri.trim_end_matches(['/', '#', ':']);
    match trimmed.rsplit_once(['/', '#']).or_else(|| trimmed.rsplit_once(':')) {
        Some((_, name)) => name,
        None if trimmed.is_empty() => iri,
        None => trimmed,
    }
}

/// Appends `bytes` to `out`, and percent-encodes each that is not ASCII or that `keep` refuses.
pub(crate) fn percent_encode(bytes: &[u8], keep: impl Fn(u8) -> bool, out: &mut String) {
    const HEX: &[u8; 16] = b"0123456789ABCDEF";
    for &byte in bytes {
        if byte.is_ascii() && keep(byte) {
            out.push(char::from(byte));
        } else {
            out.push('%');
            out.push(char::from(HEX[usize::from(byte >> 4)]));
            out.push(char::from(HEX[usize::from(byte & 0xf)]));
        }
    }
}

/// For each byte, whether it is *plain*: valid anywhere after the scheme of an IRI.
pub(crate) const PLAIN: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric()
            || matches!(
                byte,
                b'-' | b'.' | b'_' | b'~' | b'/' | b'!' | b'$' | b'&'..=b',' | b';' | b'=' | b'?'
            );
        byte += 1;
    }
    table
};

/// Whether all bytes of `text` are [`PLAIN`]. The loop has no early exit, and so no branch.
pub(crate) fn is_plain(text: &str) -> bool {
    text.bytes().fold(true, |plain, byte| plain & PLAIN[usize::from(byte)])
}

/// Whether an IRI is an HTTP or HTTPS one of [`PLAIN`] bytes. Nearly all IRIs are, and such an IRI
/// is valid without being parsed.
#[inline]
pub(crate) fn is_plain_http_iri(iri: &str) -> bool {
    iri.strip_prefix("http://").or_else(|| iri.strip_prefix("https://")).is_some_and(is_plain)
}

/// Whether `iri` is a valid absolute IRI.
pub(crate) fn is_valid(iri: &str) -> bool {
    is_plain_http_iri(iri) || oxiri::Iri::parse(iri).is_ok()
}

/// The readers put this character in place of a `:` in a blank node label, where no syntax allows
/// one. Real labels do not use the character, so the repair does not merge two nodes.
pub(crate) const COLON_IN_LABEL: &str = "\u{2040}";

/// Whether a blank node label is valid, and was so before any repair with [`COLON_IN_LABEL`].
pub(crate) fn is_valid_label(label: &str) -> bool {
    !label.contains(':')
        && !label.contains(COLON_IN_LABEL)
        && oxrdf::BlankNodeRef::new(label).is_ok()
}
