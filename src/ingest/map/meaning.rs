//! Which predicates get special treatment: those of types, subclasses, sameAs links and labels.
//!
//! Apart from its meaning, a predicate is normally also a *property*, which is recorded for each
//! subject that has it. For Wikidata (the option `direct_claims`), most predicates are not.

use crate::ingest::model::label;
use crate::ingest::runs::segments::Relation;
use crate::options::Options;
use crate::rdf;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    /// The predicate gets no special treatment.
    Plain,
    /// The object is a class of the subject.
    Type,
    /// The hashes of the subject and the object are stored as a pair.
    Relation(Relation),
    /// The object is a label. The number is the predicate's rank among those of labels.
    Label(u8),
}

impl Meaning {
    pub fn of(predicate: &str, options: &Options) -> Self {
        match predicate {
            _ if predicate == options.type_predicate => Self::Type,
            _ if predicate == options.subclass_predicate => Self::Relation(Relation::SubClassOf),
            rdf::SAME_AS => Self::Relation(Relation::SameAs),
            rdf::wikibase::DIRECT_CLAIM => Self::Relation(Relation::LabelledBy),
            // Wikidata's sitelinks have a `schema:name`, which must not make them instances.
            _ if options.direct_claims && predicate != rdf::LABEL => Self::Plain,
            _ => label::rank_of_label_predicate(predicate).map_or(Self::Plain, Self::Label),
        }
    }
}

/// Whether a predicate is a property. If it is not, only its [`Meaning`] counts.
pub(super) fn is_property(predicate: &str, options: &Options) -> bool {
    !options.direct_claims
        || rdf::wikibase::is_direct_claim(predicate)
        || rdf::wikibase::LEXEME_PROPERTIES.contains(&predicate)
        || predicate == options.type_predicate
        || predicate == options.subclass_predicate
}
