//! The discovered types in their final order, with stable ids and a confidence for each membership.

use std::cmp::Reverse;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, Zeroable};
use rkyv::{Archive, Deserialize, Serialize};

use super::identity::{TypeVectors, type_iri};
use crate::error::Result;
use crate::ids::{ProfileId, SignatureId};
use crate::ingest::{Dataset, SplitProfiles, Value, Vocabulary};
use crate::job::Job;
use crate::matrix::vector::{self, Component};
use crate::matrix::{ExtraFeatures, Feature, Signatures, SparseSums};
use crate::options::Method;
use crate::runtime::parallel;
use crate::store::{Array, Rows, RowsRef, Section, Segment, SegmentWriter, Store, StoredRows};

const TYPES: &str = "types";
const SIGNATURES: usize = 0;
const MEMBERSHIPS: usize = 1;
const VECTORS: usize = 3;
/// Format 1 lacks these: the features that are values, and a 1 if the types are stated classes.
const VALUES: usize = 5;
const STATED: usize = 6;

/// What a method selects.
pub(crate) struct Selection {
    /// Each type's direct supertypes, which come before it.
    pub parents: Vec<Vec<u32>>,
    /// Each signature's types, supertypes included.
    pub members: Rows<u32>,
    /// The term of each, if they are the stated classes.
    pub classes: Option<Vec<u32>>,
}

/// What is settled already about saved types.
pub(crate) struct AssignedTypes {
    pub ids: Vec<u64>,
    /// For each signature, as the selection's members are.
    pub shares: Rows<TypeMembership>,
}

impl Selection {
    /// Takes the instances that have no feature out of their types.
    pub fn without_featureless(self, store: &Store, signatures: &Signatures) -> Result<Self> {
        let members = Rows::from_fn(store, signatures.len(), 1024, |signature, out| {
            if !signatures.rows().row(signature).is_empty() {
                out.extend(self.members.view().row(signature));
            }
        })?;
        Ok(Self { members, ..self })
    }

    /// Empties all types but the coarsest.
    pub fn top_level(self, store: &Store) -> Result<Self> {
        let (old, is_top) =
            (self.members.view(), |own: &&u32| self.parents[**own as usize].is_empty());
        let members = Rows::from_fn(store, old.len(), 1024, |at, out| {
            out.extend(old.row(at).iter().filter(is_top))
        })?;
        Ok(Self { members, ..self })
    }
}

