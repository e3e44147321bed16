//! Tiny documents that several tests vary or damage.

/// Three statements about two subjects. [`XML`] and [`JSON_LD`] have the same subjects and
/// predicates if their base IRI is `http://e.org/`.
pub const N_TRIPLES: &str = r#"<http://e.org/é> <http://e.org/p> "café" .
<http://e.org/é> <http://e.org/q> <http://e.org/b> .
<http://e.org/b> <http://e.org/r> "x"@en .
"#;

pub const XML: &str = concat!(
    r#"<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE rdf:RDF [<!ENTITY e 'http://e.org/'>]>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://e.org/">
  <!-- <not> an element -->
  <rdf:Description rdf:about="&e;é"><p><![CDATA[café <br>]]></p>"#,
    r#"<q rdf:resource="&e;b"/></rdf:Description>
  <rdf:Description rdf:about="b"><r xml:lang="en">x</r></rdf:Description>
</rdf:RDF>"#
);

pub const JSON_LD: &str = concat!(
    r#"{"@graph": [{"@id": "é", "p": "café", "q": {"@id": "b"}}, {"@id": "b", "r": "x"}], "#,
    r#""@context": {"@vocab": "http://e.org/"}}"#
);

/// A JSON-LD document of one statement, which refers to its context by `address`.
pub fn json_ld_with_context(address: &str) -> Vec<u8> {
    format!(r#"{{"@context": "{address}", "@id": "http://e.org/a", "name": "x"}}"#).into()
}
