//! `statix explain`: why one instance has its types and classes, from the work directory of earlier
//! jobs.

mod classes;
mod explanation;
mod instance;
mod types;

pub use explanation::{ClassExplanation, Explanation, Reason, TypeExplanation};
pub use instance::explain;
