//! How a result refers to an instance (a subject): by its IRI, by its blank node label, or by a
//! number. This is not its label for people, which [`NodeTable`](crate::ingest::NodeTable) has.

use crate::rdf;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InstanceName<'a> {
    Iri(&'a str),
    /// A blank node's label, and the number of its document if the input has several.
    Blank(&'a str, Option<u64>),
    /// A blank node without a label, with its number in the order of first appearance.
    Anonymous(u64),
}

impl InstanceName<'_> {
    /// Whether the name can be written in a valid RDF file, and there means the node that it means
    /// in the dump.
    #[inline]
    pub fn is_writable(self) -> bool {
        match self {
            Self::Iri(iri) => rdf::is_valid(iri),
            Self::Blank(label, document) => document.is_none() && rdf::is_valid_label(label),
            Self::Anonymous(_) => false,
        }
    }
}

/// An [`InstanceName`] that holds its text, and so outlives the pass that read it.
#[derive(Clone)]
pub(crate) enum OwnedInstanceName {
    Iri(String),
    Blank(String, Option<u64>),
    Anonymous(u64),
}

impl From<InstanceName<'_>> for OwnedInstanceName {
    fn from(name: InstanceName<'_>) -> Self {
        match name {
            InstanceName::Iri(iri) => Self::Iri(iri.to_owned()),
            InstanceName::Blank(label, document) => Self::Blank(label.to_owned(), document),
            InstanceName::Anonymous(id) => Self::Anonymous(id),
        }
    }
}

impl OwnedInstanceName {
    pub fn borrow(&self) -> InstanceName<'_> {
        match self {
            Self::Iri(iri) => InstanceName::Iri(iri),
            Self::Blank(label, document) => InstanceName::Blank(label, *document),
            Self::Anonymous(id) => InstanceName::Anonymous(*id),
        }
    }
}
