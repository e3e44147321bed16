//! Fits the weights by which the default method selects types, on RDF graphs whose classes are
//! known. Sets of such graphs go in, and a report with the weights and their scores comes out.
//!
//! It is for maintainers, and no part of the API: `scripts/tune.py` runs it, by `tools/tune.rs`.
//!
//! | module | job |
//! |---|---|
//! | `search` | the objective, and the evolution strategy that maximises it |
//! | `graph` | clusters a graph once, and selects types from it for any weights |
//! | `truth` | scores types against the graph's classes |

mod graph;
mod search;
mod truth;

pub use search::{Set, tune};
