//! Finishes a [`Selection`] and stores it in the work directory, as [`super::types`] describes.
//!
//! A selection lists the types of each *signature* (a distinct set of features, which stands for
//! all instances that have it). From that, [`Types::write`] derives:
//!
//! 1. the size of each type, and the final order of the types ([`super::arrangement`]);
//! 2. each type's vector, which is the sum of its instances' unit feature vectors;
//! 3. an id for each type ([`super::identity`]);
//! 4. the confidence of each membership: the cosine between the signature and the type's vector.
//!
//! A type's *old number* is the one that it has in the selection.

use std::sync::atomic::Ordering::Relaxed;

use super::arrangement::{Arrangement, RedundantTypes};
use super::identity::TypeVectors;
use super::selection::{SIGNATURES_PER_BATCH, Selection};
use super::types::{Description, SEGMENT_NAME, TypeMembership, TypeRecord, Types};
use crate::error::Result;
use crate::ingest::Vocabulary;
use crate::job::Job;
use crate::matrix::vector::{self, Component};
use crate::matrix::{Signatures, SparseSums};
use crate::options::Method;
use crate::runtime::parallel;
use crate::store::{Array, Provenance, Rows, RowsRef, SegmentWriter, Store};

/// The ids and confidences of types that come from a saved `.statix` file, and are not computed.
pub(crate) struct AssignedTypes {
    /// The id of each type, by its old number.
    pub ids: Vec<u64>,
    /// The confidences, in rows that match [`Selection::members`] entry for entry.
    pub memberships: Rows<TypeMembership>,
}

impl Types {
    /// Stores the types of `selection`. `provenance` is a hash of the options that produced them.
    pub fn write(
        job: &Job<'_>,
        vocabulary: &Vocabulary,
        signatures: &Signatures,
        selection: &Selection,
        assigned: Option<&AssignedTypes>,
        provenance: Provenance,
    ) -> Result<()> {
        let store = &job.store;
        let are_stated = selection.classes.is_some();
        let sizes = count_instances(store, signatures, selection)?;
        // Stated classes and saved types exist whatever their instances in this dump are.
        let is_predefined = are_stated || assigned.is_some();
        let redundant = if is_predefined { RedundantTypes::Keep } else { RedundantTypes::Drop };
        let arrangement = Arrangement::new(&selection.parents, &sizes, redundant);
        let draft = Draft { signatures, selection, assigned, sizes: &sizes, arrangement };
        let vectors = draft.sum_vectors(store)?;
        let list = draft.list_types(job, vocabulary, vectors.view())?;
        let memberships = draft.memberships(store, &list, vectors.view())?;

        // The order of these calls gives the sections their numbers.
        let mut writer = SegmentWriter::create(store, SEGMENT_NAME)?;
        writer.section(&signatures.of_profile)?;
        memberships.view().save(&mut writer)?;
        vectors.view().save(&mut writer)?;
        writer.section(&signatures.features.values)?;
        writer.section(&[u8::from(are_stated)])?;
        writer.finish(&Description {
            provenance,
            list,
            features: signatures.features.list.clone(),
            weights: signatures.weights.clone(),
        })
    }
}

/// The number of instances in each type, by old number.
fn count_instances(
    store: &Store,
    signatures: &Signatures,
    selection: &Selection,
) -> Result<Array<u64>> {
    let members = selection.members.view();
    let mut sizes = Array::filled(store, selection.parents.len(), 0)?;
    let shared_sizes = sizes.atomic_u64();
    parallel::pieces(signatures.len(), |piece| {
        let mut sizes_in_piece = SparseSums::new(0);
        for signature in piece {
            for &old_number in members.row(signature) {
                sizes_in_piece.add(old_number, signatures.counts[signature]);
            }
        }
        for (old_number, size) in sizes_in_piece.drain() {
            shared_sizes[old_number as usize].fetch_add(size, Relaxed);
        }
        Ok(())
    })?;
    Ok(sizes)
}

/// A selection whose final order is known. All that its methods return uses the final numbers.
struct Draft<'a> {
    signatures: &'a Signatures,
    selection: &'a Selection,
    assigned: Option<&'a AssignedTypes>,
    /// The number of instances in each type, by old number.
    sizes: &'a [u64],
    arrangement: Arrangement,
}

