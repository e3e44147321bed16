//! Keeps the names of the types in the work directory, so that `explain` shows the same names as
//! the job that found the types.

use rkyv::{Archive, Deserialize, Serialize};

use crate::error::Result;
use crate::report::Type;
use crate::select::Types;
use crate::store::{Provenance, Segment, SegmentWriter, Store, StoredResult, if_current};

const SEGMENT_NAME: &str = "names";

/// The names that the last job gave. The order and types of the fields are a stored format.
#[derive(Archive, Serialize, Deserialize)]
pub(crate) struct StoredNames {
    /// The [`Types::provenance`] of the types that were named: a hash of the job's options.
    pub provenance: Provenance,
    /// This is empty if the types are the dump's stated classes. There may be a million of those,
    /// and their names are simply their display names.
    pub types: Vec<Type>,
    /// Whether the job also read labels from another knowledge base.
    pub uses_borrowed_labels: bool,
}

impl StoredResult for StoredNames {
    fn provenance(&self) -> Provenance {
        self.provenance
    }
}

impl StoredNames {
    /// The stored names, if there are any and they belong to these types.
    pub fn find(store: &Store, types: &Types) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, SEGMENT_NAME)? else { return Ok(None) };
        let names: Self = segment.description()?;
        Ok(if_current(Some(names), types.provenance))
    }

    pub fn write(&self, store: &Store) -> Result<()> {
        SegmentWriter::create(store, SEGMENT_NAME)?.finish(self)
    }
}
