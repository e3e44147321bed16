//! Reads the types back from the work directory, where [`super::storing`] has put them.
//!
//! [`Types`] tells later stages which types there are, and which of them an instance has. That
//! lookup takes two steps. An instance has a *profile*, its set of properties and classes. Profiles
//! with the same features share a *signature*, and the memberships are stored for each signature.
//!
//! Discovery may have worked on *split profiles*, which tell apart the instances of one profile by
//! some of their values, or by classes that they inherit. Every [`ProfileId`] that is passed to
//! [`Types`] must therefore come from [`Types::dataset`].
//!
//! The file is the [`Segment`] named `types`. It has a [`Description`] and these numbered arrays,
//! or *sections*. Formats are the versions of the segment format.
//!
//! | section | content |
//! |---|---|
//! | 0 | the signature of each profile |
//! | 1 and 2 | a row of memberships for each signature |
//! | 3 and 4 | a row for each type: the sum of its instances' feature vectors |
//! | 5 | the values that are features; absent in format 1 |
//! | 6 | one byte, which is 1 if the types are the dump's stated classes; absent in format 1 |

use bytemuck::{Pod, Zeroable};
use rkyv::{Archive, Deserialize, Serialize};

use super::identity::type_iri;
use crate::error::Result;
use crate::ids::{ProfileId, SignatureId};
use crate::ingest::{Dataset, SplitProfiles, Value, Vocabulary};
use crate::matrix::vector::Component;
use crate::matrix::{ExtraFeatures, Feature};
use crate::store::{Provenance, RowsRef, Section, Segment, Store, StoredResult, StoredRows};

pub(super) const SEGMENT_NAME: &str = "types";
const SIGNATURES_SECTION: usize = 0;
const MEMBERSHIPS_SECTION: usize = 1;
const VECTORS_SECTION: usize = 3;
const VALUES_SECTION: usize = 5;
const STATED_SECTION: usize = 6;

/// One type. Its *number* is its index in [`Types::list`].
#[derive(Archive, Serialize, Deserialize)]
pub(crate) struct TypeRecord {
    /// A hash of some of the type's features. For a stated class, it is the *term number* of the
    /// class: the index of its IRI in the dump's [`Vocabulary`].
    pub id: u64,
    /// The numbers of the direct supertypes.
    pub parents: Vec<u32>,
    pub instances: u64,
}

/// Says that the instances of a signature have a type.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct TypeMembership {
    /// The type's index in [`Types::list`].
    pub number: u32,
    /// The signature's cosine to the type's mean vector, or to that of a subtype if it is higher.
    pub confidence: f32,
}

/// The small part of the segment, which is read into memory. [`Types`] explains the fields.
#[derive(Archive, Serialize, Deserialize)]
pub(super) struct Description {
    pub provenance: Provenance,
    pub list: Vec<TypeRecord>,
    pub features: Vec<Feature>,
    pub weights: Vec<f64>,
}

pub(crate) struct Types {
    /// A hash of the options that the types were found with.
    pub provenance: Provenance,
    /// All types. Each is followed by its subtypes, and siblings go from large to small.
    pub list: Vec<TypeRecord>,
    /// The features that signatures and vectors refer to by index. Those that are values are last.
    pub features: Vec<Feature>,
    /// The weight of each feature.
    pub weights: Vec<f64>,
    /// Whether the types are the dump's stated classes, and were not discovered.
    pub are_stated: bool,
    split_profiles: Option<SplitProfiles>,
    signature_of_profile: Section<SignatureId>,
    memberships: StoredRows<TypeMembership>,
    vectors: StoredRows<Component>,
}

impl StoredResult for Types {
    fn provenance(&self) -> Provenance {
        self.provenance
    }
}