impl Draft<'_> {
    /// The vector of each type.
    fn sum_vectors(&self, store: &Store) -> Result<Rows<Component>> {
        let Self { signatures, selection, arrangement, .. } = self;
        let members = selection.members.view();
        let type_count = arrangement.order.len();
        let signatures_by_type = Rows::group(store, type_count, signatures.len(), |signature| {
            let old_numbers = members.row(signature).iter();
            let numbers =
                old_numbers.filter_map(|&old_number| arrangement.final_number(old_number));
            numbers.map(move |number| (number as usize, signature as u32))
        })?;
        let vector_of = |signature| signatures.vector(signature);
        vector::sum_each(store, signatures_by_type.view(), signatures.features.len(), vector_of)
    }

    /// The id, supertypes and size of each type.
    fn list_types(
        &self,
        job: &Job<'_>,
        vocabulary: &Vocabulary,
        vectors: RowsRef<'_, Component>,
    ) -> Result<Vec<TypeRecord>> {
        let order = &self.arrangement.order;
        let sizes: Vec<u64> = order.iter().map(|&old_number| self.sizes[old_number]).collect();
        let type_vectors = TypeVectors { signatures: self.signatures, vectors, sizes: &sizes };
        let ids: Vec<u64> = if let Some(classes) = &self.selection.classes {
            order.iter().map(|&old_number| classes[old_number].into()).collect()
        } else if let Some(assigned) = self.assigned {
            order.iter().map(|&old_number| assigned.ids[old_number]).collect()
        } else if job.options.method == Method::Paper {
            type_vectors.ids_by_typical_properties(vocabulary)
        } else {
            type_vectors.ids_by_markers(&job.store)?
        };
        let types = order.iter().zip(ids).map(|(&old_number, id)| TypeRecord {
            id,
            parents: self.arrangement.final_parents(old_number),
            instances: self.sizes[old_number],
        });
        Ok(types.collect())
    }

    /// The memberships of each signature, in ascending order of type.
    fn memberships(
        &self,
        store: &Store,
        list: &[TypeRecord],
        type_vectors: RowsRef<'_, Component>,
    ) -> Result<Rows<TypeMembership>> {
        let Self { signatures, selection, assigned, arrangement, .. } = self;
        let members = selection.members.view();
        let type_lengths: Vec<f64> =
            type_vectors.iter().map(|vector| vector::squared_length(vector).sqrt()).collect();
        let cosine = |signature: usize, components: &[Component], number: usize| {
            // Instances without features have no direction, and count as a perfect match.
            if components.is_empty() {
                return 1.0;
            }
            // A signature's vector is a sum of equal unit vectors, so its length is their count.
            let lengths = type_lengths[number] * signatures.counts[signature] as f64;
            (vector::dot(components, type_vectors.row(number)) / lengths).min(1.0) as f32
        };
        let count = signatures.len();
        Rows::build(store, count, SIGNATURES_PER_BATCH, Vec::new, |components, signature, out| {
            components.clear();
            components.extend(signatures.vector(signature));
            let row_start = out.len();
            for (position, &old_number) in members.row(signature).iter().enumerate() {
                let Some(number) = arrangement.final_number(old_number) else { continue };
                let confidence = match assigned {
                    Some(assigned) => {
                        assigned.memberships.view().row(signature)[position].confidence
                    }
                    None => cosine(signature, components, number as usize),
                };
                out.push(TypeMembership { number, confidence });
            }
            let row = &mut out[row_start..];
            row.sort_unstable_by_key(|membership| membership.number);
            if selection.classes.is_none() {
                raise_supertype_confidences(row, list);
            }
        })
    }
}

/// Makes a signature's membership of each type at least as confident as those of the subtypes.
/// `memberships` must be in ascending order of type, which puts supertypes first.
fn raise_supertype_confidences(memberships: &mut [TypeMembership], list: &[TypeRecord]) {
    for position in (0..memberships.len()).rev() {
        let subtype = memberships[position];
        let parents = &list[subtype.number as usize].parents;
        for earlier in &mut memberships[..position] {
            if parents.contains(&earlier.number) {
                earlier.confidence = earlier.confidence.max(subtype.confidence);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_supertype_is_as_sure_as_its_surest_subtype() {
        let type_below = |parents| TypeRecord { id: 0, parents, instances: 1 };
        let list = [vec![], vec![0], vec![1], vec![]].map(type_below);
        let mut memberships = [(0, 0.2), (1, 0.1), (2, 0.7), (3, 0.3)]
            .map(|(number, confidence)| TypeMembership { number, confidence });
        raise_supertype_confidences(&mut memberships, &list);
        assert_eq!(memberships.map(|membership| membership.confidence), [0.7, 0.7, 0.7, 0.3]);
    }
}
