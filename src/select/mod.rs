//! A hierarchy to types: which clusters stand for a kind of thing, and who belongs to each.

pub(crate) mod attributes;
pub(crate) mod auto;
pub(crate) mod density;
mod identity;
pub(crate) mod stated;
mod types;

pub(crate) use identity::type_iri;
pub(crate) use types::{AssignedTypes, FoundType, Selection, TypeMembership, Types};
