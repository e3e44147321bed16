//! What a predicate means to ingest, beside being a property.

use crate::ingest::model::label;
use crate::ingest::runs::segments::Relation;
use crate::options::Options;
use crate::rdf;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Meaning {
    Plain,
    Type,
    Kept(Relation),
    /// With its rank among such predicates.
    Label(u8),
}

impl Meaning {
    pub fn of(predicate: &str, options: &Options) -> Self {
        match predicate {
            _ if predicate == options.type_predicate => Self::Type,
            _ if predicate == options.subclass_predicate => Self::Kept(Relation::SubClassOf),
            rdf::SAME_AS => Self::Kept(Relation::SameAs),
            rdf::wikibase::DIRECT_CLAIM => Self::Kept(Relation::LabelledBy),
            // Sitelinks have a `schema:name`, and must not become instances for it.
            _ if options.direct_claims && predicate != rdf::LABEL => Self::Plain,
            _ => label::rank_of_predicate(predicate).map_or(Self::Plain, Self::Label),
        }
    }
}

/// Whether a predicate is a property. Otherwise only its meaning counts.
pub(crate) fn is_property(predicate: &str, options: &Options) -> bool {
    !options.direct_claims
        || rdf::wikibase::is_direct_claim(predicate)
        || rdf::wikibase::LEXEME_PROPERTIES.contains(&predicate)
        || predicate == options.type_predicate
        || predicate == options.subclass_predicate
}
