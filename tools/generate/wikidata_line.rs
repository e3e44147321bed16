//! Writes N-Triples in the style of Wikidata, term by term, with made-up words for all text.

use super::statements::HOST;

const RDF_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";
const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
const SYLLABLES: [&str; 16] = [
    "ka", "lo", "mi", "ren", "sa", "tor", "vé", "dun", "el", "ba", "ni", "os", "gra", "pe", "ul",
    "zi",
];

/// Appends lines by chained calls, as in `line.entity(5).predicate(31).entity(1).end()`.
/// A method that completes a term also appends the space after it.
pub struct Line<'a> {
    pub out: &'a mut Vec<u8>,
}

impl Line<'_> {
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.out.extend_from_slice(text.as_bytes());
        self
    }

    pub fn number(&mut self, number: u64) -> &mut Self {
        self.text(itoa::Buffer::new().format(number))
    }

    /// The IRI of an instance or a class, such as `Q5`.
    pub fn entity(&mut self, number: u64) -> &mut Self {
        self.text("<").text(HOST).text("/entity/Q").number(number).text("> ")
    }

    /// The IRI of a predicate, such as `P31`.
    pub fn predicate(&mut self, number: u64) -> &mut Self {
        self.text("<").text(HOST).text("/prop/direct/P").number(number).text("> ")
    }

    pub fn rdf_type(&mut self) -> &mut Self {
        self.text("<").text(RDF_TYPE).text("> ")
    }

    pub fn subclass_of(&mut self) -> &mut Self {
        self.text("<").text(RDFS).text("subClassOf> ")
    }

    /// A made-up word. Each syllable is chosen by four bits of `random`.
    pub fn word(&mut self, random: u64, syllable_count: u64) -> &mut Self {
        for index in 0..syllable_count {
            self.text(SYLLABLES[(random >> (4 * index)) as usize % SYLLABLES.len()]);
        }
        self
    }

    /// The predicate `rdfs:label` and its object.
    pub fn label(&mut self, random: u64, language: &str) -> &mut Self {
        self.text("<").text(RDFS).text("label> ").two_words(random, language)
    }

    /// The predicate `schema:description` and its object.
    pub fn description(&mut self, random: u64, language: &str) -> &mut Self {
        self.text("<http://schema.org/description> ").two_words(random, language)
    }

    /// Closes a literal with the XSD datatype `name`.
    pub fn datatype(&mut self, name: &str) -> &mut Self {
        self.text("\"^^<").text(XSD).text(name).text("> ")
    }

    pub fn end(&mut self) {
        self.text(".\n");
    }

    /// A literal of two words, with a language tag.
    fn two_words(&mut self, random: u64, language: &str) -> &mut Self {
        self.text("\"").word(random, 3).text(" ").word(random >> 12, 4);
        self.text("\"@").text(language).text(" ")
    }
}
