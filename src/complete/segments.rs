//! The names of the *segments* (files of the work directory) that hold the
//! [feature rows](super::evidence::FeatureRows) and the model, and the test of whether this version
//! of the program can use them.

use crate::error::Result;
use crate::store::{Segment, Store};

/// The segment of the feature rows. Its name is part of the stored format.
pub(super) const FEATURE_ROWS_SEGMENT: &str = "cases";
pub(super) const MODEL_SEGMENT: &str = "model";

/// Work directories before this format have other features and other weights.
const FIRST_USABLE_FORMAT: u32 = 3;

/// Opens the segment `name`, if it exists in a format that can be used.
pub(super) fn find_usable(store: &Store, name: &str) -> Result<Option<Segment>> {
    Ok(Segment::find(store, name)?.filter(is_usable))
}

/// Opens the segment `name`, if it exists in a format that is too old to be used.
pub(super) fn find_outdated(store: &Store, name: &str) -> Result<Option<Segment>> {
    Ok(Segment::find(store, name)?.filter(|segment| !is_usable(segment)))
}

fn is_usable(segment: &Segment) -> bool {
    segment.version() >= FIRST_USABLE_FORMAT
}
