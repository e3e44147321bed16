//! The public handle to an opened `.statix` file, and the options and names that follow from it.

use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;

use super::file::{self, Contents, SavedType};
use crate::error::{Error, Result};
use crate::options::{Method, Options, PinnedValues};
use crate::report::Type;
use crate::select::{TypeRecord, Types, type_iri};

/// The types that [`infer`](crate::infer) has written to a `.statix` file, for
/// [`assign`](crate::assign) to give to other data.
#[derive(Clone)]
pub struct SavedTypes {
    pub(super) contents: Arc<Contents>,
    /// The file's checksum. It tells the work directory which saved types were assigned.
    pub(super) checksum: u64,
}

impl SavedTypes {
    /// Reads a file, and checks it. [`assign`](crate::assign) has an example.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = std::fs::File::open(path).map_err(Error::io("read", path))?;
        let (contents, checksum) = file::read(file, path)?;
        Ok(Self { contents: contents.into(), checksum })
    }

    /// Changes `options` so that new data is read in the same way as the saved dump was.
    /// [`assign`](crate::assign) does so by itself, but the steps of a cluster job need this call.
    /// A type or subclass predicate that differs from the default is left as it is.
    pub fn apply_to(&self, options: &mut Options) {
        let saved = &self.contents;
        let defaults = Options::default();
        if options.type_predicate == defaults.type_predicate {
            options.type_predicate.clone_from(&saved.type_predicate);
        }
        if options.subclass_predicate == defaults.subclass_predicate {
            options.subclass_predicate.clone_from(&saved.subclass_predicate);
        }
        options.direct_claims |= saved.direct_claims;
        options.method = if saved.both_ways { Method::Auto } else { Method::Paper };
        options.values = saved.features.iter().any(|feature| feature.value.is_some());
        options.pinned_values = self.pinned_values();
        options.similarity = defaults.similarity;
        options.resolution = defaults.resolution;
        options.hints = None;
        options.sample = None;
    }

    /// The values that are saved features, which ingest must keep however rare they are in the new
    /// data. Patterns of IRIs are left out, as ingest keeps all of those anyway.
    fn pinned_values(&self) -> PinnedValues {
        let mut pinned = PinnedValues::new();
        for feature in &self.contents.features {
            if let Some(hash) = feature.value.filter(|_| !feature.property.is_empty()) {
                pinned.entry(feature.property.clone()).or_default().push(hash);
            }
        }
        for hashes in pinned.values_mut() {
            hashes.sort_unstable();
        }
        pinned
    }

    /// Describes assigned types with their saved names and classes, and their sizes in the new
    /// data.
    pub(crate) fn name_types(&self, assigned: &Types) -> Vec<Type> {
        let saved_by_id: HashMap<u64, &SavedType> =
            self.contents.types.iter().map(|saved| (saved.id, saved)).collect();
        let describe = |assigned_type: &TypeRecord| {
            let saved = saved_by_id[&assigned_type.id];
            Type {
                iri: type_iri(assigned_type.id),
                name: saved.name.clone(),
                instances: assigned_type.instances,
                parents: assigned_type.parents.iter().map(|&parent| parent as usize).collect(),
                class: saved.class.clone(),
                distinctive: saved.distinctive.clone(),
            }
        };
        assigned.list.iter().map(describe).collect()
    }
}

impl std::fmt::Debug for SavedTypes {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("SavedTypes")
            .field("types", &self.contents.types.len())
            .finish_non_exhaustive()
    }
}