#[derive(Archive, Serialize, Deserialize)]
pub(crate) struct FoundType {
    /// A hash of some of its features, or the term of the stated class that it is.
    pub id: u64,
    pub parents: Vec<u32>,
    pub instances: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct TypeMembership {
    pub number: u32,
    /// The cosine to the type's mean vector, or to that of a subtype if it is higher.
    pub confidence: f32,
}

#[derive(Archive, Serialize, Deserialize)]
struct Description {
    /// A hash of the options that the types were found with.
    settings: u64,
    list: Vec<FoundType>,
    features: Vec<Feature>,
    weights: Vec<f64>,
}

pub(crate) struct Types {
    pub settings: u64,
    /// Each type is followed by its subtypes, and siblings go from large to small.
    pub list: Vec<FoundType>,
    pub features: Vec<Feature>,
    pub weights: Vec<f64>,
    pub are_stated: bool,
    /// If the profiles were split, it is these that the types know.
    variants: Option<SplitProfiles>,
    signature_of_profile: Section<SignatureId>,
    memberships: StoredRows<TypeMembership>,
    vectors: StoredRows<Component>,
}

impl Types {
    /// The types that the last job found.
    pub fn find(store: &Store, whole: &Dataset) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, TYPES)? else { return Ok(None) };
        let types = Self::read(&segment)?;
        if types.are_stated {
            let variants = SplitProfiles::find_with_classes(store, whole)?;
            let types = Self { variants, ..types };
            let fits = types.dataset(whole).profiles.len() == types.signature_of_profile.len();
            return Ok(fits.then_some(types));
        }
        let values =
            (segment.version() > 1).then(|| segment.section::<Value>(VALUES)).transpose()?;
        let Some(values) = values.filter(|own| !own.is_empty()) else { return Ok(Some(types)) };
        let variants = SplitProfiles::find(store, whole)?.filter(|own| own.values == values[..]);
        Ok(variants.is_some().then_some(Self { variants, ..types }))
    }

    /// Without their variants.
    pub fn read(segment: &Segment) -> Result<Self> {
        let Description { settings, list, features, weights } = segment.description()?;
        Ok(Self {
            settings,
            list,
            features,
            weights,
            are_stated: segment.version() > 1 && segment.section::<u8>(STATED)?[..] == [1],
            variants: None,
            signature_of_profile: segment.section(SIGNATURES)?,
            memberships: StoredRows::load(segment, MEMBERSHIPS)?,
            vectors: StoredRows::load(segment, VECTORS)?,
        })
    }

    pub fn write(
        job: &Job<'_>,
        vocabulary: &Vocabulary,
        signatures: &Signatures,
        selection: &Selection,
        given: Option<&AssignedTypes>,
        settings: u64,
    ) -> Result<()> {
        let (store, count, members) =
            (&job.store, selection.parents.len(), selection.members.view());
        let mut sizes = Array::filled(store, count, 0)?;
        let shared = sizes.atomic_u64();
        parallel::pieces(signatures.len(), |range| {
            let mut own = SparseSums::new(0);
            for at in range {
                members.row(at).iter().for_each(|&old| own.add(old, signatures.counts[at]));
            }
            own.drain().for_each(|(old, size)| _ = shared[old as usize].fetch_add(size, Relaxed));
            Ok(())
        })?;
        let (order, parents) =
            arrange(&selection.parents, &sizes, selection.classes.is_some() || given.is_some());
        let mut numbers = vec![None; count];
        (0..).zip(&order).for_each(|(number, &old)| numbers[old] = Some(number));

        let by_type = Rows::group(store, order.len(), signatures.len(), |at| {
            let own = members.row(at).iter().filter_map(|&old| numbers[old as usize]);
            own.map(move |number| (number as usize, at as u32))
        })?;
        let features = signatures.features.len();
        let vectors =
            vector::sum_each(store, by_type.view(), features, |at| signatures.vector(at))?;
        let final_sizes: Vec<u64> = order.iter().map(|&old| sizes[old]).collect();
        let found = TypeVectors { signatures, vectors: vectors.view(), sizes: &final_sizes };
        let ids = match (&selection.classes, given, job.options.method) {
            (Some(classes), ..) => order.iter().map(|&old| classes[old].into()).collect(),
            (_, Some(given), _) => order.iter().map(|&old| given.ids[old]).collect(),
            (.., Method::Paper) => found.ids_by_typical_properties(vocabulary),
            _ => found.ids_by_markers(store)?,
        };
        let describe = |(&old, id): (&usize, u64)| FoundType {
            id,
            parents: parents[old].iter().filter_map(|&parent| numbers[parent as usize]).collect(),
            instances: sizes[old],
        };
        let list: Vec<FoundType> = order.iter().zip(ids).map(describe).collect();
        let lengths: Vec<f64> =
            vectors.view().iter().map(|vector| vector::squared_length(vector).sqrt()).collect();
        let memberships = Rows::build(
            store,
            signatures.len(),
            1024,
            Vec::new,
            |own, at, out: &mut Vec<TypeMembership>| {
                own.clear();
                own.extend(signatures.vector(at));
                let first = out.len();
                let cosine = |number: u32| {
                    let scale = lengths[number as usize] * signatures.counts[at] as f64;
                    let cosine = vector::dot(own, vectors.view().row(number as usize)) / scale;
                    if own.is_empty() { 1.0 } else { cosine.min(1.0) as f32 }
                };
                out.extend(members.row(at).iter().enumerate().filter_map(|(place, &old)| {
                    let number = numbers[old as usize]?;
                    let given = given.map(|given| given.shares.view().row(at)[place].confidence);
                    Some(TypeMembership {
                        number,
                        confidence: given.unwrap_or_else(|| cosine(number)),
                    })
                }));
                out[first..].sort_unstable_by_key(|own| own.number);
                if selection.classes.is_none() {
                    inherit(&mut out[first..], &list);
                }
            },
        )?;

        let mut writer = SegmentWriter::create(store, TYPES)?;
        writer.section(&signatures.of_profile)?;
        memberships.view().save(&mut writer)?;
        vectors.view().save(&mut writer)?;
        writer.section(&signatures.features.values)?;
        writer.section(&[u8::from(selection.classes.is_some())])?;
        let (features, weights) = (signatures.features.list.clone(), signatures.weights.clone());
        writer.finish(&Description { settings, list, features, weights })
    }

    /// The dump with the profiles that the types know.
    pub fn dataset<'a>(&'a self, whole: &'a Dataset) -> &'a Dataset {
        self.variants.as_ref().map_or(whole, |own| &own.dataset)
    }

    /// What the signatures were made with.
    pub fn extra_features(&self) -> ExtraFeatures<'_> {
        self.variants.as_ref().map_or(ExtraFeatures::Nothing, ExtraFeatures::Values)
    }

    /// The values that the last features are.
    pub fn values(&self) -> &[Value] {
        self.variants.as_ref().map_or(&[], |own| &own.values)
    }

    /// The features of a profile that are values.
    pub fn values_of(&self, profile: ProfileId) -> impl Iterator<Item = usize> {
        let held = self.variants.as_ref().map_or(&[][..], |own| own.held().row(profile.index()));
        held.iter().map(|&at| self.features.len() - self.values().len() + at as usize)
    }

    /// The term of the stated class that a type is.
    pub fn class(&self, number: usize) -> Option<u32> {
        self.are_stated.then(|| self.list[number].id as u32)
    }

    pub fn iri(&self, number: usize, vocabulary: &Vocabulary) -> String {
        match self.class(number) {
            Some(class) => vocabulary.term(class).to_owned(),
            None => type_iri(self.list[number].id),
        }
    }

    pub fn signatures(&self) -> usize {
        self.memberships.view().len()
    }

    #[inline]
    pub fn signature(&self, profile: ProfileId) -> SignatureId {
        self.signature_of_profile[profile.index()]
    }

    /// The types of a profile's instances, in ascending order.
    #[inline]
    pub fn of_profile(&self, profile: ProfileId) -> &[TypeMembership] {
        self.of_signature(self.signature(profile))
    }

    #[inline]
    pub fn of_signature(&self, signature: SignatureId) -> &[TypeMembership] {
        self.memberships.view().row(signature.index())
    }

    /// How sure a membership is. One that is stated is certain, however untypical.
    #[inline]
    pub fn confidence(&self, own: &TypeMembership) -> f32 {
        if self.are_stated { 1.0 } else { own.confidence }
    }

    /// The numbers of a profile's types.
    #[inline]
    pub fn numbers(&self, profile: ProfileId) -> impl Iterator<Item = u32> + Clone {
        self.of_profile(profile).iter().map(|own| own.number)
    }

    /// Each type's summed vector.
    pub fn vectors(&self) -> RowsRef<'_, Component> {
        self.vectors.view()
    }
}

