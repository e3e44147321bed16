//! `--method stated`: nothing is discovered, and each class that the dump states becomes a type.
//!
//! The classes and their `rdfs:subClassOf` statements go in, and a [`Selection`] comes out. As in
//! SHACL, a class also has the instances of its subclasses. The supertypes of a type are its
//! nearest superclasses, which is the transitive reduction of the class hierarchy.
//!
//! A selection lists the types of each *signature* (a distinct set of features), while classes are
//! recorded for each *profile* (a distinct set of properties and classes).

use std::sync::atomic::Ordering::Relaxed;

use super::selection::{SIGNATURES_PER_BATCH, Selection};
use crate::error::Result;
use crate::ingest::{Dataset, superclasses};
use crate::job::Job;
use crate::matrix::Signatures;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

/// Makes a type of each stated class. `signatures` must have been built with
/// `ExtraFeatures::Classes`, so that all profiles of a signature have the same classes.
pub(crate) fn select(
    job: &Job<'_>,
    dataset: &Dataset,
    signatures: &Signatures,
) -> Result<Selection> {
    let store = &job.store;
    let vocabulary = dataset.vocabulary();
    let hierarchy = ClassHierarchy::new(store, dataset)?;
    let type_count = hierarchy.class_of_type.len();
    let parents = parallel::map(type_count, |number| Ok(hierarchy.direct_supertypes(number)))?;
    let is_wanted = |&number: &u32| !job.options.top_level || parents[number as usize].is_empty();

    let profile_of_signature = any_profile_of_each(store, dataset, signatures)?;
    let count = signatures.len();
    let members =
        Rows::build(store, count, SIGNATURES_PER_BATCH, Vec::new, |types, signature, out| {
            let profile = profile_of_signature[signature] as usize;
            for class in vocabulary.class_numbers(dataset.profiles.rows().row(profile)) {
                types.extend(hierarchy.types_above(class));
                types.push(hierarchy.type_of_class[class as usize]);
            }
            types.sort_unstable();
            types.dedup();
            out.extend(types.drain(..).filter(is_wanted));
        })?;
    let term_of = |&class: &u32| vocabulary.class_items()[class as usize].term;
    let classes = hierarchy.class_of_type.iter().map(term_of).collect();
    Ok(Selection { parents, members, classes: Some(classes) })
}

/// The stated classes, each with a type number that puts it after its superclasses.
struct ClassHierarchy {
    /// For each class, the other stated classes above it at any distance, in ascending order.
    superclasses: Rows<u32>,
    class_of_type: Vec<u32>,
    type_of_class: Vec<u32>,
}

impl ClassHierarchy {
    fn new(store: &Store, dataset: &Dataset) -> Result<Self> {
        let superclasses = superclasses(store, dataset)?;
        let class_count = dataset.vocabulary().class_items().len();
        // A subclass has more ancestors than its superclass, so this sort puts superclasses first.
        // The classes of a cycle have equally many, and the first of them ends up on top.
        let mut class_of_type: Vec<u32> = (0..class_count as u32).collect();
        class_of_type.sort_by_key(|&class| superclasses.view().row(class as usize).len());
        let mut type_of_class = vec![0; class_count];
        for (number, &class) in (0..).zip(&class_of_type) {
            type_of_class[class as usize] = number;
        }
        Ok(Self { superclasses, class_of_type, type_of_class })
    }

    /// The type numbers of all superclasses of a class.
    fn types_above(&self, class: u32) -> impl Iterator<Item = u32> {
        let superclasses = self.superclasses.view().row(class as usize);
        superclasses.iter().map(|&superclass| self.type_of_class[superclass as usize])
    }

    fn is_subtype(&self, subtype: u32, supertype: u32) -> bool {
        let subclass = self.class_of_type[subtype as usize];
        let superclass = self.class_of_type[supertype as usize];
        self.superclasses.view().row(subclass as usize).binary_search(&superclass).is_ok()
    }

    /// The supertypes of type `number` that are not above another of its supertypes.
    fn direct_supertypes(&self, number: usize) -> Vec<u32> {
        let mut supertypes: Vec<u32> = self.types_above(self.class_of_type[number]).collect();
        // Only in a cycle can a supertype come later than the type. Dropping it breaks the cycle.
        supertypes.retain(|&supertype| (supertype as usize) < number);
        supertypes.sort_unstable();
        let mut direct: Vec<u32> = Vec::new();
        for &supertype in supertypes.iter().rev() {
            if !direct.iter().any(|&nearer| self.is_subtype(nearer, supertype)) {
                direct.push(supertype);
            }
        }
        direct
    }
}

/// For each signature, one of its profiles. Which one depends on the threads, and does not matter.
fn any_profile_of_each(
    store: &Store,
    dataset: &Dataset,
    signatures: &Signatures,
) -> Result<Array<u32>> {
    let mut profile_of_signature = Array::filled(store, signatures.len(), 0)?;
    let shared_slots = profile_of_signature.atomic_u32();
    parallel::pieces(dataset.profiles.len(), |profiles| {
        for profile in profiles {
            shared_slots[signatures.of_profile[profile] as usize].store(profile as u32, Relaxed);
        }
        Ok(())
    })?;
    Ok(profile_of_signature)
}
