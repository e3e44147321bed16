//! What a method of selection hands over to be stored: some types, and the members of each.
//!
//! The members are *signatures*: distinct sets of features, each of which stands for all instances
//! that have exactly that set. Types are numbered in the order in which the method found them, and
//! some may be empty. [`super::arrangement`] drops those, and gives the others their final numbers.

use crate::error::Result;
use crate::matrix::Signatures;
use crate::store::{Rows, Store};

/// A thread builds the rows of this many signatures at a time.
pub(super) const SIGNATURES_PER_BATCH: usize = 1024;

pub(crate) struct Selection {
    /// The direct supertypes of each type. They have lower numbers than the type.
    pub parents: Vec<Vec<u32>>,
    /// For each signature, the types that it is a member of, including their supertypes.
    pub members: Rows<u32>,
    /// If the types are the dump's stated classes, the number of each one's IRI in the vocabulary.
    pub classes: Option<Vec<u32>>,
}

impl Selection {
    /// Takes the instances that have no feature out of their types.
    pub fn without_featureless(self, store: &Store, signatures: &Signatures) -> Result<Self> {
        let members =
            Rows::from_fn(store, signatures.len(), SIGNATURES_PER_BATCH, |signature, types| {
                if !signatures.rows().row(signature).is_empty() {
                    types.extend(self.members.view().row(signature));
                }
            })?;
        Ok(Self { members, ..self })
    }

    /// Empties each type that has a supertype.
    pub fn top_level(self, store: &Store) -> Result<Self> {
        let all_members = self.members.view();
        let is_top_level = |number: &u32| self.parents[*number as usize].is_empty();
        let members =
            Rows::from_fn(store, all_members.len(), SIGNATURES_PER_BATCH, |signature, types| {
                types.extend(all_members.row(signature).iter().copied().filter(is_top_level));
            })?;
        Ok(Self { members, ..self })
    }
}
