//! The discovered types in their final order, with stable ids and a confidence for each membership.

use std::cmp::Reverse;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, Zeroable};
use foldhash::HashSet;
use rkyv::{Archive, Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3Default;

use crate::error::Result;
use crate::ingest::Vocabulary;
use crate::job::Job;
use crate::matrix::vector::{self, Component};
use crate::matrix::{Feature, Signatures, Sums};
use crate::options::Method;
use crate::rdf;
use crate::runtime::parallel;
use crate::store::{Array, Rows, RowsRef, Section, Segment, SegmentWriter, Store, StoredRows};

const TYPES: &str = "types";

/// What a method selects.
pub(crate) struct Draft {
    /// Each type's direct supertypes, which come before it.
    pub parents: Vec<Vec<u32>>,
    /// Each signature's types, supertypes included.
    pub members: Rows<u32>,
}

#[derive(Archive, Serialize, Deserialize)]
pub(crate) struct Type {
    /// A hash of its typical features.
    pub id: u64,
    pub parents: Vec<u32>,
    pub instances: u64,
}

impl Type {
    pub fn iri(&self) -> String {
        format!("urn:statix:type:{:016x}", self.id)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Membership {
    pub number: u32,
    /// The cosine to the type's mean vector, or to that of a subtype if it is higher.
    pub confidence: f32,
}

#[derive(Archive, Serialize, Deserialize)]
struct Description {
    /// A hash of the options that the types were found with.
    settings: u64,
    list: Vec<Type>,
    features: Vec<Feature>,
    weights: Vec<f64>,
}

pub(crate) struct Types {
    pub settings: u64,
    /// Each type is followed by its subtypes, and siblings go from large to small.
    pub list: Vec<Type>,
    pub features: Vec<Feature>,
    pub weights: Vec<f64>,
    pub signature_of_profile: Section<u32>,
    memberships: StoredRows<Membership>,
    vectors: StoredRows<Component>,
}

impl Types {
    /// The types that the last job found.
    pub fn find(store: &Store) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, TYPES)? else { return Ok(None) };
        let Description { settings, list, features, weights } = segment.description()?;
        let (memberships, vectors) =
            (StoredRows::load(&segment, 1)?, StoredRows::load(&segment, 3)?);
        Ok(Some(Self {
            settings,
            list,
            features,
            weights,
            signature_of_profile: segment.section(0)?,
            memberships,
            vectors,
        }))
    }

    pub fn write(
        job: &Job<'_>,
        vocabulary: &Vocabulary,
        signatures: &Signatures,
        draft: &Draft,
        settings: u64,
    ) -> Result<()> {
        let (store, count, members) = (&job.store, draft.parents.len(), draft.members.view());
        let mut sizes = Array::filled(store, count, 0)?;
        let shared = sizes.atomic_u64();
        parallel::pieces(signatures.len(), |range| {
            let mut own = Sums::new(0);
            for at in range {
                members.row(at).iter().for_each(|&old| own.add(old, signatures.counts[at]));
            }
            own.drain().for_each(|(old, size)| _ = shared[old as usize].fetch_add(size, Relaxed));
            Ok(())
        })?;
        let (order, parents) = arrange(&draft.parents, &sizes);
        let mut numbers = vec![None; count];
        (0..).zip(&order).for_each(|(number, &old)| numbers[old] = Some(number));

        let by_type = Rows::group(store, order.len(), signatures.len(), |at| {
            let own = members.row(at).iter().filter_map(|&old| numbers[old as usize]);
            own.map(move |number| (number as usize, at as u32))
        })?;
        let features = signatures.features.len();
        let vectors =
            vector::sum_each(store, by_type.view(), features, |at| signatures.vector(at))?;
        let mut taken = HashSet::default();
        let describe = |(&old, vector): (&usize, &[Component])| Type {
            id: identify(
                vocabulary,
                (&signatures.features.list, job.options.method != Method::Paper),
                vector,
                sizes[old],
                &mut taken,
            ),
            parents: parents[old].iter().filter_map(|&parent| numbers[parent as usize]).collect(),
            instances: sizes[old],
        };
        let list: Vec<Type> = order.iter().zip(vectors.view().iter()).map(describe).collect();
        let lengths: Vec<f64> =
            vectors.view().iter().map(|vector| vector::squared_length(vector).sqrt()).collect();
        let memberships = Rows::build(
            store,
            signatures.len(),
            1024,
            Vec::new,
            |own, at, out: &mut Vec<Membership>| {
                own.clear();
                own.extend(signatures.vector(at));
                let first = out.len();
                out.extend(members.row(at).iter().filter_map(|&old| numbers[old as usize]).map(
                    |number| {
                        let scale = lengths[number as usize] * signatures.counts[at] as f64;
                        let cosine = vector::dot(own, vectors.view().row(number as usize)) / scale;
                        Membership {
                            number,
                            confidence: if own.is_empty() { 1.0 } else { cosine.min(1.0) as f32 },
                        }
                    },
                ));
                inherit(&mut out[first..], &list);
            },
        )?;

        let mut writer = SegmentWriter::create(store, TYPES)?;
        writer.section(&signatures.of_profile)?;
        memberships.view().save(&mut writer)?;
        vectors.view().save(&mut writer)?;
        let (features, weights) = (signatures.features.list.clone(), signatures.weights.clone());
        writer.finish(&Description { settings, list, features, weights })
    }

    pub fn signatures(&self) -> usize {
        self.memberships.view().len()
    }

    /// The types of a profile's instances, in ascending order.
    #[inline]
    pub fn of_profile(&self, profile: usize) -> &[Membership] {
        self.of_signature(self.signature_of_profile[profile] as usize)
    }

    #[inline]
    pub fn of_signature(&self, signature: usize) -> &[Membership] {
        self.memberships.view().row(signature)
    }

    /// Their numbers alone.
    pub fn numbers(&self, profile: usize) -> impl Iterator<Item = u32> + Clone {
        self.of_profile(profile).iter().map(|own| own.number)
    }

    /// Each type's summed vector.
    pub fn vectors(&self) -> RowsRef<'_, Component> {
        self.vectors.view()
    }
}

