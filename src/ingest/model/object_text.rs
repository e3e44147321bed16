//! The text of an IRI or a literal, from which its [key](super::key) is computed.

use super::key::Key;
use crate::read::Node;

/// The text of the object of a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ObjectText<'a> {
    Iri(&'a str),
    /// A literal that is read back from the work directory is cut after about 256 bytes.
    Literal {
        text: &'a str,
        language: &'a str,
        datatype: &'a str,
    },
}

impl ObjectText<'_> {
    /// The key of the object. For a literal that was cut, this differs from the key that it was
    /// stored under.
    #[inline]
    pub fn key(self) -> Key {
        match self {
            Self::Iri(iri) => Key::of(Node::Iri(iri), 0),
            Self::Literal { text, language, datatype } => {
                Key::of_literal(text, language, || Key::literal_seed(datatype))
            }
        }
    }
}
