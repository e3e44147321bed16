//! Picks what the `.json` and `.html` outputs show to make a type concrete: a few typical
//! instances, and the commonest values of each property.

mod hubs;
mod illustrations;
mod typical_instances;

pub(crate) use illustrations::Illustrations;
