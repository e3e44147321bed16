//! Types that outlast their job: the `.statix` file, and giving its types to other data.

mod assign;
mod classifier;
mod drift;
mod file;
mod summarise;

use std::path::Path;
use std::sync::Arc;

pub(crate) use assign::assign;
pub use drift::{Change, Drift, NewProperty, TypeDrift};
pub(crate) use summarise::summarise;

use self::file::Contents;
use crate::error::{Error, Result};
use crate::options::{Method, Options, PinnedValues};
use crate::report::Type;
use crate::select::Types;

/// A `.statix` file has no value that fewer instances have: such a value may be a person's name or
/// address, and the file is passed on without the dump.
pub(crate) const FEWEST_HOLDERS: u64 = 10;

/// The types that [`infer`](crate::infer) has written to a `.statix` file, for
/// [`assign`](crate::assign) to give to other data.
#[derive(Clone)]
pub struct SavedTypes {
    contents: Arc<Contents>,
    checksum: u64,
}

impl SavedTypes {
    /// Reads a file, and checks it. [`assign`](crate::assign) has an example.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = std::fs::File::open(path).map_err(Error::io("read", path))?;
        let (contents, checksum) = file::read(file, path)?;
        Ok(Self { contents: contents.into(), checksum })
    }

    /// Makes `options` read data as the types' own was read. [`assign`](crate::assign) does so by
    /// itself, but the steps of a cluster job need it. A predicate that is not the default one stays.
    pub fn apply_to(&self, options: &mut Options) {
        let (saved, usual) = (&self.contents, Options::default());
        if options.type_predicate == usual.type_predicate {
            options.type_predicate.clone_from(&saved.type_predicate);
        }
        if options.subclass_predicate == usual.subclass_predicate {
            options.subclass_predicate.clone_from(&saved.subclass_predicate);
        }
        options.direct_claims |= saved.direct_claims;
        options.method = if saved.both_ways { Method::Auto } else { Method::Paper };
        options.values = saved.features.iter().any(|feature| feature.value.is_some());
        options.pinned_values = self.pinned_values();
        (options.similarity, options.resolution) = (usual.similarity, usual.resolution);
        (options.hints, options.sample) = (None, None);
    }

    /// The values that are features. Patterns of IRIs are left out, as ingest keeps all of those.
    fn pinned_values(&self) -> PinnedValues {
        let mut pinned = PinnedValues::new();
        for feature in &self.contents.features {
            if let Some(hash) = feature.value.filter(|_| !feature.property.is_empty()) {
                pinned.entry(feature.property.clone()).or_default().push(hash);
            }
        }
        pinned.values_mut().for_each(|hashes| hashes.sort_unstable());
        pinned
    }

    /// The assigned types, under their saved names.
    pub(crate) fn named(&self, types: &Types) -> Vec<Type> {
        let by_id: foldhash::HashMap<u64, _> =
            self.contents.types.iter().map(|own| (own.id, own)).collect();
        let name = |own: &crate::select::FoundType| {
            let saved = by_id[&own.id];
            Type {
                iri: crate::select::type_iri(own.id),
                name: saved.name.clone(),
                instances: own.instances,
                parents: own.parents.iter().map(|&parent| parent as usize).collect(),
                class: saved.class.clone(),
                distinctive: saved.distinctive.clone(),
            }
        };
        types.list.iter().map(name).collect()
    }
}

impl std::fmt::Debug for SavedTypes {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("SavedTypes")
            .field("types", &self.contents.types.len())
            .finish_non_exhaustive()
    }
}