/// The final order of the types and their parents, without those that are empty or that have all
/// the instances of their parent.
fn arrange(parents: &[Vec<u32>], sizes: &[u64]) -> (Vec<usize>, Vec<Vec<u32>>) {
    let (mut kept, mut above) = (vec![false; sizes.len()], Vec::<Vec<u32>>::new());
    for (own, parents) in parents.iter().enumerate() {
        let lifted = |&parent: &u32| {
            if kept[parent as usize] { vec![parent] } else { above[parent as usize].clone() }
        };
        let mut parents: Vec<u32> = parents.iter().flat_map(lifted).collect();
        parents.sort_unstable();
        parents.dedup();
        kept[own] =
            sizes[own] > 0 && parents.iter().all(|&parent| sizes[parent as usize] > sizes[own]);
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

/// Hashes the features that most of the instances have. Where two types agree in those, the later
/// one takes rarer features in, and in the end a counter.
fn identify(
    vocabulary: &Vocabulary,
    (features, joins_members): (&[Feature], bool),
    vector: &[Component],
    size: u64,
    taken: &mut HashSet<u64>,
) -> u64 {
    let mut hasher = Xxh3Default::new();
    for share in [0.5, 0.9, 0.1].into_iter().chain(std::iter::repeat(1.0)) {
        for own in vector.iter().filter(|own| f64::from(own.holders) > share * size as f64) {
            let feature = features[own.feature as usize];
            hasher.update(if feature.incoming { b"<" } else { b">" });
            // Which member comes first depends on the dump, and a type's IRI must not.
            let iri = vocabulary.term(feature.term);
            hasher.update(
                if joins_members && rdf::is_member(iri) { rdf::FIRST_MEMBER } else { iri }
                    .as_bytes(),
            );
        }
        hasher.update(b"\n");
        if taken.insert(hasher.digest()) {
            break;
        }
    }
    hasher.digest()
}

/// Sorts a signature's memberships, and makes each at least as confident as those below it.
fn inherit(memberships: &mut [Membership], list: &[Type]) {
    memberships.sort_unstable_by_key(|own| own.number);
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
