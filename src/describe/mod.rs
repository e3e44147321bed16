//! Types to what people want to know of them: their properties, their classes and a name.

mod borrowed;
mod census;
mod names;

pub(crate) use borrowed::borrow_classes;
pub(crate) use census::{Census, Property};
pub(crate) use names::{name_types, stated_classes};
