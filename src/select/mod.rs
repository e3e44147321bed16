//! Selection: decides which clusters are types, and which instances belong to each type.
//!
//! It works on *signatures*: distinct sets of features, each of which stands for all instances that
//! have exactly that set. Each method of `infer` produces a [`Selection`]:
//!
//! | method | module | input | its types are |
//! |---|---|---|---|
//! | auto | [`auto`] | a dendrogram | the clusters with the highest sum of size × score |
//! | paper | [`density`] | a hierarchy | the roots, and clusters denser than their parents |
//! | stated | [`stated`] | the dump | the classes that the dump states |
//!
//! [`Types::write`], in [`storing`], then puts the types in order ([`arrangement`]), gives them ids
//! ([`identity`]) and stores them in the work directory. Later stages read them as [`Types`].
//!
//! [`attributes`] runs earlier, before the default method clusters. It chooses which property
//! values count as features.

mod arrangement;
pub(crate) mod attributes;
pub(crate) mod auto;
pub(crate) mod density;
mod identity;
mod selection;
pub(crate) mod stated;
mod storing;
mod types;

pub(crate) use identity::type_iri;
pub(crate) use selection::Selection;
pub(crate) use storing::AssignedTypes;
pub(crate) use types::{TypeMembership, TypeRecord, Types};
