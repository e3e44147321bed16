//! What people read for each property and class: its label or its local name, and more where two
//! would look the same.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Labels;
use super::prefixes::{namespace, prefix};
use crate::bidi;
use crate::error::Result;
use crate::ingest::{Role, Vocabulary};
use crate::rdf;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

const MOST_CHARS: usize = 60;
/// An incoming property is `is author of`, unless its name has an ending such as these.
const PREPOSITIONS: [&str; 11] =
    ["of", "by", "in", "to", "on", "at", "as", "for", "from", "with", "about"];

/// The ways to write a term, from the plainest on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Plain,
    Prefixed,
    WithLocalName,
    Iri,
}

pub(crate) struct Words<'a> {
    pub labels: Labels,
    vocabulary: &'a Vocabulary,
    rows: Rows<u8>,
}

/// Text on one line, not too long, and with nothing that would reorder the rest of a name.
pub(super) fn shortened(text: &str) -> String {
    let text = bidi::replace(text, |_| String::new());
    let words: Vec<&str> = text.split_whitespace().take(MOST_CHARS).collect();
    let mut text = words.join(" ");
    if let Some((end, _)) = text.char_indices().nth(MOST_CHARS) {
        text.replace_range(end.., "…");
    }
    text
}

fn plain(labels: &Labels, iri: &str) -> String {
    shortened(labels.of(iri).unwrap_or(rdf::local_name(iri)))
}

fn written(iri: &str, plain: &str, form: Form) -> String {
    match form {
        Form::Plain => plain.to_owned(),
        Form::Prefixed => format!("{}:{plain}", prefix(iri)),
        Form::WithLocalName => format!("{plain} ({})", rdf::local_name(iri)),
        Form::Iri => format!("<{iri}>"),
    }
}

impl<'a> Words<'a> {
    pub fn new(store: &Store, vocabulary: &'a Vocabulary, labels: Labels) -> Result<Self> {
        // A class may look like a property, as "country" does in Wikidata.
        let roles = vocabulary
            .items
            .iter()
            .filter(|item| item.role.is_outgoing() || item.role == Role::Class);
        let mut uses = Array::collect(
            store,
            roles.map(|item| [item.term, u32::from(item.role == Role::Class)]),
        )?;
        uses.dedup();
        let mut forms = vec![Form::Plain; vocabulary.terms.len()];
        // Finding a label takes a search among all instances, so it is done once for each term.
        let plain_words = Rows::from_fn(store, forms.len(), 256, |term, out| {
            out.extend_from_slice(plain(&labels, vocabulary.term(term as u32)).as_bytes());
        })?;
        let word = |term: u32, forms: &[Form]| {
            let plain =
                std::str::from_utf8(plain_words.view().row(term as usize)).unwrap_or_default();
            written(vocabulary.term(term), plain, forms[term as usize])
        };
        loop {
            let mut looks = Array::build(store, uses.len(), |at| {
                let [term, kind] = uses[at];
                [xxh3_64_with_seed(word(term, &forms).as_bytes(), kind.into()), term.into()]
            })?;
            parallel::sort(&mut looks, Ord::cmp)?;
            let mut changed = false;
            for same in looks.chunk_by(|a, b| a[0] == b[0]).filter(|same| same.len() > 1) {
                let iri = |look: &[u64; 2]| vocabulary.term(look[1] as u32);
                let one_namespace =
                    same.iter().all(|own| namespace(iri(own)) == namespace(iri(&same[0])));
                for own in same {
                    let form = &mut forms[own[1] as usize];
                    changed |= *form != Form::Iri;
                    *form = match *form {
                        Form::Plain if !one_namespace => Form::Prefixed,
                        Form::Plain | Form::Prefixed if labels.of(iri(own)).is_some() => {
                            Form::WithLocalName
                        }
                        _ => Form::Iri,
                    };
                }
            }
            if !changed {
                break;
            }
        }
        let rows = Rows::from_fn(store, forms.len(), 1024, |term, out| {
            out.extend_from_slice(word(term as u32, &forms).as_bytes());
        })?;
        Ok(Self { labels, vocabulary, rows })
    }

    pub fn term(&self, term: u32) -> &str {
        std::str::from_utf8(self.rows.view().row(term as usize)).unwrap_or_default()
    }

    /// The word for a class, by its number among them.
    pub fn class(&self, number: u32) -> &str {
        self.term(self.vocabulary.class_items()[number as usize].term)
    }

    /// The word for any IRI.
    pub fn iri(&self, iri: &str) -> String {
        self.vocabulary
            .find(iri)
            .map_or_else(|| plain(&self.labels, iri), |term| self.term(term).to_owned())
    }

    /// `author`, or `is author of` for an incoming property.
    pub fn property(&self, term: u32, incoming: bool) -> String {
        let word = self.term(term);
        match word.rsplit_once(' ') {
            _ if !incoming => word.to_owned(),
            Some((first, last))
                if PREPOSITIONS.contains(&last)
                    || first.starts_with("has")
                    || first.starts_with("is ") =>
            {
                format!("object of “{word}”")
            }
            _ => format!("is {word} of"),
        }
    }
}
