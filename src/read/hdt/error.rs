//! Why an HDT file cannot be read, and what the user can do about it.

#[derive(Debug, thiserror::Error)]
pub(super) enum HdtError {
    #[error("the HDT file is truncated; fetch the file again")]
    Truncated,
    #[error("the HDT file is damaged: a checksum is wrong; fetch the file again")]
    Damaged,
    /// The dictionary has an unsupported format, whose IRI has this local name.
    #[error(
        "the HDT file has a dictionary of the kind {0}, and only dictionaryFour can be read; \
         convert it to N-Triples with the hdt2rdf of {tool}",
        tool = converter(.0)
    )]
    Dictionary(String),
    #[error(
        "the HDT file is not of the usual kind, with front-coded terms and bitmap triples in the \
         order SPO; convert it to N-Triples with the hdt2rdf of the library that wrote it"
    )]
    Unusual,
}

/// The library that can convert a file with this kind of dictionary.
///
/// Each library reads `dictionaryFour` and some kinds that the others lack.
fn converter(dictionary: &str) -> &'static str {
    match dictionary {
        "dictionaryPlain" | "dictionaryLiteral" => "hdt-cpp",
        "dictionaryMult" | "dictionaryFourPsfc" | "dictionaryFourQuad" => "hdt-java or qEndpoint",
        _ if dictionary.starts_with("dictionaryMultLang") => "qEndpoint",
        _ => "the library that wrote it",
    }
}
