//! What a shape says, apart from any syntax. SHACL, ShEx, the report and the `.statix` file are all
//! written from these types, and the names of their fields are keys in that file.

use serde::{Deserialize, Serialize};

use crate::ingest::{ObjectText, Role, Vocabulary};

/// A constraint lists at most this many datatypes as alternatives.
pub(super) const MAX_DATATYPES: usize = 4;
/// A constraint lists at most this many values.
pub(super) const MAX_LISTED_VALUES: usize = 8;

/// What the shape of a type demands of one property.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PropertyShape {
    pub iri: String,
    /// Whether the instances are the objects of the property, and not its subjects.
    pub incoming: bool,
    /// The property's name for people.
    pub name: String,
    /// How many of the type's instances have the property.
    pub holders: u64,
    pub constraints: Vec<SupportedConstraint>,
}

/// A constraint, and how well it held in the dump that it was derived from.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SupportedConstraint {
    pub constraint: Constraint,
    /// How many of the type's instances break it. All the others are its *support*.
    pub exceptions: u64,
}

/// A property shape has each kind of constraint at most once.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Constraint {
    NodeKind(NodeKinds),
    /// Each value is a valid literal of one of these datatypes.
    Datatype(Vec<String>),
    Range(Range),
    /// Each value is one of these.
    In(Vec<ListedValue>),
    MinCount(u64),
    MaxCount(u64),
}

impl Constraint {
    /// For a constraint that every instance meets.
    pub(super) fn without_exceptions(self) -> SupportedConstraint {
        SupportedConstraint { constraint: self, exceptions: 0 }
    }

    /// Whether a value of this kind can meet a constraint on the node kind or the datatype.
    pub(super) fn allows_kind(&self, role: Role, vocabulary: &Vocabulary) -> bool {
        match (self, role) {
            (Self::NodeKind(kinds), _) => kinds.allows(role),
            (Self::Datatype(iris), Role::Literal(datatype)) => {
                iris.iter().any(|iri| iri == vocabulary.term(datatype))
            }
            _ => false,
        }
    }
}

/// The kinds of RDF term that a value may be. A triple term is none of them.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct NodeKinds {
    pub blank: bool,
    pub iri: bool,
    pub literal: bool,
}

impl NodeKinds {
    fn allows(self, role: Role) -> bool {
        match role {
            Role::Blank => self.blank,
            Role::Iri => self.iri,
            _ => self.literal && role.is_literal(),
        }
    }
}

/// The types that a property leads to. Each value has one of `classes`, or is exempt.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Range {
    pub classes: Vec<String>,
    pub exempt: Exemptions,
}

/// The values that a [`Range`] does not apply to.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Exemptions {
    pub blank_nodes: bool,
    pub literals: bool,
    /// Whatever has no type at all, such as an IRI that the dump does not describe.
    pub untyped: bool,
}

/// An IRI or a literal in a list of allowed values.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ListedValue {
    text: String,
    language: String,
    /// This is empty for an IRI.
    datatype: String,
    /// How many of the type's instances have the value.
    pub holders: u64,
}

impl ListedValue {
    pub(super) fn new(value: ObjectText<'_>, holders: u64) -> Self {
        let [text, language, datatype] = match value {
            ObjectText::Iri(iri) => [iri, "", ""],
            ObjectText::Literal { text, language, datatype } => [text, language, datatype],
        }
        .map(str::to_owned);
        Self { text, language, datatype, holders }
    }

    pub fn text(&self) -> ObjectText<'_> {
        let Self { text, language, datatype, .. } = self;
        if datatype.is_empty() {
            ObjectText::Iri(text)
        } else {
            ObjectText::Literal { text, language, datatype }
        }
    }
}
