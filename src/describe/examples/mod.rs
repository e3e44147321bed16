//! Picks what the `.json` and `.html` outputs show as examples of each discovered type: a few
//! typical instances, and the commonest values of each property.

mod hubs;
mod illustrations;
mod typical_instances;

pub(crate) use illustrations::Illustrations;
