//! Gives each *type*, a discovered group of similar subjects, a name for people, such as `Ship` or
//! `Thing (kind: ferry)`.
//!
//! 1. [`class_matching`] matches each type to one of the dump's classes, if any fits.
//! 2. [`borrowed_classes`] matches the remaining types to the classes of another knowledge base.
//! 3. [`distinctive`] finds the properties and values that set a type apart.
//! 4. [`type_names`] makes a unique name of those, and [`stored_names`] keeps it for `explain`.

mod borrowed_classes;
mod class_counts;
mod class_matching;
mod distinctive;
mod property_matching;
mod stored_names;
mod type_names;

pub(crate) use borrowed_classes::borrow_classes;
pub(crate) use class_matching::{TypeClasses, match_classes};
pub(crate) use stored_names::StoredNames;
pub(crate) use type_names::{MIN_VALUE_HOLDERS, TypeNamer};