/// The final order of the types and their parents, without those that are empty or, unless they are
/// `settled`, that have all the instances of their parent.
fn arrange(parents: &[Vec<u32>], sizes: &[u64], settled: bool) -> (Vec<usize>, Vec<Vec<u32>>) {
    let (mut kept, mut above) = (vec![false; sizes.len()], Vec::<Vec<u32>>::new());
    for (own, parents) in parents.iter().enumerate() {
        let lifted = |&parent: &u32| {
            if kept[parent as usize] { vec![parent] } else { above[parent as usize].clone() }
        };
        let mut parents: Vec<u32> = parents.iter().flat_map(lifted).collect();
        parents.sort_unstable();
        parents.dedup();
        kept[own] = sizes[own] > 0
            && (settled || parents.iter().all(|&parent| sizes[parent as usize] > sizes[own]));
        above.push(parents);
    }
    let mut by_size: Vec<usize> = (0..sizes.len()).filter(|&own| kept[own]).collect();
    by_size.sort_by_key(|&own| Reverse(sizes[own]));
    let mut below = vec![Vec::new(); sizes.len()];
    by_size
        .iter()
        .for_each(|&own| above[own].iter().for_each(|&parent| below[parent as usize].push(own)));
    let mut waiting: Vec<usize> = above.iter().map(Vec::len).collect();
    let mut stack: Vec<usize> =
        by_size.iter().rev().copied().filter(|&own| above[own].is_empty()).collect();
    let mut order = Vec::new();
    while let Some(own) = stack.pop() {
        order.push(own);
        stack.extend(below[own].iter().rev().filter(|&&child| {
            waiting[child] -= 1;
            waiting[child] == 0
        }));
    }
    (order, above)
}

/// Makes each of a signature's sorted memberships at least as confident as those below it.
fn inherit(memberships: &mut [TypeMembership], list: &[FoundType]) {
    for at in (0..memberships.len()).rev() {
        let own = memberships[at];
        for above in memberships[..at]
            .iter_mut()
            .filter(|above| list[own.number as usize].parents.contains(&above.number))
        {
            above.confidence = above.confidence.max(own.confidence);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn types_go_depth_first_by_size_without_the_empty_and_the_redundant() {
        let (parents, sizes) =
            ([vec![], vec![], vec![1], vec![2], vec![2], vec![0]], [5, 9, 9, 2, 6, 0]);
        let (order, above) = arrange(&parents, &sizes, false);
        assert_eq!((order, &above[3][..]), (vec![1, 4, 3, 0], &[1][..]));
        assert_eq!(arrange(&parents, &sizes, true).0, [1, 2, 4, 3, 0]);
    }

    #[test]
    fn a_supertype_is_as_sure_as_its_surest_subtype() {
        let list = [vec![], vec![0], vec![1], vec![]].map(|parents| FoundType {
            id: 0,
            parents,
            instances: 1,
        });
        let mut shares = [(0, 0.2), (1, 0.1), (2, 0.7), (3, 0.3)]
            .map(|(number, confidence)| TypeMembership { number, confidence });
        inherit(&mut shares, &list);
        assert_eq!(shares.map(|own| own.confidence), [0.7, 0.7, 0.7, 0.3]);
    }
}
