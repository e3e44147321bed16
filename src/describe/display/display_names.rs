//! The display name of each term, which is a predicate, class or datatype of the dump's vocabulary.
//!
//! A term is shown by its label, or else by its local name. Where two properties or two classes
//! would look the same, both move on to a longer form, until all look different:
//! `name`, `foaf:name`, `name (P2561)`, `<http://xmlns.com/foaf/0.1/name>`.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::labels::Labels;
use super::prefixes::{namespace, prefix};
use crate::bidi;
use crate::error::Result;
use crate::ingest::{Role, Vocabulary};
use crate::rdf;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

const MAX_CHARS: usize = 60;
/// A property whose name ends in one of these cannot be inverted as `is ... of`.
const PREPOSITIONS: [&str; 11] =
    ["of", "by", "in", "to", "on", "at", "as", "for", "from", "with", "about"];
const LABELS_PER_BATCH: usize = 256;
const NAMES_PER_BATCH: usize = 1024;

/// The ways to show a term, from the shortest to the longest.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Plain,
    Prefixed,
    WithLocalName,
    Iri,
}

/// The display names of all terms of a vocabulary.
pub(crate) struct DisplayNames<'a> {
    pub labels: Labels,
    vocabulary: &'a Vocabulary,
    /// For each term, its display name in UTF-8.
    names: Rows<u8>,
}

impl<'a> DisplayNames<'a> {
    pub fn new(store: &Store, vocabulary: &'a Vocabulary, labels: Labels) -> Result<Self> {
        let term_count = vocabulary.terms.len();
        // Finding a label takes a search among all instances, so it is done once for each term.
        let plain_names = Rows::from_fn(store, term_count, LABELS_PER_BATCH, |term, out| {
            out.extend_from_slice(plain_name(&labels, vocabulary.term(term as u32)).as_bytes());
        })?;
        let forms = vec![Form::Plain; term_count];
        let mut draft = DraftNames { vocabulary, labels: &labels, plain_names, forms };
        draft.disambiguate(store)?;
        let names = Rows::from_fn(store, term_count, NAMES_PER_BATCH, |term, out| {
            out.extend_from_slice(draft.name(term as u32).as_bytes());
        })?;
        Ok(Self { labels, vocabulary, names })
    }

    /// The display name of a term, given its number in the vocabulary.
    pub fn term(&self, term: u32) -> &str {
        std::str::from_utf8(self.names.view().row(term as usize)).unwrap_or_default()
    }

    /// The display name of a class, given its number among the classes.
    pub fn class(&self, number: u32) -> &str {
        self.term(self.vocabulary.class_items()[number as usize].term)
    }

    /// The display name of any IRI. Only those of the vocabulary are sure to be unambiguous.
    pub fn iri(&self, iri: &str) -> String {
        match self.vocabulary.find(iri) {
            Some(term) => self.term(term).to_owned(),
            None => plain_name(&self.labels, iri),
        }
    }

    /// The display name of a property with its direction: `author`, or `is author of` if it is
    /// incoming. Where that would read badly, it is `object of “written by”`.
    pub fn property(&self, term: u32, incoming: bool) -> String {
        let name = self.term(term);
        if !incoming {
            return name.to_owned();
        }
        let is_verb_phrase = name.rsplit_once(' ').is_some_and(|(start, last_word)| {
            PREPOSITIONS.contains(&last_word)
                || start.starts_with("has")
                || start.starts_with("is ")
        });
        if is_verb_phrase { format!("object of “{name}”") } else { format!("is {name} of") }
    }
}

/// Display names that may still collide.
struct DraftNames<'a> {
    vocabulary: &'a Vocabulary,
    labels: &'a Labels,
    plain_names: Rows<u8>,
    /// The current form of each term.
    forms: Vec<Form>,
}

impl DraftNames<'_> {
    fn name(&self, term: u32) -> String {
        let iri = self.vocabulary.term(term);
        let plain =
            std::str::from_utf8(self.plain_names.view().row(term as usize)).unwrap_or_default();
        match self.forms[term as usize] {
            Form::Plain => plain.to_owned(),
            Form::Prefixed => format!("{}:{plain}", prefix(iri)),
            Form::WithLocalName => format!("{plain} ({})", rdf::local_name(iri)),
            Form::Iri => format!("<{iri}>"),
        }
    }

    /// Lengthens colliding names, round by round. Collisions are found by sorting the names'
    /// hashes.
    fn disambiguate(&mut self, store: &Store) -> Result<()> {
        let items = self.vocabulary.items.iter();
        let shown = items.filter(|item| item.role.is_outgoing() || item.role == Role::Class);
        let usages = shown.map(|item| [item.term, u32::from(item.role == Role::Class)]);
        let mut usages = Array::collect(store, usages)?;
        usages.dedup();
        loop {
            // A class may share its name with a property, as "country" does in Wikidata, so the two
            // are hashed with different seeds.
            let mut hashed = Array::build(store, usages.len(), |index| {
                let [term, is_class] = usages[index];
                [xxh3_64_with_seed(self.name(term).as_bytes(), is_class.into()), term.into()]
            })?;
            parallel::sort(&mut hashed, Ord::cmp)?;
            let mut has_changed = false;
            for colliding in hashed.chunk_by(|[left, _], [right, _]| left == right) {
                if colliding.len() > 1 {
                    has_changed |= self.lengthen(colliding.iter().map(|&[_, term]| term as u32));
                }
            }
            if !has_changed {
                return Ok(());
            }
        }
    }

    /// Gives each of some colliding terms the next form that can help. Returns whether any changed.
    fn lengthen(&mut self, terms: impl Iterator<Item = u32> + Clone) -> bool {
        let vocabulary = self.vocabulary;
        let mut namespaces = terms.clone().map(|term| namespace(vocabulary.term(term)));
        let first_namespace = namespaces.next();
        let namespaces_differ = namespaces.any(|namespace| Some(namespace) != first_namespace);
        let mut has_changed = false;
        for term in terms {
            let form = &mut self.forms[term as usize];
            has_changed |= *form != Form::Iri;
            *form = match *form {
                Form::Plain if namespaces_differ => Form::Prefixed,
                Form::Plain | Form::Prefixed if self.labels.of(vocabulary.term(term)).is_some() => {
                    Form::WithLocalName
                }
                _ => Form::Iri,
            };
        }
        has_changed
    }
}

fn plain_name(labels: &Labels, iri: &str) -> String {
    shortened(labels.of(iri).unwrap_or(rdf::local_name(iri)))
}

/// Puts text on one line, and cuts it after [`MAX_CHARS`] characters. Unicode's bidirectional
/// controls are removed, as they would reorder the text that follows.
pub(crate) fn shortened(text: &str) -> String {
    let text = bidi::replace(text, |_| String::new());
    let words: Vec<&str> = text.split_whitespace().take(MAX_CHARS).collect();
    let mut text = words.join(" ");
    if let Some((end, _)) = text.char_indices().nth(MAX_CHARS) {
        text.replace_range(end.., "…");
    }
    text
}