impl Types {
    /// Loads the types that were last stored for a dump, with their split profiles. Returns `None`
    /// if there are no types, or if the split profiles that they need are gone or were replaced.
    pub fn find(store: &Store, unsplit: &Dataset) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, SEGMENT_NAME)? else { return Ok(None) };
        let mut types = Self::read(&segment)?;
        if types.are_stated {
            types.split_profiles = SplitProfiles::find_with_classes(store, unsplit)?;
            let profile_count = types.dataset(unsplit).profiles.len();
            return Ok((profile_count == types.signature_of_profile.len()).then_some(types));
        }
        if segment.version() <= 1 {
            return Ok(Some(types));
        }
        let values = segment.section::<Value>(VALUES_SECTION)?;
        if values.is_empty() {
            return Ok(Some(types));
        }
        types.split_profiles =
            SplitProfiles::find(store, unsplit)?.filter(|split| split.values == values[..]);
        Ok(types.split_profiles.is_some().then_some(types))
    }

    /// Reads the segment alone. Unlike [`Self::find`], it does not load the split profiles.
    pub fn read(segment: &Segment) -> Result<Self> {
        let Description { provenance, list, features, weights } = segment.description()?;
        Ok(Self {
            provenance,
            list,
            features,
            weights,
            are_stated: segment.version() > 1 && segment.section::<u8>(STATED_SECTION)?[..] == [1],
            split_profiles: None,
            signature_of_profile: segment.section(SIGNATURES_SECTION)?,
            memberships: StoredRows::load(segment, MEMBERSHIPS_SECTION)?,
            vectors: StoredRows::load(segment, VECTORS_SECTION)?,
        })
    }

    /// The dataset whose profiles the types refer to: the split one if there is one.
    pub fn dataset<'a>(&'a self, unsplit: &'a Dataset) -> &'a Dataset {
        self.split_profiles.as_ref().map_or(unsplit, |split| &split.dataset)
    }

    /// The features beside the properties that the signatures were made with.
    pub fn extra_features(&self) -> ExtraFeatures<'_> {
        self.split_profiles.as_ref().map_or(ExtraFeatures::Nothing, ExtraFeatures::Values)
    }

    /// The values that are features. They correspond to the last entries of [`Self::features`].
    pub fn values(&self) -> &[Value] {
        self.split_profiles.as_ref().map_or(&[], |split| &split.values)
    }

    /// The values that a profile has, as indices into [`Self::features`].
    pub fn values_of(&self, profile: ProfileId) -> impl Iterator<Item = usize> {
        let value_indices = match &self.split_profiles {
            Some(split) => split.held_values().row(profile.index()),
            None => &[],
        };
        value_indices
            .iter()
            .map(|&index| self.features.len() - self.values().len() + index as usize)
    }

    /// If the types are stated classes, the term number of the class that type `number` is.
    pub fn class(&self, number: usize) -> Option<u32> {
        self.are_stated.then(|| self.list[number].id as u32)
    }

    /// The IRI of type `number`. A stated class keeps the IRI that it has in the dump.
    pub fn iri(&self, number: usize, vocabulary: &Vocabulary) -> String {
        match self.class(number) {
            Some(class) => vocabulary.term(class).to_owned(),
            None => type_iri(self.list[number].id),
        }
    }

    /// The number of signatures.
    pub fn signature_count(&self) -> usize {
        self.memberships.view().len()
    }

    #[inline]
    pub fn signature(&self, profile: ProfileId) -> SignatureId {
        self.signature_of_profile[profile.index()]
    }

    /// The memberships of a profile's instances, in ascending order of type.
    #[inline]
    pub fn of_profile(&self, profile: ProfileId) -> &[TypeMembership] {
        self.of_signature(self.signature(profile))
    }

    /// The memberships of a signature's instances, in ascending order of type.
    #[inline]
    pub fn of_signature(&self, signature: SignatureId) -> &[TypeMembership] {
        self.memberships.view().row(signature.index())
    }

    /// The confidence to report. A stated membership is certain, however untypical the instance.
    #[inline]
    pub fn confidence(&self, membership: &TypeMembership) -> f32 {
        if self.are_stated { 1.0 } else { membership.confidence }
    }

    /// The numbers of a profile's types, in ascending order.
    #[inline]
    pub fn numbers(&self, profile: ProfileId) -> impl Iterator<Item = u32> + Clone {
        self.of_profile(profile).iter().map(|membership| membership.number)
    }

    /// For each type, the sum of its instances' unit feature vectors.
    pub fn vectors(&self) -> RowsRef<'_, Component> {
        self.vectors.view()
    }
}
